"""The linear algebra of Gauss collocation: one complex band system for each stage.

With the Jacobian frozen over the step, the matrix of the stage equations is I ⊗ M/dt + X ⊗ K, where
M multiplies the rates, K the values, and X is the Butcher matrix in the Legendre basis. In the
eigenvectors of X it falls apart into the systems M/dt + λK (Butcher, 1976). Real equations need
only one of each conjugate pair. Complex fields need both, but their blocks are half the size.
"""

from collections.abc import Iterator
from ctypes import sizeof
from typing import Any

import numpy as np
from llvmlite import ir

from conslaw.codegen.interface import INSTANT, SOLVERS, Band, Index, Reals, Stages, StageShape, Work
from conslaw.codegen.ir.quadrature import gauss_quadrature
from conslaw.codegen.llvm.arithmetic import DOUBLE, SINGLE, ComplexValue
from conslaw.codegen.llvm.emit import Code, StructValue
from conslaw.codegen.llvm.values import VECTOR, Memory, Value, converted


def emit_stage_solver(module: ir.Module, shape: StageShape) -> None:
    """Add three functions to `module`.

    `linearize(work)` takes M and K at the frozen state. `factor_stages(work, solver)` factors with
    the first of `SOLVERS` from that one on that is stable, and returns its number.
    `correct_stages(work, solver, sizes)` corrects `work.increment` for `work.residual`, and writes
    for each field the largest correction and the largest increment, in each lane.
    """
    basis = _Eigenbasis(shape)
    _emit_linearize(Code(module, "linearize", Work))
    _emit_assemble(Code(module, "assemble", Work, Reals, Reals, fused=True), shape)
    _emit_factor(Code(module, "factor_stages", Work, Index), basis)
    for precision in (SINGLE, DOUBLE):
        code = Code(module, f"{precision.name}_split", Work, fused=True)
        _Transform(code, shape, basis, precision.kind).split()
        code = Code(module, f"{precision.name}_merge", Work, Reals, fused=True)
        _Transform(code, shape, basis, precision.kind).merge()
    _emit_correct(Code(module, "correct_stages", Work, Index, Reals), shape)


