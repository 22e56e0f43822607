"""Finding the results that files and folders hold, without reading their arrays.

Results that differ only in the seeds of their noise form an ensemble.
"""

import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning, InputError, located
from conslaw.integrate.summary import RunSummary
from conslaw.io.results.location import is_journal, not_written_yet
from conslaw.io.results.reader import open_result
from conslaw.io.results.result import Result
from conslaw.pde.loading import load_pde
from conslaw.pde.pde import Pde
from conslaw.plots.data.settings import (
    Settings,
    differing_keys,
    flat_settings,
    sort_key,
    split_scheme,
)
from conslaw.syntax import tree
from conslaw.syntax.documents import as_texts, parse_yaml
from conslaw.syntax.parser import parse

FilePath = str | os.PathLike[str]
#: A result in memory or on disk, or a folder of them. A run's summary stands for its output.
_Source = FilePath | RunSummary | Result
Results = _Source | Iterable[_Source]

SUFFIXES = (".h5", ".hdf5")
#: A call of `random` up to a seed that is a plain number.
_LITERAL_SEED = re.compile(r"(\brandom\((?:[^()]|\([^()]*\))*),\s*\d+\s*\)")


@dataclass(frozen=True, eq=False)
class FoundResult:
    """A result's summary and settings, and the way to its arrays."""

    #: What `open_result` takes to read the arrays.
    source: Path | Result
    #: What messages and tables call it: its path, if it has one.
    name: str
    summary: RunSummary
    config: Mapping[str, Any]
    settings: Settings
    #: The names of its monitors.
    monitors: Sequence[str]

    @cached_property
    def pde(self) -> Pde:
        with located(self.name):
            return load_pde(self.config["pde"])

    @cached_property
    def parameters(self) -> Settings:
        """The scheme's order and free parameters, under the keys by which a config sets them."""
        with open_result(self.source) as result:
            document = parse_yaml(result.scheme)
        names, order = as_texts(document.get("parameters")), str(document.get("order", 2))
        # The label has the values, after any k and s of HBVM(k, s).
        values = split_scheme(self.summary.scheme)[1][2 * (self.summary.time_method == "hbvm") :]
        return {"scheme.order": int(order) if order.isdigit() else order} | {
            f"scheme.{name}": value
            for name, value in zip(names, chain(values, repeat(0.0)), strict=False)
        }

    @property
    def axes(self) -> list[str]:
        return [axis for axis in "xyz" if axis in self.config["grid"]]

    @property
    def complete(self) -> bool:
        return self.summary.status == "complete"

    @property
    def outcome(self) -> str:
        """How the run ended, in a few words."""
        if self.summary.stopped:
            return f"stopped at t = {self.summary.time:.6g}"
        if self.complete:
            return "complete"
        return f"{self.summary.status} after t = {self.summary.time:.6g}"


def collect(results: Results) -> list[FoundResult]:
    """Each result once, in the order given, with those of a folder sorted by their settings."""
    is_one = isinstance(results, str) or not isinstance(results, Iterable)
    sources: Any = [results] if is_one else results
    found: dict[Path | Result, FoundResult] = {}
    for number, source in enumerate(sources, start=1):
        for result in _results_in(source, number):
            place = result.source
            found.setdefault(place.resolve() if isinstance(place, Path) else place, result)
    if not found:
        raise InputError("no result was given; name an .h5 file or a folder of them.")
    return list(found.values())


def _results_in(source: _Source, number: int) -> list[FoundResult]:
    if isinstance(source, Result):
        path = source.summary.output
        return [_read(source, path.as_posix() if path else f"result {number}")]
    if isinstance(source, RunSummary):
        if source.output is None:
            _leave_out(f"the run of {source.scheme} wrote no result.")
            return []
        source = source.output
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a {type(source).__name__} is no result. Give a path, or what solve, run, sweep or "
            "read_result returns."
        )
    path = Path(source)
    return _in_folder(path) if _is_folder(path) else [_read(path, path.as_posix())]


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir() and not is_journal(path)
    except OSError:
        return False  # Reading it will say what is wrong.


def _read(source: Path | Result, name: str) -> FoundResult:
    with open_result(source) as result:
        summary, config = result.summary, result.config
        monitors = list(result.datasets.get("monitor_name", ()))
    settings = flat_settings(config, summary)
    return FoundResult(source, name, summary, config, settings, monitors)


def _in_folder(folder: Path) -> list[FoundResult]:
    found = []
    for path in sorted(folder.rglob("*")):
        if any(part.startswith(".") for part in path.relative_to(folder).parts):
            continue
        if is_journal(path):
            _leave_out(not_written_yet(path))
        elif path.suffix.casefold() in SUFFIXES and not path.is_dir():
            try:
                found.append(_read(path, path.as_posix()))
            except InputError as error:
                _leave_out(str(error))
    if not found:
        raise InputError(f"{folder} holds no result; 'conslaw run' and 'conslaw sweep' write them.")
    keys = differing_keys([result.settings for result in found])
    return sorted(found, key=lambda result: [sort_key(k, result.settings.get(k)) for k in keys])


def _leave_out(reason: str) -> None:
    warnings.warn(f"{reason} It is left out.", ConslawWarning, stacklevel=2)


class Statistics(NamedTuple):
    """Of the members of an ensemble that have a value. NaN where too few have one."""

    mean: Array
    #: The sample's standard deviation.
    spread: Array
    members: Array


def ensembles_of(results: Sequence[FoundResult]) -> dict[FoundResult, list[FoundResult]]:
    """The members of each ensemble, keyed by a result with their settings but without the seeds.

    A result with no others like it is an ensemble of one, and its own key.
    """
    groups: dict[object, list[FoundResult]] = {}
    for result in results:
        unseeded = _unseeded(result.settings)
        key = result if unseeded == result.settings else frozenset(unseeded.items())
        groups.setdefault(key, []).append(result)
    ensembles = {}
    for first, *others in groups.values():
        head = replace(first, settings=_unseeded(first.settings)) if others else first
        ensembles[head] = [first, *others]
    return ensembles


def statistics(sample: Array | Sequence[float | None]) -> Statistics:
    """Over the first axis.

    >>> [float(part) for part in statistics([1, 2, np.nan, 3])]
    [2.0, 1.0, 3.0]
    """
    values = np.asarray(sample, np.float64)
    members = np.isfinite(values).sum(axis=0)
    with np.errstate(all="ignore"):
        mean = np.sum(values, axis=0, where=np.isfinite(values)) / members
        squares = np.sum((values - mean) ** 2, axis=0, where=np.isfinite(values))
        return Statistics(mean, np.sqrt(squares / np.maximum(members - 1, 0)), members)


def _unseeded(settings: Settings) -> Settings:
    noisy = {k: v for k, v in settings.items() if isinstance(v, str) and "random(" in v}
    seeds = {name for text in noisy.values() for name in _seed_names(text)}
    kept = {key: value for key, value in settings.items() if key.split(".")[-1] not in seeds}
    return kept | {key: _LITERAL_SEED.sub(r"\1, seed)", text) for key, text in noisy.items()}


def _seed_names(text: str) -> set[str]:
    """The names in the second argument of each `random`. The text may be an equation or a list."""
    names: set[str] = set()
    for start in re.finditer(r"\brandom\(", text):
        for end in re.finditer(r"\)", text[start.start() :]):
            with suppress(InputError):
                call = parse(text[start.start() :][: end.end()])
                names |= tree.names(tree.children(call)[-1])
                break
    return names
