"""Values from a file or an array against the nodes of a grid: at them, or interpolated to them.

An array over several axes is indexed [z, y, x], as a result's frames are. A file's own names for
its dimensions overrule that order.
"""

from pathlib import Path
from typing import Any

import numpy as np

from conslaw.algebra.variables import AXES
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Axis, Grid
from conslaw.grid.splines import Tabulated
from conslaw.io.config.entry import Entry
from conslaw.io.data import records
from conslaw.io.data.arrays import Gridded
from conslaw.io.data.binary import ARRAY_SUFFIXES
from conslaw.io.data.tables import plain_heading
from conslaw.problem.model import Model

#: How far a file's x may be from its node, in spacings: spreadsheets save what they display.
_NODE_SLACK = 0.2
#: How far a repeated endpoint may be from the first value, as a fraction of the data's height.
_REPEAT_SLACK = 1e-3
#: A spline that leaves the straight lines between the values by this much of their range.
_OVERSHOOT = 0.05
_DEGREES = {"linear": 1, "cubic": 3}
QUINTIC = 5


def read_degree(entry: Entry) -> int | None:
    """The degree of the spline that `interpolate` asks for, or None if it asks for none."""
    try:
        return _DEGREES.get(entry.word() or "") or (QUINTIC if entry.flag() else None)
    except InputError:
        raise entry.error("expected true, false, linear or cubic.") from None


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


def array_file(path: Path) -> Path:
    """`path`, provided that it is of a kind which can hold an array of several dimensions."""
    if path.suffix.casefold() not in ARRAY_SUFFIXES:
        raise InputError(
            f"{path} is a table of columns, but these data have several axes. Save them as .npy, "
            "HDF5 or NetCDF."
        )
    return path


def columns_at_nodes(x: Array | None, columns: list[Any], axis: Axis) -> list[Any]:
    """Columns with a value for each node, less any repeated end of a periodic axis."""
    for column in columns if x is None else [x, *columns]:
        if not _has_length(len(column), axis):
            raise _wrong_length(len(column), axis, can_interpolate=x is not None)
        if len(column) != len(columns[0]):
            raise InputError("the columns differ in length; give one value of each for every node.")
    data = np.array(columns)
    if x is not None:
        _check_nodes(np.real(x), axis)
    elif np.any(np.abs(data[:, axis.points :] - data[:, :1]) > _REPEAT_SLACK * np.abs(data).max()):
        raise _wrong_length(data.shape[1], axis, can_interpolate=False)
    return [np.asarray(column[: axis.points]) for column in columns]


def array_at_nodes(data: Gridded, grid: Grid, degree: int | None = None) -> Any:
    """The values at the nodes: interpolated if there is a `degree`, or checked to be there."""
    values = np.asarray(data.values)
    if values.ndim != grid.dimensions:
        raise _wrong_shape(values, grid)
    if not np.isfinite(values).all():
        raise InputError("a value of the data is not finite, or is marked as missing; replace it.")
    if degree:
        return spline_through(data, grid, degree)(grid.coordinates(), 0.0)
    for number, axis in enumerate(grid.axes):
        lines = np.swapaxes(values, -1, -1 - number)
        places = data.coordinates.get(axis.name)
        if places is None and not _has_length(lines.shape[-1], axis):
            raise _wrong_shape(data.values, grid)
        rows = columns_at_nodes(places, list(lines.reshape(-1, lines.shape[-1])), axis)
        values = np.swapaxes(np.reshape(rows, (*lines.shape[:-1], -1)), -1, -1 - number)
    return values


def is_at_nodes(column: Any, axis: Axis) -> bool:
    """Whether a column is the x of the nodes."""
    if len(column) < axis.points:
        return False
    return np.allclose(column[: axis.points], axis.nodes, 0, _NODE_SLACK * axis.spacing)


