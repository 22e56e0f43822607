"""Running a sweep's jobs on a Dask cluster that need share no file with the caller.

A task runs its member in a temporary folder and returns the result's bytes. It depends on nothing
but its arguments, so Dask can repeat it elsewhere if its worker dies.
"""

import itertools
import queue
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from conslaw.errors import ComputationError, ConslawError, InputError
from conslaw.integrate.integrator import Progress
from conslaw.integrate.reference import Reference, compute_reference
from conslaw.integrate.summary import RunSummary
from conslaw.io.results.location import claim, replacing, writing_to
from conslaw.io.results.resuming import plan_start
from conslaw.run import run_experiment
from conslaw.studies.connection import connected, distributed
from conslaw.studies.job import Job
from conslaw.version import fingerprint

#: Tasks in flight beyond two for each thread. The bound keeps finished results, which wait in the
#: workers' memory, from piling up; the excess tells an adaptive cluster to grow.
_BACKLOG = 64
#: How often the workers are looked at while no task ends.
_WATCH_SECONDS = 1


def run_on_cluster(
    jobs: Sequence[Job], address: str, force: bool
) -> Iterator[tuple[Job, RunSummary | ConslawError]]:
    """Each job with its outcome, as it ends. Closing the iterator cancels the rest."""
    with connected(address) as cluster:
        client, code = cluster.client, fingerprint()
        waiting = iter(jobs)
        running: dict[Any, Job] = {}
        references: dict[str | None, Any] = {}
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def submit(job: Job) -> None:
            if job.reference_key and job.reference_key not in references:
                references[job.reference_key] = client.submit(_reference, code, job, pure=False)
            reference, earlier = references.get(job.reference_key), _earlier(job, force)
            future = client.submit(_run, code, job, reference, earlier, pure=False)
            running[future] = job
            future.add_done_callback(ended.put)

        while True:
            room = _BACKLOG + 2 * cluster.threads() - len(running)
            for job in itertools.islice(waiting, max(room, 0)):
                submit(job)
            if not running:
                return
            for future in _next_batch(ended):
                if future.status == "error":
                    cluster.threads()  # The fault may be a late worker's, and not the member's.
                job = running.pop(future)
                yield job, _collect(job, future, force)
                future.release()


def _next_batch(ended: queue.SimpleQueue[Any]) -> list[Any]:
    """The tasks that have ended, after waiting a short while for the first."""
    try:
        first = ended.get(timeout=_WATCH_SECONDS)
    except queue.Empty:
        return []
    return [first, *(ended.get() for _ in range(ended.qsize()))]


def _earlier(job: Job, force: bool) -> bytes | None:
    """An unfinished result for the worker to continue."""
    with claim(job.output) as files:
        earlier = plan_start(job.origin, files, resume=True, force=force).earlier
        return earlier.path.read_bytes() if earlier and not earlier.recovered else None


def _collect(job: Job, future: Any, force: bool) -> RunSummary | ConslawError:
    try:
        summary, content = future.result()
    except ConslawError as error:
        return error
    except distributed.KilledWorker:
        return ComputationError(
            "every worker that tried it died. Their logs say why: most often memory ran out, or "
            "they have another release of Dask."
        )
    except Exception as error:
        if future.status != "error":
            raise
        return ComputationError(f"on its worker: {type(error).__name__}: {error}")
    try:
        return _store(job, summary, content, force)
    except ConslawError as error:
        return error


def _store(job: Job, summary: RunSummary, content: bytes, force: bool) -> RunSummary:
    """Put a result where a local run would have, with the same care for what is there."""
    with claim(job.output) as files, writing_to(files.output):
        start = plan_start(job.origin, files, resume=True, force=force)
        path = files.output if summary.status == "complete" else start.fallback
        with replacing(path) as draft:
            draft.write_bytes(content)
        start.tidy(path)
    return replace(summary, output=path)


def _require_code(code: str) -> None:
    """A worker that joins late may be given a task before the caller has looked at it."""
    if code != fingerprint():
        raise InputError("its worker has other code of conslaw than the caller.")


def _reference(code: str, job: Job) -> Reference | None:
    _require_code(code)
    fine = job.experiment().reference
    return compute_reference(fine, progress=_until_cancelled()) if fine else None


def _run(
    code: str, job: Job, reference: Reference | None, earlier: bytes | None
) -> tuple[RunSummary, bytes]:
    """On a worker: the member's summary, and the bytes of its result."""
    _require_code(code)
    scratch = distributed.get_worker().local_directory
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        experiment = replace(job.experiment(), output=Path(folder, job.output.name))
        if earlier:
            experiment.output.write_bytes(earlier)
        summary = run_experiment(
            experiment, reference=reference, resume=True, progress=_until_cancelled()
        )
        return summary, (summary.output or experiment.output).read_bytes()


def _until_cancelled() -> Progress:
    """Dask cannot stop a running task, so the task looks whether it is still wanted."""
    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def check(*_: object) -> None:
        if task.state == "cancelled":
            raise distributed.Reschedule

    return check
