"""A run under way: an integrator, and the monitors that turn its steps into rows of a result."""

import functools
import itertools
import math
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning, InputError, collected_warnings
from conslaw.integrate.history import History
from conslaw.integrate.integrator import Integrator, Progress
from conslaw.integrate.monitors.dropped_mean import DroppedMeanWatch
from conslaw.integrate.monitors.frames import Frames
from conslaw.integrate.monitors.invariants import Invariants
from conslaw.integrate.monitors.measurements import Measurements
from conslaw.integrate.monitors.monitor import Dataset, Dimensions, Monitor, Rows
from conslaw.integrate.monitors.observer import observer_for
from conslaw.integrate.monitors.profile import Profile
from conslaw.integrate.monitors.short_domain import ShortDomainWatch
from conslaw.integrate.monitors.solution_error import SolutionError
from conslaw.integrate.record import Frame, Record
from conslaw.integrate.reference import Reference, ReferenceInterrupted, compute_reference
from conslaw.integrate.summary import ByLaw, RunSummary, Status
from conslaw.pde.pde import Pde
from conslaw.problem.experiment import Experiment


@dataclass(frozen=True)
class Checkpoint:
    """Where a run stands: enough to go on as if it had never stopped."""

    step: int
    solve_seconds: float
    #: The arrays that the integrator and the monitors need.
    state: Mapping[str, Array]
    warnings: tuple[str, ...] = ()


