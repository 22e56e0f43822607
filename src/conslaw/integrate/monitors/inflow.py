"""Watching for a flow that turns at a boundary, where the conditions then no longer fit.

In a hyperbolic system an end takes one condition for each characteristic that enters there. That
is tested beforehand, but a speed that holds a field, as in u_t + u·u_x, may change its sign.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from conslaw.arrays import Array
from conslaw.integrate.monitors.monitor import Monitor, Rows
from conslaw.integrate.record import Frame
from conslaw.problem.experiment import Experiment

#: The most frames that are looked at. It is prime, so that a period of the flow seldom matches.
_MOST_LOOKS = 23
#: A value below this share of its field's largest counts as 0, which suits either direction.
_RIPPLE = 0.01


class InflowWatch(Monitor):
    """Warns once. It fills no dataset."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        boundaries = () if experiment.scheme.keeps_operators else experiment.grid.boundaries or ()
        self._sides = [side for side, boundary in enumerate(boundaries) if boundary.is_counted]
        if self._sides:
            from conslaw.integrate.boundaries.well_posedness import speeds_hold_fields

            if not speeds_hold_fields(experiment.pde):
                self._sides = []
        self._looks = 0

    def at_frames(self, frames: Sequence[Frame]) -> Rows:
        for time, fields, _, fraction_done in frames:
            due = int(fraction_done * _MOST_LOOKS)
            if self._sides and due > self._looks:
                self._looks = due
                is_ripple = np.abs(fields) < _RIPPLE * np.abs(fields).max(axis=1, keepdims=True)
                state = np.where(is_ripple, 0.0, fields)
                self._look(replace(self._experiment, initial=state, start=time))
        return {}

    def restore(self, state: Mapping[str, Array], warnings: Sequence[str]) -> None:
        if self._sides:
            from conslaw.integrate.boundaries.well_posedness import TURNED

            if any(text.startswith(TURNED) for text in warnings):
                self._sides = []

    def _look(self, now: Experiment) -> None:
        from conslaw.integrate.boundaries.conditions import all_given
        from conslaw.integrate.boundaries.well_posedness import conditions_fit, warn_of_turn

        for side in self._sides:
            if not conditions_fit(now, side, all_given(self._experiment, side)):
                self._sides = []
                warn_of_turn(side, now.start)
                return
