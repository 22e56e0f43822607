"""Ensembles: results that differ only in the seeds of their noise."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.plots.collection import FoundResult
from conslaw.plots.settings import Settings
from conslaw.syntax import tree
from conslaw.syntax.parser import parse

_LITERAL_SEED = re.compile(r"(\brandom\((?:[^()]|\([^()]*\))*),\s*\d+\s*\)")


class Statistics(NamedTuple):
    """Of the members of an ensemble that have a value. NaN where too few have one."""

    mean: Array
    #: The sample's standard deviation.
    spread: Array
    members: Array


def ensembles_of(results: Sequence[FoundResult]) -> dict[FoundResult, list[FoundResult]]:
    """The members of each ensemble, under a result that has their settings without the seeds.

    A result that has no fellow is an ensemble of one, under itself.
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
