"""One experiment under way: its steps as rows of a result, and its summary when it stops."""

import math
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.integrate.integrator import Integrator, Record
from conslaw.integrate.marching import March
from conslaw.integrate.monitors.solution_error import Yardstick
from conslaw.io.results.content import Checkpoint, Rows, RunSummary, Status
from conslaw.problem.experiment import Experiment


class Evolution:
    def __init__(self, experiment: Experiment, stepper: Integrator, yardstick: Yardstick) -> None:
        self.experiment = experiment
        self.stepper = stepper
        self.yardstick = yardstick
        self._march = March(stepper)
        self._largest_errors = np.full(len(stepper.laws), np.nan)
        #: Whether any frame has a solution error.
        self.measured = False
        self._last_frame_time = math.nan

    def begin(self) -> Rows:
        """The rows of step 0."""
        return {**self._step_rows(self.stepper.initial_record()), **self.frame()}

    def resume(self, checkpoint: Checkpoint, earlier: Iterable[Rows]) -> None:
        """Take up a run that has already given the `earlier` rows."""
        states = checkpoint.state, self.stepper.snapshot()
        theirs, ours = ({name: array.shape for name, array in state.items()} for state in states)
        if theirs != ours:
            raise InputError(
                "its state is that of another release of conslaw. Use that release, or start "
                "again with --force in place of --resume."
            )
        self.stepper.restore(checkpoint.state)
        self._march.seconds = checkpoint.solve_seconds
        for rows in earlier:
            self._note_errors(rows)
            self.measured |= bool(np.isfinite(rows.get("solution_error", [])).any())
            if "t" in rows and len(rows["t"]):
                self._last_frame_time = rows["t"][-1]

    def pieces(self, stop: threading.Event | None, *, frames: bool = True) -> Iterator[Rows]:
        """Step until the end, a failure or `stop`, giving rows many times a second."""
        stride = self.experiment.frame_stride if frames else None
        for record in self._march.to(self.experiment.steps, stride, stop):
            due = stride and self.stepper.step % stride == 0
            yield {**self._step_rows(record), **(self.frame() if due else {})}

    @property
    def fraction_done(self) -> float:
        return self.stepper.step / self.experiment.steps

    @property
    def status(self) -> Status:
        """The status that a result would have if the run stopped here."""
        if self._march.failure:
            return "failed"
        return "complete" if self.stepper.step == self.experiment.steps else "interrupted"

    def frame(self) -> Rows:
        """The rows of a frame at this step, or none if they have been given already."""
        step, fields = self.stepper.step, self.stepper.fields()
        if (time := step * self.experiment.dt) == self._last_frame_time:
            return {}
        self._last_frame_time = time
        error = self.yardstick.solution_error(fields, self.yardstick.truth(step))
        self.measured |= error is not None
        return {
            "t": np.array([time]),
            **dict(zip(self.experiment.member.scheme.pde.fields, fields[:, None], strict=True)),
            "local_residual": np.array([self.stepper.local_residual()], dtype=np.float64),
            "solution_error": np.array([np.nan if error is None else error]),
        }

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.stepper.step, self._march.seconds, self.stepper.snapshot())

    def summary(self, output: Path | None) -> RunSummary:
        stepper, fields = self.stepper, self.stepper.fields()
        truth = self.yardstick.truth(stepper.step) if self.status == "complete" else None
        errors = [
            error if math.isfinite(error) else None for error in self._largest_errors.tolist()
        ]
        return RunSummary(
            scheme=self.experiment.member.label,
            points=self.experiment.grid.points,
            steps=stepper.step,
            preserved=tuple(stepper.preserved),
            invariant_errors=dict(zip(stepper.laws, errors, strict=True)),
            solution_error=self.yardstick.solution_error(fields, truth),
            phase_error=self.yardstick.phase_error(fields, truth),
            solve_seconds=self._march.seconds,
            output=output,
            status=self.status,
            failure=self._march.failure,
        )

    def _step_rows(self, record: Record) -> Rows:
        end = self.stepper.step + 1
        rows: dict[str, Array] = {
            "step_time": np.arange(end - len(record.invariant), end, dtype=float)
            * self.experiment.dt,
            "invariant": record.invariant,
            "invariant_error": record.invariant_error,
        }
        if record.wall_flux is not None:
            rows["wall_flux"] = record.wall_flux
        self._note_errors(rows)
        return rows

    def _note_errors(self, rows: Rows) -> None:
        if "invariant_error" in rows and len(rows["invariant_error"]):
            largest = np.fmax.reduce(np.abs(rows["invariant_error"]), axis=0)
            self._largest_errors = np.fmax(self._largest_errors, largest)
