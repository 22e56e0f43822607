"""Probes and monitors inside a step, where a peak or the passing of a limit may lie.

A step with several stages is a polynomial in t. The observer looks at it at the Lobatto points, and
its numbers are interpolated between them. That is of lower order than the step's end, so the time
of a stop is found by stepping to it.
"""

import functools
from collections.abc import Sequence

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.ir.quadrature import lobatto_points
from conslaw.problem.experiment import MonitorFormula

#: The fractions of a step at which a path is interpolated.
FRACTIONS = np.linspace(0, 1, 257)


def interpolated(paths: Array) -> Array:
    """Paths with the Lobatto points along their last axis, at the `FRACTIONS` instead."""
    weights = _lagrange_weights(paths.shape[-1])
    # Summed by hand, so that the rounding does not depend on how many paths there are.
    return np.asarray(sum(paths[..., k, None] * row for k, row in enumerate(weights)))


def overshoot(paths: Array) -> Array:
    """A bound on how far each path goes beyond its values at the Lobatto points."""
    return np.asarray(np.ptp(paths, axis=-1) * (0.6 if paths.shape[-1] > 2 else 0.0))


def first_passage(paths: Array, monitors: Sequence[MonitorFormula]) -> tuple[int, float] | None:
    """The first step in which a monitor seems to pass a limit, and a fraction of it where it has.

    Parameters
    ----------
    paths : array of shape (steps, monitors, points)
        The monitors' values.
    monitors : sequence of MonitorFormula
        Their limits.

    Examples
    --------
    >>> peak = MonitorFormula("peak", "", None, stop_above=1.1)
    >>> first_passage(np.array([[[0.0, 0.0, 0.0]], [[0.0, 1.0, 1.0]]]), [peak])
    (1, 0.75)
    """
    above = np.array([[np.inf if m.stop_above is None else m.stop_above] for m in monitors])
    below = np.array([[-np.inf if m.stop_below is None else m.stop_below] for m in monitors])

    def excess(values: Array) -> Array:
        return np.asarray(np.nan_to_num(np.fmax(values - above, below - values), nan=-np.inf))

    reach = excess(paths).max(axis=-1) + np.nan_to_num(overshoot(paths))
    for step in np.flatnonzero((reach > 0).any(axis=1)):
        worst = excess(interpolated(paths[step])).max(axis=0)[1:]
        if (worst > 0).any():
            # The height of the first excursion is the surest place to be beyond the limit.
            is_past_it = (worst > 0) & (np.diff(worst, append=-np.inf) < 0)
            return int(step), float(FRACTIONS[1 + is_past_it.argmax()])
    return None


@functools.cache
def _lagrange_weights(count: int) -> Array:
    """[point, fraction], exact at the two ends."""
    points = lobatto_points(count - 1) if count > 1 else np.ones(1)
    others = [np.delete(points, k) for k in range(count)]
    pairs = zip(points, others, strict=True)
    return np.array(
        [((FRACTIONS[:, None] - rest) / (own - rest)).prod(axis=1) for own, rest in pairs]
    )
