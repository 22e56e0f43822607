"""The loop along the grid that evaluates terms, as `ir.schedule` has planned it.

Every value is computed once, and all its uses read the same bits. So a flux rounds alike on both
sides of its cell, and its differences telescope.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple, Protocol

from conslaw.codegen.ir.graph import GridTerm, Op
from conslaw.codegen.ir.schedule import Timing, schedule
from conslaw.codegen.llvm import vector_math
from conslaw.codegen.llvm.emit import Code
from conslaw.codegen.llvm.values import REAL, VECTOR, Memory, Value

#: Values that are kept for more rows than this go to memory rather than to registers.
_LONGEST_DELAY_IN_REGISTERS = 2


class Inputs(Protocol):
    """Where the leaves of a graph are when the code runs."""

    code: Code
    #: Memory for values that are kept from row to row.
    scratch: Memory

    def symbol(self, name: str) -> Value:
        """The value of `Graph.symbol`."""

    def cell(self, row: Any, array: str, plane: Any, shift: Sequence[int]) -> Memory:
        """The place of `Graph.load` in one row."""


class ReadyResult(NamedTuple):
    """The value of one of a loop's results, in one row and at one stage."""

    row: Value
    number: int
    value: Value
    stage: Value | int


class RowLoop:
    """One loop that evaluates `results`. A term with stages has `stages` values in each row."""

    def __init__(self, inputs: Inputs, results: Sequence[GridTerm], stages: int = 1) -> None:
        self._inputs, self._code, self._stages = inputs, inputs.code, stages
        self._timings = schedule(results)
        self._constants = _Constants(inputs)
        #: The vectors of `inputs.scratch` that the loop uses.
        self.scratch_size = 0
        self._kept: dict[Op, _Registers | _RingBuffer] = {}
        for op, timing in self._timings.items():
            for operand in op.operands:
                self._constants.prepare(operand)
            if timing.is_kept and op.kind != "load":
                self._kept[op] = self._storage(op, timing)

    def run(self, start: Any, stop: Any) -> Iterator[ReadyResult]:
        """Loop over these rows, and yield each result as soon as it is computed."""
        earliest = min((timing.first_row for timing in self._timings.values()), default=0)
        for row in self._code.range(start + earliest, stop):
            for phases_left, phase in self._grouped(self._timings, "phases_left"):
                groups = self._grouped(phase, "first_row")
                with ExitStack() as under_way:
                    if groups[0][0] > earliest:
                        under_way.enter_context(self._code.when(row >= start + groups[0][0]))
                    for stage in self._code.range(0, self._stages) if phases_left % 2 else [0]:
                        yield from self._emit_phase(groups, start, row, stage)

    def _emit_phase(
        self, groups: Sequence[tuple[int, list[Op]]], start: Any, row: Value, stage: Any
    ) -> Iterator[ReadyResult]:
        """`groups` holds the ops by their first row. Each group's guard encloses the later."""
        values: dict[tuple[Op, int, int | None], Value] = {}

        def read(op: Op, node: int, picked: int | None = None) -> Value:
            key = op, node, picked
            if key in values:
                return values[key]
            if op.kind == "load":
                array, plane, shift, stride = op.label
                if stride:
                    plane = plane + (stage if picked is None else picked) * stride
                values[key] = self._inputs.cell(row + node, array, plane, shift).value
            else:
                age = self._timings[op].lead - node
                values[key] = self._kept[op].read(row, age, stage if picked is None else picked)
            return values[key]

        with ExitStack() as under_way:
            for number, (first_row, ops) in enumerate(groups):
                if number > 0:
                    under_way.enter_context(self._code.when(row >= start + first_row))
                for op in ops:
                    timing = self._timings[op]
                    if op.kind == "stack":
                        for k, value in enumerate(self._operands(op, read)):
                            self._kept[op].write(row, k, value)
                    elif op.kind == "result":
                        yield ReadyResult(row, op.label, self._operands(op, read)[0], stage)
                    else:
                        values[op, timing.lead, None] = value = self._compute(op, read)
                        if timing.is_kept:
                            self._kept[op].write(row, stage, value)

    def _compute(self, op: Op, read: Callable[..., Value]) -> Value:
        timing = self._timings[op]
        if op.kind == "pick":
            return read(op.operands[0].op, timing.lead, op.label)
        # Fused into one of its uses, a product would round differently there from elsewhere.
        with self._code.fusing(op.kind == "sum" or timing.uses == 1):
            return _apply(op, self._operands(op, read))

    def _operands(self, op: Op, read: Callable[..., Value]) -> list[Value]:
        lead, operands = self._timings[op].lead, []
        for term in op.operands:
            if term.op is None:
                operands.append(self._constants.vector(term))
                continue
            value = read(term.op, lead + term.offset)
            if term.constants or abs(term.number) != 1:
                operands.append(value * self._constants.vector(term.scale))
            else:
                operands.append(value if term.number == 1 else -value)
        return operands

    def _grouped(self, ops: Any, attribute: str) -> list[tuple[int, list[Op]]]:
        """Runs of the ops that are computed, with equal values of one part of the timing."""
        computed = [op for op in ops if op.kind != "load"]
        runs = itertools.groupby(computed, lambda p: getattr(self._timings[p], attribute))
        return [(value, list(run)) for value, run in runs]

    def _storage(self, op: Op, timing: Timing) -> "_Registers | _RingBuffer":
        if not op.staged and timing.delay <= _LONGEST_DELAY_IN_REGISTERS:
            return _Registers(self._code, timing.delay)
        memory = self._inputs.scratch.vectors() + self.scratch_size
        buffer = _RingBuffer(memory, timing.delay, self._stages if op.staged else 1)
        self.scratch_size += buffer.size
        return buffer


