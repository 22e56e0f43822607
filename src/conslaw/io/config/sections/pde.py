"""`pde`: the equation, the values of its constants, and the data of its coefficients."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.variables import KnownFunction
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Grid
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.reader import FunctionReader, is_data_file
from conslaw.io.config.keys import TOP_LEVEL
from conslaw.io.config.source import pde_form
from conslaw.pde import loading
from conslaw.pde.coordinates import Coordinates
from conslaw.pde.pde import Pde
from conslaw.pde.reading.pde_file import pde_from_document
from conslaw.problem.data.given_functions import Formula
from conslaw.problem.model import Model
from conslaw.problem.times import RunTimes
from conslaw.scheme.scheme import Scheme
from conslaw.syntax.parser import parse

#: At how many places and times a factor is looked at, before an equation is divided by it.
_SAMPLED_PLACES, _SAMPLED_TIMES = 2**16, 33


def read_pde(root: Entry, scheme: Scheme | None, grid: Grid) -> tuple[Pde, Entry]:
    """The PDE, which has no data yet for its coefficients, and the entry that holds those.

    `scheme` is the config's own, if it has one. Its PDE serves if the key `pde` is absent.
    """
    entry = root["pde"] if scheme else root.required("pde", "bbm")
    entry = _with_known_keys(entry.holding(pde_form(entry.value)))
    pde = scheme.pde if scheme and not entry else _load(entry, grid)
    boundary = root["grid"]["boundary"]
    if not scheme and boundary and boundary.word() != "periodic" and _has_eliminated_pressure(pde):
        with entry.located():
            pde = pde_from_document({"keep_pressure": True, **pde.document})
    if len(pde.axes) != grid.dimensions:
        raise (entry or root["scheme"]).error(
            f"the equation is in {', '.join(pde.axes)}, but the grid is in "
            f"{', '.join(axis.name for axis in grid.axes)}. Give the grid each of the equation's "
            "axes, as in y: [0, 1]. For another name of x or t, write variables: {space: y}."
        )
    return pde, entry


def read_model(
    pde: Pde, entry: Entry, scheme: Scheme | None, grid: Grid, timing: RunTimes
) -> tuple[Model, Any]:
    """The PDE with its values, and the settings that give it again with no other file."""
    with entry.located():
        symbol_values = pde.symbol_values()
    constants = {name: symbol_values[name] for name in pde.constants}
    coefficients: dict[str, Formula] = {}
    model = Model(pde, constants, symbol_values, coefficients, grid)
    stored = {}
    for name, value in pde.coefficients.items():
        if isinstance(value, Mapping):
            reader = FunctionReader(model, grid, timing)
            coefficients[name], stored[name] = _from_data(_data_entry(entry, name, value), reader)
        else:
            coefficients[name] = model.formula(name, parse(value))
    settings = _settings(pde, constants, stored)
    with entry.located():
        pde = _weighted_for_run(model, grid, timing, scheme)
        model = replace(model, pde=pde, symbol_values=pde.symbol_values())
    return model, settings


def _has_eliminated_pressure(pde: Pde) -> bool:
    """Its formula holds time derivatives, which no closure at a boundary can supply."""
    return any(v.time for formula in pde.eliminated.values() for v in jets.field_jets(formula))


def _weighted_for_run(model: Model, grid: Grid, timing: RunTimes, scheme: Scheme | None) -> Pde:
    """With the weights that the scheme is for, or else with those that suit the run's nodes."""
    pde = model.pde
    if scheme and pde.equations == scheme.pde.equations:
        return pde
    if scheme and "weights" not in pde.document:
        theirs = {k: v for k, v in scheme.pde.document.items() if k in ("weights", "claws")}
        with suppress(InputError):
            alike = pde_from_document({**pde.document, **theirs})
            return alike if alike.equations == scheme.pde.equations else pde
    if not pde.weights or "weights" in pde.document:
        return pde
    places = grid.coordinates()
    if len(places) == 1 and not any(each.is_tabulated for each in model.coefficients.values()):
        # A zero between these nodes may lie on a node of a finer grid, which shares the scheme.
        places = {"x": np.append(grid.x, np.linspace(*grid.ends, _SAMPLED_PLACES))}
    times = np.linspace(timing.start, timing.end, _SAMPLED_TIMES).reshape(-1, *[1] * len(places))

    def sample(formula: KnownFunction) -> Array:
        return model.known_function(formula)(places, times if formula.in_time else timing.start)

    return pde_from_document(pde.document, sample=sample)


