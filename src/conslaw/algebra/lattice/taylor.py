"""The Taylor expansion of a lattice polynomial, in derivatives and step sizes."""

import functools
from collections import defaultdict
from fractions import Fraction
from math import factorial

from flint import fmpq

from conslaw.algebra.lattice.lattice import times_steps
from conslaw.algebra.polynomial import Monomial, Polynomial, Symbols
from conslaw.algebra.variables import Jet, LatticeValue

#: A node and a time level, each whole or not.
Centre = tuple[Fraction, Fraction]


def taylor(
    p: Polynomial[LatticeValue],
    centre: Centre | Fraction,
    order: int,
    *,
    time_order: int | None = None,
    semidiscrete: bool = False,
) -> Polynomial[Jet]:
    """`p` in the variables of `algebra.jets` at `centre`, up to and including degree `order`.

    The degree is that in dx, dt and dmax together. A node alone stands for that node at level 1/2.
    With `time_order`, dt^time_order counts as dx^order, which drops most terms of an expansion
    that is of high order in space only. If `semidiscrete`, levels are time derivatives already.
    """
    node, level = centre if isinstance(centre, tuple) else (centre, Fraction(1, 2))
    dt_weight = Fraction(order, time_order) if time_order else Fraction(1)

    @functools.cache
    def series(variable: LatticeValue, room: Fraction) -> list[tuple[Jet, int, int, fmpq]]:
        field, i, j = variable
        return [
            (Jet(field, a, j if semidiscrete else b), a, b, value)
            for b in range(1 if semidiscrete else room // dt_weight + 1)
            for a in range((room - b * dt_weight) // 1 + 1)
            if (value := _coefficient(i - node, a) * _coefficient(j - level, b))
        ]

    def expanded(symbols: Symbols, terms: dict[Monomial[LatticeValue], fmpq]) -> Polynomial[Jet]:
        # One factor at a time, so that what cancels is gone before the next one multiplies it.
        room = order - step_degree(symbols, dt_weight)
        series_after = functools.cache(
            lambda variable, a, b: series(variable, room - a - b * dt_weight)
        )
        pending: dict[tuple[Monomial[LatticeValue], Monomial[Jet], int, int], fmpq]
        pending = {(variables, (), 0, 0): value for variables, value in terms.items() if room >= 0}
        done = []
        while pending:
            following: dict[tuple[Monomial[LatticeValue], Monomial[Jet], int, int], fmpq] = (
                defaultdict(fmpq)
            )
            for (variables, jets, a, b), value in pending.items():
                if not variables:
                    done.append((jets, times_steps(symbols, a, b), value))
                    continue
                for jet, da, db, factor in series_after(variables[0], a, b):
                    key = variables[1:], tuple(sorted((*jets, jet))), a + da, b + db
                    following[key] += value * factor
            pending = {key: value for key, value in following.items() if value}
        return Polynomial(done)

    groups: dict[Symbols, dict[Monomial[LatticeValue], fmpq]] = defaultdict(dict)
    for variables, symbols, value in p:
        groups[symbols][variables] = value
    return Polynomial.sum(expanded(symbols, terms) for symbols, terms in groups.items())


def step_degree(symbols: Symbols, dt_weight: Fraction = Fraction(1)) -> Fraction:
    """The degree of a term in the step sizes."""
    powers = dict(symbols)
    return powers.get("dx", 0) + powers.get("dmax", 0) + dt_weight * powers.get("dt", 0)


def _coefficient(distance: Fraction, power: int) -> fmpq:
    return fmpq(distance.numerator**power, distance.denominator**power * factorial(power))
