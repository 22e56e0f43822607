"""Block elimination of a periodic band matrix in all lanes at once, unrolled for its shape.

The first `band` nodes of a segment are its *separator*. Each lane eliminates the rest of its
segment, which leaves the separators coupled in a small system for `cyclic_reduction`. The fill
in a separator's rows and columns, the *spikes*, usually decays, and is then dropped.

Rows are never exchanged, so the factorization reports whether it was stable; if not, the caller
turns to `pivoting_solver`. The code here keeps narrow real bands in registers, and leaves the
others to `wide_solver`.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from conslaw.codegen.interface import Band, Reals, Shape
from conslaw.codegen.llvm.emit import Code, Module
from conslaw.codegen.llvm.values import INDEX, VECTOR, Memory, Value, converted, from_lane
from conslaw.solvers import dense
from conslaw.solvers.banded.cyclic_reduction import ReducedSystem
from conslaw.solvers.banded.wide_solver import WideFactorization, WideSubstitution
from conslaw.solvers.dense import DOUBLE, SINGLE, Arithmetic, Precision, minus_product, square_norm

_USUAL = {"single": SINGLE, "double": DOUBLE}
#: Complex bands steer the iteration for stages, which gains two digits at best.
_ROUGH = {
    "single": SINGLE._replace(negligible=1e-8, growth_limit=1e7),
    "double": DOUBLE._replace(negligible=1e-18, growth_limit=1e16),
}
#: Unlike 0.0, the optimiser may drop this from a sum.
_NOTHING = -0.0
#: Matrices of up to this size are kept in registers; the compiler would juggle larger ones badly.
_IN_REGISTERS = 2
#: An update of more products than this loops over its rows: unrolled, it takes long to compile.
_UNROLLED_PRODUCTS = 200


def lane_solver_module(shape: Shape, name: str) -> Module:
    """`*_factor(band)`, and `*_solve(band, planes)` in place, for "single" or "double"."""
    module, precision = Module(), (_ROUGH if shape.complex else _USUAL)[name]
    factor = Code(module, f"{name}_factor", Band, fused=True)
    solve = Code(module, f"{name}_solve", Band, Reals, fused=True)
    if shape.narrow:
        _Factorization(factor, shape, precision).emit()
        _Substitution(solve, shape, precision).emit()
    else:
        arithmetic = Arithmetic(precision, shape.complex)
        WideFactorization(factor, shape, arithmetic).emit()
        WideSubstitution(solve, shape, arithmetic).emit()
    return module


class _Lanes:
    """The factors, with those of the forward sweep apart from those of the backward one."""

    def __init__(self, code: Code, shape: Shape, precision: Precision) -> None:
        self.code, self.band, self.precision = code, code.arguments[0], precision
        self.width, self.block, self.size = shape.band, shape.block, shape.separator
        band, block, size, kind = self.band, self.block, self.size, precision.kind
        self.long = band.long.vectors().value > 0
        #: The multipliers of a pivot's column: in the next nodes, and in the separator.
        self.lower = band.lower.vectors(size, block, kind=kind)
        self.row_spikes = band.spikes.vectors(size, block, kind=kind)
        #: The inverse of a pivot and the rest of its row; and its row in the separator's columns.
        self.upper = band.upper.vectors(block, block + size, kind=kind)
        self.column_spikes = (self.row_spikes + band.rows).vectors(block, size, kind=kind)
        self.reduced = ReducedSystem(code, band, size, Arithmetic(precision))

    def sweep(self, *state: Memory, forward: bool = True) -> Iterator[Value]:
        """Loop over the interior rows. The last has no effect on `state` in the short lanes."""
        code, last = self.code, self.band.rows - 1
        saved = [code.local(None, part.kind, *part.shape) for part in state]
        limits = (self.width, last + 1, 1) if forward else (last, self.width - 1, -1)
        for i in code.range(*limits):
            with code.when(i.equals(last)):
                for copy, part in self._pairs(saved, state):
                    copy.value = part.value
            yield i
            with code.when(i.equals(last)):
                for copy, part in self._pairs(saved, state):
                    part.value = self.long.choose(part.value, copy.value)

    def _pairs(
        self, saved: Sequence[Memory], state: Sequence[Memory]
    ) -> Iterator[tuple[Memory, Memory]]:
        """Variables in registers go whole; those in memory, row by row."""
        for copy, part in zip(saved, state, strict=True):
            if len(part.shape) == 1 or self.size <= _IN_REGISTERS:
                yield copy, part
            else:
                for row in self.code.range(0, self.size):
                    yield copy.inside(0) + row, part.inside(0) + row


class _Factorization(_Lanes):
    """The body of `*_factor(band)`, which returns whether the elimination was stable."""

    def emit(self) -> None:
        code, reduced, width, block = self.code, self.reduced, self.width, self.block
        self._extend_matrix()
        # The parts of the matrix that elimination changes: the next `width` nodes (as the change
        # so far), the separator, and the two blocks between them.
        homes = reduced.scratch, reduced.diagonal, reduced.upper, reduced.lower
        window, own, across, down = (
            code.local(None, home.kind, *home.shape) if self.size <= _IN_REGISTERS else home
            for home in homes
        )
        window.value, own.value = 0, self._corner(0, 0)
        across.value, down.value = self._corner(0, width), self._corner(width, 0)
        growth, spikes_end = code.local(0, VECTOR), code.local(2 * width, INDEX)
        for i in self.sweep(window, own, across, down):
            inverse, row, multipliers = self._pivot(i, window)
            self._update(window, block, block, self.lower.inside(i), row)
            growth.value = growth.value.larger(square_norm(multipliers))
            with code.when(i < spikes_end.value):
                self.row_spikes[i] = above = across.value[:, :block] @ inverse
                self.column_spikes[i] = beside = down.value[:block]
                self._update(own, 0, 0, self.row_spikes.inside(i), beside)
                self._update(across, 0, block, self.row_spikes.inside(i), row)
                self._update(down, block, 0, self.lower.inside(i), beside)
                strength = square_norm(beside) * square_norm(inverse)
                strength += square_norm(above)
                growth.value = growth.value.larger(strength)
                # The next spikes combine the last `width`, so that many must be negligible.
                with code.when(strength.largest_lane() > self.precision.negligible):
                    spikes_end.value = i + width + 1
        self.band.extent[0] = spikes_end.value
        reduced.diagonal.value = own.value + from_lane(window.value, -1)
        reduced.lower.value, reduced.upper.value = from_lane(down.value, -1), across.value
        code.finish((growth.value.largest_lane() < self.precision.growth_limit) & reduced.factor())

    def _pivot(self, i: Value, window: Memory) -> tuple[Any, Any, Any]:
        """Store and return the inverse of pivot i, the rest of its row, and its multipliers."""
        block, ahead = self.block, range(1, self.width + 1)
        taken = np.pad(window.value, (0, block), constant_values=_NOTHING)
        inverse = dense.inverse(self._entry(i, 0) + taken[:block, :block])
        row = np.hstack([self._entry(i, k) for k in ahead]) + taken[:block, block:]
        column = np.vstack([self._entry(i + k, -k) for k in ahead]) + taken[block:, :block]
        self.upper[i] = np.hstack([inverse, row])
        self.lower[i] = multipliers = column @ inverse
        return inverse, row, multipliers

    def _update(self, matrix: Memory, up: int, back: int, left: Memory, right: Any) -> None:
        """Move the entries of `matrix` so many places up and back, and subtract left @ right."""
        rows = matrix.inside(0)
        unrolled = self.size**2 * self.block <= _UNROLLED_PRODUCTS
        each: Any = range if unrolled else self.code.range
        for r in each(0, self.size - up):
            old = np.append(rows[r + up][back:], [_NOTHING] * back)
            rows[r] = minus_product(old, right.T, left[r])
        for r in each(self.size - up, self.size):
            rows[r] = minus_product(np.full(self.size, _NOTHING, object), right.T, left[r])

    def _extend_matrix(self) -> None:
        """Continue each segment with the first rows of the next, as far as elimination reads."""
        last, entries = self.band.rows - 1, self.band.matrix.vectors()
        count = (2 * self.width + 1) * self.block**2
        for k in self.code.range(0, (self.width + 1) * self.block**2):
            earlier = entries[last * count + k]
            for i in range(self.width + 1):
                following = from_lane(entries[i * count + k], 1)
                entries[(last + i) * count + k] = self.long.choose(earlier, following)
                earlier = following

    def _entry(self, row: Any, offset: int) -> Any:
        matrix = self.band.matrix.vectors(2 * self.width + 1, self.block, self.block)
        return converted(matrix.inside(row)[self.width + offset], self.precision.kind)

    def _corner(self, first_row: int, first_column: int) -> Any:
        """The part of the matrix between two runs of `width` nodes."""

        def entry(i: int, j: int) -> Any:
            within = abs(j - i) <= self.width
            return self._entry(i, j - i) if within else np.zeros((self.block, self.block))

        nodes = range(self.width)
        return np.block([[entry(first_row + i, first_column + j) for j in nodes] for i in nodes])


class _Substitution(_Lanes):
    """The body of `*_solve(band, planes)`: forward, across the separators, and back."""

    def emit(self) -> None:
        code, block, spikes_end = self.code, self.block, self.band.extent[0]
        window = code.local(0, self.precision.kind, self.size)
        own = code.local(np.concatenate([self._read(i) for i in range(self.width)]))
        for i in self.sweep(window, own):
            taken = np.append(window.value, [_NOTHING] * block)
            self._write(i, value := self._read(i) + taken[:block])
            window.value = minus_product(taken[block:], self.lower[i], value)
            with code.when(i < spikes_end):
                own.value = minus_product(own.value, self.row_spikes[i], value)

        remaining = code.local(own.value + from_lane(window.value, -1))
        self.reduced.solve(remaining)
        separator = remaining.value
        for node, values in enumerate(separator.reshape(self.width, block)):
            self._write(node, values)

        window.value = from_lane(separator, 1)
        for i in self.sweep(window, forward=False):
            rest, later = code.local(self._read(i)), window.value
            with code.when(i < spikes_end):
                rest.value = minus_product(rest.value, self.column_spikes[i], separator)
            inverse, row = np.hsplit(self.upper[i], [block])
            # The newest unknowns come last, so that successive rows overlap in the processor.
            self._write(i, x := inverse @ minus_product(rest.value, row[:, ::-1], later[::-1]))
            window.value = np.concatenate([x, later[:-block]])
        last = self.band.rows - 1
        self._write(last, self.long.choose(self._read(last), 0))
        code.finish()

    def _unknowns(self, row: Any) -> list[Memory]:
        planes = self.code.arguments[1].vectors() + (self.band.halo + row)
        return [planes + k * self.band.plane for k in range(self.block)]

    def _read(self, row: Any) -> Any:
        return converted([unknown.value for unknown in self._unknowns(row)], self.precision.kind)

    def _write(self, row: Any, values: Any) -> None:
        for unknown, value in zip(self._unknowns(row), values, strict=True):
            unknown.value = value
