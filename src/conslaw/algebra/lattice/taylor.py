"""The Taylor expansion of a lattice polynomial, by which the search tells its parameters apart.

Proofs use `algebra.series`. A polynomial that is multiplied out has very many terms, which nearly
all cancel, and this takes them together.
"""

import functools
from collections import defaultdict
from fractions import Fraction
from math import factorial

from flint import fmpq

from conslaw.algebra.lattice.lattice import times_steps
from conslaw.algebra.polynomial import Monomial, Polynomial, Symbols
from conslaw.algebra.variables import Jet, LatticeValue


def taylor(p: Polynomial[LatticeValue], node: Fraction, order: int) -> Polynomial[Jet]:
    """`p` in the derivatives at `node` and level 1/2, up to degree `order` in the steps."""

    @functools.cache
    def series(variable: LatticeValue, room: int) -> list[tuple[Jet, int, int, fmpq]]:
        field, i, j = variable
        return [
            (Jet(field, a, b), a, b, value)
            for b in range(room + 1)
            for a in range(room - b + 1)
            if (value := _coefficient(i - node, a) * _coefficient(j - Fraction(1, 2), b))
        ]

    def expanded(symbols: Symbols, terms: dict[Monomial[LatticeValue], fmpq]) -> Polynomial[Jet]:
        # One factor at a time, so that what cancels is gone before the next one multiplies it.
        room = order - step_degree(symbols)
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
                for jet, da, db, factor in series(variables[0], room - a - b):
                    key = variables[1:], tuple(sorted((*jets, jet))), a + da, b + db
                    following[key] += value * factor
            pending = {key: value for key, value in following.items() if value}
        return Polynomial(done)

    groups: dict[Symbols, dict[Monomial[LatticeValue], fmpq]] = defaultdict(dict)
    for variables, symbols, value in p:
        groups[symbols][variables] = value
    return Polynomial.sum(expanded(symbols, terms) for symbols, terms in groups.items())


def step_degree(symbols: Symbols) -> int:
    """The degree of a term in the step sizes."""
    return sum(power for name, power in symbols if name in ("dx", "dt", "dmax"))


def _coefficient(distance: Fraction, power: int) -> fmpq:
    return fmpq(distance.numerator**power, distance.denominator**power * factorial(power))
