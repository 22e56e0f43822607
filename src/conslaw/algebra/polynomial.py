"""Exact polynomials in indexed field values, with named constants as coefficients.

A variable is a `Site`, `(field, i, j)`. `lattice` reads it as the value u[i,j], and `jets` as the
derivative ∂x^i ∂t^j u. Shifts and derivatives keep making new variables, which rules out the fixed
rings of an algebra library; a sparse dict over FLINT's rationals has no such bound.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from math import comb, gcd, lcm
from typing import NamedTuple, TypeVar

from flint import fmpq

from conslaw import limits
from conslaw.errors import InputError

Site = tuple[str, int, int]
#: Sorted, with a site repeated as often as its power.
Sites = tuple[Site, ...]
#: Sorted `(name, power)` pairs. Powers may be negative, as those of dx and dt are.
Symbols = tuple[tuple[str, int], ...]
Key = TypeVar("Key", bound=Hashable)

_watcher: ContextVar[Callable[[], None] | None] = ContextVar("watcher", default=None)


class Term(NamedTuple):
    sites: Sites
    symbols: Symbols
    coefficient: fmpq


class Polynomial:
    """An immutable sum of `Term`s. Iterating gives the terms; zero is false."""

    __slots__ = ("_terms",)

    def __init__(self, terms: Iterable[tuple[Sites, Symbols, fmpq]] = ()) -> None:
        if watcher := _watcher.get():
            watcher()
        total: dict[tuple[Sites, Symbols], fmpq] = {}
        for sites, symbols, coefficient in terms:
            key = sites, symbols
            total[key] = total[key] + coefficient if key in total else coefficient
        self._terms = {key: coefficient for key, coefficient in total.items() if coefficient}

    @staticmethod
    def constant(value: int | Fraction | fmpq) -> Polynomial:
        return Polynomial([((), (), fmpq(value.numerator, value.denominator))])

    @staticmethod
    def symbol(name: str, power: int = 1) -> Polynomial:
        return Polynomial([((), ((name, power),) if power else (), fmpq(1))])

    @staticmethod
    def site(field: str, i: int = 0, j: int = 0) -> Polynomial:
        return Polynomial([(((field, i, j),), (), fmpq(1))])

    @staticmethod
    def monomial(sites: Sites) -> Polynomial:
        return Polynomial([(sites, (), fmpq(1))])

    @staticmethod
    def sum(parts: Iterable[Polynomial]) -> Polynomial:
        return Polynomial(term for part in parts for term in part)

    def __iter__(self) -> Iterator[Term]:
        return (Term(sites, symbols, value) for (sites, symbols), value in self._terms.items())

    def __len__(self) -> int:
        return len(self._terms)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Polynomial | int | Fraction):
            return NotImplemented
        return self._terms == _promote(other)._terms

    def __hash__(self) -> int:
        return hash(frozenset(self._terms))

    def __add__(self, other: Operand) -> Polynomial:
        return Polynomial.sum((self, _promote(other)))

    __radd__ = __add__

    def __neg__(self) -> Polynomial:
        return Polynomial((sites, symbols, -value) for sites, symbols, value in self)

    def __sub__(self, other: Operand) -> Polynomial:
        return self + -_promote(other)

    def __rsub__(self, other: Operand) -> Polynomial:
        return -self + other

    def __mul__(self, other: Operand) -> Polynomial:
        other = _promote(other)
        _check_products(len(self) * len(other))
        return Polynomial(
            (tuple(sorted(sites + more_sites)), _merge(symbols, more_symbols), value * factor)
            for (sites, symbols), value in self._terms.items()
            for (more_sites, more_symbols), factor in other._terms.items()
        )

    __rmul__ = __mul__

    def __truediv__(self, other: Operand) -> Polynomial:
        return self * _promote(other) ** -1

    def __pow__(self, exponent: int) -> Polynomial:
        """A negative power needs a single term without fields."""
        if exponent < 0:
            if not self:
                raise InputError("division by zero.")
            (sites, symbols, value), *others = self
            if sites or others:
                raise InputError(
                    f"cannot divide by {self}: a divisor must be a product of numbers and "
                    "constants. Multiply through by it, or name it as a constant of its own."
                )
            inverse = tuple((name, -power) for name, power in symbols)
            return Polynomial([((), inverse, 1 / value)]) ** -exponent
        if exponent > 2:
            _check_products(len(self) * comb(len(self) + exponent - 1, exponent - 1))
        result = Polynomial.constant(1)
        for _ in range(exponent):
            result *= self
        return result

    @property
    def sites(self) -> set[Site]:
        return {site for sites, _ in self._terms for site in sites}

    @property
    def symbols(self) -> set[str]:
        return {name for _, symbols in self._terms for name, _ in symbols}

    @property
    def degree(self) -> int:
        """The highest degree in the fields."""
        return max((len(sites) for sites, _ in self._terms), default=0)

    def as_fraction(self) -> Fraction | None:
        """The value, if this is just a number."""
        if self._terms.keys() - {((), ())}:
            return None
        value = self._terms.get(((), ()), fmpq(0))
        return Fraction(int(value.numerator), int(value.denominator))

    def select(self, keep: Callable[[Term], bool]) -> Polynomial:
        return Polynomial(term for term in self if keep(term))

    def grouped(self, key: Callable[[Term], Key]) -> dict[Key, Polynomial]:
        """The terms, gathered by their value of `key`."""
        groups: dict[Key, list[Term]] = {}
        for term in self:
            groups.setdefault(key(term), []).append(term)
        return {name: Polynomial(terms) for name, terms in groups.items()}

    def derivative(self, site: Site) -> Polynomial:
        """The partial derivative with respect to one variable."""
        return Polynomial(
            (sites[:k] + sites[k + 1 :], symbols, value)
            for sites, symbols, value in self
            for k, factor in enumerate(sites)
            if factor == site
        )

    def move_sites(self, move: Callable[[Site], Site]) -> Polynomial:
        return Polynomial(
            (tuple(sorted(map(move, sites))), symbols, value) for sites, symbols, value in self
        )

    def substitute_sites(self, value_of: Callable[[Site], Polynomial]) -> Polynomial:
        values = {site: value_of(site) for site in self.sites}
        products: dict[Sites, Polynomial] = {(): Polynomial.constant(1)}

        def product(sites: Sites) -> Polynomial:
            if sites not in products:
                products[sites] = product(sites[:-1]) * values[sites[-1]]
            return products[sites]

        return Polynomial.sum(
            product(sites) * Polynomial([((), symbols, value)]) for sites, symbols, value in self
        )

    def substitute_symbols(self, values: Mapping[str, Operand]) -> Polynomial:
        def substituted(term: Term) -> Polynomial:
            kept = tuple(symbol for symbol in term.symbols if symbol[0] not in values)
            result = Polynomial([(term.sites, kept, term.coefficient)])
            for name, power in term.symbols:
                if name in values:
                    result *= _promote(values[name]) ** power
            return result

        return Polynomial.sum(map(substituted, self))

    def format(self, write_site: Callable[[Site], str] = "{0[0]}[{0[1]},{0[2]}]".format) -> str:
        """Plain Python arithmetic on integers, term by term."""
        text = " ".join(_format(term, write_site) for term in sorted(self, key=_reading_order))
        return "0" if not text else text[2:] if text[0] == "+" else "-" + text[2:]

    def __repr__(self) -> str:
        return self.format()


Operand = Polynomial | int | Fraction
#: One part for each equation of a system.
Vector = tuple[Polynomial, ...]


@contextmanager
def watched(watcher: Callable[[], None]) -> Iterator[None]:
    """Call `watcher` before each operation. By raising, it can end any computation on time."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def dot(left: Iterable[Polynomial], right: Iterable[Polynomial]) -> Polynomial:
    return Polynomial.sum(a * b for a, b in zip(left, right, strict=True))


