"""conslaw and the Fourier methods that a user would write instead, behind one interface."""

import functools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.waves import Solution, Wave
from conslaw.integrate.integrator import Integrator
from conslaw.io.config.resolve import resolve


@dataclass(frozen=True, eq=False)
class Method:
    name: str
    #: `(wave, points, steps)` to the final solution, and the CPU seconds of the time loop alone.
    solve: Callable[[Wave, int, int], tuple[Solution, float]]
    #: For conslaw, the config of that run.
    config: Callable[[Wave, int, int], dict[str, object]] | None = None


def conslaw_method(scheme: str, time_order: int) -> Method:
    def config(wave: Wave, points: int, steps: int) -> dict[str, object]:
        return {
            "pde": wave.pde,
            "scheme": scheme,
            "grid": {"x": [-wave.half_length, wave.half_length], "points": points},
            "time": {"end": wave.end, "steps": steps, "order": time_order},
            "initial": wave.initial,
        }

    def solve(wave: Wave, points: int, steps: int) -> tuple[Solution, float]:
        stepper = Integrator(resolve(config(wave, points, steps)))
        started = time.thread_time()
        failure = stepper.advance(steps).failure
        seconds, (u, *v) = time.thread_time() - started, stepper.fields()
        return (u + 1j * v[0] if v else u) * (np.nan if failure else 1), seconds

    return Method(f"conslaw {scheme}, order {time_order} in time", solve, config)


def _wavenumbers(wave: Wave, points: int) -> Solution:
    return 2 * np.pi * np.fft.fftfreq(points, 2 * wave.half_length / points)


def _fourier_rk4(wave: Wave, points: int, steps: int) -> tuple[Solution, float]:
    """BBM in Fourier space: (1 + k²) û_t = ik (u²/2)^."""
    k, dt = np.abs(_wavenumbers(wave, points)[: points // 2 + 1]), wave.end / steps
    factor = 0.5j * dt * k / (1 + k**2)

    def change(spectrum: Solution) -> Solution:
        u = np.fft.irfft(spectrum)
        return factor * np.fft.rfft(u * u)

    spectrum = np.fft.rfft(wave.exact(wave.nodes(points), 0))
    started = time.thread_time()
    for _ in range(steps):
        k1 = change(spectrum)
        k2 = change(spectrum + 0.5 * k1)
        k3 = change(spectrum + 0.5 * k2)
        k4 = change(spectrum + k3)
        spectrum = spectrum + (k1 + k4 + 2 * (k2 + k3)) / 6
    return np.fft.irfft(spectrum), time.thread_time() - started


def _split_step(
    linear: Sequence[float], nonlinear: Sequence[float], wave: Wave, points: int, steps: int
) -> tuple[Solution, float]:
    """NLS by alternating its two exact flows, starting and ending with the linear one."""
    k, dt = _wavenumbers(wave, points), wave.end / steps
    first, *flows = (np.exp(-1j * fraction * dt * k**2) for fraction in linear)
    flows[-1] *= first  # The last flow of a step merges with the first of the next.
    stages = [(1j * fraction * dt, flow) for fraction, flow in zip(nonlinear, flows, strict=True)]
    spectrum = first * np.fft.fft(wave.exact(wave.nodes(points), 0))
    started = time.thread_time()
    for _ in range(steps):
        for rotation, flow in stages:
            psi = np.fft.ifft(spectrum)
            psi *= np.exp(rotation * (psi * psi.conj()).real)
            spectrum = flow * np.fft.fft(psi)
    return np.fft.ifft(spectrum / first), time.thread_time() - started


def _splitting(name: str, linear: list[float], nonlinear: list[float]) -> Method:
    """From the leading fractions of a symmetric sequence. The middle ones make each sum 1."""

    def completed(leading: list[float], count: int) -> list[float]:
        middle = count - 2 * len(leading)
        return [*leading, *[(1 - 2 * sum(leading)) / middle] * middle, *reversed(leading)]

    stages = len(linear) + len(nonlinear) + 1
    fractions = completed(linear, stages + 1), completed(nonlinear, stages)
    return Method(name, functools.partial(_split_step, *fractions))


_TRIPLE_JUMP = 1 / (2 - 2 ** (1 / 3))
FOURIER_RK4 = Method("Fourier, RK4", _fourier_rk4)
STRANG = _splitting("split-step, order 2 (Strang)", [], [])
YOSHIDA = _splitting("split-step, order 4 (Yoshida)", [_TRIPLE_JUMP / 2], [_TRIPLE_JUMP])
BLANES_MOAN = _splitting(
    "split-step, order 4 (Blanes and Moan)",
    [0.0792036964311957, 0.353172906049774, -0.0420650803577195],
    [0.209515106613362, -0.143851773179818],
)
