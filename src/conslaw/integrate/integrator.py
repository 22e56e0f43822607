"""Advancing an experiment in time, and keeping the account of its invariants."""

import ctypes
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Protocol

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import BLOWN_UP, Ending, Reals
from conslaw.errors import ComputationError, InputError
from conslaw.integrate.balance import Balance
from conslaw.integrate.clock import Clock
from conslaw.integrate.layout import Layout
from conslaw.integrate.record import Record, joined
from conslaw.integrate.workspace import BATCH, Workspace
from conslaw.problem.experiment import Experiment
from conslaw.scheme.catalogue import find_scheme
from conslaw.scheme.members import choose_member

__all__ = ["Integrator", "Progress", "Record", "StepObserver"]

#: Called with the fraction done and what is under way (empty for the run itself).
Progress = Callable[[float, str], None]

#: A step that needs more iterations than this is too long.
_AMPLE_ITERATIONS = 20
_PIECE_SECONDS = 0.05
#: Bounds the memory of one piece's invariants on a tiny grid.
_PIECE_STEPS = 20_000


class StepObserver(Protocol):
    """A compiled function that the time loop calls after each step that it accepts.

    Its signature is `int64 (void *context, double *state, int64 step, double time, double *row)`.
    It writes `width` numbers to `row`, and ends the run by returning anything but 0.
    """

    @property
    def width(self) -> int:
        """How many numbers it writes for each step."""

    def attach(self, layout: Layout) -> tuple[int, int]:
        """The addresses of the function and of its context, for a state in this layout."""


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
        self._experiment, self._traced = experiment, traced
        self._space = space = Workspace(experiment, traced)
        self._clock = Clock(experiment, space.fractions)
        self.laws = tuple(experiment.member.scheme.pde.laws)
        #: The laws that are kept exactly: those with no source, and those with one.
        self.preserved, self.balanced = space.kernels.preserved, space.kernels.balanced
        self.layout, self.shift = space.layout, space.shift
        #: The time spent stepping so far.
        self.seconds = 0.0
        #: Why the run could go no further.
        self.failure: str | None = None
        #: Whether the observer has ended the run.
        self.stopped = False
        self._balance = Balance(experiment.grid.dx, space.invariants(self._clock.edges(0)))
        self._observed = np.zeros((BATCH, observer.width if observer else 0))
        self._first_increment: Array | None = None
        if experiment.member.scheme.levels[0] < 0:
            self._prepare_first_step()
        if observer:
            function, context = observer.attach(self.layout)
            space.work.update(observer=function, observer_context=context)
            space.work.update(observed=self._observed, observed_width=observer.width)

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
            source=np.zeros_like(invariant) if self.balanced else None,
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
        return self.layout.gather(self._space.state, self.layout.real)

    def local_residual(self) -> Array:
        """For each law, max |Dm F + Dn G - S| in the last (sub)step; NaN where there is none."""
        return self._space.local.copy()

    def observe(self) -> tuple[Array, bool]:
        """The observer's row for the present state, and whether it would end the run."""
        row, time = np.zeros(self._observed.shape[1]), ctypes.c_double(self.time)
        observe = self._space.program["observe"]
        return row, bool(observe(self._space.work, self.step, time, row.ctypes.data_as(Reals)))

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs, in the order of the nodes rather than that of the lanes."""
        space, gather = self._space, self.layout.gather
        return {
            **self._clock.snapshot(),
            "state": gather(space.state),
            "carry": gather(space.carry),
            "history": np.roll(gather(space.history), -self._substeps_taken(), axis=0),
            "orders": space.orders.astype(np.float64),
            **self._balance.snapshot(),
            "local_residual": space.local.copy(),
        }

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Go on from a `snapshot` of the same experiment. Entries of other owners are ignored."""
        for name, array in self.snapshot().items():
            if name not in snapshot or snapshot[name].shape != array.shape:
                raise InputError(
                    "its state is that of another release of conslaw. Use that release, or start "
                    "again with --force in place of --resume."
                )
        space, scatter = self._space, self.layout.scatter
        self._clock.restore(snapshot)
        self._balance.restore(snapshot)
        space.set_state(snapshot["state"])
        space.carry[:] = scatter(snapshot["carry"])
        space.history[:] = np.roll(scatter(snapshot["history"]), self._substeps_taken(), axis=0)
        space.orders[:] = np.clip(snapshot["orders"], 1, len(space.history))
        space.local[:] = snapshot["local_residual"]
        self.failure, self.stopped = None, False

    def _substeps_taken(self) -> int:
        return self.step * len(self._space.fractions)

    def _advance_batch(self, most_steps: int, until: float | None) -> Record:
        space, clock = self._space, self._clock
        steps = min(most_steps, clock.steps_until(until), BATCH)
        given = self._first_increment if self.step == 0 and steps else None
        if given is not None:
            steps = 1
        edges = clock.edges(steps)
        done = space.advance(self.step, edges, given)
        edges = edges[: done * len(space.fractions) + 1]
        clock.step += done
        if 0 < done < steps:
            space.local[:] = np.nan  # It is taken only on the last step that was asked for.

        flux = source = None
        if space.flux:
            flux = space.flux(space.recorded[:done, ..., space.boundary_probes], space.fractions)
            if given is not None:
                flux[:, np.isin(self.laws, self.preserved)] = 0
        if self.balanced:
            source = self._experiment.grid.dx * space.sources[:done]
        invariant, error = self._balance.account(space.totals[:done], clock.dt, flux, source)
        record = Record(
            time=edges[len(space.fractions) :: len(space.fractions)],
            invariant=invariant,
            invariant_error=error,
            source=source,
            wall_flux=None if flux is None else flux.astype(np.float64),
            observed=self._observed[:done].copy(),
            failure=self._describe_failure(self.step + 1)
            if space.ending == Ending.FAILED
            else None,
            stopped=space.ending == Ending.STOPPED,
        )
        return self._with_trace(record, edges) if len(self._traced) else record

    def _with_trace(self, record: Record, edges: Array) -> Record:
        space, steps = self._space, len(record.time)
        shape = steps, len(space.fractions)
        trace = np.array(space.recorded[:steps, ..., space.traced_probes])
        lengths = np.broadcast_to(self._clock.dt * space.fractions, shape)
        return record._replace(
            trace=trace.reshape(*shape, 3, space.kernels.planes, len(self._traced)),
            substeps=np.stack([edges[:-1].reshape(shape), lengths], axis=-1),
        )

    def _describe_failure(self, step: int) -> str:
        experiment, residual = self._experiment, self._space.last_residual[0]
        size = np.abs(self._space.increment).max() + np.abs(self._space.state).max()
        cause, cures = "the solution blew up", ["Reduce time.dt"]
        if size < BLOWN_UP:
            limit = experiment.max_iterations
            cause = f"Newton's method did not converge in {limit} iteration{'s' * (limit != 1)}"
            cures += ["raise solver.max_iterations"] * (limit < _AMPLE_ITERATIONS)
        cures += ["move the free parameters towards 0"] * any(experiment.member.parameters.values())
        cures += ["refine the grid in case a wall has grown a thin layer"] * bool(self._space.flux)
        return (
            f"{cause} at step {step}, t = {self.time + self._clock.dt:.10g} (residual {residual:.3g}). "
            f"{', or '.join(cures)}."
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
    """The solution after one step: the exact one where that is known, else one step of the starter."""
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
