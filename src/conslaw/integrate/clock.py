"""The times of a run's steps and frames."""

import math
from collections.abc import Mapping

import numpy as np

from conslaw.arrays import Array
from conslaw.problem.experiment import Experiment

#: Two times that differ by less than this share of a step are the same.
SAME_TIME = 1e-6


class Clock:
    """Steps of one length. Step n ends at start + n·dt, with no rounding carried over.

    Parameters
    ----------
    experiment : Experiment
        Gives the start, the steps and the frames.
    fractions : array
        The lengths of the substeps, as fractions of a step.
    """

    def __init__(self, experiment: Experiment, fractions: Array) -> None:
        self._experiment = experiment
        self._offsets = np.cumsum(fractions) - fractions
        #: The number of steps taken.
        self.step = 0
        #: The length of the next step.
        self.dt = experiment.dt

    @property
    def time(self) -> float:
        """The end of the last step."""
        return self._experiment.start + self.step * self.dt

    @property
    def finished(self) -> bool:
        """Whether no step remains."""
        return self.step >= self._experiment.steps

    @property
    def fraction_done(self) -> float:
        """The share of the run's span of time that lies behind."""
        return self.step / self._experiment.steps

    @property
    def at_frame(self) -> bool:
        """Whether the time is start + k·frame_stride·dt."""
        return self.step % self._experiment.frame_stride == 0

    @property
    def next_frame_time(self) -> float:
        """The time of the first frame that lies ahead, or the end."""
        experiment, stride = self._experiment, self._experiment.frame_stride
        step = min((self.step // stride + 1) * stride, experiment.steps)
        return experiment.start + step * self.dt

    def steps_until(self, time: float | None) -> int:
        """How many steps of the present length may be taken towards `time`, or the end."""
        last = self._experiment.steps
        if time is not None and time < self._experiment.end:
            last = min(last, math.ceil((time - self._experiment.start) / self.dt - SAME_TIME))
        return max(last - self.step, 0)

    def edges(self, steps: int) -> Array:
        """The times between the substeps of the next `steps` steps, and of one substep more."""
        counts = np.arange(self.step, self.step + steps + 2)[:, None] + self._offsets
        return self._experiment.start + counts.ravel()[: steps * len(self._offsets) + 2] * self.dt

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs."""
        return {"step": np.array([float(self.step)])}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Go on from a `snapshot`."""
        self.step = int(snapshot["step"][0])
