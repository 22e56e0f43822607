"""The weight of an equation whose characteristics or scheme were written without one.

Characteristics and schemes belong to one multiple of an equation. Files that conslaw writes say
which, under `weights`. Any other file is for the equation as it was typed, except that a divisor of
the highest derivative is cleared, and a wave equation is divided by its stiffness. Stored files
rest on these two rules, so they must never change.
"""

from collections.abc import Mapping

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.known_powers import known_factors
from conslaw.algebra.polynomial import Monomial, Polynomial
from conslaw.algebra.rings import by_power, quotient
from conslaw.algebra.variables import Jet
from conslaw.errors import InputError
from conslaw.pde.reading.coefficients import WrittenOut, with_relations
from conslaw.pde.reading.formulas import Reader
from conslaw.pde.structure import lowest_constant, space_order
from conslaw.syntax import tree
from conslaw.syntax.parser import parse

#: For each product of fields, the polynomial in known functions that multiplies it.
Factors = Mapping[Monomial[Jet], Polynomial[Jet]]


def with_fixed_weight(equation: Polynomial[Jet], formulas: WrittenOut) -> Polynomial[Jet]:
    """The equation as those two rules weight it."""
    equation = with_relations(equation, formulas)
    factors = known_factors(equation)
    spatial = [m[0] for m in factors if len(m) == 1 and m[0].space and not m[0].time]
    timed = [m for m in factors if any(variable.time for variable in m)]
    if not (spatial and timed) or any(factors[m].variables for m in timed):
        return equation
    highest = max(spatial, key=lambda variable: variable.space)
    for reciprocal in sorted(_undifferentiated(equation)):
        base = _denominator(reciprocal, formulas.reader)
        if base and (count := _power_needed(factors, highest, reciprocal, base)):
            return _times_power(equation, reciprocal, base, count)
    # A speed or a diffusivity may vanish, but not the stiffness of a wave.
    evolved = max((v for m in timed for v in m), key=lambda variable: variable.time)
    if evolved.time == 2 or evolved.quantity != highest.quantity:
        stiffness = factors[highest,]
        if _can_divide(equation, stiffness, formulas):
            return _divided(factors, stiffness, formulas)
    return equation


def _undifferentiated(equation: Polynomial[Jet]) -> set[Jet]:
    """The known functions of x alone that the equation holds only as plain factors."""
    known = elementary.jets_in(equation) - jets.field_jets(equation)
    excluded = {v.quantity for v in known if v.space or jets.Dt(Polynomial.variable(v))}
    for function in elementary.functions_in(equation):
        excluded |= {v.quantity for v in elementary.jets_in(function.argument)}
    return {v for v in known if v.quantity not in excluded}


def _denominator(variable: Jet, reader: Reader) -> Polynomial[Jet] | None:
    match parse(variable.quantity):
        case tree.Product((tree.Number(value), tree.Reciprocal(denominator))) if value == 1:
            return reader.value(denominator)
    return None


def _power_needed(factors: Factors, highest: Jet, reciprocal: Jet, base: Polynomial[Jet]) -> int:
    """The k in (base u_x)_x/base^k, or in u_xx + k base_x u_x/base; otherwise 0."""
    leading = factors[highest,]
    if count := min(term.variables.count(reciprocal) for term in leading):
        return count
    lower = factors.get((highest._replace(x=1),))
    if highest.space != 2 or not lower or not jets.Dx(base):
        return 0
    ratio = quotient(lower, leading * Polynomial.variable(reciprocal) * jets.Dx(base)).as_fraction()
    return int(ratio) if ratio and ratio.denominator == 1 and 0 < ratio < 10 else 0


def _times_power(
    equation: Polynomial[Jet], reciprocal: Jet, base: Polynomial[Jet], count: int
) -> Polynomial[Jet]:
    parts = []
    for own, part in by_power(equation, reciprocal).items():
        cancelled = min(own, count)
        without = quotient(part, Polynomial.variable(reciprocal) ** cancelled)
        parts.append(without * base ** (count - cancelled))
    return Polynomial.sum(parts)


def _can_divide(equation: Polynomial[Jet], divisor: Polynomial[Jet], formulas: WrittenOut) -> bool:
    """Whether it multiplies every x-derivative, and is not zero at x = 0, a usual node."""
    if not divisor.variables or not divisor.variables <= _undifferentiated(equation):
        return False
    for monomial, factor in known_factors(equation).items():
        if space_order(Polynomial.monomial(monomial)) and quotient(factor, divisor).variables:
            return False

    def at_origin(variable: Jet) -> Polynomial[Jet]:
        return Polynomial() if variable == Jet("x") else Polynomial.variable(variable)

    try:
        return bool(jets.substitute(divisor.substitute_variables(formulas.value_of), at_origin))
    except InputError:
        return True


def _divided(factors: Factors, divisor: Polynomial[Jet], formulas: WrittenOut) -> Polynomial[Jet]:
    divisor /= lowest_constant(divisor)
    return Polynomial.sum(
        Polynomial.monomial(monomial) * formulas.in_known_functions(quotient(factor, divisor))
        for monomial, factor in factors.items()
    )
