"""Newton's method for one increment, iterated to round-off.

The Jacobian is factored at the first guess and kept for as long as the iteration contracts
quickly. No factors outlive their step, so a resumed run repeats an unbroken one exactly.
"""

from collections.abc import Iterator
from typing import Any

from conslaw.codegen.interface import BLOWN_UP, HISTORY, SOLVERS, Index, Reals, Work
from conslaw.codegen.llvm.emit import Code, Module, StructValue
from conslaw.codegen.llvm.values import FLAG, INDEX, REAL, VECTOR, Value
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

#: The error left in an increment, relative to the largest magnitude of a field. It has one sign
#: from step to step, unlike rounding, so it must lie well below the last digit for the invariants
#: not to drift.
_ROUND_OFF = 2.0**-59
#: A small field may hold nothing but the rounding of a large one, and so never settle. That is
#: believed only after so many iterations.
_PATIENCE = 8
#: A correction that leaves the domain of a function is halved at most so many times.
_HALVINGS = 30


class IncrementHistory:
    """The last few increments, newest first, after `count` substeps. They give a first guess."""

    def __init__(self, code: Code, work: StructValue, count: Value, substep: Value) -> None:
        self._code, self._work = code, work
        self._increment, self._order = work.increment.vectors(), work.orders + substep
        self._weights = work.extrapolation + substep * HISTORY**2
        size, ages = work.planes * work.layout.plane, range(HISTORY, 0, -1)
        self.past = [work.history.vectors() + (count + a - 1) % HISTORY * size for a in ages]

    def extrapolate(self) -> None:
        """Write the guess to the increment."""
        for order in range(1, HISTORY + 1):
            with self._code.when(self._order.value.equals(order)):
                weights = self._weights_of(order)
                for k in _vectors(self._code, self._work):
                    self._increment[k] = self._guess(weights, k)

    def remember(self, step: Value) -> None:
        """Put the increment in the place of the oldest, and now and then review the order."""
        with self._code.when((step < 2 * HISTORY) | (step % REVIEW_INTERVAL).equals(0)):
            self._review_order()
        for k in _vectors(self._code, self._work):
            self.past[-1][k] = self._increment[k]

    def _review_order(self) -> None:
        candidates = [self._weights_of(order) for order in range(1, HISTORY + 1)]
        errors = [self._code.local(0, VECTOR) for _ in candidates]
        for k in _vectors(self._code, self._work):
            for weights, error in zip(candidates, errors, strict=True):
                error.value = error.value.larger(self._guess(weights, k) - self._increment[k])
        choose_order(self._code, self._order, errors)

    def _weights_of(self, order: int) -> list[Value]:
        return [self._weights[(order - 1) * HISTORY + age] for age in range(order)]

    def _guess(self, weights: list[Value], k: Value) -> Any:
        return combination(weights, [past[k] for past in self.past[: len(weights)]])


def emit_newton(module: Module) -> None:
    """`solve_increment(work, symbols, previous, forcing)` returns whether it converged.

    It starts from `work.increment`. If that fails, it starts again from no change at all and with
    care: it pivots, factors at every iteration, and keeps within the functions' domains.
    """
    _emit_factor(Code(module, "factor", Work, Reals, Reals, Index))
    _emit_iteration(Code(module, "newton", Work, Reals, Reals, Reals, Index))
    code = Code(module, "solve_increment", Work, Reals, Reals, Reals)
    work, symbols, previous, forcing = code.arguments
    for careful in (0, 1):
        if careful:
            for unknowns in (work.increment, work.residual):
                unknowns.vectors().clear(work.planes * work.layout.plane)
        converged = code.call("newton", work, symbols, previous, forcing, careful) > 0
        with code.when(converged), code.when(is_inside(code, symbols, previous)):
            code.finish(1)
    code.finish(0)


def _emit_iteration(code: Code) -> None:
    work, symbols, previous, forcing, careful = code.arguments
    fresh, solver = code.local(True, FLAG), code.local(0, INDEX)
    last_size, last_overall_size = code.local(1, REAL), code.local(1, REAL)
    code.call("complete", work, forcing)
    for iteration in code.range(0, work.max_iterations):
        with code.when(fresh.value):
            solver.value = code.call("factor", work, symbols, previous, careful)
        code.call("closed_residual", work, symbols, previous)
        with code.when(careful > 0):
            code.call("note_residual", work)
        for number, name in enumerate(SOLVERS):
            with code.when(solver.value.equals(number)):
                code.call(f"{name}_solve", work.band, work.residual)
        size, overall_size, scale = _correct(code, work).sizes()
        work.last_correction[0] = size
        code.call("complete", work, forcing)
        with code.when(~(scale < BLOWN_UP)):
            code.finish(0)
        with code.when(careful > 0):
            _retreat_into_domain(code)

        measured = iteration > 0
        rate = measured.choose(size / last_size.value, 1)
        overall_rate = overall_size / last_overall_size.value
        goal, stalled = work.tolerance.maximum(_ROUND_OFF), rate >= 0.25
        # With the Jacobian held fixed, the next rate is about twice the first.
        converged = size * (4 * rate.maximum(overall_rate)).minimum(1) <= goal
        noise = (size <= NOISE) | (measured & fresh.value & (size <= NOISE_IF_FRESH))
        noise |= (iteration >= _PATIENCE) & fresh.value & (overall_size <= NOISE)
        with code.when(converged | (stalled & noise)):
            code.finish(1)
        # A factorization costs about as much as four iterations.
        slow = stalled | (~fresh.value & (size * rate * rate * rate * rate > goal))
        fresh.value = (careful > 0) | (measured & slow)
        last_size.value, last_overall_size.value = size, overall_size
    code.finish(0)


def _correct(code: Code, work: StructValue) -> Correction:
    """Apply the correction in `work.residual`."""
    correction = Correction(code, work)
    for unknown in code.range(0, work.planes):
        start = unknown * work.layout.plane
        increment, changes = work.increment.vectors() + start, work.residual.vectors() + start
        size, extent = code.local(0, VECTOR), code.local(0, VECTOR)
        for k in code.range(0, work.layout.plane):
            change = changes[k]
            increment[k] = corrected = increment[k] - change
            size.value, extent.value = size.value.larger(change), extent.value.larger(corrected)
        correction.include(unknown % work.fields, size.value, extent.value)
    return correction


def _retreat_into_domain(code: Code) -> None:
    """Take back half of the last correction, until every function is defined."""
    work, symbols, previous, forcing, _ = code.arguments
    outside = code.local(True, FLAG)
    for _ in code.range(0, _HALVINGS):
        with code.when(outside.value):
            outside.value = ~is_inside(code, symbols, previous)
        with code.when(outside.value):
            for k in _vectors(code, work):
                work.residual.vectors()[k] = half = 0.5 * work.residual.vectors()[k]
                work.increment.vectors()[k] += half
            code.call("complete", work, forcing)


def _vectors(code: Code, work: StructValue) -> Iterator[Value]:
    return code.range(0, work.planes * work.layout.plane)


def _emit_factor(code: Code) -> None:
    """Returns the number of the first solver that was stable. The last always is."""
    work, symbols, previous, careful = code.arguments
    code.call("closed_jacobian", work, symbols, previous)
    first = first_solver(code, work)
    for number, name in enumerate(SOLVERS[:-1]):
        allowed = (first <= number) & (careful < 1)
        with code.when(allowed), code.when(code.call(f"{name}_factor", work.band) > 0):
            code.finish(number)
    code.call("pivoted_factor", work.band)
    code.finish(len(SOLVERS) - 1)
