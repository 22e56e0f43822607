"""Derivatives, integrals and interpolants of values at the nodes, more accurate than any scheme.

On a periodic grid, `jump` is what the values gain over one period.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conslaw.algebra.weights import difference_weights
from conslaw.arrays import Array
from conslaw.grid.axes import Grid
from conslaw.problem.data.given_functions import Tabulated

_ORDER_OF_ACCURACY = 12
#: The nodes from across each end that keep a spline through periodic values smooth there.
_MARGIN = 16


def differentiate(values: Array, grid: Grid, order: int, jump: float = 0.0) -> Array:
    """The derivative of this order in x.

    >>> grid = Grid.line(start=0.0, dx=np.pi / 16, points=32)
    >>> bool(np.abs(differentiate(np.sin(grid.x), grid, 1) - np.cos(grid.x)).max() < 1e-11)
    True
    """
    if order == 0:
        return values
    nodes, weights = _stencils(grid, order)
    # Less the centre, so that the derivative of a constant is exactly zero.
    changes = periodic_extension(values, nodes, jump) - values[:, None]
    return np.asarray((weights * changes).sum(axis=1))


def derivative_matrix(grid: Grid, order: int) -> Any:
    """`differentiate` as a sparse matrix, for values with no jump."""
    from scipy import sparse

    if order == 0:
        return sparse.eye_array(grid.points, format="csr")
    nodes, weights = _stencils(grid, order)
    rows = np.broadcast_to(np.arange(grid.points)[:, None], nodes.shape)
    entries = (weights.ravel(), (rows.ravel(), nodes.ravel() % grid.points))
    return sparse.csr_array(entries, shape=(grid.points, grid.points))


def integrate(values: Array, grid: Grid) -> Array:
    """The integral from the first node to each node. Periodic values must have the mean 0."""
    if grid.boundaries:
        from scipy.interpolate import make_interp_spline

        spline = make_interp_spline(grid.x, values, min(_ORDER_OF_ACCURACY - 1, grid.points - 1))
        integral = spline.antiderivative()(grid.x)
    else:
        wavenumbers = 2 * np.pi * np.fft.rfftfreq(grid.points, grid.dx)
        wavenumbers[0] = np.inf
        integral = np.fft.irfft(-1j * np.fft.rfft(values) / wavenumbers, grid.points)
    return np.asarray(integral - integral[0])


def interpolant(values: NDArray[Any], grid: Grid, jump: float = 0.0) -> Tabulated:
    """The quintic spline through the values."""
    margin = 0 if grid.boundaries else min(grid.points, _MARGIN)
    nodes = np.arange(-margin, grid.points + margin)
    return Tabulated(grid.start + grid.dx * nodes, None, periodic_extension(values, nodes, jump))


def periodic_extension(values: NDArray[Any], nodes: NDArray[np.int_], jump: float) -> NDArray[Any]:
    """The values at these numbers of nodes, which may lie in other periods."""
    periods, within = np.divmod(nodes, values.size)
    return values[within] + jump * periods if jump else values[within]


def _stencils(grid: Grid, order: int) -> tuple[NDArray[np.int_], Array]:
    """For each node, the nodes of its stencil and their weights.

    A stencil for an odd order has an even width, so it is off centre and sees the mode (-1)^m.
    """
    width = _ORDER_OF_ACCURACY + order + 1
    centres = np.arange(grid.points)
    if grid.boundaries:
        width = min(width, grid.points)
        firsts = np.clip(centres - width // 2, 0, grid.points - width)
    else:
        firsts = centres - width // 2
    weights = _weights(width, order)[centres - firsts] / grid.dx**order
    return firsts[:, None] + np.arange(width), weights


@functools.cache
def _weights(width: int, order: int) -> Array:
    """[centre, node]: the weights for a derivative at each node of a stencil."""
    return np.array([difference_weights(np.arange(width) - at, order) for at in range(width)])
