"""A member of a sweep as it travels to a worker, and running such jobs on this machine."""

import functools
import json
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, as_completed
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from conslaw.arrays import Array
from conslaw.errors import ConslawError, ConslawWarning
from conslaw.integrate.integrator import Progress
from conslaw.integrate.reference import Reference, compute_reference, reference_key
from conslaw.integrate.summary import RunSummary
from conslaw.io.config.resolve import SharedParts, resolve_again
from conslaw.io.results.format import Origin
from conslaw.io.results.identity import origin_of
from conslaw.problem.experiment import Experiment
from conslaw.run import run_experiment
from conslaw.studies.processes import Pool

#: What a worker may spend on remembering the frames of an exact solution.
_REMEMBERED_BYTES = 32 << 20
#: In a worker, the last reference that it used, by its key.
_held: dict[str, Reference | None] = {}


@dataclass(frozen=True, eq=False)
class Job:
    """A run as plain data, which is far smaller than its `Experiment` and needs no input file.

    Its config is the one that the result stores, where Python functions are formulas or tables.
    """

    origin: Origin
    output: Path
    scheme: str
    points: int
    #: Equal for the jobs that share a reference.
    reference_key: str | None
    #: What checking the config warned of. The result stores it.
    warnings: tuple[str, ...]
    #: A stored config always names its scheme and its boundary, though the user's may not have.
    scheme_given: bool
    boundary_given: bool

    @classmethod
    def of(cls, experiment: Experiment) -> Self:
        """The job from which a worker gets this experiment again."""
        return cls(
            origin=origin_of(experiment),
            output=experiment.output,
            scheme=experiment.member.label,
            points=experiment.grid.points,
            reference_key=reference_key(experiment.reference) if experiment.reference else None,
            warnings=experiment.warnings,
            scheme_given=experiment.scheme_given,
            boundary_given=experiment.boundary_given,
        )

    def writing_to(self, output: Path) -> Self:
        """With another file for its result."""
        config = self.origin.config
        config = {**config, "output": {**config["output"], "path": output.as_posix()}}
        return replace(self, origin=replace(self.origin, config=config), output=output)

    def reference(self, progress: Progress | None = None) -> Reference | None:
        """The solution of the config's `reference`, if it has one."""
        fine = self.experiment().reference
        return compute_reference(fine, progress=progress) if fine else None

    def experiment(self) -> Experiment:
        """The experiment again, in whatever process this is."""
        config = self.origin.config
        output = {**config["output"], "path": None}
        shared = _shared_by(json.dumps({**config, "scheme": None, "output": output}))
        experiment = replace(
            resolve_again(config, shared),
            warnings=self.warnings,
            scheme_given=self.scheme_given,
            boundary_given=self.boundary_given,
        )
        if not experiment.exact or experiment.left_open:
            return experiment
        # In a small run the exact frames cost more than the steps, and most members share them.
        settings = [config.get(key) for key in ("pde", "grid", "initial", "exact")]
        problem = json.dumps([*settings, experiment.start])
        exact = functools.partial(_remembered, _frames_of(problem), experiment.exact)
        return replace(experiment, exact=exact)


#: Each job with what came of it, in the order in which they end.
Outcomes = Generator[tuple[Job, RunSummary | ConslawError], None, None]


@functools.lru_cache(maxsize=2)
def _shared_by(config: str) -> SharedParts:
    return SharedParts()


@functools.lru_cache(maxsize=2)
def _frames_of(problem: str) -> dict[float, Array]:
    return {}


def _remembered(frames: dict[float, Array], exact: Callable[[float], Array], time: float) -> Array:
    if time in frames:
        return frames[time]
    frame = exact(time)
    if (len(frames) + 1) * frame.nbytes <= _REMEMBERED_BYTES:
        frames[time] = frame
    return frame


def run_locally(jobs: Sequence[Job], workers: int, force: bool) -> Outcomes:
    """Closing the generator saves and stops the jobs that have not ended."""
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
        _held[job.reference_key] = job.reference()


def _run(job: Job, force: bool) -> RunSummary:
    _hold_reference(job)
    reference = _held.get(job.reference_key or "")
    # The summary holds the run's warnings, which the caller gives under the member's name.
    with warnings.catch_warnings(action="ignore", category=ConslawWarning):
        return run_experiment(job.experiment(), reference=reference, resume=True, force=force)
