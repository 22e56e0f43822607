"""Running an experiment with its estimate: once, or until it meets `accuracy`."""

import math
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from conslaw.errors import ConslawWarning, InputError
from conslaw.estimation import verdict
from conslaw.estimation.companion import (
    LITTLE_FINER,
    MUCH_FINER,
    Resolution,
    finer,
    orders_of,
    resolution_of,
    work,
)
from conslaw.estimation.estimate import INTERRUPTED, Estimate, Estimator
from conslaw.estimation.first_guess import first_guess, is_smooth
from conslaw.integrate.integrator import Progress
from conslaw.integrate.monitors.monitor import Rows
from conslaw.integrate.simulation import Simulation, repeat_warnings
from conslaw.io.config.resolve import regridded
from conslaw.io.config.sections.accuracy import stored_points, with_digest
from conslaw.problem.experiment import Experiment

R = TypeVar("R", bound=Iterable[Rows])

#: An estimate of up to this multiple of the accuracy meets it, and a refinement aims at the second.
_MET, _AIM = 1.3, 0.5
#: In units of `work`: what may be spent on a run that shows no convergence, and on any run.
_PROMPT_WORK, _MOST_WORK = 1.5e9, 2e11
#: The most by which one refinement divides dx or dt.
_LARGEST_RATIO = 3.0
#: A final solution is judged by its own size unless that is below this share of its largest.
_DECAYED = 1e-3
#: A run whose error falls more slowly than this power of dx is not converging.
_SLOWEST_ORDER = 1.4
#: A refined run that fails again has got further if it lasts this many times as long.
_FURTHER = 1.15
_MOST_ATTEMPTS = 8
_NOT_CONVERGING = (
    "the error hardly falls as the run is refined. That comes of a shock or a kink, of data that "
    "do not fit the ends of the domain, or of round-off"
)


@dataclass(frozen=True, eq=False)
class Attempt(Generic[R]):
    """A run, its rows, and its estimate if it has one."""

    run: Simulation
    rows: R
    estimator: Estimator | None = None
    estimate: Estimate | None = None

    @property
    def is_interrupted(self) -> bool:
        in_companion = self.estimate is not None and self.estimate.failure == INTERRUPTED
        return in_companion or self.run.status == "interrupted"

    @property
    def error(self) -> float:
        """What must meet the accuracy: the share of the wave at any time, and the final error."""
        estimate = self.estimate
        if estimate is None or estimate.failure:
            return math.inf
        final = max(estimate.solution[-1], _DECAYED * estimate.solution.max(), 1e-300)
        return max(estimate.largest_share, float(estimate.error[-1] / final))


def run_with_estimate(
    experiment: Experiment,
    integrate: Callable[[Experiment], tuple[Simulation, R]],
    *,
    earlier: Mapping[str, Any] | None = None,
    stop: threading.Event | None = None,
    progress: Progress | None = None,
) -> tuple[Simulation, R]:
    """The run that is to be kept, with its estimate and any warning of it, and its rows.

    Parameters
    ----------
    experiment
        It may leave its grid or its steps open.
    integrate
        Takes all the steps of an experiment. Each call may discard the rows of the one before.
    earlier
        The config of a run that the first call resumes, whose choice must therefore stand.
    stop, progress
        As for `Simulation`.
    """

    def attempt(candidate: Experiment, cost: float | None = None) -> Attempt[R]:
        run, rows = integrate(candidate)
        has_steps = run.status == "complete" and run.integrator.time > candidate.start
        if not (has_steps and candidate.is_estimated):
            return Attempt(run, rows)
        estimator = Estimator(run, rows, stop, progress)
        estimate = estimator.compare(finer(run, cost)) if cost else estimator.estimate()
        return Attempt(run, rows, estimator, estimate)

    obstacle = "this config's grid and steps are too coarse for it"
    if experiment.left_open:
        with warnings.catch_warnings(action="ignore", category=ConslawWarning):
            kept, obstacle = _Search(experiment, attempt, stop).best(earlier)
        repeat_warnings(kept.run.given_warnings, already_given=experiment.warnings)
    else:
        kept = attempt(experiment)
    if kept.estimate:
        kept.run.estimated_error = kept.estimate.relative
    if text := _warning(kept, obstacle):
        kept.run.warn(text)
    return kept.run, kept.rows


