"""The span of time that a run covers, and its steps."""

import math
from typing import Any, NamedTuple

import numpy as np

from conslaw.arrays import Array

_SAMPLED_TIMES = 1024


class RunTimes(NamedTuple):
    """From `start` to `end` in `steps` of `dt`, which are only nominal if there is a tolerance."""

    start: float
    end: float
    dt: float
    steps: int
    tolerance: float | None = None

    def sampled(self) -> Array:
        """Some of the steps' times, for checks: evenly spread, and denser at the start."""
        even = np.linspace(0, self.steps, _SAMPLED_TIMES)
        early = np.geomspace(1, self.steps, _SAMPLED_TIMES)
        steps = np.sort(np.rint(np.concatenate([even, early])))
        distinct = steps[np.diff(steps, prepend=-1) > 0]
        return np.asarray(np.minimum(self.start + distinct * self.dt, self.end))


def margin(times: Any, timing: RunTimes) -> Any:
    """How far from a jump a function must be taken, for no rounding to move it to the other side.

    >>> bool(margin(1.0, RunTimes(0.0, 2.0, 0.1, 20)) < 1e-12)
    True
    """
    return 16 * np.spacing(np.maximum(np.abs(times), abs(timing.start))) + 2.0**-40 * timing.dt


def whole_ratio(length: float, step: float) -> int | None:
    """How often `step` goes into `length`, if it does so but for rounding.

    >>> whole_ratio(0.3, 0.1), whole_ratio(1, 0.3)
    (3, None)
    """
    ratio = length / step
    count = round(ratio) if math.isfinite(ratio) else 0
    return count if count > 0 and abs(ratio - count) <= 1e-11 * count else None
