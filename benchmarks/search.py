"""Giving a method its best resolution and step for a required accuracy."""

import functools
import math
import warnings
from typing import NamedTuple

from benchmarks.measuring import least
from benchmarks.methods import Method
from benchmarks.waves import Wave

#: No single run may take longer than this, in seconds.
PATIENCE = 4.0
#: Grid sizes that suit an FFT, about 20% apart.
POINTS = sorted(m * 2**k for m in (4, 5, 6, 7) for k in range(4, 14))


class Trial(NamedTuple):
    seconds: float
    error: float
    points: int
    steps: int


def cheapest(method: Method, wave: Wave, target: float, pilot: Wave | None = None) -> Trial | None:
    """The fastest run whose error is within `target`, or None if that would try our patience.

    A grid that cannot reach the target on the shorter `pilot` is not tried.
    """
    found: list[Trial] = []
    for points in POINTS:
        if pilot and _fewest_steps(method, pilot, target, points) == (None, True):
            continue
        trial, patient = _fewest_steps(method, wave, target, points)
        found += [trial] if trial else []
        if not patient or (len(found) > 2 and found.index(min(found)) < len(found) - 2):
            break
    return min((_timed_well(method, wave, trial) for trial in sorted(found)[:3]), default=None)


def _fewest_steps(
    method: Method, wave: Wave, target: float, points: int
) -> tuple[Trial | None, bool]:
    """Double the steps until they suffice or stop helping, then bisect to within 3%."""
    coarse = fine = _trial(method, wave, points, math.ceil(wave.end))
    while not fine.error <= target:
        if 2 * fine.seconds > PATIENCE:
            return None, False
        coarse, fine = fine, _trial(method, wave, points, 2 * fine.steps)
        settled = fine.error < 0.5 or fine.steps > 20 * wave.end
        if settled and fine.error > target and abs(fine.error / coarse.error - 1) < 0.1:
            return None, True  # The grid limits the error.
    low = coarse.steps
    while fine.steps - low > max(1, 0.03 * low):
        middle = _trial(method, wave, points, (low + fine.steps) // 2)
        low, fine = (low, middle) if middle.error <= target else (middle.steps, fine)
    return fine, True


@functools.cache
def _trial(method: Method, wave: Wave, points: int, steps: int) -> Trial:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Coarse grids and unstable steps are part of the search.
        solution, seconds = method.solve(wave, points, steps)
        return Trial(seconds, wave.error(solution), points, steps)


def _timed_well(method: Method, wave: Wave, trial: Trial) -> Trial:
    def again() -> float:
        return _trial.__wrapped__(method, wave, trial.points, trial.steps).seconds

    return trial._replace(seconds=min(trial.seconds, least(again, budget=0.2)))
