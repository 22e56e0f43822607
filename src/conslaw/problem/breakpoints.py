"""Where a given function is not smooth in time: its jumps and kinks, and its narrow features.

A step samples a function at a few instants, and could miss any of these. The formula shows them.

A *switch* is a part of a formula that selects a branch, such as the sign of a - b in `a < b` or
`max(a, b)`, or the floor of a/b in `mod(a, b)`. Its changes are found by subdividing every interval
of time on which interval arithmetic cannot show it to be constant. Between them, intervals are
halved until a polynomial fits the function on each, and no part of the formula can hide a pulse
between the samples.

Times here are counted in steps from the start, and the intervals are dyadic. So what is found does
not depend on the end of the run, which a resumed run may move.
"""

import functools
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.grid.splines import Tabulated
from conslaw.problem.data.given_functions import Formula, GivenFunction
from conslaw.problem.times import RunTimes, margin
from conslaw.syntax import tree
from conslaw.syntax.derivatives import substitute
from conslaw.syntax.evaluation import evaluate
from conslaw.syntax.functions import SYNONYMS
from conslaw.syntax.intervals import Bounds, Interval
from conslaw.syntax.tree import Node

#: A function is resolved where a polynomial through so many samples fits it to this share of its
#: size. A table's own digits are fewer.
_SAMPLES, _FIT, _TABLE_FIT = 13, 1e-8, 1e-4
_CHEBYSHEV = (1 - np.cos(np.linspace(0, np.pi, _SAMPLES))) / 2
_LAST_COEFFICIENTS = np.linalg.inv(
    np.polynomial.chebyshev.chebvander(2 * _CHEBYSHEV - 1, _SAMPLES - 1)
)[-2:]
#: A part of a formula may hide a pulse if its bounds exceed its samples by this share of its size.
_HIDDEN = 0.05
#: The samples see every value of a table if an interval holds no more than this.
_KNOTS_SEEN = 6
#: Variation is sustained if intervals twice as long are unresolved over this share of the run.
_SUSTAINED = 0.9
#: The most intervals that a search holds, and how many are evaluated at once.
_MOST_INTERVALS, _BLOCK = 2**20, 2**13


class Unresolved(NamedTuple):
    """Intervals of time on which no polynomial fits a function, and which lie on one level."""

    starts: Array
    ends: Array
    #: The length of the dyadic intervals. Jumps and kinks may have cut these ones shorter.
    length: float
    #: Whether the function varies on about this scale throughout the run.
    is_sustained: bool
    #: The start of the run, from which the dyadic intervals are counted.
    origin: float

    def cut(self, parts: int) -> Array:
        """The times that divide each dyadic interval into so many parts, within these intervals."""
        first = np.floor(((self.starts + self.ends) / 2 - self.origin) / self.length)
        times = self.origin + (first[:, None] + np.arange(parts + 1) / parts) * self.length
        slack = self.length / parts / 8
        is_within = (self.starts[:, None] - slack < times) & (times < self.ends[:, None] + slack)
        return np.unique(times[is_within])


class TooManySwitchesError(Exception):
    """A function jumps so often that the steps cannot follow."""


