"""Probes and monitors inside a step, where a peak or the passing of a limit may lie.

A step with several stages is a polynomial in t. The observer looks at it at the Lobatto points, and
its numbers are interpolated between them. That is of lower order than the step's end, so the time
of a stop is found by stepping to it.
"""

import functools

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import Ending
from conslaw.codegen.ir.quadrature import lobatto_points
from conslaw.integrate.clock import Clock, Steps
from conslaw.integrate.workspace import Workspace
from conslaw.problem.experiment import Experiment

#: The fractions of a step at which a path is interpolated.
_FRACTIONS = np.linspace(0, 1, 257)
#: How often the step in which a monitor passes its limit is halved, to find the time.
_BISECTIONS = 30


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
        self._above = np.array(
            [[np.inf if m.stop_above is None else m.stop_above] for m in monitors]
        )
        self._below = np.array(
            [[-np.inf if m.stop_below is None else m.stop_below] for m in monitors]
        )

    def take(self, most: int, until: float | None) -> Steps:
        """As `Clock.take`."""
        space, clock = self._space, self._clock
        first, began, saved = clock.step, clock.time, clock.snapshot() | space.snapshot(clock.step)

        def go_back() -> None:
            clock.restore(saved)
            space.restore(saved, first, clock.dt)

        def stops_at(time: float) -> bool:
            go_back()
            return clock.take_to(time).ending == Ending.STOPPED

        steps = clock.take(most, until)
        paths = space.observation.paths(clock.step - first)[:, -len(self._above) :]
        if (passage := self._first_passage(paths)) is None:
            return steps
        step, fraction = passage
        within, beyond, end = began, began + fraction * steps.dt, began + steps.dt
        if step == 0 and clock.schedule.steps_may_vary and (beyond == end or stops_at(beyond)):
            for _ in range(_BISECTIONS):
                if within < (middle := (within + beyond) / 2) < beyond:
                    within, beyond = (within, middle) if stops_at(middle) else (middle, beyond)
            if beyond < end:
                go_back()
                return clock.take_to(beyond)
        go_back()
        return clock.take(max(step, 1), until)  # The next call begins with the step in doubt.

    def _first_passage(self, paths: Array) -> tuple[int, float] | None:
        """The first step in which a monitor seems to pass a limit, and a fraction where it has."""

        def excess(values: Array) -> Array:
            return np.asarray(np.maximum(values - self._above, self._below - values))

        with np.errstate(invalid="ignore"):
            reach = np.fmax.reduce(excess(paths), axis=-1) + overshoot(paths)
            for step in np.flatnonzero((reach > 0).any(axis=1)):
                worst = np.fmax.reduce(excess(interpolated(paths[step])), axis=0)[1:]
                # The height of the first excursion is the surest place to be beyond the limit.
                is_top = (worst > 0) & ~(np.diff(worst, append=-np.inf) >= 0)
                if is_top.any():
                    return int(step), float(_FRACTIONS[1 + is_top.argmax()])
        return None


@functools.cache
def _lagrange_weights(count: int) -> Array:
    """[point, fraction], exact at the two ends."""
    points = lobatto_points(count - 1) if count > 1 else np.ones(1)
    others = [np.delete(points, k) for k in range(count)]
    pairs = zip(points, others, strict=True)
    return np.array(
        [((_FRACTIONS[:, None] - rest) / (own - rest)).prod(axis=1) for own, rest in pairs]
    )
