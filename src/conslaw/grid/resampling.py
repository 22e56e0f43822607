"""Fields carried to another grid over the same domain, as accurately as their nodes allow."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from conslaw.arrays import Array
from conslaw.grid.axes import Grid

#: Between boundaries, the nodes of each interpolating polynomial.
_WIDTH = 12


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
    width, places = min(_WIDTH, length), np.linspace(0, length - 1, count)
    first = np.clip(places.astype(int) - (width - 1) // 2, 0, length - width)
    weights = np.ones((count, width))
    for k in range(width):
        for other in set(range(width)) - {k}:
            weights[:, k] *= (places - first - other) / (k - other)
    return first[:, None] + np.arange(width), weights
