"""Values and memory in generated code, with Python's operators on them.

Each operation appends a line of LLVM IR to a function. The text is written directly, since
`llvmlite.ir` takes longer to build and print it than LLVM takes to optimise it.

A real is either a scalar or a vector of `LANES` doubles, and the two mix as in NumPy. A small
matrix is a NumPy array of objects, so `a @ b` writes out the product entry by entry.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

from conslaw.codegen.interface import LANES

if TYPE_CHECKING:
    from conslaw.codegen.llvm.emit import Code

# The kinds of value, as LLVM spells them.
FLAG, INDEX, REAL, POINTER = "i1", "i64", "double", "ptr"
FLAGS, BITS, VECTOR, SINGLES = (f"<{LANES} x {each}>" for each in (FLAG, INDEX, REAL, "float"))

_ELEMENTS = {FLAGS: FLAG, BITS: INDEX, VECTOR: REAL, SINGLES: "float"}
_BYTES = {REAL: 8, VECTOR: 8 * LANES, SINGLES: 4 * LANES}
_REALS = REAL, "float", VECTOR, SINGLES


def _arithmetic(whole: str, real: str = "", swap: bool = False) -> Callable[[Value, Any], Any]:
    """The operator that emits one instruction for whole numbers, and another for reals."""

    def operate(self: Value, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        a, b = self._alike(other)[:: -1 if swap else 1]
        if a.kind not in _REALS:
            return self.code.emit_once(a.kind, f"{whole} {a}, {b.text}")
        flags = " contract" if self.code.fused else ""
        return self.code.emit(a.kind, f"{real}{flags} {a}, {b.text}")

    return operate


def _comparison(whole: str, real: str) -> Callable[[Value, Any], Value]:
    def compare(self: Value, other: Any) -> Value:
        a, b = self._alike(other)
        test = f"fcmp {real}" if a.kind in _REALS else f"icmp {whole}"
        return self.code.emit(FLAGS if a.kind in _ELEMENTS else FLAG, f"{test} {a}, {b.text}")

    return compare


@dataclass(eq=False, slots=True)
class Value:
    """A flag, index, real or address. Every comparison with NaN is false."""

    code: Code
    kind: str
    #: Its register, or its digits if it is a constant.
    text: str

    __add__, __radd__ = _arithmetic("add", "fadd"), _arithmetic("add", "fadd", swap=True)
    __sub__, __rsub__ = _arithmetic("sub", "fsub"), _arithmetic("sub", "fsub", swap=True)
    __mul__, __rmul__ = _arithmetic("mul", "fmul"), _arithmetic("mul", "fmul", swap=True)
    __truediv__, __rtruediv__ = _arithmetic("", "fdiv"), _arithmetic("", "fdiv", swap=True)
    __floordiv__, __mod__ = _arithmetic("udiv"), _arithmetic("urem")
    __and__, __or__, __xor__ = _arithmetic("and"), _arithmetic("or"), _arithmetic("xor")
    __lshift__, __rshift__ = _arithmetic("shl"), _arithmetic("lshr")
    __lt__, __le__ = _comparison("slt", "olt"), _comparison("sle", "ole")
    __gt__, __ge__ = _comparison("sgt", "ogt"), _comparison("sge", "oge")
    equals = _comparison("eq", "oeq")

    def __str__(self) -> str:
        return f"{self.kind} {self.text}"

    def __bool__(self) -> bool:
        raise TypeError("the value is not known until the code runs; use Code.when")

    def __neg__(self) -> Value:
        return self.code.emit(self.kind, f"fneg {self}")

    def __invert__(self) -> Value:
        inverse: Value = self ^ True
        return inverse

    def __abs__(self) -> Value:
        return self._real_intrinsic("fabs")

    def sqrt(self) -> Any:
        """The square root."""
        return self._real_intrinsic("sqrt")

    def dividing(self, numerator: float) -> Any:
        """numerator/self, but NaN where an overflow or an underflow would make that 0.

        A pivot whose inverse is 0 corrects nothing, and the iteration would seem to have converged.
        NaN makes the solver try again in double precision.
        """
        quotient = numerator / self
        return (~quotient.equals(0)).choose(quotient, np.nan)

    def cast(self, instruction: str, kind: str) -> Value:
        """The value as another kind, by one of LLVM's conversions, such as `bitcast`."""
        return self.code.emit(kind, f"{instruction} {self} to {kind}")

    def as_real(self) -> Value:
        """An index as a real."""
        return self.cast("sitofp", REAL)

    def choose(self, if_true: Any, if_false: Any) -> Any:
        """As `numpy.where`, for values or matrices of them."""
        if not isinstance(if_true, Value) or isinstance(if_false, np.ndarray):
            return np.frompyfunc(self.choose, 2, 1)(if_true, if_false)
        first, second = if_true._alike(if_false)
        return self.code.emit(first.kind, f"select {self}, {first}, {second}")

    def minimum(self, other: Any) -> Any:
        """The smaller of the two, or `other` if either is NaN."""
        return (self < other).choose(self, other)

    def maximum(self, other: Any) -> Any:
        """The larger of the two, or `other` if either is NaN."""
        return (self > other).choose(self, other)

    def larger(self, other: Value) -> Value:
        """max(self, |other|) for vectors, keeping any NaN: as integers, NaNs sort above all."""
        pair = [value.cast("bitcast", BITS) for value in (self, abs(other.to(VECTOR)))]
        return self.code.intrinsic(f"umax.v{LANES}i64", BITS, *pair).cast("bitcast", VECTOR)

    def largest_lane(self) -> Value:
        """The largest lane of a vector of magnitudes, or NaN if any is."""
        bits = self.to(VECTOR).cast("bitcast", BITS)
        largest = self.code.intrinsic(f"vector.reduce.umax.v{LANES}i64", INDEX, bits)
        return largest.cast("bitcast", REAL)

    def lane(self, index: int) -> Value:
        """One entry of a vector."""
        return self.code.emit(_ELEMENTS[self.kind], f"extractelement {self}, i32 {index}")

    def lane_sum(self) -> Any:
        """The sum of the entries of a vector, from the first to the last."""
        return sum((self.lane(lane) for lane in range(1, LANES)), start=self.lane(0))

    def shuffled(self, other: Value, lanes: Iterable[int]) -> Value:
        """These lanes of two vectors, in which those of `other` count from `LANES`."""
        order = ", ".join(f"i32 {lane}" for lane in lanes)
        instruction = f"shufflevector {self}, {other}, <{LANES} x i32> <{order}>"
        return self.code.emit(self.kind, instruction)

    def to(self, kind: str) -> Value:
        """As a vector of reals, if `kind` is one: broadcast, rounded or widened as needed."""
        if self.kind == kind or kind not in _ELEMENTS:
            return self
        if self.kind != REAL:
            return self.cast("fpext" if kind == VECTOR else "fptrunc", kind)
        first = self.code.emit(VECTOR, f"insertelement {VECTOR} poison, {self}, i32 0")
        return first.shuffled(first, [0] * LANES)

    def _alike(self, other: Any) -> tuple[Value, Value]:
        """This value and `other`, of one kind."""
        kind = VECTOR if isinstance(other, Value) and other.kind == VECTOR else self.kind
        return self.to(kind), self.code.value(other, kind)

    def _real_intrinsic(self, name: str) -> Value:
        suffix = f"v{LANES}f64" if self.kind == VECTOR else "f64"
        return self.code.intrinsic(f"{name}.{suffix}", self.kind, self)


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
        scale = (self.real * self.real + self.imag * self.imag).dividing(numerator)
        return ComplexValue(self.real * scale, -self.imag * scale)


