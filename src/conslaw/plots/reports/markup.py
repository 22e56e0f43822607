"""One table in each format. Whatever came from a user stays text in all of them."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from conslaw.plots.data.settings import one_line
from conslaw.plots.files import saving, suffix_of
from conslaw.syntax.latex_characters import latex_text
from conslaw.syntax.typesetting import markdown_text, paragraph

_NUMBER = re.compile(r"([-+]?[0-9]*\.?[0-9]+)(?:[eE]([-+]?[0-9]+))?")
_MEANINGS = {
    "preserved": "the scheme preserves this law",
    "balanced": "the scheme keeps this law's balance with its source, and this is the defect",
}
#: With room beneath it for exponents.
_LATEX_RULE = r"\hline\noalign{\smallskip}"


class Cell(NamedTuple):
    """One entry of a table."""

    text: str
    #: "preserved" or "balanced", if this is the error in a law that the scheme holds exactly.
    exactness: str = ""
    #: A value to set beside it, in brackets.
    expected: str = ""


class _Mark(NamedTuple):
    """How a format marks a cell, and what the note under the table calls that."""

    template: str
    name: str


class Table(NamedTuple):
    """Cells under their headings, and the notes beneath them."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str]


def as_text(table: Table) -> str:
    """For a terminal."""
    marks = {"preserved": _Mark("{}*", "*"), "balanced": _Mark("{}+", "+")}
    rows, notes = _laid_out(table, one_line, marks)
    rule = ["-" * len(heading) for heading in rows[0]]
    lines = ["  ".join(row).rstrip() for row in (rows[0], rule, *rows[1:])]
    return "\n".join([*lines, "", *(paragraph(one_line(n)) for n in notes)])


def as_markdown(table: Table) -> str:
    """For a notebook or a page of documentation."""
    marks = {"preserved": _Mark("**{}**", "Bold"), "balanced": _Mark("*{}*", "Italic")}
    rows, notes = _laid_out(table, _markdown, marks)
    rule = ["-" * len(heading) for heading in rows[0]]
    lines = [f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:])]
    return "\n".join([*lines, "", *map(_markdown, notes)])


def as_latex(table: Table) -> str:
    """A `tabular` that needs no package, with the notes as comments for its caption."""
    marks = {
        "preserved": _Mark(r"{{\bfseries\boldmath {}}}", "Bold"),
        "balanced": _Mark(r"\underline{{{}}}", "Underlined"),
    }
    rows, notes = _laid_out(table, _latex, marks)
    heading, *body = (" & ".join(row) + r" \\" for row in rows)
    return "\n".join(
        [
            *(f"% {one_line(note)}" for note in notes),
            rf"\begin{{tabular}}{{{'l' * len(table.headings)}}}",
            *(_LATEX_RULE, heading, _LATEX_RULE, *body, r"\hline"),
            r"\end{tabular}",
        ]
    )


def save_table(path: Path, writers: Mapping[str, Callable[[], str]]) -> None:
    """Write the text that the ending of the file's name asks for."""
    text = writers[suffix_of(path, writers)]()
    with saving(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def as_csv(rows: Iterable[Iterable[Any]]) -> str:
    """Numbers keep all their digits, and None is an empty cell."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(
        map(_safe_in_spreadsheets, row) for row in rows
    )
    return stream.getvalue().removesuffix("\n")


def _laid_out(
    table: Table, escape: Callable[[str], str], marks: Mapping[str, _Mark]
) -> tuple[list[list[str]], list[str]]:
    """The headings and rows as padded texts, and the notes after those that explain the marks."""

    def text(cell: Cell) -> str:
        ours = escape(cell.text)
        if cell.exactness:
            ours = marks[cell.exactness].template.format(ours)
        return f"{ours} ({escape(cell.expected)})" if cell.expected else ours

    rows = [list(map(escape, table.headings)), *(list(map(text, row)) for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    used = {cell.exactness for row in table.rows for cell in row}
    legend = [f"{mark.name}: {_MEANINGS[key]}." for key, mark in marks.items() if key in used]
    return [list(map(str.ljust, row, widths)) for row in rows], [*legend, *table.notes]


def _markdown(text: str) -> str:
    return markdown_text(one_line(text))


def _latex(text: str) -> str:
    if " ± " in text:
        return r" $\pm$ ".join(map(_latex, text.split(" ± ")))
    if number := _NUMBER.fullmatch(text):
        power = rf" \times 10^{{{int(number[2])}}}" if number[2] else ""
        return f"${number[1]}{power}$"
    escaped = re.sub(r"(?<=[(\[, ])-(?=[0-9.])", "$-$", latex_text(one_line(text)))
    # Two hyphens would make a dash, and the end of the row before would swallow a [ or a *.
    return re.sub(r"[\[*]", r"{\g<0>}", re.sub(r"-(?=-)", "-{}", escaped))


def _safe_in_spreadsheets(value: Any) -> Any:
    """A spreadsheet takes a cell that starts with one of these signs for a formula."""
    if value is None or type(value) in (int, float):
        return value
    text = one_line(value)
    return f"'{text}" if text.startswith(tuple("=+-@")) and not _NUMBER.fullmatch(text) else text
