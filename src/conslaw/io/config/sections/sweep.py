"""`sweep`: every combination of the values listed for some keys of a config."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from conslaw import limits
from conslaw.io.config.entry import Entry, by_dotted_key
from conslaw.io.config.source import (
    Config,
    ConfigSource,
    folded,
    load_config,
    split_key,
    with_values,
)

_RANGE_KEYS = ("from", "to", "count", "step", "log")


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


def overridden(config: Config, overrides: Mapping[str, Any]) -> Config:
    """The config with its sweep by dotted keys, less those that `overrides` fixes."""
    axes = {key: axis.value for key, axis in read_axes(Entry.root(config)["sweep"]).items()}
    fixed = {".".join(split_key(key)) for key in overrides}
    if any(key in fixed or f"sweep.{key}" in fixed for key in axes):
        config = with_values(config, {"sweep": {k: v for k, v in axes.items() if k not in fixed}})
    return with_values(config, overrides)


def read_axes(sweep: Entry) -> dict[str, Entry]:
    """The list of values for each dotted key."""
    axes = by_dotted_key(_leaves(sweep), sweep)
    for key, axis in axes.items():
        if key.partition(".")[0] == "sweep":
            raise axis.error("a sweep cannot hold another; list all the keys in one.")
        values = axis.value
        if not isinstance(values, list) or not values or any(value is None for value in values):
            raise axis.error(
                "expected a list of values in brackets, as in [0.05, 0.025], or a range, as in "
                "{from: 1, to: 3, count: 5}. If this key is not to be swept, check its indentation."
            )
    return axes


def _leaves(entry: Entry) -> Iterator[Entry]:
    """`{time: {dt: [...]}}` is taken for `{time.dt: [...]}`, and a range for its values."""
    if entry and not entry.is_mapping:
        raise entry.error("expected keys with lists of values, as in {time.dt: [0.05, 0.025]}.")
    for key in entry.value or ():
        axis = entry[key]
        if _is_range(axis):
            yield axis.holding(_range(axis.keys(_RANGE_KEYS)))
        elif axis.is_mapping:
            yield from _leaves(axis)
        else:
            yield axis.holding(axis.value.tolist()) if isinstance(axis.value, np.ndarray) else axis


def _is_range(entry: Entry) -> bool:
    if not entry.is_mapping:
        return False
    typed = entry.keys(_RANGE_KEYS, others=True)
    return any(typed[end] and not isinstance(typed[end].value, list) for end in ("from", "to"))


def _range(entry: Entry) -> list[float]:
    """Both ends and the values between them, without the round-off that would show in names."""
    first, last = entry.required("from", "1").number(), entry.required("to", "3").number()
    by_ratio = entry["log"].flag()
    if first == last or (by_ratio and first * last <= 0):
        raise entry.error("the two ends must differ, and with log: true have the same sign.")
    if by_ratio or entry.one_of("count", "step") == "count":
        count = entry.required("count", "5").count(limits.SWEEP_MEMBERS)
    else:
        steps = abs(last - first) / entry["step"].positive()
        if steps > limits.SWEEP_MEMBERS or not math.isclose(steps, round(steps), rel_tol=1e-9):
            raise entry["step"].error(f"this makes {steps:.6g} steps between the ends; give count.")
        count = round(steps) + 1
    if count < 2:
        raise entry["count"].error("a range holds both its ends, so at least 2 values.")
    if by_ratio:
        values = np.geomspace(first, last, count)
    else:
        decimals = 13 - math.floor(math.log10(max(abs(first), abs(last))))
        values = np.linspace(first, last, count).round(decimals)
    rounded = [float(f"{value:.14g}") for value in values]
    return [int(value) if value.is_integer() and abs(value) < 1e15 else value for value in rounded]
