"""Flaws that no conservation law rules out, from the Fourier symbols of a scheme's linear terms."""

from collections.abc import Mapping
from math import prod

import numpy as np
from numpy.typing import NDArray

from conslaw.derive.search.family import Family
from conslaw.pde.pde import Pde
from conslaw.syntax.evaluation import number

_BLIND = "is singular, or nearly so, on a periodic grid with an even number of nodes"
_UNSTABLE = "is unstable: its short waves grow without bound as dx -> 0"
#: Below this, relative to the matrix or eigenvalue that it belongs to, a number is round-off.
_ROUND_OFF = 1e-9


def flaw(family: Family, pde: Pde) -> str:
    """What is wrong with the member at 0 for small data, as a predicate; empty if nothing is."""
    member = family.truncated(0)
    constants: dict[str, float] = {}
    for name, formula in pde.constants.items():
        constants[name] = number(formula, constants)

    def symbols(angles: NDArray[np.float64], dx: float, dt: float) -> NDArray[np.complex128]:
        values = constants | {"dx": dx, "dt": dt, "dmax": max(dx, dt)}
        return _symbols(member, pde, angles, values)

    angles = np.linspace(0.01, 3.13, 64)
    with np.errstate(all="ignore"):
        coarse, fine = (_growth_rate(symbols(angles, dx, dx), dx) for dx in (1e-1, 1e-2))
        if fine > 5 * max(coarse, 1):
            return _UNSTABLE
        _, (smooth, checkerboard) = symbols(np.array([0, np.pi]), 0.31, 0.17)
        scale = max(np.abs(smooth).max(), np.abs(checkerboard).max())
        is_blind = np.isfinite(scale) and np.linalg.matrix_rank(
            checkerboard, _ROUND_OFF * scale
        ) < len(pde.fields)
    return _BLIND if is_blind else ""


def _symbols(
    member: Family, pde: Pde, angles: NDArray[np.float64], values: Mapping[str, float]
) -> NDArray[np.complex128]:
    """The linear terms acting on exp(i angle m), of shape (levels, angles, equations, fields)."""
    size = len(pde.fields)
    matrices = np.zeros((2, len(angles), size, size), dtype=complex)
    for row, equation in enumerate(member.equations):
        for variables, symbols, value in equation.select(lambda term: len(term.variables) == 1):
            ((field, node, level),) = variables
            weight = prod(
                (np.float64(values[name]) ** k for name, k in symbols), start=float(value)
            )
            matrices[level, :, row, pde.fields.index(field)] += weight * np.exp(1j * node * angles)
    return matrices


def _growth_rate(matrices: NDArray[np.complex128], dt: float) -> float:
    """The fastest growth of any wave, read as if the step were the midpoint rule's."""
    old, new = matrices
    try:
        rates = np.linalg.eigvals(np.linalg.solve(old - new, old + new)) * 2 / dt
    except np.linalg.LinAlgError:
        return 0.0
    # A double eigenvalue splits by the square root of round-off.
    return float(np.max(rates.real - np.abs(rates).max() * _ROUND_OFF**0.5))
