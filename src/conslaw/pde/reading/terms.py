"""The text of an equation as people type it: `I*psi_t + psi_xx = -|psi|^2*psi`, `(u^2)_x`."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node

_LAPLACIANS = ("laplacian", "laplace", "lap")
_DERIVATIVE = re.compile(r"(.+)_([xt]+)")
_OF_BRACKET = re.compile(r"\)_([xyzt]+)\b")
#: A modulus with no other inside it: its bars touch an operand on their inner sides only.
_MODULUS = re.compile(r"(?<![\w)])\|((?:[^|]*[\w).²³])\s*)\|")


def parse_terms(text: str) -> tuple[Node, ...]:
    """The terms of `left = right`, or of a formula alone, all on the left.

    >>> len(parse_terms("u_t + (u^2)_x = u_xx"))
    3
    """
    left, *right = map(parse_formula, re.split(r"(?<![<>])==?", text))
    if len(right) > 1:
        raise InputError("there is more than one '='; give each equation as an item of a list.")
    terms = list(_terms(left))
    for side in right:
        terms += map(tree.Negative, _terms(side))
    return tuple(terms)


def parse_formula(text: str) -> Node:
    """The tree of a formula in x and t, which may hold `|psi|` and `(u^2)_x`."""
    while _MODULUS.search(text):
        text = _MODULUS.sub(r"(abs(\1))", text)
    return _with_derivatives_across(parse(_with_operators(text)))


def in_axes(root: Node, axes: Sequence[str], declared: Collection[str] = ()) -> Node:
    """`root` with `laplacian`, and the y and z of subscripts, written as `Apply` nodes.

    Only x and t are then left in the names of derivatives. The `declared` names mean no operator.

    >>> from conslaw.syntax.printing import write_text
    >>> write_text(in_axes(parse("u_xy + laplacian(u_t)"), "xy"))
    'Dy u_x + (Dx^2 u_t + Dy^2 u_t)'
    """
    derivative = re.compile(f"(.+)_([t{''.join(axes)}]+)")
    called = {f"D{axis}" for axis in axes}.difference(declared)

    def visit(node: Node) -> Node:
        node = tree.map_children(node, visit)
        match node:
            case tree.Call(name, (operand,)) if name in called:
                return tree.Apply(name, operand)
            case tree.Call(name, (operand,)) if (
                name.casefold() in _LAPLACIANS and name not in declared
            ):
                twice = (tree.Apply(f"D{axis}", tree.Apply(f"D{axis}", operand)) for axis in axes)
                return tree.sum_of(list(twice))
            case tree.Name(name) | tree.Call(name) if name not in declared:
                match = derivative.fullmatch(name)
                if not (match and (across := re.sub("[xt]", "", match[2]))):
                    return node
                name = f"{match[1]}_{re.sub('[yz]', '', match[2])}".removesuffix("_")
                node = replace(node, function=name) if type(node) is tree.Call else tree.Name(name)
                for axis in across:
                    node = tree.Apply(f"D{axis}", node)
        return node

    return visit(root)


def split_derivative(name: str) -> tuple[str, int, int]:
    """`u_xxt` is `("u", 2, 1)`."""
    match = _DERIVATIVE.fullmatch(name)
    field, letters = match.groups() if match else (name, "")
    return field, letters.count("x"), letters.count("t")


def _terms(root: Node) -> tuple[Node, ...]:
    return root.terms if isinstance(root, tree.Sum) else (root,)


def _with_operators(text: str) -> str:
    """`(u^2)_xt` as `(Dx Dt ((u^2)))`, with any function's name kept before its bracket."""
    pieces: list[str] = []
    opened = []
    for piece in re.split(r"(\b[\w.]*\(|\(|\)_[xyzt]+\b|\))", text):
        pieces.append(piece)
        if piece.endswith("("):
            opened.append(len(pieces) - 1)
        elif piece.startswith(")") and opened:
            start = opened.pop()
            if match := _OF_BRACKET.fullmatch(piece):
                operators = " ".join(f"D{letter}" for letter in match[1] if letter in "xt")
                calls = [f"D_{letter}(" for letter in match[1] if letter in "yz"]
                pieces[start] = f"({operators}({''.join(calls)}{pieces[start]}"
                pieces[-1] = ")" * (3 + len(calls))
    return "".join(pieces)


def _with_derivatives_across(node: Node) -> Node:
    """Dy and Dz are no words of the parser, since they are fair names for constants."""
    match node:
        case tree.Call("D_y" | "D_z" as name, (operand,)):
            return tree.Apply(name.replace("_", ""), _with_derivatives_across(operand))
    return tree.map_children(node, _with_derivatives_across)
