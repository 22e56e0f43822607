"""The stage solver by band elimination, for local schemes in one dimension."""

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import (
    ANDERSON_DEPTH,
    INSTANT,
    LANES,
    SOLVERS,
    Band,
    BandSystems,
    Reals,
    Shape,
    Stages,
    StageShape,
    Struct,
    Work,
)
from conslaw.codegen.kernels.kernel_code import KernelCode
from conslaw.integrate.memory.layout import Layout, aligned_zeros
from conslaw.pde.pde import Pde
from conslaw.solvers.program import link_program

#: An error in single precision that slows the iteration less than freezing the Jacobian does.
_TOLERABLE = 1e-2
#: Entries of a matrix that differ by less than this share of their row are equal.
_SAME_ENTRY = 1e-12
#: On a grid where pivoting would take more numbers than this, the lanes' factors have to do.
_MOST_PIVOTING_ROOM = 2**27


class BandSolver:
    """A `StageSolver` that factors the whole Jacobian.

    It solves for complex fields as such where it can, and tells `work` which of `SOLVERS` to try
    first.
    """

    def __init__(self, kernels: KernelCode, layout: Layout, work: Work, pde: Pde) -> None:
        self._kernels, self._layout, self._work = kernels, layout, work
        fields = len(pde.fields)
        parts = tuple(part for pair in pde.complex_fields.values() for part in pair)
        assert kernels.tableau
        self.shape = StageShape(kernels.tableau, fields, parts == pde.fields)
        self.program = link_program(kernels, self.shape)
        self.depth = ANDERSON_DEPTH
        self._jacobian = work.entries["jacobian"]
        mass = aligned_zeros(*self._jacobian.shape)
        self.memory: Struct = BandSystems(signs=np.ones(fields), mass=mass)

    def start(self, stages: Stages) -> None:
        """Choose the systems, and the precision of their factors."""
        if self.shape.paired and not self._find_signs():
            self.shape = StageShape(self.shape.tableau, self.shape.fields, paired=False)
            self.program = link_program(self._kernels, self.shape)
        shape = Shape(self._kernels.shape.band, self.shape.block, complex=True)
        room = self.shape.systems * self._layout.pivoting_room(shape)
        pivoting = room < _MOST_PIVOTING_ROOM or not self._layout.suits_lanes(shape)
        first = self._layout.band(shape, pivoting)
        shared = {name: first.entries[name] for name in ("matrix", "scratch")}
        self._bands = [first]
        for _ in range(1, self.shape.systems):
            self._bands.append(Band(**self._layout.band(shape, pivoting).entries | shared))
        self.memory.update(
            systems=(Band * len(self._bands))(*self._bands),
            planes=aligned_zeros(len(self._bands), shape.block, self._layout.size),
        )
        stages.update(
            factoring_cost=2 + shape.separator / 4,
            last_solver=SOLVERS.index("pivoted" if pivoting else "double"),
        )
        solver = self._fastest_solver() if self._layout.suits_lanes(shape) else "pivoted"
        self._work.update(solver=SOLVERS.index(solver))

    def _find_signs(self) -> bool:
        """Whether each pair of equations is one complex equation, or the conjugate of one.

        Only terms without derivatives may hold the conjugate of a field: the frozen Jacobian
        leaves them out.
        """
        rows, band = self._layout.rows - 1, self._kernels.shape.band
        mass = self.memory.entries["mass"][:rows]
        stiffness = np.delete(self._jacobian[:rows], band, axis=1)
        for pair in range(self.shape.fields // 2):
            parts = [matrix[:, :, 2 * pair : 2 * pair + 2] for matrix in (mass, stiffness)]
            signs = [sign for sign in (1, -1) if all(_is_complex(part, sign) for part in parts)]
            if not signs:
                return False
            self.memory.entries["signs"][pair] = signs[0]
        return True

    def _fastest_solver(self) -> str:
        work, layout = self._work, self._layout
        residual, increment = work.entries["residual"], work.entries["increment"]
        dt = work.entries["symbols"][0, work.dt_symbol]
        matrix = self._jacobian[:2] + self.memory.entries["mass"][:2] * (INSTANT / dt)
        sizes = aligned_zeros(self.shape.fields, 2, LANES).ctypes.data_as(Reals)
        residual[: self.shape.fields] = layout.trial_residual(matrix)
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
