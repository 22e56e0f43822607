"""The calculus of differences. `LatticeValue("u", i, j)` is u at node m + i and step n + j."""

import functools
from collections.abc import Iterable
from fractions import Fraction
from math import ceil, floor

from conslaw.algebra.polynomial import Monomial, Polynomial, Symbols, Term
from conslaw.algebra.stencils import STENCILS, Stencil
from conslaw.algebra.variables import LatticeValue

dx = Polynomial.symbol("dx")
dt = Polynomial.symbol("dt")

#: The same few values are made millions of times in a search.
_value = functools.lru_cache(maxsize=10_000)(LatticeValue)


def value_at(quantity: str, node: int = 0, level: int = 0) -> Polynomial[LatticeValue]:
    """A value on the lattice as a polynomial: `value_at("u", -1, 1)` is u[-1,1]."""
    return Polynomial.variable(LatticeValue(quantity, node, level))


def moved(variables: Monomial[LatticeValue], i: int, j: int = 0) -> Monomial[LatticeValue]:
    return tuple([_value(quantity, m + i, n + j) for quantity, m, n in variables])


def shift(p: Polynomial[LatticeValue], i: int, j: int = 0) -> Polynomial[LatticeValue]:
    return Polynomial((moved(variables, i, j), symbols, value) for variables, symbols, value in p)


@functools.lru_cache(maxsize=1000)
def times_steps(symbols: Symbols, dx_power: int, dt_power: int) -> Symbols:
    powers = dict(symbols)
    powers |= {"dx": powers.get("dx", 0) + dx_power, "dt": powers.get("dt", 0) + dt_power}
    return tuple(sorted(symbol for symbol in powers.items() if symbol[1]))


def under(stencil: Stencil, p: Polynomial[LatticeValue]) -> Polynomial[LatticeValue]:
    """A difference or an average of `p`."""
    image: Polynomial[LatticeValue] = stencil.apply(
        lambda offset: shift(p, *stencil.place(offset)), Polynomial.symbol(stencil.step)
    )
    return image


Dm, Dn, mu_m, mu_n = (functools.partial(under, STENCILS[n]) for n in ("Dm", "Dn", "mu_m", "mu_n"))


def Dt(p: Polynomial[LatticeValue]) -> Polynomial[LatticeValue]:
    """The time derivative in a semidiscretization, whose levels count such derivatives."""
    return Polynomial.sum(
        p.derivative(value) * value_at(value.quantity, value.node, value.level + 1)
        for value in p.variables
    )


def euler(p: Polynomial[LatticeValue], field: str) -> Polynomial[LatticeValue]:
    """The difference Euler operator. It is zero for every field just when `p` is a divergence."""
    return Polynomial.sum(
        shift(p.derivative(variable), -variable[1], -variable[2])
        for variable in p.variables
        if variable[0] == field
    )


def span(polynomials: Iterable[Polynomial[LatticeValue]], axis: int = 0) -> tuple[int, int]:
    """The lowest and highest shift in space (axis 0) or time (axis 1)."""
    shifts = [(i, j)[axis] for p in polynomials for _, i, j in p.variables] or [0]
    return min(shifts), max(shifts)


def sum_in_space(
    p: Polynomial[LatticeValue],
) -> tuple[Polynomial[LatticeValue], Polynomial[LatticeValue]]:
    """`(F, remainder)` with p = Dm F + remainder; the remainder is zero if any F makes it so.

    Each monomial is slid along until its leftmost node is 0. The positions that it passes make up
    F, and what does not cancel at 0 remains.
    """
    passed, remainder = [], []
    for variables, symbols, value in p:
        left = min((i for _, i, _ in variables), default=0)
        remainder.append((moved(variables, -left, 0), symbols, value))
        for position in range(min(left, 0), max(left, 0)):
            passed.append(
                (moved(variables, position - left, 0), symbols, value if left > 0 else -value)
            )
    return Polynomial(passed) * dx, Polynomial(remainder)


def density_of(
    p: Polynomial[LatticeValue], centre: Fraction = Fraction(0), first_level: int = 0
) -> Polynomial[LatticeValue]:
    """A G such that p - Dn G is Dm of something, if p is a divergence at all.

    G is fixed up to a difference in space. This one has each monomial placed symmetrically about
    the node `centre`, and no time level before `first_level`.
    """
    passed = []
    for term in p:
        level = min((j for _, _, j in term.variables), default=first_level)
        for earlier in range(first_level - level, 0):
            passed += _centred(term._replace(variables=moved(term.variables, 0, earlier)), centre)
    return Polynomial(passed) * dt


def about_each_factor(
    density: Polynomial[LatticeValue], centre: Fraction
) -> Polynomial[LatticeValue]:
    """An equivalent density, with each factor of each term in turn at the node `centre`.

    It is wider, but takes the form u·(differences), as in u Dm² u[-1,0].
    """
    return Polynomial(
        (moved(variables, node - i, 0), symbols, value / (2 * len(variables)))
        for variables, symbols, value in density
        for _, i, _ in variables
        for node in (floor(centre), ceil(centre))
    )


def split_divergence(
    p: Polynomial[LatticeValue],
) -> tuple[Polynomial[LatticeValue], Polynomial[LatticeValue], Polynomial[LatticeValue]]:
    """`(F, G, remainder)` with p = Dm F + Dn G + remainder, which is zero for a divergence."""
    density = density_of(p, Fraction(sum(span([p])), 2), span([p], axis=1)[0])
    flux, remainder = sum_in_space(p - Dn(density))
    return flux, density, remainder


def _centred(term: Term[LatticeValue], centre: Fraction) -> list[Term[LatticeValue]]:
    """The term in two halves, which coincide unless it falls half a node off the centre."""
    nodes = [i for _, i, _ in term.variables]
    offset = centre - Fraction(min(nodes) + max(nodes), 2)
    return [
        Term(moved(term.variables, i, 0), term.symbols, term.coefficient / 2)
        for i in (floor(offset), ceil(offset))
    ]
