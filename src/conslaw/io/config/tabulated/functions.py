"""A given function as a table of values: from a file, an array, or a stored config."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from conslaw.algebra.variables import AXES
from conslaw.arrays import Array
from conslaw.errors import InputError, located, unknown
from conslaw.grid.axes import Grid
from conslaw.grid.calculus import interpolant
from conslaw.grid.splines import Tabulated
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.packing import unpacked_table
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.io.config.tabulated.nodes import (
    SMOOTH,
    array_at_nodes,
    array_file,
    at_nodes,
    check_covers,
    read_degree,
    spline_through,
    warn_of_overshoot,
)
from conslaw.io.data import records, timestamps
from conslaw.io.data.arrays import Gridded, open_arrays
from conslaw.io.data.binary import arrays_named
from conslaw.io.data.tables import Table, plain_heading
from conslaw.problem.data.jumps import is_discontinuous
from conslaw.problem.model import Model
from conslaw.problem.times import RunTimes

_RECORD_KEYS = ("column", "x_column", "time_column", "time_unit", "time_origin", "missing")
_FILE_KEYS = ("file", "interpolate", "scale", "offset", *_RECORD_KEYS)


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
        degree = read_degree(entry["interpolate"])
        with entry["file"].located():
            data = _array_in_file(reader, entry, sorted(of, key="tzyx".index))
    else:
        data = Gridded(entry.array(grid.dimensions), {}, {})
    with entry.located():
        if degree or "t" in of:
            table = spline_through(data, grid, degree or SMOOTH)
            _check_extent(reader, table)
        else:
            knots = {axis.name: axis.nodes for axis in grid.axes}
            table = Tabulated.over(knots, array_at_nodes(data, grid).T)
    return _scaled(table, entry, reader) if isinstance(entry.value, Mapping) else table


def _array_in_file(reader: FunctionReader, entry: Entry, axes: Sequence[str]) -> Gridded:
    """The array that `column` names, or that has the function's name, with these axes."""
    headings = coordinate_headings(reader.model, reader.grid.dimensions)
    wanted = entry["column"].text() if entry["column"] else entry.path[-1]
    path = entry.required("file", "data.h5").file()
    with open_arrays(array_file(path)) as file:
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
        (values,) = at_nodes(None, [entry.array()], reader.grid)
        records.check_finite([values])
    return _through_nodes(values, reader.grid)


def _from_file(reader: FunctionReader, entry: Entry, of: str) -> Tabulated:
    path = entry.required("file", "data.csv").file()
    degree = read_degree(entry["interpolate"])
    if degree is None and "t" in of:
        degree = SMOOTH
    with entry["file"].located():
        if of == "xt":
            table = _surface(reader, path, entry, degree)
        else:
            table = _curve(reader, path, entry, of, degree)
    table = _scaled(table, entry, reader)
    if degree and of != "xt":
        warn_of_overshoot(table, entry)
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
        (values,) = at_nodes(record.coordinate, [record.values], reader.grid)
        records.check_finite([values])
    return _through_nodes(values * 1.0, reader.grid)


def _check_extent(reader: FunctionReader, table: Tabulated) -> None:
    if table.x is not None:
        check_covers(table.x, reader.grid)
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
    return Tabulated(x, t, np.transpose(rows), degree or SMOOTH)


_COORDINATE_KEYS = {"x": "x_column", "t": "time_column"}
_METRES_IN = {"mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": 0.3048}
_METRES_IN |= {"millimeters": 1e-3, "centimeters": 1e-2, "feet": 0.3048}


class Curve(NamedTuple):
    """Values, and the x or t of each if the file gives it."""

    coordinate: Any
    values: Any


def read_curve(
    path: Path,
    entry: Entry,
    of: str,
    headings: Mapping[str, Collection[str]],
    timing: RunTimes,
    degree: int | None,
) -> Curve:
    """The column of a file that `entry` asks for.

    Parameters
    ----------
    path, entry
        The file, and the keys that name it.
    of, headings
        Whether it is a function of "x" or of "t", and how a column of each may be headed.
    timing, degree
        The run's times, and the degree of the spline if the values will be interpolated.
    """
    for axis, keys in (("x", ["x_column"]), ("t", ["time_column", "time_unit", "time_origin"])):
        for key in keys:
            if entry[key] and axis != of:
                raise entry[key].error(f"this is a function of {of}; remove this key, or set 'of'.")
    wanted, against = (
        entry[k].text() if entry[k] else "" for k in ("column", _COORDINATE_KEYS[of])
    )
    if against and not against.isdecimal():
        headings = {**headings, of: {*headings[of], plain_heading(against)}}
    names = {*headings[of], *map(plain_heading, filter(None, (entry.path[-1], wanted)))}
    least = 2 if degree else 1
    table = records.read_columns(path, names, least_columns=least, of=of, headings=headings)
    with located(str(path)):
        if len(table.columns) == 1 and not degree:
            return Curve(None, table.columns[0])
        if against and not table.is_selection:
            along = table.find(against)
        else:
            along = records.coordinate_column(table, headings[of])
            _check_coordinate(table, along, of, headings)
        column = _value_column(table, along, entry.path[-1], wanted)
        if not against:
            _check_other_coordinates(table, along, column, of, headings[of], entry)
        _warn_of_unit(table, column, entry)
        # Dates count from the file's first, even if the value there is missing.
        coordinate = records.coordinate_values(table, along)
        if of == "t":
            coordinate = _times(table, along, coordinate, entry, timing)
        return _without_missing(coordinate, table, column, of, entry["missing"])


