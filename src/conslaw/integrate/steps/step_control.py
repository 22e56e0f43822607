"""Choosing the steps so that the error of each stays below a tolerance.

The error of a step is measured by taking it again as two halves. That is done now and then, and
whenever the length has changed much. In between, the compiled loop watches the *activity* of each
step, the size of its highest derivative in time, and returns when that has changed much.
Steps of one length share their factors, and the length always divides the time to the next frame
or stop.

A step that changes the solution by a small share aims at only that share of the tolerance. The
error of a run is then in proportion to the tolerance, however many steps it takes.
"""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import Ending
from conslaw.integrate.memory.workspace import Workspace
from conslaw.integrate.resolution import field_groups, has_roughened
from conslaw.integrate.steps.clock import Clock, Steps
from conslaw.problem.experiment import Experiment

#: The length of a step is chosen for an error of so many times its share of the tolerance, and is
#: kept up to the second number. Each change sheds faint waves, which shorter steps would not mend.
_AIM, _LIMIT = 0.4, 4.0
#: A step is allowed at least this error, whatever its share of the tolerance.
_LEAST_ALLOWED = 1e-14
#: A longer step is worth new factors only if it is this much longer.
_WORTHWHILE = 1.15
#: Bounds on one change of the length.
_LEAST_RATIO, _MOST_RATIO = 0.2, 4.0
#: The most steps between two measurements of the error.
_CHECK_INTERVAL = 24
#: The most by which the activity may grow between them, and the length change.
_TRUSTED_GROWTH, _TRUSTED_RATIO = 16.0, 1.6
#: The halves are solved only to this share of the tolerance.
_CHECK_ACCURACY = 1e-3
#: An error below this is rounding.
_ROUNDING = 2e-16
#: A field is judged by its own size unless it is smaller than this share of the largest.
_SMALL_FIELD = 1e-3
#: A field counts as no larger than so many times its variation, so that a background hides no wave.
_MOST_BACKGROUND = 8
#: If the steps have shrunk this much while the solution outgrew the grid, it is collapsing.
_COLLAPSE = 4
#: A step shorter than this share of the time that has passed can hardly be told from none.
_SHORTEST = 2.0**-42


@dataclass
class _Plan:
    """A run of equal steps that ends on a frame or a stop, and what is known of their error."""

    #: The time and the step at which they began, and those at which they end.
    first_time: float
    first_step: float
    last_time: float
    last_step: float
    dt: float
    #: The length that the tolerance would allow, and the most that this has ever been.
    wanted: float
    longest: float = 0.0
    #: No step may be longer than this, since one not much longer could not be solved.
    ceiling: float = math.inf
    #: The length, the error and the activity of the step that was last measured.
    measured_dt: float = 0.0
    error: float = 1.0
    activity: float = 0.0
    #: The share of the tolerance that this step aimed at.
    share: float = 1.0
    next_check: float = 0


