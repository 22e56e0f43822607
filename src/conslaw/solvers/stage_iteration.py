"""Solving the stage equations of a Runge-Kutta method, to round-off.

The iteration is simplified Newton, with the Jacobian frozen in the middle of a step and kept for
later steps while that pays. It converges linearly. Where it contracts too slowly, or not at all,
the Jacobian is taken afresh and Anderson's acceleration supplies what freezing it has left out.

All that one step hands to the next is in `Stages.solver_state`, `Stages.frozen` and
`Work.history`, so a resumed run repeats an unbroken one exactly.
"""

from collections.abc import Iterator
from typing import Any

from conslaw.codegen.interface import (
    BLOWN_UP,
    SOLVERS,
    Index,
    Reals,
    SolverState,
    StageShape,
    Work,
)
from conslaw.codegen.llvm.emit import Code, Module, StructValue
from conslaw.codegen.llvm.values import FLAG, INDEX, REAL, VECTOR, Memory, Value
from conslaw.solvers.anderson import emit_anderson
from conslaw.solvers.iteration import (
    NOISE,
    NOISE_IF_FRESH,
    REVIEW_INTERVAL,
    Correction,
    choose_order,
    combination,
    first_solver,
    is_inside,
)

# These are relative to the largest magnitude of a field.
#: The error left in an increment. It has one sign from step to step, unlike rounding.
_ROUND_OFF = 2.0**-62
#: A correction this small may be all rounding, and says nothing of the rate of convergence.
_LAST_DIGITS = 2.0**-46

#: No faster rate of convergence is believed.
_FASTEST_RATE = 1e-6
#: Corrections that shrink by less than this call for acceleration.
_SLOW_RATE = 0.4
#: Corrections that shrink by less than this have stalled.
_STALLED_RATE = 0.7
#: An iteration that has not halved its correction in so many tries has come to its end.
_PATIENCE = 8


def stage_module(shape: StageShape) -> Module:
    """The functions that the time loop calls for a method with stages.

    `solve_stages(work, times, forcing)` returns whether it converged, and `remember_stages(work,
    step)` keeps what the next guess needs. `refactor_stages(work)` rebuilds the factors.
    """
    module = Module()
    emit_anderson(module)
    _emit_refactor(Code(module, "refactor_stages", Work))
    _emit_freeze(Code(module, "freeze", Work, Reals, Index))
    _emit_iteration(Code(module, "iterate_stages", Work, Reals, Reals, Index), shape)
    _emit_solve(Code(module, "solve_stages", Work, Reals, Reals, fused=True), shape)
    _emit_remember(Code(module, "remember_stages", Work, Index, fused=True), shape)
    return module


def _whole(number: Value) -> Value:
    """An entry of `Stages.solver_state` that counts something, as an index."""
    return number.cast("fptosi", INDEX)


def _emit_refactor(code: Code) -> None:
    (work,) = code.arguments
    kept = work.stages.solver_state
    code.call("prepare", work, work.symbols, kept + SolverState.FROZEN_START)
    code.call("linearize", work)
    solver = code.call("factor_stages", work, _whole(kept[SolverState.SOLVER]))
    kept[SolverState.SOLVER] = solver.as_real()
    code.finish()


def _emit_freeze(code: Code) -> None:
    """Factor at the middle of the present guess; if `precise`, not in single precision."""
    work, times, precise = code.arguments
    kept, frozen = work.stages.solver_state, work.stages.frozen.vectors()
    for k in code.range(0, work.fields * work.layout.plane):
        frozen[k] = work.state.vectors()[k] + 0.5 * work.increment.vectors()[k]
    code.call("apply_jumps", work, frozen)
    solver = first_solver(code, work).maximum(precise * SOLVERS.index("double"))
    kept[SolverState.SOLVER] = solver.as_real()
    kept[SolverState.FROZEN_START], kept[SolverState.FROZEN_END] = times[0], times[1]
    kept[SolverState.AGE] = kept[SolverState.EFFORT] = kept[SolverState.STALE] = 0
    code.call("refactor_stages", work)
    code.finish()


