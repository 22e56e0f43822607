"""The code of the observer, whose memory `observers` describes."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from conslaw.codegen.interface import LANES, Index, Real, Reals
from conslaw.codegen.kernels.observers import ObserverContext, Sums
from conslaw.codegen.kernels.row_loop import RowLoop
from conslaw.codegen.llvm.emit import Code, Module, StructValue
from conslaw.codegen.llvm.values import VECTOR, Memory, Value

if TYPE_CHECKING:
    from conslaw.codegen.ir.monitor_formulas import MonitorTerms, Reduction


def observer_module(terms: "MonitorTerms | None") -> Module:
    """`observe_step(context, state, step, time, row)` returns whether a monitor ends the run.

    The row gets the probes, and then the monitors.
    """
    module = Module()
    _emit_sums(Code(module, "apply_sums", Sums, Reals, Reals))
    _emit_copy(Code(module, "copy_state", ObserverContext, Reals, Index))

    code = Code(module, "observe_step", ObserverContext, Reals, Index, Real, Reals)
    context, state, _, time, row = code.arguments
    code.call("apply_sums", context.probes, state, row)
    if terms:
        _emit_monitors(code, context, state, time, row + context.probes.count, terms)
    code.finish(0)
    return module


def _emit_sums(code: Code) -> None:
    sums, source, target = code.arguments
    for entry in code.range(0, sums.count):
        total = code.local(sums.constant[entry])
        for k in code.range(entry * sums.terms, (entry + 1) * sums.terms):
            total.value += sums.weight[k] * source[sums.source[k]]
        target[sums.target[entry]] = total.value
    code.finish()


def _emit_copy(code: Code) -> None:
    """Copy so many rows at each edge of the planes, and fill the halos."""
    context, state, margin = code.arguments
    for field in code.range(0, context.fields):
        source, target = _state_rows(context, state, field), _rows(context, context.copy, field)
        for start, stop in _edges(code, context, margin):
            for row in code.range(start, stop):
                target[row] = source[row]
    for sums in (context.halos, context.ghosts):
        code.call("apply_sums", sums, state, context.copy)
    code.finish()


def _rows(context: StructValue, planes: Memory, plane: Any = 0) -> Any:
    """One plane as vectors, from its row 0."""
    return planes.vectors() + (plane * context.plane + context.halo)


def _state_rows(context: StructValue, state: Memory, field: Any) -> Any:
    return state.vectors() + (field * context.state_plane + context.state_halo)


def _middle_rows(context: StructValue, margin: Value) -> tuple[Any, Any]:
    """The range of rows, perhaps empty, that leaves a margin at each edge."""
    start = margin.minimum(context.rows)
    return start, start.maximum(context.rows - margin)


def _edges(code: Code, context: StructValue, margin: Value) -> Iterator[tuple[Any, Any]]:
    """Loop over the two ranges of rows that `_middle_rows` leaves."""
    start, stop = _middle_rows(context, margin)
    for side in code.range(0, 2):
        yield (side > 0).choose(stop, 0), (side > 0).choose(context.rows, start)


def _is_nan(value: Value) -> Value:
    return ~value.equals(value)


@dataclasses.dataclass
class _MonitorInputs:
    """Where the leaves of the monitors' terms are, for a `RowLoop`."""

    code: Code
    context: StructValue
    symbols: dict[str, Value]
    #: The state, or None to read its copy.
    state: Memory | None = None
    #: Never set: all differences are centred, so no value is kept from one row for the next.
    scratch: Memory = dataclasses.field(init=False)

    def symbol(self, name: str) -> Value:
        return self.symbols[name]

    def cell(self, row: Any, array: str, plane: int, shift: Sequence[int]) -> Any:
        if array == "known":
            return _rows(self.context, self.context.known, plane) + row
        if self.state is None:
            return _rows(self.context, self.context.copy, plane) + row
        return _state_rows(self.context, self.state, plane) + row


class _Accumulator:
    """A reduction under way, in each lane."""

    def __init__(self, code: Code, reduction: "Reduction") -> None:
        self._kind = reduction.kind
        # A minimum is minus the maximum of the negative.
        self.integrand = reduction.integrand * (-1 if self._kind == "minimum" else 1)
        # Beside a maximum the sum only serves to keep a NaN, which a comparison passes over.
        self._sum = code.local(0, VECTOR)
        self._maximum = code.local(-math.inf, VECTOR)

    def add(self, value: Value, weight: Value | None) -> None:
        """Take in one row. Without weights, every lane holds a node of weight 1."""
        if weight is None:
            self._sum.value += value
        else:
            self._sum.value += (weight > 0).choose(weight * value, 0)
            value = (weight > 0).choose(value, -math.inf)
        if self._kind != "integral":
            self._maximum.value = value.maximum(self._maximum.value)

    def result(self, dx: Value) -> Any:
        total = self._sum.value.lane_sum()
        if self._kind == "integral":
            return total * dx
        largest = self._maximum.value.lane(0)
        for lane in range(1, LANES):
            largest = self._maximum.value.lane(lane).maximum(largest)
        return _is_nan(total).choose(total, largest if self._kind == "maximum" else -largest)


def _emit_monitors(
    code: Code, context: StructValue, state: Memory, time: Value, row: Memory, terms: "MonitorTerms"
) -> None:
    symbols = {name: context.symbols[k] for k, name in enumerate(["dx", *terms.constants])}
    inputs = _MonitorInputs(code, context, symbols | {"t": time})
    code.call("copy_state", context, state, context.edge + terms.reach)
    for depth in sorted({reduction.depth for reduction in terms.reductions}):
        _emit_pass(inputs, state, [r for r in terms.reductions if r.depth == depth])
    for ready in RowLoop(inputs, terms.results).run(0, 1):
        row[ready.number] = ready.value.lane(0)
    for index in range(len(terms.results)):
        least, greatest = context.limits[2 * index], context.limits[2 * index + 1]
        with code.when((row[index] < least) | (row[index] > greatest)):
            code.finish(1)


def _emit_pass(inputs: _MonitorInputs, state: Memory, reductions: Sequence["Reduction"]) -> None:
    """Go over the grid once, and give each of these reductions its symbol.

    Only the rows at the edges of a plane need halos and weights. The rest are read straight from
    the state, which saves copying them.
    """
    code, context = inputs.code, inputs.context
    accumulators = [_Accumulator(code, reduction) for reduction in reductions]
    integrands = [accumulator.integrand for accumulator in accumulators]
    middle = _middle_rows(context, context.edge)
    for ready in RowLoop(dataclasses.replace(inputs, state=state), integrands).run(*middle):
        accumulators[ready.number].add(ready.value, None)
    for start, stop in _edges(code, context, context.edge):
        for ready in RowLoop(inputs, integrands).run(start, stop):
            accumulators[ready.number].add(ready.value, _rows(context, context.weight)[ready.row])
    for reduction, accumulator in zip(reductions, accumulators, strict=True):
        inputs.symbols[reduction.symbol] = accumulator.result(inputs.symbols["dx"])
