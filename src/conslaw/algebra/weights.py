"""The weights of difference quotients, in exact arithmetic and in floating point."""

import functools
from collections.abc import Sequence
from fractions import Fraction
from math import ceil, factorial, floor

import numpy as np
from flint import fmpq, fmpq_poly
from numpy.typing import ArrayLike

from conslaw.arrays import Array


def exact_weights(offsets: Sequence[Fraction], derivative: int) -> list[Fraction]:
    """The weights on values at these offsets that give this derivative at 0, by Lagrange."""
    points = [fmpq(offset.numerator, offset.denominator) for offset in offsets]
    weights = []
    for point in points:
        basis = fmpq_poly([factorial(derivative)])
        for other in points:
            if other != point:
                basis *= fmpq_poly([-other, 1]) / (point - other)
        weights.append(Fraction(int(basis[derivative].p), int(basis[derivative].q)))
    return weights


def difference_weights(offsets: ArrayLike, order: int) -> Array:
    """`exact_weights` for offsets in floating point, correctly rounded."""
    exact = [Fraction(offset) for offset in np.asarray(offsets, dtype=np.float64).tolist()]
    return np.array(_rounded_weights(tuple(exact), order))


def central_nodes(derivative: int, centre: Fraction, order: int) -> range:
    """The fewest nodes about `centre` that give a derivative to this order of accuracy."""
    if derivative == 0 and centre.denominator == 1:
        return range(int(centre), int(centre) + 1)
    reach = Fraction(derivative + order - 2, 2)
    return range(floor(centre - reach), ceil(centre + reach) + 1)


@functools.cache
def central_weights(
    derivative: int, order: int, centre: Fraction = Fraction(0)
) -> dict[int, Fraction]:
    """By node, the weights of the narrowest central difference of this order, for dx = 1."""
    nodes = central_nodes(derivative, centre, order)
    weights = exact_weights([node - centre for node in nodes], derivative)
    return dict(zip(nodes, weights, strict=True))


@functools.lru_cache(maxsize=256)
def _rounded_weights(offsets: tuple[Fraction, ...], derivative: int) -> tuple[float, ...]:
    return tuple(map(float, exact_weights(offsets, derivative)))
