"""The named subexpressions of a scheme file, such as `phi` or `A(a, b)`, and their inlining."""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from conslaw import limits
from conslaw.errors import InputError, unknown
from conslaw.scheme.central import CENTRAL_FUNCTIONS
from conslaw.syntax import tree
from conslaw.syntax.functions import FUNCTIONS
from conslaw.syntax.tree import Node


@dataclass(frozen=True)
class Definition:
    arguments: tuple[str, ...]
    body: Node


def inline(root: Node, definitions: Mapping[str, Definition], operators: Collection[str]) -> Node:
    """`root` with every defined name replaced by what it stands for. Calls of `operators` stay."""
    visits = 0

    def is_defined(function: str) -> bool:
        return function in definitions or not (function in operators or _is_built_in(function))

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


def _is_built_in(function: str) -> bool:
    return function in (*CENTRAL_FUNCTIONS, "divided") or function.casefold() in FUNCTIONS


def _too_large() -> InputError:
    return InputError(
        f"the definitions expand past the limit of {limits.INLINED_SIZE:,} symbols or "
        f"{limits.INLINED_DEPTH} levels. Check that none of them refers to itself."
    )
