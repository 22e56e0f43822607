"""`converge`: errors and observed orders as dx, dt or both are refined."""

import itertools
import math
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from conslaw.errors import ComputationError, ConslawWarning, InputError, located, unknown
from conslaw.integrate.blind_modes import check_ring
from conslaw.integrate.marching import Progress
from conslaw.integrate.monitors.solution_error import relative_error
from conslaw.io.config.source import ConfigSource, with_values
from conslaw.problem.experiment import Experiment
from conslaw.run import Outcome, load_experiment, run_in_memory
from conslaw.studies.orders import Flag, Observation, confirmed, observe
from conslaw.studies.refinement import order_in_time, refined, smallest_ratio

#: Each step's round-off, in units of the last place, as it shows in a solution's error.
_ROUND_OFF = 20 * sys.float_info.epsilon


@dataclass(frozen=True)
class Level:
    """One run of a convergence study. Errors are relative, in l2, at the final time."""

    dx: float
    dt: float
    points: int
    steps: int
    #: Against the exact solution, if there is one; and its order since the level before.
    error: float | None
    error_order: float | None
    #: Against the level before, on that one's nodes; and its order, which needs three levels.
    change: float | None
    change_order: float | None
    #: Why this level has no order: that of the error, or if there is none that of the change.
    flag: Flag | None


@dataclass(frozen=True)
class Convergence:
    scheme: str
    refine: str
    #: By what each level divides the steps of the one before.
    ratio: int
    levels: tuple[Level, ...]

    @property
    def order(self) -> float | None:
        """That of the finest level to show one, by its error if it can and else by its change."""
        orders = (o for level in self.levels[::-1] for o in (level.error_order, level.change_order))
        return next((order for order in orders if order is not None), None)

    def to_json(self) -> dict[str, Any]:
        """The object that `conslaw converge --json` prints."""
        return asdict(self) | {"levels": list(map(asdict, self.levels)), "order": self.order}


def converge(
    config: ConfigSource,
    *,
    overrides: Mapping[str, Any] | None = None,
    refine: Literal["both", "dx", "dt"] = "both",
    levels: int = 4,
    ratio: int | None = None,
    progress: Progress | None = None,
) -> Convergence:
    """Run the config and `levels - 1` refinements of it, and observe the order. Nothing is written.

    Each level divides the steps by `ratio`: by default 2, or 3 where dx is refined and the scheme
    needs an odd number of nodes. A level that fails is flagged; `ComputationError` is raised if
    fewer than two are left.
    """
    if refine not in ("both", "dx", "dt"):
        raise unknown("step to refine", refine, ("both", "dx", "dt"))
    if ratio is not None and ratio < 2:
        raise InputError(f"--ratio must be a whole number from 2 up, not {ratio}.")
    experiment = load_experiment(with_values(config, {**(overrides or {}), "sweep": None}))
    ratio = ratio or (2 if refine == "dt" else smallest_ratio(experiment))
    space, time = (1 if refine == kept else ratio for kept in ("dt", "dx"))
    ladder = _ladder(experiment, levels, space, time)
    outcomes = _run_all(ladder, progress)

    errors = [outcome.summary.solution_error if outcome else None for outcome in outcomes]
    changes = [None] + [
        relative_error(coarse.fields, fine.fields[:, ::space]) if coarse and fine else None
        for coarse, fine in itertools.pairwise(outcomes)
    ]
    noise = (_ROUND_OFF + experiment.tolerance) * math.sqrt(ladder[-1].steps)
    orders = {"dx": experiment.member.scheme.order, "dt": order_in_time(experiment)}
    claimed = orders.get(refine, min(orders.values()))
    by_error = _unless_rescaled(observe(errors, ratio, noise, claimed), ladder, 2)
    by_change = _unless_rescaled(observe(changes, ratio, noise, claimed), ladder, 3)
    if refine != "both":
        by_error = confirmed(by_error, by_change)
    flags = [seen.flag for seen in (by_error if ladder[0].exact else by_change)]
    rows = (
        Level(
            dx=run.grid.dx,
            dt=run.dt,
            points=run.grid.points,
            steps=run.steps,
            error=errors[k],
            error_order=by_error[k].order,
            change=changes[k],
            change_order=by_change[k].order,
            flag=flags[k] if outcomes[k] else "failed",
        )
        for k, run in enumerate(ladder)
    )
    return Convergence(experiment.member.label, refine, ratio, tuple(rows))


def _ladder(experiment: Experiment, levels: int, space: int, time: int) -> list[Experiment]:
    """Every level, checked before the first is run."""
    ladder = [refined(experiment, 1, 1)]
    if levels < (fewest := 2 if ladder[0].exact else 3):
        raise InputError(
            f"--levels must be at least {fewest} to give an order "
            f"{'with' if ladder[0].exact else 'without'} an exact solution."
        )
    if not experiment.grid.boundaries:
        check_ring(experiment.member.scheme, experiment.grid.points)
        if space > 1 and space % 2 == 0 and smallest_ratio(experiment) == 3:
            raise InputError(
                f"--ratio: {experiment.member.scheme.name} needs an odd number of nodes, and so an "
                "odd ratio, such as 3."
            )
    for k in range(1, levels):
        with located(f"--levels {levels} is too many; at level {k + 1}"):
            ladder.append(refined(experiment, space**k, time**k))
    return ladder


def _run_all(ladder: Sequence[Experiment], progress: Progress | None) -> list[Outcome | None]:
    """None for a level that fails."""
    outcomes: list[Outcome | None] = []
    failures = []

    def report(done: float, activity: str) -> None:
        if progress:
            progress(done, activity or f"level {len(outcomes) + 1} of {len(ladder)}")

    for level in ladder:
        outcome, failure = None, None
        try:
            outcome = run_in_memory(level, progress=report)
            failure = outcome.summary.failure
        except ComputationError as error:
            failure = str(error)
        if failure:
            failures.append(f"with dx = {level.grid.dx:.6g} and dt = {level.dt:.6g}, {failure}")
        outcomes.append(None if failure else outcome)
    if len(ladder) - len(failures) < 2:
        raise ComputationError(failures[-1])
    for failure in failures:
        warnings.warn(failure, ConslawWarning, stacklevel=3)
    return outcomes


def _unless_rescaled(
    seen: Sequence[Observation], ladder: Sequence[Experiment], span: int
) -> list[Observation]:
    """Flag the orders taken from `span` levels among which max(dx, dt) stops shrinking.

    The free parameters' terms shrink with it, so those levels follow no one power law.
    """
    result = list(seen)
    if any(ladder[0].member.parameters.values()):
        # Which step is the larger: 1, -1, or 0 for neither.
        sides = [np.sign(round(math.log(level.grid.dx / level.dt), 6)) for level in ladder]
        for k in range(span - 1, len(ladder)):
            if sides[k - span + 1] * sides[k] < 0:
                result[k] = Observation(flag="parameters")
    return result
