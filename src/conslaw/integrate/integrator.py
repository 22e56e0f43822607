"""Advancing an experiment in time, and keeping the account of its invariants."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from time import perf_counter

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import Ending
from conslaw.errors import ComputationError, InputError
from conslaw.integrate.balance import Balance
from conslaw.integrate.memory.observation import StepObserver
from conslaw.integrate.memory.workspace import BATCH, Workspace
from conslaw.integrate.record import Frame, Record, joined
from conslaw.integrate.steps.clock import Clock, Steps
from conslaw.integrate.steps.paths import StopSearch
from conslaw.integrate.steps.transitions import Gains, Transitions
from conslaw.problem.experiment import Experiment
from conslaw.scheme.catalogue import choose_member, find_scheme

#: Called with the fraction done and what is under way (empty for the run itself).
Progress = Callable[[float, str], None]

#: A piece of a run ends after about so long, or so many steps, frames, or bytes of frames.
_PIECE_SECONDS, _PIECE_STEPS, _PIECE_FRAMES, _PIECE_BYTES = 0.2, 20_000, 128, 1 << 19


class Integrator:
    """An experiment under way.

    The numbers do not depend on how the steps are split among calls, or across a snapshot. An
    `observer` fills `Record.observed`, and the `traced` nodes `Record.trace`.

    >>> from conslaw.io.config.resolve import resolve
    >>> config = {"pde": "bbm", "scheme": "EC10", "initial": {"name": "solitary_wave", "c": 2}}
    >>> config |= {"grid": {"x": [-30, 30], "points": 121}, "time": {"end": 1, "steps": 4}}
    >>> Integrator(resolve(config)).advance(10, until=0.5).time
    array([0.25, 0.5 ])
    """

    def __init__(
        self,
        experiment: Experiment,
        observer: StepObserver | None = None,
        traced: Sequence[int] = (),
    ) -> None:
        self._experiment, self._observer, self._traced = experiment, observer, traced
        self._set_up(Workspace(experiment, traced))

    def _set_up(self, space: Workspace) -> None:
        experiment, observer, self._space = self._experiment, self._observer, space
        if experiment.time_tolerance is None:
            self._clock = Clock(experiment, space)
        else:
            from conslaw.integrate.steps.step_control import AdaptiveClock

            self._clock = AdaptiveClock(experiment, space)
        if space.method.tableau and space.method.tableau.is_explicit:
            from conslaw.integrate.steps.stability_limit import check_stability

            check_stability(experiment, space)
        self._transitions = Transitions(experiment, space)
        may_stop = any(monitor.may_stop for monitor in experiment.monitors)
        self._take = self._clock.take
        if observer and may_stop and experiment.scheme.levels == (0, 1):
            self._take = StopSearch(experiment, space, self._clock).take
        self._has_sources = space.has_sources or bool(experiment.events)
        self.laws = tuple(experiment.pde.laws)
        #: The laws that are kept exactly: those with no source, and those with one.
        self.preserved, self.balanced = space.kernels.preserved, space.kernels.balanced
        if experiment.events:
            exact = self.preserved + self.balanced
            self.preserved, self.balanced = (), tuple(law for law in self.laws if law in exact)
        #: Those of them that hold cell by cell.
        self.local = space.kernels.local
        self.method, self.layout, self.shift = space.method, space.layout, space.shift
        #: Whether a solver by transforms leaves out the mean of some equation.
        self.drops_mean = bool(space.passes and space.passes.drops_mean)
        #: The time spent stepping so far.
        self.seconds = 0.0
        #: Why the run could go no further.
        self.failure: str | None = None
        #: Whether the observer has ended the run.
        self.stopped = False
        first_edges = experiment.start + np.array([0, experiment.dt * space.fractions[0]])
        self._balance = Balance(experiment.grid.cell_volume, space.invariants(first_edges))
        self._first_increment: Array | None = None
        if experiment.scheme.levels[0] < 0:
            self._prepare_first_step()
        if observer:
            space.attach(observer, inside=may_stop or bool(experiment.probes))

    @property
    def step(self) -> int:
        """The number of steps taken."""
        return self._clock.step

    @property
    def time(self) -> float:
        """The time that the solution has reached."""
        return self._clock.time

    @property
    def finished(self) -> bool:
        """Whether the run has reached its end, or the observer has ended it."""
        return self._clock.finished or self.stopped

    @property
    def fraction_done(self) -> float:
        """The share of the run's span of time that lies behind."""
        return self._clock.fraction_done

    @property
    def at_frame(self) -> bool:
        """Whether the time is start + k·frame_stride·dt."""
        return self._clock.at_frame

    @property
    def has_rigid_steps(self) -> bool:
        """Whether the steps must end on events or jumps, and cannot be shortened to do so."""
        schedule = self._clock.schedule
        return not (schedule.is_empty or schedule.steps_may_vary)

    def initial_record(self) -> Record:
        """One row for the initial data. Call it before the first step."""
        invariant, walls = self._balance.initial_invariant()[None], len(self._experiment.grid.walls)
        observed, self.stopped = self._observe()
        return Record(
            time=np.array([self.time]),
            invariant=invariant,
            invariant_error=np.zeros_like(invariant),
            source=np.zeros_like(invariant) if self._has_sources else None,
            wall_flux=np.zeros((*invariant.shape, walls)) if walls else None,
            observed=observed[None],
            stopped=self.stopped,
        )

    def advance(self, most_steps: int, until: float | None = None) -> Record:
        """Take up to so many steps, and stop at the first that reaches `until` or the end."""
        started, last = perf_counter(), self.step + most_steps
        records = [self._advance_batch(most_steps, until)]
        while self.step < last and self._clock.steps_until(until):
            if records[-1].failure or records[-1].stopped:
                break
            records.append(self._advance_batch(last - self.step, until))
        record = joined(records)
        self.failure, self.stopped = record.failure, self.stopped or record.stopped
        self.seconds += perf_counter() - started
        return record

    def pieces(
        self,
        stop: threading.Event | None = None,
        *,
        frames: bool = True,
        until: float | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> Iterator[Record]:
        """Run on to `until` or the end, in pieces short enough to answer a signal.

        No further steps begin once `stop` is set. With `frames`, each record holds its own.
        `progress` is told the fraction done after each frame and each piece.
        """

        def goes_on() -> bool:
            has_ended = self.failure or self.stopped or (stop and stop.is_set())
            return not has_ended and self._clock.steps_until(until) > 0

        most_frames = min(1 + _PIECE_BYTES // self._experiment.initial.nbytes, _PIECE_FRAMES)
        pace = 1  # The steps in a piece, which follow the speed of the last one.
        while goes_on():
            records: list[Record] = []
            taken: list[Frame] = []
            first, started = self.step, perf_counter()
            while True:
                limit = self._clock.next_frame_time if frames else math.inf
                limit = limit if until is None else min(limit, until)
                records.append(self.advance(pace, limit))
                if frames and self.at_frame and len(records[-1].time):
                    taken.append(self.frame())
                if progress:
                    progress(self.fraction_done)
                seconds, steps = perf_counter() - started, self.step - first
                is_full = steps >= pace or len(taken) >= most_frames
                if is_full or seconds > _PIECE_SECONDS or not goes_on():
                    break
            pace = max(1, min(int(_PIECE_SECONDS * steps / max(seconds, 1e-6)), _PIECE_STEPS))
            yield joined(records)._replace(frames=taken)

    def fields(self) -> Array:
        """A copy of the solution, shaped (fields, points)."""
        return self._space.fields()

    def frame(self) -> Frame:
        """The present state, with copies of its arrays."""
        return Frame(self.time, self.fields(), self._space.local.copy(), self.fraction_done)

    def defects_of_next_step(self) -> Array:
        """Take a step, and give each law's Dm F + Dn G - S in it: (laws, *grid.shape).

        It is 0 for a law that has no `local_residual`, and at nodes that a boundary determines.
        """
        planes = self._space.keep_defects()
        if failure := self.advance(1).failure:
            raise ComputationError(failure)
        return self.layout.gather(planes, self.layout.real).reshape(
            -1, *self._experiment.grid.shape
        )

    def _observe(self) -> tuple[Array, bool]:
        """The observer's row for the present state, and whether it would end the run."""
        with self._space.observation.at_end_only():
            stopped = self._space.observe(self.step, self.time)
        return self._space.observation.rows[0, 0].copy(), stopped

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs, in the order of the nodes rather than that of the lanes."""
        space = self._space.snapshot(self.step)
        return {**self._clock.snapshot(), **space, **self._balance.snapshot()}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Go on from a `snapshot` of the same experiment. Entries of other owners are ignored."""
        closure = snapshot.get("closure", np.zeros_like(self._space.closure))
        if not np.array_equal(closure, self._space.closure):
            self._set_up(Workspace(self._experiment, self._traced, closure))
        for name, array in self.snapshot().items():
            if name != "position" and np.shape(snapshot.get(name, ())) != array.shape:
                raise InputError(
                    "its state is that of another release of conslaw. Use that release, or start "
                    "again with --force in place of --resume."
                )
        self._clock.restore(snapshot)
        self._balance.restore(snapshot)
        self._space.restore(snapshot, self.step, self._clock.dt)
        self.failure, self.stopped = None, False

    def _advance_batch(self, most_steps: int, until: float | None) -> Record:
        """Steps of one length between two breakpoints, and any transitions at their ends."""
        space, clock, most_steps = self._space, self._clock, min(most_steps, BATCH)
        leaving = clock.schedule.breakpoint_at(clock.time)
        if not (leaving and most_steps and clock.steps_until(until)):
            return self._steps(most_steps, until)
        start = space.snapshot(self.step)
        try:
            gains = self._transitions.cross(leaving, self.step, self.time)
        except ComputationError as error:
            record = self._steps(0, until)._replace(failure=str(error))
        else:
            record = self._steps(most_steps, until, gains)
        if not len(record.time):  # A resumed run will cross the breakpoint again.
            space.restore(start, self.step, clock.dt, factors=False)
        return record

    def _steps(self, most: int, until: float | None, gains: Gains | None = None) -> Record:
        """Take steps of one length, and apply any events at the end of the last."""
        space, clock, substeps = self._space, self._clock, len(self._space.fractions)
        given = self._first_increment if most and not clock.step else None
        steps = self._take(most, until) if given is None else clock.take_given(given)
        times = steps.edges[substeps::substeps].copy()
        times[-1:], done = clock.time, len(times)
        flux, source = self._flux_and_source(steps, done, gains)
        if flux is not None and given is not None:  # The baselines are those after this step.
            flux[:, np.isin(self.laws, self.preserved)] = 0
        totals, rows = space.totals[:done], space.observation.rows
        observed, failure, stopped = rows[:done, 0].copy(), None, steps.ending == Ending.STOPPED
        paths = space.observation.paths(done) if rows.shape[1] > 1 else None
        trace, spans = self._trace(steps) if len(self._traced) else (None, None)

        here = clock.schedule.breakpoint_at(clock.time) if done and not stopped else None
        if here and here.events and source is not None:
            totals = totals.copy()
            try:
                totals[-1], gain = self._transitions.apply_events(here, self.step, self.time)
                source[-1] += gain
                observed[-1], stopped = self._observe()
            except ComputationError as error:
                failure = str(error)
        invariant, defect = self._balance.account(totals, steps.dt, flux, source)
        if steps.ending == Ending.FAILED and not failure:
            from conslaw.integrate.steps.diagnosis import Diagnosis

            failure = Diagnosis(self._experiment, space, clock).message()
        flux = None if flux is None else flux.astype(np.float64)
        return Record(
            times, invariant, defect, source, flux, observed, failure, stopped, trace, spans, paths
        )

    def _flux_and_source(
        self, steps: Steps, count: int, gains: Gains | None
    ) -> tuple[Array | None, Array | None]:
        """Their rows of a `Record`. The first step books the `gains` of a transition before it."""
        flux, source = self._space.boundary_flux(steps.edges, steps.dt), None
        if flux is not None and gains:
            flux[:1] += gains.crossed / steps.dt
        if self._has_sources:
            source = self._experiment.grid.cell_volume * self._space.sources[:count]
            source[:1] += gains.source if gains else 0.0
        return flux, source

    def _trace(self, steps: Steps) -> tuple[Array, Array]:
        """`Record.trace` and `Record.substeps`."""
        space, shape = self._space, (-1, len(self._space.fractions))
        starts, ends = steps.edges[:-1].reshape(shape), steps.edges[1:].reshape(shape)
        trace = np.array(space.recorded[: len(starts), ..., space.traced_probes])
        trace = trace.reshape(*starts.shape, 3, space.kernels.planes, len(self._traced))
        lengths = np.broadcast_to(steps.dt * space.fractions, starts.shape)
        return trace, np.stack([starts, ends, lengths], axis=-1)

    def _prepare_first_step(self) -> None:
        """A two-step scheme's laws start to hold after its first step, which comes from elsewhere.

        So that step sets the baselines of the preserved laws, whose densities span two levels.
        """
        start = self.snapshot()
        self._first_increment = _second_level(self._experiment) - self.fields()
        self.advance(1)
        preserved = np.isin(self.laws, self.preserved)
        start["baseline"][preserved] = self._space.totals[0, preserved]
        self.restore(start)


def _second_level(experiment: Experiment) -> Array:
    """The solution after one step: the exact one where that is known, else the starter's."""
    scheme, exact = experiment.scheme, experiment.exact
    if exact and np.allclose(exact(experiment.start), experiment.initial, rtol=1e-9, atol=1e-12):
        return exact(experiment.start + experiment.dt)
    starter = find_scheme(scheme.starter, scheme.pde) if scheme.starter else None
    if starter is None or starter.levels != (0, 1) or starter.semidiscrete:
        raise InputError(
            f"{scheme.name} is a two-step scheme, so its first step must come from "
            "elsewhere. Give `exact`, or name a one-step scheme of the catalogue as the file's "
            "`starter`.",
            key="scheme",
        )
    stepper = Integrator(replace(experiment, member=choose_member(starter)))
    if failure := stepper.advance(1).failure:
        raise ComputationError(f"in the first step, by {starter.name}: {failure}")
    return stepper.fields()
