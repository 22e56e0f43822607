"""The solitary wave, kink or dark soliton of a given speed and frequency, for any PDE."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.problem.waves import linear_tails, starting_guesses
from conslaw.problem.waves.linear_tails import Interval
from conslaw.problem.waves.profile_equation import ProfileEquation
from conslaw.problem.waves.profile_newton import (
    NoProfileError,
    TrialProfile,
    resolved,
)
from conslaw.problem.waves.wave_profile import WaveProfile

#: Continuation starts at these fractions of the way from the edge of the linear spectrum.
_STARTS = (1 / 3, 1 / 32, 1 / 1024)
_CONTINUATION_STEPS = 60
_CONTINUATION_ACCURACY = 1e-6
#: A slope below this fraction of the steepest, inside a wave, separates it into two.
_FLAT = 2e-4


@dataclass(frozen=True, eq=False)
class WaveRequest:
    """Which wave is wanted."""

    equation: ProfileEquation
    #: The state far to the left and far to the right, each with a value for every field.
    left: Array
    right: Array
    #: 1 for a wave of elevation in the first field, -1 for one of depression, or 0 for either.
    polarity: int = 0

    @property
    def is_kink(self) -> bool:
        """Whether it joins two different states."""
        return not np.array_equal(self.left, self.right)

    @property
    def is_dark(self) -> bool:
        """Whether it stands on a complex background whose phase is free."""
        system = self.equation.system
        is_lit = self.left[system.indices(system.pairs)].any() and not self.is_kink
        return bool(is_lit and system.has_free_phase)

    def has_tails(self) -> bool:
        """Whether the linear terms let it decay to its background."""
        states = (self.left, self.right) if self.is_kink else (self.left,)
        return all(linear_tails.decays(self.equation.linearized(state)) for state in states)


@dataclass(frozen=True, eq=False)
class _Family:
    """The requests that differ from one in a single parameter."""

    name: str
    value: float
    member: Callable[[float], WaveRequest]

    def intervals(self) -> list[Interval]:
        return linear_tails.allowed_intervals(lambda p: self.member(p).has_tails(), self.value)

    def edges(self) -> list[float]:
        """The finite ends of the interval that holds the value, from the nearer."""
        around = [ends for ends in self.intervals() if ends.low < self.value < ends.high]
        edges = [edge for ends in around for edge in ends if np.isfinite(edge)]
        return sorted(edges, key=lambda edge: abs(edge - self.value))


def travelling_wave(request: WaveRequest) -> WaveProfile:
    """The wave, centred at 0, or an `InputError` that says why there is none.

    Parameters
    ----------
    request
        The equations with their speed and frequencies, and the background.

    Examples
    --------
    >>> from conslaw.pde.loading import load_pde
    >>> from conslaw.problem.model import Model
    >>> from conslaw.problem.waves.profile_equation import EssentialSystem
    >>> system = EssentialSystem(Model(load_pde({"equations": "u_t + u*u_x + u_xxx"}), {}, {}, {}))
    >>> equation = ProfileEquation(system, speed=2.0, frequencies={}, known={})
    >>> wave = travelling_wave(WaveRequest(equation, np.zeros(1), np.zeros(1)))
    >>> float(wave(0, 0.0).round(10))
    6.0
    """
    with np.errstate(all="ignore"):
        _check_background(request)
        if not request.has_tails():
            raise InputError(_why_no_tails(request))
        try:
            trial = _solved(request)
        except NoProfileError as failure:
            raise InputError(_why_not_found(request, str(failure))) from None
        return _finished(trial, request)


def background_frequency(equation: ProfileEquation, state: Array) -> dict[str, float]:
    """The frequency at which each complex field of a constant state rotates, by the secant rule."""
    frequencies = dict(equation.frequencies)
    for name, pair in equation.system.pairs.items():
        if not state[pair].any() or not equation.system.allows_rotation({name: 1.0}):
            continue

        def residual(frequency: float, name: str = name) -> Array:
            rotating = replace(equation, frequencies=frequencies | {name: frequency})
            return rotating.residual(equation.at_rest(state))[:, 0]

        frequency = 0.0
        for _ in range(60):
            increment = 1e-3 * abs(frequency) or 1e-3
            slope = (residual(frequency + increment) - residual(frequency)) / increment
            frequency -= float(slope @ residual(frequency) / (slope @ slope or 1.0))
        frequencies[name] = frequency
    return frequencies


def describe_state(equation: ProfileEquation, state: Array) -> str:
    """A constant state in the author's fields, as in `h = 1, v = 0`."""
    system = equation.system
    values: dict[str, complex] = {}
    for index in np.flatnonzero(system.written):
        owners = [name for name, pair in system.pairs.items() if index in pair]
        name = owners[0] if owners else system.fields[index]
        values[name] = complex(*state[system.pairs[name]]) if owners else state[index]
    return ", ".join(f"{name} = {z if z.imag else z.real + 0:.6g}" for name, z in values.items())


