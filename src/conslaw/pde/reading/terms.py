"""The text of an equation as people type it: `I*psi_t + psi_xx = -|psi|^2*psi`, `(u^2)_x`.

The errors here say how to write an operator or a coordinate whose notation cannot be read.
"""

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
_SPACE_OPERATORS = r"nabla|grad|gradient|div|divergence|curl|del2|[∇∆△]"
#: An operator's usual spellings, in any letter case.
_NONLOCAL = {
    "the Hilbert transform": r"(?:hilbert\w+|ℋ|h|ht)(?!\(x(?:, ?t)?\))(?=\s*[(\[{]|\s+\w+_x)",
    "a convolution": r"(?:conv|convolve|convolution)(?=\s*\()|[∗⋆⊛]",
    "an integral": r"(?:int|integral|integrate|quad|cumsum|trapz|mean|average|avg|sum|norm)"
    r"(?=\s*\()|∫",
    "a Fourier multiplier": r"(?:i?r?fft|i?fourier\w*|multiplier)(?=\s*\()",
    "a fractional derivative": r"(?:frac\w*|riesz\w*|caputo\w*)(?=\s*\()"
    r"|\(\s*-\s*(?:delta|Δ|∆|laplacian|d_?xx|dx\s*\^\s*2)\s*\)\s*(?:\^|\*\*)"
    r"|(?:\|\s*d_?x?\s*\||abs\(\s*d_?x?\s*\))"
    r"|[d∂]_?[xt]\s*(?:\^|\*\*)\s*(?:\(?\s*(?:\d*\.\d*[1-9]|[^\W\d])|\(\s*\d+\s*/)",
    "the inverse of a derivative": r"[d∂]_?x\s*(?:\^|\*\*)\s*[({]?\s*-"
    r"|\([^()]*\b(?:dx\s*\^\s*2|d_?xx)\s*\)\s*(?:\^|\*\*)\s*\(?\s*-|inv(?:erse)?(?=\s*\()",
}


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


def refuse_unsupported(equations: Sequence[str], names: Collection[str]) -> None:
    """Refuse an undeclared nonlocal operator or a vector operator, if the text holds one.

    The equations are in x and t. The declared `names`, like whatever is differentiated, mean no
    operator.
    """
    text = " ; ".join(equations)
    declared = {*names, *re.findall(r"(\w+)_[xyzt]+\b", text)}
    for operator, spellings in _NONLOCAL.items():
        if found := _first_undeclared(spellings, text, declared):
            raise nonlocal_error(f"'{found}' is {operator}, which")
    spellings = rf"(?:{_SPACE_OPERATORS})(?![^\W\d])|(?-i:Δ|Delta(?=\s*\())|∇"
    if found := _first_undeclared(spellings, text, declared):
        raise InputError(
            f"'{found}' is not known. Write it in components, as in (h*u)_x + (h*v)_y, or as "
            "laplacian(u). If it is a constant, give its value under constants."
        )


def nonlocal_error(subject: str) -> InputError:
    """The refusal of something nonlocal, as the rest of a sentence that starts with `subject`."""
    return InputError(
        f"{subject} is nonlocal. Write hilbert(u), or declare an operator by its symbol or its "
        "kernel, as in operators: {K: {symbol: abs(k)^1.5}}, and write K(u). If it inverts a "
        "differential operator, a field with an equation of its own keeps it local: p - p_xx = u^2."
    )


def other_coordinate_error(name: str) -> InputError | None:
    """The refusal of `u_yy` or `y`, or None if this unknown name does not look like them."""
    match = re.fullmatch(r"(?:.+_[xt]*)?(tau|xi|zeta|[yzrsTXYZτξζ])(?:\1|[xyzt])*", name)
    if not match or (name == match[1] and name not in ("y", "z")):
        return None
    axis = f"For another axis, give the grid {match[1]}: [START, END]. " * (match[1] in "yz")
    return InputError(
        f"{name} needs the coordinate {match[1]}, which this problem lacks. {axis}"
        f"If {match[1]} is your name for x or t, say so, as in "
        f"variables: {{space: {match[1]}}} or variables: {{time: {match[1]}}}. If {name} is a "
        "constant, give its value under constants."
    )


def _first_undeclared(spellings: str, text: str, declared: Collection[str]) -> str:
    pattern = rf"(?:(?<!\w)|(?=\W))(?:{spellings})"
    for match in re.finditer(pattern, text, re.IGNORECASE):
        # A match may stop inside a name, so the whole word decides.
        word = re.match(r"[(|\s-]*(\w*)", text[match.start() :])
        if word and word[1] not in declared and word[1].partition("_")[0] not in declared:
            return match[0].strip()
    return ""
