"""Putting off a request to stop until the run has reached a step's end and saved its work."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_STOPPING = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


@contextmanager
def deferred_signals() -> Iterator[threading.Event]:
    """An event that a stopping signal sets. The signal has its usual effect after the block.

    A second Ctrl-C takes effect at once. Signals that the process ignores stay ignored, and off
    the main thread, where Python delivers none, the event is never set.

    >>> with deferred_signals() as stop:
    ...     stop.is_set()
    False
    """
    stop = threading.Event()
    received: list[int] = []
    on_main_thread = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in _STOPPING if on_main_thread}
    usual = {n: handler for n, handler in handlers.items() if handler not in (None, signal.SIG_IGN)}

    def defer(number: int, _: FrameType | None) -> None:
        received.append(number)
        stop.set()
        if number == signal.SIGINT:
            signal.signal(number, usual[number])

    for number in usual:
        signal.signal(number, defer)
    try:
        yield stop
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
    if received:
        signal.raise_signal(received[0])
