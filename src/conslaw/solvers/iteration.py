"""What both nonlinear iterations share: measuring a correction, and extrapolating a first guess."""

from typing import Any

from conslaw.codegen.interface import SOLVERS
from conslaw.codegen.llvm.emit import Code, StructValue
from conslaw.codegen.llvm.values import REAL, VECTOR, Memory, Value

# These two are relative to the largest magnitude of a field.
#: Corrections this small that fail to shrink are rounding noise.
NOISE = 2.0**-42
#: An ill-conditioned system is noisier; a fresh Jacobian tells that from slow convergence.
NOISE_IF_FRESH = 2.0**-30
#: A field is judged by its own size once it is this much smaller than the largest.
_SMALL_FIELD = 2.0**-8
#: The corrections to a field smaller than this would underflow in single precision.
_SMALLEST_SINGLE = 1e-12
#: The size given to a field that is zero throughout.
_TINY = 1e-300
#: After the first few, the order of extrapolation is reviewed once in so many steps.
REVIEW_INTERVAL = 4


class Correction:
    """The size of a correction, gathered plane by plane."""

    def __init__(self, code: Code, work: StructValue) -> None:
        self._work = work
        self._largest, self._relative, self._scale = (code.local(0, VECTOR) for _ in range(3))

    def include(self, field: Any, size: Value, increment: Value) -> None:
        """Take in the largest correction to a plane of `field`, and the largest value in it."""
        extent = increment.larger(self._work.scale[field] + _TINY)
        own_scale = extent.larger(size).largest_lane()
        self._relative.value = self._relative.value.larger(size / own_scale)
        self._largest.value = self._largest.value.larger(size)
        self._scale.value = self._scale.value.larger(extent)

    def sizes(self) -> tuple[Value, Value, Value]:
        """Relative to the fields one by one, and to the largest; and that field's magnitude.

        The magnitude is NaN if any value is.
        """
        magnitude = self._scale.value.largest_lane()
        overall = self._largest.value.largest_lane() / magnitude
        own = _SMALL_FIELD * self._relative.value.largest_lane()
        return overall.maximum(own), overall, magnitude


def first_solver(code: Code, work: StructValue) -> Any:
    """The number of the first of `SOLVERS` that is worth trying on the present state."""
    first = code.local(work.solver)
    for field in code.range(0, work.fields):
        with code.when(work.scale[field] < _SMALLEST_SINGLE):
            first.value = work.solver.maximum(SOLVERS.index("double"))
    return first.value


def is_inside(code: Code, symbols: Memory, previous: Memory) -> Value:
    """Whether the step ends within the domain of every function. `Work` is the first argument."""
    return code.call("outside_domain", code.arguments[0], symbols, previous).equals(0)


def combination(weights: list[Value], values: list[Value]) -> Any:
    """The weighted sum of `values`, for as far as both lists go."""
    return sum((weight * value for weight, value in zip(weights, values, strict=False)), -0.0)


def choose_order(code: Code, order: Memory, errors: list[Memory]) -> None:
    """Set `order`, counted from 1, by the least error. High ones amplify noise and stiff modes."""
    least = code.local(float("inf"), REAL)
    for candidate, error in enumerate(errors, start=1):
        with code.when(error.value.largest_lane() < least.value):
            least.value, order.value = error.value.largest_lane(), candidate
