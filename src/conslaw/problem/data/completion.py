"""All the fields at the nodes, from the quantities that a user gives.

An auxiliary field comes from a time derivative, and a field that is not given from a constraint.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.grid import calculus
from conslaw.grid.axes import Grid
from conslaw.problem.data.constraints import solve_constraints
from conslaw.problem.model import Model

#: Data are at rest where they are below this fraction of their height,
_AT_REST = 1e-3
#: provided that they stay so over this fraction of the interval.
_STRETCH = 0.05
#: A mean up to this fraction of the height is the error of rounded data or of the quadrature.
_NEGLIGIBLE_MEAN = 1e-6


def completed(model: Model, grid: Grid, time: float, given: Mapping[Jet, Array]) -> Array:
    """All the fields, of shape (fields, *grid.shape).

    `given` has the values of some. For an auxiliary field it may have those of `Model.data`.
    """
    fields = {}
    for name, quantity in model.data.items():
        if Jet(name) in given:
            fields[name] = given[Jet(name)]
        elif quantity in given and is_potential(model, name):
            fields[name] = _potential(given[quantity], grid)
        elif quantity in given:
            fields[name] = given[quantity]
    if len(fields) < len(model.pde.fields):
        fields |= solve_constraints(model, grid, time, fields)
    return np.array([fields[name] for name in model.pde.fields])


def potential_jumps(model: Model, grid: Grid, given: Mapping[Jet, Array]) -> dict[str, float]:
    """What each field w with w_x = u_t gains over the period, if u_t has a mean."""
    jumps = {}
    for name, quantity in model.data.items():
        is_computed = is_potential(model, name) and quantity in given
        if is_computed and (mean := _significant_mean(given[quantity])):
            jumps[name] = mean * grid.period
    return jumps


@dataclass(frozen=True, eq=False)
class Completed:
    """An exact solution at the nodes, with the fields that its formulas leave out."""

    model: Model
    grid: Grid
    quantities: tuple[Jet, ...]
    #: Their values at a time, of shape (quantities, *grid.shape).
    values_at: Callable[[float], Array]

    def __call__(self, time: float) -> Array:
        given = dict(zip(self.quantities, self.values_at(time), strict=True))
        return completed(self.model, self.grid, time, given)


def is_potential(model: Model, field: str) -> bool:
    """Whether it is an auxiliary field w with w_x = u_t."""
    return model.in_written_fields(Jet(field)).space < 0


def _potential(slope: Array, grid: Grid) -> Array:
    """The field with this derivative in x.

    Its constant leaves the other fields alone, but counts in the energy. It is 0 at a left
    boundary. On a periodic grid it is 0 far from a localized wave, or else it has the mean 0.
    """
    if grid.boundaries:
        return calculus.integrate(slope, grid)
    potential = calculus.integrate(slope - slope.mean(), grid)
    potential += _significant_mean(slope) * (grid.x - grid.start)
    node = _node_at_rest(slope)
    return np.asarray(potential - (potential.mean() if node is None else potential[node]))


def _significant_mean(values: Array) -> float:
    """The mean, or 0 if rounding or the tails beyond the interval account for it."""
    height, tails = np.abs(values).max(), np.abs(values[[0, -1]]).max()
    slack = _NEGLIGIBLE_MEAN * height + (tails if tails < _AT_REST * height else 0.0)
    return float(values.mean()) if abs(values.mean()) > slack else 0.0


def _node_at_rest(values: Array) -> int | None:
    """A node far from any wave: the first if it is one."""
    sizes = np.abs(values)
    reach = max(1, int(_STRETCH * sizes.size / 2))
    sums = np.cumsum(np.pad(sizes, reach, mode="wrap"))
    nearby = (sums[2 * reach :] - sums[: -2 * reach]) / (2 * reach)
    for node in (0, int(nearby.argmin())):
        if nearby[node] <= _AT_REST * sizes.max():
            return node
    return None
