"""Watching for a flow that turns at a boundary, where the conditions then no longer fit.

In a hyperbolic system an end takes one condition for each characteristic that enters there. That
is tested at the start, but it changes if a speed changes its sign, as u may in u_t + u·u_x.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.variables import KnownFunction
from conslaw.arrays import Array
from conslaw.errors import ConslawWarning
from conslaw.grid.boundaries import SIDES
from conslaw.integrate.integrator import Integrator
from conslaw.integrate.monitors.monitor import Monitor, Rows
from conslaw.pde.pde import Pde
from conslaw.problem.experiment import Experiment

#: The most frames that are looked at. It is prime, so that a period of the flow seldom matches.
_MOST_LOOKS = 23
#: A value below this share of its field's largest counts as 0, which suits either direction.
_RIPPLE = 0.01
_OPENING = "the flow has turned"


class InflowWatch(Monitor):
    """Warns once. It fills no dataset."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._sides = [
            side
            for side, boundary in enumerate(experiment.grid.boundaries or ())
            if not (boundary.exact or boundary.reflects)
        ]
        if self._sides and not _flow_can_turn(experiment.member.scheme.pde):
            self._sides = []
        self._looks = 0

    def at_frame(self, integrator: Integrator, fields: Array) -> Rows:
        due = int(integrator.fraction_done * _MOST_LOOKS)
        if self._sides and due > self._looks:
            self._looks = due
            is_ripple = np.abs(fields) < _RIPPLE * np.abs(fields).max(axis=1, keepdims=True)
            state = np.where(is_ripple, 0.0, fields)
            self._look(replace(self._experiment, initial=state, start=integrator.time))
        return {}

    def restore(self, state: Mapping[str, Array], warnings: Sequence[str]) -> None:
        if any(text.startswith(_OPENING) for text in warnings):
            self._sides = []

    def _look(self, now: Experiment) -> None:
        from conslaw.integrate.boundaries.implied_conditions import implied_conditions
        from conslaw.integrate.boundaries.well_posedness import conditions_fit

        for side in self._sides:
            if not conditions_fit(now, side, implied_conditions(self._experiment, side)):
                self._sides = []
                warnings.warn(
                    f"{_OPENING} at the {SIDES[side]} boundary by t = {now.start:.6g}, so the "
                    "conditions there no longer fit the equation: each wave that enters takes one, "
                    "and none may be set on a wave that leaves. End the run before that, or move "
                    "the boundary to where the flow keeps its direction.",
                    ConslawWarning,
                    stacklevel=2,
                )
                return


def _flow_can_turn(pde: Pde) -> bool:
    """Whether the equations are of first order in x, with speeds that hold a field or the time."""
    factors = set()
    for equation in pde.equations:
        for variable in jets.field_jets(equation):
            if variable.space > 1:
                return False
            if variable.space:
                factors |= elementary.jets_in(jets.partial(equation, variable))
    return any(not isinstance(v.quantity, KnownFunction) or v.quantity.in_time for v in factors)