def spline_through(data: Gridded, grid: Grid, degree: int) -> Tabulated:
    """The spline through values whose last axes are those of `grid`, and whose first may be t."""
    knots = {}
    for name in [axis.name for axis in grid.axes] + ["t"] * (data.values.ndim - grid.dimensions):
        if name not in data.coordinates:
            raise InputError(f"interpolation needs the coordinates; add the array {name}.")
        knots[name] = data.coordinates[name]
        records.check_finite([knots[name]])
        if np.iscomplexobj(knots[name]):
            raise InputError(f"the values of {name} are complex; give real ones.")
        if (np.diff(knots[name]) <= 0).any():
            raise InputError(f"the values of {name} neither rise nor fall throughout; sort them.")
    for axis in grid.axes:
        check_covers(knots[axis.name], axis)
    records.check_finite([data.values.ravel()])
    return Tabulated(knots, data.values.T, degree)


def check_covers(x: Array, axis: Axis) -> None:
    """Refuse increasing x that leave out a part of the axis, but for a periodic last spacing."""
    (first, last), name = axis.ends, axis.name
    beyond = _NODE_SLACK if axis.boundaries else 1 + _NODE_SLACK
    before, after = _NODE_SLACK * min(axis.spacing, x[1] - x[0]), beyond * (x[-1] - x[-2])
    if first < x[0] - before or last > x[-1] + after:
        raise InputError(
            f"the data run from {name} = {x[0]:.10g} to {x[-1]:.10g}, but the grid from "
            f"{first:.10g} to {last:.10g}. Narrow grid.{name}, or add rows for the rest of it."
        )


def warn_of_overshoot(table: Tabulated, entry: Entry) -> None:
    """A smooth spline in one variable swings wide of the values at a corner or a step."""
    ((name, knots),) = table.knots.items()
    middles = (knots[1:] + knots[:-1]) / 2
    swings = np.abs(table(middles, middles) - (table.values[1:] + table.values[:-1]) / 2)
    spread = np.abs(table.values - table.values[0]).max()
    if swings.max() > _OVERSHOOT * spread + 1e-12 * np.abs(table.values).max():
        entry.warn(
            f"near {name} = {middles[swings.argmax()]:.6g} the spline through these values is "
            f"{swings.max():.3g} from the straight line between them. Give more values there, or "
            "set interpolate: linear."
        )


def _has_length(length: int, axis: Axis) -> bool:
    return length == axis.points or (length == axis.points + 1 and not axis.boundaries)


def _check_nodes(x: Array, axis: Axis) -> None:
    nodes = axis.start + axis.spacing * np.arange(x.size)
    wrong = np.flatnonzero(~(np.abs(x - nodes) <= _NODE_SLACK * axis.spacing))
    if wrong.size:
        i, name = wrong[0], axis.name
        raise InputError(
            f"value {i + 1} is at {name} = {x[i]:.10g}, but node {i + 1} of the grid is at "
            f"{nodes[i]:.10g}. The data run from {x[0]:.10g} to {x[-1]:.10g}; make grid.{name}, "
            f"grid.d{name} and grid.endpoint match them, or add interpolate: true."
        )


def _wrong_length(length: int, axis: Axis, can_interpolate: bool) -> InputError:
    repeat = "" if axis.boundaries else f", or {axis.points + 1} with the first repeated at the end"
    cure = "Add interpolate: true" if can_interpolate else "Change the data"
    return InputError(
        f"there are {length} values, but the grid needs {axis.points}{repeat}. {cure}, "
        "or set grid.points (and grid.endpoint) to match."
    )


def _wrong_shape(values: Any, grid: Grid) -> InputError:
    order = ", ".join(axis.name for axis in reversed(grid.axes))
    cure = "Transpose them" if values.shape[::-1] == grid.shape else "Set grid.points to match"
    return InputError(
        f"the data have shape {values.shape}, but the grid needs {grid.shape}, in the order "
        f"({order}). {cure}."
    )
