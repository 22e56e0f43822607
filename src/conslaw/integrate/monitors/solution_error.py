"""How far a solution is from the exact one, or from a reference."""

import functools
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning
from conslaw.grid.axes import Grid
from conslaw.integrate.monitors.monitor import Dataset, Dimensions, Monitor, Rows
from conslaw.integrate.monitors.phase_error import phase_error
from conslaw.integrate.monitors.profile import Profile
from conslaw.integrate.record import Frame
from conslaw.integrate.reference import Reference
from conslaw.pde.pde import Pde
from conslaw.problem.experiment import Experiment

#: A wave has reached the ends of the interval if it has more than this part of its height there.
_AT_THE_ENDS = 1e-2


class SolutionError(Monitor):
    """The relative l2 error at each frame, and the true solution at the last."""

    def __init__(self, experiment: Experiment, reference: Reference | None) -> None:
        self._experiment = experiment
        self._pde = experiment.pde
        self._reference = reference
        self._measured = False
        #: The true solution at a time, if it is known. The last frame's is needed several times.
        self.truth = functools.lru_cache(maxsize=1)(true_solution(experiment, reference))
        if reference:
            _check_period(experiment.grid, reference)

    def growing_datasets(self) -> Mapping[str, Dimensions]:
        return {"solution_error": ("t",)} if self._measured else {}

    def fixed_datasets(self, time: float) -> Mapping[str, Dataset]:
        truth = self.truth(time)
        if truth is None:
            return {}
        datasets = {}
        for name, nodes in truth.nodes.items():
            datasets[f"reference_{name}"] = Dataset((f"reference_{name}",), nodes)
        axes = tuple(reversed(datasets))
        for field, values in zip(self._pde.fields, truth.values, strict=True):
            datasets[f"reference_{field}"] = Dataset(axes, values)
        return datasets

    def at_frames(self, frames: Sequence[Frame]) -> Rows:
        errors = [self.error(frame.time, frame.fields) for frame in frames]
        rows = {"solution_error": np.array(errors, dtype=np.float64)}  # None becomes NaN.
        self.recall(rows)
        return rows

    def recall(self, rows: Rows) -> None:
        self._measured |= bool(np.isfinite(rows.get("solution_error", [])).any())

    def error(self, time: float, fields: Array) -> float | None:
        """The relative error of `fields`; None if the truth is unknown or zero."""
        truth = self.truth(time)
        if truth is None:
            return None
        true_fields = truth.on(self._experiment.grid) if self._reference else truth.values
        return relative_error(written(self._pde, fields), written(self._pde, true_fields))

    def phase_error(self, time: float, fields: Array) -> float | None:
        """The position of the true wave less that of `fields`; None if either has none."""
        truth = self.truth(time)
        if truth is None or self._experiment.grid.dimensions > 1:
            return None
        truth = replace(truth, values=written(self._pde, truth.values))
        grid = self._experiment.grid
        if grid.jumps:
            grid = replace(grid, jumps=tuple(written(self._pde, np.array(grid.jumps))))
        return phase_error(written(self._pde, fields), truth, grid)


def true_solution(
    experiment: Experiment, reference: Reference | None
) -> Callable[[float], Profile | None]:
    """By time: the reference if there is one, or else the exact solution; None if unknown."""
    if reference:
        return reference.at
    if exact := experiment.exact:
        nodes = experiment.grid.coordinates()
        return lambda time: Profile("exact", nodes, exact(time))
    return lambda _: None


def written(pde: Pde, values: Array) -> Array:
    """Of a row for each of `pde.fields`, those of the fields that the author named."""
    names = pde.written_fields
    if names == pde.fields:
        return values
    return values[[pde.fields.index(name) for name in names]]


def relative_error(values: Array, truth: Array) -> float | None:
    """‖values - truth‖ / ‖truth‖ in the l2 norm; None if the truth is 0.

    >>> relative_error(np.array([3.0, 4.5]), np.array([3.0, 4.0]))
    0.1
    """
    # Scaled first, so that the squares of very small or very large data stay in range.
    scale = np.abs(truth).max()
    if not 0 < scale < np.inf:
        return None
    with np.errstate(over="ignore"):
        error, size = (values - truth) / scale, truth / scale
        squares = float(np.vdot(error, error) / np.vdot(size, size))
    return math.sqrt(squares) if math.isfinite(squares) else None


def _check_period(grid: Grid, reference: Reference) -> None:
    """With `endpoint: true` a finer grid has a shorter period, so a wave comes round sooner.

    Data that lie across the ends from the start are the user's choice, as the paper's breather is.
    """
    shortfall = grid.period - reference.x.size * (reference.x[1] - reference.x[0])
    if grid.boundaries or shortfall < grid.dx / 4:
        return
    at_first, *later = (
        np.abs(values[..., [0, -1]]).max() > _AT_THE_ENDS * np.abs(values).max()
        for values in reference.frames.values()
    )
    if any(later) and not at_first:
        warnings.warn(
            "a wave crosses the ends of the periodic grid, and the reference's period is "
            f"{shortfall:.4g} shorter than this run's, which will count as error. Remove "
            "grid.endpoint.",
            ConslawWarning,
            stacklevel=2,
        )
