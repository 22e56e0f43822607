"""The forms that a term of a PDE can take in a scheme, and the limit of each.

Split forms share a term's derivatives among its factors, as u·Du and D(u²) do for u·u_x. Flux forms
keep a flux a flux: D(a·Du) for (a·u_x)_x, with no difference of a alone. Across a jump in a
coefficient only these converge to the right solution, and only these keep diffusion dissipative.
They are found from the equation, however its terms were multiplied out.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.divergence_form import (
    Nested,
    has_varying_derivative,
    highest_derivative,
    nested,
    varies,
)
from conslaw.algebra.continuous.integration import integrate_in_space
from conslaw.algebra.continuous.known_powers import known_factors, simplified
from conslaw.algebra.discrete import operators
from conslaw.algebra.discrete.operators import (
    Atom,
    Difference,
    DividedDifference,
    Formula,
    Function,
    Mean,
    MeanOfProduct,
    Rate,
    Steady,
)
from conslaw.algebra.polynomial import Monomial, Polynomial, Symbols, Term
from conslaw.algebra.rings import combinations
from conslaw.algebra.series import ARGUMENT
from conslaw.algebra.space_operators import Derivative
from conslaw.algebra.variables import AXES, FieldFunction, Jet, KnownFunction, Multiplied
from conslaw.errors import InputError


class Signature(NamedTuple):
    """A term's factors and all its derivatives together. u·u_xx and u_x² have the same one."""

    symbols: Symbols
    factors: Monomial[Jet]
    #: A letter for each derivative in space, such as "xxy".
    derivatives: str

    @staticmethod
    def of(term: Term[Jet]) -> "Signature":
        """A coefficient keeps one derivative, so that a form never depends on a sea bed's datum."""
        factors, derivatives = [], ""
        for variable in term.variables:
            factor, letters = variable.without_space(), variable.letters.strip("t")
            if isinstance(known := variable.quantity, Multiplied):
                inner = Signature.of(*known.argument)
                plain = elementary.multiplied(known.operators, Polynomial.monomial(inner.factors))
                (factor,), letters = plain.variables, inner.derivatives
            elif isinstance(known, KnownFunction) and letters:
                factor, letters = factor.raised(letters[0]), letters[1:]
            factors.append(factor)
            derivatives += letters
        return Signature(term.symbols, tuple(sorted(factors)), "".join(sorted(derivatives)))


@dataclass(frozen=True)
class Differences:
    """A choice of the differences that stand for derivatives.

    With one difference D throughout, a scheme is as stable as its PDE. `compact` takes the
    narrowest difference for each derivative, which is more accurate, and sees the mode (-1)^m.
    """

    compact: bool
    #: The known functions whose roots a form may take. Any other may be negative on the grid.
    positive: frozenset[Polynomial[Jet]]

    def of(self, p: Formula, letters: str) -> Formula:
        """The difference of `p` for the derivative with these letters, such as "xxy"."""
        counts = Counter(letters).items() if self.compact else [(axis, 1) for axis in letters]
        return operators.difference(p, *(Derivative(axis, count) for axis, count in counts))

    def as_written(self, p: Polynomial[Jet]) -> Formula:
        """Each derivative as the difference of the mean or rate of its own factor."""
        return p.substitute_variables(self._factor)

    def split_forms(self, signature: Signature, block: Formula | None = None) -> list[Formula]:
        """Each difference of a product of differences with this signature, the narrowest first.

        A `block` is one more factor, which is differenced as a whole.
        """
        ranked: list[tuple[int, int, int, Formula]] = []
        for outer, remaining in divisions(signature.derivatives):
            for on_block, shared in divisions(remaining) if block else [("", remaining)]:
                for inner in _shares(shared, signature.factors):
                    product = Polynomial.scalar(signature.symbols)
                    for factor, letters in zip(signature.factors, inner, strict=True):
                        product *= self._factor(functools.reduce(Jet.raised, letters, factor))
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
                "this derivative, or use the PDE to remove it. For a term like (a*u)_tt, take the "
                "product a*u as the field."
            )
        else:
            value = operators.mean_of(quantity)
        return self.of(operators.rate(value) if jet.time else value, jet.letters.strip("t"))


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


