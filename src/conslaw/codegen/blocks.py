"""Small dense matrices of generated values, one matrix to a lane."""

from typing import Any, NamedTuple

import numpy as np

from conslaw.codegen.values import SINGLES, VECTOR


class Precision(NamedTuple):
    """The factors' precision decides only how fast Newton's method converges, not where to."""

    name: str
    kind: Any
    #: Multipliers whose squares sum to less than this are dropped.
    negligible: float
    #: Elimination without row exchanges is given up when they sum to more than this.
    growth_limit: float


SINGLE = Precision("single", SINGLES, negligible=1e-12, growth_limit=1e4)
DOUBLE = Precision("double", VECTOR, negligible=1e-22, growth_limit=1e8)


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


def minus_product(start: Any, matrix: Any, vector: Any) -> Any:
    """start - matrix @ vector, in the order that lets every product fuse with a subtraction."""
    for column, entry in zip(matrix.T, vector, strict=True):
        start = start - column * entry
    return start


def square_norm(matrix: Any) -> Any:
    return matrix.ravel() @ matrix.ravel()
