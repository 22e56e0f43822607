"""A law's density on one time level, and its discrete gradient by the chain rule."""

import functools
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.divergence_form import has_slope, nested
from conslaw.algebra.continuous.integration import as_divergence
from conslaw.algebra.continuous.known_powers import simplified
from conslaw.algebra.discrete import operators, summation
from conslaw.algebra.discrete.operators import Factor, Formula, MeanOfFunction, Rate
from conslaw.algebra.polynomial import Monomial, Polynomial, Term
from conslaw.algebra.rings import factorize
from conslaw.algebra.variables import FieldFunction, Jet, KnownFunction, Multiplied
from conslaw.derive.construction.forms import Differences, FluxForms
from conslaw.pde.pde import Pde


class Gradient(NamedTuple):
    """Dn density = Σ by_field[u]·Dn u + explicit, up to Dm of a flux."""

    by_field: dict[str, Formula]
    #: The change through coefficients that depend on t.
    explicit: Formula


class DensityWriter:
    """Discretizes formulas on one level, with their products bracketed as they factor.

    So a term in |ψ|² is a function of the one value w = u² + v², and its gradient is ψ times a
    real factor. That keeps the charge together with the energy.
    """

    def __init__(self, pde: Pde, differences: Differences) -> None:
        self._differences = differences
        self._partners = _partners(pde)

    def on_level(self, p: Polynomial[Jet]) -> Formula:
        """`p` must be free of time derivatives."""
        return Polynomial.sum(map(self._factored, p.grouped(self._group).values()))

    def density(self, p: Polynomial[Jet], axes: Sequence[str]) -> Formula:
        """As `on_level`, but a square such as (a·u)_x² is not multiplied out, as a may jump."""
        quadratic = p.select(_is_quadratic)
        if not any(map(has_slope, quadratic)):
            return self.on_level(p)
        fields = sorted({variable.quantity for variable in jets.field_jets(quadratic)})
        gradients = {field: simplified(jets.euler(quadratic, field)) for field in fields}
        rests = (nested(q, positive=self._differences.positive)[1] for q in gradients.values())
        if any(has_slope(term) for rest in rests for term in rest):
            return self.on_level(p)
        # The quadratic terms are u·δG/δu/2 and a divergence, which has no effect on the scheme.
        forms, parts = FluxForms(self._differences, {}), [self.on_level(p - quadratic)]
        for field, gradient in gradients.items():
            value = operators.mean_of(field)
            parts.append(operators.level_product(value, forms.total(gradient)) / 2)
            quadratic -= jets.jet(field) * gradient / 2
        fluxes, remainder = as_divergence(quadratic, axes)
        parts += map(self._differences.of, map(self.on_level, fluxes), axes)
        return self.on_level(p) if remainder else Polynomial.sum(parts)

    def _group(self, term: Term[Jet]) -> object:
        """Terms that a rotation of a complex field turns into each other have the same group."""
        owners = sorted(self._partners.get(v.quantity, v.quantity) for v in term.variables)
        return term.symbols, tuple(owners), sum(v.space for v in term.variables)

    def _factored(self, p: Polynomial[Jet]) -> Formula:
        if not p.variables:
            return self._differences.as_written(p)
        coefficient, factors = factorize(p)
        single: list[Jet] = []
        parts = []
        for factor, power in _with_powers_merged(factors).items():
            if len(factor) == 1:
                (term,) = factor
                single += term.variables * power
                coefficient *= Polynomial.scalar(term.symbols, term.coefficient) ** power
            else:
                terms = (
                    self._monomial(t.variables) * Polynomial.scalar(t.symbols, t.coefficient)
                    for t in factor
                )
                parts.append(operators.level_power(Polynomial.sum(terms), power))
        product = _product([self._monomial(tuple(single)), *parts])
        return product * self._differences.as_written(coefficient)

    def _monomial(self, variables: Monomial[Jet]) -> Formula:
        """Each field's factors are multiplied first: h²·(v·v_x) is then a quadratic form in v."""
        by_owner: dict[str, list[Jet]] = {}
        for jet in sorted(variables):
            by_owner.setdefault(self._partners.get(jet.quantity, jet.quantity), []).append(jet)
        return _product(map(self._of_one_field, by_owner.values()))

    def _of_one_field(self, variables: list[Jet]) -> Formula:
        """A compact scheme takes in pairs the derivatives that are odd along the same axes."""
        others, paired = [], []
        waiting: dict[str, Jet] = {}
        for jet in variables:
            odd = "".join(axis for axis, count in jet.orders.items() if count % 2)
            if not (odd and self._differences.compact and jets.is_field(jet)):
                others.append(jet)
            elif odd in waiting:
                pair = [waiting.pop(odd), jet]
                for axis in odd:
                    pair = [each.raised(axis, -1) for each in pair]
                paired.append(self._product_of_slopes(*map(self._factor, pair), axes=odd))
            else:
                waiting[odd] = jet
        powers = Counter([*map(self._factor, sorted([*others, *waiting.values()])), *paired])
        return _product(operators.level_power(factor, power) for factor, power in powers.items())

    def _product_of_slopes(self, a: Formula, b: Formula, *, axes: str) -> Formula:
        """a_x·b_x = ((ab)_xx - a·b_xx - b·a_xx)/2, whose gradient has only second differences."""
        if not axes:
            return operators.level_product(a, b)
        product = functools.partial(self._product_of_slopes, axes=axes[1:])
        second = functools.partial(self._differences.of, letters=2 * axes[0])
        return (second(product(a, b)) - product(a, second(b)) - product(b, second(a))) / 2

    def _factor(self, jet: Jet) -> Formula:
        quantity = jet.quantity
        if isinstance(quantity, Multiplied):
            return self._differences.multiplied(quantity, self.on_level)
        if isinstance(quantity, FieldFunction):
            argument = self.on_level(quantity.argument)
            name, exponent = quantity.function, quantity.exponent
            return operators.function_of(MeanOfFunction, name, argument, exponent)
        return self._differences.of(operators.mean_of(quantity), jet.letters.strip("t"))


