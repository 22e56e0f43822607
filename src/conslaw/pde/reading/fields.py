"""The names in a PDE: which are its fields, which of those are complex, and which are not free."""

from collections.abc import Collection, Mapping, Sequence

from conslaw import limits
from conslaw.errors import InputError
from conslaw.pde.reading.formulas import COMPLEX_FUNCTIONS
from conslaw.pde.reading.terms import other_coordinate_error, split_derivative
from conslaw.syntax import tree
from conslaw.syntax.evaluation import IMAGINARY_UNITS, PI_SPELLINGS
from conslaw.syntax.functions import own_name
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
_NEVER_FIELDS = ("x", "t", *IMAGINARY_UNITS, *PI_SPELLINGS)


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
    terms: Sequence[tuple[Node, ...]],
    constants: Collection[str],
    coefficients: Collection[str],
    complex_names: Collection[str],
) -> tuple[tuple[str, ...], ComplexFields]:
    """The real fields, and the pair of them behind each complex name.

    `declared` is the key `fields`; if it is empty, they are found in the `terms` of each equation.
    `pairs` is the key `complex`, and `complex_names` are further fields or coefficients that are
    known to be complex.
    """
    equations = list(map(tree.Sum, terms))
    known = [*constants, *coefficients]
    found = _unknowns(equations, constants, coefficients)
    names = list(declared or found)
    parts = {part for pair in pairs.values() for part in pair}
    evidently_complex = _complex_names(equations, names, known, complex_names)
    evidently_complex.difference_update(pairs, parts)
    unpaired = [name for name in dict.fromkeys([*names, *found]) if name in evidently_complex]
    pairs = dict(pairs)
    for name in unpaired:
        unused = [field for field in names if field not in found]
        if name not in names and len(unpaired) == 1 and len(unused) == 2:
            pairs[name] = unused[0], unused[1]
        elif name in names:
            plain = len(unpaired) == 1 and not {"u", "v"} & {*names, *known, *parts}
            pairs[name] = ("u", "v") if plain else (f"{name}_re", f"{name}_im")
    fields = [field for name in names for field in pairs.get(name, (name,))]
    fields = fields if declared else list(dict.fromkeys(fields))
    _check(fields, pairs, known)
    return tuple(fields), pairs


def _check(fields: list[str], pairs: ComplexFields, known: Collection[str]) -> None:
    taken = [*known, *_NOT_FOR_FIELDS]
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


def _names(node: Node) -> set[str]:
    """Its names, and those that it calls as in u_t(x, t)."""
    names = tree.names(node)
    for part in tree.walk(node):
        if isinstance(part, tree.Call) and split_derivative(part.function)[0] != part.function:
            names.add(part.function)
    return names


def _free_names(node: Node, known: Collection[str]) -> set[str]:
    names = {split_derivative(name)[0] for name in _names(node)}
    return names.difference(known, _NEVER_FIELDS)


def _evolved(equation: Node, known: Collection[str]) -> list[str]:
    """The names that `equation` differentiates in time."""
    names = {field for field, _, j in map(split_derivative, _names(equation)) if j}
    for node in tree.walk(equation):
        if isinstance(node, tree.Apply) and node.operator == "Dt":
            names |= _free_names(node, known)
    return sorted(names.difference(IMAGINARY_UNITS))


def _unknowns(
    equations: Sequence[Node], constants: Collection[str], coefficients: Collection[str]
) -> list[str]:
    """What is differentiated, in the order of the equations, and what a constraint defines."""
    known, system = [*constants, *coefficients], tree.Sum(tuple(equations))
    names = [name for equation in equations for name in _evolved(equation, known)]
    if not names:
        for name in sorted(_names(system).difference(known)):
            if "_" in name and (error := other_coordinate_error(name)):
                raise error
        raise InputError(
            "the equations hold no derivative in time; write them as in u_t + u*u_x + u_xxx."
        )
    for equation in equations:
        names += sorted(field for field, i, _ in map(split_derivative, _names(equation)) if i)
    for node in tree.walk(system):
        match node:
            case tree.Apply("Dy" | "Dz", tree.Name()):
                names += _free_names(node, known)
    names = [name for name in dict.fromkeys(names) if name not in coefficients]
    for equation in equations:
        undefined = sorted(_free_names(equation, [*known, *names]))
        if len(undefined) == 1 and len(names) < len(equations):
            names += undefined
    undefined = sorted(_free_names(system, [*known, *names]))
    return names + undefined if len(names) + len(undefined) == len(equations) else names


def _complex_names(
    equations: Sequence[Node],
    fields: Collection[str],
    known: Collection[str],
    complex_names: Collection[str],
) -> set[str]:
    """What is evolved by an equation with I in it, or stands in conj, Re, Im or a squared modulus.

    A real field may stand in a modulus too, so one with any other power is no such sign.
    """
    names = set(complex_names)
    units = set(IMAGINARY_UNITS).difference(fields, known) | names.intersection(known)
    squared: set[Node] = set()
    moduli: dict[Node, str] = {}
    for equation in equations:
        if units & {split_derivative(name)[0] for name in tree.names(equation)}:
            names.update(_evolved(equation, known))
        for node in tree.walk(equation):
            match node:
                case tree.Call(name, (tree.Name(field),)) if own_name(name) in COMPLEX_FUNCTIONS:
                    names.add(split_derivative(field)[0])
                case tree.Call(name, (tree.Name(field),)) if name.casefold() == "abs":
                    moduli[node] = split_derivative(field)[0]
                case tree.Power(base, tree.Number(power)) if power % 2 == 0:
                    squared.add(base)
    plain = {field for node, field in moduli.items() if node not in squared}
    return (names | (set(moduli.values()) - plain)).difference(known)