def _emit_solve(code: Code, shape: StageShape) -> None:
    work, times, forcing = code.arguments
    kept = work.stages.solver_state
    _extrapolate(code, work, shape)
    code.call("complete", work, forcing)
    with code.when(kept[SolverState.STALE] > 0):
        code.call("freeze", work, times, 0)
    for careful in (0, 1):
        if careful:
            work.increment.vectors().clear(work.planes * work.layout.plane)
            code.call("complete", work, forcing)
            code.call("freeze", work, times, 1)
        iterations = code.call("iterate_stages", work, times, forcing, careful)
        with code.when(iterations > 0), code.when(is_inside(code, work.symbols, work.history)):
            _review_factors(code, work.stages, iterations.as_real())
            code.finish(1)
    kept[SolverState.STALE] = 1
    code.finish(0)


def _review_factors(code: Code, stages: StructValue, iterations: Value) -> None:
    """Refactor once a step's iterations exceed the mean cost per step since the last factoring."""
    kept = stages.solver_state
    age, effort = kept[SolverState.AGE], kept[SolverState.EFFORT]
    with code.when((iterations - 0.5) * age > effort + stages.factoring_cost):
        kept[SolverState.STALE] = 1
    kept[SolverState.AGE], kept[SolverState.EFFORT] = age + 1, effort + iterations
    kept[SolverState.ITERATIONS] += iterations


