"""Columns of numbers in NumPy and HDF5 files. Shapes are checked before any data are read."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from conslaw.errors import InputError
from conslaw.io.data.tables import Table
from conslaw.syntax.text_files import opening

#: Of the results that this release writes, and the latest that it reads.
FORMAT_VERSION = 1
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
    """The datasets of these names; of one with dimensions (t, x), its last row.

    One of more than `most` values is left unread: a stand-in of the same length takes its place.
    """
    import h5py

    with _hdf5(path) as file:
        spellings = {name.casefold() for name in names}
        found = {
            key: dataset
            for key in file
            if key.casefold() in spellings and isinstance(dataset := file.get(key), h5py.Dataset)
        }
        if not found.keys() - {"x", "X"}:
            held = ", ".join(list(file)[:20]) or "nothing"
            raise InputError(
                f"{path} has no dataset for a field; it holds {held}. "
                f"Name the datasets {', '.join(names)}."
            )
        return Table([_last_row(dataset, path, most) for dataset in found.values()], list(found))


def read_attribute(path: Path, name: str) -> str:
    with _hdf5(path) as file:
        text = file.attrs.get(name)
    if not isinstance(text, str):
        raise InputError(f"{path} is not a conslaw result: it has no text attribute '{name}'.")
    return text


def check_format_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, but this release of conslaw reads only up to "
            f"{FORMAT_VERSION}. Upgrade conslaw to read it."
        )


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
