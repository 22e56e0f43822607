"""The operators of a scheme's formulas: central differences along any axis, and multipliers.

`central(f, k)` is the narrowest central difference of the scheme's order for the k-th derivative
along x, and `central(f, k, y)` that along y. Like the derivative, it can be moved from one factor
to the other at the price of a flux along its axis:

    a·central(b, k) - (-1)^k b·central(a, k) = Dm central_flux(a, b, k).
"""

import functools
from collections.abc import Collection, Mapping
from fractions import Fraction
from itertools import accumulate

from conslaw import limits
from conslaw.algebra.space_operators import Derivative, Multiplier
from conslaw.algebra.stencils import ShiftAlong
from conslaw.algebra.variables import AXES
from conslaw.algebra.weights import central_weights
from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

#: The number of formulas that each takes before the order of its derivative.
CENTRAL_FUNCTIONS = {"central": 1, "central_flux": 2}

_DERIVATIVES = range(1, limits.LAW_ORDER + 1)


def derivative_of(call: tree.Call, axes: Collection[str] = AXES) -> Derivative:
    """The derivative that `central` or `central_flux` is called for."""
    match call.arguments[CENTRAL_FUNCTIONS[call.function] :]:
        case (tree.Number(count),) if count in _DERIVATIVES:
            return Derivative("x", int(count))
        case (tree.Number(count), tree.Name(axis)) if count in _DERIVATIVES and axis in axes:
            return Derivative(axis, int(count))
    further = f" An axis may follow it: {', '.join(axes)}." if len(axes) > 1 else ""
    raise InputError(
        "write central(f, k) or central_flux(a, b, k), where k, the order of the derivative, is a "
        f"whole number from 1 to {limits.LAW_ORDER}.{further}"
    )


def with_operators(
    root: Node, axes: Collection[str], multipliers: Mapping[str, Multiplier]
) -> Node:
    """`root` with each call of `central` or of a multiplier as the `Apply` of its operator."""

    @functools.cache
    def visit(node: Node) -> Node:
        match node:
            case tree.Call("central", (operand, *_)):
                return tree.Apply(derivative_of(node, axes), visit(operand))
            case tree.Call("central_flux"):
                derivative_of(node, axes)
            case tree.Call(name, operands) if name in multipliers:
                if len(operands) != 1:
                    raise InputError(f"the operator {name} takes one formula, as in {name}(u).")
                return tree.Apply(multipliers[name], visit(operands[0]))
        return tree.map_children(node, visit)

    return visit(root)


def written_out(root: Node, order: int, keep_differences: bool = False) -> Node:
    """`root` with each `central_flux`, and unless they are kept its differences, in shifts."""

    @functools.cache
    def visit(node: Node) -> Node:
        match node:
            case tree.Apply(Derivative() as derivative, operand) if not keep_differences:
                flux = _antidifference(visit(operand), derivative, _even(order))
                return _forward(flux, derivative.axis)
            case tree.Call("central_flux", (a, b, *_)):
                return _flux(visit(a), visit(b), derivative_of(node), _even(order))
        return tree.map_children(node, visit)

    return visit(root)


def _even(order: int) -> int:
    if order % 2:
        raise InputError(f"a central difference has an even order; change order: {order}.")
    return order


def _forward(operand: Node, axis: str) -> Node:
    """`Dm`, along any axis."""
    if axis == "x":
        return tree.Apply("Dm", operand)
    rise = tree.Sum((_shifted(operand, 1, axis), tree.Negative(operand)))
    return tree.Product((rise, tree.Reciprocal(tree.Name(f"d{axis}"))))


def _antidifference(operand: Node, derivative: Derivative, order: int) -> Node:
    """The F with central(operand, k) = Dm F: k - 1 differences of a weighted mean.

    With the differences outermost, a sum over the grid telescopes in floating point too.
    """
    weights = central_weights(derivative.count, order)
    first, values = min(weights), list(weights.values())
    for _ in range(derivative.count):
        values = [-total for total in accumulate(values)][:-1]
    flux = _symmetric_sum(operand, dict(enumerate(values, start=first)), derivative.axis)
    for _ in range(derivative.count - 1):
        flux = _forward(flux, derivative.axis)
    return flux


def _symmetric_sum(operand: Node, weights: Mapping[int, Fraction], axis: str) -> Node:
    """Σ weight·operand[node], with one product for the two nodes that share a weight."""
    mirror = min(weights) + max(weights)
    terms = []
    for node, weight in weights.items():
        if 2 * node <= mirror:
            values = [_shifted(operand, i, axis) for i in sorted({node, mirror - node})]
            terms.append(_scaled(weight, tree.sum_of(values)))
    return tree.sum_of(terms)


def _flux(a: Node, b: Node, derivative: Derivative, order: int) -> Node:
    if isinstance(a, tree.Number):
        return _scaled(a.value, _antidifference(b, derivative, order))
    terms, axis, count = [], derivative.axis, derivative.count
    for distance, weight in central_weights(count, order).items():
        if distance > 0:
            # What the two nodes of a pair exchange crosses every cell between them.
            exchange = _exchange(a, b, distance, axis, is_odd=count % 2 == 1)
            crossings = [_shifted(exchange, -back, axis) for back in range(1, distance + 1)]
            terms.append(_scaled(weight, tree.sum_of(crossings)))
    over_step = tree.Reciprocal(tree.Name(f"d{axis}"))
    return tree.Product((tree.sum_of(terms), *[over_step] * (count - 1)))


def _exchange(a: Node, b: Node, distance: int, axis: str, is_odd: bool) -> Node:
    """a·b[distance] ± a[distance]·b. The difference is taken in a form that does not cancel."""
    far_a, far_b = _shifted(a, distance, axis), _shifted(b, distance, axis)
    if is_odd:
        return tree.Sum((tree.Product((a, far_b)), tree.Product((far_a, b))))
    rise_a, rise_b = tree.Sum((far_a, tree.Negative(a))), tree.Sum((far_b, tree.Negative(b)))
    return tree.Sum((tree.Product((a, rise_b)), tree.Negative(tree.Product((rise_a, b)))))


def _shifted(operand: Node, nodes: int, axis: str) -> Node:
    if not nodes:
        return operand
    if axis == "x":
        return tree.Shift(operand, nodes, 0)
    return tree.Apply(ShiftAlong(axis, nodes), operand)


def _scaled(weight: Fraction, operand: Node) -> Node:
    return operand if weight == 1 else tree.Product((tree.Number(weight), operand))
