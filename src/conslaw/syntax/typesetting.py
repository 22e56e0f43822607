"""Laying out prose and long formulas for a terminal or a printed page."""

import re
import textwrap
from collections.abc import Callable, Sequence

_WIDTH = 100
#: In printed characters, about what fits beside a label in an article.
_LATEX_WIDTH = 50
_BREAK = re.compile(r" (?=[-+] )|(?<=,) ")


def paragraph(text: str, indent: str = "") -> str:
    """Prose broken into lines for a terminal."""
    return textwrap.fill(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def table(rows: Sequence[Sequence[str]]) -> str:
    """Columns aligned on the left, for a terminal."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def vector_text(formulas: Sequence[str]) -> str:
    """One formula for each equation of a system, or the one formula of a single equation."""
    return f"[{', '.join(formulas)}]" if len(formulas) > 1 else formulas[0]


def formula_line(left: str, right: str, sign: str = "=") -> str:
    """`left = right`, indented, and broken where it is too long."""
    head = f"  {left} {sign} "
    return head + ("\n" + " " * len(head)).join(_broken(right, len, _WIDTH - len(head)))


def latex_aligned(equations: Sequence[tuple[str, str]], environment: str = "align*") -> str:
    """Rows of `left = right`, each broken like `formula_line`."""
    rows = []
    for left, right in equations:
        first, *others = _broken(right, _printed_length, _LATEX_WIDTH)
        rows += [f"{left} &= {first}", *(rf"&\quad {line}" for line in others)]
    return "\n".join([rf"\begin{{{environment}}}", " \\\\\n".join(rows), rf"\end{{{environment}}}"])


def latex_fragment(paragraphs: Sequence[Sequence[str]]) -> str:
    """Paragraphs of blocks, for a document. The flux of a wide scheme is longer than a page."""
    body = "\n\n".join("\n".join(blocks) for blocks in paragraphs if blocks)
    return "\n".join([r"\begingroup\allowdisplaybreaks", body, r"\endgroup"])


def markdown_aligned(equations: Sequence[tuple[str, str]]) -> str:
    """`latex_aligned` as a displayed formula in a notebook."""
    return f"$$\n{latex_aligned(equations, 'aligned')}\n$$"


def markdown_text(text: str) -> str:
    """Text in which Markdown is to find no markup."""
    return re.sub(r"[\\`*_\[\]<>|$~&]", r"\\\g<0>", " ".join(text.split()))


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    """Plain texts as a table for a notebook. The first row is the heading."""
    heading, *body = (f"| {' | '.join(map(markdown_text, row))} |" for row in rows)
    return "\n".join([heading, "|" + "---|" * len(rows[0]), *body])


def shortened(text: str, length: int) -> str:
    """At most `length` characters, which end in dots if any are left out."""
    return text if len(text) <= length else text[: length - 3] + "..."


def counted(count: int, noun: str) -> str:
    """Such as "no laws", "1 law" or "3 laws"."""
    return f"1 {noun}" if count == 1 else f"{count or 'no'} {noun}s"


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
