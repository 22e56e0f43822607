"""The solitary waves on which conslaw races its rivals, on a periodic interval."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Solution = NDArray[np.float64] | NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Wave:
    #: The equation, as a config gives it.
    pde: object
    #: The interval is [-half_length, half_length).
    half_length: float
    end: float
    start: float
    speed: float
    #: The solution on the line, by the distance from the crest and the time.
    profile: Callable[[NDArray[np.float64], float], Solution]
    #: The same wave as a config gives it.
    initial: Mapping[str, object]

    def nodes(self, points: int) -> NDArray[np.float64]:
        return np.linspace(-self.half_length, self.half_length, points, endpoint=False)

    def wavenumbers(self, points: int) -> NDArray[np.float64]:
        return 2 * np.pi * np.fft.fftfreq(points, 2 * self.half_length / points)

    def exact(self, x: NDArray[np.float64], t: float) -> Solution:
        """The sum of the wave's nearest periodic images. Their overlap is below 1e-15."""
        period = 2 * self.half_length
        distance = (x - self.start - self.speed * t + self.half_length) % period - self.half_length
        return sum(self.profile(distance + image * period, t) for image in (-1, 0, 1))

    def error(self, solution: Solution) -> float:
        """Relative, in the l2 norm, at the end."""
        exact = self.exact(self.nodes(len(solution)), self.end)
        return float(np.linalg.norm(solution - exact) / np.linalg.norm(exact))


#: The paper's table 1.
BBM = Wave(
    pde="bbm",
    half_length=40,
    end=5,
    start=25,
    speed=-5,
    profile=lambda x, _: 15 / np.cosh(x / 2) ** 2,
    initial={"name": "solitary_wave", "c": 5, "d": 25, "periodic": True},
)
#: The paper's table 3.
NLS = Wave(
    pde="nls",
    half_length=20,
    end=2,
    start=-5,
    speed=5,
    profile=lambda x, t: np.sqrt(2) / np.cosh(x) * np.exp(1j * (2.5 * x + 7.25 * t)),
    initial={"name": "soliton", "c": 2.5, "d": -5, "periodic": True},
)
KDV = Wave(
    pde="kdv",
    half_length=40,
    end=20,
    start=0,
    speed=1,
    profile=lambda x, _: 3 / np.cosh(x / 2) ** 2,
    initial={"name": "soliton", "c": 1, "periodic": True},
)
#: H. Ranocha and D. Ketcheson's test (arXiv 2512.16352), for iψ_t + ψ_xx + 2|ψ|²ψ = 0.
FAST_SOLITON = Wave(
    pde={"equations": "I*psi_t + psi_xx + 2*|psi|^2*psi"},
    half_length=40,
    end=1,
    start=0,
    speed=-4,
    profile=lambda x, t: np.exp(1j * (5 * t - 2 * x)) / np.cosh(x),
    initial={"psi": "exp(-2*I*x)*sech(x)"},
)
