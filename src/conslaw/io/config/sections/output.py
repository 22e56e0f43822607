"""`output`: where the result goes, and the probes and monitors that it records."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from conslaw.grid.axes import Axis, Grid
from conslaw.io.config.entry import Entry
from conslaw.problem.experiment import MonitorFormula
from conslaw.problem.field_formulas import FieldFormulas
from conslaw.problem.model import Model

_STOP_KEYS = ("stop_above", "stop_below")
_EXAMPLE = "{peak: maximum(abs(u))}"


class Output(NamedTuple):
    """What `output` asks to be recorded, and the settings that ask for it again."""

    probes: tuple[Any, ...]
    monitors: tuple[MonitorFormula, ...]
    settings: dict[str, Any]


def read_output(output: Entry, model: Model, grid: Grid) -> Output:
    """All of `output` but its path, and the frames' times, which `sections.time` reads."""
    probes = _probes(output["probes"], model.constants, grid)
    monitors = _monitors(output["monitors"], model, grid)
    settings: dict[str, Any] = {}
    # The default interval is left out: it follows the end, which a resumed run may move.
    if output["every"]:
        settings["every"] = output["every"].number()
    if probes:
        settings["probes"] = np.array(probes).tolist()
    if monitors:
        settings["monitors"] = {monitor.name: _settings(monitor) for monitor in monitors}
    return Output(probes, monitors, settings)


def recorded_values(output: Entry, fields: int) -> int:
    """How many numbers the probes and monitors give at each step."""
    monitors = output["monitors"].value if output["monitors"].is_mapping else ()
    return len(output["probes"].items()) * fields + len(monitors)


def read_path(entry: Entry) -> Path:
    """The result's file, which is relative to the working directory."""
    if not entry:
        return Path("results", f"{entry.config.name}.h5")
    path = entry.location()
    if not path.name or entry.text().endswith(("/", "\\")):
        raise entry.error("expected the name of a file, such as results/wave.h5.")
    return path


def _probes(entry: Entry, constants: Mapping[str, float], grid: Grid) -> tuple[Any, ...]:
    """The x of each probe, or on several axes the tuple of its coordinates."""
    probes: list[tuple[float, ...]] = []
    for item in entry.items():
        parts = item.items() if grid.dimensions > 1 else [item]
        if len(parts) != grid.dimensions:
            example = [[0] * grid.dimensions, [1] * grid.dimensions]
            raise entry.error(f"give each probe a coordinate on every axis, as in {example}.")
        place = tuple(part.number(constants) for part in parts)
        for axis, value in zip(grid.axes, place, strict=True):
            _check_within(entry, axis, value)
        if place in probes:
            where = ", ".join(f"{a.name} = {v:g}" for a, v in zip(grid.axes, place, strict=True))
            raise entry.error(f"{where} is given twice; remove one of them.")
        probes.append(place)
    return tuple(probes) if grid.dimensions > 1 else tuple(x for (x,) in probes)


def _check_within(entry: Entry, axis: Axis, value: float) -> None:
    (first, last), rounding = axis.interval, 1e-9 * axis.spacing
    if not first - rounding <= value <= last + rounding:
        raise entry.error(
            f"{axis.name} = {value:g} is outside the grid, which runs from {first:g} to {last:g}. "
            f"Move the probe, or widen grid.{axis.name}."
        )


def _monitors(entry: Entry, model: Model, grid: Grid) -> tuple[MonitorFormula, ...]:
    if entry and not entry.is_mapping:
        raise entry.error(f"give each monitor a name and a formula, as in {_EXAMPLE}.")
    entry = entry.keys((), others=True)
    return tuple(_monitor(entry[name], name, model, grid) for name in entry.value)


def _monitor(entry: Entry, name: str, model: Model, grid: Grid) -> MonitorFormula:
    if not re.fullmatch(r"\w[\w -]*", name):
        raise entry.error(f"name the monitor with letters, digits and '_', as in {_EXAMPLE}.")
    if not entry.is_mapping:
        entry = entry.holding({"formula": entry.text()})
    entry = entry.keys(("formula", *_STOP_KEYS))
    text = entry.required("formula", "maximum(abs(u))").text()
    with entry.located():
        formula, trial = model.pde.parse(text), FieldFormulas(model, grid)
        trial.check(trial.expanded(formula), is_number=True)
    above, below = (entry[k].number(model.constants) if entry[k] else None for k in _STOP_KEYS)
    if above is not None and below is not None and above <= below:
        raise entry.error("the run would stop at once; make stop_above larger than stop_below.")
    return MonitorFormula(name, text, formula, above, below)


def _settings(monitor: MonitorFormula) -> str | dict[str, Any]:
    stops = {key: value for key in _STOP_KEYS if (value := getattr(monitor, key)) is not None}
    return {"formula": monitor.text, **stops} if stops else monitor.text
