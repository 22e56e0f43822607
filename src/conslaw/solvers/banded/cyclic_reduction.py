"""Parallel cyclic reduction of the periodic block tridiagonal system that joins the lanes.

Lane l holds the equation  lower·x[l-d] + diagonal·x[l] + upper·x[l+d] = b,  at first with d = 1.
Substituting the neighbours' equations doubles d, until it spans the period or the coupling is
negligible. Each level keeps three matrices in `Band.reduced`: the inverse of its diagonal, and its
lower and upper blocks multiplied by that inverse.
"""

from collections.abc import Iterator
from typing import Any

from conslaw.codegen.interface import LANES
from conslaw.codegen.llvm.emit import Code, StructValue
from conslaw.codegen.llvm.values import REAL, Memory, Value, from_lane
from conslaw.solvers.dense import Arithmetic, DenseMatrices, partwise, square_norm

_LEVELS = LANES.bit_length() - 1


class ReducedSystem:
    """The equations that remain for the separators, each of `size` unknowns."""

    def __init__(self, code: Code, band: StructValue, size: int, arithmetic: Arithmetic) -> None:
        self._code, self._band, self._size, self._arithmetic = code, band, size, arithmetic
        self._dense = DenseMatrices(code, arithmetic, size)
        matrices = arithmetic.view(band.reduced, size, size)
        self.diagonal, self.lower, self.upper, self.scratch = (matrices + k for k in range(4))
        self._stored = matrices + 4

    def factor(self) -> Value:
        """Reduce the system in `diagonal`, `lower` and `upper`; return whether that was stable."""
        code, dense, precision = self._code, self._dense, self._arithmetic.precision
        levels, coupling = self._band.extent + 1, code.local(0, REAL)
        levels.value = 0
        for level in code.range(0, _LEVELS):
            with code.when(levels.value.equals(level)):
                inverse, left, right = self._level(level)
                dense.invert(inverse, self.diagonal)
                dense.multiply(left, inverse, self.lower)
                dense.multiply(right, inverse, self.upper)
                coupling.value = strength = self._coupling(left, right)
                with code.when(
                    (strength > precision.negligible) & (strength < precision.growth_limit)
                ):
                    self._substitute_neighbours(level, left, right)
                    levels.value += 1
        with code.when(levels.value.equals(_LEVELS)):
            self._add_couplings_to_diagonal()
            dense.invert(self._level(_LEVELS)[0], self.diagonal)
        stable: Value = coupling.value < precision.growth_limit
        return stable

    def solve(self, x: Memory) -> None:
        """Replace the right side in `x` by the solution."""
        code, levels = self._code, self._band.extent[1]
        x = self._arithmetic.view(x)
        behind, ahead = (self._arithmetic.local(code, self._size) for _ in range(2))
        for level in code.range(0, levels + 1):
            inverse, left, right = self._level(level)
            self._dense.apply(x, inverse, x)
            with code.when(level < levels):
                for k in code.range(0, self._size):
                    behind[k], ahead[k] = _from_level(x[k], level, -1), _from_level(x[k], level, 1)
                self._dense.apply(behind, left, behind)
                self._dense.apply(ahead, right, ahead)
                for k in code.range(0, self._size):
                    x[k] -= behind[k] + ahead[k]

    def _substitute_neighbours(self, level: Value, left: Memory, right: Memory) -> None:
        def couple(behind: Memory, ahead: Memory) -> None:
            """lower = -left·behind[l-d], and upper = -right·ahead[l+d]."""
            for result, own, other, sign in (
                (self.lower, left, behind, -1),
                (self.upper, right, ahead, 1),
            ):
                for target, source in self._entries(self.scratch, other):
                    target.value = -_from_level(source.value, level, sign)
                self._dense.multiply(result, own, self.scratch)

        couple(right, left)
        self._dense.set_identity(self.diagonal)
        self._add_couplings_to_diagonal()
        couple(left, right)

    def _add_couplings_to_diagonal(self) -> None:
        for diagonal, lower, upper in self._entries(self.diagonal, self.lower, self.upper):
            diagonal.value += lower.value + upper.value

    def _coupling(self, left: Memory, right: Memory) -> Any:
        """The sum of squares of both matrices, in the worst lane."""
        total = self._code.local(0, self._arithmetic.precision.kind)
        for entries in self._entries(left, right):
            total.value += square_norm([entry.value for entry in entries])
        return total.value.largest_lane()

    def _entries(self, *matrices: Memory) -> Iterator[list[Memory]]:
        for k in self._code.range(0, self._size**2):
            yield [self._arithmetic.view(matrix) + k for matrix in matrices]

    def _level(self, level: Any) -> list[Memory]:
        return [self._stored + (3 * level + k) for k in range(3)]


def _from_level(number: Any, level: Value, direction: int) -> Any:
    """The number in the lane that is the neighbour at this level."""

    def neighbour(value: Value) -> Any:
        chosen = from_lane(value, direction)
        for other in range(1, _LEVELS):
            chosen = level.equals(other).choose(from_lane(value, direction * 2**other), chosen)
        return chosen

    return partwise(neighbour, number)
