"""Advancing an experiment in time, and keeping the account of its invariants."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from time import perf_counter

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import Ending
from conslaw.errors import ComputationError, InputError
from conslaw.integrate.balance import Balance
from conslaw.integrate.clock import Clock, Steps
from conslaw.integrate.record import Record, joined
from conslaw.integrate.workspace import BATCH, StepObserver, Workspace
from conslaw.problem.experiment import Experiment
from conslaw.scheme.catalogue import find_scheme
from conslaw.scheme.members import choose_member

__all__ = ["Integrator", "Progress", "Record", "StepObserver"]

#: Called with the fraction done and what is under way (empty for the run itself).
Progress = Callable[[float, str], None]

_PIECE_SECONDS = 0.05
#: Bounds the memory of one piece's invariants on a tiny grid.
_PIECE_STEPS = 20_000


class Integrator:
    """An experiment under way. It alone knows the time and the length of the steps.

    The numbers do not depend on how the steps are split among calls, or across a snapshot.

    Parameters
    ----------
    experiment : Experiment
        What to run.
    observer : StepObserver, optional
        Fills `Record.observed`.
    traced : sequence of int
        Nodes whose values in every substep are wanted in `Record.trace`.

    Examples
    --------
    >>> from conslaw.io.config.resolve import resolve
    >>> config = {"pde": "bbm", "scheme": "EC10", "initial": {"name": "solitary_wave", "c": 2}}
    >>> config |= {"grid": {"x": [-30, 30], "points": 121}, "time": {"end": 1, "steps": 4}}
    >>> integrator = Integrator(resolve(config))
    >>> integrator.advance(10, until=0.5).time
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
        self._clock = Clock(experiment, space.fractions)
        if experiment.time_tolerance is not None:
            from conslaw.integrate.step_control import AdaptiveClock

            self._clock = AdaptiveClock(experiment, space)
        self.laws = tuple(experiment.member.scheme.pde.laws)
        #: The laws that are kept exactly: those with no source, and those with one.
        self.preserved, self.balanced = space.kernels.preserved, space.kernels.balanced
        self.method, self.layout, self.shift = space.method, space.layout, space.shift
        #: The time spent stepping so far.
        self.seconds = 0.0
        #: Why the run could go no further.
        self.failure: str | None = None
        #: Whether the observer has ended the run.
        self.stopped = False
        self._balance = Balance(experiment.grid.dx, space.invariants(self._clock.edges(0)))
        self._first_increment: Array | None = None
        if experiment.member.scheme.levels[0] < 0:
            self._prepare_first_step()
        if observer:
            space.attach(observer)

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
    def next_frame_time(self) -> float:
        """The time of the first frame that lies ahead, or the end."""
        return self._clock.next_frame_time

    def initial_record(self) -> Record:
        """One row for the initial data. Call it before the first step."""
        invariant = self._balance.initial_invariant()[None]
        observed, self.stopped = self.observe()
        return Record(
            time=np.array([self.time]),
            invariant=invariant,
            invariant_error=np.zeros_like(invariant),
            source=np.zeros_like(invariant) if self._space.has_sources else None,
            wall_flux=np.zeros((*invariant.shape, 2)) if self._space.flux else None,
            observed=observed[None],
            stopped=self.stopped,
        )

    def advance(self, most_steps: int, until: float | None = None) -> Record:
        """Take steps, but none beyond the end of the run.

        Parameters
        ----------
        most_steps : int
            The most steps to take.
        until : float, optional
            Stop at the first step that reaches this time.
        """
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
    ) -> Iterator[Record]:
        """Run on, in pieces short enough to answer a signal and to draw progress.

        Parameters
        ----------
        stop : threading.Event, optional
            Once it is set, no further piece begins.
        frames : bool
            Whether a piece ends at each frame.
        until : float, optional
            Stop at the first step that reaches this time.
        """
        pace = 1
        while self._clock.steps_until(until) and not (self.failure or self.stopped):
            if stop and stop.is_set():
                return
            limit = until
            if frames and (until is None or self.next_frame_time < until):
                limit = self.next_frame_time
            seconds = self.seconds
            record = self.advance(pace, limit)
            rate = len(record.time) / max(self.seconds - seconds, 1e-6)
            pace = max(1, min(int(rate * _PIECE_SECONDS), _PIECE_STEPS))
            yield record

    def fields(self) -> Array:
        """A copy of the solution, shaped (fields, points)."""
        return self._space.fields()

    def local_residual(self) -> Array:
        """For each law, max |Dm F + Dn G - S| in the last (sub)step; NaN where there is none."""
        return self._space.local.copy()

    def error_of_next_step(self) -> Array | None:
        """The next step's solution less that of two halves of it; None if either is not solved.

        The run goes on as if neither had been taken.
        """
        space, clock, ends = self._space, self._clock, []
        for parts in (1, 2):
            with space.rehearsal(self.step):
                space.set_step(dt := clock.dt / parts)
                if space.advance(self.step, clock.edges_from(self.time, 0, parts, dt)) < parts:
                    return None
                ends.append(space.fields())
        return ends[0] - ends[1]

    def observe(self) -> tuple[Array, bool]:
        """The observer's row for the present state, and whether it would end the run."""
        stopped = self._space.observe(self.step, self.time)
        return self._space.observed[0].copy(), stopped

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
            if name not in snapshot or snapshot[name].shape != array.shape:
                raise InputError(
                    "its state is that of another release of conslaw. Use that release, or start "
                    "again with --force in place of --resume."
                )
        self._clock.restore(snapshot)
        self._balance.restore(snapshot)
        self._space.restore(snapshot, self.step, self._clock.dt)
        self.failure, self.stopped = None, False

    def _advance_batch(self, most_steps: int, until: float | None) -> Record:
        space, clock = self._space, self._clock
        given = self._first_increment if self.step == 0 and most_steps else None
        if given is None:
            steps = clock.take(space, min(most_steps, BATCH), until)
        else:
            steps = clock.take_given(space, given)
        record = self._record_of(steps, solved=given is None)
        if steps.ending == Ending.FAILED:
            from conslaw.integrate.diagnosis import Diagnosis

            return record._replace(failure=Diagnosis(self._experiment, space, clock).message())
        return record

    def _record_of(self, steps: Steps, solved: bool) -> Record:
        space, substeps = self._space, len(self._space.fractions)
        times = steps.edges[substeps::substeps]
        done = len(times)
        flux = source = None
        if space.flux:
            recorded = space.recorded[:done, ..., space.boundary_probes]
            flux = space.flux(recorded, space.fractions, steps.edges, steps.dt)
            if not solved:
                flux[:, np.isin(self.laws, self.preserved)] = 0
        if space.has_sources:
            source = self._experiment.grid.dx * space.sources[:done]
        invariant, error = self._balance.account(space.totals[:done], steps.dt, flux, source)
        record = Record(
            time=times,
            invariant=invariant,
            invariant_error=error,
            source=source,
            wall_flux=None if flux is None else flux.astype(np.float64),
            observed=space.observed[:done].copy(),
            stopped=steps.ending == Ending.STOPPED,
        )
        return self._with_trace(record, steps) if len(self._traced) else record

    def _with_trace(self, record: Record, steps: Steps) -> Record:
        space = self._space
        shape = len(record.time), len(space.fractions)
        trace = np.array(space.recorded[: len(record.time), ..., space.traced_probes])
        lengths = np.broadcast_to(steps.dt * space.fractions, shape)
        return record._replace(
            trace=trace.reshape(*shape, 3, space.kernels.planes, len(self._traced)),
            substeps=np.stack([steps.edges[:-1].reshape(shape), lengths], axis=-1),
        )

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
    scheme, exact = experiment.member.scheme, experiment.exact
    if exact and np.allclose(exact(experiment.start), experiment.initial, rtol=1e-9, atol=1e-12):
        return exact(experiment.start + experiment.dt)
    starter = find_scheme(scheme.starter, scheme.pde) if scheme.starter else None
    if starter is None or starter.levels != (0, 1) or starter.semidiscrete:
        raise InputError(
            f"scheme: {scheme.name} is a two-step scheme, so its first step must come from "
            "elsewhere. Give `exact`, or name a one-step scheme of the catalogue as the file's "
            "`starter`."
        )
    stepper = Integrator(replace(experiment, member=choose_member(starter)))
    if failure := stepper.advance(1).failure:
        raise ComputationError(f"in the first step, by {starter.name}: {failure}")
    return stepper.fields()
