"""Closing a stencil of any width at a wall, with ghost nodes beyond it.

The conditions on a field give its Taylor polynomial T about the wall. What remains, u - T, is
continued across the wall by the reflection that makes it vanish to the order prescribed:

    ghost = T(ghost) + Σ weight · (u - T)(source).
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from math import factorial

import numpy as np

from conslaw.config.experiment import Array, Experiment, Wall
from conslaw.errors import InputError, located
from conslaw.stepping import conditions
from conslaw.stepping.conditions import SIDES

#: By the x-derivatives that are prescribed: for the ghost j nodes outside the wall, the weight of
#: each source by its distance inside.
_REFLECTIONS: dict[tuple[int, ...], Callable[[int], dict[int, float]]] = {
    (): lambda j: {0: 2, j: -1},
    (0,): lambda j: {j: -1},
    (1,): lambda j: {j: 1},
    (0, 1): lambda j: {j: 1},
    (0, 2): lambda j: {j: -1},
}
#: A central fifth difference cannot see the checkerboard mode, and a mirror can feed it energy.
#: These are exact for the leading power of x, and tie the odd nodes to the even ones.
_FIFTH_ORDER: dict[tuple[int, ...], Callable[[int], dict[int, float]]] = {
    (0, 1): lambda j: {2: j**2 / 4} if j % 2 else {j: 1},
    (0, 1, 2): lambda j: {j: -1} | ({1: 2 - (j == 1), 2: -1 / 4} if j % 2 else {}),
}


@dataclass(frozen=True)
class Ghost:
    """A value that the wall determines: outside it, or on it if the field is prescribed there."""

    field: int
    node: int
    #: The weight of each node inside that the value follows.
    sources: Mapping[int, float]
    #: The rest of the value, at an array of times.
    forcing: Callable[[Array], Array]


def lean_right(experiment: Experiment) -> bool:
    """Equations centred between nodes outnumber the unknowns by one. The one dropped is next to
    the wall that takes fewer conditions, so that the other wall's conditions all come to bear.
    """
    left, right = (conditions.conditions_needed(experiment, side)[0] for side in (0, 1))
    return left < right


def ghosts(experiment: Experiment, nodes: range) -> list[Ghost]:
    """The closure of both walls, as far out as `nodes` goes."""
    found: list[Ghost] = []
    for side, wall in enumerate(experiment.grid.walls or ()):
        with located(f"grid.boundary.{SIDES[side]}"):
            _check_composition(experiment, wall)
            depth = nodes.stop - experiment.grid.points if side else -nodes.start
            found += _WallClosure(experiment, side, wall).ghosts(depth)
    return found


class _WallClosure:
    def __init__(self, experiment: Experiment, side: int, wall: Wall) -> None:
        self._grid, self._scheme = experiment.grid, experiment.member.scheme
        self._node, self._inward = (self._grid.points - 1, -1) if side else (0, 1)
        self._exact, self._conditions = wall.exact, wall.conditions
        if wall.reflects:
            parities = conditions.mirror_parities(self._scheme.pde)
            self._conditions = {(f, int(sign > 0)): np.zeros_like for f, sign in parities.items()}
        elif not wall.exact:
            conditions.check_conditions(experiment, side, wall.conditions)

    def ghosts(self, depth: int) -> Iterator[Ghost]:
        for field, name in enumerate(self._scheme.pde.fields):
            orders = tuple(sorted(i for f, i in self._conditions if f == name))
            prescribed = bool(self._exact) or 0 in orders
            fifth_order = conditions.order_in_space(self._scheme.pde, name) == 5
            rules = _REFLECTIONS | (_FIFTH_ORDER if fifth_order else {})
            self._check_supported(name, orders in rules, prescribed)
            for j in range(0 if prescribed else 1, depth + 1):
                yield self._ghost(field, j, {} if self._exact or not j else rules[orders](j))

    def _ghost(self, field: int, j: int, weights: Mapping[int, float]) -> Ghost:
        def forcing(t: Array) -> Array:
            inside = sum(weight * self._known(field, k, t) for k, weight in weights.items())
            return self._known(field, -j, t) - inside

        sources = {self._node + self._inward * k: weight for k, weight in weights.items()}
        return Ghost(field, self._node - self._inward * j, sources, forcing)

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

    def _check_supported(self, u: str, has_rule: bool, prescribed: bool) -> None:
        if not has_rule:
            raise InputError(
                f"there is no closure for these conditions on {u}. Prescribe {u}; {u}_x; "
                f"{u} with {u}_x or with {u}_xx; or all three."
            )
        if not prescribed and self._scheme.centre.denominator == 2:
            raise InputError(
                f"{self._scheme.name} has its equations between the nodes, and none for a free "
                f"value of {u} on the wall. Prescribe {u} there, or choose a scheme whose stencil "
                "is an odd number of nodes wide."
            )


def _check_composition(experiment: Experiment, wall: Wall) -> None:
    if experiment.time_order > 2 and not (wall.exact or wall.reflects):
        left, right = (conditions.conditions_needed(experiment, side) for side in (0, 1))
        if left[0] != right[0]:
            raise InputError(
                f"time.order {experiment.time_order} takes substeps backwards in time, for which "
                "these conditions are ill-posed: the two walls would have to trade them. "
                "Set time.order to 2."
            )
