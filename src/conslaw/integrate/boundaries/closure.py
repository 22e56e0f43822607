"""Closing a stencil of any width at one end of the interval, with ghost nodes beyond it."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import factorial

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.boundaries import SIDES, Boundary, Conditions, Relation
from conslaw.integrate.boundaries.conditions import model_of, order_in_space
from conslaw.integrate.boundaries.continuation import Continuation, Orders, Weights
from conslaw.integrate.boundaries.rows import (
    DAMPED_NODES,
    by_stencil,
    damping_rows,
    on_lattice,
    singular_rows,
)
from conslaw.pde.structure import rates_in
from conslaw.problem.experiment import Experiment, SpaceTimeFunction
from conslaw.scheme.proof.accuracy import limits_of
from conslaw.scheme.scheme import Row
from conslaw.syntax import tree

#: Newton's method fits the data to the relations in so many steps, to this relative change.
_NEWTON_STEPS, _SETTLED = 50, 1e-13


@dataclass(frozen=True)
class Ghost:
    """A value that a boundary determines: beyond it, or on it if the field is prescribed there."""

    field: int
    node: int
    #: The weight of each node inside that the value follows.
    sources: Mapping[int, float]
    #: The weight of each of the boundary's conditions, in their order.
    condition_weights: tuple[float, ...]
    #: On the boundary, the equation that the value replaces.
    replaces: int | None


@dataclass(frozen=True, eq=False)
class Closure:
    """The ghost nodes at one end, and the equations that remain on its last node."""

    #: In one dimension.
    experiment: Experiment
    #: 0 for the left end and 1 for the right.
    side: int
    #: All that is prescribed, also on auxiliary fields and by a mirror's parities.
    conditions: Conditions
    continuation: Continuation = Continuation()  # noqa: RUF009 (it is frozen)
    #: Whether the solution is its own mirror image, so that a reflection makes no error.
    is_mirror: bool = False
    #: The conditions that hold the fields, each with the field that owns it.
    relations: Sequence[Relation] = ()

    @functools.cached_property
    def boundary(self) -> Boundary:
        """The one that is closed."""
        return self.experiment.grid.faces[self.side].boundary

    @property
    def exact(self) -> SpaceTimeFunction | None:
        """A solution that gives every value on and beyond the boundary, in place of conditions."""
        return self.boundary.solution

    @property
    def fields(self) -> tuple[str, ...]:
        """Those of the PDE."""
        return self.experiment.pde.fields

    @property
    def free(self) -> list[str]:
        """The fields whose value on the boundary is left to the scheme."""
        return [] if self.exact else [u for u in self.fields if 0 not in self.orders(u)]

    @property
    def kept(self) -> list[str]:
        """Those of `free` that keep an equation on the boundary, since no relation takes it."""
        return [u for u in self.free if all(each.field != u for each in self.relations)]

    @property
    def kept_equations(self) -> list[int]:
        """The numbers of their equations."""
        assert self.equation_of
        return [self.equation_of[u] for u in self.kept]

    @property
    def depth(self) -> int:
        """At how many nodes the scheme's equations may be changed."""
        if self.continuation.damps:
            return DAMPED_NODES
        return 1 + max((distance for _, distance in self.placed_relations), default=0)

    @functools.cached_property
    def placed_relations(self) -> list[tuple[Relation, int]]:
        """Each relation, with the distance from the boundary of the node whose equation it takes.

        That is 0, unless a value or another relation has taken its field's equation there.
        """
        taken = [u for u in self.fields if u not in self.free]
        placed = []
        for relation in sorted(self.relations, key=lambda each: each.order):
            placed.append((relation, taken.count(relation.field)))
            taken.append(relation.field)
        return placed

    def rows(self) -> list[Row]:
        """The equations that take the place of the scheme's."""
        assert self.equation_of
        scheme, x = self.experiment.scheme, self.experiment.grid.x
        if self.boundary.is_singular:
            position = self.experiment.grid.ends[self.side]
            return singular_rows(scheme, self.boundary, position, self.kept_equations)
        end, rows = tree.Number(Fraction(repr(float(x[self._node])))), []
        if self.continuation.damps:
            rows += damping_rows(self.experiment, self.side)
        for relation, distance in self.placed_relations:
            difference = functools.partial(self._difference, distance)
            formula = on_lattice(relation.formula, scheme, end, difference)
            place = float(x[self._node + self._inward * distance])
            rows.append(Row(self.equation_of[relation.field], formula, "replaces", place))
        return rows

    def one_sided(self, variable: Jet, distance: int = 0) -> dict[int, float]:
        """For dx = 1, a derivative on the boundary, by offsets from the node at this distance."""
        weights, inward = self.continuation.derivative(variable.x), self._inward
        return {inward * (k - distance): w * inward**variable.x for k, w in weights.items()}

    @functools.cached_property
    def initial(self) -> Array:
        """The initial data, once they meet the relations."""
        return self.fitted(self.experiment.initial, self.experiment.start)

    def fitted(self, fields: Array, time: float) -> Array:
        """The fields, changed at this end by Newton's method to meet its algebraic relations."""
        placed = [pair for pair in self.placed_relations if not rates_in(pair[0].formula)]
        if not placed:
            return fields
        data, grid = fields.copy(), self.experiment.grid
        model = model_of(self.experiment, self.relations)
        for (name, order), prescribed in self.conditions.items():
            if order == 0:
                data[self.fields.index(name), self._node] = prescribed(np.array([time]))[0]
        places = [(self.fields.index(r.field), self._node + self._inward * k) for r, k in placed]

        def value_of(variable: Jet) -> float:
            u, weights = data[self.fields.index(variable.quantity)], self.one_sided(variable)
            return sum(w * u[self._node + k] for k, w in weights.items()) / grid.dx**variable.x

        def values(formulas: Iterable[Polynomial[Jet]]) -> Array:
            return np.array(
                [model.evaluate(p, grid.ends[self.side], time, value_of) for p in formulas]
            )

        def slopes(p: Polynomial[Jet], field: int, node: int) -> float:
            own = [v for v in jets.field_jets(p) if v.quantity == self.fields[field]]
            shares = [self.one_sided(v).get(node - self._node, 0.0) / grid.dx**v.x for v in own]
            return float(values(jets.partial(p, v) for v in own) @ shares)

        formulas = [relation.formula for relation, _ in placed]
        for _ in range(_NEWTON_STEPS):
            jacobian = np.array([[slopes(p, *place) for place in places] for p in formulas])
            residual = values(formulas)
            if not (np.isfinite(jacobian).all() and np.linalg.det(jacobian)):
                break
            change = np.linalg.solve(jacobian, residual)
            data[tuple(np.transpose(places))] -= change
            if np.abs(change).max() <= _SETTLED * np.abs(data).max():
                return data
        raise InputError(
            f"no value on the boundary meets {placed[0][0].text} at t = {time:g}. Give data that "
            "nearly do.",
            key=f"grid.boundary.{SIDES[self.side]}",
        )

    def orders(self, field: str) -> Orders:
        """Those of the field's x-derivatives that are prescribed."""
        return tuple(sorted(order for name, order in self.conditions if name == field))

    def weights(self, field: str, j: int) -> Weights:
        """On the values inside, for the ghost that lies j nodes beyond the boundary."""
        if self.exact or not j:
            return {}
        order = self._orders_in_space[field]
        # No equation reads the ghosts of a field that it does not differentiate.
        continuation = self.continuation if order else Continuation()
        return continuation.weights(self.orders(field), j, order)

    def farthest_source(self, depth: int = 1) -> int:
        """How far inside the boundary the relations read, and the ghosts up to this depth."""
        sources = [k for field in self.fields for k in self.weights(field, depth)]
        for relation in self.relations:
            sources += [
                abs(k) for v in jets.field_jets(relation.formula) for k in self.one_sided(v)
            ]
        return max(sources, default=0)

    def ghosts(self, depth: int) -> list[Ghost]:
        """The prescribed values on the boundary, and the ghosts up to `depth` nodes beyond it."""
        return [
            self._ghost(name, j)
            for name in self.fields
            for j in range(1 if name in self.free else 0, depth + 1)
        ]

    def forcing(self, ghosts: Sequence[Ghost], t: Array) -> Array:
        """[ghost, *t.shape]: the part of each ghost's value that does not follow its sources."""
        if self.exact:
            grid, nodes = self.experiment.grid, np.array([ghost.node for ghost in ghosts])
            distinct, places = np.unique(nodes, return_inverse=True)
            x = (grid.start + grid.dx * distinct).reshape(-1, *[1] * t.ndim)
            return self.exact(x, t)[[ghost.field for ghost in ghosts], places]
        total = np.zeros((len(ghosts), *t.shape))
        for k, prescribed in enumerate(self.conditions.values()):
            weights = [ghost.condition_weights[k] for ghost in ghosts]
            total += np.multiply.outer(weights, prescribed(t))
        return total

    def initial_values(self, ghosts: Sequence[Ghost]) -> Array:
        """Those of the ghosts at the start of the run."""
        initial = self.initial
        values = self.forcing(ghosts, np.array([self.experiment.start]))[:, 0]
        for k, ghost in enumerate(ghosts):
            values[k] += sum(w * initial[ghost.field, node] for node, w in ghost.sources.items())
        return values

    @functools.cached_property
    def equation_of(self) -> dict[str, int] | None:
        """The number of each field's equation on the boundary, which a prescribed value replaces.

        An equation that is kept must hold a derivative of its field that is not prescribed, by
        preference one in time, and none that the ghosts get wrong. This is the assignment with the
        best total score; None if there is no valid one.
        """
        if not self.exact and min(self._degrees.values()) < 0:
            return None
        limits = limits_of(self.experiment.scheme) if self.free or self.relations else ()
        held = [jets.field_jets(limit) for limit in limits]

        def score(u: str, equation: int) -> float:
            if u not in self.kept:
                # A row further in must take the place of the field's own equation.
                own = [v for v in held[equation] if v.quantity == u] if self.relations else []
                return 0.1 if any(variable.time for variable in own) else 0
            own = [v for v in held[equation] if v.quantity == u and v.space not in self.orders(u)]
            resolved = all(v.space <= self._degrees[v.quantity] for v in held[equation])
            if not own or not (resolved or self.is_mirror):
                return -np.inf
            return 1 if any(variable.time for variable in own) else 0

        @functools.cache
        def best(unused: tuple[int, ...]) -> tuple[float, tuple[int, ...]]:
            """The best score of these equations among the last fields, and their assignment."""
            if not unused:
                return 0, ()
            field, options = self.fields[-len(unused)], []
            for equation in unused:
                total, rest = best(tuple(other for other in unused if other != equation))
                options.append((total + score(field, equation), (equation, *rest)))
            return max(options, key=lambda option: option[0])

        total, equations = best(tuple(range(len(self.fields))))
        return dict(zip(self.fields, equations, strict=True)) if total >= 0 else None

    def require_nodes_for_free_values(self, lean: Fraction) -> None:
        """Refuse a free value that no equation determines, if these lie `lean` off the nodes."""
        for u in self.kept if lean else ():
            # At an outflow, the equation of the last cell determines the value on the boundary.
            if self.orders(u) or lean * self._inward < 0:
                raise InputError(
                    f"{self.experiment.scheme.name} has its equations between the nodes, "
                    f"and none for a free value of {u} on this boundary. Choose a scheme whose "
                    "stencil is an odd number of nodes wide."
                )

    @property
    def _inward(self) -> int:
        return -1 if self.side else 1

    @property
    def _node(self) -> int:
        return self.experiment.grid.points - 1 if self.side else 0

    @functools.cached_property
    def _orders_in_space(self) -> dict[str, int]:
        return {u: order_in_space(self.experiment.pde, u) for u in self.fields}

    @functools.cached_property
    def _degrees(self) -> dict[str, int]:
        """For each field, the highest derivative that a difference across the end gets right."""
        orders = self._orders_in_space
        return {u: self.continuation.degree(self.orders(u), orders[u]) for u in self.fields}

    def _difference(self, distance: int, variable: Jet) -> tree.Node:
        return by_stencil(variable, self.one_sided(variable, distance))

    def _ghost(self, name: str, j: int) -> Ghost:
        """It is T(ghost) + Σ weight·(u - T)(source), and the conditions are T's coefficients."""
        weights, spacing = self.weights(name, j), self._inward * self.experiment.grid.dx
        condition_weights = []
        for field, i in self.conditions:
            missed = (-j) ** i - sum(weight * k**i for k, weight in weights.items())
            condition_weights.append(missed * spacing**i / factorial(i) if field == name else 0.0)
        return Ghost(
            field=self.fields.index(name),
            node=self._node - self._inward * j,
            sources={self._node + self._inward * k: weight for k, weight in weights.items()},
            condition_weights=tuple(condition_weights),
            replaces=self.equation_of[name] if self.equation_of and not j else None,
        )
