"""To which node each of a scheme's equations belongs, wherever its file has put the stencil.

On a ring that only makes the band narrow. Between walls it decides how far the stencil reaches
beyond each of them, and so how many values each wall imposes: one too many at the wall where a
short wave leaves makes the closure unstable.
"""

from fractions import Fraction
from math import ceil

import numpy as np

from conslaw.algebra import lattice
from conslaw.errors import InputError
from conslaw.integrate.boundaries.well_posedness import conditions_needed
from conslaw.problem.experiment import Experiment
from conslaw.scheme.fourier import is_singular, linearized_pde, step_symbols, symbol_values

#: The steps at which a wall's values are consulted. A run may be extended, so its end has no say.
_OPENING_STEPS = 100


def aligning_shift(experiment: Experiment) -> int:
    """By how many nodes to move the scheme's formulas."""
    scheme = experiment.member.scheme
    if not experiment.grid.boundaries:
        return -ceil(scheme.centre)
    state = _strongest_state(experiment)
    winding = _winding_number(experiment, state)
    centres = [sum(lattice.span([equation])) / 2 for equation in scheme.polynomials]
    if max(centres) - min(centres) > 1 or (winding or 0) % len(state):
        raise InputError(
            f"grid.boundary: {scheme.name} cannot be closed at a wall, because its equations do "
            "not all belong to one node. Write them about the same node, on a stencil that is an "
            "odd number of nodes wide."
        )
    if winding is not None:
        return -winding // len(state)
    between_nodes = scheme.centre.denominator == 2
    return -ceil(scheme.centre) + (between_nodes and _enters_at_the_right(experiment, state))


def lean(centre: Fraction) -> Fraction:
    """0 if the aligned stencil has this centre on a node; else ±1/2, by the side where it lies."""
    return centre % 1 if centre > 0 else -(centre % 1)


def _strongest_state(experiment: Experiment) -> list[float]:
    """For each field, the value of largest magnitude in the initial data or early on a wall."""
    times = experiment.dt * np.arange(_OPENING_STEPS, dtype=np.float64)
    values = dict(zip(experiment.member.scheme.pde.fields, experiment.initial, strict=True))
    for wall in experiment.grid.boundaries or ():
        for (field, order), prescribed in wall.conditions.items():
            if order == 0:
                values[field] = np.append(values[field], prescribed(times))
    return [float(u[np.where(np.isfinite(u), np.abs(u), 0).argmax()]) for u in values.values()]


def _winding_number(experiment: Experiment, state: list[float]) -> int | None:
    """How often the determinant of the Jacobian's symbol winds round 0; None if it passes through.

    A band matrix that is cut off at its ends stays well conditioned only if this is 0. Moving the
    formulas by a node changes it by one for each field.
    """
    # The symbol turns fastest near the longest and the shortest wave, and is symmetric about both.
    quarter = np.append(0, np.geomspace(1e-9, np.pi / 2, 512))
    angles = np.append(quarter, np.pi - quarter[::-1])
    scheme = experiment.member.scheme
    _, later = step_symbols(scheme, symbol_values(experiment), state, angles)
    if not np.isfinite(later).all() or is_singular(later).any():
        return None
    middle = round(scheme.centre) * len(state)
    determinants = np.linalg.det(later) * np.exp(-1j * middle * angles)
    turns = np.angle(determinants[1:] / determinants[:-1]) / np.pi
    return middle + round(float(turns.sum())) if np.abs(turns).max() < 0.5 else None


def _enters_at_the_right(experiment: Experiment, state: list[float]) -> bool:
    """Whether the right wall takes more conditions, or failing that, long waves travel left."""
    left, right = (conditions_needed(experiment, side) for side in (0, 1))
    if left != right:
        return left < right
    matrices = linearized_pde(experiment, state)
    rate, slope = (matrices.get(key, np.zeros((len(state),) * 2)) for key in ((0, 1), (1, 0)))
    return bool(np.trace(np.linalg.pinv(rate) @ slope) < 0)
