"""Anderson's acceleration of the iteration on `Work.increment` (Walker and Ni, 2011).

An iteration maps x to g, and so corrects it by f = g - x. The next x is the combination of the last
few g whose f would be least. On linear equations this is GMRES, and it needs no Jacobian.
"""

from collections.abc import Iterator
from typing import Any

from conslaw.codegen.interface import Index, Reals, Work
from conslaw.codegen.llvm.emit import Code, Module
from conslaw.codegen.llvm.values import REAL, VECTOR, Memory, Value

#: A change of f is set aside if no more than this share of its square is new.
_DEPENDENT = 1e-20


def emit_anderson(module: Module) -> None:
    """`anderson_begin(work)` comes before an iteration, and `anderson_mix(work, depth)` after it.

    `depth` counts the iterations in the history, from 0. `anderson_mix` returns the next count.
    """
    _emit_inner_product(Code(module, "inner_product", Work, Reals, Reals, Reals, fused=True))
    history = _History(Code(module, "anderson_begin", Work))
    for k in history.vectors():
        history.start[k] = history.iterate[k]
    history.code.finish()
    _emit_mix(Code(module, "anderson_mix", Work, Index, fused=True))


class _History:
    """The last x, f and g, and orthonormal changes of f with the changes of g that go with them."""

    def __init__(self, code: Code) -> None:
        self.code, self._work = code, code.arguments[0]
        self._size = self._work.planes * self._work.layout.plane
        self._room = self._work.stages.anderson.vectors()
        self.iterate = self._work.increment.vectors()
        self.start, self.f, self.g = (self._room + k * self._size for k in range(3))

    def changes(self, number: Value) -> tuple[Memory, Memory]:
        first = self._room + (3 + 2 * number) * self._size
        return first, first + self._size

    def vectors(self) -> Iterator[Value]:
        return self.code.range(0, self._size)

    def inner_product(self, a: Memory, b: Memory) -> Any:
        result = self.code.local(None, REAL)
        self.code.call("inner_product", self._work, a, b, result)
        return result.value


def _emit_inner_product(code: Code) -> None:
    work, a, b, result = code.arguments
    total = code.local(0, VECTOR)
    for k in code.range(0, work.planes * work.layout.plane):
        total.value += a.vectors()[k] * b.vectors()[k]
    result[0] = total.value.lane_sum()
    code.finish()


def _emit_mix(code: Code) -> None:
    history, depth = _History(code), code.arguments[1]
    df, dg = history.changes((depth - 1).maximum(0))
    for k in history.vectors():
        g = history.iterate[k]
        f = g - history.start[k]
        df[k], dg[k] = f - history.f[k], g - history.g[k]
        history.f[k], history.g[k] = f, g
    with code.when(depth > 0):
        _orthonormalize(history, depth - 1)
    for number in code.range(0, depth):
        df, dg = history.changes(number)
        weight = history.inner_product(df, history.f)
        for k in history.vectors():
            history.iterate[k] -= weight * dg[k]
    code.finish((depth + 1) % (code.arguments[0].stages.depth + 1))


def _orthonormalize(history: _History, number: Value) -> None:
    code, (df, dg) = history.code, history.changes(number)
    whole = history.inner_product(df, df)
    for earlier in code.range(0, number):
        earlier_df, earlier_dg = history.changes(earlier)
        weight = history.inner_product(df, earlier_df)
        for k in history.vectors():
            df[k] -= weight * earlier_df[k]
            dg[k] -= weight * earlier_dg[k]
    rest = history.inner_product(df, df)
    scale = (rest > _DEPENDENT * whole).choose(1 / rest.sqrt(), 0)
    for k in history.vectors():
        df[k] *= scale
        dg[k] *= scale