def _warning(kept: Attempt[R], obstacle: str) -> str | None:
    experiment, estimate = kept.run.experiment, kept.estimate
    is_judged = experiment.chosen or math.isfinite(kept.error)
    if not (experiment.accuracy and is_judged and obstacle) or kept.is_interrupted:
        return verdict.warning(kept.run, estimate) if estimate else None
    if kept.error <= 2 * experiment.accuracy:
        return None
    text = f"accuracy: {experiment.accuracy:g} is not reached: {obstacle}."
    if estimate is None or estimate.failure:
        return text
    text += f" The run that is kept errs by about {kept.error:.1g} of the wave"
    first_wrong = int(np.argmax(estimate.share > 2 * experiment.accuracy))
    if first_wrong > 1:
        text += f", and meets it until t = {estimate.times[first_wrong - 1]:.3g}"
    return f"{text}."


class _Search(Generic[R]):
    """Refines what a config leaves open, until the accuracy is met or seen to be out of reach."""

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
            candidate = self._candidate(stored_points(self._survey, earlier), time)
        else:
            candidate = self._at(first_guess(self._survey, self._stop))
        # Data that are not smooth, like a guess that misses, cast doubt on the nominal order.
        first_cost = LITTLE_FINER if is_smooth(self._survey) else MUCH_FINER
        latest = self._attempt(candidate, first_cost)
        seen = [_Seen.of(latest)]
        try:
            while not self._is_settled(latest):
                if len(seen) == _MOST_ATTEMPTS:
                    raise _OutOfReach(_NOT_CONVERGING)
                candidate = self._at(self._next(latest, seen[-2] if seen[1:] else None))
                latest = self._attempt(candidate, MUCH_FINER)
                seen.append(_Seen.of(latest))
        except _OutOfReach as error:
            obstacle = str(error)
        except InputError as error:
            obstacle = f"a finer run is refused ({error.problem.rstrip('.')})"
        else:
            return latest, ""
        best = max(reversed(seen), key=lambda one: (one.reached, -one.error))
        if best.experiment is not candidate:
            latest = self._attempt(best.experiment, first_cost if best is seen[0] else MUCH_FINER)
        return latest, obstacle

    def _is_settled(self, attempt: Attempt[R]) -> bool:
        has_no_steps = attempt.run.status == "complete" and not attempt.estimate
        return attempt.is_interrupted or has_no_steps or attempt.error <= _MET * self._accuracy

    def _at(self, resolution: Resolution) -> Experiment:
        settings = resolution.settings()
        del settings["grid.points"]
        return self._candidate(resolution.points, settings if self._open.steps else {})

    def _candidate(self, points: tuple[int, ...], time: Mapping[str, Any]) -> Experiment:
        experiment = regridded(self._survey, points, time)
        chosen = self._open.as_chosen(resolution_of(experiment).settings(), experiment.time_order)
        return with_digest(replace(experiment, chosen=chosen), self._survey)

    def _next(self, latest: Attempt[R], before: "_Seen | None") -> Resolution:
        run = latest.run
        if latest.estimate is None or latest.estimate.failure:
            ratios = self._after_failure(latest, before)
        else:
            ratios = self._refinement(latest, before)
        in_space, in_time = (
            min(ratio, _LARGEST_RATIO) if is_open else 1.0
            for ratio, is_open in zip(ratios, (self._open.spacing, self._open.steps), strict=True)
        )
        return verdict.refined(run, in_space, in_time)

    def _after_failure(self, latest: Attempt[R], before: "_Seen | None") -> tuple[float, float]:
        """A run that fails for being coarse gets further when it is refined; a blow-up does not."""
        run, start = latest.run, self._survey.start
        reached = _Seen.of(latest).reached
        earlier = before.reached if before and before.error == math.inf else start
        is_stuck = reached - start < _FURTHER * (earlier - start)
        if is_stuck or (before and self._work_after(run, 2, 2) > _PROMPT_WORK):
            raise _OutOfReach(
                f"finer runs fail, the last after t = {reached:.3g}, so the solution seems to "
                "break or blow up by then. End the run sooner"
            )
        return 2.0, 2.0

    def _refinement(self, latest: Attempt[R], before: "_Seen | None") -> tuple[float, float]:
        """The ratios in space and in time that should meet the accuracy."""
        run, estimate, orders = latest.run, latest.estimate, orders_of(latest.run)
        assert estimate and latest.estimator
        aim = _AIM * self._accuracy
        gain = max(latest.error / aim, verdict.needed_gain(estimate, aim))
        gains = [gain, gain]
        if before or gain > 100 or not (self._open.spacing and self._open.steps):
            gains = self._gains_apart(latest, gain)
        # What the last refinement gained, where the error now is largest, gives the true order.
        leading = int(gains[1] > gains[0])
        powers = [float(order) for order in orders]
        if before and before.error < math.inf:
            ratio = _Seen.of(latest).counts[leading] / before.counts[leading]
            if ratio > 1.15:
                observed = math.log(before.error / latest.error) / math.log(ratio)
                powers[leading] = min(max(observed, 0.1), powers[leading])
        ratios = [max(g, 1) ** (1 / power) for g, power in zip(gains, powers, strict=True)]
        ratios[leading] = max(ratios[leading], 1.2)
        if powers[leading] < _SLOWEST_ORDER:
            if self._work_after(run, 2, 2) > _PROMPT_WORK or latest.error < 1e-11:
                raise _OutOfReach(self._why_slow(estimate))
            return (2.0 if gains[0] > 1 else 1.0), (2.0 if gains[1] > 1 else 1.0)
        if before and self._work_after(run, *ratios) > _MOST_WORK:
            raise _OutOfReach("it would take too many nodes and steps. Ask for less")
        return ratios[0], ratios[1]

    def _gains_apart(self, latest: Attempt[R], gain: float) -> list[float]:
        """What space and time must each gain, told apart by a companion on the same grid."""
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

    def _why_slow(self, estimate: Estimate) -> str:
        if tenfold := verdict.tenfold_time(estimate):
            return (
                "two runs part exponentially, so the solution is sensitive, and a tenfold gain in "
                f"accuracy buys only about {tenfold:.2g} of time"
            )
        return _NOT_CONVERGING

    def _work_after(self, run: Simulation, in_space: float, in_time: float) -> float:
        return float(work(run) * in_space**self._survey.grid.dimensions * in_time)


class _OutOfReach(Exception):
    """Says why no finer run will be tried."""


@dataclass(frozen=True)
class _Seen:
    """What is remembered of an attempt."""

    experiment: Experiment
    error: float
    #: How far both it and its companion got. A run that a monitor stopped has got to the end.
    reached: float
    #: The nodes along an axis, and the steps.
    counts: tuple[float, float]

    @staticmethod
    def of(attempt: Attempt[Any]) -> "_Seen":
        experiment, integrator = attempt.run.experiment, attempt.run.integrator
        reached = experiment.end if attempt.run.status == "complete" else integrator.time
        if (estimate := attempt.estimate) and estimate.failure:
            reached = float(estimate.times[np.isfinite(estimate.error)][-1])
        counts = experiment.grid.points ** (1 / experiment.grid.dimensions), integrator.step
        return _Seen(experiment, attempt.error, reached, counts)
