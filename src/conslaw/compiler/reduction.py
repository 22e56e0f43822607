"""Parallel cyclic reduction of the block tridiagonal ring that joins the lanes' separators.

Lane l holds the equation  lower·x[l-d] + diagonal·x[l] + upper·x[l+d] = b,  at first with d = 1.
Substituting the neighbours' equations doubles d, until it goes right round the ring or the
coupling is negligible. Each level keeps three matrices in `Band.reduced`: the inverse of its
diagonal, and its lower and upper blocks multiplied by that inverse.
"""

from typing import Any

import numpy as np
from llvmlite import ir

from conslaw.compiler import blocks
from conslaw.compiler.emit import Code
from conslaw.compiler.interface import LANES, Band, Reals
from conslaw.compiler.values import VECTOR, Memory, from_lane

LEVELS = LANES.bit_length() - 1
#: The ring to reduce is passed in the first three matrices, followed by two for scratch.
DIAGONAL, LOWER, UPPER, _BEFORE, _AFTER, _STORED = range(6)


def emit_reduction(module: ir.Module, size: int) -> None:
    """`reduce_ring(band)`, which returns whether the elimination was stable."""
    _emit_helpers(module, size)
    code = Code(module, "reduce_ring", Band, fused=True)
    (band,) = code.arguments
    matrices = band.reduced.vectors(size, size)
    diagonal, lower, upper, before, after = (matrices + k for k in range(_STORED))
    for level in range(LEVELS):
        inverse, left, right = _stored(band, size, level)
        band.extent[1] = level
        code.call("invert", inverse, diagonal)
        code.call("multiply", left, inverse, lower)
        code.call("multiply", right, inverse, upper)
        coupling = blocks.square_norm(left.value, right.value).largest_lane()
        with code.when(~((coupling > blocks.NEGLIGIBLE) & (coupling < blocks.GROWTH_LIMIT))):
            code.finish(coupling < blocks.GROWTH_LIMIT)
        before.value = from_lane(right.value, -(2**level))
        after.value = from_lane(left.value, 2**level)
        code.call("multiply", lower, left, before)
        code.call("multiply", upper, right, after)
        diagonal.value = np.eye(size) - lower.value - upper.value
        before.value = -from_lane(left.value, -(2**level))
        after.value = -from_lane(right.value, 2**level)
        code.call("multiply", lower, left, before)
        code.call("multiply", upper, right, after)
    band.extent[1] = LEVELS
    diagonal.value += lower.value + upper.value
    code.call("invert", _stored(band, size, LEVELS)[0], diagonal)
    code.finish(1)


def solve_ring(code: Code, band: Any, right_side: Any) -> Any:
    """The separators' unknowns, from the factors that `reduce_ring` left."""
    size = len(right_side)
    x = code.local(_stored(band, size, 0)[0].value @ right_side)
    for level in range(LEVELS):
        with code.when(band.extent[1] > level):
            _, left, right = _stored(band, size, level)
            known = x.value
            known -= left.value @ from_lane(known, -(2**level)) + (
                right.value @ from_lane(known, 2**level)
            )
            x.value = _stored(band, size, level + 1)[0].value @ known
    return x.value


def _stored(band: Any, size: int, level: int) -> list[Memory]:
    return [band.reduced.vectors(size, size) + (_STORED + 3 * level + k) for k in range(3)]


def _emit_helpers(module: ir.Module, size: int) -> None:
    code = Code(module, "invert", Reals, Reals, fused=True)
    result, matrix = (argument.vectors(size, size) for argument in code.arguments)
    result.value = blocks.inverse(matrix.value)
    code.finish()

    code = Code(module, "multiply", Reals, Reals, Reals, fused=True)
    result, left, right = (argument.vectors(size) for argument in code.arguments)
    for i in code.range(0, size):
        row = code.local(0, VECTOR, size)
        for k in code.range(0, size):
            row.value += right[k] * left.inside(i)[k]
        result[i] = row.value
    code.finish()
