"""The polynomial in time that HBVM(k, s) and Gauss collocation follow through a step.

Its derivative is a sum of the first s Legendre polynomials P_j on [0, 1], scaled to be orthonormal:
u(t + c·dt) = u(t) + Σ z_j ∫_0^c P_j. So z_0 is the increment, and with s = 1 the path is straight.
"""

from typing import NamedTuple

import numpy as np

from conslaw.arrays import Array


class Quadrature(NamedTuple):
    """Gauss's rule with k points, and at each of them the s polynomials and their integrals."""

    weights: Array
    #: [point, j]: P_j
    slopes: Array
    #: [point, j]: the integral of P_j from 0
    rises: Array


def gauss_quadrature(k: int, s: int) -> Quadrature:
    """The rule on [0, 1]. Its weights and slopes are symmetric about 1/2 to the last bit.

    Parameters
    ----------
    k
        The number of points.
    s
        The number of polynomials.

    Examples
    --------
    >>> gauss_quadrature(2, 2).slopes.round(12).tolist()
    [[1.0, -1.0], [1.0, 1.0]]
    """
    points, weights = np.polynomial.legendre.leggauss(k)
    slopes, rises = legendre_path((points + 1) / 2, s)
    slopes = (slopes + slopes[::-1] * (-1) ** np.arange(s)) / 2
    return Quadrature((weights + weights[::-1]) / 4, slopes, rises)


def legendre_path(c: Array, s: int) -> tuple[Array, Array]:
    """P_j(c) and ∫_0^c P_j, each of shape (len(c), s).

    Parameters
    ----------
    c
        Fractions of the step.
    s
        The number of polynomials.
    """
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


def lobatto_fit(s: int) -> Array:
    """[j, point]: the z_j of the path that rises by given amounts to the last s Lobatto points."""
    fit: Array = np.linalg.inv(legendre_path(lobatto_points(s)[1:], s)[1])
    fit[0] = np.eye(s)[-1]  # The first coefficient is the increment, exactly.
    return fit
