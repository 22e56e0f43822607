"""The walls of a grid with several axes: each axis's closure, repeated on every line along it.

The ghosts of x are filled first, and then those of y from lines that include the ghosts of x. So
the corners are closed too. Where two walls both prescribe a value, the later axis has its way.
"""

import functools
import warnings
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from conslaw.algebra import elementary
from conslaw.arrays import Array
from conslaw.codegen.interface import Links
from conslaw.errors import ConslawWarning, InputError
from conslaw.grid.axes import Face, Grid
from conslaw.grid.boundaries import SIDES, Condition, zero
from conslaw.integrate.boundaries import selection
from conslaw.integrate.boundaries.closure import Closure, Ghost
from conslaw.integrate.boundaries.conditions import all_given, is_of_first_order
from conslaw.integrate.boundaries.flux import odd_weights
from conslaw.integrate.boundaries.rows import singular_rows
from conslaw.integrate.boundaries.section import Section, WallValue, named_for_axis, section_across
from conslaw.integrate.boundaries.stage_values import StageValues
from conslaw.integrate.boundaries.well_posedness import conditions_fit, factors_of_derivatives
from conslaw.integrate.memory.layout import Box, Integers
from conslaw.integrate.methods.method import TimeMethod
from conslaw.problem.experiment import Experiment, SpaceTimeFunction
from conslaw.scheme.scheme import Row
from conslaw.syntax import tree

#: How far along a wall its conditions are counted again, if a speed varies along it.
_SAMPLED_LINES = (0.07, 0.29, 0.53, 0.71, 0.93)


class _GhostLayer(NamedTuple):
    """One ghost of a closure, on all the lines along its axis."""

    number: int
    end: Closure
    ghost: Ghost
    #: The indices of its nodes along each axis.
    indices: list[Integers]


class MirrorImages(NamedTuple):
    """The periodic grid that a box makes with its mirror images, on which transforms are taken."""

    grid: Grid
    box: Box
    #: For each of its slots, the slot of the run's box that it copies, and each equation's sign.
    originals: Integers
    signs: Array
    #: For each slot of the run's box, its place in this one.
    own_images: Integers


def close_walls(experiment: Experiment, stored: Array | None) -> dict[int, list[Closure]]:
    """By the number of each axis that has walls, the closures of its two ends.

    `stored` is their `selection.description`, one after another, for a run that is resumed.
    """
    closures: dict[int, list[Closure]] = {}
    for face in experiment.grid.faces:
        if face.boundary.relations:
            raise InputError(
                "on several axes a condition cannot hold the fields. Prescribe a value or a "
                "derivative, or let waves out through a sponge.",
                key=f"grid.boundary.{face.name}",
            )
    for number, axis in enumerate(experiment.grid.axes):
        if axis.boundaries:
            earlier = None if stored is None else stored[2 * len(closures) :][:2]
            with named_for_axis(axis.name):
                section = section_across(experiment, number)
                closures[number] = selection.choose_closures(section, 0, earlier)
                for closure in closures[number]:
                    _check_implied_conditions(section, closure)
                _check_other_lines(section, number)
    return closures


def rows_on_axes(experiment: Experiment, closures: dict[int, list[Closure]]) -> tuple[Row, ...]:
    """The equations that take the place of the scheme's on the axis of an (r, z) grid."""
    rows = []
    for face in experiment.grid.faces:
        if face.boundary.is_singular:
            kept = closures[face.number][face.side].kept_equations
            rows += singular_rows(experiment.scheme, face.boundary, face.position, kept)
    return tuple(rows)


