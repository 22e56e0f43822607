"""Sparse Gaussian elimination over the rationals.

The systems of a search have thousands of columns and a few entries in each row, which is where
FLINT's dense matrices are slow.
"""

from collections.abc import Iterable

from flint import fmpq

from conslaw.derive.deadline import Deadline

#: The entries that are not zero, by column.
Row = dict[int, fmpq]


def echelon(rows: Iterable[Row], deadline: Deadline) -> dict[int, Row]:
    """The reduced echelon form, by pivot. A row's pivot is its highest column, and is 1."""
    pivots: dict[int, Row] = {}
    for row in map(dict, sorted(rows, key=len)):
        deadline.check()
        while row and (lead := max(row)) in pivots:
            _subtract(row, row[lead], pivots[lead])
        if row:
            pivots[lead] = {column: value / row[lead] for column, value in row.items()}
    for lead, row in sorted(pivots.items()):
        deadline.check()
        for column in [column for column in row if column != lead and column in pivots]:
            _subtract(row, row[column], pivots[column])
    return pivots


def _subtract(row: Row, factor: fmpq, other: Row) -> None:
    for column, value in other.items():
        if difference := row.get(column, 0) - factor * value:
            row[column] = difference
        else:
            del row[column]