def _emit_iteration(code: Code, shape: StageShape) -> None:
    """Returns the number of iterations, or 0 if they did not converge."""
    work, times, forcing, careful = code.arguments
    kept, sizes = work.stages.solver_state, code.local(None, VECTOR, shape.fields, 2)
    progress = _Progress(code, kept[SolverState.RATE], work.tolerance.maximum(_ROUND_OFF))
    accelerated, depth = code.local(careful > 0), code.local(0, INDEX)
    code.call("transform_unknowns", work, work.symbols, work.history)
    sweeps = work.stages.sweeps
    for iteration in code.range(0, work.max_iterations * sweeps):
        with code.when(accelerated.value):
            code.call("anderson_begin", work)
        code.call("closed_residual", work, work.symbols, work.history)
        with code.when(careful > 0):
            code.call("note_residual", work)
        code.call("correct_stages", work, _whole(kept[SolverState.SOLVER]), sizes)
        code.call("complete", work, forcing)
        correction = Correction(code, work)
        for field, (size, extent) in enumerate(sizes.value):
            correction.include(field, size, extent)
        size, overall_size, scale = correction.sizes()
        work.last_correction[0] = size
        with code.when(~(scale < BLOWN_UP)):
            code.finish(0)
        # A Krylov method may dwell for long before it gains again, which is not yet rounding.
        may_dwell = accelerated.value & (sweeps > 1)
        with code.when(progress.converged(iteration, size, may_dwell)):
            kept[SolverState.RATE] = progress.rate.value
            code.finish(iteration + 1)
        patience = (overall_size > NOISE).choose(sweeps * _PATIENCE, 0).maximum(iteration // 4)
        patience = may_dwell.choose(patience, 0).maximum(_PATIENCE)
        with code.when(progress.is_exhausted(patience, size, overall_size)):
            # A small field may hold nothing but the rounding of a large one, and never settle.
            noise = (size <= NOISE_IF_FRESH) | (overall_size <= NOISE)
            code.finish(noise.choose(iteration + 1, 0))

        with code.when(accelerated.value):
            depth.value = code.call("anderson_mix", work, depth.value)
            code.call("complete", work, forcing)
            code.call("transform_unknowns", work, work.symbols, work.history)
            # A full history starts again, and so loses nothing by a change of Jacobian.
            with code.when(depth.value.equals(0)):
                code.call("freeze", work, times, 1)
        with code.when(~accelerated.value & progress.slow.value):
            accelerated.value = True
            # If the factors are of this very step, their precision may be to blame.
            code.call("freeze", work, times, 1 - _whole(kept[SolverState.AGE]).minimum(1))
    code.finish(0)


class _Progress:
    """Judges an iteration by the sizes of its corrections.

    Rounding hides an error below the last digit, but the iteration goes on shrinking it. So from
    there on the error is reckoned from the rate that was last seen.
    """

    def __init__(self, code: Code, rate: Value, goal: Value) -> None:
        self._code, self._goal = code, goal
        self.rate, self._last_ratio = code.local(rate), code.local(rate)
        self._last_size, self._error = code.local(BLOWN_UP, REAL), code.local(BLOWN_UP, REAL)
        self._least = [code.local(BLOWN_UP, REAL) for _ in range(2)]
        self._idle = code.local(0, INDEX)
        #: Whether the iteration calls for acceleration.
        self.slow = code.local(False, FLAG)

    def converged(self, iteration: Value, size: Value, may_dwell: Value) -> Value:
        """Take in the size of a correction, and return whether the error left is small enough."""
        code, ratio = self._code, size / self._last_size.value
        with code.when((iteration > 0) & (size > _LAST_DIGITS)):
            recent = (ratio * self._last_ratio.value).sqrt()
            self.slow.value = (size > NOISE) & (iteration > 1) & (recent > _SLOW_RATE)
            with code.when((ratio < _STALLED_RATE) | (size > NOISE)):
                self.rate.value = (self.rate.value * ratio.minimum(_STALLED_RATE)).sqrt()
                self._last_ratio.value = ratio
        with code.when(iteration.equals(1) & (size <= _LAST_DIGITS)):
            # Rounding can only make the ratio look worse than it is.
            self.rate.value = self.rate.value.minimum(ratio.maximum(_FASTEST_RATE))
        self._last_size.value = size

        noise = (size <= _LAST_DIGITS) | ((size <= NOISE) & (ratio > _STALLED_RATE) & ~may_dwell)
        # Slow convergence is also uneven, and tends to slow down further.
        rate = (self.rate.value * (1 + 2 * self.rate.value)).minimum(_STALLED_RATE)
        self._error.value = rate * noise.choose(size.minimum(self._error.value), size)
        # The rate of an earlier step cannot vouch for the first correction of this one.
        done: Value = (self._error.value <= self._goal) & ((iteration > 0) | (size <= self._goal))
        return done

    def is_exhausted(self, patience: Value, *sizes: Value) -> Value:
        """Whether it is long since the correction last halved by either measure."""
        self._idle.value += 1
        for size, least in zip(sizes, self._least, strict=True):
            with self._code.when(size < least.value / 2):
                least.value, self._idle.value = size, 0
        exhausted: Value = self._idle.value >= patience
        return exhausted


def _past(code: Code, work: StructValue, shape: StageShape) -> Iterator[tuple[Value, list[Memory]]]:
    """Each vector of the fields, with its cells in the planes of the history."""
    size = work.fields * work.layout.plane
    for k in code.range(0, size):
        yield k, [work.history.vectors() + (j * size + k) for j in range(shape.remembered)]


def _weights(work: StructValue, shape: StageShape, count: Any, plane: int) -> list[Value]:
    first = ((count - 1) * shape.stages + plane) * shape.remembered
    return [work.extrapolation[first + j] for j in range(shape.remembered)]


def _extrapolate(code: Code, work: StructValue, shape: StageShape) -> None:
    size = work.fields * work.layout.plane
    for k, cells in _past(code, work, shape):
        past = [cell.value for cell in cells]
        for plane in range(shape.stages):
            weights = _weights(work, shape, work.orders[0], plane)
            work.increment.vectors()[plane * size + k] = combination(weights, past)


def _emit_remember(code: Code, shape: StageShape) -> None:
    """The history holds the last step's coefficients, and then the increments of earlier ones."""
    work, step = code.arguments
    increment, size = work.increment.vectors(), work.fields * work.layout.plane
    with code.when((step > 0) & ((step < shape.remembered) | (step % REVIEW_INTERVAL).equals(0))):
        _review_degree(code, work, shape)
    for k, cells in _past(code, work, shape):
        increments = [cell.value for cell in (cells[0], *cells[shape.stages : -1])]
        for cell, value in zip(cells[shape.stages :], increments, strict=True):
            cell.value = value
        for plane in range(shape.stages):
            cells[plane].value = increment[plane * size + k]
    code.finish()


def _review_degree(code: Code, work: StructValue, shape: StageShape) -> None:
    """Take the degree of extrapolation that would have done best."""
    counts = range(1, shape.remembered + 1)
    errors = [code.local(0, VECTOR) for _ in counts]
    for k, cells in _past(code, work, shape):
        past = [cell.value for cell in cells]
        for count, error in zip(counts, errors, strict=True):
            guess = combination(_weights(work, shape, count, 0), past[:count])
            error.value = error.value.larger(guess - work.increment.vectors()[k])
    choose_order(code, work.orders, errors)
