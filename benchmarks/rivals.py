"""The Fourier methods that a skilled user would write instead, in NumPy and under `jax.jit`.

Each is written once, as a step on a spectrum, for either array library. Setting up and compiling
are not timed, as they are not for conslaw.
"""

import functools
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from benchmarks.methods import Contender
from benchmarks.waves import Solution, Wave

#: The arrays that a step needs, the spectrum at the start, and the way back from a spectrum.
Setup = tuple[Any, Solution, Callable[[Solution], Solution]]


@dataclass(frozen=True)
class FourierMethod:
    name: str
    #: From the wave, the number of nodes and dt.
    set_up: Callable[[Wave, int, float], Setup]
    #: From the array library, the arrays of the set-up and a spectrum, to the next spectrum.
    step: Callable[[Any, Any, Any], Any]

    @functools.cached_property
    def in_numpy(self) -> Contender:
        def march(arrays: Any, spectrum: Any, steps: int) -> Any:
            for _ in range(steps):
                spectrum = self.step(np, arrays, spectrum)
            return spectrum

        solve = functools.partial(self._solve, march)
        return Contender(f"{self.name}, NumPy", solve, scout=self.in_jax)

    @functools.cached_property
    def in_jax(self) -> Contender:
        @functools.cache
        def compiled() -> Any:
            jax = _jax()
            step = functools.partial(self.step, jax.numpy)
            return jax.jit(lambda a, s, n: jax.lax.fori_loop(0, n, lambda _, z: step(a, z), s))

        def march(arrays: Any, spectrum: Any, steps: int) -> Any:
            return np.asarray(compiled()(arrays, spectrum, steps))

        return Contender(f"{self.name}, JAX", functools.partial(self._solve, march))

    def _solve(self, march: Any, wave: Wave, points: int, steps: int) -> tuple[Solution, float]:
        arrays, spectrum, restore = self.set_up(wave, points, wave.end / steps)
        march(arrays, spectrum, 1)  # This compiles, or plans the transforms.
        started = time.process_time()
        spectrum = march(arrays, spectrum, steps)
        seconds = time.process_time() - started
        return restore(spectrum), seconds


def _jax() -> Any:
    """In double precision and on one thread, like the others."""
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    import jax

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    return jax


