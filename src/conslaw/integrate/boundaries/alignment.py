"""To which node each of a scheme's equations belongs, wherever its file has put the stencil.

On a periodic grid that only makes the band narrow. Otherwise it decides how far the stencil
reaches beyond each end, and so how many values each boundary imposes: one too many at the end
where a short wave leaves makes the closure unstable.
"""

from math import ceil

import numpy as np

from conslaw.errors import InputError
from conslaw.pde.dispersion import LinearizationPoint, determinant_signs, linearized
from conslaw.problem.experiment import Experiment
from conslaw.scheme.analysis.fourier import is_singular, level_matrices
from conslaw.scheme.scheme import extent_of

#: The steps at which boundary values are consulted. A run may be extended, so its end has no say.
_OPENING_STEPS = 100


def aligning_shift(experiment: Experiment) -> int:
    """By how many nodes to move the scheme's formulas.

    With boundaries, the data decide which way a stencil of even width leans.

    >>> from conslaw.io.config.resolve import resolve
    >>> text = "{pde: {equations: u_t + u_x}, equations: ['(Dn u + Dm mu_m mu_n u[-1,0])[3,0]']}"
    >>> config = {"scheme": {"text": text}, "initial": {"u": "sin(pi*x)"}}
    >>> config |= {"grid": {"x": [0, 2], "points": 16}, "time": {"end": 1, "steps": 4}}
    >>> aligning_shift(resolve(config | {"pde": {"equations": "u_t + u_x"}}))
    -3
    """
    scheme = experiment.scheme
    if not experiment.grid.boundaries:
        return -ceil(scheme.centre)
    point, fields = largest_state(experiment), len(scheme.pde.fields)
    winding = _winding_number(experiment, point)
    extents = [extent_of(scheme.inline(A), scheme.pde.fields) for A in scheme.equations]
    centres = [(extent[0] + extent[1]) / 2 for extent in extents if extent]
    if max(centres) - min(centres) > 1 or (winding or 0) % fields:
        raise InputError(
            f"{scheme.name} cannot be closed at a boundary, because its equations "
            "do not all belong to one node. Write them about the same node, on a stencil that is "
            "an odd number of nodes wide.",
            key="grid.boundary",
        )
    if winding is not None:
        return -winding // fields
    if scheme.centre.denominator == 2 and _enters_at_the_right(experiment, point):
        return 1 - ceil(scheme.centre)
    return -ceil(scheme.centre)


def largest_state(experiment: Experiment) -> LinearizationPoint:
    """The point at each field's largest value, in the initial data or early at an end."""
    steps = np.arange(_OPENING_STEPS, dtype=np.float64)
    times = experiment.start + experiment.dt * steps
    values = dict(zip(experiment.pde.fields, experiment.initial, strict=True))
    for boundary in experiment.grid.boundaries or ():
        for (field, order), prescribed in boundary.conditions.items():
            if order == 0:
                values[field] = np.append(values[field], prescribed(times))
    state = {}
    for field, u in values.items():
        state[field] = float(u[np.where(np.isfinite(u), np.abs(u), 0).argmax()])
    return experiment.linearization_point.about(state)


def _winding_number(experiment: Experiment, point: LinearizationPoint) -> int | None:
    """How often the determinant of the Jacobian's symbol winds round 0; None if it passes through.

    A band matrix that is cut off at its ends stays well conditioned only if this is 0. Moving the
    formulas by a node changes it by one for each field.
    """
    # The symbol turns fastest near the longest and the shortest wave, and is symmetric about both.
    quarter = np.append(0, np.geomspace(1e-9, np.pi / 2, 512))
    angles = np.append(quarter, np.pi - quarter[::-1])
    scheme = experiment.scheme
    latest = level_matrices(scheme, point, angles, experiment.member.parameters)[-1, 0]
    if not np.isfinite(latest).all() or is_singular(latest).any():
        return None
    middle = round(scheme.centre) * len(scheme.pde.fields)
    phases = determinant_signs(latest) * np.exp(-1j * middle * angles)
    turns = np.angle(phases[1:] / phases[:-1]) / np.pi
    return middle + round(float(turns.sum())) if np.abs(turns).max() < 0.5 else None


def _enters_at_the_right(experiment: Experiment, point: LinearizationPoint) -> bool:
    """Whether the right end takes more conditions, or failing that, long waves travel left."""
    # A periodic run imports this module for its shift, and should not pay for that one.
    from conslaw.integrate.boundaries.well_posedness import conditions_needed

    left, right = (conditions_needed(experiment, side) for side in (0, 1))
    if left != right:
        return left < right
    operator = linearized(experiment.pde, point.symbols, point.states[0])
    if (0, 1) not in operator or (1, 0) not in operator:
        return False
    return bool(np.trace(np.linalg.pinv(operator[0, 1]) @ operator[1, 0]) < 0)
