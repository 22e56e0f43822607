"""Writing a result as HDF5 that netCDF readers accept, in one pass over the run's rows."""

import io
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from conslaw.integrate.monitors.monitor import Dimensions, Rows
from conslaw.io.results.atomic import replacing
from conslaw.io.results.format import Heading


def write_result(
    path: Path, heading: Heading, rows: Iterable[Rows], lengths: Mapping[str, int]
) -> None:
    """Put a result at `path`, or raise `OSError` and leave what was there.

    Parameters
    ----------
    path : Path
    heading : Heading
        Its layout says which datasets are stored.
    rows : iterable of mappings
        The values of those datasets, in consecutive pieces along their first axes.
    lengths : mapping of str to int
        How many rows there are in all, for each dataset.
    """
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
                    datasets[name] = file.create_dataset(name, shape, kind)
                if values.size:
                    datasets[name][written[name] : written[name] + len(values)] = values
                written[name] += len(values)
        _name_axes(datasets, heading.layout)
        for name, attributes in heading.dataset_attributes().items():
            datasets[name].attrs.update(attributes)
        file.attrs.update(heading.attributes())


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
