"""Columns of values against one coordinate, such as gauges' records against time."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from conslaw import limits
from conslaw.arrays import Array
from conslaw.errors import InputError, located
from conslaw.io.data import timestamps
from conslaw.io.data.binary import ARRAY_SUFFIXES, open_arrays, open_npy
from conslaw.io.data.tables import Table, plain_heading, read_table
from conslaw.syntax.text_files import opening

#: How a column of each coordinate may be headed, as `plain_heading` gives it.
COORDINATE_HEADINGS = {
    "x": ("x", "position", "pos", "distance", "coordinate"),
    "t": ("t", "time", "times", "seconds"),
}
#: What loggers and archives write where they have no measurement: 999, -99.99, 1e30, -32768.
_FILL_VALUE = re.compile(r"9{2,}(\.9+)?|3276[78]|65535|.*e\+[2-9]\d+")
#: Such a value is taken for missing if it is this many times the others' range away from them.
_FILL_DISTANCE = 5
_GAP = re.compile(r"|[-+]?nan|n/?a|#n/a|null|none|-+|mm", re.IGNORECASE)
#: More columns than this are no list of fields.
_MOST_COLUMNS = 16


class MeasuredRecords(NamedTuple):
    """Columns of values at increasing times, and their headings as the file has them."""

    times: Array
    columns: list[Array]
    #: A column without a heading goes by its number in the file.
    headings: list[str]


def read_columns(
    path: Path,
    names: Collection[str],
    *,
    least_columns: int,
    most: int = limits.NODES,
    of: str = "x",
    headings: Mapping[str, Collection[str]] = COORDINATE_HEADINGS,
) -> Table:
    """The columns of a file of any format. See `read_table` and `ArrayFile.as_table`."""
    suffix = path.suffix.casefold()
    if suffix == ".npy":
        return _npy_columns(path)
    if suffix in ARRAY_SUFFIXES:
        with open_arrays(path) as file:
            return file.as_table(names, of, headings)
    if suffix in (".xlsx", ".xls", ".ods", ".npz", ".mat"):
        raise InputError(f"cannot read {path}; save the data as .csv, .npy, .h5 or .nc.")
    return read_table(path, names, least_columns=least_columns, most=most)


def _npy_columns(path: Path) -> Table:
    """A vector, or a matrix whose longer axis runs along the nodes."""
    with opening(path):
        array = open_npy(path)
    if array.dtype.kind not in "iufc" or array.ndim not in (1, 2):
        raise InputError(
            f"{path} holds {array.dtype} of shape {array.shape}; expected numbers of shape "
            "(nodes,), (fields, nodes) or (nodes, fields)."
        )
    matrix = np.atleast_2d(array)
    matrix = matrix if matrix.shape[0] <= matrix.shape[1] else matrix.T
    if len(matrix) > _MOST_COLUMNS:
        raise InputError(f"{path} has shape {array.shape}; save one row for each field.")
    return Table(list(matrix))


def read_record(path: Path) -> MeasuredRecords:
    """All the columns of numbers in a file, against its column of times. Dates give seconds.

    >>> _ = Path("gauge.csv").write_text("level;time\\n0,8;10\\n0,9;11\\n")
    >>> read_record(Path("gauge.csv"))
    MeasuredRecords(times=array([10., 11.]), columns=[array([0.8, 0.9])], headings=['level'])
    """
    table = read_columns(path, COORDINATE_HEADINGS["t"], least_columns=2, of="t")
    with located(str(path)):
        time = coordinate_column(table, COORDINATE_HEADINGS["t"])
        others = value_columns(table, time)
        values = [table.columns[index] for index in others]
        times, *columns = increasing("t", coordinate_values(table, time), *values)
    return MeasuredRecords(times, columns, [table.label(index) for index in others])


def coordinate_column(table: Table, names: Collection[str]) -> int:
    """The column headed by one of `names`, or else the first that can be a coordinate.

    If `names` are those of time, dates and increasing values in a unit of time come before that.
    """
    indices = range(len(table.columns))
    for index, heading in enumerate(table.headings):
        if plain_heading(heading) in names:
            return index
    for index in indices if "time" in names else ():
        is_timed = timestamps.unit_in(table.label(index)) and is_monotonic(table, index)
        if is_timed or dates_in(table, index):
            return index
    for index in indices[:-2]:
        is_constant = table.is_numeric(index) and np.ptp(table.columns[index]) == 0
        if not (is_constant or is_row_index(table, index)):
            return index
    return max(0, len(indices) - 2)


def coordinate_values(table: Table, index: int) -> Any:
    """A column of numbers, or the seconds from the earliest of a column of dates."""
    if not (dates := dates_in(table, index)):
        return table.columns[index]
    return timestamps.elapsed_seconds(dates, [dates_in(table, k) for k in _beside(table, index)])


def dates_in(table: Table, index: int) -> list[str]:
    """The dates or times of day in a column, as text; or nothing, if it has none.

    A spreadsheet's serial numbers are dates only under a heading that says so. Fractions beside
    such a column of whole days are the times of those days.
    """
    if timestamps.are_stamps(cells := table.cells(index)):
        return cells
    if _is_serial(table, index):
        return timestamps.from_serial(table.columns[index])
    for other in _beside(table, index):
        if _is_serial(table, other) and table.is_numeric(index):
            days, fractions = table.columns[other], table.columns[index]
            is_time = plain_heading(table.label(index)) in ("time", "clock")
            if is_time and not np.any(days % 1) and np.all((fractions >= 0) & (fractions < 1)):
                return timestamps.from_serial(days + fractions)
    return []


def _is_serial(table: Table, index: int) -> bool:
    is_dated = timestamps.names_a_date(table.label(index)) and table.is_numeric(index)
    return is_dated and timestamps.may_be_serial(table.columns[index])


def _beside(table: Table, index: int) -> list[int]:
    return [k for k in (index - 1, index + 1) if 0 <= k < len(table.columns)]


def is_monotonic(table: Table, index: int) -> bool:
    """Whether a column's numbers only increase, or only decrease."""
    if not table.is_numeric(index) or np.iscomplexobj(table.columns[index]):
        return False
    steps = np.diff(table.columns[index])
    return bool(np.all(steps > 0) or np.all(steps < 0))


