"""Thinning the rows along `step_time`, so that a long run stays small.

Which steps are kept depends on their numbers alone, so a run that is extended keeps the same ones.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.integrate.monitors.monitor import Rows
from conslaw.problem.experiment import Experiment

#: Unless told otherwise, a run without probes or monitors keeps every step up to this one, and from
#: there on every so many.
FULL_HISTORY, _THEN_EVERY = 250_000, 100
#: Starts the names under which a snapshot holds the last step's row, if that was not kept.
PENDING = "pending "


class History:
    """Keeps the row of every so many steps.

    Each `source` that it keeps is the sum since the row before, and each `wall_flux` the mean. So
    the balance of a law still adds up from the rows.
    """

    def __init__(self, experiment: Experiment) -> None:
        default = 1 if experiment.probes or experiment.monitors else _THEN_EVERY
        self._every = experiment.history_every or default
        self._full = 0 if experiment.history_every else FULL_HISTORY
        #: The last step's row if it was not kept, with the running sums since the last that was.
        self._pending: dict[str, Array] = {}
        #: The times of the last step, and of the last that was kept.
        self._times = np.full(2, experiment.start)
        self._largest_errors: Array | None = None

    def thinned(self, rows: Rows, last_step: int) -> dict[str, Array]:
        """Those to keep of the rows of some steps, which end with this one."""
        count = len(rows["step_time"])
        whole = count if self._every == 1 else min(max(self._full - last_step + count, 0), count)
        first = {name: values[:whole] for name, values in rows.items()}
        if whole:
            self._times[:] = first["step_time"][-1]
        if whole == count:
            return first
        rest = self._thinned({name: values[whole:] for name, values in rows.items()}, last_step)
        return {name: np.concatenate([first[name], rest[name]]) for name in rows}

    def closing_row(self) -> dict[str, Array]:
        """The row of the last step, unless it has been kept already."""
        row, self._pending = self._pending, {}
        return self._finished(row) if row else {}

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs. It is nothing while every row is kept."""
        if self._largest_errors is None:
            return {}
        pending = {PENDING + name: values for name, values in self._pending.items()}
        return pending | {"history_times": self._times.copy(), "worst": self._largest_errors}

    def restore(self, state: Mapping[str, Array], time: float) -> Rows:
        """Go on from this time, and return what the monitors must recall beside the kept rows."""
        names = [name for name in state if name.startswith(PENDING)]
        self._pending = {name.removeprefix(PENDING): np.array(state[name]) for name in names}
        self._times[:] = state.get("history_times", time)
        if "worst" not in state:
            return {}
        self._largest_errors = np.array(state["worst"])
        return {"step_time": self._times[:1].copy(), "invariant_error": self._largest_errors[None]}

    def _thinned(self, rows: Rows, last_step: int) -> dict[str, Array]:
        times, errors = rows["step_time"], np.fmax.reduce(np.abs(rows["invariant_error"]), axis=0)
        earlier = errors if self._largest_errors is None else self._largest_errors
        self._largest_errors = np.fmax(errors, earlier)
        kept = np.flatnonzero((last_step - np.arange(len(times))[::-1]) % self._every == 0)
        running = dict(rows)
        if "source" in rows:
            running["source"] = self._running_sums("source", rows["source"], kept)
        if "wall_flux" in rows:
            crossed = rows["wall_flux"] * np.diff(times, prepend=self._times[0])[:, None, None]
            running["wall_flux"] = self._running_sums("wall_flux", crossed, kept)
        is_last_kept = len(kept) and kept[-1] == len(times) - 1
        self._pending = {} if is_last_kept else {name: v[-1:].copy() for name, v in running.items()}
        self._times[0] = times[-1]
        return self._finished({name: values[kept] for name, values in running.items()})

    def _running_sums(self, name: str, values: Array, kept: Any) -> Array:
        """They start again after each row that is kept, however the rows are batched."""
        sums = np.array(values)
        sums[:1] += self._pending.get(name, 0.0)
        for part in np.split(sums, kept + 1):
            np.cumsum(part, axis=0, out=part)
        return sums

    def _finished(self, rows: dict[str, Array]) -> dict[str, Array]:
        spans = np.diff(rows["step_time"], prepend=self._times[1])
        if "wall_flux" in rows:
            rows["wall_flux"] = rows["wall_flux"] / np.where(spans > 0, spans, 1)[:, None, None]
        self._times[1:] = rows["step_time"][-1:] if len(spans) else self._times[1]
        return rows
