"""What `tune` minimises: one run's error, as a vector that depends smoothly on the parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ComputationError, InputError
from conslaw.integrate.integrator import Integrator
from conslaw.integrate.marching import March, Progress
from conslaw.integrate.monitors.solution_error import Yardstick
from conslaw.integrate.reference import Reference, compute_reference
from conslaw.problem.experiment import Experiment
from conslaw.studies.refinement import Extrapolation, changed, extrapolate


@dataclass(frozen=True, eq=False)
class Objective:
    experiment: Experiment
    #: The law whose error is meant, or None for the solution's.
    law: str | None
    reference: Reference | None
    #: How the reference was made, if the config has neither one nor an exact solution.
    extrapolation: Extrapolation | None
    #: The true solution on the grid at the end, unless a law is meant.
    truth: Array | None

    @property
    def norm_order(self) -> float:
        """The norm of `errors` in this order is the error that a run reports."""
        return math.inf if self.law else 2

    @property
    def source(self) -> str | None:
        """Where the true solution comes from."""
        if self.law:
            return None
        return "refinement" if self.extrapolation else "reference" if self.reference else "exact"

    def errors(self, parameters: Mapping[str, float]) -> Array | None:
        """The error at each node in the end, or the law's at each step; None if the run fails."""
        member = self.experiment.member
        member = replace(member, parameters={**member.parameters, **parameters})
        try:
            march = March(Integrator(replace(self.experiment, member=member)))
        except (InputError, ComputationError):
            return None  # With these values the walls are ill-posed, or the first step fails.
        column = march.stepper.laws.index(self.law) if self.law else slice(0)
        pieces = [r.invariant_error[:, column] for r in march.to(self.experiment.steps, None, None)]
        if march.failure:
            return None
        if self.truth is None:
            errors = np.concatenate(pieces)
        else:
            errors = (march.stepper.fields() - self.truth).ravel() / math.hypot(*self.truth.flat)
        return errors if np.isfinite(errors).all() else None

    def error(self, parameters: Mapping[str, float]) -> float:
        """Infinite if the run fails."""
        errors = self.errors(parameters)
        return math.inf if errors is None else float(np.linalg.norm(errors, self.norm_order))


def objective(experiment: Experiment, law: str | None, progress: Progress | None) -> Objective:
    if law:
        return Objective(experiment, law, None, None, None)
    reference = extrapolation = None
    if experiment.reference:
        reference = compute_reference(experiment.reference, progress=progress)
    elif not experiment.exact:
        extrapolation = extrapolate(experiment, progress)
        reference = extrapolation.reference
    profile = Yardstick(experiment, reference).truth(experiment.steps)
    if profile is None or not profile.values.any():
        raise InputError("the true solution is 0 at the end, so there is no error to minimise.")
    truth = profile.values[:, :: round(experiment.grid.dx / (profile.x[1] - profile.x[0]))]
    return Objective(experiment, None, reference, extrapolation, truth)


def shortened(experiment: Experiment, fraction: float) -> Experiment:
    """The first part of the run, up to a time that its reference also reaches in whole steps."""
    fine = experiment.reference or experiment
    unit = Fraction(fine.steps, experiment.steps).denominator
    steps = unit * max(1, round(fraction * experiment.steps / unit))
    if steps >= experiment.steps:
        return experiment
    return changed(experiment, {"time.end": steps * experiment.dt, "output.every": None})
