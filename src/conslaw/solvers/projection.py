"""Projecting the state after each step, so that further laws hold as totals.

The state moves along the gradients of all the kept invariants, by Newton's method, until each has
the value that its balance demands. The move is as small as the step's own error, so the order is
unharmed (Hairer, Lubich and Wanner, Geometric Numerical Integration, IV.4).

On a travelling wave the gradients are nearly dependent, and one combination of the invariants is
nearly stationary. A defect at the level of rounding would then call for a large move. So the
gradients are orthogonalized in turn, and a defect is corrected only as far as it exceeds rounding.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from conslaw.codegen.interface import Projection, Reals, Work
from conslaw.codegen.llvm.arithmetic import lane_sum, square_root
from conslaw.codegen.llvm.emit import Code, StructValue
from conslaw.codegen.llvm.values import REAL, VECTOR, Value

_ITERATIONS = 12
#: Rounding the state changes an invariant by at most about this, times |gradient|·|state|.
_ROUNDING = 2.0**-52
#: A gradient is dependent if the square of its sine with the earlier ones is below this.
_DEPENDENT = 2.0**-46


def projection_module(laws: Sequence[int]) -> ir.Module:
    """`project(work, times, totals, sources)`, for the laws with these numbers.

    `totals` are those of the state, and are kept so. `sources` is what the step added to each.
    """
    module = ir.Module()
    code = Code(module, "project", Work, Reals, Reals, Reals)
    work, times, totals, sources = code.arguments
    memory = code.view(work.projection, Projection)
    mover, targets = code.view(memory.work, Work), memory.targets
    for law in laws:
        targets[2 * law + 1] += sources[law]
    rounding = [code.local(0, REAL) for _ in laws]
    for iteration in code.range(0, _ITERATIONS):
        defects = [
            (totals[2 * law] - targets[2 * law]) + (totals[2 * law + 1] - targets[2 * law + 1])
            for law in laws
        ]
        excess = sum(abs(_beyond(d, rounding[k].value)) for k, d in enumerate(defects))
        with code.when(~(excess > 0)):
            code.finish(iteration)
        code.call("law_gradients", mover, work.symbols, work.increment)
        gram, size = _inner_products(code, mover, len(laws))
        for k in range(len(laws)):
            rounding[k].value = _ROUNDING * square_root(gram[k][k] * size)
        multipliers = _solve(gram, defects, [each.value * 0.5 for each in rounding])
        with code.when(~(sum(map(abs, multipliers)) > 0)):
            code.finish(iteration)
        for k in code.range(0, work.fields * work.layout.plane):
            terms = zip(multipliers, _gradients(mover, k, len(laws)), strict=True)
            mover.increment.vectors()[k] = -sum(gradient * factor for factor, gradient in terms)
        code.call("complete", mover, work.forcing)
        code.call("accept", mover)
        code.call("measure", work, times, work.increment, totals)
    code.finish(_ITERATIONS)
    return module


def _gradients(mover: StructValue, k: Value, count: int) -> list[Value]:
    size = mover.fields * mover.layout.plane
    return [mover.residual.vectors()[law * size + k] for law in range(count)]


def _inner_products(code: Code, mover: StructValue, count: int) -> tuple[list[list[Value]], Value]:
    """The lower triangle of the gradients' Gram matrix, and the square norm of the state."""
    sums = [[code.local(0, VECTOR) for _ in range(i + 1)] for i in range(count)]
    size = code.local(0, VECTOR)
    for k in code.range(0, mover.fields * mover.layout.plane):
        gradients, state = _gradients(mover, k, count), mover.state.vectors()[k]
        size.value += state * state
        for row, gradient in zip(sums, gradients, strict=True):
            for total, other in zip(row, gradients, strict=False):
                total.value += gradient * other
    return [[lane_sum(total.value) for total in row] for row in sums], lane_sum(size.value)


def _solve(gram: list[list[Value]], defects: list[Value], rounding: list[Value]) -> list[Any]:
    """By the factors L·D·Lᵀ, leaving out dependent gradients and defects that are rounding."""
    lower: list[list[Value]] = []
    pivots, inverses, reduced = [], [], []
    for i, row in enumerate(gram):
        lower.append([])
        for j in range(i):
            entry = row[j] - sum(lower[i][k] * lower[j][k] * pivots[k] for k in range(j))
            lower[i].append(entry * inverses[j])
        pivots.append(row[i] - sum(lower[i][k] * lower[i][k] * pivots[k] for k in range(i)))
        inverses.append((pivots[i] > _DEPENDENT * row[i]).choose(1 / pivots[i], 0))
        defect = defects[i] - sum(lower[i][k] * reduced[k] for k in range(i))
        reduced.append(_beyond(defect, rounding[i]))
    solution = [defect * inverse for defect, inverse in zip(reduced, inverses, strict=True)]
    for i in reversed(range(len(gram))):
        solution[i] -= sum(lower[k][i] * solution[k] for k in range(i + 1, len(gram)))
    return solution


def _beyond(value: Value, bound: Value) -> Any:
    """How far the value lies outside ±bound."""
    return value - value.minimum(bound).maximum(-bound)
