"""A given function as a table of values: from a file, an array, or a stored config."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from conslaw.algebra.variables import AXES
from conslaw.errors import InputError, located
from conslaw.grid.axes import Grid
from conslaw.grid.calculus import interpolant
from conslaw.grid.splines import Tabulated
from conslaw.io.config import gridded, resampling
from conslaw.io.config.entry import Entry
from conslaw.io.config.function_values import FunctionReader
from conslaw.io.config.record_keys import RECORD_KEYS, in_units_of_run, read_curve
from conslaw.io.config.stored_arrays import unpacked_table
from conslaw.io.data import records
from conslaw.io.data.arrays import Gridded, open_arrays
from conslaw.io.data.binary import arrays_named
from conslaw.io.data.tables import plain_heading
from conslaw.problem.data.jumps import is_discontinuous
from conslaw.problem.model import Model

_FILE_KEYS = ("file", "interpolate", "scale", "offset", *RECORD_KEYS)


def read_tabulated(reader: FunctionReader, entry: Entry, of: str) -> Tabulated:
    """The spline through an entry's values, which must cover the grid and the run.

    Parameters
    ----------
    reader
        The PDE, the grid and the times.
    entry
        An array, `{file: ...}` or `{table: ...}`.
    of
        What the values in a file or an array depend on: letters, as in "x", "t" or "xyt".
    """
    if reader.grid.dimensions > 1 and of != "t" and not _is_stored(entry):
        return _over_axes(reader, entry, of)
    if isinstance(entry.value, list | np.ndarray):
        return _from_array(reader, entry, of)
    if entry["table"]:
        table = unpacked_table(entry.keys(("table",))["table"])
    else:
        table = _from_file(reader, entry.keys(_FILE_KEYS), of)
    with entry.located():
        _check_extent(reader, table)
    return table


def coordinate_headings(model: Model, dimensions: int = 1) -> dict[str, set[str]]:
    """What the values along each axis, and of t, may be called. The author's names come first."""
    space, time = map(plain_heading, model.pde.variables)
    usual = {name: set(headings) for name, headings in records.COORDINATE_HEADINGS.items()}
    if space in usual["t"] or model.pde.variables.time in ("x", "z"):
        # The PDE evolves in distance, so its data are given over physical time.
        usual = {"x": usual["t"] | {"x"}, "t": usual["x"]}
    headings = {"x": usual["x"] - {time} | {space}, "t": usual["t"] - {space} | {time}}
    across = {axis: {axis} for axis in AXES[1:dimensions]}
    return {name: words - across.keys() for name, words in headings.items()} | across


def _is_stored(entry: Entry) -> bool:
    return isinstance(entry.value, Mapping) and bool(entry["table"])


def _over_axes(reader: FunctionReader, entry: Entry, of: str) -> Tabulated:
    """A function of some of a grid's several axes, and maybe of t."""
    grid = Grid(tuple(axis for axis in reader.grid.axes if axis.name in of))
    if len(of) == 1:
        table = read_tabulated(replace(reader, grid=grid.with_axis(name="x")), entry, "x")
        return Tabulated.over({of: table.knots["x"]}, table.values, table.degree)
    degree = None
    if isinstance(entry.value, Mapping):
        entry = entry.keys(_FILE_KEYS)
        degree = resampling.read_degree(entry["interpolate"])
        with entry["file"].located():
            data = _array_in_file(reader, entry, sorted(of, key="tzyx".index))
    else:
        data = Gridded(entry.array(grid.dimensions), {}, {})
    with entry.located():
        if degree or "t" in of:
            table = gridded.spline_through(data, grid, degree or resampling.SMOOTH)
            _check_extent(reader, table)
        else:
            knots = {axis.name: axis.nodes for axis in grid.axes}
            table = Tabulated.over(knots, gridded.at_nodes(data, grid).T)
    return _scaled(table, entry, reader) if isinstance(entry.value, Mapping) else table


