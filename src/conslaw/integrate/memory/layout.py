"""Where each node lies in memory; `codegen.interface` describes the lanes and planes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conslaw.arrays import Array
from conslaw.codegen.interface import LANES, Band, Links, Planes, Shape
from conslaw.grid.axes import Grid

Integers = NDArray[np.int64]
#: Matrices that the cyclic reduction keeps: four to work in, and three for each level.
_REDUCED_MATRICES = 4 + 3 * LANES.bit_length()
#: Spare rows before a box, into which a loop over whole rows may read.
_GUARD = 2
#: A trial's solution is as small as the smallest correction, to bring out any underflow.
_TRIAL_SIZE = 1e-30


def aligned_zeros(*shape: int) -> Array:
    """Zeros with every vector inside one cache line. Pages that go unused cost no memory."""
    room = np.zeros(prod(shape) + LANES)
    start = -room.ctypes.data // room.itemsize % LANES
    return room[start : start + prod(shape)].reshape(shape)


def links(entries: Iterable[tuple[Any, Any, float]] = ()) -> Links:
    """From `(target, source, weight)` triples."""
    table = np.array(list(entries), dtype=np.float64).reshape(-1, 3).T.copy()
    target, source = table[:2].astype(np.int64)
    return Links(count=len(target), target=target, source=source, weight=table[2])


class Slots(ABC):
    """Where each node lies in a plane. A *slot* is a position in a plane."""

    #: The numbers of all the nodes in memory, with the ghosts.
    nodes: range
    #: Picks the grid's own from values at all of `nodes`.
    real: Any
    #: For each slot, the place in `nodes` of the node that it holds.
    _held: Integers
    #: The slot in which each node is computed; any other that holds it is a copy.
    _homes: Integers

    @abstractmethod
    def planes(self) -> Planes:
        """The size of a plane, for the compiled code."""

    @abstractmethod
    def indices(self) -> Sequence[Integers]:
        """The place of all `nodes` along each axis. Broadcast and raveled, these are in order."""

    @property
    def size(self) -> int:
        """The number of slots in a plane."""
        return len(self._held)

    def slot(self, plane: int, node: int) -> int:
        """Where a node is computed, counted from the start of the first plane."""
        return plane * self.size + int(self._homes[node - self.nodes.start])

    def scatter(self, values: NDArray[Any]) -> NDArray[Any]:
        """Planes from values at all of `nodes`, along the last axis."""
        return np.asarray(values.take(self._held, axis=-1))

    def gather(self, planes: NDArray[Any], nodes: Any = slice(None)) -> Array:
        """The values at these `nodes`, by default all, from planes along the last axis."""
        values: Array = planes.take(self._homes[nodes], axis=-1)
        return values

    def plane(self, values: Array) -> Array:
        """A plane with these values at the real nodes, and zero in every copy and ghost."""
        plane = aligned_zeros(self.size)
        plane[self._homes[self.real]] = np.ravel(values)
        return plane

    def halo_links(self) -> Links:
        """The copies in a plane; none if the compiled code can copy them by whole rows."""
        if self.planes().copies_rows:
            return links()
        sources = self._homes[self._held]
        copies = np.flatnonzero(sources != np.arange(self.size))
        weight = np.ones(len(copies))
        return Links(count=len(copies), target=copies, source=sources[copies], weight=weight)

    def node_in(self, row: int, lane: int) -> int:
        """The place in `nodes` of the node that this lane of a row holds."""
        return int(self._held[(self.planes().halo + row) * LANES + lane])


class Box(Slots):
    """The nodes of any number of axes in C order. They are numbered so too, with the ghosts.

    `halo` says how many nodes are kept beyond each end of x, y and z. Beyond a boundary they are
    ghost nodes.

    >>> box = Box(Grid.line(0.0, 1.0, points=5), halo=[1])
    >>> box.scatter(np.arange(5))[box.starts[0] - 1 :][:7]
    array([4, 0, 1, 2, 3, 4, 0])
    """

    def __init__(self, grid: Grid, halo: Sequence[int]) -> None:
        self._grid, self._indices = grid, []
        held = homes = real = np.zeros(1, dtype=np.int64)
        count, strides = 1, [1]
        for number, (axis, width) in enumerate(zip(grid.axes, halo, strict=False)):
            ghosts = width if axis.boundaries else 0
            nodes = np.arange(-ghosts, axis.points + ghosts)
            length = axis.points + 2 * width
            slots = np.arange(length if number else -(-length // LANES) * LANES) - width
            held = held + grid.along(number, (slots + ghosts) % len(nodes)) * count
            homes = homes + grid.along(number, nodes + width) * strides[-1]
            real = real + grid.along(number, np.arange(axis.points) + ghosts) * count
            self._indices.append(grid.along(number, nodes))
            count, strides = count * len(nodes), [*strides, strides[-1] * len(slots)]
        #: The slots from a node to the next along each axis.
        self.strides = np.array([*strides[:-1], 0, 0][:3])
        self.nodes = range(count)
        self.real = slice(None) if count == grid.points else np.ravel(real)
        self._homes = np.ravel(homes) + _GUARD * LANES
        #: The slot of the first node in each line along x.
        self.starts = self._homes[self.real][:: grid.axes[0].points].copy()
        self._halo = int(self.starts[0]) // LANES
        # An odd number of rows keeps the planes from competing for the same places in the cache.
        self._rows = (-(-int(self.starts[-1] + grid.axes[0].points) // LANES) - self._halo) | 1
        self._held = np.zeros((self._rows + 2 * self._halo + 2) * LANES, dtype=np.int64)
        self._held[_GUARD * LANES :][: strides[-1]] = np.ravel(held)

    def planes(self) -> Planes:
        return Planes(rows=self._rows, plane=self.size // LANES, halo=self._halo, copies_rows=0)

    def indices(self) -> Sequence[Integers]:
        return self._indices

    def numbers(self, indices: Sequence[Integers]) -> Integers:
        """Those of the nodes that have these indices along each axis."""
        places = [along - own.min() for along, own in zip(indices, self._indices, strict=True)]
        return np.asarray(np.ravel_multi_index(places[::-1], [k.size for k in self._indices[::-1]]))

    def homes(self, numbers: Any) -> Integers:
        """The slots in which these nodes are computed."""
        return np.asarray(self._homes[numbers])


class Layout(Slots):
    """The nodes of one axis, cut into a segment for each lane.

    Beside each segment are kept `halo` nodes beyond either end of it. At the ends of a grid that is
    not periodic they are ghost nodes.

    >>> Layout(16, halo=1, periodic=True).scatter(np.arange(16)).reshape(-1, LANES)[:, :3]
    array([[15,  1,  3],
           [ 0,  2,  4],
           [ 1,  3,  5],
           [ 2,  4,  6]])
    """

    def __init__(self, points: int, halo: int, periodic: bool) -> None:
        self.points, self.halo, self.periodic = points, halo, periodic
        self.rows = -(-points // LANES)
        self.lengths = (points + LANES - 1 - np.arange(LANES)) // LANES
        starts = np.cumsum(self.lengths) - self.lengths
        self.lane_of = np.repeat(np.arange(LANES), self.lengths)
        self.row_of = np.arange(points) - starts[self.lane_of]

        held = (starts + np.arange(-halo, self.rows + halo)[:, None]).ravel()
        #: How many periods beyond the grid each slot lies.
        self._periods = held // points if periodic else np.zeros_like(held)
        held = held - points * self._periods
        self.nodes = range(held.min(), held.max() + 1)
        self._held = held - self.nodes.start
        self._homes = np.empty(len(self.nodes), dtype=np.int64)
        self._homes[self._held] = np.arange(len(held))
        self.real = slice(-self.nodes.start, points - self.nodes.start)
        self._homes[self.real] = (self.row_of + halo) * LANES + self.lane_of

    def padding(self, planes: int) -> list[int]:
        """In so many planes, the slots of the last row that short segments leave to their halo."""
        last_row = (self.halo + self.rows - 1) * LANES + np.flatnonzero(self.lengths < self.rows)
        return [plane * self.size + int(slot) for plane in range(planes) for slot in last_row]

    def entries(self, shape: Shape, jumps: Sequence[float]) -> dict[str, Any]:
        """Those of `Work` that only lanes have, for a Jacobian of this shape and these jumps."""
        band = self.band(shape)
        links = {"neighbours": self.neighbours(), "jumps": self.jump_links(jumps)}
        return {"band": band, "jacobian": band.entries["matrix"], **links}

    def neighbours(self) -> Array:
        """[behind, ahead][lane]: 1 where the halo of a segment copies another segment."""
        flags = np.ones((2, LANES))
        if not self.periodic:
            flags[0, 0] = flags[1, -1] = 0
        return flags

    def planes(self) -> Planes:
        by_rows = self.halo < self.rows - 1
        return Planes(rows=self.rows, plane=self.size // LANES, halo=self.halo, copies_rows=by_rows)

    def indices(self) -> Sequence[Integers]:
        return [np.arange(self.nodes.start, self.nodes.stop)]

    def jump_links(self, jumps: Sequence[float]) -> Links:
        """The copies of fields that are periodic up to a constant, with what each has gained."""
        copies = np.flatnonzero(self._periods)
        entries = []
        for field, jump in enumerate(jumps):
            for slot in copies if jump else ():
                home = self.slot(field, self._held[slot])
                entries.append((field * self.size + slot, home, jump * self._periods[slot]))
        return links(entries)

    def matrix_slot(self, shape: Shape, node: int, offset: int, equation: int, unknown: int) -> int:
        """Where the derivative of an equation by an unknown `offset` nodes away is stored."""
        block = self.row_of[node] * (2 * shape.band + 1) + shape.band + offset
        entry = (block * shape.block + equation) * shape.block + unknown
        return int(entry * LANES + self.lane_of[node])

    def suits_lanes(self, shape: Shape) -> bool:
        """Whether every segment is long enough for the solvers that work in the lanes."""
        return self.rows > (2 if shape.narrow else 1) * shape.band

    def trial_residual(self, matrix: Array) -> Array:
        """A right side with every wavelength in it, to try factors in single precision on.

        Such factors take half the time, and cost no accuracy, since the residual and the test for
        convergence stay in double. They do cost iterations unless the `matrix` is well conditioned.
        """
        # [offset, equation, unknown, lane]. The median passes over a row that a boundary replaces.
        sample = matrix[1]
        equation_sizes = np.sort(np.abs(sample).max(axis=(0, 2)))[:, LANES // 2]
        chirp = np.cos(np.arange(len(self.nodes)) ** 2 * (np.pi / 2 / len(self.nodes)))
        return self.scatter(np.outer(equation_sizes * _TRIAL_SIZE, chirp))

    def pivoting_room(self, shape: Shape) -> int:
        """How many numbers the pivoting solver needs for its factors."""
        folded_width = (2 * shape.band + 1) * shape.block - 1
        return self.points * shape.block * (3 * folded_width + 1)

    def band(self, shape: Shape, pivoting: bool = True) -> Band:
        """Room for a matrix on this grid and its factors; without `pivoting`, only in the lanes."""
        width, block, unknowns = shape.band, shape.block, self.points * shape.block
        lane_rows = self.rows if self.suits_lanes(shape) else 0
        lower_width = shape.separator if shape.narrow else 2 * shape.separator + block
        upper_width = shape.separator + block if shape.narrow else 0
        return Band(
            nodes=self.points,
            rows=self.rows,
            plane=self.size // LANES,
            halo=self.halo,
            band=width,
            block=block,
            matrix=aligned_zeros(self.rows + width, 2 * width + 1, block, block, LANES),
            long=(self.lengths == self.rows).astype(np.float64),
            lower=aligned_zeros(lane_rows, lower_width, block, LANES),
            upper=aligned_zeros(lane_rows, upper_width, block, LANES),
            spikes=aligned_zeros(2 * lane_rows, shape.separator, block, LANES),
            reduced=aligned_zeros(_REDUCED_MATRICES, shape.separator**2, LANES),
            extent=np.zeros(2, dtype=np.int64),
            row_of=self.row_of,
            lane_of=self.lane_of,
            folded=aligned_zeros(self.pivoting_room(shape) if pivoting else 0),
            pivots=np.zeros(unknowns, dtype=np.int64),
            scratch=aligned_zeros(self.rows + width + 1, block, LANES),
        )
