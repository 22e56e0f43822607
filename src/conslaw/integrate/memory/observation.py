"""Calling an observer after each step, and if need be at some points inside it."""

import ctypes
from typing import Protocol

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import LANES, Real, Work
from conslaw.codegen.ir.quadrature import legendre_path, lobatto_points
from conslaw.codegen.kernels.path_observer import PathContext, path_observer
from conslaw.integrate.memory.layout import Slots, aligned_zeros
from conslaw.solvers.program import Program


class StepObserver(Protocol):
    """A compiled function that the time loop calls after each step that it accepts.

    Its signature is `int64 (void *context, double *state, int64 step, double time, double *row)`.
    It writes `width` numbers to `row`, and ends the run by returning anything but 0.
    """

    @property
    def width(self) -> int:
        """How many numbers it writes for each step."""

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

    def observe(self, program: Program, step: int, time: float, inside: bool) -> bool:
        """Fill the first row from the state, and if asked from `inside` the step that led to it.

        Return whether the state ends the run.
        """
        points = self._path.points
        self._path.points *= inside
        stops = program["observe"](self._work, step, Real(time), self._work.observed)
        self._path.points = points
        return bool(stops)

    def paths(self, steps: int) -> Array:
        """[step, number, point] for the steps just taken, with the points in order of time."""
        order = [*range(1, self.rows.shape[1]), 0]
        return self.rows[:steps].take(order, axis=1).swapaxes(1, 2)
