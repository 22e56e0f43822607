"""The identities between elementary functions, applied until equal functions have equal terms.

Only true identities are used, so a polynomial that is found to vanish does vanish. One that
vanishes by a rarer identity, such as log(u v) = log u + log v, is not recognised.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from math import floor, prod

from conslaw.algebra.continuous.jets import by_chain_rule
from conslaw.algebra.elementary import (
    ONE,
    apply,
    exponent_of,
    functions_in,
    known_powers_in,
    power,
    write,
)
from conslaw.algebra.polynomial import Monomial, Polynomial, Term, without
from conslaw.algebra.variables import FieldFunction, Jet

_HALF = Fraction(1, 2)
#: Each function of w as a sum of share·exp(sign·w), by sign and share.
_EXPONENTIALS = {
    "exp": [(1, Fraction(1))],
    "sinh": [(1, _HALF), (-1, -_HALF)],
    "cosh": [(1, _HALF), (-1, _HALF)],
}
_HYPERBOLIC = (*_EXPONENTIALS, "tanh")
_WAVES = ("sin", "cos")


def comparable(polynomials: Sequence[Polynomial[Jet]]) -> list[Polynomial[Jet]]:
    """All the polynomials rewritten alike, so that equal functions have equal terms.

    The rewriting is linear and loses nothing, but it clears denominators. So the results serve to
    test for zero, for equality and for linear dependence, and are not equal to the originals.

    >>> u = Polynomial.variable(Jet("u"))
    >>> left, right = comparable([u * power(1 + u, -1), 1 - power(1 + u, -1)])
    >>> left == right
    True
    """
    forms = list(polynomials)
    nonzero = list(filter(None, forms))
    held = {v[0] for p in nonzero for v in p.variables}.union(*(p.symbols for p in nonzero))
    if not any(isinstance(name, FieldFunction) or getattr(name, "power", None) for name in held):
        return forms
    done: set[Polynomial[Jet]] = set()
    # No identity holds for one tanh alone, and writing it out would take many terms.
    related = {f for p in forms for f in _nested_functions(p) if f.function in _HYPERBOLIC}
    rewritten = ("tanh", "abs") if len(related) > 1 else ("abs",)
    while True:
        forms = [_eliminated(rewritten, by_chain_rule(p)) for p in forms]
        functions = {function for p in forms for function in _all_functions(p)}
        functions.update(*map(known_powers_in, forms))
        bases = {f.argument for f in functions if f.function == "power"} - done
        if not bases:
            break
        # Multiplying by a base brings in the functions inside it, so the outermost comes first.
        base = max(bases, key=_nesting)
        forms = _with_one_power(forms, base)
        done.add(base)
    for names, combine in _COMBINATIONS:
        if any(function.function in names for function in functions):
            forms = _combined(forms, names, combine)
    return forms


def is_zero(p: Polynomial[Jet]) -> bool:
    """Whether `p` vanishes, by the identities that `comparable` knows."""
    return not p or not comparable([p])[0]


def merge_powers(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """The same function, with the powers of one base in each term as one: u/sqrt(u) is sqrt(u).

    >>> u = Polynomial.variable(Jet("u"))
    >>> write(merge_powers(u**3 * power(u, -1) + u * power(u, Fraction(1, 2))))
    'u**(3/2) + u**2'
    """
    if any(function.function == "sign" for function in functions_in(p)):
        (p,) = _combined([p], ("sign",), _without_squares)
        p = Polynomial.sum(map(_with_modulus, p))
    bases = {function.argument for function in _all_functions(p) if function.function == "power"}
    for base in sorted(bases, key=_nesting, reverse=True):
        parts = []
        for exponent, cofactor in _by_exponent(p, base, with_base=True).items():
            parts.append(cofactor * power(base, exponent))
        p = Polynomial.sum(parts)
    if any(function.function == "exp" for function in functions_in(p)):
        (p,) = _combined([p], ("exp",), _as_exponentials)
    return p


def _with_modulus(term: Term[Jet]) -> Polynomial[Jet]:
    """sign(u) u |u|^p as |u| |u|^p, so that a negative power is not infinite where u is zero."""
    product = Polynomial([term])
    functions = functions_in(product)
    bases = [function.argument for function in functions if function.function == "power"]
    for sign in functions:
        if sign.function == "sign" and (modulus := apply("abs", sign.argument)) in bases:
            for variable in term.variables:
                if sign.argument == Polynomial.variable(variable):
                    others = without(term.variables, variable, Jet(sign))
                    return Polynomial([term._replace(variables=others)]) * modulus
    return product


def _all_functions(p: Polynomial[Jet]) -> list[FieldFunction]:
    """Those of fields and those of constants."""
    return [*functions_in(p), *(name for name in p.symbols if isinstance(name, FieldFunction))]


def _nesting(base: Polynomial[Jet]) -> tuple[int, str]:
    functions = [*_all_functions(base), *known_powers_in(base)]
    depths = [1 + _nesting(function.argument)[0] for function in functions]
    return max(depths, default=0), write(base)


def _nested_functions(p: Polynomial[Jet]) -> Iterator[FieldFunction]:
    for function in _all_functions(p):
        yield function
        yield from _nested_functions(function.argument)


def _eliminated(names: Sequence[str], p: Polynomial[Jet]) -> Polynomial[Jet]:
    """With abs, or tanh and abs, written in other functions."""

    def value_of(variable: Jet) -> Polynomial[Jet]:
        function = variable.quantity
        if not (isinstance(function, FieldFunction) and function.function in names):
            return Polynomial.variable(variable)
        w = function.argument
        if function.function == "abs":
            return apply("sign", w) * _eliminated(names, w)
        return apply("sinh", w) * power(apply("cosh", w), -1)

    if any(function.function in names for function in functions_in(p)):
        return p.substitute_variables(value_of)
    return p


def _by_exponent(
    p: Polynomial[Jet], base: Polynomial[Jet], with_base: bool = False
) -> dict[Polynomial[Jet], Polynomial[Jet]]:
    """The factor of each power of `base`. If that is one variable, it may count as a power too."""
    exponents: dict[str | Jet, Polynomial[Jet]] = {}
    for function in (*_all_functions(p), *known_powers_in(p)):
        if function.function == "power" and function.argument == base:
            exponents[Jet(function) if base.variables else function] = exponent_of(function)
    plain = [v for v in base.variables if with_base and base == Polynomial.variable(v)]
    groups: dict[tuple[tuple[str | Jet, int], ...], list[Term[Jet]]] = {}
    for variables, symbols, value in p:
        powers: list[tuple[str | Jet, int]] = [(v, 1) for v in variables if v in exponents]
        powers += [symbol for symbol in symbols if symbol[0] in exponents]
        if powers:
            powers += [(v, 1) for v in variables if v in plain]
            variables = tuple(v for v in variables if v not in exponents and v not in plain)
            symbols = tuple(symbol for symbol in symbols if symbol[0] not in exponents)
        groups.setdefault(tuple(powers), []).append(Term(variables, symbols, value))
    factors: dict[Polynomial[Jet], Polynomial[Jet]] = {}
    for key, terms in groups.items():
        exponent = Polynomial.sum(exponents.get(name, ONE) * count for name, count in key)
        factors[exponent] = Polynomial([*factors.get(exponent, ()), *terms])
    return factors


def _with_one_power(forms: list[Polynomial[Jet]], base: Polynomial[Jet]) -> list[Polynomial[Jet]]:
    """Powers whose exponents differ by whole numbers become one power times polynomials."""
    split = [_by_exponent(p, base) for p in forms]
    parts = {exponent: _whole_and_rest(exponent) for factors in split for exponent in factors}
    lowest: dict[Polynomial[Jet], int] = {}
    for whole, rest in parts.values():
        lowest[rest] = min(lowest.get(rest, 0), whole)
    if not base.variables:
        # A linear combination may have powers of a constant as weights, which mixes the classes.
        lowest = dict.fromkeys(lowest, min(lowest.values(), default=0))
    replacement = {
        exponent: power(base, rest) * base ** (whole - lowest[rest])
        for exponent, (whole, rest) in parts.items()
    }
    return [
        Polynomial.sum(factor * replacement[exponent] for exponent, factor in factors.items())
        for factors in split
    ]


def _whole_and_rest(exponent: Polynomial[Jet]) -> tuple[int, Polynomial[Jet]]:
    whole = floor(exponent.select(lambda term: not term.symbols).as_fraction() or 0)
    return whole, exponent - whole


def _combined(
    forms: Iterable[Polynomial[Jet]],
    names: Sequence[str],
    combine: Callable[[list[FieldFunction]], Polynomial[Jet]],
) -> list[Polynomial[Jet]]:
    """In each term, the product of the functions called `names` becomes `combine` of them."""

    def is_named(variable: Jet) -> bool:
        return isinstance(variable.quantity, FieldFunction) and variable.quantity.function in names

    @functools.cache
    def product(chosen: Monomial[Jet]) -> Polynomial[Jet]:
        functions = [v.quantity for v in chosen if isinstance(v.quantity, FieldFunction)]
        return combine(functions) if functions else ONE

    return [
        Polynomial.sum(product(chosen) * rest for chosen, rest in p.collected(is_named).items())
        for p in forms
    ]


def _without_squares(signs: list[FieldFunction]) -> Polynomial[Jet]:
    odd = [apply("sign", sign.argument) for sign in set(signs) if signs.count(sign) % 2]
    return prod(odd, start=ONE)


def _as_exponentials(functions: list[FieldFunction]) -> Polynomial[Jet]:
    """A product of exp, sinh and cosh as a sum of single exponentials."""
    weights: dict[Polynomial[Jet], Fraction] = {Polynomial(): Fraction(1)}
    for function in functions:
        earlier, weights = weights, {}
        for exponent, weight in earlier.items():
            for sign, share in _EXPONENTIALS[function.function]:
                raised = exponent + sign * function.argument
                weights[raised] = weights.get(raised, Fraction(0)) + share * weight
    return Polynomial.sum(apply("exp", exponent) * weight for exponent, weight in weights.items())


def _as_single_waves(functions: list[FieldFunction]) -> Polynomial[Jet]:
    """A product of sines and cosines as a sum of them."""
    # Each key is a phase and a number of quarter turns: cos(phase - turns * pi/2).
    terms: dict[tuple[Polynomial[Jet], int], Fraction] = {(Polynomial(), 0): Fraction(1)}
    for function in functions:
        turn = 1 if function.function == "sin" else 0
        earlier, terms = terms, {}
        for (phase, turns), weight in earlier.items():
            for sign in (1, -1):
                key = phase + sign * function.argument, (turns + sign * turn) % 4
                terms[key] = terms.get(key, Fraction(0)) + weight * _HALF
    parts = []
    for (phase, turns), weight in terms.items():
        if phase and min(phase).coefficient < 0:
            phase, turns = -phase, -turns % 4
        wave = apply("sin" if turns % 2 else "cos", phase)
        parts.append(wave * (weight if turns < 2 else -weight))
    return Polynomial.sum(parts)


_COMBINATIONS = (
    (("sign",), _without_squares),
    (tuple(_EXPONENTIALS), _as_exponentials),
    (_WAVES, _as_single_waves),
)
