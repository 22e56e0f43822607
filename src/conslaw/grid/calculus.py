"""Derivatives, integrals and interpolants of values at the nodes, more accurate than any scheme.

The values have the grid's shape. If x is periodic, `jump` is what they gain over one period.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conslaw.algebra.weights import difference_weights
from conslaw.arrays import Array
from conslaw.grid.axes import Axis, Grid, counts_by_axis
from conslaw.grid.splines import Tabulated

_ORDER_OF_ACCURACY = 12
#: The nodes from across each end that keep a spline through periodic values smooth there.
_MARGIN = 16


def differentiate(
    values: Array, grid: Grid, orders: int | Sequence[int], jump: float = 0.0
) -> Array:
    """The derivative of these orders along x, y and z.

    >>> grid = Grid.line(start=0.0, dx=np.pi / 16, points=32)
    >>> bool(np.abs(differentiate(np.sin(grid.x), grid, 1) - np.cos(grid.x)).max() < 1e-11)
    True
    """
    for number, order in enumerate(counts_by_axis(orders).values()):
        if order:
            lines = np.swapaxes(values, -1, -1 - number)
            lines = _along(lines, grid.axes[number], order, jump if number == 0 else 0.0)
            values = np.swapaxes(lines, -1, -1 - number)
    return values


def derivative_matrix(grid: Grid, orders: int | Sequence[int]) -> Any:
    """`differentiate` as a sparse matrix, for raveled values with no jump."""
    from scipy import sparse

    matrices = []
    for axis, order in zip(grid.axes, counts_by_axis(orders).values(), strict=False):
        matrix = sparse.eye_array(axis.points, format="csr")
        if order:
            nodes, weights = _stencils(axis, order)
            rows = np.broadcast_to(np.arange(axis.points)[:, None], nodes.shape)
            entries = (weights.ravel(), (rows.ravel(), nodes.ravel() % axis.points))
            matrix = sparse.csr_array(entries, shape=matrix.shape)
        matrices.append(matrix)
    return functools.reduce(lambda inner, outer: sparse.kron(outer, inner, "csr"), matrices)


def integrate(values: Array, grid: Grid) -> Array:
    """The integral along x from the first node. Periodic values must have the mean 0 along x."""
    axis = grid.axes[0]
    if axis.boundaries:
        from scipy.interpolate import make_interp_spline

        degree = min(_ORDER_OF_ACCURACY - 1, axis.points - 1)
        integral = make_interp_spline(grid.x, values, degree, axis=-1).antiderivative()(grid.x)
    else:
        wavenumbers = 2 * np.pi * np.fft.rfftfreq(axis.points, axis.spacing)
        wavenumbers[0] = np.inf
        integral = np.fft.irfft(-1j * np.fft.rfft(values) / wavenumbers, axis.points)
    return np.asarray(integral - integral[..., :1])


def interpolant(values: NDArray[Any], grid: Grid, jump: float = 0.0) -> Tabulated:
    """The quintic spline through the values."""
    knots = {}
    for number, axis in enumerate(grid.axes):
        margin = 0 if axis.boundaries else min(axis.points, _MARGIN)
        nodes = np.arange(-margin, axis.points + margin)
        knots[axis.name] = axis.start + axis.spacing * nodes
        lines = np.swapaxes(values, -1, -1 - number)
        lines = periodic_extension(lines, nodes, jump if number == 0 else 0.0)
        values = np.swapaxes(lines, -1, -1 - number)
    return Tabulated.over(knots, values.T)


def periodic_extension(values: NDArray[Any], nodes: NDArray[np.int_], jump: float) -> NDArray[Any]:
    """The values at these numbers of nodes along the last axis, which may lie in other periods."""
    periods, within = np.divmod(nodes, values.shape[-1])
    return values[..., within] + jump * periods if jump else values[..., within]


def _along(lines: Array, axis: Axis, order: int, jump: float) -> Array:
    """The derivative along the last axis of `lines`."""
    nodes, weights = _stencils(axis, order)

    def derivative(line: Array) -> Array:
        # Less the centre, so that the derivative of a constant is exactly zero.
        changes = periodic_extension(line, nodes, jump) - line[..., None]
        return np.asarray((weights * changes).sum(axis=-1))

    # A slab at a time, since the stencils take many times the memory of the values.
    return derivative(lines) if lines.ndim == 1 else np.array([derivative(slab) for slab in lines])


def _stencils(axis: Axis, order: int) -> tuple[NDArray[np.int_], Array]:
    """For each node, the nodes of its stencil and their weights.

    A stencil for an odd order has an even width, so it is off centre and sees the mode (-1)^m.
    """
    width = _ORDER_OF_ACCURACY + order + 1
    centres = np.arange(axis.points)
    if axis.boundaries:
        width = min(width, axis.points)
        firsts = np.clip(centres - width // 2, 0, axis.points - width)
    else:
        firsts = centres - width // 2
    weights = _weights(width, order)[centres - firsts] / axis.spacing**order
    return firsts[:, None] + np.arange(width), weights


@functools.cache
def _weights(width: int, order: int) -> Array:
    """[centre, node]: the weights for a derivative at each node of a stencil."""
    return np.array([difference_weights(np.arange(width) - at, order) for at in range(width)])
