"""Opening NumPy, HDF5 and NetCDF files, and what a config takes from a result."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conslaw.arrays import Array
from conslaw.errors import InputError, located
from conslaw.io.data.arrays import ArrayFile, StoredArray
from conslaw.syntax.text_files import opening

_NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")
ARRAY_SUFFIXES = (".npy", ".h5", ".hdf5", *_NETCDF_SUFFIXES)
#: Attributes by which the CF conventions change what an array's numbers mean.
_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value"}
_DEEPEST_GROUP = 4


@contextmanager
def open_arrays(path: Path) -> Iterator[ArrayFile]:
    """A .npy, HDF5 or NetCDF file. An error in the block is given the file's name."""
    with opening(path):
        if path.suffix.casefold() == ".npy":
            array = open_npy(path)
            stored = StoredArray(path.stem, array.shape, array.__getitem__, ("",) * array.ndim)
            with located(str(path)):
                yield ArrayFile({path.stem: stored})
        elif _is_netcdf(path):
            with _open_netcdf(path) as file, located(str(path)):
                yield ArrayFile({array.name: array for array in _netcdf_arrays(file)})
        else:
            with _open_hdf5(path) as file, located(str(path)):
                yield ArrayFile({array.name: array for array in _hdf5_arrays(file)})


def open_npy(path: Path) -> NDArray[Any]:
    """The array of a .npy file, mapped into memory."""
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except (ValueError, SyntaxError, OverflowError, EOFError):
        raise InputError(
            f"{path} is not a complete .npy file of numbers; write it with numpy.save."
        ) from None


def read_first_frame(result: Path, fields: Sequence[str]) -> Array:
    """The initial data of a result, of shape (fields, *grid.shape)."""
    with opening(result), _open_hdf5(result) as file:
        if not all(field in file and len(file[field]) for field in fields):
            raise InputError(f"{result} has no first frame; it is damaged.")
        return np.array([file[field][0] for field in fields])


def read_stored_config(result: Path) -> str:
    """The text of a result's config, even if the rest of it is damaged."""
    with opening(result), _open_hdf5(result) as file:
        _is_result(file, result)
        text = file.attrs.get("config")
    if not isinstance(text, str):
        raise InputError(f"{result} is not a conslaw result: it has no text attribute 'config'.")
    return text


def _is_netcdf(path: Path) -> bool:
    """Whether a file is NetCDF, or is HDF5 whose arrays follow its conventions."""
    with path.open("rb") as stream:
        if stream.read(3) == b"CDF":
            return True
    with _open_hdf5(path) as file:
        if _is_result(file, path):
            from conslaw.io.results.reader import read_summary

            read_summary(path)  # In a damaged result, the last rows may be of different times.
            return False
        is_declared = "_NCProperties" in file.attrs
        marks = {*_PACKING, "_Netcdf4Dimid", "_Netcdf4Coordinates"}
        return is_declared or any(marks.intersection(a.attributes) for a in _hdf5_arrays(file))


def _is_result(file: Any, path: Path) -> bool:
    """Whether conslaw wrote this HDF5 file. One in a later format is refused."""
    if "conslaw_version" not in file.attrs:
        return False
    from conslaw.io.results.format import check_format_version

    if isinstance(version := file.attrs.get("format_version"), int | np.integer):
        check_format_version(int(version), path)
    return True


def _open_netcdf(path: Path) -> Any:
    import netCDF4

    try:
        return netCDF4.Dataset(path.absolute())
    except OSError:
        raise InputError(f"{path} is not a NetCDF file, or is damaged.") from None


def _netcdf_arrays(group: Any, prefix: str = "") -> Iterator[StoredArray]:
    """The library applies scale and offset, and masks what is missing or out of range."""
    for name, variable in group.variables.items():
        names = tuple("" if d.startswith("phony_dim") else d for d in variable.dimensions)
        attributes = {key: variable.getncattr(key) for key in variable.ncattrs()}
        yield StoredArray(prefix + name, variable.shape, variable.__getitem__, names, attributes)
    for name, inner in group.groups.items():
        yield from _netcdf_arrays(inner, f"{prefix}{name}/")


def _open_hdf5(path: Path) -> Any:
    """By its name, without which HDF5 cannot follow links to other files."""
    import h5py

    for locking in (None, False):  # Some network file systems have no locks.
        try:
            return h5py.File(path, "r", locking=locking)
        except OSError:
            continue
    kind = "a NetCDF" if path.suffix.casefold() in _NETCDF_SUFFIXES else "an HDF5"
    raise InputError(f"{path} is not {kind} file, or is damaged.")


def _hdf5_arrays(group: Any, prefix: str = "") -> Iterator[StoredArray]:
    import h5py

    for name in group:
        try:
            item = group[name]
        except (KeyError, OSError, RuntimeError):
            link = group.get(name, getlink=True)
            fault = _missing_source(prefix + name, getattr(link, "filename", "."), link.path)
            yield StoredArray(prefix + name, (), np.asarray, (), fault=fault)
            continue
        if isinstance(item, h5py.Dataset) and item.shape is not None:
            names = tuple(map(_dimension_name, item.dims)) if item.shape else ()
            yield StoredArray(prefix + name, item.shape, _hdf5_reader(item), names, item.attrs)
        elif isinstance(item, h5py.Group) and prefix.count("/") < _DEEPEST_GROUP:
            yield from _hdf5_arrays(item, f"{prefix}{name}/")


def _dimension_name(dimension: Any) -> str:
    """Its label, or else the name of the scale that is attached to it."""
    scale = dimension[0].name if len(dimension) else None
    return str(dimension.label or (scale or "").rpartition("/")[2])


def _hdf5_reader(dataset: Any) -> Callable[[Any], Any]:
    def read(index: Any) -> Any:
        _check_sources(dataset)
        return dataset[index]

    return read


def _check_sources(dataset: Any, depth: int = 0) -> None:
    """HDF5 gives zeros for the part of a virtual dataset whose source it cannot find."""
    import h5py

    own = Path(dataset.file.filename)
    sources = dataset.virtual_sources() if dataset.is_virtual else []
    for file_name, name in {(source.file_name, source.dset_name) for source in sources}:
        given = Path(file_name)
        places = [own] if file_name == "." else [own.parent / given, given, own.parent / given.name]
        place = next((place for place in places if h5py.is_hdf5(place)), None)
        if place is None or depth > _DEEPEST_GROUP:
            raise _missing_source(dataset.name[1:], file_name, name)
        with _open_hdf5(place) as file:
            if not isinstance(source := file.get(name), h5py.Dataset):
                raise _missing_source(dataset.name[1:], file_name, name)
            _check_sources(source, depth + 1)


def _missing_source(name: str, file_name: str, source: str) -> InputError:
    place = "this file" if file_name == "." else file_name
    return InputError(
        f"'{name}' takes its values from '{source}' in {place}, which cannot be found. Put that "
        "file beside this one, or save a copy of the values."
    )
