"""Values from a file against the nodes or times of a run: at them, or interpolated to them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from conslaw import limits
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Grid
from conslaw.grid.splines import Tabulated
from conslaw.io.config.entry import Entry
from conslaw.io.data import records
from conslaw.io.data.arrays import ARRAY_SUFFIXES, ArrayFile, Gridded, open_arrays
from conslaw.io.data.tables import plain_heading

#: How far a file's x may be from its node, in spacings: spreadsheets save what they display.
_NODE_SLACK = 0.2
#: How far a repeated endpoint may be from the first value, as a fraction of the data's height.
_REPEAT_SLACK = 1e-3
#: A spline that leaves the straight lines between the values by this much of their range.
_OVERSHOOT = 0.05
_DEGREES = {"linear": 1, "cubic": 3}
SMOOTH = 5


def read_degree(entry: Entry) -> int | None:
    """The degree of the spline that `interpolate` asks for, or None if it asks for none."""
    if not entry:
        return None
    if entry.word() in _DEGREES:
        return _DEGREES[str(entry.word())]
    try:
        return SMOOTH if entry.flag() else None
    except InputError:
        raise entry.error("expected true, false, linear or cubic.") from None


def at_nodes(x: Array | None, columns: list[Any], grid: Grid) -> list[Any]:
    """Columns with a value for each node, less any repeated end of a periodic grid."""
    for column in columns if x is None else [x, *columns]:
        is_repeated = len(column) == grid.points + 1 and not grid.boundaries
        if len(column) != grid.points and not is_repeated:
            raise _wrong_length(len(column), grid, can_interpolate=x is not None)
        if len(column) != len(columns[0]):
            raise InputError("the columns differ in length; give one value of each for every node.")
    data = np.array(columns)
    if x is not None:
        _check_nodes(np.real(x), grid)
    elif np.any(np.abs(data[:, grid.points :] - data[:, :1]) > _REPEAT_SLACK * np.abs(data).max()):
        raise _wrong_length(data.shape[1], grid, can_interpolate=False)
    return [np.asarray(column[: grid.points]) for column in columns]


def is_at_nodes(column: Any, grid: Grid) -> bool:
    """Whether a column is the x of the nodes."""
    if len(column) < grid.points:
        return False
    return np.allclose(column[: grid.points], grid.x, 0, _NODE_SLACK * grid.dx)


def check_covers(x: Array, grid: Grid) -> None:
    """Refuse increasing x that leave out a part of the grid, but for a periodic last spacing."""
    (first, last), name = grid.ends, grid.axes[0].name
    beyond = _NODE_SLACK if grid.boundaries else 1 + _NODE_SLACK
    before, after = _NODE_SLACK * min(grid.dx, x[1] - x[0]), beyond * (x[-1] - x[-2])
    if first < x[0] - before or last > x[-1] + after:
        raise InputError(
            f"the data run from {name} = {x[0]:.10g} to {x[-1]:.10g}, but the grid from "
            f"{first:.10g} to {last:.10g}. Narrow grid.{name}, or add rows for the rest of it."
        )


def warn_of_overshoot(table: Tabulated, entry: Entry) -> None:
    """A smooth spline through a corner or a step swings wide of the values."""
    name, nodes = ("x", table.x) if table.t is None else ("t", table.t)
    assert nodes is not None
    middles = (nodes[1:] + nodes[:-1]) / 2
    swings = np.abs(table(middles, middles) - (table.values[1:] + table.values[:-1]) / 2)
    spread = np.abs(table.values - table.values[0]).max()
    if swings.max() > _OVERSHOOT * spread + 1e-12 * np.abs(table.values).max():
        entry.warn(
            f"near {name} = {middles[swings.argmax()]:.6g} the spline through these values is "
            f"{swings.max():.3g} from the straight line between them. Give more values there, or "
            "set interpolate: linear."
        )


def _check_nodes(x: Array, grid: Grid) -> None:
    nodes = grid.start + grid.dx * np.arange(x.size)
    wrong = np.flatnonzero(~(np.abs(x - nodes) <= _NODE_SLACK * grid.dx))
    if wrong.size:
        i, name = wrong[0], grid.axes[0].name
        raise InputError(
            f"value {i + 1} is at {name} = {x[i]:.10g}, but node {i + 1} of the grid is at "
            f"{nodes[i]:.10g}. The data run from {x[0]:.10g} to {x[-1]:.10g}; make grid.{name}, "
            f"grid.d{name} and grid.endpoint match them, or add interpolate: true."
        )


def _wrong_length(length: int, grid: Grid, can_interpolate: bool) -> InputError:
    repeat = "" if grid.boundaries else f", or {grid.points + 1} with the first repeated at the end"
    cure = "Add interpolate: true" if can_interpolate else "Change the data"
    return InputError(
        f"there are {length} values, but the grid needs {grid.points}{repeat}. {cure}, "
        "or set grid.points (and grid.endpoint) to match."
    )


def fields_in_file(
    path: Path,
    wanted: Mapping[str, str],
    usual: Sequence[str],
    grid: Grid,
    headings: Mapping[str, set[str]],
    degree: int | None,
) -> dict[str, Any]:
    """The values at the nodes of each field that the file holds. Of a history, the last frame.

    Parameters
    ----------
    path, grid
        The file and the nodes.
    wanted
        For each name under which data may be given, the name of its array.
    usual
        The fields that a .npy file holds, in order.
    headings
        The names that each axis, and t, may go by.
    degree
        That of the spline that carries the values to the nodes; None if they are at the nodes.
    """
    axes = {axis.name: headings[axis.name] for axis in reversed(grid.axes)}
    with open_arrays(array_file(path)) as file:
        if path.suffix.casefold() == ".npy":
            return _stacked_fields(file.arrays[path.stem].read(...), usual, grid)
        found = {field: name for field, word in wanted.items() if (name := _find(file, word))}
        if not found:
            raise InputError(
                f"no array has the name of a field; it holds {', '.join(list(file.arrays)[:20])}. "
                f"Say which is which, as in columns: {{{usual[0]}: NAME}}."
            )
        most = max(limits.NODES, 2 * grid.points)
        return {
            field: array_at_nodes(
                file.on_axes(name, axes, last_of=headings["t"], most=most), grid, degree
            )
            for field, name in found.items()
        }


def array_file(path: Path) -> Path:
    """`path`, provided that it is of a kind which can hold an array of several dimensions."""
    if path.suffix.casefold() not in ARRAY_SUFFIXES:
        raise InputError(
            f"{path} is a table of columns, but these data have several axes. Save them as .npy, "
            "HDF5 or NetCDF."
        )
    return path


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
        nodes = data.coordinates.get(axis.name)
        if nodes is None and lines.shape[-1] - axis.points not in (0, int(not axis.boundaries)):
            raise _wrong_shape(data.values, grid)
        rows = at_nodes(nodes, list(lines.reshape(-1, lines.shape[-1])), Grid((axis,)))
        values = np.swapaxes(np.reshape(rows, (*lines.shape[:-1], -1)), -1, -1 - number)
    return values


def spline_through(data: Gridded, grid: Grid, degree: int) -> Tabulated:
    """The spline through values whose last axes are those of `grid`, and whose first may be t."""
    knots = {}
    for name in [axis.name for axis in grid.axes] + ["t"] * (data.values.ndim - grid.dimensions):
        if name not in data.coordinates:
            raise InputError(f"interpolation needs the coordinates; add the array {name}.")
        knots[name] = data.coordinates[name]
        if (np.diff(knots[name]) <= 0).any():
            raise InputError(f"the values of {name} neither rise nor fall throughout; sort them.")
    for axis in grid.axes:
        check_covers(knots[axis.name], Grid((axis,)))
    records.check_finite([data.values.ravel()])
    return Tabulated.over(knots, data.values.T, degree)


def _find(file: ArrayFile, word: str) -> str | None:
    """The array of this name, or else of this name but for letter case and units."""
    if word in file.arrays:
        return word
    return next((name for name in file.arrays if plain_heading(name) == word), None)


def _stacked_fields(values: Any, names: Sequence[str], grid: Grid) -> dict[str, Any]:
    stack = values[None] if values.ndim == grid.dimensions else values
    if stack.ndim != grid.dimensions + 1 or len(stack) != len(names):
        raise InputError(
            f"the array has shape {values.shape}; expected {(len(names), *grid.shape)}, which "
            f"holds {' and '.join(names)} in turn."
        )
    return {
        name: array_at_nodes(Gridded(field * 1.0, {}, {}), grid)
        for name, field in zip(names, stack, strict=True)
    }


def _wrong_shape(values: Any, grid: Grid) -> InputError:
    order = ", ".join(axis.name for axis in reversed(grid.axes))
    cure = "Transpose them" if values.shape[::-1] == grid.shape else "Set grid.points to match"
    return InputError(
        f"the data have shape {values.shape}, but the grid needs {grid.shape}, in the order "
        f"({order}). {cure}."
    )
