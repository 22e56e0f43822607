"""`travelling_wave` and `ground_state`: named data that are computed from the equations."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Grid
from conslaw.grid.boundaries import SIDES, Boundary, Mirror, SymmetryAxis
from conslaw.io.config import launching
from conslaw.io.config.entry import Entry
from conslaw.io.config.formulas import Formulas
from conslaw.io.config.function_values import FunctionReader
from conslaw.pde.pde import Wave
from conslaw.problem.data.given_functions import Formula
from conslaw.problem.data.images import Wrapped
from conslaw.problem.waves.profile_equation import EssentialSystem, ProfileEquation
from conslaw.syntax.evaluation import check_names, evaluate
from conslaw.syntax.parser import parse

if TYPE_CHECKING:
    from conslaw.problem.waves.confined_states import ConfinedState
    from conslaw.problem.waves.wave_profile import WaveProfile

_POLARITIES = {"elevation": 1, "depression": -1}
#: Tails of these heights, relative to the wave's, half a period from it are refused and warned of.
_TOO_SHORT, _SHORT = 1e-1, 1e-3
#: The length that is recommended takes the tails below this.
_AMPLE = 1e-6
#: A profile with a larger relative error than this might limit a study of convergence.
_INACCURATE = 1e-9


@dataclass(frozen=True)
class ComputedWave(Wave):
    """A computed wave, with what is needed to add it to others."""

    position: float = 0.0
    #: The author's fields far to its left and far to its right.
    left: Mapping[Jet, float] = field(default_factory=dict)
    right: Mapping[Jet, float] = field(default_factory=dict)
    is_dark: bool = False
    #: Each complex field turns as exp(i·frequency·t).
    frequencies: Mapping[str, float] = field(default_factory=dict)


def read_computed_wave(name: str, entry: Entry, reader: FunctionReader) -> Formulas:
    """The wave as an exact solution, which on a periodic grid includes its periodic images.

    Parameters
    ----------
    name
        `travelling_wave` or `ground_state`.
    entry
        The mapping that names it, and holds its parameters.
    reader
        The PDE, the grid and the times.

    Examples
    --------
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
        entry = entry.keys(("charge", "frequency", "position", "name", "periodic"))
        settings = _ground_state_settings(entry, system, reader)
        if confined := _confined_state(entry, system, reader, settings):
            _check_accuracy(entry, confined.error)
            state = ComputedWave({}, {}, True, "", frequencies=confined.frequencies)
            return Formulas(confined.solution, state, False, {"name": name} | settings)
        profile = _free_ground_state(entry, system, reader, settings)
    elif _is_line(reader.grid):
        profile, levels, settings = _travelling_wave(entry, system, reader)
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

    solution = profile.solution(position, reader.timing.start)
    left, right = profile.states()
    is_dark = any(profile.left[system.indices(system.pairs)]) and system.has_free_phase
    is_exact = name == "ground_state" or not _varying_coefficients(system, reader, in_space=True)
    if not is_exact:
        solution = launching.launched(solution, levels, position, reader)
        launching.warn_of_unrest(entry, profile, solution, levels, reader)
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
    if reader.grid.dimensions > 1 or _varying_coefficients(system, reader, in_space=True):
        raise entry.error(
            "a nonlocal equation's wave is computed only in one dimension, with constant "
            "coefficients. Give its formula or a file."
        )
    if name == "ground_state" and entry.has_any("charge"):
        raise entry.error("for a nonlocal equation, give the state's 'frequency' and no 'charge'.")
    profile, _, settings = _travelling_wave(entry, system, reader)
    _check_accuracy(entry, profile.error)
    position, frequencies = settings["position"], profile.equation.frequencies
    wave = ComputedWave({}, {}, True, "", position, *profile.states(), False, frequencies)
    solution = profile.solution(position, reader.timing.start)
    return Formulas(solution, wave, False, {"name": name} | settings)


def with_background_once(values: Mapping[Jet, Array], waves: Sequence[Wave]) -> dict[Jet, Array]:
    """A sum of waves, less the state that each computed one shares with the next.

    Parameters
    ----------
    values
        The sum of all the parts of the initial data.
    waves
        The named waves among those parts.

    Examples
    --------
    >>> depth = {Jet("h"): 1.0}
    >>> wave = ComputedWave({}, {}, exact=True, left=depth, right=depth)
    >>> with_background_once({Jet("h"): np.array([2.0, 2.5])}, [wave, wave])[Jet("h")]
    array([1. , 1.5])
    """
    computed = [wave for wave in waves if isinstance(wave, ComputedWave)]
    computed.sort(key=lambda wave: wave.position)
    if len(computed) > 1 and any(wave.is_dark for wave in computed):
        raise InputError(
            "dark solitons cannot be added, since each turns the phase of the background. Give "
            "one, or the formula of their product."
        )
    total = dict(values)
    for before, after in itertools.pairwise(computed):
        for quantity, shared in after.left.items():
            if not np.isclose(before.right[quantity], shared, rtol=1e-9, atol=0):
                raise InputError(
                    f"the wave at {before.position:g} has {quantity[0]} = "
                    f"{before.right[quantity]:.10g} to its right, but the one at "
                    f"{after.position:g} has {shared:.10g} to its left. Give them a 'background' "
                    "that agrees."
                )
            total[quantity] = total[quantity] - shared
    return total


