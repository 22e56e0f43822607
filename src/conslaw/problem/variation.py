"""How a given function varies in time: its jumps and kinks, and its narrow pulses.

A step samples a function at a few instants, and could miss any of these. The formula shows them,
through the interval arithmetic of `syntax.intervals`.

`breakpoints_of` finds the jumps and kinks. A *switch* is a part of a formula that selects a branch,
such as the sign of a - b in `a < b` or `max(a, b)`, or the floor of a/b in `mod(a, b)`. Its changes
are found by subdividing every interval on which its bounds do not show it to be constant.

`unresolved` finds the pulses. Between the breakpoints, intervals are halved until a polynomial fits
the function on each, and no part of the formula can hide a pulse between the samples.

Both searches count time in steps from the start, and subdivide dyadic intervals. So what they find
does not depend on the end of the run, which a resumed run may move.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from conslaw.arrays import Array
from conslaw.grid.splines import Tabulated
from conslaw.problem.data.given_functions import Formula, GivenFunction
from conslaw.problem.times import RunTimes, margin
from conslaw.syntax import tree
from conslaw.syntax.evaluation import evaluate
from conslaw.syntax.functions import SYNONYMS
from conslaw.syntax.intervals import Bounds, Interval
from conslaw.syntax.tree import Node, substitute

#: The most intervals that a search holds.
_MOST_INTERVALS = 2**20

#: A flat array for each coordinate.
_Places = Mapping[str, Array]

#: A moving jump below this share of the function's size is none.
_NEGLIGIBLE = 1e-8

#: A function is resolved where a polynomial through so many samples fits it to this share of its
#: size. A table's own digits are fewer.
_SAMPLES, _FIT, _TABLE_FIT = 13, 1e-8, 1e-4
_POINTS = (1 - np.cos(np.linspace(0, np.pi, _SAMPLES))) / 2
_LAST_COEFFICIENTS = np.linalg.inv(chebvander(2 * _POINTS - 1, _SAMPLES - 1))[-2:]
#: A part of a formula may hide a pulse if its bounds exceed its samples by this share of its size.
_HIDDEN = 0.05
#: The samples see every value of a table if an interval holds no more than this.
_KNOTS_SEEN = 6
#: Variation is sustained if intervals twice as long are unresolved over this share of the run. A
#: pulse stands out from it by so many times the misfit that this share stays below.
_SUSTAINED, _STANDS_OUT = 0.9, 10
#: How many intervals are evaluated at once.
_BLOCK = 2**13
#: A run that has no jump or pulse is looked at in so many parts.
_FEWEST_INTERVALS = 7


class TooIntricateError(Exception):
    """A function has so many jumps or pulses that the steps cannot follow."""


class FunctionOfTime:
    """A given function as one formula, to be evaluated or bounded over the span of a run.

    `places` has an array for each coordinate, and these broadcast together, as a grid's do.
    """

    def __init__(self, formula: Formula, places: Mapping[str, Any], timing: RunTimes) -> None:
        self.formula, self.timing = formula, timing
        self.span = (timing.end - timing.start) / timing.dt
        #: The functions in it that have no formula, by their names in `root`.
        self.opaque: dict[str, GivenFunction] = {}
        #: One tree in the coordinates, t, and those names.
        self.root = self._inlined(formula)
        tables = {name: f for name, f in self.opaque.items() if isinstance(f, Tabulated)}
        #: The tables over time.
        self.records = [table for table in tables.values() if "t" in table.knots]
        times = np.concatenate([[], *(record.knots["t"] for record in self.records)])
        self._knots = self.in_steps(np.unique(times))
        self._places = {name: np.asarray(values) for name, values in places.items()}
        self._timed = {"t", *self.opaque} - {n for n in tables if "t" not in tables[n].knots}
        self._spatial = {*places, *self.opaque} - {n for n in tables if [*tables[n].knots] == ["t"]}
        #: The whole formula, and those of its parts that change in time.
        self.parts = [
            node
            for node in filter(self.is_timed, tree.walk(self.root))
            if node is self.root or not isinstance(node, tree.Name | tree.Reciprocal)
        ]

    def is_timed(self, node: Node) -> bool:
        """Whether this part changes in time."""
        return not self._timed.isdisjoint(tree.names(node))

    def places_for(self, node: Node) -> _Places:
        """The places at which this part takes all of its values."""
        held = tree.names(node) & self._spatial
        axes = self._places if held & self.opaque.keys() else held
        places = {name: v if name in axes else v.flat[:1] for name, v in self._places.items()}
        return dict(zip(places, map(np.ravel, np.broadcast_arrays(*places.values())), strict=True))

    def values(self, at: _Places, times: Array) -> dict[str, Any]:
        """Those of the names in `root`."""
        return {**at, "t": times, **{name: f(at, times) for name, f in self.opaque.items()}}

    def bounds(self, at: _Places, starts: Array, ends: Array) -> Bounds:
        """Over these times. An opaque function is taken to lie between its values at their ends."""
        intervals = {"t": Interval(starts, ends)}
        for name, function in self.opaque.items():
            first, last = np.real(function(at, starts)), np.real(function(at, ends))
            intervals[name] = Interval(np.minimum(first, last), np.maximum(first, last))
        return Bounds(intervals, at)

    def knots_within(self, low: Array, high: Array) -> Any:
        """How many values its records have between so many steps from the start."""
        return np.searchsorted(self._knots, high) - np.searchsorted(self._knots, low)

    def time_at(self, steps: Array) -> Array:
        """So many steps after the start."""
        return self.timing.start + steps * self.timing.dt

    def in_steps(self, times: Array) -> Array:
        """The inverse of `time_at`."""
        return (times - self.timing.start) / self.timing.dt

    def _inlined(self, formula: Formula) -> Node:
        used, parts = tree.names(formula.root), dict[str, Node]()
        for name in used.intersection(formula.values):
            parts[name] = tree.Number(Fraction(formula.values[name]))
        for name in used.intersection(formula.functions):
            function = formula.functions[name]
            if isinstance(function, Formula):
                parts[name] = self._inlined(function)
            else:
                parts[name] = tree.Name(label := f"function {len(self.opaque)}")
                self.opaque[label] = function
        return substitute(formula.root, parts)


def _chosen(places: _Places, indices: Any) -> _Places:
    """The places with these indices."""
    return {name: values[indices] for name, values in places.items()}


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
    """The times at which a function jumps or has a kink.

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
        if record.degree == 1:
            turns = np.diff(np.diff(record.values) / np.diff(record.knots["t"])) != 0
            times = record.knots["t"][1:-1][turns.any(axis=tuple(range(turns.ndim - 1)))]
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


