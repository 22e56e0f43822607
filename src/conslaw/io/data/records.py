"""Columns of values against one coordinate, such as gauges' records against time."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from conslaw import limits
from conslaw.arrays import Array
from conslaw.errors import InputError, located
from conslaw.io.data.binary import read_hdf5, read_npy
from conslaw.io.data.tables import Table, plain_heading, read_table

#: How a column of each coordinate may be headed, as `plain_heading` gives it.
COORDINATE_HEADINGS = {
    "x": ("x", "position", "pos", "distance", "coordinate"),
    "t": ("t", "time", "times", "seconds"),
}


class MeasuredRecords(NamedTuple):
    """Columns of values at increasing times, and their headings as the file has them."""

    times: Array
    columns: list[Array]
    #: A column without a heading goes by its number in the file.
    headings: list[str]


def read_columns(
    path: Path, names: Collection[str], *, least_columns: int, most: int = limits.NODES
) -> Table:
    """The columns of a text, NumPy or HDF5 file; the parameters are those of `read_table`."""
    match path.suffix.casefold():
        case ".npy":
            return read_npy(path)
        case ".h5" | ".hdf5" | ".nc":
            return read_hdf5(path, names, most=most)
        case ".xlsx" | ".xls" | ".ods" | ".npz" | ".mat":
            raise InputError(f"cannot read {path}; save the data as .csv, .npy or .h5.")
    return read_table(path, names, least_columns=least_columns, most=most)


def read_record(path: Path) -> MeasuredRecords:
    """All the columns of numbers in a file, against its column of times.

    Parameters
    ----------
    path
        A text or .npy file. The times are the column headed `t` or `time`, or else the first.

    Examples
    --------
    >>> _ = Path("gauge.csv").write_text("level;time\\n0,8;10\\n0,9;11\\n")
    >>> read_record(Path("gauge.csv"))
    MeasuredRecords(times=array([10., 11.]), columns=[array([0.8, 0.9])], headings=['level'])
    """
    table = read_columns(path, COORDINATE_HEADINGS["t"], least_columns=2)
    with located(str(path)):
        time = coordinate_column(table, COORDINATE_HEADINGS["t"])
        others = value_columns(table, time)
        times, *columns = increasing("t", *(table.columns[index] for index in (time, *others)))
    return MeasuredRecords(times, columns, [table.label(index) for index in others])


def coordinate_column(table: Table, names: Collection[str]) -> int:
    """The column headed by one of `names`, or else the first that is not an unheaded index."""
    for index, heading in enumerate(table.headings):
        if plain_heading(heading) in names:
            return index
    return 1 if len(table.columns) > 2 and is_row_index(table, 0) else 0


def value_columns(table: Table, coordinate: int | None) -> list[int]:
    """The other columns of numbers. A column with no number in it is taken for notes."""
    others = [index for index in range(len(table.columns)) if index != coordinate]
    others = [index for index in others if not is_row_index(table, index)]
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
        raise InputError(f"value {row} of the data is not a finite number; replace it.")
