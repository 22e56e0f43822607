"""Arrays in NumPy, HDF5 and NetCDF files, with the dimensions and units that the file gives them.

Shapes are known before any data are read. `ArrayFile.on_axes` reads one array, of any number of
dimensions, in the caller's order of axes and with its coordinates increasing.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from conslaw import limits
from conslaw.arrays import Array
from conslaw.errors import InputError, located
from conslaw.io.data.tables import plain_heading
from conslaw.syntax.text_files import opening

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")
ARRAY_SUFFIXES = (".npy", ".h5", ".hdf5", *NETCDF_SUFFIXES)
#: Attributes by which the CF conventions change what an array's numbers mean.
_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value"}
#: What the CF conventions take these names for.
_GEOGRAPHIC = {"lon": "x", "longitude": "x", "lat": "y", "latitude": "y"}
_DEEPEST_GROUP = 4


@dataclass(frozen=True, eq=False)
class StoredArray:
    """An array in an open file."""

    #: With the groups that hold it, as in `gauges/eta`.
    name: str
    shape: tuple[int, ...]
    #: Takes a tuple of indices and slices. Values come unpacked, with NaN for a missing one.
    read: Callable[[Any], Any]
    #: The name of each dimension, which is empty where the file gives none.
    dimensions: tuple[str, ...]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    #: Why it cannot be read, if it is a link to something that is gone.
    fault: InputError | None = None

    @property
    def units(self) -> str:
        """As the file gives them, such as `hours since 2031-03-01`."""
        return _text(self.attributes.get("units", ""))

    @property
    def lengths(self) -> tuple[int, ...]:
        """The shape without its dimensions of length 1."""
        return tuple(length for length in self.shape if length != 1)


class Gridded(NamedTuple):
    """Values with a dimension for each of some axes, and what the file says of those axes."""

    values: NDArray[Any]
    #: By axis, for those that the file has coordinates for.
    coordinates: dict[str, Array]
    #: Those of the coordinates by axis, and those of the values under the key "".
    units: dict[str, str]


@dataclass(frozen=True, eq=False)
class ArrayFile:
    """The arrays of an open file, by name. That of a .npy file has the file's name."""

    arrays: Mapping[str, StoredArray]

    def on_axes(
        self,
        name: str,
        axes: Mapping[str, Collection[str]],
        *,
        last_of: Collection[str] = (),
        most: int = limits.NODES,
    ) -> Gridded:
        """An array with its dimensions in the order of `axes`.

        Parameters
        ----------
        name
            One of `arrays`.
        axes
            For each axis, the names that it may go by, as `plain_heading` gives them. Dimensions
            that have no such name are taken to be in this order, as in (t, z, y, x).
        last_of
            The names of one more axis that the array may have, of which the last entry is read.
        most
            A larger array is refused.
        """
        array = self.arrays[name]
        if array.fault:
            raise array.fault
        roles = self._roles(array, {"last": last_of, **axes} if last_of else axes, axes)
        size = np.prod([n for n, role in zip(array.shape, roles, strict=True) if role in axes])
        if size > most:
            raise InputError(
                f"there are {size} values in '{name}', but at most {most} can be used. Thin it, "
                "or check that it is the right file for this grid."
            )
        index: list[Any] = [slice(None)] * len(roles)
        coordinates, units = {}, {"": array.units}
        for position, role in enumerate(roles):
            names = axes.get(role, last_of)
            stored = self._coordinate(array, position, names) if role else None
            nodes = _numbers(stored, ...).ravel() if stored else None
            descends = nodes is not None and nodes[0] > nodes[-1]
            if role not in axes:
                index[position] = 0 if descends else array.shape[position] - 1
            elif stored and nodes is not None:
                coordinates[role], units[role] = nodes, stored.units
        held = [role for role in roles if role in axes]
        values = _numbers(array, tuple(index)).transpose([held.index(axis) for axis in axes])
        for position, axis in enumerate(axes):
            if axis in coordinates and coordinates[axis][0] > coordinates[axis][-1]:
                coordinates[axis], values = coordinates[axis][::-1], np.flip(values, position)
        return Gridded(values, coordinates, units)

    def _roles(
        self, array: StoredArray, axes: Mapping[str, Collection[str]], needed: Collection[str]
    ) -> list[str]:
        """Which axis each dimension is; none for a dimension of length 1."""
        roles = [""] * len(array.shape)
        long = [position for position, length in enumerate(array.shape) if length != 1]
        for position in long:
            words = self._words_for(array.dimensions[position])
            found = (axis for word in words for axis in axes if word in axes[axis])
            roles[position] = next(found, "")
        unnamed = [position for position in long if not roles[position]]
        free = [axis for axis in axes if axis not in roles]
        # Only a dimension without any name can be taken for one that is not needed.
        if len(unnamed) < len(free) or any(array.dimensions[position] for position in unnamed):
            free = [axis for axis in free if axis in needed]
        if len(unnamed) != len(free) or len(set(roles) - {""}) + len(unnamed) != len(long):
            has = ", ".join(array.dimensions) if any(array.dimensions) else ""
            raise InputError(
                f"'{array.name}' has shape {array.shape}{has and f' over ({has})'}; expected "
                f"numbers over ({', '.join(needed)}). Save only that part of it, or rename its "
                "dimensions."
            )

        def fits(order: list[str]) -> bool:
            return all(
                self._lengths_of(axes[axis]) in ((), (array.shape[position],))
                for position, axis in zip(unnamed, order, strict=True)
            )

        # Fortran, MATLAB and Julia write their arrays with the dimensions in reverse.
        order = free[::-1] if not fits(free) and fits(free[::-1]) else free
        for position, axis in zip(unnamed, order, strict=True):
            roles[position] = axis
        return roles

    def _words_for(self, dimension: str) -> list[str]:
        """The name of a dimension, and what the CF conventions let its coordinates say of it."""
        word = plain_heading(dimension)
        words = [word, _GEOGRAPHIC.get(word, "")]
        for array in self.arrays.values():
            if dimension and array.name.rpartition("/")[2] == dimension:
                words += [_text(array.attributes.get(key, "")) for key in ("axis", "standard_name")]
                words += ["time"] if " since " in array.units else []
        return [word.casefold() for word in words if word]

    def _lengths_of(self, names: Collection[str]) -> tuple[int, ...]:
        found = (a.lengths for a in self.arrays.values() if plain_heading(a.name) in names)
        return next((lengths for lengths in found if len(lengths) == 1), ())

    def _coordinate(
        self, array: StoredArray, position: int, names: Collection[str]
    ) -> StoredArray | None:
        """The array that has the name of a dimension, or else one of the `names` of its axis."""
        dimension, length = array.dimensions[position], array.shape[position]
        candidates = []
        for other in self.arrays.values():
            group, _, name = other.name.rpartition("/")
            is_visible = other is not array and array.name.startswith(group and f"{group}/")
            is_along = not (dimension and any(other.dimensions)) or dimension in other.dimensions
            is_named = name == dimension or plain_heading(name) in names
            if is_visible and is_named and other.fault:
                raise other.fault
            if is_visible and is_along and is_named and len(other.lengths) == 1:
                candidates.append(((plain_heading(name) in names, len(group)), other))
        if not candidates:
            return None
        _, nearest = max(candidates, key=lambda candidate: candidate[0])
        if nearest.lengths != (length,):
            raise InputError(
                f"'{nearest.name}' has {nearest.lengths[0]} values, but '{array.name}' has shape "
                f"{array.shape}; give one coordinate for each value."
            )
        return nearest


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


