"""What the config asks to have recorded at every step: `output.probes` and `output.monitors`."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from conslaw.algebra.variables import AXES
from conslaw.arrays import Array
from conslaw.errors import ConslawWarning
from conslaw.integrate.monitors.monitor import Dataset, Dimensions, Monitor, Rows
from conslaw.integrate.record import Record
from conslaw.integrate.steps.paths import interpolated, overshoot
from conslaw.problem.experiment import Experiment

#: The probes' extremes are sought in so many steps at once, which costs little more than in one.
_SEEN_TOGETHER = 512


class Measurements(Monitor):
    """Sorts the rows of the observer into datasets."""

    def __init__(self, experiment: Experiment) -> None:
        self._probes, self._formulas = experiment.probes, experiment.monitors
        pde = experiment.pde
        fields = pde.fields if self._probes else ()
        self._probe_datasets = [f"probe_{field}" for field in fields]
        wholes = {name: (name,) for name in fields} | (dict(pde.complex_fields) if fields else {})
        #: The fields that make up each quantity with extremes: a real field, or a complex modulus.
        self._quantities = {name: [*map(fields.index, parts)] for name, parts in wholes.items()}
        #: [greatest or negated least, quantity, probe]
        self._extremes = np.full((2, len(wholes), len(self._probes)), -np.inf)
        #: The steps that those do not include yet.
        self._unseen: list[Record] = []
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

    def fixed_datasets(self, time: float) -> Mapping[str, Dataset]:
        self._catch_up()
        labels = {}
        if self._probes:
            places = np.array(self._probes, dtype=np.float64).reshape(len(self._probes), -1)
            for name, values in zip(AXES, places.T, strict=False):
                labels[f"probe_{name}"] = Dataset(("probe_x",), values)
        for name, greatest, least in zip(self._quantities, *self._extremes, strict=True):
            labels[f"probe_greatest_{name}"] = Dataset(("probe_x",), greatest)
            labels[f"probe_least_{name}"] = Dataset(("probe_x",), -least)
        if self._formulas:
            names = np.array([formula.name for formula in self._formulas], dtype=object)
            labels["monitor_name"] = Dataset(("monitor_name",), names)
        return labels

    def after_steps(self, record: Record) -> Rows:
        rows, count = {}, len(self._probes)
        for k, name in enumerate(self._probe_datasets):
            rows[name] = record.observed[:, k * count : (k + 1) * count]
        if self._probes:
            self._unseen.append(record._replace(frames=()))
            if sum(len(each.time) for each in self._unseen) > _SEEN_TOGETHER:
                self._catch_up()
        if self._formulas:
            rows["monitor"] = record.observed[:, -len(self._formulas) :]
            self._warn_of_lost_values(rows["monitor"], record.time)
        if record.stopped:
            self.stopped = self._reason(rows["monitor"][-1].tolist(), float(record.time[-1]))
        return rows

    def snapshot(self) -> Mapping[str, Array]:
        self._catch_up()
        return {"probe_extremes": self._extremes.copy()} if self._probes else {}

    def restore(self, state: Mapping[str, Array], warned: Sequence[str]) -> None:
        self._extremes = np.array(state.get("probe_extremes", self._extremes))

    def recall(self, rows: Rows) -> None:
        for k, name in enumerate(self._probe_datasets):
            if len(rows.get(name, ())):  # A result of an earlier release holds no extremes.
                found = np.array([rows[name].max(axis=0), -rows[name].min(axis=0)])
                self._extremes[:, k] = np.fmax(self._extremes[:, k], found)
        if self._formulas and "monitor" in rows:
            self._finite &= np.isfinite(rows["monitor"]).all(axis=0)

    def _catch_up(self) -> None:
        records, self._unseen = self._unseen, []
        if records:
            self._note_extremes(np.concatenate([each.observed for each in records])[..., None])
        if paths := [each.paths for each in records if each.paths is not None]:
            self._note_extremes(np.concatenate(paths))

    def _note_extremes(self, paths: Array) -> None:
        """Take in the observer's numbers at some points of each step, and what lies between."""
        shape = len(paths), len(self._probe_datasets), len(self._probes), paths.shape[-1]
        by_field = paths[:, : shape[1] * shape[2]].reshape(shape).swapaxes(0, 1)
        for number, fields in enumerate(self._quantities.values() if len(paths) else ()):
            parts = by_field[fields]
            values, beyond = _value_or_modulus(parts), overshoot(parts).sum(axis=0)
            for sign, extremes in zip((1, -1), self._extremes[:, number], strict=True):
                highest = (sign * values).max(axis=-1)
                np.fmax(extremes, highest.max(axis=0), out=extremes)
                steps, probes = np.nonzero(highest + beyond > extremes)
                if len(steps):
                    between = sign * _value_or_modulus(interpolated(parts[:, steps, probes]))
                    np.fmax.at(extremes, probes, between.max(axis=-1))

    def _warn_of_lost_values(self, values: Array, times: Array) -> None:
        finite = np.isfinite(values)
        for column in np.flatnonzero(self._finite & ~finite.all(axis=0)):
            formula, row = self._formulas[column], finite[:, column].argmin()
            text = (
                f"the monitor '{formula.name}' is {values[row, column]:g} at t = {times[row]:.6g}: "
                f"{formula.text} divides by zero there, overflows, or leaves a function's domain."
            )
            if formula.may_stop:
                text += " While it is NaN it cannot stop the run."
            warnings.warn(text.replace(" is nan ", " is NaN "), ConslawWarning, stacklevel=2)
            self._finite[column] = False

    def _reason(self, values: list[float], time: float) -> str:
        passed = []
        for formula, value in zip(self._formulas, values, strict=True):
            limits = {"above": (1, formula.stop_above), "below": (-1, formula.stop_below)}
            for side, (sign, limit) in limits.items():
                if limit is not None and sign * value > sign * limit:
                    state = "went" if np.isclose(value, limit) else f"= {value:.6g} is"
                    passed.append(f"{formula.name} {state} {side} {limit:.10g}")
        return f"{' and '.join(passed)} at t = {time:.10g}"


def _value_or_modulus(parts: Array) -> Array:
    return np.asarray(parts[0] if len(parts) == 1 else np.hypot(*parts))
