"""Reading and writing the text of a scheme file."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import yaml

from conslaw import limits
from conslaw.errors import InputError, located
from conslaw.pde.laws.search import with_laws
from conslaw.pde.pde import Pde
from conslaw.scheme import public
from conslaw.scheme.inlining import Definition
from conslaw.scheme.scheme import SPECTRAL_ORDER, STAGE_NAMES, STEP_SYMBOLS, Law, Scheme
from conslaw.syntax import tree
from conslaw.syntax.documents import as_count, as_mapping, as_text, as_texts, parse_yaml
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_text

#: Version 2 adds central differences, functions, coefficients and sources to the formulas.
FORMAT_VERSION = 2
_KEYS = (
    "format_version",
    "name",
    "description",
    "pde",
    "order",
    "parameters",
    "starter",
    "define",
    "equations",
    "laws",
)


def scheme_from_text(
    text: str, find_pde: Callable[[Any], Pde], default_name: str = "scheme"
) -> Scheme:
    """The scheme in `text`. `find_pde` turns the value of its `pde` key into the PDE."""
    entries = as_mapping(parse_yaml(text))
    _check_version(entries)
    entries = as_mapping(entries, _KEYS, required=("pde", "equations"))
    with located("laws"):
        claims = as_mapping(entries.get("laws"))
    with located("pde"):
        pde = find_pde(entries["pde"])
        if pde.weights and not pde.document.keys() & {"weights", "claws"}:
            # A scheme is written for one form of its equations, as characteristics are.
            pde = find_pde({**pde.document, "claws": {}})
        pde = with_laws(pde, claims)
    taken = [*pde.fields, *pde.constants, *pde.coefficients, *pde.multipliers, *STEP_SYMBOLS]
    with located("parameters"):
        parameters: tuple[str, ...] = ()
        for typed in as_texts(entries.get("parameters")):
            parameters += (_new_name(parse(typed), taken),)
            taken.append(parameters[-1])
    definitions = {}
    for head, body in as_mapping(entries.get("define")).items():
        with located(f"define.{head}"):
            name, arguments = _signature(parse(head), taken)
            definitions[name] = Definition(arguments, parse(as_text(body)))
            taken.append(name)
    laws = {}
    for name, entry in claims.items():
        with located(f"laws.{name}"):
            if pde.law_name(name) in laws:
                raise InputError(f"this is {pde.law_name(name)} again; give each law once.")
            laws[pde.law_name(name)] = _law(entry, pde)
    with located("order"):
        spectral = str(entries.get("order")).strip().casefold() == "spectral"
        order = SPECTRAL_ORDER if spectral else as_count(entries.get("order", 2))
        if order > 2 * limits.LATTICE_SHIFT:
            raise InputError(f"the limit is {2 * limits.LATTICE_SHIFT}, as for the widest stencil.")
    with located("equations"):
        equations = _one_per_field(entries["equations"], pde)
    name = as_text(entries.get("name", default_name))
    if "name" not in entries or not _stands_alone(entries["pde"], pde):
        # The text must stand alone, without the file's name or a PDE file beside it.
        text = scheme_to_text(entries | {"name": name, "pde": pde.document})
    scheme = public.Scheme(
        name=name,
        pde=pde,
        order=order,
        parameters=parameters,
        definitions=definitions,
        equations=equations,
        laws=laws,
        text=text,
        description=as_text(entries.get("description", "")).strip(),
        starter=as_text(entries["starter"]) if entries.get("starter") else None,
        spectral=spectral,
    )
    if spectral or len(pde.axes) > 1:
        _check_operators_alone(scheme)
    with located("equations"):
        _check_stencil(scheme)
    if scheme.semidiscrete and set(parameters) & set(STAGE_NAMES):
        raise InputError("parameters: k and s are those of HBVM(k,s) here; choose other names.")
    return scheme


def scheme_to_text(entries: Mapping[str, Any]) -> str:
    """The text of a scheme file with these entries, in the usual order of keys.

    Formulas may be given as trees. The version is 1, which every release reads, unless the entries
    give a later one.
    """
    entries = {"format_version": 1, **entries}
    ordered = {key: _plain(entries[key]) for key in _KEYS if entries.get(key)}
    return yaml.safe_dump(ordered, sort_keys=False, allow_unicode=True, width=96)


def _stands_alone(source: object, pde: Pde) -> bool:
    return "equations" in source if isinstance(source, Mapping) else source == pde.name


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, tree.Node):
        return write_text(value)
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return str(value) if isinstance(value, str) else value


def _check_version(entries: Mapping[str, Any]) -> None:
    with located("format_version"):
        version = as_count(entries.get("format_version", FORMAT_VERSION))
        if version > FORMAT_VERSION:
            raise InputError(
                f"this scheme file has version {version}, and this conslaw reads up to "
                f"{FORMAT_VERSION}. Upgrade conslaw."
            )


def _new_name(node: tree.Node, taken: Collection[str]) -> str:
    if not isinstance(node, tree.Name):
        raise InputError("expected a name.")
    if node.id in taken:
        raise InputError(f"the name '{node.id}' is already in use; choose another.")
    return node.id


def _signature(head: tree.Node, taken: Collection[str]) -> tuple[str, tuple[str, ...]]:
    if not isinstance(head, tree.Call):
        return _new_name(head, taken), ()
    arguments: list[str] = []
    for argument in head.arguments:
        arguments.append(_new_name(argument, arguments))
    return _new_name(tree.Name(head.function), taken), tuple(arguments)


def _law(entry: object, pde: Pde) -> Law:
    if not isinstance(entry, Mapping):
        entry = {"characteristic": entry}
    optional = ("density", "flux", "source")
    parts = as_mapping(entry, ("characteristic", *optional), required=("characteristic",))
    given = {key: parse(as_text(parts[key])) for key in optional if parts.get(key) is not None}
    return Law(_one_per_field(parts["characteristic"], pde), **given)


def _one_per_field(value: object, pde: Pde) -> tuple[tree.Node, ...]:
    texts = as_texts(value)
    if len(texts) != len(pde.fields):
        raise InputError(
            f"expected one formula for each of {', '.join(pde.fields)}, but found {len(texts)}. "
            "Inside [...], put each formula in quotes."
        )
    return tuple(map(parse, texts))


def _check_operators_alone(scheme: Scheme) -> None:
    """Shifts and the step dx mean something only along x, and only between neighbouring nodes."""
    kind = "a spectral scheme" if scheme.spectral else "a scheme in several dimensions"
    if any(law.flux for law in scheme.laws.values()):
        raise InputError(f"{kind} gives no flux. Leave it out: the proof finds any.", key="laws")
    for node in scheme.all_nodes():
        match node:
            case tree.Shift(i=0):
                pass
            case (
                tree.Shift()
                | tree.Apply("Dm" | "mu_m")
                | tree.Name("dx" | "dmax")
                | tree.Call("central_flux")
            ):
                raise InputError(
                    f"{kind} has no shifts in space, Dm, mu_m or dx. Write its derivatives as "
                    "central(f, k), and along y as central(f, k, y).",
                    key="equations",
                )


def _check_stencil(scheme: Scheme) -> None:
    if not scheme.is_polynomial:
        from conslaw.scheme.interpretation import equations_of

        equations_of(scheme)  # Refuses what no proof could read.
    first, last = scheme.levels
    if scheme.semidiscrete and (first, last) != (0, 1):
        raise InputError("a semidiscretization must be of first order in Dt.")
    if (first, last) not in ((0, 1), (-1, 1)):
        raise InputError(
            f"the time levels run from {first} to {last}; write a one-step scheme on levels "
            "0 and 1, or a two-step scheme on -1, 0 and 1."
        )
    if max(map(abs, scheme.nodes)) > limits.LATTICE_SHIFT:
        raise InputError(f"the stencil reaches past the limit of {limits.LATTICE_SHIFT} nodes.")
