"""What `tune` minimises: one run's error, as a vector that depends smoothly on the parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ComputationError, InputError
from conslaw.integrate.integrator import Integrator, Progress
from conslaw.integrate.methods.choice import choose_method
from conslaw.integrate.monitors.solution_error import relative_error, true_solution, written
from conslaw.integrate.reference import Reference, compute_reference
from conslaw.integrate.steps.clock import SAME_TIME
from conslaw.problem.checks.stability import stability_doubt
from conslaw.problem.experiment import Experiment
from conslaw.studies.variants import Variant, smallest_ratio, time_ratio

#: A reference is refined until it is this much more accurate than the run that it serves ...
_MARGIN = 200
#: ... or its steps are this much smaller, which makes it a thousand times the work ...
_FINEST = 32
#: ... or its error is round-off.
_ROUND_OFF = 1e-13
#: Where no fixed step restricts it, a horizon is a whole number of these parts of the run.
_PARTS = 1000


class Extrapolation(NamedTuple):
    """A reference that was made by refinement, and how good it is."""

    reference: Reference
    #: By what dx was divided in the finest run.
    refinement: int
    #: An estimate of its relative error at the end.
    error: float


@dataclass(frozen=True, eq=False)
class Objective:
    """The error of the solution or of one law, as a function of the free parameters."""

    experiment: Experiment
    #: The law whose error is meant, or None for the solution's.
    law: str | None
    reference: Reference | None = None
    #: How the reference was made, if the config has neither one nor an exact solution.
    extrapolation: Extrapolation | None = None
    #: The true values of the written fields on the grid at the end, unless a law is meant.
    truth: Array | None = None

    @property
    def norm_order(self) -> float:
        """The norm of `errors` in this order is the error that a run reports."""
        return math.inf if self.law else 2

    @property
    def source(self) -> str | None:
        """Where the true solution comes from."""
        if self.law:
            return None
        if self.extrapolation:
            return "refinement"
        return "reference" if self.reference else "exact"

    def experiment_with(self, parameters: Mapping[str, float]) -> Experiment:
        """Quicker than `Variant.with_parameters`, but its stored config is not changed."""
        member = self.experiment.member
        member = replace(member, parameters={**member.parameters, **parameters})
        return replace(self.experiment, member=member)

    def instability(self, parameters: Mapping[str, float]) -> str:
        """What a run with these parameters would warn of its stability, if anything."""
        return ": ".join(stability_doubt(self.experiment_with(parameters)) or ())

    def errors(self, parameters: Mapping[str, float]) -> Array | None:
        """The error at each node in the end, or the law's at each step; None if the run fails."""
        try:
            integrator = Integrator(self.experiment_with(parameters))
        except (InputError, ComputationError):
            # With these values the boundary conditions are ill-posed, or the first step fails.
            return None
        times, law_errors = [], []
        for record in integrator.pieces(frames=False):
            if self.law:
                times.append(record.time)
                law_errors.append(record.invariant_error[:, integrator.laws.index(self.law)])
        if integrator.failure:
            return None
        if self.truth is None:
            errors = np.concatenate(law_errors)
            if self.experiment.time_tolerance:
                errors = _largest_between_frames(self.experiment, np.concatenate(times), errors)
        else:
            fields = written(self.experiment.pde, integrator.fields())
            errors = (fields - self.truth).ravel() / math.hypot(*self.truth.flat)
        return errors if np.isfinite(errors).all() else None

    def error(self, parameters: Mapping[str, float]) -> float:
        """The error that a run with these parameters reports; infinite if it fails."""
        errors = self.errors(parameters)
        return math.inf if errors is None else float(np.linalg.norm(errors, self.norm_order))


def objective(variant: Variant, law: str | None, progress: Progress | None) -> Objective:
    """The error of `law`, or if that is None of the solution, for which it finds the true one."""
    experiment = variant.experiment
    if law:
        return Objective(experiment, law)
    reference = extrapolation = None
    if experiment.reference:
        reference = compute_reference(experiment.reference, progress=progress)
    elif not experiment.exact:
        extrapolation = _extrapolate(variant, progress)
        reference = extrapolation.reference
    profile = true_solution(experiment, reference)(experiment.end)
    truth = written(experiment.pde, profile.on(experiment.grid)) if profile else None
    if truth is None or not truth.any():
        raise InputError("the true solution is 0 at the end, so there is no error to minimise.")
    return Objective(experiment, None, reference, extrapolation, truth)


def first_part(variant: Variant, fraction: float) -> Variant:
    """The first part of the run, up to a time that it and its reference reach in whole steps."""
    experiment = variant.experiment
    runs = filter(None, (experiment, experiment.reference))
    parts = math.gcd(*(run.steps for run in runs if not run.time_tolerance)) or _PARTS
    count = max(1, round(fraction * parts))
    if count >= parts:
        return variant
    end = experiment.start + (experiment.end - experiment.start) * count / parts
    # Steps that a tolerance chooses also end at each frame, so those frames must stay.
    every = experiment.frame_stride * experiment.dt if experiment.time_tolerance else None
    return variant.changed({"time.end": end, "output.every": every})


def _largest_between_frames(experiment: Experiment, times: Array, errors: Array) -> Array:
    """For each frame, the error of largest size since the frame before.

    With a tolerance each run has steps of its own, but the search compares vectors entry by entry.
    """
    frames = (times - experiment.start) / (experiment.frame_stride * experiment.dt)
    first_steps = np.flatnonzero(np.diff(np.ceil(frames - SAME_TIME).clip(min=1))) + 1
    return np.array([part[np.abs(part).argmax()] for part in np.split(errors, first_steps)])


def _extrapolate(variant: Variant, progress: Progress | None) -> Extrapolation:
    """A substitute for the exact solution, by Richardson's extrapolation of ever finer runs.

    They have free parameters 0, since the error of a tuned scheme is not that of its leading order.
    """
    experiment = variant.experiment
    pde, ratio = experiment.pde, smallest_ratio(experiment)
    order = experiment.scheme.order
    if not experiment.time_tolerance:  # A tolerance is refined to match the order in space.
        order = min(order, choose_method(experiment).order)
    gain = ratio**order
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
