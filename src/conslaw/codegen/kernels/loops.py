"""The loops over the grid that evaluate a `System`.

Each kernel takes `(work, symbols, previous increment)`, except that `prepare` takes the times at
the two ends of the step in the last place. `invariants` and `sources` also take their output.

In a box, a kernel first runs the passes that `ir.passes` plans, each shared among the threads. Its
last loop adds up or compares, and runs on one thread, so that their number changes no bit.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from conslaw.algebra.variables import AXES
from conslaw.codegen.interface import LANES, Reals, Work
from conslaw.codegen.ir.graph import GridTerm
from conslaw.codegen.ir.passes import LoopPass, Plan, spectra_of
from conslaw.codegen.ir.system import System
from conslaw.codegen.kernels.row_loop import ReadyResult, RowLoop
from conslaw.codegen.llvm.emit import Code, Module
from conslaw.codegen.llvm.threads import share, task
from conslaw.codegen.llvm.values import FLAG, VECTOR, Memory, Value, two_sum


class KernelModule(NamedTuple):
    """The kernels before they are compiled."""

    module: Module
    #: The names of the optional kernels that it defines.
    hooks: tuple[str, ...]
    #: The number of vectors in `KernelMemory.scratch`.
    scratch_size: int


def kernel_module(system: System, symbols: Sequence[str]) -> KernelModule:
    """`residual`, `jacobian`, `invariants`, `local_residual`, and the hooks that are needed.

    `symbols` names the numbers in each kernel's second argument.
    """
    module, kernels = Module(), {}

    def kernel(name: str, *more: Any) -> _Kernel:
        kernels[name] = _Kernel(Code(module, name, Work, Reals, Reals, *more), system, symbols)
        return kernels[name]

    _emit_residual(kernel("residual"), system)
    (_emit_mean_jacobian if system.planner else _emit_jacobian)(kernel("jacobian"), system)
    _emit_invariants(kernel("invariants", Reals), system)
    _emit_local_residual(kernel("local_residual"), system)
    always = len(kernels)
    if system.planner and not system.planner.stencil_of:
        _emit_transform_unknowns(kernel("transform_unknowns"))
        _emit_residual_at_nodes(kernel("residual_at_nodes"))
    if system.known.unsteady:
        _emit_prepare(kernel("prepare"), system)
    if system.sources:
        _emit_sources(kernel("sources", Reals), system)
    if system.fluxes:
        _emit_fluxes(kernel("fluxes", Reals), system)
    if system.domains:
        _emit_outside_domain(kernel("outside_domain"), system)
    if system.law_gradients:
        _emit_law_gradients(kernel("law_gradients"), system)
    scratch_size = max(kernel.scratch_size for kernel in kernels.values())
    return KernelModule(module, tuple(kernels)[always:], scratch_size)


class _Kernel:
    """One function, with the places of the symbols and arrays that its terms name."""

    def __init__(self, code: Code, system: System, symbols: Sequence[str]) -> None:
        self.code, self._system, self._symbols = code, system, symbols
        self.work, given, self.previous = code.arguments[:3]
        self.memory = self.work.known
        self.scratch, self.scratch_size = self.memory.scratch, 0
        self.places = {name: given + k for k, name in enumerate(symbols)}
        for k, formula in enumerate(system.known.constants):
            self.places[formula] = self.memory.constants + k
        #: Where each array of the present plan begins among the temporary planes.
        self._starts: dict[str, int] = {}
        if system.planner:
            self.passes = self.work.passes
            self._transform = self.passes.transform
            for k, axis in enumerate(AXES):
                self.places[f"spacing {axis}"] = self.passes.spacings + k

    def symbol(self, name: str) -> Any:
        return self.places[name].value

    def cell(self, row: Any, array: str, plane: Any = 0, shift: Sequence[int] = ()) -> Any:
        if modes := self._over_modes(array):
            return modes.vectors() + plane * self._transform.modes + row
        planes, layout = self._over_nodes(array), self.work.layout
        for axis, nodes in enumerate(shift):
            planes = planes + self.passes.strides[axis] * nodes if nodes else planes
        return planes.vectors() + (plane * layout.plane + layout.halo) + row

    def rows(self, results: Sequence[GridTerm], margin: Any = 0) -> Iterator[ReadyResult]:
        """Loop over the rows, and over `margin` more on each side."""
        if self._system.planner:
            results = self.run(self._system.planner.plan(results))
        return self._loop(results, 0 - margin, self.work.layout.rows + margin)

    def run(self, plan: Plan) -> Sequence[GridTerm]:
        """Run the passes of a plan, and return its results."""
        code, self._starts = self.code, plan.starts
        for each in plan.passes:
            if isinstance(each, LoopPass):
                self._share(each)
            else:
                arrays = self._over_nodes(each.array), self._over_modes(spectra_of(each.array))
                code.call(each.direction, self.passes.transform, *arrays, each.planes)
        return plan.results

    def _share(self, loop: LoopPass) -> None:
        """Make a task of the loop, and have the threads do it."""
        module = self.code.module
        name = f"pass_{len(module.functions)}"
        inner = _Kernel(task(module, name, Work), self._system, self._symbols)
        first, last, thread = inner.code.arguments[3:]
        inner._starts, margin = self._starts, inner._rows_beyond(loop.margin)
        inner.scratch = inner.passes.scratch.vectors() + thread * inner.passes.scratch_size
        terms = [store.term for store in loop.stores]
        for row, number, value, stage in inner._loop(terms, first - margin, last - margin):
            _, array, plane, stride = loop.stores[number]
            inner.cell(row, array, plane + stage * stride).value = value
        inner.code.finish()
        self.scratch_size = max(self.scratch_size, inner.scratch_size)
        rows = self._transform.modes if loop.over == "modes" else self.work.layout.rows
        rows += 2 * self._rows_beyond(loop.margin)
        share(self.code, self.passes.team, name, *self.code.arguments[:3], rows)

    def _loop(self, results: Sequence[GridTerm], start: Any, stop: Any) -> Iterator[ReadyResult]:
        loop = RowLoop(self, results, self._system.stages)
        self.scratch_size = max(self.scratch_size, loop.scratch_size)
        return loop.run(start, stop)

    def _rows_beyond(self, reach: Sequence[int]) -> Any:
        slots = sum(self.passes.strides[axis] * nodes for axis, nodes in enumerate(reach))
        return (slots + (LANES - 1)) // LANES

    def _over_nodes(self, array: str) -> Any:
        if array in self._starts:
            return self.passes.temporaries + self._starts[array] * LANES * self.work.layout.plane
        if array == "walls":
            return self.passes.walls
        owner = {"previous": self, "steady": self.memory, "unsteady": self.memory}.get(array)
        return getattr(owner or self.work, array)

    def _over_modes(self, array: str) -> Any:
        """None for an array over the nodes."""
        source = array.removeprefix(spectra_of(""))
        if source == array:
            return self.passes.symbols if array == "symbols" else None
        if source not in self._starts:
            return getattr(self.passes, f"{source}_spectra")
        before = 2 * self._starts[source] * LANES * self._transform.modes
        return self.passes.temporary_spectra + before

    def totals(self, results: Sequence[GridTerm]) -> list[tuple[Value, Value]]:
        """The weighted sum of each result over the nodes, and what rounding has dropped from it."""
        sums = [(self.code.local(0, VECTOR), self.code.local(0, VECTOR)) for _ in results]
        for row, index, value, _ in self.rows(results):
            high, low = sums[index]
            weight = self.cell(row, "weight").value
            # A node without weight may be a ghost, where the value need not be finite.
            high.value, dropped = two_sum(high.value, (weight > 0).choose(weight * value, 0))
            low.value += dropped
        return [_sum_of_lanes(high.value, low.value) for high, low in sums]


def _sum_of_lanes(high: Value, low: Value) -> tuple[Value, Value]:
    total, rest = high.lane(0), low.lane(0)
    for lane in range(1, LANES):
        total, dropped = two_sum(total, high.lane(lane))
        rest += dropped + low.lane(lane)
    return total, rest


def _emit_residual(kernel: _Kernel, system: System) -> None:
    if system.planner:
        kernel.run(system.planner.plan_residuals(system.residuals))
    else:
        for row, number, value, stage in kernel.rows(system.residuals):
            kernel.cell(row, "residual", stage * len(system.residuals) + number).value = value
    kernel.code.finish()


def _emit_transform_unknowns(kernel: _Kernel) -> None:
    """Give `residual` the spectra that it reads, which the stage solver then keeps up to date."""
    code, work, passes = kernel.code, kernel.work, kernel.passes
    code.call("forward", passes.transform, work.state, passes.state_spectra, work.fields)
    code.call("forward", passes.transform, work.increment, passes.increment_spectra, work.planes)
    code.finish()


def _emit_residual_at_nodes(kernel: _Kernel) -> None:
    """Fill `Work.residual` from its spectra. The inverse uses those up, so they are made again."""
    work, passes = kernel.work, kernel.passes
    for name in ("inverse", "forward"):
        kernel.code.call(
            name, passes.transform, work.residual, passes.residual_spectra, work.planes
        )
    kernel.code.finish()


def _emit_mean_jacobian(kernel: _Kernel, system: System) -> None:
    """The mean over the grid of each coefficient, in the order of the equations' gradients."""
    coefficients = [term for gradient in system.jacobian for term in gradient.values()]
    *totals, (nodes, _) = kernel.totals([*coefficients, system.residuals[0].graph.term(1)])
    for number, (total, rest) in enumerate(totals):
        kernel.work.jacobian[number] = (total + rest) / nodes
    kernel.code.finish()


