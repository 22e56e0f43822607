"""What needs a fixed polynomial ring, and so goes through FLINT: factors and null spaces."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import zip_longest
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from conslaw.algebra.elementary import comparable, power
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet

#: A sparse vector of FLINT polynomials in the symbols.
_Vector = dict[Hashable, Any]


def factorize(p: Polynomial) -> tuple[Polynomial, list[tuple[Polynomial, int]]]:
    """A coefficient, and irreducible factors with powers. All terms must have the same symbols."""
    variables = sorted(p.variables)
    ring = fmpq_mpoly_ctx.get(("x", len(variables)))
    terms = {tuple(map(monomial.count, variables)): value for monomial, _, value in p}
    number, factors = ring.from_dict(terms).factor()

    def restored(factor: Any) -> Polynomial:
        return Polynomial(
            (tuple(v for v, n in zip(variables, powers, strict=True) for _ in range(n)), (), value)
            for powers, value in factor.terms()
        )

    coefficient = Polynomial([((), next(iter(p)).symbols, number)])
    return coefficient, [(restored(factor), int(count)) for factor, count in factors]


def dependencies(vectors: Sequence[Sequence[Polynomial]]) -> dict[int, dict[int, Polynomial]]:
    """For each vector that is a combination of earlier ones, the weights that make them sum to 0.

    Weights are polynomials in the symbols, which count as generic, without a common factor. Beside
    the vector itself, only independent ones have a weight.
    """
    components = [comparable(parts) for parts in zip_longest(*vectors, fillvalue=Polynomial())]
    if components:
        vectors = list(zip(*components, strict=True))
    names = sorted({name for vector in vectors for part in vector for name in part.symbols})
    ring = fmpq_mpoly_ctx.get(("c", len(names) + 1))
    columns = _columns(vectors, names, ring)
    pivots: list[tuple[Hashable, _Vector]] = []
    found = {}
    for index in _may_depend(columns):
        # The integer keys carry the weights along.
        column = columns[index] | {index: ring.constant(1)}
        for row, pivot in pivots:
            if row in column:
                column = _eliminated(column, pivot, row)
        rows = [row for row in column if not isinstance(row, int)]
        if rows:
            pivots.append((min(rows, key=lambda row: len(column[row])), column))
        else:
            found[index] = {k: in_symbols(column[k], names) for k in column if isinstance(k, int)}
    return found


def combinations(
    vectors: Sequence[Sequence[Polynomial[Any]]],
    values: Mapping[str, Polynomial[Jet]] | None = None,
) -> dict[int, dict[int, Polynomial[Jet]]]:
    """For each vector that is a combination of earlier ones, its weights in that combination.

    Parameters
    ----------
    vectors
        As for `dependencies`.
    values
        What some of the symbols stand for in the weights, which are quotients in lowest terms.

    Examples
    --------
    >>> u, a = Polynomial.variable(Jet("u")), Polynomial.symbol("a")
    >>> combinations([[2 * a * u], [u]])
    {1: {0: 1/2/a}}
    """
    found = {}
    for index, weights in dependencies(vectors).items():
        divisor = -weights.pop(index)
        found[index] = {
            k: _quotient(weight, divisor, values or {}) for k, weight in weights.items()
        }
    return found


def _quotient(
    above: Polynomial[Jet], below: Polynomial[Jet], values: Mapping[str, Polynomial[Jet]]
) -> Polynomial[Jet]:
    """Of two polynomials in the symbols, with one reciprocal for each factor of the divisor."""
    if not below.symbols:
        return above.substitute_symbols(values) / below
    names = sorted(above.symbols | below.symbols)
    ring = fmpq_mpoly_ctx.get(("c", len(names) + 1))
    top, bottom = (column[0, ()] for column in _columns([[above], [below]], names, ring))
    common = top.gcd(bottom)
    number, factors = (bottom / common).factor()
    quotient = in_symbols(top / common / number, names).substitute_symbols(values)
    for factor, count in factors:
        quotient *= power(in_symbols(factor, names).substitute_symbols(values), -int(count))
    return quotient


def in_symbols(p: Any, names: Sequence[str]) -> Polynomial:
    """A FLINT polynomial whose first variables are the symbols `names`, and which has no others."""
    return Polynomial(
        ((), tuple(sorted((n, int(k)) for n, k in zip(names, powers, strict=False) if k)), value)
        for powers, value in p.terms()
    )


def _columns(vectors: Sequence[Sequence[Polynomial]], names: list[str], ring: Any) -> list[_Vector]:
    """The vectors by monomial, all times one product of symbols that clears negative powers."""
    lowest = dict.fromkeys(names, 0)
    for symbols in {term.symbols for vector in vectors for part in vector for term in part}:
        lowest |= {name: min(lowest[name], count) for name, count in symbols}
    columns = []
    for vector in vectors:
        entries: dict[Hashable, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
        for component, part in enumerate(vector):
            for variables, symbols, value in part:
                powers = [dict(symbols).get(name, 0) - lowest[name] for name in names]
                entries[component, variables][(*powers, 0)] = value
        columns.append({row: ring.from_dict(entry) for row, entry in entries.items()})
    return columns


def _may_depend(columns: list[_Vector]) -> list[int]:
    """Drop, over and over, any column that is alone in one of its rows. Few are left."""
    holders = defaultdict(set)
    for index, column in enumerate(columns):
        for row in column:
            holders[row].add(index)
    remaining, pending = set(range(len(columns))), list(holders)
    while pending:
        if len(indices := holders[pending.pop()]) == 1:
            (index,) = indices
            remaining.remove(index)
            for row in columns[index]:
                holders[row].remove(index)
                pending.append(row)
    return sorted(remaining)


def _eliminated(column: _Vector, pivot: _Vector, row: Hashable) -> _Vector:
    combined = {key: entry * pivot[row] for key, entry in column.items()}
    for key, entry in pivot.items():
        combined[key] = combined.get(key, 0) - entry * column[row]
    combined = {key: entry for key, entry in combined.items() if not entry.is_zero()}
    common = _common_factor(combined.values())
    return {key: entry / common for key, entry in combined.items()}


def _common_factor(entries: Iterable[Any]) -> Any:
    """The greatest common divisor, scaled so that the first quotient leads with 1."""
    first, *others = entries
    common = reduce(lambda left, right: left if left.is_one() else left.gcd(right), others, first)
    return common * (first.leading_coefficient() / common.leading_coefficient())