def _array_in_file(reader: FunctionReader, entry: Entry, axes: Sequence[str]) -> Gridded:
    """The array that `column` names, or that has the function's name, with these axes."""
    headings = coordinate_headings(reader.model, reader.grid.dimensions)
    wanted = entry["column"].text() if entry["column"] else entry.path[-1]
    path = entry.required("file", "data.h5").file()
    with open_arrays(gridded.array_file(path)) as file:
        if len(file.arrays) == 1:
            (wanted,) = file.arrays
        name = wanted if wanted in file.arrays else arrays_named(file, [plain_heading(wanted)])[0]
        found = file.on_axes(name, {axis: headings[axis] for axis in axes})
        if "t" in found.coordinates:
            times, units = found.coordinates["t"], found.units["t"]
            found.coordinates["t"] = in_units_of_run(times, units, entry, reader.timing)
    return found


def _scaled(table: Tabulated, entry: Entry, reader: FunctionReader) -> Tabulated:
    scale = entry["scale"].number(reader.model.constants) if entry["scale"] else 1.0
    offset = entry["offset"].number(reader.model.constants) if entry["offset"] else 0.0
    return replace(table, values=scale * table.values + offset)


def _from_array(reader: FunctionReader, entry: Entry, of: str) -> Tabulated:
    if of != "x":
        raise entry.error(
            "an array has no times. Give a function, such as "
            "scipy.interpolate.CubicSpline(times, values), or a file."
        )
    with entry.located():
        (values,) = resampling.at_nodes(None, [entry.array()], reader.grid)
        records.check_finite([values])
    return _through_nodes(values, reader.grid)


def _from_file(reader: FunctionReader, entry: Entry, of: str) -> Tabulated:
    path = entry.required("file", "data.csv").file()
    degree = resampling.read_degree(entry["interpolate"])
    if degree is None and "t" in of:
        degree = resampling.SMOOTH
    with entry["file"].located():
        if of == "xt":
            table = _surface(reader, path, entry, degree)
        else:
            table = _curve(reader, path, entry, of, degree)
    table = _scaled(table, entry, reader)
    if degree and of != "xt":
        resampling.warn_of_overshoot(table, entry)
    return table


def _curve(
    reader: FunctionReader, path: Path, entry: Entry, of: str, degree: int | None
) -> Tabulated:
    """One column of a file, as a function of x or of t."""
    record = read_curve(path, entry, of, coordinate_headings(reader.model), reader.timing, degree)
    with located(str(path)):
        if degree:
            nodes, values = records.increasing(of, *record)
            if of == "t":
                return Tabulated(None, nodes, values, degree)
            return Tabulated(nodes, None, values, degree)
        (values,) = resampling.at_nodes(record.coordinate, [record.values], reader.grid)
        records.check_finite([values])
    return _through_nodes(values * 1.0, reader.grid)


def _check_extent(reader: FunctionReader, table: Tabulated) -> None:
    if table.x is not None:
        resampling.check_covers(table.x, reader.grid)
    if table.t is None:
        return
    (first, last), start, end = table.t[[0, -1]], reader.timing.start, reader.timing.end
    rounding = 1e-6 * np.diff(table.t).min()
    cures = []
    if not first - rounding <= start < last:
        cures.append(f"time.start to {first:.15g}")
    if not first < end <= last + rounding:
        cures.append(f"time.end to at most {last:.15g}")
    if cures:
        shift = ""
        if first > end:
            shift = " Or count the record's times from its first, with time_origin: first."
        raise InputError(
            f"the record runs from t = {first:.15g} to {last:.15g}, but the run from "
            f"{start:.15g} to {end:.15g}. Set {' and '.join(cures)}.{shift}"
        )


def _through_nodes(values: Any, grid: Grid) -> Tabulated:
    """The spline through values at the nodes: a periodic one only if the two ends meet."""
    height = np.abs(values).max()
    if any(is_discontinuous(part, height) for part in (values.real, values.imag)):
        return Tabulated(grid.x, None, values)
    return interpolant(values, grid)


def _surface(reader: FunctionReader, path: Path, entry: Entry, degree: int | None) -> Tabulated:
    found = _array_in_file(reader, entry, "tx")
    with located(str(path)):
        if len(found.coordinates) < 2:
            raise InputError("the file should hold the coordinates x and t of its values.")
        t = found.coordinates["t"]
        t, *columns = records.increasing("t", t, *found.values.T)
        x, *rows = records.increasing("x", found.coordinates["x"], *np.transpose(columns))
    return Tabulated(x, t, np.transpose(rows), degree or resampling.SMOOTH)
