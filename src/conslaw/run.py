"""Running one experiment: load, compile, step, write."""

import os
import threading
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from conslaw.arrays import Array
from conslaw.errors import ComputationError, ConslawWarning, InputError
from conslaw.integrate.evolution import Evolution
from conslaw.integrate.integrator import Integrator
from conslaw.integrate.marching import Progress
from conslaw.integrate.monitors.solution_error import Yardstick, check_period
from conslaw.integrate.reference import Reference, ReferenceInterrupted, compute_reference
from conslaw.integrate.signals import deferred_signals
from conslaw.io.config.resolve import resolve
from conslaw.io.config.source import ConfigSource, with_values
from conslaw.io.results import reader
from conslaw.io.results.content import RunSummary
from conslaw.io.results.identity import differences, origin_of
from conslaw.io.results.location import claim
from conslaw.io.results.recording import Recording, writing_to
from conslaw.io.results.resuming import admit
from conslaw.io.results.writer import check_field_names
from conslaw.problem.experiment import Experiment


def run(
    config: ConfigSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> RunSummary:
    """Run the experiment that `config` describes, and write its result.

    `config` is a YAML file, a mapping with the same keys, or a result whose run is to be repeated.
    `overrides` changes it by dotted keys, as in `{"time.dt": 0.01}`. `resume` continues an
    unfinished run or extends a finished one; `force` allows the result to replace any other file.
    `progress` is called with the fraction done and the name of any side task under way.

    Raises `InputError` for bad input, and `ComputationError` if a step fails, after writing the
    good frames. Ctrl-C and SIGTERM have their usual effect once the result is saved.
    """
    experiment = load_experiment(config, overrides=overrides, output=output)
    summary = run_experiment(experiment, resume=resume, force=force, progress=progress)
    if summary.failure:
        raise ComputationError(f"{summary.failure}\nThe good frames are in {summary.output}.")
    return summary


def load_experiment(
    config: ConfigSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
) -> Experiment:
    """What `run` would run. A result that serves as the config is also the default output."""
    values = dict(overrides or {})
    if isinstance(config, str | os.PathLike) and Path(config).suffix.casefold() in (".h5", ".hdf5"):
        reader.read_summary(config)  # Refuses a format that this release does not know.
        values = {"output.path": Path(config), **values}
    changed = with_values(config, values)
    if any(key.casefold() == "sweep" and value for key, value in changed.data.items()):
        notice = "this is one run, without the config's sweep; 'conslaw sweep' runs all of it."
        warnings.warn(notice, ConslawWarning, stacklevel=2)
    return resolve(changed if output is None else with_values(changed, {"output.path": output}))


def run_experiment(
    experiment: Experiment,
    *,
    reference: Reference | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> RunSummary:
    """Run to `experiment.output`. A step that fails gives a summary whose status says so.

    `reference` is `compute_reference(experiment.reference)`, for a caller that already has it.
    """
    check_field_names(experiment.member.scheme.pde.fields)
    origin = origin_of(experiment)
    with deferred_signals() as stop, claim(experiment.output) as slot, writing_to(slot.output):
        admission = admit(origin, slot, resume=resume, force=force)
        if admission.earlier and admission.earlier.step == experiment.steps:
            admission.tidy(slot.output)
            return reader.read_summary(slot.output)
        evolution = _prepare(experiment, reference, progress, stop)
        recording = Recording(evolution, origin, slot, admission)
        for rows in evolution.pieces(stop):
            recording.add(rows)
            if progress:
                progress(evolution.fraction_done, "")
        summary = recording.publish()
        if summary.status == "interrupted":
            warnings.warn(
                f"interrupted at step {summary.steps} of {experiment.steps}. The run so far is in "
                f"{summary.output}; conslaw run with --resume goes on from there.",
                ConslawWarning,
                stacklevel=2,
            )
    return summary


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run that was kept in memory."""

    summary: RunSummary
    #: After the last good step, of shape (fields, points).
    fields: Array


def run_in_memory(
    experiment: Experiment, *, reference: Reference | None = None, progress: Progress | None = None
) -> Outcome:
    """Like `run_experiment`, but with no frames and no file."""
    evolution = _prepare(experiment, reference, progress, None)
    evolution.begin()
    for _ in evolution.pieces(None, frames=False):
        if progress:
            progress(evolution.fraction_done, "")
    return Outcome(evolution.summary(None), evolution.stepper.fields())


def finished_summary(experiment: Experiment, path: Path | None = None) -> RunSummary | None:
    """The summary at `path` (by default its output) if that is this very experiment, complete."""
    path = path or experiment.output
    try:
        summary, stored = reader.read_heading(path)
    except InputError:
        return None
    same = summary.status == "complete" and not differences(stored, origin_of(experiment))
    return summary if same else None


def _prepare(
    experiment: Experiment,
    reference: Reference | None,
    progress: Progress | None,
    stop: threading.Event | None,
) -> Evolution:
    """Compile the scheme, and only then spend time on a reference: either may be refused."""
    if progress:
        progress(0.0, "compiling")
    stepper = Integrator(experiment)
    if reference is None and experiment.reference:
        with suppress(ReferenceInterrupted):
            reference = compute_reference(experiment.reference, progress=progress, stop=stop)
    if reference:
        check_period(experiment.grid, reference)
    return Evolution(experiment, stepper, Yardstick(experiment, reference))
