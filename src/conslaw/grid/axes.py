"""A grid is the product of one, two or three uniform axes.

The axes are listed as x, y, z. An array of values at the nodes is indexed the other way round,
[z, y, x], so that neighbours in x are neighbours in memory.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from conslaw.algebra.weights import difference_weights
from conslaw.arrays import Array
from conslaw.grid.boundaries import Boundary, Sponge

#: What the two ends of each axis are called.
END_NAMES = {"x": ("left", "right"), "y": ("bottom", "top"), "z": ("back", "front")}
#: That of derivatives of data, which is no lower than any scheme's.
ORDER_OF_ACCURACY = 12

#: Places in space: values of x alone, or of each coordinate by name. They broadcast together.
Places = ArrayLike | Mapping[str, ArrayLike]
#: The order of a derivative: along x alone, or along each axis by name.
Orders = int | Mapping[str, int]


def by_coordinate(places: Places) -> dict[str, Array]:
    """The values of each coordinate.

    >>> by_coordinate([0, 1])
    {'x': array([0., 1.])}
    """
    named = places if isinstance(places, Mapping) else {"x": places}
    return {name: np.asarray(values, np.float64) for name, values in named.items()}


def shape_of(places: Places, times: ArrayLike) -> tuple[int, ...]:
    """The shape of a function's values at these places and times."""
    return np.broadcast_shapes(*map(np.shape, by_coordinate(places).values()), np.shape(times))


def by_axis(orders: Orders) -> Mapping[str, int]:
    """The order of a derivative along each axis."""
    return orders if isinstance(orders, Mapping) else {"x": orders}


