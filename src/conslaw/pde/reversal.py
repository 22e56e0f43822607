"""Time reversal, which tells damping from dispersion and a velocity from a depth."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Monomial, Polynomial, Vector
from conslaw.algebra.variables import FieldFunction, Jet, Multiplied
from conslaw.pde.pde import Pde
from conslaw.syntax.functions import PRIMITIVES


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

    def irreversible(self, equation: Polynomial[Jet]) -> Polynomial[Jet]:
        """The fewest terms without which the equation is reversible, forcing included."""
        groups = equation.grouped(
            lambda term: self._parity_of_term(term.variables) if jets.holds_field(term) else 0
        )
        reversible = [groups[sign] for sign in (1, -1) if sign in groups and _evolves(groups[sign])]
        return equation - max(reversible, key=len, default=Polynomial())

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

    Parameters
    ----------
    pde
        The equations.

    Examples
    --------
    >>> from conslaw.pde.loading import load_pde
    >>> pde = load_pde({"equations": "u_t + u*u_x + u_xxx = u_xx - u + 1"})
    >>> jets.write(*irreversible_terms(pde))
    '-1 + u - u_xx'
    """
    best = min(_reversals(pde), key=lambda reversal: _broken(reversal, pde))
    return tuple(map(best.irreversible, pde.equations))


def velocity_reversal(pde: Pde) -> Reversal | None:
    """The reversal that leaves x alone, if the system has one with both even and odd fields.

    Under it a mass and an energy are even, and a momentum is odd.
    """
    # A mirror image undoes a rotation, but says nothing of which fields are velocities.
    whole = [each for each in _reversals(pde) if each.reflected in ((), pde.axes)]
    counts = [(_broken(reversal, pde), reversal) for reversal in whole]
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


def _broken(reversal: Reversal, pde: Pde) -> int:
    return sum(len(reversal.irreversible(equation)) for equation in pde.equations)


def _evolves(p: Polynomial[Jet]) -> bool:
    return any(v.time for v in jets.field_jets(p))
