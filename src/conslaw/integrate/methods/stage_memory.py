"""What Gauss collocation keeps from one step to the next: its factors, and the last path."""

import functools
from collections.abc import Mapping

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import (
    ANDERSON_DEPTH,
    INSTANT,
    LANES,
    SOLVERS,
    Band,
    Note,
    Reals,
    Shape,
    Stages,
    StageShape,
    Work,
    address_of,
)
from conslaw.codegen.ir.quadrature import gauss_quadrature
from conslaw.codegen.kernels.kernel_code import KernelCode
from conslaw.integrate.layout import Layout, aligned_zeros
from conslaw.integrate.methods.precision import trial_residual
from conslaw.pde.pde import Pde
from conslaw.solvers.program import link_program

#: An error in single precision that slows the iteration less than freezing the Jacobian does.
_TOLERABLE = 1e-2
#: Entries of a matrix that differ by less than this share of their row are equal.
_SAME_ENTRY = 1e-12
#: On a grid where pivoting would take more numbers than this, the lanes' factors have to do.
_MOST_PIVOTING_ROOM = 2**27
#: The rate of convergence that is assumed until one has been seen.
_FIRST_RATE = 0.25


class StageMemory:
    """Completes a `Work` for Gauss collocation.

    Parameters
    ----------
    kernels : KernelCode
        Those of the stage equations.
    layout : Layout
        Of the planes.
    work : Work
        Is given its `Stages`, the history and the weights that extrapolate it.
    pde : Pde
        Its complex fields may be solved for as such.
    """

    def __init__(self, kernels: KernelCode, layout: Layout, work: Work, pde: Pde) -> None:
        self._kernels, self._layout, self._work = kernels, layout, work
        fields = len(pde.fields)
        parts = tuple(part for pair in pde.complex_fields.values() for part in pair)
        self._shape = shape = StageShape(kernels.planes // fields, fields, parts == pde.fields)
        self.program = link_program(kernels, shape)
        self.history = aligned_zeros(shape.remembered, fields, layout.size)
        self._orders = np.array([shape.stages], dtype=np.int64)
        self._frozen = aligned_zeros(fields, layout.size)
        self._notes = np.zeros(len(Note))
        self._notes[[Note.STALE, Note.RATE]] = 1, _FIRST_RATE
        self._jacobian = work.entries["band"].entries["matrix"]
        self._stages = Stages(
            signs=np.ones(fields),
            frozen=self._frozen,
            mass=aligned_zeros(*self._jacobian.shape),
            instant_symbols=self._symbols_with(INSTANT),
            endless_symbols=self._symbols_with(np.inf),
            notes=self._notes,
            anderson=aligned_zeros(3 + 2 * ANDERSON_DEPTH, kernels.planes, layout.size),
        )
        weights = _extrapolation_weights(shape.stages, shape.remembered)
        work.update(history=self.history, orders=self._orders, extrapolation=weights)
        work.update(stages=address_of(self._stages))
        at_rest = {"state": self._frozen, "increment": aligned_zeros(kernels.planes, layout.size)}
        self._stages.update(frozen_work=address_of(Work(**work.entries | at_rest)))

    @property
    def iterations(self) -> int:
        """How many the steps so far have taken."""
        return int(self._notes[Note.ITERATIONS])

    def start(self) -> None:
        """Choose the systems and their solver on the initial state, as a resumed run does again."""
        self._frozen[:] = self._work.entries["state"]
        self.program["linearize"](self._work)
        if self._shape.paired and not self._find_signs():
            self._shape = StageShape(self._shape.stages, self._shape.fields, paired=False)
            self.program = link_program(self._kernels, self._shape)
        shape = Shape(self._kernels.shape.band, self._shape.block, complex=True)
        room = self._shape.systems * self._layout.pivoting_room(shape)
        pivoting = room < _MOST_PIVOTING_ROOM or not self._layout.suits_lanes(shape)
        first = self._layout.band(shape, pivoting)
        shared = {name: first.entries[name] for name in ("matrix", "scratch")}
        self._bands = [first]
        for _ in range(1, self._shape.systems):
            self._bands.append(Band(**self._layout.band(shape, pivoting).entries | shared))
        self._stages.update(
            systems=address_of((Band * len(self._bands))(*self._bands)),
            planes=aligned_zeros(len(self._bands), shape.block, self._layout.size),
            factoring_cost=2 + shape.separator / 4,
            last_solver=SOLVERS.index("pivoted" if pivoting else "double"),
        )
        solver = self._fastest_solver() if self._layout.suits_lanes(shape) else "pivoted"
        self._work.update(solver=SOLVERS.index(solver))

    def change_step(self, ratio: float) -> None:
        """Prepare for steps that are `ratio` times as long, as if the last ones had been so too."""
        count = int(self._orders[0])
        moments = _moments(self._shape.stages, self._shape.remembered)[:, :count]
        weights = (moments * ratio ** np.arange(1, count + 1)) @ np.linalg.inv(moments[:count])
        past = self._layout.gather(self.history[:count])
        self.history[:] = self._layout.scatter(np.einsum("jk,kfn->jfn", weights, past))
        self._notes[Note.STALE] = 1

    def last_increment(self, step: int) -> Array:
        """The planes by which the last of so many steps changed the fields."""
        increment: Array = self.history[0]
        return increment

    def snapshot(self, step: int) -> dict[str, Array]:
        """All that `restore` needs. The factors themselves can be made again."""
        return {
            "history": self._layout.gather(self.history),
            "orders": self._orders.astype(np.float64),
            "frozen": self._layout.gather(self._frozen),
            "notes": self._notes.copy(),
        }

    def restore(self, snapshot: Mapping[str, Array], step: int, factors: bool = True) -> None:
        """Go on from a `snapshot`; without its `factors`, the next step makes fresh ones."""
        self.history[:] = self._layout.scatter(snapshot["history"])
        self._orders[:] = np.clip(snapshot["orders"], 1, len(self.history))
        self._frozen[:] = self._layout.scatter(snapshot["frozen"])
        self.program["apply_jumps"](self._work, self._stages.frozen)
        self._notes[:] = snapshot["notes"]
        solvers = self._work.solver, self._stages.last_solver
        self._notes[Note.SOLVER] = np.clip(self._notes[Note.SOLVER], *solvers)
        if not factors:
            self._notes[Note.STALE] = 1
        if not self._notes[Note.STALE]:
            self.program["restore_factors"](self._work)

    def _symbols_with(self, dt: float) -> Array:
        symbols: Array = self._work.entries["symbols"][0].copy()
        symbols[self._work.dt_symbol] = dt
        return symbols

    def _find_signs(self) -> bool:
        """Whether each pair of equations is one complex equation, or the conjugate of one.

        Only terms without derivatives may hold the conjugate of a field: the frozen Jacobian
        leaves them out.
        """
        rows, band = self._layout.rows - 1, self._kernels.shape.band
        mass = self._stages.entries["mass"][:rows]
        stiffness = np.delete(self._jacobian[:rows], band, axis=1)
        for pair in range(self._shape.fields // 2):
            parts = [matrix[:, :, 2 * pair : 2 * pair + 2] for matrix in (mass, stiffness)]
            signs = [sign for sign in (1, -1) if all(_is_complex(part, sign) for part in parts)]
            if not signs:
                return False
            self._stages.entries["signs"][pair] = signs[0]
        return True

    def _fastest_solver(self) -> str:
        work, layout = self._work, self._layout
        residual, increment = work.entries["residual"], work.entries["increment"]
        dt = work.entries["symbols"][0, work.dt_symbol]
        matrix = self._jacobian[:2] + self._stages.entries["mass"][:2] * (INSTANT / dt)
        sizes = aligned_zeros(self._shape.fields, 2, LANES).ctypes.data_as(Reals)
        residual[: self._shape.fields] = trial_residual(matrix, layout)
        solutions = []
        for solver in (SOLVERS.index("single"), SOLVERS.index("double")):
            if self.program["factor_stages"](work, solver) == solver:
                self.program["correct_stages"](work, solver, sizes)
                solutions.append(layout.gather(increment, layout.real))
                increment[:] = 0
        residual[:] = 0
        if len(solutions) < 2:
            return "double"
        single, double = solutions
        close = np.abs(single - double).max() < _TOLERABLE * np.abs(double).max()
        return "single" if close else "double"


def _is_complex(lines: Array, sign: int) -> bool:
    """`lines` is [row, offset, equation, unknown, lane], for a pair of equations."""
    first, second = lines[:, :, 0], sign * lines[:, :, 1]
    allowed = _SAME_ENTRY * np.abs(lines).max(axis=(1, 2, 3))[:, None, None]
    alike = np.abs(first[:, :, ::2] - second[:, :, 1::2]) <= allowed
    opposite = np.abs(first[:, :, 1::2] + second[:, :, ::2]) <= allowed
    return bool(alike.all() and opposite.all())


@functools.cache
def _moments(stages: int, remembered: int, start: int = -1) -> Array:
    """[plane, power]: what the history would hold for a rate that is a power of the time.

    Time is in steps. The history is that of the step from `start`, and of those before it.
    """
    weights, slopes, _ = gauss_quadrature(remembered, stages)
    points = (np.polynomial.legendre.leggauss(remembered)[0] + 1) / 2

    def of_step(first: int) -> Array:
        moments: Array = (slopes.T * weights) @ np.vander(first + points, remembered, True)
        return moments

    earlier = [of_step(start - age)[0] for age in range(1, remembered - stages + 1)]
    return np.vstack([of_step(start), *earlier])


@functools.cache
def _extrapolation_weights(stages: int, remembered: int) -> Array:
    """[count - 1, plane, age]: the next step of the rate that fits so much of the history."""
    past, following = _moments(stages, remembered), _moments(stages, remembered, 0)[:stages]
    weights = np.zeros((remembered, stages, remembered))
    for count in range(1, remembered + 1):
        fit = np.linalg.inv(past[:count, :count])
        weights[count - 1, :, :count] = following[:, :count] @ fit
    return weights
