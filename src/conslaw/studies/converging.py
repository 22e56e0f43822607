"""`converge`: errors and observed orders as dx, dt or both are refined."""

import itertools
import math
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from conslaw.errors import ComputationError, ConslawWarning, InputError, located, unknown
from conslaw.estimation.companion import LEAST_TOLERANCE
from conslaw.integrate.integrator import Progress
from conslaw.integrate.monitors.solution_error import relative_error, written
from conslaw.integrate.resolution import ROUGH, has_roughened
from conslaw.io.config.source import with_values
from conslaw.problem.checks.singularity import check_periodic_grid
from conslaw.problem.experiment import Experiment
from conslaw.run import Outcome, RunSource, load_experiment, run_in_memory
from conslaw.studies.convergence_table import Convergence, Flag, Level
from conslaw.studies.variants import (
    Variant,
    config_of,
    depends_on_parity,
    smallest_ratio,
    time_ratio,
)

Refine = Literal["both", "dx", "dt"]

#: What the round-off of one step adds to a solution's relative error.
_ROUND_OFF = 20 * sys.float_info.epsilon
#: By what a tolerance is divided when it alone is refined. Halving it would barely move the steps.
_TOLERANCE_RATIO = 10


#: A relative error above this says only that the two solutions have little in common.
UNRESOLVED = 0.5
#: Below this order an error has stopped falling: every scheme has order 1 at least.
_STALLED = 0.5
#: How far apart two orders may be if they have the same cause.
_AGREEMENT = 0.3
#: How far above the scheme's highest order a single observation may lie.
_EXCESS = 1.0


class Observation(NamedTuple):
    """What one level of a study shows about the order."""

    order: float | None = None
    #: Why there is no order, where one might have been expected.
    flag: Flag | None = None


def converge(
    config: RunSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    refine: Refine = "both",
    levels: int = 4,
    ratio: int | None = None,
    progress: Progress | None = None,
) -> Convergence:
    """Run a config and refinements of it, and observe the order of accuracy. Nothing is written.

    Parameters
    ----------
    config : path, mapping, YAML text or Result
        What `run` takes. It is the coarsest level, and every level has its scheme.
    overrides : mapping, optional
        Changes to the config by dotted keys, as in `{"time.dt": 0.01}`.
    refine : {"both", "dx", "dt"}
        The steps to refine. A `time.tolerance` is refined in place of dt.
    levels : int
        The number of runs.
    ratio : int, optional
        Each level divides the steps by this. By default 2; or 3 where dx is refined and the scheme
        needs an odd number of nodes; or 10 for a tolerance alone.
    progress : callable, optional
        Called with the fraction done of the level under way, and a description.

    Returns
    -------
    Convergence
        Its `order`, and the errors of its `levels`. A level that fails is flagged.

    Raises
    ------
    InputError
        If the config or one of its refinements is refused.
    ComputationError
        If fewer than two levels reach the end.

    Examples
    --------
    >>> import conslaw
    >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"name": "solitary_wave", "c": 1}}
    >>> config |= {"grid": {"x": [-40, 40], "dx": 0.25}, "time": {"end": 1, "dt": 0.1}}
    >>> study = conslaw.converge(config, levels=3)
    >>> round(study.order, 1), [level.points for level in study.levels]
    (2.0, [320, 640, 1280])
    """
    if refine not in ("both", "dx", "dt"):
        raise unknown("step to refine", refine, ("both", "dx", "dt"))
    if ratio is not None and ratio < 2:
        raise InputError(f"--ratio must be a whole number from 2 up, not {ratio}.")
    config = with_values(config_of(config), {**(overrides or {}), "sweep": None})
    experiment = load_experiment(config, progress=progress)
    ratio = ratio or _default_ratio(experiment, refine)
    space, time = {
        "both": (ratio, time_ratio(experiment, ratio)),
        "dx": (ratio, 1),
        "dt": (1, ratio),
    }[refine]
    runs = _refinements(Variant.of(config, experiment), levels, space, time)
    outcomes = _run_all(runs, progress)

    errors = [outcome.summary.solution_error if outcome else None for outcome in outcomes]
    changes = _changes(experiment, outcomes, space)
    steps = [
        outcome.summary.steps if outcome else run.steps
        for run, outcome in zip(runs, outcomes, strict=True)
    ]
    noise = (_ROUND_OFF + experiment.tolerance) * math.sqrt(steps[-1])
    finest = next(outcome.summary for outcome in reversed(outcomes) if outcome)
    assert finest.time_method and finest.time_order
    claimed = _claimed_orders(experiment, finest.time_order, refine)
    by_error = _flag_rescaled_parameters(observe(errors, ratio, noise, *claimed), runs, 2)
    by_change = _flag_rescaled_parameters(observe(changes, ratio, noise, *claimed), runs, 3)
    if refine != "both":
        by_error = _checked_against_changes(by_error, by_change)
    flagged = by_error if runs[0].exact else by_change
    rows = (
        Level(
            dx=run.grid.dx,
            dt=(run.end - run.start) / steps[k] if run.time_tolerance else run.dt,
            points=run.grid.points,
            steps=steps[k],
            error=errors[k],
            error_order=by_error[k].order,
            change=changes[k],
            change_order=by_change[k].order,
            flag=flagged[k].flag if outcomes[k] else "failed",
            tolerance=run.time_tolerance,
        )
        for k, run in enumerate(runs)
    )
    return Convergence(
        finest.scheme, refine, ratio, tuple(rows), finest.time_method, finest.time_order
    )


