"""Running, estimating and refining, until `accuracy` is met or seen to be out of reach."""

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np

from conslaw.errors import InputError
from conslaw.estimation.companion import (
    LITTLE_FINER,
    MUCH_FINER,
    Resolution,
    finer,
    orders_of,
    refined,
    resolution_of,
    work,
)
from conslaw.estimation.estimate import Attempt, Estimate, R
from conslaw.estimation.first_guess import first_guess, is_smooth
from conslaw.integrate.simulation import Simulation
from conslaw.io.config.resolve import regridded
from conslaw.io.config.sections.accuracy import stored_points, with_digest
from conslaw.problem.experiment import Experiment
from conslaw.problem.times import whole_ratio

#: An estimate of up to this multiple of the accuracy meets it, and a refinement aims at the second.
_MET, _AIM = 1.3, 0.5
#: In units of `work`: what may be spent on a run that shows no convergence, and on any run.
_PROMPT_WORK, _MOST_WORK = 1.5e9, 2e11
#: The most by which one refinement divides dx or dt.
_LARGEST_RATIO = 3.0
#: A run whose error falls more slowly than this power of dx is not converging.
_SLOWEST_ORDER = 1.4
#: A refined run that fails again has got further if it lasts this many times as long.
_FURTHER = 1.15
_MOST_ATTEMPTS = 8
_NOT_CONVERGING = (
    "the error hardly falls as the run is refined. That comes of a shock or a kink, of data that "
    "do not fit the ends of the domain, or of round-off"
)