def _travelling_wave(
    entry: Entry, system: EssentialSystem, reader: FunctionReader
) -> tuple[WaveProfile, dict[str, Formula], dict[str, Any]]:
    """The profile, the parts of its background that vary in x, and its settings."""
    from conslaw.problem.waves.travelling_waves import travelling_wave
    from conslaw.problem.waves.wave_requests import WaveRequest, background_frequency

    keys = ("speed", "frequency", "position", "background", "polarity", "name", "periodic")
    entry, constants = entry.keys(keys), reader.model.constants
    if not (system.pairs or entry["background"]):
        entry.required("speed", "1.2")
    speed = entry["speed"].number(constants) if entry["speed"] else 0.0
    settings: dict[str, Any] = {"speed": speed, "position": _position(entry, reader)}
    background, known = entry["background"], system.known_values(reader.grid.start)
    levels: dict[str, Formula] = {}
    if _varying_coefficients(system, reader, in_space=True):
        known = launching.frozen_coefficients(system, reader.grid.x, settings["position"])
        background, levels = launching.local_background(background, reader, settings["position"])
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
        if 0 in system.indices(system.pairs) or not np.array_equal(left, right):
            raise entry["polarity"].error("this is for a pulse in a real field; remove it.")
        polarity = _POLARITIES[settings["polarity"]]
    with entry.located():
        request = WaveRequest(equation, left, right, polarity)
        profile = travelling_wave(request)
    if absent := profile.absent_fields():
        entry.warn(f"the only wave that was found has {' and '.join(absent)} = 0 everywhere.")
    return profile, levels, settings


def _is_line(grid: Grid) -> bool:
    """Whether a wave on the whole line can make sense on this grid."""
    return grid.dimensions == 1 and not isinstance((grid.boundaries or [None])[0], SymmetryAxis)


def _ground_state_settings(
    entry: Entry, system: EssentialSystem, reader: FunctionReader
) -> dict[str, Any]:
    """The charge or the frequency, provided that the equation has a ground state."""
    if not system.pairs:
        raise entry.error(
            "a ground state has a given charge, which only a complex field has. Use name: "
            "travelling_wave with a 'speed'."
        )
    if varying := _varying_coefficients(system, reader, in_space=False):
        raise entry.error(
            f"no state stays at rest, since the equation holds {varying}, which varies in time. "
            "Run it with a steady trap, and give its result file as 'initial'."
        )
    given = entry.required("charge", "1") if not entry["frequency"] else entry["frequency"]
    settings: dict[str, Any] = {}
    if entry.one_of("charge", "frequency") == "charge":
        settings["charge"] = _per_field(given, system)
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


def _free_ground_state(
    entry: Entry, system: EssentialSystem, reader: FunctionReader, settings: dict[str, Any]
) -> WaveProfile:
    """The ground state on the whole line. `settings` gains its position, if it has one."""
    from conslaw.problem.waves.ground_states import ground_state

    is_trapped = bool(_varying_coefficients(system, reader, in_space=True))
    if not is_trapped:
        settings["position"] = _position(entry, reader)
    elif entry["position"]:
        raise entry["position"].error("the trap decides where the state lies; remove this key.")
    with entry.located():
        return ground_state(system, _charges(settings, system), _interval(reader), is_trapped)


def _charges(settings: Mapping[str, Any], system: EssentialSystem) -> dict[tuple[str, ...], float]:
    charge = settings.get("charge", 1.0)
    if isinstance(charge, dict):
        return {(name,): value for name, value in charge.items()}
    return {tuple(system.pairs): charge}


def _confined_state(
    entry: Entry, system: EssentialSystem, reader: FunctionReader, settings: dict[str, Any]
) -> ConfinedState | None:
    """The ground state on the grid's own domain; or None, where that on the whole line serves."""
    grid = reader.grid
    if "frequency" in settings or not _is_line(grid):
        return _state_on_domain(entry, system, reader, settings)
    if any(end.conditions or isinstance(end, Mirror) for end in grid.boundaries or ()):
        with suppress(InputError):
            state = _state_on_domain(entry, system, reader, settings)
            sizes = np.abs(state.solution(np.linspace(*grid.ends, 41), system.start)).max(axis=0)
            if sizes[[0, 1, -2, -1]].max() > _AMPLE * sizes.max():
                return state
    return None


