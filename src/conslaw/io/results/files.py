"""Opening a result's file, and saving a result that is in memory to one."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from conslaw.errors import InputError
from conslaw.io.results.format import Heading, check_format_version, heading_of
from conslaw.io.results.identity import differences
from conslaw.io.results.location import ResultFiles, claim, is_journal, not_written_yet, writing_to
from conslaw.io.results.writer import write_result


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    """The file of a result, in a format that this release knows, or else an `InputError`."""
    try:
        # Through a Python file, HDF5 takes no lock and minds no other program's. None is needed,
        # since a result is only ever replaced, never changed.
        stream = path.open("rb")
    except OSError as error:
        for journal in filter(is_journal, (path, ResultFiles(path).journal)):
            raise InputError(not_written_yet(journal)) from None
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    unreadable = InputError(f"{path} is not a conslaw result, or is damaged.")
    try:
        with stream, h5py.File(stream, "r") as file:
            version = file.attrs.get("format_version")
            if not isinstance(version, int | np.integer) or "config" not in file.attrs:
                raise unreadable
            check_format_version(int(version), path)
            yield file
    except (OSError, RuntimeError):  # What h5py raises for bytes that it cannot make sense of.
        raise unreadable from None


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