class Refinement(Generic[R]):
    """Chooses what a config leaves open. `survey` is that config, read with provisional values.

    `attempt` runs an experiment, and estimates its error by a companion of the given cost.
    """

    def __init__(
        self,
        survey: Experiment,
        attempt: Callable[[Experiment, float], Attempt[R]],
        stop: threading.Event | None,
    ) -> None:
        assert survey.accuracy and survey.left_open
        self._survey, self._attempt, self._stop = survey, attempt, stop
        self._accuracy, self._open = survey.accuracy, survey.left_open

    def best(self, earlier: Mapping[str, Any] | None) -> tuple[Attempt[R], str]:
        """The attempt to keep, and what stands in the way if it falls short."""
        if earlier:
            time = {f"time.{key}": earlier["time"].get(key) for key in ("dt", "tolerance")}
            start, end = self._survey.start, self._survey.end
            if (dt := time["time.dt"]) and not whole_ratio(end - start, dt):
                reached = start + dt * math.ceil((end - start) / dt)
                raise InputError(
                    f"the run goes on with the step that was chosen for it, {dt:.6g}. Choose an "
                    f"end that it reaches, such as {reached:.15g}, or start again.",
                    key="time.end",
                )
            candidate = self._candidate(stored_points(self._survey, earlier), time)
        else:
            candidate = self._at(first_guess(self._survey, self._stop))
        # Data that are not smooth, like a guess that misses, cast doubt on the nominal order.
        first_cost = LITTLE_FINER if is_smooth(self._survey) else MUCH_FINER
        latest = self._attempt(candidate, first_cost)
        outcomes = [_Outcome.of(latest)]
        try:
            while not self._is_settled(latest):
                if len(outcomes) == _MOST_ATTEMPTS:
                    raise _OutOfReach(_NOT_CONVERGING)
                candidate = self._at(self._next(latest, outcomes[-2] if outcomes[1:] else None))
                latest = self._attempt(candidate, MUCH_FINER)
                outcomes.append(_Outcome.of(latest))
        except _OutOfReach as error:
            obstacle = str(error)
        except InputError as error:
            obstacle = f"a finer run is refused ({error.problem.rstrip('.')})"
        else:
            return latest, ""
        best = max(reversed(outcomes), key=lambda one: (one.reached, -one.error))
        if best.experiment is not candidate:
            cost = first_cost if best is outcomes[0] else MUCH_FINER
            latest = self._attempt(best.experiment, cost)
        return latest, obstacle

    def _is_settled(self, attempt: Attempt[R]) -> bool:
        has_no_steps = attempt.run.status == "complete" and not attempt.estimate
        return attempt.is_interrupted or has_no_steps or attempt.error <= _MET * self._accuracy

    def _at(self, resolution: Resolution) -> Experiment:
        time = resolution.time_settings() if self._open.steps else {}
        return self._candidate(resolution.points, time)

    def _candidate(self, points: tuple[int, ...], time: Mapping[str, Any]) -> Experiment:
        experiment = regridded(self._survey, points, time)
        chosen = self._open.as_chosen(resolution_of(experiment).settings(), experiment.time_order)
        return with_digest(replace(experiment, chosen=chosen), self._survey)

    def _next(self, latest: Attempt[R], before: "_Outcome | None") -> Resolution:
        run = latest.run
        if latest.estimate is None or latest.estimate.failure:
            ratios = self._after_failure(latest, before)
        else:
            ratios = self._ratios(latest, before)
        in_space, in_time = (
            min(ratio, _LARGEST_RATIO) if is_open else 1.0
            for ratio, is_open in zip(ratios, (self._open.spacing, self._open.steps), strict=True)
        )
        return refined(run, in_space, in_time)

    def _after_failure(self, latest: Attempt[R], before: "_Outcome | None") -> tuple[float, float]:
        """A run that fails for being coarse gets further when it is refined; a blow-up does not."""
        run, start = latest.run, self._survey.start
        reached = _Outcome.of(latest).reached
        earlier = before.reached if before and before.error == math.inf else start
        is_stuck = reached - start < _FURTHER * (earlier - start)
        if is_stuck or (before and self._work_after(run, 2, 2) > _PROMPT_WORK):
            raise _OutOfReach(
                f"finer runs fail, the last after t = {reached:.3g}, so the solution seems to "
                "break or blow up by then. End the run sooner"
            )
        return 2.0, 2.0

    def _ratios(self, latest: Attempt[R], before: "_Outcome | None") -> tuple[float, float]:
        """The ratios in space and in time that should meet the accuracy."""
        run, estimate, orders = latest.run, latest.estimate, orders_of(latest.run)
        assert estimate and latest.estimator
        aim = _AIM * self._accuracy
        gain = max(latest.error / aim, estimate.needed_gain(aim))
        gains = [gain, gain]
        if before or gain > 100 or not (self._open.spacing and self._open.steps):
            gains = self._separate_gains(latest, gain)
        # What the last refinement gained, where the error now is largest, gives the true order.
        leading = int(gains[1] > gains[0])
        powers = [float(order) for order in orders]
        if before and before.error < math.inf:
            ratio = _Outcome.of(latest).counts[leading] / before.counts[leading]
            if ratio > 1.15:
                observed = math.log(before.error / latest.error) / math.log(ratio)
                powers[leading] = min(max(observed, 0.1), powers[leading])
        ratios = [max(g, 1) ** (1 / power) for g, power in zip(gains, powers, strict=True)]
        ratios[leading] = max(ratios[leading], 1.2)
        if powers[leading] < _SLOWEST_ORDER:
            if self._work_after(run, 2, 2) > _PROMPT_WORK or latest.error < 1e-11:
                raise _OutOfReach(_why_slow(estimate))
            return (2.0 if gains[0] > 1 else 1.0), (2.0 if gains[1] > 1 else 1.0)
        if before and self._work_after(run, *ratios) > _MOST_WORK:
            raise _OutOfReach("it would take too many nodes and steps. Ask for less")
        return ratios[0], ratios[1]

    def _separate_gains(self, latest: Attempt[R], gain: float) -> list[float]:
        """By how much the errors in space and in time must fall, from a run on the same grid."""
        assert latest.estimator
        companion = finer(latest.run, LITTLE_FINER, in_space=False)
        in_time = replace(latest, estimate=latest.estimator.compare(companion)).error
        part = min(in_time / latest.error, 1)
        # Where the steps make most of the error, that of the grid is hidden, and may be as large.
        gains = [2 * gain * max(1 - part, 0.05), 2 * gain * part]
        if not self._open.spacing and latest.error - in_time > max(2 * self._accuracy, in_time):
            raise _OutOfReach("this config's grid is too coarse for it. Leave out its spacing")
        if not self._open.steps and in_time > max(2 * self._accuracy, latest.error / 2):
            raise _OutOfReach("this config's steps are too long for it. Leave them out")
        return [g * is_open for g, is_open in zip(gains, self._open[:2], strict=True)]

    def _work_after(self, run: Simulation, in_space: float, in_time: float) -> float:
        return float(work(run) * in_space**self._survey.grid.dimensions * in_time)


def _why_slow(estimate: Estimate) -> str:
    if tenfold := estimate.tenfold_time:
        return (
            "two runs part exponentially, so the solution is sensitive, and a tenfold gain in "
            f"accuracy buys only about {tenfold:.2g} of time"
        )
    return _NOT_CONVERGING


class _OutOfReach(Exception):
    """Says why no finer run will be tried."""


@dataclass(frozen=True)
class _Outcome:
    """What is remembered of an attempt, whose arrays are too large to keep."""

    experiment: Experiment
    error: float
    #: How far both it and its companion got. A run that a monitor stopped has got to the end.
    reached: float
    #: The nodes along an axis, and the steps.
    counts: tuple[float, float]

    @staticmethod
    def of(attempt: Attempt[Any]) -> "_Outcome":
        experiment, integrator = attempt.run.experiment, attempt.run.integrator
        reached = experiment.end if attempt.run.status == "complete" else integrator.time
        if (estimate := attempt.estimate) and estimate.failure:
            reached = float(estimate.times[np.isfinite(estimate.error)][-1])
        counts = experiment.grid.points ** (1 / experiment.grid.dimensions), integrator.step
        return _Outcome(experiment, attempt.error, reached, counts)
