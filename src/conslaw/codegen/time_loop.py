"""The time loop. It is the same for every scheme, and is linked with each one's kernels."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from conslaw.codegen import native
from conslaw.codegen.emit import Code, StructValue
from conslaw.codegen.interface import HISTORY, Ending, Index, Reals, Work
from conslaw.codegen.kernels import two_sum
from conslaw.codegen.newton import emit_newton
from conslaw.codegen.pivoting_solver import emit_pivoting_solver
from conslaw.codegen.values import INDEX, REAL, VECTOR, Memory, Value

#: After the first few, the order of extrapolation is reviewed once in so many steps.
_REVIEW_INTERVAL = 4
_FLUSH_DENORMALS = 0x8040


def time_loop_module(hooks: Collection[str]) -> ir.Module:
    """The functions that do not depend on the scheme, but for which `hooks` its kernels define.

    `advance(work, first, steps, given)` returns the number of steps that it completed. If `given`,
    the one step takes `work.increment` as it is.
    """
    module = ir.Module()
    emit_pivoting_solver(module)
    emit_newton(module)
    for name, last in (("prepare", ()), ("sources", (Reals,))):
        if name not in hooks:
            Code(module, name, Work, Reals, Reals, *last).finish()
    _emit_measure(Code(module, "measure", Work, Reals, Reals, Reals))
    _emit_observe(Code(module, "observe", Work, Index, Reals, Reals))
    _emit_steps(Code(module, "take_steps", Work, Index, Index, Index))
    code = Code(module, "advance", Work, Index, Index, Index)
    with _denormals_flushed(code):
        completed = code.call("take_steps", *code.arguments)
    code.finish(completed)
    return module


def _emit_measure(code: Code) -> None:
    """Sum the densities of the state, which is that at `times[0]`."""
    work, times, previous, totals = code.arguments
    code.call("prepare", work, work.symbols, times)
    code.call("invariants", work, work.symbols, previous, totals)
    code.finish()


def _emit_observe(code: Code) -> None:
    """Call the observer, if there is one, and return whether it ends the run."""
    work, step, time, row = code.arguments
    with code.when(work.observer.equals(0)):
        code.finish(0)
    arguments = [value.ir for value in (work.observer_context, work.state, step, time.value, row)]
    signature = ir.FunctionType(INDEX, [argument.type for argument in arguments])
    observer = code.builder.inttoptr(work.observer.ir, signature.as_pointer())
    code.finish(~step.new(code.builder.call(observer, arguments)).equals(0))


def _emit_steps(code: Code) -> None:
    work, first, steps, given = code.arguments
    work.ending[0] = Ending.DONE.value
    for step in code.range(0, steps):
        for live, backup in _backed_up(code, work):
            backup.value = live.value
        sources = work.sources + step * work.laws
        for law in code.range(0, work.laws):
            sources[law] = 0
        for substep in code.range(0, work.substeps):
            row = step * work.substeps + substep
            history = _History(code, work, first * work.substeps + row, substep)
            symbols = work.symbols + substep * work.symbol_count
            inputs = (work, symbols, history.past[0])
            forcing = work.forcing + row * work.ghosts.count
            code.call("prepare", work, symbols, work.times + row)
            with code.when(given > 0):
                code.call("complete", work, forcing)
            with code.when(given < 1):
                history.extrapolate()
                with code.when(code.call("newton", *inputs, forcing, 0) < 1):
                    _retry_or_stop(code, inputs, forcing, step)
                with code.when((row + 1).equals(steps * work.substeps)):
                    code.call("local_residual", *inputs)
            code.call("sources", *inputs, sources)
            _record_probes(code, work, row, history.past[0])
            number = first + step
            with code.when((number < 2 * HISTORY) | (number % _REVIEW_INTERVAL).equals(0)):
                history.review_order()
            history.remember()
            _accept(code, work)
        now = work.times + (step + 1) * work.substeps
        code.call("measure", work, now, work.increment, work.totals + 2 * step * work.laws)
        observed = work.observed + step * work.observed_width
        with code.when(code.call("observe", work, first + step + 1, now, observed) > 0):
            work.ending[0] = Ending.STOPPED.value
            code.finish(step + 1)
    code.finish(steps)


def _retry_or_stop(
    code: Code, inputs: tuple[StructValue, Memory, Memory], forcing: Memory, completed: Value
) -> None:
    """Start again from no change at all, and with care; if that fails too, undo the step."""
    work = inputs[0]
    for k in code.range(0, work.planes * work.band.plane):
        work.increment.vectors()[k] = work.residual.vectors()[k] = 0
    with code.when(code.call("newton", *inputs, forcing, 1) < 1):
        for live, backup in _backed_up(code, work):
            live.value = backup.value
        work.ending[0] = Ending.FAILED.value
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
        self._size = work.planes * work.band.plane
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
    jumps = work.jumps
    for k in code.range(0, jumps.count):
        work.state[jumps.target[k]] = work.state[jumps.source[k]] + jumps.weight[k]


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