def _changes(function: FunctionOfTime, switch: Node, places: _Places) -> tuple[Any, Array]:
    """At which places and times a switch changes."""

    def bounds(at: _Places, starts: Array, ends: Array) -> Any:
        return np.broadcast_arrays(*function.bounds(at, starts, ends)(switch)[:2], starts)[:2]

    def differs(at: _Places, starts: Array, ends: Array) -> Any:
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
        at, is_inside = _chosen(places, place), (ends >= first) & (starts <= last)
        starts, ends = np.maximum(starts, first), np.minimum(ends, last)
        least, most = bounds(at, starts, ends)
        is_open, is_unbounded = least < most, np.isnan(least + most)
        if is_opaque or is_unbounded.any():  # Samples must do.
            is_open |= differs(at, starts, ends) | (is_unbounded & (width > 1 / 16))
            is_open |= is_opaque & (function.knots_within(low, low + width) > 1)
        if 4 * np.count_nonzero(is_open := is_open & is_inside) > _MOST_INTERVALS:
            # Either the bounds are of no use, as in max(a, a), or there are that many changes.
            is_open &= differs(at, starts, ends)
            if 16 * np.count_nonzero(is_open) > _MOST_INTERVALS:
                raise TooIntricateError
        found_at.append(place[is_open & is_short])
        found.append(function.time_at(low[is_open & is_short] + width / 2))
        width /= 4
        place = np.repeat(place[is_open & ~is_short], 4)
        low = (low[is_open & ~is_short, None] + width * np.arange(4)).ravel()
    place, times = np.concatenate(found_at), np.concatenate(found)
    slack = margin(times, timing)
    changes = differs(_chosen(places, place), times - slack, times + slack)
    times, slack = times[changes], slack[changes]
    as_typed = np.array([float(f"{t:.12g}") for t in times.tolist()])
    return place[changes], np.where(np.abs(as_typed - times) < slack / 2, as_typed, times)


