"""Initial data given node by node: in a file, as arrays, or packed into a stored config."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from conslaw import limits
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError, located
from conslaw.grid.axes import Grid
from conslaw.grid.splines import Tabulated
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.names import (
    as_complex,
    check_coverage,
    check_distinct,
    data_names,
    usual_names,
)
from conslaw.io.config.functions.packing import as_bytes, unpacked
from conslaw.io.config.tabulated.columns import Assignment, ColumnReader
from conslaw.io.config.tabulated.functions import coordinate_headings
from conslaw.io.config.tabulated.nodes import (
    array_at_nodes,
    at_nodes,
    check_covers,
    fields_in_file,
    read_degree,
    warn_of_overshoot,
)
from conslaw.io.data import records
from conslaw.io.data.arrays import Gridded
from conslaw.io.data.binary import read_first_frame
from conslaw.problem.checks.plausibility import aliased_data
from conslaw.problem.data.given_functions import real_part
from conslaw.problem.model import Model

#: A file of up to this many values is packed into the stored config. A larger one is named there,
#: and the result's first frame serves if the file is gone.
_MOST_PACKED = 250_000


class Samples(NamedTuple):
    """Values at the nodes, by quantity."""

    values: dict[Jet, Array]
    #: What gives them again; None if they are to be packed, with the fields that follow from them.
    settings: dict[str, Any] | None = None


def read_samples(entry: Entry, model: Model, grid: Grid, *, is_whole: bool) -> Samples:
    """`{file: ...}`, or `{base64: ...}`, which holds every field.

    Parameters
    ----------
    entry, model, grid
        The data, the PDE that they are for, and the nodes.
    is_whole
        False if other parts of the data may give the fields that a file leaves out.
    """
    if entry.has_any("file"):
        return _read_file(entry, model, grid, is_whole)
    data = unpacked(entry, (len(model.pde.fields), *grid.shape[:-1], -1))
    with entry.located():
        return Samples(from_arrays(dict(zip(model.pde.fields, data, strict=True)), model, grid))


def from_arrays(arrays: Mapping[str, Any], model: Model, grid: Grid) -> dict[Jet, Array]:
    """A value for each node under some names of data, as real quantities."""
    if grid.dimensions > 1:
        columns = [array_at_nodes(Gridded(values, {}, {}), grid) for values in arrays.values()]
    else:
        columns = at_nodes(None, list(arrays.values()), grid)
    return _by_quantity(dict(zip(arrays, columns, strict=True)), model)


def _read_file(entry: Entry, model: Model, grid: Grid, is_whole: bool) -> Samples:
    entry = entry.keys(("file", "columns", "interpolate", "sha256"))
    if entry["sha256"] and entry.config.result:
        first_frame = read_first_frame(entry.config.result, model.pde.fields)
        if _digest(first_frame) == entry["sha256"].word() and first_frame.shape[1:] == grid.shape:
            fields = dict(zip(model.pde.fields, first_frame, strict=True))
            return Samples(_by_quantity(fields, model), dict(entry.value))
    path = entry["file"].file()
    values = _values_in_file(path, entry, model, grid, is_whole)
    if values.keys() != set(map(Jet, model.pde.fields)):
        return Samples(values)
    data = np.array([values[Jet(name)] for name in model.pde.fields])
    if entry["sha256"] and entry["sha256"].word() != _digest(data):
        raise entry["sha256"].error(
            f"{path} no longer holds the data that this config was made with. Restore the file, "
            "or remove this key to use it as it is."
        )
    if data.size <= _MOST_PACKED or entry["columns"] or entry["interpolate"]:
        return Samples(values)
    return Samples(values, {"file": str(path.absolute()), "sha256": _digest(data)})


def _by_quantity(columns: Mapping[str, Any], model: Model) -> dict[Jet, Array]:
    """Real or complex values at the nodes under names of data, as real quantities."""
    check_distinct(columns, model)
    records.check_finite([np.ravel(column) for column in columns.values()])
    names, values = data_names(model), {}
    for name, column in columns.items():
        for quantity, part in names[name].items():
            with np.errstate(over="ignore"):
                values[quantity] = np.array(real_part(column, part, name), np.float64)
    return values


def _values_in_file(
    path: Path, entry: Entry, model: Model, grid: Grid, is_whole: bool
) -> dict[Jet, Array]:
    degree = read_degree(entry["interpolate"])
    if grid.dimensions > 1:
        return _arrays_in_file(path, entry, model, grid, is_whole)
    if degree is None:
        entry = replace(entry, value={**entry.value, "interpolate": None})
    reader = ColumnReader(entry, model, grid)
    # A complex field may come as one column, but then a comma between numbers is no decimal mark.
    least = 2 if degree else len(usual_names(model))
    with entry["file"].located():
        table = records.read_columns(
            path,
            reader.expected_headings(),
            least_columns=least,
            most=limits.NODES if degree else grid.points + 1,
            headings=coordinate_headings(model),
        )
        with located(str(path)):
            found = reader.assign(table)
            if degree:
                columns = _interpolated_columns(found, degree, grid, entry)
            else:
                columns = at_nodes(found.x, list(found.values.values()), grid)
            values = _by_quantity(dict(zip(found.values, columns, strict=True)), model)
            if is_whole:
                _check_coverage(values, model)
    return values


def _arrays_in_file(
    path: Path, entry: Entry, model: Model, grid: Grid, is_whole: bool
) -> dict[Jet, Array]:
    """`_values_in_file` for a grid with several axes."""
    degree, columns = read_degree(entry["interpolate"]), entry["columns"]
    wanted = {name: name for name in data_names(model)}
    if columns:
        columns = columns.keys(wanted, kind="field")
        wanted = {name: columns[name].text() for name in columns.value}
    usual = as_complex(usual_names(model), model)
    with entry["file"].located():
        headings = coordinate_headings(model, grid.dimensions)
        found = fields_in_file(path, wanted, usual, grid, headings, degree)
        values = _by_quantity(found, model)
        if is_whole:
            _check_coverage(values, model)
    return values


def _check_coverage(values: Mapping[Jet, Array], model: Model) -> None:
    try:
        check_coverage(values, model)
    except InputError as error:
        raise InputError(
            f"{error} Name a file's columns in its header or under 'columns'. To give the rest by "
            f"formulas, list both: [{{file: ...}}, {{{usual_names(model)[-1]}: 0}}]."
        ) from None


def _interpolated_columns(found: Assignment, degree: int, grid: Grid, entry: Entry) -> list[Any]:
    if found.x is None:
        raise InputError("interpolation needs the x of each value; add a column headed x.")
    x, *columns = records.increasing("x", found.x, *found.values.values())
    check_covers(x, grid)
    splines = [Tabulated(x, None, column, degree) for column in columns]
    for spline in splines:
        warn_of_overshoot(spline, entry)
    # Only the values at the nodes are kept, so not even a second run can see what they miss.
    if missed := aliased_data(lambda at: np.array([s(at, 0) for s in splines]), "the file", grid):
        entry.warn(missed)
    return [spline(grid.x, 0.0) for spline in splines]


def _digest(data: Array) -> str:
    return hashlib.sha256(as_bytes(data)).hexdigest()
