"""Gaussian elimination with partial pivoting, for a periodic band matrix of any shape.

Numbering the nodes 0, N-1, 1, N-2, ... folds the period into a plain band of twice the width. Row i
of `Band.folded` holds the columns from i - width to i + 2·width, which leaves room for the fill
that row exchanges cause.
"""

from collections.abc import Iterator
from typing import Any

from conslaw.codegen.interface import LANES, Band, Reals
from conslaw.codegen.llvm.emit import Code, Module, StructValue
from conslaw.codegen.llvm.values import Memory, Value


def pivoting_solver_module() -> Module:
    """`pivoted_factor(band)`, and `pivoted_solve(band, planes)`, which works in place."""
    module = Module()
    _emit_factor(Code(module, "pivoted_factor", Band, fused=True))
    _emit_solve(Code(module, "pivoted_solve", Band, Reals, fused=True))
    return module


class _Folded:
    """The folded matrix, with the unknowns of a node side by side."""

    def __init__(self, band: StructValue) -> None:
        self.band = band
        self.size = band.nodes * band.block
        self.width = (2 * band.band + 1) * band.block - 1

    def row(self, i: Value) -> Memory:
        """Row i, indexed by column."""
        row: Memory = self.band.folded + (3 * i + 1) * self.width
        return row

    def first_unknown(self, node: Value) -> Any:
        return (2 * node).minimum(2 * (self.band.nodes - node) - 1) * self.band.block

    def end(self, i: Value, widths: int) -> Any:
        """One past the last index that lies within so many widths of i."""
        return (i + widths * self.width + 1).minimum(self.size)


def _emit_factor(code: Code) -> None:
    (band,) = code.arguments
    matrix = _Folded(band)
    _fold(code, matrix)
    for k in code.range(0, matrix.size):
        best, largest = code.local(k), code.local(abs(matrix.row(k)[k]))
        for i in code.range(k + 1, matrix.end(k, 1)):
            candidate = abs(matrix.row(i)[k])
            best.value = (candidate > largest.value).choose(i, best.value)
            largest.value = candidate.maximum(largest.value)
        band.pivots[k] = best.value
        pivot_row, other = matrix.row(k), matrix.row(best.value)
        with code.when(best.value > k):
            for j in code.range(k, matrix.end(k, 2)):
                pivot_row[j], other[j] = other[j], pivot_row[j]
        pivot_row[k] = inverse = 1 / pivot_row[k]
        for i in code.range(k + 1, matrix.end(k, 1)):
            row = matrix.row(i)
            row[k] = multiplier = row[k] * inverse
            for j in code.range(k + 1, matrix.end(k, 2)):
                row[j] -= multiplier * pivot_row[j]
    code.finish(1)


def _fold(code: Code, matrix: _Folded) -> None:
    band = matrix.band
    offsets, block = 2 * band.band + 1, band.block
    band.folded.clear(matrix.size * (3 * matrix.width + 1))
    for node in code.range(0, band.nodes):
        entries = band.matrix + (band.row_of[node] * offsets * block * block * LANES)
        entries += band.lane_of[node]
        for offset in code.range(0, offsets):
            neighbour = (node + offset + band.band * (band.nodes - 1)) % band.nodes
            for equation in code.range(0, block):
                row = matrix.row(matrix.first_unknown(node) + equation)
                row += matrix.first_unknown(neighbour)
                for unknown in code.range(0, block):
                    # On a very small grid several offsets reach the same node.
                    row[unknown] += entries[((offset * block + equation) * block + unknown) * LANES]


def _emit_solve(code: Code) -> None:
    band, planes = code.arguments
    matrix, x = _Folded(band), band.scratch

    def each_unknown() -> Iterator[tuple[Value, Value]]:
        for node in code.range(0, band.nodes):
            for unknown in code.range(0, band.block):
                row = unknown * band.plane + band.halo + band.row_of[node]
                yield matrix.first_unknown(node) + unknown, row * LANES + band.lane_of[node]

    for i, slot in each_unknown():
        x[i] = planes[slot]
    for k in code.range(0, matrix.size):
        exchanged = band.pivots[k]
        pivot = x[exchanged]
        x[exchanged], x[k] = x[k], pivot
        for i in code.range(k + 1, matrix.end(k, 1)):
            x[i] -= matrix.row(i)[k] * pivot
    for k in code.range(matrix.size - 1, -1, -1):
        total = code.local(x[k])
        # The newest unknown comes last, so that successive rows overlap in the processor.
        for j in code.range(matrix.end(k, 2) - 1, k, -1):
            total.value -= matrix.row(k)[j] * x[j]
        x[k] = total.value * matrix.row(k)[k]
    for i, slot in each_unknown():
        planes[slot] = x[i]
    code.finish()
