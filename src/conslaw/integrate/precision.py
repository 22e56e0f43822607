"""Choosing the band solver with which a run starts each step.

Factors in single precision take half the time, and cost no accuracy, since the residual and the
test for convergence stay in double. They do cost iterations unless the matrix is well conditioned.
"""

import numpy as np

from conslaw.codegen.interface import LANES, Reals, Shape, Work
from conslaw.codegen.program import Program
from conslaw.integrate.layout import Layout

#: An error that slows Newton's method less than holding the Jacobian fixed does.
_TOLERABLE = 2e-5
#: The trial's solution is as small as the smallest correction, to bring out any underflow.
_TRIAL_SIZE = 1e-30


def fastest_solver(program: Program, shape: Shape, work: Work, layout: Layout) -> str:
    """By a trial on the initial Jacobian, so that a resumed run makes the same choice."""
    if not layout.suits_lanes(shape):
        return "pivoted"
    program["wall_jacobian"](work, work.symbols, work.increment)
    # [offset, equation, unknown, lane]; the median passes over a row that a wall has replaced.
    sample = work.entries["band"].entries["matrix"][1]
    equation_sizes = np.sort(np.abs(sample).max(axis=(0, 2)))[:, LANES // 2]
    # A chirp holds every wavelength.
    chirp = np.cos(np.arange(len(layout.nodes)) ** 2 * (np.pi / 2 / len(layout.nodes)))
    right_side = np.outer(equation_sizes * _TRIAL_SIZE, chirp)
    solutions = []
    for name in ("single", "double"):
        if not program[f"{name}_factor"](work.band):
            return "double"
        planes = layout.scatter(right_side)
        program[f"{name}_solve"](work.band, planes.ctypes.data_as(Reals))
        solutions.append(layout.gather(planes, layout.real))
    single, double = solutions
    close = np.abs(single - double).max() < _TOLERABLE * np.abs(double).max()
    return "single" if close else "double"