@dataclass(frozen=True)
class Axis:
    """Nodes at start + i·spacing: periodic, or with a boundary node at each end.

    >>> Axis("x", start=0.0, spacing=0.5, points=4).nodes
    array([0. , 0.5, 1. , 1.5])
    """

    #: One of x, y and z, whatever the author calls the coordinate.
    name: str
    start: float
    spacing: float
    points: int
    #: None if the axis is periodic.
    boundaries: tuple[Boundary, Boundary] | None = None
    #: If the nodes run across the axis of a cylindrical problem, at 0: the boundary that it is.
    crossing: Boundary | None = None

    @property
    def singular_nodes(self) -> list[int]:
        """Those at which the equations are singular."""
        ends = zip((0, self.points - 1), self.boundaries or (), strict=False)
        nodes, origin = [node for node, end in ends if end.is_singular], -self.start / self.spacing
        if self.crossing and abs(origin - round(origin)) < 1e-6:
            nodes.append(round(origin))
        return nodes

    @property
    def nodes(self) -> Array:
        """The coordinate of each node."""
        return self.start + self.spacing * np.arange(self.points, dtype=np.float64)

    @property
    def ends(self) -> tuple[float, float]:
        """The first and the last node."""
        return self.start, self.start + self.spacing * (self.points - 1)

    @property
    def period(self) -> float:
        """The length after which a periodic axis repeats."""
        return self.points * self.spacing

    @property
    def cells(self) -> int:
        """The number of spacings in the domain."""
        return self.points - 1 if self.boundaries else self.points

    @property
    def length(self) -> float:
        """That of the domain."""
        return self.ends[1] - self.start if self.boundaries else self.period

    @property
    def interval(self) -> tuple[float, float]:
        """The ends of the domain. If it is periodic, the upper one is no node."""
        return self.start, self.start + self.spacing * self.cells

    def stencils(
        self, order: int, accuracy: int = ORDER_OF_ACCURACY
    ) -> tuple[NDArray[np.int_], Array]:
        """[node, k]: the nodes and the weights of a derivative, one-sided near a boundary.

        For an odd order the width is even, so the stencil is off centre and sees the mode (-1)^m.
        """
        width, centres = accuracy + order + 1, np.arange(self.points)
        if self.boundaries:
            width = min(width, self.points)
            firsts = np.clip(centres - width // 2, 0, self.points - width)
        else:
            firsts = centres - width // 2
        weights = _weights(width, order)[centres - firsts] / self.spacing**order
        return firsts[:, None] + np.arange(width), weights

    def differentiate(self, lines: Array, order: int, jump: float) -> Array:
        """The derivative along the last axis of `lines`, which gain `jump` over a period."""
        nodes, weights = self.stencils(order)

        def derivative(slab: Array) -> Array:
            # Less the centre, so that the derivative of a constant is exactly zero.
            changes = periodic_extension(slab, nodes, jump) - slab[..., None]
            return np.asarray((weights * changes).sum(axis=-1))

        # A slab at a time, since the stencils take many times the memory of the values.
        return derivative(lines) if lines.ndim == 1 else np.array(list(map(derivative, lines)))


class Face(NamedTuple):
    """An end of an axis that has boundaries: a point, a line or a plane of nodes."""

    #: The axis, and its place among the grid's.
    axis: Axis
    number: int
    #: 0 at the lower end and 1 at the upper.
    side: int
    boundary: Boundary

    @property
    def name(self) -> str:
        """One of `END_NAMES`."""
        return END_NAMES[self.axis.name][self.side]

    @property
    def position(self) -> float:
        """Its coordinate along the axis."""
        return self.axis.ends[self.side]


@dataclass(frozen=True)
class Grid:
    """The nodes of a run, with the conditions at the ends of each axis.

    >>> grid = Grid((Axis("x", 0.0, 0.5, 4), Axis("y", 0.0, 0.25, 3)))
    >>> grid.shape, grid.points, grid.cell_volume, grid.coordinates()["y"].shape
    ((3, 4), 12, 0.125, (3, 1))
    """

    axes: tuple[Axis, ...]
    #: What each field gains over one period in x, u(x + period) - u(x), as a kink gains 2π. It is
    #: empty if no field gains anything, and otherwise has an entry for each of `Pde.fields`.
    jumps: tuple[float, ...] = ()
    #: The absorbing layers, along any axis.
    sponges: tuple[Sponge, ...] = ()

    @classmethod
    def line(
        cls,
        start: float,
        dx: float,
        points: int,
        boundaries: tuple[Boundary, Boundary] | None = None,
        jumps: tuple[float, ...] = (),
    ) -> Grid:
        """A grid in one dimension."""
        return cls((Axis("x", start, dx, points, boundaries),), jumps)

    def with_axis(self, number: int = 0, **changes: Any) -> Grid:
        """The grid with these attributes of one axis changed."""
        axes = list(self.axes)
        axes[number] = replace(axes[number], **changes)
        return replace(self, axes=tuple(axes))

    def refined(self, factor: int) -> Grid:
        """The grid over the same domain with each spacing divided by `factor`."""
        axes = [
            replace(
                axis, spacing=axis.spacing / factor, points=axis.points + axis.cells * (factor - 1)
            )
            for axis in self.axes
        ]
        return replace(self, axes=tuple(axes))

    @property
    def dimensions(self) -> int:
        """The number of axes."""
        return len(self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of an array with a value at each node."""
        return tuple(axis.points for axis in reversed(self.axes))

    @property
    def points(self) -> int:
        """The number of nodes in all."""
        return math.prod(self.shape)

    @property
    def cell_volume(self) -> float:
        """The product of the spacings, which turns a sum over the nodes into an integral."""
        return math.prod(axis.spacing for axis in self.axes)

    @property
    def is_periodic(self) -> bool:
        """Whether no axis has boundaries."""
        return not any(axis.boundaries for axis in self.axes)

    @property
    def faces(self) -> list[Face]:
        """The ends that have a boundary, in the order of `END_NAMES`."""
        return [
            Face(axis, number, side, boundary)
            for number, axis in enumerate(self.axes)
            for side, boundary in enumerate(axis.boundaries or ())
        ]

    @property
    def walls(self) -> list[str]:
        """The names of the `faces`."""
        return [face.name for face in self.faces]

    def layer(self, face: Face, depth: int = 0) -> NDArray[np.int_]:
        """The numbers in a raveled array of the nodes on a face, or so many nodes inside it."""
        numbers = np.arange(self.points).reshape(self.shape)
        return numbers.take([-1 - depth if face.side else depth], -1 - face.number).ravel()

    def coordinates(self) -> dict[str, Array]:
        """The `Places` of the nodes: for each axis an array that broadcasts to `shape`."""
        return {axis.name: self.along(number, axis.nodes) for number, axis in enumerate(self.axes)}

    def described_ends(self) -> dict[str, str]:
        """By the name of each end, what conslaw has chosen about it, if anything."""
        layers, texts = {(each.axis, each.side): each for each in self.sponges}, {}
        for axis in self.axes:
            for side, name in enumerate(END_NAMES[axis.name]):
                end = axis.boundaries[side] if axis.boundaries else layers.get((axis.name, side))
                if end and (text := end.describe()):
                    texts[name] = text
        return texts

    def describe_node(self, number: int | np.integer) -> str:
        """Where the node lies that has this number in a raveled array, as in "x = 1, y = 0.5"."""
        return ", ".join(f"{name} = {at:.6g}" for name, at in self.places_of(number).items())

    def places_of(self, numbers: Any) -> dict[str, Array]:
        """The coordinates of the nodes that have these numbers in a raveled array."""
        indices = np.unravel_index(numbers, self.shape)[::-1]
        return {axis.name: axis.nodes[at] for axis, at in zip(self.axes, indices, strict=True)}

    def along(self, number: int, values: NDArray[Any]) -> NDArray[Any]:
        """Values along one axis, shaped to broadcast over the others."""
        return values.reshape(-1, *[1] * number)

    def differentiate(self, values: Array, orders: Orders, jump: float = 0.0) -> Array:
        """A derivative of values of the grid's shape, which gain `jump` over a period in x.

        >>> grid = Grid.line(start=0.0, dx=np.pi / 16, points=32)
        >>> bool(np.abs(grid.differentiate(np.sin(grid.x), 1) - np.cos(grid.x)).max() < 1e-11)
        True
        """
        for number, axis in enumerate(self.axes):
            if order := by_axis(orders).get(axis.name):
                lines = np.swapaxes(values, -1, -1 - number)
                lines = axis.differentiate(lines, order, jump if number == 0 else 0.0)
                values = np.swapaxes(lines, -1, -1 - number)
        return values

    def derivative_matrix(self, orders: Orders, accuracy: int = ORDER_OF_ACCURACY) -> Any:
        """`differentiate` as a sparse matrix, for raveled values with no jump."""
        from scipy import sparse

        matrices = []
        for axis in self.axes:
            matrix = sparse.eye_array(axis.points, format="csr")
            if order := by_axis(orders).get(axis.name):
                nodes, weights = axis.stencils(order, accuracy)
                rows = np.broadcast_to(np.arange(axis.points)[:, None], nodes.shape)
                entries = (weights.ravel(), (rows.ravel(), nodes.ravel() % axis.points))
                matrix = sparse.csr_array(entries, shape=matrix.shape)
            matrices.append(matrix)
        return functools.reduce(lambda inner, outer: sparse.kron(outer, inner, "csr"), matrices)

    # The axis x, under the names that formulas in one dimension use.

    @property
    def x(self) -> Array:
        """The nodes along x."""
        return self.axes[0].nodes

    @property
    def dx(self) -> float:
        """The spacing along x."""
        return self.axes[0].spacing

    @property
    def start(self) -> float:
        """The first node along x."""
        return self.axes[0].start

    @property
    def ends(self) -> tuple[float, float]:
        """The first and the last node along x."""
        return self.axes[0].ends

    @property
    def period(self) -> float:
        """The period along x."""
        return self.axes[0].period

    @property
    def boundaries(self) -> tuple[Boundary, Boundary] | None:
        """The conditions at the ends of x, or None if it is periodic."""
        return self.axes[0].boundaries


def periodic_extension(values: NDArray[Any], nodes: NDArray[np.int_], jump: float) -> NDArray[Any]:
    """The values at these numbers of nodes along the last axis, which may lie in other periods."""
    periods, within = np.divmod(nodes, values.shape[-1])
    return values[..., within] + jump * periods if jump else values[..., within]


@functools.cache
def _weights(width: int, order: int) -> Array:
    """[centre, node]: the weights for a derivative at each node of a stencil."""
    return np.array([difference_weights(np.arange(width) - at, order) for at in range(width)])
