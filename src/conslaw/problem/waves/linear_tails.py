"""What the linear terms say of a wave's tails: how they decay, and at which speeds they do.

Far from a wave, its departure from the background is a sum of modes v·exp(λ·(x - ct)). If some λ
is imaginary, a linear wave keeps pace with it, and it radiates, unless the equation is so special
(integrable, say) that the ripples cancel: then it is called an embedded soliton.

An `operator` is the linearized equations with constant coefficients, as [equation, field, order].
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from conslaw.arrays import Array
from conslaw.pde import dispersion
from conslaw.problem.waves.fourier_box import Spectrum
from conslaw.problem.waves.profile_equation import ROUNDING, ProfileEquation

#: Roots closer than this, relative to their size, are one multiple root.
_SAME_ROOT = 1e-4


class TailMode(NamedTuple):
    """The tail Re(vector·exp((-rate + i·wavenumber)·x)) to the right of a wave."""

    rate: float
    wavenumber: float
    vector: Spectrum


class Interval(NamedTuple):
    """An open interval, whose ends may be infinite."""

    low: float
    high: float

    def describe(self, name: str) -> str:
        """As inequalities for the quantity of this name."""
        if np.isinf(self).all():
            return f"any {name}"
        if np.isinf(self.high):
            return f"{name} > {self.low:.6g}"
        if np.isinf(self.low):
            return f"{name} < {self.high:.6g}"
        return f"{self.low:.6g} < {name} < {self.high:.6g}"


def exponents(operator: Array) -> Spectrum:
    """Each λ other than 0."""
    if not np.isfinite(operator).all():
        return np.array([], dtype=np.complex128)
    coefficients = np.trim_zeros(_determinant(operator))
    if coefficients.size < 2:
        return np.array([], dtype=np.complex128)
    # The determinant tells which roots there are, but blurs multiple ones. The pencil does not.
    roots, sharp = polynomial.polyroots(coefficients), _pencil_eigenvalues(operator)
    nearest = sharp[np.abs(roots[:, None] - sharp).argmin(axis=1)]
    return np.where(np.abs(nearest - roots) < 0.02 * np.abs(roots), nearest, roots)


def decay_rates(operator: Array) -> Array:
    """How fast each mode that is no linear wave decays."""
    roots = exponents(operator)
    return np.abs(roots[~_is_wave(roots)].real)


def resonances(operator: Array) -> Array:
    """The wavenumbers of the linear waves that keep pace."""
    roots = exponents(operator)
    return np.abs(roots[_is_wave(roots)].imag)


def decays(operator: Array) -> bool:
    """Whether there are tails, and none of them is a linear wave."""
    roots = exponents(operator)
    return bool(roots.size and not _is_wave(roots).any())


def tail_modes(operator: Array, preferred: Array) -> list[TailMode]:
    """The distinct modes that decay, from the slowest.

    Where a mode has several vectors, the one nearest to `preferred` is taken.
    """
    modes: list[TailMode] = []
    roots = exponents(operator)
    for root in sorted(roots[~_is_wave(roots)], key=lambda root: (abs(root.real), root.real)):
        rate, wavenumber = abs(root.real), abs(root.imag)
        distances = [np.hypot(mode.rate - rate, mode.wavenumber - wavenumber) for mode in modes]
        if min(distances, default=np.inf) < 10 * _SAME_ROOT * abs(root):
            continue
        powers = root ** np.arange(operator.shape[-1])
        sizes = (np.abs(operator) @ np.abs(powers)).max(axis=1, keepdims=True)
        _, singular, rows = np.linalg.svd(operator @ powers / sizes)
        null = rows[singular <= max(_SAME_ROOT * rate / abs(root), singular[-1])]
        vector = null.conj().T @ (null @ preferred)
        if np.abs(vector).max() < _SAME_ROOT:
            vector = null[-1].conj()
        vector = vector.conj() if root.imag < 0 else vector
        modes.append(TailMode(rate, wavenumber, vector / np.abs(vector).max()))
    return modes


def allowed_intervals(is_allowed: Callable[[float], bool], near: float) -> list[Interval]:
    """Where a condition holds, found by sampling many decades about 0 and `near`, and bisecting.

    >>> allowed_intervals(lambda speed: speed * (speed - 1) > 0, near=0.5)
    [Interval(low=-inf, high=0.0), Interval(low=1.0, high=inf)]
    """
    sizes = (abs(near) or 1.0) * np.geomspace(1.1e-6, 1.1e6, 73)
    samples = np.sort([*-sizes, *sizes, near or sizes[0] / 2])
    allowed = [is_allowed(sample) for sample in samples]
    ends = [-np.inf] if allowed[0] else []
    for index in np.flatnonzero(np.diff(allowed)):
        low, high = samples[index : index + 2]
        for _ in range(32):
            middle = (low + high) / 2
            low, high = (middle, high) if is_allowed(middle) == allowed[index] else (low, middle)
        ends.append(float(f"{low:.8g}") if abs(low) > sizes[0] / 10 else 0.0)
    if allowed[-1]:
        ends.append(np.inf)
    return [Interval(low, high) for low, high in zip(ends[::2], ends[1::2], strict=True)]


def is_damped(equation: ProfileEquation, state: Array, x: float = 0.0) -> bool:
    """Whether small waves on this state die away or grow, as they do not in a dispersive PDE."""
    system, pde = equation.system, equation.system.model.pde
    if state[system.complex_parts].any() and any(equation.frequencies.values()):
        state = np.where(system.rotation(equation.frequencies).any(axis=0), 0.0, state)
    values = dict.fromkeys(pde.fields, 0.0) | dict(zip(system.fields, state, strict=True))
    values |= system.model.frozen({"x": x}, system.start)
    operator = dispersion.linearized(pde, system.model.symbol_values, values)
    # Without damping, any growing wave has a twin that decays as fast.
    rates = np.nan_to_num(dispersion.rates(operator, np.geomspace(1e-2, 1e2, 9)))
    drift = np.abs(rates.real.sum(axis=1))
    return bool(np.any(drift > 1e-9 * np.abs(rates).max(axis=1)))


def _is_wave(roots: Spectrum) -> NDArray[np.bool_]:
    return np.abs(roots.real) <= _SAME_ROOT * np.abs(roots)


def _pencil_eigenvalues(operator: Array) -> Spectrum:
    """Those of the operator as a system of first order, with 0 in place of any infinite one."""
    size, _, length = operator.shape
    operator = operator / np.abs(operator).max(axis=(1, 2), keepdims=True)
    shift, leading = np.eye(size * (length - 1), k=size), np.eye(size * (length - 1))
    shift[-size:] = -operator[..., :-1].transpose(0, 2, 1).reshape(size, -1)
    leading[-size:, -size:] = operator[..., -1]
    eigenvalues = scipy.linalg.eigvals(shift, leading)
    return np.where(np.isfinite(eigenvalues), eigenvalues, 0)


def _determinant(operator: Array) -> Array:
    """Its coefficients in increasing powers of λ, with those that are mere rounding set to 0."""
    size, _, length = operator.shape

    @functools.cache
    def minor(columns: tuple[int, ...]) -> tuple[Array, Array]:
        """That of the last rows and these columns, and the same sum with every term positive."""
        if not columns:
            return np.ones(1), np.ones(1)
        value, bound = np.zeros((2, len(columns) * (length - 1) + 1))
        for place, column in enumerate(columns):
            entry = operator[size - len(columns), column]
            if entry.any():
                rest, rest_bound = minor(columns[:place] + columns[place + 1 :])
                value += (-1) ** place * np.convolve(entry, rest)
                bound += np.convolve(np.abs(entry), rest_bound)
        return value, bound

    value, bound = minor(tuple(range(size)))
    return np.where(np.abs(value) > ROUNDING * bound, value, 0.0)
