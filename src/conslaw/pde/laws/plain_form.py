"""The simpler PDE whose laws are sought in place of the typed one's, and the way back."""

import math
from dataclasses import replace
from typing import NamedTuple

from conslaw.algebra.elementary import ONE
from conslaw.algebra.polynomial import Polynomial, Vector
from conslaw.algebra.rings import quotient
from conslaw.algebra.variables import Jet
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.pde.reading.reduction import without_eliminated
from conslaw.pde.structure import coefficient_of


class _Mixing(NamedTuple):
    """The constant matrix [[a, b], [c, d]], acting on the two real parts of a complex equation."""

    slots: tuple[int, ...]
    a: Polynomial[Jet]
    b: Polynomial[Jet]
    c: Polynomial[Jet]
    d: Polynomial[Jet]

    @property
    def determinant(self) -> Polynomial[Jet]:
        return self.a * self.d - self.b * self.c

    def transposed(self) -> "_Mixing":
        return self._replace(b=self.c, c=self.b)

    def times(self, vector: Vector[Jet]) -> Vector[Jet]:
        parts, (j, k) = list(vector), self.slots
        parts[j] = self.a * vector[j] + self.b * vector[k]
        parts[k] = self.c * vector[j] + self.d * vector[k]
        return tuple(parts)

    def solved(self, vector: Vector[Jet]) -> Vector[Jet]:
        parts = _Mixing(self.slots, self.d, -self.b, -self.c, self.a).times(vector)
        return tuple(
            quotient(part, self.determinant) if slot in self.slots else part
            for slot, part in enumerate(parts)
        )


class PlainForm:
    """The PDE that is searched: without eliminated fields, and without constant complex factors.

    Such a factor mixes the rates of a field's two parts, which hides their time reversal. It is
    taken out if that leaves fewer terms, which in (i - γ)·psi_t = psi_xx + V·psi it does not.
    """

    def __init__(self, typed: Pde) -> None:
        pde = without_eliminated(typed)
        self.typed_fields, equations = typed.fields, pde.equations
        self.mixings: list[_Mixing] = []
        for real, imaginary in pde.complex_fields.values():
            rates = (v for p in equations for v in p.variables if v.quantity == real and v.time)
            rate = min(rates, default=None)
            slots = tuple(k for k, p in enumerate(equations) if rate in p.variables)
            if len(slots) != 2:
                continue
            pair = [equations[k] for k in slots]
            of_real = min(term.variables for term in pair[0] if rate in term.variables)
            of_imaginary = tuple(sorted(v.of(imaginary) if v == rate else v for v in of_real))
            entries = (coefficient_of(p, m) for p in pair for m in (of_real, of_imaginary))
            mixing = _Mixing(slots, *entries)
            if mixing.determinant:
                unmixed = mixing.solved(equations)
                if sum(map(len, unmixed)) < sum(map(len, equations)):
                    equations = unmixed
                    self.mixings.append(mixing)
        self.pde = replace(pde, equations=equations)

    def as_typed(self, laws: dict[str, ContinuousLaw]) -> dict[str, ContinuousLaw]:
        """Its laws as laws of the typed equations."""
        # The algebra would not cancel a sum of constants against its reciprocal.
        sums = {mixing.determinant for mixing in self.mixings if len(mixing.determinant) > 1}
        scale = math.prod(sums, start=ONE)

        def padded(vector: Vector[Jet]) -> Vector[Jet]:
            parts = dict(zip(self.pde.fields, vector, strict=True))
            return tuple(parts.get(field, Polynomial()) for field in self.typed_fields)

        typed = {}
        for name, law in laws.items():
            characteristic, damping = tuple(scale * q for q in law.characteristic), law.damping
            for mixing in reversed(self.mixings):
                characteristic = mixing.transposed().solved(characteristic)
                damping = damping and mixing.times(damping)
            typed[name] = replace(
                law,
                characteristic=padded(characteristic),
                damping=damping and padded(damping),
                density=scale * law.density,
                fluxes=tuple(scale * flux for flux in law.fluxes),
                source=scale * law.source,
            )
        return typed