def _is_rough(function: FunctionOfTime, places: _Places, place: Any, times: Array) -> Any:
    """Whether the function or its rate jumps, at each of these changes of a moving switch."""
    if len(places["x"]) != len(function.places_for(function.root)["x"]) or not len(times):
        return np.ones(len(times), dtype=bool)
    formula, at, (start, end, dt) = function.formula, _chosen(places, place), function.timing[:3]
    slack = margin(times, function.timing)
    sides = np.clip([times - slack, times + slack], start, end)
    size = np.abs(formula(places, np.linspace(start, end, 5)[:, None])).max()
    values, rates = formula(at, sides), formula.derivative(time=1)(at, sides)
    jump = np.abs(values[1] - values[0]) - 4 * slack * np.abs(rates[0])
    return ~(np.maximum(jump, dt * np.abs(rates[1] - rates[0])) <= _NEGLIGIBLE * size)


class Unresolved(NamedTuple):
    """Intervals of one level of halving, on which no polynomial fits a function."""

    starts: Array
    ends: Array
    #: The length of the dyadic intervals. Jumps and kinks may have cut these ones shorter.
    length: float
    #: Whether the function varies on about this scale throughout the run.
    is_sustained: bool

    def cut(self, parts: int, origin: float) -> Array:
        """The times in them that divide each dyadic interval from `origin` into so many parts."""
        first = np.floor(((self.starts + self.ends) / 2 - origin) / self.length)
        times = origin + (first[:, None] + np.arange(parts + 1) / parts) * self.length
        slack = self.length / parts / 8
        is_within = (self.starts[:, None] - slack < times) & (times < self.ends[:, None] + slack)
        return np.unique(times[is_within])


def unresolved(function: FunctionOfTime, found: Breakpoints, spread: int = 8) -> list[Unresolved]:
    """The intervals on which no polynomial fits the function, from the widest to the narrowest.

    It is sampled at `spread` places, and wherever one of its steady factors peaks.
    """
    places, timing = _sampled_places(function, spread), function.timing
    cuts = np.clip(function.in_steps(np.concatenate(found)), 0, function.span)
    cuts, count = np.unique([0, *cuts, function.span]), len(places["x"])
    place = np.repeat(np.arange(count), len(cuts) - 1)
    low, high = np.tile(cuts[:-1], count), np.tile(cuts[1:], count)
    width = 2.0 ** math.ceil(math.log2(function.span))
    sizes = dict.fromkeys((function.root, *function.parts), 0.0)
    tolerance, tried = _TABLE_FIT if function.records else _FIT, []
    while 0 < len(place) < _MOST_INTERVALS:
        is_long = (high - low) * timing.dt > 2**8 * margin(function.time_at(high), timing)
        place, low, high = place[is_long], low[is_long], high[is_long]
        misfit, may_hide = np.zeros(len(place)), function.knots_within(low, high) > _KNOTS_SEEN
        for block in (slice(k, k + _BLOCK) for k in range(0, len(place), _BLOCK)):
            at = _chosen(places, place[block])
            misfit[block], is_suspect = _sample(function, at, low[block], high[block], sizes)
            may_hide[block] |= is_suspect
        tried.append((low, high, misfit, width))
        is_split, width = may_hide | (misfit > tolerance * sizes[function.root]), width / 2
        place, low, high = _halved(place[is_split], low[is_split], high[is_split], width)
    levels = list(_levels(function, tried, tolerance * sizes[function.root]))
    if len(place) and not any(level.is_sustained for level in levels[-2:]):
        raise TooIntricateError
    return levels


def smooth_intervals(
    formulas: Iterable[Formula], places: Mapping[str, Any], timing: RunTimes
) -> Array:
    """Times that divide a run so that no jump or pulse of these functions hides between two."""
    edges = [np.linspace(timing.start, timing.end, _FEWEST_INTERVALS + 1)]
    for formula in formulas:
        function = FunctionOfTime(formula, places, timing)
        with suppress(TooIntricateError):  # The run will warn of that.
            edges += (found := breakpoints_of(function))
            levels = unresolved(function, found)
            edges += [level.cut(2, timing.start) for level in levels if not level.is_sustained]
    times = np.unique(np.clip(np.concatenate(edges), timing.start, timing.end))
    return np.asarray(times[np.diff(times, prepend=-np.inf) > 4 * margin(times, timing)])


