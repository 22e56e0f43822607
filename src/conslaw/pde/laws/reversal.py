"""Time reversal, which tells damping from dispersion and a velocity from a depth."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.divergence_form import whole_terms
from conslaw.algebra.polynomial import Monomial, Polynomial, Vector
from conslaw.algebra.variables import FieldFunction, Jet, Multiplied
from conslaw.pde.pde import Pde
from conslaw.pde.structure import rates_in
from conslaw.syntax.functions import PRIMITIVES

#: The parts of an equation, each with the factors that decide its parity, or () if it is forcing.
_Terms = list[tuple[Polynomial[Jet], Monomial[Jet]]]


@dataclass(frozen=True)
class Reversal:
    """t and the `reflected` axes change sign, and each field is multiplied by its own sign.

    Known functions count as even, so a coefficient does not change what kind of term it is in.
    """

    signs: Mapping[str, int]
    reflected: tuple[str, ...]

    def parity(self, p: Polynomial[Jet]) -> int:
        """1 if `p` is even, -1 if it is odd, and 0 if it is neither."""
        parities = {self._parity_of_term(term.variables) for term in p}
        return parities.pop() if len(parities) == 1 else 0

    def irreversible(self, equation: _Terms) -> Polynomial[Jet]:
        """The fewest terms without which the equation is reversible, forcing included."""
        groups: dict[int, list[Polynomial[Jet]]] = {1: [], -1: [], 0: []}
        for part, leading in equation:
            groups[self._parity_of_term(leading) if leading else 0].append(part)
        even, odd, neither = map(Polynomial.sum, groups.values())
        reversible = max(filter(rates_in, (even, odd)), key=len, default=Polynomial())
        return even + odd + neither - reversible

    def _parity_of_term(self, variables: Monomial[Jet]) -> int:
        parity = 1
        for variable in variables:
            if isinstance(inner := variable.quantity, Multiplied):
                parity *= self.parity(inner.argument)
                for operator in inner.operators if "x" in self.reflected else ():
                    parity *= operator.adjoint_sign
            elif isinstance(variable.quantity, FieldFunction):
                parity *= self._parity_of_function(variable.quantity)
            else:
                flips = sum(map(variable.along, (*self.reflected, "t")))
                parity *= self.signs.get(variable.quantity, 1) * (-1) ** flips
        return parity

    def _parity_of_function(self, function: FieldFunction) -> int:
        inner = self.parity(function.argument)
        if inner >= 0:
            return inner
        if function.exponent is not None:
            return -1 if function.exponent == -1 else 0
        return PRIMITIVES[function.function].parity


def irreversible_terms(pde: Pde) -> Vector[Jet]:
    """The damping, gain and forcing in each equation: what breaks the best time reversal.

    >>> from conslaw.pde.loading import load_pde
    >>> pde = load_pde({"equations": "u_t + u*u_x + u_xxx = u_xx - u + 1"})
    >>> jets.write(*irreversible_terms(pde))
    '-1 + u - u_xx'
    """
    equations = list(map(_terms, pde.equations))
    best = min(_reversals(pde), key=lambda reversal: _broken(reversal, equations))
    return tuple(map(best.irreversible, equations))


def velocity_reversal(pde: Pde) -> Reversal | None:
    """The reversal that leaves x alone, if the system has one with both even and odd fields.

    Under it a mass and an energy are even, and a momentum is odd.
    """
    # A mirror image undoes a rotation, but says nothing of which fields are velocities.
    whole = [each for each in _reversals(pde) if each.reflected in ((), pde.axes)]
    equations = list(map(_terms, pde.equations))
    counts = [(_broken(reversal, equations), reversal) for reversal in whole]
    fewest = min(count for count, _ in counts)
    for count, reversal in counts:
        if count == fewest and not reversal.reflected and len(set(reversal.signs.values())) == 2:
            return reversal
    return None


def _reversals(pde: Pde) -> Iterator[Reversal]:
    """Those that leave the earlier fields even come first.

    Making every field odd would pass off a quadratic damping such as u^2 as reversible.
    """
    for signs in product((1, -1), repeat=len(pde.fields)):
        for reflected in dict.fromkeys([(), pde.axes, *zip(pde.axes)]) if 1 in signs else ():
            yield Reversal(dict(zip(pde.fields, signs, strict=True)), reflected)


def _terms(equation: Polynomial[Jet]) -> _Terms:
    """(x·u_x)_x is all diffusion, although u_x on its own would be transport."""
    terms = []
    for part in whole_terms(equation):
        leading = max(part, key=lambda term: sum(v.space for v in term.variables))
        terms.append((part, leading.variables if jets.holds_field(leading) else ()))
    return terms


def _broken(reversal: Reversal, equations: Sequence[_Terms]) -> int:
    return sum(len(reversal.irreversible(equation)) for equation in equations)
