"""`ground_state`: on the whole line, or on the grid's own domain where that confines it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from conslaw.errors import InputError
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.io.config.waves.common import (
    AMPLE,
    interval_of,
    is_line,
    per_field,
    read_position,
    varying_coefficients,
)
from conslaw.problem.waves.confined_states import ConfinedState, confined_state
from conslaw.problem.waves.ground_states import ground_state
from conslaw.problem.waves.profile_equation import EssentialSystem
from conslaw.problem.waves.wave_profile import WaveProfile


def read_ground_state(
    entry: Entry, system: EssentialSystem, reader: FunctionReader
) -> tuple[ConfinedState | WaveProfile, dict[str, Any]]:
    """The state and its settings.

    A line with walls may or may not confine it. If it does not reach them it is that of the whole
    line, which is more accurate and may be given a position. Between two mirrors that one is
    taken wherever it exists, since a mirror may halve it without changing it.
    """
    entry = entry.keys(("charge", "frequency", "position", "name", "periodic"))
    settings, ends = _settings(entry, system, reader), [face.boundary for face in reader.grid.faces]
    if "frequency" in settings or not is_line(reader.grid):
        return _on_domain(entry, system, reader, settings), settings

    def touching_walls() -> ConfinedState | None:
        with suppress(InputError):
            state = _on_domain(entry, system, reader, settings)
            x = np.linspace(*reader.grid.ends, 41)
            sizes = np.abs(state.solution(x, system.start)).max(axis=0)
            if sizes[[0, 1, -2, -1]].max() > AMPLE * sizes.max():
                return state
        return None

    has_conditions = any(end.conditions for end in ends)
    if has_conditions and (state := touching_walls()):
        return state, settings
    try:
        return _on_whole_line(entry, system, reader, dict(settings))
    except InputError:
        if not has_conditions and any(end.parities for end in ends) and (state := touching_walls()):
            return state, settings
        raise


def _on_whole_line(
    entry: Entry, system: EssentialSystem, reader: FunctionReader, settings: dict[str, Any]
) -> tuple[WaveProfile, dict[str, Any]]:
    is_trapped = bool(varying_coefficients(system, reader, in_space=True))
    if not is_trapped:
        settings["position"] = read_position(entry, reader)
    elif entry["position"]:
        raise entry["position"].error("the trap decides where the state lies; remove this key.")
    with entry.located():
        charges = _charges(settings, system)
        return ground_state(system, charges, interval_of(reader), is_trapped), settings


def _settings(entry: Entry, system: EssentialSystem, reader: FunctionReader) -> dict[str, Any]:
    """The charge or the frequency, provided that the equation has a ground state."""
    if not system.pairs:
        raise entry.error(
            "a ground state has a given charge, which only a complex field has. Use name: "
            "travelling_wave with a 'speed'."
        )
    if varying := varying_coefficients(system, reader, in_space=False):
        raise entry.error(
            f"no state stays at rest, since the equation holds {varying}, which varies in time. "
            "Run it with a steady trap, and give its result file as 'initial'."
        )
    given = entry.required("charge", "1") if not entry["frequency"] else entry["frequency"]
    settings: dict[str, Any] = {}
    if entry.one_of("charge", "frequency") == "charge":
        settings["charge"] = per_field(given, system)
    else:
        settings["frequency"] = given.number(system.model.constants)
    for names, charge in _charges(settings, system).items():
        if charge <= 0:
            raise given.error(f"expected a positive number, not {charge:g}.")
        if not system.allows_rotation(dict.fromkeys(names, 1.0)):
            raise given.error(
                f"the equation does not keep the charge of {' and '.join(names)}, since it changes "
                "with the phase. Use name: travelling_wave."
            )
    return settings


def _charges(settings: Mapping[str, Any], system: EssentialSystem) -> dict[tuple[str, ...], float]:
    charge = settings.get("charge", 1.0)
    if isinstance(charge, dict):
        return {(name,): value for name, value in charge.items()}
    return {tuple(system.pairs): charge}


def _on_domain(
    entry: Entry, system: EssentialSystem, reader: FunctionReader, settings: Mapping[str, Any]
) -> ConfinedState:
    if entry["position"]:
        raise entry["position"].error("the domain decides where the state lies; remove this key.")
    with entry.located():
        charges = _charges(settings, system)
        return confined_state(system, reader.grid, charges, settings.get("frequency"))
