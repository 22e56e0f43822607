"""Parallel cyclic reduction of the block tridiagonal ring that joins the lanes' separators.

Lane l holds the equation  lower·x[l-d] + diagonal·x[l] + upper·x[l+d] = b,  at first with d = 1.
Substituting the neighbours' equations doubles d, until it goes right round the ring or the
coupling is negligible. Each level keeps three matrices in `Band.reduced`: the inverse of its
diagonal, and its lower and upper blocks multiplied by that inverse.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir

from conslaw.codegen import blocks
from conslaw.codegen.blocks import Precision
from conslaw.codegen.emit import Code, StructValue
from conslaw.codegen.interface import LANES, Reals
from conslaw.codegen.values import Memory, Value, from_lane

_LEVELS = LANES.bit_length() - 1


class Ring:
    def __init__(self, code: Code, band: StructValue, size: int, precision: Precision) -> None:
        self._code, self._band, self._size, self._precision = code, band, size, precision
        matrices = band.reduced.vectors(size, size, kind=precision.kind)
        self.diagonal, self.lower, self.upper, self.scratch = (matrices + k for k in range(4))
        self._stored = matrices + 4

    def factor(self) -> Value:
        """Reduce the ring in `diagonal`, `lower` and `upper`; return whether that was stable."""
        code, limit = self._code, self._precision.growth_limit
        levels, coupling = self._band.extent + 1, code.local(0, ir.DoubleType())
        levels.value = 0
        for level in code.range(0, _LEVELS):
            with code.when(levels.value.equals(level)):
                inverse, left, right = self._level(level)
                self._call("invert", inverse, self.diagonal)
                self._call("multiply", left, inverse, self.lower)
                self._call("multiply", right, inverse, self.upper)
                coupling.value = self._coupling(left)
                with code.when(
                    (coupling.value > self._precision.negligible) & (coupling.value < limit)
                ):
                    self._substitute_neighbours(level, left, right)
                    levels.value += 1
        with code.when(levels.value.equals(_LEVELS)):
            for diagonal, lower, upper in self._entries(self.diagonal, self.lower, self.upper):
                diagonal.value += lower.value + upper.value
            self._call("invert", self._level(_LEVELS)[0], self.diagonal)
        stable: Value = coupling.value < limit
        return stable

    def solve(self, right_side: Any) -> Any:
        code, levels = self._code, self._band.extent[1]
        x = code.local(right_side)
        for level in code.range(0, levels + 1):
            inverse, left, right = self._level(level)
            x.value = known = inverse.value @ x.value
            with code.when(level < levels):
                for coupling, direction in ((left, -1), (right, 1)):
                    neighbour = _from_level(known, level, direction)
                    x.value = blocks.minus_product(x.value, coupling.value, neighbour)
        return x.value

    def _substitute_neighbours(self, level: Value, left: Memory, right: Memory) -> None:
        def couple(behind: Memory, ahead: Memory) -> None:
            """lower = -left·behind[l-d], and upper = -right·ahead[l+d]."""
            for result, own, other, sign in (
                (self.lower, left, behind, -1),
                (self.upper, right, ahead, 1),
            ):
                for target, source in self._entries(self.scratch, other):
                    target.value = -_from_level(source.value, level, sign)
                self._call("multiply", result, own, self.scratch)

        couple(right, left)
        self.diagonal.value = np.eye(self._size)
        for diagonal, lower, upper in self._entries(self.diagonal, self.lower, self.upper):
            diagonal.value += lower.value + upper.value
        couple(left, right)

    def _coupling(self, left: Memory) -> Any:
        """The sum of squares of `left` and of the matrix after it, in the worst lane."""
        total, rows = self._code.local(0, self._precision.kind), left.inside(0)
        for i in self._code.range(0, 2 * self._size):
            total.value += blocks.square_norm(rows[i])
        return total.value.largest_lane()

    def _entries(self, *matrices: Memory) -> Iterator[list[Memory]]:
        for k in self._code.range(0, self._size**2):
            yield [matrix.vectors(kind=matrix.kind) + k for matrix in matrices]

    def _level(self, level: Any) -> list[Memory]:
        return [self._stored + (3 * level + k) for k in range(3)]

    def _call(self, name: str, *matrices: Memory) -> None:
        self._code.call(f"{self._precision.name}_{name}", *matrices)


def emit_matrix_functions(module: ir.Module, size: int, precision: Precision) -> None:
    """What `Ring` calls. Each function writes to its first argument."""
    code = Code(module, f"{precision.name}_invert", Reals, Reals, fused=True)
    result, matrix = (a.vectors(size, size, kind=precision.kind) for a in code.arguments)
    result.value = blocks.inverse(matrix.value)
    code.finish()

    code = Code(module, f"{precision.name}_multiply", Reals, Reals, Reals, fused=True)
    result, left, right = (a.vectors(size, kind=precision.kind) for a in code.arguments)
    for i in code.range(0, size):
        result[i] = left[i] @ np.array([right[k] for k in range(size)])
    code.finish()


def _from_level(values: Any, level: Value, direction: int) -> Any:
    """The values of the lane that is the neighbour at this level."""
    chosen = from_lane(values, direction)
    for other in range(1, _LEVELS):
        chosen = level.equals(other).choose(from_lane(values, direction * 2**other), chosen)
    return chosen
