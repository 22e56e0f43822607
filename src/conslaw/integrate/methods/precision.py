"""The trial that decides whether a run's factors may be in single precision.

Such factors take half the time, and cost no accuracy, since the residual and the test for
convergence stay in double. They do cost iterations unless the matrix is well conditioned.
"""

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import LANES
from conslaw.integrate.layout import Layout

#: The trial's solution is as small as the smallest correction, to bring out any underflow.
_TRIAL_SIZE = 1e-30


def trial_residual(matrix: Array, layout: Layout) -> Array:
    """A plane for each equation of a band `matrix`, with every wavelength of the `layout` in it."""
    # [offset, equation, unknown, lane]; the median passes over a row that a boundary has replaced.
    sample = matrix[1]
    equation_sizes = np.sort(np.abs(sample).max(axis=(0, 2)))[:, LANES // 2]
    chirp = np.cos(np.arange(len(layout.nodes)) ** 2 * (np.pi / 2 / len(layout.nodes)))
    return layout.scatter(np.outer(equation_sizes * _TRIAL_SIZE, chirp))
