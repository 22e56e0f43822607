"""Refusing a ring that carries a short wave which the scheme's averages cannot see."""

import functools
import itertools

import numpy as np

from conslaw.errors import InputError
from conslaw.scheme.fourier import divisors, is_singular, step_symbols
from conslaw.scheme.scheme import Scheme


def check_ring(scheme: Scheme, points: int) -> None:
    """The step's equations must be regular for every wave that fits the ring."""
    periods = _blind_periods(scheme)
    if period := next((n for n in periods if points % n == 0), None):
        count = "an even number of" if period == 2 else f"a multiple of {period}"
        wave = "checkerboard mode (-1)^m" if period == 2 else f"wave of period {period} nodes"
        regular = next(m for m in itertools.count(points) if all(m % n for n in periods))
        raise InputError(
            f"grid: {scheme.name} is singular on a periodic grid with {count} nodes, and this one "
            f"has {points}: its averages cannot see the {wave}. Change grid.endpoint, which adds "
            f"or drops a node, or set grid.points to {regular} in place of dx."
        )


@functools.lru_cache
def _blind_periods(scheme: Scheme) -> list[int]:
    """Of the waves that escape the scheme whatever the steps and the state, here unremarkable."""
    names = [*scheme.symbols, *scheme.pde.fields]
    values = {name: 0.5 + 0.3 * np.sin(k + 1.0) for k, name in enumerate(names)}
    values |= dict.fromkeys(set(scheme.parameters) - divisors(scheme), 0.0)
    # An average that misses the period n spans at least Euler's φ(n) cells, and φ(n) > n/5.
    periods = np.arange(2, 5 * (scheme.nodes[1] - scheme.nodes[0]) + 2)
    state = [values[field] for field in scheme.pde.fields]
    _, later = step_symbols(scheme, values, state, 2 * np.pi / periods)
    return [int(period) for period in periods[is_singular(later)]]
