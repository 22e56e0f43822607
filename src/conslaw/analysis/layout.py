"""Laying out prose and long formulas for a terminal or a printed page."""

import re
import textwrap
from collections.abc import Sequence

from conslaw.algebra import jets
from conslaw.algebra.polynomial import Polynomial

_WIDTH = 100
#: In characters of LaTeX with commands counted as one, about what fits across an article.
_LATEX_WIDTH = 64
_BEFORE_SIGN = re.compile(r" (?=[-+] )")


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def jets_text(p: Polynomial) -> str:
    return jets.write(p).replace("**", "^")


def listed(formulas: Sequence[str]) -> str:
    """One formula for each equation of a system, or the one formula of a single equation."""
    return f"[{', '.join(formulas)}]" if len(formulas) > 1 else formulas[0]


def formula_line(left: str, right: str) -> str:
    """`left = right`, indented, and broken before a sign where it is too long."""
    head = f"  {left} = "
    first, *terms = _BEFORE_SIGN.split(right)
    lines = [head + first]
    for term in terms:
        if len(lines[-1]) + len(term) >= _WIDTH:
            lines.append(" " * (len(head) - 1))
        lines[-1] += f" {term}"
    return "\n".join(lines)


def latex_aligned(equations: list[tuple[str, str]]) -> str:
    """An `align*` of `left = right` rows, each broken like `formula_line`."""
    rows = []
    for left, right in equations:
        first, *terms = _BEFORE_SIGN.split(right)
        rows.append(f"{left} &= {first}")
        for term in terms:
            if _printed_length(rows[-1] + term) > _LATEX_WIDTH:
                rows.append(r"&\quad")
            rows[-1] += f" {term}"
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"


def latex_text(text: str) -> str:
    special = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
    return re.sub(r"[\\^~&%$#_{}]", lambda match: special.get(match[0], rf"\{match[0]}"), text)


def _printed_length(latex: str) -> int:
    visible = re.sub(r"\\(big[lr]|tfrac|mathrm|,)|[{}_^ ,]", "", latex)
    return len(re.sub(r"\\[A-Za-z]+", "x", visible))
