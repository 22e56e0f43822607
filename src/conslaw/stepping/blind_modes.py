"""Refusing a ring that carries a short wave which the scheme's averages cannot see."""

import cmath

import numpy as np

from conslaw.errors import InputError
from conslaw.model.scheme import Scheme
from conslaw.stepping.symbols import linearized


def check_ring(scheme: Scheme, points: int) -> None:
    """The step's equations must be regular for every wave that fits the ring."""
    width = scheme.nodes[1] - scheme.nodes[0]
    blind = [n for n in range(2, width + 2) if points % n == 0 and _is_blind(scheme, n)]
    if blind:
        period = blind[0]
        count = "an even number of" if period == 2 else f"a multiple of {period}"
        wave = "checkerboard mode (-1)^m" if period == 2 else f"wave of period {period} nodes"
        raise InputError(
            f"grid: {scheme.name} is singular on a periodic grid with {count} nodes, and this one "
            f"has {points}: its averages cannot see the {wave}. Change grid.endpoint, which adds "
            f"or drops a node, or set grid.points to {points + 1} in place of dx."
        )


def _is_blind(scheme: Scheme, period: int) -> bool:
    """Whether the wave escapes the scheme whatever the steps and the state, here unremarkable."""
    names = [*scheme.symbols, *scheme.pde.fields]
    values = {name: 0.5 + 0.3 * np.sin(k + 1.0) for k, name in enumerate(names)}
    values |= dict.fromkeys(scheme.parameters, 0.0)

    def state(site: tuple[str, int, int]) -> float:
        return 0.0 if scheme.semidiscrete and site[2] else values[site[0]]

    matrices = linearized(scheme.polynomials, scheme.pde.fields, values, state)
    unknown = [(i, m) for (i, j), m in matrices.items() if j == 1 or scheme.semidiscrete]
    symbol = sum(matrix * cmath.exp(2j * cmath.pi * i / period) for i, matrix in unknown)
    magnitude = sum(np.abs(matrix).max() for _, matrix in unknown)
    return bool(np.linalg.svd(symbol, compute_uv=False)[-1] <= 1e-12 * magnitude)
