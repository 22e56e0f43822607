"""`initial` and `exact`: the data, and what a run from them can be measured against.

The data are one part, or a list of parts that are added. A named wave is its own exact solution.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.formulas import Formulas, long_form, read_formulas
from conslaw.io.config.functions.names import check_coverage, data_names
from conslaw.io.config.functions.reader import FunctionReader, is_data_file
from conslaw.pde.pde import Wave
from conslaw.problem.checks import exact_solution
from conslaw.problem.data.completion import Completed
from conslaw.problem.data.periodic_images import Sampled, Wrapped
from conslaw.problem.experiment import Experiment
from conslaw.problem.forcing import depends_on_time


class InitialData(NamedTuple):
    """What the config gives at the nodes, before the other fields are computed from it."""

    values: dict[Jet, Array]
    #: What gives them again; None if they are known at the nodes only, and are to be packed.
    settings: Any
    #: Their formulas, if there is one part and it has any.
    formulas: Formulas | None = None


def read_initial(entry: Entry, reader: FunctionReader) -> InitialData:
    """The sum of the parts. A field that one part leaves out is 0 in that part."""
    with entry.located():
        if _is_list_of_parts(entry):
            parts = [_part(item, reader, is_whole=False) for item in entry.numbered_items()]
            data = _sum(parts, reader)
        else:
            data = _part(entry, reader, is_whole=True)
        check_coverage(data.values, reader.model)
    return data


def warn_of_other_time(entry: Entry, experiment: Experiment) -> None:
    """Warn if the data are a result's state at another time than the start, and that matters."""
    for part in entry.numbered_items() if _is_list_of_parts(entry) else [entry]:
        file = part.keys(("file",), others=True)["file"] if part.is_mapping else part
        if not is_data_file(file):
            continue
        from conslaw.io.results.reader import read_summary

        try:
            time = read_summary(file.file()).time
        except InputError:  # It is no result.
            continue
        start = experiment.start
        if time is None or abs(time - start) <= 1e-6 * experiment.dt:
            continue
        if experiment.exact or depends_on_time(experiment):
            file.warn(
                f"this is the state at t = {time:.10g}, but the run starts from it at t = "
                f"{start:.10g}, and the problem changes in time. To go on from there, set "
                f"time.start to {time:.15g} and time.end to {time + experiment.end - start:.15g}."
            )


def _values_at(formulas: Formulas, entry: Entry, reader: FunctionReader, time: float) -> Array:
    """The quantities at the nodes, with their periodic images if the config asks for those."""
    grid = reader.grid
    if formulas.periodic and grid.dimensions > 1:
        raise entry.error("'periodic: true' is for one dimension; use mod(x, period) instead.")
    if formulas.periodic and grid.boundaries:
        raise entry.error("'periodic: true' is for a periodic grid; remove it, or grid.boundary.")
    with entry.located():
        values = formulas.solution(grid.coordinates(), time)
        bad = np.flatnonzero(~np.isfinite(values).all(axis=0))
        if bad.size:
            raise InputError(
                f"the value is not finite at {grid.describe_node(bad[0])}, t = {time:g}. Look for "
                "a division by zero, or a power or exponential past the limit of 1e308."
            )
        if not formulas.periodic:
            return values
        wrapped = Wrapped.of(formulas.solution, grid, reader.timing)
        if wrapped and wrapped.suits(reader.model):
            return wrapped(time)
        raise InputError(
            "'periodic: true' adds up copies of a wave, which must start inside grid.x and "
            "decay to zero or to one constant away from it. For other data, use mod(x, period) "
            "in the formula."
        )


def _sum(parts: list[InitialData], reader: FunctionReader) -> InitialData:
    """The parts added, with a background that several waves share counted once."""
    values: dict[Jet, Array] = {}
    for part in parts:
        for quantity, addend in part.values.items():
            values[quantity] = values.get(quantity, 0.0) + addend
    waves = [part.formulas.wave for part in parts if part.formulas and part.formulas.wave]
    if len(waves) > 1:
        from conslaw.io.config.waves.common import with_background_once

        values = with_background_once(values, waves)
        for background in _repeated_backgrounds(parts, reader):
            values |= {quantity: values[quantity] - level for quantity, level in background.items()}
    is_sampled = any(part.formulas is None for part in parts)
    settings = None if is_sampled else [part.settings for part in parts]
    return InitialData(values, settings, parts[0].formulas if len(parts) == 1 else None)


