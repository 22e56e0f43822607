"""The paper's errors: how far a solution is from the exact one, or from a reference."""

import warnings

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning
from conslaw.integrate.reference import Reference
from conslaw.io.results.content import Profile
from conslaw.problem.experiment import Experiment, Grid

#: Two nodes are the same if they are this many grid spacings apart, or less.
_SAME_NODE = 1e-6
#: A profile that varies by less than this part of its height has no peak.
_FLAT = 1e-9
#: A wave is at the seam if it has more than this part of its height there.
_AT_SEAM = 1e-2


class Yardstick:
    """What an experiment's frames are measured against, if anything."""

    def __init__(self, experiment: Experiment, reference: Reference | None) -> None:
        self._experiment = experiment
        self._reference = reference
        self._x = experiment.grid.x

    def truth(self, step: int) -> Profile | None:
        time, exact = step * self._experiment.dt, self._experiment.exact
        if self._reference:
            return self._reference.at(time)
        return Profile("exact", self._x, exact(time)) if exact else None

    def solution_error(self, fields: Array, truth: Profile | None) -> float | None:
        """‖fields - truth‖ / ‖truth‖ over all fields and our nodes; None if the truth is 0."""
        if truth is None:
            return None
        # A reference has a node at each of ours, starting with the first.
        refinement = round(self._experiment.grid.dx / (truth.x[1] - truth.x[0]))
        return relative_error(fields, truth.values[:, ::refinement])

    def phase_error(self, fields: Array, truth: Profile | None) -> float | None:
        """The node of the truth's largest modulus less that of ours, the shorter way round."""
        if truth is None:
            return None
        true_peak, peak = _peak(truth.values), _peak(fields)
        if true_peak is None or peak is None:
            return None
        grid = self._experiment.grid
        shift = float(truth.x[true_peak] - self._x[peak])
        if not grid.boundaries:
            shift -= grid.points * grid.dx * round(shift / (grid.points * grid.dx))
        # A difference of nodes: its last digits are only the round-off of their positions.
        return float(f"{shift:.10g}") if abs(shift) > _SAME_NODE * grid.dx else 0.0


def check_period(grid: Grid, reference: Reference) -> None:
    """With `endpoint: true` a finer ring is a shorter one, on which a wave comes round sooner.

    Data that lie on the seam from the start are the user's choice, as the paper's breather is.
    """
    shortfall = grid.points * grid.dx - reference.x.size * (reference.x[1] - reference.x[0])
    if grid.boundaries or shortfall < grid.dx / 4:
        return
    at_seam = {
        step: np.abs(values[:, [0, -1]]).max() > _AT_SEAM * np.abs(values).max()
        for step, values in reference.frames.items()
    }
    if not at_seam[0] and any(at_seam.values()):
        warnings.warn(
            f"a wave reaches the periodic seam, and the reference's ring is {shortfall:.4g} "
            "shorter than this run's, which will count as error. Remove grid.endpoint.",
            ConslawWarning,
            stacklevel=2,
        )


def relative_error(values: Array, truth: Array) -> float | None:
    # Scaled first, so that the squares of very small or very large data stay in range.
    scale = np.abs(truth).max()
    if not 0 < scale < np.inf:
        return None
    with np.errstate(over="ignore"):
        squares = np.square((values - truth) / scale).sum() / np.square(truth / scale).sum()
    return float(np.sqrt(squares)) if np.isfinite(squares) else None


def _peak(values: Array) -> int | None:
    modulus = np.hypot.reduce(np.abs(values), axis=0)
    return int(modulus.argmax()) if np.ptp(modulus) > _FLAT * modulus.max() else None
