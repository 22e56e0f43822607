"""A given function as a table of values: from a file, an array, or a stored config."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from conslaw.errors import InputError, located
from conslaw.grid.axes import Grid
from conslaw.grid.calculus import interpolant
from conslaw.io.config import resampling
from conslaw.io.config.entry import Entry
from conslaw.io.config.function_values import FunctionReader
from conslaw.io.config.record_keys import RECORD_KEYS, in_units_of_run, read_curve
from conslaw.io.config.stored_arrays import unpacked_table
from conslaw.io.data import records
from conslaw.io.data.arrays import open_arrays
from conslaw.io.data.binary import arrays_named
from conslaw.io.data.tables import plain_heading
from conslaw.problem.data.given_functions import Tabulated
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
        What the values in a file or an array depend on: "x", "t" or "xt".
    """
    if isinstance(entry.value, list | np.ndarray):
        return _from_array(reader, entry, of)
    if entry["table"]:
        table = unpacked_table(entry.keys(("table",))["table"])
    else:
        table = _from_file(reader, entry.keys(_FILE_KEYS), of)
    with entry.located():
        _check_extent(reader, table)
    return table


def coordinate_headings(model: Model) -> dict[str, set[str]]:
    """How a column of x and one of t may be headed. The author's names take precedence."""
    space, time = map(plain_heading, model.pde.variables)
    usual = {name: set(headings) for name, headings in records.COORDINATE_HEADINGS.items()}
    if space in usual["t"] or model.pde.variables.time in ("x", "z"):
        # The PDE evolves in distance, so its data are given over physical time.
        usual = {"x": usual["t"] | {"x"}, "t": usual["x"]}
    return {"x": usual["x"] - {time} | {space}, "t": usual["t"] - {space} | {time}}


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
    scale = entry["scale"].number(reader.model.constants) if entry["scale"] else 1.0
    offset = entry["offset"].number(reader.model.constants) if entry["offset"] else 0.0
    table = replace(table, values=scale * table.values + offset)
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
    headings = coordinate_headings(reader.model)
    wanted = entry["column"].text() if entry["column"] else entry.path[-1]
    with open_arrays(path) as file:
        name, *_ = (
            [wanted] if wanted in file.arrays else arrays_named(file, [plain_heading(wanted)])
        )
        found = file.on_axes(name, {axis: headings[axis] for axis in "tx"})
        if len(found.coordinates) < 2:
            raise InputError(f"the file should hold the coordinates x and t of '{name}'.")
        t = in_units_of_run(found.coordinates["t"], found.units["t"], entry, reader.timing)
        t, *columns = records.increasing("t", t, *found.values.T)
        x, *rows = records.increasing("x", found.coordinates["x"], *np.transpose(columns))
    return Tabulated(x, t, np.transpose(rows), degree or resampling.SMOOTH)
