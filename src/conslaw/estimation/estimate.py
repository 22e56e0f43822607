"""The error of a run at each frame, from its difference to a companion."""

import math
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawError, withheld_warnings
from conslaw.estimation.companion import COARSER, FINER, LITTLE_FINER, Companion, finer, plan, work
from conslaw.grid.calculus import resampled
from conslaw.integrate.integrator import Integrator, Progress
from conslaw.integrate.monitors.monitor import Rows
from conslaw.integrate.monitors.solution_error import written
from conslaw.integrate.resolution import has_roughened
from conslaw.integrate.simulation import Simulation

R = TypeVar("R", bound=Iterable[Rows])

#: An error above this share of the wave is warned of.
TOO_LARGE = 0.01
#: Two runs that differ by this share of the wave have parted, and can differ little more.
PARTED = 0.3
INTERRUPTED = "it was interrupted"
#: A finer companion is taken if its `work` is below this, which is about a fifth of a second.
_CHEAP_WORK = 2e8
#: A wave that has left or decayed is taken to have this share of its largest size still.
_REMAINS = 0.05
#: A solution that varies by less than this share of its size holds no wave, but round-off.
_FLAT = 1e-8
#: A coarser companion is in doubt if it differs by this share of the wave, although the estimate
#: is less than `_SURE_FACTOR` of that: were the true order 2, the run would be warned of.
_DOUBTFUL, _SURE_FACTOR = 2.5 * TOO_LARGE, 0.5
#: An error is growing exponentially if it gains this much in each of the last two thirds of the
#: time until then, and `_BOTH_THIRDS` in both. One that goes as t² gains 4 and 2.25.
_EACH_THIRD, _BOTH_THIRDS = 4, 60
#: A final solution is judged by its own size unless that is below this share of its largest.
_DECAYED = 1e-3


@dataclass(frozen=True, eq=False)
class Estimate:
    """Root mean squares over the nodes and the written fields, with a value for each frame."""

    times: Array
    #: NaN from where the companion could not go on.
    error: Array
    solution: Array
    #: The solution less its constant background, but at least `_REMAINS` of the largest.
    wave: Array
    #: Whether short waves had grown in the run by the time that its error was large.
    is_rough: bool = False
    #: Why the companion stopped short, if it did.
    failure: str | None = None

    @property
    def relative(self) -> Array:
        """The error as `solution_error` measures it."""
        return self.error / np.where(self.solution > 0, self.solution, np.nan)

    @property
    def share(self) -> Array:
        """The error as a share of the wave."""
        return self.error / self.wave

    @property
    def largest_share(self) -> float:
        return float(np.nanmax(self.share))

    @property
    def onset(self) -> float:
        """The time from which the error is too large."""
        share = np.nan_to_num(self.share)
        after = int(np.argmax(share > TOO_LARGE))
        crossing = slice(after - 1, after + 1)
        return float(np.interp(TOO_LARGE, share[crossing], self.times[crossing]))

    @property
    def tenfold_time(self) -> float | None:
        """The time in which the error grows tenfold, if it grows exponentially in a smooth run."""
        share = np.maximum.accumulate(np.nan_to_num(self.share))
        last = int(np.argmax(share >= min(PARTED, share[-1])))
        times = np.linspace(self.times[0], self.times[last], 4)[1:]
        first, second, third = np.interp(times, self.times, share)
        # A wave that arrives somewhere with an exponential tail gives such growth too, for a while.
        if self.is_rough or third < PARTED / 3 or not 0 < _BOTH_THIRDS * first <= third:
            return None
        if min(second / first, third / second) < _EACH_THIRD:
            return None
        return float((times[2] - times[0]) / math.log10(third / first))

    def needed_gain(self, aim: float) -> float:
        """The factor by which the error must fall. The distance of parted runs is no guide."""
        share = self.largest_share
        if share > PARTED:
            start, end = self.times[[0, -1]]
            share = np.clip(TOO_LARGE * ((end - start) / (self.onset - start)) ** 2, share, 10)
        return float(share / aim)


