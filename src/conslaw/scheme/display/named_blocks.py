"""Recognising a scheme's named blocks, such as `phi`, in an expanded lattice polynomial.

Each block that is found becomes a field of its own, under its name.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from conslaw.algebra.lattice import lattice
from conslaw.algebra.polynomial import Monomial, Polynomial, Term
from conslaw.algebra.variables import LatticeValue


class _Placed(NamedTuple):
    """A block shifted to some place on the lattice."""

    name: Polynomial[LatticeValue]
    value: Polynomial[LatticeValue]


def abbreviate(
    p: Polynomial[LatticeValue], blocks: Mapping[str, Polynomial[LatticeValue]]
) -> Polynomial[LatticeValue]:
    """`p` with the nonlinear `blocks` put by name wherever that shortens it."""
    useful = {name: block for name, block in blocks.items() if min(block.degree, len(block)) > 1}
    uniform = {name: block for name, block in useful.items() if len(block.grouped(_kind)) == 1}
    mixed = {name: block for name, block in useful.items() if name not in uniform}
    options = []
    for option in (p, _subtracted(p, mixed)):
        for name, block in uniform.items():
            pieces = option.grouped(_kind).values()
            option = Polynomial.sum(_divided(piece, name, block) for piece in pieces)
        options.append(option)
    return min(options, key=len)


def _kind(term: Term[LatticeValue]) -> object:
    return len(term.variables), term.symbols


def _subtracted(
    p: Polynomial[LatticeValue], blocks: Mapping[str, Polynomial[LatticeValue]]
) -> Polynomial[LatticeValue]:
    """Take out multiples of blocks and of products of two, judging by their terms of top degree."""
    placed = [
        (place, _top(place.value))
        for name, block in blocks.items()
        for place in _placements(name, block, _top(block), p)
    ]
    unit = _Placed(Polynomial.constant(1), Polynomial.constant(1)), Polynomial.constant(1)
    named, by_variables, degree = Polynomial(), p.grouped(lambda term: term.variables), p.degree
    pairs = [*combinations_with_replacement(placed, 2), *product(placed, [unit])]
    for (left, left_top), (right, right_top) in pairs:
        fits = left_top.degree + right_top.degree <= degree
        if fits and (multiple := _multiple(left_top * right_top, by_variables)):
            p -= multiple * left.value * right.value
            named += multiple * left.name * right.name
            by_variables = p.grouped(lambda term: term.variables)
    return named + p


def _multiple(
    pattern: Polynomial[LatticeValue],
    by_variables: Mapping[Monomial[LatticeValue], Polynomial[LatticeValue]],
) -> Polynomial[LatticeValue] | None:
    """The multiple of `pattern` that has most of its terms among those given, if there is one."""
    if any(term.variables not in by_variables for term in pattern):
        return None
    ratios = Counter(
        Polynomial([term._replace(variables=())]) / Polynomial([((), symbols, value)])
        for variables, symbols, value in pattern
        for term in by_variables[variables]
    )
    ratio, count = ratios.most_common(1)[0]
    return ratio if 4 * count > 3 * len(pattern) else None


def _divided(
    piece: Polynomial[LatticeValue], name: str, block: Polynomial[LatticeValue]
) -> Polynomial[LatticeValue]:
    """Long division by each shift of `block`, kept if it leaves little or nothing over."""
    rewritten = piece
    for place in reversed(_placements(name, block, block, piece)):
        leader = max(place.value, key=lambda term: term.variables[::-1])
        scale = Polynomial([leader._replace(variables=())])
        # This is zero, and its term in the leading monomial has the coefficient 1.
        relation = (place.value - place.name) / scale
        while quotient := _quotient(rewritten, leader.variables):
            rewritten -= quotient * relation
        if len(rewritten) > 2 * len(piece):
            return piece
    over = rewritten.select(lambda term: all(field != name for field, _, _ in term.variables))
    return rewritten if len(rewritten) < len(piece) and 8 * len(over) < len(rewritten) else piece


def _quotient(
    p: Polynomial[LatticeValue], divisor: Monomial[LatticeValue]
) -> Polynomial[LatticeValue]:
    """The terms of `p` that hold the monomial `divisor`, divided by it."""
    needed = Counter(divisor)
    return Polynomial(
        (tuple((Counter(variables) - needed).elements()), symbols, value)
        for variables, symbols, value in p
        if divisor[0] in variables and needed <= Counter(variables)
    )


def _placements(
    name: str,
    block: Polynomial[LatticeValue],
    core: Polynomial[LatticeValue],
    p: Polynomial[LatticeValue],
) -> list[_Placed]:
    """The shifts of `block` that put its `core` on the stencil of `p`."""

    def shifts(axis: int) -> range:
        (low, high), (first, last) = lattice.span([p], axis), lattice.span([core], axis)
        return range(low - first, high - last + 1)

    return [
        _Placed(lattice.value_at(name, i, j), lattice.shift(block, i, j))
        for i, j in product(shifts(0), shifts(1))
    ]


def _top(p: Polynomial[LatticeValue]) -> Polynomial[LatticeValue]:
    return p.grouped(lambda term: len(term.variables))[p.degree]
