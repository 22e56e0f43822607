"""The forms in which a flux stays a flux: D(a·Du) for (a·u_x)_x, with no difference of a alone.

Across a jump in a coefficient only these converge to the right solution, and only these keep
diffusion dissipative. They are found from the equation, however its terms were multiplied out.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from conslaw.algebra.continuous.divergence_form import (
    Nested,
    has_varying_derivative,
    highest_derivative,
    nested,
    varies,
)
from conslaw.algebra.continuous.known_powers import known_factors, simplified
from conslaw.algebra.discrete.operators import Formula
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.rings import combinations
from conslaw.algebra.variables import Jet
from conslaw.derive.construction.forms import Differences


@dataclass(frozen=True)
class FluxForms:
    """Discretizes terms from the outermost derivative inwards.

    Attributes
    ----------
    differences
        Those that stand for derivatives.
    blocks
        Formulas such as discrete gradients, with their limits. A flux that is one is taken whole.
    """

    differences: Differences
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
        pieces, rest = nested(p, lambda flux: bool(self._block(flux)))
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
        for block, limit in self.blocks.items():
            if known_factors(simplified(limit)).keys() == known_factors(p).keys():
                weight = combinations([[limit], [p]]).get(1, {}).get(0)
                if weight and not weight.variables:
                    return block * self.differences.as_written(weight)
        return None