class FunctionOfTime:
    """A given function at some places, over the span of a run.

    Parameters
    ----------
    formula
        The function.
    places
        Arrays of each coordinate that broadcast together, such as a grid's.
    timing
        The span, and the step that times are counted in.

    Examples
    --------
    >>> from conslaw.syntax.parser import parse
    >>> formula = Formula("g", parse("(mod(t, 4) > 3) + exp(-((t - 1)/0.001)^2)"), {})
    >>> function = FunctionOfTime(formula, {"x": 0.0}, RunTimes(0.0, 5.0, 0.5, 10))
    >>> np.unique(function.breakpoints[0].round(9) + 0)
    array([0., 3., 4.])
    >>> [bool(abs(level.starts - 1).max() < 0.01) for level in function.unresolved()][-1]
    True
    """

    def __init__(self, formula: Formula, places: Mapping[str, Any], timing: RunTimes) -> None:
        self._formula, self._timing = formula, timing
        self._span = (timing.end - timing.start) / timing.dt
        #: The functions in it that have no formula, by their names in `_root`.
        self._opaque: dict[str, GivenFunction] = {}
        self._root = self._inlined(formula)
        self._all_places = {name: np.asarray(values) for name, values in places.items()}
        tables = {n: f for n, f in self._opaque.items() if isinstance(f, Tabulated)}
        self._records = [table for table in tables.values() if table.t is not None]
        self._knots = self._in_steps(np.unique(np.concatenate([[], *(r.t for r in self._records)])))
        self._timed = {"t", *self._opaque} - {n for n, table in tables.items() if table.t is None}
        self._spatial = {*places, *self._opaque}
        self._spatial -= {name for name, table in tables.items() if [*table.knots] == ["t"]}

    @property
    def breakpoints(self) -> tuple[Array, Array]:
        """The times at which a switch changes: at all places at once, and at one place."""

        def within_run(times: Array) -> Array:
            slack, (start, end) = margin(times, self._timing), self._timing[:2]
            return np.unique(times[(start - slack <= times) & (times <= end + slack)])

        return within_run(self._changes[0]), within_run(self._changes[1])

    @functools.cached_property
    def kinks(self) -> Array:
        """The times at which a record that is joined by straight lines turns.

        Splines of higher degree are taken to be smooth.
        """
        kinks = []
        for record in self._records:
            if record.degree == 1 and (times := record.t) is not None:
                turns = np.diff(np.diff(record.values) / np.diff(times)) != 0
                kinks.append(times[1:-1][turns.any(axis=tuple(range(turns.ndim - 1)))])
        found = np.concatenate([[], *kinks])
        return np.unique(found[(self._timing.start <= found) & (found <= self._timing.end)])

    def unresolved(self, spread: int = 8) -> list[Unresolved]:
        """Its features between the breakpoints, from the widest to the narrowest.

        They are looked for at so many places spread evenly, and where its steady factors peak.
        """
        places = self._places_for(self._root)
        places = _chosen(places, self._telling_places(places, spread))
        cuts = np.unique(
            np.clip(self._in_steps(np.concatenate([*self._changes, self.kinks])), 0, self._span)
        )
        cuts = np.unique([0, *cuts, self._span])
        count = len(places["x"])
        place = np.repeat(np.arange(count), len(cuts) - 1)
        low, high = np.tile(cuts[:-1], count), np.tile(cuts[1:], count)
        width, sizes = 2.0 ** math.ceil(math.log2(self._span)), dict.fromkeys(self._parts, 0.0)
        tolerance, found = _TABLE_FIT if self._records else _FIT, []
        while 0 < len(place) < _MOST_INTERVALS:
            is_long = (high - low) * self._timing.dt > 2**8 * margin(self._at(high), self._timing)
            place, low, high = place[is_long], low[is_long], high[is_long]
            misfit, may_hide = np.zeros(len(place)), np.zeros(len(place), dtype=bool)
            for block in _blocks(len(place)):
                at = _chosen(places, place[block])
                misfit[block], may_hide[block] = self._sample(at, low[block], high[block], sizes)
            knots = self._knots_within(low, high)
            found.append((low, high, misfit, width))
            is_split = (misfit > tolerance * sizes[self._root]) | may_hide | (knots > _KNOTS_SEEN)
            width /= 2
            place, low, high = _halved(place[is_split], low[is_split], high[is_split], width)
        levels = list(self._levels(found, tolerance * sizes[self._root]))
        if len(place) and not (levels and levels[-1].is_sustained):
            raise TooManySwitchesError
        return levels

    @property
    def place_count(self) -> int:
        """At how many places it may differ."""
        return len(self._places_for(self._root)["x"])

    @functools.cached_property
    def _changes(self) -> tuple[Array, Array, Array]:
        """When switches change: everywhere, at one place, and there without effect."""
        common, moving, idle = [], [], []
        for switch in self._switches():
            places = self._places_for(switch)
            place, times = self._changes_of(switch, places)
            if len(places["x"]) == 1:
                common.append(times)
                continue
            # A travelling wave is often wrapped with `mod`, at a place where it is smooth.
            matters = self._is_rough(places, place, times)
            moving.append(times[matters])
            idle.append(times[~matters])
        first, second, third = (np.concatenate([[], *times]) for times in (common, moving, idle))
        return first, second, third

    def _inlined(self, formula: Formula) -> Node:
        """One tree in the coordinates, t, and the names of the opaque functions."""
        used = tree.names(formula.root)
        parts: dict[str, Node] = {
            name: tree.Number(Fraction(value))
            for name, value in formula.values.items()
            if name in used
        }
        for name in used.intersection(formula.functions):
            function = formula.functions[name]
            if isinstance(function, Formula):
                parts[name] = self._inlined(function)
            else:
                parts[name] = tree.Name(label := f"function {len(self._opaque)}")
                self._opaque[label] = function
        return substitute(formula.root, parts)

    def _switches(self) -> Iterator[Node]:
        """Formulas that are constant for as long as the function stays on one branch."""
        for node in self._parts:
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
                            ratio = tree.Product((a, tree.Reciprocal(others[0])))
                            yield tree.Call("floor", (ratio,))
            for a, b in pairs:
                yield tree.Call("sign", (tree.Sum((a, tree.Negative(b))),))

    def _changes_of(self, switch: Node, places: Mapping[str, Array]) -> tuple[Any, Array]:
        """At which places and times a switch changes."""
        count, timing = len(places["x"]), self._timing
        width = 4.0 ** math.ceil(math.log(self._span + 1, 4))
        place, low = np.repeat(np.arange(count), 2), np.tile([-width, 0.0], count)
        first = timing.start - margin(timing.start, timing)
        last = timing.end + margin(timing.end, timing)
        found_at, found = [place[:0]], [low[:0]]
        while len(place):
            starts, ends = self._at(low), self._at(low + width)
            is_short = width * timing.dt < margin(starts, timing) / 4
            at, is_inside = _chosen(places, place), (ends >= first) & (starts <= last)
            starts, ends = np.maximum(starts, first), np.minimum(ends, last)
            least, most = self._bounds(switch, at, starts, ends)
            is_open = least < most
            if width > 1 / 16:  # Where there are no bounds, samples must do.
                is_open |= np.isnan(least + most)
            if self._opaque or np.isnan(least + most).any():
                is_open |= self._differs(switch, at, starts, ends)
            if not self._timed.isdisjoint(tree.names(switch) - {"t"}):
                is_open |= self._knots_within(low, low + width) > 1
            if 4 * np.count_nonzero(is_open := is_open & is_inside) > _MOST_INTERVALS:
                # Either the bounds are of no use, as in max(a, a), or there are that many changes.
                is_open &= self._differs(switch, at, starts, ends)
                if 16 * np.count_nonzero(is_open) > _MOST_INTERVALS:
                    raise TooManySwitchesError
            found_at.append(place[is_open & is_short])
            found.append(self._at(low[is_open & is_short] + width / 2))
            width /= 4
            place = np.repeat(place[is_open & ~is_short], 4)
            low = (low[is_open & ~is_short, None] + width * np.arange(4)).ravel()
        place, times = np.concatenate(found_at), np.concatenate(found)
        slack = margin(times, timing)
        changes = self._differs(switch, _chosen(places, place), times - slack, times + slack)
        times, slack = times[changes], slack[changes]
        as_typed = np.array([float(f"{t:.12g}") for t in times.tolist()])
        return place[changes], np.where(np.abs(as_typed - times) < slack / 2, as_typed, times)

    def _differs(self, switch: Node, at: Mapping[str, Array], starts: Array, ends: Array) -> Any:
        before, after = (self._bounds(switch, at, t, t)[0] for t in (starts, ends))
        return np.abs(after - before) > 0

    def _is_rough(self, places: Mapping[str, Array], place: Any, times: Array) -> Any:
        """Whether the function or its rate jumps, at each of these changes of a moving switch."""
        at = _chosen(places, place)
        if len(places["x"]) != len(self._places_for(self._root)["x"]) or not len(times):
            return np.ones(len(times), dtype=bool)
        slack, (start, end) = margin(times, self._timing), self._timing[:2]
        sides = np.clip([times - slack, times + slack], start, end)
        size = np.abs(self._formula(places, np.linspace(start, end, 5)[:, None])).max()
        jump = np.abs(np.diff(self._formula(at, sides), axis=0)[0])
        rates = self._formula.derivative(time=1)(at, sides)
        kink = self._timing.dt * np.abs(rates[1] - rates[0])
        return ~(np.maximum(jump - 4 * slack * np.abs(rates[0]), kink) <= _FIT * size)

    def _sample(
        self, at: Mapping[str, Array], low: Array, high: Array, sizes: dict[Node, float]
    ) -> tuple[Array, Any]:
        """How badly a polynomial fits on each interval, and whether a pulse may lie hidden in it.

        The `sizes` of the formula's parts grow to the largest magnitudes that are met.
        """
        starts, ends = self._at(low), self._at(high)
        slack = margin(ends, self._timing)
        starts, ends = starts + slack, ends - slack
        values = self._values(at, starts + np.outer(_CHEBYSHEV, ends - starts))
        bounds = self._bounds_over(at, starts, ends)
        misfit, may_hide = np.zeros(len(low)), np.zeros(len(low), dtype=bool)
        for part in self._parts:
            samples = np.nan_to_num(evaluate(part, values), posinf=0, neginf=0)
            samples = np.broadcast_to(samples, (_SAMPLES, len(low)))
            sizes[part] = max(sizes[part], float(np.abs(samples).max()))
            least, most, interval = samples.real.min(axis=0), samples.real.max(axis=0), bounds(part)
            with np.errstate(all="ignore"):
                excess = np.maximum(interval.high - most, least - interval.low)
                may_hide |= excess > 2 * (most - least) + _HIDDEN * sizes[part]
                if part is self._root:
                    rounding = np.abs(samples - samples[0]).max(axis=0) * slack / (ends - starts)
                    misfit = np.abs(_LAST_COEFFICIENTS @ samples).max(axis=0) - 4 * rounding
        return misfit, may_hide

    def _levels(
        self, found: list[tuple[Array, Array, Array, float]], tolerance: float
    ) -> Iterator[Unresolved]:
        covered = 0.0
        for low, high, misfit, width in found:
            is_bad = misfit > tolerance
            if is_bad.any():
                low, high = np.unique([low[is_bad], high[is_bad]], axis=1)
                start, _, dt = self._timing[:3]
                times = self._at(low), self._at(high)
                yield Unresolved(*times, width * dt, covered > _SUSTAINED, origin=start)
            covered = (high - low).sum() / self._span if is_bad.any() else 0.0

    @functools.cached_property
    def _parts(self) -> list[Node]:
        """The whole formula, and those of its parts that change in time."""
        parts = [node for node in tree.walk(self._root) if self._timed & tree.names(node)]
        return [
            n for n in parts if n is self._root or not isinstance(n, tree.Name | tree.Reciprocal)
        ]

    def _places_for(self, node: Node) -> dict[str, Array]:
        """A flat list of places, at which the node takes all of its values."""
        held = tree.names(node) & self._spatial
        axes = self._all_places if held & self._opaque.keys() else held
        places = {n: v if n in axes else v.flat[:1] for n, v in self._all_places.items()}
        return dict(zip(places, map(np.ravel, np.broadcast_arrays(*places.values())), strict=True))

    def _telling_places(self, places: Mapping[str, Array], spread: int) -> Any:
        count = len(places["x"])
        chosen = np.linspace(0, count - 1, min(spread, count)).astype(int).tolist()
        values = self._values(places, np.full(count, self._timing.start)) if count > 1 else {}
        for part in self._parts if values else ():
            steady = [n for n in tree.children(part) if not self._timed & tree.names(n)]
            groups = [[n] for n in steady] + [steady] * isinstance(part, tree.Product)
            for group in groups:
                profile = np.nan_to_num(np.real(evaluate(tree.product_of(group), values)))
                chosen += [profile.argmin(), profile.argmax(), np.abs(profile).argmin()]
        return np.unique(chosen)

    def _values(self, at: Mapping[str, Array], times: Array) -> dict[str, Any]:
        return {**at, "t": times, **{name: f(at, times) for name, f in self._opaque.items()}}

    def _bounds_over(self, at: Mapping[str, Array], starts: Array, ends: Array) -> Bounds:
        """An opaque function is taken to lie between its values at the two ends."""
        intervals = {"t": Interval(starts, ends)}
        for name, function in self._opaque.items():
            first, last = np.real(function(at, starts)), np.real(function(at, ends))
            intervals[name] = Interval(np.minimum(first, last), np.maximum(first, last))
        return Bounds(intervals, at)

    def _bounds(self, node: Node, at: Mapping[str, Array], starts: Array, ends: Array) -> Array:
        low, high, _ = self._bounds_over(at, starts, ends)(node)
        return np.array(np.broadcast_arrays(low, high, starts)[:2])

    def _knots_within(self, low: Array, high: Array) -> Any:
        return np.searchsorted(self._knots, high) - np.searchsorted(self._knots, low)

    def _at(self, steps: Array) -> Array:
        return self._timing.start + steps * self._timing.dt

    def _in_steps(self, times: Array) -> Array:
        return (times - self._timing.start) / self._timing.dt


def _chosen(places: Mapping[str, Array], indices: Any) -> dict[str, Array]:
    return {name: values[indices] for name, values in places.items()}


def _blocks(count: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK))


def _halved(place: Any, low: Array, high: Array, width: float) -> tuple[Any, Array, Array]:
    """The intervals, cut at the multiple of `width` that each may hold."""
    cut = np.minimum((np.floor(low / width) + 1) * width, high)
    is_cut = cut < high
    return np.r_[place, place[is_cut]], np.r_[low, cut[is_cut]], np.r_[cut, high[is_cut]]
