"""Difference quotients in floating point."""

from math import factorial

import numpy as np
from numpy.typing import ArrayLike

from conslaw.arrays import Array


def difference_weights(offsets: ArrayLike, order: int) -> Array:
    """The weights on values at these offsets that give the derivative of this order at 0."""
    powers = np.vander(np.asarray(offsets, dtype=np.float64), increasing=True).T
    return np.asarray(np.linalg.solve(powers, np.eye(len(powers))[order]) * factorial(order))
