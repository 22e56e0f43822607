"""Writing formulas on a `Tape`, and generating the loop that plays one."""

import functools
from collections.abc import Callable, Sequence
from fractions import Fraction

from conslaw.codegen.interface import Index, Indices, Reals
from conslaw.codegen.ir.graph import Constants, GridTerm, Op
from conslaw.codegen.ir.system import StepTerms
from conslaw.codegen.ir.tableaus import Tableau
from conslaw.codegen.kernels.tape import Formulas, Input, Tape
from conslaw.codegen.llvm import vector_math
from conslaw.codegen.llvm.emit import Code, Module
from conslaw.codegen.llvm.values import Value, two_sum
from conslaw.scheme.scheme import Member

#: A number as the sum of a double and of what rounding has dropped from it.
_Pair = tuple[Value, Value]
#: A register before its number is known: the part of the tape that it is in, and its place there.
_Register = tuple[int, int]
_INPUT, _NUMBER, _RESULT = range(3)
_ADD, _MULTIPLY, _RECIPROCAL = range(3)
#: Multiplying by this splits a double into two halves whose products are exact.
_SPLITTER = 2.0**27 + 1


def write_tape(member: Member, tableau: Tableau | None, formulas: Formulas) -> Tape:
    """The tape of `tape.step_means`."""
    step = StepTerms(member, tableau)
    terms = [(step.method.mean(formula), site) for formula, site in formulas(step.scheme)]
    writer = _Writer(step)
    return writer.tape([writer.term(term, site, 0, 0) for term, site in terms])


