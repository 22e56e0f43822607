"""Reciprocals and roots of known functions, which cancel against their bases: J·(1/J) is 1.

Such a power is a known function of its own, so that a scheme can difference it whole. What it is a
power of is remembered, and is used only here and by `identities`.
"""

import functools
from collections.abc import Callable
from math import prod

from conslaw.algebra.continuous import jets
from conslaw.algebra.elementary import ONE, exponent_of, functions_in, known_powers_in, power
from conslaw.algebra.polynomial import Monomial, Polynomial, divides, without
from conslaw.algebra.rings import by_power, irreducible_factors, quotient
from conslaw.algebra.variables import Jet, KnownFunction

#: A product, as the exponent of each base.
Powers = dict[Polynomial[Jet], Polynomial[Jet]]


def simplified(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """The same function, with powers cancelled in each coefficient that this makes shorter.

    >>> a, u = jets.jet(KnownFunction("a")), jets.jet("u")
    >>> jets.write(simplified(a * jets.Dx(a * u * power(a, -1))))
    'a*u_x'
    """
    if not known_powers_in(p):
        return p
    parts = []
    for fields, factor in known_factors(p).items():
        spellings = [factor]
        if known_powers_in(factor):
            spellings += map(_shortened, dict.fromkeys([factor, jets.by_chain_rule(factor)]))
        parts.append(Polynomial.monomial(fields) * min(spellings, key=length))
    return Polynomial.sum(parts)


def divided(above: Polynomial[Jet], below: Polynomial[Jet]) -> Polynomial[Jet]:
    """The quotient, simplified. Unlike `rings.quotient`, it sees through reciprocals."""
    return simplified(quotient(above, _in_lowest_terms(below)))


def cancelled(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """The same function, in which no term holds a power together with its base's leading term.

    This is linear in `p`. It is a normal form unless two bases share a variable, as x and 1 + x do.

    >>> x = jets.jet(KnownFunction("x"))
    >>> jets.write(cancelled(x**2 * power(1 + x**2, -1)))
    '1 - (1/(1 + x**2))'
    """
    return _Cancelling().of(p)


def known_factors(p: Polynomial[Jet]) -> dict[Monomial[Jet], Polynomial[Jet]]:
    """For each product of fields, the polynomial in known functions that multiplies it."""
    return p.collected(lambda variable: not isinstance(variable.quantity, KnownFunction))


def factors_of(p: Polynomial[Jet]) -> Powers:
    """The irreducible factors that are not constant. A reciprocal or a root counts as its base."""
    powers: Powers = {}
    for factor, count in irreducible_factors(_in_lowest_terms(p)):
        parts = {factor: ONE}
        for function in (*known_powers_in(factor), *functions_in(factor)):
            if function.exponent is not None and factor == jets.jet(function):
                inner = {function.argument: ONE}
                if function.exponent == -1:
                    inner = factors_of(function.argument)
                parts = {base: own * function.exponent for base, own in inner.items()}
        for base, exponent in parts.items():
            powers[base] = powers.get(base, Polynomial()) + exponent * count
    return {base: exponent for base, exponent in powers.items() if base.variables and exponent}


def product_of(powers: Powers) -> Polynomial[Jet]:
    """The inverse of `factors_of`, but for a constant."""
    return prod((power(base, exponent) for base, exponent in powers.items()), start=ONE)


def denominators(p: Polynomial[Jet]) -> set[Polynomial[Jet]]:
    """The irreducible factors at whose zeros `p` may have no value."""
    found: set[Polynomial[Jet]] = set()
    for function in (*known_powers_in(p), *functions_in(p)):
        if function.exponent is not None and (function.exponent.as_fraction() or -1) < 0:
            found.update(factors_of(function.argument))
    return found


def radicands(p: Polynomial[Jet]) -> set[Polynomial[Jet]]:
    """The known functions of which `p` takes a root, or another power that is not whole."""
    return {f.argument for f in known_powers_in(p) if f.exponent != -1}


def length(p: Polynomial[Jet]) -> tuple[int, int]:
    """The number of terms, and of their factors."""
    return len(p), sum(len(term.variables) for term in p)


def _shortened(factor: Polynomial[Jet]) -> Polynomial[Jet]:
    """With what multiplies each product of slopes in the shortest of its forms."""
    groups = factor.grouped(lambda term: tuple(v for v in term.variables if v.letters))
    return Polynomial.sum(
        min(group, cancelled(group), _in_lowest_terms(group), key=length)
        for group in groups.values()
    )


def _in_lowest_terms(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """Over one denominator, with the factors cancelled that it shares with the numerator."""
    if len(p) < 2:
        return p
    below = ONE
    for function in known_powers_in(p):
        if function.exponent == -1 and p:
            variable, parts = Jet(function), []
            by_count = by_power(p, variable)
            for count, part in by_count.items():
                numerator = part.substitute_variables(_set_to_one(variable))
                parts.append(numerator * function.argument ** (max(by_count) - count))
            p, below = Polynomial.sum(parts), below * function.argument ** max(by_count)
    return quotient(p, below) if p and below != 1 else p


def _set_to_one(variable: Jet) -> Callable[[Jet], Polynomial[Jet]]:
    return lambda other: ONE if other == variable else Polynomial.variable(other)


class _Cancelling:
    """One call of `cancelled`. Its results are not kept, as a name may differ between PDEs."""

    def __init__(self) -> None:
        self._of_product = functools.cache(self._cancelled_product)
        self._power = functools.cache(_power)

    def of(self, p: Polynomial[Jet]) -> Polynomial[Jet]:
        return p.map_monomials(self._of_product) if known_powers_in(p) else p

    def _cancelled_product(self, variables: Monomial[Jet]) -> Polynomial[Jet]:
        exponents: Powers = {}
        plain = []
        for variable in variables:
            function = getattr(variable.quantity, "power", None)
            if function is None or variable.letters:
                plain.append(variable)
            else:
                base = self.of(function.argument)
                exponents[base] = exponents.get(base, Polynomial()) + exponent_of(function)
        rest = Polynomial.monomial(tuple(plain))
        powers = {base: self._power(base, exponent) for base, exponent in exponents.items()}
        for base, exponent in exponents.items():
            if (ratio := _over_leading_term(rest, base)) is not None:
                # With the base L + R, L·base^e = base^(e + 1) - R·base^e.
                raised = self._power(base, exponent + 1)
                own = (rest - ratio * base) * powers.pop(base) + ratio * raised
                return self.of(prod(powers.values(), start=own))
        merged = prod(powers.values(), start=rest)
        return merged if merged == Polynomial.monomial(variables) else self.of(merged)


def _power(base: Polynomial[Jet], exponent: Polynomial[Jet]) -> Polynomial[Jet]:
    """With a reciprocal for each factor of the base, so that 1/(2 + 2x) is half of 1/(1 + x)."""
    value = exponent.as_fraction()
    if value is not None and value.denominator == 1 and value < 0 and len(base) > 1:
        return quotient(ONE, base) ** int(-value)
    return power(base, exponent)


def _over_leading_term(term: Polynomial[Jet], base: Polynomial[Jet]) -> Polynomial[Jet] | None:
    """One term over that of the highest degree in `base`, if it is a multiple of it."""
    leading = max((t.variables for t in base), key=lambda variables: (len(variables), variables))
    (variables, symbols, value), *more = base.select(lambda t: t.variables == leading)
    (own,) = term
    if more or known_powers_in(base) or not divides(variables, own.variables):
        return None
    rest = own._replace(variables=without(own.variables, *variables))
    return Polynomial([rest]) / Polynomial.scalar(symbols, value)
