"""Undoing the product rule where coefficients vary: a·u_xx + a_x·u_x is (a·u_x)_x."""

from collections.abc import Callable, Collection, Iterator, Set
from fractions import Fraction
from functools import partial
from itertools import islice, product
from typing import NamedTuple

from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.antiderivatives import antiderivative
from conslaw.algebra.continuous.known_powers import (
    Powers,
    denominators,
    divided,
    factors_of,
    known_factors,
    product_of,
    radicands,
    simplified,
)
from conslaw.algebra.elementary import ONE, jets_in, power
from conslaw.algebra.identities import is_zero
from conslaw.algebra.polynomial import Polynomial, Term
from conslaw.algebra.rings import combinations
from conslaw.algebra.variables import Jet, KnownFunction

#: How many ways of sharing a coefficient between a flux and its outer factor are tried.
_MOST_SHARES = 16


class Nested(NamedTuple):
    """outer·D(flux), with the derivative along one axis."""

    outer: Polynomial[Jet]
    axis: str
    flux: Polynomial[Jet]


def integrating_factors(
    p: Polynomial[Jet],
    highest: Jet,
    written_out: Callable[[Polynomial[Jet]], Polynomial[Jet]] = jets.by_chain_rule,
    further: Collection[Polynomial[Jet]] = (),
) -> list[Powers]:
    """Known functions w that may turn w·p into a divergence, the likeliest first.

    In A·u_xx + B·u_x, the w with w·A = exp ∫ B/A is Sturm and Liouville's. With a derivative of
    order n, the j-th root of that exponential serves if all of it stands under j derivatives, and
    j = n/2 makes the operator symmetric or skew. Failing those, w divides by some factors of A.

    The terms of `p` are alike in the fields, and `highest` is the derivative that is to be the
    outermost. `written_out` rewrites known functions so that equal ones are seen to be equal. w may
    have the `further` factors, beside those of A and those that `p` divides by.

    >>> x, u = jets.jet(KnownFunction("x")), jets.jet("u")
    >>> radial = jets.Dx(u, 2) + 2 * jets.Dx(u) * power(x, -1)
    >>> [jets.write(product_of(w)) for w in integrating_factors(radial, Jet("u", 2))]
    ['x**2', 'x', '1']
    """
    cofactor = jets.partial(p, highest)
    leading = {f: e for f, e in factors_of(cofactor).items() if _is_coefficient(f)}
    found = []
    for axis, order in highest.orders.items():
        bases = {*leading, *denominators(p), *further}
        growth = _logarithmic_slopes(p, highest, axis, bases, written_out)
        depths = [Fraction(1), Fraction(max(order, 2), 2), *map(Fraction, range(2, order + 1))]
        for depth in dict.fromkeys(depths):
            weight = {}
            for base in {**leading, **growth}:
                own = leading.get(base, Polynomial())
                weight[base] = (own + growth.get(base, Polynomial())) / depth - own
            if all(map(_is_whole, weight.values())) or (depth == 1 and order > 1):
                found.append(weight)
    shares = product(*map(_shares_of, leading.values()))
    found += [dict(zip(leading, share, strict=True)) for share in islice(shares, _MOST_SHARES)]
    found.append({})
    weights = [{base: exponent for base, exponent in w.items() if exponent} for w in found]
    return [weight for k, weight in enumerate(weights) if weight not in weights[:k]]


