"""`sweep`: every combination of a config's listed values, one result each."""

import os
import warnings
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from conslaw.errors import ConslawError, ConslawWarning, InputError
from conslaw.integrate.integrator import Progress
from conslaw.integrate.summary import RunSummary
from conslaw.io.config.sections.sweep import overridden
from conslaw.run import RunSource
from conslaw.studies.job import Job
from conslaw.studies.local import run_locally
from conslaw.studies.member_names import as_typed, describe
from conslaw.studies.planning import finished_result, plan
from conslaw.studies.processes import usable_cores
from conslaw.studies.swept_runs import SweptRun, SweptRuns
from conslaw.studies.variants import config_of

_Outcomes = Generator[tuple[Job, RunSummary | ConslawError], None, None]


def sweep(
    config: RunSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> SweptRuns:
    """Run every combination of the values in a config's `sweep`, and write a result for each.

    Finished results are kept and unfinished ones continued, so the same call always completes the
    sweep. A member that fails gives a warning and the status "failed", and the others go on.

    Parameters
    ----------
    config : path, mapping, YAML text or Result
        What `run` takes, with lists of values under the key `sweep`.
    overrides : mapping, optional
        Changes to the config by dotted keys, as in `{"time.dt": 0.01}`. Such a key is not swept.
    out : path, optional
        The folder for the results, by default `results/<config's name>`.
    jobs : int, optional
        How many processes to use, by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers do the work instead.
    force : bool
        Whether results of another config may be replaced.
    progress : callable, optional
        Called with the fraction done and a description.

    Returns
    -------
    list of SweptRun
        Each member's summary and `values`, with the last key varying fastest. It prints as a table.

    Raises
    ------
    InputError
        If a value is refused in every combination, or a result of another config is in the way.

    Examples
    --------
    >>> import conslaw
    >>> config = {"pde": "bbm", "initial": {"name": "solitary_wave", "c": 1}}
    >>> config |= {"grid": {"x": [-40, 40], "dx": 0.25}, "time": {"end": 1, "dt": 0.1}}
    >>> members = conslaw.sweep(config | {"sweep": {"scheme": ["EC6", "EC10(-1)"]}}, jobs=1)
    >>> [(member.output.name, member.status) for member in members]
    [('EC6.h5', 'complete'), ('EC10_-1.h5', 'complete')]
    """
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs is for this machine, --scheduler for a cluster; give only one.")
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}.")
    config = overridden(config_of(config), overrides or {})
    members = plan(config, Path(out) if out else None, progress)
    # A value that is listed twice is run once.
    planned = {job.output: job for _, job in members if isinstance(job, Job)}
    kept = {path: done for path, job in planned.items() if (done := finished_result(job, force))}
    for values, refusal in members:
        if isinstance(refusal, InputError):
            _warn_of_failure(describe(values), refusal)

    pending = [job for path, job in planned.items() if path not in kept]
    results = kept | _gather(_outcomes(pending, jobs, scheduler, force), len(pending), progress)
    swept = SweptRuns()
    for values, job in members:
        if isinstance(job, Job):
            summary, skipped = results[job.output], job.output in kept
        else:
            summary, skipped = _unstarted(as_typed(values.get("scheme", "")), 0, job), False
        swept.append(SweptRun(**vars(summary), values=values, skipped=skipped))
    return swept


def _outcomes(
    jobs: Sequence[Job], workers: int | None, scheduler: str | None, force: bool
) -> _Outcomes:
    if scheduler is None:
        yield from run_locally(jobs, workers or usable_cores(), force)
    elif jobs:
        from conslaw.studies.cluster import run_on_cluster

        yield from run_on_cluster(jobs, scheduler, force)


def _gather(outcomes: _Outcomes, total: int, progress: Progress | None) -> dict[Path, RunSummary]:
    """Each job's summary by its output, with a warning for whatever went wrong in it."""
    results: dict[Path, RunSummary] = {}

    def report() -> None:
        if progress and total:
            progress(len(results) / total, f"{len(results)} of {total} runs")

    try:
        with closing(outcomes):
            report()
            for job, outcome in outcomes:
                if isinstance(outcome, ConslawError):
                    outcome = _unstarted(job.scheme, job.points, outcome)
                for text in outcome.warnings:
                    # The config's own warnings were given when it was checked.
                    if text not in job.warnings:
                        warnings.warn(f"{job.output.stem}: {text}", ConslawWarning, stacklevel=3)
                if outcome.failure:
                    _warn_of_failure(job.output.stem, outcome.failure)
                results[job.output] = outcome
                report()
    except (KeyboardInterrupt, SystemExit):
        notice = f"stopped with {total - len(results)} runs to go; the same command continues."
        warnings.warn(notice, ConslawWarning, stacklevel=3)
        raise
    return results


def _unstarted(scheme: str, points: int, error: ConslawError) -> RunSummary:
    return RunSummary(scheme, points, 0, (), {}, None, None, 0.0, None, "failed", str(error))


def _warn_of_failure(member: str, reason: object) -> None:
    warnings.warn(f"{member} failed: {reason}", ConslawWarning, stacklevel=3)
