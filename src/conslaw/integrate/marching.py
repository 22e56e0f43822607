"""The time loop, cut into pieces short enough to answer a signal and to draw progress."""

import threading
import time
from collections.abc import Iterator

from conslaw.integrate.integrator import Integrator, Progress, Record

__all__ = ["March", "Progress"]

_PIECE_SECONDS = 0.05
#: Bounds the memory of one piece's invariants on a tiny grid.
_PIECE_STEPS = 20_000


class March:
    """Drives a stepper, and times it."""

    def __init__(self, stepper: Integrator, seconds: float = 0.0) -> None:
        self.stepper = stepper
        #: The time spent stepping so far.
        self.seconds = seconds
        #: Why the stepper could go no further.
        self.failure: str | None = None
        self._pace = 1

    def to(self, last: int, stride: int | None, stop: threading.Event | None) -> Iterator[Record]:
        """Step until `last`, a failure or `stop`. A piece ends at each multiple of `stride`."""
        stepper, stride = self.stepper, stride or last
        while stepper.step < last and not self.failure and not (stop and stop.is_set()):
            steps = min(self._pace, last - stepper.step, stride - stepper.step % stride)
            started = time.perf_counter()
            record = stepper.advance(steps)
            elapsed = max(time.perf_counter() - started, 1e-6)
            self.seconds += elapsed
            self.failure = record.failure
            self._pace = max(1, min(int(steps * _PIECE_SECONDS / elapsed), _PIECE_STEPS))
            yield record
