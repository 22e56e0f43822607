"""Applying the boundary closures and the halos to the unknowns, the residual and the Jacobian."""

from collections.abc import Iterator

from conslaw.codegen.interface import LANES, Reals, Work
from conslaw.codegen.llvm.emit import Code, Module, StructValue
from conslaw.codegen.llvm.values import VECTOR, Value, from_lane


def emit_closures(module: Module) -> None:
    """Add to `module` the functions that both nonlinear iterations share."""
    _emit_jumps(Code(module, "apply_jumps", Work, Reals))
    _emit_complete(Code(module, "complete", Work, Reals))
    _emit_residual(Code(module, "closed_residual", Work, Reals, Reals))
    _emit_jacobian(Code(module, "closed_jacobian", Work, Reals, Reals))
    _emit_note_residual(Code(module, "note_residual", Work))


def _emit_jumps(code: Code) -> None:
    """In planes of the fields, give each copy from another period what the field gains there."""
    work, planes = code.arguments
    for target, source, gain in _each(code, work.jumps):
        planes[target] = planes[source] + gain
    code.finish()


def _emit_complete(code: Code) -> None:
    """Fill in the increment on and beyond the boundaries, and in the halos."""
    work, forcing = code.arguments
    increment = work.increment
    for k in code.range(0, work.ghosts.count):
        increment[work.ghosts.target[k]] = forcing[k]
    for target, source, weight in _each(code, work.mirrors):
        increment[target] += weight * increment[source]
    for plane in code.range(0, work.planes):
        slots = increment + plane * work.layout.plane * LANES
        for target, source, _ in _each(code, work.halos):
            slots[target] = slots[source]
    with code.when(work.layout.copies_rows > 0):
        _copy_between_lanes(code, work)
    code.finish()


def _copy_between_lanes(code: Code, work: StructValue) -> None:
    """Fill the halos by whole rows. No halo may reach beyond the next segment."""
    band = work.band
    long = band.long.vectors().value > 0
    behind, ahead = (flags > 0 for flags in work.neighbours.vectors(2).value)
    for plane in code.range(0, work.planes):
        first = work.increment.vectors() + (plane * band.plane + band.halo)
        last = first + (band.rows - 1)
        earlier = code.local(last[0])
        for j in code.range(0, band.halo + 1):
            following = from_lane(first[j], 1)
            last[j] = ahead.choose(long.choose(earlier.value, following), last[j])
            earlier.value = following
        for j in code.range(-1, -1 - band.halo, -1):
            first[j] = behind.choose(from_lane(long.choose(last[j + 1], last[j]), -1), first[j])


def _emit_residual(code: Code) -> None:
    work, symbols, previous = code.arguments
    code.call("residual", work, symbols, previous)
    for target, _, _ in _each(code, work.fixed):
        work.residual[target] = 0
    code.finish()


def _emit_jacobian(code: Code) -> None:
    work, symbols, previous = code.arguments
    matrix = work.jacobian
    code.call("jacobian", work, symbols, previous)
    for target, source, weight in _each(code, work.folds):
        matrix[target] += weight * matrix[source]
    for target, _, weight in _each(code, work.patches):
        matrix[target] = weight
    code.finish()


def _emit_note_residual(code: Code) -> None:
    (work,) = code.arguments
    code.call("residual_at_nodes", work, work.symbols, work.history)
    largest, plane = code.local(0, VECTOR), work.layout.plane
    for k in code.range(0, work.planes * plane):
        has_node = work.weight.vectors()[k % plane] > 0
        largest.value = largest.value.larger(has_node.choose(work.residual.vectors()[k], 0))
    work.last_residual[0] = largest.value.largest_lane()
    code.finish()


def _each(code: Code, links: StructValue) -> Iterator[tuple[Value, Value, Value]]:
    for k in code.range(0, links.count):
        yield links.target[k], links.source[k], links.weight[k]
