"""Writing a result as HDF5 that netCDF readers accept, in one pass over the run's rows."""

import io
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.io.data.binary import FORMAT_VERSION
from conslaw.io.results.atomic import replacing
from conslaw.io.results.content import GROWING, Origin, Profile, Rows, RunSummary
from conslaw.version import VERSION


@dataclass(frozen=True)
class Contents:
    """Everything that goes into a result."""

    origin: Origin
    summary: RunSummary
    fields: tuple[str, ...]
    x: Array
    rows: Iterable[Rows]
    #: How many rows `rows` holds for each dataset.
    counts: Mapping[str, int]
    #: The stepper's snapshot after the last step.
    state: Mapping[str, Array]
    #: What the last frame is compared with.
    reference: Profile | None


def check_field_names(fields: Sequence[str]) -> None:
    """Each field is a dataset, so it cannot have the name of another."""
    others = {*GROWING, "x", "law", "wall", "restart", "restart_index"}
    for field in fields:
        if field in others or field.startswith("reference_"):
            raise InputError(f"pde.fields: results use the name '{field}'; rename that field.")


def write_result(path: Path, contents: Contents) -> None:
    """Put the result at `path`, or raise `OSError` and leave what was there."""
    with replacing(path) as draft, _new_file(draft) as file:
        layout = _Layout(file)
        layout.add("x", ["x"], contents.x)
        layout.add("law", ["law"], _strings(contents.summary.invariant_errors))
        if "wall_flux" in contents.counts:
            layout.add("wall", ["wall"], _strings(["left", "right"]))
        _write_rows(layout, contents)
        _write_state(layout, contents.state)
        if contents.reference:
            _write_reference(layout, contents.reference, contents.fields)
        layout.attach_scales()
        file.attrs.update(_attributes(contents))


class _Layout:
    """Datasets with named dimensions. One that is named after its dimension is that one's scale."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._dimensions: dict[str, Sequence[str]] = {}
        self.datasets: dict[str, h5py.Dataset] = {}

    def add(self, name: str, dimensions: Sequence[str], data: Any = None, **options: Any) -> Any:
        self._dimensions[name] = dimensions
        self.datasets[name] = self._file.create_dataset(name, data=data, **options)
        return self.datasets[name]

    def attach_scales(self) -> None:
        scales = {name for name, dimensions in self._dimensions.items() if name in dimensions}
        for name in sorted(scales):
            self.datasets[name].make_scale(name)
        for name, dimensions in self._dimensions.items():
            if name not in scales:
                for axis, dimension in enumerate(dimensions):
                    self.datasets[name].dims[axis].attach_scale(self.datasets[dimension])


def _write_rows(layout: _Layout, contents: Contents) -> None:
    written: Counter[str] = Counter()
    for rows in contents.rows:
        for name, values in rows.items():
            if name not in contents.counts:
                continue
            if name not in layout.datasets:
                shape = (contents.counts[name], *values.shape[1:])
                layout.add(name, GROWING.get(name, ("t", "x")), shape=shape, dtype="<f8")
            if values.size:
                layout.datasets[name][written[name] : written[name] + len(values)] = values
            written[name] += len(values)


def _write_state(layout: _Layout, state: Mapping[str, Array]) -> None:
    values = np.concatenate([np.ravel(array) for array in state.values()])
    layout.add("restart_index", ["restart_index"], np.arange(values.size, dtype=np.float64))
    shapes = {name: np.shape(array) for name, array in state.items()}
    layout.add("restart", ["restart_index"], values).attrs["shapes"] = json.dumps(shapes)


def _write_reference(layout: _Layout, reference: Profile, fields: Sequence[str]) -> None:
    layout.add("reference_x", ["reference_x"], reference.x).attrs["kind"] = reference.kind
    for field, values in zip(fields, reference.values, strict=True):
        layout.add(f"reference_{field}", ["reference_x"], values)


def _attributes(contents: Contents) -> dict[str, str | int]:
    origin, summary = contents.origin, contents.summary
    told = summary.to_json() | {"failure": summary.failure}
    del told["output"]
    return {
        "format_version": FORMAT_VERSION,
        "status": summary.status,
        "conslaw_version": VERSION,
        # JSON is also YAML, and has one way to write each number.
        "config": json.dumps(origin.config, indent=2),
        "scheme": origin.scheme,
        "summary": json.dumps(told),
        "fields": " ".join(contents.fields),
        "planned_steps": origin.steps,
        "frame_stride": origin.frame_stride,
    }


def _strings(names: Iterable[str]) -> Any:
    return np.array(list(names), dtype=h5py.string_dtype())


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
