"""Closing a stencil of any width at one end of the interval, with ghost nodes beyond it."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import factorial

import numpy as np

from conslaw.algebra import jets
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.integrate.boundaries.continuation import Continuation, Orders, Weights
from conslaw.integrate.boundaries.well_posedness import Condition, order_in_space
from conslaw.problem.experiment import Experiment, SpaceTimeFunction
from conslaw.scheme.accuracy import limits_of

#: Each condition's value at an array of times.
Conditions = Mapping[Condition, Callable[[Array], Array]]


@dataclass(frozen=True)
class Ghost:
    """A value that a boundary determines: beyond it, or on it if the field is prescribed there."""

    field: int
    node: int
    #: The weight of each node inside that the value follows.
    sources: Mapping[int, float]
    #: The rest of the value, at an array of times.
    forcing: Callable[[Array], Array]
    #: On the boundary, the equation that the value replaces.
    replaces: int | None

    def value(self, fields: Array, t: float) -> float:
        """At the time t, for these fields on the grid."""
        inside = sum(weight * fields[self.field, node] for node, weight in self.sources.items())
        return float(self.forcing(np.array([t]))[0] + inside)


@dataclass(frozen=True, eq=False)
class Closure:
    """The ghost nodes at one end, and the equations that remain on its last node.

    Parameters
    ----------
    experiment
        The run.
    side
        0 for the left end and 1 for the right.
    conditions
        What is prescribed.
    continuation
        How the fields are continued to the ghosts.
    exact
        In place of those two, a solution that gives every value on and beyond the boundary.
    is_mirror
        Whether the solution is its own mirror image, so that a reflection makes no error.
    """

    experiment: Experiment
    side: int
    conditions: Conditions
    continuation: Continuation = Continuation()  # noqa: RUF009 (it is frozen)
    exact: SpaceTimeFunction | None = None
    is_mirror: bool = False

    @property
    def fields(self) -> tuple[str, ...]:
        """Those of the PDE."""
        return self.experiment.member.scheme.pde.fields

    @property
    def free(self) -> list[str]:
        """The fields whose value on the boundary is left to the scheme."""
        return [] if self.exact else [u for u in self.fields if 0 not in self.orders(u)]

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
        """How many nodes inside the boundary the ghosts read, up to this depth beyond it."""
        return max(max(self.weights(field, depth), default=0) for field in self.fields)

    def ghosts(self, depth: int) -> Iterator[Ghost]:
        """The prescribed values on the boundary, and the ghosts up to `depth` nodes beyond it."""
        for name in self.fields:
            for j in range(1 if name in self.free else 0, depth + 1):
                yield self._ghost(name, j)

    @functools.cached_property
    def equation_of(self) -> dict[str, int] | None:
        """An equation on the boundary for each field: a value replaces it, a free field keeps it.

        One that is kept must hold something of its field that is not prescribed, by preference a
        rate of change, and no derivative that the ghosts get wrong. It is None if the equations
        cannot be shared out so.
        """
        if not self.exact and min(self._degrees.values()) < 0:
            return None
        limits = limits_of(self.experiment.member.scheme) if self.free else ()
        held = [jets.field_jets(limit) for limit in limits]

        def worth(u: str, equation: int) -> float:
            if u not in self.free:
                return 0
            own = [v for v in held[equation] if v.quantity == u and v.space not in self.orders(u)]
            resolved = all(v.space <= self._degrees[v.quantity] for v in held[equation])
            if not own or not (resolved or self.is_mirror):
                return -np.inf
            return 1 if any(variable.time for variable in own) else 0

        @functools.cache
        def best(unused: tuple[int, ...]) -> tuple[float, tuple[int, ...]]:
            """The greatest worth of these equations to the last fields, and who gets which."""
            if not unused:
                return 0, ()
            options = []
            for equation in unused:
                total, rest = best(tuple(other for other in unused if other != equation))
                options.append(
                    (total + worth(self.fields[-len(unused)], equation), (equation, *rest))
                )
            return max(options, key=lambda option: option[0])

        total, equations = best(tuple(range(len(self.fields))))
        return dict(zip(self.fields, equations, strict=True)) if total >= 0 else None

    def require_nodes_for_free_values(self, lean: Fraction) -> None:
        """Refuse a free value that no equation determines, if these lie `lean` off the nodes."""
        for u in self.free if lean else ():
            # At an outflow, the equation of the last cell determines the value on the boundary.
            if self.orders(u) or lean * self._inward < 0:
                raise InputError(
                    f"{self.experiment.member.scheme.name} has its equations between the nodes, "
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
        return {u: order_in_space(self.experiment.member.scheme.pde, u) for u in self.fields}

    @functools.cached_property
    def _degrees(self) -> dict[str, int]:
        orders = self._orders_in_space
        return {u: self.continuation.degree(self.orders(u), orders[u]) for u in self.fields}

    def _ghost(self, name: str, j: int) -> Ghost:
        weights = self.weights(name, j)

        def forcing(t: Array) -> Array:
            inside = sum(weight * self._taylor(name, k, t) for k, weight in weights.items())
            return self._taylor(name, -j, t) - inside

        sources = {self._node + self._inward * k: weight for k, weight in weights.items()}
        replaces = self.equation_of[name] if self.equation_of and not j else None
        field, node = self.fields.index(name), self._node - self._inward * j
        return Ghost(field, node, sources, forcing, replaces)

    def _taylor(self, name: str, inside: int, t: Array) -> Array:
        """T so many nodes inside the boundary; with an exact solution, that stands for T."""
        grid = self.experiment.grid
        offset = self._inward * inside * grid.dx
        if self.exact:
            x = grid.start + self._node * grid.dx + offset
            return np.asarray(self.exact(np.full_like(t, x), t)[self.fields.index(name)])
        total = np.zeros_like(t)
        for i in self.orders(name):
            total = total + self.conditions[name, i](t) * (offset**i / factorial(i))
        return total
