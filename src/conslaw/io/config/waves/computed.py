"""`travelling_wave` and `ground_state`: named data that are computed from the equations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.formulas import Formulas
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.io.config.waves.common import (
    AMPLE,
    ComputedWave,
    is_line,
    varying_coefficients,
)
from conslaw.io.config.waves.ground_state import read_ground_state
from conslaw.io.config.waves.travelling_wave import (
    check_background_at_rest,
    launched,
    read_travelling_wave,
)
from conslaw.problem.data.periodic_images import Wrapped
from conslaw.problem.waves.confined_states import ConfinedState
from conslaw.problem.waves.profile_equation import EssentialSystem
from conslaw.problem.waves.wave_profile import WaveProfile

#: Tails of these heights, relative to the wave's, half a period from it are refused and warned of.
_TOO_SHORT, _SHORT = 1e-1, 1e-3
#: A profile with a larger relative error than this might limit a study of convergence.
_INACCURATE = 1e-9


def read_computed_wave(name: str, entry: Entry, reader: FunctionReader) -> Formulas:
    """The wave as an exact solution, which on a periodic grid includes its periodic images.

    `name` is `travelling_wave` or `ground_state`, and `entry` holds its parameters.

    >>> from conslaw.io.config.resolve import resolve
    >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"name": "travelling_wave", "speed": 2}}
    >>> config |= {"grid": {"x": [-40, 40], "dx": 0.25}, "time": {"end": 1, "dt": 0.1}}
    >>> float(resolve(config).initial.min().round(10))
    -6.0
    """
    system = EssentialSystem(reader.model, reader.timing.start)
    if reader.model.pde.is_nonlocal:
        return _periodic_wave(name, entry, system, reader)
    if name == "ground_state":
        profile, settings = read_ground_state(entry, system, reader)
        if isinstance(profile, ConfinedState):
            _check_accuracy(entry, profile.error)
            state = ComputedWave({}, {}, True, "", frequencies=profile.frequencies)
            return Formulas(profile.solution, state, False, {"name": name} | settings)
    elif is_line(reader.grid):
        profile, levels, settings = read_travelling_wave(entry, system, reader)
    elif system.pairs and entry["frequency"] and not (entry["speed"] and entry["speed"].number()):
        at_rest = {key: value for key, value in entry.value.items() if key != "speed"}
        return read_computed_wave("ground_state", replace(entry, value=at_rest), reader)
    else:
        raise entry.error(
            "a travelling wave is computed only on a line, with no axis of symmetry. Give its "
            "formula or a file, or for a state at rest use name: ground_state."
        )
    position = settings.get("position", 0.0)
    _check_accuracy(entry, profile.error)
    _check_fit(entry, profile, reader)

    solution = profile.solution(position)
    left, right = profile.states()
    is_dark = any(profile.left[system.complex_parts]) and system.has_free_phase
    is_exact = name == "ground_state" or not varying_coefficients(system, reader, in_space=True)
    if not is_exact:
        solution = launched(solution, levels, position, reader)
        check_background_at_rest(entry, profile, solution, levels, reader)
    wave = ComputedWave(
        {}, {}, is_exact, "", position, left, right, is_dark, profile.equation.frequencies
    )
    periodic = None
    # A trap need not be periodic, so a state in one has no images.
    if "position" not in settings:
        periodic = False
    elif not reader.grid.boundaries:
        wrapped = Wrapped.of(solution, reader.grid, reader.timing)
        periodic = True if wrapped and wrapped.suits(reader.model) else None
    return Formulas(solution, wave, periodic, {"name": name} | settings)


def _periodic_wave(
    name: str, entry: Entry, system: EssentialSystem, reader: FunctionReader
) -> Formulas:
    """That of a nonlocal equation has the grid's period, and so needs no images."""
    if reader.grid.dimensions > 1 or varying_coefficients(system, reader, in_space=True):
        raise entry.error(
            "a nonlocal equation's wave is computed only in one dimension, with constant "
            "coefficients. Give its formula or a file."
        )
    if name == "ground_state" and entry.has_any("charge"):
        raise entry.error("for a nonlocal equation, give the state's 'frequency' and no 'charge'.")
    profile, _, settings = read_travelling_wave(entry, system, reader)
    _check_accuracy(entry, profile.error)
    position, frequencies = settings["position"], profile.equation.frequencies
    wave = ComputedWave({}, {}, True, "", position, *profile.states(), False, frequencies)
    solution = profile.solution(position)
    return Formulas(solution, wave, False, {"name": name} | settings)


def _check_accuracy(entry: Entry, error: float) -> None:
    if error > _INACCURATE:
        entry.warn(
            f"the profile has a relative error of about {error:.0e}, so smaller errors against it "
            "mean nothing."
        )


def _check_fit(entry: Entry, profile: WaveProfile, reader: FunctionReader) -> None:
    """Refuse a periodic grid that is far too short for the wave, and warn of lesser faults."""
    if reader.grid.boundaries:
        return
    period = reader.grid.period
    cure = f"Make grid.x at least {np.ptp(profile.extent(AMPLE)):.3g} long."
    if np.ptp(profile.extent(_TOO_SHORT)) > period:
        raise entry.error(f"the wave is too wide for a grid of length {period:.6g}. {cure}")
    if np.ptp(profile.extent(_SHORT)) > period:
        entry.warn(
            f"the grid is too short for the wave's tails, which meet above {_SHORT:g} of its "
            f"height, so it will not quite keep its shape. {cure}"
        )
