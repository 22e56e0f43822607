"""Reading a result: all of it, its summary alone, or what a run needs to go on from it."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.io.data.binary import check_format_version
from conslaw.io.results.content import (
    GROWING,
    Checkpoint,
    Origin,
    Profile,
    Rows,
    RunSummary,
)
from conslaw.io.results.journal import BUFFER_BYTES
from conslaw.io.results.location import Slot, is_journal, not_written_yet


@dataclass(frozen=True, eq=False)
class Result:
    """A stored run. Arrays have the names and the meaning of the file's datasets."""

    summary: RunSummary
    #: The config with its defaults filled in.
    config: Mapping[str, Any]
    #: The text of the scheme's file.
    scheme: str
    x: Array
    t: Array
    #: Each field's frames, of shape (t, x).
    fields: Mapping[str, Array]
    step_time: Array
    #: This and the next are by law, of shape (step_time,).
    invariant: Mapping[str, Array]
    invariant_error: Mapping[str, Array]
    #: By law, of shape (t,).
    local_residual: Mapping[str, Array]
    #: By law, of shape (step_time, 2): the left wall, then the right. Empty on a periodic grid.
    wall_flux: Mapping[str, Array]
    #: Shape (t,), and NaN at a frame for which there is nothing to compare with.
    solution_error: Array | None
    #: The exact or reference solution at the last frame's time.
    reference: Profile | None


def read_result(path: str | os.PathLike[str], *, max_frames: int | None = None) -> Result:
    """Load a result into memory, whether it is complete, interrupted or failed.

    With `max_frames`, at most so many frames are read: evenly spaced, the last always among them.
    """
    if max_frames is not None and max_frames < 1:
        raise InputError(f"max_frames must be at least 1, not {max_frames}.")
    path = Path(path)
    with opened(path) as file:
        summary, origin = _summary_of(file, path), _origin_of(file)
        frames = _spread(len(file["t"]), max_frames)

        def by_law(name: str, rows: Any = ...) -> dict[str, Array]:
            if name not in file:
                return {}
            return dict(zip(summary.invariant_errors, file[name][rows].swapaxes(0, 1), strict=True))

        return Result(
            summary=summary,
            config=origin.config,
            scheme=origin.scheme,
            x=file["x"][...],
            t=file["t"][frames],
            fields={name: file[name][frames] for name in _fields(file)},
            step_time=file["step_time"][...],
            invariant=by_law("invariant"),
            invariant_error=by_law("invariant_error"),
            local_residual=by_law("local_residual", frames),
            wall_flux=by_law("wall_flux"),
            solution_error=file["solution_error"][frames] if "solution_error" in file else None,
            reference=_reference(file),
        )


def read_summary(path: str | os.PathLike[str]) -> RunSummary:
    """What the run that wrote this result returned. No array is read."""
    return read_heading(Path(path))[0]


def read_heading(path: Path) -> tuple[RunSummary, Origin]:
    with opened(path) as file:
        return _summary_of(file, path), _origin_of(file)


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """A result of a format that this release knows. Any fault in it becomes an `InputError`."""
    try:
        # Through a Python file, HDF5 takes no lock and minds no other program's. None is needed,
        # since a result is only ever replaced, never changed.
        stream = path.open("rb")
    except OSError as error:
        for journal in filter(is_journal, (path, Slot(path).journal)):
            raise InputError(not_written_yet(journal)) from None
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    try:
        with stream, h5py.File(stream, "r") as file:
            check_format_version(int(file.attrs["format_version"]), path)
            yield file
    except (OSError, KeyError, TypeError, ValueError):
        raise InputError(f"{path} is not a conslaw result, or is damaged.") from None


def _summary_of(file: h5py.File, path: Path) -> RunSummary:
    told = json.loads(file.attrs["summary"])
    told["preserved"] = tuple(told["preserved"])
    return RunSummary(**told, output=path, status=file.attrs["status"])


def _origin_of(file: h5py.File) -> Origin:
    return Origin(
        config=json.loads(file.attrs["config"]),
        scheme=file.attrs["scheme"],
        steps=int(file.attrs["planned_steps"]),
        frame_stride=int(file.attrs["frame_stride"]),
    )


def read_checkpoint(path: Path) -> Checkpoint:
    with opened(path) as file:
        summary, values, state = _summary_of(file, path), file["restart"][...], {}
        for name, shape in json.loads(file["restart"].attrs["shapes"]).items():
            state[name], values = np.split(values, [math.prod(shape)])
            state[name] = state[name].reshape(shape)
        return Checkpoint(summary.steps, summary.solve_seconds, state)


def read_rows(path: Path) -> Iterator[Rows]:
    """The rows that a longer run shares with this one, a few megabytes at a time.

    That is all of them, but for a last frame that was saved only because the run stopped there.
    """
    with opened(path) as file:
        closing_frames = int(_summary_of(file, path).steps % _origin_of(file).frame_stride != 0)
        if "solution_error" not in file:
            yield {"solution_error": np.full(len(file["t"]) - closing_frames, np.nan)}
        for name in filter(file.__contains__, (*_fields(file), *GROWING)):
            dataset = file[name]
            count = len(dataset) - closing_frames * ("step_time" not in GROWING.get(name, ()))
            block = 1 + BUFFER_BYTES * len(dataset) // max(dataset.nbytes, 1)
            for start in range(0, count, block):
                yield {name: dataset[start : min(start + block, count)]}


def _fields(file: h5py.File) -> list[str]:
    return str(file.attrs["fields"]).split()


def _spread(count: int, at_most: int | None) -> Any:
    if at_most is None or count <= at_most:
        return ...
    return np.linspace(count - 1, 0, at_most).round().astype(int)[::-1].tolist()


def _reference(file: h5py.File) -> Profile | None:
    if "reference_x" not in file:
        return None
    values = np.array([file[f"reference_{name}"][...] for name in _fields(file)])
    return Profile(file["reference_x"].attrs["kind"], file["reference_x"][...], values)
