"""Antiderivatives in one variable, by undetermined coefficients over a few functions."""

from fractions import Fraction
from itertools import combinations as subsets

from conslaw.algebra.continuous.jets import partial
from conslaw.algebra.elementary import (
    apply,
    derivative_of,
    exponent_of,
    functions_in,
    jets_in,
    multiplied_in,
    power,
)
from conslaw.algebra.identities import comparable, merge_powers
from conslaw.algebra.polynomial import Monomial, Polynomial, Term
from conslaw.algebra.rings import combinations, factorize
from conslaw.algebra.variables import FieldFunction, Jet

_HALF = Fraction(1, 2)
_INVERSES = ("log", "atan")
_PARTNERS = {"sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh", "sign": "abs"}


def antiderivative(p: Polynomial[Jet], y: Jet) -> Polynomial[Jet] | None:
    """A function whose partial derivative in `y` is `p`, or None if the family holds none.

    >>> from conslaw.algebra.continuous.jets import jet, write
    >>> u = jet("u")
    >>> write(antiderivative(2 * u**3 * power(1 + u**2, -1), Jet("u")))
    '-log(1 + u**2) + u**2'
    """
    if any(y in jets_in(inner.argument) for inner in multiplied_in(p)):
        return None
    functions = {Jet(f) for f in functions_in(p) if y in jets_in(f.argument)}
    involved = functions | jets_in(Polynomial.sum(map(Polynomial.variable, functions)))
    parts: list[Polynomial[Jet]] = []
    integrands: dict[Monomial[Jet], list[Term[Jet]]] = {}
    for variables, symbols, value in p:
        if functions.isdisjoint(variables):
            raised = tuple(sorted((*variables, y)))
            parts.append(Polynomial([(raised, symbols, value / raised.count(y))]))
        else:
            factor = tuple(v for v in variables if v not in involved)
            own = tuple(v for v in variables if v in involved)
            integrands.setdefault(factor, []).append(Term(own, symbols, value))
    for factor, terms in integrands.items():
        integral = _by_undetermined_coefficients(Polynomial(terms), y)
        if integral is None:
            return None
        parts.append(Polynomial.monomial(factor) * integral)
    return merge_powers(Polynomial.sum(parts))


def _by_undetermined_coefficients(p: Polynomial[Jet], y: Jet) -> Polynomial[Jet] | None:
    """An arctangent is slow to compare with the rest and seldom needed, so it is tried last."""
    products = _function_products(p, y)
    own = functions_in(p)
    usual = [g for g in products if all(f.function != "atan" or f in own for f in functions_in(g))]
    integral = _among_multiples(usual, p, y)
    if integral is None and usual != products:
        integral = _among_multiples(products, p, y)
    return integral


def _among_multiples(
    products: list[Polynomial[Jet]], p: Polynomial[Jet], y: Jet
) -> Polynomial[Jet] | None:
    """The antiderivative as a sum of `products`, each times a polynomial in y.

    Its coefficients are rational in the other variables, which are given the role of symbols.
    """
    degree = 1 + max(variables.count(y) for variables, _, _ in p)
    candidates = [Polynomial.monomial((y,) * k) * f for k in range(degree + 1) for f in products]
    forms = comparable([*(partial(candidate, y) for candidate in candidates), p])
    others = {v for form in forms for v in form.variables}
    others = {v for v in others if y not in jets_in(Polynomial.variable(v))}
    names = {variable: f"#{k}" for k, variable in enumerate(sorted(others))}

    def as_symbol(variable: Jet) -> Polynomial[Jet]:
        is_other = variable in names
        return Polynomial.symbol(names[variable]) if is_other else Polynomial.variable(variable)

    vectors = [[form.substitute_variables(as_symbol)] for form in forms]
    restored = {name: Polynomial.variable(variable) for variable, name in names.items()}
    weights = combinations(vectors, restored).get(len(candidates))
    if weights is None:
        return None
    return Polynomial.sum(weight * candidates[index] for index, weight in weights.items())


def _function_products(p: Polynomial[Jet], y: Jet) -> list[Polynomial[Jet]]:
    """Some of the functions of a term, times at most one that integrating another may bring in."""
    products: dict[Polynomial[Jet], None] = {}
    lower: dict[Polynomial[Jet], None] = {}
    for variables in sorted({term.variables for term in p}):
        functions = [v[0] for v in variables if isinstance(v[0], FieldFunction)]
        new = [g for function in dict.fromkeys(functions) for g in _integrals(function, y)]
        kept = [function for function in functions if function.function != "sign"]
        for count in range(len(kept) + 1):
            for chosen in dict.fromkeys(subsets(kept, count)):
                factor = Polynomial.monomial(tuple(map(Jet, chosen)))
                lower[factor] = None
                # A logarithm or an arctangent comes from a divisor, and is not left over one.
                has_divisor = any(function.exponent == -1 for function in chosen)
                for g in new if count < len(functions) else ():
                    if not (has_divisor and any(f.function in _INVERSES for f in functions_in(g))):
                        products[factor * g] = None
    # The first are preferred, and a raised power does not become 0 times infinity at a zero base.
    return list(products | lower)


def _integrals(function: FieldFunction, y: Jet) -> list[Polynomial[Jet]]:
    """The new functions that an antiderivative of `function` may hold."""
    w = function.argument
    match function.function:
        case "power":
            return _integrals_of_power(w, exponent_of(function), y)
        case "tanh":
            return [apply("log", apply("cosh", w))]
        case "log" | "atan":
            reciprocals = functions_in(derivative_of(function))
            return [g for f in reciprocals for g in _integrals(f, y)]
        case name if name in _PARTNERS:
            return [apply(_PARTNERS[name], w)]
    return []


def _integrals_of_power(
    base: Polynomial[Jet], exponent: Polynomial[Jet], y: Jet
) -> list[Polynomial[Jet]]:
    inner = functions_in(base)
    if exponent == -1:
        found = [apply("log", _positive_near_zero(factor)) for factor in _factors(base)]
        found += [
            apply(_PARTNERS[f.function], f.argument) for f in inner if f.function in _PARTNERS
        ]
    else:
        found = [power(base, exponent + 1), power(base, exponent + 2)]
    slope = partial(base, y)
    curvature = partial(slope, y)
    discriminant = 2 * base * curvature - slope**2
    if inner or not curvature or curvature.variables or discriminant.variables:
        return found
    value = exponent.as_fraction()
    if exponent == -1 and _is_positive(discriminant):
        found.append(apply("atan", slope * power(power(discriminant, _HALF), -1)))
    elif value is not None and value.denominator == 2:
        scale = power(2 * _positive_near_zero(curvature), _HALF)
        if _is_positive(curvature):
            found.append(apply("log", slope + scale * power(base, _HALF)))
        else:
            found.append(apply("atan", slope * power(scale, -1) * power(base, -_HALF)))
    return found


def _factors(base: Polynomial[Jet]) -> list[Polynomial[Jet]]:
    if base.symbols or len(base) == 1:
        return [base]
    return [factor for factor, _ in factorize(base)[1]]


def _is_positive(p: Polynomial[Jet]) -> bool:
    """Whether it is positive wherever the constants are."""
    return bool(p) and all(term.coefficient > 0 for term in p)


def _positive_near_zero(p: Polynomial[Jet]) -> Polynomial[Jet]:
    lowest = min(p, key=lambda term: (len(term.variables), term))
    return p if lowest.coefficient > 0 else -p
