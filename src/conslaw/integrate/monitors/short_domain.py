"""Noticing a wave that reaches the ends of a grid which is periodic only by default.

Data that have decayed at the ends pose a problem on the whole line, and a periodic grid solves that
only until the wave gets there. No second run on the same domain can see this error.
"""

import numpy as np

from conslaw.arrays import Array
from conslaw.integrate.monitors.monitor import Watch
from conslaw.integrate.record import Frame
from conslaw.integrate.resolution import field_groups
from conslaw.problem.experiment import Experiment

#: Data have decayed if they vary by less than this share of their height in a strip at each end,
#: and a wave has arrived if it changes the value at an end by as much.
_NOTICEABLE = 0.01
#: The width of that strip, as a share of the axis.
_STRIP = 1 / 14
#: A field that has decayed is taken to have this share of its first height still.
_REMAINS = 0.05
#: A plane wave's modulus varies by no more than this share of it.
_ROUND_OFF = 1e-10


class ShortDomainWatch(Watch):
    """It is off if the config says `boundary: periodic` or gives an exact solution."""

    opening = "the wave reaches the ends"

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._groups = experiment, field_groups(experiment)
        #: The numbers of the axes at whose ends the data have decayed.
        self._axes: list[int] = []
        if experiment.boundary_given or experiment.exact:
            return
        self._first = self._by_field(experiment.initial)
        self._heights = np.array([np.ptp(values) for values in self._first])
        if self._heights.max() > _ROUND_OFF * np.abs(experiment.initial).max():
            axes = range(experiment.grid.dimensions)
            self._axes = [number for number in axes if self._has_decayed(number)]
        self.is_on = bool(self._axes)

    def warning_at(self, frame: Frame) -> str | None:
        for number in self._axes:
            if self._has_arrived(self._by_field(frame.fields), number):
                name = self._experiment.grid.axes[number].name
                time = self._experiment.pde.variables.time
                return (
                    f"{self.opening} of grid.{name} at {time} = {frame.time:.3g}, and comes back "
                    "in at the other end, since the grid is periodic. If that is meant, set "
                    f"grid.boundary: periodic. Otherwise widen grid.{name}, or add a sponge."
                )
        return None

    def _by_field(self, fields: Array) -> list[Array]:
        """A complex field goes by its modulus, since a background may turn in phase."""
        return [
            np.hypot(*fields[group]) if group[1:] else fields[group[0]] for group in self._groups
        ]

    def _has_decayed(self, number: int) -> bool:
        """Data that are constant along an axis are a plane wave, which is meant to be periodic."""
        pairs = zip(self._first, self._heights, strict=True)
        flat = _ROUND_OFF * self._heights.max()
        varies = any(np.ptp(values, axis=-1 - number).max() > flat for values in self._first)
        return varies and all(
            _unevenness(values, number) <= _NOTICEABLE * height + flat for values, height in pairs
        )

    def _has_arrived(self, now: list[Array], number: int) -> bool:
        """A background that changes as a whole is no wave."""
        tallest = self._heights.max()
        for values, first, height in zip(now, self._first, self._heights, strict=True):
            remains = _REMAINS * (height if height > _ROUND_OFF * tallest else tallest)
            level = _NOTICEABLE * max(np.ptp(values), remains)
            change = np.abs((values - first).take([0, -1], axis=-1 - number)).max()
            if change > level and _unevenness(values, number) > level / 2:
                return True
        return False


def _unevenness(values: Array, number: int) -> float:
    """The most by which values vary along an axis, within the strip at either end of it."""
    lines = np.swapaxes(values, -1, -1 - number)
    width = max(3, round(_STRIP * lines.shape[-1]))
    return float(
        max(np.ptp(end, axis=-1).max() for end in (lines[..., :width], lines[..., -width:]))
    )
