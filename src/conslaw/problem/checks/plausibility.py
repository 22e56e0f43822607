"""What is suspect about data that can be run: the grounds for warnings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.grid.axes import END_NAMES, Grid
from conslaw.grid.boundaries import SIDES, Boundary
from conslaw.problem.data.given_functions import BoundaryValue
from conslaw.problem.data.jumps import detect_jumps, is_discontinuous
from conslaw.problem.data.solution import Solution
from conslaw.problem.model import Model
from conslaw.problem.times import RunTimes

#: A discrepancy below this fraction of the data's height goes without remark.
_NEGLIGIBLE = 1e-3
#: A boundary value may set data at rest in motion by this fraction of its largest size.
_JOLT = 0.25
#: Data below this fraction of the wave that is sent in count as a state of rest.
_FORERUNNER = 1e-8
#: On several axes, a solution is compared with the boundaries at so many times.
_MOST_TIMES = 17


def data_doubts(data: Array, model: Model, grid: Grid, timing: RunTimes) -> Iterator[str]:
    """What is suspect about initial data of shape (fields, *grid.shape).

    Auxiliary fields are left out of the comparisons, since their units are not the others'.
    """
    fields = dict(zip(model.pde.fields, data, strict=True))
    written = {name: fields[name] for name in model.pde.written_fields}
    is_at_rest = not any(values.any() for values in written.values())
    judged = fields if is_at_rest else written
    height = max(np.abs(values).max() for values in judged.values())
    yield from _disagreements(fields, grid, timing, height)
    if height == 0:
        return
    yield from _discontinuity(judged, model, grid, height)


def unused_axis(model: Model, grid: Grid) -> str | None:
    """A doubt if nothing couples the nodes along y or z, as in a built-in equation of one axis."""
    variables = set().union(*map(jets.field_jets, model.pde.equations))
    for axis in () if model.pde.is_nonlocal else grid.axes[1:]:
        if not any(variable.along(axis.name) for variable in variables):
            return (
                f"the equation has no derivative in {axis.name}, so each value of {axis.name} "
                "evolves by itself. If that is not meant, write the equation out, as with "
                "laplacian(u)."
            )
    return None


def is_forerunner(data: Array, final: Array, grid: Grid) -> bool:
    """Whether data are only the tail of a wave that comes in at a boundary and ends as `final`."""
    return bool(grid.boundaries and np.abs(data).max() < _FORERUNNER * np.abs(final).max())


def coefficient_doubt(data: Array, model: Model, grid: Grid, timing: RunTimes) -> str | None:
    """A coefficient that jumps between the periodic ends, if that matters to these data.

    It matters if an equation jumps there when its fields are held constant: at 0 if the data are
    negligible at the ends, and otherwise at random values. So x^2 on [-a, a] does not.
    """
    if not grid.is_periodic or not model.known_functions:
        return None
    written = data[: len(model.pde.written_fields)]
    ends = [np.abs(written.take([0, -1], axis)).max() for axis in range(1, written.ndim)]
    is_negligible = max(ends) <= _NEGLIGIBLE * np.abs(written).max()
    generator = np.random.default_rng(0)
    for time in np.linspace(timing.start, timing.end, 4):
        for equation in model.pde.equations:
            state = dict.fromkeys(sorted(jets.field_jets(equation)), 0.0)
            if not is_negligible:
                state = {variable: generator.uniform(0.5, 1.5) for variable in state}
            values = model.evaluate(equation, grid.coordinates(), time, state.__getitem__)
            if np.isfinite(values).all() and _broken_line(values, grid) is not None:
                return _jumping_coefficient(model, grid, time)
    return None


def differ(first: Array, second: Array) -> bool:
    """Whether two sets of data differ by more than goes without remark."""
    return bool(np.abs(first - second).max() > _NEGLIGIBLE * np.abs([first, second]).max())


def boundary_conflict(solution: Solution, model: Model, grid: Grid, timing: RunTimes) -> str | None:
    """How the solution first breaks the boundary conditions, if it does."""
    solution, times = solution.lenient(), timing.sampled()
    nodes = grid.coordinates()
    height = max(np.abs(solution(nodes, time)).max() for time in (timing.start, timing.end))
    misfits = {}
    if grid.dimensions > 1:
        times = np.linspace(timing.start, timing.end, _MOST_TIMES)
    elif grid.boundaries:
        for side, boundary, x in zip(SIDES, grid.boundaries, grid.ends, strict=True):
            misfits[f"the {side} boundary"] = _misfit(solution, boundary, x, grid, times)
    for number, axis in enumerate(grid.axes):
        if not axis.boundaries:
            seam = grid.along(number, axis.start + axis.spacing * np.arange(-2, 2))
            here = {name: at[..., None] for name, at in (nodes | {axis.name: seam}).items()}
            there = here | {axis.name: here[axis.name] + axis.period}
            gains = (solution(there, times) - solution(here, times)).T
            misfit = np.abs(gains - expected_gains(solution, model, grid)).reshape(len(times), -1)
            place = "the periodic boundary" + (f" in {axis.name}" if grid.dimensions > 1 else "")
            misfits[place] = misfit.max(axis=1)
    for place, misfit in misfits.items():
        if (late := times[misfit > _NEGLIGIBLE * height]).size:
            return f"it does not fit {place} from t = {late[0]:.4g}"
    return None


def expected_gains(solution: Solution, model: Model, grid: Grid) -> Array:
    """What each of the solution's quantities should gain over one period."""
    jumps = {Jet(name): jump for name, jump in model.jumps_on(grid).items()}
    return np.array([jumps.get(quantity, 0.0) for quantity in solution.formulas])


