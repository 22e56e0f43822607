"""Whether formulas solve a PDE, judged by difference quotients."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.algebra.weights import difference_weights
from conslaw.arrays import Array
from conslaw.grid.axes import Grid
from conslaw.problem.data.solution import Solution
from conslaw.problem.model import Model
from conslaw.problem.times import RunTimes

#: The residual, relative to the PDE's terms, that difference quotients of a solution come under.
_SOLVED = 1e-4
_LEAST_REACH_X, _REACH_T, _PROBES = 5, 2, 12


def solves(solution: Solution, model: Model, grid: Grid, timing: RunTimes) -> bool:
    """Whether the formulas satisfy the PDE where they vary most.

    No one pair of increments suits every formula, so a solution is one that passes with any.

    Parameters
    ----------
    solution
        The formulas. An equation that needs a field which they leave out is not tested.
    model, grid, timing
        The PDE, and where and when the solution is wanted.
    """
    fields = {key: formula for key, formula in solution.formulas.items() if not key.time}
    solution = Solution(fields).lenient()
    equations = list(_testable(model, solution))
    time = timing.start + timing.dt / 3
    nodes = grid.x[:: max(1, grid.points // 4096)]
    activity = np.abs(np.diff(solution(nodes, time))).max(axis=0)
    order = np.argsort(-activity, kind="stable")
    lively = order[: max(1, np.count_nonzero(activity > activity.max() / 10))]
    x = nodes[lively[:: math.ceil(lively.size / _PROBES)]] + 0.318 * grid.dx
    spacings = (nodes[1] - nodes[0]) * 3.0 ** np.array([0, 1, -1, 2, -2, 3, -3, 4, -4])
    durations = timing.dt * 10.0 ** np.array([-2, -1, -3, 0, -4, 1, -5, 2, -6])
    with np.errstate(all="ignore"):
        return not equations or any(
            _residual(equations, model, solution, x, time + _REACH_T * k, h, k) < _SOLVED
            for k, h in itertools.product(durations, spacings)
        )


def _testable(model: Model, solution: Solution) -> Iterator[Polynomial[Jet]]:
    """The equations whose terms follow from the solution, if need be after one derivative in x."""

    def is_known(variable: Jet) -> bool:
        written = model.in_written_fields(variable)
        name, space = written.quantity, written.x
        return space >= 0 and Jet(name) in solution.formulas

    for equation in (*model.pde.equations, *model.pde.constraints):
        if all(map(is_known, jets.field_jets(equation))):
            yield equation
        elif all(map(is_known, jets.field_jets(differentiated := jets.Dx(equation)))):
            yield differentiated


def _residual(
    equations: list[Polynomial[Jet]],
    model: Model,
    solution: Solution,
    x: Array,
    t: float,
    h: float,
    k: float,
) -> float:
    """The residual relative to the terms, with the increments h in x and k in t."""
    variables = set().union(*map(jets.field_jets, equations))
    written = {variable: model.in_written_fields(variable) for variable in variables}
    reach = max(_LEAST_REACH_X, max(variable.space for variable in written.values()) // 2 + 3)
    along_x, along_t = np.arange(-reach, reach + 1.0), np.arange(-_REACH_T, _REACH_T + 1.0)
    samples = solution.by_quantity(
        solution(x[:, None, None] + h * along_x[:, None], t + k * along_t)
    )
    values = {}
    for variable, derivative in written.items():
        name, i, j = derivative.quantity, derivative.x, derivative.time
        # Less the centre, so that the derivatives of a constant are exactly zero.
        centre = samples[Jet(name)][:, reach, _REACH_T]
        changes = samples[Jet(name)] - centre[:, None, None]
        quotient = changes @ difference_weights(along_t, j) @ difference_weights(along_x, i)
        values[variable] = quotient / h**i / k**j if i or j else centre

    size, residual = 0.0, np.zeros_like(x)
    for equation in equations:
        terms = model.evaluate_terms(equation, x, t, values.__getitem__)
        size = np.maximum(size, np.abs(terms).max())
        residual = np.maximum(residual, np.abs(terms.sum(axis=0)))
    # Most probes must agree, not all, as a weak solution may have a corner under one of them.
    return 0.0 if size == 0 else float(np.sort(residual)[3 * (x.size - 1) // 4] / size)
