"""The polynomial in time that HBVM(k, s) follows through a step.

Its derivative is a sum of the first s Legendre polynomials P_j on [0, 1], scaled to be orthonormal:
u(t + c·dt) = u(t) + Σ z_j ∫_0^c P_j. So z_0 is the increment, and with s = 1 the path is straight.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Quadrature(NamedTuple):
    """Gauss's rule with k points, and at each of them the s polynomials and their integrals."""

    weights: NDArray[np.float64]
    slopes: NDArray[np.float64]
    rises: NDArray[np.float64]


def gauss_quadrature(k: int, s: int) -> Quadrature:
    points, weights = np.polynomial.legendre.leggauss(k)
    return Quadrature(weights / 2, *legendre_path((points + 1) / 2, s))


def legendre_path(
    c: NDArray[np.float64], s: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """P_j(c) and ∫_0^c P_j, each of shape (len(c), s)."""
    legendre = np.polynomial.legendre
    basis = np.diag(np.sqrt(2 * np.arange(s) + 1))
    integrals = legendre.legint(basis, lbnd=-1, scl=0.5)
    slopes, rises = (np.asarray(legendre.legval(2 * c - 1, p)).T for p in (basis, integrals))
    return slopes, rises
