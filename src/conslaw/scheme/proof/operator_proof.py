"""Proving a scheme's laws from the rules that its operators obey, without multiplying them out.

The rules are those of `algebra.operators`. Three sets of them are tried, the most general first.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from conslaw.algebra.discrete import operators, summation
from conslaw.algebra.discrete.operators import Formula, Mean, Rate
from conslaw.algebra.polynomial import Polynomial, dot
from conslaw.errors import InputError, located
from conslaw.scheme.interpretation import Interpreter
from conslaw.scheme.scheme import Law, Scheme
from conslaw.syntax.tree import Node

#: What a proof rests on. "stages": the product rule, the chain rule and summation by parts, so it
#: holds at any order in space, and for Gauss collocation. "step": also what is true of `mu_n` and
#: `Dn` alone. "stencil": also the weights of the central differences, which leaves nothing out.
Rules = Literal["stages", "step", "stencil"]


@dataclass(frozen=True)
class OperatorIdentity:
    """equations · characteristic = Dm flux + Dn density - source + remainder."""

    rules: Rules
    density: Formula
    remainder: Formula
    #: What Dm flux has to equal, where the file gives no flux.
    _divergence: Formula
    _exact_on_x: bool

    @property
    def holds(self) -> bool:
        return not self.remainder

    @property
    def flux(self) -> Formula:
        """The flux that summation by parts gives."""
        return summation.flux_of(self._divergence, self._exact_on_x)

    def fluxes(self, scheme: Scheme) -> tuple[Formula, ...] | None:
        """That flux along each axis, or None if the law holds only as a total over the grid."""
        if scheme.spectral and self._divergence:
            return None
        return summation.by_axis(self.flux, scheme.pde.axes)


@functools.lru_cache(maxsize=64)
def prove_by_operators(scheme: Scheme, law_name: str) -> OperatorIdentity:
    """The proof from the most general rules that give one, or else the terms that do not cancel."""
    general = under_rules(scheme, law_name, "stages")
    if general.holds and general.rules == "stages":
        return general
    on_step = under_rules(scheme, law_name, "step")
    if on_step.holds or scheme.keeps_operators or not scheme.has_central_differences:
        return on_step
    try:
        on_stencil = under_rules(scheme, law_name, "stencil")
    except InputError:  # The products are past the limit, so the remainder above has to serve.
        return on_step
    return on_stencil if on_stencil.holds else on_step


def under_rules(scheme: Scheme, law_name: str, rules: Rules) -> OperatorIdentity:
    """The identity under these rules; under "step" if time enters other than by mu_n and Dn."""
    law, reader = scheme.laws[law_name], Interpreter(scheme.pde, scheme.symbols)
    prepared = scheme.inline if rules == "stencil" else scheme.without_definitions

    def across_step(formula: Node | None) -> Formula:
        return reader.across_step(prepared(formula)) if formula else Polynomial()

    with located(f"laws.{law_name}"):
        product = dot(map(across_step, scheme.equations), map(across_step, law.characteristic))
        product += across_step(law.source)
        density = _density(law, product, lambda formula: reader.on_level(prepared(formula)))
        divergence = product - operators.rate(density)
        rest = divergence - summation.difference_of_flux(across_step(law.flux))
    if rules == "stages" and not reader.is_stagewise:
        rules = "step"
    if rules != "stages":
        divergence, rest = operators.on_one_step(divergence), operators.on_one_step(rest)
    # A Fourier derivative always wraps round, so it never makes 1 of x.
    exact_on_x = not (scheme.pde.laws[law_name].periodic or scheme.spectral)
    remainder = operators.cancelled(rest) if law.flux else summation.reduced(rest, exact_on_x)
    return OperatorIdentity(rules, density, remainder, divergence, exact_on_x)


def _density(law: Law, product: Formula, read: Callable[[Node], Formula]) -> Formula:
    """The law's own density; one that is linear in the fields may be left out."""
    if law.density:
        return read(law.density)
    terms = []
    for factors, symbols, value in summation.reduced(product):
        rates = [atom for atom in operators.leaves(factors) if isinstance(atom, Rate)]
        changing = [factor for factor in factors if not operators.is_steady(factor.atom)]
        if rates and [factor.atom for factor in changing] != rates[:1]:
            raise InputError("give its density; only a linear one can be found for such a scheme.")
        if rates:
            mean = changing[0]._replace(atom=Mean(rates[0].quantity))
            steady = [factor for factor in factors if factor not in changing]
            terms.append((tuple(sorted([*steady, mean])), symbols, value))
    return Polynomial(terms)
