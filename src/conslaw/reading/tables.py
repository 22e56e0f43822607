"""Columns of numbers in a text file, as spreadsheets and scripts of any country save them."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from conslaw import limits
from conslaw.errors import InputError, located
from conslaw.reading.files import read_plain_text

_MINUS_SIGNS = str.maketrans("−–", "--")
_DECLARED_SEPARATOR = re.compile(r'\A"?sep=(.)"?[^\n]*', re.IGNORECASE)
_REAL = r"(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?{_REAL}")
_COMPLEX = re.compile(rf"\(?[-+]?(?:{_REAL} ?[-+] ?)?{_REAL}[ij]\)?")
#: A cell that was meant for a number, whether or not it is one.
_NUMBER_LIKE = re.compile(r"[-+.,]*[0-9]\S*|[-+]?(?:nan|inf)|#[A-Z/0]+[!?]?", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+(?:,[0-9]+)?(?:[eE][-+]?[0-9]+)?")
_UNITS = re.compile(r"\s*(?:\[.*\]|(?<=\s)\(.*\)|\([xt0, ]*\))\s*$")


class Table(NamedTuple):
    columns: Sequence[Any]
    #: One for each column, without units or punctuation; or none at all.
    headings: Sequence[str] = ()


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(path: Path, least_columns: int = 1) -> Table:
    """The numbers under any title and header. Empty rows and `#` comments are skipped."""
    text = read_plain_text(path, limits.TABLE_BYTES).translate(_MINUS_SIGNS)
    declared = _DECLARED_SEPARATOR.match(text)
    lines = _DECLARED_SEPARATOR.sub("", text).split("\n")
    with located(str(path)):
        separator = declared[1] if declared else _separator(lines, least_columns)
        rows = list(_rows(lines, separator))
        first = next((i for i, row in enumerate(rows) if _is_numeric(row, lines)), None)
        if first is None:
            raise _no_numbers(rows)
        # A row with one bad cell is no header: skipping it would shift the data by a node.
        while first and _is_damaged(rows[first - 1], rows[first], lines):
            first -= 1
        body = [row for row in rows[first:] if not _is_comment(lines[row.line - 1])]
        used = sorted({i for row in body for i, cell in enumerate(row.cells) if cell})
        _check_decimal_marks(body)
        values = np.array([[_number(row, i) for i in used] for row in body])
    if len(body) <= 2 * least_columns + 1 < len(used):
        return Table([_simplest(row) for row in values])
    return Table([_simplest(column) for column in values.T], _headings(rows[:first], used))


def _separator(lines: list[str], least_columns: int) -> str:
    """Judged by the lines of data, since a title may hold anything."""
    data = [line.strip() for line in lines if re.match(r"""[\s,;|"'(]*[-+]?[.,]?[0-9]""", line)]
    sample = data[len(data) // 2 :][:100]
    for separator in ";\t|":
        if any(separator in line for line in sample):
            return separator
    if any(re.search(r'[0-9.")] +["(]?[-+]?[.0-9]', line) for line in sample):
        return " "
    if least_columns == 1 and all(map(_DECIMAL_COMMA.fullmatch, data[len(data) // 2 :])):
        return "," if _is_x_and_value(data[len(data) // 2 :]) else ";"
    return ","


def _is_x_and_value(lines: list[str]) -> bool:
    """Whether lines such as `3,25` are evenly spaced x with values, rather than decimals."""
    if not all("," in line and len(line) < 100 for line in lines):
        return False
    gaps = {b - a for a, b in pairwise(int(line.partition(",")[0]) for line in lines)}
    return len(gaps) == 1 and gaps.pop() > 0


def _rows(lines: list[str], separator: str) -> Iterator[_Row]:
    for number, line in enumerate(lines, start=1):
        if _is_comment(line):
            line = line.lstrip("#% ")
        if separator == " ":
            line = " ".join(line.split())
        try:
            quoted = '"' in line
            cells = (
                next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                if quoted
                else line.split(separator)
            )
        except (csv.Error, ValueError) as error:
            raise InputError(f"line {number}: {error}; save the file as plain CSV.") from None
        cells = [cell.strip().strip("'") for cell in cells]
        if any(cells):
            yield _Row(number, cells)


def _is_comment(line: str) -> bool:
    """`#N/A` and the like are a spreadsheet's failed cells, not comments."""
    return line.lstrip().startswith(("#", "%")) and not re.match(r"\s*#[A-Z/0]+(?:[!?]|/A)", line)


def _is_numeric(row: _Row, lines: list[str]) -> bool:
    numbers = (_NUMBER.fullmatch(c) or _COMPLEX.fullmatch(c) for c in row.cells if c)
    return all(numbers) and not _is_comment(lines[row.line - 1])


def _is_damaged(row: _Row, below: _Row, lines: list[str]) -> bool:
    cells = list(filter(None, row.cells))
    return (
        len(cells) >= len(list(filter(None, below.cells)))
        and not _is_comment(lines[row.line - 1])
        and _NUMBER_LIKE.fullmatch(cells[0]) is not None
    )


def _check_decimal_marks(body: list[_Row]) -> None:
    """With both marks in use, one of them groups thousands, and `1.234` could be either."""
    commas, points = (
        next(
            (
                (row.line, c)
                for row in body
                for c in row.cells
                if mark in c and _NUMBER.fullmatch(c)
            ),
            None,
        )
        for mark in ",."
    )
    if commas and points:
        raise InputError(
            f"line {commas[0]} has a decimal comma in '{commas[1]}', but line {points[0]} a "
            f"point in '{points[1]}'. Use one decimal mark, and no thousands separators."
        )


def _number(row: _Row, index: int) -> complex:
    cell = row.cells[index] if index < len(row.cells) else ""
    plain = cell.replace(",", ".").lower().replace("d", "e")
    if _NUMBER.fullmatch(cell):
        return float(plain)
    if _COMPLEX.fullmatch(cell):
        return complex(plain.replace("i", "j").replace(" ", "").strip("()"))
    problem = f"'{cell[:40]}' is not a number" if cell else "the cell is empty"
    raise InputError(
        f"line {row.line}, column {index + 1}: {problem}. Every row under the header needs a "
        "plain number in each column, without units or thousands separators."
    )


def _no_numbers(rows: list[_Row]) -> InputError:
    seen = f"; line {rows[-1].line} reads {' '.join(rows[-1].cells)[:60]!r}" if rows else ""
    return InputError(
        f"no row holds only numbers{seen}. Give one row for each node, without units or "
        "thousands separators."
    )


def _simplest(values: Any) -> Any:
    return values if np.any(values.imag) else values.real


def _headings(preamble: list[_Row], used: list[int]) -> list[str]:
    """The last row above the data that spans its columns and is more than their units."""
    for row in reversed(preamble):
        names = [re.sub(r"[\W_]", "", _UNITS.sub("", f" {cell}")) for cell in row.cells]
        if len(names) > used[-1] and not any(names[used[-1] + 1 :]) and any(names):
            return [names[i] for i in used]
    return []
