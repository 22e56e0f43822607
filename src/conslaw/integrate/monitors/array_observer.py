"""Probes and monitors for a run whose state lies in a `Box`: on several axes, or spectral.

The time loop calls back into Python, where NumPy does the work. That is cheap beside such a step.
"""

import ctypes
import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import Index, Real, Reals
from conslaw.errors import located
from conslaw.grid.axes import Grid
from conslaw.grid.calculus import interpolation_weights
from conslaw.integrate.memory.layout import Slots
from conslaw.integrate.monitors.array_formulas import ArrayFormulas
from conslaw.integrate.signals import deferred_signals
from conslaw.problem.experiment import Experiment

_CALLBACK = ctypes.CFUNCTYPE(Index, ctypes.c_void_p, Reals, Index, Real, Reals)
#: A probe interpolates so many nodes along each axis.
_PROBE_NODES = 12


class ArrayObserver:
    """A `StepObserver`. Its row holds each field's probes, and then the monitors."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._grid = experiment, experiment.grid
        self._formulas = ArrayFormulas(experiment)
        self._probes = [_Probe(self._grid, place) for place in experiment.probes]
        self.width = len(experiment.initial) * len(experiment.probes) + len(experiment.monitors)
        self._error: BaseException | None = None
        for monitor in experiment.monitors:
            with located(f"output.monitors.{monitor.name}"):
                self._formulas.numbers([monitor.formula], experiment.initial, experiment.start)

    def attach(self, layout: Slots) -> tuple[int, int]:
        """The address of the function that the loop calls, or 0 if there is nothing to record."""
        if not self.width:
            return 0, 0
        self._callback = _CALLBACK(functools.partial(self._observe, layout))
        return ctypes.cast(self._callback, ctypes.c_void_p).value or 0, 0

    @contextmanager
    def watching(self) -> Iterator[None]:
        """For a block that steps. No exception can pass through compiled code, so each waits."""
        with deferred_signals():
            yield
        if self._error:
            raise self._error

    def _observe(self, layout: Slots, _: Any, state: Any, step: int, time: float, row: Any) -> bool:
        monitors, count = self._experiment.monitors, len(self._experiment.initial)
        try:
            planes = np.ctypeslib.as_array(state, (count, layout.size))
            fields = layout.gather(planes, layout.real).reshape(count, *self._grid.shape)
            values = self._formulas.numbers([each.formula for each in monitors], fields, time)
            probed = np.transpose([probe(fields) for probe in self._probes])
            np.ctypeslib.as_array(row, (self.width,))[:] = [*probed.ravel(), *values]
        except BaseException as error:
            self._error = error
            return True
        return any(
            value > _or(monitor.stop_above, math.inf) or value < _or(monitor.stop_below, -math.inf)
            for monitor, value in zip(monitors, values, strict=True)
        )


class _Probe:
    """Each field at one place, by interpolating along one axis after another."""

    def __init__(self, grid: Grid, place: Any) -> None:
        self._stencils = []
        for axis, at in zip(grid.axes, np.atleast_1d(place), strict=True):
            position = np.array([(at - axis.start) / axis.spacing])
            (nodes,), (weights,) = interpolation_weights(axis, position, _PROBE_NODES)
            periods, nodes = np.divmod(nodes, axis.points)
            self._stencils.append((nodes, weights))
        # Only a grid with one axis has jumps.
        self._gains = np.array(grid.jumps or 0.0) * (periods @ weights)

    def __call__(self, fields: Array) -> Array:
        for nodes, weights in self._stencils:
            fields = fields[..., nodes] @ weights
        return np.asarray(fields + self._gains)


def _or(limit: float | None, default: float) -> float:
    return default if limit is None else limit
