"""The same problem and scheme on another grid, resolved again from its stored config."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from conslaw.errors import ConslawWarning, collected_warnings
from conslaw.grid.resampling import resampled
from conslaw.io.config.resolve import resolve
from conslaw.io.config.source import with_values
from conslaw.io.config.stored_arrays import packed
from conslaw.problem.experiment import Experiment


def regridded(
    experiment: Experiment, points: Sequence[int], values: Mapping[str, Any]
) -> Experiment:
    """The experiment with so many nodes along each axis, and these dotted keys set.

    A periodic axis keeps its period, and data that are known only at the nodes are interpolated.
    The data are not judged again: it carries the original's warnings.
    """
    grid = experiment.grid
    settings = {"grid.points": list(points) if points[1:] else points[0], **values}
    settings |= same_period(experiment)
    initial = experiment.config.get("initial")
    if isinstance(initial, Mapping) and initial.keys() & {"base64", "file"}:
        data = resampled(experiment.initial, grid, points)
        settings["initial"] = packed(np.ascontiguousarray(data))
    with warnings.catch_warnings(action="ignore", category=ConslawWarning), collected_warnings():
        other = resolve(with_values(experiment.config, settings), check=False)
    return replace(
        other,
        warnings=experiment.warnings,
        scheme_given=experiment.scheme_given,
        boundary_given=experiment.boundary_given,
    )


def same_period(experiment: Experiment) -> dict[str, Any]:
    """The keys that keep a period of b - a + dx, as `endpoint: true` gives, when dx changes."""
    settings: dict[str, Any] = {}
    for axis in experiment.grid.axes:
        if experiment.config["grid"].get("endpoint") and not axis.boundaries:
            settings[f"grid.{axis.name}"] = [axis.start, axis.start + axis.period]
            settings["grid.endpoint"] = False
    return settings
