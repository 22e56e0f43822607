"""Columns of numbers in a text file, as spreadsheets and scripts of any country save them."""

import csv
import re
import statistics
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import compress, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from conslaw import limits
from conslaw.errors import ConslawWarning, InputError, located, unknown
from conslaw.syntax.text_files import plain_spelling, read_plain_text

_DECLARED_SEPARATOR = re.compile(r'\A"?sep=(.)"?[^\n]*', re.IGNORECASE)
#: `#N/A` and `#DIV/0!` are a spreadsheet's failed cells, not comments.
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|```)[#%\s]*")
_REAL = r"(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?{_REAL}")
_COMPLEX = re.compile(rf"\(?[-+]?(?:{_REAL} ?[-+] ?)?{_REAL}[ij]\)?")
#: A cell that stands where a number should, whether or not it is one.
_NUMBER_LIKE = re.compile(r"\W*\d\S*(?: \S+)?|[-+]?(?:nan|inf)|#\S+|n/?a|null|none", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+(?:,[0-9]+)?(?:[eE][-+]?[0-9]+)?")
#: Units in brackets, or arguments as in `u(x, 0)`.
_AFTERTHOUGHT = re.compile(
    r"\[.*|\s\(.*|\([xt0,= ]*\)$|\s/\s.*|(?<=\S)[\s_(/](?:[mck]?m|[mnpf]?s|m/s|deg|degrees|rad)\)?$"
)
#: How comments list the columns: `columns: x, u`, `1:x 2:u`, or `column 2: u` on a line of its own.
_LIST_LABEL = re.compile(r"\A[^\W\d][\w ]*[:=]")
_COLUMN_NUMBER = re.compile(r"(?<![\w.])(?:col(?:umn)?\.? *)?([0-9]+) *[:=)]", re.IGNORECASE)
_CURE = "Give one plain number in each cell, without units or thousands separators."


class Table(NamedTuple):
    """Columns of numbers, with a heading for each as the file has it, or with none at all."""

    #: A column of a text file is parsed when it is asked for, so others may hold notes.
    columns: Sequence[Any]
    headings: Sequence[str] = ()
    #: Whether the columns were picked by name from a file that has no header to heed.
    is_selection: bool = False
    #: A line above the data that holds expected names, but is no header.
    remark: str = ""
    #: Of each column, from a format that declares them.
    units: Sequence[str] = ()

    def find(self, wanted: str) -> int:
        """The index of the column with this heading, or with this number, counting from 1."""
        for spelling in (str.strip, plain_heading):
            found = [i for i, h in enumerate(self.headings) if spelling(h) == spelling(wanted)]
            if len(found) > 1:
                raise InputError(f"two columns are headed {wanted}; remove or rename one.")
            if found:
                return found[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.columns):
            return int(wanted) - 1
        problem = unknown("column", wanted, filter(None, self.headings))
        raise InputError(f"{problem} Or give its number, from 1 to {len(self.columns)}.")

    def label(self, index: int) -> str:
        """A column as a message names it, which `find` accepts."""
        return (self.headings[index] if self.headings else "") or str(index + 1)

    def cells(self, index: int) -> list[str]:
        """A column as it is written; nothing unless the file is text."""
        return self.columns.cells(index) if isinstance(self.columns, _TextColumns) else []

    def in_rows(self, index: int, is_wanted: Iterable[bool]) -> Any:
        """The numbers in some rows of a column of text."""
        assert isinstance(self.columns, _TextColumns)
        part = _TextColumns(list(compress(self.columns.body, is_wanted)), self.columns.used)
        part.marks = self.columns.marks
        return part[index]

    def is_numeric(self, index: int) -> bool:
        """Whether a column holds numbers only."""
        try:
            return len(self.columns[index]) > 0
        except InputError:
            return False

    def has_numbers(self, index: int) -> bool:
        """Whether a column is meant as numbers, though some of its cells may be bad."""
        return not isinstance(self.columns, _TextColumns) or self.columns.has_numbers(index)


class _Row(NamedTuple):
    """The cells of one line."""

    line: int
    cells: list[str]
    comment: bool


def plain_heading(heading: str) -> str:
    """A heading in lower case, without its units or punctuation.

    >>> plain_heading("Re(psi) [V/m]"), plain_heading("|ψ|²"), plain_heading("u(x, 0)")
    ('repsi', 'abspsi2', 'u')
    """
    text = _AFTERTHOUGHT.sub("", f" {heading}")
    text = re.sub(r"\|([^|]+)\|", r"abs\1", text)
    return re.sub(r"[\W_]", "", plain_spelling(text))


def read_table(path: Path, names: Collection[str], *, least_columns: int, most: int) -> Table:
    """The numbers under any title and header; empty rows and comments are skipped.

    The expected `names`, as `plain_heading` gives them, help to find the header. If
    `least_columns` is 1, lines such as `3,25` may be single numbers with a decimal comma. A file
    that is plainly too long for `most` rows is refused before it is parsed.
    """
    text = read_plain_text(path, limits.TABLE_BYTES).replace("−", "-").replace("–", "-")
    length = text.count("\n")
    if length > 4 * most + 10_000 or len(text) > 1000 * (most + 1000):
        raise InputError(
            f"{path} has {length:,} lines and {len(text):,} characters, far too many for at most "
            f"{most:,} rows of values. Check that it is the right file for this grid."
        )
    declared = _DECLARED_SEPARATOR.match(text)
    lines = _DECLARED_SEPARATOR.sub("", text).split("\n")
    with located(str(path)):
        rows = list(_rows(lines, declared[1] if declared else _separator(lines, least_columns)))
        first = _first_of_data(rows, names)
        body = [row for row in rows[first:] if not row.comment]
        filled: set[int] = set()
        for row in body:
            filled.update(i for i, cell in enumerate(row.cells) if cell)
        headings = _listed_headings(rows[:first], len(body[0].cells), names)
        headings = headings or _headings(rows[:first], body, filled, names)
        used = sorted(filled | {i for i, heading in enumerate(headings) if heading})
        columns = _TextColumns(body, used)
        if len(used) == 1:
            for doubt in _shift_doubts(rows[first:], columns[0], headed=first > 0, most=most):
                warnings.warn(f"{path}: {doubt}", ConslawWarning, stacklevel=2)
        if not headings and len(body) <= least_columns + 1 < len(used) - 1:
            return Table(list(np.transpose(list(columns))))  # The data run along the rows.
    if not headings:
        return Table(columns, remark=_remark(rows[:first], names))
    return Table(columns, [headings[i] for i in used])


def _shift_doubts(rows: list[_Row], values: Any, *, headed: bool, most: int) -> Iterator[str]:
    """A periodic endpoint may be repeated, so a lone column can gain or lose a value unseen."""
    if rows[-1].line - rows[0].line == len(rows):
        line = next(a.line + 1 for a, b in pairwise(rows) if b.line > a.line + 1)
        yield f"line {line} is empty, and was skipped. Check that no value is missing."
    extra_zero = not headed and len(values) == most and rows[0].cells == ["0"] != rows[-1].cells
    # A repeated 0 may come out as round-off, but that is far below the value next to it.
    if extra_zero and abs(values[-1]) >= abs(values[1]) * 1e-10:
        yield (
            f"the 0 on line {rows[0].line} is taken for the first value. If it is the heading "
            "that pandas gives an unnamed column, remove it."
        )


def _separator(lines: list[str], least_columns: int) -> str:
    """Judged by the later lines of data, since a title may hold anything."""
    data = [line.strip() for line in lines if re.search("[0-9]", line) and not _COMMENT.match(line)]
    later = data[len(data) // 2 :]
    sample = "\n".join(line[:200] for line in later[:100])
    sample = re.sub(r"(?<=\d) (?=\d\d?:\d\d)", "T", sample)  # A date and its time are one cell.
    for separator in ";\t|":
        if separator in sample:
            return separator
    if re.search(r'[0-9.")] +["(]?[-+]?[.0-9]', sample) and not re.search(r'",|,"|\..*,', sample):
        return " "
    if least_columns == 1 and all(map(_DECIMAL_COMMA.fullmatch, later)):
        return "," if _is_x_and_value(later) else ";"
    return ","


def _is_x_and_value(lines: list[str]) -> bool:
    """Whether lines such as `3,25` are evenly spaced x with their values, rather than decimals."""
    if not all("," in line for line in lines):
        return False
    gaps = {b - a for a, b in pairwise(float(line.partition(",")[0]) for line in lines)}
    return len(gaps) == 1 and gaps.pop() > 0


def _rows(lines: list[str], separator: str) -> Iterator[_Row]:
    for number, line in enumerate(lines, start=1):
        comment = _COMMENT.match(line)
        line = line[comment.end() :] if comment else line
        line = line.strip() if separator == " " else line
        if separator == "\t" and separator not in line:  # A header that is aligned with spaces.
            line = re.sub(" {2,}", separator, line.strip())
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except (csv.Error, ValueError) as error:
            raise InputError(f"line {number}: {error}; save the file as plain CSV.") from None
        cells = [cell.strip().strip("'") for cell in cells]
        if any(cells):
            yield _Row(number, cells, bool(comment))


def _first_of_data(rows: list[_Row], names: Collection[str]) -> int:
    """The first row with numbers, or attempts at them, where the last rows have theirs."""

    def numeric(row: _Row) -> frozenset[int]:
        # Gauges may be headed by their positions, as in `time,3.04,9.44`.
        if row.comment or plain_heading(row.cells[0]) in names:
            return frozenset()
        return frozenset(i for i, cell in enumerate(row.cells) if _NUMBER_LIKE.fullmatch(cell))

    patterns = list(filter(None, map(numeric, rows[-50:])))
    if not patterns:
        raise InputError(f"found no rows of numbers. {_CURE}")
    usual = statistics.mode(reversed(patterns))
    first = next(i for i, row in enumerate(rows) if numeric(row) >= usual)
    # A row with one bad cell is no header: to skip it would shift the data by a node.
    while first and numeric(rows[first - 1]) & usual:
        first -= 1
    return first


def _listed_headings(preamble: list[_Row], width: int, names: Collection[str]) -> list[str]:
    """The headings of comments that list or number the columns, if no line is a plain header."""

    def matches(cells: Collection[str]) -> int:
        return len(set(map(plain_heading, cells)).intersection(names))

    numbered: dict[int, str] = {}
    lists = []
    for row in preamble:
        if row.comment or len(row.cells) == 1:
            text = " ".join(row.cells)
            _, *pieces = _COLUMN_NUMBER.split(text)
            for number, heading in zip(pieces[::2], pieces[1::2], strict=True):
                numbered[int(number)] = heading.strip(" ,;")
            lists.append(_rejoined(re.findall(r"[^\s,;]+", _LIST_LABEL.sub("", text))))
    if sorted(numbered) == list(range(1, width + 1)):
        lists.append([numbered[number] for number in sorted(numbered)])
    best = max((cells for cells in lists if len(cells) == width), key=matches, default=[])
    if any(not row.comment and row.cells[1:] and matches(row.cells) for row in preamble):
        return []
    spanning = [row.cells for row in preamble if len(row.cells) == width]
    # One name may be chance, as in the title `# wave at time 0`.
    return best if matches(best) > max([1, *map(matches, spanning)]) else []


