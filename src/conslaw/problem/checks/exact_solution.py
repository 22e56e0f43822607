"""Whether formulas solve a PDE, judged by difference quotients, and fit the grid's boundaries."""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.algebra.weights import difference_weights
from conslaw.arrays import Array
from conslaw.grid.axes import Face, Grid
from conslaw.pde.structure import jets_of
from conslaw.problem.data.given_functions import Solution
from conslaw.problem.model import Model
from conslaw.problem.times import RunTimes

#: The residual, relative to the PDE's terms, that difference quotients of a solution come under.
_SOLVED = 1e-4
#: The same with a multiplier, where tails that a period cuts off count too.
_NEARLY = 5e-3
_LEAST_REACH_X, _REACH_T, _PROBES = 5, 2, 12
#: About so many nodes are searched for the places where the formulas vary most.
_MOST_NODES = 4096
#: A misfit below this share of the solution's height goes without remark.
_NEGLIGIBLE = 1e-3
#: On several axes, the solution is compared with the boundaries at so many times.
_MOST_TIMES = 17


def solves(solution: Solution, model: Model, grid: Grid, timing: RunTimes) -> bool:
    """Whether the formulas satisfy the PDE where they vary most.

    No one pair of increments suits every formula, so a solution is one that passes with any. An
    equation that needs a field which the formulas leave out is not tested.
    """
    fields = {key: formula for key, formula in solution.formulas.items() if not key.time}
    solution = Solution(fields).lenient()
    equations = list(_testable(model, solution))
    time = timing.start + timing.dt / 3
    if model.pde.is_nonlocal:
        return not grid.is_periodic or _solves_on_nodes(equations, model, solution, grid, timing)
    stride = max(1, round((grid.points // _MOST_NODES) ** (1 / grid.dimensions)))
    thinned = (slice(None, None, stride),) * grid.dimensions
    numbers = np.arange(grid.points).reshape(grid.shape)[thinned]
    values = solution(grid.places_of(numbers), time)
    changes = (np.abs(np.gradient(values, axis=axis)) for axis in range(1, values.ndim))
    variation = np.sum([change.max(axis=0) for change in changes], axis=0).ravel()
    order = np.argsort(-variation, kind="stable")
    active = order[: max(1, np.count_nonzero(variation > variation.max() / 10))]
    probes = grid.places_of(numbers.ravel()[active[:: math.ceil(active.size / _PROBES)]])
    probes = {axis.name: probes[axis.name] + 0.318 * axis.spacing for axis in grid.axes}
    spacings = [
        {axis.name: axis.spacing * stride * 3.0**power for axis in grid.axes}
        for power in (0, 1, -1, 2, -2, 3, -3, 4, -4)
    ]
    durations = timing.dt * 10.0 ** np.array([-2, -1, -3, 0, -4, 1, -5, 2, -6])
    with np.errstate(all="ignore"):
        return not equations or any(
            _residual(equations, model, solution, probes, time + _REACH_T * k, h, k) < _SOLVED
            for k, h in itertools.product(durations, spacings)
        )


def _solves_on_nodes(
    equations: list[Polynomial[Jet]], model: Model, solution: Solution, grid: Grid, timing: RunTimes
) -> bool:
    """A multiplier needs the whole period, on which a solution for the whole line nearly holds."""
    along_t = np.arange(-_REACH_T, _REACH_T + 1.0)

    def is_solved(nodes: Grid, k: float) -> bool:
        times = timing.start + k * (along_t + _REACH_T)
        frames = [solution.by_quantity(solution(nodes.coordinates(), t)) for t in times]

        def value_of(variable: Jet) -> Array:
            written = model.in_written_fields(variable)
            values = np.stack([frame[Jet(written.quantity)] for frame in frames], axis=-1)
            rate = values @ difference_weights(along_t, written.time) / k**written.time
            return nodes.differentiate(rate, written.orders)

        every = (model.evaluate_terms(p, nodes, times[_REACH_T], value_of) for p in equations)
        return all(np.abs(t.sum(axis=0)).max() <= _NEARLY * np.abs(t).max() for t in every)

    grids = (grid.refined(factor) for factor in ((1, 4) if grid.dimensions == 1 else (1, 2)))
    return any(is_solved(nodes, timing.dt * share) for nodes in grids for share in (1e-2, 1e-4))


def _testable(model: Model, solution: Solution) -> Iterator[Polynomial[Jet]]:
    """The equations whose terms follow from the solution, if need be after one derivative in x."""
    is_known = partial(model.follows_from, solution)
    for equation in (*model.pde.equations, *model.pde.constraints):
        if all(map(is_known, jets.field_jets(equation))):
            yield equation
        elif all(map(is_known, jets.field_jets(differentiated := jets.Dx(equation)))):
            yield differentiated


def _residual(
    equations: list[Polynomial[Jet]],
    model: Model,
    solution: Solution,
    probes: Mapping[str, Array],
    t: float,
    h: Mapping[str, float],
    k: float,
) -> float:
    """The residual relative to the terms, with the increments h along each axis and k in t."""
    written = {variable: model.in_written_fields(variable) for variable in jets_of(*equations)}
    reach = max(_LEAST_REACH_X, max(variable.space for variable in written.values()) // 2 + 3)
    along_x, along_t = np.arange(-reach, reach + 1.0), np.arange(-_REACH_T, _REACH_T + 1.0)
    *offsets, along_time = np.ix_(*[along_x] * len(h), along_t)
    places = {
        axis: probes[axis].reshape(-1, *[1] * (len(h) + 1)) + h[axis] * offset
        for axis, offset in zip(h, offsets, strict=True)
    }
    samples = solution.by_quantity(solution(places, t + k * along_time))
    values = {}
    for variable, derivative in written.items():
        sampled = samples[Jet(derivative.quantity)]
        centre = sampled[..., _REACH_T].reshape(len(sampled), -1)[:, len(along_x) ** len(h) // 2]
        # Less the centre, so that the derivatives of a constant are exactly zero.
        quotient = (sampled.T - centre).T @ difference_weights(along_t, derivative.time)
        for axis in reversed(list(h)):
            order = derivative.along(axis)
            quotient = quotient @ difference_weights(along_x, order) / h[axis] ** order
        values[variable] = quotient / k**derivative.time if derivative.letters else centre

    size, residual = 0.0, np.zeros_like(probes["x"])
    for equation in equations:
        terms = model.evaluate_terms(equation, probes, t, values.__getitem__)
        size = np.maximum(size, np.abs(terms).max())
        residual = np.maximum(residual, np.abs(terms.sum(axis=0)))
    # Most probes must agree, not all, as a weak solution may have a corner under one of them.
    return 0.0 if size == 0 else float(np.sort(residual)[3 * (residual.size - 1) // 4] / size)


def differ(first: Array, second: Array) -> bool:
    """Whether two sets of data differ by more than goes without remark."""
    return bool(np.abs(first - second).max() > _NEGLIGIBLE * np.abs([first, second]).max())


def boundary_conflict(solution: Solution, model: Model, grid: Grid, timing: RunTimes) -> str | None:
    """How the solution first breaks the boundary conditions, if it does."""
    solution, times = solution.lenient(), timing.sampled()
    nodes = grid.coordinates()
    height = max(np.abs(solution(nodes, time)).max() for time in (timing.start, timing.end))
    if grid.dimensions > 1:
        times = np.linspace(timing.start, timing.end, _MOST_TIMES)
    misfits = {f"the {f.name} boundary": _misfit(solution, f, grid, times) for f in grid.faces}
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


def _misfit(solution: Solution, face: Face, grid: Grid, times: Array) -> Array:
    """At each time, how far the solution is from what one boundary asks."""
    axis, places = face.axis, grid.places_of(grid.layer(face)[:, None])

    def inside(distance: float) -> Array:
        x = face.position + (-distance if face.side else distance)
        return solution(places | {axis.name: np.asarray(x)}, times)

    misfit = np.zeros((len(places["x"]), len(times)))
    # On several axes a table is too coarse to be continued past the end.
    if grid.dimensions == 1 or not solution.is_tabulated:
        misfit += face.boundary.misfit(inside, axis.spacing * max(1, axis.points // 100))
    for (name, order), condition in face.boundary.conditions.items():
        if order == 0 and Jet(name) in solution.formulas:
            values = solution.formulas[Jet(name)](places, times)
            misfit = np.maximum(misfit, np.abs(values - condition(times, places)))
    return np.asarray(np.fmax.reduce(misfit))
