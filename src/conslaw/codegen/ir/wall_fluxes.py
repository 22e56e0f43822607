"""What each law carries through the walls of a box.

At every node Q·A = Dn G + div F - S, where the flux F of each axis lies on the faces between the
nodes. Summed by the trapezium rule, div F leaves the mean of F on both sides of each wall. And Q·A
is 0 but on a wall, where a boundary value may have taken the equation's place. So, with h the
spacing across it, the flux at a wall is that mean, plus h/2·Q·A at the lower end of the axis and
minus it at the upper. A law that the scheme does not keep has the PDE's own flux.
"""

import functools
from collections.abc import Callable, Collection, Sequence
from fractions import Fraction

from conslaw.algebra.stencils import ShiftAlong
from conslaw.codegen.ir.graph import GridTerm
from conslaw.errors import InputError
from conslaw.scheme.inlining import written_out
from conslaw.scheme.monitored import across_step
from conslaw.scheme.proof.proved_laws import proved_law
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

_HALF = Fraction(1, 2)


def wall_fluxes(
    scheme: Scheme,
    equations: Sequence[Node],
    exact: Collection[str],
    axes: Sequence[str],
    mean: Callable[[Node], GridTerm],
) -> list[GridTerm]:
    """For each law and then each wall, a term whose sum over the nodes is its flux.

    The `equations` are inlined, and keep the laws `exact`. `axes` are those with walls, and `mean`
    gives a formula's mean over a step. The array "walls" is as `BoxWalls.flux_planes` gives it.
    """
    terms = []
    for name, law in scheme.pde.laws.items():
        for number, axis in enumerate(axes):
            along = scheme.pde.axes.index(axis)
            if name in exact:
                flux, imbalance = _own_flux(scheme, equations, name, along, mean)
            else:
                flux = mean(across_step(law.fluxes[along], scheme))
                imbalance = flux * 0
            graph = flux.graph
            imbalance *= graph.symbol(f"spacing {axis}")
            for side, sign in enumerate((_HALF, -_HALF)):
                rule, share = (graph.load("walls", 4 * number + 2 * side + k) for k in (0, 1))
                terms.append(flux * rule + imbalance * sign * share)
    return terms


def _own_flux(
    scheme: Scheme,
    equations: Sequence[Node],
    name: str,
    along: int,
    mean: Callable[[Node], GridTerm],
) -> tuple[GridTerm, GridTerm]:
    """The mean of F on both sides of a node, and Q·A."""
    law, axis = proved_law(scheme, name), scheme.pde.axes[along]
    if not (fluxes := law.compact_fluxes()):
        raise InputError(
            f"{scheme.name} keeps {name} only as a total over a periodic grid, so it has no flux "
            f"through a wall. Leave {name} out of the scheme's laws.",
            key="grid.boundary",
        )
    flux = mean(_in_operators(written_out(fluxes[along], scheme.order, keep_differences=True)))
    centred = (flux + flux.graph.operator(ShiftAlong(axis, 1), flux)) * _HALF
    products = map(tree.Product, zip(law.characteristic, equations, strict=True))
    return centred, mean(tree.Sum(tuple(products)))


def _in_operators(root: Node) -> Node:
    """With shifts along x as operators too, since a box has no other way to reach a neighbour."""

    @functools.cache
    def visit(node: Node) -> Node:
        match node := tree.map_children(node, visit):
            case tree.Shift(operand, nodes, 0):
                return tree.Apply(ShiftAlong("x", nodes), operand)
            case tree.Apply("Dm", operand):
                rise = tree.Sum((tree.Apply(ShiftAlong("x", 1), operand), tree.Negative(operand)))
                return tree.Product((rise, tree.Reciprocal(tree.Name("dx"))))
        return node

    return visit(root)
