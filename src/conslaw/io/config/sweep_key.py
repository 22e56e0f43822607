"""`sweep`: every combination of the values listed for some keys of a config."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from conslaw import limits
from conslaw.io.config.entry import Entry
from conslaw.io.config.source import (
    Config,
    ConfigSource,
    folded,
    load_config,
    split_key,
    with_values,
)


class SweepMember(NamedTuple):
    """One run of a sweep."""

    #: What sets this member apart: its value of each swept key, as typed, by dotted key.
    values: dict[str, Any]
    #: The config with those values and without `sweep`; not yet checked.
    config: Config


def sweep_members(config: ConfigSource) -> list[SweepMember]:
    """All combinations, with the last key varying fastest. Without a sweep, the one config.

    >>> [member.values for member in sweep_members({"sweep": {"time.dt": [0.1, 0.05]}})]
    [{'time.dt': 0.1}, {'time.dt': 0.05}]
    """
    config = load_config(config)
    sweep = Entry.root(config)["sweep"]
    axes = read_axes(sweep)
    size = math.prod(len(entry.value) for entry in axes.values())
    if size > limits.SWEEP_MEMBERS:
        raise sweep.error(
            f"this gives {size:,} runs, past the limit of {limits.SWEEP_MEMBERS:,}; "
            "shorten the lists, or split the sweep."
        )
    # An error in a swept value is to be mended on the sweep's line.
    lines = {
        folded(split_key(key)): config.lines[folded(entry.path)]
        for key, entry in axes.items()
        if folded(entry.path) in config.lines
    }
    base, members = with_values(config, {"sweep": None}), []
    for combination in itertools.product(*(entry.value for entry in axes.values())):
        values = dict(zip(axes, combination, strict=True))
        with sweep.located():
            member = with_values(base, values)
        members.append(SweepMember(values, replace(member, lines={**member.lines, **lines})))
    return members


def read_axes(sweep: Entry) -> dict[str, Entry]:
    """The list of values for each dotted key."""
    axes: dict[str, Entry] = {}
    for key, entry in _axes(sweep):
        if key in axes:
            raise entry.error(f"'{key}' is given twice; remove one of them.")
        axes[key] = entry
    return axes


def _axes(entry: Entry) -> Iterator[tuple[str, Entry]]:
    """`{time: {dt: [...]}}` is taken for `{time.dt: [...]}`."""
    if entry and not isinstance(entry.value, Mapping):
        raise entry.error("expected keys with lists of values, as in {time.dt: [0.05, 0.025]}.")
    for typed, values in (entry.value or {}).items():
        axis = entry[typed]
        if isinstance(values, Mapping):
            yield from _axes(axis)
            continue
        with axis.located():
            key = ".".join(split_key(".".join(axis.path[1:])))
        if key.partition(".")[0] == "sweep":
            raise axis.error("a sweep cannot hold another; list all the keys in one.")
        if isinstance(values, np.ndarray):
            values = values.tolist()
        if not isinstance(values, list) or not values or any(value is None for value in values):
            raise axis.error(
                "expected a list of values in brackets, as in [0.05, 0.025]. "
                "If this key is not to be swept, check its indentation."
            )
        yield key, replace(axis, value=values)
