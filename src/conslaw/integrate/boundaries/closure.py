"""Closing a stencil of any width at a wall, with ghost nodes beyond it.

The conditions on a field give its Taylor polynomial T about the wall. What remains, u - T, is
continued across the wall by the reflection that makes it vanish to the order prescribed:

    ghost = T(ghost) + Σ weight · (u - T)(source).
"""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import factorial

import numpy as np

from conslaw.algebra.taylor import taylor
from conslaw.arrays import Array
from conslaw.errors import InputError, located
from conslaw.integrate.boundaries import well_posedness
from conslaw.problem.experiment import SIDES, Boundary, Experiment

#: For the ghost j nodes outside the wall, the weight of each source by its distance inside.
_Rule = Callable[[int], dict[int, float]]

#: By the orders of the x-derivatives that are prescribed.
_REFLECTIONS: dict[tuple[int, ...], _Rule] = {
    (): lambda j: {0: 2, j: -1},
    (0,): lambda j: {j: -1},
    (1,): lambda j: {j: 1},
    (0, 1): lambda j: {j: 1},
    (0, 2): lambda j: {j: -1},
}
#: A central fifth difference cannot see the checkerboard mode, and a mirror can feed it energy.
#: These are exact for the leading power of x, and tie the odd nodes to the even ones.
_FIFTH_ORDER: dict[tuple[int, ...], _Rule] = {
    (0, 1): lambda j: {2: j**2 / 4} if j % 2 else {j: 1},
    (0, 1, 2): lambda j: {j: -1} | ({1: 2 - (j == 1), 2: -1 / 4} if j % 2 else {}),
}
#: The highest x-derivative on the wall that a difference across it still approximates.
_RESOLVED = {(): 1, (0,): 1, (1,): 2, (0, 1): 2, (0, 2): 3, (0, 1, 2): 3}


@dataclass(frozen=True)
class Ghost:
    """A value that the wall determines: outside it, or on it if the field is prescribed there."""

    field: int
    node: int
    #: The weight of each node inside that the value follows.
    sources: Mapping[int, float]
    #: The rest of the value, at an array of times.
    forcing: Callable[[Array], Array]
    #: On the wall, the equation that the value replaces.
    replaces: int | None


def ghosts(experiment: Experiment, nodes: range, lean: Fraction) -> list[Ghost]:
    """The closure of both walls, out to the ends of `nodes`; equations lie `lean` off a node."""
    found: list[Ghost] = []
    for side, wall in enumerate(experiment.grid.boundaries or ()):
        with located(f"grid.boundary.{SIDES[side]}"):
            _check_composition(experiment, wall)
            depth = nodes.stop - experiment.grid.points if side else -nodes.start
            found += _WallClosure(experiment, side, wall, lean).ghosts(depth)
    return found