def _emit_jacobian(kernel: _Kernel, system: System) -> None:
    width, block = system.shape.band, system.shape.block
    zero = system.residuals[0].graph.term(0)
    entries = []
    for offset in range(-width, width + 1):
        for gradient in system.jacobian:
            entries += [gradient.get((unknown, offset), zero) for unknown in range(block)]
    for row, index, value, _ in kernel.rows(entries):
        kernel.work.jacobian.vectors(len(entries)).inside(row)[index] = value
    kernel.code.finish()


def _emit_invariants(kernel: _Kernel, system: System) -> None:
    totals = kernel.code.arguments[3]
    for law, (total, rest) in enumerate(kernel.totals(system.densities)):
        totals[2 * law], totals[2 * law + 1] = total, rest
    kernel.memory.is_outside[0] = 0  # The step has been accepted, whatever its iterates met.
    kernel.code.finish()


def _emit_law_gradients(kernel: _Kernel, system: System) -> None:
    """Write them to the planes of `Work.residual`, with 0 in every slot that is no node's own."""
    for row, plane, value, _ in kernel.rows(system.law_gradients):
        has_weight = kernel.cell(row, "weight").value > 0
        kernel.cell(row, "residual", plane).value = has_weight.choose(value, 0)
    kernel.code.finish()


