"""The solution itself, and the axes of space and time that the other monitors share."""

from collections.abc import Mapping, Sequence

import numpy as np

from conslaw.integrate.monitors.monitor import Dataset, Dimensions, Monitor, Rows
from conslaw.integrate.record import Frame, Record
from conslaw.problem.experiment import Experiment


class Frames(Monitor):
    """Each field at each frame, with the nodes of each axis, `t` and `step_time`."""

    def __init__(self, experiment: Experiment) -> None:
        self._grid = experiment.grid
        self._names = experiment.pde.fields
        #: The time of the latest frame.
        self.last_time: float | None = None
        #: The time of the latest step before the run was resumed.
        self.recalled_time = np.nan

    def growing_datasets(self) -> Mapping[str, Dimensions]:
        axes = ("t", *(axis.name for axis in reversed(self._grid.axes)))
        return {"t": ("t",), "step_time": ("step_time",), **dict.fromkeys(self._names, axes)}

    def fixed_datasets(self, time: float) -> Mapping[str, Dataset]:
        return {axis.name: Dataset((axis.name,), axis.nodes) for axis in self._grid.axes}

    def after_steps(self, record: Record) -> Rows:
        return {"step_time": record.time}

    def at_frames(self, frames: Sequence[Frame]) -> Rows:
        self.last_time = frames[-1].time
        fields = np.stack([frame.fields for frame in frames], axis=1)
        times = np.array([frame.time for frame in frames])
        return {"t": times, **dict(zip(self._names, fields, strict=True))}

    def recall(self, rows: Rows) -> None:
        if len(rows.get("t", ())):
            self.last_time = float(rows["t"][-1])
        if len(rows.get("step_time", ())):
            self.recalled_time = float(rows["step_time"][-1])
