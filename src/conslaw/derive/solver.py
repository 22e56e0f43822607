"""Solving for unknown coefficients: reduce, substitute what is linear, split on factors, repeat."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mpoly_ctx, fmpz_mpoly_vec

from conslaw.algebra.polynomial import Polynomial, Symbols
from conslaw.algebra.rings import in_symbols
from conslaw.derive.deadline import Deadline, TooLarge

#: Every unknown as a polynomial in those that stay free.
Solution = dict[str, Polynomial[Any]]
#: A polynomial in the unknowns alone, with a coefficient for each product of them.
_Equation = dict[Symbols, fmpq]
_CONSTANT = -1
#: FLINT takes a byte for each variable in each term; this bounds one copy of a system.
_MOST_BYTES = 200_000_000
#: Buchberger's algorithm cannot be interrupted, so it gets small systems and gives up early:
#: at this many polynomials, terms in one of them, or bits in a coefficient.
_GROEBNER_UNKNOWNS = 12
_GROEBNER_LIMITS = (60, 200, 256)
#: The entries that are not zero, by column.
Row = dict[int, fmpq]


def solve(
    identities: Iterable[Polynomial[Any]], unknowns: Sequence[str], deadline: Deadline
) -> Iterator[Solution | None]:
    """The real values of `unknowns` that make each identity zero, whatever else it holds.

    Together the solutions cover every answer, except that None stands for a branch that could
    not be solved with polynomials over the rationals. Earlier unknowns stay free by preference.
    """
    column = {name: index for index, name in enumerate(unknowns)}
    equations = [eq for identity in identities for eq in _coefficients(identity, column)]
    nonlinear = [equation for equation in equations if not _is_linear(equation)]
    rows = (
        {column[key[0][0]] if key else _CONSTANT: value for key, value in equation.items()}
        for equation in equations
        if _is_linear(equation)
    )
    pivots = echelon(rows, deadline)
    if _CONSTANT in pivots:
        return
    solved = {name: _solved_for(index, pivots, unknowns) for name, index in column.items()}
    if not nonlinear:
        yield solved
        return
    # FLINT orders monomials by their first variable, which is thus the first to be eliminated.
    ring = _ring([name for name in reversed(unknowns) if column[name] not in pivots])
    variables = dict(zip(ring.names(), ring.gens(), strict=True))
    values = {
        name: _evaluate({term.symbols: term.coefficient for term in value}, variables, ring)
        for name, value in solved.items()
    }
    system = _PolynomialSystem(
        ring, _collected((_evaluate(eq, values, ring) for eq in nonlinear), deadline), values, []
    )
    for leaf in _branches(system, deadline):
        yield leaf.solution if leaf else None


def echelon(rows: Iterable[Row], deadline: Deadline) -> dict[int, Row]:
    """The reduced echelon form, by pivot. A row's pivot is its highest column, and is 1.

    There are thousands of columns and a few entries in each row, for which FLINT's dense matrices
    are slow.
    """
    pivots: dict[int, Row] = {}
    for row in map(dict, sorted(rows, key=len)):
        deadline.check()
        while row and (lead := max(row)) in pivots:
            _subtract(row, row[lead], pivots[lead])
        if row:
            pivots[lead] = {column: value / row[lead] for column, value in row.items()}
    for lead, row in sorted(pivots.items()):
        deadline.check()
        for column in [column for column in row if column != lead and column in pivots]:
            _subtract(row, row[column], pivots[column])
    return pivots


@dataclass(frozen=True)
class _PolynomialSystem:
    ring: fmpq_mpoly_ctx
    equations: list[fmpq_mpoly]
    #: The original unknowns, in the variables of `ring`.
    values: dict[str, fmpq_mpoly]
    #: Factors whose vanishing is the business of another branch.
    nonzero: list[fmpq_mpoly]

    @property
    def solution(self) -> Solution:
        names = self.ring.names()
        return {name: in_symbols(value, names) for name, value in self.values.items()}


class _Split(NamedTuple):
    equation: fmpq_mpoly
    #: Those of its factors that can vanish.
    factors: list[fmpq_mpoly]

    @property
    def cost(self) -> tuple[int, int]:
        return sum(p.total_degree() for p in self.factors), sum(map(len, self.factors))


def _branches(system: _PolynomialSystem, deadline: Deadline) -> Iterator[_PolynomialSystem | None]:
    simplified = _simplify(system, deadline)
    if simplified is None:
        return
    system = simplified
    if not system.equations:
        yield system
    elif split := _best_split(system, deadline):
        others = [equation for equation in system.equations if equation is not split.equation]
        for index, factor in enumerate(split.factors):
            nonzero = system.nonzero + split.factors[:index]
            branch = replace(system, equations=[*others, factor], nonzero=nonzero)
            yield from _branches(branch, deadline)
    elif elimination := _explicit_unknown(system):
        yield from _branches(_substitute(system, elimination, deadline), deadline)
    elif completed := _with_groebner_basis(system, deadline):
        yield from _branches(completed, deadline)
    else:
        yield None


def _simplify(system: _PolynomialSystem, deadline: Deadline) -> _PolynomialSystem | None:
    """The system with no linear equation left in its span, or None if it has no solution."""
    while all(system.nonzero):
        linear = [equation for equation in system.equations if equation.total_degree() in (0, 1)]
        if not linear:
            system = replace(system, equations=_triangular(system.equations, deadline))
            linear = [equation for equation in system.equations if equation.total_degree() < 2]
        if not linear:
            system = _in_fewest_variables(system, deadline)
            return replace(system, equations=_reduced(system.equations, deadline))
        linear = _reduced(_triangular(linear, deadline), deadline)
        if any(equation.is_constant() for equation in linear):
            return None
        system = _substitute(system, {eq.monomial(0).index(1): eq for eq in linear}, deadline)
    return None


def _triangular(equations: Iterable[fmpq_mpoly], deadline: Deadline) -> list[fmpq_mpoly]:
    """Monic combinations of the equations, no two with the same leading monomial."""

    def combinations() -> Iterator[fmpq_mpoly]:
        pivots: dict[tuple[int, ...], fmpq_mpoly] = {}
        for equation in sorted(equations, key=len):
            while equation and (pivot := pivots.get(lead := equation.monomial(0))):
                equation = equation - pivot * equation.leading_coefficient()
            if equation:
                equation = pivots[lead] = equation / equation.leading_coefficient()
            yield equation

    return _collected(combinations(), deadline)


def _reduced(triangular: list[fmpq_mpoly], deadline: Deadline) -> list[fmpq_mpoly]:
    """The same, with each leading monomial in one equation only; these factor more often."""
    done: dict[tuple[int, ...], fmpq_mpoly] = {}
    for equation in sorted(triangular, key=lambda eq: (eq.total_degree(), eq.monomial(0))):
        deadline.check(len(equation))
        for monomial, coefficient in list(equation.terms()):
            if monomial in done:
                equation = equation - done[monomial] * coefficient
        done[equation.monomial(0)] = equation
    return list(done.values())


def _substitute(
    system: _PolynomialSystem, definitions: Mapping[int, fmpq_mpoly], deadline: Deadline
) -> _PolynomialSystem:
    """Eliminate each variable by its equation: the variable plus terms free of all of them."""

    def image(p: fmpq_mpoly) -> fmpq_mpoly:
        # Taylor's formula, a variable at a time: FLINT's `compose` is slow in hundreds of them.
        degrees = p.degrees()
        for index, definition in definitions.items():
            derivative = p
            for k in range(1, degrees[index] + 1):
                derivative = derivative.derivative(index) / k
                p = p + derivative * (-definition) ** k
        return p

    return _mapped(system, image, system.ring, deadline)


def _in_fewest_variables(system: _PolynomialSystem, deadline: Deadline) -> _PolynomialSystem:
    """Without the eliminated variables. This is slow, so it waits until few equations are left."""
    unused = set.intersection(*(set(value.unused_gens()) for value in system.values.values()))
    if not unused:
        return system
    ring = _ring([name for name in system.ring.names() if name not in unused])

    def image(p: fmpq_mpoly) -> fmpq_mpoly:
        if p.is_constant():
            return ring.constant(p.leading_coefficient())
        deadline.check((8 + len(p)) * system.ring.nvars() // 64)
        return p.project_to_context(ring)

    return _mapped(system, image, ring, deadline)


def _mapped(
    system: _PolynomialSystem,
    image: Callable[[fmpq_mpoly], fmpq_mpoly],
    ring: fmpq_mpoly_ctx,
    deadline: Deadline,
) -> _PolynomialSystem:
    return _PolynomialSystem(
        ring,
        _collected(map(image, system.equations), deadline),
        {name: image(value) for name, value in system.values.items()},
        list(map(image, system.nonzero)),
    )


def _best_split(system: _PolynomialSystem, deadline: Deadline) -> _Split | None:
    nonzero = [p / p.leading_coefficient() for p in system.nonzero]
    splits = []
    for equation in sorted(system.equations, key=len):
        deadline.check(len(equation))
        factors = [p / p.leading_coefficient() for p, _ in equation.factor()[1]]
        factors = sorted((p for p in factors if p not in nonzero and _may_vanish(p)), key=len)
        if factors != [equation]:
            splits.append(_Split(equation, factors))
            if len(factors) < 2:
                return splits[-1]
    return min(splits, key=lambda split: split.cost, default=None)


def _may_vanish(p: fmpq_mpoly) -> bool:
    """False for a quadratic in one variable that has no real root."""
    if p.total_degree() != 2 or sum(map(bool, p.degrees())) != 1:
        return True
    return bool(p.discriminant(p.degrees().index(2)).leading_coefficient() > 0)


def _explicit_unknown(system: _PolynomialSystem) -> dict[int, fmpq_mpoly]:
    """An equation that gives one variable as a polynomial in the others, if there is one."""
    for equation in sorted(system.equations, key=len):
        for index, degree in enumerate(equation.degrees()):
            if degree == 1 and (slope := equation.derivative(index)).is_constant():
                return {index: equation / slope.leading_coefficient()}
    return {}


def _with_groebner_basis(system: _PolynomialSystem, deadline: Deadline) -> _PolynomialSystem | None:
    """The system with its (perhaps unfinished) Gröbner basis, if the other steps can then go on."""
    unused = set.intersection(*(set(equation.unused_gens()) for equation in system.equations))
    if system.ring.nvars() - len(unused) > _GROEBNER_UNKNOWNS:
        return None
    integers = fmpz_mpoly_ctx.get(system.ring.names(), "degrevlex")
    cleared = [equation * prod({c.q for c in equation.coeffs()}) for equation in system.equations]
    generators = [integers.from_dict({key: c.p for key, c in p.terms()}) for p in cleared]
    basis, _ = fmpz_mpoly_vec(generators, integers).buchberger_naive(limits=_GROEBNER_LIMITS)
    members = [system.ring.from_dict(p.to_dict()) for p in basis]
    completed = replace(system, equations=members)
    simplified = _simplify(completed, deadline)
    if simplified is None or simplified.ring.nvars() < system.ring.nvars():
        return completed
    # Anything less than a split into linear factors could lead back here for ever.
    split = _best_split(simplified, deadline)
    return completed if split and all(p.total_degree() == 1 for p in split.factors) else None


def _collected(equations: Iterable[fmpq_mpoly], deadline: Deadline) -> list[fmpq_mpoly]:
    """Those that are not zero, if they fit the time, the effort and the memory."""
    kept, size = [], 0
    for equation in equations:
        deadline.check(1 + len(equation))
        size += len(equation) * equation.context().nvars()
        if size > _MOST_BYTES:
            raise TooLarge
        if equation:
            kept.append(equation)
    return kept


def _coefficients(identity: Polynomial[Any], unknowns: Mapping[str, int]) -> Iterable[_Equation]:
    """What multiplies each product of variables and known symbols."""

    @functools.cache
    def split(symbols: Symbols) -> tuple[Symbols, Symbols]:
        known = tuple(symbol for symbol in symbols if symbol[0] not in unknowns)
        return known, tuple(symbol for symbol in symbols if symbol[0] in unknowns)

    equations: dict[object, _Equation] = defaultdict(dict)
    for variables, symbols, value in identity:
        known, unknown = split(symbols)
        equations[variables, known][unknown] = value
    return equations.values()


def _is_linear(equation: _Equation) -> bool:
    return all(sum(power for _, power in key) < 2 for key in equation)


def _solved_for(index: int, pivots: Mapping[int, Row], unknowns: Sequence[str]) -> Polynomial[Any]:
    if index not in pivots:
        return Polynomial.symbol(unknowns[index])
    return Polynomial(
        ((), () if column == _CONSTANT else ((unknowns[column], 1),), -value)
        for column, value in pivots[index].items()
        if column != index
    )


def _ring(names: Sequence[str]) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(tuple(names), "deglex")


def _evaluate(
    equation: _Equation, values: Mapping[str, fmpq_mpoly], ring: fmpq_mpoly_ctx
) -> fmpq_mpoly:
    total = ring.constant(0)
    for key, coefficient in equation.items():
        total += prod((values[name] ** power for name, power in key), start=coefficient)
    return total


def _subtract(row: Row, factor: fmpq, other: Row) -> None:
    for column, value in other.items():
        if difference := row.get(column, 0) - factor * value:
            row[column] = difference
        else:
            del row[column]
