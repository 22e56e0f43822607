"""The intervals of time on which a smooth function varies too fast for a polynomial to follow.

Between its breakpoints, intervals are halved until a polynomial fits the function on each, and no
part of the formula can hide a pulse between the samples.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from conslaw.arrays import Array
from conslaw.problem.times import margin
from conslaw.problem.variation.breakpoints import Breakpoints
from conslaw.problem.variation.function import (
    MOST_INTERVALS,
    FunctionOfTime,
    Places,
    TooIntricateError,
    chosen,
)
from conslaw.syntax import tree
from conslaw.syntax.evaluation import evaluate
from conslaw.syntax.tree import Node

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
    """From the widest to the narrowest, at so many places and where its steady factors peak."""
    places, timing = _telling_places(function, spread), function.timing
    cuts = np.clip(function.in_steps(np.concatenate(found)), 0, function.span)
    cuts, count = np.unique([0, *cuts, function.span]), len(places["x"])
    place = np.repeat(np.arange(count), len(cuts) - 1)
    low, high = np.tile(cuts[:-1], count), np.tile(cuts[1:], count)
    width = 2.0 ** math.ceil(math.log2(function.span))
    sizes = dict.fromkeys((function.root, *function.parts), 0.0)
    tolerance, tried = _TABLE_FIT if function.records else _FIT, []
    while 0 < len(place) < MOST_INTERVALS:
        is_long = (high - low) * timing.dt > 2**8 * margin(function.time_at(high), timing)
        place, low, high = place[is_long], low[is_long], high[is_long]
        misfit, may_hide = np.zeros(len(place)), function.knots_within(low, high) > _KNOTS_SEEN
        for block in (slice(k, k + _BLOCK) for k in range(0, len(place), _BLOCK)):
            at = chosen(places, place[block])
            misfit[block], is_suspect = _sample(function, at, low[block], high[block], sizes)
            may_hide[block] |= is_suspect
        tried.append((low, high, misfit, width))
        is_split, width = may_hide | (misfit > tolerance * sizes[function.root]), width / 2
        place, low, high = _halved(place[is_split], low[is_split], high[is_split], width)
    levels = list(_levels(function, tried, tolerance * sizes[function.root]))
    if len(place) and not any(level.is_sustained for level in levels[-2:]):
        raise TooIntricateError
    return levels


def _telling_places(function: FunctionOfTime, spread: int) -> Places:
    places = function.places_for(function.root)
    count = len(places["x"])
    indices = np.linspace(0, count - 1, min(spread, count)).astype(int).tolist()
    values = function.values(places, np.full(count, function.timing.start))
    for part in function.parts if count > spread else ():
        steady = [node for node in tree.children(part) if not function.is_timed(node)]
        for group in [[node] for node in steady] + [steady] * isinstance(part, tree.Product):
            profile = np.nan_to_num(np.real(evaluate(tree.product_of(group), values)))
            indices += [profile.argmin(), profile.argmax(), np.abs(profile).argmin()]
    return chosen(places, np.unique(indices))


def _sample(
    function: FunctionOfTime, at: Places, low: Array, high: Array, sizes: dict[Node, float]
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
