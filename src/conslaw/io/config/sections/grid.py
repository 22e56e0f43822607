"""`grid`: the nodes, and the jumps of the fields over a period.

A spacing must divide its interval, and is never adjusted.
"""

import math
import sys
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from conslaw import limits
from conslaw.algebra.variables import AXES, Jet
from conslaw.arrays import Array
from conslaw.grid.axes import END_NAMES, Axis, Grid
from conslaw.grid.boundaries import Boundary
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.names import written_name
from conslaw.pde.pde import Pde
from conslaw.problem.data.completion import potential_jumps
from conslaw.problem.data.jumps import detect_jumps, is_invariant, is_linear, laws_broken_by_jumps
from conslaw.problem.experiment import Experiment
from conslaw.problem.model import Model
from conslaw.problem.times import whole_ratio

_FEWEST_NODES = 3


def read_nodes(grid: Entry, by_transforms: bool = False) -> tuple[Grid, dict[str, Any]]:
    """The nodes, with free ends wherever there is a boundary, and the settings that give them.

    Between two sponges an axis is periodic, wherever the scheme is solved by transforms.
    """
    grid.required("x", "[-40, 40]")
    if grid["z"] and not grid["y"]:
        raise grid["z"].error(
            "the key 'y' is missing. Add it, or on a plane write y for z, in the equations too."
        )
    names = [name for name in AXES if grid[name]]
    for name in AXES[len(names) :]:
        if grid[f"d{name}"]:
            grid.required(name, "[-40, 40]")
    ends, wraps = named_ends(grid["boundary"], names), by_transforms or len(names) > 1
    bounded = [name for name in ends if not (wraps and all(map(is_sponge, ends[name])))]
    endpoint = grid["endpoint"].flag()
    if bounded == names and grid["endpoint"] and not endpoint:
        raise grid["endpoint"].error(
            "with boundary conditions both ends are nodes; remove this key."
        )
    has_ends = bounded == names or (not endpoint and list(ends) == names)
    axes = []
    settings: dict[str, Any] = {}
    for name, spacing in zip(names, _spacings(grid, names), strict=True):
        interval = _interval(grid[name])
        axes.append(_axis(grid, name, interval, spacing, name in bounded, endpoint))
        settings |= {name: list(interval), f"d{name}": axes[-1].spacing}
    return Grid(tuple(axes)), settings | ({} if has_ends else {"endpoint": endpoint})


def same_period(experiment: Experiment) -> dict[str, Any]:
    """The keys that keep a period of b - a + dx, as `endpoint: true` gives, when dx changes."""
    values: dict[str, Any] = {}
    for axis in experiment.grid.axes:
        if experiment.config["grid"].get("endpoint") and not axis.boundaries:
            values[f"grid.{axis.name}"] = [axis.start, axis.start + axis.period]
            values["grid.endpoint"] = False
    return values


def is_sponge(end: Entry) -> bool:
    """Whether this kind of boundary is an absorbing layer."""
    return end.is_mapping and "sponge" in end.value


def named_ends(boundary: Entry, axes: list[str]) -> dict[str, list[Entry]]:
    """The entries for the lower and upper end of each axis that `boundary` speaks of.

    One kind may serve for all the ends. Of several axes, one that has none is periodic.
    """
    if not boundary or boundary.word() == "periodic":
        return {}
    if is_sponge(boundary) or not boundary.is_mapping:
        return {axis: [boundary, boundary] for axis in axes}
    sides = boundary.keys([side for axis in axes for side in END_NAMES[axis]])
    ends = {axis: [sides[side] for side in END_NAMES[axis]] for axis in axes}
    return {axis: pair for axis, pair in ends.items() if any(pair) or len(axes) == 1}


def _spacings(grid: Entry, names: list[str]) -> list[Entry]:
    """For each axis, the entry with its spacing or its number of nodes; by default that of x."""
    if grid.one_of("dx", "points") == "dx":
        return [grid[f"d{name}"] or grid["dx"] for name in names]
    for name in names:
        grid.one_of(f"d{name}", "points")
    points = grid["points"]
    if len(names) == 1 or not isinstance(points.value, list):
        return [points] * len(names)
    if len(points.value) != len(names):
        raise points.error(f"expected one number, or one for each of {', '.join(names)}.")
    return [points.holding(count) for count in points.value]


def _axis(
    grid: Entry, name: str, ends: tuple[float, float], spacing: Entry, bounded: bool, endpoint: bool
) -> Axis:
    (a, b), last = ends, int(endpoint or bounded)
    if spacing.path[-1] == "points":
        points = spacing.count(limits.NODES)
        step = (b - a) / max(1, points - last)
    else:
        step = spacing.positive()
        whole = "interval" if name == "x" else f"interval in {name}"
        points = divisions(spacing, b - a, whole, "points", limits.NODES, last)
    if step < 1e3 * max(math.ulp(max(abs(a), abs(b))), math.sqrt(sys.float_info.min)):
        raise grid[name].error(
            f"nodes {step:g} apart are too close for floating point here; shift or rescale {name}."
        )
    if points < _FEWEST_NODES:
        raise grid.error(f"{points} nodes are too few; choose a smaller d{name} or more points.")
    return Axis(name, a, step, points, (Boundary({}), Boundary({})) if bounded else None)