def content(polynomials: Iterable[Polynomial]) -> Polynomial:
    """The largest positive number, times powers of symbols, that divides every term."""
    terms = [term for p in polynomials for term in p]
    number = fmpq(
        gcd(*(int(term.coefficient.numerator) for term in terms)),
        lcm(*(int(term.coefficient.denominator) for term in terms)),
    )
    names = sorted({name for term in terms for name, _ in term.symbols})
    lowest = [(name, min(dict(term.symbols).get(name, 0) for term in terms)) for name in names]
    return Polynomial([((), tuple(symbol for symbol in lowest if symbol[1]), number)])


def _check_products(count: int) -> None:
    if count > limits.POLYNOMIAL_PRODUCTS:
        raise InputError(
            f"a product expands past the limit of {limits.POLYNOMIAL_PRODUCTS:,} terms; "
            "lower its powers or narrow its stencil."
        )


def _promote(value: Operand) -> Polynomial:
    return value if isinstance(value, Polynomial) else Polynomial.constant(value)


def _merge(left: Symbols, right: Symbols) -> Symbols:
    if not (left and right):
        return left or right
    powers = dict(left)
    for name, power in right:
        powers[name] = powers.get(name, 0) + power
    return tuple(sorted(symbol for symbol in powers.items() if symbol[1]))


def _reading_order(term: Term) -> tuple[int, Sites, Symbols]:
    return len(term.sites), term.sites, term.symbols


def _format(term: Term, write_site: Callable[[Site], str]) -> str:
    def raised(text: str, power: int) -> str:
        return text if power == 1 else f"{text}**{power}"

    sites, symbols, value = term
    above = [raised(name, power) for name, power in symbols if power > 0]
    above += [raised(write_site(site), sites.count(site)) for site in dict.fromkeys(sites)]
    below = [raised(name, -power) for name, power in symbols if power < 0]
    if abs(value.numerator) != 1 or not above:
        above.insert(0, str(abs(value.numerator)))
    if value.denominator != 1:
        below.insert(0, str(value.denominator))
    return ("+ " if value > 0 else "- ") + "/".join(["*".join(above), *below])