def _repeated_backgrounds(
    parts: list[InitialData], reader: FunctionReader
) -> Iterator[dict[Jet, float]]:
    """The constant state around each wave of the PDE's own that another wave has too."""
    from conslaw.io.config.waves.common import ComputedWave

    waves = [part.formulas.wave for part in parts if part.formulas]
    seen = [named.left for named in waves if isinstance(named, ComputedWave)]
    for part in parts:
        # A computed wave is of a subclass, and knows its own background.
        if part.formulas and type(part.formulas.wave) is Wave:
            wave = Wrapped.of(part.formulas.solution, reader.grid, reader.timing)
            if wave and wave.gains(np.zeros(1)):
                state = dict(zip(wave.solution.formulas, wave.left.tolist(), strict=True))
                if any(_is_same_state(state, earlier) for earlier in seen):
                    yield state
                seen.append(state)


def _is_same_state(one: Mapping[Jet, float], other: Mapping[Jet, float]) -> bool:
    return all(math.isclose(one.get(key, 0.0), other.get(key, 0.0)) for key in {*one, *other})


def _is_list_of_parts(entry: Entry) -> bool:
    if not isinstance(entry.value, list):
        return False
    if not entry.value:
        raise entry.error("the list is empty; give a formula, a named wave or a file.")
    return not all(_is_number(item) for item in entry.items())


def _is_number(entry: Entry) -> bool:
    try:
        return isinstance(entry.value, complex) or entry.number() is not None
    except InputError:
        return False


def _part(entry: Entry, reader: FunctionReader, *, is_whole: bool) -> InitialData:
    model, grid = reader.model, reader.grid
    if is_data_file(entry):
        entry = entry.long_form("file")
    if entry.is_mapping and entry.has_any("file", "base64"):
        from conslaw.io.config.tabulated.fields import read_samples

        return InitialData(*read_samples(entry, model, grid, is_whole=is_whole))
    entry, arrays = _without_arrays(long_form(entry, model), reader)
    formulas, values = read_formulas(entry, reader, is_exact=False), {}
    if formulas.solution.formulas:
        start = _values_at(formulas, entry, reader, reader.timing.start)
        values = formulas.solution.by_quantity(start)
    if not arrays:
        return InitialData(values, formulas.settings, formulas)
    from conslaw.io.config.tabulated.fields import from_arrays

    with entry.located():
        sampled = from_arrays(arrays, model, grid)
    if formulas.wave or sampled.keys() & values.keys():
        raise entry.error("a field is given twice; to add two parts, give a list of them.")
    return InitialData(sampled | values, None)


def _without_arrays(entry: Entry, reader: FunctionReader) -> tuple[Entry, dict[str, Any]]:
    """The entry less the data that are known at the nodes only, and those data by name."""
    rest, at_nodes = dict(entry.value), {}
    for name in data_names(reader.model):
        value = rest.get(name)
        if isinstance(value, list | np.ndarray):
            at_nodes[name] = entry[name].array(reader.grid.dimensions)
        elif callable(value):
            from conslaw.io.config.functions.callables import UserFunction

            function = UserFunction.of(entry[name], reader.model.pde.variables, "x", reader.grid)
            rest[name] = function.formula(reader.grid.coordinates(), reader.timing)
            if rest[name] is None and "t" in function.arguments and reader.model.pde.auxiliary:
                rest[name] = value  # Its time derivative may be needed too.
            elif rest[name] is None:
                at_nodes[name] = function(reader.grid.coordinates(), reader.timing.start)
    return entry.holding({key: rest[key] for key in rest if key not in at_nodes}), at_nodes


class ExactSolution(NamedTuple):
    """Formulas that solve the PDE on the whole line, and the key that gives them."""

    formulas: Formulas
    entry: Entry


