"""A coefficient or a boundary value from a file, an array or a stored table, as a spline.

A function of one variable is a column of a record, and one of several is an array in a binary file.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError, located, unknown
from conslaw.grid.axes import Grid
from conslaw.grid.calculus import interpolant
from conslaw.grid.splines import Tabulated
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.packing import unpacked_table
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.io.config.tabulated import nodes
from conslaw.io.data import records, timestamps
from conslaw.io.data.arrays import Gridded
from conslaw.io.data.binary import open_arrays
from conslaw.io.data.tables import Table, plain_heading
from conslaw.problem.data.jumps import is_discontinuous
from conslaw.problem.times import RunTimes

#: The keys that concern each coordinate. The first names its column.
_KEYS_OF = {"x": ("x_column",), "t": ("time_column", "time_unit", "time_origin")}
_KEYS: tuple[str, ...] = ("file", "interpolate", "scale", "offset", "column", "missing")
_KEYS += (*_KEYS_OF["x"], *_KEYS_OF["t"])
_METRES_IN = {"mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": 0.3048}
_METRES_IN |= {"millimeters": 1e-3, "centimeters": 1e-2, "feet": 0.3048}


def read_tabulated(reader: FunctionReader, entry: Entry, of: str) -> Tabulated:
    """The spline through an array, `{file: ...}` or `{table: ...}`, which must cover the run.

    `of` has a letter for each variable of a file's or an array's values, as in "x", "t" or "xyt".
    """
    grid = Grid(tuple(axis for axis in reader.grid.axes if axis.name in of or of == "t"))
    with entry.located():
        if not entry.is_mapping:
            table = _from_array(entry, of, grid)
        elif entry["table"]:
            table = unpacked_table(entry.keys(("table",))["table"])
        else:
            table = _from_file(reader, entry.keys(_KEYS), of, grid)
        for axis in reader.grid.axes:
            if axis.name in table.knots:
                nodes.check_covers(table.knots[axis.name], axis)
        if "t" in table.knots:
            _check_covers_run(table.knots["t"], reader.timing)
    return table


def _from_array(entry: Entry, of: str, grid: Grid) -> Tabulated:
    if "t" in of:
        raise InputError(
            "an array has no times. Give a function, such as "
            "scipy.interpolate.CubicSpline(times, values), or a file."
        )
    if grid.dimensions > 1:
        return _through_nodes(Gridded(entry.array(grid.dimensions), {}, {}), grid)
    return _along(of, _through_column(None, entry.array(), grid))


def _from_file(reader: FunctionReader, entry: Entry, of: str, grid: Grid) -> Tabulated:
    file = entry.required("file", "data.csv" if len(of) == 1 else "data.h5")
    degree = nodes.read_degree(entry["interpolate"]) or (nodes.QUINTIC if "t" in of else None)
    with file.located():
        if len(of) == 1:
            table = _from_record(reader, entry, "t" if of == "t" else "x", grid, degree)
        else:
            data = _array_in_file(reader, entry, of)
            with located(str(file.file())):
                if degree:
                    table = nodes.spline_through(data, grid, degree)
                else:
                    table = _through_nodes(data, grid)
    scale = entry["scale"].number(reader.model.constants) if entry["scale"] else 1.0
    offset = entry["offset"].number(reader.model.constants) if entry["offset"] else 0.0
    table = replace(table, values=scale * table.values + offset)
    if len(of) == 1 and degree:
        nodes.warn_of_overshoot(table, entry)
    return _along(of, table) if len(of) == 1 else table


def _along(name: str, table: Tabulated) -> Tabulated:
    """A spline in one variable, as one in the variable of this name."""
    (knots,) = table.knots.values()
    return Tabulated({name: knots}, table.values, table.degree)


def _through_nodes(data: Gridded, grid: Grid) -> Tabulated:
    knots = {axis.name: axis.nodes for axis in grid.axes}
    return Tabulated(knots, nodes.array_at_nodes(data, grid).T)


def _through_column(places: Array | None, column: Any, line: Grid) -> Tabulated:
    """The spline in x through values at the nodes: a periodic one only if the two ends meet."""
    (values,) = nodes.columns_at_nodes(places, [column * 1.0], line.axes[0])
    records.check_finite([values])
    height = np.abs(values).max()
    if any(is_discontinuous(part, height) for part in (values.real, values.imag)):
        return Tabulated({"x": line.x}, values)
    return interpolant(values, line.with_axis(name="x"))


def _check_covers_run(times: Array, timing: RunTimes) -> None:
    (first, last), start, end = times[[0, -1]], timing.start, timing.end
    rounding = 1e-6 * np.diff(times).min()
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


def _array_in_file(reader: FunctionReader, entry: Entry, of: str) -> Gridded:
    """The array that `column` names, or that has the function's name, indexed [t, z, y, x]."""
    headings = nodes.coordinate_headings(reader.model, reader.grid.dimensions)
    wanted = entry["column"].text() if entry["column"] else entry.path[-1]
    with open_arrays(nodes.array_file(entry["file"].file())) as file:
        if len(file.arrays) == 1:
            (wanted,) = file.arrays
        name = wanted if wanted in file.arrays else file.named([plain_heading(wanted)])[0]
        found = file.on_axes(name, {axis: headings[axis] for axis in "tzyx" if axis in of})
        if "t" in found.coordinates:
            times, units = found.coordinates["t"], found.units["t"]
            found.coordinates["t"] = _in_units_of_run(times, units, entry, reader.timing)
    return found._replace(values=records.without_mark(found.values, _mark(entry["missing"])))