@dataclass(frozen=True)
class FluxForms:
    """Discretizes terms from the outermost derivative inwards."""

    differences: Differences
    #: Formulas such as discrete gradients, with their limits. A flux that is one is taken whole.
    blocks: Mapping[Formula, Polynomial[Jet]]

    def of(self, target: Polynomial[Jet]) -> list[Formula]:
        """Forms that sum to those terms whose coefficients vary, if a derivative has one such."""
        if not has_varying_derivative(target):
            return []
        return [form for form, own in self._forms(target, "") if own]

    def total(self, p: Polynomial[Jet]) -> Formula:
        """All of `p`, in these forms."""
        return Polynomial.sum(form for form, _ in self._forms(p, ""))

    def _forms(self, p: Polynomial[Jet], letters: str) -> Iterator[tuple[Formula, bool]]:
        """The parts of a derivative of `p`, each with whether it holds a coefficient."""
        if letters and (block := self._block(p)):
            yield self.differences.of(block, letters), varies(p)
            return
        pieces, rest = nested(p, lambda flux: bool(self._block(flux)), self.differences.positive)
        for piece in pieces:
            yield from self._forms_of_piece(piece, letters)
        for fields, factor in known_factors(rest).items():
            term = Polynomial.monomial(fields) * factor
            yield self.differences.of(self.differences.as_written(term), letters), varies(term)

    def _forms_of_piece(self, piece: Nested, letters: str) -> Iterator[tuple[Formula, bool]]:
        outer, axis, flux = piece
        factor, of = self.differences.as_written(outer), self.differences.of
        if not outer.variables:
            yield from ((factor * form, own) for form, own in self._forms(flux, letters + axis))
        elif self.differences.compact and letters == axis and self._is_even(flux):
            # The narrowest form: each pair of nodes exchanges by the mean of their two factors.
            inner = self.total(flux)
            twice = 2 * axis
            form = of(factor * inner, twice) + factor * of(inner, twice) - inner * of(factor, twice)
            yield form / 2, varies(outer * flux)
        else:
            for form, own in self._forms(flux, axis):
                yield of(factor * form, letters), own or varies(outer)

    def _is_even(self, flux: Polynomial[Jet]) -> bool:
        """Whether its own derivatives pair off. A block's gradient keeps its single differences."""
        highest = highest_derivative(flux)
        return not ((highest and highest.space % 2) or self._block(flux))

    def _block(self, p: Polynomial[Jet]) -> Formula | None:
        """The multiple of a block that tends to `p`, if there is one."""
        for block, value in self.blocks.items():
            if known_factors(simplified(value)).keys() == known_factors(p).keys():
                weight = combinations([[value], [p]]).get(1, {}).get(0)
                if weight and not weight.variables:
                    return block * self.differences.as_written(weight)
        return None


@functools.lru_cache(maxsize=20_000)
def limit_of(p: Formula) -> Polynomial[Jet]:
    """What a formula tends to, if it holds no step and its only differences are central ones.

    This is no proof: a constructed scheme is read back from its file and expanded like any other.
    """
    return p.substitute_variables(lambda factor: _limit_of_atom(factor.atom))


@functools.lru_cache(maxsize=50_000)
def _limit_of_atom(atom: Atom) -> Polynomial[Jet]:
    match atom:
        case Steady(jet=jet):
            return Polynomial.variable(jet)
        case Mean(quantity=quantity):
            return jets.jet(quantity)
        case Rate(quantity=quantity):
            return jets.Dt(jets.jet(quantity))
        case MeanOfProduct(left=left, right=right):
            return limit_of(Polynomial.monomial(left)) * limit_of(Polynomial.monomial(right))
        case Function():
            return _limit_of_function(atom)
        case Difference(derivatives=derivatives, operand=operand):
            value = limit_of(Polynomial.monomial(operand))
            for operator in derivatives:
                value = jets.applied(operator, value)
            return value
    raise TypeError(f"{atom} has no limit")


def _limit_of_function(atom: Function) -> Polynomial[Jet]:
    exponent = None if atom.exponent is None else limit_of(atom.exponent)
    function = elementary.function_of(atom.function, Polynomial.variable(ARGUMENT), exponent)
    if isinstance(atom, DividedDifference):
        function = jets.partial(function, ARGUMENT)
    return jets.substitute(function, lambda _: limit_of(atom.argument))
