"""Nonlocal equations and equations in the plane, against ETDRK4.

The grid is fixed, and each contender takes the steps that reach the error soonest. It is measured
against a run of conslaw with the same derivatives and far shorter steps, so the rivals check it.
"""

import functools
import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.fft

from benchmarks import rivals
from benchmarks.measuring import duration, least, print_table, verdict
from benchmarks.methods import Contender, time_loop
from benchmarks.search import Trial
from benchmarks.waves import Solution
from conslaw.algebra.space_operators import wave_vectors
from conslaw.io.config.resolve import resolve


@dataclass(frozen=True, eq=False)
class Problem:
    """û_t = linear·û + factor·(the transform of u², or of |u|²u if it is complex)."""

    title: str
    pde: Mapping[str, object]
    grid: Mapping[str, object]
    initial: str
    end: float
    #: Of the wave vector's components: `linear` and `factor`.
    symbols: Callable[..., tuple[Any, Any]]
    #: The most that conslaw may take of the time of ETDRK4 in NumPy, to 1e-8.
    target: float
    #: The steps of the reference.
    many_steps: int
    order: object = "spectral"

    def config(self, steps: int, time_order: int) -> dict[str, object]:
        return {
            "pde": self.pde,
            "scheme": {"order": self.order},
            "grid": self.grid,
            "time": {"end": self.end, "steps": steps, "order": time_order},
            "initial": {"u": self.initial},
        }

    @functools.cached_property
    def reference(self) -> Solution:
        return time_loop(self.config(self.many_steps, 12))[0]

    def error(self, solution: Solution) -> float:
        return float(np.linalg.norm(solution - self.reference) / np.linalg.norm(self.reference))


def _square(half: float) -> dict[str, object]:
    return {"x": [-half, half], "y": [-half, half], "points": [128, 128]}


def _whitham(k: Any) -> tuple[Any, Any]:
    return -1j * np.sign(k) * np.sqrt(k * np.tanh(k)), -0.75j * k


LINE = [
    Problem(
        "Benjamin-Ono, two solitons to t = 10",
        {"equations": "u_t + 2*u*u_x - hilbert(u_xx) = 0"},
        {"x": [-32, 32], "points": 512},
        "2/(1 + (20*sin(pi*(x + 8)/64))^2) + 0.8/(1 + (8*sin(pi*(x - 2)/64))^2)",
        10,
        lambda k: (1j * k * np.abs(k), -1j * k),
        target=0.5,
        many_steps=400,
    ),
    Problem(
        "Whitham, a hump to t = 20",
        {
            "equations": "u_t + K(u_x) + 3/2*u*u_x = 0",
            "operators": {"K": {"symbol": "sqrt(tanh(k)/k)"}},
        },
        {"x": [-20, 20], "points": 320},
        "0.2*exp(-x^2/4)",
        20,
        _whitham,
        target=0.5,
        many_steps=200,
    ),
]
PLANE = [
    Problem(
        "Zakharov-Kuznetsov on 128²",
        {"equations": "u_t + u*u_x + laplacian(u_x) = 0"},
        _square(16),
        "3*exp(-((x + 3)^2 + y^2)/6) + exp(-((x - 4)^2 + (y - 2)^2)/6)",
        3,
        lambda kx, ky: (1j * kx * (kx**2 + ky**2), -0.5j * kx),
        target=2,
        many_steps=150,
    ),
    Problem(
        "BBM on 128²",
        {"equations": "u_t + u_x + u*u_x - laplacian(u_t) = 0"},
        _square(24),
        "2*exp(-(x^2 + y^2)/12)",
        10,
        lambda kx, ky: (-1j * kx / (1 + kx**2 + ky**2), -0.5j * kx / (1 + kx**2 + ky**2)),
        target=1,
        many_steps=30,
    ),
    Problem(
        "NLS on 128²",
        {"equations": "I*u_t + laplacian(u) + |u|^2*u = 0"},
        _square(12),
        "1.2*exp(-((x - 2)^2 + y^2)/3 - I*x) + 1.2*exp(-((x + 2)^2 + (y - 1)^2)/3 + I*x)",
        2,
        lambda kx, ky: (-1j * (kx**2 + ky**2), 1j),
        target=1,
        many_steps=80,
    ),
]