class BoxWalls:
    """The ghost nodes of a box, as `GhostTables` has those of an interval.

    `closures` are those of `close_walls`, and `planes` is the number of unknowns at a node: one for
    each field and stage.
    """

    def __init__(
        self,
        experiment: Experiment,
        box: Box,
        closures: dict[int, list[Closure]],
        planes: int,
        method: TimeMethod,
    ) -> None:
        self._experiment, self._grid, self._box = experiment, experiment.grid, box
        self._closures, self._fields, self._planes = closures, len(experiment.initial), planes
        self._stage_values = StageValues(method, planes // self._fields)
        self._solutions = {(f.number, f.side): f.boundary.solution for f in self._grid.faces}
        self._layers = list(self._all_layers())
        ends = [end for pair in closures.values() for end in pair]
        self._is_steady = not any(map(_may_change, ends))

    def with_ghosts(self, initial: Array) -> Array:
        """The initial data at all of the layout's nodes, in agreement with the boundaries."""
        values = np.zeros((self._fields, len(self._box.nodes)))
        values[:, self._box.real] = initial
        forcings = self._forcings(lambda values: values(np.array([self._experiment.start])))
        for layer, forcing in zip(self._layers, forcings, strict=True):
            values[layer.ghost.field, self._box.numbers(layer.indices)] = forcing[:, 0]
        for layer in self._layers:
            field, own = values[layer.ghost.field], self._box.numbers(layer.indices)
            for sources, weight in self._sources(layer):
                field[own] += weight * field[sources]
        return values

    def fitted(self, fields: Array, time: float) -> Array:
        """The fields as they are, since no wall of a box has a relation for them to meet."""
        return fields

    def forcing(self, times: Array) -> Array:
        """[step, ghost and stage]: each ghost's increment, less what follows its sources."""
        if self._is_steady:
            return np.zeros((len(times) - 1, self._count))
        forcings = self._forcings(lambda values: self._stage_values(values, times))
        return np.concatenate(list(forcings), axis=1).reshape(len(times) - 1, self._count)

    def tables(self) -> dict[str, Links]:
        """The entries of `Work` that impose the boundaries."""
        ghosts, mirrors, fixed = [], [], []
        for layer in self._layers:
            own = self._box.numbers(layer.indices)
            slots = functools.partial(self._slots, layer.ghost.field)
            ghosts.append((slots(own), 0, 0.0))
            mirrors += [(slots(own), slots(nodes), w) for nodes, w in self._sources(layer)]
            if layer.ghost.replaces is not None:
                fixed.append((self._slots(layer.ghost.replaces, own), 0, 0.0))
        return {"ghosts": _links(ghosts), "mirrors": _links(mirrors), "fixed": _links(fixed)}

    def weights(self) -> tuple[Array, Array]:
        """Each node's weight in an invariant, and 1 where it is on no wall."""
        weight = np.ones(self._grid.shape)
        for number in self._closures:
            weight *= self._grid.along(number, self._weights_along(number))
        return weight, np.equal(sum(map(self._on_wall, self._grid.faces)), 0) * 1.0

    def flux_planes(self) -> Array:
        """Two planes of weights for each wall: those of the flux F through it, and of Q·A on it.

        Summed by parts, Σ w·(F[i+1] - F[i]) leaves Σ a·(F[i] + F[i+1])/2 at the lower end, where
        (a[i] + a[i-1])/2 = w[i] - w[i-1]. The walls that meet in a corner share its Q·A.
        """
        grid, planes = self._grid, []
        count = np.maximum(sum(map(self._on_wall, grid.faces)), 1)
        for face in grid.faces:
            inwards = self._weights_along(face.number)[:: -1 if face.side else 1]
            signs = (-1.0) ** np.arange(len(inwards))
            rule = 2 * signs * np.cumsum(signs * np.diff(inwards, prepend=0)) / inwards
            rule[len(rule) // 2 :] = 0
            along = grid.along(face.number, rule[:: -1 if face.side else 1]) + np.zeros(grid.shape)
            area = grid.cell_volume / face.axis.spacing
            planes += [area * along, area * (2 * self._on_wall(face) / count)]
        return np.array([self._box.plane(plane) for plane in planes])

    def _weights_along(self, number: int) -> Array:
        """The trapezium rule, corrected at an axis."""
        weights = np.ones(self._grid.axes[number].points)
        for end in self._closures[number]:
            own: Sequence[Any] = [0.5]
            if end.boundary.has_odd_weight:
                own = odd_weights(Fraction(0), self._experiment.scheme.order, is_smooth=True)
            weights[:: -1 if end.side else 1][: len(own)] = own
        return weights

    def mirror_images(self) -> MirrorImages:
        """Each walled axis is doubled, or taken four times if its ends reflect with other signs."""
        grid, box = self._grid, self._box
        whole, originals = grid, []
        signs: Array = np.ones(1)
        for number, axis in enumerate(grid.axes):
            nodes = np.arange(axis.points)
            if number in self._closures:
                low, high = map(_parities, self._closures[number])
                cells, copies = axis.cells, 2 if np.array_equal(low, high) else 4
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
        return MirrorImages(
            whole,
            larger,
            originals=larger.scatter(box.homes(box.numbers(originals)).ravel()),
            signs=larger.scatter(signs),
            own_images=box.scatter(larger.homes(larger.numbers(own)).ravel()),
        )

    def _on_wall(self, face: Face) -> Array:
        """1 at its nodes, and 0 at all others."""
        marks = np.zeros(self._grid.shape)
        marks.flat[self._grid.layer(face)] = 1
        return marks

    @functools.cached_property
    def _count(self) -> int:
        return sum(len(layer.indices[0]) for layer in self._layers) * self._planes // self._fields

    def _all_layers(self) -> Iterator[_GhostLayer]:
        for number, ends in self._closures.items():
            # Ghosts beyond those that the scheme reads serve only values that are thrown away.
            depth = min(-int(self._box.indices()[number].min()), self._grid.axes[number].points - 1)
            for end in ends:
                for ghost in end.ghosts(depth):
                    lines = [self._lines(k, number, ghost) for k in range(self._grid.dimensions)]
                    indices = [along.ravel() for along in np.meshgrid(*lines, indexing="ij")]
                    yield _GhostLayer(number, end, ghost, indices)

    def _lines(self, other: int, number: int, ghost: Ghost) -> Integers:
        """Where along another axis a ghost of this one is wanted."""
        if other == number:
            return np.array([ghost.node])
        if other < number or other not in self._closures:
            return self._box.indices()[other].ravel()
        low, high = (end.fields[ghost.field] not in end.free for end in self._closures[other])
        return np.arange(low, self._grid.axes[other].points - high)

    def _sources(self, layer: _GhostLayer) -> Iterator[tuple[Integers, float]]:
        """The nodes inside that the layer follows, with their weight."""
        indices = list(layer.indices)
        for node, weight in layer.ghost.sources.items():
            indices[layer.number] = np.full_like(indices[0], node)
            yield self._box.numbers(indices), weight

    def _slots(self, field: int, nodes: Integers) -> Integers:
        """[node, stage]"""
        planes = np.arange(field, self._planes, self._fields)
        return self._box.homes(nodes)[:, None] + planes * self._box.size

    def _forcings(self, sampled: Callable[[Callable[[Array], Array]], Array]) -> Iterator[Array]:
        """For each layer, what `sampled` makes of the part that does not follow its sources.

        That is a function of the times, with values shaped [node, *times.shape]. The layers of one
        field at one wall lie on the same lines, so each condition is sampled once for them all.
        """
        samples: dict[tuple[Closure, Condition], Array] = {}
        zeros = functools.cache(lambda nodes: sampled(lambda t: np.zeros((nodes, *t.shape))))
        for number, end, ghost, indices in self._layers:
            axes = zip(self._grid.axes, indices, strict=True)
            places = {axis.name: axis.start + axis.spacing * k for axis, k in axes}
            if solution := self._solutions[number, end.side]:
                yield sampled(functools.partial(_exact_field, solution, ghost.field, places))
                continue
            total = zeros(len(indices[0]))
            for weight, condition in zip(ghost.condition_weights, end.conditions, strict=True):
                if weight and (end, condition) not in samples:
                    values = functools.partial(self._values, end.conditions[condition], places)
                    samples[end, condition] = sampled(values)
                total = total + weight * samples[end, condition] if weight else total
            yield total

    def _values(self, value: Callable[..., Array], places: dict[str, Array], t: Array) -> Array:
        """A condition is continued past a corner by its formula, if that has a value there."""
        if not isinstance(value, WallValue):
            return np.broadcast_to(value(t), (len(places["x"]), *t.shape))
        with np.errstate(all="ignore"):
            values = value.at(places, t)
        if np.isfinite(values).all():
            return values
        inside = {axis.name: np.clip(places[axis.name], *axis.ends) for axis in self._grid.axes}
        return np.where(np.isfinite(values), values, value.at(inside, t))


def _exact_field(
    solution: SpaceTimeFunction, field: int, places: dict[str, Array], t: Array
) -> Array:
    columns = {name: along.reshape(-1, *[1] * t.ndim) for name, along in places.items()}
    return np.asarray(solution(columns, t)[field])


def _check_implied_conditions(section: Section, end: Closure) -> None:
    """A condition on an eliminated field was put in terms of the others on one line alone."""
    pde, given = section.whole.pde, end.boundary.conditions
    others = set(pde.axes) - {section.axis}
    formulas = [value.value.formula for value in given.values() if isinstance(value, WallValue)]
    varies = any(formula.functions or others & tree.names(formula.root) for formula in formulas)
    for name in [name for name, _ in given if name in pde.eliminated and not end.is_mirror]:
        held = elementary.jets_in(pde.eliminated[name])
        axes = {axis for jet in held for axis in (*jet.orders, *getattr(jet.quantity, "axes", ()))}
        if varies or others & axes:
            raise InputError(
                f"a condition on {name} cannot be imposed here, since it varies along the wall. "
                f"Give conditions on the fields that {name} is made of.",
                key=f"grid.boundary.{SIDES[end.side]}",
            )


def _check_other_lines(section: Section, number: int) -> None:
    """Warn if a given speed changes its sign along a wall, which has one set of conditions."""
    whole, factors = section.whole, factors_of_derivatives(section.whole.pde, section.axis)
    varies = any(set(getattr(factor, "axes", ())) - {section.axis} for factor in factors)
    for share in _SAMPLED_LINES if varies and is_of_first_order(section.pde) else ():
        line = section_across(whole, number, [int(share * a.points) for a in whole.grid.axes])
        for _, _, side, end in line.grid.faces:
            if end.is_counted and not conditions_fit(line, side, all_given(line, side)):
                warnings.warn(
                    f"grid.boundary.{SIDES[side]}: the flow enters through one part of this wall "
                    "and leaves through another, so its conditions are ill-posed on one of them. "
                    "Keep the solution away from it, or make it exact or a sponge.",
                    ConslawWarning,
                    stacklevel=2,
                )
                return


def _may_change(end: Closure) -> bool:
    """Whether any value that is prescribed there may depend on the time."""
    for value in end.conditions.values():
        if value is not zero and not (
            isinstance(value, WallValue) and value.value.formula.is_steady
        ):
            return True
    return end.exact is not None and not end.boundary.is_steady


def _links(parts: Sequence[tuple[Any, Any, float]]) -> Links:
    """From arrays of targets, each with its sources and its weight."""
    none = np.zeros(0, np.int64), 0, 0.0
    columns = zip(*(np.broadcast_arrays(*part) for part in (none, *parts)), strict=True)
    target, source, weight = (np.concatenate(column, axis=None) for column in columns)
    return Links(count=len(target), target=target, source=source, weight=weight)


def _parities(end: Closure) -> Array:
    """An equation is odd about a wall on which a value takes its place, and otherwise even."""
    assert end.equation_of
    replaced = [end.equation_of[name] for name in end.fields if name not in end.free]
    return np.where(np.isin(range(len(end.fields)), replaced), -1.0, 1.0)
