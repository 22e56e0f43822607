"""The Taylor series of a lattice polynomial, and the terms in it that accuracy forbids."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import factorial, inf, prod
from typing import Any, NamedTuple

from flint import fmpq

from conslaw.algebra.polynomial import Monomial, Polynomial, Symbols, symbol_product
from conslaw.algebra.variables import Jet, LatticeValue
from conslaw.derive.deadline import Deadline
from conslaw.derive.search.request import Request
from conslaw.scheme.scheme import STEP_SYMBOLS


class _ScaledDerivative(NamedTuple):
    """∂x^space ∂t^time u over its `scale`, which gives a Taylor series whole weights."""

    quantity: str
    space: int
    time: int

    @property
    def scale(self) -> int:
        return int(factorial(self.space) * 2 ** (self.space + self.time))


def accuracy_defects(
    parts: Sequence[Polynomial[LatticeValue]],
    targets: Sequence[Polynomial[Jet]],
    request: Request,
    deadline: Deadline,
    vanishing: str | None = None,
) -> Iterator[Polynomial[Any]]:
    """All zero just when each part is its target + O(dx^order + dt²), at the stencil's centre.

    With `vanishing`, "dt/dx" or "dx/dt", the error may also hold powers of that ratio.
    """
    order, twice_centre = request.order, int(2 * request.centre)

    @functools.cache
    def is_allowed(symbols: Symbols, x_weight: int, t_weight: int) -> bool:
        powers = dict(symbols)
        a, b = powers.get("dx", 0) + x_weight, powers.get("dt", 0) + t_weight
        if a < 0 or b < 0:
            return a + b >= 0 and vanishing == ("dt/dx" if a < 0 else "dx/dt")
        return 2 * (a + powers.get("dmax", 0)) + order * b >= 2 * order

    def forbidden_terms(p: Polynomial[LatticeValue]) -> Iterator[tuple[Any, Symbols, fmpq]]:
        for variables, symbols, value in p:
            deadline.check()
            highest = order - 1 - dict(symbols).get("dx", 0)
            for jet, x_weight, t_weight, count in _moments(variables, twice_centre, highest, inf):
                if not is_allowed(symbols, x_weight, t_weight):
                    yield jet, _times_steps(symbols, x_weight, t_weight), value * count

    def scaled(jet: Jet) -> Polynomial[_ScaledDerivative]:
        variable = _ScaledDerivative(jet.quantity, jet.x, jet.time)
        return Polynomial.variable(variable) * variable.scale

    for part, target in zip(parts, targets, strict=True):
        yield Polynomial(forbidden_terms(part)) - target.substitute_variables(scaled)
        if vanishing != "dx/dt":
            yield _singular_in_dt(part)


def second_order_terms(p: Polynomial[LatticeValue], centre: Fraction) -> Polynomial[Jet]:
    """The terms of degree 2 in the steps, in the Taylor series of a `p` that is O(dx² + dt²)."""
    terms = []
    for variables, symbols, value in p:
        powers = dict(symbols)
        degree = sum(powers.get(step, 0) for step in STEP_SYMBOLS)
        series = _moments(variables, int(2 * centre), 2 - powers.get("dx", 0), 2 - degree)
        for scaled, x_weight, t_weight, count in series:
            if degree + x_weight + t_weight == 2:
                jets = tuple(Jet(*variable) for variable in scaled)
                weight = fmpq(count, prod(variable.scale for variable in scaled))
                terms.append((jets, _times_steps(symbols, x_weight, t_weight), value * weight))
    return Polynomial(terms)


def _times_steps(symbols: Symbols, dx_power: int, dt_power: int) -> Symbols:
    return symbol_product(symbols, (("dx", dx_power), ("dt", dt_power)))


def _singular_in_dt(p: Polynomial[LatticeValue]) -> Polynomial[LatticeValue]:
    """The terms that grow as dt -> 0, with each level written as mu_n u ± dt Dn u/2."""
    return Polynomial(
        (averaged, _times_steps(symbols, 0, t_weight), value * count)
        for variables, symbols, value in p
        for averaged, t_weight, count in _in_time(variables, -1 - dict(symbols).get("dt", 0))
    )


@functools.lru_cache(maxsize=2000)
def _moments(
    variables: Monomial[LatticeValue], twice_centre: int, highest: int, total: float
) -> list[tuple[Monomial[_ScaledDerivative], int, int, int]]:
    """A monomial's Taylor series up to dx^highest, as (jet, power of dx, power of dt, count).

    The two powers add up to at most `total`. In time, mu_n u and Dn u take the place of u and u_t,
    from which they differ by O(dt²).
    """
    if not variables:
        return [((), 0, 0, 1)] if highest >= 0 else []
    field, node, level = variables[-1]
    offset, side = 2 * node - twice_centre, 2 * level - 1
    factors = [
        (_ScaledDerivative(field, k, j), k, j, offset**k * side**j)
        for k in range(highest + 1)
        for j in (0, 1)
    ]
    counts: dict[tuple[Monomial[_ScaledDerivative], int, int], int] = defaultdict(int)
    for jet, x_weight, t_weight, count in _moments(variables[:-1], twice_centre, highest, total):
        for factor, k, j, weight in factors:
            if x_weight + k > highest:
                break
            if x_weight + k + t_weight + j <= total:
                counts[tuple(sorted((*jet, factor))), x_weight + k, t_weight + j] += count * weight
    return [(*key, count) for key, count in counts.items() if count]


def _in_time(
    variables: Monomial[LatticeValue], highest: int
) -> Iterator[tuple[Monomial[LatticeValue], int, fmpq]]:
    if highest < 0:
        return
    if not variables:
        yield (), 0, fmpq(1)
        return
    field, node, level = variables[-1]
    for j in (0, 1):
        for averaged, t_weight, count in _in_time(variables[:-1], highest - j):
            product = tuple(sorted((*averaged, LatticeValue(field, node, j))))
            yield product, t_weight + j, count * (2 * level - 1) ** j
