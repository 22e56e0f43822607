"""Exact polynomials in the variables of `algebra.variables`, with named constants as coefficients.

Shifts and derivatives keep making new variables, which rules out the fixed rings of an algebra
library; a sparse dict over FLINT's rationals has no such bound.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from fractions import Fraction
from itertools import chain
from math import comb, gcd, lcm
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from flint import fmpq

from conslaw import limits
from conslaw.errors import InputError

if TYPE_CHECKING:
    import typing_extensions

    V = typing_extensions.TypeVar("V", bound=tuple[Any, ...], default=Any)
else:
    V = TypeVar("V")
W = TypeVar("W", bound=tuple[Any, ...])

#: Sorted, with a variable repeated as often as its power.
Monomial = tuple[V, ...]
#: Sorted `(name, power)` pairs. Powers may be negative, as those of dx and dt are.
Symbols = tuple[tuple[str, int], ...]
Key = TypeVar("Key", bound=Hashable)

_ONE = fmpq(1)
#: Makes a named tuple in a third of the time that its own constructor takes.
_new_tuple: Any = tuple.__new__
_watcher: ContextVar[Callable[[int], None] | None] = ContextVar("watcher", default=None)


class Term(NamedTuple, Generic[V]):
    variables: Monomial[V]
    symbols: Symbols
    coefficient: fmpq


class Polynomial(Generic[V]):
    """An immutable sum of `Term`s. Iterating gives the terms; zero is false."""

    __slots__ = ("_terms",)

    def __init__(self, terms: Iterable[tuple[Monomial[V], Symbols, fmpq]] = ()) -> None:
        total: dict[tuple[Monomial[V], Symbols], fmpq] = {}
        for variables, symbols, coefficient in terms:
            key = variables, symbols
            earlier = total.get(key)
            total[key] = coefficient if earlier is None else earlier + coefficient
        if watcher := _watcher.get():
            watcher(1 + len(total))
        has_zeros = not all(total.values())
        self._terms = {key: value for key, value in total.items() if value} if has_zeros else total

    @staticmethod
    def constant(value: int | Fraction | fmpq) -> Polynomial[Any]:
        return Polynomial([((), (), fmpq(value.numerator, value.denominator))])

    @staticmethod
    def symbol(name: str, power: int = 1) -> Polynomial[Any]:
        return Polynomial([((), ((name, power),) if power else (), _ONE)])

    @staticmethod
    def scalar(symbols: Symbols, value: fmpq = _ONE) -> Polynomial[Any]:
        """One term without variables."""
        return Polynomial([((), symbols, value)])

    @staticmethod
    def variable(variable: W) -> Polynomial[W]:
        return Polynomial([((variable,), (), _ONE)])

    @staticmethod
    def monomial(variables: Monomial[W]) -> Polynomial[W]:
        return Polynomial([(variables, (), _ONE)])

    @staticmethod
    def sum(parts: Iterable[Polynomial[W]]) -> Polynomial[W]:
        return Polynomial((*key, value) for part in parts for key, value in part._terms.items())

    def __iter__(self) -> Iterator[Term[V]]:
        return (_new_tuple(Term, (*key, value)) for key, value in self._terms.items())

    def __len__(self) -> int:
        return len(self._terms)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, (Polynomial, int, Fraction)):
            return NotImplemented
        return self._terms == _promote(other)._terms

    def __hash__(self) -> int:
        return hash(frozenset(self._terms))

    def __add__(self, other: Operand[V]) -> Polynomial[V]:
        return Polynomial.sum((self, _promote(other)))

    __radd__ = __add__

    def __neg__(self) -> Polynomial[V]:
        return Polynomial((*key, -value) for key, value in self._terms.items())

    def __sub__(self, other: Operand[V]) -> Polynomial[V]:
        ours = ((*key, value) for key, value in self._terms.items())
        theirs = ((*key, -value) for key, value in _promote(other)._terms.items())
        return Polynomial(chain(ours, theirs))

    def __rsub__(self, other: Operand[V]) -> Polynomial[V]:
        return -self + other

    def __mul__(self, other: Operand[V]) -> Polynomial[V]:
        if not isinstance(other, Polynomial):
            number = fmpq(other.numerator, other.denominator)
            return Polynomial((*key, value * number) for key, value in self._terms.items())
        _check_products(len(self._terms) * len(other._terms))
        return Polynomial(
            (
                tuple(sorted(variables + more_variables)),
                symbol_product(symbols, more_symbols),
                value * factor,
            )
            for (variables, symbols), value in self._terms.items()
            for (more_variables, more_symbols), factor in other._terms.items()
        )

    __rmul__ = __mul__

    def __truediv__(self, other: Operand[V]) -> Polynomial[V]:
        return self * _promote(other) ** -1

    def __pow__(self, exponent: int) -> Polynomial[V]:
        """A negative power needs a single term without fields."""
        if exponent < 0:
            if not self:
                raise InputError("division by zero.")
            (variables, symbols, value), *others = self
            if variables or others:
                raise InputError(
                    f"cannot divide by {self}: a divisor must be a product of numbers and "
                    "constants. Multiply through by it, or name it as a constant of its own."
                )
            inverse = tuple((name, -power) for name, power in symbols)
            return Polynomial.scalar(inverse, 1 / value) ** -exponent
        if exponent > 2:
            _check_products(len(self) * comb(len(self) + exponent - 1, exponent - 1))
        result = self if exponent else Polynomial.constant(1)
        for _ in range(exponent - 1):
            result *= self
        return result

    @property
    def variables(self) -> set[V]:
        return {variable for variables, _ in self._terms for variable in variables}

    @property
    def symbols(self) -> set[str]:
        return {name for _, symbols in self._terms for name, _ in symbols}

    @property
    def degree(self) -> int:
        """The highest degree in the fields."""
        return max((len(variables) for variables, _ in self._terms), default=0)

    def as_fraction(self) -> Fraction | None:
        """The value, if this is just a number."""
        if self._terms.keys() - {((), ())}:
            return None
        value = self._terms.get(((), ()), fmpq(0))
        return Fraction(int(value.numerator), int(value.denominator))

    def select(self, keep: Callable[[Term[V]], bool]) -> Polynomial[V]:
        return Polynomial(term for term in self if keep(term))

    def grouped(self, key: Callable[[Term[V]], Key]) -> dict[Key, Polynomial[V]]:
        """The terms, gathered by their value of `key`."""
        groups: dict[Key, list[Term[V]]] = {}
        for term in self:
            groups.setdefault(key(term), []).append(term)
        return {name: Polynomial(terms) for name, terms in groups.items()}

    def collected(self, is_chosen: Callable[[V], bool]) -> dict[Monomial[V], Polynomial[V]]:
        """What multiplies each product of the chosen variables."""
        groups: dict[Monomial[V], list[Term[V]]] = {}
        for variables, symbols, value in self:
            chosen = tuple(filter(is_chosen, variables))
            others = tuple(variable for variable in variables if variable not in chosen)
            groups.setdefault(chosen, []).append(Term(others, symbols, value))
        return {chosen: Polynomial(terms) for chosen, terms in groups.items()}

    def derivative(self, variable: V) -> Polynomial[V]:
        """The partial derivative with respect to one variable."""
        return Polynomial(
            (variables[:k] + variables[k + 1 :], symbols, value)
            for variables, symbols, value in self
            for k, factor in enumerate(variables)
            if factor == variable
        )

    def map_variables(self, move: Callable[[V], W]) -> Polynomial[W]:
        return Polynomial(
            (tuple(sorted(map(move, variables))), symbols, value)
            for variables, symbols, value in self
        )

    def map_monomials(self, image: Callable[[Monomial[V]], Polynomial[W]]) -> Polynomial[W]:
        """Under the linear map that gives each product of variables this image."""
        return Polynomial(
            (product, symbol_product(more_symbols, symbols), factor * value)
            for (variables, symbols), value in self._terms.items()
            for (product, more_symbols), factor in image(variables)._terms.items()
        )

    def substitute_variables(self, value_of: Callable[[V], Polynomial[W]]) -> Polynomial[W]:
        values = {variable: value_of(variable) for variable in self.variables}
        products: dict[Monomial[V], Polynomial[W]] = {(): Polynomial.constant(1)}

        def product(variables: Monomial[V]) -> Polynomial[W]:
            if variables not in products:
                products[variables] = product(variables[:-1]) * values[variables[-1]]
            return products[variables]

        return self.map_monomials(product)

    def substitute_symbols(self, values: Mapping[str, Operand[V]]) -> Polynomial[V]:
        def substituted(term: Term[V]) -> Polynomial[V]:
            kept = tuple(symbol for symbol in term.symbols if symbol[0] not in values)
            result = Polynomial([(term.variables, kept, term.coefficient)])
            for name, power in term.symbols:
                if name in values:
                    result *= _promote(values[name]) ** power
            return result

        return Polynomial.sum(map(substituted, self))

    def format(self, write_variable: Callable[[V], str] = "{0[0]}[{0[1]},{0[2]}]".format) -> str:
        """Plain Python arithmetic on integers, term by term."""
        text = " ".join(_format(term, write_variable) for term in sorted(self, key=_reading_order))
        return "0" if not text else text[2:] if text[0] == "+" else "-" + text[2:]

    def __repr__(self) -> str:
        return self.format()


Operand = Polynomial[V] | int | Fraction
#: One part for each equation of a system.
Vector = tuple[Polynomial[V], ...]


@contextmanager
def watched(watcher: Callable[[int], None]) -> Iterator[None]:
    """Tell `watcher` the size of each new polynomial. By raising, it can end any computation.

    The searches for laws and for schemes count their budgets in these sizes. So a change in how
    many polynomials an operation makes can change what they find.
    """
    outer = _watcher.get()

    def both(size: int) -> None:
        watcher(size)
        if outer:
            outer(size)

    token = _watcher.set(both)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def given_up_after(terms: int) -> Iterator[None]:
    """Leave the block once it has made so many terms. Work is counted, so results repeat."""

    class Exhausted(Exception):
        """A class of its own for each block, so that an inner one does not catch it."""

    def count(size: int) -> None:
        nonlocal terms
        if (terms := terms - size) < 0:
            raise Exhausted

    with suppress(Exhausted), watched(count):
        yield


@functools.lru_cache(maxsize=1 << 14)
def symbol_product(left: Symbols, right: Symbols) -> Symbols:
    """With the powers of each name added, and none that is 0."""
    powers = dict(left)
    for name, power in right:
        powers[name] = powers.get(name, 0) + power
    return tuple(sorted([symbol for symbol in powers.items() if symbol[1]]))


def divides(factors: Monomial[V], variables: Monomial[V]) -> bool:
    return all(factors.count(factor) <= variables.count(factor) for factor in factors)


def without(variables: Monomial[V], *factors: V) -> Monomial[V]:
    """A monomial over some of its own factors."""
    rest = list(variables)
    for factor in factors:
        rest.remove(factor)
    return tuple(rest)


def bounded_power(base: Polynomial[V], exponent: int) -> Polynomial[V]:
    """A power that a user has typed. Digits count too, since a power of a power multiplies them."""
    bound = limits.POLYNOMIAL_POWER
    symbol_powers = [abs(power) for term in base for _, power in term.symbols]
    digits = [term.coefficient.height_bits() // 1000 for term in base]
    if abs(exponent) * max(1, base.degree, *symbol_powers, *digits) > bound:
        raise InputError(f"a power is past the limit of degree {bound}; lower it.")
    return base**exponent


def dot(left: Iterable[Polynomial[V]], right: Iterable[Polynomial[V]]) -> Polynomial[V]:
    return Polynomial.sum(a * b for a, b in zip(left, right, strict=True))


def content(polynomials: Iterable[Polynomial[V]]) -> Polynomial[V]:
    """The largest positive number, times powers of symbols, that divides every term."""
    terms = [term for p in polynomials for term in p]
    number = fmpq(
        gcd(*(int(term.coefficient.numerator) for term in terms)),
        lcm(*(int(term.coefficient.denominator) for term in terms)),
    )
    names = sorted({name for term in terms for name, _ in term.symbols})
    lowest = [(name, min(dict(term.symbols).get(name, 0) for term in terms)) for name in names]
    return Polynomial.scalar(tuple(symbol for symbol in lowest if symbol[1]), number)


def _check_products(count: int) -> None:
    if count > limits.POLYNOMIAL_PRODUCTS:
        raise InputError(
            f"a product expands past the limit of {limits.POLYNOMIAL_PRODUCTS:,} terms; "
            "lower its powers or narrow its stencil."
        )


def _promote(value: Operand[V]) -> Polynomial[V]:
    return value if isinstance(value, Polynomial) else Polynomial.constant(value)


def _reading_order(term: Term[V]) -> tuple[int, Monomial[V], Symbols]:
    return len(term.variables), term.variables, term.symbols


def _format(term: Term[V], write_variable: Callable[[V], str]) -> str:
    def raised(text: str, power: int) -> str:
        return text if power == 1 else f"{text}**{power}"

    variables, symbols, value = term
    above = [raised(name, power) for name, power in symbols if power > 0]
    above += [
        raised(write_variable(variable), variables.count(variable))
        for variable in dict.fromkeys(variables)
    ]
    below = [raised(name, -power) for name, power in symbols if power < 0]
    if abs(value.numerator) != 1 or not above:
        above.insert(0, str(abs(value.numerator)))
    if value.denominator != 1:
        below.insert(0, str(value.denominator))
    return ("+ " if value > 0 else "- ") + "/".join(["*".join(above), *below])
