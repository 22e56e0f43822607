"""Which conditions a PDE takes at a wall, and what it means for a wall to reflect."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial as Series
from numpy.typing import NDArray

from conslaw.algebra import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.errors import InputError
from conslaw.pde.pde import Pde
from conslaw.problem.experiment import SIDES, Experiment
from conslaw.scheme.fourier import linearized_pde

#: A field, and the order of its x-derivative that is prescribed.
Condition = tuple[str, int]


class _Mode(NamedTuple):
    """amplitudes · exp(st + kx)"""

    k: complex
    amplitudes: NDArray[np.complex128]


def mirror_parities(pde: Pde) -> dict[str, int]:
    """Signs s such that s·u(-x) solves the PDE whenever u(x) does; +1 where there is a choice."""

    def mirrored(equation: Polynomial, signs: Mapping[str, int]) -> Polynomial:
        return Polynomial(
            (
                variables,
                symbols,
                value * prod(signs[field] * (-1) ** i for field, i, _ in variables),
            )
            for variables, symbols, value in equation
        )

    for choice in itertools.product((1, -1), repeat=len(pde.fields)):
        signs = dict(zip(pde.fields, choice, strict=True))
        if all(mirrored(A, signs) in (A, -A) for A in pde.equations):
            return signs
    raise InputError(
        "the equation is not symmetric under x -> -x, so a wave has no mirror image to reflect "
        f"into. Give the wall its values instead, as in {{{pde.fields[0]}: 0}}."
    )


def conditions_needed(experiment: Experiment, side: int) -> int:
    """One for each mode of the linearized PDE that grows in time and decays away from the wall."""
    return len(_decaying_modes(experiment, _states(experiment, side)[0], side))


def check_conditions(experiment: Experiment, side: int, given: Collection[Condition]) -> None:
    pde = experiment.member.scheme.pde
    orders = {field: order_in_space(pde, field) for field in pde.fields}
    choices = [_decaying_modes(experiment, state, side) for state in _states(experiment, side)]

    def well_posed(conditions: Collection[Condition]) -> bool:
        numbered = [(pde.fields.index(field), i) for field, i in conditions]
        return _well_spread(conditions, orders) and any(_fixes(numbered, m) for m in choices)

    if well_posed(given):
        return
    needed = len(choices[0])
    natural = [(field, i) for i in range(3) for field in pde.fields if 2 * i < orders[field]]
    example = next(filter(well_posed, itertools.combinations(natural, needed)), None)
    if example is None:
        cure = f"No values of the fields close it: use a ring, or {SIDES[side]}: exact."
    else:
        values = ", ".join(f"{_written(condition)}: ..." for condition in example)
        cure = f"Write {SIDES[side]}: {f'{{{values}}}' if values else 'free'}."
    raise InputError(
        f"prescribing {', '.join(map(_written, given)) or 'nothing'} is ill-posed: at its "
        f"{SIDES[side]} wall the equation takes exactly {needed} condition{'s' * (needed != 1)}"
        f"{', on what enters there' * (needed == len(given))}. {cure}"
    )


def order_in_space(pde: Pde, field: str) -> int:
    return max((i for A in pde.equations for name, i, _ in A.variables if name == field), default=0)


def _written(condition: Condition) -> str:
    return jets.write_variable(Jet(*condition))


def _states(experiment: Experiment, side: int) -> list[list[float]]:
    """The initial values on the wall, and both ways in which a zero among them may turn."""
    at_wall, amplitude = experiment.initial[:, -side], np.abs(experiment.initial).max() or 1.0
    vanishes = np.abs(at_wall) <= 1e-6 * amplitude
    return [np.where(vanishes, sign * amplitude, at_wall).tolist() for sign in (0, 1, -1)]


def _well_spread(conditions: Collection[Condition], orders: Mapping[str, int]) -> bool:
    """Whether each field has about half as many conditions as derivatives, as the closures need."""
    counts = {field: sum(name == field for name, _ in conditions) for field in orders}
    enough_for_all = sum(order // 2 for order in orders.values()) <= len(conditions)
    return all(
        enough_for_all * (order // 2) <= counts[field] <= (order + 1) // 2
        for field, order in orders.items()
    )


def _fixes(conditions: Sequence[tuple[int, int]], modes: Sequence[_Mode]) -> bool:
    """Lopatinskii's condition: only a zero amplitude of every mode meets zero conditions."""
    if len(conditions) != len(modes) or not modes:
        return len(conditions) == len(modes)
    unit = max(abs(mode.k) for mode in modes)
    rows = [
        [(k / unit) ** i * amplitudes[field] for k, amplitudes in modes] for field, i in conditions
    ]
    return bool(np.linalg.svd(rows, compute_uv=False)[-1] > 1e-12)


def _decaying_modes(experiment: Experiment, values: list[float], side: int) -> list[_Mode]:
    matrices, size = linearized_pde(experiment, values), len(values)
    s, k = 10 / experiment.dt, Series([0, 1])  # s outruns any growth that the steps can follow

    def entry(row: int, column: int) -> Series:
        terms = (k**i * (matrix[row, column] * s**j) for (i, j), matrix in matrices.items())
        return sum(terms, start=Series([0]))

    determinant = Series([0])
    for columns in itertools.permutations(range(size)):
        inversions = sum(a > b for a, b in itertools.combinations(columns, 2))
        determinant += prod(map(entry, range(size), columns), start=Series([(-1) ** inversions]))
    every_root = np.asarray(determinant.trim().roots(), dtype=np.complex128)
    roots = every_root[every_root.real > 0 if side else every_root.real < 0].tolist()
    modes = []
    for number, root in enumerate(roots):
        # Rounding splits a repeated root; each copy takes the next null vector of the first.
        first, *copies = (other for other in roots[: number + 1] if abs(other / root - 1) < 1e-2)
        symbol = sum(matrix * (first**i * s**j) for (i, j), matrix in matrices.items())
        vectors = np.linalg.svd(symbol)[2].conj()
        modes.append(_Mode(first, vectors[-1 - len(copies) % size]))
    return modes