def _with_known_keys(entry: Entry) -> Entry:
    """In lower case, and with no section of the config indented into them."""
    if not entry.is_mapping:
        return entry
    entry = entry.keys([key.casefold() for key in entry.value])
    for key in entry.value:
        if key in TOP_LEVEL:
            raise entry.unknown_key(key, ())
    return entry


def _load(entry: Entry, grid: Grid) -> Pde:
    """On a grid that has y or z, those are coordinates of the PDE too."""
    further = {"dimensions": grid.dimensions} if grid.dimensions > 1 else {}
    pde = _load_as_given(entry, grid, further)
    if further and "dimensions" not in pde.document:
        with entry.located():
            return pde_from_document({**pde.document, **further})
    return pde


def _load_as_given(entry: Entry, grid: Grid, further: Mapping[str, int]) -> Pde:
    if not entry.is_mapping:
        with entry.located():
            return loading.load_pde(_source(entry), entry.config.base)
    document = dict(entry.value)
    if not (entry["equations"] or entry["fields"]):
        # `--set pde.constants.k=...` on `pde: my.yaml` leaves the file under `name`.
        known = ("name", "file", "constants", "coefficients", "equations")
        key = entry.keys(known).one_of("name", "file")
        source = _source(entry[key])
        del document[key]
        document["file" if isinstance(source, Path) else "name"] = str(source)
    else:
        document = {**further, **document}
    if entry["operators"]:
        from conslaw.io.config.sections.operators import with_tables

        document["operators"] = with_tables(entry["operators"], grid)
    if entry["coefficients"].is_mapping:
        names = entry["coefficients"].value
        document["coefficients"] = {name: _without_data(entry, name, grid) for name in names}
    with entry.located():
        return loading.load_pde(document, entry.config.base)


def _source(entry: Entry) -> str | Path:
    is_file = entry.path[-1] == "file" or loading.is_file_name(entry.text())
    return entry.location() if is_file else entry.text()


def _without_data(pde: Entry, name: str, grid: Grid) -> Any:
    """A coefficient as the PDE and its schemes know it: a formula, or only what it depends on."""
    entry, axes = pde["coefficients"][name], [axis.name for axis in grid.axes]
    if callable(entry.value):
        from conslaw.io.config.functions.callables import UserFunction

        given = pde["variables"].value if pde["variables"].is_mapping else {}
        variables = Coordinates(str(given.get("space", "x")), str(given.get("time", "t")))
        arguments = UserFunction.of(entry, variables, "x", grid).arguments
        return {"of": [name for name in (*axes, "t") if name in arguments]}
    if entry.is_mapping:
        of = entry.keys(("of",), others=True)["of"]
        return {"of": [item.text() for item in of.items()] if of else axes}
    if isinstance(entry.value, list | np.ndarray) or is_data_file(entry):
        return {"of": axes}
    return entry.value


def _data_entry(pde: Entry, name: str, own: Mapping[str, Any]) -> Entry:
    """A coefficient's data in the config, or else its `own`, whose file is beside the PDE's."""
    pde = pde.long_form("name")
    if pde["coefficients"][name]:
        return pde["coefficients"][name]
    entry = pde["coefficients"][name].holding(dict(own))
    source = pde["file"] or pde["name"]
    if source and loading.is_file_name(_source(source)):
        return replace(entry, config=replace(entry.config, base=source.file().parent))
    return entry


def _from_data(entry: Entry, reader: FunctionReader) -> tuple[Formula, dict[str, Any]]:
    function = reader.model.pde.coefficient_functions[entry.path[-1]]
    of = list(function.coordinates)
    if entry.is_mapping:
        entry = entry.keys(("of", "formula"), others=True)
        data = {key: value for key, value in entry.value.items() if key != "of"}
        if not data:
            raise entry.error("this coefficient has no data; give a formula, or {file: NAME}.")
        entry = entry.holding(data.get("formula", data))
    formula, settings = reader.read(entry, "".join(of))
    if replace(formula, part=1)(reader.grid.coordinates(), reader.timing.start).any():
        raise entry.error(
            "these data are complex. Give the two parts as real coefficients, and write a + I*b."
        )
    return formula, {"of": of} | (settings if isinstance(settings, dict) else {"formula": settings})


def _settings(pde: Pde, constants: dict[str, float], data: dict[str, Any]) -> Any:
    """A built-in PDE goes by its name; any other is written out."""
    values: dict[str, Any] = {"constants": constants} if constants else {}
    if data:
        values["coefficients"] = {**pde.document["coefficients"], **data}
    document = {**pde.document, **values}
    is_known = pde.name in loading.pde_names()
    if is_known and document == {**loading.load_pde(pde.name).document, **values}:
        return {"name": pde.name, **values} if values else pde.name
    return document
