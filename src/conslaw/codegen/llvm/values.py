"""Values and memory in generated code, with Python's operators on them.

A real is either a scalar or a vector of `LANES` doubles, and the two mix as in NumPy. A small
matrix is a NumPy array of objects, so `a @ b` writes out the product entry by entry.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir

from conslaw.codegen.interface import LANES

FLAG = ir.IntType(1)
INDEX = ir.IntType(64)
REAL = ir.DoubleType()
VECTOR = ir.VectorType(REAL, LANES)
SINGLES = ir.VectorType(ir.FloatType(), LANES)
POINTER = ir.PointerType()
_LANE = ir.IntType(32)


class _Splat(ir.Value):  # type: ignore[misc]
    """One number in every lane, which is much quicker to write and to parse than their list."""

    def __init__(self, kind: ir.VectorType, number: float) -> None:
        self.type, self._text = kind, f"splat ({kind.element(number)})"

    def get_reference(self) -> str:
        return self._text

    def __str__(self) -> str:
        return f"{self.type} {self._text}"


class Builder(ir.IRBuilder):  # type: ignore[misc]
    """llvmlite's builder of instructions, with conversions and a rule for fusing."""

    #: `("contract",)` lets a product and a sum fuse. Nothing is ever reassociated.
    flags: tuple[str, ...] = ()

    @contextmanager
    def fusing(self, allowed: bool) -> Iterator[None]:
        """Allow or forbid products and sums to fuse, in what is emitted within."""
        before, self.flags = self.flags, ("contract",) if allowed else ()
        yield
        self.flags = before

    def intrinsic(self, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
        """Call one of LLVM's own functions, whose value has the type `result`."""
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        function = self.module.globals.get(name) or ir.Function(self.module, signature, name)
        return self.call(function, arguments)

    def convert(self, value: Any, kind: ir.Type) -> ir.Value:
        """`value` as `kind`: broadcast if it is a scalar, and rounded or widened as needed."""
        is_vector = isinstance(kind, ir.VectorType)
        if not isinstance(value, Value):
            return _Splat(kind, float(value)) if is_vector else ir.Constant(kind, value)
        if not is_vector or value.ir.type == kind:
            return value.ir
        if value.ir.type != REAL:
            return (self.fpext if kind == VECTOR else self.fptrunc)(value.ir, kind)
        first = self.insert_element(ir.Constant(VECTOR, None), value.ir, _LANE(0))
        return self.shuffle_vector(first, first, ir.VectorType(_LANE, LANES)(None))


def _arithmetic(name: str, swap: bool = False) -> Callable[[Value, Any], Any]:
    def operate(self: Value, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        operands = self.alike(other)
        if swap:
            operands.reverse()
        if isinstance(self.ir.type, ir.IntType):
            return self.new(getattr(self.builder, name)(*operands))
        return self.new(getattr(self.builder, f"f{name}")(*operands, flags=self.builder.flags))

    return operate


def _comparison(relation: str) -> Callable[[Value, Any], Value]:
    def compare(self: Value, other: Any) -> Value:
        whole = isinstance(self.ir.type, ir.IntType)
        emit = self.builder.icmp_signed if whole else self.builder.fcmp_ordered
        return self.new(emit(relation, *self.alike(other)))

    return compare


@dataclass(frozen=True, eq=False)
class Value:
    """A flag, index or real. Every comparison with NaN is false."""

    builder: Builder
    ir: Any

    __add__, __radd__ = _arithmetic("add"), _arithmetic("add", swap=True)
    __sub__, __rsub__ = _arithmetic("sub"), _arithmetic("sub", swap=True)
    __mul__, __rmul__ = _arithmetic("mul"), _arithmetic("mul", swap=True)
    __truediv__, __rtruediv__ = _arithmetic("div"), _arithmetic("div", swap=True)
    __floordiv__ = _arithmetic("udiv")
    __mod__, __and__, __or__ = _arithmetic("urem"), _arithmetic("and_"), _arithmetic("or_")
    __lt__, __le__, __gt__, __ge__, equals = map(_comparison, ("<", "<=", ">", ">=", "=="))

    def __bool__(self) -> bool:
        raise TypeError("the value is not known until the code runs; use Code.when")

    def __neg__(self) -> Value:
        return self.new(self.builder.fneg(self.ir))

    def __invert__(self) -> Value:
        return self.new(self.builder.not_(self.ir))

    def __abs__(self) -> Value:
        suffix = f"v{LANES}f64" if self.ir.type == VECTOR else "f64"
        return self.new(self.builder.intrinsic(f"llvm.fabs.{suffix}", self.ir.type, self.ir))

    def new(self, value: ir.Value) -> Value:
        """Another of llvmlite's values, in the same function."""
        return Value(self.builder, value)

    def alike(self, other: Any) -> list[ir.Value]:
        """This value and `other`, of one type."""
        kind = VECTOR if isinstance(other, Value) and other.ir.type == VECTOR else self.ir.type
        return [self.builder.convert(value, kind) for value in (self, other)]

    def choose(self, if_true: Any, if_false: Any) -> Any:
        """As `numpy.where`, for values or matrices of them."""

        def one(first: Value, second: Any) -> Value:
            return self.new(self.builder.select(self.ir, *first.alike(second)))

        return np.frompyfunc(one, 2, 1)(if_true, if_false)

    def minimum(self, other: Any) -> Any:
        """The smaller of the two, or `other` if either is NaN."""
        return (self < other).choose(self, other)

    def maximum(self, other: Any) -> Any:
        """The larger of the two, or `other` if either is NaN."""
        return (self > other).choose(self, other)

    def larger(self, other: Value) -> Value:
        """max(self, |other|) for vectors, keeping any NaN: as integers, NaNs sort above all."""
        bits = ir.VectorType(INDEX, LANES)
        other = abs(self.new(self.builder.convert(other, VECTOR)))
        pair = [self.builder.bitcast(value.ir, bits) for value in (self, other)]
        larger = self.builder.intrinsic(f"llvm.umax.v{LANES}i64", bits, *pair)
        return self.new(self.builder.bitcast(larger, VECTOR))

    def largest_lane(self) -> Value:
        """The largest lane of a vector of magnitudes, or NaN if any is."""
        doubles = self.builder.convert(self, VECTOR)
        bits = self.builder.bitcast(doubles, ir.VectorType(INDEX, LANES))
        largest = self.builder.intrinsic(f"llvm.vector.reduce.umax.v{LANES}i64", INDEX, bits)
        return self.new(self.builder.bitcast(largest, REAL))

    def lane(self, index: int) -> Value:
        """One entry of a vector."""
        return self.new(self.builder.extract_element(self.ir, _LANE(index)))


def two_sum(a: Value, b: Value) -> tuple[Value, Value]:
    """The rounded sum, and exactly what the rounding dropped (Knuth)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def from_lane(values: Any, distance: int) -> Any:
    """In each lane, the values of the lane `distance` further on, counted periodically."""
    order = ir.VectorType(_LANE, LANES)([(lane + distance) % LANES for lane in range(LANES)])

    def one(value: Value) -> Value:
        return value.new(value.builder.shuffle_vector(value.ir, value.ir, order))

    return np.frompyfunc(one, 1, 1)(values)


def transposed(rows: Sequence[Value]) -> list[Value]:
    """The columns of the square matrix that has these vectors for its rows."""
    rows, span = list(rows), 1
    while span < LANES:  # Exchange the off-diagonal blocks of this size.
        upper = [lane + (LANES - span) * bool(lane & span) for lane in range(LANES)]
        for k in (k for k in range(LANES) if not k & span):
            a, b = rows[k], rows[k + span]
            for place in (0, span):
                order = ir.VectorType(_LANE, LANES)([lane + place for lane in upper])
                rows[k + place] = a.new(a.builder.shuffle_vector(a.ir, b.ir, order))
        span *= 2
    return rows


def converted(values: Any, kind: ir.Type) -> Any:
    """A value or a matrix of them, broadcast, rounded or widened to `kind`."""
    return np.frompyfunc(lambda value: value.new(value.builder.convert(value, kind)), 1, 1)(values)


@dataclass
class Memory:
    """A pointer to items, each of one `kind` or an array of them with this `shape`."""

    builder: Builder
    ir: Any
    kind: Any
    shape: tuple[int, ...] = ()

    def vectors(self, *shape: int, kind: ir.Type = VECTOR) -> Memory:
        """The same memory, seen as items that are vectors or arrays of vectors."""
        return replace(self, kind=kind, shape=shape)

    def __add__(self, items: Any) -> Memory:
        offset = self.builder.convert(items * prod(self.shape), INDEX)
        address = self.builder.gep(self.ir, [offset], inbounds=True, source_etype=self.kind)
        return replace(self, ir=address)

    def __getitem__(self, index: Any) -> Any:
        return (self + index).value

    def __setitem__(self, index: Any, value: Any) -> None:
        (self + index).value = value

    def inside(self, index: Any) -> Memory:
        """The parts of item `index`, along its first axis."""
        item: Memory = self + index
        return replace(item, shape=self.shape[1:])

    @property
    def value(self) -> Any:
        """The first item."""
        if not self.shape:
            return Value(self.builder, self.builder.load(self.ir, align=8, typ=self.kind))
        flat = replace(self, shape=())
        return np.array([flat[k] for k in range(prod(self.shape))]).reshape(self.shape)

    @value.setter
    def value(self, value: Any) -> None:
        if not self.shape:
            self.builder.store(self.builder.convert(value, self.kind), self.ir, align=8)
            return
        flat = replace(self, shape=())
        for k, entry in enumerate(np.broadcast_to(value, self.shape).flat):
            flat[k] = entry
