"""`sweep`: every combination of a config's listed values, one result each."""

import os
import warnings
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from conslaw.errors import ConslawError, ConslawWarning, InputError
from conslaw.integrate.marching import Progress
from conslaw.io.config.entry import Entry
from conslaw.io.config.source import Config, ConfigSource, split_key, with_values
from conslaw.io.config.sweep_key import read_axes
from conslaw.io.results.content import RunSummary
from conslaw.studies.job import Job
from conslaw.studies.local import run_locally
from conslaw.studies.member_names import as_typed
from conslaw.studies.planning import finished_result, plan
from conslaw.studies.processes import usable_cores

_Outcomes = Generator[tuple[Job, RunSummary | ConslawError], None, None]


@dataclass(frozen=True, kw_only=True)
class SweptRun(RunSummary):
    """How one member of a sweep went. If it failed before its first step, it has no `output`."""

    #: Its value of each swept key, as the config gives it.
    values: Mapping[str, Any]
    #: Whether its result was there already.
    skipped: bool = False

    def to_json(self) -> dict[str, Any]:
        """One entry of the list that `conslaw sweep --json` prints."""
        return super().to_json() | {
            "status": self.status,
            "failure": self.failure,
            "skipped": self.skipped,
            "values": {key: as_typed(value) for key, value in self.values.items()},
        }


def sweep(
    config: ConfigSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> list[SweptRun]:
    """Run all combinations in the config's `sweep`, and return them with the last key fastest.

    Results go into the folder `out`, by default `results/<config's name>`. Finished ones are kept
    and unfinished ones continued; `force` allows those of another config to be replaced. The work
    is done by `jobs` processes (by default one for each core), or by the Dask cluster whose
    `scheduler` has this address. A key in `overrides` is no longer swept.

    A member that fails gives a warning and the status "failed", and the others go on.
    """
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs is for this machine, --scheduler for a cluster; give only one.")
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}.")
    members = plan(_overridden(config, overrides or {}), Path(out) if out else None, progress)
    # A value that is listed twice is run once.
    planned = {job.output: job for _, job in members if isinstance(job, Job)}
    kept = {path: done for path, job in planned.items() if (done := finished_result(job, force))}
    for values, refusal in members:
        if isinstance(refusal, InputError):
            _warn_of_failure(", ".join(f"{k}={as_typed(v)}" for k, v in values.items()), refusal)

    pending = [job for path, job in planned.items() if path not in kept]
    results = kept | _gather(_outcomes(pending, jobs, scheduler, force), len(pending), progress)
    return [
        SweptRun(**vars(results[job.output]), values=values, skipped=job.output in kept)
        if isinstance(job, Job)
        else SweptRun(**vars(_unstarted(as_typed(values.get("scheme", "")), 0, job)), values=values)
        for values, job in members
    ]


def _overridden(config: ConfigSource, overrides: Mapping[str, Any]) -> Config:
    """The config with its sweep by dotted keys, less those that `overrides` fixes."""
    config = with_values(config, {})
    axes = {key: axis.value for key, axis in read_axes(Entry.root(config)["sweep"]).items()}
    fixed = {".".join(split_key(key)) for key in overrides}
    if any(key in fixed or f"sweep.{key}" in fixed for key in axes):
        config = with_values(config, {"sweep": {k: v for k, v in axes.items() if k not in fixed}})
    return with_values(config, overrides)


def _outcomes(
    jobs: Sequence[Job], workers: int | None, scheduler: str | None, force: bool
) -> _Outcomes:
    if scheduler is None:
        yield from run_locally(jobs, workers or usable_cores(), force)
    elif jobs:
        from conslaw.studies.cluster import run_on_cluster

        yield from run_on_cluster(jobs, scheduler, force)


def _gather(outcomes: _Outcomes, total: int, progress: Progress | None) -> dict[Path, RunSummary]:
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
