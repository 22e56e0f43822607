"""The names in a PDE: which are its fields, which of those are complex, and which are not free."""

from collections.abc import Collection, Mapping, Sequence

from conslaw import limits
from conslaw.errors import InputError
from conslaw.pde.terms import COMPLEX_FUNCTIONS, IMAGINARY_UNITS, split_derivative
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node

ComplexFields = dict[str, tuple[str, str]]

_RESERVED = {
    "a coordinate": ("x", "t"),
    "a step size": ("dx", "dt", "dmax"),
    "a number": ("I", "pi"),
}
#: Fields stand beside these as keys of `initial` and as datasets of a result.
_NOT_FOR_FIELDS = (
    "name",
    "file",
    "law",
    "step_time",
    "invariant",
    "invariant_error",
    "local_residual",
    "solution_error",
    "wall_flux",
)


def checked_name(text: str, taken: Collection[str] = ()) -> str:
    """`text` as formulas spell it, if it is free to name a field, a constant or a parameter."""
    try:
        node = parse(text)
    except InputError:
        node = None
    if not isinstance(node, tree.Name):
        raise InputError(
            f"'{text}' cannot be a name. Use a letter and then letters, digits or '_', "
            f"other than {', '.join(tree.OPERATORS)}."
        )
    name = node.id
    for meaning, names in _RESERVED.items():
        if name in names:
            raise InputError(f"the name '{name}' already means {meaning}; choose another.")
    if name in taken:
        raise InputError(f"the name '{name}' is already in use; choose another.")
    if split_derivative(name)[0] != name:
        raise InputError(f"the name '{name}' would read as a derivative; choose another.")
    return name


def resolve_fields(
    declared: Sequence[str],
    pairs: Mapping[str, tuple[str, str]],
    equations: Sequence[Node],
    constants: Collection[str],
) -> tuple[tuple[str, ...], ComplexFields]:
    """The real fields, and the pair of them behind each complex name."""
    found = _differentiated(equations, constants)
    names = list(declared or found)
    parts = {part for pair in pairs.values() for part in pair}
    evidently_complex = _complex_names(equations, names, constants).difference(pairs, parts)
    unpaired = [name for name in dict.fromkeys([*names, *found]) if name in evidently_complex]
    pairs = dict(pairs)
    for name in unpaired:
        unused = [field for field in names if field not in found]
        if name not in names and len(unpaired) == 1 and len(unused) == 2:
            pairs[name] = unused[0], unused[1]
        elif name in names:
            plain = len(unpaired) == 1 and not {"u", "v"} & {*names, *constants, *parts}
            pairs[name] = ("u", "v") if plain else (f"{name}_re", f"{name}_im")
    fields = [field for name in names for field in pairs.get(name, (name,))]
    fields = fields if declared else list(dict.fromkeys(fields))
    _check(fields, pairs, constants)
    return tuple(fields), pairs


def _check(fields: list[str], pairs: ComplexFields, constants: Collection[str]) -> None:
    if not fields:
        raise InputError("the equations hold no derivative; write them as in u_t + u*u_x + u_xxx.")
    taken = [*constants, *_NOT_FOR_FIELDS]
    for name in [*fields, *pairs]:
        taken.append(checked_name(name, taken))
    if len(fields) > limits.FIELDS:
        raise InputError(
            f"there are {len(fields)} real fields ({', '.join(fields)}); "
            f"the limit is {limits.FIELDS}."
        )
    parts = [part for pair in pairs.values() for part in pair]
    if len(set(parts).intersection(fields)) < len(parts):
        raise InputError(
            f"the parts of complex fields ({', '.join(parts)}) must be distinct and be among the "
            f"fields ({', '.join(fields)})."
        )


def _evolved(equation: Node, constants: Collection[str]) -> list[str]:
    """The names that `equation` differentiates in time."""
    names = {field for field, _, j in map(split_derivative, tree.names(equation)) if j}
    for node in tree.walk(equation):
        if isinstance(node, tree.Apply) and node.operator == "Dt":
            names |= {split_derivative(name)[0] for name in tree.names(node).difference(constants)}
    return sorted(names.difference(IMAGINARY_UNITS))


def _differentiated(equations: Sequence[Node], constants: Collection[str]) -> list[str]:
    """In the order of the equations that evolve them."""
    names = [name for equation in equations for name in _evolved(equation, constants)]
    for equation in equations:
        names += sorted(field for field, i, _ in map(split_derivative, tree.names(equation)) if i)
    return list(dict.fromkeys(names))


def _complex_names(
    equations: Sequence[Node], fields: Collection[str], constants: Collection[str]
) -> set[str]:
    """What is evolved by an equation with I in it, or stands inside abs, conj and the like."""
    names = set()
    for equation in equations:
        if tree.names(equation).intersection(IMAGINARY_UNITS).difference(fields, constants):
            names.update(_evolved(equation, constants))
        for node in tree.walk(equation):
            match node:
                case tree.Call(name, (tree.Name(field),)) if name.casefold() in COMPLEX_FUNCTIONS:
                    names.add(split_derivative(field)[0])
    return names