class _Eigenbasis:
    """X = T·diag(λ)·T⁻¹, with only the real eigenvalue and those above the real axis kept."""

    def __init__(self, shape: StageShape) -> None:
        weights, slopes, rises = gauss_quadrature(shape.stages, shape.stages)
        values, vectors = np.linalg.eig(((slopes.T * weights) @ rises).astype(np.complex128))
        # The real eigenvalue, if there is one, comes last.
        kept = np.argsort(-values.imag)[: (shape.stages + 1) // 2]
        self.pairs = shape.stages // 2
        self.columns, self.rows = vectors.T[kept], np.linalg.inv(vectors)[kept]
        self.rows = self.rows @ (slopes.T * weights)  # The residuals come stage by stage.
        self.columns[: self.pairs] *= 2
        #: The eigenvalue of each system.
        self.values = list(values[kept])
        if shape.paired:
            self.values += list(values[kept[: self.pairs]].conjugate())


def _stages(code: Code) -> StructValue:
    return code.view(code.arguments[0].stages, Stages)


def _system(stages: StructValue, number: Any) -> Memory:
    band: Memory = stages.systems + number * (sizeof(Band) // 8)
    return band


def _emit_linearize(code: Code) -> None:
    (work,) = code.arguments
    stages, band = _stages(code), work.band
    code.call("closed_jacobian", stages.frozen_work, stages.instant_symbols, work.history)
    for k in code.range(0, band.rows * (2 * band.band + 1) * band.block * band.block):
        stages.mass.vectors()[k] = band.matrix.vectors()[k]
    code.call("closed_jacobian", stages.frozen_work, stages.endless_symbols, work.history)
    code.finish()


def _emit_assemble(code: Code, shape: StageShape) -> None:
    """Write M/dt + λK as the matrix of a system. An endless step has left K/2 in `work.band`."""
    work, system, eigenvalue = code.arguments
    stages, fields, size = _stages(code), shape.fields, shape.block // 2
    rate = INSTANT / work.symbols[work.dt_symbol]
    factor = ComplexValue(2 * eigenvalue[0], 2 * eigenvalue[1])
    matrix = code.view(system, Band).matrix.vectors(shape.block, shape.block)

    def complex_part(block: Memory, equation: Any, unknown: Any) -> ComplexValue:
        """Of a real block of 2 by 2, the part that commutes with multiplication by i."""
        first = block + (2 * equation * fields + 2 * unknown)
        sign = stages.signs[equation]
        real, imag = first[0] + sign * first[fields + 1], sign * first[fields] - first[1]
        return ComplexValue(0.5 * real, 0.5 * imag)

    for k in code.range(0, work.band.rows * (2 * work.band.band + 1)):
        mass, stiffness = (m.vectors() + k * fields**2 for m in (stages.mass, work.band.matrix))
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


def _emit_factor(code: Code, basis: _Eigenbasis) -> None:
    work, first = code.arguments
    eigenvalues = code.local(None, ir.DoubleType(), len(basis.values), 2)
    eigenvalues.value = np.array([[value.real, value.imag] for value in basis.values], dtype=object)
    for number, name in enumerate(SOLVERS):
        stable = code.local(first <= number)
        for k in code.range(0, len(basis.values)):
            with code.when(stable.value):
                system = _system(_stages(code), k)
                code.call("assemble", work, system, eigenvalues.inside(0) + k)
                stable.value = code.call(f"{name}_factor", system) > 0
                stable.value |= _stages(code).last_solver.equals(number)
        with code.when(stable.value):
            code.finish(number)
    code.finish(len(SOLVERS) - 1)


def _emit_correct(code: Code, shape: StageShape) -> None:
    work, solver, sizes = code.arguments
    stages = _stages(code)
    for number, name in enumerate(SOLVERS):
        precision = SINGLE if name == SINGLE.name else DOUBLE
        with code.when(solver.equals(number)):
            code.call(f"{precision.name}_split", work)
            for k in code.range(0, shape.systems):
                planes = stages.planes.vectors(kind=precision.kind)
                planes += k * shape.block * work.band.plane
                code.call(f"{name}_solve", _system(stages, k), planes)
            code.call(f"{precision.name}_merge", work, sizes)
    code.finish()


class _Transform:
    """Between the planes of Legendre coefficients and those of the systems."""

    def __init__(self, code: Code, shape: StageShape, basis: _Eigenbasis, kind: ir.Type) -> None:
        self._code, self._shape, self._basis, self._kind = code, shape, basis, kind
        self._work, self._stages = code.arguments[0], _stages(code)

    def split(self) -> None:
        """Turn the residual into the right side of each system."""
        code, basis = self._code, self._basis
        for unknown in code.range(0, self._shape.block // 2):
            for row in self._rows():
                if not self._shape.paired:
                    for k, value in enumerate(self._projections(unknown, row, 1)):
                        self._write(k, unknown, row, value)
                    continue
                real = self._projections(2 * unknown, row, 1)
                imag = self._projections(2 * unknown + 1, row, self._stages.signs[unknown])
                for k, (a, b) in enumerate(zip(real, imag, strict=True)):
                    self._write(k, unknown, row, ComplexValue(a.real - b.imag, a.imag + b.real))
                    if k < basis.pairs:
                        conjugate = ComplexValue(a.real + b.imag, b.real - a.imag)
                        self._write(len(real) + k, unknown, row, conjugate)
        code.finish()

    def merge(self) -> None:
        """Take the systems' solutions from the increment."""
        code, parts = self._code, 2 if self._shape.paired else 1
        sizes = code.arguments[1].vectors(2)
        for unknown in code.range(0, self._shape.block // 2):
            largest = [code.local(0, VECTOR, 2) for _ in range(parts)]
            for row in self._rows():
                for part, solutions in enumerate(self._solutions(unknown, row)):
                    self._correct(parts * unknown + part, row, solutions, largest[part])
            for part in range(parts):
                sizes[parts * unknown + part] = largest[part].value
        code.finish()

    def _rows(self) -> Iterator[Value]:
        band = self._work.band
        return self._code.range(band.halo, band.halo + band.rows)

    def _cells(self, array: Memory, field: Value, row: Value) -> list[Memory]:
        plane, fields = self._work.band.plane, self._shape.fields
        first = array.vectors() + (field * plane + row)
        return [first + j * fields * plane for j in range(self._shape.stages)]

    def _slots(self, system: int, unknown: Value, row: Value) -> list[Memory]:
        plane = self._work.band.plane
        first = self._stages.planes.vectors(kind=self._kind) + (2 * unknown * plane + row)
        return [first + (system * self._shape.block + part) * plane for part in range(2)]

    def _write(self, system: int, unknown: Value, row: Value, value: ComplexValue) -> None:
        real, imag = self._slots(system, unknown, row)
        real.value, imag.value = value.real, value.imag

    def _read(self, system: int, unknown: Value, row: Value) -> ComplexValue:
        return ComplexValue(*(slot.value for slot in self._slots(system, unknown, row)))

    def _projections(self, equation: Value, row: Value, sign: Any) -> list[ComplexValue]:
        cells = self._cells(self._work.residual, equation, row)
        residuals = converted([cell.value * sign for cell in cells], self._kind)
        return [
            ComplexValue(
                residuals @ weights.real.astype(object), residuals @ weights.imag.astype(object)
            )
            for weights in self._basis.rows
        ]

    def _solutions(self, unknown: Value, row: Value) -> list[list[ComplexValue]]:
        """For each real field that the unknown stands for, its coefficient on each eigenvector."""
        count = len(self._basis.rows)
        own = [self._read(k, unknown, row) for k in range(count)]
        if not self._shape.paired:
            return [own]
        real, imag = [], []
        for k, x in enumerate(own):
            y = self._read(count + k, unknown, row) if k < self._basis.pairs else None
            if y is None:
                real.append(x)
                imag.append(ComplexValue(x.imag, -x.real))
            else:
                real.append(ComplexValue(x.real + y.real, x.imag - y.imag))
                imag.append(ComplexValue(x.imag + y.imag, y.real - x.real))
        return [real, imag]

    def _correct(
        self, field: Value, row: Value, solutions: list[ComplexValue], largest: Memory
    ) -> None:
        columns = self._basis.columns.copy()
        if self._shape.paired:
            columns[: self._basis.pairs] /= 2  # Each solution is already the sum of a pair.
        parts = np.array([x.real for x in solutions] + [x.imag for x in solutions])
        weights = np.vstack([columns.real, -columns.imag]).astype(object)
        changes = parts @ weights
        cells = self._cells(self._work.increment, field, row)
        for cell, change in zip(cells, converted(changes, VECTOR), strict=True):
            cell.value -= change
        # Higher coefficients magnify the rounding of the stage values, and would hide more.
        magnitudes = [change.maximum(-change) for change in changes[:2]]
        size, extent = largest.value
        size = size.larger(magnitudes[0].maximum(magnitudes[-1]))
        largest.value = size, extent.larger(cells[0].value)
