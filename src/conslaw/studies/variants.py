"""An experiment with some of its keys changed: other parameters, or a finer grid.

A variant is resolved from the config as a result stores it. That form names the scheme in full and
needs no file, so every variant has the scheme that was chosen or derived for the first. It may
hold a Python function only as a table for one grid, so the caller's functions are put back.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from conslaw.errors import InputError
from conslaw.estimation.companion import LEAST_TOLERANCE
from conslaw.integrate.summary import RunSummary
from conslaw.io.config.functions.packing import on_finer_grid
from conslaw.io.config.resolve import changed
from conslaw.io.config.sections.grid import same_period
from conslaw.io.config.source import Config, load_config
from conslaw.io.results.reader import path_of
from conslaw.io.results.result import Result
from conslaw.problem.checks.singularity import check_periodic_grid
from conslaw.problem.experiment import Experiment
from conslaw.run import RunSource

#: The keys that may hold a Python function.
_KEYS_OF_FUNCTIONS = ("pde.coefficients", "grid.boundary", "initial", "exact", "reference")


@dataclass(frozen=True, eq=False)
class Variant:
    """An experiment, and what is needed beside its stored config to resolve it again."""

    experiment: Experiment
    #: The keys that hold Python functions, with those functions.
    functions: Mapping[str, Any]

    @classmethod
    def of(cls, config: Config, experiment: Experiment) -> Self:
        """Given the config that the experiment was resolved from."""
        return cls(experiment, _python_functions(config))

    def changed(self, values: Mapping[str, Any]) -> Self:
        """With other values at these dotted keys."""
        experiment = changed(self.experiment, {**self.functions, **values})
        functions = {key: value for key, value in self.functions.items() if key not in values}
        return replace(self, experiment=experiment, functions=functions)

    def with_parameters(self, parameters: Mapping[str, float]) -> Self:
        """With other values of the scheme's free parameters."""
        return self.changed({f"scheme.{name}": value for name, value in parameters.items()})

    def refined(self, space: int, time: int) -> Experiment:
        """With each spacing divided by `space`, and dt or the tolerance by `time`.

        It has all the original's nodes and frames, and no reference, probes or monitors. A periodic
        grid keeps its period.
        """
        coarse, grid = self.experiment, self.experiment.grid
        values: dict[str, Any] = dict.fromkeys(("reference", "output.probes", "output.monitors"))
        values |= {f"grid.d{axis.name}": axis.spacing / space for axis in grid.axes}
        values |= same_period(coarse)
        data = on_finer_grid(coarse, grid.refined(space))
        if data and "initial" not in self.functions:
            values["initial"] = data

        if tolerance := coarse.time_tolerance:
            values["time.tolerance"] = max(tolerance / time, min(tolerance, LEAST_TOLERANCE))
            return self.changed(values).experiment
        # No frames are written, so they must not count against the limit on a result's size.
        values |= {"time.steps": coarse.steps * time, "output.every": coarse.end - coarse.start}
        return replace(self.changed(values).experiment, frame_stride=coarse.frame_stride * time)


def config_of(source: RunSource) -> Config:
    """A config in any of the forms that `run` takes; a result stands for its own."""
    if isinstance(source, Result):
        return load_config(source.config)
    return load_config(path_of(source) if isinstance(source, RunSummary) else source)


def _python_functions(config: Config) -> dict[str, Any]:
    """The values of those dotted keys of `config` that hold a Python function."""
    given = {key: _value_at(config.data, key) for key in _KEYS_OF_FUNCTIONS}
    found = {key: value for key, value in given.items() if any(map(callable, _leaves(value)))}
    if any(isinstance(leaf, np.ndarray | list) for leaf in _leaves(given["initial"])):
        # An array fits one grid only, so all of these data are taken as they were stored.
        found.pop("initial", None)
    elif "exact" in found and given["initial"] is None:
        # The stored initial data are only samples of that function.
        found["initial"] = None
    return found


def _value_at(data: Any, dotted_key: str) -> Any:
    for key in dotted_key.split("."):
        if not isinstance(data, Mapping):
            return None
        data = next((value for typed, value in data.items() if typed.casefold() == key), None)
    return data


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, Mapping):
        for entry in value.values():
            yield from _leaves(entry)
    else:
        yield value


def depends_on_parity(experiment: Experiment) -> bool:
    """Whether the scheme may be singular on an even number of nodes: it has shifts and a period."""
    return experiment.grid.is_periodic and not experiment.scheme.keeps_operators


def smallest_ratio(experiment: Experiment) -> int:
    """By what dx can be divided: 2, or 3 for a scheme that needs an odd number of nodes."""
    if depends_on_parity(experiment):
        try:
            check_periodic_grid(experiment.scheme, 2 * experiment.grid.points)
        except InputError:
            return 3
    return 2


def time_ratio(experiment: Experiment, ratio: int) -> int:
    """By what dt or the tolerance is divided when dx is divided by `ratio`.

    The error in time is proportional to a tolerance, which must fall as the error in space does.
    """
    return int(ratio**experiment.scheme.order) if experiment.time_tolerance else ratio
