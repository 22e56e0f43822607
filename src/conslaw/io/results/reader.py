"""Reading a result: all of it, its heading alone, or what a run needs to go on from it."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from conslaw.errors import InputError
from conslaw.integrate.summary import RunSummary
from conslaw.io.results.format import heading_of, open_hdf5
from conslaw.io.results.result import LazyArray, Result

#: A result's file, the summary of the run that wrote it, or the result itself.
ResultSource = str | os.PathLike[str] | RunSummary | Result
#: A larger dataset of a run on several axes is left in its file until it is indexed.
_MOST_LOADED = 64 << 20


def read_result(path: ResultSource, *, max_frames: int | None = None) -> Result:
    """Load a result into memory, whether it is complete, interrupted or failed.

    Parameters
    ----------
    path : str, path, RunSummary or Result
        The result's file, or what `run` or `solve` returned.
    max_frames : int, optional
        Read at most so many frames: evenly spaced, and the last always among them.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the file is not a result, is damaged, or has the format of a later release.

    Examples
    --------
    >>> import conslaw, tempfile
    >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "sech(x)"}}
    >>> config |= {"grid": {"x": [-20, 20], "dx": 0.25}, "time": {"end": 1, "dt": 0.1}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     summary = conslaw.run(config, output=f"{folder}/bump.h5")
    ...     conslaw.read_result(summary.output, max_frames=3).t
    array([0. , 0.5, 1. ])
    """
    if max_frames is not None and max_frames < 1:
        raise InputError(f"max_frames must be at least 1, not {max_frames}.")
    with open_result(path) as result:
        frames = _evenly_spaced(len(result.datasets["t"]), max_frames)
        datasets = {}
        for name, dataset in result.datasets.items():
            axis = result.heading.layout[name][0]
            # Without all of its frames a result cannot be resumed, so it has no use for its state.
            if axis == "restart_index" and frames is not ...:
                continue
            is_large = len(result.nodes) > 1 and dataset.nbytes > _MOST_LOADED
            if is_large and frames is ... and not isinstance(path, Result):
                # Open for as long as the array lives, so that a newer result cannot take its place.
                datasets[name] = LazyArray(h5py.File(path_of(path), "r", locking=False)[name])
            else:
                datasets[name] = dataset[frames if axis == "t" else ...]
        return Result(result.heading, datasets)


@contextmanager
def open_result(source: ResultSource) -> Iterator[Result]:
    """A result that is checked to be whole, and reads its datasets only when they are indexed.

    Its heading outlives the block. Any fault in the file becomes an `InputError`.
    """
    if isinstance(source, Result):
        yield source
        return
    path = path_of(source)
    with open_hdf5(path) as file:
        try:
            heading = heading_of(file, path)
            result = Result(heading, {name: _dataset(file, name) for name in heading.layout})
            damage = _damage(result)
        except (AttributeError, IndexError, KeyError, TypeError, ValueError):
            damage = "a dataset or an attribute is missing or unreadable"
        if damage:
            raise InputError(
                f"{path} is damaged: {damage}. Restore it from a copy, or compute it again with "
                f"'conslaw run {path} --force'."
            )
        yield result


def path_of(source: str | os.PathLike[str] | RunSummary) -> Path:
    """The file of a result."""
    if not isinstance(source, RunSummary):
        return Path(source)
    if source.output is None:
        raise InputError(
            f"the run of {source.scheme} wrote no file; give the Result, and not its summary."
        )
    return source.output


def check_format(path: Path) -> None:
    """Refuse a file that is not a result, or has a format that this release does not know."""
    with open_hdf5(path):
        pass


def read_summary(source: ResultSource) -> RunSummary:
    """What the run that wrote this result returned."""
    with open_result(source) as result:
        return result.summary


def _dataset(file: h5py.File, name: str) -> Any:
    """Names are read at once, as they are few; numbers are left in the file."""
    dataset = file[name]
    if dataset.dtype == object and dataset.ndim == 1:
        return dataset.asstr()[...]
    if dataset.dtype.kind != "f":
        raise TypeError(f"{name} holds {dataset.dtype}")
    return dataset


def _damage(result: Result) -> str | None:
    """The first way in which the datasets contradict each other or the heading, if any."""
    heading, datasets = result.heading, result.datasets
    shapes = {name: dataset.shape for name, dataset in datasets.items()}
    for name, axes in heading.layout.items():
        shape, expected = shapes[name], tuple(shapes[axis][0] for axis in axes)
        if shape != expected:
            return f"{name} has shape {shape}, where its axes ({', '.join(axes)}) have {expected}"
    summary = heading.summary
    lengths = {"law": len(summary.invariant_errors)}
    if "history_times" not in heading.state_shapes:  # Else only some of the steps were kept.
        lengths["step_time"] = summary.steps + 1
    if (points := math.prod(shapes[heading.field_names[0]][1:])) != summary.points:
        return f"x has {points} entries, where the run had {summary.points}"
    for name, length in lengths.items():
        if shapes[name][0] != length:
            return f"{name} has {shapes[name][0]} entries, where the run had {length}"
    t, start, end = result.t, datasets["step_time"][0], datasets["step_time"][-1]
    if not (t[0] == start and t[-1] == end and (np.diff(t) > 0).all()):
        return f"the times of its frames do not rise from {start:.10g} to {end:.10g}"
    return None


def _evenly_spaced(count: int, at_most: int | None) -> Any:
    if at_most is None or count <= at_most:
        return ...
    return np.linspace(count - 1, 0, at_most).round().astype(int)[::-1].tolist()
