"""Values of the fields given by formulas in x and t: a named wave, or the user's own."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from conslaw.errors import InputError, located, unknown
from conslaw.io.config.entry import Entry
from conslaw.io.config.source import is_wave_name
from conslaw.pde.pde import Pde, Wave
from conslaw.problem.solution import Formula, Solution
from conslaw.syntax import tree
from conslaw.syntax.evaluation import check_names, number
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node


class Formulas(NamedTuple):
    solution: Solution
    #: The named wave, if it is one.
    wave: Wave | None
    #: Whether to sum periodic images, if the config says.
    periodic: bool | None
    settings: dict[str, Any]


def field_names(pde: Pde) -> tuple[str, ...]:
    return (*pde.fields, *pde.complex_fields)


def parts_of(name: str, pde: Pde) -> dict[str, int | None]:
    """The real fields that a name stands for, and which part of it each is."""
    if name in pde.complex_fields:
        return {field: part for part, field in enumerate(pde.complex_fields[name])}
    return {name: None}


def check_coverage(names: Collection[str], pde: Pde) -> None:
    """Each field must be given once, by its own name or as a part of a complex one."""
    given = [field for name in names for field in parts_of(name, pde)]
    forms = [
        " and ".join(pde.fields),
        *(name for name in pde.complex_fields if len(pde.fields) == 2),
    ]
    for field in pde.fields:
        if given.count(field) != 1:
            problem = "is given twice" if field in given else "is missing"
            raise InputError(f"the field {field} {problem}; give {', or '.join(forms)}.")


def read_formula(entry: Entry, names: Collection[str]) -> Node:
    with entry.located():
        root = parse(entry.text())
        check_names(root, names)
    return root


def _long_form(entry: Entry, pde: Pde) -> Entry:
    """A mapping in place of a wave's bare name, or of the bare formula of a lone field."""
    if not isinstance(entry.value, Mapping):
        text = entry.text()
        lone = [name for name in field_names(pde) if len(parts_of(name, pde)) == len(pde.fields)]
        entry = replace(entry, value={lone[0] if lone and not is_wave_name(text) else "name": text})
    return entry


def read_formulas(entry: Entry, pde: Pde, constants: Mapping[str, float]) -> Formulas:
    entry = _long_form(entry, pde).keys((*field_names(pde), "name", "periodic"), others=True)
    read = _named if entry["name"] else _typed
    formulas = read(entry, pde, constants)
    if not entry["periodic"]:
        return formulas
    periodic = entry["periodic"].flag()
    return formulas._replace(periodic=periodic, settings=formulas.settings | {"periodic": periodic})


def _named(entry: Entry, pde: Pde, constants: Mapping[str, float]) -> Formulas:
    typed = entry["name"].text()
    names = {_wave_key(name): name for name in pde.waves}
    if _wave_key(typed) not in names:
        own = f"Or give a formula, as in {{{pde.fields[0]}: sech(x)^2}}."
        raise entry["name"].error(f"{unknown(f'wave of {pde.name}', typed, pde.waves)} {own}")
    name = names[_wave_key(typed)]
    wave = pde.waves[name]
    entry = entry.keys((*wave.parameters, "name", "periodic"))
    values = dict(constants)
    with entry.located(), located(f"the wave {name}"):
        for key, default in wave.parameters.items():
            values[key] = entry[key].number(constants) if entry[key] else number(default, values)
        roots = {key: parse(text) for key, text in wave.formulas.items()}
        for root in roots.values():
            check_names(root, ["x", "t", *values])
        solution = _solution(roots, values, pde)
    return Formulas(solution, wave, None, {"name": name} | {k: values[k] for k in wave.parameters})


def _typed(entry: Entry, pde: Pde, constants: Mapping[str, float]) -> Formulas:
    """Any other key is a parameter, provided that a formula uses it: a misspelt key is not."""
    keys = [key for key in field_names(pde) if entry[key]]
    others = [key for key in entry.value if key not in (*keys, "periodic")]
    used: set[str] = set()
    for key in keys:
        with entry[key].located():
            used |= tree.names(parse(entry[key].text()))
    for name, wave in pde.waves.items():
        if others and not keys and set(others) <= wave.parameters.keys():
            raise entry.error(f"the key 'name' is missing; add it, as in name: {name}")
    for key in others:
        if key in ("x", "t", *constants) and key in used:
            raise entry[key].error(f"the name '{key}' is already in use; choose another.")
        if key not in used:
            raise entry.unknown_key(key, (*field_names(pde), "name", "file", "periodic"))
    parameters = {key: entry[key].number(constants) for key in others}
    values = {**constants, **parameters}
    roots = {key: read_formula(entry[key], ["x", "t", *values]) for key in keys}
    with entry.located():
        solution = _solution(roots, values, pde)
    return Formulas(solution, None, None, {key: entry[key].text() for key in keys} | parameters)


def _solution(roots: Mapping[str, Node], values: Mapping[str, float], pde: Pde) -> Solution:
    check_coverage(roots, pde)
    formulas = {
        field: Formula(name, root, values, part)
        for name, root in roots.items()
        for field, part in parts_of(name, pde).items()
    }
    return Solution(tuple(formulas[field] for field in pde.fields))


def _wave_key(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
