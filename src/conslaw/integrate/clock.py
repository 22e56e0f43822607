"""The times of a run's steps and frames."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import Ending
from conslaw.integrate.workspace import Workspace
from conslaw.problem.experiment import Experiment

#: Two times that differ by less than this share of a step are the same.
SAME_TIME = 1e-6


class Steps(NamedTuple):
    """Some steps of one length that have been taken."""

    #: The times between their substeps, from the first start to the last end.
    edges: Array
    dt: float
    ending: Ending


class Clock:
    """Steps of one length. Step n ends at start + n·dt, with no rounding carried over.

    Parameters
    ----------
    experiment : Experiment
        Gives the start, the steps and the frames.
    fractions : array
        The lengths of the substeps, as fractions of a step.

    Examples
    --------
    >>> from conslaw.io.config.resolve import resolve
    >>> config = {"pde": "bbm", "scheme": "EC10", "initial": {"name": "solitary_wave", "c": 2}}
    >>> config["grid"] = {"x": [-30, 30], "points": 121}
    >>> experiment = resolve(config | {"time": {"end": 1, "steps": 4}})
    >>> Clock(experiment, np.array([0.5, 0.5])).edges(1)
    array([0.   , 0.125, 0.25 , 0.375])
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
        return self.edges_from(self._experiment.start, self.step, steps, self.dt)

    def edges_from(self, origin: float, first: int, steps: int, dt: float) -> Array:
        """As `edges`, for steps of length `dt` that begin `first` of them after `origin`."""
        counts = np.arange(first, first + steps + 2)[:, None] + self._offsets
        return origin + counts.ravel()[: steps * len(self._offsets) + 2] * dt

    def take(self, space: Workspace, most: int, until: float | None) -> Steps:
        """Take up to `most` steps of one length in `space`, and none after reaching `until`."""
        return self._take_steps(space, min(most, self.steps_until(until)))

    def take_given(self, space: Workspace, increment: Array) -> Steps:
        """Take one step in `space` with this `increment`, without solving for it."""
        return self._take_steps(space, 1, increment)

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs."""
        return {"step": np.array([float(self.step)])}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Go on from a `snapshot`."""
        self.step = int(snapshot["step"][0])

    def _take_steps(self, space: Workspace, steps: int, increment: Array | None = None) -> Steps:
        edges = self.edges(steps)
        done = space.advance(self.step, edges, increment)
        self.step += done
        if 0 < done < steps:
            space.local[:] = np.nan  # It is taken only on the last step that was asked for.
        return Steps(edges[: done * len(self._offsets) + 1], self.dt, space.ending)
