"""Values of the fields as functions of x and t: a named wave, or the user's own formulas."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from conslaw.algebra.variables import Jet
from conslaw.errors import located, unknown
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.names import (
    as_complex,
    check_distinct,
    data_names,
    field_parts,
    usual_names,
)
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.io.config.source import is_wave_name
from conslaw.pde.pde import Wave
from conslaw.problem.data.given_functions import Formula, Solution
from conslaw.problem.model import Model
from conslaw.syntax import tree
from conslaw.syntax.evaluation import number
from conslaw.syntax.parser import parse

#: The waves that are computed for any PDE, by `_wave_key`.
_COMPUTED_WAVES = {
    "travellingwave": "travelling_wave",
    "travelingwave": "travelling_wave",
    "groundstate": "ground_state",
    "standingwave": "ground_state",
}


class Formulas(NamedTuple):
    """The value of `initial` or `exact`, as functions."""

    solution: Solution
    #: The named wave, if it is one.
    wave: Wave | None
    #: Whether to sum periodic images, if the config says.
    periodic: bool | None
    settings: dict[str, Any]


def long_form(entry: Entry, model: Model) -> Entry:
    """A mapping in place of a wave's bare name, or of the bare value of a lone field."""
    if not entry.is_mapping:
        names = [n for n in as_complex(usual_names(model), model) if n in field_parts(model.pde)]
        is_name = isinstance(entry.value, str) and is_wave_name(entry.value)
        is_name = is_name and entry.value not in model.coefficients
        entry = entry.long_form("name" if is_name or len(names) > 1 else names[0])
    return entry.keys((*data_names(model), "name", "periodic"), others=True)


def read_formulas(entry: Entry, reader: FunctionReader, *, is_exact: bool) -> Formulas:
    """A named wave or formulas, which also give any time derivative if they hold t or are exact."""
    entry = long_form(entry, reader.model)
    formulas = _named(entry, reader) if entry["name"] else _typed(entry, reader)
    evolves = is_exact or bool(formulas.wave and formulas.wave.exact)
    with entry.located():
        formulas = formulas._replace(solution=_with_rates(formulas.solution, reader.model, evolves))
    if not entry["periodic"]:
        return formulas
    periodic = entry["periodic"].flag()
    return formulas._replace(periodic=periodic, settings=formulas.settings | {"periodic": periodic})


def _named(entry: Entry, reader: FunctionReader) -> Formulas:
    pde, constants = reader.model.pde, reader.model.constants
    typed = entry["name"].text()
    names = {_wave_key(name): name for name in pde.waves}
    if _wave_key(typed) not in names:
        if computed := _COMPUTED_WAVES.get(_wave_key(typed)):
            from conslaw.io.config.waves.computed import read_computed_wave

            return read_computed_wave(computed, entry, reader)
        known = [*pde.waves, *_COMPUTED_WAVES.values()]
        own = f"Or give a formula, as in {{{pde.fields[0]}: sech({pde.variables.space})^2}}."
        raise entry["name"].error(f"{unknown(f'wave of {pde.name}', typed, known)} {own}")
    name = names[_wave_key(typed)]
    wave = pde.waves[name]
    entry = entry.keys((*wave.parameters, "name", "periodic"))
    parameters: dict[str, float] = {}
    with entry.located(), located(f"the wave {name}"):
        for key, default in wave.parameters.items():
            if entry[key]:
                parameters[key] = entry[key].number(constants)
            else:
                parameters[key] = number(default, {**constants, **parameters})
    reader = replace(reader, parameters=parameters)
    formulas = {key: reader.formula(entry, text) for key, text in wave.formulas.items()}
    with entry.located():
        return Formulas(_solution(formulas, reader.model), wave, None, {"name": name} | parameters)


def _typed(entry: Entry, reader: FunctionReader) -> Formulas:
    keys = [key for key in entry.value if key in data_names(reader.model)]
    parameters = _own_parameters(entry, keys, reader.model)
    formulas: dict[str, Formula] = {}
    settings = {}
    for key in keys:
        reader = replace(reader, parameters=parameters, earlier=formulas)
        formulas[key], settings[key] = reader.read(entry[key])
    with entry.located():
        solution = _solution(formulas, reader.model)
    return Formulas(solution, None, None, settings | parameters)


def _own_parameters(entry: Entry, keys: list[str], model: Model) -> dict[str, float]:
    """Any other key is a parameter, provided that a formula uses it: a misspelt key is not."""
    others = [key for key in entry.value if key not in (*keys, "periodic")]
    used: set[str] = set()
    for key in keys:
        if others and isinstance(entry[key].value, str):
            with entry[key].located():
                used |= tree.names(parse(entry[key].text()))
    for name, wave in model.pde.waves.items():
        if others and not keys and set(others) <= wave.parameters.keys():
            raise entry.error(f"the key 'name' is missing; add it, as in name: {name}")
    taken = ("x", "t", *model.pde.variables, *model.constants, *model.coefficients)
    for key in others:
        if key in taken and key in used:
            raise entry[key].error(f"the name '{key}' is already in use; choose another.")
        if key not in used:
            raise entry.unknown_key(key, (*data_names(model), "name", "file", "periodic"))
    return {key: entry[key].number(model.constants) for key in others}


def _solution(by_name: Mapping[str, Formula], model: Model) -> Solution:
    check_distinct(by_name, model)
    names, formulas = data_names(model), {}
    for name, formula in by_name.items():
        for quantity, part in names[name].items():
            formulas[quantity] = replace(formula, name=name, part=part)
    return Solution(formulas)


def _with_rates(solution: Solution, model: Model, evolves: bool) -> Solution:
    """The solution in the order of the fields, with each time derivative that it implies."""
    given = solution.formulas
    evolves = evolves or any("t" in tree.names(formula.root) for formula in given.values())
    formulas: dict[Jet, Formula] = {}
    for name, quantity in model.data.items():
        formulas |= {key: given[key] for key in (Jet(name), quantity) if key in given}
        field, order = quantity.quantity, quantity.time
        if evolves and Jet(field) in given and formulas.keys().isdisjoint({Jet(name), quantity}):
            formulas[quantity] = given[Jet(field)].derivative(time=order)
    return Solution(formulas)


def _wave_key(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