def read_exact(entry: Entry, reader: FunctionReader) -> InitialData:
    """The key `exact`, with its values at the start."""
    if isinstance(entry.value, list | np.ndarray):
        raise entry.error("expected one wave or formulas in x and t; a sum goes under 'initial'.")
    formulas = read_formulas(entry, reader, is_exact=True)
    if formulas.wave and not formulas.wave.exact:
        raise entry.error("this wave is initial data only; move it to the key 'initial'.")
    with entry.located():
        check_coverage(formulas.solution.formulas, reader.model)
    values = _values_at(formulas, entry, reader, reader.timing.start)
    return InitialData(formulas.solution.by_quantity(values), formulas.settings, formulas)


def checked_solution(
    root: Entry, initial: InitialData, exact: InitialData | None, reader: FunctionReader
) -> ExactSolution | None:
    """The solution that the config claims, unless it is a named wave that fails the PDE."""
    entry, formulas = root["exact"] or root["initial"], (exact or initial).formulas
    if not formulas or not (exact or (formulas.wave and formulas.wave.exact)):
        return None
    if not exact and root["time"]["events"].items():
        return None  # After an event the solution is no longer that wave.
    if exact and (shared := [key for key in exact.values if key in initial.values]):
        ours, theirs = (np.array([data.values[key] for key in shared]) for data in (initial, exact))
        if exact_solution.differ(ours, theirs):
            entry.warn("at the start this differs from the initial data, so errors will be large.")
    _values_at(formulas, entry, reader, reader.timing.end)
    with entry.located():
        solution, model, grid = formulas.solution, reader.model, reader.grid
        # The high derivatives of a spline are too rough to test.
        if solution.is_tabulated or exact_solution.solves(solution, model, grid, reader.timing):
            return ExactSolution(formulas, entry)
    if formulas.wave:
        entry.warn("this wave does not solve the PDE as configured, so no error is measured.")
        return None
    entry.warn("this does not seem to solve the PDE. Check it before trusting the errors.")
    return ExactSolution(formulas, entry)


def exact_on_grid(exact: ExactSolution, reader: FunctionReader) -> Callable[[float], Array] | None:
    """All the fields of the problem with its boundary conditions, if the formulas give them."""
    values_at_time = _with_boundary_conditions(exact, reader)
    if values_at_time is None:
        return None
    quantities = tuple(exact.formulas.solution.formulas)
    solution = Completed(reader.model, reader.grid, quantities, values_at_time)
    if reader.model.pde.constraints:
        with exact.entry.located():
            solution(reader.timing.end)  # Any refusal should come before the run.
    return solution


def _with_boundary_conditions(
    exact: ExactSolution, reader: FunctionReader
) -> Callable[[float], Array] | None:
    """The formulas as they are, or summed over periodic images; None if they would mislead."""
    (formulas, entry), model, grid, timing = exact, reader.model, reader.grid, reader.timing
    if grid.sponges:
        from conslaw.problem.ends.sponges import time_of_entry

        time = time_of_entry(formulas.solution, model, grid, timing)
        if time is not None and formulas.wave:
            return None  # Absorbing it is what the sponge is for.
        if time is not None:
            entry.warn(
                f"errors against this solution will mislead, because a sponge damps it from "
                f"t = {time:.4g}. End the run before that, or widen the grid."
            )
        return Sampled(formulas.solution, grid)
    with entry.located():
        conflict = exact_solution.boundary_conflict(formulas.solution, model, grid, timing)
        wrapped = None if grid.boundaries else Wrapped.of(formulas.solution, grid, timing)
    if wrapped and not wrapped.gains(exact_solution.expected_gains(formulas.solution, model, grid)):
        wrapped = None
    if wrapped and (formulas.periodic or (formulas.wave and formulas.periodic is None)):
        if conflict and wrapped.outgrows_period(timing.end):
            entry.warn(
                "this wave does not stay within one period of the grid, so errors against it "
                "will mislead. Widen grid.x, or use a reference run."
            )
        return wrapped if formulas.periodic else wrapped.once_leaving()
    if conflict and formulas.wave and grid.boundaries:
        entry.warn(f"no error is measured against this wave, because {conflict}.")
        return None
    if conflict:
        cure = "Change the grid, or set grid.boundary: exact"
        if wrapped:
            cure = "Add 'periodic: true' to sum its periodic images"
        entry.warn(f"errors against this solution will mislead, because {conflict}. {cure}.")
    return Sampled(formulas.solution, grid)
