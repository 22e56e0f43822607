"""Watching for a flow that turns at a boundary, where the conditions then no longer fit.

In a hyperbolic system an end takes one condition for each characteristic that enters there. That
is tested beforehand, but a speed that holds a field, as in u_t + u·u_x, may change its sign.
"""

from dataclasses import replace

import numpy as np

from conslaw.integrate.boundaries import well_posedness
from conslaw.integrate.boundaries.conditions import all_given
from conslaw.integrate.monitors.monitor import Watch
from conslaw.integrate.record import Frame
from conslaw.problem.experiment import Experiment

#: The most frames that are looked at. It is prime, so that a period of the flow seldom matches.
_MOST_LOOKS = 23
#: A value below this share of its field's largest counts as 0, which suits either direction.
_RIPPLE = 0.01


class InflowWatch(Watch):
    """For an interval. It is on where an end has conditions to count, and a speed holds a field."""

    opening = well_posedness.TURNED

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._looks = experiment, 0
        self._sides = [face.side for face in experiment.grid.faces if face.boundary.is_counted]
        self.is_on = bool(self._sides) and well_posedness.speeds_hold_fields(experiment.pde)

    def warning_at(self, frame: Frame) -> str | None:
        due = int(frame.fraction_done * _MOST_LOOKS)
        if due <= self._looks:
            return None
        self._looks, sizes = due, np.abs(frame.fields)
        state = np.where(sizes < _RIPPLE * sizes.max(axis=1, keepdims=True), 0.0, frame.fields)
        now = replace(self._experiment, initial=state, start=frame.time)
        for side in self._sides:
            if not well_posedness.conditions_fit(now, side, all_given(self._experiment, side)):
                return well_posedness.turn_warning(side, frame.time)
        return None
