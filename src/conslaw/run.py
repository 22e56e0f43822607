"""A run from config to result: build the experiment, compile it, integrate, and save.

`run_experiment` shows the whole of it. `solve` is the same without the files.
"""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from conslaw.arrays import Array
from conslaw.errors import ComputationError, ConslawWarning, InputError, collected_warnings
from conslaw.estimation.estimated_run import run_with_estimate
from conslaw.integrate.integrator import Progress
from conslaw.integrate.monitors.monitor import Rows
from conslaw.integrate.reference import Reference
from conslaw.integrate.signals import deferred_signals
from conslaw.integrate.simulation import Simulation, repeat_warnings
from conslaw.integrate.summary import RunSummary
from conslaw.io.config.resolve import changed, resolve, resolve_again
from conslaw.io.config.source import ConfigSource, with_values
from conslaw.io.results import reader, saving
from conslaw.io.results.format import Origin, check_field_names
from conslaw.io.results.identity import kept_choices, origin_of, same_laws
from conslaw.io.results.journal import Journal
from conslaw.io.results.location import claim, writing_to
from conslaw.io.results.result import Result
from conslaw.io.results.resuming import check_resumable, plan_start
from conslaw.problem.experiment import Experiment

#: A config in any form, or a result that stands for its own.
RunSource = ConfigSource | Result | RunSummary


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
    The other arguments are those of `run`.
    """
    check_field_names(experiment.pde.fields)
    with deferred_signals() as stop, claim(experiment.output) as files, writing_to(files.output):
        # See what earlier runs have left.
        plan = plan_start(origin_of(experiment), files, resume=resume, force=force)
        if plan.finished:
            plan.tidy(files.output)
            return _summary_again(files.output, experiment)
        if plan.earlier:
            experiment = _continuing(plan.earlier.origin, experiment)
        else:
            experiment.size.check_room(files.output.parent)

        # Compile, integrate into a journal that survives a kill, and estimate the error.
        journals: list[Journal] = []

        def integrate(candidate: Experiment) -> tuple[Simulation, Journal]:
            simulation = Simulation(candidate, reference, progress, stop)
            if journals:  # This run replaces one that missed the accuracy.
                journals.pop().discard()
                journal = saving.start_journal(simulation, replace(plan, earlier=None))
            else:
                journal = saving.start_journal(simulation, plan)
            journals.append(journal)
            for rows in simulation.steps():
                journal.append(rows)
                if journal.due and simulation.status == "interrupted":
                    journal.save(origin_of(candidate), simulation.checkpoint())
            return simulation, journal

        earlier = plan.earlier.origin.config if plan.earlier else None
        simulation, journal = run_with_estimate(
            experiment, integrate, earlier=earlier, stop=stop, progress=progress
        )

        # Save, before any signal that came has its effect.
        summary = saving.publish(simulation, journal, plan)
        if summary.status == "interrupted":
            _warn_of_interruption(summary, experiment)
    return summary


def run(
    config: RunSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> RunSummary:
    """Run the experiment that `config` describes, and write its result.

    Ctrl-C and SIGTERM have their usual effect once the result is saved.

    Parameters
    ----------
    config : str, path, mapping, Result or RunSummary
        A YAML file, a mapping with the same keys, or a result whose run is to be repeated.
    overrides : mapping, optional
        Changes to it by dotted keys, as in ``{"time.dt": 0.01}``.
    output : str or path, optional
        The result's file, in place of the config's `output.path`.
    resume : bool
        Continue an unfinished run, or extend a finished one to a later `time.end`.
    force : bool
        Allow the result to replace any other file.
    progress : callable, optional
        Called with the fraction done and the name of any side task under way.

    Returns
    -------
    RunSummary

    Raises
    ------
    InputError
        For bad input.
    ComputationError
        If a step fails, after the good frames are written.

    Examples
    --------
    >>> import conslaw, tempfile
    >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "sech(x)"}}
    >>> config |= {"grid": {"x": [-20, 20], "dx": 0.25}, "time": {"end": 1, "dt": 0.1}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     summary = conslaw.run(config, output=f"{folder}/bump.h5")
    ...     conslaw.run(summary, overrides={"time.end": 2}, resume=True)
    <RunSummary of EC6: 20 steps on 160 points, complete>
    """
    experiment = _experiment_of(config, overrides=overrides, output=output, progress=progress)
    summary = run_experiment(experiment, resume=resume, force=force, progress=progress)
    if summary.failure:
        raise ComputationError(f"{summary.failure}\nThe good frames are in {summary.output}.")
    return summary


def solve(
    config: RunSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run the experiment that `config` describes in memory, and write nothing.

    Parameters
    ----------
    config, overrides, progress
        As for `run`.
    resume : bool
        If `config` is a result, go on from its last step and not from the start.

    Returns
    -------
    Result
        What `read_result` would return after `run`. Its method `save` writes that file.

    Raises
    ------
    InputError
        For bad input.
    ComputationError
        If a step fails. Its attribute `result` holds the good frames.

    Examples
    --------
    >>> import conslaw
    >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "sech(x)"}}
    >>> config |= {"grid": {"x": [-20, 20], "dx": 0.25}, "time": {"end": 1, "dt": 0.1}}
    >>> result = conslaw.solve(config)
    >>> conslaw.solve(result, overrides={"time.end": 2}, resume=True)
    <Result of EC6: 20 steps on 160 points, complete>
    """
    experiment = _experiment_of(config, overrides=overrides, progress=progress)
    check_field_names(experiment.pde.fields)
    experiment.size.check_room(None)
    earlier = _result_to_resume(config, experiment) if resume else None
    if earlier and earlier.summary.stopped:
        return earlier
    if earlier:
        experiment = _continuing(earlier.heading.origin, experiment)
    result = saving.result_in_memory(*_simulated(experiment, earlier, progress))
    if result.summary.failure:
        error = ComputationError(
            f"{result.summary.failure}\nThe good frames are in this error's attribute 'result'."
        )
        vars(error)["result"] = result
        raise error
    return result


def _simulated(
    experiment: Experiment, earlier: Result | None, progress: Progress | None
) -> tuple[Simulation, list[Rows]]:
    """The run with its estimate, and its rows in memory."""
    to_resume = [earlier] if earlier else []

    def integrate(candidate: Experiment) -> tuple[Simulation, list[Rows]]:
        simulation = Simulation(candidate, progress=progress)
        if to_resume:
            rows = list(saving.shared_rows(result := to_resume.pop()))
            simulation.resume(saving.checkpoint_of(result), rows)
        else:
            rows = [simulation.begin()]
        return simulation, [*rows, *simulation.steps()]

    config = earlier.config if earlier else None
    return run_with_estimate(experiment, integrate, earlier=config, progress=progress)


def load_experiment(
    config: RunSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Experiment:
    """What `run` would run, for a study of it. Whatever `accuracy` has to choose is chosen."""
    experiment = _experiment_of(config, overrides=overrides, output=output, progress=progress)
    if not experiment.left_open:
        return experiment
    simulation, _ = _simulated(experiment, None, progress)
    return simulation.experiment


def _experiment_of(
    config: RunSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Experiment:
    """A result that serves as the config is also the default output."""
    values = dict(overrides or {})
    if isinstance(config, RunSummary):
        config = reader.path_of(config)
    if isinstance(config, Result):
        if config.summary.output:
            values = {"output.path": config.summary.output, **values}
        config = config.config
    elif isinstance(config, str | os.PathLike) and _is_result(config):
        reader.check_format(Path(config))
        values = {"output.path": Path(config), **values}
    changed = with_values(config, values)
    if output is not None:
        changed = with_values(changed, {"output.path": output})
    with collected_warnings() as given:
        if any(key.casefold() == "sweep" and value for key, value in changed.data.items()):
            notice = "this is one run, without the config's sweep; 'conslaw sweep' runs all of it."
            warnings.warn(notice, ConslawWarning, stacklevel=2)
    experiment = resolve(changed, progress=progress)
    return replace(experiment, warnings=(*given, *experiment.warnings))


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a run ended, without its history."""

    summary: RunSummary
    #: After the last good step, of shape (fields, points).
    fields: Array


def run_in_memory(
    experiment: Experiment, *, reference: Reference | None = None, progress: Progress | None = None
) -> Outcome:
    """Like `run_experiment`, but with no frames and no file: for studies that need only the end."""
    simulation = Simulation(experiment, reference, progress)
    simulation.begin()
    for _ in simulation.steps(frames=False):
        pass
    simulation.finish()
    return Outcome(simulation.summary(None), simulation.integrator.fields())


def _is_result(config: RunSource) -> bool:
    if isinstance(config, str | os.PathLike):
        return Path(config).suffix.casefold() in (".h5", ".hdf5")
    return isinstance(config, Result | RunSummary)


def _result_to_resume(config: Any, experiment: Experiment) -> Result:
    if not _is_result(config):
        raise InputError("solve can resume only a result; give one in place of the config.")
    earlier = reader.read_result(config)
    check_resumable(earlier.heading.origin, origin_of(experiment))
    return earlier


def _continuing(stored: Origin, experiment: Experiment) -> Experiment:
    """A resumed run keeps what was chosen for its first part, and the laws that its rows hold."""
    if choices := kept_choices(stored, origin_of(experiment)):
        experiment = changed(experiment, choices)
    if same_laws(stored, origin_of(experiment)):
        return experiment
    changes = {"time.end": experiment.end, "output.path": experiment.output}
    as_stored = resolve_again(with_values(stored.config, changes))
    return replace(
        as_stored, warnings=experiment.warnings, boundary_given=experiment.boundary_given
    )


def _summary_again(path: Path, experiment: Experiment) -> RunSummary:
    summary = reader.read_summary(path)
    repeat_warnings(summary.warnings, already_given=experiment.warnings)
    return summary


def _warn_of_interruption(summary: RunSummary, experiment: Experiment) -> None:
    warnings.warn(
        f"interrupted at step {summary.steps} (t = {summary.time:.6g} of {experiment.end:.6g}). "
        f"The run so far is in {summary.output}; conslaw run with --resume goes on from there.",
        ConslawWarning,
        stacklevel=3,
    )
