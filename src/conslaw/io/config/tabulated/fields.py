"""Initial data given node by node: in a file, as arrays, or packed into a stored config."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from conslaw import limits
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError, located
from conslaw.grid.axes import Grid
from conslaw.grid.splines import Tabulated
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions import names
from conslaw.io.config.functions.packing import as_bytes, unpacked
from conslaw.io.config.tabulated import nodes
from conslaw.io.config.tabulated.columns import ColumnReader
from conslaw.io.data import records
from conslaw.io.data.arrays import Gridded
from conslaw.io.data.binary import open_arrays, read_first_frame
from conslaw.io.data.tables import plain_heading
from conslaw.problem.checks.plausibility import aliased_data
from conslaw.problem.data.given_functions import real_part
from conslaw.problem.model import Model

#: A file of up to this many values is packed into the stored config. A larger one is named there,
#: and the result's first frame serves if the file is gone.
_MOST_PACKED = 250_000


def read_samples(
    entry: Entry, model: Model, grid: Grid, *, is_whole: bool
) -> tuple[dict[Jet, Array], dict[str, Any] | None]:
    """The values of `{file: ...}` or `{base64: ...}`, and their settings unless they are packed.

    If not `is_whole`, other parts of the data may give the fields that a file leaves out.
    """
    fields = model.pde.fields
    if not entry.has_any("file"):
        data = unpacked(entry, (len(fields), *grid.shape[:-1], -1))
        with entry.located():
            return from_arrays(dict(zip(fields, data, strict=True)), model, grid), None
    entry = entry.keys(("file", "columns", "interpolate", "sha256"))
    path, digest = entry["file"].file(), entry["sha256"]
    if digest and entry.config.result:
        data = read_first_frame(entry.config.result, fields)
        if _digest(data) == digest.word() and data.shape[1:] == grid.shape:
            return _by_quantity(dict(zip(fields, data, strict=True)), model), dict(entry.value)
    values = _values_in_file(entry, model, grid, is_whole)
    if values.keys() != set(map(Jet, fields)):
        return values, None
    data = np.array([values[Jet(name)] for name in fields])
    if digest and digest.word() != _digest(data):
        raise digest.error(
            f"{path} no longer holds the data that this config was made with. Restore the file, "
            "or remove this key to use it as it is."
        )
    if data.size <= _MOST_PACKED or entry["columns"] or entry["interpolate"]:
        return values, None
    return values, {"file": str(path.absolute()), "sha256": _digest(data)}


def from_arrays(arrays: Mapping[str, Any], model: Model, grid: Grid) -> dict[Jet, Array]:
    """A value for each node under some names of data, as real quantities."""
    if grid.dimensions > 1:
        values = [nodes.array_at_nodes(Gridded(each, {}, {}), grid) for each in arrays.values()]
    else:
        values = nodes.columns_at_nodes(None, list(arrays.values()), grid.axes[0])
    return _by_quantity(dict(zip(arrays, values, strict=True)), model)


def _by_quantity(by_name: Mapping[str, Any], model: Model) -> dict[Jet, Array]:
    """Real or complex values at the nodes under names of data, as real quantities."""
    names.check_distinct(by_name, model)
    records.check_finite([np.ravel(values) for values in by_name.values()])
    parts, quantities = names.data_names(model), {}
    for name, values in by_name.items():
        for quantity, part in parts[name].items():
            with np.errstate(over="ignore"):
                quantities[quantity] = np.array(real_part(values, part, name), np.float64)
    return quantities


def _values_in_file(entry: Entry, model: Model, grid: Grid, is_whole: bool) -> dict[Jet, Array]:
    degree = nodes.read_degree(entry["interpolate"])
    read = _from_columns if grid.dimensions == 1 else _from_named_arrays
    with entry["file"].located():
        by_name = read(entry, model, grid, degree)
        with located(str(entry["file"].file())):
            values = _by_quantity(by_name, model)
            if is_whole:
                _check_coverage(values, model)
    return values


def _from_columns(entry: Entry, model: Model, grid: Grid, degree: int | None) -> dict[str, Any]:
    path, reader = entry["file"].file(), ColumnReader(entry, model, grid.axes[0], bool(degree))
    table = records.read_columns(
        path,
        reader.expected_headings(),
        # A complex field may come as one column, but then a comma is no decimal mark.
        least_columns=2 if degree else len(names.usual_names(model)),
        most=limits.NODES if degree else grid.points + 1,
        headings=nodes.coordinate_headings(model),
    )
    with located(str(path)):
        x, by_name = reader.assign(table)
        if degree:
            columns = _interpolated(x, list(by_name.values()), degree, grid, entry)
        else:
            columns = nodes.columns_at_nodes(x, list(by_name.values()), grid.axes[0])
    return dict(zip(by_name, columns, strict=True))


def _interpolated(x: Any, columns: list[Any], degree: int, grid: Grid, entry: Entry) -> list[Any]:
    if x is None:
        raise InputError("interpolation needs the x of each value; add a column headed x.")
    x, *columns = records.increasing("x", x, *columns)
    nodes.check_covers(x, grid.axes[0])
    splines = [Tabulated({"x": x}, column, degree) for column in columns]
    for spline in splines:
        nodes.warn_of_overshoot(spline, entry)
    # Only the values at the nodes are kept, so not even a second run can see what they miss.
    if missed := aliased_data(lambda at: np.array([s(at, 0) for s in splines]), "the file", grid):
        entry.warn(missed)
    return [spline(grid.x, 0.0) for spline in splines]


def _from_named_arrays(
    entry: Entry, model: Model, grid: Grid, degree: int | None
) -> dict[str, Any]:
    """On several axes, each field that the file holds. Of a history, the last frame."""
    wanted = {name: name for name in names.data_names(model)}
    if entry["columns"]:
        chosen = entry["columns"].keys(wanted, kind="field")
        wanted = {name: chosen[name].text() for name in chosen.value}
    path, usual = entry["file"].file(), names.as_complex(names.usual_names(model), model)
    headings = nodes.coordinate_headings(model, grid.dimensions)
    axes = {axis.name: headings[axis.name] for axis in reversed(grid.axes)}
    with open_arrays(nodes.array_file(path)) as file:
        if path.suffix.casefold() == ".npy":
            return _stacked(file.arrays[path.stem].read(...), usual, grid)
        # A name as it stands takes precedence, since `U` may be another field than `u`.
        spelt = {plain_heading(n): n for n in reversed([*file.arrays]) if n not in wanted.values()}
        spelt |= {name: name for name in file.arrays}
        found = {field: spelt[word] for field, word in wanted.items() if word in spelt}
        if not found:
            raise InputError(
                f"no array has the name of a field; it holds {file.contents()}. Say which is "
                f"which, as in columns: {{{usual[0]}: NAME}}."
            )
        most, by_name = max(limits.NODES, 2 * grid.points), {}
        for field, name in found.items():
            data = file.on_axes(name, axes, last_of=headings["t"], most=most)
            by_name[field] = nodes.array_at_nodes(data, grid, degree)
    return by_name


def _stacked(values: Any, fields: list[str], grid: Grid) -> dict[str, Any]:
    stack = values[None] if values.ndim == grid.dimensions else values
    if stack.ndim != grid.dimensions + 1 or len(stack) != len(fields):
        raise InputError(
            f"the array has shape {values.shape}; expected {(len(fields), *grid.shape)}, which "
            f"holds {' and '.join(fields)} in turn."
        )
    return {
        name: nodes.array_at_nodes(Gridded(field * 1.0, {}, {}), grid)
        for name, field in zip(fields, stack, strict=True)
    }


def _check_coverage(values: Mapping[Jet, Array], model: Model) -> None:
    try:
        names.check_coverage(values, model)
    except InputError as error:
        raise InputError(
            f"{error} Name a file's columns in its header or under 'columns'. To give the rest by "
            f"formulas, list both: [{{file: ...}}, {{{names.usual_names(model)[-1]}: 0}}]."
        ) from None


def _digest(data: Array) -> str:
    return hashlib.sha256(as_bytes(data)).hexdigest()
