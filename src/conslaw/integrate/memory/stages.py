"""What a Runge-Kutta method keeps from one step to the next: its factors, and the last path."""

import functools
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import INSTANT, SolverState, Stages, StageShape, Struct, Work
from conslaw.codegen.ir.quadrature import gauss_quadrature
from conslaw.integrate.memory.layout import Slots, aligned_zeros
from conslaw.solvers.program import Program

#: The rate of convergence that is assumed until one has been seen.
_FIRST_RATE = 0.25


class StageSolver(Protocol):
    """Solves the systems M/dt + λK of a step's stages, perhaps only roughly."""

    shape: StageShape
    #: All the compiled functions of the run, linked with this solver's.
    program: Program
    #: What `Stages.solver` points to.
    memory: Struct
    #: How many past iterations Anderson's acceleration may combine.
    depth: int

    def start(self, stages: Stages) -> None:
        """Make room for the factors. The equations have been linearized at the initial data."""


class StageMemory:
    """Gives a `Work` its `Stages`, the last path, and the weights that extrapolate it."""

    def __init__(self, layout: Slots, work: Work, solver: StageSolver) -> None:
        self._layout, self._work, self._solver = layout, work, solver
        self._shape, fields = solver.shape, work.fields
        shape = self._shape
        self.history = aligned_zeros(shape.remembered, fields, layout.size)
        self._orders = np.array([shape.stages], dtype=np.int64)
        self._frozen = aligned_zeros(fields, layout.size)
        self._kept = np.zeros(len(SolverState))
        self._kept[[SolverState.STALE, SolverState.RATE]] = 1, _FIRST_RATE
        self._stages = Stages(
            solver=solver.memory,
            frozen=self._frozen,
            instant_symbols=self._symbols_with(INSTANT),
            endless_symbols=self._symbols_with(np.inf),
            solver_state=self._kept,
            sweeps=1,
            depth=solver.depth,
            anderson=aligned_zeros(3 + 2 * solver.depth, work.planes, layout.size),
        )
        weights = _extrapolation_weights(shape.stages, shape.remembered)
        work.update(history=self.history, orders=self._orders, extrapolation=weights)
        work.update(stages=self._stages)
        at_rest = {"state": self._frozen, "increment": aligned_zeros(work.planes, layout.size)}
        self._stages.update(frozen_work=Work(**work.entries | at_rest))

    @property
    def program(self) -> Program:
        """The compiled functions."""
        return self._solver.program

    @property
    def iterations(self) -> int:
        """How many the steps so far have taken."""
        return int(self._kept[SolverState.ITERATIONS])

    def start(self) -> None:
        """Set up the solver on the initial state, as a resumed run does again."""
        self._frozen[:] = self._work.entries["state"]
        self.program["linearize"](self._work)
        self._solver.start(self._stages)

    def change_step(self, ratio: float) -> None:
        """Prepare for steps that are `ratio` times as long, as if the last ones had been so too."""
        count = int(self._orders[0])
        moments = _moments(self._shape.stages, self._shape.remembered)[:, :count]
        weights = (moments * ratio ** np.arange(1, count + 1)) @ np.linalg.inv(moments[:count])
        past = self._layout.gather(self.history[:count])
        self.history[:] = self._layout.scatter(np.einsum("jk,kfn->jfn", weights, past))
        self._kept[SolverState.STALE] = 1

    def forget(self) -> None:
        """Prepare for steps that owe nothing to the last ones, as after a jump."""
        self.history[:], self._orders[:], self._kept[SolverState.STALE] = 0, 1, 1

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
            "notes": self._kept.copy(),
        }

    def restore(self, snapshot: Mapping[str, Array], step: int, factors: bool = True) -> None:
        """Go on from a `snapshot`; without its `factors`, the next step makes fresh ones."""
        self.history[:] = self._layout.scatter(snapshot["history"])
        self._orders[:] = np.clip(snapshot["orders"], 1, len(self.history))
        self._frozen[:] = self._layout.scatter(snapshot["frozen"])
        self.program["apply_jumps"](self._work, self._stages.frozen)
        self._kept[:] = snapshot["notes"]
        solvers = self._work.solver, self._stages.last_solver
        self._kept[SolverState.SOLVER] = np.clip(self._kept[SolverState.SOLVER], *solvers)
        if not factors:
            self._kept[SolverState.STALE] = 1
        if not self._kept[SolverState.STALE]:
            self.program["restore_factors"](self._work)

    def _symbols_with(self, dt: float) -> Array:
        symbols: Array = self._work.entries["symbols"][0].copy()
        symbols[self._work.dt_symbol] = dt
        return symbols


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
