"""Watching for waves at the scale of the grid, which mean that a run cannot be trusted.

An unstable scheme and a solution that outgrows its grid both make them, and the invariants show
neither. Every few steps the compiled observer filters each field, and compares the l2 norm of what
passes with that of the field's distance from its mean. It takes the largest of each so far, so the
faint remains of a wave that has left or decayed do not count.
"""

import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.kernels.observers import ObserverContext
from conslaw.errors import ConslawWarning
from conslaw.grid.boundaries import SIDES
from conslaw.integrate.integrator import Integrator, Record
from conslaw.integrate.monitors.monitor import Monitor, Rows
from conslaw.integrate.resolution import field_groups
from conslaw.problem.experiment import Experiment

#: The share of a field's norm that is too much. With it, solitons of KdV, BBM and NLS are wrong by
#: 10% or more at second order. The paper's runs stay below 1e-5.
THRESHOLD = 2e-3
#: The cut tail of a wave in the initial data is harmless up to this share, unless it grows so much.
_INITIAL_THRESHOLD, _GROWTH = 1e-2, 4
#: Below this share of the largest field, mean included, short waves may be only round-off.
_NOISE = 1e-10
#: A field that grows from rest is rough while it is tiny, so it has this part of the run to grow.
_GRACE = 0.1
#: At so many times, spread over the run, the boundary values are looked at.
_SAMPLED_TIMES = 257
#: Steps between two looks, for the cheapest steps and for those of higher order in time.
_INTERVAL, _INTERVAL_AT_HIGH_ORDER = 16, 4
#: A jump at a boundary of this share of the field's range may be what makes the short waves.
_JUMP = 0.01
_OPENING = "waves at the scale of the grid"


class GridScaleWatch(Monitor):
    """Warns once. It fills no dataset."""

    def __init__(self, experiment: Experiment, context: ObserverContext) -> None:
        self._experiment, self._context = experiment, context
        self._groups = field_groups(experiment)
        members = np.full((len(self._groups), 2), -1, dtype=np.int64)
        for row, parts in zip(members, self._groups, strict=True):
            row[: len(parts)] = parts
        self._state = np.r_[np.full(1 + len(members), math.nan), np.zeros(3 * len(members))]
        onset, initial, self._peaks = np.split(self._state, [1, 1 + len(members)])
        self._verdict = np.full(2, math.nan)
        self._warned = False
        is_cheap = experiment.time_order == 2 and experiment.time_tolerance is None
        driven_from = _start_of_driving(experiment)
        context.update(
            interval=_INTERVAL if is_cheap else _INTERVAL_AT_HIGH_ORDER,
            groups=len(members),
            members=members,
            threshold=THRESHOLD**2,
            initial_threshold=_INITIAL_THRESHOLD**2,
            growth=_GROWTH**2,
            noise=_NOISE**2,
            judged_from=driven_from + _GRACE * (experiment.end - driven_from),
            onset=onset,
            initial=initial,
            peaks=self._peaks,
            verdict=self._verdict,
        )

    def largest_norms(self) -> Array:
        """[group, (about its mean, whole)]: the largest l2 norms that each field has had."""
        squares = self._peaks.reshape(-1, 3)[:, 1:]
        return np.asarray(np.sqrt(np.maximum(squares, 0)))

    def after_steps(self, record: Record) -> Rows:
        self._warn_if_judged()
        return {}

    def finish(self, integrator: Integrator) -> None:
        if integrator.finished or integrator.failure:
            self._context.update(interval=1, judged_from=-math.inf)
            integrator.observe()
            self._warn_if_judged()

    def snapshot(self) -> Mapping[str, Array]:
        return {"grid_scale": self._state.copy()}

    def restore(self, state: Mapping[str, Array], warnings: Sequence[str]) -> None:
        if np.shape(state.get("grid_scale", ())) == self._state.shape:
            self._state[:] = state["grid_scale"]
        self._warned = any(text.startswith(_OPENING) for text in warnings)

    def _warn_if_judged(self) -> None:
        if self._warned or math.isnan(self._verdict[0]):
            return
        self._warned = True
        onset, group = self._verdict.tolist()
        pde = self._experiment.member.scheme.pde
        parts = tuple(pde.fields[row] for row in self._groups[int(group)])
        name = next((name for name, pair in pde.complex_fields.items() if pair == parts), parts[0])
        if onset == self._experiment.start:
            diagnosis = (
                f"from the start, t = {onset:.6g}, so the initial data are under-resolved. Choose "
                "a smaller grid.dx, or smooth them."
            )
        else:
            steps = "" if self._experiment.time_tolerance else " and time.dt"
            other = "another scheme.order"
            if self._experiment.scheme_given:
                other = "another scheme, such as conslaw's own choice if 'scheme' is left out"
            diagnosis = (
                f"from t = {onset:.6g} on, so the run is under-resolved or unstable, however small "
                f"its invariants' errors. Halve grid.dx{steps}. If they then come no later, try "
                f"{other}; if that has them too, the solution itself may break or blow up."
            )
        diagnosis += _jump_at_start(self._experiment)
        warnings.warn(
            f"{_OPENING} make up more than {THRESHOLD:.1%} of {name} {diagnosis}",
            ConslawWarning,
            stacklevel=2,
        )


def _jump_at_start(experiment: Experiment) -> str:
    """A sentence on a Dirichlet value that the data miss, since some equations never smooth it."""
    fields = experiment.member.scheme.pde.fields
    times = np.linspace(experiment.start, experiment.end, _SAMPLED_TIMES)
    for side, boundary, node in zip(SIDES, experiment.grid.boundaries or (), (0, -1), strict=False):
        for (name, order), prescribed in boundary.conditions.items():
            data, held = experiment.initial[fields.index(name)], prescribed(times)
            if order == 0 and abs(held[0] - data[node]) > _JUMP * np.ptp(np.r_[data, held]):
                return (
                    f" But first make the initial {name} agree with its value at the {side} "
                    f"boundary, {held[0]:.4g}: that jump may be the cause."
                )
    return ""


def _start_of_driving(experiment: Experiment) -> float:
    """When the boundary values have made half of their largest change; the start if they make none.

    Until then a field at rest holds only the faint forerunner of the wave that is sent in.
    """
    times = np.linspace(experiment.start, experiment.end, _SAMPLED_TIMES)
    changes = [np.zeros_like(times)]
    for boundary, x in zip(experiment.grid.boundaries or (), experiment.grid.ends, strict=False):
        changes += [np.abs(value - value[0]) for value in boundary.driving(x, times)]
    change = np.max(changes, axis=0)
    return float(times[np.argmax(change >= change.max() / 2)])
