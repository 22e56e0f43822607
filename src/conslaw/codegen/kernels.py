"""The loops over the grid that evaluate a `System`.

Each takes `(work, symbols, previous increment)`. Only the Jacobian may fuse operations: in the
residual, a flux must round alike on both sides of its cell, so that the sum telescopes.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from llvmlite import ir

from conslaw.codegen.emit import Code
from conslaw.codegen.graph import Term
from conslaw.codegen.interface import LANES, Reals, Work
from conslaw.codegen.patterns import Pattern, Use, as_patterns, schedule
from conslaw.codegen.system import System
from conslaw.codegen.values import REAL, VECTOR, Value, two_sum

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "reciprocal": lambda value: 1 / value,
}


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


class _Kernel:
    def __init__(self, code: Code, symbols: Sequence[str]) -> None:
        self.code, self._symbols = code, symbols
        self.work, self._symbol_values, previous = code.arguments[:3]
        self._arrays = vars(self.work) | {"previous": previous}

    def rows(self, outputs: Sequence[Term]) -> Iterator[tuple[Value, list[Value]]]:
        """Loop over the rows, with the values of `outputs` in each."""
        wanted = as_patterns(outputs)
        computed, supplied = schedule(wanted, hand_on=True)
        handed = [(pattern, offset) for pattern, offsets in supplied.items() for offset in offsets]
        constant = [use for use in computed if not use[0].varies]
        before = self._evaluate(schedule(handed + constant, hand_on=False)[0], 0, {})
        variables = {use: self.code.local(before[use]) for use in handed}
        for row in self.code.range(0, self.work.band.rows):
            known = {use: before[use] for use in constant}
            known |= {use: variable.value for use, variable in variables.items()}
            values = self._evaluate(computed, row, known)
            yield row, [values[use] for use in wanted]
            for (pattern, offset), variable in variables.items():
                variable.value = values[pattern, offset + 1]

    def cell(self, row: Any, array: str, plane: int = 0) -> Any:
        band = self.work.band
        return self._arrays[array].vectors() + (plane * band.plane + band.halo + row)

    def _evaluate(self, uses: Sequence[Use], row: Any, known: dict[Use, Any]) -> dict[Use, Any]:
        for pattern, offset in uses:
            if (pattern, offset) not in known:
                operands = [known[use] for use in pattern.operands_at(offset)]
                known[pattern, offset] = self._apply(pattern, operands, row, offset)
        return known

    def _apply(self, pattern: Pattern, operands: list[Value], row: Any, offset: int) -> Any:
        match pattern.operation:
            case "number":
                return Value(self.code.builder, REAL(float(pattern.label)))
            case "symbol":
                return self._symbol_values[self._symbols.index(pattern.label)]
            case "load":
                return self.cell(row + offset, *pattern.label).value
        return _ARITHMETIC[pattern.operation](*operands)


def _emit_residual(kernel: _Kernel, system: System) -> None:
    for row, residuals in kernel.rows(system.residuals):
        for plane, residual in enumerate(residuals):
            kernel.cell(row, "residual", plane).value = residual
    kernel.code.finish()


def _emit_jacobian(kernel: _Kernel, system: System) -> None:
    width, block = system.shape.band, system.shape.block
    zero = system.residuals[0].graph.term(0)
    entries = [
        derivatives.get((unknown, offset), zero)
        for offset in range(-width, width + 1)
        for derivatives in system.jacobian
        for unknown in range(block)
    ]
    for row, values in kernel.rows(entries):
        kernel.work.band.matrix.vectors(len(entries))[row] = values
    kernel.code.finish()


def _emit_invariants(kernel: _Kernel, system: System) -> None:
    code, totals = kernel.code, kernel.code.arguments[3]
    sums = [(code.local(0, VECTOR), code.local(0, VECTOR)) for _ in system.densities]
    for row, densities in kernel.rows(system.densities):
        weight = kernel.cell(row, "weight").value
        for (high, low), density in zip(sums, densities, strict=True):
            high.value, dropped = two_sum(high.value, weight * density)
            low.value += dropped
    for law, (high, low) in enumerate(sums):
        total, rest = high.value.lane(0), low.value.lane(0)
        for lane in range(1, LANES):
            total, dropped = two_sum(total, high.value.lane(lane))
            rest += dropped + low.value.lane(lane)
        totals[2 * law], totals[2 * law + 1] = total, rest
    code.finish()


def _emit_local_residual(kernel: _Kernel, system: System, laws: Sequence[str]) -> None:
    largest = [kernel.code.local(0, VECTOR) for _ in system.local_residuals]
    for row, residuals in kernel.rows(list(system.local_residuals.values())):
        enforced = kernel.cell(row, "enforced").value
        for so_far, residual in zip(largest, residuals, strict=True):
            so_far.value = so_far.value.larger(enforced * residual)
    for law, found in zip(system.local_residuals, largest, strict=True):
        kernel.work.local[laws.index(law)] = found.value.largest_lane()
    kernel.code.finish()
