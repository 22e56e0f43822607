"""What a formula of `operators` tends to as the steps shrink, for construction to match terms by.

This is no proof: a constructed scheme is read back from its file and expanded like any other.
"""

import functools

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.discrete.operators import (
    Atom,
    Difference,
    DividedDifference,
    Formula,
    Function,
    Mean,
    MeanOfProduct,
    Rate,
    Steady,
)
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.series import ARGUMENT
from conslaw.algebra.variables import Jet


def limit(p: Formula) -> Polynomial[Jet]:
    """The limit of a formula that holds no step, and whose only differences are central ones."""
    return p.substitute_variables(lambda factor: _limit_of_atom(factor.atom))


@functools.lru_cache(maxsize=50_000)
def _limit_of_atom(atom: Atom) -> Polynomial[Jet]:
    match atom:
        case Steady(jet=jet):
            return Polynomial.variable(jet)
        case Mean(quantity=quantity):
            return jets.jet(quantity)
        case Rate(quantity=quantity):
            return jets.Dt(jets.jet(quantity))
        case MeanOfProduct(left=left, right=right):
            return limit(Polynomial.monomial(left)) * limit(Polynomial.monomial(right))
        case Function():
            return _limit_of_function(atom)
        case Difference(derivatives=derivatives, operand=operand):
            value = limit(Polynomial.monomial(operand))
            for operator in derivatives:
                value = jets.applied(operator, value)
            return value
    raise TypeError(f"{atom} has no limit")


def _limit_of_function(atom: Function) -> Polynomial[Jet]:
    variable = Polynomial.variable(ARGUMENT)
    if atom.exponent is None:
        function = elementary.apply(atom.function, variable)
    else:
        function = elementary.power(variable, limit(atom.exponent))
    if isinstance(atom, DividedDifference):
        function = jets.partial(function, ARGUMENT)
    return jets.substitute(function, lambda _: limit(atom.argument))
