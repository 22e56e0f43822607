"""Block elimination in all lanes at once, for bands that are wide or complex.

The method is that of `lane_solver`, but the factors stay in memory and the code loops over them,
so that it compiles quickly for any shape. The separator is the last `band` nodes of a segment. A
short segment begins with a row of the identity, and so every lane has `rows` *positions*.

Each row is stored divided by its pivot, whose inverse takes the place of the diagonal block.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from conslaw.codegen.interface import Shape
from conslaw.codegen.llvm.emit import Code
from conslaw.codegen.llvm.values import (
    INDEX,
    VECTOR,
    ComplexValue,
    Memory,
    Value,
    converted,
    from_lane,
)
from conslaw.solvers.banded.cyclic_reduction import ReducedSystem
from conslaw.solvers.dense import Arithmetic, DenseMatrices, add_product, dot, partwise, square_norm

#: An inner loop is written out if that takes no more products than this.
_UNROLLED_PRODUCTS = 40


class _WideFactors:
    """Where the factors lie. A *line* is one equation at one position."""

    def __init__(self, code: Code, shape: Shape, arithmetic: Arithmetic) -> None:
        self.code, self.arithmetic = code, arithmetic
        self.band = band = code.arguments[0]
        self.width, self.block = shape.band, shape.block // (2 if shape.complex else 1)
        self.size = self.width * self.block
        self.length = 2 * self.size + self.block
        self.interior = band.rows - self.width
        self.long = band.long.vectors().value > 0
        self.reduced = ReducedSystem(code, band, self.size, arithmetic)
        self._lines = arithmetic.view(band.lower)
        self._spikes = arithmetic.view(band.spikes)

    def line(self, position: Any, equation: Any) -> Memory:
        """A line of the band, indexed from the first unknown of its own node."""
        line: Memory = self._lines + ((position * self.block + equation) * self.length + self.size)
        return line

    def down(self, position: Any, equation: Any = 0) -> Memory:
        """A line's entries in the columns of the separator before the segment."""
        line: Memory = self._spikes + (position * self.block + equation) * self.size
        return line

    def across(self, position: Any, unknown: Any = 0) -> Memory:
        """An unknown's entries in the rows of the separator before the segment."""
        return self.down(self.band.rows + position, unknown)

    def each(self, count: int, products: int) -> Any:
        """A loop whose body takes so many products: written out if that makes it short."""
        short = count == 1 or count * products <= _UNROLLED_PRODUCTS
        return range(count) if short else self.code.range(0, count)

    def number(self, parts: Any) -> Any:
        """The number with these real parts, in the precision of the factors."""
        parts = converted(parts, self.arithmetic.precision.kind)
        return ComplexValue(*parts) if self.arithmetic.complex else parts[0]

    def by_length(self, if_long: Any, if_short: Any) -> Any:
        """One number in the long segments, and another in the short."""
        return partwise(self.long.choose, if_long, if_short)


