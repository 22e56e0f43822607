"""Refusing a grid, or a value of a constant, for which the equations of a step are singular."""

import functools
import itertools
from collections.abc import Mapping

import numpy as np

from conslaw.errors import InputError
from conslaw.pde.dispersion import LinearizationPoint
from conslaw.scheme.analysis.fourier import is_singular, level_matrices
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.tree import Node


def check_periodic_grid(scheme: Scheme, points: int) -> None:
    """Refuse a period of so many nodes if it carries a wave that the scheme's averages cannot see.

    >>> from conslaw.pde.loading import load_pde
    >>> from conslaw.scheme.catalogue import find_scheme
    >>> check_periodic_grid(find_scheme("EC8", load_pde("bbm")), 101)
    """
    periods = _blind_periods(scheme)
    if period := next((n for n in periods if points % n == 0), None):
        count = "an even number of" if period == 2 else f"a multiple of {period}"
        wave = "checkerboard mode (-1)^m" if period == 2 else f"wave of period {period} nodes"
        regular = next(m for m in itertools.count(points) if all(m % n for n in periods))
        raise InputError(
            f"{scheme.name} is singular on a periodic grid with {count} nodes, and this one "
            f"has {points}: its averages cannot see the {wave}. Change grid.endpoint, which adds "
            f"or drops a node, or set grid.points to {regular} in place of dx.",
            key="grid",
        )


def check_divisors(scheme: Scheme, symbols: Mapping[str, float]) -> None:
    """Refuse a value of 0 for a constant or parameter by which the scheme divides."""
    zeros = {name for name, value in symbols.items() if value == 0}
    if zeros and (names := sorted(zeros & _divisors(scheme))):
        problem = f"{scheme.name} divides by {names[0]}, which is 0. Give it another value."
        raise InputError(problem, key="scheme")


def _divisors(scheme: Scheme) -> set[str]:
    """The names by which the scheme's equations divide, so that they may not be 0."""
    found: set[str] = set()
    for equation in scheme.equations:
        for node in tree.walk(scheme.inline(equation)):
            match node:
                case tree.Reciprocal(divisor) | tree.Power(divisor, tree.Negative(tree.Number())):
                    found |= _factors(divisor)
    return found


def _factors(node: Node) -> set[str]:
    """The names with which a formula vanishes."""
    match node:
        case tree.Name(name):
            return {name}
        case tree.Negative(operand) | tree.Power(operand, tree.Number()):
            return _factors(operand)
        case tree.Product(factors):
            return set().union(*map(_factors, factors))
    return set()


@functools.lru_cache
def _blind_periods(scheme: Scheme) -> list[int]:
    """Of the waves that escape the scheme whatever the steps and the state, here unremarkable."""
    pde = scheme.pde
    names = [*scheme.symbols, *pde.fields, "x", "t", *pde.coefficients]
    values = {name: 0.5 + 0.3 * np.sin(k + 1.0) for k, name in enumerate(names)}
    symbols = {name: values.pop(name) for name in scheme.symbols}
    point = LinearizationPoint(symbols, symbols["dx"], symbols["dt"], states=(values,))
    parameters = {name: symbols[name] for name in _divisors(scheme) & set(scheme.parameters)}
    # An average that misses the period n spans at least Euler's φ(n) cells, and φ(n) > n/5.
    periods = np.arange(2, 5 * (scheme.nodes[1] - scheme.nodes[0]) + 2)
    angles = np.append(1.0, 2 * np.pi / periods)
    singular = is_singular(level_matrices(scheme, point, angles, parameters)[-1, 0])
    return [] if singular[0] else periods[singular[1:]].tolist()
