"""Summation by parts in the calculus of `operators`: what a formula is, up to Dm of a flux.

A product is a tree, with undifferenced factors at its vertices and a central difference on each
edge. Summation by parts, a·D(b) = ±b·D(a) + Dm(flux), moves the root along an edge, and a shift
slides the whole tree along the grid. So two products differ by a flux just when they are the same
tree, and the least of its rootings can stand for them all.
"""

import functools
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from math import perm
from typing import NamedTuple

from conslaw.algebra.discrete import operators
from conslaw.algebra.discrete.operators import (
    CentralFlux,
    Difference,
    Factor,
    Factors,
    Formula,
    Steady,
)
from conslaw.algebra.lattice.lattice import dx
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet, X

_X = Factor(Steady(Jet(X)))
#: Central differences of every order are exact for powers of x up to this one.
_EXACT_POWER = 2


class _Rooting(NamedTuple):
    """The product that the walk began with is sign·factors + Dm(Σ weight·flux)."""

    sign: int
    factors: Factors
    fluxes: tuple[tuple[int, Factors | CentralFlux, int], ...] = ()


def reduced(p: Formula, exact_on_x: bool = False) -> Formula:
    """The same for all formulas that differ by Dm of a flux, and zero for a flux's difference.

    With `exact_on_x` the difference of x is 1, which is not so across the ends of a periodic grid.
    """
    return operators.linear(p, lambda factors: _reduced(factors, exact_on_x)[0])


def flux_of(p: Formula, exact_on_x: bool = False) -> Formula:
    """The F with p = Dm F + `reduced(p)`."""
    return operators.linear(p, lambda factors: _flux(factors, exact_on_x))


def rootings(factors: Factors) -> Iterator[Factors]:
    """The products that are ± this one up to a flux, with the root at a vertex or on an edge."""
    for rooting in _walk(factors):
        yield rooting.factors
        for position, (atom, node) in enumerate(rooting.factors):
            if isinstance(atom, Difference):
                rest = rooting.factors[:position] + rooting.factors[position + 1 :]
                for near, far in _splits(atom.derivatives):
                    if differenced := operators.difference_of(rest, near):
                        operand = Factor(Difference(far, atom.operand), node)
                        yield tuple(sorted((*differenced, operand)))


def cofactor(factors: Factors, leaf: Factor) -> Formula:
    """The c with product = leaf·c + Dm(flux), for a product that holds the leaf once."""
    for sign, rooting, _ in _walk(factors):
        if leaf in rooting or not sign:
            return sign * Polynomial.monomial(tuple(f for f in rooting if f != leaf))
    raise ValueError(f"{leaf} is no factor of {factors}")


def difference_of_flux(p: Formula) -> Formula:
    """Dm p, by the identity that defines each `CentralFlux` which is a term of its own."""

    def differenced(factors: Factors) -> Formula:
        if len(factors) == 1 and isinstance(flux := factors[0].atom, CentralFlux):
            a, b = Polynomial.monomial(flux.left), Polynomial.monomial(flux.right)
            k = flux.derivative
            exchange = a * operators.difference(b, k) - (-1) ** k * b * operators.difference(a, k)
            return operators.shift(exchange, factors[0].node)
        term = Polynomial.monomial(factors)
        return (operators.shift(term, 1) - term) / dx

    return operators.linear(p, differenced)


@functools.lru_cache(maxsize=200_000)
def _reduced(factors: Factors, exact_on_x: bool) -> tuple[Formula, tuple[_Rooting, ...]]:
    """The reduced form, and the rootings whose mean it was taken from."""
    found = _walk(factors)
    if exact_on_x:
        for rooting in found:
            if (simpler := _with_x_differenced(rooting.factors)) is not None:
                return rooting.sign * reduced(simpler, exact_on_x), (rooting,)
    least = min(rooting.factors if rooting.sign else () for rooting in found)
    chosen = tuple(r for r in found if (r.factors if r.sign else ()) == least)
    sign = Fraction(sum(rooting.sign for rooting in chosen), len(chosen))
    return Polynomial.monomial(least) * sign, chosen