def _solved(request: WaveRequest) -> TrialProfile:
    try:
        return _from_guesses(request)
    except NoProfileError as failure:
        if request.is_kink or linear_tails.is_damped(request.equation, request.left):
            raise
        reason = str(failure)
    stalled = ""
    for family in _families(request):
        # Dark solitons are easiest to find at rest, and pulses where they are small.
        for edge in [0.0] if request.is_dark else family.edges():
            try:
                if trial := _continued(family, edge):
                    return trial
            except NoProfileError as failure:
                stalled = stalled or str(failure)
        if stalled:
            break
    raise NoProfileError(stalled or reason)


def _from_guesses(request: WaveRequest, accuracy: float | None = None) -> TrialProfile:
    reason = ""
    for guess in _guesses(request):
        if request.polarity * guess.polarity < 0:
            continue
        try:
            return _checked(resolved(guess, accuracy) if accuracy else resolved(guess), request)
        except NoProfileError as failure:
            reason = reason or str(failure)
    raise NoProfileError(reason)


def _guesses(request: WaveRequest) -> Iterator[TrialProfile]:
    if request.is_kink:
        yield starting_guesses.kink_guess(request.equation, request.left, request.right)
    elif request.is_dark:
        yield from starting_guesses.dark_guesses(request.equation, request.left)
    else:
        yield from starting_guesses.pulse_guesses(request.equation, request.left)


def _continued(family: _Family, edge: float) -> TrialProfile | None:
    """The wave, by following its family from near the edge; None if there are none there."""

    def member(fraction: float) -> WaveRequest:
        return family.member(family.value + (1 - fraction) * (edge - family.value))

    for reached in _STARTS:
        try:
            trial = _from_guesses(member(reached), _CONTINUATION_ACCURACY)
            break
        except NoProfileError:
            continue
    else:
        return None
    growth, reason = 0.5, ""
    for _ in range(_CONTINUATION_STEPS):
        fraction = min(1.0, reached * (1 + growth))
        request = member(fraction)
        try:
            guess = replace(_trimmed(trial), equation=request.equation)
            trial = _checked(resolved(guess, _CONTINUATION_ACCURACY), request)
        except NoProfileError as failure:
            growth, reason = (fraction / reached - 1) / 3, str(failure)
            if growth < 1e-4:
                break
            continue
        if fraction == 1:
            return _checked(resolved(trial), request)
        reached, growth = fraction, min(1.3 * growth, 1.0)
    last = edge + reached * (family.value - edge)
    raise NoProfileError(
        f"the waves that begin at {family.name} {edge:.6g} could be followed only as far as "
        f"{last:.5g}" + (f", beyond which {reason}" if reason else "")
    )