class WideFactorization(_WideFactors):
    """The body of `*_factor(band)`, which returns whether the elimination was stable."""

    def emit(self) -> None:
        """Write the function."""
        code, width, precision = self.code, self.width, self.arithmetic.precision
        self._copy_matrix()
        self._start_spikes()
        own = self.arithmetic.view(self.reduced.scratch)
        own.clear(self.size**2)
        growth, spikes_end = code.local(0, VECTOR), code.local(width + 1, INDEX)
        for i in code.range(0, self.interior):
            inverse = self._invert_pivot(i)
            upper = self.line(i, 0) + self.block
            before = self._divide(inverse, self.line(i, 0) + -self.size, self.length)
            after = self._divide(inverse, upper, self.length)
            growth.value = growth.value.larger(before + after)
            with code.when(i < spikes_end.value):
                strength = self._eliminate_spikes(i, inverse, own)
                growth.value = growth.value.larger(strength)
                # The next spikes combine the last `width`, so that many must be negligible.
                with code.when(strength.largest_lane() > precision.negligible):
                    spikes_end.value = i + width + 1
            for row, multipliers, j, _ in self._lines_below(i):
                target = row + (1 - j) * self.block
                self._subtract(target, multipliers, upper, self.length)
        self.band.extent[0] = spikes_end.value.minimum(self.interior)
        self._fill_reduced_system(own)
        code.finish((growth.value.largest_lane() < precision.growth_limit) & self.reduced.factor())

    def _matrix_parts(self, row: Any, offset: Any, equation: Any, unknown: Any) -> Any:
        """An entry as an array of doubles. A complex one is the first column of its real block."""
        parts = 2 if self.arithmetic.complex else 1
        block, node = self.block * parts, row * (2 * self.width + 1) + self.width + offset
        first = self.band.matrix.vectors() + ((node * block + equation * parts) * block)
        return np.array([first[unknown * parts + part * block] for part in range(parts)])

    def _blocks(self) -> Iterator[tuple[Any, Any]]:
        for equation in self.each(self.block, 4 * self.block):
            for unknown in range(self.block):
                yield equation, unknown

    def _copy_matrix(self) -> None:
        code = self.code
        for i in code.range(0, self.band.rows):
            for offset in code.range(-self.width, self.width + 1):
                for equation, unknown in self._blocks():
                    own = self._matrix_parts(i, offset, equation, unknown)
                    earlier = self._matrix_parts((i - 1).maximum(0), offset, equation, unknown)
                    entry = self.number(self.long.choose(own, earlier))
                    self.line(i, equation)[offset * self.block + unknown] = entry
        for equation in code.range(0, self.block):
            line = self.line(0, equation)
            for k in code.range(-self.size, self.size + self.block):
                line[k] = self.by_length(line[k], 0)
            line[equation] = self.by_length(line[equation], 1)

    def _start_spikes(self) -> None:
        """The entries of the matrix between a segment and the separator before it."""
        code, width, block = self.code, self.width, self.block
        for spikes in (self.down, self.across):
            spikes(0).clear((width + 1) * block * self.size)
            spikes(self.interior).clear(self.size**2)
        for node in code.range(0, width):
            for other in code.range(node, width):
                distance = width + node - other
                for equation, unknown in self._blocks():
                    entry = self.number(self._matrix_parts(node, 0 - distance, equation, unknown))
                    self.down(node, equation)[other * block + unknown] = entry
                    entry = self.line(self.interior + other, equation)[distance * block + unknown]
                    self.across(node, unknown)[other * block + equation] = _from_lane(entry, -1)
        count = block * self.size
        for entries in (self.down(0), self.across(0)):  # The short segments start one later.
            for k in code.range((width + 1) * count - 1, count - 1, -1):
                entries[k] = self.by_length(entries[k], entries[k - count])
            for k in code.range(0, count):
                entries[k] = self.by_length(entries[k], 0)

    def _invert_pivot(self, i: Value) -> Memory:
        pivot, inverse = (self.arithmetic.local(self.code, self.block**2) for _ in range(2))
        for equation, unknown in self._blocks():
            pivot[equation * self.block + unknown] = self.line(i, equation)[unknown]
        DenseMatrices(self.code, self.arithmetic, self.block).invert(inverse, pivot)
        for equation, unknown in self._blocks():
            self.line(i, equation)[unknown] = inverse[equation * self.block + unknown]
        return inverse

    def _divide(self, inverse: Memory, lines: Memory, stride: int) -> Any:
        """Multiply `size` columns of `lines` by `inverse`, and return their square norm."""
        total = self.code.local(0, self.arithmetic.precision.kind)
        for k in self.code.range(0, self.size):
            column = [lines[equation * stride + k] for equation in range(self.block)]
            for equation in self.each(self.block, 4 * self.block):
                lines[equation * stride + k] = entry = dot(inverse + equation * self.block, column)
                total.value += square_norm(entry)
        return total.value

    def _lines_below(self, i: Value) -> Iterator[tuple[Memory, list[Any], Value, Any]]:
        """Each line that pivot i changes, with its entries in the pivot's columns."""
        for j in self.code.range(1, self.width + 1):
            for equation in self.each(self.block, self.size * self.block):
                line = self.line(i + j, equation)
                yield line, [line[k - j * self.block] for k in range(self.block)], j, equation

    def _subtract(self, target: Memory, weights: list[Any], lines: Memory, stride: int) -> None:
        """Take a weighted sum of `lines` from `target`, over `size` entries."""
        sources = [lines + k * stride for k in range(self.block)]
        for k in self.each(self.size, self.block):
            entry = target[k]
            for weight, source in zip(weights, sources, strict=True):
                entry = add_product(entry, -weight, source[k])
            target[k] = entry

    def _eliminate_spikes(self, i: Value, inverse: Memory, own: Memory) -> Any:
        """Carry the spikes past pivot i, and return their strength there."""
        code, block, size = self.code, self.block, self.size
        with code.when(i > 0):
            for spikes in (self.down, self.across):
                spikes(i + self.width).clear(block * size)
        strength = self._divide(inverse, self.down(i), size)
        across = self._square_norm(self.across(i), block * size)
        strength += across * self._square_norm(inverse, block**2)
        for _, multipliers, j, equation in self._lines_below(i):
            self._subtract(self.down(i + j, equation), multipliers, self.down(i), size)
        for k in code.range(0, size):
            weights = [self.line(i, e)[block + k] for e in range(block)]
            self._subtract(self.across(i + 1, k), weights, self.across(i), size)
            weights = [self.across(i, e)[k] for e in range(block)]
            self._subtract(own + k * size, weights, self.down(i), size)
        return strength

    def _fill_reduced_system(self, own: Memory) -> None:
        """`own` is what each segment has added to the diagonal block of the separator before it."""
        code, size, reduced = self.code, self.size, self.reduced
        diagonal, lower, upper = map(
            self.arithmetic.view, (reduced.diagonal, reduced.lower, reduced.upper)
        )
        for node in code.range(0, self.width):
            for equation in code.range(0, self.block):
                row = node * self.block + equation
                line = self.line(self.interior + node, equation) + (0 - node * self.block)
                for column in code.range(0, size):
                    k = row * size + column
                    diagonal[k] = line[column] + _from_lane(own[k], 1)
                    lower[k] = self.down(self.interior, row)[column]
                    upper[k] = _from_lane(self.across(self.interior, column)[row], 1)

    def _square_norm(self, memory: Memory, count: int) -> Any:
        total = self.code.local(0, self.arithmetic.precision.kind)
        for k in self.code.range(0, count):
            total.value += square_norm(memory[k])
        return total.value


