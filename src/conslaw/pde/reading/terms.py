"""The text of an equation as people type it: `I*psi_t + psi_xx = -|psi|^2*psi`, `(u^2)_x`."""

import re

from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node

IMAGINARY_UNITS = ("I", "i")
_DERIVATIVE = re.compile(r"(.+)_([xt]+)")
_OF_BRACKET = re.compile(r"\)_([xt]+)\b")
#: A modulus with no other inside it: its bars touch an operand on their inner sides only.
_MODULUS = re.compile(r"(?<![\w)])\|((?:[^|]*[\w).²³])\s*)\|")


def parse_terms(text: str) -> tuple[Node, ...]:
    """The terms of `left = right`, or of a formula alone, all on the left.

    Parameters
    ----------
    text
        A formula in x and t.

    Examples
    --------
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
    """The tree of a formula in x and t, which may hold `|psi|`, `u_{xx}` and `(u^2)_x`."""
    text = re.sub(r"_\{([xt]+)\}", r"_\1", text)
    while _MODULUS.search(text):
        text = _MODULUS.sub(r"(abs(\1))", text)
    return parse(_with_operators(text))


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
    for piece in re.split(r"(\b[\w.]*\(|\(|\)_[xt]+\b|\))", text):
        pieces.append(piece)
        if piece.endswith("("):
            opened.append(len(pieces) - 1)
        elif piece.startswith(")") and opened:
            start = opened.pop()
            if match := _OF_BRACKET.fullmatch(piece):
                operators = " ".join(f"D{letter}" for letter in match[1])
                pieces[start], pieces[-1] = f"({operators}({pieces[start]}", ")))"
    return "".join(pieces)