class Simulation:
    """An experiment, compiled and ready to step. It knows nothing of files.

    Call `begin` or `resume`, take the rows of `steps`, and then those of `finish`. Stepping ends
    early once `stop` is set. A caller that already has the experiment's `reference` may give it.
    """

    def __init__(
        self,
        experiment: Experiment,
        reference: Reference | None = None,
        progress: Progress | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        self.experiment = experiment
        self._progress, self._stop = progress, stop
        self._warnings = list(experiment.warnings)
        #: For each frame of a complete run, once a second run has estimated it.
        self.estimated_error: Array | None = None
        if progress:
            progress(0.0, "compiling")
        with self._noting_warnings():
            # The scheme may be refused, so it is compiled before time is spent on a reference.
            self.integrator = Integrator(experiment, observer_for(experiment))
            if reference is None and experiment.reference:
                with suppress(ReferenceInterrupted):
                    reference = compute_reference(
                        experiment.reference, progress=progress, stop=stop
                    )
            self._frames = Frames(experiment)
            self._invariants = Invariants(experiment)
            self._errors = SolutionError(experiment, reference)
        self._measurements, self._history = Measurements(experiment), History(experiment)
        self._monitors: list[Monitor] = [
            self._frames,
            self._invariants,
            self._errors,
            self._measurements,
            ShortDomainWatch(experiment),
            DroppedMeanWatch(experiment, self.integrator.drops_mean),
        ]
        if experiment.grid.boundaries and not experiment.scheme.keeps_operators:
            from conslaw.integrate.monitors.inflow import InflowWatch

            self._monitors.append(InflowWatch(experiment))

    def begin(self) -> Rows:
        """The rows of the initial data."""
        with self._noting_warnings():
            record = self.integrator.initial_record()
            rows = self._step_rows(record) | self._frame_rows([self.integrator.frame()])
        self._check_names(record)
        return rows

    def resume(self, checkpoint: Checkpoint, earlier: Iterable[Rows]) -> None:
        """Take up a run that has already given the `earlier` rows, and repeat its warnings."""
        self.integrator.restore(checkpoint.state)
        self.integrator.seconds = checkpoint.solve_seconds
        for monitor in self._monitors:
            monitor.restore(checkpoint.state, checkpoint.warnings)
        skipped = self._history.restore(checkpoint.state, self.integrator.time)
        for rows in itertools.chain(earlier, [skipped]):
            for monitor in self._monitors:
                monitor.recall(rows)
        recalled, restored = self._frames.recalled_time, self.integrator.time
        if not abs(recalled - restored) <= 1e-9 * self.experiment.dt + 4 * math.ulp(restored):
            raise InputError(
                f"its steps end at t = {recalled:.10g}, but its state is that of t = "
                f"{restored:.10g}. Start again with --force in place of --resume."
            )
        # The estimate will be made anew, for the whole run.
        stored = [w for w in checkpoint.warnings if not w.startswith(("estimate: ", "accuracy: "))]
        self._warnings = repeat_warnings(stored, already_given=self._warnings)

    def steps(self, *, frames: bool = True) -> Iterator[Rows]:
        """Step until the end, a failure or a request to stop, giving rows many times a second."""
        progress = self._progress
        report = (lambda done: progress(done, "")) if progress else None
        pieces = self.integrator.pieces(self._stop, frames=frames, progress=report)
        while True:
            with self._noting_warnings():
                if (record := next(pieces, None)) is None:
                    return
                rows = self._step_rows(record) | self._frame_rows(record.frames)
            yield rows

    def finish(self) -> Rows:
        """The rows of the last step and of a frame there, unless they have been given already.

        The run cannot go on after this, so take any `checkpoint` first.
        """
        with self._noting_warnings():
            is_new = self.integrator.time != self._frames.last_time
            closing_frames = [self.integrator.frame()] if is_new else []
            return self._history.closing_row() | self._frame_rows(closing_frames)

    def warn(self, text: str) -> None:
        """Give a warning about the run, which its result will store."""
        with self._noting_warnings():
            warnings.warn(text, ConslawWarning, stacklevel=2)

    @property
    def given_warnings(self) -> tuple[str, ...]:
        """The text of each warning so far."""
        return tuple(self._warnings)

    @property
    def status(self) -> Status:
        """The status that a result would have if the run stopped here."""
        if self.integrator.failure:
            return "failed"
        return "complete" if self.integrator.finished else "interrupted"

    @property
    def truth(self) -> Profile | None:
        """The true solution at the present time, if it is known."""
        return self._errors.truth(self.integrator.time)

    def growing_datasets(self) -> dict[str, Dimensions]:
        """The datasets that the monitors have given rows for."""
        datasets: dict[str, Dimensions] = {}
        for monitor in self._monitors:
            datasets |= monitor.growing_datasets()
        return datasets

    def fixed_datasets(self) -> dict[str, Dataset]:
        """The monitors' other datasets, as they are at the present time."""
        datasets: dict[str, Dataset] = {}
        for monitor in self._monitors:
            datasets |= monitor.fixed_datasets(self.integrator.time)
        if self.estimated_error is not None:
            datasets["estimated_error"] = Dataset(("t",), self.estimated_error)
        return datasets

    def checkpoint(self) -> Checkpoint:
        """What `resume` needs to go on from here."""
        integrator = self.integrator
        state = integrator.snapshot() | self._history.snapshot()
        for monitor in self._monitors:
            state |= monitor.snapshot()
        return Checkpoint(integrator.step, integrator.seconds, state, tuple(self._warnings))

    def summary(self, output: Path | None) -> RunSummary:
        """The summary of the run so far, whose result is at `output`."""
        integrator, pde = self.integrator, self.experiment.pde
        solution_error = phase_error = None
        if self.status == "complete":
            fields = integrator.fields()
            solution_error = self._errors.error(integrator.time, fields)
            phase_error = self._errors.phase_error(integrator.time, fields)
        estimated = math.nan if self.estimated_error is None else float(self.estimated_error[-1])
        aliases = {alias: name for name, law in pde.laws.items() for alias in law.aliases}
        broken = self.experiment.broken_laws
        return RunSummary(
            scheme=self.experiment.member.label,
            points=self.experiment.grid.points,
            steps=integrator.step,
            preserved=tuple(law for law in integrator.preserved if law not in broken),
            balanced=tuple(law for law in integrator.balanced if law not in broken),
            local=tuple(law for law in integrator.local if law not in broken),
            invariant_errors=ByLaw(self._invariants.largest_errors(), aliases),
            solution_error=solution_error,
            phase_error=phase_error,
            estimated_error=estimated if math.isfinite(estimated) else None,
            frequencies=self.experiment.frequencies,
            chosen=self.experiment.chosen,
            solve_seconds=integrator.seconds,
            output=output,
            status=self.status,
            failure=integrator.failure,
            warnings=tuple(self._warnings),
            stopped=self._measurements.stopped,
            time=integrator.time,
            densities=dict(_densities(pde)),
            aliases=aliases,
            boundaries=self.experiment.grid.described_ends(),
            time_method=integrator.method.name,
            time_order=integrator.method.order,
            invariants=ByLaw(self._invariants.initial_values, aliases),
            caveats=self._invariants.caveats(integrator.preserved + integrator.balanced),
        )

    def _check_names(self, record: Record) -> None:
        """Each field is a dataset, so it cannot have the name of another that this run has."""
        others = {*self._measurements.growing_datasets()}
        others |= {*self._measurements.fixed_datasets(self.integrator.time)}
        if record.source is not None:
            others.add("source")
        for name in self.experiment.pde.fields:
            if name in others:
                raise InputError(
                    f"results use the name '{name}'; rename that field.", key="pde.fields"
                )

    def _step_rows(self, record: Record) -> dict[str, Array]:
        rows: dict[str, Array] = {}
        for monitor in self._monitors:
            rows |= monitor.after_steps(record)
        return self._history.thinned(rows, self.integrator.step)

    def _frame_rows(self, frames: Sequence[Frame]) -> dict[str, Array]:
        rows: dict[str, Array] = {}
        for monitor in self._monitors if frames else ():
            rows |= monitor.at_frames(frames)
        return rows

    @contextmanager
    def _noting_warnings(self) -> Iterator[None]:
        with collected_warnings() as given:
            yield
        self._warnings += [text for text in given if text not in self._warnings]


@functools.lru_cache(maxsize=1)  # For the members of a sweep.
def _densities(pde: Pde) -> Mapping[str, str]:
    return {name: pde.write(law.density).replace("**", "^") for name, law in pde.laws.items()}


def repeat_warnings(stored: Iterable[str], already_given: Iterable[str]) -> list[str]:
    """Give an earlier run's warnings again, but for those that this one has given; return both.

    One warning may name different places, as the config is now a YAML file and now a result.
    """

    def problem(text: str) -> str:
        return text.rpartition(": ")[2]

    stored, already_given = list(stored), list(already_given)
    for text in stored:
        if problem(text) not in map(problem, already_given):
            warnings.warn(text, ConslawWarning, stacklevel=3)
    return stored + [text for text in already_given if problem(text) not in map(problem, stored)]
