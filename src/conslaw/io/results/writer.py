"""Writing a result as HDF5 that netCDF readers accept, in one pass over the run's rows.

This uses h5py's low-level interface. Its classes, and their indexing, would cost a small
member of a sweep as much as writing the numbers does.
"""

import functools
import io
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5ds, h5p, h5s, h5t
from h5py.h5d import DatasetID

from conslaw.errors import InputError
from conslaw.integrate.monitors.monitor import Dimensions, Rows
from conslaw.io.results.format import Heading, heading_of, open_hdf5
from conslaw.io.results.identity import differences
from conslaw.io.results.location import claim, replacing, writing_to

#: The most values in one compressed chunk, and the fewest that are worth compressing.
_CHUNK, _LEAST_COMPRESSED = 1 << 17, 1 << 12
_TEXT = h5py.string_dtype()


def write_result(
    path: Path, heading: Heading, rows: Iterable[Rows], lengths: Mapping[str, int]
) -> None:
    """Put a result at `path`, or raise `OSError` and leave what was there.

    The heading's layout says which datasets are stored. `rows` holds them in consecutive pieces
    along their first axes, and `lengths` says how many rows each has in all.
    """
    is_compressed = len(heading.layout[heading.field_names[0]]) > 2
    with replacing(path) as draft, _new_file(draft) as file:
        datasets: dict[str, DatasetID] = {}
        written: Counter[str] = Counter()
        for piece in rows:
            for name, values in piece.items():
                if name not in heading.layout:
                    continue
                if name not in datasets:
                    shape, kind = (lengths[name], *values.shape[1:]), _kind_of(values)
                    datasets[name] = _new_dataset(file, name, shape, kind, is_compressed)
                if values.size:
                    _write_rows(datasets[name], written[name], values)
                written[name] += len(values)
        _name_axes(datasets, heading.layout)
        for name, attributes in heading.dataset_attributes().items():
            _set_attributes(datasets[name], attributes)
        _set_attributes(file.id, heading.attributes())


def save_result(heading: Heading, datasets: Mapping[str, Any], path: Path, force: bool) -> Path:
    """Write a result with the care that a run takes for what is there, and return its path."""
    require_all_frames(datasets, "saved")
    lengths = {name: len(values) for name, values in datasets.items()}
    with claim(path) as files, writing_to(files.output, "save it again"):
        if not force:
            _check_replaceable(files.output, heading)
        write_result(files.output, heading, [datasets], lengths)
    return files.output


def require_all_frames(datasets: Mapping[str, Any], purpose: str) -> None:
    if "restart" not in datasets:
        raise InputError(
            f"this result holds only some of its frames, so it cannot be {purpose}. Read it again "
            "without max_frames."
        )


def _check_replaceable(path: Path, new: Heading) -> None:
    """Refuse to save a result over any file but one of the same run that has got no further."""
    if not path.exists():
        return
    cure = "Choose another name, or pass force=True to replace it."
    try:
        with open_hdf5(path) as file:
            old = heading_of(file, path)
        listed = differences(old.origin, new.origin, may_extend=True)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        raise InputError(f"{path} is damaged. {cure}") from None
    except InputError as error:
        raise InputError(f"{error} {cure}") from None
    if listed:
        raise InputError(
            f"{path} holds the result of a different config: {'; '.join(listed)}. {cure}"
        )
    if new.summary.status != "complete" and old.summary.steps > new.summary.steps:
        raise InputError(f"{path} holds this run up to a later step, {old.summary.steps}. {cure}")


def _kind_of(values: Any) -> Any:
    return _TEXT if values.dtype == object else np.dtype("<f8")


@functools.cache
def _stored_type(kind: Any) -> h5t.TypeID:
    return h5t.py_create(kind, logical=True)


def _new_dataset(
    file: h5py.File, name: str, shape: tuple[int, ...], kind: Any, is_compressed: bool
) -> DatasetID:
    """Any compression is lossless, and known to every HDF5 reader."""
    storage = h5p.create(h5p.DATASET_CREATE)
    storage.set_obj_track_times(False)
    if is_compressed and math.prod(shape) >= _LEAST_COMPRESSED:
        storage.set_chunk(_chunk(shape))
        storage.set_shuffle()
        storage.set_deflate(1)
    return h5d.create(file.id, name.encode(), _stored_type(kind), h5s.create_simple(shape), storage)


def _chunk(shape: tuple[int, ...]) -> tuple[int, ...]:
    """No chunk holds parts of two frames."""
    chunk = [1, *shape[1:]] if len(shape) > 2 else list(shape)
    while math.prod(chunk) > _CHUNK:
        slowest = next(axis for axis, length in enumerate(chunk) if length > 1)
        chunk[slowest] = -(-chunk[slowest] // 2)
    return tuple(chunk)


def _write_rows(dataset: DatasetID, first: int, values: Any) -> None:
    """`dataset[first:] = values`."""
    target = dataset.get_space()
    target.select_hyperslab((first, *[0] * (values.ndim - 1)), values.shape)
    source = np.ascontiguousarray(values, _kind_of(values))
    dataset.write(h5s.create_simple(values.shape), target, source)


def _set_attributes(owner: Any, attributes: Mapping[str, str | int]) -> None:
    scalar = h5s.create(h5s.SCALAR)
    for name, value in attributes.items():
        kind = _TEXT if isinstance(value, str) else np.dtype("<i8")
        attribute = h5a.create(owner, name.encode(), _stored_type(kind), scalar)
        attribute.write(np.array(value, kind))


def _name_axes(datasets: Mapping[str, DatasetID], layout: Mapping[str, Dimensions]) -> None:
    """A dataset that is named after its dimension is the scale of every axis of that name."""
    scales = {name for name, dimensions in layout.items() if name in dimensions}
    for name in sorted(scales):
        h5ds.set_scale(datasets[name], name.encode())
    for name, dimensions in layout.items():
        if name not in scales:
            for axis, dimension in enumerate(dimensions):
                h5ds.attach_scale(datasets[name], datasets[dimension], axis)


class _PatientFile(io.FileIO):
    """Keeps a write error for later. HDF5 cannot close a file after one, and may then crash."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0


@contextmanager
def _new_file(path: Path) -> Iterator[h5py.File]:
    with _PatientFile(path, "w+") as stream, h5py.File(stream, "w") as file:
        yield file
    if stream.error:
        raise stream.error
