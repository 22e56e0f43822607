"""The stage solver by transforms.

With each coefficient of the Jacobian replaced by its mean over the grid, the systems M/dt + λK of
`Eigenbasis` fall apart further, into one small matrix for each Fourier mode. That is exact for the
constant linear part of the equations, which is the stiff one. The iteration supplies the rest.

Between walls the residual is first continued by its mirror images, which makes the transform one
of sines or cosines. That is exact at a mirror, and near enough to any other closure.
"""

from typing import Any

import numpy as np

from conslaw.codegen.interface import (
    INSTANT,
    LANES,
    Index,
    ModeSystems,
    Reals,
    StageShape,
    Work,
)
from conslaw.codegen.llvm.emit import Code, Module, StructValue
from conslaw.codegen.llvm.threads import share, task
from conslaw.codegen.llvm.values import REAL, VECTOR, ComplexValue, Memory, Value
from conslaw.solvers.dense import DOUBLE, Arithmetic, DenseMatrices
from conslaw.solvers.eigenbasis import Eigenbasis

_COMPLEX = Arithmetic(DOUBLE, complex=True)


def fourier_solver_module(shape: StageShape, by_symbols: bool) -> Module:
    """The three functions of a stage solver, which the package's docstring describes.

    The shape is `paired`, since a spectrum is complex whatever the field. If `by_symbols`, the
    kernels leave the residual as spectra, and read those of the unknowns.
    """
    module, basis = Module(), Eigenbasis(shape)
    _Solver(Code(module, "linearize", Work), shape).linearize()
    _Solver(task(module, "factor_modes", Work), shape).factor_modes(basis)
    _Solver(Code(module, "factor_stages", Work, Index), shape).factor()
    _Solver(task(module, "solve_modes", Work), shape).solve_modes(basis, by_symbols)
    _Solver(task(module, "reflect", Work), shape).reflect()
    _Solver(task(module, "restrict", Work), shape).restrict()
    _Solver(task(module, "correct_rows", Work), shape).correct_rows()
    _Solver(Code(module, "correct_stages", Work, Index, Reals), shape).correct(by_symbols)
    return module


