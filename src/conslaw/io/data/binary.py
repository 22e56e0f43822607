"""Columns of numbers in NumPy and HDF5 files. Shapes are checked before any data are read."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conslaw import limits
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.io.data.tables import Table, plain_heading
from conslaw.syntax.text_files import opening

#: More columns than this are no list of fields.
_MOST_COLUMNS = 16


def read_npy(path: Path) -> Table:
    """A vector, or a matrix whose longer axis runs along the nodes."""
    with opening(path):
        try:
            array = np.lib.format.open_memmap(path, mode="r")
        except (ValueError, SyntaxError, OverflowError, EOFError):
            raise InputError(
                f"{path} is not a complete .npy file of numbers; write it with numpy.save."
            ) from None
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


def read_hdf5(path: Path, names: Collection[str], *, most: int) -> Table:
    """The datasets whose `plain_heading` is among `names`; of one over (t, x), its last row.

    One of more than `most` values is left unread: zeros of the same length take its place.
    """
    import h5py

    with _hdf5(path) as file:
        if "conslaw_version" in file.attrs:
            from conslaw.io.results.reader import read_summary

            read_summary(path)  # In a damaged result, the last rows may be of different times.
        found = {
            key: dataset
            for key in file
            if plain_heading(key) in names and isinstance(dataset := file.get(key), h5py.Dataset)
        }
        if not found.keys() - {"x", "X"}:
            held = ", ".join(list(file)[:20]) or "nothing"
            raise InputError(
                f"{path} has no dataset of the expected name; it holds {held}. Rename one, or "
                "choose it with the key 'columns' ('column' for a single function)."
            )
        columns = [_last_row(dataset, path, most) for dataset in found.values()]
    return Table(columns, list(found), is_selection=True)


def read_surface(path: Path, name: str) -> tuple[Array, Array, NDArray[Any]]:
    """The datasets x and t of an HDF5 file, and the one of this name, of shape (t, x)."""
    with _hdf5(path) as file:
        x, t, values = datasets = [file.get(key) for key in ("x", "t", name)]
        shapes = [getattr(dataset, "shape", None) or (0, 0, 0) for dataset in datasets]
        is_whole = list(map(len, shapes)) == [1, 1, 2] and values.shape == (*t.shape, *x.shape)
        if not is_whole or any(dataset.dtype.kind not in "iufc" for dataset in datasets):
            raise InputError(
                f"{path} should hold the datasets x and t, and '{name}' of shape (t, x)."
            )
        if values.size > limits.NODES:
            raise InputError(f"'{name}' is past the limit of {limits.NODES:,} values; thin it.")
        return x[:], t[:], values[:]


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


def _last_row(dataset: Any, path: Path, most: int) -> Any:
    if dataset.dtype.kind not in "iufc" or dataset.ndim not in (1, 2) or not dataset.size:
        raise InputError(
            f"{path}: {dataset.name} holds {dataset.dtype} of shape {dataset.shape}; expected "
            "numbers of shape (nodes,) or (times, nodes)."
        )
    column = dataset.ndim == 2 and dataset.shape[1] == 1
    length = dataset.shape[0 if column else -1]
    if length > most:
        return np.broadcast_to(0.0, length)
    return dataset[:, 0] if column else dataset[-1] if dataset.ndim == 2 else dataset[:]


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
