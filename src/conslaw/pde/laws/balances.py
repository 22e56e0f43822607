"""Balances: the laws that a PDE would have without its damping, gain and forcing."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from conslaw import limits
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.divergence_form import whole_terms
from conslaw.algebra.continuous.integration import sums_to_zero
from conslaw.algebra.polynomial import Polynomial, Term, Vector, given_up_after
from conslaw.algebra.variables import Jet, KnownFunction
from conslaw.pde.laws.ansatz import choose_ansatz, field_factors, is_plain, time_terms
from conslaw.pde.laws.characteristics import frozen_in_time, repeated, thawed
from conslaw.pde.laws.conservation_laws import laws_by_shape
from conslaw.pde.laws.gradient_flow import gradient_flow_energy
from conslaw.pde.laws.names import physical_names
from conslaw.pde.laws.parts import law_of
from conslaw.pde.pde import ContinuousLaw, Pde
from conslaw.pde.reversal import irreversible_terms


def balances(pde: Pde, conserved: Mapping[str, ContinuousLaw]) -> dict[str, ContinuousLaw]:
    """The balances of mass, charge, momentum and energy, where these are not conserved.

    Parameters
    ----------
    pde
        The equations.
    conserved
        Their conservation laws. No balance repeats one of their densities or names.

    Examples
    --------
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
        if name in taken or is_conserved:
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
        energy = gradient_flow_energy(pde)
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
    """If nothing disperses, every function of the fields has a balance, and few mean anything."""
    order = max(v.space for equation in reversible.equations for v in jets.field_jets(equation))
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
        equations=tuple(frozen_in_time(equation - lost) for equation, lost in pairs),
        constraints=tuple(map(frozen_in_time, pde.constraints)),
    )


def _balance(pde: Pde, law: ContinuousLaw, damping: Vector[Jet]) -> ContinuousLaw | None:
    """The balance in `pde` of a law of the equations without `damping`."""
    characteristic = tuple(map(thawed, law.characteristic))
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
        varies = any(
            isinstance(v.quantity, KnownFunction) and v.quantity.in_space for v in term.variables
        )
        return varies and not any(v.space or v.time for v in field_factors(term.variables))

    pairs = zip(pde.equations, damping, strict=True)
    return tuple(
        lost + Polynomial.sum(p for p in whole_terms(equation - lost) if all(map(is_force, p)))
        for equation, lost in pairs
    )
