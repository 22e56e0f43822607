"""Reducing data of any size to what a page can show, without losing a crest or a spike.

Every value is looked at, a block at a time, and only values that are in the data are kept.
"""

from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from conslaw.arrays import Array

#: A longer line is cut into this many stretches, each narrower than a pixel in print.
LINE_STRETCHES = 2000
#: The most rows and columns of a picture.
PICTURE_SHAPE = (1000, 2000)
#: About how many values are in memory at once.
BLOCK_VALUES = 1_000_000

Range = tuple[float, float]


class Line(NamedTuple):
    """The points of a curve."""

    x: Array
    y: Array


class Picture(NamedTuple):
    """`values[j, i]` stands for the cell between the edges j, j + 1 upward and i, i + 1 across."""

    x_edges: Array
    y_edges: Array
    values: Array
    #: The least and the greatest of all the data.
    span: tuple[float, float]
    #: The widest range of values that one cell stands for.
    blur: float


def window(values: Array, limits: Range | None) -> slice:
    """The increasing values within the limits, and one beyond each so that lines reach them."""
    if limits is None:
        return slice(None)
    first, last = (bisect_left(values, limit) for limit in limits)
    return slice(max(first - 1, 0), last + 1)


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
    """`thin_line` for data that are in memory."""
    return thin_line(lambda part: Line(x[part], y[part]), len(x))


def thin_picture(
    read: Callable[[slice], Array],
    x_edges: Array,
    y_edges: Array,
    shape: tuple[int, int] = PICTURE_SHAPE,
) -> Picture:
    """At most `shape` cells, each with whichever of its values is furthest from the median.

    `read` gives some rows of the data, whose own cells have these edges.
    """
    frames, nodes = len(y_edges) - 1, len(x_edges) - 1
    rows = np.arange(0, frames, -(-frames // shape[0]))
    columns = np.arange(0, nodes, -(-nodes // shape[1]))
    low = np.full((len(rows), len(columns)), np.nan)
    high, medians = low.copy(), []
    height = max(1, BLOCK_VALUES // nodes)
    for start in range(0, frames, height):
        block = read(slice(start, start + height))
        medians.append(np.median(block[:, columns]))
        row_of = np.searchsorted(rows, start + np.arange(len(block)), side="right") - 1
        touched, firsts = np.unique(row_of, return_index=True)
        for extreme, kept in ((np.fmin, low), (np.fmax, high)):
            pooled = extreme.reduceat(extreme.reduceat(block, columns, axis=1), firsts, axis=0)
            kept[touched] = extreme(kept[touched], pooled)
    return Picture(
        x_edges=x_edges[[*columns, nodes]],
        y_edges=y_edges[[*rows, frames]],
        values=np.where(low / 2 + high / 2 >= np.median(medians), high, low),
        span=(np.fmin.reduce(low, axis=None), np.fmax.reduce(high, axis=None)),
        blur=(high - low).max(),
    )


def picture_of(values: Array, across: Array, upward: Array) -> Picture:
    """Values at these nodes, indexed [upward, across]."""
    return thin_picture(values.__getitem__, edges_of(across), edges_of(upward))


def coarsened(picture: Picture, shape: tuple[int, int]) -> Picture:
    """The same picture in at most `shape` cells."""
    coarse = thin_picture(picture.values.__getitem__, picture.x_edges, picture.y_edges, shape)
    return coarse._replace(span=picture.span, blur=max(picture.blur, coarse.blur))


def edges_of(nodes: Array) -> Array:
    """Of the cells that belong to these nodes: halfway between them, and at the outer two."""
    return np.concatenate([nodes[:1], (nodes[:-1] + nodes[1:]) / 2, nodes[-1:]])
