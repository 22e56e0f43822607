"""Summation by parts in the calculus of `operators`: what a formula is, up to a divergence.

A product is a tree, with undifferenced factors at its vertices and operators on each edge.
Summation by parts, a·D(b) = ±b·D(a) + Dm(flux), moves the root along an edge, and a shift slides
the whole tree along the grid. So two products have the same sum over the grid just when they are
the same tree, and the least of its rootings can stand for them all. Moving a multiplier leaves no
flux: what it changes sums to 0 only over the whole grid.
"""

import functools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from math import perm
from typing import NamedTuple

from conslaw.algebra.discrete import operators
from conslaw.algebra.discrete.operators import (
    Atom,
    CentralFlux,
    Difference,
    Factor,
    Factors,
    Formula,
    Steady,
)
from conslaw.algebra.polynomial import Polynomial, Term, without
from conslaw.algebra.space_operators import Derivative, SpaceOperator, on_constants
from conslaw.algebra.stencils import STENCILS
from conslaw.algebra.variables import COORDINATES, Jet

#: Central differences of every order are exact for powers of a coordinate up to this one.
_EXACT_POWER = 2
_Operators = tuple[SpaceOperator, ...]


class _Rooting(NamedTuple):
    """The product that the walk began with is sign·factors + Dm(Σ weight·flux)."""

    sign: int
    factors: Factors
    fluxes: tuple[tuple[int, Factors | CentralFlux, int], ...] = ()


def reduced(p: Formula, exact_on_x: bool = False) -> Formula:
    """The same for all formulas that differ by Dm of a flux, and zero for a flux's difference.

    With `exact_on_x` the difference of x, y or z is 1, unlike across a periodic grid's ends.
    """
    return operators.cancelled(p).map_monomials(lambda factors: _reduced(factors, exact_on_x)[0])


def flux_of(p: Formula, exact_on_x: bool = False) -> Formula:
    """The F with p = Dm F + `reduced(p)`."""
    return operators.cancelled(p).map_monomials(lambda factors: _flux(factors, exact_on_x))


def by_axis(flux: Formula, axes: Sequence[str]) -> tuple[Formula, ...] | None:
    """A result of `flux_of` as a flux along each axis, or None if a multiplier had to be moved."""

    def axis_of(term: Term[Factor]) -> str | None:
        match term.variables:
            case (Factor(CentralFlux(derivative=derivative)),):
                return derivative.axis if isinstance(derivative, Derivative) else None
        return "x"

    parts = flux.grouped(axis_of)
    if None in parts and difference_of_flux(parts[None]):
        return None
    return tuple(parts.get(axis, Polynomial()) for axis in axes)


def rootings(factors: Factors) -> Iterator[Factors]:
    """The products that are ± this one up to a flux, with the root at a vertex or on an edge."""
    for rooting in _walk(factors):
        yield rooting.factors
        for atom, node in rooting.factors:
            if isinstance(atom, Difference):
                rest = without(rooting.factors, Factor(atom, node))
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
            Da, Db = (operators.difference(side, flux.derivative) for side in (a, b))
            exchange = a * Db - flux.derivative.adjoint_sign * b * Da
            return operators.shift(exchange, factors[0].node)
        return operators.under(STENCILS["Dm"], Polynomial.monomial(factors))

    return p.map_monomials(differenced)


@functools.lru_cache(maxsize=200_000)
def _reduced(factors: Factors, exact_on_x: bool) -> tuple[Formula, tuple[_Rooting, ...]]:
    """The reduced form, and the rootings whose mean it was taken from."""
    found = _walk(factors)
    for rooting in found:
        if (simpler := _worked_out(rooting.factors, exact_on_x)) is not None:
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
        if (simpler := _worked_out(rooting.factors, exact_on_x)) is not None:
            parts.append(rooting.sign * flux_of(simpler, exact_on_x))
    return Polynomial.sum(parts) / len(chosen)


@functools.lru_cache(maxsize=200_000)
def _walk(factors: Factors) -> tuple[_Rooting, ...]:
    """Every rooting at a vertex, with each sign that it can have; sign 0 for a pure difference.

    A root on an edge, as in D(a)·D(b) or D(a), is one that no sequence of moves leads back to.
    """
    found: dict[tuple[int, Factors], _Rooting] = {}
    reached: dict[Factors, set[Factors]] = {}
    pending = [_slid(_Rooting(1, factors))]
    while pending:
        rooting = pending.pop()
        if (rooting.sign, rooting.factors) not in found:
            found[rooting.sign, rooting.factors] = rooting
            moves = [_slid(_by_parts(rooting, f)) for f in rooting.factors if _is_edge(f.atom)]
            reached[rooting.factors] = {rooting.factors, *(move.factors for move in moves)}
            pending += moves
    for between in reached:
        for ends in reached.values():
            if between in ends:
                ends |= reached[between]
    vertices = {start for start, ends in reached.items() if all(start in reached[e] for e in ends)}
    return tuple(rooting for rooting in found.values() if rooting.factors in vertices)


def _is_edge(atom: Atom) -> bool:
    return isinstance(atom, Difference) and bool(atom.operand)


def _by_parts(rooting: _Rooting, edge: Factor) -> _Rooting:
    """Move the differences of one factor onto the others, one at a time."""
    sign, factors, fluxes = rooting
    atom, node = edge
    assert isinstance(atom, Difference)
    operand = operators.moved(atom.operand, node)
    near = without(factors, edge)
    for count, derivative in enumerate(atom.derivatives, start=1):
        remaining = atom.derivatives[count:]
        far = operators.difference_of(operand, remaining) if remaining else operand
        fluxes += ((sign, CentralFlux(derivative, near, far), 0),)
        sign, near = sign * derivative.adjoint_sign, operators.difference_of(near, (derivative,))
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
    return (passed if nodes > 0 else -passed) * Polynomial.symbol("dx")


def _worked_out(factors: Factors, exact_on_x: bool) -> Formula | None:
    """The product with a multiplier of 1, or a difference of a low power of x, put as its value."""
    for atom, node in factors:
        if not isinstance(atom, Difference):
            continue
        rest = without(factors, Factor(atom, node))
        if not atom.operand and (constant := on_constants(atom.derivatives)) is not None:
            return Polynomial.monomial(rest) * constant
        axes = {axis for derivative in atom.derivatives for axis in derivative.axes}
        if exact_on_x and len(axes) == 1 and len(atom.operand) <= _EXACT_POWER:
            x = Steady(Jet(COORDINATES[axis := axes.pop()]))
            if set(atom.operand) == {Factor(x)}:
                power = len(atom.operand)
                count = sum(d.count for d in atom.derivatives if isinstance(d, Derivative))
                lowered = operators.variable(x, node * (axis == "x")) ** max(power - count, 0)
                return Polynomial.monomial(rest) * lowered * perm(power, count)
    return None


def _splits(derivatives: _Operators) -> set[tuple[_Operators, _Operators]]:
    """The ways to share these differences between the two ends of an edge."""
    splits = set()
    for count in range(1, len(derivatives)):
        for near in combinations(derivatives, count):
            far = list(derivatives)
            for derivative in near:
                far.remove(derivative)
            splits.add((near, tuple(far)))
    return splits
