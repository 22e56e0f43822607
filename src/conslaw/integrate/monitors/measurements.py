"""What the config asks to have recorded at every step: `output.probes` and `output.monitors`."""

import warnings
from collections.abc import Mapping

import numpy as np

from conslaw.algebra.variables import AXES
from conslaw.arrays import Array
from conslaw.errors import ConslawWarning
from conslaw.integrate.integrator import Integrator, Record
from conslaw.integrate.monitors.monitor import Dataset, Dimensions, Monitor, Rows
from conslaw.problem.experiment import Experiment


class Measurements(Monitor):
    """Sorts the rows of the `Observer` into datasets."""

    def __init__(self, experiment: Experiment) -> None:
        self._probes, self._formulas = experiment.probes, experiment.monitors
        fields = experiment.member.scheme.pde.fields if self._probes else ()
        self._probe_datasets = [f"probe_{field}" for field in fields]
        #: For each monitor, whether all its values so far are finite.
        self._finite = np.ones(len(self._formulas), dtype=bool)
        #: Why a monitor has ended the run, if one has.
        self.stopped: str | None = None

    def growing_datasets(self) -> Mapping[str, Dimensions]:
        datasets: dict[str, Dimensions]
        datasets = dict.fromkeys(self._probe_datasets, ("step_time", "probe_x"))
        if self._formulas:
            datasets["monitor"] = ("step_time", "monitor_name")
        return datasets

    def fixed_datasets(self, integrator: Integrator) -> Mapping[str, Dataset]:
        labels = {}
        if self._probes:
            places = np.array(self._probes, dtype=np.float64).reshape(len(self._probes), -1)
            for name, values in zip(AXES, places.T, strict=False):
                labels[f"probe_{name}"] = Dataset(("probe_x",), values)
        if self._formulas:
            names = np.array([formula.name for formula in self._formulas], dtype=object)
            labels["monitor_name"] = Dataset(("monitor_name",), names)
        return labels

    def after_steps(self, record: Record) -> Rows:
        rows, count = {}, len(self._probes)
        for k, name in enumerate(self._probe_datasets):
            rows[name] = record.observed[:, k * count : (k + 1) * count]
        if self._formulas:
            rows["monitor"] = record.observed[:, -len(self._formulas) :]
            self._warn_of_lost_values(rows["monitor"], record.time)
        if record.stopped:
            self.stopped = self._reason(rows["monitor"][-1].tolist(), float(record.time[-1]))
        return rows

    def recall(self, rows: Rows) -> None:
        if self._formulas and "monitor" in rows:
            self._finite &= np.isfinite(rows["monitor"]).all(axis=0)

    def _warn_of_lost_values(self, values: Array, times: Array) -> None:
        finite = np.isfinite(values)
        for column in np.flatnonzero(self._finite & ~finite.all(axis=0)):
            formula, row = self._formulas[column], finite[:, column].argmin()
            text = (
                f"the monitor '{formula.name}' is {values[row, column]:g} at t = {times[row]:.6g}: "
                f"{formula.text} divides by zero there, overflows, or leaves a function's domain."
            )
            if (formula.stop_above, formula.stop_below) != (None, None):
                text += " While it is NaN it cannot stop the run."
            warnings.warn(text.replace(" is nan ", " is NaN "), ConslawWarning, stacklevel=2)
            self._finite[column] = False

    def _reason(self, values: list[float], time: float) -> str:
        passed = []
        for formula, value in zip(self._formulas, values, strict=True):
            if formula.stop_above is not None and value > formula.stop_above:
                passed.append(f"{formula.name} = {value:.6g} is above {formula.stop_above:.10g}")
            if formula.stop_below is not None and value < formula.stop_below:
                passed.append(f"{formula.name} = {value:.6g} is below {formula.stop_below:.10g}")
        return f"{' and '.join(passed)} at t = {time:.10g}"
