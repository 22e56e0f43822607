"""The questions about the terms of equations that reading, the law finder and analysis all ask.

A rate is a time derivative of a field, such as u_t or u_xxt.
"""

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import factors_of
from conslaw.algebra.polynomial import Monomial, Polynomial
from conslaw.algebra.variables import FieldFunction, Jet, KnownFunction
from conslaw.pde.pde import Pde


def jets_of(*formulas: Polynomial[Jet]) -> set[Jet]:
    """The derivatives of fields in any of these, inside functions too."""
    return set().union(*map(jets.field_jets, formulas))


def fields_in(*formulas: Polynomial[Jet]) -> set[str]:
    return {variable.quantity for variable in jets_of(*formulas)}


def rates_in(*formulas: Polynomial[Jet]) -> set[Jet]:
    return {variable for variable in jets_of(*formulas) if variable.time}


def evolved_in(*formulas: Polynomial[Jet], order: int = 1) -> set[str]:
    """The fields that are differentiated in time, at least this often."""
    return {variable.quantity for variable in jets_of(*formulas) if variable.time >= order}


def space_order(*formulas: Polynomial[Jet]) -> int:
    """The order of the highest derivative of a field in space."""
    return max((variable.space for variable in jets_of(*formulas)), default=0)


def varies_in_space(variable: Jet) -> bool:
    """Whether this is a coordinate of space, a known function of one, or a derivative of that."""
    return isinstance(variable.quantity, KnownFunction) and variable.quantity.in_space


def field_factors(variables: Monomial[Jet]) -> Monomial[Jet]:
    """The fields in a term. A function of them counts as the highest derivative inside it."""
    factors = []
    for variable in factors_of(variables):
        quantity = variable.quantity
        if isinstance(quantity, FieldFunction):
            inner = jets.field_jets(quantity.argument)
            factors += sorted(inner, key=lambda v: (v.time, v.space, v.quantity))[-1:]
        elif not isinstance(quantity, KnownFunction):
            factors.append(variable)
    return tuple(factors)


def time_terms(equation: Polynomial[Jet]) -> Polynomial[Jet]:
    """The terms that hold a time derivative of a field."""
    return equation.select(lambda term: any(v.time for v in field_factors(term.variables)))


def coefficient_of(p: Polynomial[Jet], variables: Monomial[Jet]) -> Polynomial[Jet]:
    """The sum of constants that multiplies just these variables."""
    return Polynomial(((), t.symbols, t.coefficient) for t in p if t.variables == variables)


def lowest_constant(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """The constant in the first term of lowest degree."""
    _, symbols, value = min(p, key=lambda term: (len(term.variables), term))
    return Polynomial.scalar(symbols, value)


def lowest_sign(p: Polynomial[Jet]) -> int:
    """The sign of the number in `lowest_constant`."""
    return 1 if min(lowest_constant(p)).coefficient > 0 else -1


def complex_parts(pde: Pde) -> set[str]:
    """The real fields that are parts of complex ones."""
    return {part for pair in pde.complex_fields.values() for part in pair}


def is_plain(pde: Pde) -> bool:
    """Whether the equations were written as first-order polynomials with constant coefficients."""
    variables = set().union(*(equation.variables for equation in pde.equations))
    return all(map(jets.is_field, variables)) and not (pde.auxiliary or pde.constraints)


def has_coefficients_on_derivatives(pde: Pde) -> bool:
    """Whether a function of x shares a term with an x-derivative."""
    terms = (elementary.jets_in(Polynomial([t])) for equation in pde.equations for t in equation)
    return any(any(map(varies_in_space, held)) and any(v.space for v in held) for held in terms)
