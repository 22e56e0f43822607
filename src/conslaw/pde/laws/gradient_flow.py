"""The energy of a gradient flow: u_t = -M δG/δu, or u_t = Dx(M Dx δG/δu), with a mobility M."""

from collections.abc import Sequence
from itertools import islice, product
from typing import NamedTuple

from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import integrate_in_space, without_zeros
from conslaw.algebra.continuous.known_powers import simplified
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.rings import dependencies, quotient
from conslaw.algebra.variables import Jet
from conslaw.pde.laws.ansatz import time_terms
from conslaw.pde.laws.characteristics import frozen_in_time
from conslaw.pde.laws.parts import law_of
from conslaw.pde.pde import ContinuousLaw, Pde

#: How many choices of a potential for each equation are tried.
_TRIALS = 16


class _Flow(NamedTuple):
    """One equation's part in a gradient flow: δG/δu, its part of Q, and its damping."""

    gradient: Polynomial[Jet]
    multiplier: Polynomial[Jet]
    damping: Polynomial[Jet]


def gradient_flow_energy(pde: Pde) -> ContinuousLaw | None:
    """The balance of the energy that the PDE dissipates, or None if it is no gradient flow.

    As a rule all terms but u_t are its damping, and its characteristic is δG/δu.

    Parameters
    ----------
    pde
        The equations.

    Examples
    --------
    >>> from conslaw.pde.loading import load_pde
    >>> thin_film = load_pde({"equations": "h_t + (h^3*h_xxx)_x"})
    >>> jets.write(gradient_flow_energy(thin_film).density)
    'h_x**2/2'
    """
    rates, choices = [], []
    for equation in pde.equations:
        timed = sorted(variable for variable in jets.field_jets(equation) if variable.time)
        if len({v.quantity for v in timed}) > 1 or timed[0].space:
            return None
        rates.append(Polynomial.variable(timed[0]))
        choices.append(_flows(equation, timed[0]))
    for flows in islice(product(*choices), _TRIALS):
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
    _, symbols, value = min(inertia, key=lambda term: (len(term.variables), term))
    scale: Polynomial[Jet] = Polynomial([((), symbols, value)])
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
    one = Polynomial.constant(1)
    highest = max(jets.field_jets(p), key=lambda v: (v.space, v.quantity), default=Jet(""))
    factor = jets.partial(p, highest)
    if not (highest.space and factor.variables):
        return [one]
    _, symbols, value = min(factor, key=lambda term: (len(term.variables), term))
    if factor * Polynomial.variable(highest) == p:
        return [factor if value > 0 else -factor, one]
    # A constant in the factor belongs to the energy, as the ε² of Cahn and Hilliard's does.
    return [one, factor / Polynomial([((), symbols, value)])]


def _divided(p: Polynomial[Jet], mobility: Polynomial[Jet]) -> Polynomial[Jet]:
    """The factor of each product of derivatives is divided apart, so that most cancel."""
    groups = p.grouped(lambda term: tuple(v for v in term.variables if v.space))
    return without_zeros(Polynomial.sum(quotient(part, mobility) for part in groups.values()))


def _positive_weights(
    pde: Pde, potentials: Sequence[Polynomial[Jet]], rates: Sequence[Polynomial[Jet]]
) -> list[Polynomial[Jet]] | None:
    """Those with which the potentials are the variational derivatives of one density."""
    powers = [
        frozen_in_time(potential) * rate for potential, rate in zip(potentials, rates, strict=True)
    ]
    weights: list[Polynomial[Jet]] = [Polynomial() for _ in powers]
    obstructions = [[jets.euler(power, field) for field in pde.fields] for power in powers]
    for solution in dependencies(obstructions).values():
        for index, weight in solution.items():
            weights[index] += weight
    positive = all(weight and all(term.coefficient > 0 for term in weight) for weight in weights)
    return weights if positive else None
