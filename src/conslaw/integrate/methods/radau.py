"""Radau IIA: collocation at the right Radau points, of order 2s - 1 with s stages.

It is L-stable, so it damps the modes that a step cannot follow.
"""

import numpy as np

from conslaw.codegen.ir.quadrature import legendre_path
from conslaw.codegen.ir.tableaus import Tableau
from conslaw.integrate.methods.method import Baseline


def _tableau(order: int) -> Tableau:
    s, legendre = (order + 1) // 2, np.polynomial.Legendre
    roots = np.sort((legendre.basis(s) - legendre.basis(s - 1)).roots().real)
    c = np.r_[(roots[:-1] + 1) / 2, 1.0]
    slopes, rises = legendre_path(c, s)
    a = rises @ np.linalg.inv(slopes)
    method: Tableau = Tableau.of(a, a[-1], c)
    return method


RADAU = Baseline("radau", "Radau IIA", orders=(5, 3, 7, 9, 11), tableau=_tableau)
