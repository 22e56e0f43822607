"""The stage solver by band elimination: one complex band system for each of `Eigenbasis.values`.

Complex fields need twice as many systems as real ones, but their blocks are half the size.
"""

from collections.abc import Iterator
from ctypes import sizeof
from typing import Any

import numpy as np

from conslaw.codegen.interface import (
    INSTANT,
    SOLVERS,
    Band,
    BandSystems,
    Index,
    Reals,
    StageShape,
    Work,
)
from conslaw.codegen.llvm.emit import Code, Module, StructValue
from conslaw.codegen.llvm.values import REAL, VECTOR, ComplexValue, Memory, Value, converted
from conslaw.solvers.dense import DOUBLE, SINGLE
from conslaw.solvers.eigenbasis import Eigenbasis


def band_solver_module(shape: StageShape) -> Module:
    """The three functions of a stage solver, which `conslaw.solvers` describes."""
    module, basis = Module(), Eigenbasis(shape)
    _emit_linearize(Code(module, "linearize", Work))
    _emit_assemble(Code(module, "assemble", Work, Band, Reals, fused=True), shape)
    _emit_factor(Code(module, "factor_stages", Work, Index), basis)
    for precision in (SINGLE, DOUBLE):
        code = Code(module, f"{precision.name}_split", Work, fused=True)
        _Transform(code, shape, basis, precision.kind).split()
        code = Code(module, f"{precision.name}_merge", Work, Reals, fused=True)
        _Transform(code, shape, basis, precision.kind).merge()
    _emit_correct(Code(module, "correct_stages", Work, Index, Reals), shape)
    return module


def _own(code: Code) -> StructValue:
    return StructValue(code.arguments[0].stages.solver.address, BandSystems)


