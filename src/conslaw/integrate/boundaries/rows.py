"""Equations that take the place of the scheme's near an end, or add to them.

They are written as formulas of the scheme (`scheme.Row`), so they are compiled and differentiated
with the rest. There are three:

- A relation among the fields, such as Robin's condition, with one-sided differences in x.
- The limit of the equations at an end where they are singular, as on the axis of a radial problem.
- A term that damps the shortest waves next to a boundary of a first-order system.
"""

import functools
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from math import comb, factorial

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import Derivative
from conslaw.algebra.variables import Jet
from conslaw.algebra.weights import central_nodes, central_weights, exact_weights
from conslaw.arrays import Array
from conslaw.grid.boundaries import Boundary
from conslaw.integrate.boundaries.well_posedness import boundary_states
from conslaw.pde import dispersion
from conslaw.pde.pde import Pde
from conslaw.pde.structure import evolved_in, jets_of
from conslaw.problem.experiment import Experiment
from conslaw.scheme.monitored import discretized
from conslaw.scheme.operator_notation import coefficient_tree
from conslaw.scheme.scheme import Row, Scheme
from conslaw.syntax import tree
from conslaw.syntax.derivatives import derivative
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node, substitute

#: For dx = 1, the weight of each node in a difference, by its offset from the node of the equation.
Stencil = Mapping[int, float | Fraction]
#: Relative to its terms, a sum of weights this small is 0.
_ROUNDING = 1e-13
#: How far from a singular end the PDE is collocated, in grid spacings. Terms in 1/r² cancel there,
#: which costs its square in digits. On several axes it is shorter, since the polynomial is cut off
#: at the equation's own order.
_OFFSET, _OFFSET_IN_BOX = Fraction(1, 2**6), Fraction(1, 2**12)
#: The damping term acts on so many nodes, through these two fourth differences.
DAMPED_NODES = 6
_DIFFERENCES = np.diff(np.eye(DAMPED_NODES), 4, axis=0)


def on_lattice(
    formula: Polynomial[Jet], scheme: Scheme, x: Node, in_space: Callable[[Jet], Node]
) -> Node:
    """A formula of the PDE at one x, as an equation over a step of the scheme.

    `in_space` gives the difference that stands for a field's derivatives in space.

    A formula without time derivatives is imposed on its mean over the step. It then holds at every
    stage, and at the end of a step if it held at the start.
    """
    known = {v: _known_at(v, scheme.pde, x) for v in elementary.jets_in(formula)}
    on_one_level = not any(variable.time for variable, value in known.items() if value is None)

    def difference(variable: Jet) -> Node:
        value = known[variable]
        if value is None:
            value = in_space(variable) if jets.is_field(variable) else _centred(variable, scheme)
        has_rate = known[variable] is None and variable.time
        if scheme.semidiscrete:
            return tree.Apply("Dt", value) if has_rate else value
        return value if on_one_level else tree.Apply("Dn" if has_rate else "mu_n", value)

    equation = discretized(formula, difference)
    return tree.Apply("mu_n", equation) if on_one_level and not scheme.semidiscrete else equation


def _centred(variable: Jet, scheme: Scheme) -> Node:
    """The scheme's central difference at a node, for the derivatives in space."""
    if not scheme.keeps_operators:
        return by_stencil(variable, central_weights(variable.x, scheme.order))
    value = parse(variable.quantity)
    for axis, count in variable.orders.items():
        value = tree.Apply(Derivative(axis, count), value)
    return value


def _known_at(variable: Jet, pde: Pde, x: Node) -> Node | None:
    """A known function at this x, if it has a formula. So none is evaluated at any other node."""
    if jets.is_field(variable):
        return None
    root = parse(variable.quantity)
    for name, text in reversed(list(pde.coefficients.items())):
        if isinstance(text, str):
            root = substitute(root, {name: parse(text)})
    if tree.names(root) & pde.coefficients.keys():
        return None
    for letter in variable.letters:
        root = derivative(root, letter)
    return substitute(root, {"x": x})


def by_stencil(variable: Jet, weights: Stencil) -> Node:
    """A stencil in Newton's forward differences, which unlike a weighted sum cancel exactly."""
    first, terms = min(weights), []
    value: Node = tree.Shift(parse(variable.quantity), first, 0)
    for order in range(max(weights) - first + 1):
        parts = [float(w) * comb(offset - first, order) for offset, w in weights.items()]
        if abs(factor := sum(parts)) > _ROUNDING * sum(abs(part) for part in parts):
            (power,) = Polynomial.symbol("dx") ** order * Polynomial.symbol("dx", -variable.x)
            terms.append(coefficient_tree(power, tree.Number(Fraction(factor)), value))
        value = tree.Apply("Dm", value)
    return tree.sum_of(terms)


