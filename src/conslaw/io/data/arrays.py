"""The arrays of a binary file, with the dimensions and units that the file gives them.

Shapes are known before any data are read. `ArrayFile.on_axes` reads one array, of any number of
dimensions, in the caller's order of axes and with its coordinates increasing.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from conslaw import limits
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.io.data.tables import Table, plain_heading

#: What the CF conventions take these names for.
_GEOGRAPHIC = {"lon": "x", "longitude": "x", "lat": "y", "latitude": "y"}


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

    def named(self, names: Collection[str]) -> list[str]:
        """The names, as the file has them, of the arrays whose `plain_heading` is among `names`."""
        if found := [name for name in self.arrays if plain_heading(name) in names]:
            return found
        raise InputError(
            f"no dataset has the expected name; it holds {self.contents()}. Rename one, or choose "
            "it with the key 'columns' ('column' for a single function)."
        )

    def contents(self) -> str:
        """The arrays' names, for a message."""
        return ", ".join(list(self.arrays)[:20]) or "none"

    def as_table(
        self, names: Collection[str], of: str, headings: Mapping[str, Collection[str]]
    ) -> Table:
        """The arrays that `names` picks, after their coordinate if they have one.

        They run along `of`, which is "x" or "t", and `headings` has the names that each of those
        may go by. Of an array over both, x takes the last t.
        """
        wanted = self.named(set(names).difference(headings[of]))
        last_of = headings["t"] if of == "x" else ()
        found = [self.on_axes(name, {of: headings[of]}, last_of=last_of) for name in wanted]
        columns, units = [a.values for a in found], [a.units[""] for a in found]
        if placed := [array for array in found if of in array.coordinates]:
            coordinate = placed[0].coordinates[of]
            if any(not np.array_equal(array.coordinates[of], coordinate) for array in placed):
                raise InputError(
                    f"{' and '.join(wanted)} are given at different {of}. Save each in a file of "
                    "its own, and list the files."
                )
            own = (name for name in self.arrays if plain_heading(name) in headings[of])
            wanted.insert(0, next(own, of if of in headings[of] else min(headings[of])))
            columns.insert(0, coordinate)
            units.insert(0, placed[0].units[of])
        return Table(columns, wanted, is_selection=True, units=units)

    def on_axes(
        self,
        name: str,
        axes: Mapping[str, Collection[str]],
        *,
        last_of: Collection[str] = (),
        most: int = limits.NODES,
    ) -> Gridded:
        """An array with its dimensions in the order of `axes`.

        `axes` has the names that each axis may go by, as `plain_heading` gives them. Dimensions
        with no such name are taken to be in that order, as in (t, z, y, x). `last_of` names one
        more axis that the array may have, of which the last entry is read. An array of more than
        `most` values is refused.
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
