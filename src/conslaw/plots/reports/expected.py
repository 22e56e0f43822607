"""Values from a CSV file, such as a paper's table, matched to the results that they belong beside.

A column named after a setting picks the results, and one named after an error holds the values.
"""

import csv
import difflib
import io
import math
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from conslaw import limits
from conslaw.errors import ConslawWarning, InputError, located, unknown
from conslaw.plots.data.collection import FoundResult
from conslaw.plots.data.observations import errors_of, law_column
from conslaw.plots.data.settings import folded, one_line, split_scheme
from conslaw.syntax.text_files import read_plain_text

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")

_DECIMAL_COMMA = re.compile(r"\A([-+]?[0-9]+),([0-9]+(?:[eE][-+]?[0-9]+)?)\Z")


class Expectation(NamedTuple):
    """The row of the file that belongs to a result."""

    line: int
    #: By the name of the error, with the digits that the file gives.
    values: Mapping[str, str]


class _ExpectedRow(NamedTuple):
    """A line of the file, with its cells by their headings."""

    line: int
    cells: dict[str, str]


def match_expected(
    path: Path, where: Mapping[str, Any], results: Sequence[FoundResult]
) -> dict[FoundResult, Expectation]:
    """The file's row for each result that has one, among the rows that agree with `where`."""
    text = read_plain_text(path, limits.DOCUMENT_BYTES)
    with located(str(path)):
        header, rows = _parse(text)
        for column, value in where.items():
            if folded(column) not in header:
                raise unknown("column", column, header)
            rows = [r for r in rows if _agrees(folded(column), r.cells[folded(column)], value)]
            if not rows:
                raise InputError(f"no row has {column} = {value}.")
        _check_header(header, results)
        matched = {result: row for result in results if (row := _row_for(result, rows))}
        if not matched:
            raise InputError("no row has the scheme and the settings of any of these results.")
        return {result: _expectation(result, row) for result, row in matched.items()}


def significant_digits(number: str) -> int:
    return len(Decimal(number).as_tuple().digits)


def _parse(text: str) -> tuple[list[str], list[_ExpectedRow]]:
    separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text.replace("−", "-")), delimiter=separator, strict=True)
    try:
        # A leading apostrophe is how a spreadsheet, and our own CSV, marks text.
        lines = [(reader.line_num, [c.strip().removeprefix("'") for c in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; save the file as plain CSV.") from None
    lines = [(number, cells) for number, cells in lines if any(cells)]
    if len(lines) < 2:
        raise InputError("expected a header such as 'scheme,solution_error' and rows beneath it.")
    if separator != ",":
        # Spreadsheets that write decimal commas separate their cells by something else.
        lines = [(n, [_DECIMAL_COMMA.sub(r"\1.\2", cell) for cell in cells]) for n, cells in lines]
    header = list(map(folded, lines[0][1]))
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"two columns are called '{twice[0]}'; rename one.")
    for number, cells in lines[1:]:
        if len(cells) != len(header):
            raise InputError(
                f"line {number} has {len(cells)} cells, but the header has {len(header)}. "
                'Quote a cell that holds a comma, as in "MC8(0,0)".'
            )
    return header, [
        _ExpectedRow(n, dict(zip(header, cells, strict=True))) for n, cells in lines[1:]
    ]


def _spellings(result: FoundResult) -> dict[str, str]:
    """The error that each heading may mean. As in the paper, `err2` is that of the second law."""
    numbered = enumerate(result.summary.invariant_errors, start=1)
    return {f"err{n}": law_column(law) for n, law in numbered} | {
        folded(name): name for name in errors_of(result)
    }


def _check_header(header: Collection[str], results: Sequence[FoundResult]) -> None:
    errors = dict.fromkeys(name for result in results for name in _spellings(result))
    if not errors.keys() & header:
        raise InputError(f"no column is named after an error. Known: {', '.join(errors)}.")
    keys = {folded(key) for result in results for key in result.settings}
    known = sorted({*errors, *keys})
    for name in header:
        if name not in known and (near := difflib.get_close_matches(name, known, 1, 0.85)):
            notice = f"the column '{name}' is not used. Did you mean '{near[0]}'?"
            warnings.warn(notice, ConslawWarning, stacklevel=2)


def _row_for(result: FoundResult, rows: Sequence[_ExpectedRow]) -> _ExpectedRow | None:
    for key, value in result.settings.items():
        # An empty cell stands for any value.
        if rows and (column := folded(key)) in rows[0].cells:
            rows = [r for r in rows if not r.cells[column] or _agrees(key, r.cells[column], value)]
    if len(rows) > 1:
        first, second = rows[:2]
        column = next((c for c, cell in first.cells.items() if cell != second.cells[c]), "")
        cure = f"Choose with --where {column}=VALUE" if column else "Remove one"
        raise InputError(f"lines {first.line} and {second.line} both fit {result.name}. {cure}.")
    return rows[0] if rows else None


def _agrees(key: str, cell: str, value: Any) -> bool:
    text = one_line(value)
    if key == "scheme":
        return split_scheme(cell) == split_scheme(text)
    if _NUMBER.fullmatch(cell) and _NUMBER.fullmatch(text):
        return math.isclose(float(cell), float(text), rel_tol=1e-9)
    return cell.casefold() == text.casefold()


def _expectation(result: FoundResult, row: _ExpectedRow) -> Expectation:
    values = {}
    for column, name in _spellings(result).items():
        if (cell := row.cells.get(column, "")) not in ("", "-"):
            values[name] = cell
            if not _NUMBER.fullmatch(cell):
                raise InputError(f"line {row.line}, {column}: '{one_line(cell)}' is not a number.")
    return Expectation(row.line, values)
