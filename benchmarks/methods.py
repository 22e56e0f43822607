"""What every contender in a race offers, and conslaw as one of them."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.waves import Solution, Wave
from conslaw.integrate.integrator import Integrator
from conslaw.io.config.resolve import resolve


@dataclass(frozen=True, eq=False)
class Contender:
    name: str
    #: `(wave, points, steps)` to the final solution, and the CPU seconds of the time loop alone.
    solve: Callable[[Wave, int, int], tuple[Solution, float]]
    #: For conslaw, the config of that run.
    config: Callable[[Wave, int, int], dict[str, object]] | None = None
    #: A faster program for the same method, by which the search finds the steps of each grid.
    scout: "Contender | None" = None


def constructed(laws: str, order: int | str, time_order: int) -> Contender:
    """The constructed scheme for these laws, with Gauss collocation."""
    scheme = {"derive": laws, "order": order, "construct": True}
    name = f"{laws.replace(',', ' and ')}, orders {order} in x and {time_order} in t"
    return conslaw_contender(name, scheme, {"order": time_order, "method": "gauss"})


def conslaw_contender(name: str, scheme: object, stepping: dict[str, object]) -> Contender:
    """Its time includes every factorization, and the invariants at every step."""

    def config(wave: Wave, points: int, steps: int) -> dict[str, object]:
        return {
            "pde": wave.pde,
            "scheme": scheme,
            "grid": {"x": [-wave.half_length, wave.half_length], "points": points},
            "time": {"end": wave.end, "steps": steps, **stepping},
            "initial": wave.initial,
            "output": {"every": wave.end},
        }

    def solve(wave: Wave, points: int, steps: int) -> tuple[Solution, float]:
        return time_loop(config(wave, points, steps))

    return Contender(f"conslaw: {name}", solve, config)


def time_loop(config: dict[str, object]) -> tuple[Solution, float]:
    """A run's final solution, which is NaN if it failed, and the CPU seconds of its steps."""
    integrator = Integrator(resolve(config, check=False))
    started = time.process_time()
    failure = integrator.advance(10**9).failure
    seconds, (u, *v) = time.process_time() - started, integrator.fields()
    solution = u + 1j * v[0] if v else u
    return solution * np.nan if failure else solution, seconds