def _numbers(array: StoredArray, index: Any) -> NDArray[Any]:
    """A part of an array as real or complex doubles."""
    values = np.asanyarray(array.read(index))
    parts = list(values.dtype.names or ())
    if [part[0].lower() for part in parts] == ["r", "i"]:  # As MATLAB and others store complex.
        values = values[parts[0]] + 1j * values[parts[1]]
    if values.dtype.kind not in "iufc" or not values.size:
        raise InputError(
            f"'{array.name}' holds {values.dtype} of shape {array.shape}; expected numbers."
        )
    kind = np.complex128 if values.dtype.kind == "c" else np.float64
    return np.asarray(np.ma.filled(values.astype(kind), np.nan))


def _text(attribute: Any) -> str:
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else str(attribute)


def _is_netcdf(path: Path) -> bool:
    """Whether a file is NetCDF, or is HDF5 whose arrays follow its conventions."""
    with path.open("rb") as stream:
        if stream.read(3) == b"CDF":
            return True
    with _open_hdf5(path) as file:
        if "conslaw_version" in file.attrs:
            _check_result(file, path)
            return False
        is_declared = "_NCProperties" in file.attrs
        marks = {*_PACKING, "_Netcdf4Dimid", "_Netcdf4Coordinates"}
        return is_declared or any(marks.intersection(a.attributes) for a in _hdf5_arrays(file))


def _check_result(file: Any, path: Path) -> None:
    from conslaw.io.results.format import check_format_version
    from conslaw.io.results.reader import read_summary

    if isinstance(version := file.attrs.get("format_version"), int | np.integer):
        check_format_version(int(version), path)
    read_summary(path)  # In a damaged result, the last rows may be of different times.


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
    kind = "a NetCDF" if path.suffix.casefold() in NETCDF_SUFFIXES else "an HDF5"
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