def _set_up(problem: Any, points: int, dt: float) -> rivals.Setup:
    experiment = resolve(problem.config(1, 2), check=False)
    grid, (u, *v) = experiment.grid, experiment.initial
    k = list(wave_vectors(grid.axes).values())
    if not v:  # An odd derivative of a real function has no Nyquist mode.
        k[0] = np.append(k[0][: len(k[0]) // 2], 0)
    linear, factor = problem.symbols(*k)
    arrays = rivals.etdrk4_weights(dt * linear, dt * factor)
    if v:
        return arrays, scipy.fft.fftn(u + 1j * v[0]), scipy.fft.ifftn
    return arrays, scipy.fft.rfftn(u), scipy.fft.irfftn


def _step(xp: Any, arrays: Any, spectrum: Any) -> Any:
    """In one dimension NumPy's transforms are the quicker to call, and in two SciPy's to run."""
    fft = scipy.fft if xp is np and spectrum.ndim > 1 else xp.fft
    forward, inverse = (fft.rfft, fft.irfft) if spectrum.ndim == 1 else (fft.rfft2, fft.irfft2)

    def nonlinear(stage: Any) -> Any:
        if stage.ndim == 2 and stage.shape[0] == stage.shape[1]:
            u = fft.ifft2(stage)
            return fft.fft2(u * (u.real**2 + u.imag**2))
        return forward(inverse(stage) ** 2)

    return rivals.etdrk4_step(nonlinear, arrays, spectrum)


_ETDRK4 = rivals.FourierMethod("ETDRK4", _set_up, _step)


@functools.cache
def _gauss(name: str, time_order: int) -> Contender:
    def solve(problem: Any, points: int, steps: int) -> tuple[Solution, float]:
        return time_loop(problem.config(steps, time_order))

    return Contender(f"conslaw, {name}, order {time_order} in t", solve)


def _soonest(contender: Contender, problem: Problem, error: float, order: int, steps: int) -> Trial:
    """From a guess, the fewest steps that reach the error; or more, if they are solved faster."""

    @functools.cache
    def trial(steps: int) -> Trial:
        solution, seconds = (contender.scout or contender).solve(problem, 0, steps)
        return Trial(seconds, problem.error(solution), 0, steps)

    for _ in range(5):
        ratio = np.nan_to_num((trial(steps).error / error) ** (1 / order), nan=2)
        steps = math.ceil(steps * np.clip(ratio, 0.5, 2))
    while not trial(steps).error <= error:
        steps = math.ceil(1.03 * steps)
    while trial(more := math.ceil(1.4 * steps)).seconds < 0.95 * trial(steps).seconds:
        steps = more
    return trial(steps)._replace(seconds=least(lambda: contender.solve(problem, 0, steps)[1]))


def _rows(problem: Problem, error: float, local: Problem | None) -> Iterator[list[object]]:
    order, guess = (12, problem.many_steps // 3) if error < 1e-6 else (8, problem.many_steps // 5)
    for case in filter(None, (local, problem)):
        contender = _gauss("spectral" if case is problem else f"order {case.order} in space", order)
        ours = _soonest(contender, case, error, order, guess)
        yield [contender.name, ours.steps, duration(ours.seconds), ""]
    steps = 6 * ours.steps
    for rival in (_ETDRK4.in_numpy, _ETDRK4.in_jax):
        theirs = _soonest(rival, problem, error, 4, steps)
        ratio, steps = ours.seconds / theirs.seconds, theirs.steps
        note = f"{ratio:.2f}"
        if rival is _ETDRK4.in_numpy and error == 1e-8:
            note += f" ({verdict(f'≤ {problem.target}', ratio <= problem.target)})"
        yield [rival.name, steps, duration(theirs.seconds), note]


def race(problem: Problem) -> None:
    """Its tables. In the plane, local differences and the looser error are shown too."""
    local = replace(problem, order=8) if problem in PLANE else None
    for error in (1e-8, 1e-4) if local else (1e-8,):
        header = ["method", "steps", "time", "conslaw's spectral time over it"]
        print_table(f"{problem.title}, error {error:g}", header, _rows(problem, error, local))


def main() -> None:
    os.environ["CONSLAW_THREADS"] = "1"
    for problem in (*LINE, *PLANE):
        race(problem)
