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
from conslaw.io.config.stored_arrays import unpacked_table
from conslaw.io.data import records
from conslaw.io.data.binary import read_surface
from conslaw.io.data.tables import Table, plain_heading
from conslaw.problem.data.given_functions import Tabulated
from conslaw.problem.data.jumps import is_discontinuous
from conslaw.problem.model import Model

_FILE_KEYS = ("file", "column", "interpolate", "scale", "offset")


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
    wanted = entry["column"].text() if entry["column"] else None
    with entry["file"].located():
        if of == "xt":
            table = _surface(path, wanted or entry.path[-1], degree)
        else:
            table = _curve(reader, path, entry.path[-1], wanted, of, degree)
    scale = entry["scale"].number(reader.model.constants) if entry["scale"] else 1.0
    offset = entry["offset"].number(reader.model.constants) if entry["offset"] else 0.0
    table = replace(table, values=scale * table.values + offset)
    if degree and of != "xt":
        resampling.warn_of_overshoot(table, entry)
    return table


def _curve(
    reader: FunctionReader, path: Path, name: str, wanted: str | None, of: str, degree: int | None
) -> Tabulated:
    """One column of a file, as a function of x or of t."""
    headings = coordinate_headings(reader.model)
    names = {*headings[of], plain_heading(name), plain_heading(wanted or name)}
    table = records.read_columns(path, names, least_columns=2 if degree else 1)
    with located(str(path)):
        if len(table.columns) == 1 and not degree:
            x, values = None, table.columns[0]
        else:
            coordinate = records.coordinate_column(table, headings[of])
            _check_coordinate(table, coordinate, of, headings)
            column = _value_column(table, coordinate, name, wanted)
            x, values = table.columns[coordinate], table.columns[column]
        if degree:
            nodes, values = records.increasing(of, x, values)
            if of == "t":
                return Tabulated(None, nodes, values, degree)
            return Tabulated(nodes, None, values, degree)
        (values,) = resampling.at_nodes(x, [values], reader.grid)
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
        raise InputError(
            f"the record runs from t = {first:.15g} to {last:.15g}, but the run from "
            f"{start:.15g} to {end:.15g}. Set {' and '.join(cures)}."
        )


def _through_nodes(values: Any, grid: Grid) -> Tabulated:
    """The spline through values at the nodes: a periodic one only if the two ends meet."""
    height = np.abs(values).max()
    if any(is_discontinuous(part, height) for part in (values.real, values.imag)):
        return Tabulated(grid.x, None, values)
    return interpolant(values, grid)


def _surface(path: Path, name: str, degree: int | None) -> Tabulated:
    x, t, values = read_surface(path, name)
    with located(str(path)):
        t, *columns = records.increasing("t", t, *values.T)
        x, *rows = records.increasing("x", x, *np.transpose(columns))
    return Tabulated(x, t, np.transpose(rows), degree or resampling.SMOOTH)


def _check_coordinate(table: Table, index: int, of: str, headings: dict[str, set[str]]) -> None:
    heading = table.label(index)
    if plain_heading(heading) in (headings["x"] | headings["t"]) - headings[of]:
        cure = "Add 'of: t' for a function of time" if of == "x" else "Give a record in time"
        raise InputError(f"the column '{heading}' is not {of}. {cure}.")


def _value_column(table: Table, coordinate: int, name: str, wanted: str | None) -> int:
    if wanted:
        if (index := table.find(wanted)) == coordinate:
            raise InputError(f"column {wanted} holds the coordinate; count the columns from 1.")
        return index
    others = records.value_columns(table, coordinate)
    named = [index for index in others if plain_heading(table.label(index)) == plain_heading(name)]
    if len(named or others) > 1:
        labels = [table.label(index) for index in others]
        raise InputError(
            f"there are {len(labels)} columns of values: {', '.join(labels[:20])}. Choose one, "
            f"as in column: {labels[0]}."
        )
    return (named or others)[0]