def _state_on_domain(
    entry: Entry, system: EssentialSystem, reader: FunctionReader, settings: dict[str, Any]
) -> ConfinedState:
    from conslaw.problem.waves.collocation_grid import CollocationAxis
    from conslaw.problem.waves.confined_states import confined_state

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
        low, high = axis.ends if axis.boundaries else (axis.start, axis.start + axis.period)
        orders = [_vanishing_order(end, system, entry) for end in axis.boundaries or ()]
        ends = (orders[0], orders[1]) if orders else None
        domain.append(CollocationAxis(axis.name, low, high, axis.points, ends))
    with entry.located():
        charges, frequency = _charges(settings, system), settings.get("frequency")
        return confined_state(system, domain, reader.grid, charges, frequency)


def _vanishing_order(end: Boundary, system: EssentialSystem, entry: Entry) -> Literal[0, 1]:
    """0 if a stationary state vanishes at this end, and 1 if its slope does."""
    if isinstance(end, SymmetryAxis):
        orders = {int(name not in end.vanishing) for name in system.fields}
    elif isinstance(end, Mirror):
        orders = {int(end.parities[name] > 0) for name in system.fields}
    else:
        orders = {order for _, order in end.conditions} or {0}
    if end.relations or orders not in ({0}, {1}):
        raise entry.error(
            "a ground state needs all its fields, or all their slopes, to be 0 at each end. "
            "Compute it so, and give its result file as 'initial'."
        )
    return 1 if orders == {1} else 0


def _interval(reader: FunctionReader) -> tuple[float, float]:
    """grid.x, rounded so that it is the same for every dx."""
    grid = reader.grid
    end = grid.ends[1] if grid.boundaries else grid.start + grid.period
    return grid.start, grid.start + float(f"{end - grid.start:.12g}")


def _position(entry: Entry, reader: FunctionReader) -> float:
    """Where the wave starts: by default at 0, or in the middle if 0 is not well inside the grid."""
    low, high = _interval(reader)
    if not entry["position"]:
        return 0.0 if abs(low + high) <= (high - low) / 2 else (low + high) / 2
    position = entry["position"].number(reader.model.constants)
    if not (reader.grid.boundaries or low <= position <= high):
        raise entry["position"].error(f"{position:g} is outside grid.x, from {low:g} to {high:g}.")
    return position


def _varying_coefficients(system: EssentialSystem, reader: FunctionReader, in_space: bool) -> str:
    """The known functions that change in time, or also in space, within this run."""
    timing = reader.timing
    shares = np.random.default_rng(0).random((reader.grid.dimensions, 1009, 1))
    places = {
        axis.name: axis.start + np.ptp(axis.ends) * share
        for axis, share in zip(reader.grid.axes, shares, strict=True)
    }
    times = timing.start + (timing.end - timing.start) * np.array([0, 0.013, 0.382, 0.707, 1])
    varying = []
    for name in sorted({variable.quantity for variable in system.known}):
        values = reader.model.known_function(name)(places, times)
        if np.ptp(values, axis=None if in_space else 1).max() > 1e-14 * np.abs(values).max():
            varying.append(reader.model.pde.write(jets.jet(name)))
    return " and ".join(varying)


def _per_field(entry: Entry, system: EssentialSystem) -> float | dict[str, float]:
    """One number, or one for each complex field."""
    constants = system.model.constants
    if not isinstance(entry.value, Mapping):
        return entry.number(constants)
    entry = entry.keys(system.pairs, kind="complex field")
    return {name: entry.required(name, "1").number(constants) for name in system.pairs}


def _frequencies(
    entry: Entry, system: EssentialSystem, settings: dict[str, Any]
) -> dict[str, float]:
    if not system.pairs:
        raise entry.error("only a complex field has a frequency; remove this key.")
    given = settings["frequency"] = _per_field(entry, system)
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
    cure = f"Make grid.x at least {np.ptp(profile.extent(_AMPLE)):.3g} long."
    if np.ptp(profile.extent(_TOO_SHORT)) > period:
        raise entry.error(f"the wave is too wide for a grid of length {period:.6g}. {cure}")
    if np.ptp(profile.extent(_SHORT)) > period:
        entry.warn(
            f"the grid is too short for the wave's tails, which meet above {_SHORT:g} of its "
            f"height, so it will not quite keep its shape. {cure}"
        )
