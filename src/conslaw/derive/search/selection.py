"""Which of the families that were found are shown, in what order, and with what parameters.

The parameters are chosen so that 0 gives the plainest member, and so that each is O(dmax²).
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import NamedTuple

from flint import fmpq

from conslaw.algebra import lattice
from conslaw.algebra.polynomial import Monomial, Polynomial, Symbols
from conslaw.algebra.variables import Jet, LatticeValue
from conslaw.derive.deadline import Deadline
from conslaw.derive.search.family import Family, fault_of, merged
from conslaw.derive.search.request import Request
from conslaw.derive.search.standard import FLIPS, reflected
from conslaw.derive.search.taylor import accuracy_defects, second_order_terms
from conslaw.derive.solver import Row, echelon

#: A family with more free parameters than this is too long to read.
_FEW_PARAMETERS = 3


class Selection(NamedTuple):
    #: The best first, and none inside another.
    families: list[Family]
    #: Whether trimming lost any scheme.
    shortened: bool


def select(found: Sequence[Family], request: Request, *, trim: bool) -> Selection:
    """With `trim`, a family with many parameters is cut down to its most useful one."""
    families = [_normalized(family, request) for family in found]
    kept = reduce(merged, _trimmed(families, request) if trim else families, list[Family]())
    shortened = trim and not all(any(k.contains(family) for k in kept) for family in families)
    return Selection(sorted(kept, key=lambda family: _rank(family, request)), shortened)


def _trimmed(families: Sequence[Family], request: Request) -> list[Family]:
    """Long families and their parts are cut; none is kept whose member at 0 is there already."""
    long = [f for f in families if f.nonlinear_parameters or len(f.parameters) > _FEW_PARAMETERS]
    short, cut = [], []
    for family in families:
        if request.order > 2:
            cut.append(family.truncated(0))
        elif nonlinear := dict.fromkeys(family.nonlinear_parameters, 0):
            cut.append(_normalized(family.substitute(nonlinear), request).truncated(1))
        elif any(other is family or other.contains(family) for other in long):
            cut.append(family.truncated(1))
        else:
            short.append(family)
    kept: list[Family] = []
    for family in sorted(short, key=lambda family: -len(family.parameters)) + cut:
        if not any(other.contains(family.truncated(0)) for other in kept):
            kept.append(family)
    return kept


def _rank(family: Family, request: Request) -> tuple[bool, int, int, int]:
    """Of the member at 0: whether it is unsound, its width, that of its Qs, and its length."""
    member = family.truncated(0)
    left, right = lattice.span(q for law in member.characteristics.values() for q in law)
    return (
        bool(fault_of(member, request.pde)),
        member.points,
        right - left,
        sum(map(len, member.equations)),
    )


class _Coordinate(NamedTuple):
    """One coefficient of a scheme. The order of the attributes is the order of elimination."""

    #: Whether it belongs to the Taylor expansion, and not to the formula on the lattice.
    is_derivative: bool
    #: How many of the reflections in x and in t it breaks.
    asymmetry: int
    reach: tuple[int, int]
    equation: int
    variables: Monomial[LatticeValue] | Monomial[Jet]
    symbols: Symbols
    is_odd: tuple[bool, bool]


_Vector = dict[_Coordinate, fmpq]


def _normalized(family: Family, request: Request) -> Family:
    """The same schemes with better parameters, if the equations are linear in them.

    The most useful parameters come first: each adds one term of the truncation error.
    """
    family = _reparametrized(family, request.centre)
    if request.order > 2:
        return family
    scaled = {name: _scaled(name, family, request) for name in family.parameters}
    return _reparametrized(family.substitute(scaled), request.centre)


def _reparametrized(family: Family, centre: Fraction) -> Family:
    names = family.parameters
    if not names or family.nonlinear_parameters:
        return family
    parts = _by_parameters(family)
    directions = [parts[((name, 1),)] for name in names]
    spatial = [_on_lattice(direction, centre) for direction in directions]

    # The member at 0 does without the least symmetric terms, and then without the widest.
    base = _on_lattice(parts[()], centre)
    values = dict.fromkeys(names, Polynomial())
    for pivot, _, combination in _reduced(spatial):
        for k, weight in combination.items():
            values[names[k]] -= Polynomial.constant(base.get(pivot, 0) * weight)

    graded = _reduced(
        [_in_derivatives(d, centre) | v for d, v in zip(directions, spatial, strict=True)]
    )
    for new, (_, _, combination) in zip(names, sorted(graded, key=_usefulness), strict=False):
        for k, weight in combination.items():
            values[names[k]] += Polynomial.constant(weight) * Polynomial.symbol(new)
    return family.substitute(values)


class _Direction(NamedTuple):
    pivot: _Coordinate
    coordinates: list[_Coordinate]
    #: The weight of each of the vectors that it was made from.
    combination: Row


def _reduced(vectors: Sequence[_Vector]) -> list[_Direction]:
    """A basis of the vectors' span in reduced echelon form, highest coordinates as pivots."""
    coordinates = sorted({coordinate for vector in vectors for coordinate in vector})
    first = len(vectors)
    column = {coordinate: first + k for k, coordinate in enumerate(coordinates)}
    rows = (
        {column[coordinate]: value for coordinate, value in vector.items()} | {k: fmpq(1)}
        for k, vector in enumerate(vectors)
    )
    return [
        _Direction(
            coordinates[pivot - first],
            [coordinates[k - first] for k in row if k >= first],
            {k: weight for k, weight in row.items() if k < first},
        )
        for pivot, row in sorted(echelon(rows, Deadline()).items())
        if pivot >= first
    ]