def nested(
    p: Polynomial[Jet],
    is_preferred: Callable[[Polynomial[Jet]], bool] = lambda flux: False,
    positive: Set[Polynomial[Jet]] | None = None,
) -> tuple[list[Nested], Polynomial[Jet]]:
    """`p` as derivatives of fluxes and a rest, so that few derivatives of coefficients remain.

    Nothing is divided by that `p` is not divided by already. `is_preferred` chooses among fluxes
    that do equally well. If `positive` is given, roots are taken only of the functions in it.

    >>> a, b, u = jets.jet(KnownFunction("a")), jets.jet(KnownFunction("b")), jets.jet("u")
    >>> ((outer, axis, flux),), rest = nested(b * jets.Dx(a * jets.Dx(u)) + u)
    >>> jets.write(outer), axis, jets.write(flux), jets.write(rest)
    ('b', 'x', 'a*u_x', 'u')
    """
    pieces, left, divisors = [], [], denominators(p)
    while (highest := highest_derivative(p)) is not None:
        trials = [
            trial
            for outer in _outer_factors(p, highest, divisors)
            if positive is None or radicands(outer) <= positive
            for axis in highest.orders
            for trial in _descent(p, highest, Nested(outer, axis, Polynomial()), divisors)
        ]
        best = min(trials, key=partial(_rank, set(p), is_preferred), default=None)
        if best and _cost(best[1]) < _cost(p):
            pieces.append(best[0])
            p = best[1]
        else:
            left.append(p.select(lambda term: highest in jets_in(Polynomial([term]))))
            p -= left[-1]
    return pieces, Polynomial.sum([p, *left])


def whole_terms(p: Polynomial[Jet]) -> list[Polynomial[Jet]]:
    """Parts that sum to `p`: single terms, but a flux that holds a coordinate stays whole.

    Any other coefficient leaves its derivative in a term, which shows the flux that the term has
    come from. The derivative of x is 1, and shows nothing.

    >>> x, u = jets.jet(KnownFunction("x")), jets.jet("u")
    >>> list(map(jets.write, whole_terms(jets.Dx(x * jets.Dx(u) + u**2))))
    ['u_x + u_xx*x', '2*u*u_x']
    """
    is_explicit = any(isinstance(v[0], KnownFunction) and v[0].is_coordinate for v in p.variables)
    if not (is_explicit and has_varying_derivative(p)):
        return [Polynomial([term]) for term in sorted(p)]
    pieces, rest = nested(p)
    parts = [
        simplified(outer * jets.D(inner, axis))
        for outer, axis, flux in pieces
        for inner in whole_terms(flux)
    ]
    return parts + [Polynomial([term]) for term in sorted(rest)]


def has_varying_derivative(p: Polynomial[Jet]) -> bool:
    """Whether some term holds both a known function of space and a derivative of a field."""
    terms = (Polynomial([term]) for term in p)
    return any(varies(term) and highest_derivative(term) for term in terms)


def varies(p: Polynomial[Jet]) -> bool:
    """Whether `p` holds a known function of space."""
    quantities = (variable.quantity for variable in jets_in(p))
    return any(isinstance(name, KnownFunction) and name.in_space for name in quantities)


def highest_derivative(p: Polynomial[Jet]) -> Jet | None:
    """The derivative of a field with the highest order in space, if there is one."""
    derivatives = [variable for variable in jets.field_jets(p) if variable.space]
    return max(derivatives, key=lambda variable: (variable.space, variable), default=None)


def _is_coefficient(p: Polynomial[Jet]) -> bool:
    """Whether this is a known function of space, with no derivative in it."""
    known = [v.quantity for v in p.variables if isinstance(v.quantity, KnownFunction)]
    return p.variables == set(map(Jet, known)) and any(function.in_space for function in known)


def _is_whole(exponent: Polynomial[Jet]) -> bool:
    value = exponent.as_fraction()
    return value is not None and value.denominator == 1


def _shares_of(exponent: Polynomial[Jet]) -> list[Polynomial[Jet]]:
    """The exponents that take some of a power away, beginning with all of it."""
    count = abs(int(exponent.as_fraction() or 1)) if _is_whole(exponent) else 1
    return [-exponent * Fraction(share, count) for share in range(count, -1, -1)]


def _logarithmic_slopes(
    p: Polynomial[Jet],
    highest: Jet,
    axis: str,
    factors: Collection[Polynomial[Jet]],
    written_out: Callable[[Polynomial[Jet]], Polynomial[Jet]],
) -> Powers:
    """The r with p = D(F) + Σ r[f]·(f'/f)·F + other terms, where F accounts for `highest`."""
    flux = antiderivative(jets.partial(p, highest), highest.raised(axis, -1))
    if not flux:
        return {}
    own = known_factors(flux)
    rest = Polynomial.sum(
        Polynomial.monomial(fields) * factor
        for fields, factor in known_factors(simplified(p - jets.D(flux, axis))).items()
        if fields in own
    )
    bases = [f for f in factors if _is_coefficient(f) and jets.D(f, axis)]
    bases.sort(key=jets.write)
    slopes = [flux * jets.D(base, axis) * power(base, -1) for base in bases]
    terms = [Polynomial.monomial(term.variables) for term in sorted(rest)]
    vectors = [[written_out(each)] for each in (*slopes, *terms, rest)]
    weights = combinations(vectors).get(len(vectors) - 1, {})
    return {base: weights[k] for k, base in enumerate(bases) if k in weights}


