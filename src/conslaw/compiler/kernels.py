"""The loops over the grid that evaluate a `System`.

Each takes `(work, symbols, previous increment)`. Only the Jacobian may fuse operations: in the
residual, a flux must round alike on both sides of its cell, so that the sum telescopes.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from llvmlite import ir

from conslaw.compiler.emit import Code
from conslaw.compiler.graph import Term, needed_for
from conslaw.compiler.interface import LANES, Reals, Work
from conslaw.compiler.system import System
from conslaw.compiler.values import REAL, VECTOR, Value


def kernel_module(system: System, symbols: Sequence[str], laws: Sequence[str]) -> ir.Module:
    """`residual`, `jacobian`, `local_residual`, and `invariants`, which also takes its output."""
    module = ir.Module()

    def kernel(name: str, *more: Any, fused: bool = False) -> _Kernel:
        return _Kernel(Code(module, name, Work, Reals, Reals, *more, fused=fused), symbols)

    _emit_residual(kernel("residual"), system)
    _emit_jacobian(kernel("jacobian", fused=True), system)
    _emit_invariants(kernel("invariants", Reals), system)
    _emit_local_residual(kernel("local_residual"), system, laws)
    return module


def two_sum(a: Value, b: Value) -> tuple[Value, Value]:
    """The rounded sum, and exactly what the rounding dropped (Knuth)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


class _Kernel:
    def __init__(self, code: Code, symbols: Sequence[str]) -> None:
        self.code, self._symbols = code, symbols
        self.work, self._symbol_values, previous = code.arguments[:3]
        self._arrays = vars(self.work) | {"previous": previous}
        self._values: dict[Term, Any] = {}

    def rows(self, outputs: Sequence[Term]) -> Iterator[Value]:
        """Loop over the rows, after evaluating all that is the same in each."""
        self._values = {}
        for term in needed_for(outputs):
            if not term.varies:
                self[term]
        for self._row in self.code.range(0, self.work.band.rows):
            yield self._row

    def cell(self, array: str, plane: int = 0, offset: int = 0) -> Any:
        band = self.work.band
        return self._arrays[array].vectors() + (plane * band.plane + band.halo + offset + self._row)

    def __getitem__(self, root: Term) -> Any:
        if root not in self._values:
            for term in needed_for([root]):
                if term not in self._values:
                    self._values[term] = self._evaluate(term)
        return self._values[root]

    def _evaluate(self, term: Term) -> Any:
        match term.operation, [self._values[operand] for operand in term.operands]:
            case "number", _:
                return Value(self.code.builder, REAL(float(term.label)))
            case "symbol", _:
                return self._symbol_values[self._symbols.index(term.label)]
            case "load", _:
                return self.cell(*term.label).value
            case "add", [a, b]:
                return a + b
            case "subtract", [a, b]:
                return a - b
            case "multiply", [a, b]:
                return a * b
            case "reciprocal", [a]:
                return 1 / a


def _emit_residual(kernel: _Kernel, system: System) -> None:
    for _ in kernel.rows(system.residuals):
        for plane, value in enumerate([kernel[term] for term in system.residuals]):
            kernel.cell("residual", plane).value = value
    kernel.code.finish()


def _emit_jacobian(kernel: _Kernel, system: System) -> None:
    width, block = system.shape.band, system.shape.block
    zero = system.residuals[0].graph.term(0)
    entries = [
        row.get((unknown, offset), zero)
        for offset in range(-width, width + 1)
        for row in system.jacobian
        for unknown in range(block)
    ]
    for i in kernel.rows(entries):
        row = kernel.work.band.matrix.vectors(len(entries)).inside(i)
        for k, entry in enumerate(entries):
            row[k] = kernel[entry]
    kernel.code.finish()


def _emit_invariants(kernel: _Kernel, system: System) -> None:
    code, totals = kernel.code, kernel.code.arguments[3]
    sums = [(code.local(0, VECTOR), code.local(0, VECTOR)) for _ in system.densities]
    for _ in kernel.rows(system.densities):
        weight = kernel.cell("weight").value
        for (high, low), density in zip(sums, system.densities, strict=True):
            high.value, dropped = two_sum(high.value, weight * kernel[density])
            low.value += dropped
    for law, (high, low) in enumerate(sums):
        total, rest = high.value.lane(0), low.value.lane(0)
        for lane in range(1, LANES):
            total, dropped = two_sum(total, high.value.lane(lane))
            rest += dropped + low.value.lane(lane)
        totals[2 * law], totals[2 * law + 1] = total, rest
    code.finish()


def _emit_local_residual(kernel: _Kernel, system: System, laws: Sequence[str]) -> None:
    largest = {law: kernel.code.local(0, VECTOR) for law in system.local_residuals}
    for _ in kernel.rows(list(system.local_residuals.values())):
        enforced = kernel.cell("enforced").value
        for law, term in system.local_residuals.items():
            largest[law].value = largest[law].value.larger(enforced * kernel[term])
    for law, value in largest.items():
        kernel.work.local[laws.index(law)] = value.value.largest_lane()
    kernel.code.finish()
