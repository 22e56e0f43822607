"""Calling functions in worker processes that never outlive their caller.

`multiprocessing` will not do: it imports the caller's script again in each worker, which breaks
one with no `__main__` guard, and its pools give up on all their tasks when one worker crashes.

A worker reads calls from its standard input. The end of that stream is its signal to save its work
and stop, and the system ends the stream even for a caller that is killed outright.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import IO, Any, Self, TypeVar, cast

from conslaw.errors import ComputationError, ConslawError

T = TypeVar("T")

# Ctrl-C reaches every process of the terminal, but it is for the caller to answer.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
)
#: How long a worker may take to save its run. After that, its journal has to do.
_GRACE_SECONDS = 5
#: For a worker's environment.
_DEFAULTS = {
    # One core each: idle BLAS threads would spin on those of the other workers.
    "OPENBLAS_NUM_THREADS": "1",
    # glibc would give a small run's memory back to the system, and the next run would fault it in
    # again. These are the largest thresholds that it ever chooses for itself.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
}


def usable_cores() -> int:
    """The cores that this process may use, which under a batch system are not all there are."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Pool:
    """Up to `size` workers, started when they are needed. Calls start in the order submitted."""

    def __init__(self, size: int) -> None:
        self._threads = ThreadPoolExecutor(size)
        self._workers: dict[int, _Worker] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(
        self, function: Callable[..., T], *arguments: Any, after: Future[Any] | None = None
    ) -> Future[T]:
        """Call `function` in a worker. If `after` is given, wait for it, and fail if it does."""

        def call() -> T:
            if after:
                after.result()
            return self._own_worker().call(function, arguments)

        return self._threads.submit(call)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers.values():
            worker.dismiss()
        for worker in self._workers.values():
            worker.wait()
        self._threads.shutdown()

    def _own_worker(self) -> "_Worker":
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise ComputationError("the study was stopped.")
            if thread not in self._workers or not self._workers[thread].alive:
                self._workers[thread] = _Worker()
            return self._workers[thread]


class _Worker:
    """One process that runs `serve`, seen from its caller."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_DEFAULTS, **os.environ, "CONSLAW_THREADS": "1"},
        )
        self._calls = cast(IO[bytes], self._process.stdin)
        self._answers = cast(IO[bytes], self._process.stdout)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        message = pickle.dumps((function, arguments))
        try:
            _send(self._calls, message)
            answer, notices = pickle.load(self._answers)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.dismiss()
            raise ComputationError(_describe_exit(self.wait())) from None
        for notice in notices:
            warnings.warn(notice, stacklevel=1)
        if isinstance(answer, ConslawError):
            raise answer
        return cast(T, answer)

    def dismiss(self) -> None:
        with suppress(OSError):
            self._calls.close()

    def wait(self) -> int:
        try:
            self._process.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
        self._answers.close()
        return self._process.wait()


def _describe_exit(status: int) -> str:
    how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    return f"its process ended abruptly ({how}). If memory ran out, use fewer --jobs."


def _send(stream: IO[bytes], value: object) -> None:
    pickle.dump(value, stream)
    stream.flush()


def _private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Take the caller's two pipes away from standard input and output.

    A stray print must not land among the answers. And on Windows, loading NumPy or SciPy inspects
    standard input, which hangs while another thread is reading that pipe
    (https://github.com/numpy/numpy/issues/24290).
    """
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return calls, answers


def serve() -> None:
    """Answer calls until the caller leaves. Any error but conslaw's own ends the worker."""
    calls, answers = _private_pipes()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(calls))
        signal.raise_signal(signal.SIGTERM)

    # Every call needs NumPy, and it is safest to load it before any thread waits on a pipe.
    import_module("numpy")
    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            function, arguments = pickle.loads(inbox.get())
            with warnings.catch_warnings(record=True) as notices:
                try:
                    answer = function(*arguments)
                except ConslawError as error:
                    answer = error
            _send(answers, (answer, [notice.message for notice in notices]))