class AdaptiveClock(Clock):
    """Steps whose length follows `time_tolerance`. They begin with the experiment's dt."""

    def __init__(self, experiment: Experiment, space: Workspace) -> None:
        super().__init__(experiment, space)
        self._tolerance = experiment.time_tolerance or 0.0
        #: The error of a step goes as dt to the first of these, and its activity to the second.
        self._error_power = space.method.order + 1
        self._activity_power = 2 * space.degree
        # A smooth solution changes by about this in a step. If a step changes it less, the step is
        # limited by faint, fast waves, whose errors do not accumulate: so its share has this floor.
        smooth_change = self._tolerance ** (1 / space.method.order)
        self._least_share = max(smooth_change, _LEAST_ALLOWED / self._tolerance)
        self._groups = field_groups(experiment)
        self._plan = _Plan(experiment.start, 0, experiment.start, 0, self.dt, wanted=self.dt)
        #: Whether the last step that was tried could not be solved, rather than erred too much.
        self.unsolved = False

    @property
    def time(self) -> float:
        """The end of the last step."""
        plan = self._plan
        if self.step == plan.last_step:
            return plan.last_time
        return plan.first_time + (self.step - plan.first_step) * plan.dt

    @property
    def finished(self) -> bool:
        """Whether no step remains."""
        return self.time >= self._experiment.end - self._slack

    @property
    def fraction_done(self) -> float:
        """The share of the run's span of time that lies behind."""
        start = self._experiment.start
        return (self.time - start) / (self._experiment.end - start)

    @property
    def at_frame(self) -> bool:
        """Whether the time is start + k·frame_stride·dt."""
        regular = self._frame_time(round(self._frames_by(self.time)))
        return self.step == self._plan.last_step and abs(regular - self.time) < self._same_time

    @property
    def next_frame_time(self) -> float:
        """The time of the first frame that lies ahead, or the end."""
        if self.step < self._plan.last_step:
            frame = math.ceil(self._frames_by(self._plan.last_time - self._same_time))
            time = self._frame_time(max(frame, math.floor(self._frames_by(self.time)) + 1))
        else:
            time = self._frame_time(math.floor(self._frames_by(self.time + self._same_time)) + 1)
        return self._experiment.end if time > self._experiment.end - self._same_time else time

    @property
    def shrinkage(self) -> float:
        """How many times shorter the steps have to be than they once could be."""
        return self._plan.longest / self._plan.wanted

    def steps_until(self, time: float | None) -> int:
        """How many steps of the present length may be taken towards `time`, or the end."""
        if self.finished or (time is not None and self.time >= time - self._slack):
            return 0
        plan = self._plan
        steps = max(int(min(plan.last_step, plan.next_check)) - self.step, 1)
        if time is not None and time < self._experiment.end:
            steps = min(
                steps, max(math.ceil((time - self.time - self._rounding(self.dt)) / self.dt), 1)
            )
        return steps

    def edges(self, steps: int) -> Array:
        """The times between the substeps of the next `steps` steps, and of one substep more."""
        plan, count = self._plan, len(self._offsets)
        edges = self.edges_from(plan.first_time, self.step - int(plan.first_step), steps, plan.dt)
        if self.step + steps == plan.last_step:
            edges[steps * count] = plan.last_time
        return self.schedule.one_sided(edges)

    def take(self, most: int, until: float | None) -> Steps:
        """Take at least one step, unless none is asked for or no length will do."""
        plan, self.unsolved = self._plan, False
        if not (most and self.steps_until(until)):
            return self._no_steps()
        if self.step == plan.last_step and self.schedule.is_stop(self.time, plan.wanted):
            plan.next_check, plan.longest = self.step, 0.0  # After a stop, measure afresh.
        while self._is_long_enough():
            if self.step == plan.last_step:
                self._replan()
            if self.step >= plan.next_check:
                steps = self._take_measured()
            else:
                steps = self._take_unmeasured(min(most, self.steps_until(until)))
            if len(steps.edges) > 1:
                return steps
        return self._no_steps(Ending.FAILED)

    def take_to(self, time: float) -> Steps:
        """Take one step, to a `time` no later than that of the step which is due."""
        self._plan_steps(1, time - self.time, time)
        self._space.work.most_activity = self._space.work.least_activity = 0.0
        return self._take_steps(self.edges(1))

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs."""
        plan = np.array(astuple(self._plan), dtype=np.float64)
        return {"step": np.array([float(self.step)]), "plan": plan}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Go on from a `snapshot`."""
        super().restore(snapshot)
        self._plan = _Plan(*snapshot["plan"].tolist())
        self.dt = self._plan.dt

    def _no_steps(self, ending: Ending = Ending.DONE) -> Steps:
        return Steps(np.array([self.time]), self.dt, ending)

    def _frame_time(self, frame: int) -> float:
        experiment = self._experiment
        return experiment.start + frame * experiment.frame_stride * experiment.dt

    def _frames_by(self, time: float) -> float:
        experiment = self._experiment
        return (time - experiment.start) / (experiment.frame_stride * experiment.dt)

    @property
    def _same_time(self) -> float:
        return self._rounding(self._experiment.dt)

    @property
    def _slack(self) -> float:
        return self._rounding(min(self.dt, self._experiment.dt))

    def _is_long_enough(self) -> bool:
        elapsed = max(self.time - self._experiment.start, _SHORTEST * self._experiment.dt)
        return self._plan.wanted > max(_SHORTEST * elapsed, 16 * math.ulp(self.time))

    def _replan(self) -> None:
        """Divide the time to the next frame or stop into the fewest steps that are short enough."""
        plan, longest = self._plan, min(self._plan.wanted, self._plan.ceiling)
        target = self.schedule.next_stop(self.time, self.next_frame_time, longest)
        remaining = target - self.time
        count = math.ceil(remaining / longest * (1 - 1e-9))
        is_same = math.isclose(remaining / count, plan.dt, rel_tol=1e-11)
        self._plan_steps(count, plan.dt if is_same else remaining / count, target)
        if not 1 / _TRUSTED_RATIO < plan.measured_dt / plan.dt < _TRUSTED_RATIO:
            plan.next_check = self.step

    def _plan_steps(self, count: int, dt: float, target: float) -> None:
        plan = self._plan
        plan.first_time, plan.first_step, plan.last_step = self.time, self.step, self.step + count
        plan.last_time, plan.dt = target, dt
        self._set_length(dt)

    @property
    def _allowed(self) -> float:
        return min(_LIMIT * self._plan.share, 1) * self._tolerance

    def _set_wanted_length(self, error: float) -> None:
        """Set the wanted length from the `error` of a step of the present one."""
        aim = _AIM * self._plan.share * self._tolerance
        ratio = (aim / max(error, _ROUNDING)) ** (1 / self._error_power)
        plan, wanted = self._plan, self.dt * min(max(ratio, _LEAST_RATIO), _MOST_RATIO)
        # A step that a stop has cut short says nothing against longer ones.
        is_cut = plan.last_step - plan.first_step == 1 and self.schedule.is_stop(
            plan.last_time, plan.wanted
        )
        plan.wanted = max(wanted, plan.wanted) if is_cut and ratio > _WORTHWHILE else wanted

    def _halve_unsolved_step(self) -> None:
        plan, self.unsolved = self._plan, True
        plan.wanted, plan.ceiling = self.dt / 2, self.dt * 0.7
        self._replan()

    def _take_unmeasured(self, steps: int) -> Steps:
        plan, space = self._plan, self._space
        power = self._activity_power / self._error_power
        most = min((self._allowed / plan.error) ** power, _TRUSTED_GROWTH)
        least = (_AIM * plan.share * self._tolerance / plan.error) ** power
        least /= _WORTHWHILE**self._activity_power
        if least >= 1:  # A frame or the ceiling keeps the steps short.
            least = 0.0
        space.work.most_activity = max(most * plan.activity, _ROUNDING**2)
        space.work.least_activity = least * plan.activity
        edges, dt, ending = self._take_steps(self.edges(steps))
        if ending == Ending.FAILED:
            self._halve_unsolved_step()
        elif ending in (Ending.TOO_LONG, Ending.TOO_SHORT):
            growth = space.activity[0] / max(plan.activity, _ROUNDING**2)
            error = min(plan.error * min(growth, 1e30) ** (1 / power), 1e3 * self._tolerance)
            self._set_wanted_length(error)
            if ending == Ending.TOO_LONG and error <= self._allowed:
                plan.next_check = self.step  # The activity has outgrown the last measurement.
            self._replan_if_worthwhile(error)
        return Steps(edges, dt, ending if ending == Ending.STOPPED else Ending.DONE)

    def _take_measured(self) -> Steps:
        """One step, which is undone if its error is too large."""
        plan, space = self._plan, self._space
        start, before = space.snapshot(self.step), space.fields()
        space.work.most_activity, space.work.least_activity = math.inf, 0.0
        with space.unobserved():
            halved = self._take_halves(before)
            space.restore(start, self.step, self.dt, factors=False)
            edges = self.edges(1)
            if halved is None or not space.advance(self.step, edges):
                self._halve_unsolved_step()
                return self._no_steps()
        after = space.fields()
        change = self._relative_size(after - before, before, after)
        plan.share = min(max(change, self._least_share), 1)
        # The halves are 2^order times as accurate.
        error = self._relative_size(after - halved, before, after) / (1 - 0.5**space.method.order)
        self._set_wanted_length(error)
        self.unsolved = False
        if error > self._allowed:
            space.restore(start, self.step, self.dt, factors=False)
            self._replan()
            return self._no_steps()
        self.step += 1
        space.project(edges[-2:])
        plan.error, plan.activity = max(error, _ROUNDING), float(space.activity[0])
        plan.measured_dt = self.dt
        plan.next_check, plan.ceiling = self.step + _CHECK_INTERVAL, plan.ceiling * _WORTHWHILE
        plan.longest = max(plan.longest, plan.wanted)
        ending = Ending.DONE
        if space.observe(self.step, float(edges[-2])):
            ending = Ending.STOPPED
        elif self.shrinkage > _COLLAPSE and has_roughened(self._experiment, after):
            ending = Ending.FAILED
        steps = Steps(edges[:-1], self.dt, ending)
        self._replan_if_worthwhile(error)
        if (self.dt / plan.measured_dt) ** self._activity_power > _TRUSTED_GROWTH / 2:
            plan.next_check = self.step
        return steps

    def _take_halves(self, before: Array) -> Array | None:
        space = self._space
        space.set_step(self.dt / 2)
        sizes, norms = self._sizes(before, before)
        share = self._plan.share * (sizes / norms).min()  # The solver counts any background.
        accuracy = _CHECK_ACCURACY * share * self._tolerance
        space.work.tolerance = max(accuracy, self._experiment.tolerance)
        done = space.advance(self.step, self.edges_from(self.time, 0, 2, self.dt / 2))
        space.work.tolerance = self._experiment.tolerance
        return space.fields() if done == 2 else None

    def _replan_if_worthwhile(self, error: float) -> None:
        plan = self._plan
        if error <= self._allowed and plan.wanted < _WORTHWHILE * self.dt:
            plan.wanted = max(plan.wanted, self.dt)
        elif self.step < plan.last_step:
            self._replan()

    def _relative_size(self, difference: Array, before: Array, after: Array) -> float:
        """The largest over the fields, in the l2 norm."""
        return float((self._norms(difference) / self._sizes(before, after)[0]).max())

    def _sizes(self, before: Array, after: Array) -> tuple[Array, Array]:
        """What each field's error is held against; and the same with any background counted."""
        norms = np.maximum(self._norms(before), self._norms(after))
        means = after.mean(axis=tuple(range(1, after.ndim)), keepdims=True)
        variation = np.maximum(self._norms(after - means), self._norms(after - before))
        rounding = _LEAST_ALLOWED / (self._least_share * self._tolerance) * norms
        sizes = np.minimum(norms, np.maximum(_MOST_BACKGROUND * variation, rounding))
        first, second = (
            np.maximum(each, max(_SMALL_FIELD * each.max(), np.finfo(float).tiny))
            for each in (sizes, norms)
        )
        return first, second

    def _norms(self, values: Array) -> Array:
        return np.array([np.linalg.norm(values[group]) for group in self._groups])
