"""Faults of a scheme that no conservation law rules out, found from its Fourier symbols.

A scheme is judged against its PDE's own dispersion relation about the same constant states, so
that a physical instability is not counted against it, and no answer depends on the units.
"""

import functools
from collections.abc import Mapping

import numpy as np

from conslaw.arrays import Array
from conslaw.pde import dispersion
from conslaw.pde.dispersion import Complexes, LinearizationPoint
from conslaw.pde.pde import Pde
from conslaw.scheme.analysis.fourier import is_singular, level_matrices, step_matrices
from conslaw.scheme.scheme import Scheme

#: The waves that are tested, as k·dx. The first is long enough to behave as in the PDE.
_ANGLES = np.concatenate([np.geomspace(1e-4, 0.05, 8), np.linspace(0.1, np.pi - 0.01, 48)])
#: The PDE is sampled more densely, so as not to miss the peak of a narrow band of growth.
_PDE_ANGLES = np.geomspace(1e-4, np.pi, 160)
#: On a coarse grid a physical instability may come out this many times too fast.
_MARGIN = 2
#: Growth matters if it multiplies a wave by this factor within the run.
_NOTICEABLE_FACTOR = 1e3
#: If the length of the run is unknown, it is taken as this many steps or radians of phase.
_TYPICAL_RUN = 1e4
#: Rounding splits a repeated eigenvalue, which looks like a growth per step of up to this much.
_ROUNDING = 1e-6
#: A determinant nearly vanishes if it is this share of its largest size over the data.
_NEARLY_SINGULAR = 0.1


def instability(
    scheme: Scheme, point: LinearizationPoint, parameters: Mapping[str, float] | None = None
) -> str:
    """How the scheme is unstable about these states, as the end of a sentence about it; or "".

    >>> from conslaw.scheme.catalogue import parse_scheme
    >>> text = "{pde: {equations: u_t + u_x}, order: 1, equations: [Dn u + Dm u]}"
    >>> downwind = parse_scheme(text)
    >>> instability(downwind, LinearizationPoint.generic(downwind.pde))[:52]
    'is unstable about u = 0: a wave of 2 nodes grows at '
    """
    faults = (_instability(scheme, headed, parameters) for headed in point.in_each_heading())
    return next(filter(None, faults), "")


def _instability(
    scheme: Scheme, point: LinearizationPoint, parameters: Mapping[str, float] | None
) -> str:
    levels = level_matrices(scheme, point, np.append(_ANGLES, np.pi), parameters)
    pde_rates = _pde_rates(scheme.pde, point)
    with np.errstate(all="ignore"):
        growth = _spurious_growth(scheme, point, levels[:, :, :-1], pde_rates)
        return growth or _undetermined_checkerboard(scheme, point, levels, pde_rates)


def blind_mode(scheme: Scheme) -> str:
    """Whether a step about a state of rest cannot determine the checkerboard mode (-1)^m.

    The answer is the end of a sentence about the scheme, or "". Free parameters are taken as 0.

    >>> from conslaw.pde.loading import load_pde
    >>> from conslaw.scheme.catalogue import find_scheme
    >>> blind_mode(find_scheme("EC8", load_pde("bbm")))
    'is singular, or nearly so, on a periodic grid with an even number of nodes'
    """
    point = LinearizationPoint.generic(scheme.pde)
    singular = is_singular(level_matrices(scheme, point, np.array([1.0, np.pi]))[-1])
    if (singular[:, 1] & ~singular[:, 0]).any():
        return "is singular, or nearly so, on a periodic grid with an even number of nodes"
    return ""


@functools.lru_cache(maxsize=32)
def _pde_rates(pde: Pde, point: LinearizationPoint) -> Complexes:
    """[state, angle, branch]. Every scheme that is tried for a run is judged against these."""
    operators = (
        dispersion.linearized(pde, point.symbols, state, point.direction) for state in point.states
    )
    return np.array([dispersion.rates(operator, _PDE_ANGLES / point.dx) for operator in operators])


