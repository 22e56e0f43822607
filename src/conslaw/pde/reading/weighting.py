"""One form for all the multiples of an equation: the one in which its laws are plainest.

A factor that cannot vanish changes no solution, but it hides every law. So an equation is first
divided by the coefficient of its time derivative, which leaves no trace of such a factor, and is
then given the weight that puts it most nearly in divergence form: 1/c² for u_tt = c²·u_xx, and x²
for u_t = u_xx + 2·u_x/x. An equation that has that form already stays exactly as it was typed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from conslaw.algebra import elementary, identities
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.divergence_form import (
    has_slope,
    highest_derivative,
    integrating_factors,
    varies,
)
from conslaw.algebra.continuous.known_powers import (
    Powers,
    cancelled,
    denominators,
    divided,
    factors_of,
    known_factors,
    length,
    product_of,
    simplified,
)
from conslaw.algebra.elementary import ONE
from conslaw.algebra.identities import merge_powers
from conslaw.algebra.polynomial import Polynomial, Term
from conslaw.algebra.rings import cancel_common_factors, dependencies, quotient
from conslaw.algebra.variables import COORDINATES, FieldFunction, Jet, KnownFunction
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.pde.pde import Pde
from conslaw.pde.reading.coefficients import WrittenOut, with_relations
from conslaw.pde.reading.formulas import real_and_imaginary
from conslaw.pde.structure import fields_in, lowest_constant, lowest_sign
from conslaw.syntax import tree
from conslaw.syntax.evaluation import constant_values, evaluate, number, without_noise
from conslaw.syntax.parser import parse

#: The values of a known function, wherever and whenever a run needs them.
Sampler = Callable[[KnownFunction], Array]

#: A factor counts as vanishing if it falls below this share of its largest value.
_NEGLIGIBLE = 1e-7
#: What each field and each of its derivatives is tried at, in several orders.
_FIELD_VALUES = np.linspace(-4, 4, 33)
#: How many places along x those are tried at.
_PLACES_WITH_FIELDS = 256


@dataclass(frozen=True)
class Weighting:
    """Chooses and applies the weights of a PDE's real equations."""

    typed: Pde
    formulas: WrittenOut
    #: None outside a run, where factors are judged near the origin.
    sample: Sampler | None

    def weighted(self, equation: Polynomial[Jet], weight: Polynomial[Jet]) -> Polynomial[Jet]:
        """The product, with whatever cancels cancelled, and any product rule made visible."""
        product = _times(equation, weight)
        related = with_relations(product, self.formulas)
        if related == product:
            return product
        # A formula may be the derivative of another by chance, as -cos(x) is of cos(x)_x.
        return min(related, product, key=_distance_from_divergence)

    def weight(self, equation: Polynomial[Jet]) -> Polynomial[Jet]:
        """What the equation is to be multiplied by. It is 1 if the equation is to stay as it is."""
        weight = self._best_weight(equation)
        # A function of the parts of a complex coefficient would not read back as a real weight.
        _, imaginary = real_and_imaginary(self.formulas.in_known_functions(weight))
        return ONE if imaginary else weight

    def _best_weight(self, equation: Polynomial[Jet]) -> Polynomial[Jet]:
        weights = [
            w * self._known_weight(_times(equation, w)) for w in self._field_weights(equation)
        ]
        if len(weights) == 1:
            return weights[0]
        trials = [(weight, self.weighted(equation, weight)) for weight in weights]
        typed = trials[0][1]

        def rank(trial: tuple[Polynomial[Jet], Polynomial[Jet]]) -> tuple[bool, bool]:
            """A factor with fields goes if it is common to all terms, or hides a divergence."""
            result = trial[1]
            is_common = result.variables <= typed.variables and length(result) < length(typed)
            return not _is_divergence(result), not is_common

        return simplified(min(trials, key=rank)[0])

    def _field_weights(self, equation: Polynomial[Jet]) -> list[Polynomial[Jet]]:
        """1, and the reciprocal of what multiplies the time derivative or the highest one."""
        weights = [ONE]
        for variable in filter(None, [_rate(equation), highest_derivative(equation)]):
            factors = factors_of(jets.partial(equation, variable)).items()
            own = {f: -e for f, e in factors if jets.field_jets(f) and self._cannot_vanish(f)}
            weights.append(product_of(own))
        return list(dict.fromkeys(weights))

    def _known_weight(self, equation: Polynomial[Jet]) -> Polynomial[Jet]:
        rate = _rate(equation)
        if rate is None:
            return self._without_common_factor(equation)
        inertia = _known_part(jets.partial(equation, rate))
        others = [v for v in jets.field_jets(equation) if v == rate.of(v.quantity) and v != rate]
        if any(divided(_known_part(jets.partial(equation, v)), inertia).variables for v in others):
            return self._without_common_factor(equation)
        if not (inertia.variables or any(map(_weighs_derivative, equation))):
            return ONE
        typed = factors_of(inertia)
        monic = _times(equation, divided(ONE, inertia)) if typed else equation
        unit = inertia * lowest_sign(inertia) if typed else ONE
        trials: list[tuple[tuple[int, ...], Polynomial[Jet]]] = []
        for powers in self._candidates(monic, typed):
            weight = ONE if powers == typed else divided(self._scaled(powers, equation), unit)
            if self._keeps_solutions(equation, _times(equation, weight), rate):
                distance = _distance_from_divergence(self.weighted(equation, weight))
                # Where no weight gives a divergence, one is worth having only to clear a pole.
                is_idle = bool(distance[1] and powers and not denominators(monic))
                trials.append(((*distance, is_idle), weight))
                if not any(distance):
                    break
        return min(trials, key=lambda trial: trial[0])[1]

    def _candidates(self, monic: Polynomial[Jet], typed: Powers) -> list[Powers]:
        """What may multiply the time derivative. The earlier ones win a tie."""
        found = []
        groups = [(highest_derivative(group), group) for group in _groups(monic)]
        for highest, group in sorted(groups, key=lambda pair: -(pair[0] or Jet("")).space):
            if not highest:
                continue
            holds_formula = any(not v.quantity.isidentifier() for v in group.variables)
            # Without a slope in sight, any product rule has been worked out on the formulas.
            if holds_formula and not any(map(has_slope, group)):
                hidden = self.formulas.hidden_denominators(group)
                found += integrating_factors(group, highest, self.formulas.written_out, hidden)
            found += integrating_factors(group, highest)
        # Under a multiplier, only a coefficient that stands outside it can be taken away.
        for fields, factor in known_factors(monic).items():
            if elementary.multiplied_in(Polynomial.monomial(fields)):
                found.append({f: -e for f, e in factors_of(factor).items()})
        in_time = {f: e for f, e in typed.items() if jets.Dt(f)}
        # The m of (m·u)_t/m.
        masses = {f: ONE for f in denominators(monic) if jets.Dt(f).variables & monic.variables}
        found += [{}, in_time, masses, typed]
        return [powers for k, powers in enumerate(found) if powers not in found[:k]]

    def _keeps_solutions(
        self, equation: Polynomial[Jet], result: Polynomial[Jet], rate: Jet
    ) -> bool:
        """A factor that may vanish can be cancelled, or can clear a pole, and nothing more."""
        poles = denominators(equation)
        before, after = (factors_of(jets.partial(p, rate)) for p in (equation, result))
        new = (denominators(result) - poles) | (after.keys() - before.keys() - poles)
        return all(map(self._cannot_vanish, new))

    def _scaled(self, powers: Powers, equation: Polynomial[Jet]) -> Polynomial[Jet]:
        """The product. A base is scaled as the equation divides by it, or else to begin with 1."""
        divisors = [function.argument for function in elementary.known_powers_in(equation)]
        result = ONE
        for factor, exponent in powers.items():
            alike = [each for each in divisors if not quotient(each, factor).variables]
            base = alike[0] if alike else factor / lowest_constant(factor)
            is_whole = (value := exponent.as_fraction()) is not None and value.denominator == 1
            if self.sample and not is_whole and np.all(self._values(base) <= 0):
                base = -base  # Its root must be real on the grid.
            power = elementary.power(base, exponent)
            result *= power if alike else cancelled(power)
        return result

    def _cannot_vanish(self, factor: Polynomial[Jet]) -> bool:
        values = self._values(factor)
        least = 0 if jets.field_jets(factor) else _NEGLIGIBLE * np.abs(values).max()
        return bool(np.all(values > least) or np.all(values < -least))

    def _values(self, factor: Polynomial[Jet]) -> Any:
        """At the samples of its known functions, and at assorted values of its fields; or NaN."""
        sample = self.sample or _sampler_without_grid(self.typed)
        generator = np.random.default_rng(0)

        def value_of(variable: Jet) -> Any:
            if not isinstance(variable.quantity, KnownFunction):
                return np.append(0, generator.permutation(_FIELD_VALUES))
            values = np.atleast_1d(np.nan if variable.letters else sample(variable.quantity))
            stride = 1 + values.shape[-1] // _PLACES_WITH_FIELDS if jets.field_jets(factor) else 1
            return values[..., ::stride, None]

        try:
            symbols = constant_values(self.typed.constants)
            symbols |= {name: number(name, symbols) for name in elementary.symbols_in(factor)}
            return jets.evaluate(factor, value_of, symbols)
        except InputError:
            return np.nan

    def _without_common_factor(self, constraint: Polynomial[Jet]) -> Polynomial[Jet]:
        """A constraint, or an equation with a·u_t + b·v_t, has no one coefficient to divide by."""
        weights = [ONE]
        for factor in known_factors(constraint).values():
            if factor.variables and not any(v.letters for v in factor.variables):
                weight = divided(ONE, factor) * lowest_sign(factor)
                if self.weighted(constraint, weight).variables < constraint.variables:
                    weights.append(weight)
        return min(weights, key=lambda weight: length(self.weighted(constraint, weight)))


