"""The energy of a gradient flow: u_t = -M δG/δu, or u_t = Dx(M Dx δG/δu), with a mobility M."""

from collections.abc import Sequence
from itertools import islice, product

from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import integrate_in_space, without_zeros
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.rings import dependencies, quotient
from conslaw.algebra.variables import Jet
from conslaw.pde.laws.ansatz import time_terms
from conslaw.pde.laws.characteristics import frozen_in_time
from conslaw.pde.laws.parts import law_of
from conslaw.pde.pde import ContinuousLaw, Pde

#: How many choices of a potential for each equation are tried.
_TRIALS = 16


def gradient_flow_energy(pde: Pde) -> ContinuousLaw | None:
    """The balance of the energy that the PDE dissipates, or None if it is no gradient flow.

    All terms but u_t are its damping, and its characteristic is δG/δu.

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
    rates, inertias, damping, choices = [], [], [], []
    for equation in pde.equations:
        timed = sorted(variable for variable in jets.field_jets(equation) if variable.time)
        inertia = jets.partial(equation, timed[0])
        if len({v.quantity for v in timed}) > 1 or timed[0].space:
            return None
        if inertia.variables or len(inertia) > 1:
            return None
        rates.append(Polynomial.variable(timed[0]))
        inertias.append(inertia)
        # A term like u_xxt is a viscosity, which slows the flow but leaves its energy as it is.
        damping.append(equation - inertia * rates[-1])
        choices.append(_potentials((equation - time_terms(equation)) / inertia))
    for potentials in islice(product(*choices), _TRIALS):
        if weights := _positive_weights(pde, potentials, rates):
            parts = zip(weights, potentials, inertias, strict=True)
            characteristic = tuple(weight * mu / inertia for weight, mu, inertia in parts)
            law = law_of(pde, characteristic, tuple(damping))
            if law and law.density:
                return law
    return None


def _potentials(loss: Polynomial[Jet]) -> list[Polynomial[Jet]]:
    """Each μ for which u_t = -loss is u_t = Dx(M Dx μ) or u_t = -M μ, with M > 0 near u = 0."""
    potentials = []
    flux, remainder = integrate_in_space(loss)
    if flux and not remainder:
        for mobility in _mobilities(flux):
            potential, remainder = integrate_in_space(-_divided(flux, mobility))
            if not remainder:
                potentials.append(potential)
    return [*potentials, *(_divided(loss, mobility) for mobility in _mobilities(loss))]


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