def _interval(x: Entry) -> tuple[float, float]:
    if not isinstance(x.value, list) or len(x.value) != 2:
        problem = "expected the two ends of the interval, as in [-40, 40]."
        if isinstance(x.value, list) and len(x.value) > 2:
            problem += " Write decimals with a point, not a decimal comma."
        raise x.error(problem)
    a, b = (x.holding(end).number() for end in x.value)
    if not 0 < b - a < math.sqrt(sys.float_info.max):
        raise x.error(f"[{a:g}, {b:g}] is not a finite interval with the smaller end first.")
    return a, b


def divisions(step: Entry, length: float, whole: str, unit: str, limit: int, extra: int = 0) -> int:
    """How many `unit` a step size gives: its divisions of `length`, and `extra` more."""
    name, size = step.path[-1], step.positive()
    ratio = length / size
    if ratio + extra > limit + 0.5:
        raise step.error(
            f"this gives {ratio:.3g} {unit}, past the limit of {limit:,}; choose a larger {name}."
        )
    if count := whole_ratio(length, size):
        return count + extra
    offers = [
        f"{name}: {length / count:.15g} ({unit}: {count + extra})" for count in neighbours(ratio)
    ]
    raise step.error(
        f"{size:.15g} does not divide the {whole} of {length:.15g}; it goes in {ratio:.12g} "
        f"times. The nearest that do: {' or '.join(offers)}."
    )


def neighbours(ratio: float) -> list[int]:
    """The positive whole numbers on either side of `ratio`."""
    return sorted({max(1, math.floor(ratio)), max(1, math.ceil(ratio))})


def with_jumps(
    entry: Entry, data: Entry, given: Mapping[Jet, Array], model: Model, grid: Grid, has_exact: bool
) -> Grid:
    """The grid with the jumps that the key `entry` states, or else that the data have.

    A linear equation makes sense with discontinuous data, such as a square wave. So there the
    data alone decide nothing, unless they are those of an exact solution.
    `data` is the key that gives them, and `given` their values at the nodes.
    """
    if grid.boundaries or grid.dimensions > 1:
        if entry:
            raise entry.error(
                "this is for a periodic grid in one dimension; remove it, or grid.boundary."
            )
        return grid
    jumps: dict[str, float] = {}
    if entry.is_mapping:
        jumps = _stated(entry.keys(model.pde.fields, kind="field"), model)
    elif entry.flag() if entry else has_exact or not is_linear(model.pde):
        fields = {name: given[Jet(name)] for name in model.pde.fields if Jet(name) in given}
        jumps = detect_jumps(model, fields)
    computed = {name for name in model.pde.auxiliary if Jet(name) not in given}
    jumps = {name: jump for name, jump in jumps.items() if name not in computed}
    if potentials := potential_jumps(model, grid, given):
        jumps |= potentials
        if not is_invariant(model, model.pde.equations, jumps):
            cause, cure = _cause_and_cure(model, grid, potentials)
            raise data.error(f"a periodic grid cannot carry these data, since {cause}. {cure}.")
    if not jumps:
        return grid
    return replace(grid, jumps=tuple(jumps.get(name, 0.0) for name in model.pde.fields))


def jump_settings(entry: Entry, model: Model, grid: Grid) -> dict[str, object]:
    """The key that gives these jumps again on any grid, if it is needed."""
    if grid.jumps or entry:
        return {"jumps": model.jumps_on(grid)}
    return {}


def laws_not_kept(model: Model, pde: Pde, grid: Grid) -> tuple[str, ...]:
    """The laws that the jumps break; or all, if their densities cancel across a radial axis."""
    is_cancelled = grid.is_periodic and grid.axes[0].crossing
    return tuple(pde.laws if is_cancelled else laws_broken_by_jumps(model, pde, grid))


def why_laws_break(names: Collection[str], pde: Pde, model: Model, grid: Grid) -> str:
    """Why the jumps keep some of these laws from being conserved, with the cure; or ""."""
    changing = laws_broken_by_jumps(model, pde, grid)
    broken = [name for name in names if name in changing]
    if not broken:
        return ""
    cause, cure = _cause_and_cure(model, grid, model.jumps_on(grid))
    return (
        f"{' and '.join(broken)} cannot be conserved on this periodic grid, since {cause}, and so "
        f"the flux differs at its two ends. {cure}."
    )


def _stated(entry: Entry, model: Model) -> dict[str, float]:
    jumps = {name: jump for name in entry.value if (jump := entry[name].number(model.constants))}
    if jumps and not is_invariant(model, model.pde.equations, jumps):
        raise entry.error(
            "the equation changes when the fields are shifted by these constants. Give exact "
            "values, such as 2*pi, or set grid.boundary."
        )
    return jumps


def _cause_and_cure(model: Model, grid: Grid, jumps: Mapping[str, float]) -> tuple[str, str]:
    for name, jump in jumps.items():
        if name in model.pde.auxiliary:
            rate, mean = written_name(model, model.data[name]), jump / grid.period
            return (
                f"{rate} has the mean {mean:.12g}, which makes the field {name} with {name}_x = "
                f"{rate} gain {jump:.4g} over a period",
                f"Subtract the mean from {rate}, or set grid.boundary",
            )
    name, jump = next(iter(jumps.items()))
    return f"{name} gains {jump:.4g} over a period", "Set grid.boundary"
