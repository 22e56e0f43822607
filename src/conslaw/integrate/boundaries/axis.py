"""The equations on the axis of a radial problem, where the scheme's own say nothing.

The weight r^k makes those vanish there. In their place the PDE is collocated a small distance from
the axis, on the polynomial through the nodes about it and their mirror images. As that distance
tends to 0 this is l'Hôpital's rule, which it spares us from applying to every singular term.
"""

import functools
from collections.abc import Iterable
from fractions import Fraction

from conslaw.algebra.continuous import jets
from conslaw.algebra.variables import Jet
from conslaw.algebra.weights import central_nodes, exact_weights
from conslaw.grid.boundaries import SymmetryAxis
from conslaw.integrate.boundaries.relations import Stencil, on_lattice
from conslaw.scheme.scheme import Row, Scheme
from conslaw.syntax import tree
from conslaw.syntax.parser import parse

#: That distance, in grid spacings. Terms in 1/r² cancel there, at the cost of its square in digits.
_OFFSET = Fraction(1, 64)


def axis_rows(scheme: Scheme, axis: SymmetryAxis, equations: Iterable[int]) -> list[Row]:
    """The equations with these numbers, at the node on the axis."""
    pde = scheme.pde
    highest = max(variable.x for p in pde.equations for variable in jets.field_jets(p))
    nodes = central_nodes(highest, Fraction(0), scheme.order)
    x = parse(f"{axis.position!r} + dx*{_OFFSET}")
    stencil = functools.partial(_symmetric_stencil, axis, nodes)
    # Scaled to the size of their neighbours, so that the band solvers need not pivot.
    scale = int(1 / _OFFSET) ** axis.weight_power
    return [
        Row(axis.position, number, on_lattice(scale * pde.equations[number], scheme, x, stencil))
        for number in equations
    ]


def crossing_rows(scheme: Scheme, axis: SymmetryAxis) -> list[Row]:
    """All the equations at a node on an axis that the grid runs across."""
    pde, rows = scheme.pde, []
    for row in axis_rows(scheme, axis, range(len(pde.fields))):
        rates = {v.quantity for v in jets.field_jets(pde.equations[row.equation]) if v.time}
        if rates.issubset(axis.vanishing):
            rate = "Dt" if scheme.semidiscrete else "Dn"
            field = pde.fields[row.equation] if len(rates) > 1 else min(rates)
            row = row._replace(formula=tree.Apply(rate, tree.Name(field)))
        rows.append(row)
    return rows


def _symmetric_stencil(axis: SymmetryAxis, nodes: range, variable: Jet) -> Stencil:
    """It reads only the part of a field that has the field's parity."""
    offsets = [node - _OFFSET for node in nodes]
    weights = dict(zip(nodes, exact_weights(offsets, variable.x), strict=True))
    sign = axis.parities[variable.quantity]
    return {node: float(weights[node] + sign * weights[-node]) / 2 for node in nodes}