def midpoints(edges: Array, most: int) -> Array:
    """Those of the intervals, thinned evenly to at most so many."""
    return np.asarray((edges[:-1] + edges[1:])[:: 1 + len(edges) // most] / 2)


def _sampled_places(function: FunctionOfTime, spread: int) -> _Places:
    places = function.places_for(function.root)
    count = len(places["x"])
    indices = np.linspace(0, count - 1, min(spread, count)).astype(int).tolist()
    values = function.values(places, np.full(count, function.timing.start))
    for part in function.parts if count > spread else ():
        steady = [node for node in tree.children(part) if not function.is_timed(node)]
        for group in [[node] for node in steady] + [steady] * isinstance(part, tree.Product):
            profile = np.nan_to_num(np.real(evaluate(tree.product_of(group), values)))
            indices += [profile.argmin(), profile.argmax(), np.abs(profile).argmin()]
    return _chosen(places, np.unique(indices))


def _sample(
    function: FunctionOfTime, at: _Places, low: Array, high: Array, sizes: dict[Node, float]
) -> tuple[Array, Any]:
    """How badly a polynomial fits on each interval, and whether a pulse may lie hidden in it.

    The `sizes` of the formula's parts grow to the largest magnitudes that are met.
    """
    slack = margin(function.time_at(high), function.timing)
    starts, ends = function.time_at(low) + slack, function.time_at(high) - slack
    values = function.values(at, starts + np.outer(_POINTS, ends - starts))
    bounds = function.bounds(at, starts, ends)
    misfit, may_hide = np.zeros(len(low)), np.zeros(len(low), dtype=bool)
    for part in function.parts:
        samples = np.nan_to_num(evaluate(part, values), posinf=0, neginf=0)
        samples = np.broadcast_to(samples, (_SAMPLES, len(low)))
        sizes[part] = max(sizes[part], float(np.abs(samples).max()))
        least, most, interval = samples.real.min(axis=0), samples.real.max(axis=0), bounds(part)
        with np.errstate(all="ignore"):
            excess = np.maximum(interval.high - most, least - interval.low)
            may_hide |= excess > 2 * (most - least) + _HIDDEN * sizes[part]
            if part is function.root:
                rounding = np.abs(samples - samples[0]).max(axis=0) * slack / (ends - starts)
                misfit = np.abs(_LAST_COEFFICIENTS @ samples).max(axis=0) - 4 * rounding
    return misfit, may_hide


def _halved(place: Any, low: Array, high: Array, width: float) -> tuple[Any, Array, Array]:
    """The intervals, cut at the multiple of `width` that each may hold."""
    cut = np.minimum((np.floor(low / width) + 1) * width, high)
    is_cut = cut < high
    return np.r_[place, place[is_cut]], np.r_[low, cut[is_cut]], np.r_[cut, high[is_cut]]


def _levels(
    function: FunctionOfTime, tried: list[tuple[Array, Array, Array, float]], tolerance: float
) -> Iterator[Unresolved]:
    covered = 0.0
    for low, high, by_place, width in tried:
        _, first, interval = np.unique(low, return_index=True, return_inverse=True)
        low, high, misfit = low[first], high[first], np.zeros(len(first))
        np.maximum.at(misfit, interval, by_place)
        limits = {False: tolerance}
        if covered > _SUSTAINED and len(misfit):
            usual = float(np.quantile(misfit, _SUSTAINED))
            limits = {True: tolerance, False: max(tolerance, _STANDS_OUT * usual)}
        for is_sustained, limit in limits.items():
            if (is_bad := misfit > limit).any():
                starts, ends = function.time_at(low[is_bad]), function.time_at(high[is_bad])
                yield Unresolved(starts, ends, width * function.timing.dt, is_sustained)
        covered = (high - low)[misfit > tolerance].sum() / function.span
