"""The closure of the walls, as the tables and the forcing that the compiled loop reads."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import Links, Shape
from conslaw.codegen.quadrature import legendre_path
from conslaw.integrate.boundaries import closure
from conslaw.integrate.layout import Layout, links
from conslaw.problem.experiment import Experiment

_Link = tuple[int, int, float]


class Walls:
    """On a ring there are no ghosts, and the tables are empty."""

    def __init__(
        self, experiment: Experiment, layout: Layout, shape: Shape, lean: Fraction
    ) -> None:
        self._layout, self._shape, self._dt = layout, shape, experiment.dt
        self._ghosts = closure.ghosts(experiment, layout.nodes, lean)
        # HBVM has s unknowns for each field, and a ghost follows its sources in each of them.
        self._planes = range(0, shape.block, len(experiment.initial))
        self._degree = len(self._planes)

    def with_ghosts(self, initial: Array) -> Array:
        """The initial data at all of the layout's nodes, in agreement with the walls."""
        values = np.zeros((len(initial), len(self._layout.nodes)))
        values[:, self._layout.real] = initial
        for ghost in self._ghosts:
            inside = sum(w * initial[ghost.field, node] for node, w in ghost.sources.items())
            value = ghost.forcing(np.zeros(1))[0] + inside
            values[ghost.field, ghost.node - self._layout.nodes.start] = value
        return values

    def forcing(self, first: int, steps: int, fractions: Array) -> Array:
        """[step, substep, ghost]: each ghost's increment, less the part that follows its sources.

        For HBVM these are the coefficients of the polynomial that interpolates the forcing.
        """
        edges = np.append(np.cumsum(fractions) - fractions, 1.0)
        c = (1 - np.cos(np.linspace(0, np.pi, self._degree + 1))) / 2
        within = np.outer(edges[:-1], 1 - c) + np.outer(edges[1:], c)
        times = (np.arange(first, first + steps)[:, None, None] + within) * self._dt
        values = np.stack([ghost.forcing(times) for ghost in self._ghosts], axis=2)
        rises = values[..., 1:] - values[..., :1]
        fit = np.linalg.inv(legendre_path(c[1:], self._degree)[1])
        fit[0] = c[1:] == 1  # The first coefficient is the increment, exactly.
        coefficients: Array = (rises[..., None, :] * fit).sum(axis=-1)
        return coefficients.reshape(steps, len(fractions), len(self._ghosts) * self._degree)

    def tables(self) -> dict[str, Links]:
        slot, width = self._layout.slot, self._shape.block
        unknowns = [(ghost, ghost.field + p) for ghost in self._ghosts for p in self._planes]
        mirrors = [
            (slot(plane, ghost.node), slot(plane, node), weight)
            for ghost, plane in unknowns
            for node, weight in ghost.sources.items()
        ]
        fixed = [(plane * self._layout.size + s) for plane in range(width) for s in self._padding()]
        folds: list[_Link] = []
        patches: list[_Link] = []
        for ghost, plane in unknowns:
            for node, equation in self._equations_that_read(ghost.node):
                entry = self._entry(node, equation, ghost.node, plane)
                patches.append((entry, 0, 0.0))
                for source, weight in ghost.sources.items():
                    # A source outside the band is left out, which only slows the iteration.
                    if abs(source - node) <= self._shape.band:
                        folds.append((self._entry(node, equation, source, plane), entry, weight))
        for ghost, plane in unknowns:
            if ghost.replaces is not None:
                equation = plane - ghost.field + ghost.replaces
                fixed.append(slot(equation, ghost.node))
                patches += self._identity_row(ghost.node, equation, plane)
        return {
            "ghosts": links((slot(plane, ghost.node), 0, 0.0) for ghost, plane in unknowns),
            "mirrors": links(mirrors),
            "fixed": links((target, 0, 0.0) for target in fixed),
            "folds": links(folds),
            "patches": links(patches),
        }

    def _padding(self) -> list[int]:
        """The slots in the last row that the short segments leave to their halo."""
        layout = self._layout
        last_row = (layout.halo + layout.rows - 1) * len(layout.lengths)
        return [last_row + int(lane) for lane in np.flatnonzero(layout.lengths < layout.rows)]

    def _equations_that_read(self, ghost: int) -> Iterator[tuple[int, int]]:
        band, points = self._shape.band, self._layout.points
        for node in range(max(ghost - band, 0), min(ghost + band + 1, points)):
            yield from ((node, equation) for equation in range(self._shape.block))

    def _identity_row(self, node: int, equation: int, unknown: int) -> Iterator[_Link]:
        for other in range(node - self._shape.band, node + self._shape.band + 1):
            for plane in range(self._shape.block):
                on_diagonal = (other, plane) == (node, unknown)
                yield self._entry(node, equation, other, plane), 0, float(on_diagonal)

    def _entry(self, node: int, equation: int, other: int, unknown: int) -> int:
        return self._layout.matrix_slot(self._shape, node, other - node, equation, unknown)