def _emit_sources(kernel: _Kernel, system: System) -> None:
    added = kernel.code.arguments[3]
    totals = kernel.totals(list(system.sources.values()))
    for law, (total, rest) in zip(system.sources, totals, strict=True):
        added[law] += total + rest
    kernel.code.finish()


def _emit_fluxes(kernel: _Kernel, system: System) -> None:
    for number, (total, rest) in enumerate(kernel.totals(system.fluxes)):
        kernel.code.arguments[3][number] = total + rest
    kernel.code.finish()


def _emit_local_residual(kernel: _Kernel, system: System) -> None:
    code = kernel.code
    by_symbols = system.planner and not system.planner.stencil_of
    for name in ("transform_unknowns", "residual", "residual_at_nodes"):
        if by_symbols or name == "residual":
            code.call(name, *code.arguments)
    largest = [code.local(0, VECTOR) for _ in system.local_residuals]
    for row, index, value, _ in kernel.rows(list(system.local_residuals.values())):
        is_enforced = kernel.cell(row, "enforced").value > 0
        largest[index].value = largest[index].value.larger(is_enforced.choose(value, 0))
        with code.when(kernel.work.keeps_defects > 0):
            law = list(system.local_residuals)[index]
            kernel.cell(row, "defects", law).value = is_enforced.choose(value, 0)
    for law, found in zip(system.local_residuals, largest, strict=True):
        kernel.work.local[law] = found.value.largest_lane()
    code.finish()


def _emit_prepare(kernel: _Kernel, system: System) -> None:
    """Fill the planes of the functions of t and their halos, unless that is done for this step."""
    code, memory, count = kernel.code, kernel.memory, len(system.instants)
    start, end = (code.arguments[2][k] for k in range(2))
    step = [start, end, kernel.symbol("dt")]
    is_prepared = code.local(True, FLAG)
    for k, number in enumerate(step):
        is_prepared.value &= memory.step[k].equals(number)
        memory.step[k] = number
    with code.when(is_prepared.value):
        code.finish()

    for k, fraction in enumerate(system.instants):
        memory.times[k] = start * (1 - fraction) + end * fraction
    terms = list(system.known.unsteady.values())
    compiled = {number: term for number, term in enumerate(terms) if term}
    for instant in code.range(0, count):
        kernel.places["t"] = memory.times + instant
        for row, index, value, _ in kernel.rows(list(compiled.values()), kernel.work.layout.halo):
            kernel.cell(row, "unsteady", list(compiled)[index] * count + instant).value = value
    if len(compiled) < len(terms):
        code.call(memory.callback)
    code.finish()


def _emit_outside_domain(kernel: _Kernel, system: System) -> None:
    """Return whether the step ends outside a domain, and if so note where the margins are least."""
    code = kernel.code
    found = [(code.local(0, VECTOR), code.local(0, VECTOR)) for _ in system.domains]
    for row, index, margin, _ in kernel.rows([domain.margin for domain in system.domains]):
        least, its_row = found[index]
        has_weight = kernel.cell(row, "weight").value > 0
        is_less = has_weight.choose(margin, 0) < least.value
        least.value = is_less.choose(margin, least.value)
        its_row.value = is_less.choose(row.as_real(), its_row.value)
    worst = code.local(0, VECTOR)
    for least, _ in found:
        worst.value = worst.value.larger(least.value)
    with code.when(worst.value.largest_lane().equals(0)):
        code.finish(0)
    notes: Memory = kernel.memory.least_margins.vectors(2)
    for index, pair in enumerate(found):
        notes[index] = [variable.value for variable in pair]
    kernel.memory.is_outside[0] = 1
    code.finish(1)
