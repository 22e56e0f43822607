"""The first 2 cm of Dudley, Genty and Coen's supercontinuum, against a SciPy script.

The script works in the interaction picture, with DOP853 and the exact transform of Raman's kernel.
Each takes the loosest setting that reaches the error, against conslaw with far shorter steps.
"""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.fft
from scipy.integrate import solve_ivp

from benchmarks.measuring import duration, print_table, verdict
from benchmarks.methods import time_loop
from benchmarks.waves import Solution

ERROR, POINTS, LENGTH = 1e-3, 6144, 0.02
GAMMA, SHOCK, RAMAN, T1, T2 = 0.11, 0.00056, 0.18, 0.0122, 0.032
#: The coefficients of k², k³ and so on in the dispersion, times their factorials.
BETAS = (-11.830e-3, -8.1038e-5, -9.5205e-8, -2.0737e-10, -5.3943e-13, -1.3486e-15, -2.5495e-18)
BETAS += (-3.0524e-21, -1.7140e-24)


def with_conslaw(**stepping: float) -> tuple[Solution, float]:
    polarization = "A*((1 - fR)*|A|^2 + fR*R(|A|^2))"
    symbol = " ".join(f"{beta:+}*k^{n}/{math.factorial(n)}" for n, beta in enumerate(BETAS, 2))
    kernel = "(x > 0)*(t1^2 + t2^2)/(t1*t2^2)*exp(-x/t2)*sin(x/t1)"
    pde = {
        "equations": f"A_t = I*B(A) + I*gamma*{polarization} - gamma*shock*({polarization})_x",
        "constants": {"gamma": GAMMA, "shock": SHOCK, "fR": RAMAN, "t1": T1, "t2": T2},
        "operators": {"R": {"kernel": kernel}, "B": {"symbol": symbol}},
    }
    config = {"pde": pde, "grid": {"x": [-2, 4], "points": POINTS}, "output": {"every": LENGTH}}
    config |= {"time": {"end": LENGTH, **stepping}}
    return time_loop(config | {"initial": {"A": "100*sech(x/0.0284)"}})


def with_scipy(tolerance: float) -> tuple[Solution, float]:
    x = np.linspace(-2, 4, POINTS, endpoint=False)
    k = 2 * np.pi * np.fft.fftfreq(POINTS, 6 / POINTS)
    linear = 1j * sum(beta * k**n / math.factorial(n) for n, beta in enumerate(BETAS, 2))
    raman = (T1**2 + T2**2) / (T1 * T2) ** 2 / ((1 / T2 + 1j * k) ** 2 + 1 / T1**2)
    response, factor = (1 - RAMAN + RAMAN * raman)[: POINTS // 2 + 1], 1j * GAMMA * (1 - SHOCK * k)

    def rate(z: float, spectrum: Solution) -> Solution:
        phase = np.exp(linear * z)
        A = scipy.fft.ifft(phase * spectrum)
        index = scipy.fft.irfft(response * scipy.fft.rfft(A.real**2 + A.imag**2))
        return factor * phase.conj() * scipy.fft.fft(A * index)

    start, started = scipy.fft.fft(100 / np.cosh(x / 0.0284)), time.process_time()
    tolerances = {"rtol": tolerance, "atol": tolerance * np.linalg.norm(start) / POINTS**0.5}
    end = solve_ivp(rate, (0, LENGTH), start, "DOP853", t_eval=[LENGTH], **tolerances).y[:, 0]
    return scipy.fft.ifft(np.exp(linear * LENGTH) * end), time.process_time() - started


def main() -> None:
    reference = with_conslaw(steps=300, order=10)[0]
    tolerances = [1e-4 / 2**k for k in range(12)]
    steps = [round(100 * 1.2**k) for k in range(12)]
    contenders: dict[str, tuple[Callable[[Any], tuple[Solution, float]], list[Any]]] = {
        "SciPy's DOP853, tolerance": (with_scipy, tolerances),
        "conslaw, tolerance": (lambda tolerance: with_conslaw(tolerance=tolerance), tolerances),
        "conslaw, steps": (lambda count: with_conslaw(steps=count, order=8), steps),
    }
    rows, times = [], []
    for name, (solve, settings) in contenders.items():
        for setting in settings:
            solution, seconds = solve(setting)
            if (error := np.linalg.norm(solution - reference) / np.linalg.norm(reference)) <= ERROR:
                break
        times.append(seconds)
        ratio = seconds / times[0]
        note = f"{ratio:.2f} ({verdict('≤ 1', ratio <= 1)})" if rows else ""
        rows.append([f"{name} {setting:g}", f"{error:.1e}", duration(seconds), note])
    header = ["method", "error", "time", "over the script's"]
    print_table(f"The supercontinuum to 2 cm, error {ERROR:g}", header, rows)
