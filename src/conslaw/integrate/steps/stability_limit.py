"""The longest step with which an explicit method is stable.

It follows from the outer eigenvalues of the semidiscrete equations, linearized about the state.
Arnoldi's method finds those from the rates that very short steps give, so that the boundaries, the
coefficients and every kind of operator count just as they do in the run.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.ir.tableaus import Tableau
from conslaw.errors import InputError
from conslaw.integrate.memory.workspace import Workspace
from conslaw.problem.experiment import Experiment
from conslaw.problem.forcing import depends_on_time

_BASIS, _POWER_STEPS = 40, 12
#: The size of a perturbation beside the state, and of a trial step beside the fastest mode's time.
_PERTURBATION, _SHORT = 1e-6, 1e-3
#: If the equations change in time, they are looked at so often.
_LOOKS = 7


def check_stability(experiment: Experiment, space: Workspace) -> None:
    """Refuse equations that the explicit method of `space` cannot take, or too long a step."""
    name, start, end, dt = space.method.name, experiment.start, experiment.end, experiment.dt
    is_fixed = experiment.time_tolerance is None
    times = np.linspace(start, end, _LOOKS if is_fixed and depends_on_time(experiment) else 1)
    limit = min(stability_limit(space, 0, time) for time in times.tolist())
    if limit == 0:
        raise InputError(
            f"{name} is explicit, and these equations or their boundary conditions do not give "
            "every time derivative. Use radau.",
            key="time.method",
        )
    if is_fixed and dt > limit:
        fewest = math.ceil(1.01 * (end - start) / limit)  # Ritz values lie a little inside.
        raise InputError(
            f"{dt:.6g} is beyond the stability limit of {name}, which is {limit:.3g} on this grid "
            f"and for these data. Take at least {fewest} time.steps, or set time.method to radau.",
            key="time.dt",
        )


def stability_limit(space: Workspace, step: int, time: float) -> float:
    """For the state after so many steps, with the coefficients of this time; 0 if there is none."""
    assert space.method.tableau
    shape, short = space.fields().shape, _SHORT * space.dt
    size = _PERTURBATION * (np.linalg.norm(space.fields()) or 1.0)

    def rate(change: Array) -> Array:
        with space.trial_steps(step):
            space.jump(step, time, time, short, change)
            if space.jump(step, time, time, short) is None:
                return np.full(shape, np.nan)
            return space.fields(space.increment) / short

    def jacobian(direction: Array) -> Array:
        factor = size / np.linalg.norm(direction)
        return np.asarray((rate(factor * direction) - unperturbed) / factor)

    for _ in range(4):
        unperturbed = rate(np.zeros(shape))
        eigenvalues = _outer_eigenvalues(jacobian, shape)
        fastest = np.abs(eigenvalues).max(initial=0)
        if fastest * short < 10 * _SHORT:
            return _longest_step(space.method.tableau, eigenvalues)
        short = _SHORT / fastest if np.isfinite(fastest) else _SHORT * short
    return 0.0


def _outer_eigenvalues(matrix: Callable[[Array], Array], shape: tuple[int, ...]) -> Any:
    """Ritz values of a linear map of the fields; NaN if it has no values."""
    vector = np.random.default_rng(0).standard_normal(shape)
    # In u_t = v, v_t = u_xx the short waves of v are far larger than those of u. Unless the fields
    # are scaled alike, the map is far from normal, and its Ritz values say little.
    logarithms = []
    for _ in range(_POWER_STEPS):
        if not np.isfinite(vector := matrix(vector)).all():
            return np.full(1, np.nan)
        if not vector.any():
            return np.zeros(1)
        vector /= np.linalg.norm(vector)
        logarithms.append(np.log(np.linalg.norm(vector.reshape(shape[0], -1), axis=1) + 1e-12))
    scales = np.exp(np.mean(logarithms, axis=0)).reshape(-1, *[1] * (len(shape) - 1))

    count = min(_BASIS, vector.size)
    basis, hessenberg = np.zeros((count + 1, vector.size)), np.zeros((count + 1, count))
    basis[0] = (vector / scales).ravel() / np.linalg.norm(vector / scales)
    for k in range(count):
        image = (matrix(scales * basis[k].reshape(shape)) / scales).ravel()
        for _ in range(2):
            hessenberg[: k + 1, k] += (shares := basis[: k + 1] @ image)
            image -= shares @ basis[: k + 1]
        hessenberg[k + 1, k] = length = np.linalg.norm(image)
        if not length > 1e-5 * np.abs(hessenberg).max():
            break
        basis[k + 1] = image / length
    found = hessenberg[: k + 1, : k + 1]
    return np.linalg.eigvals(found) if np.isfinite(found).all() else np.full(1, np.nan)


def _longest_step(tableau: Tableau, eigenvalues: Array) -> float:
    """Growth that the equations have themselves is no fault of the method's."""
    eigenvalues = np.minimum(eigenvalues.real, 0) + 1j * eigenvalues.imag
    eigenvalues = eigenvalues[eigenvalues != 0]
    radii = np.linspace(0, 2 * tableau.stages, 2001)
    grows = np.abs(tableau.stability_function(np.outer(np.exp(1j * np.angle(eigenvalues)), radii)))
    reach = radii[(grows > 1 + 1e-9).argmax(axis=1) - 1]
    return float((reach / np.abs(eigenvalues)).min(initial=np.inf))
