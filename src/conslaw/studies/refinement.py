"""How the steps of an experiment can be refined, and a reference made from ever finer runs."""

from typing import NamedTuple

from conslaw.errors import ComputationError, InputError
from conslaw.integrate.integrator import Progress
from conslaw.integrate.methods.choice import choose_method
from conslaw.integrate.monitors.solution_error import relative_error, written
from conslaw.integrate.reference import Reference, compute_reference
from conslaw.problem.checks.blind_modes import check_periodic_grid
from conslaw.problem.experiment import Experiment
from conslaw.studies.variants import Variant

#: A reference is refined until it is this much more accurate than the run that it serves ...
_MARGIN = 200
#: ... or its steps are this much smaller, which makes it a thousand times the work ...
_FINEST = 32
#: ... or its error is round-off.
_ROUND_OFF = 1e-13


def may_be_blind(experiment: Experiment) -> bool:
    """Whether the number of nodes matters, as it may to shifts on one periodic axis."""
    return experiment.grid.is_periodic and not experiment.member.scheme.keeps_operators


def smallest_ratio(experiment: Experiment) -> int:
    """By what dx can be divided: 2, or 3 for a scheme that needs an odd number of nodes."""
    if may_be_blind(experiment):
        try:
            check_periodic_grid(experiment.member.scheme, 2 * experiment.grid.points)
        except InputError:
            return 3
    return 2


def joint_order(experiment: Experiment) -> int:
    """The power of dx in the error, when time is refined with it by `time_ratio`."""
    in_space = experiment.member.scheme.order
    return in_space if experiment.time_tolerance else min(in_space, choose_method(experiment).order)


def time_ratio(experiment: Experiment, ratio: int) -> int:
    """By what dt or the tolerance is divided when dx is divided by `ratio`.

    The error in time is proportional to a tolerance, which must fall as the error in space does.
    """
    return int(ratio**experiment.member.scheme.order) if experiment.time_tolerance else ratio


class Extrapolation(NamedTuple):
    """A reference that was made by refinement, and how good it is."""

    reference: Reference
    #: By what dx was divided in the finest run.
    refinement: int
    #: An estimate of its relative error at the end.
    error: float


def extrapolate(variant: Variant, progress: Progress | None) -> Extrapolation:
    """A substitute for the exact solution, by Richardson's extrapolation of ever finer runs.

    They have free parameters 0, since the error of a tuned scheme is not that of its leading order.
    """
    experiment = variant.experiment
    pde, ratio = experiment.member.scheme.pde, smallest_ratio(experiment)
    gain = ratio ** joint_order(experiment)
    base = variant.with_parameters(dict.fromkeys(experiment.member.parameters, 0.0))
    base = base.changed({"solver": None})

    def distance(one: Reference, best: Reference) -> float:
        return relative_error(written(pde, one.end), written(pde, best.end)) or 0.0

    runs: list[Reference] = []
    limits: list[Reference] = []
    factor = 1
    while True:
        try:
            runs.append(_finer_run(base, factor, progress))
        except ComputationError:
            # Steps too long for Newton's method are what refinement cures.
            if runs or factor * ratio**3 > _FINEST:
                raise
        if len(runs) > 1:
            limits.append(_richardson(runs[-2], runs[-1], gain))
        if len(limits) > 1:
            # Cautious: if extrapolation works, each limit is more than `gain` times better.
            error = distance(limits[-2], limits[-1]) / gain
            needed = distance(runs[0], limits[-1]) / _MARGIN
            if error <= max(needed, _ROUND_OFF) or factor * ratio > _FINEST:
                return Extrapolation(limits[-1], factor, error)
        factor *= ratio


def _finer_run(variant: Variant, factor: int, progress: Progress | None) -> Reference:
    """The frames of a run with dx divided by `factor`, on the variant's own nodes."""
    finer = variant.refined(factor, time_ratio(variant.experiment, factor))
    frames = compute_reference(finer, progress=progress).frames
    shared = (slice(None, None, factor),) * variant.experiment.grid.dimensions
    thinned = {time: fields[:, *shared].copy() for time, fields in frames.items()}
    return Reference(variant.experiment.grid.coordinates(), thinned)


def _richardson(coarse: Reference, fine: Reference, gain: int) -> Reference:
    """The limit of two runs whose errors differ by the factor `gain`, at the frames of both."""
    frames = {}
    for time, fields in fine.frames.items():
        if earlier := coarse.at(time):
            frames[time] = fields + (fields - earlier.values) / (gain - 1)
    return Reference(fine.places, frames)
