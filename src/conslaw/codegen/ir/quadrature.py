"""The polynomial in time that HBVM(k, s) and Gauss collocation follow through a step.

Its derivative is a sum of the first s Legendre polynomials P_j on [0, 1], scaled to be orthonormal:
u(t + c·dt) = u(t) + Σ z_j ∫_0^c P_j. So z_0 is the increment, and with s = 1 the path is straight.
"""

from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx

from conslaw.arrays import Array

_BITS = 128


class Quadrature(NamedTuple):
    """Gauss's rule with k points, and at each of them the s polynomials and their integrals."""

    weights: Array
    #: [point, j]: P_j
    slopes: Array
    #: [point, j]: the integral of P_j from 0
    rises: Array


def gauss_quadrature(k: int, s: int) -> Quadrature:
    """k points on [0, 1] and s polynomials, correctly rounded, and so symmetric about 1/2.

    Examples
    --------
    >>> gauss_quadrature(2, 2).slopes.round(12).tolist()
    [[1.0, -1.0], [1.0, 1.0]]
    """
    with ctx.workprec(_BITS):
        weights, slopes, rises = _precise_rule(k, s)
        rises[:, 0] += 0.5
    return Quadrature(_rounded(weights), _rounded(slopes), _rounded(rises))


class StageIntegrals(NamedTuple):
    """The values of a path at the Gauss points, less the mean of its two ends."""

    #: [stage, j]: the weight on z_j.
    by_coefficient: Array
    #: [stage, i]: the weight on dt times the sum of the rates at stage i and at its mirror image.
    by_sum: Array
    #: [stage, i]: the same for their difference.
    by_difference: Array


def stage_integrals(s: int) -> StageIntegrals:
    """The tables of Gauss collocation with s stages, correctly rounded.

    Examples
    --------
    >>> stage_integrals(2).by_sum.round(4).tolist()
    [[-0.1443], [0.1443]]
    """
    with ctx.workprec(_BITS):
        weights, slopes, rises = _precise_rule(s, s)
        by_rate = rises @ (slopes.T * weights)
        halves = [(by_rate + sign * by_rate[:, ::-1])[:, : (s + 1) // 2] / 2 for sign in (1, -1)]
    return StageIntegrals(_rounded(rises), *map(_rounded, halves))


def legendre_path(c: Array, s: int) -> tuple[Array, Array]:
    """P_j(c) and ∫_0^c P_j, shaped [c, j], at the fractions c of a step and for j < s."""
    legendre = np.polynomial.legendre
    basis = np.diag(np.sqrt(2 * np.arange(s) + 1))
    integrals = legendre.legint(basis, lbnd=-1, scl=0.5)
    slopes, rises = (np.asarray(legendre.legval(2 * c - 1, p)).T for p in (basis, integrals))
    return slopes, rises


def lobatto_points(s: int) -> Array:
    """The s + 1 points of [0, 1] through which a path of degree s gives order 2s.

    Examples
    --------
    >>> lobatto_points(2).tolist()
    [0.0, 0.5, 1.0]
    """
    inner = np.polynomial.Legendre.basis(s).deriv().roots().real
    return np.array([0, *(inner - inner[::-1] + 2) / 4, 1], dtype=np.float64)


def path_fit(points: Array) -> Array:
    """[j, point]: the z_j of the path that rises by given amounts from 0 to the later `points`."""
    s = len(points) - 1
    fit = np.linalg.inv(legendre_path(points[1:], s)[1]).astype(np.float64)
    fit[0] = np.eye(s)[-1]  # The first coefficient is the increment, exactly.
    return fit


def _precise_rule(k: int, s: int) -> tuple[Any, Any, Any]:
    """`Quadrature` in FLINT's numbers, but with the integrals less their means at the two ends."""
    weights, slopes, rises = np.empty(k, object), np.empty((k, s), object), np.empty((k, s), object)
    for point in range(k):
        x, weight = arb.legendre_p_root(k, k - 1 - point, weight=True)
        weights[point] = weight / 2
        for j in range(s):
            norm = arb(2 * j + 1).sqrt()
            lower = x.legendre_p(j - 1) if j else 0
            slopes[point, j] = x.legendre_p(j) * norm
            rises[point, j] = (x.legendre_p(j + 1) - lower) / (2 * norm)
    return weights, slopes, rises


def _rounded(table: Any) -> Array:
    """An entry that may be 0, within its error bound, is 0."""
    entries = [0.0 if entry.contains(0) else float(entry) for entry in table.flat]
    return np.reshape(entries, table.shape)
