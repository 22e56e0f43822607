"""Laying out prose and long formulas for a terminal or a printed page."""

import re
import textwrap
from collections.abc import Callable, Sequence

_WIDTH = 100
#: In printed characters, about what fits beside a label in an article.
_LATEX_WIDTH = 50
_BREAK = re.compile(r" (?=[-+] )|(?<=,) ")


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def vector_text(formulas: Sequence[str]) -> str:
    """One formula for each equation of a system, or the one formula of a single equation."""
    return f"[{', '.join(formulas)}]" if len(formulas) > 1 else formulas[0]


def formula_line(left: str, right: str) -> str:
    """`left = right`, indented, and broken where it is too long."""
    head = f"  {left} = "
    return head + ("\n" + " " * len(head)).join(_broken(right, len, _WIDTH - len(head)))


def latex_aligned(equations: Sequence[tuple[str, str]]) -> str:
    """An `align*` of `left = right` rows, each broken like `formula_line`."""
    rows = []
    for left, right in equations:
        first, *others = _broken(right, _printed_length, _LATEX_WIDTH)
        rows += [f"{left} &= {first}", *(rf"&\quad {line}" for line in others)]
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"


def latex_text(text: str) -> str:
    special = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
    return re.sub(r"[\\^~&%$#_{}]", lambda match: special.get(match[0], rf"\{match[0]}"), text)


def _broken(formula: str, length: Callable[[str], int], width: int) -> list[str]:
    """Lines that end before a sign or after a comma, inside as few brackets as can be."""
    lines = []
    # The pieces of the line so far, each with the depth at its start.
    line: list[tuple[str, int]] = []
    depth = 0
    for piece in _BREAK.split(formula):
        line.append((piece, depth))
        # LaTeX cannot break inside braces at all.
        depth += piece.count("(") - piece.count(")") + 100 * (piece.count("{") - piece.count("}"))
        while len(line) > 1 and length(" ".join(text for text, _ in line)) > width:
            cut = min(range(1, len(line)), key=lambda k: (line[k][1], -k))
            if line[cut][1] >= 100:
                break
            lines.append(" ".join(text for text, _ in line[:cut]))
            del line[:cut]
    return [*lines, " ".join(text for text, _ in line)]


def _printed_length(latex: str) -> int:
    letters = re.sub(r"\\(?!big[lr]|tfrac|mathrm)[A-Za-z]+", "x", latex)
    visible = re.sub(r"\\(big[lr]|tfrac|mathrm|,)|[{}_^ ,]", "", letters)
    return len(visible) + 2 * len(_BREAK.findall(latex))
