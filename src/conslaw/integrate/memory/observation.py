"""Calling an observer after each step, and if need be at some points inside it."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import LANES, Work
from conslaw.codegen.ir.quadrature import legendre_path, lobatto_points
from conslaw.codegen.kernels.path_observer import PathContext, path_observer
from conslaw.integrate.memory.callback import Callback
from conslaw.integrate.memory.layout import Slots, aligned_zeros


class StepObserver(Protocol):
    """A compiled function that the time loop calls after each step that it accepts.

    Its signature is `int64 (void *context, double *state, int64 step, double time, double *row)`.
    It writes `width` numbers to `row`: each field's probes, and then the monitors. It ends the run
    by returning anything but 0.
    """

    @property
    def width(self) -> int:
        """How many numbers it writes for each step."""

    @property
    def callback(self) -> Callback | None:
        """The Python function behind it, if it has one."""

    def attach(self, layout: Slots) -> tuple[int, int]:
        """The addresses of the function and of its context, for a state in this layout."""


class Observation:
    """The rows that an observer fills. Until one is attached, they are empty."""

    def __init__(self, work: Work, steps: int) -> None:
        self._work, self._path = work, PathContext()
        #: [step, point, number]: at the end of each step, and then at any points before it.
        self.rows = np.zeros((steps, 1, 0))

    def attach(self, observer: StepObserver, layout: Slots, inside: bool) -> None:
        """With `inside`, it looks at the Lobatto points of each step's path, if that is curved."""
        work, degree = self._work, self._work.planes // self._work.fields
        function, context = observer.attach(layout)
        if inside and degree > 1:
            points = lobatto_points(degree)[:-1]
            weights = legendre_path(points, degree)[1] - np.eye(degree)[0]
            self._path.update(
                observer=function,
                context=context,
                width=observer.width,
                points=len(points),
                degree=degree,
                weights=np.ascontiguousarray(weights),
                lags=1 - points,
                dt=work.entries["symbols"][0, work.dt_symbol :],
                size=work.fields * layout.size // LANES,
                increment=work.entries["increment"],
                state=aligned_zeros(work.fields, layout.size),
            )
            function = ctypes.cast(path_observer(), ctypes.c_void_p).value or 0
            context = ctypes.addressof(self._path)
        self.rows = np.zeros((len(self.rows), 1 + self._path.points, observer.width))
        work.update(observer=function, observer_context=context)
        work.update(observed=self.rows, observed_width=self.rows[0].size)

    @contextmanager
    def at_end_only(self) -> Iterator[None]:
        """Within the block it does not look inside the last step, as there may have been none."""
        points, self._path.points = self._path.points, 0
        try:
            yield
        finally:
            self._path.points = points

    def paths(self, steps: int) -> Array:
        """[step, number, point] for the steps just taken, with the points in order of time."""
        order = [*range(1, self.rows.shape[1]), 0]
        return self.rows[:steps].take(order, axis=1).swapaxes(1, 2)
