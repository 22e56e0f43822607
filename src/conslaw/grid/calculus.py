"""Derivatives, integrals and interpolants of values at the nodes, more accurate than any scheme.

The values have the grid's shape. If x is periodic, `jump` is what they gain over one period.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conslaw.algebra.weights import difference_weights
from conslaw.arrays import Array
from conslaw.grid.axes import Axis, Grid, Orders, by_axis
from conslaw.grid.splines import Tabulated

_ORDER_OF_ACCURACY = 12
#: The nodes from across each end that keep a spline through periodic values smooth there.
_MARGIN = 16
#: The weights of the nodes next to a boundary in Gregory's rule of order 6.
GREGORY_WEIGHTS = np.array([475, 1902, 1104, 1586, 1413]) / 1440


def differentiate(values: Array, grid: Grid, orders: Orders, jump: float = 0.0) -> Array:
    """The derivative of these orders along x, y and z.

    >>> grid = Grid.line(start=0.0, dx=np.pi / 16, points=32)
    >>> bool(np.abs(differentiate(np.sin(grid.x), grid, 1) - np.cos(grid.x)).max() < 1e-11)
    True
    """
    for number, axis in enumerate(grid.axes):
        if order := by_axis(orders).get(axis.name):
            lines = np.swapaxes(values, -1, -1 - number)
            lines = _along(lines, axis, order, jump if number == 0 else 0.0)
            values = np.swapaxes(lines, -1, -1 - number)
    return values


def derivative_matrix(grid: Grid, orders: Orders) -> Any:
    """`differentiate` as a sparse matrix, for raveled values with no jump."""
    from scipy import sparse

    matrices = []
    for axis in grid.axes:
        matrix = sparse.eye_array(axis.points, format="csr")
        if order := by_axis(orders).get(axis.name):
            nodes, weights = _stencils(axis, order)
            rows = np.broadcast_to(np.arange(axis.points)[:, None], nodes.shape)
            entries = (weights.ravel(), (rows.ravel(), nodes.ravel() % axis.points))
            matrix = sparse.csr_array(entries, shape=matrix.shape)
        matrices.append(matrix)
    return functools.reduce(lambda inner, outer: sparse.kron(outer, inner, "csr"), matrices)


def solve_periodic(blocks: list[list[Any]], grid: Grid, right_side: Array) -> Array:
    """Solve a system of sparse matrices [equation][unknown] on a periodic grid, by GMRES.

    The preconditioner inverts their mean stencil by transforms. A mode that this stencil sends to
    0, such as a constant under the Laplacian, is left out of both the right side and the solution.
    """
    from scipy import fft, sparse
    from scipy.sparse.linalg import LinearOperator, gmres

    axes, shape = range(-grid.dimensions, 0), (len(blocks), *grid.shape)
    stencils = np.array([[_mean_stencil(block, grid) for block in row] for row in blocks])
    symbols = np.moveaxis(fft.rfftn(stencils, axes=axes), (0, 1), (-2, -1))
    symbols[np.abs(symbols) < 1e-13 * np.abs(symbols).max()] = 0
    inverse, matrix = np.linalg.pinv(symbols), sparse.block_array(blocks, format="csr")

    def preconditioned(values: Array) -> Array:
        spectra = fft.rfftn(values.reshape(shape), axes=axes)
        solved = np.einsum("...ue,e...->u...", inverse, spectra)
        return np.asarray(fft.irfftn(solved, grid.shape, axes=axes).ravel())

    operator = LinearOperator(matrix.shape, lambda v: preconditioned(matrix @ v), dtype=float)
    return np.asarray(gmres(operator, preconditioned(right_side), rtol=1e-10, maxiter=20)[0])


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


def interpolation_weights(axis: Axis, places: Array, count: int) -> tuple[NDArray[np.int64], Array]:
    """For places in units of nodes: the `count` nearest nodes, and their Lagrange weights."""
    first = np.floor(places).astype(np.int64) - (count - 1) // 2
    if axis.boundaries:
        count = min(count, axis.points)
        first = np.clip(first, 0, axis.points - count)
    nodes = first[:, None] + np.arange(count)
    weights = [difference_weights(offsets, 0) for offsets in nodes - places[:, None]]
    return nodes, np.reshape(weights, nodes.shape)


def quadrature_weights(grid: Grid) -> Array:
    """Each node's weight in an integral, in units of the cell's volume.

    >>> quadrature_weights(Grid.line(start=0.0, dx=0.5, points=4))
    array([1., 1., 1., 1.])
    """
    product = np.ones(grid.shape)
    for number, axis in enumerate(grid.axes):
        if axis.boundaries:
            ends = GREGORY_WEIGHTS if axis.points >= 2 * len(GREGORY_WEIGHTS) else np.array([0.5])
            weights = np.r_[ends, np.ones(axis.points - 2 * len(ends)), ends[::-1]]
            product *= grid.along(number, weights)
    return product


def periodic_extension(values: NDArray[Any], nodes: NDArray[np.int_], jump: float) -> NDArray[Any]:
    """The values at these numbers of nodes along the last axis, which may lie in other periods."""
    periods, within = np.divmod(nodes, values.shape[-1])
    return values[..., within] + jump * periods if jump else values[..., within]


def _mean_stencil(matrix: Any, grid: Grid) -> Array:
    """The array whose periodic convolution with the values comes closest to `matrix`."""
    entries = matrix.tocoo()
    rows, columns = (np.array(np.unravel_index(at, grid.shape)) for at in entries.coords)
    offsets = np.ravel_multi_index(rows - columns, grid.shape, mode="wrap")
    stencil = np.bincount(offsets, entries.data, grid.points) / grid.points
    # Without the round-off of those long sums, it is clear whether constants are sent to 0.
    stencil[0] += matrix.sum(axis=1).mean() - stencil.sum()
    return stencil.reshape(grid.shape)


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