class _WallClosure:
    def __init__(self, experiment: Experiment, side: int, wall: Boundary, lean: Fraction) -> None:
        self._grid, self._scheme = experiment.grid, experiment.member.scheme
        self._node, self._inward = (self._grid.points - 1, -1) if side else (0, 1)
        self._exact, self._conditions, self._reflects = wall.exact, wall.conditions, wall.reflects
        fields = self._scheme.pde.fields
        if wall.reflects:
            parities = well_posedness.mirror_parities(self._scheme.pde, experiment.symbol_values)
            if parities is None:
                raise InputError(
                    "the equation is not symmetric under x -> -x, so a wave has no mirror image "
                    f"to reflect into. Give the boundary its values instead, as in {{{fields[0]}: 0}}."
                )
            self._conditions = {(f, int(sign > 0)): np.zeros_like for f, sign in parities.items()}
        elif not wall.exact:
            well_posedness.check_conditions(experiment, side, wall.conditions)
        #: For each field, the orders of the x-derivatives that are prescribed.
        self._orders = {u: tuple(sorted(i for f, i in self._conditions if f == u)) for u in fields}
        #: The fields whose value on the wall is left to the scheme.
        self._free = [u for u in fields if not wall.exact and 0 not in self._orders[u]]
        self._rules = {u: self._rule(u, lean) for u in fields}
        self._equation_of = self._share_equations()

    def ghosts(self, depth: int) -> Iterator[Ghost]:
        for field, name in enumerate(self._scheme.pde.fields):
            if name not in self._free:
                yield self._ghost(field, 0, {})
            for j in range(1, depth + 1):
                yield self._ghost(field, j, {} if self._exact else self._rules[name](j))

    def _ghost(self, field: int, j: int, weights: Mapping[int, float]) -> Ghost:
        def forcing(t: Array) -> Array:
            inside = sum(weight * self._known(field, k, t) for k, weight in weights.items())
            return self._known(field, -j, t) - inside

        sources = {self._node + self._inward * k: weight for k, weight in weights.items()}
        replaces = None if j else self._equation_of[self._scheme.pde.fields[field]]
        return Ghost(field, self._node - self._inward * j, sources, forcing, replaces)

    def _known(self, field: int, inside: int, t: Array) -> Array:
        """T so many nodes inside the wall; with an exact solution, that stands for T."""
        offset = self._inward * inside * self._grid.dx
        if self._exact:
            x = self._grid.start + self._node * self._grid.dx + offset
            return np.asarray(self._exact(np.full_like(t, x), t)[field])
        terms = (
            value(t) * (offset**i / factorial(i))
            for (name, i), value in self._conditions.items()
            if name == self._scheme.pde.fields[field]
        )
        return sum(terms, start=np.zeros_like(t))

    def _rule(self, u: str, lean: Fraction) -> _Rule:
        orders, degree = self._orders[u], well_posedness.order_in_space(self._scheme.pde, u)
        rules = _REFLECTIONS | (_FIFTH_ORDER if degree == 5 else {})
        # A central third difference lets a faint checkerboard cross the grid, and swamp u_xx.
        if orders not in rules or (degree == 3 and 2 in orders):
            lowest = [f"{u}_{'x' * i}".removesuffix("_") for i in range(len(orders))]
            raise InputError(
                f"there is no closure for these conditions on {u}. "
                f"Prescribe {' and '.join(lowest)} in their place."
            )
        # At an outflow, the equation of the last cell determines the value on the wall.
        outflow = not orders and lean * self._inward > 0
        if lean and u in self._free and not outflow:
            raise InputError(
                f"{self._scheme.name} has its equations between the nodes, and none for a free "
                f"value of {u} on this wall. Choose a scheme whose stencil is an odd number of "
                "nodes wide."
            )
        return rules[orders]

    def _share_equations(self) -> dict[str, int]:
        """An equation on the wall for each field: a value replaces it, and a free field keeps it.

        One that is kept must hold its field, by preference as a rate of change, and no derivative
        that the ghosts get wrong. Those of a mirror get none wrong.
        """
        scheme, fields = self._scheme, self._scheme.pde.fields
        held = [
            taylor(equation, scheme.centre, 0, semidiscrete=scheme.semidiscrete).variables
            for equation in (scheme.polynomials if self._free else ())
        ]

        def can_keep(u: str, number: int) -> bool:
            resolved = all(i <= _RESOLVED[self._orders[f]] for f, i, _ in held[number])
            return (resolved or self._reflects) and any(f == u for f, _, _ in held[number])

        def rates_kept(share: dict[str, int]) -> int:
            return sum(any(f == u and j for f, _, j in held[share[u]]) for u in self._free)

        orders = itertools.permutations(range(len(fields)))
        shares = (dict(zip(fields, numbers, strict=True)) for numbers in orders)
        usable = [share for share in shares if all(can_keep(u, share[u]) for u in self._free)]
        if not usable:
            raise InputError(
                f"these conditions leave {' and '.join(self._free)} free on the wall, where the "
                "equation holds higher derivatives than they determine. Prescribe the fields' "
                "values in place of their derivatives."
            )
        return max(usable, key=rates_kept)


def _check_composition(experiment: Experiment, wall: Boundary) -> None:
    if experiment.time_order > 2 and not (wall.exact or wall.reflects):
        left, right = (well_posedness.conditions_needed(experiment, side) for side in (0, 1))
        if left != right:
            raise InputError(
                f"time.order {experiment.time_order} takes substeps backwards in time, for which "
                "these conditions are ill-posed: the two walls would have to trade them. "
                "Set time.order to 2."
            )