def _usefulness(direction: _Direction) -> tuple[int, bool, int]:
    """Symmetric before not, of second order before higher, and few terms before many."""
    asymmetry = max(coordinate.asymmetry for coordinate in direction.coordinates)
    return asymmetry, not direction.pivot.is_derivative, len(direction.coordinates)


def _by_parameters(family: Family) -> dict[Symbols, list[Polynomial[LatticeValue]]]:
    """For each product of parameters, what it multiplies in each equation."""
    parts: dict[Symbols, list[Polynomial[LatticeValue]]] = defaultdict(
        lambda: [Polynomial()] * len(family.equations)
    )
    for index, equation in enumerate(family.equations):
        groups = equation.grouped(
            lambda term: tuple(s for s in term.symbols if s[0] in family.parameters)
        )
        for key, part in groups.items():
            parts[key][index] = part.substitute_symbols({name: 1 for name, _ in key})
    return parts


def _on_lattice(equations: Sequence[Polynomial[LatticeValue]], centre: Fraction) -> _Vector:
    """The terms, each split into its even and odd parts in x and in t."""
    vector: _Vector = defaultdict(fmpq)
    for index, equation in enumerate(equations):
        for variables, symbols, value in equation:
            x_power, t_power = (dict(symbols).get(step, 0) for step in ("dx", "dt"))
            images = {flip: reflected(variables, centre, *flip) for flip in FLIPS}
            first = min(images.values())
            distances = [abs(int(2 * (i - centre))) for _, i, _ in variables]
            reach = max(distances, default=0), sum(distances)
            for odd, flip in product(FLIPS, FLIPS):
                if images[flip] == first:
                    asymmetry = (odd[0] + x_power) % 2 + (odd[1] + t_power) % 2
                    key = _Coordinate(False, asymmetry, reach, index, first, symbols, odd)
                    vector[key] += (-1) ** (odd[0] * flip[0] + odd[1] * flip[1]) * value
    return {coordinate: value for coordinate, value in vector.items() if value}


def _in_derivatives(equations: Sequence[Polynomial[LatticeValue]], centre: Fraction) -> _Vector:
    """The terms of second order in the Taylor expansion."""
    return {
        _Coordinate(True, 0, (0, 0), -index, variables, symbols, (False, False)): value
        for index, equation in enumerate(equations)
        for variables, symbols, value in second_order_terms(equation, centre)
    }


def _scaled(name: str, family: Family, request: Request) -> Polynomial[LatticeValue]:
    """The parameter with dmax² for the dx², dx dt or dt² that all its terms share, if they do."""
    parts = [*family.equations, *(q for law in family.characteristics.values() for q in law)]
    terms = [part.select(lambda term: name in dict(term.symbols)) for part in parts]
    parameter = Polynomial.symbol(name)
    if any("dmax" in part.symbols for part in terms[: len(family.equations)]):
        return parameter
    for square in (lattice.dx**2, lattice.dx * lattice.dt, lattice.dt**2):
        scaled = parameter * Polynomial.symbol("dmax", 2) / square
        rescaled = [part.substitute_symbols({name: scaled}) for part in terms]
        if not any(accuracy_defects(rescaled, [Polynomial()] * len(terms), request, Deadline())):
            return scaled
    return parameter