def _outer_factors(
    p: Polynomial[Jet], highest: Jet, divisors: set[Polynomial[Jet]]
) -> list[Polynomial[Jet]]:
    """What may stand before the derivative that holds `highest`. A coefficient is taken whole."""
    weights = integrating_factors(p, highest)
    outers = [ONE, *(product_of({f: -e for f, e in weight.items()}) for weight in weights)]
    for part in _parts(jets.partial(p, highest)):
        factors = factors_of(part)
        plain = {f: e for f, e in factors.items() if not any(v.letters for v in jets_in(f))}
        of_fields = product_of({f: e for f, e in plain.items() if jets.field_jets(f)})
        outers += [of_fields, product_of(plain)]
    return [outer for outer in dict.fromkeys(outers) if denominators(outer) <= divisors]


def _parts(cofactor: Polynomial[Jet]) -> list[Polynomial[Jet]]:
    """Those of its terms that may belong to one flux: all, those with slopes, or any one."""
    single = [Polynomial([term]) for term in sorted(cofactor)] if len(cofactor) <= 4 else []
    return list(filter(None, dict.fromkeys([cofactor, cofactor.select(has_slope), *single])))


def _descent(
    p: Polynomial[Jet], highest: Jet, piece: Nested, divisors: set[Polynomial[Jet]]
) -> Iterator[tuple[Nested, Polynomial[Jet]]]:
    """The piece and what it leaves of `p`, as its flux takes in ever lower derivatives."""
    (outer, axis, flux), terms = piece, set(p)
    variable: Jet | None = highest
    while variable:
        steps = []
        parts = _parts(jets.partial(p, variable))
        if len(variable.orders) > 1:
            # A symmetric tensor gives u_xy half from the flux along x, and half from that along y.
            parts += [part / 2 for part in parts]
        for part in parts:
            if any(v.space >= variable.space for v in jets.field_jets(part)):
                continue
            step = antiderivative(divided(part, outer), variable.raised(axis, -1))
            if step and denominators(step) <= divisors:
                steps.append((step, _without_zeros(p - outer * jets.D(step, axis))))
        if steps:
            step, p = min(steps, key=lambda pair: (_cost(pair[1]), len(set(pair[1]) - terms)))
            flux += step
            yield Nested(outer, axis, simplified(flux)), p
        elif not flux:
            return
        lower = [v for v in jets.field_jets(p) if v.along(axis)]
        lower = [v for v in lower if (v.space, v) < (variable.space, variable)]
        variable = max(lower, key=lambda v: (v.space, v), default=None)


def _without_zeros(p: Polynomial[Jet]) -> Polynomial[Jet]:
    groups = simplified(p).grouped(lambda term: tuple(v for v in term.variables if v.letters))
    return Polynomial.sum(group for group in groups.values() if not is_zero(group))


def has_slope(term: Term[Jet]) -> bool:
    """Whether a known function is differentiated in space."""
    return any(v.space and isinstance(v.quantity, KnownFunction) for v in term.variables)


def _rank(
    terms: set[Term[Jet]],
    is_preferred: Callable[[Polynomial[Jet]], bool],
    trial: tuple[Nested, Polynomial[Jet]],
) -> tuple[object, ...]:
    """Prefers the piece that leaves the least, and then that leaves the most `terms` unchanged."""
    piece, rest = trial
    return _cost(rest), len(set(rest) - terms), not is_preferred(piece.flux)


def _cost(p: Polynomial[Jet]) -> tuple[int, int]:
    return sum(map(has_slope, p)), len(p)
