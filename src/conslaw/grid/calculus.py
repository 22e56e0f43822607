"""Integrals, interpolants and linear systems of values at the nodes.

The values have the grid's shape. If x is periodic, `jump` is what they gain over one period.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from conslaw.algebra.weights import difference_weights
from conslaw.arrays import Array
from conslaw.grid.axes import ORDER_OF_ACCURACY, Axis, Grid, periodic_extension
from conslaw.grid.splines import Tabulated

#: The nodes from across each end that keep a spline through periodic values smooth there.
_MARGIN = 16
#: The weights of the nodes next to a boundary in Gregory's rule of order 6.
GREGORY_WEIGHTS = np.array([475, 1902, 1104, 1586, 1413]) / 1440


def solve_periodic(
    apply: Callable[[Array], Array], stencils: ArrayLike, grid: Grid, right_side: Array
) -> Array:
    """Solve apply(values) = right_side, a linear system on a periodic grid, by GMRES.

    The preconditioner inverts by transforms the convolution with `stencils` [equation][unknown]. A
    mode that they send to 0, such as a constant under the Laplacian, is left out of both the right
    side and the solution.
    """
    from scipy import fft
    from scipy.sparse.linalg import LinearOperator, gmres

    axes, shape = range(-grid.dimensions, 0), (-1, *grid.shape)
    symbols = np.moveaxis(fft.rfftn(stencils, axes=axes), (0, 1), (-2, -1))
    round_off, size = 1e-13 * np.abs(symbols).max(), len(right_side)
    symbols[np.abs(symbols) < round_off] = 0
    inverse = np.linalg.pinv(symbols, round_off / np.abs(symbols).max((-2, -1)).clip(1e-100))

    def preconditioned(values: Array) -> Array:
        spectra = fft.rfftn(values.reshape(shape), axes=axes)
        solved = np.einsum("...ue,e...->u...", inverse, spectra)
        return np.asarray(fft.irfftn(solved, grid.shape, axes=axes).ravel())

    operator = LinearOperator((size, size), lambda v: preconditioned(apply(v)), dtype=float)
    return np.asarray(gmres(operator, preconditioned(right_side), rtol=1e-10, maxiter=20)[0])


def integrate(values: Array, grid: Grid) -> Array:
    """The integral along x from the first node. Periodic values must have the mean 0 along x."""
    axis = grid.axes[0]
    if axis.boundaries:
        from scipy.interpolate import make_interp_spline

        degree = min(ORDER_OF_ACCURACY - 1, axis.points - 1)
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
    return Tabulated(knots, values.T)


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


def mean_stencil(matrix: Any, grid: Grid) -> Array:
    """The array whose periodic convolution with the values comes closest to `matrix`."""
    entries = matrix.tocoo()
    rows, columns = (np.array(np.unravel_index(at, grid.shape)) for at in entries.coords)
    offsets = np.ravel_multi_index(rows - columns, grid.shape, mode="wrap")
    stencil = np.bincount(offsets, entries.data, grid.points) / grid.points
    # Without the round-off of those long sums, it is clear whether constants are sent to 0.
    stencil[0] += matrix.sum(axis=1).mean() - stencil.sum()
    return stencil.reshape(grid.shape)


def resampled(fields: Array, grid: Grid, points: Sequence[int]) -> Array:
    """Values of shape (fields, *grid.shape) on the grid with so many nodes along x, y and z.

    >>> grid = Grid.line(start=0.0, dx=np.pi / 2, points=4)
    >>> resampled(np.sin([grid.x]), grid, [3]).round(3)
    array([[ 0.   ,  0.866, -0.866]])
    """
    for number, (axis, count) in enumerate(zip(grid.axes, points, strict=True)):
        if count == axis.points:
            continue
        lines = np.swapaxes(fields, -1, -1 - number)
        if axis.boundaries:
            nodes, weights = _polynomials(axis.points, count)
            terms = (lines[..., at] * by for at, by in zip(nodes.T, weights.T, strict=True))
            lines = functools.reduce(np.add, terms)
        elif number == 0 and grid.jumps:
            jumps = np.reshape(grid.jumps, (-1, *[1] * grid.dimensions))
            before, after = (jumps * np.arange(n) / n for n in (axis.points, count))
            lines = _trigonometric(lines - before, count) + after
        else:
            lines = _trigonometric(lines, count)
        fields = np.swapaxes(lines, -1, -1 - number)
    return fields


def _trigonometric(lines: Array, count: int) -> Array:
    """The Fourier series of periodic lines at `count` nodes, where its modes alias as they may."""
    length = lines.shape[-1]
    spectrum = np.fft.fftshift(np.fft.fft(lines, norm="forward"), axes=-1)
    # Mode k goes to k modulo `count`. Taking the real part splits a Nyquist mode in two.
    first = -(length // 2) % count
    folded = np.zeros((*lines.shape[:-1], -(-(first + length) // count) * count), complex)
    folded[..., first : first + length] = spectrum
    folded = folded.reshape(*lines.shape[:-1], -1, count).sum(axis=-2)
    return np.asarray(np.fft.ifft(folded, norm="forward").real)


@functools.lru_cache(maxsize=4)
def _polynomials(length: int, count: int) -> tuple[NDArray[np.int_], Array]:
    """For each of `count` places from the first node to the last: nodes, and Lagrange's weights."""
    width, places = min(ORDER_OF_ACCURACY, length), np.linspace(0, length - 1, count)
    first = np.clip(places.astype(int) - (width - 1) // 2, 0, length - width)
    weights = np.ones((count, width))
    for k in range(width):
        for other in set(range(width)) - {k}:
            weights[:, k] *= (places - first - other) / (k - other)
    return first[:, None] + np.arange(width), weights
