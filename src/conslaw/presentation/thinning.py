"""Reducing data of any size to what a page can show, without losing a crest or a spike.

Every value is looked at, a block at a time, and only values that are in the data are kept.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from conslaw.config.experiment import Array

#: A longer line is cut into this many stretches, each narrower than a pixel in print.
LINE_STRETCHES = 2000
#: The most rows and columns of a picture.
PICTURE_SHAPE = (600, 1200)
#: About how many values are in memory at once.
BLOCK_VALUES = 1_000_000


class Line(NamedTuple):
    x: Array
    y: Array


class Picture(NamedTuple):
    """`values[j, i]` stands for the cell between the edges j, j + 1 in t and i, i + 1 in x."""

    x_edges: Array
    t_edges: Array
    values: Array


def thin_line(read: Callable[[slice], Line], count: int) -> Line:
    """The lowest and highest point of each stretch, in their order, and the line's two ends."""
    if count <= 2 * LINE_STRETCHES:
        return read(slice(0, count))
    stretch = min(-(-count // LINE_STRETCHES), BLOCK_VALUES)
    block = BLOCK_VALUES // stretch * stretch
    pieces = []
    for start in range(0, count, block):
        x, y = read(slice(start, min(start + block, count)))
        rows = np.pad(y, (0, -len(y) % stretch), constant_values=np.nan).reshape(-1, stretch)
        starts, missing = stretch * np.arange(len(rows)), np.isnan(rows)
        lowest = starts + np.where(missing, np.inf, rows).argmin(axis=1)
        highest = starts + np.where(missing, -np.inf, rows).argmax(axis=1)
        kept = np.unique(np.concatenate([[0, len(y) - 1], lowest, highest]))
        pieces.append((x[kept], y[kept]))
    return Line(*map(np.concatenate, zip(*pieces, strict=True)))


def thinned(x: Array, y: Array) -> Line:
    return thin_line(lambda part: Line(x[part], y[part]), len(x))


def thin_picture(read: Callable[[slice], Array], x: Array, t: Array) -> Picture:
    """Each cell shows whichever of its values is furthest from the picture's background.

    `read` gives some of the frames, with shape (frames, x).
    """
    rows = np.arange(0, len(t), -(-len(t) // PICTURE_SHAPE[0]))
    columns = np.arange(0, len(x), -(-len(x) // PICTURE_SHAPE[1]))
    low = np.full((len(rows), len(columns)), np.nan)
    high = low.copy()
    block = max(1, BLOCK_VALUES // len(x))
    for start in range(0, len(t), block):
        frames = read(slice(start, start + block))
        row_of = np.searchsorted(rows, start + np.arange(len(frames)), side="right") - 1
        touched, firsts = np.unique(row_of, return_index=True)
        for extreme, kept in ((np.fmin, low), (np.fmax, high)):
            pooled = extreme.reduceat(extreme.reduceat(frames, columns, axis=1), firsts, axis=0)
            kept[touched] = extreme(kept[touched], pooled)
    middle = low / 2 + high / 2
    return Picture(
        _edges(x, columns), _edges(t, rows), np.where(middle >= np.median(middle), high, low)
    )


def _edges(nodes: Array, firsts: NDArray[np.int_]) -> Array:
    """Halfway between the last node of one cell and the first of the next."""
    inner = (nodes[firsts[1:] - 1] + nodes[firsts[1:]]) / 2
    return np.concatenate([nodes[:1], inner, nodes[-1:]])
