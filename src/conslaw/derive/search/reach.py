"""What the search can take on, so that nobody waits for it where it has no chance."""

from collections.abc import Sequence

from conslaw.algebra import elementary, jets
from conslaw.pde.pde import Pde

_HIGHEST_ORDER = 8
#: Past these, every ansatz but the narrowest is too large, and construction gives its equal.
_MOST_FIELDS, _HIGHEST_DERIVATIVE, _HIGHEST_DEGREE = 4, 5, 5
#: The terms that an automatic search may handle for each second of the time limit.
_WORK_PER_SECOND = 50_000


def obstacle_to_search(pde: Pde, laws: Sequence[str], order: int) -> str:
    """Why there can be no search at all, as a predicate; empty if there can."""
    formulas = [*pde.equations, *(q for name in laws for q in pde.laws[name].characteristic)]
    if not laws:
        return "needs a law to keep"
    if order > _HIGHEST_ORDER:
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


def is_worth_searching(pde: Pde, laws: Sequence[str], order: int, timeout: float) -> bool:
    """Whether to search although nobody has asked for it."""
    if obstacle_to_search(pde, laws, order) or pde.auxiliary or pde.constraints:
        return False
    derivative = max(jet.space for equation in pde.equations for jet in equation.variables)
    degree = max(equation.degree for equation in pde.equations)
    is_small = len(pde.fields) <= _MOST_FIELDS and degree <= _HIGHEST_DEGREE
    return is_small and derivative <= _HIGHEST_DERIVATIVE


def work_within(timeout: float) -> float:
    """The budget of an automatic search. It is counted and not timed, so that answers repeat."""
    return _WORK_PER_SECOND * timeout