def _default_ratio(experiment: Experiment, refine: Refine) -> int:
    if refine != "dt":
        return smallest_ratio(experiment)
    return _TOLERANCE_RATIO if experiment.time_tolerance else 2


def _claimed_orders(experiment: Experiment, time_order: int, refine: Refine) -> tuple[float, float]:
    """The order that the error must reach, and the highest that a part of it has."""
    orders: list[float] = [] if refine == "dt" else [experiment.scheme.order]
    if refine != "dx" and not experiment.time_tolerance:
        orders.append(time_order)
    is_spectral = experiment.scheme.spectral and refine != "dt"
    # If only a tolerance is refined there are none, and the error is proportional to it.
    return min(orders, default=1), math.inf if is_spectral else max(orders, default=1)


def _refinements(variant: Variant, levels: int, space: int, time: int) -> list[Experiment]:
    """Every level, checked before the first is run."""
    experiment, runs = variant.experiment, [variant.refined(1, 1)]
    if levels < (fewest := 2 if runs[0].exact else 3):
        raise InputError(
            f"--levels must be at least {fewest} to give an order "
            f"{'with' if runs[0].exact else 'without'} an exact solution."
        )
    if depends_on_parity(experiment):
        check_periodic_grid(experiment.scheme, experiment.grid.points)
        if space % 2 == 0 and smallest_ratio(experiment) == 3:
            raise InputError(
                f"--ratio: {experiment.scheme.name} needs an odd number of nodes, and so an "
                "odd ratio, such as 3."
            )
    for k in range(1, levels):
        with located(f"--levels {levels} is too many; at level {k + 1}"):
            tolerance = experiment.time_tolerance
            if tolerance and space == 1 and tolerance < 0.99 * LEAST_TOLERANCE * time**k:
                raise InputError(
                    f"the tolerance would be below {LEAST_TOLERANCE:g}, which is round-off. "
                    "Start from a larger time.tolerance."
                )
            runs.append(variant.refined(space**k, time**k))
    return runs


def _run_all(runs: Sequence[Experiment], progress: Progress | None) -> list[Outcome | None]:
    """The outcome of each level, or None with a warning if it fails."""
    outcomes: list[Outcome | None] = []
    failures = []

    def report(done: float, activity: str) -> None:
        if progress:
            progress(done, activity or f"level {len(outcomes) + 1} of {len(runs)}")

    for run in runs:
        name, step = ("tolerance", run.time_tolerance) if run.time_tolerance else ("dt", run.dt)
        level = f"with dx = {run.grid.dx:.6g} and {name} = {step:.6g}"
        try:
            # The summary holds the run's warnings, which are given below with their level.
            with warnings.catch_warnings(action="ignore", category=ConslawWarning):
                outcome = run_in_memory(run, progress=report)
            if outcome.summary.failure:
                raise ComputationError(outcome.summary.failure)
        except ComputationError as error:
            failures.append(f"{level}, {error}")
            outcomes.append(None)
            continue
        outcomes.append(outcome)
        for text in outcome.summary.warnings:
            if text not in run.warnings:
                warnings.warn(f"{level}, {text}", ConslawWarning, stacklevel=3)
        # Levels have no error estimate that would show this, and may still converge in dt.
        # A field that should be 0 is all error, and may be rough however small that is.
        is_accurate = (outcome.summary.solution_error or 1.0) < ROUGH**2
        if not is_accurate and has_roughened(run, outcome.fields):
            text = "waves at the scale of the grid have grown, so it is under-resolved or unstable."
            warnings.warn(f"{level}, {text}", ConslawWarning, stacklevel=3)
    if len(runs) - len(failures) < 2:
        raise ComputationError(failures[-1])
    for failure in failures:
        warnings.warn(failure, ConslawWarning, stacklevel=3)
    return outcomes