def _trimmed(trial: TrialProfile) -> TrialProfile:
    """On half the box, if the wave has become that much narrower."""
    box, values = trial.box.resized(trial.values, trial.box.points // 2)
    if box.points >= 128 and box.unrest(values) < _CONTINUATION_ACCURACY:
        return trial.on(box, values)
    return trial


def _checked(trial: TrialProfile, request: WaveRequest) -> TrialProfile:
    """The solution, provided that it is one wave, and the one that was asked for."""
    system = trial.equation.system
    height = np.abs(trial.values).max()
    if height < 1e-7 * np.abs(trial.middle).max() or request.polarity * trial.polarity < 0:
        raise NoProfileError

    # The defect is small, but so must the equations be as they are written, where they have values.
    residual = np.abs(trial.equation.residual(trial.derivatives))
    is_tail = np.abs(trial.values).max(axis=0) < _CONTINUATION_ACCURACY * 100 * height
    residual[:, is_tail] = np.nan_to_num(residual[:, is_tail])
    sizes = trial.equation.size_of_terms(trial.derivatives)
    if not np.all(residual.max(axis=1) <= 1e-4 * np.maximum(sizes, 1e-6 * sizes.max())):
        raise NoProfileError

    # Two fronts far apart solve the equations but for a tiny interaction, and are no wave.
    slopes = np.linalg.norm(trial.derivatives[:, 1] / system.heights(trial.values), axis=0)
    first, *_, last = np.flatnonzero(slopes > 0.1 * slopes.max())
    is_flat = slopes[first:last] < _FLAT * slopes.max()
    if np.count_nonzero(is_flat) > 0.05 * is_flat.size + 2:
        raise NoProfileError

    ends = trial.middle[:, None] + trial.values[:, [0, -1]]
    misfit = np.abs(ends - np.transpose([request.left, request.right]))
    is_judged = system.written if request.is_kink else ~system.is_potential
    if not request.is_dark and misfit[is_judged].max(initial=0) > 1e-5 * height:
        left, right = (describe_state(trial.equation, state) for state in ends.T.round(9))
        raise NoProfileError(f"the wave of this speed goes from {left} to {right}")
    return trial


def _finished(trial: TrialProfile, request: WaveRequest) -> WaveProfile:
    equation = trial.equation
    roots = [linear_tails.exponents(equation.linearized(s)) for s in (request.left, request.right)]
    rate = float(np.abs(np.concatenate(roots).real).min())
    profile = WaveProfile.of(equation, trial.box, trial.middle, trial.values, trial.error(), rate)
    if request.is_dark:
        return profile.centred()
    profile = profile.centred().with_background(request.left, request.right)
    return profile if request.is_kink else profile.real_at_centre()


def _families(request: WaveRequest) -> list[_Family]:
    """Its family in the frequency, if that is free, and its family in the speed."""
    equation = request.equation

    def at_speed(speed: float) -> WaveRequest:
        return replace(request, equation=replace(equation, speed=speed))

    def at_frequency(frequency: float) -> WaveRequest:
        frequencies = {name: ratio * frequency for name, ratio in ratios.items()}
        return replace(request, equation=replace(equation, frequencies=frequencies))

    families = [_Family("speed", equation.speed, at_speed)]
    if equation.frequencies and not request.is_dark:
        first = next(iter(equation.frequencies.values()))
        ratios = {name: w / first if first else 1.0 for name, w in equation.frequencies.items()}
        if equation.system.allows_rotation(ratios):
            families.insert(0, _Family("frequency", first, at_frequency))
    return families


def _check_background(request: WaveRequest) -> None:
    equation = request.equation
    for state in (request.left, request.right):
        derivatives = equation.at_rest(state)
        residual = np.abs(np.nan_to_num(equation.residual(derivatives)[:, 0]))
        operator = equation.linearized(state)
        if not np.isfinite(operator).all():
            raise InputError(
                f"the equation has no linear terms about {describe_state(equation, state)}, where "
                "one of its functions is singular. Give another 'background'."
            )
        sizes = equation.size_of_terms(derivatives) + np.abs(operator[..., 0]) @ np.abs(state)
        if np.any(residual > 1e-10 * sizes):
            raise InputError(
                f"the constant state {describe_state(equation, state)} does not solve the "
                "equation, so no wave can stand on it. Give a 'background' that does, to full "
                "precision or as a formula such as 2*pi."
            )


def _subject(request: WaveRequest) -> str:
    """The wave in words, as in `solitary wave of speed 1 on u = 0`."""
    equation = request.equation
    motion = f"speed {equation.speed:.10g}"
    if equation.frequencies:
        frequencies = dict.fromkeys(f"{value:.10g}" for value in equation.frequencies.values())
        motion += f" and frequency {', '.join(frequencies)}"
    left, right = (describe_state(equation, state) for state in (request.left, request.right))
    if request.is_kink:
        return f"kink of {motion} from {left} to {right}"
    kinds = {0: "solitary wave", 1: "wave of elevation", -1: "wave of depression"}
    return f"{'dark soliton' if request.is_dark else kinds[request.polarity]} of {motion} on {left}"


def _why_no_tails(request: WaveRequest) -> str:
    ranges = []
    for family in _families(request):
        if intervals := family.intervals():
            ranges.append(" or ".join(interval.describe(family.name) for interval in intervals))
    if not ranges:
        return (
            f"there is no {_subject(request)}: the linear terms about that state allow tails that "
            "decay at no speed. Give another 'background', such as the depth of still water."
        )
    problem = f"there is no {_subject(request)}, since its tails would not decay."
    if len(ranges) == 1:
        allowed = f"The linear terms allow {ranges[0]}."
    else:
        allowed = (
            f"The linear terms allow {ranges[0]} at this speed, and {ranges[1]} at this frequency."
        )
    if request.equation.frequencies and not request.is_dark:
        allowed += " A complex wave is profile(x - speed*t)*exp(I*frequency*t)."
    return f"{problem} {allowed}"


def _why_not_found(request: WaveRequest, reason: str) -> str:
    problem = f"no {_subject(request)} was found"
    if linear_tails.is_damped(request.equation, request.left):
        return (
            f"{problem}{': ' + reason if reason else ''}. The equation has damping or gain, so a "
            "wave keeps its shape at special speeds at most. Compute the wave without those terms, "
            "and give its result file as 'initial'."
        )
    if reason:
        return f"{problem}: {reason}."
    problem += ", although the linear terms allow one: the nonlinear terms may not balance them."
    if request.is_kink or request.is_dark:
        return f"{problem} Check the 'background' and the speed."
    if request.equation.system.pairs:
        return f"{problem} For a dark soliton, give its 'background'."
    return f"{problem} For a kink, give the two states that it joins, as in background: [-1, 1]."