class _Solver:
    """The body of one function, with the structs that it may need."""

    def __init__(self, code: Code, shape: StageShape) -> None:
        self._code, self._shape, self._work = code, shape, code.arguments[0]
        self._stages = self._work.stages
        self._own = StructValue(self._stages.solver.address, ModeSystems)
        self._passes = self._work.passes
        self._transform = self._passes.transform
        self._dense = DenseMatrices(code, _COMPLEX, shape.fields)

    def linearize(self) -> None:
        code, stages, work = self._code, self._stages, self._work
        code.call("jacobian", stages.frozen_work, stages.instant_symbols, work.history)
        for term in code.range(0, self._own.coefficients):
            self._own.mass[term] = work.jacobian[term]
        code.call("jacobian", stages.frozen_work, stages.endless_symbols, work.history)
        code.finish()

    def factor(self) -> None:
        self._share("factor_modes", self._transform.modes)
        self._code.finish(self._code.arguments[1])

    def factor_modes(self, basis: Eigenbasis) -> None:
        """Invert each M/dt + λK. The Jacobian is M/dt + K/2, so at dt = ∞ it gave K/2."""
        code, own, work, size = self._code, self._own, self._work, self._shape.fields**2
        rate = INSTANT / work.symbols[work.dt_symbol]
        eigenvalues = code.local(None, REAL, len(basis.values), 2)
        eigenvalues.value = np.array([[2 * z.real, 2 * z.imag] for z in basis.values], dtype=object)
        matrix = _COMPLEX.local(code, size)
        for mode in code.range(*code.arguments[3:5]):
            for system in code.range(0, len(basis.values)):
                real, imag = eigenvalues.inside(0)[system]
                for entry in range(size):
                    matrix[entry] = 0j
                for term in code.range(0, own.terms):
                    entry, plane, is_odd = (own.table[3 * term + k] for k in range(3))
                    symbol = self._part(self._passes.symbols, plane, mode).value
                    a = symbol * (rate * own.mass[term] + real * work.jacobian[term])
                    b = symbol * (imag * work.jacobian[term])
                    matrix[entry] += ComplexValue(*(is_odd > 0).choose([-b, a], [a, b]))
                self._dense.invert(self._inverse(mode, system), matrix)
        code.finish()

    def correct(self, by_symbols: bool) -> None:
        code, work, passes = self._code, self._work, self._passes
        has_walls = self._own.has_walls > 0
        nodes = has_walls.choose(self._own.images.address, work.residual.address)
        planes = passes.transform, nodes, passes.residual_spectra, work.planes
        with code.when(has_walls):
            self._share("reflect", self._transform.slots)
        if not by_symbols:
            code.call("forward", *planes)
        self._share("solve_modes", self._transform.modes)
        code.call("inverse", *planes)
        with code.when(has_walls):
            self._share("restrict", work.layout.plane * LANES)

        count, found = 2 * self._shape.fields, self._own.sizes.vectors()
        found.clear(self._own.threads * count)
        self._share("correct_rows", work.layout.rows)
        sizes = code.arguments[2].vectors()
        for k in code.range(0, count):
            sizes[k] = 0
            for thread in code.range(0, self._own.threads):
                sizes[k] = sizes[k].larger(found[thread * count + k])
        code.finish()

    def solve_modes(self, basis: Eigenbasis, by_symbols: bool) -> None:
        """Turn the spectra of the residual into those of the correction."""
        code, passes = self._code, self._passes
        fields, systems = self._shape.fields, len(basis.values)
        sides = _COMPLEX.local(code, systems * fields)
        for mode in code.range(*code.arguments[3:5]):
            for equation in code.range(0, fields):
                cells = self._spectra(passes.residual_spectra, equation, mode)
                parts = [np.array([cell.value for cell in part]) for part in cells]
                for system, value in enumerate(basis.right_sides(*parts)):
                    sides[system * fields + equation] = value
            for system in range(systems):
                side = sides + system * fields
                self._dense.apply(side, self._inverse(mode, system), side)
            for unknown in code.range(0, fields):
                solutions = [sides[system * fields + unknown] for system in range(systems)]
                changes = np.ravel(basis.coefficients(solutions, is_complex=True))
                cells = self._spectra(passes.residual_spectra, unknown, mode)
                for cell, change in zip(np.ravel(cells), changes, strict=True):
                    cell.value = change
                if by_symbols:
                    cells = self._spectra(passes.increment_spectra, unknown, mode)
                    for cell, change in zip(np.ravel(cells), changes, strict=True):
                        cell.value -= change
        code.finish()

    def reflect(self) -> None:
        """Continue the residual beyond the walls by its mirror images."""
        code, own, slots = self._code, self._own, self._transform.slots
        for plane in code.range(0, self._work.planes):
            residual, images = self._plane_and_images(plane)
            signs = own.signs + plane % self._shape.fields * slots
            for slot in code.range(*code.arguments[3:5]):
                images[slot] = signs[slot] * residual[own.originals[slot]]
        code.finish()

    def restrict(self) -> None:
        """Take the correction of the box from among its images."""
        code = self._code
        for plane in code.range(0, self._work.planes):
            correction, images = self._plane_and_images(plane)
            for slot in code.range(*code.arguments[3:5]):
                correction[slot] = images[self._own.own_images[slot]]
        code.finish()

    def correct_rows(self) -> None:
        """Take the correction from the increment, and note the sizes of both."""
        code, work, shape = self._code, self._work, self._shape
        first, last, thread = code.arguments[3:]
        for field in code.range(0, shape.fields):
            sizes = self._own.sizes.vectors(2) + (thread * shape.fields + field)
            largest = code.local(sizes.value, VECTOR, 2)
            for row in code.range(first + work.layout.halo, last + work.layout.halo):
                size, extent = largest.value
                has_node = work.weight.vectors()[row] > 0
                for j in range(shape.stages):
                    slot = (j * shape.fields + field) * work.layout.plane + row
                    change = has_node.choose(work.residual.vectors()[slot], 0)
                    corrected = work.increment.vectors()[slot] - change
                    work.increment.vectors()[slot] = corrected
                    # Higher coefficients magnify the rounding of the stage values.
                    size = size.larger(change) if j < 2 else size
                    extent = extent.larger(corrected) if j == 0 else extent
                largest.value = size, extent
            sizes.value = largest.value
        code.finish()

    def _share(self, name: str, items: Value) -> None:
        work = self._work
        share(self._code, self._passes.team, name, work, work.symbols, work.symbols, items)

    def _plane_and_images(self, plane: Value) -> tuple[Any, Any]:
        own = self._work.residual + plane * self._work.layout.plane * LANES
        return own, self._own.images + plane * self._transform.slots

    def _part(self, array: Memory, plane: Any, mode: Value) -> Any:
        return array.vectors() + (plane * self._transform.modes + mode)

    def _spectra(self, array: Memory, field: Value, mode: Value) -> Any:
        """[real, imaginary][stage]: the cells of one field or equation."""
        cells = np.empty((2, self._shape.stages), dtype=object)
        for part, stage in np.ndindex(cells.shape):
            plane = 2 * (stage * self._shape.fields + field) + part
            cells[part, stage] = self._part(array, plane, mode)
        return cells

    def _inverse(self, mode: Value, system: Any) -> Memory:
        number = mode * self._shape.stages + system
        inverse: Memory = _COMPLEX.view(self._own.inverses) + number * self._shape.fields**2
        return inverse