def _changes(
    experiment: Experiment, outcomes: Sequence[Outcome | None], space: int
) -> list[float | None]:
    """Each level's difference from the one before, in the fields that the PDE's author named."""
    pde = experiment.pde
    shared = (slice(None, None, space),) * experiment.grid.dimensions
    changes: list[float | None] = [None]
    for coarse, fine in itertools.pairwise(outcomes):
        if coarse and fine:
            on_coarse_nodes = written(pde, fine.fields)[:, *shared]
            changes.append(relative_error(written(pde, coarse.fields), on_coarse_nodes))
        else:
            changes.append(None)
    return changes


def _flag_rescaled_parameters(
    seen: Sequence[Observation], runs: Sequence[Experiment], span: int
) -> list[Observation]:
    """Flag the orders taken from `span` levels among which max(dx, dt) stops shrinking.

    The free parameters' terms shrink with it, so those levels follow no one power law.
    """
    result = list(seen)
    if any(runs[0].member.parameters.values()):
        # Which step is the larger: 1, -1, or 0 for neither.
        sides = [np.sign(round(math.log(run.grid.dx / run.dt), 6)) for run in runs]
        for k in range(span - 1, len(runs)):
            if sides[k - span + 1] * sides[k] < 0:
                result[k] = Observation(flag="parameters")
    return result


def observe(
    errors: Sequence[float | None],
    ratio: int,
    noise: float,
    claimed: float,
    highest: float | None = None,
) -> list[Observation]:
    """For each error, the order since the one before. Errors below `noise` mean nothing.

    An order that is steadily below the `claimed` one is reported, but not one that is sinking.
    One well above the `highest` that the method has, in x or t, is reported only if it is steady.
    """
    raw = [
        Observation(),
        *(_order_between(*pair, ratio, noise) for pair in itertools.pairwise(errors)),
    ]
    seen = list(raw)
    for k, ((before, _), (order, _)) in enumerate(itertools.pairwise(raw), 1):
        if before and order and order < min(before, claimed) - _AGREEMENT:
            seen[k] = Observation(flag="plateau")
    for k, (order, _) in enumerate(raw):
        if order and order > (highest or claimed) + _EXCESS:
            beside = (step.order for step in raw[k - 1 : k + 2 : 2] if step.order)
            if not any(abs(order - other) <= _AGREEMENT for other in beside):
                seen[k] = Observation(flag="too fast")
    # It is no plateau if the error goes on to fall.
    last = max((k for k, step in enumerate(seen) if step.order is not None), default=0)
    return [
        Observation(flag="unresolved") if step.flag == "plateau" and k < last else step
        for k, step in enumerate(seen)
    ]


def _checked_against_changes(
    errors: Sequence[Observation], changes: Sequence[Observation]
) -> list[Observation]:
    """The errors' orders, less the last ones if they have parted from those of the changes.

    When only one step shrinks, the other's error stays. It cancels in the change from one level to
    the next, but bends the order of the errors, up or down, well before they level off.
    """
    result = list(errors)
    for k in reversed(range(1, len(errors))):
        order = errors[k].order
        # The changes need three levels, so the second level is judged by the third.
        of_change = changes[max(k, 2)].order if len(changes) > 2 else None
        if order is not None and of_change is not None and abs(order - of_change) > _AGREEMENT:
            result[k] = Observation(flag="plateau")
        elif order is not None:
            break
    return result


def _order_between(
    before: float | None, error: float | None, ratio: int, noise: float
) -> Observation:
    if before is None or error is None:
        return Observation()
    if error <= noise:
        return Observation(flag="round-off")
    order = math.log(max(before, noise) / error, ratio)
    if before > UNRESOLVED:
        return Observation(flag="unresolved")
    return Observation(order) if order > _STALLED else Observation(flag="plateau")
