"""The formulas of what each law carries through the two ends of an interval.

An invariant is dx·ΣG with weights w on the two end nodes. Summing Dm F + Dn G = S over the nodes
between them shows that it changes by its source and by the fluxes

    left: F[1] + w·dx·(Dn G - S)[0],      right: F[N-1] - w·dx·(Dn G - S)[N-1].

A law that the scheme does not keep has no F, and the PDE's own flux takes its place.
"""

from collections.abc import Collection
from fractions import Fraction

from conslaw.algebra import elementary
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.algebra.weights import exact_weights
from conslaw.pde.pde import Pde
from conslaw.scheme.operator_notation import coefficient_tree
from conslaw.scheme.proof.proved_laws import proved_law
from conslaw.scheme.proof.unkept_laws import discretized
from conslaw.scheme.scheme import Scheme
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


def boundary_fluxes(scheme: Scheme, shift: int, exact: Collection[str]) -> list[tuple[Node, int]]:
    """For each law of the PDE, its flux at the left end and then at the right.

    Parameters
    ----------
    scheme
        The scheme that is stepped.
    shift
        By how many nodes its formulas are moved.
    exact
        The laws that it keeps exactly.

    Returns
    -------
    list
        Inlined formulas, each with its side, 0 or 1. Their node 0 is the end node of that side.

    Examples
    --------
    >>> from conslaw.scheme.catalogue import parse_scheme
    >>> from conslaw.syntax.printing import write_text
    >>> pde = "{equations: u_t + u_x, claws: {mass: 1}}"
    >>> box = parse_scheme(f"{{pde: {pde}, equations: [Dn mu_m u + Dm mu_n u], laws: {{mass: 1}}}}")
    >>> [side for _, side in boundary_fluxes(box, 0, ["mass"])]
    [0, 1]
    """
    fluxes = []
    for name, law in scheme.pde.laws.items():
        for side in (0, 1):
            if name in exact:
                fluxes.append((_own_flux(scheme, name, shift, side), side))
            else:
                fluxes.append((_pde_flux(scheme, law.flux, -1 if side else 1), side))
    return fluxes


def _own_flux(scheme: Scheme, name: str, shift: int, side: int) -> Node:
    law, weight = proved_law(scheme, name), end_weights(scheme.centre + shift)[side]
    terms: list[Node] = [tree.Shift(law.flux, 1 - side, 0)]
    if weight:
        gain: Node = tree.Apply("Dt" if scheme.semidiscrete else "Dn", law.density)
        if law.source:
            gain = tree.Sum((gain, tree.Negative(law.source)))
        share = tree.Number(-weight if side else weight)
        terms.append(tree.Product((share, tree.Name("dx"), gain)))
    return tree.Shift(tree.Sum(tuple(terms)), shift, 0)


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
