"""Evaluating exact polynomials at numbers, and the Fourier symbols of their linearizations."""

from collections.abc import Callable, Mapping, Sequence
from math import prod
from typing import Any

import numpy as np

from conslaw.algebra.polynomial import Polynomial, Site, Term


def coefficient(term: Term, symbols: Mapping[str, Any], one: Any = 1.0) -> Any:
    """The term without its fields, in the arithmetic of `one`."""
    value = prod((symbols[name] ** power for name, power in term.symbols), start=one)
    return value * int(term.coefficient.p) / int(term.coefficient.q)


def linearized(
    equations: Sequence[Polynomial],
    fields: Sequence[str],
    symbols: Mapping[str, float],
    state: Callable[[Site], float],
) -> dict[tuple[int, int], Any]:
    """For each `(i, j)`, the matrix of derivatives by the sites `(field, i, j)` at `state`."""
    matrices: dict[tuple[int, int], Any] = {}
    for row, equation in enumerate(equations):
        for term in equation:
            scale, values = coefficient(term, symbols), list(map(state, term.sites))
            for k, (field, i, j) in enumerate(term.sites):
                matrix = matrices.setdefault((i, j), np.zeros((len(equations), len(fields))))
                matrix[row, fields.index(field)] += scale * prod(values[:k] + values[k + 1 :])
    return matrices
