"""The numbers in which a band solver works: real or complex, in single or double precision."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

import numpy as np

from conslaw.codegen.llvm.emit import Code
from conslaw.codegen.llvm.values import SINGLES, VECTOR, Memory, Value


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


@dataclass(frozen=True, eq=False)
class ComplexValue:
    """A complex number in generated code."""

    real: Value
    imag: Value

    def __add__(self, other: ComplexValue) -> ComplexValue:
        return ComplexValue(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: ComplexValue) -> ComplexValue:
        return ComplexValue(self.real - other.real, self.imag - other.imag)

    def __neg__(self) -> ComplexValue:
        return ComplexValue(-self.real, -self.imag)

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, ComplexValue):
            return NotImplemented
        return ComplexValue(
            self.real * other.real - self.imag * other.imag,
            self.real * other.imag + self.imag * other.real,
        )

    def __rtruediv__(self, numerator: float) -> ComplexValue:
        scale = numerator / square_norm(self)
        return ComplexValue(self.real * scale, -self.imag * scale)


class ComplexMemory(Memory):
    """Memory in which each real part is followed by its imaginary part."""

    def __add__(self, items: Any) -> Memory:
        first = _parts_of(self) + items * (2 * prod(self.shape))
        return ComplexMemory(first.address, self.kind, self.shape)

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
        view = ComplexMemory if self.complex else Memory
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
