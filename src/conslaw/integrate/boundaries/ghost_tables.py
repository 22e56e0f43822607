"""The closure of the boundaries, as the tables and the forcing that the compiled loop reads."""

from collections.abc import Iterator, Sequence

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import Links, Shape
from conslaw.integrate.boundaries.closure import Closure, Ghost
from conslaw.integrate.boundaries.stage_values import (
    NonlinearDefect,
    StageValues,
    has_nonlinear_defect,
)
from conslaw.integrate.memory.layout import Layout, links
from conslaw.integrate.methods.method import TimeMethod
from conslaw.problem.experiment import Experiment

_Link = tuple[int, int, float]


class GhostTables:
    """The ghost nodes at the two ends of an interval, placed in the run's memory.

    `shape` is that of the band matrix, and `planes` the number of unknowns at a node: one for each
    field and stage.
    """

    def __init__(
        self,
        experiment: Experiment,
        layout: Layout,
        shape: Shape,
        closures: Sequence[Closure],
        planes: int,
        method: TimeMethod,
    ) -> None:
        self._layout, self._shape = layout, shape
        depths = -layout.nodes.start, layout.nodes.stop - layout.points
        self._by_end = [(end, end.ghosts(depths[end.side])) for end in closures]
        self._planes, self._fields = planes, len(experiment.initial)
        self._defects: dict[Closure, NonlinearDefect] = {}
        if len(method.fractions) > 1:
            for end in filter(has_nonlinear_defect, closures):
                self._defects[end] = NonlinearDefect(end, method.fractions)
        self._stage_values = StageValues(method, planes // self._fields)

    def with_ghosts(self, initial: Array) -> Array:
        """The initial data at all of the layout's nodes, in agreement with the boundaries."""
        values = np.zeros((len(initial), len(self._layout.nodes)))
        values[:, self._layout.real] = initial
        for end, ghosts in self._by_end:
            near = slice(-end.depth, None) if end.side else slice(end.depth)
            values[:, self._layout.real][:, near] = end.initial[:, near]
            for ghost, value in zip(ghosts, end.initial_values(ghosts), strict=True):
                values[ghost.field, ghost.node - self._layout.nodes.start] = value
        return values

    def fitted(self, fields: Array, time: float) -> Array:
        """Fields that an event has set, with the values at the ends that meet the relations."""
        for end, _ in self._by_end:
            fields = end.fitted(fields, time)
        return fields

    def forcing(self, times: Array) -> Array:
        """[row, ghost and stage]: each ghost's increment, less the part that follows its sources.

        `times` are the edges of the substeps of whole steps, which are the rows.
        """

        def forcings(t: Array) -> Array:
            return np.concatenate([end.forcing(ghosts, t) for end, ghosts in self._by_end])

        unknowns = self._stage_values(forcings, times)
        if self._defects:
            unknowns[..., 0] += self._nonlinear_defects(times).T
        return unknowns.reshape(len(unknowns), unknowns.shape[1] * unknowns.shape[2])

    def tables(self) -> dict[str, Links]:
        """The entries of `Work` that impose the boundaries.

        `ghosts` take the forcing and `mirrors` add their sources to it. The residuals of `fixed`
        equations are 0. In the matrix, `folds` pass a ghost's column on to its sources, and then
        `patches` clear that column and put a row of the identity for each replaced equation.
        """
        slot = self._layout.slot
        ghosts: list[_Link] = []
        mirrors: list[_Link] = []
        fixed = self._layout.padding(self._planes)
        folds: list[_Link] = []
        zeroed: list[_Link] = []
        identities: list[_Link] = []
        for ghost, plane in self._unknowns():
            ghosts.append((slot(plane, ghost.node), 0, 0.0))
            for node, weight in ghost.sources.items():
                mirrors.append((slot(plane, ghost.node), slot(plane, node), weight))
            # Gauss's stages share one matrix, which has only the planes of the first.
            in_matrix = plane < self._shape.block
            if in_matrix:
                for node, equation in self._equations_that_read(ghost.node):
                    entry = self._entry(node, equation, ghost.node, plane)
                    zeroed.append((entry, 0, 0.0))
                    folds += self._folds(ghost, node, equation, plane)
            if ghost.replaces is not None:
                equation = plane - ghost.field + ghost.replaces
                fixed.append(slot(equation, ghost.node))
                if in_matrix:
                    identities += self._identity_row(ghost.node, equation, plane)
        return {
            "ghosts": links(ghosts),
            "mirrors": links(mirrors),
            "fixed": links((target, 0, 0.0) for target in fixed),
            "folds": links(folds),
            "patches": links(zeroed + identities),
        }

    def _nonlinear_defects(self, times: Array) -> Array:
        """[ghost, row]: each ghost's share of the defects of the values that it follows."""
        shares = []
        for end, ghosts in self._by_end:
            share = np.zeros((len(ghosts), len(times) - 1))
            if end in self._defects:
                for field, errors in zip(end.fields, self._defects[end](times).T, strict=True):
                    column = list(end.conditions).index((field, 0))
                    share += np.outer([ghost.condition_weights[column] for ghost in ghosts], errors)
            shares.append(share)
        return np.concatenate(shares)

    def _unknowns(self) -> Iterator[tuple[Ghost, int]]:
        """Each ghost in each plane of its field. It follows its sources in all of them alike."""
        for _, ghosts in self._by_end:
            for ghost in ghosts:
                for plane in range(ghost.field, self._planes, self._fields):
                    yield ghost, plane

    def _equations_that_read(self, ghost: int) -> Iterator[tuple[int, int]]:
        band, points = self._shape.band, self._layout.points
        for node in range(max(ghost - band, 0), min(ghost + band + 1, points)):
            for equation in range(self._shape.block):
                yield node, equation

    def _folds(self, ghost: Ghost, node: int, equation: int, plane: int) -> Iterator[_Link]:
        """An equation's derivative by a ghost passes on to the ghost's sources."""
        entry = self._entry(node, equation, ghost.node, plane)
        for source, weight in ghost.sources.items():
            # A source outside the band is left out, which only slows the iteration.
            if abs(source - node) <= self._shape.band:
                yield self._entry(node, equation, source, plane), entry, weight

    def _identity_row(self, node: int, equation: int, unknown: int) -> Iterator[_Link]:
        for other in range(node - self._shape.band, node + self._shape.band + 1):
            for plane in range(self._shape.block):
                on_diagonal = (other, plane) == (node, unknown)
                yield self._entry(node, equation, other, plane), 0, float(on_diagonal)

    def _entry(self, node: int, equation: int, other: int, unknown: int) -> int:
        return self._layout.matrix_slot(self._shape, node, other - node, equation, unknown)
