"""Watching for steps of fixed length that are too long for the solution.

An implicit step can be solved, and keeps the laws, however far it falls behind an oscillation. So
now and then a step is rehearsed, once whole and once as two halves, and the two are compared.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning
from conslaw.integrate.integrator import Integrator
from conslaw.integrate.monitors.monitor import Monitor, Rows
from conslaw.integrate.resolution import field_groups
from conslaw.problem.experiment import Experiment

#: The share of a field by which one step may be off. At order 2, that of seven steps to a period.
THRESHOLD = 0.05
#: A field that has stayed below this share of the largest is not judged.
_SMALL_FIELD, _ROUNDING = 1e-3, 1e-10
#: A look costs about four steps. There are at most so many, and at least so many steps apart.
_MOST_LOOKS, _FEWEST_STEPS_BETWEEN = 8, 250
_OPENING = "the steps are too long"


class StepLengthWatch(Monitor):
    """Warns once, in a run whose error nothing else measures. It fills no dataset.

    `largest_norms` gives [group, (about its mean, whole)]: the largest l2 norms so far.
    """

    def __init__(self, experiment: Experiment, largest_norms: Callable[[], Array]) -> None:
        self._experiment, self._largest_norms = experiment, largest_norms
        self._groups = field_groups(experiment)
        is_measured = experiment.exact or experiment.reference or experiment.time_tolerance
        # The step of a two-step scheme cannot be halved.
        self._watching = not is_measured and experiment.member.scheme.levels == (0, 1)
        self._interval = max(experiment.steps // _MOST_LOOKS, _FEWEST_STEPS_BETWEEN)
        if not any(np.ptp(experiment.initial[group], axis=1).any() for group in self._groups):
            # The first look will see little of a run that starts from rest.
            self._interval = min(self._interval, max(experiment.steps // 2, 1))

    def at_frame(self, integrator: Integrator, fields: Array) -> Rows:
        is_due = integrator.step % self._interval < self._experiment.frame_stride
        if self._watching and is_due and integrator.at_frame and not integrator.finished:
            self._look(integrator, fields)
        return {}

    def restore(self, state: Mapping[str, Array], warnings: Sequence[str]) -> None:
        self._watching &= not any(text.startswith(_OPENING) for text in warnings)

    def _look(self, integrator: Integrator, fields: Array) -> None:
        norms = np.maximum(self._largest_norms(), self._norms(fields))
        # A wave counts however large its background, unless it is only the rounding of that.
        is_judged = norms > np.maximum(_SMALL_FIELD * norms.max(axis=0), _ROUNDING * norms.max())
        if not is_judged.any() or (error := integrator.error_of_next_step()) is None:
            return
        share = (self._norms(error)[is_judged] / norms[is_judged]).max()
        if share > THRESHOLD:
            self._watching = False
            warnings.warn(
                f"{_OPENING}: from t = {integrator.time:.6g}, one step differs from two of half "
                f"its length by {share:.0%} of the solution, however small the invariants' "
                "errors. Reduce time.dt, or give time.tolerance in its place.",
                ConslawWarning,
                stacklevel=2,
            )

    def _norms(self, values: Array) -> Array:
        varying = values - values.mean(axis=1, keepdims=True)
        return np.array(
            [[np.linalg.norm(each[group]) for each in (varying, values)] for group in self._groups]
        )
