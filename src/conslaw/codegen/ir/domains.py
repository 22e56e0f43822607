"""The conditions under which a scheme's functions of the fields are defined.

A divisor that changes sign in a step gives no NaN, and so it must be watched for.
"""

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

from conslaw.codegen.ir.calculus import UnaryFunction
from conslaw.codegen.ir.graph import GridTerm
from conslaw.codegen.ir.known_terms import Holds
from conslaw.codegen.ir.lowering import Lowering
from conslaw.codegen.llvm.vector_math import TINY
from conslaw.syntax import tree
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node


class Domain(NamedTuple):
    """The formula `function` is defined at the end of a step where `margin` is not negative."""

    function: str
    argument: str
    margin: GridTerm


def domains_of(formulas: Iterable[Node], lowering: Lowering) -> list[Domain]:
    """The domain of each logarithm, divisor and power in the formulas that has one.

    The formulas are inlined, and the lowering is that at the two ends of the step.
    """
    on_one_level = functools.cache(lambda node: _without_means(node, on_one_level))
    domains: dict[tuple[object, ...], Domain] = {}
    for node in tree.walk(tree.Sum(tuple(formulas))):
        is_candidate = isinstance(node, tree.Power | tree.Reciprocal) or _is_call(node, "log")
        if not is_candidate or Holds.FIELD not in lowering.known.holds(node):
            continue
        if not _is_restricted(lowering.application(node).function):
            continue
        if not can_be_watched(node):
            continue
        applied = on_one_level(node)
        function, argument = lowering.application(applied)
        margin = _margin(function, lowering.value(argument, 0), lowering.value(argument, 1))
        if (key := (margin.scale, margin.op)) not in domains:
            texts = write_text(tree.product_of([applied])), write_text(argument)
            domains[key] = Domain(*texts, margin)
    return list(domains.values())


def can_be_watched(formula: Node) -> bool:
    """Whether a formula has a value at the end of a step, once its `mu_n` are left out."""
    return not any(map(_spans_levels, tree.walk(formula)))


def _is_restricted(function: UnaryFunction) -> bool:
    return function.whole_exponent is None or function.whole_exponent < 0


def _margin(function: UnaryFunction, earlier: GridTerm, later: GridTerm) -> GridTerm:
    call, exponent = later.graph.call, function.exponent
    if exponent is None:
        return later + TINY
    same_sign = call("sign", earlier) * later - TINY
    if function.whole_exponent is not None:
        return same_sign
    if exponent.exact is not None:
        return later if exponent.exact > 0 else later - TINY
    if_negative = call("where", call("is_whole", exponent), same_sign, later - TINY)
    if_positive = call("where", call("is_whole", exponent), 1, later)
    return call("where", call("less", exponent, 0), if_negative, if_positive)


def _without_means(node: Node, visit: Callable[[Node], Node]) -> Node:
    if isinstance(node, tree.Apply) and node.operator == "mu_n":
        return visit(node.operand)
    return tree.map_children(node, visit)


def _spans_levels(node: Node) -> bool:
    if isinstance(node, tree.Shift):
        return node.j != 0
    is_rate = isinstance(node, tree.Apply) and node.operator in ("Dn", "Dt")
    return is_rate or _is_call(node, "divided")


def _is_call(node: Node, function: str) -> bool:
    return isinstance(node, tree.Call) and node.function == function
