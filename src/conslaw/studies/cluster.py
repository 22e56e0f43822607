"""Running a sweep's jobs on a Dask cluster that need share no file with the caller.

A task runs its member in a temporary folder and returns the result's bytes. It depends on nothing
but its arguments, so Dask can repeat it elsewhere if its worker dies.

Dask requires one release of itself on the caller, the scheduler and every worker. A node with
another may die of its first message, and then the cluster only waits. conslaw requires the same of
its own code, since a worker with other code could return other numbers.
"""

import asyncio
import itertools
import logging
import queue
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from conslaw.errors import ComputationError, ConslawError, ConslawWarning, InputError
from conslaw.integrate.integrator import Progress
from conslaw.integrate.reference import Reference
from conslaw.integrate.summary import RunSummary
from conslaw.io.results.location import claim, replacing, writing_to
from conslaw.io.results.resuming import plan_start
from conslaw.run import run_experiment
from conslaw.studies.jobs import Job, Outcomes
from conslaw.version import VERSION, fingerprint

try:
    import distributed
except ImportError:
    raise InputError(
        "--scheduler needs Dask, which the extra conslaw[dask] brings. Run: pip install distributed"
    ) from None

#: Tasks in flight beyond two for each thread. The bound keeps finished results, which wait in the
#: workers' memory, from piling up; the excess tells an adaptive cluster to grow.
_BACKLOG = 64
#: How often the workers are looked at while no task ends.
_WATCH_SECONDS = 1
_CONNECT_SECONDS = 10
_INSTALL_DASK = f"pip install 'distributed=={distributed.__version__}'"


def run_on_cluster(jobs: Sequence[Job], address: str, force: bool) -> Outcomes:
    """Closing the generator cancels the jobs that have not ended."""
    with _connected(address) as cluster:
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
        return _store(job, summary, content, force)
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
    return job.reference(_until_cancelled())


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


class _Cluster:
    """A client of the scheduler at `address`, and what is known of the nodes behind it."""

    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self._address = address
        self._checked: set[str] = set()
        self._last_notice = ""

    def check_scheduler(self) -> None:
        """Raise `InputError` if the scheduler has other code than this machine."""
        try:
            code = self.client.run_on_scheduler(fingerprint)
        except OSError:
            raise
        except Exception as error:  # Dask gives a failed import there as a bare Exception.
            code = error
        _require_same_code(f"the scheduler at {self._address}", code)

    def threads(self) -> int:
        """How many threads the workers have, after checking each worker that has joined.

        Raises `InputError` if one has other software than this machine, and warns if there is none.
        """
        threads: dict[str, int] = self.client.nthreads()
        if joined := sorted(threads.keys() - self._checked):
            self._check_workers(joined)
        if threads:
            self._last_notice = ""
        else:
            self._warn_of_waiting()
        return sum(threads.values())

    def _check_workers(self, workers: list[str]) -> None:
        # This question holds no pickle, so any release of Dask can answer it.
        versions = self.client.sync(
            self.client.scheduler.broadcast,
            msg={"op": "versions"},
            workers=workers,
            on_error="ignore",
        )
        for worker, answer in versions.items():
            _require_same_dask(f"the worker at {worker}", answer)
        codes = self.client.run(fingerprint, workers=workers, on_error="return")
        for worker, code in codes.items():
            # One that has left in the meantime gives an OSError, and does no harm.
            if not isinstance(code, OSError):
                _require_same_code(f"the worker at {worker}", code)
                self._checked.add(worker)

    def _warn_of_waiting(self) -> None:
        """Say why nothing happens: once, and again whenever another worker has come and gone."""
        notice = f"the scheduler at {self._address} has no workers yet; waiting for one."
        for _, event in self.client.get_events("all"):
            if isinstance(event, dict) and event.get("action") == "remove-worker":
                notice = (
                    f"the worker at {event.get('worker')} has left, and the scheduler at "
                    f"{self._address} has no other; waiting for one. If it died, its log says why. "
                    f"It needs this machine's conslaw and its Dask: {_INSTALL_DASK}."
                )
        if notice != self._last_notice:
            warnings.warn(notice, ConslawWarning, stacklevel=1)
        self._last_notice = notice


@contextmanager
def _connected(address: str) -> Iterator[_Cluster]:
    """The cluster at `address`. Losing it inside the block raises `ComputationError`."""
    with _dask_tracebacks_hidden():
        client = _client(address)
        try:
            cluster = _Cluster(client, address)
            cluster.check_scheduler()
            yield cluster
        except (OSError, CancelledError):
            raise ComputationError(
                f"lost the scheduler at {address}. The finished members are kept, and the same "
                "command goes on from there."
            ) from None
        finally:
            client.close()


def _client(address: str) -> Any:
    try:
        # Ask first: a client that fails halfway through connecting hangs when it is closed.
        # The question has a thread of its own, since a notebook's event loop is already running.
        with ThreadPoolExecutor(1) as thread:
            versions = thread.submit(asyncio.run, _scheduler_versions(address)).result()
        _require_same_dask(f"the scheduler at {address}", versions)
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"--scheduler: cannot reach a Dask scheduler at {address} ({error}). Give the address "
            "that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        ) from None


async def _scheduler_versions(address: str) -> dict[str, Any]:
    if not distributed.comm.get_address_host_port(address)[0]:
        raise ValueError("no host")
    security = distributed.Security().get_connection_args("client")
    async with distributed.rpc(address, timeout=_CONNECT_SECONDS, connection_args=security) as node:
        versions: dict[str, Any] = await asyncio.wait_for(node.versions(), 2 * _CONNECT_SECONDS)
    return versions


def _require_same_dask(node: str, versions: dict[str, Any]) -> None:
    release = versions["packages"].get("distributed")
    if release != distributed.__version__:
        raise InputError(
            f"{node} has Dask {release}, and this machine has {distributed.__version__}. "
            f"Run {_INSTALL_DASK} there, and start it again."
        )


def _require_same_code(node: str, code: object) -> None:
    """`code` is the node's fingerprint, or the error that asking for it gave."""
    if code == fingerprint():
        return
    if "No module named 'conslaw'" in str(code):
        found = "no conslaw"
    else:
        found = "other code of conslaw than this machine"
    raise InputError(
        f"{node} has {found}. Install this copy of conslaw {VERSION} there, and start it again."
    )


@contextmanager
def _dask_tracebacks_hidden() -> Iterator[None]:
    """Dask logs one for each attempt to connect, where our one error says all there is to say."""

    def without_traceback(record: logging.LogRecord) -> bool:
        return not record.exc_info

    log = logging.getLogger("distributed.client")
    log.addFilter(without_traceback)
    try:
        yield
    finally:
        log.removeFilter(without_traceback)
