"""Projecting the state after each step, so that further laws hold as totals.

The state moves along the gradients of all the kept invariants, by Newton's method, until each has
the value that its balance demands. The move is as small as the step's own error, so the order is
unharmed (Hairer, Lubich and Wanner, Geometric Numerical Integration, IV.4).

On a travelling wave the gradients are nearly dependent, and one combination of the invariants is
nearly stationary. A defect at the level of rounding would then call for a large move. So the
gradients are orthogonalized in turn, and a defect is corrected only as far as it exceeds rounding.

The gradient of an energy holds u_xx, and following it is as stiff as the heat equation. So the
state follows the gradients smoothed by (1 - w²∂²)⁻¹, where w is the width of the waves: the
projection is orthogonal in a Sobolev norm.
"""

from collections.abc import Sequence
from typing import Any

from conslaw.codegen.interface import LANES, Index, Projection, Reals, Work
from conslaw.codegen.llvm.emit import Code, Module, StructValue
from conslaw.codegen.llvm.values import REAL, VECTOR, Value

_ITERATIONS = 30
#: Rounding the state changes an invariant by at most about this, times |gradient|·|state|.
_ROUNDING = 2.0**-52
#: The square of a gradient's sine with the earlier ones is rounding below this, and counts as this.
_DEPENDENT = 2.0**-50
#: The totals are missed if a defect stays at more than so many times the rounding.
_MISSED = 64


def projection_module(laws: Sequence[int]) -> Module:
    """`project(work, times, totals, sources)`, for the laws with these numbers.

    `totals` are those of the state, and are kept so. `sources` is what the step added to each.
    """
    module = Module()
    _emit_smooth(Code(module, "smooth", Projection, Reals, Index, fused=True), len(laws))
    code = Code(module, "project", Work, Reals, Reals, Reals)
    work, times, totals, sources = code.arguments
    memory = work.projection
    mover, targets = StructValue(memory.work.address, Work), memory.targets
    for law in laws:
        targets[2 * law + 1] += sources[law]
    rounding = [code.local(0, REAL) for _ in laws]

    def defects() -> list[Value]:
        high, low = ([totals[2 * law + k] - targets[2 * law + k] for law in laws] for k in range(2))
        return [a + b for a, b in zip(high, low, strict=True)]

    def excess(factor: float) -> Any:
        pairs = zip(defects(), rounding, strict=True)
        return sum(abs(_beyond(defect, factor * bound.value)) for defect, bound in pairs)

    for iteration in code.range(0, _ITERATIONS):
        with code.when(~(excess(1) > 0)):
            code.finish(iteration)
        code.call("law_gradients", mover, work.symbols, work.increment)
        size = work.fields * work.layout.plane
        directions = mover.residual.vectors() + len(laws) * size
        for k in code.range(0, len(laws) * size):
            directions[k] = mover.residual.vectors()[k]
        for field in code.range(0, work.fields):
            code.call("smooth", memory, directions + field * work.layout.plane, size * LANES)
        gram, squares = _inner_products(code, mover, len(laws))
        for bound, square in zip(rounding, squares, strict=False):
            bound.value = _ROUNDING * (square * squares[-1]).sqrt()
        multipliers = _solve(gram, defects(), [each.value * 0.5 for each in rounding])
        move: Any = sum(map(abs, multipliers))
        with code.when(~(move > 0)):
            code.finish(iteration)
        for k in code.range(0, work.fields * work.layout.plane):
            terms = zip(multipliers, _vectors(mover, k, len(laws))[1], strict=True)
            mover.increment.vectors()[k] = -sum(direction * factor for factor, direction in terms)
        code.call("complete", mover, work.forcing)
        code.call("accept", mover)
        code.call("measure", work, times, work.increment, totals)
    with code.when(~(excess(_MISSED) <= 0)):
        memory.missed[0] = 1
    code.finish(_ITERATIONS)
    return module


def _emit_smooth(code: Code, count: int) -> None:
    """Filter so many planes, `stride` apart, by an exponential mean from each side in turn."""
    memory, planes, stride = code.arguments
    means = [code.local(0, REAL) for _ in range(count)]
    for sweep in code.range(0, memory.sweeps):
        length, decay = memory.lengths[sweep], memory.decays[sweep]
        for line in code.range(0, memory.nodes // length):
            slots = memory.slots + (sweep * memory.nodes + line * length)
            for ends in ((0, length), (length - 1, -1, -1)):
                # A first round finds the mean with which the periodic line begins.
                left = code.local(1, REAL)
                for mean in means:
                    mean.value = 0
                for is_first in (True, False):
                    for node in code.range(*ends):
                        for k, mean in enumerate(means):
                            cell = planes + (slots[node] + k * stride)
                            mean.value = decay * mean.value + (1 - decay) * cell.value
                            if not is_first:
                                cell.value = mean.value
                        if is_first:
                            left.value *= decay
                    for mean in means if is_first else ():
                        mean.value /= 1 - left.value
    code.finish()


def _vectors(mover: StructValue, k: Value, count: int) -> tuple[list[Value], list[Value]]:
    """Vector k of each law's gradient, and of the direction in which that moves the state."""
    size = mover.fields * mover.layout.plane
    both = [mover.residual.vectors()[number * size + k] for number in range(2 * count)]
    return both[:count], both[count:]


def _inner_products(code: Code, mover: StructValue, count: int) -> tuple[Any, list[Value]]:
    """The lower triangle of gradients · directions; the squares of the gradients and the state."""
    products = [[code.local(0, VECTOR) for _ in range(i + 1)] for i in range(count)]
    squares = [code.local(0, VECTOR) for _ in range(count + 1)]
    for k in code.range(0, mover.fields * mover.layout.plane):
        gradients, directions = _vectors(mover, k, count)
        for total, value in zip(squares, [*gradients, mover.state.vectors()[k]], strict=True):
            total.value += value * value
        for row, gradient in zip(products, gradients, strict=True):
            for total, direction in zip(row, directions, strict=False):
                total.value += gradient * direction
    gram = [[total.value.lane_sum() for total in row] for row in products]
    return gram, [total.value.lane_sum() for total in squares]


def _solve(gram: list[list[Value]], defects: list[Value], rounding: list[Value]) -> list[Any]:
    """By the factors L·D·Lᵀ, leaving out the defects that are rounding."""
    lower: list[list[Value]] = []
    pivots: list[Value] = []
    inverses: list[Value] = []
    reduced: list[Value] = []
    for i, row in enumerate(gram):
        lower.append([])
        for j in range(i):
            entry = row[j] - sum(lower[i][k] * lower[j][k] * pivots[k] for k in range(j))
            lower[i].append(entry * inverses[j])
        pivot = row[i] - sum(lower[i][k] * lower[i][k] * pivots[k] for k in range(i))
        pivots.append(pivot.maximum(_DEPENDENT * row[i]))
        inverses.append((row[i] > 0).choose(1 / pivots[i], 0))
        defect = defects[i] - sum(lower[i][k] * reduced[k] for k in range(i))
        reduced.append(_beyond(defect, rounding[i]))
    solution = [defect * inverse for defect, inverse in zip(reduced, inverses, strict=True)]
    for i in reversed(range(len(gram))):
        solution[i] -= sum(lower[k][i] * solution[k] for k in range(i + 1, len(gram)))
    return solution


def _beyond(value: Value, bound: Value) -> Any:
    """How far the value lies outside ±bound."""
    return value - value.minimum(bound).maximum(-bound)
