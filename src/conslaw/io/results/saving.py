"""From a simulation to a result, on disk or in memory, and from a result back to a simulation."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError, located
from conslaw.integrate.history import PENDING
from conslaw.integrate.monitors.monitor import Dataset, Rows, joined_rows
from conslaw.integrate.simulation import Checkpoint, Simulation
from conslaw.integrate.summary import RunSummary
from conslaw.io.results.format import Heading
from conslaw.io.results.identity import origin_of
from conslaw.io.results.journal import BUFFER_BYTES, Journal
from conslaw.io.results.reader import open_result
from conslaw.io.results.result import Result
from conslaw.io.results.resuming import StartPlan
from conslaw.io.results.writer import require_all_frames, write_result


def start_journal(simulation: Simulation, plan: StartPlan) -> Journal:
    """Begin `simulation`, or resume it as planned, and return a journal of its rows so far."""
    earlier, journal = plan.earlier, Journal(plan.files.journal)
    if earlier is None:
        journal.append(simulation.begin())
        return journal
    with located(f"cannot resume {earlier.path}"):
        if earlier.recovered:
            journal, checkpoint = earlier.recovered
        else:
            with open_result(earlier.path) as result:
                checkpoint = checkpoint_of(result)
                for rows in shared_rows(result):
                    journal.append(rows)
        simulation.resume(checkpoint, journal)
    return journal


def publish(simulation: Simulation, journal: Journal, plan: StartPlan) -> RunSummary:
    """Write the result of a simulation that has stopped, and only then remove what it replaces."""
    path = plan.files.output if simulation.status == "complete" else plan.fallback
    # The journal never holds these: a run that goes on from here would not have them.
    heading, last_rows = _conclude(simulation, path)
    lengths = journal.counts + Counter({name: len(rows) for name, rows in last_rows.items()})
    write_result(path, heading, itertools.chain(journal, [last_rows]), lengths)
    journal.discard()
    plan.tidy(path)
    return heading.summary


def result_in_memory(simulation: Simulation, rows: list[Rows]) -> Result:
    """The result of a simulation that has stopped, after it gave these rows."""
    heading, last_rows = _conclude(simulation, None)
    datasets = joined_rows([*rows, last_rows])
    return Result(heading, {name: datasets[name] for name in heading.layout})


def checkpoint_of(result: Result) -> Checkpoint:
    """Where the run that gave this result stood when it stopped."""
    require_all_frames(result.datasets, "resumed")
    summary, shapes = result.summary, result.heading.state_shapes
    values, state = result.datasets["restart"][...], {}
    if len(values) == sum(map(math.prod, shapes.values())):
        for name, shape in shapes.items():
            state[name], values = np.split(values, [math.prod(shape)])
            state[name] = state[name].reshape(shape)
    if not np.array_equal(state.get("step", ()), [summary.steps]):
        raise InputError(
            "its state is damaged, or is that of another release of conslaw. Use that release, or "
            "start again with --force in place of --resume."
        )
    return Checkpoint(summary.steps, summary.solve_seconds, state, summary.warnings)


def shared_rows(result: Result) -> Iterator[Rows]:
    """The rows that a longer run shares with this one, a few megabytes at a time.

    That is all but a last frame or step that was saved only because the run stopped there.
    """
    heading = result.heading
    frames = len(result.datasets["t"]) - int(heading.has_closing_frame)
    has_closing_step = f"{PENDING}step_time" in heading.state_shapes
    lengths = {"t": frames, "step_time": len(result.datasets["step_time"]) - has_closing_step}
    if "solution_error" not in heading.layout:
        yield {"solution_error": np.full(frames, np.nan)}
    for name, (axis, *_) in heading.layout.items():
        if axis in lengths and name != "estimated_error":  # That is made anew.
            dataset = result.datasets[name]
            block = 1 + BUFFER_BYTES * len(dataset) // max(dataset.nbytes, 1)
            for start in range(0, lengths[axis], block):
                yield {name: dataset[start : min(start + block, lengths[axis])]}


def _conclude(simulation: Simulation, path: Path | None) -> tuple[Heading, Rows]:
    """The heading, and the last rows: any closing frame, and each dataset that does not grow."""
    state, truth = simulation.checkpoint().state, simulation.truth
    closing_frame = simulation.finish()
    fixed = simulation.fixed_datasets() | _restart_datasets(state.values())
    layout = simulation.growing_datasets() | {name: data.dimensions for name, data in fixed.items()}
    heading = Heading(
        summary=simulation.summary(path),
        origin=origin_of(simulation.experiment),
        field_names=simulation.experiment.pde.fields,
        layout=layout,
        reference_kind=truth.kind if truth else None,
        state_shapes={name: list(np.shape(array)) for name, array in state.items()},
        has_closing_frame=not simulation.integrator.at_frame,
    )
    return heading, {**closing_frame, **{name: data.values for name, data in fixed.items()}}


def _restart_datasets(arrays: Iterable[Array]) -> dict[str, Dataset]:
    values = np.concatenate([np.ravel(array) for array in arrays], dtype=np.float64)
    return {
        "restart_index": Dataset(("restart_index",), np.arange(values.size, dtype=np.float64)),
        "restart": Dataset(("restart_index",), values),
    }
