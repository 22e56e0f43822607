"""Checking every member of a sweep, and what is on disk for it, before any time is spent."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from conslaw.errors import InputError
from conslaw.integrate.integrator import Progress
from conslaw.integrate.reference import reference_key
from conslaw.integrate.summary import RunSummary
from conslaw.io.config.resolve import SharedParts, resolve
from conslaw.io.config.sections.sweep import SweepMember, sweep_members
from conslaw.io.config.source import Config
from conslaw.io.results import reader
from conslaw.io.results.identity import origin_of
from conslaw.io.results.location import claim
from conslaw.io.results.resuming import plan_start
from conslaw.problem.experiment import Experiment
from conslaw.studies.job import Job
from conslaw.studies.member_names import as_typed, file_names


def plan(
    config: Config, folder: Path | None, progress: Progress | None
) -> list[tuple[Mapping[str, Any], Job | InputError]]:
    """Each member's values with its job, or with the reason why that combination cannot be run."""
    members = sweep_members(config)
    if "output.path" in members[0].values:
        raise InputError("sweep: the members' files are named for you; remove output.path from it.")
    jobs: list[Job | InputError] = []
    shared, last_problem = SharedParts(), _problem_values(members[0])
    for member in members:
        if (problem := _problem_values(member)) != last_problem:
            shared, last_problem = SharedParts(), problem
        if progress:
            progress(len(jobs) / len(members), "checking")
        try:
            jobs.append(_job(resolve(member.config, shared=shared)))
        except InputError as error:
            jobs.append(error)
    _refuse_slips(members, jobs)
    values = [member.values for member in members]
    stored = [job.origin.config if isinstance(job, Job) else {} for job in jobs]
    for index, name in enumerate(file_names(values, stored)):
        if isinstance(job := jobs[index], Job):
            jobs[index] = _moved(job, (folder or job.output.with_suffix("")) / name)
    return list(zip(values, jobs, strict=True))


def finished_result(job: Job, force: bool) -> RunSummary | None:
    """The job's result if it is already there; an `InputError` if something else is in its way."""
    with claim(job.output) as files:
        start = plan_start(job.origin, files, resume=True, force=force)
        finished = start.finished and start.earlier and start.earlier.path == files.output
    return reader.read_summary(job.output) if finished else None


def _problem_values(member: SweepMember) -> list[int]:
    """Which of the listed values the member has, for each key that is not of the scheme."""
    return [id(value) for key, value in member.values.items() if key.split(".")[0] != "scheme"]


def _job(experiment: Experiment) -> Job:
    return Job(
        origin=origin_of(experiment),
        output=experiment.output,
        scheme=experiment.member.label,
        points=experiment.grid.points,
        reference_key=reference_key(experiment.reference) if experiment.reference else None,
        warnings=experiment.warnings,
        boundary_given=experiment.boundary_given,
    )


def _moved(job: Job, output: Path) -> Job:
    """The job with another file for its result."""
    config = job.origin.config
    config = {**config, "output": {**config["output"], "path": output.as_posix()}}
    return replace(job, origin=replace(job.origin, config=config), output=output)


def _refuse_slips(members: Sequence[SweepMember], jobs: Sequence[Job | InputError]) -> None:
    """A value that is refused in every combination is bad input, and not one member's failure."""
    by_value: dict[tuple[str, str], list[Job | InputError]] = defaultdict(list)
    for member, job in zip(members, jobs, strict=True):
        for key, value in member.values.items():
            by_value[key, as_typed(value)].append(job)
    for group in (jobs, *by_value.values()):
        errors = [job for job in group if isinstance(job, InputError)]
        if len(errors) == len(group):
            raise errors[0]
