"""Balances: the laws that a PDE would have without its damping, gain and forcing.

Among them is the energy of a gradient flow, u_t = -M δG/δu or u_t = Dx(M Dx δG/δu), where M is a
mobility.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

from conslaw import limits
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.divergence_form import whole_terms
from conslaw.algebra.continuous.integration import integrate_in_space, sums_to_zero, without_zeros
from conslaw.algebra.continuous.known_powers import simplified
from conslaw.algebra.elementary import ONE, jets_in
from conslaw.algebra.polynomial import Polynomial, Term, Vector, given_up_after
from conslaw.algebra.rings import dependencies, quotient
from conslaw.algebra.variables import Jet, KnownFunction
from conslaw.pde.laws.ansatz import choose_ansatz
from conslaw.pde.laws.characteristics import repeated
from conslaw.pde.laws.conservation_laws import laws_by_shape
from conslaw.pde.laws.names import physical_names
from conslaw.pde.laws.parts import law_of
from conslaw.pde.laws.reversal import irreversible_terms
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.pde.structure import (
    evolved_in,
    field_factors,
    is_plain,
    lowest_constant,
    lowest_sign,
    rates_in,
    space_order,
    time_terms,
    varies_in_space,
)

#: How many choices of a potential for each equation are tried for a gradient flow.
_FLOWS_TRIED = 16


def balances(pde: Pde, conserved: Mapping[str, ContinuousLaw]) -> dict[str, ContinuousLaw]:
    """The balances of mass, charge, momentum and energy, where these are not conserved.

    No balance repeats the density or the name of a law that is `conserved`.

    >>> from conslaw.pde.loading import load_pde
    >>> found = balances(load_pde({"equations": "u_t + u*u_x + u_xxx = -u"}), {})
    >>> {name: jets.write(law.source) for name, law in found.items()}
    {'mass': '-u', 'momentum': '-u**2', 'energy': '-2*u*u_xx - u**3'}
    """
    laws = dict(conserved)
    spanning = [law.density for law in conserved.values()]
    for name, law in _candidates(pde):
        taken = {word for own, other in laws.items() for word in (own, *other.aliases)}
        is_conserved = len(spanning) in repeated([*spanning, law.density])
        # No step of two levels can measure a source that holds V_tt.
        is_measurable = all(jets.is_field(v) or v.time < 2 for v in jets_in(law.source))
        if name in taken or is_conserved or not is_measurable:
            continue
        same = next((n for n, other in laws.items() if repeated([other.density, law.density])), "")
        if not same:
            laws[name] = replace(law, aliases=tuple(a for a in law.aliases if a not in taken))
        elif name == "energy":
            laws[same] = replace(laws[same], aliases=(*laws[same].aliases, name))
    return {name: law for name, law in laws.items() if name not in conserved}


def _candidates(pde: Pde) -> Iterator[tuple[str, ContinuousLaw]]:
    """The first to have a name keeps it, so those that set aside the least come first."""
    energy = None
    with given_up_after(limits.LAW_TERMS):
        energy = _gradient_flow_energy(pde)
    # With a capacity c(x), the density c·u²/2 goes by the name that it has without diffusion.
    has_capacity = any(term.variables[1:] for p in pde.equations for term in time_terms(p))
    if energy and not has_capacity:
        yield "energy", energy
    damping = irreversible_terms(pde)
    if any(damping) or any(map(jets.explicit_Dt, pde.equations)):
        yield from _laws_without(pde, damping, _meaningful_names(_without(pde, damping)))
    if energy and has_capacity:
        yield "energy", energy
    if (forces := _with_potential_forces(pde, damping)) != damping:
        yield from _laws_without(pde, forces, "momentum(_[xyz])?")
    if (any(damping) or not is_plain(pde)) and not (pde.complex_fields or pde.auxiliary):
        # Reactions add to each species, whether or not some of them look reversible.
        reactions = tuple(equation - time_terms(equation) for equation in pde.equations)
        yield from _laws_without(pde, reactions, "mass.*")


def _meaningful_names(reversible: Pde) -> str:
    """A pattern for the names of the laws whose balances are worth having.

    If nothing disperses, every function of the fields has a balance, and few mean anything.
    """
    order = space_order(*reversible.equations)
    if reversible.is_nonlocal:
        order += 2  # A multiplier disperses as higher derivatives do.
    if len(reversible.fields) == 1 and order <= 1:
        # The energy is then u^2/2, which takes that name as an alias.
        return "mass|momentum"
    if order == 0 and not (reversible.complex_fields or reversible.auxiliary):
        return "mass.*"
    if all(len(equation) == 1 for equation in reversible.equations):
        return "charge"
    return "(mass|charge|momentum|energy|enstrophy).*"


def _laws_without(
    pde: Pde, damping: Vector[Jet], names: str
) -> Iterator[tuple[str, ContinuousLaw]]:
    """The balances of those laws of the undamped equations whose names match a pattern."""
    undamped = _without(pde, damping)
    ansatz = choose_ansatz(undamped)
    if "energy" not in names:
        ansatz = replace(ansatz, orders=(0,), strict=False)
    named = physical_names(undamped, laws_by_shape(undamped, ansatz, nameless=False), ansatz)
    for name, law in (named.standard | named.on_request).items():
        if re.fullmatch(names, name) and (balance := _balance(pde, law, damping)):
            yield name, balance


def _without(pde: Pde, damping: Vector[Jet]) -> Pde:
    pairs = zip(pde.equations, damping, strict=True)
    return replace(
        pde,
        equations=tuple(_frozen_in_time(equation - lost) for equation, lost in pairs),
        constraints=tuple(map(_frozen_in_time, pde.constraints)),
    )


def _balance(pde: Pde, law: ContinuousLaw, damping: Vector[Jet]) -> ContinuousLaw | None:
    """The balance in `pde` of a law of the equations without `damping`."""
    characteristic = tuple(map(_thawed, law.characteristic))
    if not any(part.variables for part in characteristic):
        # Diffusion only moves a mass about.
        damping = tuple(map(_without_divergences, damping))
    damping = tuple(lost if q else q for lost, q in zip(damping, characteristic, strict=True))
    balance = law_of(pde, characteristic, damping if any(damping) else ())
    return balance and replace(balance, aliases=law.aliases)


def _without_divergences(p: Polynomial[Jet]) -> Polynomial[Jet]:
    def kind(term: Term[Jet]) -> tuple[object, ...]:
        known = {v.quantity for v in term.variables if isinstance(v.quantity, KnownFunction)}
        return term.symbols, frozenset(known), sum(v.space for v in term.variables)

    p -= Polynomial.sum(part for part in whole_terms(p) if len(part) > 1 and sums_to_zero(part))
    return Polynomial.sum(part for part in p.grouped(kind).values() if not sums_to_zero(part))


def _with_potential_forces(pde: Pde, damping: Vector[Jet]) -> Vector[Jet]:
    """The damping, and the terms such as V(x) psi that push on the momentum."""

    def is_force(term: Term[Jet]) -> bool:
        varies = any(map(varies_in_space, term.variables))
        return varies and not any(v.space or v.time for v in field_factors(term.variables))

    pairs = zip(pde.equations, damping, strict=True)
    return tuple(
        lost + Polynomial.sum(p for p in whole_terms(equation - lost) if all(map(is_force, p)))
        for equation, lost in pairs
    )


class _Flow(NamedTuple):
    """One equation's part in a gradient flow: δG/δu, its part of Q, and its damping."""

    gradient: Polynomial[Jet]
    multiplier: Polynomial[Jet]
    damping: Polynomial[Jet]


