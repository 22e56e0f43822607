"""Columns of numbers in NumPy, HDF5 and NetCDF files, and what configs take from results."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.io.data.arrays import ArrayFile, open_arrays, open_npy
from conslaw.io.data.tables import Table, plain_heading
from conslaw.syntax.text_files import opening

#: More columns than this are no list of fields.
_MOST_COLUMNS = 16


def read_npy(path: Path) -> Table:
    """A vector, or a matrix whose longer axis runs along the nodes."""
    with opening(path):
        array = open_npy(path)
    if array.dtype.kind not in "iufc" or array.ndim not in (1, 2):
        raise InputError(
            f"{path} holds {array.dtype} of shape {array.shape}; expected numbers of shape "
            "(nodes,), (fields, nodes) or (nodes, fields)."
        )
    matrix = np.atleast_2d(array)
    matrix = matrix if matrix.shape[0] <= matrix.shape[1] else matrix.T
    if len(matrix) > _MOST_COLUMNS:
        raise InputError(f"{path} has shape {array.shape}; save one row for each field.")
    return Table(list(matrix))


def read_named_columns(
    path: Path, names: Collection[str], of: str, headings: Mapping[str, Collection[str]]
) -> Table:
    """The arrays whose `plain_heading` is among `names`, after their coordinate if they have one.

    Parameters
    ----------
    path, names
        An HDF5 or NetCDF file, and the names of interest.
    of
        The axis that the arrays run along: "x" or "t". Of an array over both, x takes the last t.
    headings
        The names that each of the two may go by.
    """
    with open_arrays(path) as file:
        wanted = arrays_named(file, set(names).difference(headings[of]))
        last_of = headings["t"] if of == "x" else ()
        found = [file.on_axes(name, {of: headings[of]}, last_of=last_of) for name in wanted]
        columns, units = [a.values for a in found], [a.units[""] for a in found]
        placed = [array for array in found if of in array.coordinates]
        if any(not np.array_equal(a.coordinates[of], placed[0].coordinates[of]) for a in placed):
            raise InputError(
                f"{' and '.join(wanted)} are given at different {of}. Save each in a file of its "
                "own, and list the files."
            )
    if placed:
        own = (name for name in file.arrays if plain_heading(name) in headings[of])
        wanted.insert(0, next(own, of if of in headings[of] else min(headings[of])))
        columns.insert(0, placed[0].coordinates[of])
        units.insert(0, placed[0].units[of])
    return Table(columns, wanted, is_selection=True, units=units)


def arrays_named(file: ArrayFile, names: Collection[str]) -> list[str]:
    """The names, as the file has them, of those arrays whose `plain_heading` is among `names`."""
    if found := [name for name in file.arrays if plain_heading(name) in names]:
        return found
    raise InputError(
        f"no dataset has the expected name; it holds {', '.join(list(file.arrays)[:20]) or 'none'}"
        ". Rename one, or choose it with the key 'columns' ('column' for a single function)."
    )


def read_first_frame(path: Path, fields: Sequence[str]) -> Array:
    """The initial data of a result, of shape (fields, points)."""
    with _hdf5(path) as file:
        if not all(field in file and len(file[field]) for field in fields):
            raise InputError(f"{path} has no first frame; it is damaged.")
        return np.array([file[field][0] for field in fields])


def read_attribute(path: Path, name: str) -> str:
    """A text attribute of a result."""
    with _hdf5(path) as file:
        text = file.attrs.get(name)
    if not isinstance(text, str):
        raise InputError(f"{path} is not a conslaw result: it has no text attribute '{name}'.")
    return text


@contextmanager
def _hdf5(path: Path) -> Iterator[Any]:
    import h5py

    from conslaw.io.results.format import check_format_version

    with opening(path), path.open("rb") as stream:
        try:
            file = h5py.File(stream, "r")
        except OSError:
            raise InputError(f"{path} is not an HDF5 file, or is damaged.") from None
        with file:
            version = file.attrs.get("format_version") if "conslaw_version" in file.attrs else 0
            if isinstance(version, int | np.integer):
                check_format_version(int(version), path)
            yield file
