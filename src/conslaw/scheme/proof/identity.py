"""Proving a law's identity, equations · Q = Dm F + Dn G - S, for all values of the parameters.

The rules of `algebra.discrete` prove every law that they can read, and multiply nothing out. A
polynomial scheme can also be multiplied out on the lattice, in one dimension. That serves for three
time levels or a semidiscretization, and finds what such a scheme's file leaves out.
"""

import functools
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from conslaw.algebra import lattice
from conslaw.algebra.discrete import operators, summation
from conslaw.algebra.discrete.operators import Formula, Mean, Rate
from conslaw.algebra.polynomial import Polynomial, dot
from conslaw.algebra.space_operators import Derivative
from conslaw.algebra.variables import LatticeValue
from conslaw.errors import InputError, located
from conslaw.scheme.interpretation import Interpreter, read_equations
from conslaw.scheme.operator_notation import OperatorWriter, coefficient_tree
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

#: What a proof by operators rests on, the most general first.
#: "stages": the product rule, the chain rule and summation by parts, so that it holds at any order
#: in space, and for Gauss collocation. "step": also what is true of `mu_n` and `Dn` alone.
#: "stencil": also the weights of the central differences, which leaves nothing out.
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


@dataclass(frozen=True)
class LatticeIdentity:
    """equations · characteristic = Dm flux + Dn density + remainder, for all parameters.

    For a semidiscretization, Dt stands in the place of Dn.
    """

    characteristic: tuple[Polynomial[LatticeValue], ...]
    density: Polynomial[LatticeValue]
    flux: Polynomial[LatticeValue]
    #: The terms that do not cancel.
    remainder: Polynomial[LatticeValue]

    @property
    def holds(self) -> bool:
        return not self.remainder


@functools.lru_cache(maxsize=64)
def proof_of(scheme: Scheme, name: str) -> OperatorIdentity | LatticeIdentity:
    """The proof of one of the scheme's laws, or the failed attempt."""
    if not scheme.is_polynomial:
        return prove_by_operators(scheme, name)
    with suppress(InputError):
        if scheme.laws[name].density and (identity := under_rules(scheme, name, "step")).holds:
            return identity
    return prove_on_lattice(scheme, name)


def density_of(scheme: Scheme, name: str) -> Node:
    """The law's density as the file has it, or else as the proof finds it."""
    if given := scheme.laws[name].density:
        return given
    if scheme.is_polynomial:
        return term_by_term(prove_on_lattice(scheme, name).density, scheme.semidiscrete)
    return OperatorWriter().on_level(prove_by_operators(scheme, name).density)


def fluxes_of(scheme: Scheme, name: str) -> tuple[Node, ...]:
    """Likewise the flux along each axis. There is none if the law holds only as a total."""
    if given := scheme.laws[name].flux:
        return (scheme.without_definitions(given),)
    if scheme.is_polynomial:
        return (term_by_term(prove_on_lattice(scheme, name).flux, scheme.semidiscrete),)
    fluxes = prove_by_operators(scheme, name).fluxes(scheme)
    return tuple(map(OperatorWriter().across_step, fluxes or ()))


@functools.lru_cache(maxsize=64)
def prove_by_operators(scheme: Scheme, law_name: str) -> OperatorIdentity:
    """The proof from the most general rules that give one, or else the terms that do not cancel."""
    general = under_rules(scheme, law_name, "stages")
    if general.holds and general.rules == "stages":
        return general
    on_step = general if general.rules == "step" else under_rules(scheme, law_name, "step")
    if on_step.holds or scheme.keeps_operators or not any(map(_is_central, scheme.all_nodes())):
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
        equations, are_stagewise = read_equations(scheme)
        if rules == "stencil":
            equations = tuple(map(across_step, scheme.equations))
        product = dot(equations, map(across_step, law.characteristic))
        product += across_step(law.source)
        density = (
            reader.on_level(prepared(law.density)) if law.density else _linear_density(product)
        )
        divergence = product - operators.rate(density)
        rest = divergence - summation.difference_of_flux(across_step(law.flux))
    if rules == "stages" and not (are_stagewise and reader.is_stagewise):
        rules = "step"
    if rules != "stages":
        divergence, rest = operators.on_one_step(divergence), operators.on_one_step(rest)
    # A Fourier derivative always wraps round, so it never makes 1 of x.
    exact_on_x = not (scheme.pde.laws[law_name].periodic or scheme.spectral)
    remainder = operators.cancelled(rest) if law.flux else summation.reduced(rest, exact_on_x)
    return OperatorIdentity(rules, density, remainder, divergence, exact_on_x)


@functools.lru_cache(maxsize=64)
def prove_on_lattice(scheme: Scheme, law_name: str) -> LatticeIdentity:
    """Expand the claim exactly. A density or flux that is given is checked as it stands."""
    law = scheme.laws[law_name]
    with located(f"laws.{law_name}"):
        characteristic = tuple(map(scheme.expand, law.characteristic))
        product = dot(scheme.polynomials, characteristic)
        density = scheme.expand(law.density) if law.density else _lattice_density(scheme, product)
        rest = product - (lattice.Dt if scheme.semidiscrete else lattice.Dn)(density)
        if law.flux is None:
            return LatticeIdentity(characteristic, density, *lattice.sum_in_space(rest))
        flux = scheme.expand(law.flux)
        return LatticeIdentity(characteristic, density, flux, rest - lattice.Dm(flux))


def term_by_term(p: Polynomial[LatticeValue], semidiscrete: bool) -> Node:
    """The tree of an expanded polynomial."""

    @functools.cache
    def value(variable: LatticeValue) -> Node:
        quantity, node, level = variable
        if semidiscrete and level:
            return tree.Apply("Dt", tree.Shift(tree.Name(quantity), node, 0))
        return tree.Shift(tree.Name(quantity), node, level)

    return tree.sum_of([coefficient_tree(t, *map(value, t.variables)) for t in sorted(p)])


def _is_central(node: Node) -> bool:
    match node:
        case tree.Call("central_flux") | tree.Apply(Derivative()):
            return True
    return False


def _linear_density(product: Formula) -> Formula:
    """The density of a law that leaves it out, which must be linear in the fields."""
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


def _lattice_density(scheme: Scheme, product: Polynomial[LatticeValue]) -> Polynomial[LatticeValue]:
    if scheme.semidiscrete:
        # The homotopy formula: put u for the one u_t in each term, and divide by the degree.
        linear = product.select(lambda term: sum(j for _, _, j in term.variables) == 1)
        density = Polynomial((v, symbols, value / len(v)) for v, symbols, value in linear)
        density = density.map_variables(lambda value: value._replace(level=0))
    else:
        density = lattice.density_of(product, scheme.centre, lattice.span([product], axis=1)[0])
    parts = density.grouped(lambda term: term.symbols).values()
    return Polynomial.sum(_readable(part, scheme) for part in parts)


def _readable(density: Polynomial[LatticeValue], scheme: Scheme) -> Polynomial[LatticeValue]:
    """The form that the paper mostly gives, where it fits on the stencil."""
    wide = lattice.about_each_factor(density, scheme.centre)
    left, right = lattice.span([wide])
    return wide if scheme.nodes[0] <= left and right <= scheme.nodes[1] else density