def literal(number: Any, kind: str) -> str:
    """A Python number as a constant of this kind. A real is written as the bits of a double."""
    if element := _ELEMENTS.get(kind):
        return f"splat ({element} {literal(number, element)})"
    if kind not in _REALS:
        return str(int(number))
    return "0x" + struct.pack(">d", number if kind == REAL else np.float32(number)).hex()


def two_sum(a: Value, b: Value) -> tuple[Value, Value]:
    """The rounded sum, and exactly what the rounding dropped (Knuth)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def from_lane(values: Any, distance: int) -> Any:
    """In each lane, the values of the lane `distance` further on, counted periodically."""
    order = [(lane + distance) % LANES for lane in range(LANES)]
    return np.frompyfunc(lambda value: value.shuffled(value, order), 1, 1)(values)


def transposed(rows: Sequence[Value]) -> list[Value]:
    """The columns of the square matrix that has these vectors for its rows."""
    rows, span = list(rows), 1
    while span < LANES:  # Exchange the off-diagonal blocks of this size.
        upper = [lane + (LANES - span) * bool(lane & span) for lane in range(LANES)]
        for k in (k for k in range(LANES) if not k & span):
            a, b = rows[k], rows[k + span]
            for place in (0, span):
                rows[k + place] = a.shuffled(b, [lane + place for lane in upper])
        span *= 2
    return rows


def converted(values: Any, kind: str) -> Any:
    """`Value.to`, for a value or a matrix of them."""
    return np.frompyfunc(lambda value: value.to(kind), 1, 1)(values)


@dataclass(slots=True)
class Memory:
    """A pointer to items, each of one `kind` or an array of them with this `shape`."""

    address: Value
    kind: str = REAL
    shape: tuple[int, ...] = ()

    def vectors(self, *shape: int, kind: str = VECTOR) -> Memory:
        """The same memory, seen as items that are vectors or arrays of vectors."""
        return type(self)(self.address, kind, shape)

    def __add__(self, items: Any) -> Memory:
        code = self.address.code
        offset = code.value(items * prod(self.shape) if self.shape else items, INDEX)
        if offset.text == "0":
            return self
        instruction = f"getelementptr inbounds {self.kind}, {self.address}, {offset}"
        return Memory(code.emit_once(POINTER, instruction), self.kind, self.shape)

    def __getitem__(self, index: Any) -> Any:
        return (self + index).value

    def __setitem__(self, index: Any, value: Any) -> None:
        (self + index).value = value

    def clear(self, count: Any) -> None:
        """Set so many items to zero."""
        code = self.address.code
        size = code.value(count * (prod(self.shape) * _BYTES[self.kind]), INDEX)
        byte, is_volatile = code.value(0, "i8"), code.value(False, FLAG)
        code.procedure("memset.p0.i64", self.address, byte, size, is_volatile)

    def inside(self, index: Any) -> Memory:
        """The parts of item `index`, along its first axis."""
        return type(self)((self + index).address, self.kind, self.shape[1:])

    @property
    def value(self) -> Any:
        """The first item."""
        if not self.shape:
            return self.address.code.emit(self.kind, f"load {self.kind}, {self.address}, align 8")
        flat = Memory(self.address, self.kind)
        return np.array([flat[k] for k in range(prod(self.shape))]).reshape(self.shape)

    @value.setter
    def value(self, value: Any) -> None:
        code = self.address.code
        if not self.shape:
            code.write(f"store {code.value(value, self.kind)}, {self.address}, align 8")
            return
        flat = Memory(self.address, self.kind)
        for k, entry in enumerate(np.broadcast_to(value, self.shape).flat):
            flat[k] = entry
