"""What `sweep` returns, and its table."""

import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from conslaw.errors import ConslawError, ConslawWarning, InputError
from conslaw.integrate.integrator import Progress
from conslaw.integrate.summary import RunSummary
from conslaw.io.config.resolve import SharedParts, resolve
from conslaw.io.config.sections.sweep import SweepMember, overridden, sweep_members
from conslaw.io.config.source import Config
from conslaw.io.results import reader
from conslaw.io.results.location import claim
from conslaw.io.results.resuming import plan_start
from conslaw.run import RunSource
from conslaw.studies.jobs import Job, Outcomes, run_locally
from conslaw.studies.member_names import as_typed, describe, file_names
from conslaw.studies.processes import usable_cores
from conslaw.studies.variants import config_of
from conslaw.syntax.typesetting import counted, markdown_table, shortened, table

#: In a table, the most characters of one swept value.
_VALUE_WIDTH = 60


@dataclass(frozen=True, kw_only=True, repr=False)
class SweptRun(RunSummary):
    """The summary of one member of a sweep. If it failed before its first step, it has no `output`.

    Attributes
    ----------
    values : mapping
        Its value of each swept key, as the config gives it.
    skipped : bool
        Whether its result was there already.
    """

    values: Mapping[str, Any]
    skipped: bool = False

    def to_json(self) -> dict[str, Any]:
        """One entry of the list that `conslaw sweep --json` prints."""
        return super().to_json() | {
            "status": self.status,
            "failure": self.failure,
            "skipped": self.skipped,
            "values": {key: as_typed(value) for key, value in self.values.items()},
        }

    def __repr__(self) -> str:
        name = shortened(describe(self.values) or self.scheme, 120)
        error = "" if self.solution_error is None else f", solution error {self.solution_error:.2e}"
        return f"<SweptRun {name}: {self.status}{error}>"


class SweptRuns(list[SweptRun]):
    """The members of a sweep: a list that prints as a table. See `sweep`."""

    def __repr__(self) -> str:
        failed = sum(member.status != "complete" for member in self)
        return f"<SweptRuns: {counted(len(self), 'member')}, {failed or 'none'} failed>"

    def __str__(self) -> str:
        return table(self._rows())

    def _repr_markdown_(self) -> str:
        return markdown_table(self._rows())

    def _rows(self) -> list[list[str]]:
        columns: dict[str, list[str]] = {}
        for member in self:
            for key, value in member.values.items():
                columns.setdefault(key, []).append(shortened(as_typed(value), _VALUE_WIDTH))
        # Where conslaw chooses the scheme, its choice may differ from member to member.
        schemes = {member.scheme for member in self if member.scheme}
        if len(schemes) > 1 and not any(key.startswith("scheme") for key in columns):
            columns["scheme"] = [member.scheme or "-" for member in self]
        columns["in time"] = [member.stepping.replace(" in time", "") for member in self]
        columns["status"] = ["already done" if member.skipped else member.status for member in self]
        columns["solution error"] = [
            "-" if member.solution_error is None else f"{member.solution_error:.2e}"
            for member in self
        ]
        if any(member.estimated_error is not None for member in self):
            estimates = (member.estimated_error for member in self)
            columns["estimated error"] = ["-" if e is None else f"{e:.1e}" for e in estimates]
            if all(member.solution_error is None for member in self):
                del columns["solution error"]
        if any(member.warnings for member in self):
            columns["warnings"] = [str(len(member.warnings) or "-") for member in self]
        columns["result"] = [str(member.output or "-") for member in self]
        return [list(columns), *map(list, zip(*columns.values(), strict=True))]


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
    members = _plan(config, Path(out) if out else None, progress)
    # A value that is listed twice is run once.
    planned = {job.output: job for _, job in members if isinstance(job, Job)}
    kept = _finished_results(planned.values(), force)
    for values, refusal in members:
        if isinstance(refusal, InputError):
            _warn_of_failure(describe(values), refusal)

    pending = [job for path, job in planned.items() if path not in kept]
    if scheduler is not None and pending:
        from conslaw.studies.cluster import run_on_cluster

        outcomes = run_on_cluster(pending, scheduler, force)
    else:
        outcomes = run_locally(pending, jobs or usable_cores(), force)
    results = kept | _gather(outcomes, len(pending), progress)
    swept = SweptRuns()
    for values, job in members:
        if isinstance(job, Job):
            summary, skipped = results[job.output], job.output in kept
        else:
            summary, skipped = _unstarted(as_typed(values.get("scheme", "")), 0, job), False
        swept.append(SweptRun(**vars(summary), values=values, skipped=skipped))
    return swept


def _plan(
    config: Config, folder: Path | None, progress: Progress | None
) -> list[tuple[Mapping[str, Any], Job | InputError]]:
    """Each member's values with its job, or with the reason why that combination cannot be run."""
    members = sweep_members(config)
    if "output.path" in members[0].values:
        raise InputError(
            "the members' files are named for you; remove output.path from it.", key="sweep"
        )
    jobs: list[Job | InputError] = []
    shared, last_problem = SharedParts(), _problem_values(members[0])
    for member in members:
        if (problem := _problem_values(member)) != last_problem:
            shared, last_problem = SharedParts(), problem
        if progress:
            progress(len(jobs) / len(members), "checking")
        try:
            jobs.append(Job.of(resolve(member.config, shared=shared)))
        except InputError as error:
            jobs.append(error)
    _refuse_values_that_always_fail(members, jobs)
    values = [member.values for member in members]
    stored = [job.origin.config if isinstance(job, Job) else {} for job in jobs]
    for index, name in enumerate(file_names(values, stored)):
        if isinstance(job := jobs[index], Job):
            jobs[index] = job.writing_to((folder or job.output.with_suffix("")) / name)
    return list(zip(values, jobs, strict=True))


def _problem_values(member: SweepMember) -> list[int]:
    """Which of the listed values the member has, for each key that is not of the scheme."""
    return [id(value) for key, value in member.values.items() if key.split(".")[0] != "scheme"]


def _refuse_values_that_always_fail(
    members: Sequence[SweepMember], jobs: Sequence[Job | InputError]
) -> None:
    """A value that is refused in every combination is bad input, and not one member's failure."""
    by_value: dict[tuple[str, str], list[Job | InputError]] = defaultdict(list)
    for member, job in zip(members, jobs, strict=True):
        for key, value in member.values.items():
            by_value[key, as_typed(value)].append(job)
    for group in (jobs, *by_value.values()):
        errors = [job for job in group if isinstance(job, InputError)]
        if len(errors) == len(group):
            raise errors[0]


def _finished_results(jobs: Iterable[Job], force: bool) -> dict[Path, RunSummary]:
    """Those that are there already. Raises `InputError` if something else is in a job's way."""
    finished = {}
    listings: dict[Path, str] = {}
    for job in jobs:
        # The claim of a folder's first job shows that it can be written. Any other job needs one
        # only if a file has its name, as its result, its journal and its lock all do.
        folder = job.output.parent
        if folder in listings and job.output.stem.casefold() not in listings[folder]:
            continue
        with claim(job.output) as files:
            start = plan_start(job.origin, files, resume=True, force=force)
        if start.finished and start.earlier and start.earlier.path == files.output:
            finished[job.output] = reader.read_summary(job.output)
        if folder not in listings:
            listings[folder] = "/".join(path.name for path in folder.iterdir()).casefold()
    return finished


def _gather(outcomes: Outcomes, total: int, progress: Progress | None) -> dict[Path, RunSummary]:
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
