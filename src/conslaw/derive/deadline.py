"""The limits on a search, which its long loops look at as they go."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

DEFAULT_TIMEOUT = 60.0
#: Is told the fraction of the time limit that is used, and what is under way.
Progress = Callable[[float, str], None]


class OutOfTime(Exception):
    """Ends a search at its time limit; the families found until then are kept."""


class TooLarge(Exception):
    """Ends a search that is past its budget. That is counted and not timed, so results repeat."""


@dataclass
class Deadline:
    seconds: float = math.inf
    #: How many more terms the solver may work through.
    effort: float = math.inf
    #: Told now and then what fraction of the time is used.
    watcher: Callable[[float], None] | None = None
    start: float = field(default_factory=time.monotonic)

    def check(self, terms: int = 0) -> None:
        used = (time.monotonic() - self.start) / self.seconds
        self.effort -= terms
        if used >= 1:
            raise OutOfTime
        if self.effort < 0:
            raise TooLarge
        if self.watcher:
            self.watcher(used)
