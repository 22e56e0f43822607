"""The forms that a term of a PDE can take in a scheme, such as u·Du and D(u²) for u·u_x."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

from conslaw.algebra import elementary
from conslaw.algebra.discrete import operators
from conslaw.algebra.discrete.operators import Formula, Function
from conslaw.algebra.polynomial import Monomial, Polynomial, Symbols, Term
from conslaw.algebra.variables import FieldFunction, Jet, KnownFunction
from conslaw.errors import InputError


class Kind(NamedTuple):
    """What the product rule leaves alone: the factors, and the x-derivatives among them all."""

    symbols: Symbols
    factors: Monomial[Jet]
    derivatives: int

    @staticmethod
    def of(term: Term[Jet]) -> "Kind":
        """A coefficient's slope stays a factor, so that no form sees the level of a sea bed."""
        factors, derivatives = [], 0
        for variable in term.variables:
            kept = min(variable.space, 1) if isinstance(variable.quantity, KnownFunction) else 0
            factors.append(Jet(variable.quantity, kept, variable.time))
            derivatives += variable.space - kept
        return Kind(term.symbols, tuple(sorted(factors)), derivatives)


@dataclass(frozen=True)
class Differences:
    """A choice of the differences that stand for derivatives.

    With one difference D throughout, a scheme is as stable as its PDE. `compact` takes the
    narrowest difference for each derivative, which is more accurate, and sees the mode (-1)^m.
    """

    compact: bool

    def of(self, p: Formula, derivative: int) -> Formula:
        """The difference of `p` for a derivative of this order."""
        if self.compact and derivative:
            return operators.difference(p, derivative)
        return operators.difference(p, *[1] * derivative)

    def as_written(self, p: Polynomial[Jet]) -> Formula:
        """Each derivative as the difference of the mean or rate of its own factor."""
        return p.substitute_variables(self._factor)

    def split_forms(self, kind: Kind) -> list[Formula]:
        """Each difference of a product of differences that is of this kind, the narrowest first."""
        ranked: list[tuple[int, int, int, Formula]] = []
        for outer in range(kind.derivatives + 1):
            for inner in _shares(kind.derivatives - outer, kind.factors):
                pairs = zip(kind.factors, inner, strict=True)
                product = prod(
                    (
                        self._factor(factor._replace(x=factor.space + count))
                        for factor, count in pairs
                    ),
                    start=symbols_of(kind.symbols),
                )
                width = self._width(outer) + self._width(max(inner, default=0))
                ranked.append((width, -outer, len(ranked), self.of(product, outer)))
        return [form for *_, form in sorted(ranked) if form]

    def _width(self, derivative: int) -> int:
        return min(derivative, 1) if self.compact else derivative

    def _factor(self, jet: Jet) -> Formula:
        quantity, space, time = jet.quantity, jet.x, jet.time
        if isinstance(quantity, FieldFunction):
            argument = self.as_written(quantity.argument)
            value = operators.function_of(Function, quantity.function, argument, quantity.exponent)
        elif time > 1:
            raise InputError(
                f"two time levels cannot approximate {elementary.write_variable(jet)}. Write out "
                "this derivative, or use the PDE to remove it."
            )
        else:
            value = operators.mean_of(quantity)
        return self.of(operators.rate(value) if time else value, space)


def symbols_of(symbols: Symbols) -> Polynomial[Any]:
    """The product of these powers of symbols."""
    return prod((Polynomial.symbol(*symbol) for symbol in symbols), start=Polynomial.constant(1))


def _shares(total: int, factors: Sequence[Jet], most: int | None = None) -> Iterator[list[int]]:
    """The ways to share out so many derivatives. Of equal factors, the first takes the most."""
    if not factors:
        if total == 0:
            yield []
        return
    first, *others = factors
    for count in range(min(total, total if most is None else most) + 1):
        bound = count if others and others[0] == first else None
        for rest in _shares(total - count, others, bound):
            yield [count, *rest]
