"""Profiles from which Newton's method may reach a pulse, a kink or a dark soliton.

A pulse starts as a mode of the tails under a sech envelope, as a weakly nonlinear wave is.
Petviashvili's iteration then improves it, in the form that needs no homogeneous nonlinearity:
each iterate is scaled so that the nonlinear terms balance the linear ones (Ablowitz and
Musslimani, 2005).
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from conslaw.arrays import Array
from conslaw.problem.waves.fourier_box import FourierBox
from conslaw.problem.waves.linear_tails import TailMode, resonances, tail_modes
from conslaw.problem.waves.profile_equation import EssentialSystem, ProfileEquation
from conslaw.problem.waves.profile_newton import MOST_POINTS, NoProfileError, TrialProfile

#: The length of the first box, in decay lengths of the slowest tail.
_LENGTH = 76
_LEAST_POINTS = 256
_ITERATIONS = 16

_Mask = NDArray[np.bool_]


def pulse_guesses(equation: ProfileEquation, rest: Array) -> Iterator[TrialProfile]:
    """Guesses for a pulse on this background. Of two with opposite signs, the lower is first."""
    system = equation.system
    modes = _modes(equation, rest)
    # The frequencies ask for a wave in each complex field, so their modes come first, together.
    waves = [m for m in modes if np.abs(m.vector[system.complex_parts]).max(initial=0) > 0.5]
    mixtures = [waves] if len(system.pairs) > 1 and len(waves) > 1 else []
    mixtures += [[mode] for mode in sorted(modes, key=lambda m: all(m is not w for w in waves))]
    for mixture in mixtures:
        box = _box_for([modes[0], *mixture], resonances(equation.linearized(rest)))
        is_phase = system.has_free_phase and any(mixture[0] is wave for wave in waves)
        for shape in _shapes(system, box, mixture):
            trial = TrialProfile(equation, box, rest, rest, shape)
            signs = (1,) if is_phase else (1, -1)
            driven = _driven_modes(trial, mixture[0])
            guesses = [balanced(trial, sign * shape, driven, trial_heights(rest)) for sign in signs]
            for guess in sorted(filter(None, guesses), key=_preference):
                yield _renormalized(guess, driven)


def kink_guess(equation: ProfileEquation, left: Array, right: Array) -> TrialProfile:
    """A smooth step from one rest state to another."""
    modes = [_modes(equation, state)[0] for state in (left, right)]
    box = _box_for(sorted(modes, key=lambda mode: mode.rate))
    rate = max(mode.rate for mode in modes)
    guesses = []
    for steepness in (0.35, 0.5, 0.7, 1.0):
        step = np.outer((right - left) / 2, np.tanh(steepness * rate * box.x))
        guesses.append(TrialProfile(equation, box, left, (left + right) / 2, step, is_pulse=False))
    return min(guesses, key=TrialProfile.error)


def dark_guesses(equation: ProfileEquation, rest: Array) -> Iterator[TrialProfile]:
    """Dips in a complex background, across which its phase turns by twice some angle.

    The angles are those at which the error is least among their neighbours.
    """
    mode = _modes(equation, rest)[0]
    box = _box_for([mode])
    across = equation.system.times_i @ rest
    along = -equation.system.times_i @ across
    # A dip is turned one way or the other according to its direction of travel.
    angles = np.pi * np.sin(np.linspace(0, np.pi / 2, 131)[1:-1]) ** 2
    guesses = []
    for angle in angles:
        sign = 1 if angle < 1.001 * np.pi / 2 else -1
        step = np.outer(sign * np.sin(angle) * across, np.tanh(mode.rate * box.x / 2))
        middle = rest + (sign * np.cos(angle) - 1) * along
        guesses.append(TrialProfile(equation, box, rest, middle, step, False, along))
    errors = np.array([guess.error() for guess in guesses])
    dips = np.flatnonzero((errors[1:-1] < errors[:-2]) & (errors[1:-1] <= errors[2:])) + 1
    for index in dips[np.argsort(errors[dips], kind="stable")]:
        yield guesses[index]


def _modes(equation: ProfileEquation, rest: Array) -> list[TailMode]:
    """The tails, with every complex field real at the centre as far as possible."""
    return tail_modes(equation.linearized(rest), equation.system.ones)


def _box_for(modes: list[TailMode], avoided: ArrayLike = ()) -> FourierBox:
    """Long enough for the first mode and fine enough for all, without the `avoided` wavenumbers."""
    lengths = _LENGTH / modes[0].rate * np.linspace(1, 1.5, 512)
    # A whole number of wavelengths is furthest from being antiperiodic, also on twice the length.
    nearness = np.abs(np.sin(np.multiply.outer(lengths, avoided) / 2)).max(axis=1, initial=0)
    length = float(lengths[np.maximum(nearness, 0.1).argmin()])
    highest = max(2 * mode.wavenumber + 10 * mode.rate for mode in modes)
    points = max(_LEAST_POINTS, 2 ** int(np.ceil(np.log2(highest * length / np.pi))))
    if points > MOST_POINTS:
        raise NoProfileError(
            f"its tails are too long to be resolved by {MOST_POINTS} Fourier modes"
        )
    return FourierBox(0.0, length, points)


def _shapes(system: EssentialSystem, box: FourierBox, modes: list[TailMode]) -> Iterator[Array]:
    """The modes under envelopes that suit a quadratic and a cubic term.

    Each is given again with a step in place of a pulse in each potential, if there is one.
    """
    is_packet = system.pairs or any(mode.wavenumber > mode.rate for mode in modes)
    is_step = system.is_potential & system.written
    for power in (1,) if is_packet else (2, 1):
        shape = np.zeros((len(system.fields), box.points))
        for mode in modes:
            carrier = np.outer(mode.vector, np.exp(1j * mode.wavenumber * box.x)).real
            shape += carrier * _sech(mode.rate * box.x / power) ** power
        yield shape
        if is_step.any():
            integral = box.values(box.transform(shape) / (1j * box.k))
            yield np.where(is_step[:, None], modes[0].rate * integral, shape)


def _preference(guess: TrialProfile) -> tuple[bool, int]:
    """A wave that is highest at its centre comes first, and then the lower. Mirror images tie."""
    sizes = np.abs(guess.values[0])
    is_off_centre = sizes[guess.box.points // 2] < 0.9 * sizes.max()
    return is_off_centre, round(100 * np.log(sizes.max() + 1e-300))


def _sech(x: Array) -> Array:
    decay = np.exp(-np.abs(x))
    return np.asarray(2 * decay / (1 + decay**2))


def _driven_modes(trial: TrialProfile, mode: TailMode) -> _Mask:
    """Which wavenumbers of each field only follow the others, at second order in the height.

    Those are the mean and the harmonics of a wave packet, and all of a field that the trial leaves
    at rest, as it leaves the density in Zakharov's system.
    """
    system, sizes = trial.equation.system, np.abs(trial.values).max(axis=1)
    driven = np.zeros(trial.values.shape, dtype=bool)
    if mode.wavenumber > 2 * mode.rate:
        driven[:] = np.abs(np.abs(trial.box.k) - mode.wavenumber) > mode.wavenumber / 2
    driven[sizes < 1e-6 * sizes.max()] = True
    driven[system.complex_parts] = False
    return driven


def _renormalized(trial: TrialProfile, driven: _Mask) -> TrialProfile:
    """The best of some of Petviashvili's iterates."""
    best = trial
    for iteration in range(_ITERATIONS):
        # Full steps may oscillate in a system, but the first gives each field its shape.
        shape = trial.values - (0.6 if iteration else 1.0) * trial.defect
        following = balanced(trial, shape, driven, np.geomspace(0.25, 4, 5))
        if following is None or following.error() > 3 * best.error():
            break
        trial = following
        best = min(best, trial, key=TrialProfile.error)
        if best.error() < 0.02:
            break
    return best