def _spurious_growth(
    scheme: Scheme, point: LinearizationPoint, levels: Complexes, pde_rates: Complexes
) -> str:
    """Waves that grow faster than any does in the PDE."""
    growth = _growth_rates(dispersion.eigenvalues(step_matrices(levels)), point.dt)
    physical = np.maximum(_largest(pde_rates.real), 0)
    # A scheme may write a term such as (x·u)_x in another form than the PDE does. Frozen, the two
    # differ by a rate of growth that is the same for all waves, and so shows in the longest.
    allowed = _MARGIN * np.maximum(physical, growth[:, 0])
    excess = np.where(np.isfinite(pde_rates).any(axis=(1, 2)), growth.max(axis=1) - allowed, 0)
    fastest = _largest(np.abs(pde_rates)).max() or np.inf
    duration = point.duration or _TYPICAL_RUN * max(point.dt, 1 / fastest)
    worst = int(excess.argmax())
    if excess[worst] * duration <= np.log(_NOTICEABLE_FACTOR):
        return ""
    angle = _ANGLES[growth[worst].argmax()]
    in_pde = f"faster than {physical[worst]:.3g}" if physical[worst] * duration > 0.1 else "at all"
    return (
        f"is unstable about {dispersion.describe_state(scheme.pde, point.states[worst])}: a wave "
        f"of {2 * np.pi / angle:.2g} nodes grows at the rate {growth[worst].max():.3g}, and in the "
        f"PDE none grows {in_pde}"
    )


def _growth_rates(factors: Complexes, dt: float) -> Array:
    """[state, angle]: the fastest growth of any root, beyond what rounding explains.

    The midpoint rule turns a rate σ into the factor (2 + σ·dt)/(2 - σ·dt), which exaggerates
    growth that the step does not resolve. The rate that it would have come from is no fault.
    """
    per_step = np.log(np.abs(factors))
    as_midpoint = (2 * (factors - 1) / (factors + 1)).real
    growth = np.fmin(per_step, as_midpoint) - _ROUNDING
    return np.asarray(np.nan_to_num(growth, nan=0.0).max(axis=-1).clip(min=0) / dt)


def _undetermined_checkerboard(
    scheme: Scheme, point: LinearizationPoint, levels: Complexes, pde_rates: Complexes
) -> str:
    """An average over the time derivative hides (-1)^m, so that the other terms must fix it.

    Where those nearly cancel, within the range of the data, nothing does. About each constant
    state such a scheme is neutral, but across a wave the mode is amplified. That is mild if the
    PDE's short waves are slow, as BBM's are, and otherwise gets worse as the grid is refined.
    """
    frequencies = np.nan_to_num(np.abs(pde_rates)).max(axis=(0, 2))
    if frequencies.argmax() < len(frequencies) - 1:
        return ""
    on_rate = np.tensordot(np.arange(len(levels)) - (len(levels) - 1) / 2, levels, axes=1)
    usable = np.isfinite(levels).all(axis=(0, 2, 3, 4))
    if not usable.any() or not is_singular(on_rate[usable])[:, -1].all():
        return ""
    determinants = np.linalg.det(levels[-1, usable, -1])
    relative = (determinants / determinants[np.abs(determinants).argmax()]).real
    if not relative.min() < _NEARLY_SINGULAR:
        return ""
    state = point.states[np.flatnonzero(usable)[np.abs(relative).argmin()]]
    return (
        "is unstable for these data: its time differences cannot see the checkerboard mode "
        f"(-1)^m, and near {dispersion.describe_state(scheme.pde, state)} its other terms do not "
        "determine that mode either"
    )


def _largest(values: Array) -> Array:
    """For each state, over the waves and the branches at which there is a value."""
    return np.asarray(np.nan_to_num(values, nan=0.0).max(axis=(1, 2)))
