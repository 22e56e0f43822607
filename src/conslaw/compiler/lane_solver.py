"""Block elimination of a periodic band matrix in all lanes at once, unrolled for its shape.

The first `band` nodes of a segment are its *separator*. Each lane eliminates the rest of its
segment, which leaves the separators coupled in a small ring for `reduction` to solve. The fill
in a separator's rows and columns, the *spikes*, usually decays, and is then dropped.

Rows are never exchanged, so the factorization reports whether it was stable; if not, the caller
turns to `pivoting_solver`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir

from conslaw.compiler import blocks, reduction
from conslaw.compiler.emit import Code
from conslaw.compiler.interface import Band, Reals, Shape
from conslaw.compiler.values import INDEX, VECTOR, Memory, Value, from_lane


def lane_solver_module(shape: Shape) -> ir.Module:
    """`lane_factor(band)`, which overwrites the matrix, and `lane_solve(band, planes)`."""
    module = ir.Module()
    factor = Code(module, "lane_factor", Band, fused=True)
    solve = Code(module, "lane_solve", Band, Reals, fused=True)
    if shape.suits_lanes:
        reduction.emit_reduction(module, shape.separator)
        _Solver(factor, shape).factor()
        _Solver(solve, shape).solve()
    else:
        factor.finish(0)
        solve.finish()
    return module


class _Solver:
    """After elimination, row i holds the inverse of pivot i at offset 0, the multipliers of
    column i at the negative offsets, and the rest of row i over the pivot at the positive ones.
    """

    def __init__(self, code: Code, shape: Shape) -> None:
        self.code, self.band = code, code.arguments[0]
        self.width, self.block, self.size = shape.band, shape.block, shape.separator
        self.matrix = self.band.matrix.vectors(2 * self.width + 1, self.block, self.block)
        self.long = self.band.long.vectors().value > 0
        # Multipliers and quotients lie apart, since each sweep of a solve reads only one of them.
        self.row_spikes = self.band.spikes.vectors(self.size, self.block)
        self.column_spikes = (self.row_spikes + self.band.rows).vectors(self.block, self.size)

    def factor(self) -> None:
        code, width, block, size = self.code, self.width, self.block, self.size
        self._extend_matrix()
        # What elimination has so far taken from the next `width` nodes, and their spikes.
        window = code.local(0, VECTOR, size, size)
        own = code.local(self._corner(0, 0))
        across = code.local(self._corner(0, width))
        down = code.local(self._corner(width, 0))
        growth = code.local(0, VECTOR)
        spikes_end = code.local(2 * width, INDEX)
        for i in self._sweep(True, window, own, across, down):
            taken = _padded(window.value, block, block)
            inverse = blocks.inverse(self._entry(i, 0).value + taken[:block, :block])
            ahead = range(1, width + 1)
            row = np.hstack([self._entry(i, k).value for k in ahead]) + taken[:block, block:]
            column = np.vstack([self._entry(i + k, -k).value for k in ahead])
            column += taken[block:, :block]
            multipliers, quotients = column @ inverse, inverse @ row
            window.value = taken[block:, block:] - multipliers @ row
            growth.value = growth.value.larger(blocks.square_norm(quotients))
            self._entry(i, 0).value = inverse
            for k in ahead:
                self._entry(i, -k).value = multipliers[(k - 1) * block : k * block]
                self._entry(i, k).value = quotients[:, (k - 1) * block : k * block]
            with code.when(i < spikes_end.value):
                top, left = _padded(across.value, 0, block), _padded(down.value, block, 0)
                self.row_spikes[i] = row_spike = top[:, :block] @ inverse
                self.column_spikes[i] = column_spike = inverse @ left[:block]
                own.value -= row_spike @ left[:block]
                across.value = top[:, block:] - row_spike @ row
                down.value = left[block:] - multipliers @ left[:block]
                strength = blocks.square_norm(row_spike, column_spike)
                growth.value = growth.value.larger(strength)
                # The next spikes combine the last `width`, so that many must be negligible.
                with code.when(strength.largest_lane() > blocks.NEGLIGIBLE):
                    spikes_end.value = i + width + 1
        self.band.extent[0] = spikes_end.value
        ring = self.band.reduced.vectors(size, size)
        ring[reduction.DIAGONAL] = own.value + from_lane(window.value, -1)
        ring[reduction.LOWER] = from_lane(down.value, -1)
        ring[reduction.UPPER] = across.value
        stable = growth.value.largest_lane() < blocks.GROWTH_LIMIT
        code.finish(stable & (code.call("reduce_ring", self.band) > 0))

    def solve(self) -> None:
        code, block, spikes_end = self.code, self.block, self.band.extent[0]
        ahead, separator = range(1, self.width + 1), range(self.width)
        window = code.local(0, VECTOR, self.size)
        own = code.local(np.concatenate([self._read(i) for i in separator]))
        for i in self._sweep(True, window, own):
            taken = np.append(window.value, [-0.0] * block)
            value = self._read(i) + taken[:block]
            multipliers = np.vstack([self._entry(i, -k).value for k in ahead])
            window.value = taken[block:] - multipliers @ value
            self._write(i, self._entry(i, 0).value @ value)
            with code.when(i < spikes_end):
                own.value -= self.row_spikes[i] @ value
        known = reduction.solve_ring(code, self.band, own.value + from_lane(window.value, -1))
        for node, values in enumerate(known.reshape(self.width, block)):
            self._write(node, values)
        window.value = from_lane(known, 1)
        for i in self._sweep(False, window):
            rest, later = code.local(self._read(i)), window.value
            with code.when(i < spikes_end):
                rest.value -= self.column_spikes[i] @ known
            # The newest unknowns come last, so that successive rows overlap in the processor.
            for k in reversed(ahead):
                rest.value -= self._entry(i, k).value @ later[(k - 1) * block : k * block]
            self._write(i, rest.value)
            window.value = np.concatenate([rest.value, later[:-block]])
        last = self.band.rows - 1
        self._write(last, self.long.choose(self._read(last), 0))
        code.finish()

    def _sweep(self, forward: bool, *state: Memory) -> Iterator[Value]:
        """Loop over the interior rows. The last has no effect on `state` in the short lanes."""
        code, last = self.code, self.band.rows - 1
        saved = [code.local(0, VECTOR, *part.shape) for part in state]
        limits = (self.width, last + 1, 1) if forward else (last, self.width - 1, -1)
        for i in code.range(*limits):
            with code.when(i.equals(last)):
                for copy, part in zip(saved, state, strict=True):
                    copy.value = part.value
            yield i
            with code.when(i.equals(last)):
                for copy, part in zip(saved, state, strict=True):
                    part.value = self.long.choose(part.value, copy.value)

    def _extend_matrix(self) -> None:
        """Continue each segment with the first rows of the next, as far as elimination reads."""
        last, entries = self.band.rows - 1, self.band.matrix.vectors()
        count = (2 * self.width + 1) * self.block**2
        for k in self.code.range(0, count):
            earlier = entries[last * count + k]
            for i in range(self.width + 1):
                following = from_lane(entries[i * count + k], 1)
                entries[(last + i) * count + k] = self.long.choose(earlier, following)
                earlier = following

    def _entry(self, row: Any, offset: int) -> Memory:
        blocks_of_row: Memory = self.matrix.inside(row)
        return blocks_of_row + (self.width + offset)

    def _corner(self, first_row: int, first_column: int) -> Any:
        """The part of the matrix between two runs of `width` nodes."""
        zero = self.code.local(0, VECTOR, self.block, self.block).value

        def entry(i: int, j: int) -> Any:
            return self._entry(i, j - i).value if abs(j - i) <= self.width else zero

        nodes = range(self.width)
        return np.block([[entry(first_row + i, first_column + j) for j in nodes] for i in nodes])

    def _unknowns(self, row: Any) -> list[Memory]:
        planes = self.code.arguments[1].vectors() + (self.band.halo + row)
        return [planes + k * self.band.plane for k in range(self.block)]

    def _read(self, row: Any) -> Any:
        return np.array([unknown.value for unknown in self._unknowns(row)])

    def _write(self, row: Any, values: Any) -> None:
        for unknown, value in zip(self._unknowns(row), values, strict=True):
            unknown.value = value


def _padded(matrix: Any, rows: int, columns: int) -> Any:
    """With more rows and columns, of -0.0: unlike 0.0, the optimiser drops it from a sum."""
    return np.pad(matrix, ((0, rows), (0, columns)), constant_values=-0.0)
