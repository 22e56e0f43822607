"""Small dense matrices in generated code, one matrix to a lane.

Their `Arithmetic` is real or complex, in single or double precision. The smallest are NumPy arrays
of values, and are worked on entry by entry. `DenseMatrices` keeps larger ones in memory, and loops
over them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

import numpy as np

from conslaw.codegen.interface import Reals
from conslaw.codegen.llvm.emit import Code
from conslaw.codegen.llvm.values import SINGLES, VECTOR, ComplexValue, Memory, Value

#: Rows are exchanged only for a pivot whose square is this many times larger.
_BETTER_PIVOT = 64
#: A long sum of products is split into this many, which the processor adds up side by side.
_PARTIAL_SUMS = 3
#: How many entries of a product of matrices are summed side by side.
_STRIP = 4
#: On matrices up to this size, a call would cost more than the arithmetic.
_LARGEST_INLINED = 2


class Precision(NamedTuple):
    """The factors' precision decides only how fast Newton's method converges, not where to."""

    name: str
    kind: str
    #: Multipliers whose squares sum to less than this are dropped.
    negligible: float
    #: Elimination without row exchanges is given up when they sum to more than this.
    growth_limit: float


SINGLE = Precision("single", SINGLES, negligible=1e-12, growth_limit=1e4)
DOUBLE = Precision("double", VECTOR, negligible=1e-22, growth_limit=1e8)


class _ComplexMemory(Memory):
    """Memory in which each real part is followed by its imaginary part."""

    def __add__(self, items: Any) -> Memory:
        first = _parts_of(self) + items * (2 * prod(self.shape))
        return _ComplexMemory(first.address, self.kind, self.shape)

    def clear(self, count: Any) -> None:
        """Set so many items to zero."""
        super().clear(2 * count)

    @property
    def value(self) -> Any:
        """The first item."""
        parts = _parts_of(self)
        numbers = [ComplexValue(parts[2 * k], parts[2 * k + 1]) for k in range(prod(self.shape))]
        return np.array(numbers).reshape(self.shape) if self.shape else numbers[0]

    @value.setter
    def value(self, value: Any) -> None:
        parts = _parts_of(self)
        for k, number in enumerate(np.broadcast_to(value, self.shape).flat):
            parts[2 * k], parts[2 * k + 1] = number.real, number.imag


@dataclass(frozen=True)
class Arithmetic:
    """One of the four kinds of number, each a vector with a value for every lane."""

    precision: Precision
    complex: bool = False

    def view(self, memory: Memory, *shape: int) -> Memory:
        """`memory`, seen as items that are such numbers or arrays of them."""
        view = _ComplexMemory if self.complex else Memory
        return view(memory.address, self.precision.kind, shape)

    def local(self, code: Code, count: int) -> Memory:
        """Room on the stack for `count` numbers."""
        return self.view(code.local(None, self.precision.kind, count, 2 if self.complex else 1))


def add_product(start: Any, a: Any, b: Any) -> Any:
    """start + a·b, in the order that lets every real product fuse with an addition."""
    if not isinstance(a, ComplexValue):
        return start + a * b
    real = start.real + a.real * b.real - a.imag * b.imag
    return ComplexValue(real, start.imag + a.real * b.imag + a.imag * b.real)


def partwise(function: Callable[..., Any], *numbers: Any) -> Any:
    """Apply `function` to real values, or to the real and then the imaginary parts of complex."""
    if not isinstance(numbers[0], ComplexValue):
        return function(*numbers)
    return ComplexValue(function(*(z.real for z in numbers)), function(*(z.imag for z in numbers)))


def square_norm(numbers: Any) -> Any:
    """The sum of the squared magnitudes of one number, or of an array of them."""
    parts = []
    for number in np.ravel(numbers):
        parts += [number.real, number.imag] if isinstance(number, ComplexValue) else [number]
    return np.array(parts) @ np.array(parts)


def _parts_of(memory: Memory) -> Memory:
    return Memory(memory.address, memory.kind)


def inverse(matrix: Any) -> Any:
    """The inverse of an array of values. Beyond 2 by 2, its leading minors must be regular."""
    if len(matrix) == 2:
        # Unlike elimination this needs no pivot, and it takes one division.
        (a, b), (c, d) = matrix
        determinant = a * d - b * c
        scale = determinant.dividing(1) if isinstance(determinant, Value) else 1 / determinant
        return np.array([[d, -b], [-c, a]]) * scale
    matrix = matrix.copy()
    for k in range(len(matrix)):  # Gauss-Jordan, in place
        others = np.arange(len(matrix)) != k
        matrix[k, k] = pivot = 1 / matrix[k, k]
        matrix[k, others] *= pivot
        matrix[np.ix_(others, others)] -= np.outer(matrix[others, k], matrix[k, others])
        matrix[others, k] *= -pivot
    return matrix


def minus_product(start: Any, matrix: Any, vector: Any) -> Any:
    """start - matrix @ vector, in the order that lets every product fuse with a subtraction."""
    for column, entry in zip(matrix.T, vector, strict=True):
        start = start - column * entry
    return start


def dot(row: Memory, vector: Any) -> Any:
    """The product of the numbers at `row` with those of the sequence `vector`."""
    sums: list[Any] = []
    for k, entry in enumerate(vector):
        if k < _PARTIAL_SUMS:
            sums.append(row[k] * entry)
        else:
            sums[k % _PARTIAL_SUMS] = add_product(sums[k % _PARTIAL_SUMS], row[k], entry)
    return sum(sums[1:], start=sums[0])


class DenseMatrices:
    """Functions on square matrices of one size that lie in memory, row after row.

    Each function is added to the module when it is first called.
    """

    def __init__(self, code: Code, arithmetic: Arithmetic, size: int) -> None:
        self._code, self._arithmetic, self._size = code, arithmetic, size

    def invert(self, result: Memory, matrix: Memory) -> None:
        """Write the inverse of `matrix` to `result`, and leave `matrix` undefined."""
        if self._size <= 2:
            result, matrix = (self._square(memory) for memory in (result, matrix))
            result.value = inverse(matrix.value)
        else:
            self._call("invert", result, matrix)

    def multiply(self, result: Memory, left: Memory, right: Memory) -> None:
        """Write left @ right to `result`."""
        self._call("multiply", result, left, right)

    def apply(self, result: Memory, matrix: Memory, vector: Memory) -> None:
        """Write matrix @ vector to `result`, which may be `vector`."""
        self._call("apply", result, matrix, vector)

    def set_identity(self, matrix: Memory) -> None:
        """Write the identity to `matrix`."""
        _set_identity(self._code, self._arithmetic.view(matrix), self._size)

    def _square(self, memory: Memory) -> Memory:
        return self._arithmetic.view(memory, self._size, self._size)

    def _call(self, operation: str, *arguments: Memory) -> None:
        name = f"{self._arithmetic.precision.name}_{operation}_{self._size}"
        if name not in self._code.module.functions:
            kinds, inlined = [Reals] * len(arguments), self._size <= _LARGEST_INLINED
            code = Code(self._code.module, name, *kinds, fused=True, private=True, inlined=inlined)
            _OPERATIONS[operation](code, self._size, *map(self._arithmetic.view, code.arguments))
            code.finish()
        self._code.call(name, *arguments)


def _set_identity(code: Code, matrix: Memory, size: int) -> None:
    matrix.clear(size * size)
    for k in code.range(0, size):
        matrix[k * (size + 1)] = 1


def _emit_invert(code: Code, size: int, result: Memory, matrix: Memory) -> None:
    """Gauss-Jordan elimination, with each lane exchanging rows as its own pivots need."""
    _set_identity(code, result, size)
    for k in code.range(0, size):
        pivot_rows = matrix + k * size, result + k * size
        first_columns = k + 1, 0
        for i in code.range(k + 1, size):
            _exchange_if_better(code, size, k, pivot_rows, (matrix + i * size, result + i * size))
        reciprocal = 1 / pivot_rows[0][k]
        for pivot_row, first in zip(pivot_rows, first_columns, strict=True):
            for j in code.range(first, size):
                pivot_row[j] *= reciprocal
        for i in code.range(0, size):
            with code.when(~i.equals(k)):
                rows, multiplier = (matrix + i * size, result + i * size), matrix[i * size + k]
                for row, pivot_row, first in zip(rows, pivot_rows, first_columns, strict=True):
                    for j in code.range(first, size):
                        row[j] = add_product(row[j], -multiplier, pivot_row[j])


def _exchange_if_better(
    code: Code, size: int, k: Value, pivot_rows: tuple[Memory, ...], rows: tuple[Memory, ...]
) -> None:
    candidate = square_norm(rows[0][k])
    better = candidate > _BETTER_PIVOT * square_norm(pivot_rows[0][k])
    with code.when(better.choose(candidate, 0).largest_lane() > 0):
        for pivot_row, row in zip(pivot_rows, rows, strict=True):
            for j in code.range(0, size):
                upper, lower = pivot_row[j], row[j]
                pivot_row[j] = partwise(better.choose, lower, upper)
                row[j] = partwise(better.choose, upper, lower)


def _emit_multiply(code: Code, size: int, result: Memory, left: Memory, right: Memory) -> None:
    """A few entries of a row at a time, which stay in registers and share their left factors."""
    whole = size - size % _STRIP
    for i in code.range(0, size):
        row, target = left + i * size, result + i * size
        for j in code.range(0, whole, _STRIP):
            _multiply_strip(size, target + j, row, right + j, _STRIP)
        if whole < size:
            _multiply_strip(size, target + whole, row, right + whole, size - whole)


def _multiply_strip(size: int, target: Memory, row: Memory, columns: Memory, count: int) -> None:
    sums = [row[0] * columns[j] for j in range(count)]
    for k in range(1, size):
        entry = row[k]
        sums = [add_product(sums[j], entry, columns[k * size + j]) for j in range(count)]
    for j, total in enumerate(sums):
        target[j] = total


def _emit_apply(code: Code, size: int, result: Memory, matrix: Memory, vector: Memory) -> None:
    entries = [vector[k] for k in range(size)]
    for i in code.range(0, size):
        result[i] = dot(matrix + i * size, entries)


_OPERATIONS: dict[str, Any] = {
    "invert": _emit_invert,
    "multiply": _emit_multiply,
    "apply": _emit_apply,
}
