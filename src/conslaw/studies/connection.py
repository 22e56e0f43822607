"""Connecting to a Dask cluster, and making sure that it computes what this machine would.

Dask requires one release of itself on the caller, the scheduler and every worker. A node with
another may die of its first message, and then the cluster only waits. conslaw requires the same of
its own code, since a worker with other code could return other numbers.
"""

import asyncio
import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from conslaw.errors import ComputationError, ConslawWarning, InputError
from conslaw.version import VERSION, fingerprint

try:
    import distributed
except ImportError:
    raise InputError(
        "--scheduler needs Dask, which the extra conslaw[dask] brings. Run: pip install distributed"
    ) from None

__all__ = ["Cluster", "connected", "distributed"]

_CONNECT_SECONDS = 10
_INSTALL_DASK = f"pip install 'distributed=={distributed.__version__}'"


class Cluster:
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
        for worker, code in self.client.run(
            fingerprint, workers=workers, on_error="return"
        ).items():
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
def connected(address: str) -> Iterator[Cluster]:
    """The cluster at `address`. Losing it inside the block raises `ComputationError`."""
    with _dask_tracebacks_hidden():
        client = _client(address)
        try:
            cluster = Cluster(client, address)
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
