"""py-pde on table 3's problem. It has no way to invert BBM's 1 - ∂xx, so that is left out.

`python -m benchmarks.pypde POINTS STEPS` is the whole script that a user of py-pde would run.
"""

import math
import sys
from collections.abc import Callable

import numpy as np

from benchmarks.measuring import timed
from benchmarks.search import Trial
from benchmarks.waves import NLS


def cheapest_runs(target: float) -> dict[str, Trial]:
    """For each of its solvers, the best run within `target`, timed after compilation.

    Its differences are of second order, and the error at any stable step is that of the grid.
    So the best run has the coarsest grid that suffices, and the longest step that is stable.
    """
    probe = _trial("runge-kutta", 1000, _stable_steps(1000))
    points = math.ceil(1000 * math.sqrt(probe.error / target) * 1.005)
    return {
        "RK4": _trial("runge-kutta", points, _stable_steps(points)),
        "SciPy's DOP853": _trial("scipy", points, 1, method="DOP853", rtol=target, atol=target**2),
    }


def _stable_steps(points: int) -> int:
    """RK4 is stable up to 2√2 along the imaginary axis, and the fastest mode has ω = 4/dx²."""
    return math.ceil(NLS.end * 4 * (points / (2 * NLS.half_length)) ** 2 / 2.82)


def _prepare(
    solver: str, points: int, steps: int, **options: object
) -> tuple[Callable[[float], object], Callable[[], float]]:
    """A function that solves up to a time, and one that gives the error at the end."""
    import pde

    grid = pde.CartesianGrid([(-NLS.half_length, NLS.half_length)], points, periodic=True)
    x = grid.axes_coords[0]
    field = pde.ScalarField(grid, NLS.exact(x, 0), dtype=complex)
    equation = pde.PDE({"psi": "I*(laplace(psi) + (re(psi)**2 + im(psi)**2)*psi)"})
    method = pde.solvers.base.SolverBase.from_name(solver, equation, backend="numba", **options)
    stepper = method.make_stepper(field, NLS.end / steps if steps > 1 else None)

    def solve(end: float) -> object:
        field.data = NLS.exact(x, 0)
        return stepper(field, 0.0, end)

    def error() -> float:
        exact = NLS.exact(x, NLS.end)
        return float(np.linalg.norm(field.data - exact) / np.linalg.norm(exact))

    return solve, error


def _trial(solver: str, points: int, steps: int, **options: object) -> Trial:
    solve, error = _prepare(solver, points, steps, **options)
    solve(1e-4)  # compiles
    return Trial(timed(lambda: solve(float(NLS.end))), error(), points, steps)


if __name__ == "__main__":
    _prepare("runge-kutta", *map(int, sys.argv[1:]))[0](float(NLS.end))
