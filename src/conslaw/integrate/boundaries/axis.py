"""The equations on the axis of a radial problem, where the scheme's own say nothing.

The weight r^k makes those vanish there. In their place the PDE is collocated a small distance from
the axis, on the polynomial through the nodes about it and their mirror images. As that distance
tends to 0 this is l'Hôpital's rule, which it spares us from applying to every singular term.
"""

import functools
from collections.abc import Collection
from fractions import Fraction
from math import factorial

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.algebra.weights import central_nodes, exact_weights
from conslaw.grid.boundaries import SymmetryAxis
from conslaw.integrate.boundaries.relations import by_stencil, centred, on_lattice
from conslaw.scheme.operator_notation import coefficient_tree
from conslaw.scheme.scheme import Row, Scheme
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node

#: That distance, in grid spacings. Terms in 1/r² cancel there, at the cost of its square in digits.
#: On several axes it is shorter, since the polynomial is cut off at the equation's own order.
_OFFSET, _OFFSET_IN_BOX = Fraction(1, 2**6), Fraction(1, 2**12)


def axis_rows(scheme: Scheme, axis: SymmetryAxis, equations: Collection[int]) -> list[Row]:
    """The equations with these numbers, at the nodes on the axis."""
    pde, in_box = scheme.pde, scheme.keeps_operators
    highest = max(variable.x for p in pde.equations for variable in jets.field_jets(p))
    offset, near_axis = (_OFFSET_IN_BOX, _by_taylor) if in_box else (_OFFSET, _by_lagrange)
    x = parse(f"{axis.position!r} + dx*{offset}")
    difference = functools.partial(near_axis, scheme, axis, highest)
    rows = []
    # For the solvers, each equation is scaled as its neighbours are. The solver by transforms
    # averages coefficients over the grid, so there all the nodes are freed of the weight.
    for number, power in enumerate(axis.weight_powers):
        if in_box and power:
            unweighted = parse(f"(x - ({axis.position!r}))^-{power}")
            rows.append(Row(number, unweighted, "multiplies"))
        if number in equations:
            unit = (Polynomial.symbol("dx", -1) if in_box else 1) * (1 / offset)
            formula = on_lattice(pde.equations[number] * unit**power, scheme, x, difference)
            rows.append(Row(number, formula, "replaces", axis.position))
    return rows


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


def _by_lagrange(scheme: Scheme, axis: SymmetryAxis, highest: int, variable: Jet) -> Node:
    """A derivative next to the axis. It reads only the part of a field that has its parity."""
    nodes, sign = (
        central_nodes(highest, Fraction(0), scheme.order),
        axis.parities[variable.quantity],
    )
    exact = exact_weights([node - _OFFSET for node in nodes], variable.x)
    weights = dict(zip(nodes, exact, strict=True))
    return by_stencil(variable, {k: float(weights[k] + sign * weights[-k]) / 2 for k in nodes})


def _by_taylor(scheme: Scheme, axis: SymmetryAxis, highest: int, variable: Jet) -> Node:
    """The same from central differences on the axis, which are all that a box has."""
    orders = [n for n in range(variable.x, highest + 2) if not axis.meets((variable.quantity, n))]
    terms = []
    for order in orders[:1] + [n for n in orders[1:] if n <= highest]:
        power = order - variable.x
        (factor,) = (Polynomial.symbol("dx") * _OFFSET_IN_BOX) ** power / factorial(power)
        terms.append(coefficient_tree(factor, centred(variable._replace(x=order), scheme)))
    return tree.sum_of(terms)