def present_values(table: Table, index: int, mark: float) -> tuple[Any, Any]:
    """Which rows of a column are not empty, NaN or the `mark`, and the values in those."""
    cells = table.cells(index)
    is_present = np.array([not _GAP.fullmatch(cell) for cell in cells], bool)
    if cells:
        values = table.in_rows(index, is_present)
    else:
        values = np.asarray(table.columns[index])
        is_present = np.ones(len(values), bool)
    is_value = ~np.isnan(without_mark(values, mark))
    is_present[is_present] = is_value
    return is_present, values[is_value]


def without_mark(values: Any, mark: float) -> Any:
    """With NaN for each value that is the mark of a missing one."""
    return np.where(np.isclose(values, mark, rtol=1e-6, atol=0), np.nan, values)


def likely_fill_value(values: Any) -> int | None:
    """The row of the first value that looks like a mark for a missing measurement.

    >>> likely_fill_value(np.array([0.2, 0.4, -999, 0.3]))
    2
    """
    if np.iscomplexobj(values):
        return None
    is_marked = np.zeros(len(values), bool)
    for extreme in (values.min(), values.max()):
        if _FILL_VALUE.fullmatch(f"{abs(extreme):.7g}"):
            is_marked |= values == extreme
    others = values[~is_marked]
    if len(others) <= len(values) / 2:
        return None
    is_far = np.abs(values - others.mean()) > _FILL_DISTANCE * np.ptp(others)
    return int(np.argmax(is_marked & is_far)) if np.any(is_marked & is_far) else None


def value_columns(table: Table, coordinate: int) -> list[int]:
    """The other columns of numbers. A column with no number in it is taken for notes."""
    others = [index for index in range(len(table.columns)) if index != coordinate]
    others = [
        index for index in others if not (is_row_index(table, index) or _is_serial(table, index))
    ]
    if not others:
        raise InputError("found one column; give a column of coordinates and one of values.")
    return [index for index in others if table.has_numbers(index)] or others


def is_row_index(table: Table, index: int) -> bool:
    """Whether a column only counts the rows, and lacks the heading that the others have."""
    if not table.headings or plain_heading(table.headings[index]) not in ("", "index", "row"):
        return False
    return table.is_numeric(index) and bool(np.all(np.diff(table.columns[index]) == 1))


def increasing(name: str, coordinate: Any, *columns: Any) -> list[Any]:
    """The coordinate and the columns, checked to be finite and reversed if they run backwards."""
    if any(len(column) != len(coordinate) for column in columns):
        raise InputError(f"the columns differ in length; give one value for each {name}.")
    if len(coordinate) < 2 or np.iscomplexobj(coordinate):
        raise InputError(f"expected values at two or more real {name}; give a row for each.")
    arrays = [np.asarray(column) * 1.0 for column in (coordinate, *columns)]
    check_finite(arrays)
    direction = 1 if arrays[0][-1] >= arrays[0][0] else -1
    disordered = np.flatnonzero(direction * np.diff(arrays[0]) <= 0)
    if disordered.size:
        row = disordered[0]
        raise InputError(
            f"{name} is {arrays[0][row]:.10g} at value {row + 1} and {arrays[0][row + 1]:.10g} at "
            f"the next. Sort the rows by {name}, and remove any that are repeated."
        )
    return [array[::direction] for array in arrays]


def check_finite(columns: Any) -> None:
    """Refuse columns of equal length that hold an infinity or a NaN."""
    is_finite = np.isfinite(columns).all(axis=0)
    if not is_finite.all():
        row = is_finite.argmin() + 1
        raise InputError(
            f"value {row} of the data is not a finite number, or is marked as missing; replace it."
        )
