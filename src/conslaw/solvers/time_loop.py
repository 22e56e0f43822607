"""The time loop, and the closures that it applies to the unknowns, the residual and the Jacobian.

Both are the same for every scheme, and are linked with each one's kernels.
"""

from collections.abc import Collection, Iterator

from conslaw.codegen.interface import LANES, Ending, Index, Reals, Work
from conslaw.codegen.llvm.emit import Code, Module, StructValue
from conslaw.codegen.llvm.values import POINTER, VECTOR, Memory, Value, from_lane, two_sum
from conslaw.solvers.newton import IncrementHistory, emit_newton

#: The kernels that a scheme may lack, with what they take after `work`. They then do nothing.
_HOOKS = {
    "prepare": (Reals, Reals),
    "sources": (Reals, Reals, Reals),
    "fluxes": (Reals, Reals, Reals),
    "outside_domain": (Reals, Reals),
    "transform_unknowns": (Reals, Reals),
    "residual_at_nodes": (Reals, Reals),
}


def time_loop_module(hooks: Collection[str], staged: bool) -> Module:
    """The functions that depend on no more than the method and which `hooks` the kernels define.

    `advance(work, first, steps, given)` returns the number of steps that it completed. If `given`,
    the one step takes `work.increment` as it is.
    """
    module = Module()
    _emit_jumps(Code(module, "apply_jumps", Work, Reals))
    _emit_complete(Code(module, "complete", Work, Reals))
    _emit_residual(Code(module, "closed_residual", Work, Reals, Reals))
    _emit_jacobian(Code(module, "closed_jacobian", Work, Reals, Reals))
    _emit_note_residual(Code(module, "note_residual", Work))
    for name, arguments in _HOOKS.items():
        if name not in hooks:
            Code(module, name, Work, *arguments).finish(0)
    _emit_measure(Code(module, "measure", Work, Reals, Reals, Reals))
    _emit_observe(Code(module, "observe", Work, Index, Reals, Reals))
    _emit_activity(Code(module, "measure_activity", Work, fused=True))
    if staged:
        code = Code(module, "restore_factors", Work)
        with code.denormals_flushed():
            code.call("refactor_stages", *code.arguments)
        code.finish()
    else:
        emit_newton(module)
    if projects := "law_gradients" in hooks:
        code = Code(module, "accept", Work)
        _accept(code, *code.arguments)
        code.finish()
    else:
        Code(module, "project", Work, Reals, Reals, Reals).finish()
    _emit_steps(Code(module, "take_steps", Work, Index, Index, Index), staged, projects)
    code = Code(module, "advance", Work, Index, Index, Index)
    with code.denormals_flushed():
        completed = code.call("take_steps", *code.arguments)
    code.finish(completed)
    return module


def _emit_measure(code: Code) -> None:
    """Sum the densities of the state, which is that at `times[0]`."""
    work, times, previous, totals = code.arguments
    code.call("prepare", work, work.symbols, times)
    code.call("invariants", work, work.symbols, previous, totals)
    code.finish()


def _emit_observe(code: Code) -> None:
    """Call the observer, if there is one, and return whether it ends the run."""
    work, step, time, row = code.arguments
    with code.when(work.observer.equals(0)):
        code.finish(0)
    observer = Memory(work.observer.cast("inttoptr", POINTER))
    stops = code.call(observer, work.observer_context, work.state, step, time.value, row)
    code.finish(~stops.equals(0))


def _emit_activity(code: Code) -> None:
    """The square norm of each field's last plane of unknowns, against that of the solution."""
    (work,) = code.arguments
    size = work.fields * work.layout.plane
    state, increment = work.state.vectors(), work.increment.vectors()
    last = increment + (work.planes - work.fields) * work.layout.plane
    change, solution = code.local(0, VECTOR), code.local(0, VECTOR)
    for k in code.range(0, size):
        change.value += last[k] * last[k]
        solution.value += state[k] * state[k] + increment[k] * increment[k]
    above, below = change.value.lane_sum(), solution.value.lane_sum()
    work.activity[0] = (below > 0).choose(above / below, 0)
    code.finish()


def _emit_steps(code: Code, staged: bool, projects: bool) -> None:
    work, first, steps, _ = code.arguments
    work.ending[0] = Ending.DONE.value
    for step in code.range(0, steps):
        for live, backup in _backed_up(code, work):
            backup.value = live.value
        for law in code.range(0, work.laws):
            work.sources[step * work.laws + law] = 0
        for substep in code.range(0, work.substeps):
            _take_substep(code, step, substep, staged)
        now = work.times + (step + 1) * work.substeps
        totals = work.totals + 2 * step * work.laws
        code.call("measure", work, now, work.increment, totals)
        if projects:
            with code.when(work.projection.is_on > 0):
                code.call("project", work, now, totals, work.sources + step * work.laws)
        observed = work.observed + step * work.observed_width
        with code.when(code.call("observe", work, first + step + 1, now, observed) > 0):
            _end(code, Ending.STOPPED, step + 1)
        with code.when(work.activity[0] < work.least_activity):
            _end(code, Ending.TOO_SHORT, step + 1)
    code.finish(steps)


