"""`ground_state`: on the whole line, or on the grid's own domain where that confines it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from conslaw.errors import InputError
from conslaw.grid.boundaries import Boundary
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
from conslaw.problem.waves.profile_equation import EssentialSystem

if TYPE_CHECKING:
    from conslaw.problem.waves.confined_states import ConfinedState
    from conslaw.problem.waves.wave_profile import WaveProfile


def ground_state_settings(
    entry: Entry, system: EssentialSystem, reader: FunctionReader
) -> dict[str, Any]:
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
    charges = _charges(settings, system)
    for names, charge in charges.items():
        if charge <= 0:
            raise given.error(f"expected a positive number, not {charge:g}.")
        if not system.allows_rotation(dict.fromkeys(names, 1.0)):
            raise given.error(
                f"the equation does not keep the charge of {' and '.join(names)}, since it changes "
                "with the phase. Use name: travelling_wave."
            )
    return settings


def free_ground_state(
    entry: Entry, system: EssentialSystem, reader: FunctionReader, settings: dict[str, Any]
) -> WaveProfile:
    """The ground state on the whole line. `settings` gains its position, if it has one."""
    from conslaw.problem.waves.ground_states import ground_state

    is_trapped = bool(varying_coefficients(system, reader, in_space=True))
    if not is_trapped:
        settings["position"] = read_position(entry, reader)
    elif entry["position"]:
        raise entry["position"].error("the trap decides where the state lies; remove this key.")
    with entry.located():
        return ground_state(system, _charges(settings, system), interval_of(reader), is_trapped)


def _charges(settings: Mapping[str, Any], system: EssentialSystem) -> dict[tuple[str, ...], float]:
    charge = settings.get("charge", 1.0)
    if isinstance(charge, dict):
        return {(name,): value for name, value in charge.items()}
    return {tuple(system.pairs): charge}


def confined_ground_state(
    entry: Entry, system: EssentialSystem, reader: FunctionReader, settings: dict[str, Any]
) -> ConfinedState | None:
    """The ground state on the grid's own domain; or None, where that on the whole line serves."""
    grid = reader.grid
    if "frequency" in settings or not is_line(grid):
        return _state_on_domain(entry, system, reader, settings)
    if any(face.boundary.conditions for face in grid.faces):
        with suppress(InputError):
            state = _state_on_domain(entry, system, reader, settings)
            sizes = np.abs(state.solution(np.linspace(*grid.ends, 41), system.start)).max(axis=0)
            if sizes[[0, 1, -2, -1]].max() > AMPLE * sizes.max():
                return state
    return None


def _state_on_domain(
    entry: Entry, system: EssentialSystem, reader: FunctionReader, settings: dict[str, Any]
) -> ConfinedState:
    from conslaw.problem.waves.confined_states import CollocationAxis, confined_state

    if entry["position"]:
        raise entry["position"].error("the domain decides where the state lies; remove this key.")
    has_walls = not reader.grid.is_periodic
    if len(system.fields) > 2 * len(system.pairs) or (has_walls and system.order > 2):
        raise entry.error(
            "on this grid a ground state is computed for complex fields alone, and beside a "
            "boundary with no derivative above the second. Give a formula or a file."
        )
    domain = []
    for axis in reader.grid.axes:
        low, high = axis.interval
        orders = [_vanishing_order(end, system, entry) for end in axis.boundaries or ()]
        ends = (orders[0], orders[1]) if orders else None
        singular = tuple(side for side, end in enumerate(axis.boundaries or ()) if end.is_singular)
        domain.append(CollocationAxis(axis.name, low, high, axis.points, ends, singular))
    with entry.located():
        charges, frequency = _charges(settings, system), settings.get("frequency")
        return confined_state(system, domain, reader.grid, charges, frequency)


def _vanishing_order(end: Boundary, system: EssentialSystem, entry: Entry) -> Literal[0, 1]:
    """0 if a stationary state vanishes at this end, and 1 if its slope does."""
    if end.parities:
        orders = {int(not end.meets((name, 0))) for name in system.fields}
    else:
        orders = {order for _, order in end.conditions} or {0}
    if end.relations or orders not in ({0}, {1}):
        raise entry.error(
            "a ground state needs all its fields, or all their slopes, to be 0 at each end. "
            "Compute it so, and give its result file as 'initial'."
        )
    return 1 if orders == {1} else 0