def _real_wavenumbers(wave: Wave, points: int) -> Solution:
    return np.abs(wave.wavenumbers(points)[: points // 2 + 1])


def _set_up_bbm(wave: Wave, points: int, dt: float) -> Setup:
    """(1 + k²) û_t = ik (u²/2)^, which is not stiff. The weights give the H¹ norm."""
    k, spectrum = _real_wavenumbers(wave, points), np.fft.rfft(wave.exact(wave.nodes(points), 0))
    weights = (1 + k**2) * np.where((k == 0) | (k == k[-1]), 1, 2)
    norm = weights @ np.abs(spectrum) ** 2
    return (0.5j * dt * k / (1 + k**2), weights, norm), spectrum, np.fft.irfft


def _step_bbm(xp: Any, arrays: Any, spectrum: Any) -> Any:
    """Dormand and Prince's tableau of order 8, and then a rescaling that restores the norm."""
    factor, weights, norm = arrays

    def change(stage: Any) -> Any:
        u = xp.fft.irfft(stage)
        return factor * xp.fft.rfft(u * u)

    if xp is np:
        changes = np.empty((len(_WEIGHTS), len(spectrum)), complex)
        for i, row in enumerate(_TABLEAU):
            changes[i] = change(spectrum + row @ changes[:i] if i else spectrum)
        spectrum = spectrum + _WEIGHTS @ changes
    else:  # A compiler fuses the sums, and skips the zeros.
        changes = []
        for row in _TABLEAU:
            changes.append(change(_combined(spectrum, row, changes)))
        spectrum = _combined(spectrum, _WEIGHTS, changes)
    return spectrum * xp.sqrt(norm / xp.vdot(spectrum, weights * spectrum).real)


def _combined(start: Any, weights: Solution, changes: Sequence[Any]) -> Any:
    return sum((w.real * c for w, c in zip(weights, changes, strict=True) if w), start=start)


def etdrk4_weights(linear: Solution, factor: Solution) -> tuple[Solution, ...]:
    """Cox and Matthews' weights, by Kassam and Trefethen's means over a circle.

    The equation is dt·û_t = linear·û + factor·(the transform of the nonlinear term).
    """
    z = linear[..., None] + np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)
    quotients = (
        (np.exp(z / 2) - 1) / z,
        (-4 - z + np.exp(z) * (4 - 3 * z + z**2)) / z**3,
        2 * (2 + z + np.exp(z) * (z - 2)) / z**3,
        (-4 - 3 * z - z**2 + np.exp(z) * (4 - z)) / z**3,
    )
    return np.exp(linear), np.exp(linear / 2), *(factor * q.mean(axis=-1) for q in quotients)


def etdrk4_step(nonlinear: Callable[[Any], Any], arrays: Any, spectrum: Any) -> Any:
    """`nonlinear` takes a spectrum to that of the nonlinear term."""
    whole, halfway, half, first, middle, last = arrays
    start, carried = nonlinear(spectrum), halfway * spectrum
    a = carried + half * start
    at_a = nonlinear(a)
    at_b = nonlinear(carried + half * at_a)
    at_c = nonlinear(halfway * a + half * (2 * at_b - start))
    return whole * spectrum + first * start + middle * (at_a + at_b) + last * at_c


def _set_up_kdv(wave: Wave, points: int, dt: float) -> Setup:
    k = _real_wavenumbers(wave, points)
    arrays = etdrk4_weights(1j * dt * k**3, -0.5j * dt * k)
    return arrays, np.fft.rfft(wave.exact(wave.nodes(points), 0)), np.fft.irfft


def _step_kdv(xp: Any, arrays: Any, spectrum: Any) -> Any:
    return etdrk4_step(lambda stage: xp.fft.rfft(xp.fft.irfft(stage) ** 2), arrays, spectrum)


def _splitting(name: str, linear: list[float], nonlinear: list[float]) -> FourierMethod:
    """NLS by its two exact flows in turn, from the leading fractions of a symmetric sequence."""

    def completed(leading: list[float], count: int) -> list[float]:
        middle = count - 2 * len(leading)
        return [*leading, *[(1 - 2 * sum(leading)) / middle] * middle, *reversed(leading)]

    stages = len(linear) + len(nonlinear) + 1

    def set_up(wave: Wave, points: int, dt: float) -> Setup:
        k = wave.wavenumbers(points)
        first, *flows = (np.exp(-1j * part * dt * k**2) for part in completed(linear, stages + 1))
        flows[-1] *= first  # The last flow of a step merges with the first of the next.
        rotations = [1j * part * dt for part in completed(nonlinear, stages)]
        spectrum = first * np.fft.fft(wave.exact(wave.nodes(points), 0))
        return list(zip(rotations, flows, strict=True)), spectrum, lambda s: np.fft.ifft(s / first)

    def step(xp: Any, arrays: Any, spectrum: Any) -> Any:
        for rotation, flow in arrays:
            psi = xp.fft.ifft(spectrum)
            spectrum = flow * xp.fft.fft(psi * xp.exp(rotation * (psi * psi.conj()).real))
        return spectrum

    return FourierMethod(name, set_up, step)


_TABLEAU = [row[:i].astype(complex) for i, row in enumerate(DOP853.A)]
_WEIGHTS = DOP853.B.astype(complex)

NORM_KEEPING_RK8 = FourierMethod("Fourier, DOP853 keeping the H¹ norm", _set_up_bbm, _step_bbm)
ETDRK4 = FourierMethod("Fourier, ETDRK4", _set_up_kdv, _step_kdv)
#: S. Blanes and P. C. Moan, J. Comput. Appl. Math. 142 (2002): six stages, and ten.
BLANES_MOAN_4 = _splitting(
    "Blanes and Moan's splitting of order 4",
    [0.0792036964311957, 0.353172906049774, -0.0420650803577195],
    [0.209515106613362, -0.143851773179818],
)
BLANES_MOAN_6 = _splitting(
    "Blanes and Moan's splitting of order 6",
    [
        0.0502627644003922,
        0.413514300428344,
        0.0450798897943977,
        -0.188054853819569,
        0.541960678450780,
    ],
    [0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175],
)
