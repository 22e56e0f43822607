"""The account of each law: its invariant, what sources and boundaries added, and the defect."""

import math
from collections.abc import Mapping

import numpy as np

from conslaw.arrays import Array
from conslaw.grid.boundaries import SIDES
from conslaw.integrate.integrator import Integrator, Record
from conslaw.integrate.monitors.monitor import Dataset, Dimensions, Monitor, Rows
from conslaw.pde.pde import Pde

#: The entries of a `Record` that are stored under their own names. Some are None in some runs.
_RECORDED = {
    "invariant": ("step_time", "law"),
    "invariant_error": ("step_time", "law"),
    "source": ("step_time", "law"),
    "wall_flux": ("step_time", "law", "wall"),
}


class Invariants(Monitor):
    """The global balance of each law at every step, and its local residual at every frame."""

    def __init__(self, pde: Pde) -> None:
        self._laws, self._fields = list(pde.laws), pde.fields
        self._datasets: dict[str, Dimensions] = {"local_residual": ("t", "law")}
        self._largest_errors = np.full(len(pde.laws), np.nan)

    def growing_datasets(self) -> Mapping[str, Dimensions]:
        return self._datasets

    def fixed_datasets(self, integrator: Integrator) -> Mapping[str, Dataset]:
        labels = {"law": Dataset(("law",), np.array(self._laws, dtype=object))}
        if "wall_flux" in self._datasets:
            labels["wall"] = Dataset(("wall",), np.array(SIDES, dtype=object))
        return labels

    def after_steps(self, record: Record) -> Rows:
        rows = {name: values for name in _RECORDED if (values := getattr(record, name)) is not None}
        self.recall(rows)
        return rows

    def at_frame(self, integrator: Integrator, fields: Array) -> Rows:
        return {"local_residual": integrator.local_residual()[None]}

    def recall(self, rows: Rows) -> None:
        for name, dimensions in _RECORDED.items():
            if name in rows and name not in self._fields:
                self._datasets[name] = dimensions
        if len(rows.get("invariant_error", ())):
            largest = np.fmax.reduce(np.abs(rows["invariant_error"]), axis=0)
            self._largest_errors = np.fmax(self._largest_errors, largest)

    def largest_errors(self) -> dict[str, float | None]:
        """For each law, the largest absolute `invariant_error` so far; None if it is not finite."""
        errors = zip(self._laws, self._largest_errors.tolist(), strict=True)
        return {law: error if math.isfinite(error) else None for law, error in errors}
