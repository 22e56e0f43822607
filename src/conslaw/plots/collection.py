"""Finding the results that files and folders hold, without reading their arrays."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from conslaw.errors import ConslawWarning, InputError
from conslaw.io.results.content import RunSummary
from conslaw.io.results.location import is_journal, not_written_yet
from conslaw.io.results.reader import read_heading
from conslaw.plots.settings import Settings, differing_keys, flat_settings, sort_key

FilePath = str | os.PathLike[str]
#: A result or a folder of them, or several of either. A run's summary stands for its output.
Results = FilePath | RunSummary | Iterable[FilePath | RunSummary]

_SUFFIXES = (".h5", ".hdf5")


@dataclass(frozen=True, eq=False)
class Stored:
    """A result on disk."""

    path: Path
    summary: RunSummary
    config: Mapping[str, Any]
    settings: Settings

    @property
    def complete(self) -> bool:
        return self.summary.status == "complete"

    @property
    def end(self) -> float:
        """The time that the run reached."""
        return float(self.summary.steps * self.settings["time.dt"])

    @property
    def outcome(self) -> str:
        return "complete" if self.complete else f"{self.summary.status} after t = {self.end:.6g}"


def collect(results: Results) -> list[Stored]:
    """Each result once, in the order given, with those of a folder sorted by their settings."""
    sources = [results] if isinstance(results, str | os.PathLike | RunSummary) else results
    found: dict[Path, Stored] = {}
    for path in _paths(sources):
        for stored in _in_folder(path) if _is_folder(path) else [_read(path)]:
            found.setdefault(stored.path.resolve(), stored)
    if not found:
        raise InputError("no result was given; name an .h5 file or a folder of them.")
    return list(found.values())


def _paths(sources: Iterable[FilePath | RunSummary]) -> Iterator[Path]:
    for source in sources:
        if not isinstance(source, RunSummary):
            yield Path(source)
        elif source.output:
            yield source.output
        else:
            _leave_out(f"the run of {source.scheme} wrote no result.")


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir() and not is_journal(path)
    except OSError:
        return False  # Reading it will say what is wrong.


def _read(path: Path) -> Stored:
    summary, origin = read_heading(path)
    return Stored(path, summary, origin.config, flat_settings(origin.config, summary.scheme))


def _in_folder(folder: Path) -> list[Stored]:
    found = []
    for path in sorted(folder.rglob("*")):
        if any(part.startswith(".") for part in path.relative_to(folder).parts):
            continue
        if is_journal(path):
            _leave_out(not_written_yet(path))
        elif path.suffix.casefold() in _SUFFIXES and not path.is_dir():
            try:
                found.append(_read(path))
            except InputError as error:
                _leave_out(str(error))
    if not found:
        raise InputError(f"{folder} holds no result; 'conslaw run' and 'conslaw sweep' write them.")
    keys = differing_keys([stored.settings for stored in found])
    return sorted(found, key=lambda stored: [sort_key(k, stored.settings.get(k)) for k in keys])


def _leave_out(reason: str) -> None:
    warnings.warn(f"{reason} It is left out.", ConslawWarning, stacklevel=2)