def _from_record(
    reader: FunctionReader, entry: Entry, of: str, line: Grid, degree: int | None
) -> Tabulated:
    """One column of a file, as a function of "t", or of "x", which stands for the `line`'s axis."""
    for key in _KEYS_OF["t" if of == "x" else "x"]:
        if entry[key]:
            raise entry[key].error(f"this is a function of {of}; remove this key, or set 'of'.")
    wanted, against = (entry[k].text() if entry[k] else "" for k in ("column", _KEYS_OF[of][0]))
    headings = nodes.coordinate_headings(reader.model)
    if of == "x" and (name := line.axes[0].name) != "x":
        headings["x"] = headings["x"] - {"x"} | {name}
    if against and not against.isdecimal():
        headings[of].add(plain_heading(against))
    names = {*headings[of], *map(plain_heading, filter(None, (entry.path[-1], wanted)))}
    path, least = entry["file"].file(), 2 if degree else 1
    table = records.read_columns(path, names, least_columns=least, of=of, headings=headings)
    with located(str(path)):
        if len(table.columns) == 1 and not degree:
            values = records.without_mark(table.columns[0], _mark(entry["missing"]))
            return _through_column(None, values, line)
        places, values = _Record(table, entry, of, headings).read(wanted, against, reader.timing)
        if not degree:
            return _through_column(places, values, line)
        places, values = records.increasing(of, places, values)
    return Tabulated({of: places}, values, degree)