def singular_rows(
    scheme: Scheme, end: Boundary, at: float, equations: Collection[int]
) -> list[Row]:
    """The equations with these numbers, on a singular end that lies at x = `at`.

    The weight r^k makes the scheme's own vanish there. In their place the PDE is collocated a small
    distance away, on the polynomial through the nearby nodes and their mirror images. As that
    distance tends to 0 this is l'Hôpital's rule, which no singular term then needs by itself.
    """
    pde, in_box = scheme.pde, scheme.keeps_operators
    highest = max(variable.x for variable in jets_of(*pde.equations))
    offset, near_axis = (_OFFSET_IN_BOX, _by_taylor) if in_box else (_OFFSET, _by_lagrange)
    x = parse(f"{at!r} + dx*{offset}")
    difference = functools.partial(near_axis, scheme, end, highest)
    rows = []
    # For the solvers, each equation is scaled as its neighbours are. The solver by transforms
    # averages coefficients over the grid, so there all the nodes are freed of the weight.
    for number, power in enumerate(end.weight_powers):
        if in_box and power:
            unweighted = parse(f"(x - ({at!r}))^-{power}")
            rows.append(Row(number, unweighted, "multiplies"))
        if number in equations:
            unit = (Polynomial.symbol("dx", -1) if in_box else 1) * (1 / offset)
            formula = on_lattice(pde.equations[number] * unit**power, scheme, x, difference)
            rows.append(Row(number, formula, "replaces", at))
    return rows


def crossing_rows(scheme: Scheme, end: Boundary) -> list[Row]:
    """The same for all equations, where the grid runs across x = 0. Vanishing fields stay 0."""
    pde, rows = scheme.pde, []
    for row in singular_rows(scheme, end, 0.0, range(len(pde.fields))):
        rates = evolved_in(pde.equations[row.equation])
        if rates.issubset(end.vanishing):
            rate = "Dt" if scheme.semidiscrete else "Dn"
            field = pde.fields[row.equation] if len(rates) > 1 else min(rates)
            row = row._replace(formula=tree.Apply(rate, tree.Name(field)))
        rows.append(row)
    return rows


def _by_lagrange(scheme: Scheme, end: Boundary, highest: int, variable: Jet) -> Node:
    """A derivative next to the axis. It reads only the part of a field that has its parity."""
    nodes = central_nodes(highest, Fraction(0), scheme.order)
    sign = end.parities[variable.quantity]
    exact = exact_weights([node - _OFFSET for node in nodes], variable.x)
    weights = dict(zip(nodes, exact, strict=True))
    return by_stencil(variable, {k: float(weights[k] + sign * weights[-k]) / 2 for k in nodes})


def _by_taylor(scheme: Scheme, end: Boundary, highest: int, variable: Jet) -> Node:
    """The same from central differences on the axis, which are all that a box has."""
    orders = [n for n in range(variable.x, highest + 2) if not end.meets((variable.quantity, n))]
    terms = []
    for order in orders[:1] + [n for n in orders[1:] if n <= highest]:
        power = order - variable.x
        (factor,) = (Polynomial.symbol("dx") * _OFFSET_IN_BOX) ** power / factorial(power)
        terms.append(coefficient_tree(factor, _centred(variable._replace(x=order), scheme)))
    return tree.sum_of(terms)


def damping_rows(experiment: Experiment, side: int) -> list[Row]:
    """The term (c/dx)·δ⁴ᵀδ⁴u in each equation, for two fourth differences δ⁴ next to the end.

    Central first differences let the mode (-1)^m travel backwards, and an accurate closure reflects
    it with a gain. This term removes it. It is of order dx³ on a few nodes, so the error stays of
    order 4. What it takes from an invariant counts as flux through the boundary.
    """
    grid, fields = experiment.grid, experiment.pde.fields
    # Each difference is counted at its first node.
    between = float(grid.x[-DAMPED_NODES if side else 0] + grid.dx / 2)
    result = []
    for number, factors in enumerate(_damping_factors(experiment, side)):
        pairs = zip(factors.tolist(), fields, strict=True)
        terms = " + ".join(f"({Fraction(str(factor))})*{u}" for factor, u in pairs if factor)
        inner = f"(abs(x - ({between!r})) < dx)*Dm^4 mu_n({terms or 0})"
        result.append(Row(number, tree.Shift(parse(f"dx^7*Dm^4({inner})"), -4, 0), "adds"))
    return result


def damping_matrix(experiment: Experiment, side: int, points: int) -> Array:
    """[node, equation, node, field]: the same on a grid of so many nodes, for dx = 1."""
    along = np.zeros((points, points))
    near = slice(-DAMPED_NODES, None) if side else slice(DAMPED_NODES)
    along[near, near] = _DIFFERENCES.T @ _DIFFERENCES
    return np.asarray(np.einsum("mn,ef->menf", along, _damping_factors(experiment, side)))


def _damping_factors(experiment: Experiment, side: int) -> Array:
    """[equation, field]: those of the time derivatives, times the fastest speed over |δ⁴|².

    They are rounded, so that runs with like data share their kernels.
    """
    pde, speeds, masses = experiment.pde, [], []
    for state in boundary_states(experiment, side):
        operator = dispersion.linearized(pde, experiment.symbol_values, state)
        masses.append(operator[0, 1])
        speeds.append(np.abs(np.linalg.eigvals(np.linalg.pinv(masses[-1]) @ operator[1, 0])).max())
    factors = masses[0] * max(speeds) / (_DIFFERENCES[0] ** 2).sum()
    return np.array([[float(f"{factor:.2g}") for factor in row] for row in factors])
