"""Newton's method for one increment, iterated to round-off.

The Jacobian is factored at the first guess and kept for as long as the iteration contracts
quickly. No factors outlive their step, so a resumed run repeats an unbroken one exactly.
"""

from collections.abc import Iterator

from llvmlite import ir

from conslaw.codegen.emit import Code, StructValue
from conslaw.codegen.interface import BLOWN_UP, SOLVERS, Index, Reals, Work
from conslaw.codegen.values import FLAG, INDEX, REAL, VECTOR, Value

# These three are relative to the largest magnitude of a field.
#: The error left in an increment. It has one sign from step to step, unlike rounding, so it must
#: lie well below the last digit for the invariants not to drift.
_ROUND_OFF = 2.0**-59
#: Corrections this small that fail to shrink are rounding noise.
_NOISE = 2.0**-42
#: An ill-conditioned system is noisier; a fresh Jacobian tells that from slow convergence.
_NOISE_IF_FRESH = 2.0**-30
#: A field is judged by its own size once it is this much smaller than the largest.
_SMALL_FIELD = 2.0**-8
#: A small field may hold nothing but the rounding of a large one, and so never settle. That is
#: believed only after so many iterations.
_PATIENCE = 8
#: The corrections to a field smaller than this would underflow in single precision.
_SMALLEST_SINGLE = 1e-12
#: The size given to a field that is zero throughout.
_TINY = 1e-300


def emit_newton(module: ir.Module) -> None:
    """`newton(work, symbols, previous, forcing, careful)` returns whether it converged.

    It starts from `work.increment`. If `careful`, it pivots, and factors at every iteration.
    """
    _emit_complete(Code(module, "complete", Work, Reals))
    _emit_wall_residual(Code(module, "wall_residual", Work, Reals, Reals))
    _emit_wall_jacobian(Code(module, "wall_jacobian", Work, Reals, Reals))
    _emit_factor(Code(module, "factor", Work, Reals, Reals, Index))
    _emit_iteration(Code(module, "newton", Work, Reals, Reals, Reals, Index))


def _emit_iteration(code: Code) -> None:
    work, symbols, previous, forcing, careful = code.arguments
    fresh, solver = code.local(True, FLAG), code.local(0, INDEX)
    last_size, last_overall_size = code.local(1, REAL), code.local(1, REAL)
    code.call("complete", work, forcing)
    for iteration in code.range(0, work.max_iterations):
        with code.when(fresh.value):
            solver.value = code.call("factor", work, symbols, previous, careful)
        code.call("wall_residual", work, symbols, previous)
        with code.when(careful > 0):
            _note_residual(code, work)
        for number, name in enumerate(SOLVERS):
            with code.when(solver.value.equals(number)):
                code.call(f"{name}_solve", work.band, work.residual)
        size, overall_size, scale = _correct(code, work)
        code.call("complete", work, forcing)
        with code.when(~(scale < BLOWN_UP)):
            code.finish(0)

        measured = iteration > 0
        rate = measured.choose(size / last_size.value, 1)
        overall_rate = overall_size / last_overall_size.value
        goal, stalled = work.tolerance.maximum(_ROUND_OFF), rate >= 0.25
        # With the Jacobian held fixed, the next rate is about twice the first.
        converged = size * (4 * rate.maximum(overall_rate)).minimum(1) <= goal
        noise = (size <= _NOISE) | (measured & fresh.value & (size <= _NOISE_IF_FRESH))
        noise |= (iteration >= _PATIENCE) & fresh.value & (overall_size <= _NOISE)
        with code.when(converged | (stalled & noise)):
            code.finish(1)
        # A factorization costs about as much as four iterations.
        slow = stalled | (~fresh.value & (size * rate * rate * rate * rate > goal))
        fresh.value = (careful > 0) | (measured & slow)
        last_size.value, last_overall_size.value = size, overall_size
    code.finish(0)


def _correct(code: Code, work: StructValue) -> tuple[Value, Value, Value]:
    """Apply the correction in `work.residual`.

    Returns its size relative to the fields one by one, its size relative to the largest field,
    and the magnitude of that field, which is NaN if any value is.
    """
    largest, relative, scale = (code.local(0, VECTOR) for _ in range(3))
    for unknown in code.range(0, work.planes):
        start = unknown * work.band.plane
        increment, correction = work.increment.vectors() + start, work.residual.vectors() + start
        size = code.local(0, VECTOR)
        extent = code.local(work.scale[unknown % work.fields] + _TINY, VECTOR)
        for k in code.range(0, work.band.plane):
            change = correction[k]
            increment[k] = corrected = increment[k] - change
            size.value, extent.value = size.value.larger(change), extent.value.larger(corrected)
        own_scale = extent.value.larger(size.value).largest_lane()
        relative.value = relative.value.larger(size.value / own_scale)
        largest.value = largest.value.larger(size.value)
        scale.value = scale.value.larger(extent.value)
    magnitude = scale.value.largest_lane()
    overall = largest.value.largest_lane() / magnitude
    return overall.maximum(_SMALL_FIELD * relative.value.largest_lane()), overall, magnitude


def _note_residual(code: Code, work: StructValue) -> None:
    largest = code.local(0, VECTOR)
    for k in code.range(0, work.planes * work.band.plane):
        largest.value = largest.value.larger(work.residual.vectors()[k])
    work.last_residual[0] = largest.value.largest_lane()


def _emit_complete(code: Code) -> None:
    """Fill in the increment on and beyond the walls, and in the halos."""
    work, forcing = code.arguments
    increment = work.increment
    for k in code.range(0, work.ghosts.count):
        increment[work.ghosts.target[k]] = forcing[k]
    for target, source, weight in _each(code, work.mirrors):
        increment[target] += weight * increment[source]
    for target, source, _ in _each(code, work.halos):
        increment[target] = increment[source]
    code.finish()


def _emit_wall_residual(code: Code) -> None:
    work, symbols, previous = code.arguments
    code.call("residual", work, symbols, previous)
    for target, _, _ in _each(code, work.fixed):
        work.residual[target] = 0
    code.finish()


def _emit_wall_jacobian(code: Code) -> None:
    work, symbols, previous = code.arguments
    matrix = work.band.matrix
    code.call("jacobian", work, symbols, previous)
    for target, source, weight in _each(code, work.folds):
        matrix[target] += weight * matrix[source]
    for target, _, weight in _each(code, work.patches):
        matrix[target] = weight
    code.finish()


def _emit_factor(code: Code) -> None:
    """Returns the number of the first solver that was stable. The last always is."""
    work, symbols, previous, careful = code.arguments
    code.call("wall_jacobian", work, symbols, previous)
    first = code.local(work.solver)
    for field in code.range(0, work.fields):
        with code.when(work.scale[field] < _SMALLEST_SINGLE):
            first.value = work.solver.maximum(SOLVERS.index("double"))
    for number, name in enumerate(SOLVERS[:-1]):
        allowed = (first.value <= number) & (careful < 1)
        with code.when(allowed), code.when(code.call(f"{name}_factor", work.band) > 0):
            code.finish(number)
    code.call("pivoted_factor", work.band)
    code.finish(len(SOLVERS) - 1)


def _each(code: Code, links: StructValue) -> Iterator[tuple[Value, Value, Value]]:
    for k in code.range(0, links.count):
        yield links.target[k], links.source[k], links.weight[k]
