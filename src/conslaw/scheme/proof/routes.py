"""Which calculus decides a law's identity. No other module chooses.

The rules of the operators prove every law that they can read. A polynomial scheme can also be
multiplied out on the lattice, in one dimension. That serves for what the operators cannot read,
which is three time levels or a semidiscretization, and to search for what a file leaves out.
"""

import functools
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from conslaw.algebra.lattice import lattice
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import LatticeValue
from conslaw.errors import InputError
from conslaw.scheme.interpretation import equations_of
from conslaw.scheme.operator_notation import OperatorWriter, coefficient_tree
from conslaw.scheme.proof.expanded_proof import prove
from conslaw.scheme.proof.operator_proof import prove_by_operators, under_rules
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.tree import Node


class Proof(NamedTuple):
    """Whether a law's identity holds, and the density and fluxes with which it was tried."""

    holds: bool
    #: In the variables of whichever calculus decided.
    expanded_density: Polynomial[Any]
    density: Callable[[], Node]
    fluxes: Callable[[], tuple[Node, ...]]
    #: Whether the law needs no time level that the equations lack.
    is_on_the_levels: bool = True


@functools.lru_cache(maxsize=64)
def proof_of(scheme: Scheme, name: str) -> Proof:
    """The proof of one of the scheme's laws, or the failed attempt."""
    if not scheme.is_polynomial:
        identity, writer = prove_by_operators(scheme, name), OperatorWriter()
        return Proof(
            identity.holds,
            identity.density,
            lambda: writer.on_level(identity.density),
            lambda: tuple(map(writer.across_step, identity.fluxes(scheme) or ())),
        )

    def density() -> Node:
        return term_by_term(prove(scheme, name).density, scheme.semidiscrete)

    def fluxes() -> tuple[Node, ...]:
        return (term_by_term(prove(scheme, name).flux, scheme.semidiscrete),)

    with suppress(InputError):
        if scheme.laws[name].density and (identity := under_rules(scheme, name, "step")).holds:
            return Proof(True, identity.density, density, fluxes)
    expanded, (first, last) = prove(scheme, name), scheme.levels
    in_q, in_g = (lattice.span(p, axis=1) for p in (expanded.characteristic, [expanded.density]))
    fits = first <= min(in_q[0], in_g[0]) and max(in_q[1], in_g[1] + 1) <= last
    return Proof(expanded.holds, expanded.density, density, fluxes, fits)


def is_symmetric_in_time(scheme: Scheme, absent: Mapping[str, int]) -> bool:
    """Whether a step back undoes a step of a one-step scheme, with these parameters at 0."""
    equation: Polynomial[Any]
    for equation in scheme.polynomials if scheme.is_polynomial else equations_of(scheme):
        backwards: Polynomial[Any] = equation.substitute_symbols(absent)
        equation = backwards
        # Means and rates are the same whichever end of the step comes first.
        if scheme.is_polynomial:
            backwards = backwards.map_variables(lambda v: v._replace(level=1 - v.level))
        if backwards.substitute_symbols({"dt": -lattice.dt}) not in (equation, -equation):
            return False
    return True


def term_by_term(p: Polynomial[LatticeValue], semidiscrete: bool) -> Node:
    """The tree of an expanded polynomial."""

    @functools.cache
    def value(variable: LatticeValue) -> Node:
        quantity, node, level = variable
        if semidiscrete and level:
            return tree.Apply("Dt", tree.Shift(tree.Name(quantity), node, 0))
        return tree.Shift(tree.Name(quantity), node, level)

    return tree.sum_of([coefficient_tree(t, *map(value, t.variables)) for t in sorted(p)])
