"""Checks that data suit their grid, and that a formula solves the problem it is meant for."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from conslaw.algebra.polynomial import Term
from conslaw.algebra.weights import difference_weights
from conslaw.arrays import Array
from conslaw.pde.pde import Pde
from conslaw.problem.experiment import SIDES, Boundary, Grid
from conslaw.problem.solution import Solution
from conslaw.problem.times import Timing

#: A discrepancy below this fraction of the data's height goes without remark.
_NEGLIGIBLE = 1e-3
#: A second difference above this fraction of the data's range: under six nodes a wavelength.
_ROUGH = 0.5
#: The residual, relative to the PDE's terms, that difference quotients of a solution come under.
_SOLVED = 1e-4
_REACH_X, _REACH_T, _PROBES = 5, 2, 12


def data_doubts(data: Array, grid: Grid, fields: tuple[str, ...], start: float) -> Iterator[str]:
    """What is suspect about initial data of shape (fields, points)."""
    height = np.abs(data).max()
    if height == 0:
        return
    for field, values, scaled in zip(fields, data, data / height, strict=True):
        if not grid.boundaries and _jumps_at_seam(scaled):
            yield (
                f"{field} jumps across the periodic seam, from {values[-1]:.3g} at the last node "
                f"to {values[0]:.3g} at the first. Widen grid.x, make it a whole number of "
                "periods, or set grid.boundary."
            )
            break
    bends = np.abs(np.diff(data / height, 2)).max(axis=0, initial=0)
    if bends.size and bends.max() > _ROUGH * np.ptp(data / height, axis=1).max() + _NEGLIGIBLE:
        yield (
            f"the data are under-resolved: near x = {grid.x[bends.argmax() + 1]:.4g} they change "
            "abruptly from node to node. Choose a smaller dx, or smooth them."
        )
    for side, wall, end in zip(SIDES, grid.boundaries or (), (0, -1), strict=False):
        for (field, order), condition in wall.conditions.items():
            value, held = data[fields.index(field), end], condition(np.array([start]))[0]
            if order == 0 and abs(value - held) > _NEGLIGIBLE * height:
                yield (
                    f"{field} is {value:.4g} at the {side} wall, which holds it at {held:.4g}. "
                    "Make them agree, or the run starts with a jump."
                )


def differ(first: Array, second: Array) -> bool:
    return bool(np.abs(first - second).max() > _NEGLIGIBLE * np.abs([first, second]).max())


def boundary_conflict(
    solution: Solution, grid: Grid, timing: Timing, fields: tuple[str, ...]
) -> str | None:
    """How the solution first breaks the boundary conditions, if it does."""
    times = timing.sampled()
    height = max(np.abs(solution(grid.x, time)).max() for time in (timing.start, timing.end))
    if grid.boundaries:
        misfits = {
            f"the {side} wall": _wall_misfit(solution, wall, x, grid, times, fields)
            for side, wall, x in zip(SIDES, grid.boundaries, grid.ends, strict=True)
        }
    else:
        x = grid.start + grid.dx * np.arange(-2, 2)[:, None]
        jumps = solution(x + grid.points * grid.dx, times) - solution(x, times)
        misfits = {"the periodic seam": np.abs(jumps).max(axis=(0, 1))}
    for place, misfit in misfits.items():
        if (late := times[misfit > _NEGLIGIBLE * height]).size:
            return f"it does not fit {place} from t = {late[0]:.4g}"
    return None


def solves(
    solution: Solution, pde: Pde, constants: Mapping[str, float], grid: Grid, timing: Timing
) -> bool:
    """Whether the formulas satisfy the PDE where they are largest, by difference quotients.

    No one pair of increments suits every formula, so a solution is one that passes with any.
    """
    time = timing.start + timing.dt / 3
    nodes = grid.x[:: max(1, grid.points // 4096)]
    activity = np.abs(np.diff(solution(nodes, time))).max(axis=0)
    order = np.argsort(-activity, kind="stable")
    lively = order[: max(1, np.count_nonzero(activity > activity.max() / 10))]
    x = nodes[lively[:: math.ceil(lively.size / _PROBES)]] + 0.318 * grid.dx
    spacings = (nodes[1] - nodes[0]) * 3.0 ** np.array([0, 1, -1, 2, -2, 3, -3, 4, -4])
    durations = timing.dt * 10.0 ** np.array([-2, -1, -3, 0, -4, 1, -5, 2, -6])
    with np.errstate(all="ignore"):
        return any(
            _residual(solution, pde, constants, x, time + _REACH_T * k, h, k) < _SOLVED
            for k, h in itertools.product(durations, spacings)
        )


def _jumps_at_seam(values: Array) -> bool:
    """Whether the step across the seam is both larger and rougher than those on either side."""
    before, after = values[-6:], values[:6]
    steps = np.diff([*before[-2:], *after[:2]])
    roughness = np.abs(np.diff([before, after], 3)).max(initial=0)
    is_rough = abs(np.diff(steps, 2)[0]) > max(2 * _NEGLIGIBLE, 3 * roughness)
    return bool(is_rough and abs(steps[1]) > 1.5 * np.abs(steps[::2]).max())


def _wall_misfit(
    solution: Solution, wall: Boundary, x: float, grid: Grid, times: Array, fields: tuple[str, ...]
) -> Array:
    if wall.exact:
        return np.zeros_like(times)
    if wall.reflects:
        # A mirror image is odd or even, so the solution must be one of these about the wall.
        reach = grid.dx * max(1, grid.points // 100)
        near, far = solution(x + reach, times), solution(x - reach, times)
        mirrored = np.minimum(np.abs(near - far), np.abs(near + far))
        return np.asarray(mirrored.max(axis=0))
    values = dict(zip(fields, solution(x, times), strict=True))
    misfits = [
        np.abs(values[field] - condition(times))
        for (field, order), condition in wall.conditions.items()
        if order == 0
    ]
    return np.asarray(np.max([np.zeros_like(times), *misfits], axis=0))


def _residual(
    solution: Solution,
    pde: Pde,
    constants: Mapping[str, float],
    x: Array,
    t: float,
    h: float,
    k: float,
) -> float:
    along_x, along_t = (np.arange(-reach, reach + 1.0) for reach in (_REACH_X, _REACH_T))
    samples = solution(x[:, None, None] + h * along_x[:, None], t + k * along_t)
    # Less the centre, so that the derivatives of a constant are exactly zero.
    centre = samples[:, :, _REACH_X, _REACH_T]
    changes = samples - centre[:, :, None, None]

    def value(term: Term) -> Array:
        factor = float(term.coefficient) * math.prod(
            np.float64(constants[name]) ** power for name, power in term.symbols
        )
        product = np.full_like(x, factor)
        for field, i, j in term.variables:
            index = pde.fields.index(field)
            in_t, in_x = difference_weights(along_t, j), difference_weights(along_x, i)
            quotient = changes[index] @ in_t @ in_x / h**i / k**j
            product *= quotient if i or j else centre[index]
        return product

    terms = [np.array([value(term) for term in equation]) for equation in pde.equations]
    size = max(np.abs(rows).max() for rows in terms)
    residual = np.max([np.abs(rows.sum(axis=0)) for rows in terms], axis=0)
    # Most probes must agree, not all, as a weak solution may have a corner under one of them.
    return 0.0 if size == 0 else float(np.sort(residual)[3 * (x.size - 1) // 4] / size)