def in_units_of_run(times: Array, units: str, entry: Entry, timing: RunTimes) -> Array:
    """Times whose format declares their `units`, in seconds or in the config's `time_unit`."""
    unit = timestamps.unit_in(units if " since " in units else f"t {units}")
    if " since " in units and not unit:
        raise InputError(f"its times are in '{units}', which have no fixed length; use days.")
    if entry["time_origin"]:
        is_first = entry["time_origin"].word() == "first"
        times = times - (times.min() if is_first else entry["time_origin"].number())
    if not unit:
        if entry["time_unit"]:
            raise entry["time_unit"].error("the file gives no unit for its times; remove this key.")
        return times
    factor = timestamps.SECONDS_IN[unit] / _seconds_in(entry["time_unit"])
    within = np.count_nonzero((timing.start <= times) & (times <= timing.end))
    if factor != 1 and not entry["time_unit"] and within > 2 and times.max() >= timing.end:
        converted = np.count_nonzero(factor * times <= timing.end)
        if converted < within:
            entry.warn(
                f"the file's times are in {unit}, and are converted to seconds. If the run's t is "
                f"in {unit} too, add time_unit: {unit}. To silence this, add time_unit: s."
            )
    return times * factor


def _times(table: Table, index: int, times: Array, entry: Entry, timing: RunTimes) -> Array:
    """A heading is only a remark, so its unit converts nothing unless the config asks."""
    if table.units:
        return in_units_of_run(times, table.units[index], entry, timing)
    heading = table.label(index)
    unit = "s" if timestamps.are_stamps(table.cells(index)) else timestamps.unit_in(heading)
    if timestamps.SECONDS_IN.get(unit, 1) != 1 and not entry["time_unit"]:
        entry.warn(
            f"'{heading}' is read as it stands, so the run's t is in {unit}. For seconds, add "
            f"time_unit: s. To silence this, add time_unit: {unit}."
        )
        unit = ""
    return in_units_of_run(times, unit, entry, timing)


def _seconds_in(unit: Entry) -> float:
    if not unit:
        return 1.0
    if unit.word() not in timestamps.SECONDS_IN:
        raise unit.error(str(unknown("unit", unit.text(), ["ns", "ms", "s", "min", "h", "days"])))
    return timestamps.SECONDS_IN[str(unit.word())]


def _warn_of_unit(table: Table, column: int, entry: Entry) -> None:
    label = table.label(column)
    unit = table.units[column] if table.units else re.split(r"[\s_(\[]", label.strip(")]"))[-1]
    if unit in _METRES_IN and unit != label and not entry["scale"]:
        entry.warn(
            f"'{label}' is in {unit}, and is read as it stands. For metres, add scale: "
            f"{_METRES_IN[unit]:g}. To silence this, add scale: 1."
        )


def _check_coordinate(
    table: Table, index: int, of: str, headings: Mapping[str, Collection[str]]
) -> None:
    heading = table.label(index)
    if plain_heading(heading) in {*headings["x"], *headings["t"]}.difference(headings[of]):
        cure = "Add 'of: t' for a function of time" if of == "x" else "Give a record in time"
        raise InputError(f"the column '{heading}' is not {of}. {cure}.")


def _check_other_coordinates(
    table: Table, along: int, column: int, of: str, names: Collection[str], entry: Entry
) -> None:
    """A column that is taken for the coordinate by its place alone may be a counter or a label."""
    if plain_heading(table.label(along)) in names or not table.is_numeric(along):
        return
    others = [k for k in range(len(table.columns)) if k not in (along, column)]
    rival = next((k for k in others if records.is_monotonic(table, k)), None)
    if rival is None or timestamps.unit_in(table.label(along)):
        return
    taken = f"column {table.label(along)} is taken for {of}"
    cure = f"If {of} is column {table.label(rival)}, add {_COORDINATE_KEYS[of]}: {rival + 1}"
    if not records.is_monotonic(table, along):
        raise InputError(f"{taken}, but is not in order. {cure}. Otherwise sort the rows.")
    if np.all(np.diff(table.columns[along]) == 1):
        entry.warn(
            f"{taken}, but may only count the rows. {cure}. To silence this, add "
            f"{_COORDINATE_KEYS[of]}: {along + 1}."
        )


def _value_column(table: Table, coordinate: int, name: str, wanted: str) -> int:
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


def _without_missing(coordinate: Array, table: Table, column: int, of: str, key: Entry) -> Curve:
    """Rows are left out only if the config says how missing values are marked."""
    if key and key.word() != "none":
        marker = math.nan if key.word() == "nan" else key.number()
        is_present, values = records.present_values(table, column, marker)
        return Curve(coordinate[is_present], values)
    is_present, values = records.present_values(table, column, math.nan)
    if not is_present.all():
        raise InputError(
            f"value {is_present.argmin() + 1}, at {of} = {coordinate[is_present.argmin()]:.10g}, "
            "is missing. Replace it, or add missing: nan to interpolate across such rows."
        )
    if not key and (row := records.likely_fill_value(values)) is not None:
        raise InputError(
            f"{values[row]:.7g} at {of} = {coordinate[row]:.10g} looks like the mark of a missing "
            f"value. To interpolate across such rows, add missing: {values[row]:.7g}. If it is "
            "a measurement, add missing: none."
        )
    return Curve(coordinate, values)
