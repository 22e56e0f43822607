"""The times of a run's steps and frames."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import Ending
from conslaw.integrate.memory.workspace import Workspace
from conslaw.integrate.steps.schedule import Schedule
from conslaw.problem.experiment import Experiment

#: Two times that differ by less than this share of a step are the same.
SAME_TIME = 1e-6


class Steps(NamedTuple):
    """Some steps of one length that have been taken."""

    #: The times between their substeps, from the first start to the last end, as the functions of
    #: t were read there: one-sided at a breakpoint.
    edges: Array
    dt: float
    ending: Ending


class Clock:
    """Takes the steps of a `Workspace` from tick to tick.

    Tick n is start + n·dt, with no rounding carried over. A stop of the `schedule` between two
    ticks divides that step.
    """

    def __init__(self, experiment: Experiment, space: Workspace) -> None:
        self._experiment, self._space = experiment, space
        self._offsets = np.cumsum(space.fractions) - space.fractions
        self.schedule = Schedule(experiment, space.method.order)
        #: The number of steps taken.
        self.step = 0
        #: The length of the steps that `space` is set for.
        self.dt = experiment.dt
        #: The last tick that was reached, and the end of the last step.
        self._tick, self._time = 0, experiment.start

    @property
    def time(self) -> float:
        """The end of the last step."""
        return self._time

    @property
    def finished(self) -> bool:
        """Whether no step remains."""
        return self._tick >= self._experiment.steps

    @property
    def fraction_done(self) -> float:
        """The share of the run's span of time that lies behind."""
        return self._tick / self._experiment.steps

    @property
    def at_frame(self) -> bool:
        """Whether the time is start + k·frame_stride·dt."""
        return self._is_at_tick and self._tick % self._experiment.frame_stride == 0

    @property
    def next_frame_time(self) -> float:
        """The time of the first frame that lies ahead, or the end."""
        stride = self._experiment.frame_stride
        return self._tick_time(min((self._tick // stride + 1) * stride, self._experiment.steps))

    def steps_until(self, time: float | None) -> int:
        """How many steps may be taken towards `time`, or the end, without passing it."""
        experiment, last = self._experiment, self._experiment.steps
        if time is not None and time < experiment.end:
            ticks = (time - experiment.start - self._rounding(experiment.dt)) / experiment.dt
            last = min(last, math.ceil(ticks))
        return max(last - self._tick, 0)

    def edges(self, steps: int) -> Array:
        """The times between the substeps of the next `steps` steps, and of one substep more."""
        if self._is_at_tick and self.dt == self._experiment.dt:
            return self.edges_from(self._experiment.start, self._tick, steps, self.dt)
        return self.edges_from(self.time, 0, steps, self.dt)

    def edges_from(self, origin: float, first: int, steps: int, dt: float) -> Array:
        """As `edges`, for steps of length `dt` that begin `first` of them after `origin`."""
        counts = np.arange(first, first + steps + 2.0)
        if len(self._offsets) > 1:
            counts = (counts[:, None] + self._offsets).ravel()[: steps * len(self._offsets) + 2]
        return self.schedule.one_sided(origin + counts * dt)

    def take(self, most: int, until: float | None) -> Steps:
        """Take up to `most` steps of one length, and none after reaching `until`."""
        most = min(most, self.steps_until(until))
        if most and not (most := self._whole_steps(most)):
            following = self._tick_time(self._tick + 1)
            return self.take_to(self.schedule.next_stop(self.time, following, self._experiment.dt))
        return self._take_whole(most)

    def take_given(self, increment: Array) -> Steps:
        """Take one step with this `increment`, without solving for it."""
        return self._take_whole(1, increment)

    def take_to(self, time: float) -> Steps:
        """Take one step, to a `time` no later than that of the step which is due."""
        if abs(time - self.time - self.dt) > 2 * math.ulp(time):  # Else its factors can be kept.
            self._set_length(time - self.time)
        edges = self.edges_from(self.time, 0, 1, self.dt)
        edges[-2] = time
        steps = self._take_steps(self.schedule.one_sided(edges))
        if len(steps.edges) > 1:
            self._time = time
            self._tick += time == self._tick_time(self._tick + 1)
        return steps

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs."""
        state = {"step": np.array([float(self.step)])}
        position = self._tick, self._time, self.dt
        if position != (self.step, self._tick_time(self.step), self._experiment.dt):
            state["position"] = np.array(position, dtype=np.float64)
        return state

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Go on from a `snapshot`."""
        self.step = int(snapshot["step"][0])
        regular = self.step, self._tick_time(self.step), self._experiment.dt
        tick, self._time, self.dt = map(float, snapshot.get("position", regular))
        self._tick = int(tick)

    @property
    def _is_at_tick(self) -> bool:
        return self._time == self._tick_time(self._tick)

    def _tick_time(self, tick: int) -> float:
        return self._experiment.start + tick * self._experiment.dt

    def _rounding(self, dt: float) -> float:
        """By how much two times may differ and be the same, among steps of this length."""
        return max(SAME_TIME * dt, 2 * math.ulp(self.time))

    def _whole_steps(self, most: int) -> int:
        """How many of so many ticks can be reached by whole steps, before any stop."""
        if not self._is_at_tick:
            return 0
        if self.schedule.is_empty:
            return most
        limit, dt = self._tick_time(self._tick + most), self._experiment.dt
        stop = self.schedule.next_stop(self.time, limit, dt)
        ticks = min(round((stop - self.time) / dt), most)
        return ticks - (self._tick_time(self._tick + ticks) > stop)

    def _set_length(self, dt: float) -> None:
        self.dt = dt
        self._space.set_step(dt)

    def _take_whole(self, count: int, increment: Array | None = None) -> Steps:
        first = self.step
        if count:
            self._set_length(self._experiment.dt)
        steps = self._take_steps(self.edges(count), increment)
        if self.step > first:
            self._tick += self.step - first
            self._time = self._tick_time(self._tick)
        return steps

    def _take_steps(self, edges: Array, increment: Array | None = None) -> Steps:
        space, steps = self._space, (len(edges) - 2) // len(self._offsets)
        done = space.advance(self.step, edges, increment)
        self.step += done
        if 0 < done < steps:
            space.local[:] = np.nan  # It is taken only on the last step that was asked for.
        return Steps(edges[: done * len(self._offsets) + 1], self.dt, space.ending)
