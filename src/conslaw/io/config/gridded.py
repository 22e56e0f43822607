"""Data on a grid with several axes: from an array, or from a .npy, HDF5 or NetCDF file.

An array is indexed [z, y, x], as a result's frames are. A file's own names for its dimensions
overrule that order.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from conslaw import limits
from conslaw.errors import InputError
from conslaw.grid.axes import Grid
from conslaw.grid.splines import Tabulated
from conslaw.io.config import resampling
from conslaw.io.data import records
from conslaw.io.data.arrays import ARRAY_SUFFIXES, ArrayFile, Gridded, open_arrays
from conslaw.io.data.tables import plain_heading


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
            field: at_nodes(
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


def at_nodes(data: Gridded, grid: Grid, degree: int | None = None) -> Any:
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
        rows = resampling.at_nodes(nodes, list(lines.reshape(-1, lines.shape[-1])), Grid((axis,)))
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
        resampling.check_covers(knots[axis.name], Grid((axis,)))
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
        name: at_nodes(Gridded(field * 1.0, {}, {}), grid)
        for name, field in zip(names, stack, strict=True)
    }


def _wrong_shape(values: Any, grid: Grid) -> InputError:
    order = ", ".join(axis.name for axis in reversed(grid.axes))
    cure = "Transpose them" if values.shape[::-1] == grid.shape else "Set grid.points to match"
    return InputError(
        f"the data have shape {values.shape}, but the grid needs {grid.shape}, in the order "
        f"({order}). {cure}."
    )