class _Registers:
    """The latest values of an op without stages, each handed on to the next row."""

    def __init__(self, code: Code, delay: int) -> None:
        self._by_age = [code.local(None, VECTOR) for _ in range(delay + 1)]

    def write(self, row: Value, stage: Any, value: Value) -> None:
        for older, newer in itertools.pairwise(reversed(self._by_age)):
            older.value = newer.value
        self._by_age[0].value = value

    def read(self, row: Value, age: int, stage: Any) -> Any:
        return self._by_age[age].value


class _RingBuffer:
    """The latest values of an op, in memory: [row modulo a power of two][stage]."""

    def __init__(self, memory: Memory, delay: int, stages: int) -> None:
        self._memory, self._rows, self._stages = memory, 1 << delay.bit_length(), stages
        self.size = self._rows * stages

    def write(self, row: Value, stage: Any, value: Value) -> None:
        self._cell(row, stage).value = value

    def read(self, row: Value, age: int, stage: Any) -> Any:
        return self._cell(row - age, stage).value

    def _cell(self, row: Value, stage: Any) -> Any:
        memory = self._memory + stage if self._stages > 1 else self._memory
        return memory + (row & (self._rows - 1)) * self._stages


class _Constants:
    """The constant factors of terms, which are computed before the loop."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._code = inputs, inputs.code
        self.vector = functools.cache(self._vector)
        self._value_of = functools.cache(self._op_value)
        self._product_of = functools.cache(self._product)

    def prepare(self, term: GridTerm) -> None:
        if term.constants:
            self.vector(term.scale)

    def _vector(self, term: GridTerm) -> Value:
        value = self._scalar(term) if term.constants else term.number
        return self._code.value(value, VECTOR)

    def _scalar(self, term: GridTerm) -> Any:
        if not term.constants:
            return self._code.value(term.number, REAL)
        product = self._product_of(term.constants)
        return product if term.number == 1 else product * float(term.number)

    def _product(self, constants: Sequence[tuple[Op, int]]) -> Any:
        product: Any = 1.0
        for op, power in constants:
            factor = functools.reduce(operator.mul, [self._value_of(op)] * abs(power))
            product = product * factor if power > 0 else product / factor
        return product

    def _op_value(self, op: Op) -> Value:
        if op.kind == "symbol":
            return self._inputs.symbol(op.label)
        return _apply(op, [self._scalar(operand) for operand in op.operands])


def _apply(op: Op, operands: Sequence[Value]) -> Value:
    match op.kind:
        case "sum":
            return functools.reduce(operator.add, operands)
        case "product":
            return functools.reduce(operator.mul, operands)
        case "call":
            return vector_math.call(op.label, *operands)
    raise TypeError(f"a {op.kind} cannot be computed")
