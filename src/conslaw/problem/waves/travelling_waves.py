"""The solitary wave, kink or dark soliton of a given speed and frequency, for any PDE."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from conslaw.errors import InputError
from conslaw.problem.waves import linear_tails, starting_guesses
from conslaw.problem.waves.periodic_waves import periodic_wave
from conslaw.problem.waves.profile_newton import (
    ACCURACY,
    NoProfileError,
    TrialProfile,
    resolved,
)
from conslaw.problem.waves.wave_profile import WaveProfile
from conslaw.problem.waves.wave_requests import (
    WaveFamily,
    WaveRequest,
    check_background,
    families_of,
    why_no_tails,
    why_not_found,
)

#: Continuation starts at these fractions of the way from the edge of the linear spectrum.
_STARTS = (1 / 3, 1 / 32, 1 / 1024)
#: It takes this many steps on up to 512 nodes. A step on more counts by the square of their number.
_CONTINUATION_STEPS = 60
_CONTINUATION_ACCURACY = 1e-6
#: A slope below this fraction of the steepest, inside a wave, separates it into two.
_FLAT = 2e-4


def travelling_wave(request: WaveRequest) -> WaveProfile:
    """The wave, centred at 0, or an `InputError` that says why there is none.

    >>> from conslaw.pde.loading import load_pde
    >>> from conslaw.problem.model import Model
    >>> from conslaw.problem.waves.profile_equation import EssentialSystem, ProfileEquation
    >>> system = EssentialSystem(Model(load_pde({"equations": "u_t + u*u_x + u_xxx"}), {}, {}, {}))
    >>> equation = ProfileEquation(system, speed=2.0, frequencies={}, known={})
    >>> wave = travelling_wave(WaveRequest(equation, np.zeros(1), np.zeros(1)))
    >>> float(wave(0, 0.0).round(10))
    6.0
    """
    model = request.equation.system.model
    if model.pde.is_nonlocal:
        assert model.domain
        return periodic_wave(request, model.domain.axes[0])
    with np.errstate(all="ignore"):
        check_background(request)
        try:
            trial = _solved(request) if request.has_tails() else _embedded_soliton(request)
        except NoProfileError as failure:
            raise InputError(why_not_found(request, str(failure))) from None
        except np.linalg.LinAlgError:
            raise InputError(
                "the linear terms overflow or are singular for this wave. Check its speed, "
                "frequency and background, or choose units in which they are nearer 1."
            ) from None
        return _finished(trial, request)


def _solved(request: WaveRequest) -> TrialProfile:
    try:
        return _from_guesses(request)
    except NoProfileError as failure:
        if request.is_kink or linear_tails.is_damped(request.equation, request.left):
            raise
        reason = str(failure)
    stalled = ""
    for family in families_of(request):
        # Dark solitons are easiest to find at rest, and pulses where they are small.
        for edge in [0.0] if request.is_dark else family.edges():
            try:
                if trial := _by_continuation(family, edge):
                    return trial
            except NoProfileError as failure:
                stalled = stalled or str(failure)
        if stalled:
            break
    raise NoProfileError(stalled or reason)


def _embedded_soliton(request: WaveRequest) -> TrialProfile:
    """A pulse that sheds no ripples although a linear wave keeps pace with it, if there is one."""
    rates = linear_tails.decay_rates(request.equation.linearized(request.left))
    if rates.size and not (request.is_kink or request.is_dark):
        with contextlib.suppress(NoProfileError):
            return _from_guesses(request)
    raise InputError(why_no_tails(request))


def _from_guesses(request: WaveRequest, accuracy: float = ACCURACY) -> TrialProfile:
    reason = ""
    for guess in _guesses(request):
        if request.polarity * guess.polarity < 0:
            continue
        try:
            return _checked(resolved(guess, accuracy), request)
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


def _by_continuation(family: WaveFamily, edge: float) -> TrialProfile | None:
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
    growth, reason, effort = 0.5, "", 0
    while effort < _CONTINUATION_STEPS:
        effort += max(1, trial.box.points // 512) ** 2
        fraction = min(1.0, reached * (1 + growth))
        request = member(fraction)
        try:
            guess = replace(_trimmed(trial), equation=request.equation)
            following = _checked(resolved(guess, _CONTINUATION_ACCURACY), request)
            if fraction == 1:
                return _checked(resolved(following), request)
        except NoProfileError as failure:
            growth, reason = (fraction / reached - 1) / 3, str(failure)
            if growth < 1e-4:
                break
            continue
        trial, reached, growth = following, fraction, min(1.3 * growth, 1.0)
    last = edge + reached * (family.value - edge)
    raise NoProfileError(
        f"the waves that begin at {family.name} {edge:.6g} could be followed only as far as "
        f"{last:.5g}" + (f", beyond which {reason}" if reason else "")
    )


def _trimmed(trial: TrialProfile) -> TrialProfile:
    """On half the box, if the wave has become that much narrower."""
    box, values = trial.box.resized(trial.values, trial.box.points // 2)
    if box.points >= 128 and box.tail_variation(values) < _CONTINUATION_ACCURACY:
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
    slack = 100 * height * max(trial.error(), trial.box.tail_variation(trial.values), 1e-11)
    if not request.is_dark and misfit[is_judged].max(initial=0) > slack:
        raise NoProfileError
    return trial


def _finished(trial: TrialProfile, request: WaveRequest) -> WaveProfile:
    equation = trial.equation
    operators = [equation.linearized(state) for state in (request.left, request.right)]
    rate = min(float(linear_tails.decay_rates(operator).min()) for operator in operators)
    profile = WaveProfile.of(equation, trial.box, trial.middle, trial.values, trial.error(), rate)
    if request.is_dark:
        return profile.centred()
    profile = profile.centred().with_background(request.left, request.right)
    return profile if request.is_kink else profile.real_at_centre()
