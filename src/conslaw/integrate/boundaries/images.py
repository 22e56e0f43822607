"""The periodic grid that a box makes with its mirror images, on which the stage solver works."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.grid.axes import Grid
from conslaw.integrate.boundaries.closure import Closure
from conslaw.integrate.memory.layout import Box, Integers


class Images(NamedTuple):
    """That grid, its layout, and the entries of `ModeSystems` that lead there and back."""

    grid: Grid
    box: Box
    originals: Integers
    signs: Array
    own_images: Integers


def mirror_images(grid: Grid, box: Box, closures: Mapping[int, Sequence[Closure]]) -> Images:
    """An axis is doubled, or taken four times if its two ends reflect with different signs.

    Parameters
    ----------
    grid, box
        The run's grid, and where its nodes lie.
    closures
        By the number of each axis that has walls, those of its two ends.
    """
    whole, originals = grid, []
    signs: Array = np.ones(1)
    for number, axis in enumerate(grid.axes):
        nodes = np.arange(axis.points)
        if number in closures:
            low, high = map(_parities, closures[number])
            cells, copies = axis.points - 1, 2 if np.array_equal(low, high) else 4
            nodes = np.arange(copies * cells)
            by_copy = np.transpose([np.ones_like(low), high, high * low, low])
            shape = len(low), *[1] * (grid.dimensions - 1 - number), -1, *[1] * number
            signs = signs * by_copy[:, nodes // cells].reshape(shape)
            nodes = cells - np.abs(nodes % (2 * cells) - cells)
            whole = whole.with_axis(number, points=len(nodes), boundaries=None)
        originals.append(grid.along(number, nodes))
    larger = Box(whole, halo=(0, 0, 0))
    signs = (signs * np.ones(whole.shape)).reshape(len(signs), -1)
    # A ghost takes no correction, so any image will do for it.
    own = [k % axis.points for k, axis in zip(box.indices(), whole.axes, strict=True)]
    return Images(
        whole,
        larger,
        originals=larger.scatter(box.homes(box.numbers(originals)).ravel()),
        signs=larger.scatter(signs),
        own_images=box.scatter(larger.homes(larger.numbers(own)).ravel()),
    )


def _parities(end: Closure) -> Array:
    """An equation is odd about a wall on which a value takes its place, and otherwise even."""
    assert end.equation_of
    replaced = [end.equation_of[name] for name in end.fields if name not in end.free]
    return np.where(np.isin(range(len(end.fields)), replaced), -1.0, 1.0)
