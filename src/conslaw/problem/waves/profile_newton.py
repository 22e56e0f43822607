"""Newton's method for a profile, on a Fourier grid that grows until the profile is resolved.

The equations are multiplied by the inverse of their linear part, so that their Jacobian is near
the identity and an iterative solver needs few steps. That Jacobian is singular, since a wave may
be moved or rotated. Levenberg and Marquardt's damped least squares therefore take the shortest
step, and converge quadratically with no phase condition (Yamashita and Fukushima, 2001).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsmr

from conslaw.arrays import Array
from conslaw.problem.waves.fourier_box import FourierBox, Spectrum
from conslaw.problem.waves.profile_equation import ProfileEquation

#: The relative size of the residual, the tails and the highest wavenumbers that is aimed at,
ACCURACY = 1e-13
#: and the size that is accepted where rounding or a term that is not smooth allows no better.
LEAST_ACCURACY = 1e-8
MOST_POINTS = 2**13
_NEWTON_STEPS = 30
_LINEAR_STEPS = 400
_LARGEST_DENSE = 2048
#: With a larger residual than this, a profile is not near a wave, and a better grid will not help.
_NEAR = 1e-3


class NoProfileError(Exception):
    """An iteration did not reach a localized, resolved profile. Its text, if any, says why."""


@dataclass(frozen=True, eq=False)
class TrialProfile:
    """Values on a box that are meant to solve the equations: `middle + values`."""

    equation: ProfileEquation
    box: FourierBox
    #: The constant state whose linear terms are inverted.
    rest: Array
    #: The mean of the states at the two ends: for a pulse, its background.
    middle: Array
    #: Of shape (fields, points).
    values: Array
    #: Whether both ends are at `rest`, so that the constant solution must be kept away from.
    is_pulse: bool = True
    #: A direction in which `middle` is unknown too, as it is for a dark soliton.
    free: Array | None = None

    @cached_property
    def derivatives(self) -> Array:
        """Those of the whole profile: [field, order, node]."""
        derivatives = self.box.derivatives(self.values, self.equation.system.order)
        derivatives[:, 0] += self.middle[:, None]
        return derivatives

    @cached_property
    def inverse(self) -> Spectrum:
        """The inverse of the linear terms: [field, equation, wavenumber]."""
        symbols = self.box.symbols(self.equation.system.order)
        matrices = self.equation.linearized(self.rest) @ symbols
        if self.free is not None:
            # A dark soliton's two ends have different linear terms, which share only their size.
            sizes = np.abs(matrices).max(axis=(0, 1))
            return np.asarray(np.eye(len(self.rest), dtype=complex)[..., None] / sizes)
        return np.ascontiguousarray(np.linalg.inv(matrices.T).T)

    @cached_property
    def residual(self) -> Array:
        """The equations' values. Where rounding takes a tail out of their domain, linear ones."""
        residual = self.equation.residual(self.derivatives)
        if not np.isfinite(residual).all():
            departure = self.derivatives - self.equation.at_rest(self.rest)
            linear = np.tensordot(self.equation.linearized(self.rest), departure, 2)
            is_tail = np.abs(self.values).max(axis=0) < 0.1 * np.abs(self.values).max()
            residual = np.where(np.isfinite(residual) | ~is_tail, residual, linear)
        return residual

    @cached_property
    def defect(self) -> Array:
        """The inverse of the linear terms, applied to the residual. It is in the fields' units."""
        return self.box.values(_product(self.inverse, self.box.transform(self.residual)))

    @cached_property
    def current_weights(self) -> Array:
        """Weights on the values that measure how a dark soliton's phase still turns at the ends."""
        system, ramp = self.equation.system, np.zeros(self.box.points)
        ramp[self.box.tails] = np.tile(np.linspace(-1, 1, np.count_nonzero(self.box.tails) // 2), 2)
        ends = np.repeat(self.derivatives[:, 0, [0, -1]], self.box.points // 2, axis=1)
        across = system.times_i @ ends
        return np.asarray(across * ramp / np.linalg.norm(self.rest))

    @property
    def end_misfit(self) -> Array:
        """How far the left end is from `rest`."""
        return np.asarray(self.middle - self.rest + self.values[:, 0])

    @property
    def end_weights(self) -> Array:
        """How much that counts: only for a kink, whose speed may not fix its height."""
        is_kink = not self.is_pulse and self.free is None
        return np.where(self.equation.system.written & is_kink, 1.0, 0.0)

    def error(self, heights: Array | None = None) -> float:
        """The defect relative to the values, with the fields in units of these `heights`."""
        heights = self.equation.system.heights(self.values) if heights is None else heights
        error = np.linalg.norm(self.defect / heights)
        if self.free is not None:
            error = np.hypot(error, np.vdot(self.current_weights, self.values / heights))
        error = np.hypot(error, np.linalg.norm(self.end_weights * self.end_misfit / heights[:, 0]))
        error /= np.linalg.norm(self.values / heights)
        return float(error) if np.isfinite(error) else np.inf

    @property
    def polarity(self) -> float:
        """1 if the first field is raised at the centre of the box, and -1 if it is lowered."""
        return float(np.sign(self.values[0, self.box.points // 2]))

    def with_values(self, values: Array) -> TrialProfile:
        """Other values for the same equations on the same box."""
        other = replace(self, values=values)
        other.__dict__["inverse"] = self.inverse
        return other

    def on(self, box: FourierBox, values: Array) -> TrialProfile:
        """Values on another box."""
        return replace(self, box=box, values=values)


def resolved(trial: TrialProfile, accuracy: float = ACCURACY) -> TrialProfile:
    """The solution near a trial, on a box that is long and fine enough; or `NoProfileError`."""
    accepted, last_tails = max(100 * accuracy, LEAST_ACCURACY), 1.0
    while True:
        box = trial.box
        trial = _newton(trial, max(accuracy, min(_NEAR, box.roughness(trial.values)) ** 2))
        scaled = trial.values / trial.equation.system.heights(trial.values)
        error, roughness, tails = trial.error(), box.roughness(scaled), box.tail_variation(scaled)
        if not error < _NEAR:
            raise NoProfileError
        # Truncation and rounding leave noise in the tails, which a longer box would not remove.
        is_rough = roughness > max(accuracy, error / 100)
        is_short = tails > 30 * max(accuracy, roughness, error)
        if not (is_rough or is_short) or 2 * box.points > MOST_POINTS:
            break
        if is_short:
            # Tails that a longer box does not lower belong to a wave train, or are ripples.
            if tails > last_tails / 10:
                raise NoProfileError
            last_tails = tails
            trial = trial.on(*box.resized(trial.values, 2 * box.points))
        elif box.roughness(scaled) > accepted and _is_singular(box, scaled):
            raise NoProfileError("the profile has a corner or a cusp, which no grid resolves")
        else:
            trial = trial.on(*box.resampled(trial.values, 2 * box.points))
    trial = _newton(trial, accuracy)
    if not trial.error() <= accepted:
        raise NoProfileError
    if max(roughness, tails) > accepted:
        raise NoProfileError(f"the profile is not resolved by {box.points} Fourier modes")
    return trial


def _is_singular(box: FourierBox, values: Array) -> bool:
    """Whether the spectrum falls too slowly for the finest box, on one that is fine already."""
    coarse, thinned = box.resampled(values, box.points // 2)
    return box.points >= MOST_POINTS // 8 and box.roughness(values) > coarse.roughness(thinned) / 8


def _newton(trial: TrialProfile, accuracy: float) -> TrialProfile:
    """Steps that lower the error, until it is this small or stops falling."""
    heights = trial.equation.system.heights(trial.values)
    error, damping_factor, slow_steps = trial.error(heights), 0.1, 0
    for _ in range(_NEWTON_STEPS):
        if error <= accuracy or error == np.inf or slow_steps >= (4 if error > _NEAR else 2):
            break
        better = _step(trial, heights, damping=damping_factor * min(error, 1.0))
        if LEAST_ACCURACY < error < better.error(heights) < 0.1:
            # A long step along a curved valley may raise the error, and the next one bring it down.
            better = _step(better, heights, damping=better.error(heights))
        new_error = better.error(heights)
        slow_steps = slow_steps + 1 if new_error > 0.7 * error else 0
        if new_error < error:
            trial, error, damping_factor = better, new_error, max(damping_factor / 3, 0.1)
        elif error < LEAST_ACCURACY:
            break
        else:
            damping_factor *= 8
    return trial


def _step(trial: TrialProfile, heights: Array, damping: float) -> TrialProfile:
    """One damped step for the defect, which for a pulse is divided by the norm of the values.

    That quotient tends to 1 at the constant solution, which therefore attracts nothing.
    """
    jacobian = _Jacobian(trial, heights)
    if trial.free is not None:
        return _dark_step(trial, jacobian, trial.free, damping)
    values, defect = (trial.values / heights).ravel(), (trial.defect / heights).ravel()
    deflation = values / (values @ values) if trial.is_pulse else np.zeros_like(values)
    left_end = np.arange(0, values.size, trial.box.points)

    def forward(change: Array) -> Array:
        image = jacobian.times(change) - defect * (deflation @ change)
        return np.append(image, trial.end_weights * change[left_end])

    def backward(whole: Array) -> Array:
        image, at_end = np.split(whole, [values.size])
        change = jacobian.transposed_times(image) - deflation * (defect @ image)
        change[left_end] += trial.end_weights * at_end
        return change

    target = -np.append(defect, trial.end_weights * trial.end_misfit / heights[:, 0])
    operator = LinearOperator((target.size, values.size), forward, backward, dtype=float)
    # Far from a solution, a rough step is as good as an exact one.
    steps = _LINEAR_STEPS if trial.error(heights) < _NEAR else _LINEAR_STEPS // 8
    change = lsmr(operator, target, damping, atol=1e-7, btol=1e-4, maxiter=steps)[0]
    return trial.with_values(trial.values + change.reshape(trial.values.shape) * heights)


def _dark_step(
    trial: TrialProfile, jacobian: _Jacobian, free: Array, damping: float
) -> TrialProfile:
    """A step in which one more unknown moves `middle`, and one more equation stops the current.

    No one inverse of the linear terms preconditions both ends, so the solve is dense.
    """
    heights, size = jacobian.heights, trial.values.size
    if size > _LARGEST_DENSE:
        modes = trial.box.points // 2
        raise NoProfileError(f"the profile is not resolved by {modes} Fourier modes")
    free = free / np.linalg.norm(free / heights[:, 0]) / np.sqrt(trial.box.points)
    matrix = np.zeros((size + 1, size + 1))
    matrix[:-1, :-1] = jacobian.times(np.eye(size)).T
    matrix[:-1, -1] = jacobian.times_constant(free / heights[:, 0])
    matrix[-1, :-1] = trial.current_weights.ravel()
    defect = np.append(trial.defect / heights, matrix[-1, :-1] @ (trial.values / heights).ravel())
    normal = matrix.T @ matrix
    normal[np.diag_indices(size + 1)] += max((damping / 10) ** 2, 1e-15 * normal.trace())
    change = np.linalg.solve(normal, -matrix.T @ defect)
    values = trial.values + change[:-1].reshape(trial.values.shape) * heights
    return replace(trial, values=values, middle=trial.middle + change[-1] * free)


class _Jacobian:
    """That of a trial's defect, on flattened values with each field in units of its height."""

    def __init__(self, trial: TrialProfile, heights: Array) -> None:
        self.box, self.heights = trial.box, heights
        self.symbols = trial.box.symbols(trial.equation.system.order)
        factors = trial.equation.jacobian(trial.derivatives)
        self.factors = np.nan_to_num(factors, posinf=0, neginf=0) * heights[:, :, None]
        self.inverse = trial.inverse / heights[:, None]
        self.adjoint = self.inverse.conj().transpose(1, 0, 2)

    def times(self, changes: Array) -> Array:
        """The image of a vector, or of each row of a matrix."""
        spectra = self.box.transform(changes.reshape(*changes.shape[:-1], -1, 1, self.box.points))
        derivatives = self.box.values(spectra * self.symbols)
        forcing = np.einsum("efjx,...fjx->...ex", self.factors, derivatives)
        return self._filtered(self.inverse, forcing).reshape(changes.shape)

    def times_constant(self, state: Array) -> Array:
        """The image of a change that is the same at every node."""
        forcing = np.einsum("efx,f->ex", self.factors[:, :, 0], state)
        return self._filtered(self.inverse, forcing).ravel()

    def transposed_times(self, image: Array) -> Array:
        forcing = self._filtered(self.adjoint, image.reshape(-1, self.box.points))
        spectra = self.box.transform(np.einsum("efjx,ex->fjx", self.factors, forcing))
        return self.box.values((spectra * self.symbols.conj()).sum(axis=1)).ravel()

    def _filtered(self, matrices: Spectrum, values: Array) -> Array:
        return self.box.values(_product(matrices, self.box.transform(values)))


def _product(matrices: Spectrum, vectors: Spectrum) -> Spectrum:
    return np.asarray((matrices * vectors[..., None, :, :]).sum(axis=-2))