def gradient_of(density: Formula, fields: tuple[str, ...]) -> Gradient:
    """Dn density, with each field's rate freed of its differences by summation by parts."""
    by_field: dict[str, list[Formula]] = {field: [] for field in fields}
    explicit = []
    for term in operators.rate(density):
        leaves = operators.leaves(term.variables)
        rates = [atom for atom in leaves if isinstance(atom, Rate) and atom.quantity in fields]
        if not rates:
            explicit.append(term)
        else:
            cofactor = summation.cofactor(term.variables, Factor(rates[0]))
            by_field[rates[0].quantity].append(
                cofactor * Polynomial.scalar(term.symbols, term.coefficient)
            )
    sums = {field: Polynomial.sum(parts) for field, parts in by_field.items()}
    return Gradient(sums, Polynomial(explicit))


def _is_quadratic(term: Term[Jet]) -> bool:
    """Whether it is a product of two derivatives of fields, with a steady coefficient."""
    known = [v.quantity for v in term.variables if isinstance(v.quantity, KnownFunction)]
    is_steady = not any(function.in_time for function in known)
    fields = sum(map(jets.is_field, term.variables))
    return is_steady and fields == len(term.variables) - len(known) == 2


def _product(factors: Iterable[Formula]) -> Formula:
    return functools.reduce(operators.level_product, factors, Polynomial.constant(1))


def _with_powers_merged(factors: list[tuple[Polynomial[Jet], int]]) -> dict[Polynomial[Jet], int]:
    """w·w^(1/2) as w^(3/2), whose slope is finite where w is 0."""
    powers = dict(factors)
    for factor, count in factors:
        for root in elementary.functions_in(factor) if len(factor) == 1 else ():
            if root.exponent is not None and root.exponent != -1 and root.argument in powers:
                exponent = root.exponent * count + powers.pop(root.argument)
                del powers[factor]
                powers[elementary.power(root.argument, exponent)] = 1
    return powers


def _partners(pde: Pde) -> Mapping[str, str]:
    """One name for the parts of a complex field, or for real fields that share a charge."""
    partners = {part: name for name, pair in pde.complex_fields.items() for part in pair}
    for law in pde.laws.values():
        squares = [t.variables for t in law.density if len(t.variables) == 2]
        is_charge = len(squares) == len(law.density) and all(a == b for a, b in squares)
        if is_charge and not any(jet.space for jet in law.density.variables):
            names = sorted(jet.quantity for jet in law.density.variables)
            partners = dict.fromkeys(names, names[0]) | partners
    return partners
