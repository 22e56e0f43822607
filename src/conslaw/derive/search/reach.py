"""The equations, laws and orders that the search can take on at all."""

from collections.abc import Sequence

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.pde.pde import Pde
from conslaw.scheme.scheme import Order

_HIGHEST_ORDER = 8


def obstacle_to_search(pde: Pde, laws: Sequence[str], order: Order) -> str:
    """Why there can be no search at all, as a predicate; empty if there can."""
    formulas = [*pde.equations, *(q for name in laws for q in pde.laws[name].characteristic)]
    if not laws:
        return "needs a law to keep"
    if len(pde.axes) > 1 or pde.is_nonlocal:
        return "takes local equations in one dimension"
    if order == "spectral" or order > _HIGHEST_ORDER:
        return f"goes up to order {_HIGHEST_ORDER}"
    if any(pde.laws[name].source for name in laws):
        return "takes conservation laws, and no balance with a source"
    if any(jet.time > 1 for formula in formulas for jet in formula.variables):
        return "cannot approximate a second time derivative on two time levels"
    for formula in formulas:
        has_functions = not elementary.symbols_in(formula).issubset(pde.constants)
        if has_functions or not all(map(jets.is_field, formula.variables)):
            return "takes polynomial equations and characteristics with constant coefficients"
    return ""
