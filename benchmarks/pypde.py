"""py-pde on table 3's problem. It has no way to invert BBM's 1 - ∂xx, so that is left out.

`python -m benchmarks.pypde POINTS` is the whole script that a user of py-pde would run.
"""

import math
import sys
import time

import numpy as np

from benchmarks.search import Trial
from benchmarks.waves import NLS


def cheapest_run(target: float) -> Trial:
    """The best run of its compiled RK4 within `target`, timed without the compilation.

    Its differences are of second order, and the error at any stable step is that of the grid.
    So the best run has the coarsest grid that suffices, and the longest step that is stable.
    """
    probe = _solve(1000)
    return _solve(math.ceil(probe.points * math.sqrt(probe.error / target) * 1.005))


def _solve(points: int) -> Trial:
    import pde

    grid = pde.CartesianGrid([(-NLS.half_length, NLS.half_length)], points, periodic=True)
    (x,), (dx,) = grid.axes_coords, grid.discretization
    # RK4 is stable up to 2√2 along the imaginary axis, and the fastest mode has ω = 4/dx².
    steps = math.ceil(NLS.end * 4 / dx**2 / 2.82)
    field = pde.ScalarField(grid, NLS.exact(x, 0), dtype=complex)
    equation = pde.PDE({"psi": "I*(laplace(psi) + psi**2*conjugate(psi))"})
    solver = pde.RungeKuttaSolver(equation, backend="numba", adaptive=False)
    advance = solver.make_stepper(field, NLS.end / steps)
    first = advance(field, 0.0, NLS.end / steps)  # This compiles.
    started = time.thread_time()
    advance(field, first, float(NLS.end))
    seconds, exact = time.thread_time() - started, NLS.exact(x, NLS.end)
    error = np.linalg.norm(field.data - exact) / np.linalg.norm(exact)
    return Trial(seconds, float(error), points, steps)


if __name__ == "__main__":
    _solve(int(sys.argv[1]))
