"""What Newton's method keeps from one substep to the next: the past increments."""

from collections.abc import Mapping

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import HISTORY, SOLVERS, Reals, Work
from conslaw.codegen.kernels.kernel_code import KernelCode
from conslaw.integrate.memory.layout import Layout, aligned_zeros
from conslaw.integrate.methods import composition
from conslaw.solvers.program import link_program

#: An error in single precision that slows Newton's method less than holding the Jacobian does.
_TOLERABLE = 2e-5


class SubstepMemory:
    """Gives a `Work` the past increments, and the weights that extrapolate them."""

    def __init__(self, kernels: KernelCode, layout: Layout, work: Work, fractions: Array) -> None:
        self._shape, self._layout, self._work = kernels.shape, layout, work
        self.program = link_program(kernels)
        self.history = aligned_zeros(HISTORY, kernels.planes, layout.size)
        self._orders = np.ones(len(fractions), dtype=np.int64)
        weights = composition.extrapolation_weights(fractions)
        work.update(history=self.history, orders=self._orders, extrapolation=weights)

    def start(self) -> None:
        """Choose the solver by a trial on the initial state, as a resumed run does again."""
        self._work.update(solver=SOLVERS.index(self._fastest_solver()))

    def change_step(self, ratio: float) -> None:
        """Prepare for steps that are `ratio` times as long."""
        self.history *= ratio
        np.minimum(self._orders, 1, out=self._orders)

    def forget(self) -> None:
        """Prepare for steps that owe nothing to the last ones, as after a jump."""
        self.history[:], self._orders[:] = 0, 1

    def last_increment(self, step: int) -> Array:
        """The planes of unknowns of the last substep of so many steps."""
        increment: Array = self.history[(step * len(self._orders) - 1) % HISTORY]
        return increment

    def snapshot(self, step: int) -> dict[str, Array]:
        """All that `restore` needs after so many steps."""
        history = np.roll(self._layout.gather(self.history), -step * len(self._orders), axis=0)
        return {"history": history, "orders": self._orders.astype(np.float64)}

    def restore(self, snapshot: Mapping[str, Array], step: int, factors: bool = True) -> None:
        """Go on from a `snapshot` of that step. No factors outlive a step here."""
        history = self._layout.scatter(snapshot["history"])
        self.history[:] = np.roll(history, step * len(self._orders), axis=0)
        self._orders[:] = np.clip(snapshot["orders"], 1, HISTORY)

    def _fastest_solver(self) -> str:
        layout, work, program = self._layout, self._work, self.program
        if not layout.suits_lanes(self._shape):
            return "pivoted"
        program["closed_jacobian"](work, work.symbols, work.increment)
        right_side = layout.trial_residual(work.entries["jacobian"])
        solutions = []
        for name in ("single", "double"):
            if not program[f"{name}_factor"](work.band):
                return "double"
            planes = right_side.copy()
            program[f"{name}_solve"](work.band, planes.ctypes.data_as(Reals))
            solutions.append(layout.gather(planes, layout.real))
        single, double = solutions
        close = np.abs(single - double).max() < _TOLERABLE * np.abs(double).max()
        return "single" if close else "double"
