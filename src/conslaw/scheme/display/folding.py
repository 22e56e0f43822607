"""Recognising differences, averages and named blocks in an expanded lattice polynomial.

What is recognised becomes a field of its own, under a name such as `Dm mu_n u` or `phi`.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from flint import fmpq

from conslaw.algebra import lattice
from conslaw.algebra.polynomial import Monomial, Polynomial, Symbols, Term, divides, without
from conslaw.algebra.stencils import STENCILS
from conslaw.algebra.variables import LatticeValue

#: Each is (shift + sign)/scale along an axis: `(axis, sign, scale)`.
OPERATORS = {
    name: (
        "xt".index(stencil.axis),
        stencil.weights[-1][1],
        Polynomial.symbol(stencil.step, stencil.derivative) * stencil.denominator,
    )
    for name, stencil in STENCILS.items()
}


def operand_of(operator: str, p: Polynomial[LatticeValue]) -> Polynomial[LatticeValue] | None:
    """The q with p = operator q, if there is one. Every term must hold a field."""
    axis, sign, scale = OPERATORS[operator]
    place = STENCILS[operator].place
    orbits: dict[tuple[Monomial[LatticeValue], Symbols], dict[int, fmpq]] = {}
    for variables, symbols, value in p:
        position = min(variable[1:][axis] for variable in variables)
        first = lattice.moved(variables, *place(-position))
        orbits.setdefault((first, symbols), {})[position] = value
    terms = []
    for (first, symbols), values in orbits.items():
        quotient = fmpq(0)
        for position in range(min(values), max(values)):
            quotient = sign * (values.get(position, 0) - quotient)
            terms.append((lattice.moved(first, *place(position)), symbols, quotient))
        if quotient != values[max(values)]:
            return None
    return Polynomial(terms) * scale


def in_terms_of(
    operator: str, field: str, p: Polynomial[LatticeValue]
) -> Polynomial[LatticeValue] | None:
    """`p` with `field` only as `operator field`, if p is blind to what the operator annihilates."""
    axis, sign, scale = OPERATORS[operator]
    place = STENCILS[operator].place
    lines: dict[int, list[LatticeValue]] = {}
    for variable in p.variables:
        if variable[0] == field:
            lines.setdefault(variable[1:][1 - axis], []).append(variable)
    for line in lines.values():
        if Polynomial.sum(
            p.derivative(variable) * (-sign) ** (variable[1:][axis] % 2) for variable in line
        ):
            return None

    def value_of(variable: LatticeValue) -> Polynomial[LatticeValue]:
        if variable[0] != field:
            return lattice.value_at(*variable)
        first = min(other[1:][axis] for other in lines[variable[1:][1 - axis]])
        operated = lattice.value_at(_with_operator(operator, field), *variable[1:])
        steps = range(variable[1:][axis] - first)
        earlier = (lattice.shift(operated, *place(-1 - k)) * (-sign) ** k for k in steps)
        return scale * Polynomial.sum(earlier)

    return p.substitute_variables(value_of)


def about_half_step(p: Polynomial[LatticeValue]) -> Polynomial[LatticeValue]:
    """`p`, which spans two time levels, in averages and differences in time."""
    first = lattice.span([p], axis=1)[0]

    def value_of(variable: LatticeValue) -> Polynomial[LatticeValue]:
        field, i, j = variable
        mean, rate = (lattice.value_at(_with_operator(o, field), i, first) for o in ("mu_n", "Dn"))
        return mean + lattice.dt * rate * (2 * (j - first) - 1) / 2

    return p.substitute_variables(value_of)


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


def _with_operator(operator: str, field: str) -> str:
    *operators, name = field.split()
    return " ".join([*sorted([operator, *operators]), name])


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
        Polynomial.scalar(term.symbols, term.coefficient) / Polynomial.scalar(symbols, value)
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
        scale = Polynomial.scalar(leader.symbols, leader.coefficient)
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
    return Polynomial(
        (without(variables, *divisor), symbols, value)
        for variables, symbols, value in p
        if divisor[0] in variables and divides(divisor, variables)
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
