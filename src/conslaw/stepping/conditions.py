"""Which conditions a PDE takes at a wall, and what it means for a wall to reflect."""

import itertools
from collections.abc import Collection, Mapping
from math import prod

import numpy as np
from numpy.polynomial import Polynomial as Series

from conslaw.algebra import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.config.experiment import Experiment
from conslaw.errors import InputError
from conslaw.model.pde import Pde
from conslaw.stepping.symbols import linearized

SIDES = ("left", "right")


def mirror_parities(pde: Pde) -> dict[str, int]:
    """Signs s such that s·u(-x) solves the PDE whenever u(x) does; +1 where there is a choice."""

    def mirrored(equation: Polynomial, signs: Mapping[str, int]) -> Polynomial:
        return Polynomial(
            (sites, symbols, value * prod(signs[field] * (-1) ** i for field, i, _ in sites))
            for sites, symbols, value in equation
        )

    for choice in itertools.product((1, -1), repeat=len(pde.fields)):
        signs = dict(zip(pde.fields, choice, strict=True))
        if all(mirrored(A, signs) in (A, -A) for A in pde.equations):
            return signs
    raise InputError(
        "the equation is not symmetric under x -> -x, so a wave has no mirror image to reflect "
        f"into. Give the wall its values instead, as in {{{pde.fields[0]}: 0}}."
    )


def conditions_needed(experiment: Experiment, side: int) -> list[int]:
    """How many conditions make the problem well posed: one for each mode exp(st + kx) of the
    linearized PDE that grows in time and decays away from the wall.

    A value of zero at the wall may turn either way, so each count that it allows is listed.
    """
    at_wall, amplitude = experiment.initial[:, -side], np.abs(experiment.initial).max() or 1.0
    vanishes = np.abs(at_wall) <= 1e-6 * amplitude
    states = [np.where(vanishes, sign * amplitude, at_wall) for sign in (0, 1, -1)]
    counts = [_decaying_modes(experiment, state.tolist(), side) for state in states]
    return list(dict.fromkeys(counts))


def check_conditions(experiment: Experiment, side: int, given: Collection[tuple[str, int]]) -> None:
    pde, needed = experiment.member.scheme.pde, conditions_needed(experiment, side)
    orders = {field: order_in_space(pde, field) for field in pde.fields}
    counts = {field: sum(name == field for name, _ in given) for field in pde.fields}
    lower_bounds = sum(order // 2 for order in orders.values()) <= len(given)
    spread = all(
        lower_bounds * (order // 2) <= counts[field] <= (order + 1) // 2
        for field, order in orders.items()
    )
    if len(given) in needed and spread:
        return
    natural = sorted((i, field) for field, order in orders.items() for i in range((order + 1) // 2))
    example = ", ".join(f"{jets.write_site((f, i, 0))}: ..." for i, f in natural[: needed[0]])
    names = ", ".join(jets.write_site((field, i, 0)) for field, i in given) or "nothing"
    raise InputError(
        f"prescribing {names} is ill-posed: at its {SIDES[side]} wall the equation takes exactly "
        f"{needed[0]} condition{'s' * (needed[0] != 1)}. "
        f"Write {SIDES[side]}: {f'{{{example}}}' if example else 'free'}."
    )


def evolving_equation(pde: Pde) -> dict[str, int]:
    """For each field, the equation that gives its rate of change, and that its value replaces."""
    for numbers in itertools.permutations(range(len(pde.fields))):
        pairs = dict(zip(pde.fields, numbers, strict=True))
        if all(any(s[0] == f and s[2] for s in pde.equations[n].sites) for f, n in pairs.items()):
            return pairs
    return {field: number for number, field in enumerate(pde.fields)}


def order_in_space(pde: Pde, field: str) -> int:
    return max((i for A in pde.equations for name, i, _ in A.sites if name == field), default=0)


def _decaying_modes(experiment: Experiment, values: list[float], side: int) -> int:
    pde, size = experiment.member.scheme.pde, len(values)
    matrices = linearized(
        pde.equations,
        pde.fields,
        experiment.constants,
        lambda site: 0.0 if site[1] or site[2] else values[pde.fields.index(site[0])],
    )
    s, k = 10 / experiment.dt, Series([0, 1])  # s outruns any growth that the steps can follow

    def entry(row: int, column: int) -> Series:
        terms = (k**i * (matrix[row, column] * s**j) for (i, j), matrix in matrices.items())
        return sum(terms, start=Series([0]))

    determinant = Series([0])
    for columns in itertools.permutations(range(size)):
        inversions = sum(a > b for a, b in itertools.combinations(columns, 2))
        determinant += prod(map(entry, range(size), columns), start=Series([(-1) ** inversions]))
    growth = determinant.trim().roots().real
    return int(np.sum(growth > 0 if side else growth < 0))
