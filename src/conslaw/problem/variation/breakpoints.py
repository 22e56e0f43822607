"""The times at which a function jumps or has a kink.

A *switch* is a part of a formula that selects a branch, such as the sign of a - b in `a < b` or
`max(a, b)`, or the floor of a/b in `mod(a, b)`. Its changes are found by subdividing every interval
of time on which its bounds do not show it to be constant.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.problem.times import margin
from conslaw.problem.variation.function import (
    MOST_INTERVALS,
    FunctionOfTime,
    Places,
    TooIntricateError,
    chosen,
)
from conslaw.syntax import tree
from conslaw.syntax.functions import SYNONYMS
from conslaw.syntax.tree import Node

#: A moving jump below this share of the function's size is none.
_NEGLIGIBLE = 1e-8


class Breakpoints(NamedTuple):
    """Times within a run, in no order and perhaps repeated."""

    #: A switch changes at all places at once.
    common: Array
    #: It changes at one place, and the function or its rate jumps there.
    moving: Array
    #: It changes at one place without effect, as `mod` does where it wraps a travelling wave.
    idle: Array
    #: A record that is joined by straight lines turns. Higher splines are taken to be smooth.
    kinks: Array


def breakpoints_of(function: FunctionOfTime) -> Breakpoints:
    """Those of a function.

    >>> from conslaw.problem.data.given_functions import Formula
    >>> from conslaw.problem.times import RunTimes
    >>> from conslaw.syntax.parser import parse
    >>> formula, timing = Formula("g", parse("abs(t^2 - 9)"), {}), RunTimes(0.0, 5.0, 0.5, 10)
    >>> np.unique(breakpoints_of(FunctionOfTime(formula, {"x": 0.0}, timing)).common)
    array([3.])
    """
    found: list[list[Array]] = [[], [], [], []]
    common, moving, idle, kinks = found
    for switch in _switches(function):
        places = function.places_for(switch)
        place, times = _changes(function, switch, places)
        if len(places["x"]) == 1:
            common.append(times)
        else:
            is_rough = _is_rough(function, places, place, times)
            moving.append(times[is_rough])
            idle.append(times[~is_rough])
    start, end = function.timing[:2]
    for record in function.records:
        if record.degree == 1 and record.t is not None:
            turns = np.diff(np.diff(record.values) / np.diff(record.t)) != 0
            times = record.t[1:-1][turns.any(axis=tuple(range(turns.ndim - 1)))]
            kinks.append(times[(start <= times) & (times <= end)])
    return Breakpoints(*(np.concatenate([[], *times]) for times in found))


def _switches(function: FunctionOfTime) -> Iterator[Node]:
    """Formulas that are constant for as long as the function stays on one branch."""
    for node in function.parts:
        pairs: Any = ()
        match node:
            case tree.Compare(_, sides):
                pairs = pairwise(sides)
            case tree.Call(name, (a, *others)):
                match SYNONYMS.get(name.casefold(), name.casefold()):
                    case "min" | "max":
                        pairs = [(a, others[0])]
                    case "abs" | "sign" | "heaviside":
                        yield tree.Call("sign", (a,))
                    case "floor" | "ceil":
                        yield node
                    case "mod":
                        yield tree.Call("floor", (tree.Product((a, tree.Reciprocal(others[0]))),))
        for a, b in pairs:
            yield tree.Call("sign", (tree.Sum((a, tree.Negative(b))),))


def _changes(function: FunctionOfTime, switch: Node, places: Places) -> tuple[Any, Array]:
    """At which places and times a switch changes."""

    def bounds(at: Places, starts: Array, ends: Array) -> Any:
        return np.broadcast_arrays(*function.bounds(at, starts, ends)(switch)[:2], starts)[:2]

    def differs(at: Places, starts: Array, ends: Array) -> Any:
        return np.abs(bounds(at, ends, ends)[0] - bounds(at, starts, starts)[0]) > 0

    count, timing = len(places["x"]), function.timing
    width = 4.0 ** math.ceil(math.log(function.span + 1, 4))
    place, low = np.repeat(np.arange(count), 2), np.tile([-width, 0.0], count)
    first = timing.start - margin(timing.start, timing)
    last = timing.end + margin(timing.end, timing)
    is_opaque = not tree.names(switch).isdisjoint(function.opaque)
    found_at, found = [], []
    while len(place):
        starts, ends = function.time_at(low), function.time_at(low + width)
        is_short = width * timing.dt < margin(starts, timing) / 4
        at, is_inside = chosen(places, place), (ends >= first) & (starts <= last)
        starts, ends = np.maximum(starts, first), np.minimum(ends, last)
        least, most = bounds(at, starts, ends)
        is_open, is_unbounded = least < most, np.isnan(least + most)
        if is_opaque or is_unbounded.any():  # Samples must do.
            is_open |= differs(at, starts, ends) | (is_unbounded & (width > 1 / 16))
            is_open |= is_opaque & (function.knots_within(low, low + width) > 1)
        if 4 * np.count_nonzero(is_open := is_open & is_inside) > MOST_INTERVALS:
            # Either the bounds are of no use, as in max(a, a), or there are that many changes.
            is_open &= differs(at, starts, ends)
            if 16 * np.count_nonzero(is_open) > MOST_INTERVALS:
                raise TooIntricateError
        found_at.append(place[is_open & is_short])
        found.append(function.time_at(low[is_open & is_short] + width / 2))
        width /= 4
        place = np.repeat(place[is_open & ~is_short], 4)
        low = (low[is_open & ~is_short, None] + width * np.arange(4)).ravel()
    place, times = np.concatenate(found_at), np.concatenate(found)
    slack = margin(times, timing)
    changes = differs(chosen(places, place), times - slack, times + slack)
    times, slack = times[changes], slack[changes]
    as_typed = np.array([float(f"{t:.12g}") for t in times.tolist()])
    return place[changes], np.where(np.abs(as_typed - times) < slack / 2, as_typed, times)


def _is_rough(function: FunctionOfTime, places: Places, place: Any, times: Array) -> Any:
    """Whether the function or its rate jumps, at each of these changes of a moving switch."""
    if len(places["x"]) != len(function.places_for(function.root)["x"]) or not len(times):
        return np.ones(len(times), dtype=bool)
    formula, at, (start, end, dt) = function.formula, chosen(places, place), function.timing[:3]
    slack = margin(times, function.timing)
    sides = np.clip([times - slack, times + slack], start, end)
    size = np.abs(formula(places, np.linspace(start, end, 5)[:, None])).max()
    values, rates = formula(at, sides), formula.derivative(time=1)(at, sides)
    jump = np.abs(values[1] - values[0]) - 4 * slack * np.abs(rates[0])
    return ~(np.maximum(jump, dt * np.abs(rates[1] - rates[0])) <= _NEGLIGIBLE * size)
