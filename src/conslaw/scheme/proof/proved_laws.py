"""A scheme's laws as a run needs them: proved exactly, with what the file leaves out filled in.

A polynomial scheme is proved by `expanded_proof`, and any other by `operator_proof`.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from conslaw.algebra.lattice import lattice
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import LatticeValue
from conslaw.errors import InputError
from conslaw.scheme.central import written_out
from conslaw.scheme.interpretation import expanded_equations
from conslaw.scheme.operator_notation import OperatorWriter, coefficient_tree
from conslaw.scheme.proof.expanded_proof import Identity, prove, survives_hbvm
from conslaw.scheme.proof.operator_proof import prove_by_operators, under_rules
from conslaw.scheme.scheme import Member, Scheme
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

__all__ = [
    "Identity",
    "ProvedLaw",
    "balanced_laws",
    "composition_obstacle",
    "local_laws",
    "preserved_laws",
    "proof_of",
    "prove",
    "proved_law",
]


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


class Proof(NamedTuple):
    """Whether a law's identity holds, and the density and fluxes with which it was tried."""

    holds: bool
    density: Callable[[], Node]
    fluxes: Callable[[], tuple[Node, ...]]


@functools.lru_cache(maxsize=64)
def proof_of(scheme: Scheme, name: str) -> Proof:
    if scheme.is_polynomial:
        expanded = prove(scheme, name)
        return Proof(
            expanded.holds,
            lambda: term_by_term(expanded.density, scheme.semidiscrete),
            lambda: (term_by_term(expanded.flux, scheme.semidiscrete),),
        )
    identity, writer = prove_by_operators(scheme, name), OperatorWriter()
    return Proof(
        identity.holds,
        lambda: writer.on_level(identity.density),
        lambda: tuple(map(writer.across_step, identity.fluxes(scheme) or ())),
    )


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
    if scheme.is_polynomial:
        _require_levels_of_the_equations(scheme, name)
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
    if not scheme.semidiscrete and not _is_symmetric_in_time(scheme, absent):
        return "it is not symmetric in time: a step back does not undo a step forward"
    return varying_step_obstacle(member)


def varying_step_obstacle(member: Member) -> str | None:
    """Why steps of several lengths would not keep this member's laws, if they would not."""
    scheme = member.scheme
    if scheme.levels != (0, 1):
        return "it is a two-step scheme"
    absent = {name: 0 for name, value in member.parameters.items() if value == 0}
    for name, law in scheme.laws.items():
        density: Polynomial[Any]
        if not scheme.is_polynomial:
            density = under_rules(scheme, name, "stages").density
        else:
            density = scheme.expand(law.density) if law.density else prove(scheme, name).density
        if "dt" in density.substitute_symbols(absent).symbols:
            return f"its {name} density holds dt, so each length of step would keep a different one"
    return None


def _is_symmetric_in_time(scheme: Scheme, absent: dict[str, int]) -> bool:
    for equation in expanded_equations(scheme):
        equation = backwards = equation.substitute_symbols(absent)
        # Means and rates are the same whichever end of the step comes first.
        if scheme.is_polynomial:
            backwards = equation.map_variables(lambda v: LatticeValue(v[0], v[1], 1 - v[2]))
        if backwards.substitute_symbols({"dt": -lattice.dt}) not in (equation, -equation):
            return False
    return True


def _require_levels_of_the_equations(scheme: Scheme, name: str) -> None:
    identity = prove(scheme, name)
    first, last = scheme.levels
    for parts, end in ((identity.characteristic, last), ([identity.density], last - 1)):
        low, high = lattice.span(parts, axis=1)
        if low < first or high > end:
            raise InputError(
                f"scheme: the {name} law of {scheme.name} spans more time levels than the "
                "equations do, so a run cannot follow it. Remove it from the file to run."
            )


def term_by_term(p: Polynomial[LatticeValue], semidiscrete: bool) -> Node:
    """The tree of an expanded polynomial."""

    @functools.cache
    def value(variable: LatticeValue) -> Node:
        quantity, node, level = variable
        if semidiscrete and level:
            return tree.Apply("Dt", tree.Shift(tree.Name(quantity), node, 0))
        return tree.Shift(tree.Name(quantity), node, level)

    return tree.sum_of([coefficient_tree(t, *map(value, t.variables)) for t in sorted(p)])
