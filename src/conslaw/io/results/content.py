"""What a result is made of, whether it lies in HDF5, in a journal or in memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from conslaw.arrays import Array

Status = Literal["complete", "interrupted", "failed"]

#: Consecutive rows for some of the datasets that grow during a run, by the dataset's name.
Rows = Mapping[str, Array]

#: The datasets that grow, with their dimensions. Each field of the PDE is one more, on (t, x).
GROWING = {
    "t": ("t",),
    "local_residual": ("t", "law"),
    "solution_error": ("t",),
    "step_time": ("step_time",),
    "invariant": ("step_time", "law"),
    "invariant_error": ("step_time", "law"),
    "wall_flux": ("step_time", "law", "wall"),
}


@dataclass(frozen=True)
class RunSummary:
    """How a run went. An error is None where there is nothing to compare with."""

    #: The scheme with its parameters, as in `EC10(-32)`.
    scheme: str
    points: int
    #: The steps taken, which are all that were asked for if the run is complete.
    steps: int
    #: The laws that the scheme keeps exactly.
    preserved: tuple[str, ...]
    #: For every law of the PDE, the largest absolute `invariant_error` over all steps.
    invariant_errors: Mapping[str, float | None]
    #: The relative l2 error at the final time.
    solution_error: float | None
    #: The position of the true peak less that of the computed one, at the final time.
    phase_error: float | None
    #: The time loop with its invariants, without start-up, compilation and output.
    solve_seconds: float
    output: Path | None
    status: Status = "complete"
    #: Why the run failed, if it did.
    failure: str | None = None

    def to_json(self) -> dict[str, Any]:
        """The object that `conslaw run --json` prints."""
        return {
            "scheme": self.scheme,
            "points": self.points,
            "steps": self.steps,
            "preserved": list(self.preserved),
            "invariant_errors": dict(self.invariant_errors),
            "solution_error": self.solution_error,
            "phase_error": self.phase_error,
            "solve_seconds": self.solve_seconds,
            "output": str(self.output) if self.output else None,
        }


@dataclass(frozen=True)
class Origin:
    """The experiment that a result came from, as plain data."""

    config: Mapping[str, Any]
    #: The text of the scheme's file.
    scheme: str
    steps: int
    frame_stride: int


@dataclass(frozen=True)
class Checkpoint:
    """Where a run stands: enough to go on as if it had never stopped."""

    step: int
    solve_seconds: float
    #: The stepper's snapshot.
    state: Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Profile:
    """The exact or reference solution at one time, on its own nodes."""

    kind: Literal["exact", "reference"]
    x: Array
    #: Shape (fields, nodes).
    values: Array
