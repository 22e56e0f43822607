"""The account of each law: its invariant, what sources and boundaries added, and the defect."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from conslaw.grid.calculus import quadrature_weights
from conslaw.integrate.monitors.monitor import Dataset, Dimensions, Monitor, Rows
from conslaw.integrate.record import Frame, Record
from conslaw.problem.experiment import Experiment
from conslaw.problem.model import NodalState
from conslaw.scheme.proof.kept_densities import density_departures

#: The entries of a `Record` that are stored under their own names. Some are None in some runs.
_RECORDED = {
    "invariant": ("step_time", "law"),
    "invariant_error": ("step_time", "law"),
    "source": ("step_time", "law"),
    "wall_flux": ("step_time", "law", "wall"),
}


class Invariants(Monitor):
    """The global balance of each law at every step, and its local residual at every frame."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, pde = experiment, experiment.pde
        self.initial_values: dict[str, float] = {}
        self._laws, self._fields = list(pde.laws), pde.fields
        self._walls = experiment.grid.walls
        self._datasets: dict[str, Dimensions] = {"local_residual": ("t", "law")}
        self._largest_errors = np.full(len(pde.laws), np.nan)

    def growing_datasets(self) -> Mapping[str, Dimensions]:
        return self._datasets

    def fixed_datasets(self, time: float) -> Mapping[str, Dataset]:
        labels = {"law": Dataset(("law",), np.array(self._laws, dtype=object))}
        if "wall_flux" in self._datasets:
            labels["wall"] = Dataset(("wall",), np.array(self._walls, dtype=object))
        return labels

    def after_steps(self, record: Record) -> Rows:
        rows = {name: values for name in _RECORDED if (values := getattr(record, name)) is not None}
        self.recall(rows)
        return rows

    def at_frames(self, frames: Sequence[Frame]) -> Rows:
        return {"local_residual": np.array([frame.local_residual for frame in frames])}

    def recall(self, rows: Rows) -> None:
        for name, dimensions in _RECORDED.items():
            if name in rows and name not in self._fields:
                self._datasets[name] = dimensions
        if len(rows.get("invariant", ())) and not self.initial_values:
            self.initial_values = dict(zip(self._laws, rows["invariant"][0].tolist(), strict=True))
        if len(rows.get("invariant_error", ())):
            largest = np.fmax.reduce(np.abs(rows["invariant_error"]), axis=0)
            self._largest_errors = np.fmax(self._largest_errors, largest)

    def largest_errors(self) -> dict[str, float | None]:
        """For each law, the largest absolute `invariant_error` so far; None if it is not finite."""
        errors = zip(self._laws, self._largest_errors.tolist(), strict=True)
        return {law: error if math.isfinite(error) else None for law, error in errors}

    def caveats(self, kept: Sequence[str]) -> dict[str, str]:
        """A sentence for each of these laws whose density in the scheme is not the PDE's."""
        departures = density_departures(self._experiment.scheme)
        return {
            law: f"the scheme's density {departures[law]}. The PDE's {law} is "
            f"{_initial_integral(self._experiment, law):.5g} at the start."
            for law in kept
            if law in departures
        }


def _initial_integral(experiment: Experiment, law: str) -> float:
    """Of the PDE's own density."""
    grid = experiment.grid
    state = NodalState.of(experiment.model, grid, experiment.start, experiment.initial)
    density = state.evaluate(experiment.pde.laws[law].density)
    return grid.cell_volume * float(np.sum(quadrature_weights(grid) * density))