def _system(own: StructValue, number: Any) -> Memory:
    band: Memory = own.systems + number * (sizeof(Band) // 8)
    return band


def _emit_linearize(code: Code) -> None:
    (work,) = code.arguments
    stages, band, mass = work.stages, work.band, _own(code).mass
    code.call("closed_jacobian", stages.frozen_work, stages.instant_symbols, work.history)
    for k in code.range(0, band.rows * (2 * band.band + 1) * band.block * band.block):
        mass.vectors()[k] = band.matrix.vectors()[k]
    code.call("closed_jacobian", stages.frozen_work, stages.endless_symbols, work.history)
    code.finish()


def _emit_assemble(code: Code, shape: StageShape) -> None:
    """Write a system's matrix M/dt + λK. The Jacobian is M/dt + K/2, so at dt = ∞ it gave K/2."""
    work, system, eigenvalue = code.arguments
    own, fields, size = _own(code), shape.fields, shape.block // 2
    rate = INSTANT / work.symbols[work.dt_symbol]
    factor = ComplexValue(2 * eigenvalue[0], 2 * eigenvalue[1])
    matrix = system.matrix.vectors(shape.block, shape.block)

    def complex_part(block: Memory, equation: Any, unknown: Any) -> ComplexValue:
        """Of a real block of 2 by 2, the part that commutes with multiplication by i."""
        first = block + (2 * equation * fields + 2 * unknown)
        sign = own.signs[equation]
        real, imag = first[0] + sign * first[fields + 1], sign * first[fields] - first[1]
        return ComplexValue(0.5 * real, 0.5 * imag)

    for k in code.range(0, work.layout.rows * (2 * work.band.band + 1)):
        mass, stiffness = (m.vectors() + k * fields**2 for m in (own.mass, work.band.matrix))
        for equation in code.range(0, size):
            upper, lower = (matrix.inside(k).inside(2 * equation + part) for part in range(2))
            for unknown in range(size):
                if shape.paired:
                    M = complex_part(mass, equation, unknown)
                    entry = factor * complex_part(stiffness, equation, unknown)
                    entry += ComplexValue(rate * M.real, rate * M.imag)
                else:
                    M, K = (m[equation * fields + unknown] for m in (mass, stiffness))
                    entry = ComplexValue(rate * M + factor.real * K, factor.imag * K)
                upper[2 * unknown], upper[2 * unknown + 1] = entry.real, -entry.imag
                lower[2 * unknown], lower[2 * unknown + 1] = entry.imag, entry.real
    code.finish()


def _emit_factor(code: Code, basis: Eigenbasis) -> None:
    work, first = code.arguments
    eigenvalues = code.local(None, REAL, len(basis.values), 2)
    eigenvalues.value = np.array([[value.real, value.imag] for value in basis.values], dtype=object)
    for number, name in enumerate(SOLVERS):
        stable = code.local(first <= number)
        for k in code.range(0, len(basis.values)):
            with code.when(stable.value):
                system = _system(_own(code), k)
                code.call("assemble", work, system, eigenvalues.inside(0) + k)
                stable.value = code.call(f"{name}_factor", system) > 0
                stable.value |= work.stages.last_solver.equals(number)
        with code.when(stable.value):
            code.finish(number)
    code.finish(len(SOLVERS) - 1)


def _emit_correct(code: Code, shape: StageShape) -> None:
    work, solver, sizes = code.arguments
    own = _own(code)
    for number, name in enumerate(SOLVERS):
        precision = SINGLE if name == SINGLE.name else DOUBLE
        with code.when(solver.equals(number)):
            code.call(f"{precision.name}_split", work)
            for k in code.range(0, shape.systems):
                planes = own.planes.vectors(kind=precision.kind)
                planes += k * shape.block * work.layout.plane
                code.call(f"{name}_solve", _system(own, k), planes)
            code.call(f"{precision.name}_merge", work, sizes)
    code.finish()


class _Transform:
    """Between the planes of Legendre coefficients and those of the systems."""

    def __init__(self, code: Code, shape: StageShape, basis: Eigenbasis, kind: str) -> None:
        self._code, self._shape, self._basis, self._kind = code, shape, basis, kind
        self._work, self._own = code.arguments[0], _own(code)

    def split(self) -> None:
        """Turn the residual into the right side of each system."""
        code, basis = self._code, self._basis
        for unknown in code.range(0, self._shape.block // 2):
            for row in self._rows():
                if self._shape.paired:
                    parts = [(2 * unknown, 1), (2 * unknown + 1, self._own.signs[unknown])]
                else:
                    parts = [(unknown, 1)]
                residuals = [self._residuals(equation, row, sign) for equation, sign in parts]
                for k, value in enumerate(basis.right_sides(*residuals)):
                    self._write(k, unknown, row, value)
        code.finish()

    def merge(self) -> None:
        """Take the systems' solutions from the increment."""
        code, parts = self._code, 2 if self._shape.paired else 1
        sizes = code.arguments[1].vectors(2)
        for unknown in code.range(0, self._shape.block // 2):
            largest = [code.local(0, VECTOR, 2) for _ in range(parts)]
            for row in self._rows():
                solutions = [self._read(k, unknown, row) for k in range(self._shape.systems)]
                for part, changes in enumerate(self._basis.coefficients(solutions, parts == 2)):
                    self._correct(parts * unknown + part, row, changes, largest[part])
            for part in range(parts):
                sizes[parts * unknown + part] = largest[part].value
        code.finish()

    def _rows(self) -> Iterator[Value]:
        layout = self._work.layout
        return self._code.range(layout.halo, layout.halo + layout.rows)

    def _cells(self, array: Memory, field: Value, row: Value) -> list[Memory]:
        plane, fields = self._work.layout.plane, self._shape.fields
        first = array.vectors() + (field * plane + row)
        return [first + j * fields * plane for j in range(self._shape.stages)]

    def _slots(self, system: int, unknown: Value, row: Value) -> list[Memory]:
        plane = self._work.layout.plane
        first = self._own.planes.vectors(kind=self._kind) + (2 * unknown * plane + row)
        return [first + (system * self._shape.block + part) * plane for part in range(2)]

    def _write(self, system: int, unknown: Value, row: Value, value: ComplexValue) -> None:
        real, imag = self._slots(system, unknown, row)
        real.value, imag.value = value.real, value.imag

    def _read(self, system: int, unknown: Value, row: Value) -> ComplexValue:
        return ComplexValue(*(slot.value for slot in self._slots(system, unknown, row)))

    def _residuals(self, equation: Value, row: Value, sign: Any) -> Any:
        cells = self._cells(self._work.residual, equation, row)
        return converted([cell.value * sign for cell in cells], self._kind)

    def _correct(self, field: Value, row: Value, changes: Any, largest: Memory) -> None:
        cells = self._cells(self._work.increment, field, row)
        for cell, change in zip(cells, converted(changes, VECTOR), strict=True):
            cell.value -= change
        # Higher coefficients magnify the rounding of the stage values, and would hide more.
        magnitudes = [change.maximum(-change) for change in changes[:2]]
        size, extent = largest.value
        size = size.larger(magnitudes[0].maximum(magnitudes[-1]))
        largest.value = size, extent.larger(cells[0].value)
