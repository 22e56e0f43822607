"""The classical Runge-Kutta method of order 4."""

from conslaw.codegen.ir.tableaus import Tableau
from conslaw.integrate.methods.method import Baseline

_TABLEAU = Tableau(
    a=((0, 0, 0, 0), (1 / 2, 0, 0, 0), (0, 1 / 2, 0, 0), (0, 0, 1, 0)),
    b=(1 / 6, 1 / 3, 1 / 3, 1 / 6),
    c=(0, 1 / 2, 1 / 2, 1),
)

RK4 = Baseline("rk4", "RK4", orders=(4,), tableau=lambda _: _TABLEAU)
