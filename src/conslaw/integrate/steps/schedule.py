"""The times at which steps must end: breakpoints, and the marks that resolve a narrow pulse.

A method has its order only where the problem is smooth. So no step straddles a *breakpoint*: an
event, or a jump or kink of a coefficient, a source or a boundary value. Nor does a step read a
function at the breakpoint itself, where it belongs to either side, but a few last digits away.
"""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning, InputError
from conslaw.problem.experiment import Experiment
from conslaw.problem.forcing import forcings
from conslaw.problem.times import RunTimes, margin

#: The kinds of breakpoint. That of an event is its number.
_PLAIN, _IMPULSIVE = -1, -2


class Breakpoint(NamedTuple):
    """A time at which the problem is not smooth."""

    #: Where the functions of t have their values from the left, and from the right.
    before: float
    after: float
    #: Whether the solution may have to jump too: with a boundary value, or with a coefficient that
    #: the equations differentiate by t.
    is_impulsive: bool
    #: The places in `Experiment.events` of those that happen here.
    events: tuple[int, ...]


class Schedule:
    """The stops of a run, for a method of this `order` in time.

    They are its breakpoints, and its *marks*: times that only steps beyond some length must end on.
    """

    def __init__(self, experiment: Experiment, order: int) -> None:
        self._member = experiment.member
        self._timing = timing = RunTimes(
            experiment.start,
            experiment.end,
            experiment.dt,
            experiment.steps,
            experiment.time_tolerance,
        )
        breakpoints = [(event.times(timing), k) for k, event in enumerate(experiment.events)]
        marks: list[tuple[Array, float]] = []
        for forcing in forcings(experiment):
            from conslaw.integrate.steps.forcing_stops import ForcingStops

            stops = ForcingStops(forcing, timing, order)
            breakpoints.append((stops.breakpoints, _IMPULSIVE if forcing.is_impulsive else _PLAIN))
            marks += stops.marks
        #: For each breakpoint, its time and the entries of a `Breakpoint`.
        self._times = self._before = self._after = np.empty(0)
        self._is_impulsive = np.empty(0, dtype=bool)
        self._events: dict[int, list[int]] = {}
        #: For each stop, its time and the longest step that need not end on it.
        self._stops = self._longest_passing = np.empty(0)
        if breakpoints:
            self._merge_breakpoints(*_labelled(breakpoints))
            self._merge_stops(*_labelled(marks))
        if len(self._stops):
            self._check_steps_may_vary()
        #: Whether steps may end wherever they will.
        self.is_empty = not len(self._stops)

    @property
    def steps_may_vary(self) -> bool:
        """Whether the scheme keeps its laws over steps of several lengths."""
        return not self._obstacle

    @cached_property
    def _obstacle(self) -> str | None:
        from conslaw.scheme.proof.proved_laws import varying_step_obstacle

        return varying_step_obstacle(self._member)

    def next_stop(self, time: float, limit: float, dt: float) -> float:
        """The first time after `time` at which a step of about `dt` must end, or else `limit`."""
        if self.is_empty:
            return limit
        bounds = time + margin(time, self._timing), limit - margin(limit, self._timing)
        first, last = np.searchsorted(self._stops, bounds)
        for number in range(first, last):
            if self._longest_passing[number] < dt:
                return float(self._stops[number])
        return limit

    def is_stop(self, time: float, dt: float) -> bool:
        """Whether a step of about `dt` must end at this time."""
        if self.is_empty:
            return False
        slack = margin(time, self._timing)
        first, last = np.searchsorted(self._stops, (time - slack, time + slack))
        return bool((self._longest_passing[first:last] < dt).any())

    def breakpoint_at(self, time: float) -> Breakpoint | None:
        """The breakpoint that a step has ended on, if it has."""
        number = 0 if self.is_empty else int(np.searchsorted(self._after, time))
        if number == len(self._after) or time < self._before[number]:
            return None
        before, after = float(self._before[number]), float(self._after[number])
        events = tuple(self._events.get(number, ()))
        return Breakpoint(before, after, bool(self._is_impulsive[number]), events)

    def one_sided(self, times: Array) -> Array:
        """The edges of some steps and of one more, kept clear of the breakpoints at their ends."""
        if len(self._before):
            number = np.searchsorted(self._before, times[0], side="right")
            earliest = self._after[number - 1] if number else -np.inf
            latest = self._before[number] if number < len(self._before) else np.inf
            times[:-1] = np.clip(times[:-1], earliest, latest)
        return times

    def _nearest_tick(self, times: Array) -> Array:
        start, _, dt = self._timing[:3]
        return np.asarray(start + np.rint((times - start) / dt) * dt)

    def _snapped(self, times: Array) -> Array:
        """Times that differ from a multiple of dt only by rounding are that multiple."""
        nearest = self._nearest_tick(times)
        return np.where(np.abs(nearest - times) <= 3 * margin(times, self._timing), nearest, times)

    def _merge_breakpoints(self, times: Array, kinds: Array) -> None:
        """Keep those within the run, in order. Those that only rounding tells apart are one."""
        slack, (start, end) = 3 * margin(times, self._timing), self._timing[:2]
        order = np.flatnonzero((start - slack <= times) & (times <= end + slack))
        order = order[np.argsort(times[order], kind="stable")]
        times, kinds, slack = times[order], kinds[order], margin(times[order], self._timing)
        is_first = np.diff(times, prepend=-np.inf) > 8 * slack
        group, count = np.cumsum(is_first) - 1, int(is_first.sum())
        self._times = self._snapped(times[is_first])
        self._before, self._after = self._times.copy(), self._times.copy()
        np.minimum.at(self._before, group, np.minimum(times, self._times[group]) - slack)
        np.maximum.at(self._after, group, np.maximum(times, self._times[group]) + slack)
        self._is_impulsive = np.bincount(group[kinds == _IMPULSIVE], minlength=count) > 0
        for kind, number in sorted(zip(kinds[kinds >= 0], group[kinds >= 0], strict=True)):
            self._events.setdefault(int(number), []).append(int(kind))

    def _merge_stops(self, marks: Array, lengths: Array) -> None:
        """Add the marks that are neither breakpoints nor ends of a fixed step already."""
        marks = self._snapped(marks)
        slack = 4 * margin(marks, self._timing)
        passed = np.searchsorted(self._before, marks + slack)
        is_clear = passed == np.searchsorted(self._after, marks - slack)
        if not self._timing.tolerance:
            is_clear &= marks != self._nearest_tick(marks)
        stops = np.r_[self._times, marks[is_clear]]
        order = np.argsort(stops, kind="stable")
        self._stops = stops[order]
        self._longest_passing = np.r_[np.zeros(len(self._times)), lengths[is_clear]][order]

    def _check_steps_may_vary(self) -> None:
        """A scheme that needs steps of one length can stop only at their multiples."""
        member, start = self._member, self._timing.start
        is_between = self._stops != self._nearest_tick(self._stops)
        has_memory = member.scheme.levels != (0, 1)
        if not (has_memory or is_between.any()) or self.steps_may_vary:
            return
        is_kept = ~np.isin(self._times, self._stops[is_between]) & (not has_memory)
        lost = self._stops[(is_between | has_memory) & (self._stops > start)]
        problem = (
            f"the steps of {member.label} cannot end on t = {{:.10g}}, because {self._obstacle}."
        )
        cure = "Choose a time.dt that divides that time, or another scheme."
        if has_memory:
            cure = "Choose a one-step scheme."
        for number in self._events:
            if not is_kept[number]:
                raise InputError(f"{problem.format(self._times[number])} {cure}", key="time.events")
        if len(lost):
            text = f"{problem.format(lost[0])} A function of t jumps or changes fast there. {cure}"
            warnings.warn(f"time: {text}", ConslawWarning, stacklevel=2)
        numbers = np.cumsum(is_kept) - 1
        self._events = {int(numbers[number]): events for number, events in self._events.items()}
        self._before, self._after = self._before[is_kept], self._after[is_kept]
        self._is_impulsive, self._stops = self._is_impulsive[is_kept], self._times[is_kept]
        self._longest_passing = np.zeros(len(self._stops))


def _labelled(groups: Sequence[tuple[Array, float]]) -> tuple[Array, Array]:
    """All the times of these groups, and beside each the number that its group has."""
    times = np.concatenate([[], *(times for times, _ in groups)])
    return times, np.concatenate([[], *(np.full(len(times), label) for times, label in groups)])
