"""Writing a result as HDF5 that netCDF readers accept, in one pass over the run's rows."""

import io
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from conslaw.errors import InputError
from conslaw.integrate.monitors.monitor import Dimensions, Rows
from conslaw.io.results.format import Heading, heading_of, open_hdf5
from conslaw.io.results.identity import differences
from conslaw.io.results.location import claim, replacing, writing_to

#: The most values in one compressed chunk, and the fewest that are worth compressing.
_CHUNK, _LEAST_COMPRESSED = 1 << 17, 1 << 12


def write_result(
    path: Path, heading: Heading, rows: Iterable[Rows], lengths: Mapping[str, int]
) -> None:
    """Put a result at `path`, or raise `OSError` and leave what was there.

    The heading's layout says which datasets are stored. `rows` holds them in consecutive pieces
    along their first axes, and `lengths` says how many rows each has in all.
    """
    is_compressed = len(heading.layout[heading.field_names[0]]) > 2
    with replacing(path) as draft, _new_file(draft) as file:
        datasets: dict[str, h5py.Dataset] = {}
        written: Counter[str] = Counter()
        for piece in rows:
            for name, values in piece.items():
                if name not in heading.layout:
                    continue
                if name not in datasets:
                    kind = h5py.string_dtype() if values.dtype == object else "<f8"
                    shape = (lengths[name], *values.shape[1:])
                    storage = _compression(shape) if is_compressed else {}
                    datasets[name] = file.create_dataset(name, shape, kind, **storage)
                if values.size:
                    _write_rows(datasets[name], written[name], values)
                written[name] += len(values)
        _name_axes(datasets, heading.layout)
        for name, attributes in heading.dataset_attributes().items():
            datasets[name].attrs.update(attributes)
        file.attrs.update(heading.attributes())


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


def _write_rows(dataset: h5py.Dataset, first: int, values: Any) -> None:
    """`dataset[first:] = values`, whose indexing would cost more than writing a few rows."""
    target = dataset.id.get_space()
    target.select_hyperslab((first, *[0] * (values.ndim - 1)), values.shape)
    source = np.ascontiguousarray(values, dataset.dtype)
    dataset.id.write(h5py.h5s.create_simple(values.shape), target, source)


def _compression(shape: tuple[int, ...]) -> dict[str, Any]:
    """Lossless, and known to every HDF5 reader. No chunk holds parts of two frames."""
    if math.prod(shape) < _LEAST_COMPRESSED:
        return {}
    chunks = [1, *shape[1:]] if len(shape) > 2 else list(shape)
    while math.prod(chunks) > _CHUNK:
        slowest = next(axis for axis, length in enumerate(chunks) if length > 1)
        chunks[slowest] = -(-chunks[slowest] // 2)
    return {"chunks": tuple(chunks), "shuffle": True, "compression": "gzip", "compression_opts": 1}


def _name_axes(datasets: Mapping[str, h5py.Dataset], layout: Mapping[str, Dimensions]) -> None:
    """A dataset that is named after its dimension is the scale of every axis of that name."""
    scales = {name for name, dimensions in layout.items() if name in dimensions}
    for name in sorted(scales):
        datasets[name].make_scale(name)
    for name, dimensions in layout.items():
        if name not in scales:
            for axis, dimension in enumerate(dimensions):
                datasets[name].dims[axis].attach_scale(datasets[dimension])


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