@dataclass(frozen=True, eq=False)
class _Record:
    """A table of which `entry` asks for one column, against "x" or "t"."""

    table: Table
    entry: Entry
    of: str
    #: How a column of each of those may be headed.
    headings: Mapping[str, set[str]]

    def read(self, wanted: str, against: str, timing: RunTimes) -> tuple[Array, Any]:
        """The coordinate and the values, from any columns that the config names for them."""
        table = self.table
        along = table.find(against) if against and not table.is_selection else self._coordinate()
        column = self._value_column(along, wanted)
        if not against:
            self._check_other_coordinates(along, column)
        self._warn_of_unit(column)
        # Dates count from the file's first, even if the value there is missing.
        coordinate = records.coordinate_values(table, along)
        if self.of == "t":
            coordinate = _in_units_of_run(coordinate, self._unit_of_time(along), self.entry, timing)
        return self._without_missing(coordinate, column)

    def _coordinate(self) -> int:
        of, headings = self.of, self.headings
        index = records.coordinate_column(self.table, headings[of])
        heading = self.table.label(index)
        if plain_heading(heading) in (headings["x"] | headings["t"]) - headings[of]:
            cure = "Add 'of: t' for a function of time" if of == "x" else "Give a record in time"
            raise InputError(f"the column '{heading}' is not {of}. {cure}.")
        return index

    def _value_column(self, along: int, wanted: str) -> int:
        table, name = self.table, plain_heading(self.entry.path[-1])
        if wanted:
            if (index := table.find(wanted)) == along:
                raise InputError(f"column {wanted} holds the coordinate; count the columns from 1.")
            return index
        others = records.value_columns(table, along)
        named = [index for index in others if plain_heading(table.label(index)) == name]
        if len(named or others) > 1:
            labels = [table.label(index) for index in others]
            raise InputError(
                f"there are {len(labels)} columns of values: {', '.join(labels[:20])}. Choose one, "
                f"as in column: {labels[0]}."
            )
        return (named or others)[0]

    def _check_other_coordinates(self, along: int, column: int) -> None:
        """A column that is taken for the coordinate by its place may be a counter or a label."""
        table, of, label = self.table, self.of, self.table.label(along)
        is_named = plain_heading(label) in self.headings[of] or timestamps.unit_in(label)
        if is_named or not table.is_numeric(along) or records.dates_in(table, along):
            return
        others = [k for k in range(len(table.columns)) if k not in (along, column)]
        rival = next((k for k in others if records.is_monotonic(table, k)), None)
        if rival is None:
            return
        taken, key = f"column {label} is taken for {of}", _KEYS_OF[of][0]
        cure = f"If {of} is column {table.label(rival)}, add {key}: {rival + 1}"
        if not records.is_monotonic(table, along):
            raise InputError(f"{taken}, but is not in order. {cure}. Otherwise sort the rows.")
        if np.all(np.diff(table.columns[along]) == 1):
            self.entry.warn(
                f"{taken}, but may only count the rows. {cure}. To silence this, add "
                f"{key}: {along + 1}."
            )

    def _warn_of_unit(self, column: int) -> None:
        label, units = self.table.label(column), self.table.units
        unit = units[column] if units else re.split(r"[\s_(\[]", label.strip(")]"))[-1]
        if unit in _METRES_IN and unit != label and not self.entry["scale"]:
            self.entry.warn(
                f"'{label}' is in {unit}, and is read as it stands. For metres, add scale: "
                f"{_METRES_IN[unit]:g}. To silence this, add scale: 1."
            )

    def _unit_of_time(self, along: int) -> str:
        """A heading is only a remark, so its unit converts nothing unless the config asks."""
        table, heading = self.table, self.table.label(along)
        if table.units:
            return table.units[along]
        unit = "s" if records.dates_in(table, along) else timestamps.unit_in(heading)
        if timestamps.SECONDS_IN.get(unit, 1) != 1 and not self.entry["time_unit"]:
            self.entry.warn(
                f"'{heading}' is read as it stands, so the run's t is in {unit}. For seconds, add "
                f"time_unit: s. To silence this, add time_unit: {unit}."
            )
            return ""
        if not unit and table.cells(along) and timestamps.may_be_serial(table.columns[along]):
            self.entry.warn(
                f"column {heading} is read as plain numbers, but may hold a spreadsheet's serial "
                "dates. If it does, head it 'date'. To silence this, head it with its unit, as "
                "in 'time [s]'."
            )
        return unit

    def _without_missing(self, coordinate: Array, column: int) -> tuple[Array, Any]:
        """Rows are left out only if the config says how missing values are marked."""
        key = self.entry["missing"]
        is_present, values = records.present_values(self.table, column, _mark(key))
        if not is_present.all() and (not key or key.word() == "none"):
            row = is_present.argmin()
            raise InputError(
                f"value {row + 1}, at {self.of} = {coordinate[row]:.10g}, is missing. Replace it, "
                "or add missing: nan to interpolate across such rows."
            )
        if not key and (fill := records.likely_fill_value(values)) is not None:
            raise InputError(
                f"{values[fill]:.7g} at {self.of} = {coordinate[fill]:.10g} looks like the mark of "
                f"a missing value. To interpolate across such rows, add missing: "
                f"{values[fill]:.7g}. If it is a measurement, add missing: none."
            )
        return coordinate[is_present], values


def _mark(missing: Entry) -> float:
    """The number that stands for a missing value, which is NaN if the config names none."""
    return missing.number() if missing and missing.word() not in ("nan", "none") else math.nan


def _in_units_of_run(times: Array, units: str, entry: Entry, timing: RunTimes) -> Array:
    """Times from any `time_origin`, and from any `units` to seconds or the config's `time_unit`."""
    unit = timestamps.unit_in(units if " since " in units else f"t {units}")
    if " since " in units and not unit:
        raise InputError(f"its times are in '{units}', which have no fixed length; use days.")
    origin, wanted = entry["time_origin"], entry["time_unit"]
    if origin:
        times = times - (times.min() if origin.word() == "first" else origin.number())
    if not unit:
        if wanted:
            raise wanted.error("the file gives no unit for its times; remove this key.")
        return times
    if wanted and wanted.word() not in timestamps.SECONDS_IN:
        problem = unknown("unit", wanted.text(), ["ns", "ms", "s", "min", "h", "days"])
        raise wanted.error(str(problem))
    factor = timestamps.SECONDS_IN[unit] / timestamps.SECONDS_IN[wanted.word() or "s"]
    within = np.count_nonzero((timing.start <= times) & (times <= timing.end))
    is_usable_as_it_stands = not wanted and within > 2 and times.max() >= timing.end
    if is_usable_as_it_stands and factor != 1 and np.sum(factor * times <= timing.end) < within:
        entry.warn(
            f"the file's times are in {unit}, and are converted to seconds. If the run's t is "
            f"in {unit} too, add time_unit: {unit}. To silence this, add time_unit: s."
        )
    return times * factor
