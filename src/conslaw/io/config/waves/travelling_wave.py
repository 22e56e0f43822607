"""`travelling_wave`: its speed, frequency, background and polarity.

Among coefficients that vary, as over a beach, the wave is *launched*: it is that of the equation
with the coefficients frozen where it starts. So it is initial data, and no exact solution.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.boundaries import SIDES
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.io.config.waves.common import (
    per_field,
    read_position,
    varying_coefficients,
)
from conslaw.problem.data.given_functions import Formula, Solution
from conslaw.problem.waves.profile_equation import EssentialSystem, ProfileEquation
from conslaw.problem.waves.travelling_waves import travelling_wave
from conslaw.problem.waves.wave_profile import WaveProfile
from conslaw.problem.waves.wave_requests import WaveRequest, background_frequency
from conslaw.syntax import tree
from conslaw.syntax.evaluation import check_names, evaluate
from conslaw.syntax.parser import parse

_POLARITIES = {"elevation": 1, "depression": -1}

#: Below this share of its largest value a coefficient counts as 0, as a damping layer's tail does.
_NEGLIGIBLE = 1e-4
#: Relative to the terms of an equation, a residual this small is that of a state at rest.
_AT_REST = 1e-3


def read_travelling_wave(
    entry: Entry, system: EssentialSystem, reader: FunctionReader
) -> tuple[WaveProfile, dict[str, Formula], dict[str, Any]]:
    """The profile, the parts of its background that vary in x, and its settings."""

    keys = ("speed", "frequency", "position", "background", "polarity", "name", "periodic")
    entry, constants = entry.keys(keys), reader.model.constants
    if not (system.pairs or entry["background"]):
        entry.required("speed", "1.2")
    speed = entry["speed"].number(constants) if entry["speed"] else 0.0
    settings: dict[str, Any] = {"speed": speed, "position": read_position(entry, reader)}
    background, known = entry["background"], system.known_values(reader.grid.start)
    levels: dict[str, Formula] = {}
    if varies := varying_coefficients(system, reader, in_space=True):
        known = _frozen_coefficients(system, reader.grid.x, settings["position"])
        background, levels = _local_background(background, reader, settings["position"])
    left, right = _backgrounds(background, system, settings)
    if levels:
        settings["background"] = entry["background"].value
    equation = ProfileEquation(system, speed, {}, known)

    frequencies = background_frequency(equation, left)
    if entry["frequency"]:
        frequencies |= _frequencies(entry["frequency"], system, settings)
    elif system.has_free_phase and not frequencies and not entry["background"]:
        entry.required("frequency", "1")
    equation = replace(equation, frequencies=dict.fromkeys(system.pairs, 0.0) | frequencies)

    polarity = 0
    if entry["polarity"]:
        settings["polarity"] = entry["polarity"].word()
        if settings["polarity"] not in _POLARITIES:
            raise entry["polarity"].error(f"expected {' or '.join(_POLARITIES)}.")
        if 0 in system.complex_parts or not np.array_equal(left, right):
            raise entry["polarity"].error("this is for a pulse in a real field; remove it.")
        polarity = _POLARITIES[settings["polarity"]]
    try:
        profile = travelling_wave(WaveRequest(equation, left, right, polarity))
    except InputError as error:
        cure = f" That is with {varies} as at the wave's 'position'." if varies else ""
        if varies and system.pairs:
            cure += " For a state at rest in a trap, use name: ground_state."
        raise entry.error(f"{error}{cure}") from None
    if absent := profile.absent_fields():
        entry.warn(f"the only wave that was found has {' and '.join(absent)} = 0 everywhere.")
    return profile, levels, settings


def _frequencies(
    entry: Entry, system: EssentialSystem, settings: dict[str, Any]
) -> dict[str, float]:
    if not system.pairs:
        raise entry.error("only a complex field has a frequency; remove this key.")
    given = settings["frequency"] = per_field(entry, system)
    frequencies = given if isinstance(given, dict) else dict.fromkeys(system.pairs, given)
    if not system.allows_rotation(frequencies):
        cure = "Use frequency: 0."
        if len(system.pairs) > 1:
            example = ", ".join(f"{name}: {n}" for n, name in enumerate(system.pairs, 1))
            cure = f"Give each field a frequency that their coupling allows, as in {{{example}}}."
        raise entry.error(f"the equation changes when the phase turns at this frequency. {cure}")
    return frequencies


def _backgrounds(
    entry: Entry, system: EssentialSystem, settings: dict[str, Any]
) -> tuple[Array, Array]:
    """The states to the left and to the right: one for both, or a list of two."""
    if not entry:
        return np.zeros(len(system.fields)), np.zeros(len(system.fields))
    sides = [entry]
    if isinstance(entry.value, list):
        sides = entry.numbered_items()
        if len(sides) != 2:
            raise entry.error("expected one state, or for a kink [left, right].")
    elif isinstance(entry.value, Mapping) and entry.has_any(*SIDES):
        sides = [entry.keys(SIDES).required(side, "1") for side in SIDES]
    states = [_state(side, system) for side in sides]
    stored = [_stored_state(side, state, system) for side, state in zip(sides, states, strict=True)]
    settings["background"] = stored if len(sides) == 2 else stored[0]
    return states[0], states[-1]


def _state(entry: Entry, system: EssentialSystem) -> Array:
    """A value for each field that is named, or one value for the first. The others are 0."""
    indices = {name: [index] for index, name in enumerate(system.fields) if system.written[index]}
    first = next((name for name, pair in system.pairs.items() if 0 in pair), system.fields[0])
    indices |= system.pairs
    given = {first: entry}
    if isinstance(entry.value, Mapping):
        entry = entry.keys(indices, kind="field")
        given = {name: entry[name] for name in entry.value}
    state = np.zeros(len(system.fields))
    for name, value in given.items():
        if name in system.pairs:
            number = _complex_number(value, system.model.constants)
            state[indices[name]] = number.real, number.imag
        else:
            state[indices[name]] = value.number(system.model.constants)
    return state


def _stored_state(entry: Entry, state: Array, system: EssentialSystem) -> Any:
    """The state as plain numbers, in the form in which it was given if possible."""
    if not isinstance(entry.value, Mapping) and not state[1:].any():
        return float(state[0])
    return {system.fields[index]: float(state[index]) for index in np.flatnonzero(system.written)}


def _complex_number(entry: Entry, constants: Mapping[str, float]) -> complex:
    if isinstance(entry.value, complex):
        return entry.value
    with entry.located():
        root = parse(entry.text())
        check_names(root, constants)
        number = complex(evaluate(root, constants))
    if not np.isfinite(number):
        raise entry.error("the value is not finite.")
    return number


def _frozen_coefficients(system: EssentialSystem, x: Array, position: float) -> dict[Jet, Array]:
    """The known functions at `position`, as constants. `x` are the nodes."""
    frozen, everywhere = {}, system.known_values(x)
    for variable, value in system.known_values(position).items():
        is_faint = abs(value) < _NEGLIGIBLE * np.abs(everywhere[variable]).max()
        frozen[variable] = np.where(is_faint or bool(variable.letters), 0.0, value)
    return frozen


def _local_background(
    entry: Entry, reader: FunctionReader, position: float
) -> tuple[Entry, dict[str, Formula]]:
    """`background` at `position`, and by field the formulas in it that vary, as 1 - b does."""
    model, is_named = reader.model, isinstance(entry.value, Mapping)
    names = list(entry.value) if is_named else [model.pde.fields[0]]
    places = {"x", model.pde.variables.space, *model.coefficients}
    values, formulas = {}, {}
    for name in names:
        given = entry[name] if is_named else entry
        values[name] = given.value
        if isinstance(given.value, str) and name in model.pde.written_fields:
            with given.located():
                varies = tree.names(parse(given.value)) & places
            if varies:
                formulas[name] = reader.formula(given, given.value)
                values[name] = float(formulas[name](position, reader.timing.start))
    return replace(entry, value=values if is_named else values[names[0]]), formulas


def launched(
    solution: Solution, background: Mapping[str, Formula], position: float, reader: FunctionReader
) -> Solution:
    """The wave on the background that varies, with the time derivatives of its own motion."""
    formulas, start = dict(solution.formulas), reader.timing.start
    for quantity in reader.model.data.values():
        if quantity.time:
            formulas[quantity] = formulas[Jet(quantity.quantity)].derivative(time=quantity.time)
    for name, level in background.items():
        parts = {"wave": formulas[Jet(name)], "level": level}
        local = {"local": float(level(position, start))}
        formulas[Jet(name)] = Formula(name, parse("wave + (level - local)"), local, parts)
    return Solution(formulas)


def check_background_at_rest(
    entry: Entry,
    profile: WaveProfile,
    wave: Solution,
    background: Mapping[str, Formula],
    reader: FunctionReader,
) -> None:
    """Warn if the background is not at rest, as a constant depth over a slope is not."""
    system, model, x = profile.equation.system, reader.model, reader.grid.x
    start = system.start
    if not (profile.left.any() and np.array_equal(profile.left, profile.right)) or system.pairs:
        return

    def at_rest(variable: Jet) -> Array | float:
        if variable.quantity in background:
            return background[variable.quantity].derivative(variable.x, variable.time)(x, start)
        return 0.0 if variable.letters else profile.left[system.fields.index(variable.quantity)]

    def moving(variable: Jet) -> Array | float:
        formula = wave.formulas.get(Jet(variable.quantity))
        return formula.derivative(variable.x, variable.time)(x, start) if formula else 0.0

    for equation in system.equations:
        residual = np.abs(model.evaluate(equation, x, start, at_rest))
        size = np.abs(model.evaluate_terms(equation, x, start, moving)).max()
        if residual.max() > _AT_REST * size:
            entry["background"].warn(
                f"this state is not at rest near x = {x[residual.argmax()]:.4g}, so it will make "
                "waves of its own. Give it as a formula, as in {h: 1 - b} for a lake over a "
                "bottom b."
            )
            return