class Estimator:
    """Compares a complete run with companions. Its rows are read several times."""

    def __init__(
        self,
        run: Simulation,
        rows: Iterable[Rows],
        stop: threading.Event | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._run, self._rows, self._stop, self._progress = run, rows, stop, progress
        self._pde = run.experiment.pde
        background = mean_of(written(self._pde, run.experiment.initial))
        #: With a tolerance, the time of every step, unless the run kept only some of them.
        self._steps: Array | None = None
        if run.experiment.time_tolerance:
            steps = np.concatenate([piece["step_time"] for piece in rows if "step_time" in piece])
            self._steps = steps if len(steps) == run.integrator.step + 1 else None
        sizes = []
        for time, fields in self._frames():
            values = written(self._pde, fields)
            size = _rms(values)
            sizes.append((time, size, np.clip(_rms(values - background), _FLAT * size, size)))
        self._times, self._solution, wave = np.transpose(sizes)
        self._wave = np.maximum(wave, max(_REMAINS * wave.max(), 1e-300))

    def estimate(self) -> Estimate:
        """By a finer companion if that is cheap. Else by a coarser, unless that leaves doubt."""
        run = self._run
        if FINER * work(run) <= _CHEAP_WORK:
            return self.compare(finer(run, FINER))
        if coarser := plan(run, COARSER):
            doubt = _DOUBTFUL * coarser.factor if coarser.factor < _SURE_FACTOR else math.inf
            estimate = self.compare(coarser, most=doubt)
            if estimate.failure in (None, INTERRUPTED):
                return estimate
        return self.compare(finer(run, LITTLE_FINER))

    def compare(self, companion: Companion, most: float = math.inf) -> Estimate:
        """By this companion, which is given up if the error passes `most` of the wave."""
        times, errors = self._times, np.full(len(self._times), np.nan)
        errors[0], failure, is_rough, has_looked = 0.0, None, False, False
        try:
            with withheld_warnings():
                for frame, fields, difference, factor in self._differences(companion):
                    errors[frame] = factor * difference
                    share = errors[frame] / self._wave[frame]
                    if share > most:
                        raise _GivenUp("it differs too much to tell")
                    if share > TOO_LARGE and not has_looked:
                        is_rough = has_roughened(self._run.experiment, fields)
                        has_looked = is_rough or share > PARTED
        except KeyboardInterrupt:
            failure = INTERRUPTED
        except (ConslawError, _GivenUp) as error:
            failure = str(error)
        except Exception as error:  # Such as a lack of memory. Nothing here may cost the run.
            failure = repr(error)
        compared = np.isfinite(errors)
        errors = np.interp(times, times[compared], errors[compared], right=np.nan)
        return Estimate(times, errors, self._solution, self._wave, is_rough, failure)

    def _differences(self, companion: Companion) -> Iterator[tuple[int, Array, float, float]]:
        """For each frame that the companion steps on: its number, fields, distance and factor."""
        main, other = self._run.experiment, companion.experiment(self._run)
        integrator = Integrator(other)
        interval = companion.interval if other.time_tolerance else other.dt
        for frame, (time, fields) in enumerate(self._frames()):
            count = (time - main.start) / interval
            is_shared = math.isclose(count, round(count), abs_tol=1e-6, rel_tol=1e-12)
            if frame == 0 or not (is_shared or time == other.end):
                continue
            self._advance(integrator, time)
            ours, theirs = fields, integrator.fields()
            if companion.is_finer:
                theirs = resampled(theirs, other.grid, main.grid.shape[::-1])
            else:
                ours = resampled(ours, main.grid, other.grid.shape[::-1])
            if other.time_tolerance and self._steps is not None:
                ratio = integrator.step / np.searchsorted(self._steps, time - 1e-6 * interval)
                companion = companion.having_taken(ratio, integrator.method.order)
            yield frame, fields, _rms(written(self._pde, ours - theirs)), companion.factor

    def _advance(self, integrator: Integrator, time: float) -> None:
        for _ in integrator.pieces(self._stop, frames=False, until=time):
            if self._progress:
                self._progress(integrator.fraction_done, "estimating the error")
        if self._stop and self._stop.is_set():
            raise _GivenUp(INTERRUPTED)
        if integrator.failure:
            raise _GivenUp(f"it failed after t = {integrator.time:.6g}")

    def _frames(self) -> Iterator[tuple[float, Array]]:
        """The run's frames, with the one that it will save for having stopped there."""
        names, integrator, time = self._pde.fields, self._run.integrator, math.nan
        for rows in _by_frame(self._rows, ("t", *names)):
            time = float(rows[0])
            yield time, np.array(rows[1:])
        if time != integrator.time:
            yield integrator.time, integrator.fields()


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


def mean_of(fields: Array) -> Array:
    """That of each field over the grid, shaped to be subtracted from them."""
    return np.asarray(fields.mean(axis=tuple(range(1, fields.ndim)), keepdims=True))


class _GivenUp(Exception):
    """Says why a companion has stopped."""


def _by_frame(rows: Iterable[Rows], names: tuple[str, ...]) -> Iterator[list[Array]]:
    """One row of each of these datasets at a time, however their rows are split into pieces."""
    waiting: dict[str, list[Array]] = {name: [] for name in names}
    for piece in rows:
        for name in names:
            waiting[name].extend(piece.get(name, ()))
        count = min(map(len, waiting.values()))
        yield from ([waiting[name][k] for name in names] for k in range(count))
        waiting = {name: held[count:] for name, held in waiting.items()}


def _rms(values: Array) -> float:
    """Scaled first, so that the squares of very small or very large data stay in range."""
    scale = float(np.abs(values).max())
    scaled = values / scale if scale else values
    return scale * math.sqrt(np.vdot(scaled, scaled) / values.size)
