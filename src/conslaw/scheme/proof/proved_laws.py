"""A scheme's laws as a run needs them: proved, with what the file leaves out filled in."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

from conslaw.errors import InputError
from conslaw.scheme.central import written_out
from conslaw.scheme.proof.expanded_proof import prove, survives_hbvm
from conslaw.scheme.proof.operator_proof import prove_by_operators
from conslaw.scheme.proof.routes import is_symmetric_in_time, proof_of
from conslaw.scheme.scheme import Member, Scheme
from conslaw.syntax.tree import Node


@dataclass(frozen=True, eq=False)
class ProvedLaw:
    """equations · characteristic = Dm flux + Dn density - source, each as an inlined tree."""

    characteristic: tuple[Node, ...]
    density: Node
    source: Node | None
    #: Gives the flux along each axis with its central differences by name, or () if the law holds
    #: only as a total. Few runs need them, and they can be long.
    compact_fluxes: Callable[[], tuple[Node, ...]]
    _order: int

    @functools.cached_property
    def fluxes(self) -> tuple[Node, ...]:
        """In shifts. The flux at a node passes through the face before it along its axis."""
        return tuple(written_out(flux, self._order) for flux in self.compact_fluxes())

    @property
    def flux(self) -> Node:
        """That along x."""
        return self.fluxes[0]


@functools.lru_cache(maxsize=64)
def proved_law(scheme: Scheme, name: str) -> ProvedLaw:
    """The law that the scheme claims under this name, or an `InputError` if it is not proved."""
    law, proof = scheme.laws[name], proof_of(scheme, name)
    if not proof.holds:
        raise InputError(
            f"{scheme.name} claims to preserve {name}, but the identity is false or beyond the "
            "prover. `conslaw check` shows what does not cancel; mend the law or remove it.",
            key="scheme",
        )
    if not proof.is_on_the_levels:
        raise InputError(
            f"the {name} law of {scheme.name} spans more time levels than the equations do, so a "
            "run cannot follow it. Remove it from the file to run.",
            key="scheme",
        )
    return ProvedLaw(
        characteristic=tuple(map(scheme.inline, law.characteristic)),
        density=scheme.inline(law.density or proof.density()),
        source=scheme.inline(law.source) if law.source else None,
        compact_fluxes=(
            lambda: (scheme.without_definitions(law.flux),) if law.flux else proof.fluxes()
        ),
        _order=scheme.order,
    )


def preserved_laws(member: Member) -> tuple[str, ...]:
    """Which of its family's laws and balances `member` keeps exactly, once they are proved."""
    claimed = [name for name in member.scheme.pde.laws if name in member.scheme.laws]
    if member.stages is None:
        return tuple(claimed)
    k, s = member.stages
    return tuple(name for name in claimed if survives_hbvm(prove(member.scheme, name), k, s))


def local_laws(member: Member) -> tuple[str, ...]:
    """Those of `preserved_laws` that hold cell by cell. The others hold as totals over the grid."""
    scheme = member.scheme
    if not (scheme.spectral or scheme.pde.is_nonlocal):
        return preserved_laws(member)
    identities = {name: prove_by_operators(scheme, name) for name in preserved_laws(member)}
    return tuple(
        name
        for name, identity in identities.items()
        if scheme.laws[name].flux or identity.fluxes(scheme) is not None
    )


def balanced_laws(member: Member) -> tuple[str, ...]:
    """Those of `preserved_laws` that have a source."""
    return tuple(name for name in preserved_laws(member) if member.scheme.laws[name].source)


def composition_obstacle(member: Member) -> str | None:
    """Why substeps of this member cannot raise its order and keep its laws, if they cannot."""
    scheme = member.scheme
    if scheme.levels != (0, 1):
        return "it is a two-step scheme"
    if member.stages and member.stages[1] > 1:
        return f"it is already of order {2 * member.stages[1]} in time"
    absent = {name: 0 for name, value in member.parameters.items() if value == 0}
    if not scheme.semidiscrete and not is_symmetric_in_time(scheme, absent):
        return "it is not symmetric in time: a step back does not undo a step forward"
    return varying_step_obstacle(member)


def varying_step_obstacle(member: Member) -> str | None:
    """Why steps of several lengths would not keep this member's laws, if they would not."""
    scheme = member.scheme
    if scheme.levels != (0, 1):
        return "it is a two-step scheme"
    absent = {name: 0 for name, value in member.parameters.items() if value == 0}
    for name in scheme.laws:
        if "dt" in proof_of(scheme, name).expanded_density.substitute_symbols(absent).symbols:
            return f"its {name} density holds dt, so each length of step would keep a different one"
    return None
