"""The same problem on a finer grid, and a reference solution made from such grids."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from conslaw.arrays import Array
from conslaw.errors import ComputationError, ConslawWarning, InputError
from conslaw.integrate.blind_modes import check_ring
from conslaw.integrate.marching import Progress
from conslaw.integrate.monitors.solution_error import relative_error
from conslaw.integrate.reference import Reference, compute_reference
from conslaw.io.config import samples
from conslaw.io.config.resolve import resolve
from conslaw.io.config.source import with_values
from conslaw.problem.experiment import Experiment, Grid

#: A reference is refined until it is this much more accurate than the run that it serves ...
_MARGIN = 200
#: ... or its steps are this much smaller, which makes it a thousand times the work.
_FINEST = 32


def changed(experiment: Experiment, values: dict[str, Any]) -> Experiment:
    """The experiment with other values at some keys, and no repeat of its warnings."""
    with warnings.catch_warnings(action="ignore", category=ConslawWarning):
        return resolve(with_values(experiment.config, values))


def with_parameters(experiment: Experiment, parameters: Mapping[str, float]) -> Experiment:
    return changed(experiment, {f"scheme.{name}": value for name, value in parameters.items()})


def refined(experiment: Experiment, space: int, time: int) -> Experiment:
    """With dx and dt divided by these numbers, and no reference. It has all the original's nodes.

    A ring keeps its period. With `endpoint: true` that is b - a + dx, which a smaller dx in the
    config would change, and the solution with it.
    """
    grid, config = experiment.grid, experiment.config
    values: dict[str, Any] = {
        "grid.dx": grid.dx / space,
        "time.steps": experiment.steps * time,
        "output.every": config["time"]["end"],
        "reference": None,
    }
    if config["grid"].get("endpoint"):
        values |= {"grid.x": [grid.start, grid.start + grid.points * grid.dx]}
        values |= {"grid.endpoint": False}
    finer = changed(experiment, values | _finer_data(experiment, space))
    return replace(finer, frame_stride=experiment.frame_stride * time)


def smallest_ratio(experiment: Experiment) -> int:
    """By what dx can be divided: 2, or 3 for a scheme that needs an odd number of nodes."""
    if not experiment.grid.boundaries:
        try:
            check_ring(experiment.member.scheme, 2 * experiment.grid.points)
        except InputError:
            return 3
    return 2


def order_in_time(experiment: Experiment) -> int:
    """HBVM(k, s) has order 2s."""
    stages = experiment.member.stages
    return max(experiment.time_order, 2 * stages[1] if stages else 0)


def _finer_data(experiment: Experiment, space: int) -> dict[str, Any]:
    """Formulas are evaluated anew, but data that came as numbers have to be interpolated."""
    if "base64" not in experiment.config.get("initial", {}):
        return {}
    grid = experiment.grid
    points = (grid.points - 1) * space + 1 if grid.boundaries else grid.points * space
    nodes = Grid(grid.start, grid.dx / space, points)
    return {"initial": samples.packed(samples.interpolated(experiment.initial, grid, nodes))}


class Extrapolation(NamedTuple):
    reference: Reference
    #: By what dx and dt were divided in the finest run.
    refinement: int
    #: An estimate of its relative error at the end.
    error: float


def extrapolate(experiment: Experiment, progress: Progress | None) -> Extrapolation:
    """A stand-in for the exact solution, by Richardson's extrapolation of ever finer runs.

    They have free parameters 0, since the error of a tuned scheme is not that of its leading order.
    """
    member, end = experiment.member, experiment.steps
    ratio = smallest_ratio(experiment)
    gain = ratio ** min(member.scheme.order, order_in_time(experiment))
    base = with_parameters(experiment, dict.fromkeys(member.parameters, 0.0))
    base = changed(base, {"solver": None})

    runs: list[dict[int, Array]] = []
    limits: list[dict[int, Array]] = []
    factor = 1
    while True:
        try:
            runs.append(_frames(base, factor, progress))
        except ComputationError:
            # Steps too long for Newton's method are what refinement cures.
            if runs or factor * ratio**3 > _FINEST:
                raise
        if len(runs) > 1:
            coarse, fine = runs[-2:]
            shared = fine.keys() & coarse.keys()
            limits.append({n: fine[n] + (fine[n] - coarse[n]) / (gain - 1) for n in shared})
        if len(limits) > 1:
            best = limits[-1][end]
            # Cautious: if extrapolation works, each limit is more than `gain` times better.
            error = (relative_error(limits[-2][end], best) or 0.0) / gain
            needed = (relative_error(runs[0][end], best) or 0.0) / _MARGIN
            if error <= max(needed, 1e-13) or factor * ratio > _FINEST:
                reference = Reference(experiment.grid.x, experiment.dt, limits[-1])
                return Extrapolation(reference, factor, error)
        factor *= ratio


def _frames(experiment: Experiment, factor: int, progress: Progress | None) -> dict[int, Array]:
    """A finer run's frames on the experiment's own nodes, by the experiment's own steps."""
    finer = compute_reference(refined(experiment, factor, factor), progress=progress)
    return {step // factor: fields[:, ::factor].copy() for step, fields in finer.frames.items()}
