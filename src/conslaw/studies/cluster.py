"""Running a sweep's jobs on a Dask cluster that need share no file with the caller.

A task runs its member in a temporary folder and returns the result's bytes. It depends on nothing
but its arguments, so Dask can repeat it elsewhere if its worker dies.
"""

import itertools
import logging
import pkgutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from conslaw.errors import ComputationError, ConslawError, ConslawWarning, InputError
from conslaw.integrate.marching import Progress
from conslaw.integrate.reference import Reference, compute_reference
from conslaw.io.results.atomic import replacing
from conslaw.io.results.content import RunSummary
from conslaw.io.results.location import claim
from conslaw.io.results.recording import writing_to
from conslaw.io.results.resuming import admit
from conslaw.run import run_experiment
from conslaw.studies.job import Job
from conslaw.version import VERSION

try:
    import distributed
except ImportError:
    raise InputError(
        "--scheduler needs Dask, which is an optional extra: pip install 'conslaw[dask]'."
    ) from None

_CONNECT_SECONDS = 10
#: Tasks in flight beyond two for each thread. The bound keeps finished results, which wait in the
#: workers' memory, from piling up; the excess tells an adaptive cluster to grow.
_BACKLOG = 64


def run_on_cluster(
    jobs: Sequence[Job], address: str, force: bool
) -> Iterator[tuple[Job, RunSummary | ConslawError]]:
    """Each job with its outcome, as it ends. Closing the iterator cancels the rest."""
    with _connected(address) as client:
        references: dict[str | None, Any] = {}
        waiting, running, ended = iter(jobs), {}, distributed.as_completed(loop=client.loop)

        def submit(job: Job) -> None:
            if job.reference_key and job.reference_key not in references:
                references[job.reference_key] = client.submit(_reference, job, pure=False)
            reference, earlier = references.get(job.reference_key), _earlier(job, force)
            future = client.submit(_run, job, reference, earlier, pure=False)
            running[future] = job
            ended.add(future)

        while True:
            room = _BACKLOG + 2 * sum(client.nthreads().values()) - len(running)
            for job in itertools.islice(waiting, max(room, 0)):
                submit(job)
            if not running:
                return
            for future in ended.next_batch():
                job = running.pop(future)
                yield job, _collect(job, future, force)
                future.release()


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        # A client that was given a malformed address hangs when it is closed.
        if not distributed.comm.get_address_host_port(address)[0]:
            raise ValueError("no host")
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"--scheduler: cannot reach a Dask scheduler at {address} ({error}). Give the address "
            "that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        ) from None
    log = logging.getLogger("distributed.client")
    log.addFilter(_without_traceback)
    try:
        _check_workers(client, address)
        yield client
    except (OSError, CancelledError):
        raise ComputationError(
            f"lost the scheduler at {address}. The finished members are kept, and the same "
            "command goes on from there."
        ) from None
    finally:
        client.close()
        log.removeFilter(_without_traceback)


def _check_workers(client: Any, address: str) -> None:
    """A worker without conslaw would die of its first task, and leave the sweep waiting."""
    question = pkgutil.resolve_name, "conslaw.version:VERSION"
    if not client.nthreads():
        notice = f"the scheduler at {address} has no workers yet; waiting for one."
        warnings.warn(notice, ConslawWarning, stacklevel=1)
        # Only a task makes an adaptive cluster start one.
        client.submit(*question, pure=False).exception()
    for worker, answer in client.run(*question, on_error="return").items():
        if isinstance(answer, ImportError | str) and answer != VERSION:
            found = f"conslaw {answer}" if isinstance(answer, str) else "no conslaw"
            raise InputError(
                f"the worker at {worker} has {found}; install conslaw {VERSION} there."
            )


def _without_traceback(record: logging.LogRecord) -> bool:
    """Dask logs one for each attempt to reconnect, where our one error says all there is to say."""
    return not record.exc_info


def _earlier(job: Job, force: bool) -> bytes | None:
    """An unfinished result for the worker to continue."""
    with claim(job.output) as slot:
        earlier = admit(job.origin, slot, resume=True, force=force).earlier
        return earlier.path.read_bytes() if earlier and not earlier.recovered else None


def _collect(job: Job, future: Any, force: bool) -> RunSummary | ConslawError:
    try:
        summary, content = future.result()
    except ConslawError as error:
        return error
    except distributed.KilledWorker:
        return ComputationError("every worker that tried it died. Give the workers more memory.")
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
    with claim(job.output) as slot, writing_to(slot.output):
        admission = admit(job.origin, slot, resume=True, force=force)
        path = slot.output if summary.status == "complete" else admission.fallback
        with replacing(path) as draft:
            draft.write_bytes(content)
        admission.tidy(path)
    return replace(summary, output=path)


def _reference(job: Job) -> Reference | None:
    fine = job.experiment().reference
    return compute_reference(fine, progress=_until_cancelled()) if fine else None


def _run(job: Job, reference: Reference | None, earlier: bytes | None) -> tuple[RunSummary, bytes]:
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
