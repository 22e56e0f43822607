"""The forms that a term of a PDE can take in a scheme, such as u·Du and D(u²) for u·u_x."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import Any, NamedTuple

from conslaw.algebra import elementary
from conslaw.algebra.continuous.integration import integrate_in_space
from conslaw.algebra.discrete import operators
from conslaw.algebra.discrete.operators import Formula, Function
from conslaw.algebra.polynomial import Monomial, Polynomial, Symbols, Term
from conslaw.algebra.space_operators import Derivative
from conslaw.algebra.variables import AXES, FieldFunction, Jet, KnownFunction, Multiplied
from conslaw.errors import InputError


class Kind(NamedTuple):
    """A term's factors and its derivatives in all. u·u_xx and u_x² are of the same kind."""

    symbols: Symbols
    factors: Monomial[Jet]
    #: A letter for each derivative in space, such as "xxy".
    derivatives: str

    @staticmethod
    def of(term: Term[Jet]) -> "Kind":
        """A coefficient's slope stays a factor, so that no form sees the level of a sea bed."""
        factors, derivatives = [], ""
        for variable in term.variables:
            factor, letters = variable.without_space(), variable.letters.strip("t")
            if isinstance(known := variable.quantity, Multiplied):
                inner = Kind.of(*known.argument)
                plain = elementary.multiplied(known.operators, Polynomial.monomial(inner.factors))
                (factor,), letters = plain.variables, inner.derivatives
            elif isinstance(known, KnownFunction) and letters:
                factor, letters = factor.raised(letters[0]), letters[1:]
            factors.append(factor)
            derivatives += letters
        return Kind(term.symbols, tuple(sorted(factors)), "".join(sorted(derivatives)))


@dataclass(frozen=True)
class Differences:
    """A choice of the differences that stand for derivatives.

    With one difference D throughout, a scheme is as stable as its PDE. `compact` takes the
    narrowest difference for each derivative, which is more accurate, and sees the mode (-1)^m.
    """

    compact: bool

    def of(self, p: Formula, letters: str) -> Formula:
        """The difference of `p` for the derivative with these letters, such as "xxy"."""
        counts = Counter(letters).items() if self.compact else [(axis, 1) for axis in letters]
        return operators.difference(p, *(Derivative(axis, count) for axis, count in counts))

    def as_written(self, p: Polynomial[Jet]) -> Formula:
        """Each derivative as the difference of the mean or rate of its own factor."""
        return p.substitute_variables(self._factor)

    def split_forms(self, kind: Kind, block: Formula | None = None) -> list[Formula]:
        """Each difference of a product of differences that is of this kind, the narrowest first.

        A `block` is one more factor, which is differenced as a whole.
        """
        ranked: list[tuple[int, int, int, Formula]] = []
        for outer, remaining in divisions(kind.derivatives):
            for on_block, shared in divisions(remaining) if block else [("", remaining)]:
                for inner in _shares(shared, kind.factors):
                    product = symbols_of(kind.symbols)
                    for factor, letters in zip(kind.factors, inner, strict=True):
                        product *= self._factor(reduce(Jet.raised, letters, factor))
                    if block:
                        product *= self.of(block, on_block)
                    width = self._width(outer) + max(map(self._width, (on_block, *inner)))
                    ranked.append((width, -len(outer), len(ranked), self.of(product, outer)))
        return [form for *_, form in sorted(ranked) if form]

    def multiplied(self, inner: Multiplied, write: Callable[[Polynomial[Jet]], Formula]) -> Formula:
        """K(f), with f as `write` gives it. K(u·u_x) is a difference of K(u²)/2, as |ψ|² needs."""
        for axis in AXES if inner.argument.degree > 1 else ():
            flux, rest = integrate_in_space(inner.argument, axis)
            if not rest:
                return self.of(write(elementary.multiplied(inner.operators, flux)), axis)
        return operators.difference(write(inner.argument), *inner.operators)

    def _width(self, letters: str) -> int:
        return len(set(letters) if self.compact else letters)

    def _factor(self, jet: Jet) -> Formula:
        quantity = jet.quantity
        if isinstance(quantity, Multiplied):
            value = self.multiplied(quantity, self.as_written)
        elif isinstance(quantity, FieldFunction):
            argument = self.as_written(quantity.argument)
            value = operators.function_of(Function, quantity.function, argument, quantity.exponent)
        elif jet.time > 1:
            raise InputError(
                f"two time levels cannot approximate {elementary.write_variable(jet)}. Write out "
                "this derivative, or use the PDE to remove it."
            )
        else:
            value = operators.mean_of(quantity)
        return self.of(operators.rate(value) if jet.time else value, jet.letters.strip("t"))


def symbols_of(symbols: Symbols) -> Polynomial[Any]:
    """The product of these powers of symbols."""
    return prod((Polynomial.symbol(*symbol) for symbol in symbols), start=Polynomial.constant(1))


def divisions(letters: str) -> Iterator[tuple[str, str]]:
    """The ways to take some of these derivatives, with those that are left, from none to all."""
    totals = Counter(letters)
    for counts in itertools.product(*(range(total + 1) for total in totals.values())):
        taken = Counter(dict(zip(totals, counts, strict=True)))
        yield "".join(taken.elements()), "".join((totals - taken).elements())


def _shares(letters: str, factors: Sequence[Jet], most: str | None = None) -> Iterator[list[str]]:
    """The ways to share out these derivatives. Of equal factors, the first takes the most."""
    if not factors:
        if not letters:
            yield []
        return
    first, *others = factors
    for taken, left in divisions(letters):
        if most is None or taken <= most:
            for rest in _shares(left, others, taken if others and others[0] == first else None):
                yield [taken, *rest]
