"""A scheme's laws as a run needs them: proved, with what the file leaves out filled in."""

import functools
from dataclasses import dataclass
from typing import Any

from conslaw.algebra import lattice
from conslaw.algebra.polynomial import Polynomial
from conslaw.errors import InputError
from conslaw.scheme.inlining import written_out
from conslaw.scheme.interpretation import equations_of
from conslaw.scheme.proof.identity import (
    LatticeIdentity,
    density_of,
    fluxes_of,
    proof_of,
    prove_by_operators,
    prove_on_lattice,
)
from conslaw.scheme.scheme import Member, Scheme
from conslaw.syntax.tree import Node


@dataclass(frozen=True, eq=False)
class ProvedLaw:
    """equations · characteristic = Dm flux + Dn density - source, each as an inlined tree."""

    _scheme: Scheme
    _name: str
    characteristic: tuple[Node, ...]
    density: Node
    source: Node | None

    def compact_fluxes(self) -> tuple[Node, ...]:
        """`fluxes`, with their central differences by name."""
        return fluxes_of(self._scheme, self._name)

    @functools.cached_property
    def fluxes(self) -> tuple[Node, ...]:
        """One for each axis, in shifts, or none if the law holds only as a total over the grid.

        The flux at a node passes through the face before it along its axis.
        """
        return tuple(written_out(flux, self._scheme.order) for flux in self.compact_fluxes())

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
    if isinstance(proof, LatticeIdentity) and not _is_on_the_levels(proof, scheme):
        raise InputError(
            f"the {name} law of {scheme.name} spans more time levels than the equations do, so a "
            "run cannot follow it. Remove it from the file to run.",
            key="scheme",
        )
    characteristic = tuple(map(scheme.inline, law.characteristic))
    density, source = (
        scheme.inline(density_of(scheme, name)),
        law.source and scheme.inline(law.source),
    )
    return ProvedLaw(scheme, name, characteristic, density, source)


def preserved_laws(member: Member) -> tuple[str, ...]:
    """Which of its family's laws and balances `member` keeps exactly, once they are proved."""
    claimed = [name for name in member.scheme.pde.laws if name in member.scheme.laws]
    if member.stages is None:
        return tuple(claimed)
    k, s = member.stages
    return tuple(
        name for name in claimed if _survives_hbvm(prove_on_lattice(member.scheme, name), k, s)
    )


def local_laws(member: Member) -> tuple[str, ...]:
    """Those of `preserved_laws` that hold cell by cell. The others hold as totals over the grid."""
    scheme = member.scheme
    if not (scheme.spectral or scheme.pde.is_nonlocal):
        return preserved_laws(member)
    return tuple(
        name
        for name in preserved_laws(member)
        if scheme.laws[name].flux or prove_by_operators(scheme, name).fluxes(scheme) is not None
    )


def composition_obstacle(member: Member) -> str | None:
    """Why substeps of this member cannot raise its order and keep its laws, if they cannot."""
    scheme = member.scheme
    if scheme.levels != (0, 1):
        return "it is a two-step scheme"
    if member.stages and member.stages[1] > 1:
        return f"it is already of order {2 * member.stages[1]} in time"
    if not scheme.semidiscrete and not _is_symmetric_in_time(member):
        return "it is not symmetric in time: a step back does not undo a step forward"
    return varying_step_obstacle(member)


def varying_step_obstacle(member: Member) -> str | None:
    """Why steps of several lengths would not keep this member's laws, if they would not."""
    scheme = member.scheme
    if scheme.levels != (0, 1):
        return "it is a two-step scheme"
    for name in scheme.laws:
        if (
            "dt"
            in proof_of(scheme, name).density.substitute_symbols(member.zero_parameters).symbols
        ):
            return f"its {name} density holds dt, so each length of step would keep a different one"
    return None


def _is_on_the_levels(law: LatticeIdentity, scheme: Scheme) -> bool:
    """Whether the law needs no time level that the equations lack."""
    first, last = scheme.levels
    in_q, in_g = (lattice.span(parts, axis=1) for parts in (law.characteristic, [law.density]))
    return first <= min(in_q[0], in_g[0]) and max(in_q[1], in_g[1] + 1) <= last


def _survives_hbvm(law: LatticeIdentity, k: int, s: int) -> bool:
    """Whether the quadrature of equations · characteristic is both zero and exact.

    HBVM(k, s) makes the equations orthogonal to polynomials in t of degree below s, such as the
    time derivatives; with k = s they vanish at the nodes. The k nodes integrate Dt density, of
    degree s · degree(density) - 1, exactly up to degree 2k - 1.
    """
    levels = [[j for _, _, j in term.variables] for part in law.characteristic for term in part]
    orthogonal = k == s or all(factors in ([], [1]) for factors in levels)
    return orthogonal and law.density.degree * s <= 2 * k


def _is_symmetric_in_time(member: Member) -> bool:
    """Whether a step back undoes a step of a one-step scheme."""
    scheme = member.scheme
    equation: Polynomial[Any]
    for equation in scheme.polynomials if scheme.is_polynomial else equations_of(scheme):
        forwards: Polynomial[Any] = equation.substitute_symbols(member.zero_parameters)
        backwards = forwards.substitute_symbols({"dt": -lattice.dt})
        # Means and rates are the same whichever end of the step comes first, but levels swap.
        if scheme.is_polynomial:
            backwards = backwards.map_variables(lambda v: v._replace(level=1 - v.level))
        if backwards not in (forwards, -forwards):
            return False
    return True
