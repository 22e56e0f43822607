"""Running a sweep's jobs on this machine's cores."""

import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, as_completed

from conslaw.errors import ConslawError, ConslawWarning
from conslaw.integrate.reference import Reference, compute_reference
from conslaw.integrate.summary import RunSummary
from conslaw.run import run_experiment
from conslaw.studies.job import Job
from conslaw.studies.processes import Pool

#: In a worker, the last reference that it used, by its key.
_held: dict[str, Reference] = {}


def run_locally(
    jobs: Sequence[Job], workers: int, force: bool
) -> Iterator[tuple[Job, RunSummary | ConslawError]]:
    """Each job with its outcome, as it ends. Closing the iterator saves and stops the rest."""
    with Pool(workers) as pool:
        # One worker computes each reference, and the others then find it in the cache.
        references: dict[str | None, Future[None]] = {}
        for job in jobs:
            if job.reference_key and job.reference_key not in references:
                references[job.reference_key] = pool.submit(_hold_reference, job)
        futures = {
            pool.submit(_run, job, force, after=references.get(job.reference_key)): job
            for job in sorted(jobs, key=_priority)
        }
        for future in as_completed(futures):
            try:
                yield futures[future], future.result()
            except ConslawError as error:
                yield futures[future], error


def _priority(job: Job) -> tuple[str, int]:
    """First those with no reference to wait for; then the longest, so that no core ends idle."""
    return job.reference_key or "", -job.points * job.origin.steps


def _hold_reference(job: Job) -> None:
    """In a worker: put the job's reference in `_held`, in place of any other."""
    if job.reference_key and job.reference_key not in _held:
        _held.clear()
        if fine := job.experiment().reference:
            _held[job.reference_key] = compute_reference(fine)


def _run(job: Job, force: bool) -> RunSummary:
    _hold_reference(job)
    reference = _held.get(job.reference_key or "")
    # The summary holds the run's warnings, which the caller gives under the member's name.
    with warnings.catch_warnings(action="ignore", category=ConslawWarning):
        return run_experiment(job.experiment(), reference=reference, resume=True, force=force)
