"""Giving a method its best resolution and step for a required accuracy."""

import functools
import math
import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from benchmarks.measuring import least
from benchmarks.methods import Contender
from benchmarks.waves import Wave

#: No single run may take longer than this, in seconds.
PATIENCE = 6.0
#: Grid sizes that suit an FFT, about 20% apart.
POINTS = sorted(m * 2**k for m in (4, 5, 6, 7) for k in range(4, 11))
#: Per unit of time. A grid whose error is still of order 1 then is too coarse.
_MOST_STEPS_TO_SETTLE = 60
#: The least by which an error is taken to grow from a pilot to the whole span.
_GROWTH = 20


class Trial(NamedTuple):
    seconds: float
    error: float
    points: int
    steps: int


def frontier(
    method: Contender, wave: Wave, targets: Sequence[float], pilot: Wave | None = None
) -> dict[float, Trial]:
    """The fastest run within each of the falling `targets`, for as long as patience lasts.

    Errors grow with the span, so a grid is tried only if it is well within the target on the
    shorter `pilot`.
    """
    best: dict[float, Trial] = {}
    for target in targets:
        earlier = list(best.values())
        if len(earlier) > 1 and earlier[-1].seconds ** 2 / earlier[-2].seconds > PATIENCE:
            break
        grids = (
            points
            for points in POINTS
            if not (earlier and points < 0.75 * earlier[-1].points)
            and not (pilot and _is_too_coarse(method, pilot, target / _GROWTH, points))
        )
        if (trial := _cheapest(method, wave, target, grids)) is None:
            break
        best = {looser: min(found, trial) for looser, found in best.items()} | {target: trial}
    return best


def _is_too_coarse(method: Contender, wave: Wave, target: float, points: int) -> bool:
    trial, patient = fewest_steps(method.scout or method, wave, target, points)
    return patient and trial is None


def _cheapest(method: Contender, wave: Wave, target: float, grids: Iterable[int]) -> Trial | None:
    """Refine the grid until two in a row have brought no gain."""
    found: list[Trial] = []
    for points in grids:
        trial, patient = fewest_steps(method.scout or method, wave, target, points)
        found += [trial] if trial else []
        if not patient or (found and found.index(min(found)) < len(found) - 2):
            break
    finalists = [_trial(method, wave, trial.points, trial.steps) for trial in sorted(found)[:3]]
    return min((retimed(method, wave, trial) for trial in finalists), default=None)


def fewest_steps(
    method: Contender, wave: Wave, target: float, points: int
) -> tuple[Trial | None, bool]:
    """The run, if there is one on this grid, and whether patience is left.

    The steps are doubled until they suffice or stop helping, and then found to within 3%.
    """
    coarse = fine = _trial(method, wave, points, math.ceil(wave.end))
    while not fine.error <= target:
        hopeless = not fine.error < 0.5
        if 2 * fine.seconds > PATIENCE:
            return None, False
        if hopeless and fine.steps > _MOST_STEPS_TO_SETTLE * wave.end:
            return None, True
        coarse, fine = fine, _trial(method, wave, points, 2 * fine.steps)
        if not hopeless and fine.error > target and 0.5 < fine.error / coarse.error < 1.5:
            return None, True  # The grid limits the error.
    while fine.steps - coarse.steps > max(1, 0.03 * coarse.steps):
        middle = _trial(method, wave, points, _between(coarse, fine, target))
        coarse, fine = (coarse, middle) if middle.error <= target else (middle, fine)
    return fine, True


def _between(coarse: Trial, fine: Trial, target: float) -> int:
    """Where a power law through the two meets the target, but a little way from either."""
    share = 0.5
    if coarse.error < 0.5:
        share = math.log(coarse.error / target) / math.log(coarse.error / fine.error)
    guess = math.ceil(coarse.steps * (fine.steps / coarse.steps) ** share)
    margin = max(1, int(0.015 * coarse.steps))
    return min(max(guess, coarse.steps + margin), fine.steps - margin)


@functools.cache
def _trial(method: Contender, wave: Wave, points: int, steps: int) -> Trial:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Coarse grids and unstable steps are part of the search.
        solution, seconds = method.solve(wave, points, steps)
        return Trial(seconds, wave.error(solution), points, steps)


def retimed(method: Contender, wave: Wave, trial: Trial) -> Trial:
    def again() -> float:
        return _trial.__wrapped__(method, wave, trial.points, trial.steps).seconds

    return trial._replace(seconds=min(trial.seconds, least(again, budget=0.2)))
