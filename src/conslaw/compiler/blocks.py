"""Small dense matrices of generated values, one matrix to a lane."""

from typing import Any

import numpy as np

#: Elimination without row exchanges is given up when a multiplier's square passes this.
GROWTH_LIMIT = 1e8
#: Multipliers whose squares sum to less than this cannot affect a Newton iteration.
NEGLIGIBLE = 1e-26


def inverse(matrix: Any) -> Any:
    if len(matrix) == 2:
        # Unlike elimination this needs no pivot, and it takes one division.
        (a, b), (c, d) = matrix
        return np.array([[d, -b], [-c, a]]) * (1 / (a * d - b * c))
    matrix = matrix.copy()
    for k in range(len(matrix)):  # Gauss-Jordan, in place
        others = np.arange(len(matrix)) != k
        matrix[k, k] = pivot = 1 / matrix[k, k]
        matrix[k, others] *= pivot
        matrix[np.ix_(others, others)] -= np.outer(matrix[others, k], matrix[k, others])
        matrix[others, k] *= -pivot
    return matrix


def square_norm(*matrices: Any) -> Any:
    entries = np.concatenate([matrix.ravel() for matrix in matrices])
    return entries @ entries
