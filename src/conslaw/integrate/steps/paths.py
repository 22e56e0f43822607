"""Probes and monitors inside a step, where a peak or the passing of a limit may lie.

A step with several stages is a polynomial in t. The observer looks at it at the Lobatto points, and
its numbers are interpolated between them. That is of lower order than the step's end, so the time
of a stop is found by stepping to it.
"""

import functools
from collections.abc import Callable

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import Ending
from conslaw.codegen.ir.quadrature import lobatto_points
from conslaw.integrate.memory.workspace import BATCH, Workspace
from conslaw.integrate.steps.clock import Clock, Steps
from conslaw.problem.experiment import Experiment

#: The fractions of a step at which a path is interpolated.
_FRACTIONS = np.linspace(0, 1, 257)
#: How often the step in which a monitor passes its limit is halved, to find the time.
_BISECTIONS = 30
#: How often the search for a monitor's extreme within a step narrows, by a third each time.
_NARROWINGS = 16


def interpolated(paths: Array) -> Array:
    """Paths with the Lobatto points along their last axis, at the `_FRACTIONS` instead."""
    weights = _lagrange_weights(paths.shape[-1])
    # Summed by hand, so that the rounding does not depend on how many paths there are.
    return np.asarray(sum(paths[..., k, None] * row for k, row in enumerate(weights)))


def overshoot(paths: Array) -> Array:
    """A bound on how far each path goes beyond its values at the Lobatto points."""
    return np.asarray(np.ptp(paths, axis=-1) * (0.6 if paths.shape[-1] > 2 else 0.0))


class StopSearch:
    """Takes steps with a `clock`, and ends the last one where a monitor passes its limit."""

    def __init__(self, experiment: Experiment, space: Workspace, clock: Clock) -> None:
        self._space, self._clock, monitors = space, clock, experiment.monitors
        #: How many steps may be taken at once. Those after a step in doubt are taken in vain.
        self._most = BATCH
        self._below, self._above = np.transpose([[monitor.limits for monitor in monitors]])

    def take(self, most: int, until: float | None) -> Steps:
        """As `Clock.take`."""
        space, clock = self._space, self._clock
        first, began, saved = clock.step, clock.time, clock.snapshot() | space.snapshot(clock.step)

        def go_back() -> None:
            clock.restore(saved)
            space.restore(saved, first, clock.dt)

        def excess_at(time: float) -> float:
            go_back()
            if time == began or clock.take_to(time).ending == Ending.FAILED:
                return -np.inf
            return float(self._excess(space.observation.paths(1)[0, -len(self._above) :])[-1])

        steps = clock.take(min(most, self._most), until)
        passage = self._first_passage(space.observation.paths(clock.step - first))
        self._most = 1 if passage else min(2 * self._most, BATCH)
        if passage is None:
            return steps
        step, fraction = passage
        if step == 0 and clock.schedule.steps_may_vary:
            share = _share_before_limit(lambda share: excess_at(began + share * steps.dt), fraction)
            if share < 1:
                go_back()
                return clock.take_to(began + share * steps.dt)
        go_back()
        return clock.take(max(step, 1), until)  # The next call begins with the step in doubt.

    def _excess(self, values: Array) -> Array:
        """The most by which a monitor is beyond its limit. They run along the last axis but one."""
        with np.errstate(invalid="ignore"):
            each = np.maximum(values - self._above, self._below - values)
        return np.asarray(np.fmax.reduce(each, axis=-2))

    def _first_passage(self, paths: Array) -> tuple[int, float] | None:
        """The first step in which a monitor may pass a limit, and the likeliest fraction of it."""
        paths = paths[:, -len(self._above) :]
        reach = overshoot(paths)[..., None]
        highest = np.fmax(self._excess(paths + reach), self._excess(paths - reach))
        for step in np.flatnonzero((highest > 0).any(axis=-1)):
            path, doubt = interpolated(paths[step]), _interpolation_error(paths[step])
            excess = np.fmax(self._excess(path + doubt), self._excess(path - doubt))
            is_top = np.r_[False, (np.diff(excess) > 0) & ~(np.diff(excess, append=0)[1:] > 0)]
            is_top &= excess > 0
            is_top[-1] = self._excess(paths[step])[-1] > 0
            if is_top.any():
                return int(step), float(_FRACTIONS[is_top.argmax()])
        return None


def _share_before_limit(excess: Callable[[float], float], guess: float) -> float:
    """The share of a step at which the `excess` over a limit turns positive; 1 if it never does."""
    low, high, beyond = max(guess - 0.25, 0.0), min(guess + 0.25, 1.0), guess
    trials = {guess: excess(guess) if guess < 1 else np.inf}
    for _ in range(_NARROWINGS):
        if trials[beyond] > 0:
            break
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        trials = {share: excess(share) for share in (left, right)}
        low, high, beyond = (
            (low, right, left) if trials[left] > trials[right] else (left, high, right)
        )
    if not trials[beyond] > 0 and not excess(beyond := 1.0) > 0:
        return 1.0
    within = 0.0
    for _ in range(_BISECTIONS):
        middle = (within + beyond) / 2
        within, beyond = (within, middle) if excess(middle) > 0 else (middle, beyond)
    return beyond


def _interpolation_error(paths: Array) -> Array:
    """A rough bound, from the last Legendre coefficients. It is large at a monitor's kink."""
    degree = paths.shape[-1] - 1
    if degree < 2:
        return np.zeros((len(paths), 1))
    fit = np.linalg.inv(np.polynomial.legendre.legvander(2 * lobatto_points(degree) - 1, degree))
    return np.asarray(3 * np.abs(paths @ fit[max(degree - 1, 2) :].T).sum(axis=-1, keepdims=True))


@functools.cache
def _lagrange_weights(count: int) -> Array:
    """[point, fraction], exact at the two ends."""
    points = lobatto_points(count - 1) if count > 1 else np.ones(1)
    others = [np.delete(points, k) for k in range(count)]
    pairs = zip(points, others, strict=True)
    return np.array(
        [((_FRACTIONS[:, None] - rest) / (own - rest)).prod(axis=1) for own, rest in pairs]
    )