def _remark(preamble: list[_Row], names: Collection[str]) -> str:
    """The last line that holds one of `names` as a word."""
    for row in reversed(preamble):
        text = " ".join(row.cells)
        if any(plain_heading(word) in names for word in re.findall(r"\w+", text)):
            return text[:60]
    return ""


def _headings(
    preamble: list[_Row], body: list[_Row], filled: set[int], names: Collection[str]
) -> list[str]:
    """The row above the data with the most of `names`, or else the last that spans the data.

    A row under it holds units, which are added to the headings in brackets.
    """
    width, rows = len(body[0].cells), []
    for row in preamble:
        cells = _rejoined(row.cells) if len(row.cells) > width else row.cells
        is_title = len(cells) > 1 and row.comment and len(cells) != width
        is_lone_title = len(cells) == 1 <= max(filled) and row is not preamble[-1]
        if not (is_title or is_lone_title) and any(cell.strip(" -=_*") for cell in cells):
            rows.append(row._replace(cells=cells))
    spanning = [row for row in rows if len(row.cells) == width]

    def matches(row: _Row) -> int:
        return len({plain_heading(cell) for cell in row.cells}.intersection(names))

    header = max(reversed(rows), key=matches, default=None)
    if header is None or not matches(header):
        return spanning[-1].cells + [""] * (max(filled) + 1 - width) if spanning else []
    if len(header.cells) <= max(filled):
        wide = next(row for row in body if any(row.cells[len(header.cells) :]))
        raise InputError(
            f"line {wide.line} has more cells than the header on line {header.line}. With "
            "decimal commas, separate the columns by ';'; otherwise head every column."
        )
    headings = list(header.cells)
    for row in spanning:
        for index, unit in enumerate(row.cells if row.line > header.line else ()):
            if unit and headings[index]:
                headings[index] += f" [{unit.strip('[]()')}]"
    return headings


