"""The time loop. It is the same for every scheme, and is linked with each one's kernels."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from conslaw.codegen import native
from conslaw.codegen.emit import Code, StructValue
from conslaw.codegen.interface import HISTORY, Index, Work
from conslaw.codegen.kernels import two_sum
from conslaw.codegen.newton import emit_newton
from conslaw.codegen.pivoting_solver import emit_pivoting_solver
from conslaw.codegen.values import REAL, VECTOR, Memory, Value

#: After the first few, the order of extrapolation is reviewed once in so many steps.
_REVIEW_INTERVAL = 4
_FLUSH_DENORMALS = 0x8040


def time_loop_module() -> ir.Module:
    """`advance(work, first, steps, given)` returns the number of steps that it completed.

    If `given`, the one step takes `work.increment` as it is.
    """
    module = ir.Module()
    emit_pivoting_solver(module)
    emit_newton(module)
    _emit_steps(Code(module, "take_steps", Work, Index, Index, Index))
    code = Code(module, "advance", Work, Index, Index, Index)
    with _denormals_flushed(code):
        completed = code.call("take_steps", *code.arguments)
    code.finish(completed)
    return module


def _emit_steps(code: Code) -> None:
    work, first, steps, given = code.arguments
    for step in code.range(0, steps):
        for live, backup in _backed_up(code, work):
            backup.value = live.value
        for substep in code.range(0, work.substeps):
            row = step * work.substeps + substep
            history = _History(code, work, first * work.substeps + row, substep)
            inputs = (work, work.symbols + substep * work.symbol_count, history.past[0])
            forcing = work.forcing + row * work.ghosts.count
            with code.when(given > 0):
                code.call("complete", work, forcing)
            with code.when(given < 1):
                history.extrapolate()
                with code.when(code.call("newton", *inputs, forcing, 0) < 1):
                    _retry_or_stop(code, inputs, forcing, step)
                with code.when((row + 1).equals(steps * work.substeps)):
                    code.call("local_residual", *inputs)
            _record_probes(code, work, row, history.past[0])
            number = first + step
            with code.when((number < 2 * HISTORY) | (number % _REVIEW_INTERVAL).equals(0)):
                history.review_order()
            history.remember()
            _accept(code, work)
        totals = work.totals + 2 * step * work.laws
        code.call("invariants", work, work.symbols, work.increment, totals)
    code.finish(steps)


def _retry_or_stop(
    code: Code, inputs: tuple[StructValue, Memory, Memory], forcing: Memory, completed: Value
) -> None:
    """Start again from no change at all, and with care; if that fails too, undo the step."""
    work = inputs[0]
    for k in code.range(0, work.band.block * work.band.plane):
        work.increment.vectors()[k] = work.residual.vectors()[k] = 0
    with code.when(code.call("newton", *inputs, forcing, 1) < 1):
        for live, backup in _backed_up(code, work):
            live.value = backup.value
        code.finish(completed)


def _backed_up(code: Code, work: StructValue) -> Iterator[tuple[Memory, Memory]]:
    """Each vector that the early substeps of a failing step would change, with its backup."""
    with code.when(work.substeps > 1):
        for k in code.range(0, work.fields * work.band.plane):
            for part, array in enumerate((work.state, work.carry)):
                yield array.vectors() + k, work.backup.vectors() + (2 * k + part)


class _History:
    """The last few increments, newest first, from which the next is guessed."""

    def __init__(self, code: Code, work: StructValue, count: Value, substep: Value) -> None:
        self._code, self._work = code, work
        self._size = work.band.block * work.band.plane
        self._increment, self._order = work.increment.vectors(), work.orders + substep
        self._weights = work.extrapolation + substep * HISTORY**2
        ages = range(HISTORY, 0, -1)
        self.past = [work.history.vectors() + (count + a - 1) % HISTORY * self._size for a in ages]

    def _vectors(self) -> Iterator[Value]:
        return self._code.range(0, self._size)

    def extrapolate(self) -> None:
        for order in range(1, HISTORY + 1):
            with self._code.when(self._order.value.equals(order)):
                weights = self._weights_of(order)
                for k in self._vectors():
                    self._increment[k] = self._guess(weights, k)

    def review_order(self) -> None:
        """Take the order that would have done best. High ones amplify noise and stiff modes."""
        code, orders = self._code, range(1, HISTORY + 1)
        candidates = [(self._weights_of(order), code.local(0, VECTOR)) for order in orders]
        for k in self._vectors():
            for weights, error in candidates:
                error.value = error.value.larger(self._guess(weights, k) - self._increment[k])
        least = code.local(float("inf"), REAL)
        for order, (_, error) in zip(orders, candidates, strict=True):
            with code.when(error.value.largest_lane() < least.value):
                least.value, self._order.value = error.value.largest_lane(), order

    def remember(self) -> None:
        for k in self._vectors():
            self.past[-1][k] = self._increment[k]

    def _weights_of(self, order: int) -> list[Value]:
        return [self._weights[(order - 1) * HISTORY + age] for age in range(order)]

    def _guess(self, weights: list[Value], k: Value) -> Any:
        return sum((w * past[k] for w, past in zip(weights, self.past, strict=False)), -0.0)


def _accept(code: Code, work: StructValue) -> None:
    """Add the increment with compensation, so that rounding does not build up over the steps."""
    state, carry, increment = (a.vectors() for a in (work.state, work.carry, work.increment))
    for field in code.range(0, work.fields):
        scale = code.local(0, VECTOR)
        for k in code.range(field * work.band.plane, (field + 1) * work.band.plane):
            updated, carry[k] = two_sum(state[k], increment[k] + carry[k])
            state[k], scale.value = updated, scale.value.larger(updated)
        work.scale[field] = scale.value.largest_lane()


def _record_probes(code: Code, work: StructValue, row: Value, previous: Memory) -> None:
    count = work.probes.count
    previous = Memory(code.builder, previous.ir, REAL)
    for k in code.range(0, count):
        for part, array in enumerate((work.state, work.increment, previous)):
            work.recorded[(3 * row + part) * count + k] = array[work.probes.source[k]]


@contextmanager
def _denormals_flushed(code: Code) -> Iterator[None]:
    """The far tail of a wave reaches numbers below 1e-308, on which x86 can be very slow."""
    if not native.is_x86():
        yield
        return

    def transfer(instruction: str, word: Memory) -> None:
        code.builder.intrinsic(f"llvm.x86.sse.{instruction}", ir.VoidType(), word.ir)

    saved = code.local(0, ir.IntType(32))
    transfer("stmxcsr", saved)
    transfer("ldmxcsr", code.local(saved.value | _FLUSH_DENORMALS))
    yield
    transfer("ldmxcsr", saved)