def _gradient_flow_energy(pde: Pde) -> ContinuousLaw | None:
    """The balance of the energy that the PDE dissipates, or None if it is no gradient flow.

    As a rule all terms but u_t are its damping, and its characteristic is δG/δu.

    >>> from conslaw.pde.loading import load_pde
    >>> thin_film = load_pde({"equations": "h_t + (h^3*h_xxx)_x"})
    >>> jets.write(_gradient_flow_energy(thin_film).density)
    'h_x**2/2'
    """
    rates, choices = [], []
    for equation in pde.equations:
        timed = sorted(rates_in(equation))
        if len(evolved_in(equation)) > 1 or timed[0].space:
            return None
        rates.append(Polynomial.variable(timed[0]))
        choices.append(_flows(equation, timed[0]))
    for flows in islice(product(*choices), _FLOWS_TRIED):
        if weights := _positive_weights(pde, [flow.gradient for flow in flows], rates):
            pairs = zip(weights, flows, strict=True)
            characteristic = tuple(weight * flow.multiplier for weight, flow in pairs)
            law = law_of(pde, characteristic, tuple(flow.damping for flow in flows))
            if law and law.density:
                return law
    return None


def _flows(equation: Polynomial[Jet], rate: Jet) -> list[_Flow]:
    """Each way to read the equation as c·u_t = Dx(M Dx μ) or c·u_t = -M μ, with M > 0 near 0."""
    inertia = jets.partial(equation, rate)
    if not inertia:
        return []  # The rate stands only under a multiplier.
    scale = lowest_constant(inertia)
    capacity, loss = inertia / scale, (equation - time_terms(equation)) / scale
    if jets.explicit_Dt(capacity) or (capacity != 1 and not capacity.variables):
        return []
    # A term like u_xxt is a viscosity, which slows the flow but leaves its energy as it is.
    damping = equation - inertia * Polynomial.variable(rate)
    flows = [_Flow(simplified(capacity * mu), mu / scale, damping) for mu in _potentials(loss)]
    if capacity != 1:
        # The multiplier u_t spares a division by the capacity, which vanishes on an axis.
        return [*flows, _Flow(loss, Polynomial.variable(rate) / scale, time_terms(equation))]
    gradients = (_divided(loss, mobility) for mobility in _mobilities(loss))
    return [*flows, *(_Flow(mu, mu / scale, damping) for mu in gradients)]