def _times(equation: Polynomial[Jet], weight: Polynomial[Jet]) -> Polynomial[Jet]:
    product = simplified(cancel_common_factors(merge_powers(equation * weight)))
    if not jets.field_jets(weight):
        return product
    groups = product.grouped(lambda term: tuple(v for v in term.variables if v.letters))
    return Polynomial.sum(map(cancel_common_factors, groups.values()))


def _rate(equation: Polynomial[Jet]) -> Jet | None:
    """The highest time derivative; of several, the one with the fewest derivatives in space."""
    rates = [v for v in equation.variables if jets.is_field(v) and v.time]
    return min(rates, key=lambda v: (-v.time, v.space, v.quantity), default=None)


def _known_part(cofactor: Polynomial[Jet]) -> Polynomial[Jet]:
    """The cofactor if it holds no field, and otherwise those of its factors that hold none."""
    factors = factors_of(cofactor)
    known = {f: e for f, e in factors.items() if all(map(_is_plain_known, f.variables))}
    return cofactor if known == factors else product_of(known)


def _is_plain_known(variable: Jet) -> bool:
    return isinstance(variable.quantity, KnownFunction) and not variable.letters


def _weighs_derivative(term: Term[Jet]) -> bool:
    """Whether it may be part of a derivative whose coefficient varies, and is no mere potential."""
    p = Polynomial([term])
    known = [variable for variable in term.variables if isinstance(variable[0], KnownFunction)]
    is_inner = highest_derivative(p) or denominators(p) or elementary.multiplied_in(p)
    return any(variable.letters for variable in known) or (varies(p) and bool(is_inner))


