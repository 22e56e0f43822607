"""From a scheme's formulas as they are typed to those that are evaluated.

Defined names, such as `phi` or `A(a, b)`, are replaced by what they stand for, and calls of
`central` and of multipliers become operators, which can then be written out in shifts.

`central(f, k)` is the narrowest central difference of the scheme's order for the k-th derivative
along x, and `central(f, k, y)` that along y. Like the derivative, it can be moved from one factor
to the other at the price of a flux along its axis:

    a·central(b, k) - (-1)^k b·central(a, k) = Dm central_flux(a, b, k).
"""

import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

from conslaw import limits
from conslaw.algebra.space_operators import Derivative, Multiplier
from conslaw.algebra.stencils import ShiftAlong
from conslaw.algebra.variables import AXES
from conslaw.algebra.weights import central_weights
from conslaw.errors import InputError, unknown
from conslaw.syntax import tree
from conslaw.syntax.functions import FUNCTIONS, PRIMITIVES
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node

#: The number of formulas that each takes before the order of its derivative.
CENTRAL_FUNCTIONS = {"central": 1, "central_flux": 2}
_OPERATOR_CALLS = (*CENTRAL_FUNCTIONS, "divided")
_DERIVATIVES = range(1, limits.LAW_ORDER + 1)


@dataclass(frozen=True)
class Definition:
    """What a name stands for, under `define` in a scheme file."""

    arguments: tuple[str, ...]
    body: Node

    def head(self, name: str) -> Node:
        """The left side of the definition."""
        arguments = tuple(map(tree.Name, self.arguments))
        return tree.Call(name, arguments) if arguments else tree.Name(name)


def inline(root: Node, definitions: Mapping[str, Definition], operators: Collection[str]) -> Node:
    """`root` with every defined name replaced by what it stands for. Calls of `operators` stay."""
    visits = 0

    def is_defined(function: str) -> bool:
        is_built_in = function in _OPERATOR_CALLS or function.casefold() in FUNCTIONS
        return function in definitions or not (function in operators or is_built_in)

    @functools.cache
    def use(name: str, arguments: tuple[Node, ...], depth: int) -> Node:
        if name not in definitions:
            raise unknown("definition", name, definitions)
        expected = definitions[name].arguments
        if len(arguments) != len(expected):
            raise InputError(f"{name} takes {len(expected)} arguments, not {len(arguments)}.")
        return visit(definitions[name].body, dict(zip(expected, arguments, strict=True)), depth)

    def visit(node: Node, bound: Mapping[str, Node], depth: int) -> Node:
        nonlocal visits
        visits += 1
        if visits > limits.INLINED_SIZE or depth > limits.INLINED_DEPTH:
            raise _too_large()
        match node:
            case tree.Name(name) if name in bound:
                return bound[name]
            case tree.Name(name) if name in definitions:
                return use(name, (), depth + 1)
            case tree.Call(name, arguments) if is_defined(name):
                return use(name, tuple(visit(a, bound, depth + 1) for a in arguments), depth + 1)
        return tree.map_children(node, lambda child: visit(child, bound, depth + 1))

    @functools.cache
    def check_depth(node: Node, depth: int) -> None:
        # An argument is visited where it is passed, but ends up as deep as where it is used.
        if depth > limits.INLINED_DEPTH:
            raise _too_large()
        for child in tree.children(node):
            check_depth(child, depth + 1)

    inlined = visit(root, {}, 0)
    check_depth(inlined, 0)
    return inlined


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


@functools.lru_cache(maxsize=16)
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


def function_parts(function: Node) -> tuple[str, Node, Node | None]:
    """The name, the argument and any exponent of a function of one formula, as in `divided`.

    A reciprocal, like any other power, has the name "power".
    """
    match function:
        case tree.Call(name, (argument,)):
            return name, argument, None
        case tree.Power(base, exponent):
            return "power", base, exponent
        case tree.Reciprocal(divisor) | tree.Product((tree.Number(1), tree.Reciprocal(divisor))):
            return "power", divisor, tree.Negative(tree.Number(Fraction(1)))
    raise not_a_function(function)


def not_a_function(node: Node) -> InputError:
    return InputError(
        f"{write_text(node)[:60]} is not a function that a scheme can take of the fields. Use "
        f"{', '.join(PRIMITIVES)} and constant powers, such as w^(1/2)."
    )


def is_operator(node: Node) -> bool:
    """Whether a node's value depends on its operands at other places or times."""
    if isinstance(node, tree.Call):
        return node.function in _OPERATOR_CALLS
    return isinstance(node, tree.Shift | tree.Apply)


def free_of(names: Collection[str]) -> Callable[[Node], bool]:
    """The test of whether a formula holds no operator and none of these names."""

    @functools.cache
    def is_free(node: Node) -> bool:
        if isinstance(node, tree.Name):
            return node.id not in names
        return not is_operator(node) and all(map(is_free, tree.children(node)))

    return is_free


def _too_large() -> InputError:
    return InputError(
        f"the definitions expand past the limit of {limits.INLINED_SIZE:,} symbols or "
        f"{limits.INLINED_DEPTH} levels. Check that none of them refers to itself."
    )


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