def _potentials(loss: Polynomial[Jet]) -> list[Polynomial[Jet]]:
    """Each μ for which the loss is -Dx(M Dx μ)."""
    potentials = []
    flux, remainder = integrate_in_space(loss)
    if flux and not remainder:
        for mobility in _mobilities(flux):
            potential, remainder = integrate_in_space(-_divided(flux, mobility))
            if not remainder:
                potentials.append(potential)
    return potentials


def _mobilities(p: Polynomial[Jet]) -> list[Polynomial[Jet]]:
    """One, and the factor of the highest derivative in `p` if that is not constant."""
    highest = max(jets.field_jets(p), key=lambda v: (v.space, v.quantity), default=Jet(""))
    factor = jets.partial(p, highest)
    if not (highest.space and factor.variables):
        return [ONE]
    if factor * Polynomial.variable(highest) == p:
        return [factor * lowest_sign(factor), ONE]
    # A constant in the factor belongs to the energy, as the ε² of Cahn and Hilliard's does.
    return [ONE, factor / lowest_constant(factor)]


def _divided(p: Polynomial[Jet], mobility: Polynomial[Jet]) -> Polynomial[Jet]:
    """The factor of each product of derivatives is divided apart, so that most cancel."""
    groups = p.grouped(lambda term: tuple(v for v in term.variables if v.space))
    return without_zeros(Polynomial.sum(quotient(part, mobility) for part in groups.values()))


def _positive_weights(
    pde: Pde, potentials: Sequence[Polynomial[Jet]], rates: Sequence[Polynomial[Jet]]
) -> list[Polynomial[Jet]] | None:
    """Those with which the potentials are the variational derivatives of one density."""
    powers = [
        _frozen_in_time(potential) * rate for potential, rate in zip(potentials, rates, strict=True)
    ]
    weights: list[Polynomial[Jet]] = [Polynomial() for _ in powers]
    obstructions = [[jets.euler(power, field) for field in pde.fields] for power in powers]
    for solution in dependencies(obstructions).values():
        for index, weight in solution.items():
            weights[index] += weight
    positive = all(weight and all(term.coefficient > 0 for term in weight) for weight in weights)
    return weights if positive else None


class _Snapshot(KnownFunction):
    """A known function, or a time derivative of one, held fixed in time."""

    original: Jet


def _frozen_in_time(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """`p` with its known functions held fixed in time, so that Dt acts on the fields alone."""

    def frozen(variable: Jet) -> Polynomial[Jet]:
        quantity, rate = variable.quantity, variable.without_space()
        if not (isinstance(quantity, KnownFunction) and quantity.in_time):
            return Polynomial.variable(variable)
        snapshot = _Snapshot(f"frozen({jets.write_variable(rate)})", quantity.axes)
        snapshot.original = rate
        return Polynomial.variable(variable._replace(quantity=snapshot, time=0))

    return jets.substitute(p, frozen)


def _thawed(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """The inverse of `_frozen_in_time`."""

    def original(variable: Jet) -> Polynomial[Jet]:
        if isinstance(variable.quantity, _Snapshot):
            rate = variable.quantity.original
            variable = variable._replace(quantity=rate.quantity, time=rate.time)
        return Polynomial.variable(variable)

    return jets.substitute(p, original)
