"""Probes and monitors by NumPy, for which the time loop calls back into Python."""

import ctypes
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import Index, Real, Reals
from conslaw.grid.axes import Grid
from conslaw.grid.calculus import interpolation_weights
from conslaw.integrate.memory.callback import Callback
from conslaw.integrate.memory.layout import Slots
from conslaw.problem.experiment import Experiment
from conslaw.problem.field_formulas import FieldFormulas

#: A probe interpolates so many nodes along each axis.
_PROBE_NODES = 12


class ArrayObserver:
    """A `StepObserver` for any layout and any formula."""

    def __init__(self, experiment: Experiment, formulas: FieldFormulas) -> None:
        self._experiment, self._formulas = experiment, formulas
        self._monitors = [formulas.expanded(monitor.formula) for monitor in experiment.monitors]
        self._probes = [_Probe(experiment.grid, place) for place in experiment.probes]
        self.width = len(experiment.initial) * len(self._probes) + len(self._monitors)
        self.callback = Callback(self._observe, ctypes.c_void_p, Reals, Index, Real, Reals)

    def attach(self, layout: Slots) -> tuple[int, int]:
        """The address of the function, which needs no context."""
        self._layout = layout
        return self.callback.address, 0

    def _observe(self, _: Any, state: Any, step: int, time: float, row: Any) -> bool:
        layout, shape = self._layout, self._experiment.initial.shape
        planes = np.ctypeslib.as_array(state, (shape[0], layout.size))
        fields = layout.gather(planes, layout.real).reshape(shape)
        values = [self._formulas.number(formula, fields, time) for formula in self._monitors]
        probed = np.transpose([probe(fields) for probe in self._probes])
        np.ctypeslib.as_array(row, (self.width,))[:] = [*probed.ravel(), *values]
        limits = (monitor.limits for monitor in self._experiment.monitors)
        return any(v < least or v > most for v, (least, most) in zip(values, limits, strict=True))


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
