"""What the integrator reports of the steps that it has taken."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from conslaw.arrays import Array


class Frame(NamedTuple):
    """The solution at one of the times that a result saves."""

    time: float
    #: Of shape (fields, *grid.shape).
    fields: Array
    #: For each law, max |Dm F + Dn G - S| in the last (sub)step; NaN where there is none.
    local_residual: Array
    #: The share of the run's span of time that lies behind.
    fraction_done: float


class Record(NamedTuple):
    """Arrays with one row for each step taken, and most with one column for each law."""

    #: At the end of the step.
    time: Array
    invariant: Array
    #: The invariant's change since the start, less what the boundaries and the source have added.
    invariant_error: Array
    #: What damping, forcing or events added over the step; None if the run has none.
    source: Array | None
    #: The mean flux through each wall, along a last axis; None if periodic.
    wall_flux: Array | None
    #: The observer's numbers.
    observed: Array
    #: Why the rows stop short, if they do. The state is then that of the last row.
    failure: str | None = None
    #: Whether the observer ended the run at the last row.
    stopped: bool = False
    #: [step, substep, part, plane, traced node]. The parts are the state at the start of the
    #: substep, its unknowns, and those of the substep before.
    trace: Array | None = None
    #: [step, substep, 3]: the start, the end and the length of each substep, if nodes are traced.
    substeps: Array | None = None
    #: [step, number, point]: the observer's numbers at the Lobatto points of each step, before any
    #: event at its end. None if it does not look inside the steps.
    paths: Array | None = None
    #: Those that fell among these steps, if they were asked for.
    frames: Sequence[Frame] = ()


def joined(records: Sequence[Record]) -> Record:
    """The rows of successive `records` in one, which ends as the last of them does."""
    if len(records) == 1:
        return records[0]
    parts: list[Any] = []
    for column in zip(*records, strict=True):
        parts.append(np.concatenate(column) if isinstance(column[0], np.ndarray) else column[-1])
    return Record(*parts)
