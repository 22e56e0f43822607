"""The formulas of what each law carries through the two ends of an interval.

An invariant is dx·ΣG, with weights w other than 1 on the first m nodes from each end. Summing
Dm F + Dn G = S over the nodes between them shows that it changes by its source and by the fluxes

    left: F[m] + dx·Σ w[i]·(Dn G - S)[i],      right: F[N-m] - dx·Σ w[i]·(Dn G - S)[N-1-i].

A law that the scheme does not keep has no F, and the PDE's own flux takes its place.
"""

from collections.abc import Collection, Sequence
from fractions import Fraction

from conslaw.algebra import elementary
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.algebra.weights import exact_weights
from conslaw.pde.pde import Pde
from conslaw.scheme.amendments import amended_source
from conslaw.scheme.operator_notation import coefficient_tree
from conslaw.scheme.proof.proved_laws import proved_law
from conslaw.scheme.proof.unkept_laws import discretized
from conslaw.scheme.scheme import Member, Scheme
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node


def lean(centre: Fraction) -> Fraction:
    """0 if the aligned stencil has this centre on a node; else ±1/2, by the side where it lies."""
    return centre % 1 if centre > 0 else -(centre % 1)


def end_weights(centre: Fraction) -> tuple[Fraction, Fraction]:
    """The trapezium rule for densities at the nodes, the midpoint rule for those between them."""
    return Fraction(1, 2) + lean(centre), Fraction(1, 2) - lean(centre)


def one_sided_reach(pde: Pde) -> int:
    """How far inside a boundary the differences reach that approximate the PDE's fluxes."""
    orders = [jet.space for law in pde.laws.values() for jet in elementary.jets_in(law.flux)]
    return 2 * max(orders, default=0) + 2


def boundary_fluxes(
    member: Member,
    form: Scheme,
    shift: int,
    exact: Collection[str],
    weights: Sequence[Sequence[Fraction]],
) -> list[tuple[Node, int]]:
    """For each law of the PDE, its flux at the left end and then at the right.

    Parameters
    ----------
    member, form
        What is stepped, and its scheme or that scheme's collocation form.
    shift
        By how many nodes its formulas are moved.
    exact
        The laws that it keeps exactly.
    weights
        For each side, the w from the end inwards.

    Returns
    -------
    list
        Inlined formulas, each with its side, 0 or 1. Their node 0 is the end node of that side.
    """
    fluxes: list[tuple[Node, int]] = []
    for name, law in form.pde.laws.items():
        for side in (0, 1):
            if name in exact:
                own = _own_flux(member, form, name, side, weights[side])
                fluxes.append((tree.Shift(own, shift, 0), side))
            else:
                fluxes.append((_pde_flux(form, law.flux, -1 if side else 1), side))
    return fluxes


def _own_flux(
    member: Member, form: Scheme, name: str, side: int, weights: Sequence[Fraction]
) -> Node:
    law, inward = proved_law(form, name), -1 if side else 1
    gain: Node = tree.Apply("Dt" if form.semidiscrete else "Dn", law.density)
    if source := amended_source(member, form, name):
        gain = tree.Sum((gain, tree.Negative(source)))
    terms: list[Node] = [tree.Shift(law.flux, side + inward * len(weights), 0)]
    for distance, weight in enumerate(weights):
        if weight:
            there = tree.Shift(gain, inward * distance, 0)
            terms.append(tree.Product((tree.Number(inward * weight), tree.Name("dx"), there)))
    return tree.Sum(tuple(terms))


def _pde_flux(scheme: Scheme, flux: Polynomial[Jet], inward: int) -> Node:
    """By one-sided differences of second order, which do not rely on the ghosts.

    They take every other node, since a boundary can leave a faint checkerboard that they would
    magnify.
    """

    def difference(jet: Jet) -> Node:
        nodes, quantity = [2 * inward * k for k in range(jet.space + 2)], parse(jet.quantity)
        weights = exact_weights([Fraction(node) for node in nodes], jet.space)
        terms = [
            tree.Product((tree.Number(weight), tree.Shift(quantity, node, 0)))
            for node, weight in zip(nodes, weights, strict=True)
        ]
        value = coefficient_tree(*Polynomial.symbol("dx", -jet.space), tree.sum_of(terms))
        if scheme.semidiscrete:
            return tree.Apply("Dt", value) if jet.time else value
        return tree.Apply("Dn" if jet.time else "mu_n", value)

    return discretized(flux, difference)
