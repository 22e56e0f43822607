"""`initial`: one part of the data, or a list of parts that are added."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.io.config.data_names import check_coverage, data_names
from conslaw.io.config.entry import Entry
from conslaw.io.config.formulas import Formulas, long_form, read_formulas
from conslaw.io.config.function_values import FunctionReader, is_data_file
from conslaw.pde.pde import Wave
from conslaw.problem.data.images import Wrapped
from conslaw.problem.experiment import Experiment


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
    """Of data that are a result's last state, if that is of another time and the time matters."""
    for part in entry.numbered_items() if _is_list_of_parts(entry) else [entry]:
        file = (
            part.keys(("file",), others=True)["file"] if isinstance(part.value, Mapping) else part
        )
        if not is_data_file(file) and not isinstance(file.value, os.PathLike):
            continue
        from conslaw.integrate.schedule import depends_on_time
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


def values_at(formulas: Formulas, entry: Entry, reader: FunctionReader, time: float) -> Array:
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
        from conslaw.io.config.waves.computed import with_background_once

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
    from conslaw.io.config.waves.computed import ComputedWave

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
        entry = replace(entry, value={"file": entry.value})
    if isinstance(entry.value, Mapping) and entry.has_any("file", "base64"):
        from conslaw.io.config.samples import read_samples

        return InitialData(*read_samples(entry, model, grid, is_whole=is_whole))
    entry, arrays = _without_arrays(long_form(entry, model), reader)
    formulas, values = read_formulas(entry, reader, is_exact=False), {}
    if formulas.solution.formulas:
        start = values_at(formulas, entry, reader, reader.timing.start)
        values = formulas.solution.by_quantity(start)
    if not arrays:
        return InitialData(values, formulas.settings, formulas)
    from conslaw.io.config.samples import from_arrays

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
            from conslaw.io.config.callables import UserFunction

            function = UserFunction.of(entry[name], reader.model.pde.variables, "x", reader.grid)
            rest[name] = function.formula(reader.grid.coordinates(), reader.timing)
            if rest[name] is None and "t" in function.arguments and reader.model.pde.auxiliary:
                rest[name] = value  # Its time derivative may be needed too.
            elif rest[name] is None:
                at_nodes[name] = function(reader.grid.coordinates(), reader.timing.start)
    return replace(entry, value={key: rest[key] for key in rest if key not in at_nodes}), at_nodes
