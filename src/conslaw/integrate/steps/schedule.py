"""The times at which steps must end: breakpoints, and the marks that resolve a narrow pulse.

A method has its order only where the problem is smooth. So no step straddles a *breakpoint*: an
event, or a jump or kink of a coefficient, a source or a boundary value. Nor does a step read a
function at the breakpoint itself, where it belongs to either side, but a few last digits away.
"""

import warnings
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning, InputError
from conslaw.problem.experiment import Experiment
from conslaw.problem.forcing import Forcing, forcings
from conslaw.problem.times import RunTimes, margin

#: With a fixed step, an interval that a pulse leaves unresolved gets this many steps, divided by
#: the order.
_STEPS_IN_A_PULSE = 96
#: A jump that passes more nodes than this in a fixed step is left to the steps' own samples.
_MOST_NODES_PASSED = 4
#: The most times, and the most places, at which a fast function is compared with its samples.
_MOST_TIMES, _MOST_PLACES = 4096, 16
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
    """The stops of a run. It warns of any variation that the steps cannot follow.

    Parameters
    ----------
    experiment : Experiment
        The run.
    order : int
        That of its method in time, which decides how narrow a pulse one step can follow.

    Examples
    --------
    >>> from conslaw.io.config.resolve import resolve
    >>> config = {"pde": {"equations": "u_t = u_xx + (t > 0.3)"}, "initial": {"u": 0}}
    >>> config |= {"grid": {"x": [0, 1], "points": 16}, "time": {"end": 1, "dt": 0.25}}
    >>> Schedule(resolve(config), order=4).next_stop(0.25, limit=0.5, dt=0.25)
    0.3
    """

    def __init__(self, experiment: Experiment, order: int) -> None:
        self._experiment, self._order = experiment, order
        start, end, dt = experiment.start, experiment.end, experiment.dt
        self._timing = RunTimes(start, end, dt, experiment.steps)
        #: A step may be so many times as long as an interval on which a function is resolved.
        self._reach = 1 + order / 4
        #: The breakpoints as they are found: their times, and their kind or their event's number.
        self._found: list[tuple[Array, int]] = []
        #: Times, with the length of step from which on they count.
        self._marks: list[tuple[Array, float]] = []
        for number, event in enumerate(experiment.events):
            self._found.append((event.times(self._timing), number))
        for given in forcings(experiment):
            self._examine(given)
        self._merge_breakpoints()
        self._merge_stops()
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

        return varying_step_obstacle(self._experiment.member)

    def next_stop(self, time: float, limit: float, dt: float) -> float:
        """The first time after `time` at which a step of about `dt` must end, or else `limit`."""
        if self.is_empty:
            return limit
        bounds = time + margin(time, self._timing), limit - margin(limit, self._timing)
        first, last = np.searchsorted(self._stops, bounds)
        for number in range(first, last):
            if self._counts_from[number] < dt:
                return float(self._stops[number])
        return limit

    def is_stop(self, time: float, dt: float) -> bool:
        """Whether a step of about `dt` must end at this time."""
        if self.is_empty:
            return False
        slack = margin(time, self._timing)
        first, last = np.searchsorted(self._stops, (time - slack, time + slack))
        return bool((self._counts_from[first:last] < dt).any())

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

    def _examine(self, given: Forcing) -> None:
        from conslaw.problem import variation

        of_time = variation.FunctionOfTime(given.formula, given.places, self._timing)
        try:
            found = variation.breakpoints_of(of_time)
            search = partial(variation.unresolved, of_time, found)
            if self._experiment.time_tolerance:
                for level in search():
                    if not level.is_sustained:  # Step control sees that by itself.
                        marks = level.cut(2, self._timing.start)
                        self._marks.append((marks, self._reach * level.length / 2))
            else:
                self._refine_fixed_steps(given, search, np.concatenate(found))
                if len(np.unique(found.moving)) > _MOST_NODES_PASSED * self._experiment.steps:
                    found = found._replace(moving=found.moving[:0])
        except variation.TooIntricateError:
            _warn(
                f"{given.name} has too many jumps or pulses for the steps to end on them, so the "
                "run may miss some. Run it in shorter parts, or replace it by its mean."
            )
            return
        kind = _IMPULSIVE if given.is_impulsive else _PLAIN
        self._found.append((np.r_[found.common, found.moving], kind))
        if given.has_rate:
            self._found.append((found.kinks, kind))
        else:  # Its values on the two sides are the same.
            self._marks.append((found.kinks, 0.0))

    def _refine_fixed_steps(self, given: Forcing, search: Any, breakpoints: Array) -> None:
        """Isolated pulses get shorter steps. Sustained variation needs the user to choose them."""
        (start, _, dt), marks, spread = self._timing[:3], np.zeros(0), 1
        parts = 2 ** round(np.log2(_STEPS_IN_A_PULSE / self._order))
        while True:
            # A pulse that travels comes to each place at another time.
            levels, fewer, spread = search(8 * spread), len(marks), 8 * spread
            narrow = [level for level in levels if self._reach * level.length / 2 < dt]
            pulses = [level.cut(parts, start) for level in narrow if not level.is_sustained]
            marks = np.unique(np.concatenate([[], *pulses]))
            if len(marks) <= 1.5 * fewer or spread >= np.broadcast(*given.places.values()).size:
                break
        self._marks.append((marks, 0.0))
        fast = [level for level in levels if level.is_sustained and level.length <= 2 * dt]
        if fast:
            slack = margin(breakpoints, self._timing)
            stops = np.r_[marks, breakpoints - slack, breakpoints + slack]
            self._warn_if_aliased(given, float(fast[-1].starts[0]), stops)

    def _warn_if_aliased(self, given: Forcing, first: float, stops: Array) -> None:
        from conslaw.problem.checks.plausibility import hidden_variation

        start, end, dt = self._timing[:3]
        spacing = dt / max(self._order // 2, 1)
        times = start + spacing * (np.floor((first - start) / spacing) + np.arange(_MOST_TIMES))
        times = times[times <= end + spacing / 2]
        times = np.unique(np.r_[times, stops[(times[0] < stops) & (stops < times[-1])]])
        coordinates = np.broadcast_arrays(*given.places.values())
        few = [c.ravel()[:: -(-c.size // _MOST_PLACES), None] for c in coordinates]
        function = partial(given.formula, dict(zip(given.places, few, strict=True)))
        if len(times) > 1 and (time := hidden_variation(function, times)) is not None:
            _warn(
                f"near t = {time:.4g}, {given.name} varies within a step by more than it does from "
                "step to step, so the run mistakes it for another function. Choose a smaller "
                "time.dt."
            )

    def _nearest_tick(self, times: Array) -> Array:
        start, _, dt = self._timing[:3]
        return np.asarray(start + np.rint((times - start) / dt) * dt)

    def _snapped(self, times: Array) -> Array:
        """Times that differ from a multiple of dt only by rounding are that multiple."""
        nearest = self._nearest_tick(times)
        return np.where(np.abs(nearest - times) <= 3 * margin(times, self._timing), nearest, times)

    def _merge_breakpoints(self) -> None:
        """Those that only rounding tells apart are one."""
        times = np.concatenate([[], *(times for times, _ in self._found)])
        kinds = np.concatenate([[], *(np.full(len(t), kind) for t, kind in self._found)])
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
        self._events: dict[int, list[int]] = {}
        for kind, number in sorted(zip(kinds[kinds >= 0], group[kinds >= 0], strict=True)):
            self._events.setdefault(int(number), []).append(int(kind))

    def _merge_stops(self) -> None:
        marks = self._snapped(np.concatenate([[], *(times for times, _ in self._marks)]))
        lengths = np.concatenate([[], *(np.full(len(t), length) for t, length in self._marks)])
        slack = 4 * margin(marks, self._timing)
        passed = np.searchsorted(self._before, marks + slack)
        is_clear = passed == np.searchsorted(self._after, marks - slack)
        if not self._experiment.time_tolerance:
            is_clear &= marks != self._nearest_tick(marks)
        stops = np.r_[self._times, marks[is_clear]]
        order = np.argsort(stops, kind="stable")
        self._stops = stops[order]
        self._counts_from = np.r_[np.zeros(len(self._times)), lengths[is_clear]][order]

    def _check_steps_may_vary(self) -> None:
        """A scheme that needs steps of one length can stop only at their multiples."""
        member, start = self._experiment.member, self._timing.start
        is_between = self._stops != self._nearest_tick(self._stops)
        has_memory = member.scheme.levels != (0, 1)
        if not (has_memory or is_between.any()) or self.steps_may_vary:
            return
        is_kept = ~np.isin(self._times, self._stops[is_between]) & (not has_memory)
        lost = self._stops[(is_between | has_memory) & (self._stops > start)]
        problem = (
            f"the steps of {member.label} cannot end on t = {{:.10g}}, because {self._obstacle}."
        )
        cure = "" if has_memory else "Choose a time.dt that divides that time, or another scheme."
        cure = cure or "Choose a one-step scheme."
        for number in self._events:
            if not is_kept[number]:
                raise InputError(f"{problem.format(self._times[number])} {cure}", key="time.events")
        if len(lost):
            _warn(f"{problem.format(lost[0])} A function of t jumps or changes fast there. {cure}")
        numbers = np.cumsum(is_kept) - 1
        self._events = {int(numbers[number]): events for number, events in self._events.items()}
        self._before, self._after = self._before[is_kept], self._after[is_kept]
        self._is_impulsive, self._stops = self._is_impulsive[is_kept], self._times[is_kept]
        self._counts_from = np.zeros(len(self._stops))


def _warn(problem: str) -> None:
    warnings.warn(f"time: {problem}", ConslawWarning, stacklevel=2)


def changes_abruptly(experiment: Experiment, axis: str, side: int) -> bool:
    """Whether a value at this end has a jump, a kink or a pulse, which samples of it might miss."""
    from conslaw.problem import variation

    timing = RunTimes(experiment.start, experiment.end, experiment.dt, experiment.steps)
    for given in forcings(experiment):
        if given.end == (axis, side):
            of_time = variation.FunctionOfTime(given.formula, given.places, timing)
            found = variation.breakpoints_of(of_time)
            if any(map(len, found)) or variation.unresolved(of_time, found):
                return True
    return False
