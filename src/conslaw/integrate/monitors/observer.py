"""The tables with which the compiled observer reads an experiment's state."""

import ctypes
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import LANES
from conslaw.codegen.kernels.observers import ObserverContext, Sums, observer_address
from conslaw.grid.calculus import GREGORY_WEIGHTS, interpolation_weights, quadrature_weights
from conslaw.integrate.memory.layout import Integers, Layout, Slots, aligned_zeros
from conslaw.integrate.memory.observation import StepObserver
from conslaw.problem.experiment import Experiment

if TYPE_CHECKING:
    from conslaw.codegen.ir.monitor_formulas import MonitorTerms

#: The least order of accuracy of probes and of derivatives. A scheme of higher order raises it.
_LEAST_ACCURACY = 8
#: A probe is at a node if it is this many grid spacings from it, or less.
_AT_NODE = 1e-9


class Observer:
    """A `StepObserver` for a state in lanes."""

    callback = None

    def __init__(self, experiment: Experiment, terms: "MonitorTerms | None") -> None:
        self._experiment, self._grid, self._terms = experiment, experiment.grid, terms
        self._fields = len(experiment.pde.fields)
        self.width = self._fields * len(experiment.probes) + len(experiment.monitors)
        #: What the compiled function works with.
        self._context = ObserverContext()
        self._code: Any = None

    def attach(self, layout: Slots) -> tuple[int, int]:
        """The addresses of the function and of its context, for a state in this layout."""
        assert isinstance(layout, Layout)
        grid, terms = self._grid, self._terms
        halo = max(1, terms.reach if terms else 0)
        wide = Layout(grid.points, halo, periodic=not grid.boundaries)
        halos, ghosts = self._halo_sums(layout, wide)
        self._context.update(
            fields=self._fields,
            rows=layout.rows,
            state_plane=layout.size // LANES,
            state_halo=layout.halo,
            plane=wide.size // LANES,
            halo=halo,
            copy=aligned_zeros(self._fields, wide.size),
            halos=halos,
            ghosts=ghosts,
            weight=wide.plane(quadrature_weights(grid)),
            probes=self._probe_sums(layout),
        )
        if terms:
            self._attach_monitors(terms, wide)
        address, self._code = observer_address(terms)
        return address, ctypes.addressof(self._context)

    def _attach_monitors(self, terms: "MonitorTerms", wide: Layout) -> None:
        known = aligned_zeros(len(terms.known), wide.size)
        for plane, values in zip(known, terms.known, strict=True):
            plane[:] = wide.plane(values)
        self._context.update(
            edge=1 + max(terms.reach, len(GREGORY_WEIGHTS)),  # Some lanes are a row short.
            known=known,
            symbols=np.array([self._grid.dx, *terms.constants.values()]),
            limits=np.array([monitor.limits for monitor in self._experiment.monitors]),
        )

    def _halo_sums(self, layout: Layout, wide: Layout) -> tuple[Sums, Sums]:
        """What fills the slots of the copy that are no node's own: repeats, and then ghosts."""
        points = self._grid.points
        rows = np.r_[-wide.halo : 0, wide.rows - 1 : wide.rows + wide.halo][:, None]
        is_spare = (rows < 0) | (rows >= wide.lengths)
        slots = ((rows + wide.halo) * LANES + np.arange(LANES))[is_spare]
        nodes = (np.cumsum(wide.lengths) - wide.lengths + rows)[is_spare]
        is_ghost = np.zeros(len(nodes), dtype=bool)
        if self._grid.boundaries:
            is_ghost = (nodes < 0) | (nodes >= points)
        repeated = nodes[~is_ghost, None]
        halos = self._sums(layout, slots[~is_ghost], wide.size, repeated, np.ones(repeated.shape))

        # Central differences of an extrapolated polynomial are one-sided ones of the nodes.
        order = self._terms.order if self._terms else 0
        count = max(_LEAST_ACCURACY + 1, order + 3) if order else 1
        ghosts = interpolation_weights(self._grid.axes[0], nodes[is_ghost].astype(float), count)
        return halos, self._sums(layout, slots[is_ghost], wide.size, *ghosts)

    def _probe_sums(self, layout: Layout) -> Sums:
        places = (np.array(self._experiment.probes) - self._grid.start) / self._grid.dx
        places = np.where(np.abs(places - np.round(places)) < _AT_NODE, np.round(places), places)
        nodes, weights = interpolation_weights(
            self._grid.axes[0], places, _accuracy(self._experiment)
        )
        return self._sums(layout, np.arange(len(places)), len(places), nodes, weights)

    def _sums(
        self, layout: Layout, targets: Integers, spacing: int, nodes: Integers, weights: Array
    ) -> Sums:
        """The same sums for every field, whose targets lie `spacing` apart from field to field.

        On a periodic grid `nodes` may lie in other periods.
        """
        periods, nodes = np.divmod(nodes, self._grid.points)
        slots = (layout.row_of[nodes] + layout.halo) * LANES + layout.lane_of[nodes]
        fields = np.arange(self._fields)[:, None]
        jumps = np.array(self._grid.jumps or [0.0] * self._fields)
        return Sums(
            count=self._fields * len(targets),
            terms=nodes.shape[1],
            target=(fields * spacing + targets).astype(np.int64),
            constant=np.outer(jumps, (weights * periods).sum(axis=1)),
            source=(fields * layout.size + slots.ravel()).astype(np.int64),
            weight=np.tile(weights.ravel(), self._fields),
        )


def observer_for(experiment: Experiment) -> StepObserver | None:
    """The fastest observer that can serve the run; None if it has no probes or monitors."""
    if not (experiment.probes or experiment.monitors):
        return None
    from conslaw.codegen.ir.monitor_formulas import MonitorTerms, NotCompiled
    from conslaw.integrate.monitors.array_observer import ArrayObserver
    from conslaw.problem.field_formulas import FieldFormulas

    formulas = FieldFormulas(experiment.model, experiment.grid)
    if not experiment.scheme.keeps_operators:
        terms = MonitorTerms(formulas, _accuracy(experiment))
        with suppress(NotCompiled):
            for monitor in experiment.monitors:
                terms.add(monitor.formula)
            return Observer(experiment, terms if experiment.monitors else None)
    return ArrayObserver(experiment, formulas)


def _accuracy(experiment: Experiment) -> int:
    order = experiment.scheme.order
    return max(_LEAST_ACCURACY, order + order % 2)
