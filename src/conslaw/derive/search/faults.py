"""Whether a family that the search has found is fit to run."""

import functools

from conslaw.algebra.polynomial import Vector
from conslaw.algebra.variables import LatticeValue
from conslaw.derive.search.family import Family
from conslaw.pde.dispersion import Regime
from conslaw.pde.pde import Pde
from conslaw.scheme.analysis.stability import blind_mode, instability
from conslaw.scheme.proof.routes import term_by_term
from conslaw.scheme.scheme import Scheme


def fault_of(family: Family, pde: Pde) -> str:
    """What is wrong with the member at 0 for small data, as a predicate; empty if nothing is."""
    linear = (
        p.select(lambda term: len(term.variables) == 1) for p in family.truncated(0).equations
    )
    return _fault(tuple(linear), pde)


@functools.lru_cache(maxsize=256)
def _fault(equations: Vector[LatticeValue], pde: Pde) -> str:
    trees = tuple(term_by_term(equation, semidiscrete=False) for equation in equations)
    scheme = Scheme("", pde, 2, parameters=(), definitions={}, equations=trees, laws={}, text="")
    at_rest = Regime.generic(pde).about(dict.fromkeys(pde.fields, 0.0))
    return instability(scheme, at_rest) or blind_mode(scheme)