def _broken_line(values: Array, grid: Grid) -> Array | None:
    """A line of the values that jumps between its periodic ends, if one does."""
    height = np.ptp(values) + _NEGLIGIBLE * np.abs(values).max()
    lines = (line for _, line in _widest_seams(values, grid))
    return next((line for line in lines if is_discontinuous(line, height)), None)


def _jumping_coefficient(model: Model, grid: Grid, time: float) -> str:
    culprit = "a coefficient's derivative is not periodic: it jumps"
    for known in model.known_functions:
        values = _broken_line(model.known_function(known)(grid.coordinates(), time), grid)
        if values is not None:
            name = model.pde.variables.to_written(known)
            culprit = (
                f"the coefficient {name} is not periodic: it jumps from {values[-1]:.3g} to "
                f"{values[0]:.3g}"
            )
    return (
        f"{culprit} between the last node and the first, where it acts on the solution. Make it "
        "periodic, or set grid.boundary."
    )


def _disagreements(
    fields: dict[str, Array], grid: Grid, timing: RunTimes, height: float
) -> Iterator[str]:
    """Each Dirichlet value that the data miss. For data at rest, the values set the scale."""
    times = timing.sampled()[:: 1 if grid.dimensions == 1 else _MOST_TIMES, None]
    for side, boundary, nodes in _faces(grid):
        for (name, order), condition in boundary.conditions.items():
            values = fields[name].ravel()[nodes]
            places = [grid.places_of(nodes)] if isinstance(condition, BoundaryValue) else []
            held = condition(times, *places) + np.zeros(len(nodes))
            worst = np.abs(values - held[0]).argmax()
            slack = _NEGLIGIBLE * height or _JOLT * np.abs(held).max()
            if order == 0 and abs(values[worst] - held[0, worst]) > slack:
                yield (
                    f"{name} is {values[worst]:.4g} at the {side} boundary, which holds it at "
                    f"{held[0, worst]:.4g}. Make them agree, or the run starts with a jump."
                )


def _faces(grid: Grid) -> Iterator[tuple[str, Boundary, Any]]:
    """For each end that has a boundary: its name, that boundary, and the numbers of its nodes."""
    numbers = np.arange(grid.points).reshape(grid.shape)
    for number, axis in enumerate(grid.axes):
        for side, boundary in enumerate(axis.boundaries or ()):
            yield END_NAMES[axis.name][side], boundary, numbers.take([-side], -1 - number).ravel()


def _discontinuity(
    fields: dict[str, Array], model: Model, grid: Grid, height: float
) -> Iterator[str]:
    jumps = model.jumps_on(grid)
    for name, values in fields.items():
        for axis, line in _widest_seams(values, grid):
            if is_discontinuous(line, height, jumps.get(name, 0.0)):
                cure = f"Widen grid.{axis}, make it a whole number of periods"
                cure += ", or set grid.boundary."
                if grid.dimensions == 1 and not grid.jumps and name in detect_jumps(model, fields):
                    cure += " If it is periodic up to a constant, set grid.jumps: true."
                yield (
                    f"{name} jumps across the periodic boundary, from {line[-1]:.3g} at the last "
                    f"node to {line[0]:.3g} at the first. {cure}"
                )
                return


def _widest_seams(values: Array, grid: Grid) -> Iterator[tuple[str, Array]]:
    """For each periodic axis, its name and the line of values whose two ends join worst."""
    for number, axis in enumerate(grid.axes):
        if not axis.boundaries:
            lines = np.swapaxes(values, -1, -1 - number).reshape(-1, axis.points)
            bends = np.abs(np.diff(lines[:, [-2, -1, 0, 1]], 3))
            yield axis.name, lines[bends.argmax()]


def _misfit(solution: Solution, boundary: Boundary, x: float, grid: Grid, times: Array) -> Array:
    """At each time, how far the solution is from the conditions at one end."""
    inward, reach = (1 if x == grid.start else -1), grid.dx * max(1, grid.points // 100)
    misfit = np.zeros_like(times) + boundary.misfit(
        lambda d: solution(x + inward * d, times), reach
    )
    for (name, order), condition in boundary.conditions.items():
        if order == 0 and Jet(name) in solution.formulas:
            values = solution.formulas[Jet(name)](x, times)
            misfit = np.maximum(misfit, np.abs(values - condition(times)))
    return misfit
