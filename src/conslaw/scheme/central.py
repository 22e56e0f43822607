"""Central differences of any order, written out in the forward differences of the lattice.

`central(f, k)` is the narrowest central difference for the k-th derivative, of the scheme's order.
Like the derivative, it can be moved from one factor to the other at the price of a flux:

    a·central(b, k) - (-1)^k b·central(a, k) = Dm central_flux(a, b, k).
"""

import functools
from collections.abc import Mapping
from fractions import Fraction
from itertools import accumulate

from conslaw import limits
from conslaw.algebra.weights import central_weights
from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

#: The number of formulas that each takes before the order of its derivative.
CENTRAL_FUNCTIONS = {"central": 1, "central_flux": 2}

_DERIVATIVES = range(1, limits.LAW_ORDER + 1)
_DX = tree.Name("dx")


def derivative_order(call: tree.Call) -> int:
    """The k of `central(f, k)` or of `central_flux(a, b, k)`."""
    *operands, last = call.arguments
    is_complete = len(operands) == CENTRAL_FUNCTIONS[call.function]
    if is_complete and isinstance(last, tree.Number) and last.value in _DERIVATIVES:
        return int(last.value)
    raise InputError(
        "write central(f, k) or central_flux(a, b, k), where k, the order of the derivative, is a "
        f"whole number from 1 to {limits.LAW_ORDER}."
    )


def written_out(root: Node, order: int) -> Node:
    """`root` with its central differences of this order as nested `Dm` and shifts."""

    @functools.cache
    def visit(node: Node) -> Node:
        if not (isinstance(node, tree.Call) and node.function in CENTRAL_FUNCTIONS):
            return tree.map_children(node, visit)
        if order % 2:
            raise InputError(f"a central difference has an even order; change order: {order}.")
        derivative = derivative_order(node)
        operands = [visit(operand) for operand in node.arguments[:-1]]
        if node.function == "central":
            return tree.Apply("Dm", _antidifference(operands[0], derivative, order))
        return _flux(operands[0], operands[1], derivative, order)

    return visit(root)


def _antidifference(operand: Node, derivative: int, order: int) -> Node:
    """The F with central(operand, k) = Dm F: k - 1 differences of a weighted mean.

    With the differences outermost, a sum over the grid telescopes in floating point too.
    """
    weights = central_weights(derivative, order)
    first, values = min(weights), list(weights.values())
    for _ in range(derivative):
        values = [-total for total in accumulate(values)][:-1]
    flux = _symmetric_sum(operand, dict(enumerate(values, start=first)))
    for _ in range(derivative - 1):
        flux = tree.Apply("Dm", flux)
    return flux


def _symmetric_sum(operand: Node, weights: Mapping[int, Fraction]) -> Node:
    """Σ weight·operand[node], with one product for the two nodes that share a weight."""
    mirror = min(weights) + max(weights)
    terms = []
    for node, weight in weights.items():
        if 2 * node <= mirror:
            values = [_shifted(operand, i) for i in sorted({node, mirror - node})]
            terms.append(_scaled(weight, tree.sum_of(values)))
    return tree.sum_of(terms)


def _flux(a: Node, b: Node, derivative: int, order: int) -> Node:
    if isinstance(a, tree.Number):
        return _scaled(a.value, _antidifference(b, derivative, order))
    terms = []
    for distance, weight in central_weights(derivative, order).items():
        if distance > 0:
            # What the two nodes of a pair exchange crosses every cell between them.
            exchange = _exchange(a, b, distance, is_odd=derivative % 2 == 1)
            crossings = [_shifted(exchange, -back) for back in range(1, distance + 1)]
            terms.append(_scaled(weight, tree.sum_of(crossings)))
    return tree.Product((tree.sum_of(terms), *[tree.Reciprocal(_DX)] * (derivative - 1)))


def _exchange(a: Node, b: Node, distance: int, is_odd: bool) -> Node:
    """a·b[distance] ± a[distance]·b. The difference is taken in a form that does not cancel."""
    far_a, far_b = _shifted(a, distance), _shifted(b, distance)
    if is_odd:
        return tree.Sum((tree.Product((a, far_b)), tree.Product((far_a, b))))
    rise_a, rise_b = tree.Sum((far_a, tree.Negative(a))), tree.Sum((far_b, tree.Negative(b)))
    return tree.Sum((tree.Product((a, rise_b)), tree.Negative(tree.Product((rise_a, b)))))


def _shifted(operand: Node, nodes: int) -> Node:
    return tree.Shift(operand, nodes, 0) if nodes else operand


def _scaled(weight: Fraction, operand: Node) -> Node:
    return operand if weight == 1 else tree.Product((tree.Number(weight), operand))
