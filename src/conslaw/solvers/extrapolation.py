"""The first guess of an increment, from those before it."""

from collections.abc import Iterator
from typing import Any

from conslaw.codegen.interface import HISTORY
from conslaw.codegen.llvm.emit import Code, StructValue
from conslaw.codegen.llvm.values import REAL, VECTOR, Memory, Value

#: After the first few, the order of extrapolation is reviewed once in so many steps.
REVIEW_INTERVAL = 4


class IncrementHistory:
    """The last few increments, newest first. `count` substeps have been taken."""

    def __init__(self, code: Code, work: StructValue, count: Value, substep: Value) -> None:
        self._code = code
        self._size = work.planes * work.layout.plane
        self._increment, self._order = work.increment.vectors(), work.orders + substep
        self._weights = work.extrapolation + substep * HISTORY**2
        ages = range(HISTORY, 0, -1)
        self.past = [work.history.vectors() + (count + a - 1) % HISTORY * self._size for a in ages]

    def extrapolate(self) -> None:
        """Write the guess to the increment."""
        for order in range(1, HISTORY + 1):
            with self._code.when(self._order.value.equals(order)):
                weights = self._weights_of(order)
                for k in self._vectors():
                    self._increment[k] = self._guess(weights, k)

    def review_order(self) -> None:
        """Take the order that would have done best."""
        candidates = [self._weights_of(order) for order in range(1, HISTORY + 1)]
        errors = [self._code.local(0, VECTOR) for _ in candidates]
        for k in self._vectors():
            for weights, error in zip(candidates, errors, strict=True):
                error.value = error.value.larger(self._guess(weights, k) - self._increment[k])
        choose_order(self._code, self._order, errors)

    def remember(self) -> None:
        """Put the increment in the place of the oldest."""
        for k in self._vectors():
            self.past[-1][k] = self._increment[k]

    def _vectors(self) -> Iterator[Value]:
        return self._code.range(0, self._size)

    def _weights_of(self, order: int) -> list[Value]:
        return [self._weights[(order - 1) * HISTORY + age] for age in range(order)]

    def _guess(self, weights: list[Value], k: Value) -> Any:
        return combination(weights, [past[k] for past in self.past[: len(weights)]])


def combination(weights: list[Value], values: list[Value]) -> Any:
    """The weighted sum of `values`, for as far as both lists go."""
    return sum((weight * value for weight, value in zip(weights, values, strict=False)), -0.0)


def choose_order(code: Code, order: Memory, errors: list[Memory]) -> None:
    """Set `order`, counted from 1, by the least error. High ones amplify noise and stiff modes."""
    least = code.local(float("inf"), REAL)
    for candidate, error in enumerate(errors, start=1):
        with code.when(error.value.largest_lane() < least.value):
            least.value, order.value = error.value.largest_lane(), candidate
