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
from conslaw.io.config.resolve import resolve
from conslaw.io.config.source import Config
from conslaw.io.config.sweep_key import SweepMember, sweep_members
from conslaw.io.results import reader
from conslaw.io.results.identity import origin_of
from conslaw.io.results.location import claim
from conslaw.io.results.resuming import plan_start
from conslaw.studies.job import Job, pickled
from conslaw.studies.member_names import as_typed, file_names
from conslaw.studies.variants import python_functions


def plan(
    config: Config, folder: Path | None, progress: Progress | None
) -> list[tuple[Mapping[str, Any], Job | InputError]]:
    """Each member's values with its job, or with the reason why that combination cannot be run."""
    members = sweep_members(config)
    if "output.path" in members[0].values:
        raise InputError("sweep: the members' files are named for you; remove output.path from it.")
    jobs: list[Job | InputError] = []
    for member, name in zip(members, file_names([m.values for m in members]), strict=True):
        if progress:
            progress(len(jobs) / len(members), "checking")
        try:
            jobs.append(_job(member.config, folder, name))
        except InputError as error:
            jobs.append(error)
    _refuse_slips(members, jobs)
    return [(member.values, job) for member, job in zip(members, jobs, strict=True)]


def finished_result(job: Job, force: bool) -> RunSummary | None:
    """The job's result if it is already there; an `InputError` if something else is in its way."""
    with claim(job.output) as files:
        start = plan_start(job.origin, files, resume=True, force=force)
        finished = start.finished and start.earlier and start.earlier.path == files.output
    return reader.read_summary(job.output) if finished else None


def _job(config: Config, folder: Path | None, name: str) -> Job:
    experiment, functions = resolve(config), python_functions(config)
    output = (folder or experiment.output.with_suffix("")) / name
    settings = {**experiment.config["output"], "path": output.as_posix()}
    return Job(
        origin=origin_of(replace(experiment, config={**experiment.config, "output": settings})),
        output=output,
        scheme=experiment.member.label,
        points=experiment.grid.points,
        reference_key=reference_key(experiment.reference) if experiment.reference else None,
        warnings=getattr(experiment, "warnings", ()),
        functions=pickled(functions) if functions else None,
    )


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
