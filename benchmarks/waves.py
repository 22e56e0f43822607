"""The travelling waves of the paper's tables 1 and 3, on a ring and over any span."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Solution = NDArray[np.float64] | NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Wave:
    pde: str
    #: The ring is [-half_length, half_length).
    half_length: float
    end: float
    start: float
    speed: float
    #: The solution on the line, by the distance from the crest and the time.
    profile: Callable[[NDArray[np.float64], float], Solution]
    #: The same wave as conslaw names it.
    initial: Mapping[str, object]

    def nodes(self, points: int) -> NDArray[np.float64]:
        return np.linspace(-self.half_length, self.half_length, points, endpoint=False)

    def exact(self, x: NDArray[np.float64], t: float) -> Solution:
        """With the crest taken round the ring. The tails that this cuts off are below 1e-8."""
        distance = (x - self.start - self.speed * t + self.half_length) % (2 * self.half_length)
        return self.profile(distance - self.half_length, t)

    def error(self, solution: Solution) -> float:
        exact = self.exact(self.nodes(len(solution)), self.end)
        return float(np.linalg.norm(solution - exact) / np.linalg.norm(exact))


BBM = Wave(
    pde="bbm",
    half_length=40,
    end=5,
    start=25,
    speed=-5,
    profile=lambda x, _: 15 / np.cosh(x / 2) ** 2,
    initial={"name": "solitary_wave", "c": 5, "d": 25, "periodic": True},
)
NLS = Wave(
    pde="nls",
    half_length=20,
    end=2,
    start=-5,
    speed=5,
    profile=lambda x, t: np.sqrt(2) / np.cosh(x) * np.exp(1j * (2.5 * x + 7.25 * t)),
    initial={"name": "soliton", "c": 2.5, "d": -5, "periodic": True},
)