def _take_substep(code: Code, step: Value, substep: Value, staged: bool) -> None:
    work, first, steps, given = code.arguments
    number, row = first + step, step * work.substeps + substep
    times, forcing = work.times + row, work.forcing + row * work.ghosts.count
    symbols = work.symbols + substep * work.symbol_count
    history = IncrementHistory(code, work, first * work.substeps + row, substep)
    previous = work.history if staged else history.past[0]

    code.call("prepare", work, symbols, times)
    with code.when(given > 0):
        with code.when(substep > 0):  # The first has taken all of a given increment.
            work.increment.vectors().clear(work.planes * work.layout.plane)
        code.call("complete", work, forcing)
    with code.when(given < 1):
        if staged:
            solved = code.call("solve_stages", work, times, forcing)
        else:
            history.extrapolate()
            solved = code.call("solve_increment", work, symbols, previous, forcing)
        with code.when(solved < 1):
            _undo_step(code, Ending.FAILED, step)
        with code.when((work.most_activity > 0) & substep.equals(0)):
            code.call("measure_activity", work)
            with code.when(work.activity[0] > work.most_activity):
                _undo_step(code, Ending.TOO_LONG, step)
        with code.when((row + 1).equals(steps * work.substeps)):
            code.call("local_residual", work, symbols, previous)
    code.call("sources", work, symbols, previous, work.sources + step * work.laws)
    code.call("fluxes", work, symbols, previous, work.fluxes + step * work.flux_count)
    _record_probes(code, work, row, previous)
    if staged:
        code.call("remember_stages", work, number)
    else:
        history.remember(number)
    _accept(code, work)


def _undo_step(code: Code, ending: Ending, completed: Value) -> None:
    for live, backup in _backed_up(code, code.arguments[0]):
        live.value = backup.value
    _end(code, ending, completed)


def _end(code: Code, ending: Ending, completed: Value) -> None:
    code.arguments[0].ending[0] = ending.value
    code.finish(completed)


def _backed_up(code: Code, work: StructValue) -> Iterator[tuple[Memory, Memory]]:
    """Each vector that the early substeps of a failing step would change, with its backup."""
    with code.when(work.substeps > 1):
        for k in code.range(0, work.fields * work.layout.plane):
            for part, array in enumerate((work.state, work.carry)):
                yield array.vectors() + k, work.backup.vectors() + (2 * k + part)


def _accept(code: Code, work: StructValue) -> None:
    """Add the increment with compensation, so that rounding does not build up over the steps."""
    state, carry, increment = (a.vectors() for a in (work.state, work.carry, work.increment))
    for field in code.range(0, work.fields):
        scale = code.local(0, VECTOR)
        for k in code.range(field * work.layout.plane, (field + 1) * work.layout.plane):
            updated, carry[k] = two_sum(state[k], increment[k] + carry[k])
            state[k], scale.value = updated, scale.value.larger(updated)
        work.scale[field] = scale.value.largest_lane()
    code.call("apply_jumps", work, work.state)


def _record_probes(code: Code, work: StructValue, row: Value, previous: Memory) -> None:
    count = work.probes.count
    previous = Memory(previous.address)
    for k in code.range(0, count):
        for part, array in enumerate((work.state, work.increment, previous)):
            work.recorded[(3 * row + part) * count + k] = array[work.probes.source[k]]


def _emit_jumps(code: Code) -> None:
    """In planes of the fields, give each copy from another period what the field gains there."""
    work, planes = code.arguments
    for target, source, gain in _links(code, work.jumps):
        planes[target] = planes[source] + gain
    code.finish()


def _emit_complete(code: Code) -> None:
    """Fill in the increment on and beyond the boundaries, and in the halos."""
    work, forcing = code.arguments
    increment = work.increment
    for k in code.range(0, work.ghosts.count):
        increment[work.ghosts.target[k]] = forcing[k]
    for target, source, weight in _links(code, work.mirrors):
        increment[target] += weight * increment[source]
    for plane in code.range(0, work.planes):
        slots = increment + plane * work.layout.plane * LANES
        for target, source, _ in _links(code, work.halos):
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
    for target, _, _ in _links(code, work.fixed):
        work.residual[target] = 0
    code.finish()


def _emit_jacobian(code: Code) -> None:
    work, symbols, previous = code.arguments
    matrix = work.jacobian
    code.call("jacobian", work, symbols, previous)
    for target, source, weight in _links(code, work.folds):
        matrix[target] += weight * matrix[source]
    for target, _, weight in _links(code, work.patches):
        matrix[target] = weight
    code.finish()


def _emit_note_residual(code: Code) -> None:
    """Keep the largest residual, for the message about a step that fails."""
    (work,) = code.arguments
    code.call("residual_at_nodes", work, work.symbols, work.history)
    largest, plane = code.local(0, VECTOR), work.layout.plane
    for k in code.range(0, work.planes * plane):
        has_node = work.weight.vectors()[k % plane] > 0
        largest.value = largest.value.larger(has_node.choose(work.residual.vectors()[k], 0))
    work.last_residual[0] = largest.value.largest_lane()
    code.finish()


def _links(code: Code, links: StructValue) -> Iterator[tuple[Value, Value, Value]]:
    for k in code.range(0, links.count):
        yield links.target[k], links.source[k], links.weight[k]
