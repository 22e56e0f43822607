"""Running an experiment with its estimate, and the one warning that this may call for."""

import math
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from conslaw.errors import withheld_warnings
from conslaw.estimation.companion import finer, orders_of, refined
from conslaw.estimation.estimate import (
    INTERRUPTED,
    PARTED,
    TOO_LARGE,
    Attempt,
    Estimate,
    Estimator,
    R,
)
from conslaw.integrate.integrator import Progress
from conslaw.integrate.simulation import Simulation, repeat_warnings
from conslaw.problem.experiment import Experiment

#: The share of the wave that the advised grid and steps aim at.
_AIM = 0.002


def run_with_estimate(
    experiment: Experiment,
    integrate: Callable[[Experiment], tuple[Simulation, R]],
    *,
    earlier: Mapping[str, Any] | None = None,
    stop: threading.Event | None = None,
    progress: Progress | None = None,
) -> tuple[Simulation, R]:
    """The run that is to be kept, with its estimate and any warning of it, and its rows.

    `integrate` takes all the steps of an experiment, and each call may discard the rows of the one
    before. `earlier` is the config of a run that the first call resumes, whose grid and steps must
    therefore stand. `stop` and `progress` are as for `Simulation`.
    """

    def attempt(candidate: Experiment, cost: float | None = None) -> Attempt[R]:
        run, rows = integrate(candidate)
        has_steps = run.status == "complete" and run.integrator.time > candidate.start
        if not (has_steps and candidate.is_estimated):
            return Attempt(run, rows)
        estimator = Estimator(run, rows, stop, progress)
        estimate = estimator.compare(finer(run, cost)) if cost else estimator.estimate()
        return Attempt(run, rows, estimator, estimate)

    obstacle = "this config's grid and steps are too coarse for it"
    if experiment.left_open:
        from conslaw.estimation.accuracy import Refinement

        with withheld_warnings():
            kept, obstacle = Refinement(experiment, attempt, stop).best(earlier)
        repeat_warnings(kept.run.given_warnings, already_given=experiment.warnings)
    else:
        kept = attempt(experiment)
    if kept.estimate:
        kept.run.estimated_error = kept.estimate.relative
    if text := _warning(kept, obstacle):
        kept.run.warn(text)
    return kept.run, kept.rows


def _warning(kept: Attempt[R], obstacle: str) -> str | None:
    experiment, estimate = kept.run.experiment, kept.estimate
    is_judged = experiment.chosen or math.isfinite(kept.error)
    if not (experiment.accuracy and is_judged and obstacle) or kept.is_interrupted:
        return _estimate_warning(kept.run, estimate) if estimate else None
    if kept.error <= 2 * experiment.accuracy:
        return None
    text = f"accuracy: {experiment.accuracy:g} is not reached: {obstacle}."
    if estimate is None or estimate.failure:
        return text
    text += f" The run that is kept errs by about {kept.error:.1g} of the wave"
    first_wrong = int(np.argmax(estimate.share > 2 * experiment.accuracy))
    if first_wrong > 1:
        time = experiment.pde.variables.time
        text += f", and meets it until {time} = {estimate.times[first_wrong - 1]:.3g}"
    return f"{text}."


def _estimate_warning(run: Simulation, estimate: Estimate) -> str | None:
    if estimate.largest_share > TOO_LARGE:
        return f"estimate: {_too_large(run, estimate)}"
    if estimate.failure == INTERRUPTED:
        return "estimate: the second run was interrupted, so there is none. The result is whole."
    if estimate.failure:
        return (
            f"estimate: there is none, for want of a second run: {estimate.failure.rstrip('.')}. "
            "If it fails sooner than this run, the solution may break or blow up. Check the run "
            "with 'conslaw converge', or set estimate: false."
        )
    return None


def _too_large(run: Simulation, estimate: Estimate) -> str:
    share, time = estimate.largest_share, run.experiment.pde.variables.time
    size = f"{share:.1%}" if share < PARTED else f"{PARTED:.0%} or more"
    text = (
        f"the error passes {TOO_LARGE:.0%} of the wave at {time} = {estimate.onset:.3g} and "
        f"reaches {size}, however small the invariants' errors are."
    )
    if tenfold := estimate.tenfold_time:
        return (
            f"{text} Two runs part exponentially, so the solution is sensitive, and refining buys "
            f"only a little time: about {tenfold:.2g} for each tenfold gain in accuracy. After "
            "that, trust its statistics but not its values."
        )
    gain = estimate.needed_gain(_AIM)
    # A run that is this coarse falls short of a high order.
    ratios = [gain ** (1 / max(2, 2 * order / 3)) for order in orders_of(run)]
    settings = " and ".join(f"{k}: {v}" for k, v in refined(run, *ratios).settings().items())
    text += f" Try {settings}, or leave both to the key 'accuracy'."
    if estimate.is_rough:
        other = "leave out 'scheme'" if run.experiment.scheme_given else "try another scheme.order"
        text += (
            " Waves at the scale of the grid have grown. If they then come no later, "
            f"{other}; if they still do, the solution itself breaks or blows up."
        )
    if estimate.failure:
        text += f" The estimate stops short, for want of the second run: {estimate.failure}."
    return text