def _rejoined(cells: list[str]) -> list[str]:
    """Headings such as `phase (deg)` or `u(x,0)`, which the separator has split."""
    joined: list[str] = []
    for cell in cells:
        is_open = bool(joined) and joined[-1].count("(") > joined[-1].count(")")
        if is_open:
            joined[-1] += f",{cell}"
        elif joined and cell.startswith(("(", "[")):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


class _TextColumns(Sequence[Any]):
    """The columns under a header. All that are read must have the same decimal mark."""

    def __init__(self, body: list[_Row], used: list[int]) -> None:
        self.body, self.used = body, used
        self.parsed: dict[int, Any] = {}
        #: For each decimal mark, the first cell that has it.
        self.marks: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self.used)

    def cells(self, position: int) -> list[str]:
        index = self.used[position]
        return [row.cells[index] if index < len(row.cells) else "" for row in self.body]

    def has_numbers(self, position: int) -> bool:
        return any(_NUMBER.fullmatch(c) or _COMPLEX.fullmatch(c) for c in self.cells(position))

    def __getitem__(self, position: Any) -> Any:
        index = self.used[position]
        if index not in self.parsed:
            marks = dict(self.marks)
            values = np.array([_number(row, index, marks) for row in self.body])
            if len(marks) > 1:
                # One of the two groups thousands, and 1.234 could be either.
                raise InputError(
                    f"{marks[',']} has a decimal comma, but {marks['.']} a point. Use one decimal "
                    "mark, and no thousands separators."
                )
            self.parsed[index], self.marks = values, marks
        return self.parsed[index]


def _number(row: _Row, index: int, marks: dict[str, str]) -> complex:
    """The value of a cell, whose decimal mark is added to `marks`."""
    cell = row.cells[index] if index < len(row.cells) else ""
    place = f"line {row.line}, column {index + 1}"
    is_real = _NUMBER.fullmatch(cell)
    if not (is_real or _COMPLEX.fullmatch(cell)):
        problem = f"'{cell[:40]}' is not a number" if cell else "the cell is empty"
        raise InputError(f"{place}: {problem}. {_CURE}")
    for mark in ",.":
        if mark in cell:
            marks.setdefault(mark, f"'{cell[:40]}' ({place})")
    plain = cell.replace(",", ".").lower().replace("d", "e")
    return float(plain) if is_real else complex(re.sub("[ ()]", "", plain).replace("i", "j"))