class WideSubstitution(_WideFactors):
    """The body of `*_solve(band, planes)`, which works in place."""

    def emit(self) -> None:
        """Write the function."""
        code, block, size = self.code, self.block, self.size
        # The unknowns by position, with zeros before them and after.
        self._x = x = self.arithmetic.view(self.band.scratch) + size
        tail = x + self.interior * block
        (x + -size).clear(size)
        tail.clear(size + block)
        separator = self.arithmetic.local(code, size)
        self._forward(separator)
        self._subtract_spikes_across(separator)
        self.reduced.solve(separator)
        for k in code.range(0, size):
            tail[k] = separator[k]
        self._subtract_spikes_down(separator)
        self._backward()
        code.finish()

    def _forward(self, separator: Memory) -> None:
        """Leave in `separator` the right side that remains for the segment's last nodes."""
        code, block = self.code, self.block
        earlier, right_side = (self.arithmetic.local(code, block) for _ in range(2))
        for k in range(block):
            earlier[k] = 0

        def read(i: Value) -> list[Any]:
            for k in range(block):
                own = self._read(i, k)
                right_side[k], earlier[k] = self.by_length(own, earlier[k]), own
            return [right_side[k] for k in range(block)]

        for i in code.range(0, self.interior):
            known = read(i)
            for e in self.each(block, self.size):
                line = self.line(i, e)
                self._x[i * block + e] = self._minus_side(dot(line, known), line, i, -1)
        for node in code.range(0, self.width):
            read(i := self.interior + node)
            for e in self.each(block, self.size):
                line = self.line(i, e)
                separator[node * block + e] = self._minus_side(right_side[e], line, i, -1)

    def _backward(self) -> None:
        code, block, x = self.code, self.block, self._x
        for i in code.range(self.band.rows - 1, -1, -1):
            with code.when(i < self.interior):
                for e in self.each(block, self.size):
                    x[i * block + e] = self._minus_side(x[i * block + e], self.line(i, e), i, 1)
            for k in range(block):
                self._write(i, k, self.by_length(x[i * block + k], x[(i + 1) * block + k]))

    def _minus_side(self, start: Any, line: Memory, i: Value, direction: int) -> Any:
        """`start`, less the line's products with the unknowns on one side of position i.

        The nearest node comes last, so that successive positions overlap in the processor.
        """
        block, x = self.block, self._x + i * self.block
        nearest = direction * block
        if self.width > 1:
            far = 2 * block if direction > 0 else -self.size
            start -= dot(line + far, (x[far + k] for k in range(self.size - block)))
        return start - dot(line + nearest, (x[nearest + k] for k in range(block)))

    def _subtract_spikes_across(self, separator: Memory) -> None:
        """Each separator's equations take in the unknowns of the segment after it."""
        sums = self.arithmetic.local(self.code, self.size)
        for k in range(self.size):
            sums[k] = 0
        for line in self.code.range(0, self.band.extent[0] * self.block):
            unknown, spike = self._x[line], self.across(0, line)
            for k in self.each(self.size, 1):
                sums[k] = add_product(sums[k], spike[k], unknown)
        for k in range(self.size):
            separator[k] -= _from_lane(sums[k], 1)

    def _subtract_spikes_down(self, separator: Memory) -> None:
        before = [_from_lane(separator[k], -1) for k in range(self.size)]
        for line in self.code.range(0, self.band.extent[0] * self.block):
            self._x[line] -= dot(self.down(0, line), before)

    def _slots(self, row: Value, unknown: int) -> list[Memory]:
        """Where an unknown's parts lie in the planes."""
        planes, band = self.code.arguments[1], self.band
        if not self.arithmetic.complex:
            return [planes.vectors() + (unknown * band.plane + band.halo + row)]
        planes = planes.vectors(kind=self.arithmetic.precision.kind) + (band.halo + row)
        return [planes + (2 * unknown + part) * band.plane for part in range(2)]

    def _read(self, row: Value, unknown: int) -> Any:
        return self.number([slot.value for slot in self._slots(row, unknown)])

    def _write(self, row: Value, unknown: int, number: Any) -> None:
        values = [number.real, number.imag] if self.arithmetic.complex else [number]
        for slot, value in zip(self._slots(row, unknown), values, strict=True):
            slot.value = value


def _from_lane(number: Any, distance: int) -> Any:
    """As `from_lane`, for a real or a complex number."""
    return partwise(lambda value: from_lane(value, distance), number)