class _Writer:
    """Gives each distinct input, number and operation one register."""

    def __init__(self, step: StepTerms) -> None:
        self._step = step
        self._inputs: dict[Input, int] = {}
        self._numbers: dict[Fraction, int] = {}
        self._instructions: dict[tuple[int, tuple[_Register, ...]], int] = {}
        self._functions: dict[tuple[str, int], int] = {}
        self._op = functools.cache(self._write_op)
        self._scale = functools.cache(self._write_scale)

    def term(self, term: GridTerm, site: int, offset: int, stage: int) -> _Register:
        """The register of a term so many nodes from a site, at a stage if it has stages."""
        scale = self._scale(term.number, term.constants)
        if term.op is None:
            return scale
        stage = stage if term.op.staged else 0
        value = self._op(term.op, site, offset + term.offset, stage)
        return value if term.scale.exact == 1 else self._apply(_MULTIPLY, scale, value)

    def tape(self, outputs: Sequence[_Register]) -> Tape:
        """All that has been written, with these results."""
        starts = 0, len(self._inputs), len(self._inputs) + len(self._numbers)
        instructions = []
        for operation, operands in self._instructions:
            a, b, c, *_ = [starts[part] + place for part, place in operands] + [0, 0]
            instructions.append((operation, a, b, c))
        return Tape(
            list(self._inputs),
            [(float(number), float(number - Fraction(float(number)))) for number in self._numbers],
            instructions,
            list(self._functions),
            [starts[part] + place for part, place in outputs],
        )

    def _apply(self, operation: int, *operands: _Register) -> _Register:
        key = operation, operands
        return _RESULT, self._instructions.setdefault(key, len(self._instructions))

    def _write_scale(self, number: Fraction, constants: Constants) -> _Register:
        value = _NUMBER, self._numbers.setdefault(number, len(self._numbers))
        for constant, power in constants:
            factor = self._op(constant, 0, 0, 0)
            factor = factor if power > 0 else self._apply(_RECIPROCAL, factor)
            for _ in range(abs(power)):
                value = self._apply(_MULTIPLY, value, factor)
        return value

    def _write_op(self, op: Op, site: int, offset: int, stage: int) -> _Register:
        match op.kind:
            case "symbol" | "load":
                read = self._input(op, site, offset)
                return _INPUT, self._inputs.setdefault(read, len(self._inputs))
            case "stack":
                return self.term(op.operands[stage], site, offset, 0)
            case "pick":
                return self.term(op.operands[0], site, offset, op.label)
        operands = [self.term(operand, site, offset, stage) for operand in op.operands]
        match op.kind, op.label:
            case "sum", _:
                return functools.reduce(functools.partial(self._apply, _ADD), operands)
            case "product", _:
                return functools.reduce(functools.partial(self._apply, _MULTIPLY), operands)
            case "call", "reciprocal":
                return self._apply(_RECIPROCAL, *operands)
            case "call", function:
                number = self._functions.setdefault((function, len(operands)), len(self._functions))
                return self._apply(_RECIPROCAL + 1 + number, *operands)
        raise TypeError(f"a {op.kind} has no value")

    def _input(self, op: Op, site: int, offset: int) -> Input:
        known, instants = self._step.known, self._step.instants
        if op.kind == "symbol":
            return Input("constant" if op.label in known.constants else "symbol", op.label)
        array, plane, *_ = op.label
        if array == "steady":
            return Input(array, known.steady[plane], site=site, offset=offset)
        if array == "unsteady":
            formula, instant = list(known.unsteady)[plane // len(instants)], plane % len(instants)
            return Input(array, formula, site=site, offset=offset, instant=instants[instant])
        return Input(array, plane=plane, site=site, offset=offset)


def player_module(functions: Sequence[tuple[str, int]]) -> Module:
    """`play(program, registers, table, blocks)`, on the memory that `Tape.play` lays out.

    The `functions` are taken of the leading doubles, and give only those.
    """
    module = Module()
    code = Code(module, "play", Indices, Reals, Reals, Index)
    program, registers, table, blocks = code.arguments
    registers, table = registers.vectors(2), table.vectors()
    inputs, numbers, length, outputs = (program[k] for k in range(4))

    def called(name: str, arity: int) -> Callable[..., Sequence[Value | float]]:
        return lambda *pairs: (vector_math.call(name, *(high for high, _ in pairs[:arity])), 0.0)

    operations: list[Callable[..., Sequence[Value | float]]] = [
        lambda a, b, _: _sum(a, b),
        lambda a, b, _: _product(a, b),
        lambda a, *_: _reciprocal(a),
        *(called(name, arity) for name, arity in functions),
    ]
    for block in code.range(0, blocks):
        for k in code.range(0, inputs):
            registers[k] = [table[k * blocks + block], 0.0]
        for k in code.range(0, length):
            instruction = program + 4 * (k + 1)
            for number, operation in enumerate(operations):
                with code.when(instruction[0].equals(number)):
                    operands = [tuple(registers[instruction[n]]) for n in (1, 2, 3)]
                    registers[inputs + numbers + k] = list(operation(*operands))
        for k in code.range(0, outputs):
            table[(inputs + k) * blocks + block] = registers[program[4 * (length + 1) + k]][0]
    code.finish()
    return module


def _sum(a: _Pair, b: _Pair) -> _Pair:
    high, dropped = two_sum(a[0], b[0])
    return two_sum(high, dropped + (a[1] + b[1]))


def _product(a: _Pair, b: _Pair) -> _Pair:
    high = a[0] * b[0]
    (a_top, a_rest), (b_top, b_rest) = _halves(a[0]), _halves(b[0])
    dropped = ((a_top * b_top - high) + a_top * b_rest + a_rest * b_top) + a_rest * b_rest
    return two_sum(high, dropped + (a[0] * b[1] + a[1] * b[0]))


def _reciprocal(a: _Pair) -> _Pair:
    """One step of Newton's method doubles the digits of the quotient."""
    guess = vector_math.call("reciprocal", a[0])
    nearly_one = _product(a, (guess, guess * 0.0))
    return two_sum(guess, guess * ((1.0 - nearly_one[0]) - nearly_one[1]))


def _halves(x: Value) -> _Pair:
    scaled = x * _SPLITTER
    top = scaled - (scaled - x)
    return top, x - top
