"""Values from a file against the nodes or times of a run: at them, or interpolated to them."""

from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Grid
from conslaw.grid.splines import Tabulated
from conslaw.io.config.entry import Entry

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