def _flux(factors: Factors, exact_on_x: bool) -> Formula:
    _, chosen = _reduced(factors, exact_on_x)
    parts = []
    for rooting in chosen:
        for weight, crossing, nodes in rooting.fluxes:
            if isinstance(crossing, CentralFlux):
                parts.append(weight * operators.variable(crossing))
            else:
                parts.append(weight * _slid_past(crossing, nodes))
        if exact_on_x and (simpler := _with_x_differenced(rooting.factors)) is not None:
            parts.append(rooting.sign * flux_of(simpler, exact_on_x))
    return Polynomial.sum(parts) / len(chosen)


@functools.lru_cache(maxsize=200_000)
def _walk(factors: Factors) -> tuple[_Rooting, ...]:
    """Every rooting at a vertex, with each sign that it can have; sign 0 for a pure difference."""
    found: dict[tuple[int, Factors], _Rooting] = {}
    pending, seen = [_slid(_Rooting(1, factors))], set()
    while pending:
        rooting = pending.pop()
        if (key := (rooting.sign, rooting.factors)) in seen:
            continue
        seen.add(key)
        edges = [k for k, (atom, _) in enumerate(rooting.factors) if isinstance(atom, Difference)]
        if not _lies_on_an_edge(rooting.factors):
            found[key] = rooting
        pending += [_slid(_by_parts(rooting, position)) for position in edges]
    return tuple(found.values())


def _lies_on_an_edge(factors: Factors) -> bool:
    """Whether the root is no vertex, as in D(a)·D(b) or D(a), which no move leads back to."""
    varying = [atom for atom, _ in factors if operators.depends_on_x(atom)]
    return len(varying) in (1, 2) and all(isinstance(atom, Difference) for atom in varying)


def _by_parts(rooting: _Rooting, position: int) -> _Rooting:
    """Move the differences of one factor onto the others, one at a time."""
    sign, factors, fluxes = rooting
    atom, node = factors[position]
    assert isinstance(atom, Difference)
    operand, near = (
        operators.moved(atom.operand, node),
        factors[:position] + factors[position + 1 :],
    )
    for count, derivative in enumerate(atom.derivatives, start=1):
        remaining = atom.derivatives[count:]
        far = operators.difference_of(operand, remaining) if remaining else operand
        fluxes += ((sign, CentralFlux(derivative, near, far), 0),)
        sign, near = sign * (-1) ** derivative, operators.difference_of(near, (derivative,))
        if not near:
            return _Rooting(0, (), fluxes)
    return _Rooting(sign, tuple(sorted(near + operand)), fluxes)


def _slid(rooting: _Rooting) -> _Rooting:
    """With its leftmost factor at node 0."""
    nodes = operators.leftmost(rooting.factors)
    if not nodes:
        return rooting
    factors = operators.moved(rooting.factors, -nodes)
    return _Rooting(rooting.sign, factors, (*rooting.fluxes, (rooting.sign, factors, nodes)))


def _slid_past(factors: Factors, nodes: int) -> Formula:
    """The F with Dm F = factors[nodes] - factors."""
    positions = range(min(nodes, 0), max(nodes, 0))
    passed = Polynomial.sum(Polynomial.monomial(operators.moved(factors, i)) for i in positions)
    return passed * dx if nodes > 0 else -passed * dx


def _with_x_differenced(factors: Factors) -> Formula | None:
    """The product with a difference of a low power of x worked out, if it has one."""
    for position, (atom, node) in enumerate(factors):
        if isinstance(atom, Difference) and set(atom.operand) == {_X}:
            power, derivative = len(atom.operand), sum(atom.derivatives)
            if power <= _EXACT_POWER:
                rest = factors[:position] + factors[position + 1 :]
                lowered = operators.variable(_X.atom, node) ** max(power - derivative, 0)
                return Polynomial.monomial(rest) * lowered * perm(power, derivative)
    return None


def _splits(derivatives: tuple[int, ...]) -> set[tuple[tuple[int, ...], tuple[int, ...]]]:
    """The ways to share these differences between the two ends of an edge."""
    splits = set()
    for count in range(1, len(derivatives)):
        for near in combinations(derivatives, count):
            far = list(derivatives)
            for derivative in near:
                far.remove(derivative)
            splits.add((near, tuple(far)))
    return splits