def trial_heights(rest: Array) -> Array:
    """Those among which a balance is sought: in any units, but not lost in the background."""
    heights = np.geomspace(1e-12, 1e12, 81)
    return np.asarray(heights[heights > 1e-9 * np.abs(rest).max()])


def balanced(
    trial: TrialProfile, shape: Array, driven: _Mask, factors: Array
) -> TrialProfile | None:
    """The least multiple of a shape that is orthogonal to its defect, if there is one.

    It is bracketed among the `factors`, and then found by the Illinois method.
    """
    system, box = trial.equation.system, trial.box
    leading = box.values(~driven * box.transform(shape))
    weights = leading * system.written[:, None] / system.heights(leading) ** 2

    def scaled(factor: float) -> TrialProfile:
        guess = trial.with_values(factor * leading)
        if not driven.any():
            return guess
        return trial.with_values(guess.values - box.values(driven * box.transform(guess.defect)))

    def imbalance(factor: float) -> float:
        """1 where the linear terms dominate."""
        return float(np.vdot(weights, scaled(factor).defect) / np.vdot(weights, factor * leading))

    low, above = 0.0, 0.0
    for high in factors:
        below = imbalance(high)
        if above > 0 >= below:
            break
        low, above = high, below
    else:
        return None
    for _ in range(4):
        middle = low + (high - low) * above / (above - below)
        if (value := imbalance(middle)) > 0:
            low, above, below = middle, value, below / 2
        else:
            high, below, above = middle, value, above / 2
    return scaled(middle)
