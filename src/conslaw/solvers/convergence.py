"""How both nonlinear iterations measure a correction, and what they take for rounding noise."""

from typing import Any

from conslaw.codegen.interface import SOLVERS
from conslaw.codegen.llvm.emit import Code, StructValue
from conslaw.codegen.llvm.values import VECTOR, Value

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
