"""The first 2 cm of Dudley, Genty and Coen's supercontinuum, against a SciPy script.

The script works in the interaction picture, with DOP853 and the exact transform of Raman's kernel.
Each takes the loosest tolerance that reaches the error, against the script at a far tighter one.
"""

import math
import time
from collections.abc import Callable

import numpy as np
import scipy.fft
from scipy.integrate import solve_ivp

from benchmarks.measuring import duration, least, print_table, verdict
from benchmarks.methods import time_loop
from benchmarks.waves import Solution

ERROR, POINTS, LENGTH = 1e-3, 6144, 0.02
GAMMA, SHOCK, RAMAN, T1, T2 = 0.11, 0.00056, 0.18, 0.0122, 0.032
#: The coefficients of k², k³ and so on in the dispersion, times their factorials.
BETAS = (-11.830e-3, -8.1038e-5, -9.5205e-8, -2.0737e-10, -5.3943e-13, -1.3486e-15, -2.5495e-18)
BETAS += (-3.0524e-21, -1.7140e-24)


def with_conslaw(tolerance: float) -> tuple[Solution, float]:
    polarization = "A*((1 - fR)*|A|^2 + fR*R(|A|^2))"
    symbol = " ".join(f"{beta:+}*k^{n}/{math.factorial(n)}" for n, beta in enumerate(BETAS, 2))
    kernel = "(x > 0)*(t1^2 + t2^2)/(t1*t2^2)*exp(-x/t2)*sin(x/t1)"
    pde = {
        "equations": f"A_t = I*B(A) + I*gamma*{polarization} - gamma*shock*({polarization})_x",
        "constants": {"gamma": GAMMA, "shock": SHOCK, "fR": RAMAN, "t1": T1, "t2": T2},
        "operators": {"R": {"kernel": kernel}, "B": {"symbol": symbol}},
    }
    config = {"pde": pde, "grid": {"x": [-2, 4], "points": POINTS}, "output": {"every": LENGTH}}
    config |= {"time": {"end": LENGTH, "tolerance": tolerance}}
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
    reference = with_scipy(1e-9)[0]

    def loosest(solve: Callable[[float], tuple[Solution, float]]) -> tuple[float, float, float]:
        for tolerance in 10 ** -np.arange(2.5, 9, 0.5):
            error = np.linalg.norm(solve(tolerance)[0] - reference) / np.linalg.norm(reference)
            if error <= ERROR:
                break
        return tolerance, error, least(lambda: solve(tolerance)[1], budget=3)

    found = {"conslaw": loosest(with_conslaw), "SciPy, DOP853": loosest(with_scipy)}
    rows = [[name, f"{t:.1e}", f"{e:.1e}", duration(s), ""] for name, (t, e, s) in found.items()]
    ratio = found["conslaw"][2] / found["SciPy, DOP853"][2]
    rows[-1][-1] = f"{ratio:.2f} ({verdict('≤ 1', ratio <= 1)})"
    header = ["method", "tolerance", "error", "time", "conslaw's time over it"]
    print_table(f"The supercontinuum to 2 cm, error {ERROR:g}", header, rows)
