"""Evaluating exact polynomials at numbers, and the Fourier symbols of their linearizations."""

from collections.abc import Callable, Mapping, Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conslaw.algebra.polynomial import Polynomial, Term
from conslaw.algebra.variables import LatticeValue
from conslaw.arrays import Array
from conslaw.problem.experiment import Experiment
from conslaw.scheme.scheme import Scheme

Matrices = NDArray[np.complex128]


def symbol_values(experiment: Experiment) -> dict[str, float]:
    """The value of each of the scheme's symbols, in the order of `Scheme.symbols`."""
    dx, dt = experiment.grid.dx, experiment.dt
    values = {**experiment.constants, **experiment.member.parameters}
    values |= {"dx": dx, "dt": dt, "dmax": max(dx, dt)}
    return {name: float(values[name]) for name in experiment.member.scheme.symbols}


def divisors(scheme: Scheme) -> set[str]:
    """The symbols by which the scheme's equations divide."""
    terms = (term for equation in scheme.polynomials for term in equation)
    return {name for term in terms for name, power in term.symbols if power < 0}


def coefficient(term: Term, symbols: Mapping[str, Any], one: Any = 1.0) -> Any:
    """The term without its fields, in the arithmetic of `one`."""
    value = prod((symbols[name] ** power for name, power in term.symbols), start=one)
    return value * int(term.coefficient.p) / int(term.coefficient.q)


def _linearized(
    equations: Sequence[Polynomial],
    fields: Sequence[str],
    symbols: Mapping[str, float],
    state: Callable[[LatticeValue], float],
) -> dict[tuple[int, int], Array]:
    """For each `(i, j)`, the matrix of derivatives by the variables `(field, i, j)` at `state`."""
    matrices: dict[tuple[int, int], Array] = {}
    for row, equation in enumerate(equations):
        for term in equation:
            scale, values = coefficient(term, symbols), list(map(state, term.variables))
            for k, (field, i, j) in enumerate(term.variables):
                matrix = matrices.setdefault((i, j), np.zeros((len(equations), len(fields))))
                matrix[row, fields.index(field)] += scale * prod(values[:k] + values[k + 1 :])
    return matrices


def linearized_pde(experiment: Experiment, state: Sequence[float]) -> dict[tuple[int, int], Array]:
    """About a constant state: the matrix of the derivative of order `(i, j)` in x and t."""
    pde = experiment.member.scheme.pde

    def value(variable: LatticeValue) -> float:
        return 0.0 if variable[1] or variable[2] else state[pde.fields.index(variable[0])]

    return _linearized(pde.equations, pde.fields, experiment.constants, value)


def step_symbols(
    scheme: Scheme, symbols: Mapping[str, float], state: Sequence[float], angles: Array
) -> tuple[Matrices, Matrices]:
    """What a step about a constant state does to each wave exp(i·angle·m) on levels 0 and 1.

    Both are shaped [angle, equation, field], and scaled so that the terms on level 1 sum to about 1
    in magnitude in every row and column. A semidiscretization takes the midpoint rule.
    """
    fields = scheme.pde.fields

    def value(variable: LatticeValue) -> float:
        return 0.0 if scheme.semidiscrete and variable[2] else state[fields.index(variable[0])]

    levels = np.zeros((2, len(angles), len(fields), len(fields)), dtype=np.complex128)
    magnitude = np.full(levels.shape[2:], np.finfo(float).tiny)
    for (i, j), matrix in _linearized(scheme.polynomials, fields, symbols, value).items():
        if scheme.semidiscrete:
            weights = [-1 / symbols["dt"], 1 / symbols["dt"]] if j else [0.5, 0.5]
        else:
            weights = [j == 0, j == 1]
        levels += np.multiply.outer(np.outer(weights, np.exp(1j * i * angles)), matrix)
        magnitude += np.abs(matrix * weights[1])
    rows = magnitude.max(axis=1, keepdims=True)
    earlier, later = levels / rows / (magnitude / rows).max(axis=0)
    return earlier, later


def is_singular(later: Matrices) -> NDArray[np.bool_]:
    """For each of the matrices that `step_symbols` gives on level 1."""
    return np.linalg.svd(later, compute_uv=False)[:, -1] <= 1e-12
