"""What needs a fixed polynomial ring, and so FLINT: factors, quotients and null spaces."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import zip_longest
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from conslaw.algebra.elementary import functions_in, power
from conslaw.algebra.identities import comparable
from conslaw.algebra.polynomial import Polynomial, V, content
from conslaw.algebra.variables import Jet

#: A sparse vector of FLINT polynomials in the symbols.
_Vector = dict[Hashable, Any]


def factorize(p: Polynomial[V]) -> tuple[Polynomial[V], list[tuple[Polynomial[V], int]]]:
    """A coefficient, and the irreducible factors with their powers.

    All the terms of `p` must have the same symbols.

    >>> u = Polynomial.variable(Jet("u"))
    >>> factorize(2 * u**2 + 4 * u + 2)
    (2, [(1 + u[0,0], 2)])
    """
    variables = sorted(p.variables)
    number, factors = _in_ring(p, variables, ()).factor()
    coefficient = Polynomial.scalar(next(iter(p)).symbols, number)
    return coefficient, [
        (_from_ring(factor, variables, ()), int(count)) for factor, count in factors
    ]


def irreducible_factors(p: Polynomial[V]) -> list[tuple[Polynomial[V], int]]:
    """With their powers. Unlike those of `factorize`, they may hold symbols."""
    variables, names = sorted(p.variables), sorted(p.symbols)
    _, factors = _in_ring(p / content([p]), variables, names).factor() if p else (0, [])
    return [(_from_ring(factor, variables, names), int(count)) for factor, count in factors]


def dependencies(
    vectors: Sequence[Sequence[Polynomial[Any]]],
) -> dict[int, dict[int, Polynomial[Any]]]:
    """For each vector that is a combination of earlier ones, the weights that make them sum to 0.

    Weights are polynomials in the symbols, which count as generic, without a common factor. Beside
    the vector itself, only independent ones have a weight. The vectors' entries are compared as
    `identities.comparable` makes them.

    >>> u, a = Polynomial.variable(Jet("u")), Polynomial.symbol("a")
    >>> dependencies([[u], [u**2], [a * u]])
    {2: {2: 1, 0: -a}}
    """
    vectors = _comparable_vectors(vectors)
    indices = _may_depend(vectors)
    names = sorted({name for k in indices for part in vectors[k] for name in part.symbols})
    ring = fmpq_mpoly_ctx.get(("c", len(names) + 1))
    columns = dict(zip(indices, _columns([vectors[k] for k in indices], names, ring), strict=True))
    pivots: list[tuple[Hashable, _Vector]] = []
    found = {}
    for index in indices:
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


def possibly_dependent(vectors: Sequence[Sequence[Polynomial[Any]]]) -> list[int]:
    """The indices of the vectors that may have a weight in `dependencies`; it is far quicker."""
    return _may_depend(_comparable_vectors(vectors))


def combinations(
    vectors: Sequence[Sequence[Polynomial[Any]]],
    values: Mapping[str, Polynomial[Jet]] | None = None,
) -> dict[int, dict[int, Polynomial[Jet]]]:
    """For each vector that is a combination of earlier ones, its weights in that combination.

    They are quotients in lowest terms, in which these `values` stand for some of the symbols.

    >>> u, a = Polynomial.variable(Jet("u")), Polynomial.symbol("a")
    >>> combinations([[2 * a * u], [u]])
    {1: {0: 1/2/a}}
    """
    found = {}
    for index, weights in dependencies(vectors).items():
        weights = {k: weight.substitute_symbols(values or {}) for k, weight in weights.items()}
        divisor = -weights.pop(index)
        found[index] = {k: quotient(weight, divisor) for k, weight in weights.items()}
    return found


def quotient(above: Polynomial[Jet], below: Polynomial[Jet]) -> Polynomial[Jet]:
    """The quotient in lowest terms, with one reciprocal for each factor of the divisor.

    >>> from conslaw.algebra.elementary import write
    >>> u = Polynomial.variable(Jet("u"))
    >>> write(quotient(u**2 - u, u**2 - 1))
    'u/(1 + u)'
    """
    if len(below) == 1 and not below.variables:
        return above / below
    scale = content([above, below])
    variables = sorted(above.variables | below.variables)
    names = sorted(above.symbols | below.symbols)
    top, bottom = (_in_ring(p / scale, variables, names) for p in (above, below))
    common = top.gcd(bottom)
    number, factors = (bottom / common).factor()
    result = _from_ring(top / common / number, variables, names)
    for factor, count in factors:
        result *= power(_from_ring(factor, variables, names), -int(count))
    return result


def by_power(p: Polynomial[Jet], variable: Jet) -> dict[int, Polynomial[Jet]]:
    """The terms of `p`, gathered by the power of `variable` in them."""
    return p.grouped(lambda term: term.variables.count(variable))


def cancel_common_factors(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """`p` with each divisor cancelled where it divides its numerator: (1 - u^2)/(1 - u) is 1 + u.

    A divisor that cancels in only some of the terms over it is left as it was written.
    """
    for function in functions_in(p):
        if function.exponent == -1 and len(function.argument) > 1:
            parts = []
            for count, part in by_power(p, Jet(function)).items():
                numerator = quotient(part, Polynomial.variable(Jet(function)) ** count)
                cancelled = quotient(numerator, function.argument**count)
                parts.append(cancelled if cancelled.variables <= numerator.variables else part)
            p = Polynomial.sum(parts)
    return p


def in_symbols(p: Any, names: Sequence[str]) -> Polynomial[Any]:
    """A FLINT polynomial whose first variables are the symbols `names`, and which has no others."""
    return _from_ring(p, (), names)


def _in_ring(p: Polynomial[V], variables: Sequence[V], names: Sequence[str]) -> Any:
    """The inverse of `_from_ring`. No symbol may have a negative power."""
    terms = {}
    for monomial, symbols, value in p:
        counts = (dict(symbols).get(name, 0) for name in names)
        terms[*map(monomial.count, variables), *counts] = value
    return fmpq_mpoly_ctx.get(("x", len(variables) + len(names))).from_dict(terms)


def _from_ring(p: Any, variables: Sequence[V], names: Sequence[str]) -> Polynomial[V]:
    """A FLINT polynomial whose generators are the sorted `variables`, and then the symbols."""
    terms = []
    for counts, value in p.terms():
        monomial: list[V] = []
        for variable, count in zip(variables, counts, strict=False):
            monomial += [variable] * int(count)
        symbols = zip(names, map(int, counts[len(variables) :]), strict=False)
        terms.append((tuple(monomial), tuple(sorted(s for s in symbols if s[1])), value))
    return Polynomial(terms)


def _columns(
    vectors: Sequence[Sequence[Polynomial[Any]]], names: list[str], ring: Any
) -> list[_Vector]:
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


def _comparable_vectors(
    vectors: Sequence[Sequence[Polynomial[Any]]],
) -> Sequence[Sequence[Polynomial[Any]]]:
    components = [comparable(parts) for parts in zip_longest(*vectors, fillvalue=Polynomial())]
    return list(zip(*components, strict=True)) if components else vectors


def _may_depend(vectors: Sequence[Sequence[Polynomial[Any]]]) -> list[int]:
    """Drop, over and over, any vector that is alone in holding some monomial. Few are left."""
    rows: dict[Hashable, int] = {}
    columns = []
    for vector in vectors:
        monomials = ((k, term.variables) for k, part in enumerate(vector) for term in part)
        columns.append({rows.setdefault(monomial, len(rows)) for monomial in monomials})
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
