"""The solitary wave of a nonlocal equation, computed on the run's own period.

Its tails may fall as slowly as 1/x², so no box is long enough to stand for the whole line. The
periodic wave with one crest solves the run's problem exactly instead. Petviashvili's iteration
comes near it, and Newton's method with GMRES finishes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, gmres

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Axis
from conslaw.pde import dispersion
from conslaw.problem.waves.fourier_box import FourierBox, Spectrum
from conslaw.problem.waves.profile_newton import ACCURACY, LEAST_ACCURACY, TrialProfile
from conslaw.problem.waves.starting_guesses import balanced, trial_heights
from conslaw.problem.waves.wave_profile import WaveProfile
from conslaw.problem.waves.wave_requests import WaveRequest, check_background, subject_of

_MOST_POINTS = 2**16
_PETVIASHVILI_STEPS, _NEWTON_STEPS = 300, 12
#: The error at which Newton's method takes over.
_NEAR = 1e-4
#: A wave that varies by more than this share of its height near the ends is a wave train.
_TAILS = 0.02
#: The multiples of an iterate among which its linear and nonlinear terms are balanced.
_FACTORS = np.geomspace(1 / 64, 64, 13)


class _PeriodicTrial(TrialProfile):
    """Where the linear terms leave the mean free, the ends are held at the background."""

    @cached_property
    def linear_terms(self) -> Spectrum:
        """[wavenumber, equation, field]."""
        equation, system, k = self.equation, self.equation.system, self.box.k
        model, size = system.model, len(system.fields)
        state = dict(zip(system.fields, self.rest, strict=True))
        state |= model.frozen({"x": 0.0}, system.start)
        essential = replace(model.pde, fields=(*system.fields,), equations=(*system.equations,))
        drift = np.multiply.outer(1j * k * equation.speed, np.eye(size))
        rate, total = system.rotation(equation.frequencies) - drift, 0 * drift
        for (i, j), matrix in dispersion.linearized(essential, model.symbol_values, state).items():
            factor = i(k) if callable(i) else (1j * k) ** i
            total += factor[:, None, None] * matrix @ np.linalg.matrix_power(rate, j)
        return np.asarray(total)

    @cached_property
    def inverse(self) -> Spectrum:
        """[wavenumber, field, equation]."""
        return np.asarray(np.linalg.pinv(self.linear_terms, rcond=1e-14))

    @cached_property
    def residual(self) -> Array:
        return self.equation.residual(self.derivatives)

    @cached_property
    def defect(self) -> Array:
        box, nyquist = self.box, self.box.points // 2
        spectrum = np.einsum("kfe,ek->fk", self.inverse, box.transform(self.residual))
        spectrum[:, nyquist] = box.transform(self.values)[:, nyquist]
        free = np.eye(len(self.rest)) - (self.inverse[0] @ self.linear_terms[0]).real
        defect = box.values(spectrum)
        # With the rest of the defect taken off, so that one step puts the ends in their place.
        ends = (self.values - defect)[:, [0, -1]].mean(axis=1)
        return np.asarray(defect + (free @ ends)[:, None])

    def with_values(self, values: Array) -> TrialProfile:
        other = super().with_values(values)
        other.__dict__["linear_terms"] = self.linear_terms
        return other


@dataclass(frozen=True, eq=False)
class _PeriodicProfile(WaveProfile):
    def __call__(self, index: int, x: ArrayLike, order: int = 0) -> Array:
        first = self.box.centre - self.box.length / 2
        within = first + np.subtract(x, first) % self.box.length
        return np.asarray(self._spline(index, order)(within))


def periodic_wave(request: WaveRequest, axis: Axis) -> WaveProfile:
    """The wave with this axis's period, centred at 0, or an `InputError` that says why not."""
    box = FourierBox(0.0, axis.period, max(256, 2 * (axis.points // 2)), is_periodic=True)
    rest, system = request.left, request.equation.system
    if request.is_kink or request.is_dark:
        raise InputError(
            "a kink or a dark soliton is not periodic, as a nonlocal equation's fields must be. "
            "Give a formula with a pair of them."
        )
    bump = np.outer(system.ones, np.exp(-((32 * box.x / box.length) ** 2)))
    trial = _PeriodicTrial(request.equation, box, rest, rest, bump)
    with np.errstate(all="ignore"):
        check_background(request)
        _check_resonance(trial, request)
        for sign in (request.polarity or 1, -1):
            found = _solved(trial.with_values(sign * bump))
            if found and request.polarity * found.polarity >= 0:
                error = max(found.error(), found.box.roughness(found.values))
                profile = _PeriodicProfile(
                    request.equation, found.box, rest, found.values, error, 0.0, rest, rest
                )
                return profile.real_at_centre()
    raise InputError(
        f"no {subject_of(request)} was found on this period. The linear terms allow one, but the "
        "nonlinear terms may give no smooth one, or it may need a longer domain. Try a speed or a "
        "frequency nearer to that of linear waves."
    )


def _check_resonance(trial: _PeriodicTrial, request: WaveRequest) -> None:
    """The determinant of the linear terms changes sign where a linear wave keeps pace."""
    positive = slice(1, trial.box.points // 2)
    signs = dispersion.determinant_signs(trial.linear_terms[positive])
    if (changes := np.flatnonzero((signs[1:] * signs[:-1].conj()).real < -0.999)).size:
        raise InputError(
            f"there is no {subject_of(request)}: a linear wave of wavenumber about "
            f"{trial.box.k[positive][changes[0]]:.3g} keeps pace with it, so it sheds ripples. "
            "Choose a speed or a frequency that no linear wave has."
        )


def _solved(guess: TrialProfile) -> TrialProfile | None:
    """On ever finer boxes, until the profile is resolved."""
    none_driven = np.zeros(guess.values.shape, dtype=bool)
    trial = balanced(guess, guess.values, none_driven, trial_heights(guess.rest))
    for _ in range(_PETVIASHVILI_STEPS):
        if trial is None or trial.error() < _NEAR:
            break
        # Full steps may oscillate in a system.
        trial = balanced(trial, trial.values - 0.7 * trial.defect, none_driven, _FACTORS)
    while trial is not None:
        trial = _newton(trial)
        box, error = trial.box, trial.error()
        if not error < _NEAR or box.tail_variation(trial.values) > _TAILS:
            return None
        if box.roughness(trial.values) < max(ACCURACY, error) or box.points >= _MOST_POINTS:
            return trial if max(error, box.roughness(trial.values)) < LEAST_ACCURACY else None
        try:
            trial = trial.on(*box.resampled(trial.values, 2 * box.points))
            trial.error()
        except (InputError, np.linalg.LinAlgError):  # A table of the symbol reaches no further.
            return None
    return None


def _newton(trial: TrialProfile) -> TrialProfile:
    for _ in range(_NEWTON_STEPS):
        if not trial.error() > ACCURACY / 10:
            break
        better = trial.with_values(trial.values - _correction(trial))
        if not better.error() < 0.7 * trial.error():
            break
        trial = better
    return trial


def _correction(trial: TrialProfile) -> Array:
    """A translation is in the Jacobian's kernel, but the defect has no part along it."""
    shape, size = trial.values.shape, np.linalg.norm(trial.values)

    def times(change: Array) -> Array:
        step = 1e-5 * size / (np.linalg.norm(change) or 1.0)
        ahead, behind = (
            trial.with_values(trial.values + s * change.reshape(shape)) for s in (step, -step)
        )
        return np.ravel((ahead.defect - behind.defect) / (2 * step))

    jacobian = LinearOperator((trial.values.size,) * 2, times, dtype=float)
    change, _ = gmres(jacobian, trial.defect.ravel(), rtol=1e-5, restart=80, maxiter=1)
    return np.reshape(change, shape)