def _groups(equation: Polynomial[Jet]) -> Iterator[Polynomial[Jet]]:
    """The terms with fields, gathered so that the product rule stays within each group."""

    def kind(term: Term[Jet]) -> tuple[bool, tuple[str, ...]]:
        if any(isinstance(v.quantity, FieldFunction) for v in term.variables):
            return True, tuple(sorted(fields_in(Polynomial([term]))))
        return False, tuple(v.quantity for v in term.variables if jets.is_field(v))

    groups = equation.grouped(kind)
    return (groups[key] for key in sorted(groups) if key[1])


def _variations(p: Polynomial[Jet], fields: set[str]) -> list[Polynomial[Jet]]:
    return [jets.euler(p, field) for field in sorted(fields)]


def _is_divergence(p: Polynomial[Jet]) -> bool:
    """In space and time together, and but for terms without fields."""
    return all(map(identities.is_zero, _variations(p, fields_in(p))))


def _distance_from_divergence(equation: Polynomial[Jet]) -> tuple[bool, int, bool]:
    """Least for a divergence with no pole; then by the groups that are none, potentials aside."""
    static = equation.select(lambda term: not _rate(Polynomial([term])))
    if not denominators(static.select(jets.holds_field)) and _is_divergence(equation):
        return False, 0, False
    count = 0
    for group in _groups(equation):
        fields = fields_in(group)
        terms = [Polynomial([term]) for term in group]
        potentials = [p for p in terms if not any(v.letters for v in jets.field_jets(p))]
        potentials = [p for p in potentials if not elementary.multiplied_in(p)]
        parts = [*potentials, group - Polynomial.sum(potentials)]
        count += len(potentials) not in dependencies([_variations(p, fields) for p in parts])
    return True, count, bool(count and denominators(equation - static))


def _sampler_without_grid(pde: Pde) -> Sampler:
    """Samples near the origin, in space and time. Data and noise count as 1."""
    constants, coefficients = pde.constants, pde.coefficients
    # A speed of transport or a diffusivity often vanishes somewhere, but a wave's stiffness seldom.
    is_wave = len(pde.equations) > 1 or any(v.time > 1 for v in pde.equations[0].variables)
    reach = 0 if is_wave else 10

    def sample(formula: str) -> Array:
        if formula in COORDINATES and formula not in coefficients:
            line = np.linspace(-reach, reach, 201)
            return np.roll(line, 40 * list(COORDINATES).index(formula))
        definition = coefficients.get(formula, formula)
        if not isinstance(definition, str):
            return np.ones(1)
        root, noise = without_noise(parse(definition), constants)
        values = constant_values(constants) | dict.fromkeys(noise, 1.0)
        names = (tree.names(root) & {*COORDINATES, *coefficients}) - values.keys()
        with np.errstate(all="ignore"):
            return np.asarray(evaluate(root, values | {name: sample(name) for name in names})).real

    return sample
