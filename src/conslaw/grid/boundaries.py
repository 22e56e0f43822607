"""The kinds of boundary: a class for each, which says what it does to the solution at its end.

No other code tests which class an end has. It reads the attributes of `Boundary`: a kind may give
conditions, a known solution, or a parity for each field, and a closure exists for each of these.
"""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array

SIDES = ("left", "right")
#: The rate in a sponge rises as this power of the depth.
SPONGE_POWER = 4

#: A field, and the order of its derivative across the boundary.
Condition = tuple[str, int]
#: Each condition's value at an array of times, and on several axes at the `places` along the end.
Conditions = Mapping[Condition, Callable[..., Array]]
#: For each field, 1 if its mirror image keeps its sign and -1 if that changes.
Parities = Mapping[str, int]


def zero(times: Array, places: Mapping[str, ArrayLike] | None = None) -> Array:
    """The value of a homogeneous condition."""
    return np.zeros(np.broadcast_shapes(np.shape(times), *map(np.shape, (places or {}).values())))


@dataclass(frozen=True)
class Relation:
    """A condition that holds the fields or their time derivatives, as Robin's does."""

    #: The real field, and the order of its derivative, that it was written for.
    field: str
    order: int
    #: What vanishes on the boundary.
    formula: Polynomial[Jet]
    #: As the author wrote it.
    text: str


@dataclass(frozen=True)
class Boundary:
    """An end with conditions on the fields. With none it is free, as an outflow is."""

    conditions: Conditions = field(default_factory=dict)
    relations: tuple[Relation, ...] = ()
    _: KW_ONLY
    #: The fields on and beyond the end, if they are known: [field, *shape of places and times].
    solution: Callable[[Any, ArrayLike], Array] | None = None
    #: Whether that solution is known to be the same at all times.
    is_steady: bool = False
    #: If the solution beyond the end is its own mirror image, the parity of every field.
    parities: Parities = field(default_factory=dict)
    #: Fields that are 0 on the end even if their parity is even, as a double vortex is.
    vanishing: tuple[str, ...] = ()
    #: If the equations are singular at the end, the k of the weight r^k in each, where r is the
    #: distance from it: 1 for a cylinder, and 2 for a sphere.
    weight_powers: tuple[int, ...] = ()

    #: Whether the user chose the conditions, so that they must be counted against the equation's.
    is_counted: ClassVar[bool] = True
    #: Whether coefficients continue beyond it as their mirror images, and not by their formulas.
    mirrors_coefficients: ClassVar[bool] = False

    @property
    def is_singular(self) -> bool:
        """Whether the equations are singular here, so that only their limit holds."""
        return bool(self.weight_powers)

    @property
    def has_odd_weight(self) -> bool:
        """Whether the weight, and with it a density such as r·u², is odd about the end."""
        return bool(max(self.weight_powers, default=0) % 2)

    def meets(self, condition: Condition) -> bool:
        """Whether symmetry alone makes this derivative 0 on the end."""
        name, order = condition
        is_odd = self.parities.get(name, 0) * (-1) ** order < 0
        return is_odd or (not order and name in self.vanishing)

    def driving(self, place: Mapping[str, float], times: Array) -> list[Array]:
        """The signals that the end imposes at one place on it, at these times."""
        return [prescribed(times, place) for prescribed in self.conditions.values()]

    def misfit(self, inside: Callable[[float], Array], reach: float) -> Array | float:
        """How far a solution on the whole line is from what this kind asks beyond `conditions`.

        `inside(distance)` gives its values, as [quantity, ...]. `reach` is a short distance.
        """
        return 0.0

    def describe(self) -> str:
        """For the summary: whatever conslaw has chosen about this end."""
        return ""


@dataclass(frozen=True, kw_only=True)
class Exact(Boundary):
    """An end on and beyond which the fields are those of a known solution."""

    solution: Callable[[Any, ArrayLike], Array]

    is_counted: ClassVar[bool] = False

    def driving(self, place: Mapping[str, float], times: Array) -> list[Array]:
        return list(self.solution(place, times))


@dataclass(frozen=True, kw_only=True)
class Mirror(Boundary):
    """An end beyond which the solution is its own image. Its conditions hold the odd fields at 0.

    >>> Mirror(parities={"eta": 1, "v": -1}, named={"eta": 1, "v": -1}).describe()
    'a mirror, with eta even and v odd'
    """

    #: The parities of the fields as the author names them: complex ones, and no auxiliary ones.
    named: Parities

    is_counted: ClassVar[bool] = False
    mirrors_coefficients: ClassVar[bool] = True

    def misfit(self, inside: Callable[[float], Array], reach: float) -> Array:
        near, far = inside(reach), inside(-reach)
        return np.asarray(np.minimum(np.abs(near - far), np.abs(near + far)).max(axis=0))

    def describe(self) -> str:
        return f"a mirror, with {self._even_and_odd()}"

    def _even_and_odd(self) -> str:
        groups = []
        for sign, word in ((1, "even"), (-1, "odd")):
            if names := [name for name, parity in self.named.items() if parity == sign]:
                groups.append(f"{', '.join(names)} {word}")
        return " and ".join(groups)


class SymmetryAxis(Mirror):
    """The axis or the centre of a radial problem, at which the equation is singular."""

    mirrors_coefficients: ClassVar[bool] = False

    def describe(self) -> str:
        return f"the axis, with {self._even_and_odd()}"


@dataclass(frozen=True, kw_only=True)
class Sponge(Exact):
    """A layer inside the grid, in which the fields relax to a background, its `solution`.

    Beyond the end they are that background, or on a periodic axis they enter the other sponge.

    >>> layer = Sponge(solution=zero, axis="x", side=1, end=10, width=4, strength=3)
    >>> layer.rate(np.array([0.0, 6.0, 10.0]))
    array([0., 0., 3.])
    """

    axis: str
    #: 0 at the lower end of the axis and 1 at the upper, and the coordinate of that end.
    side: int
    end: float
    width: float
    #: The rate of relaxation at the end.
    strength: float = 0.0
    is_strength_given: bool = False
    is_steady: bool = True

    def depth(self, coordinate: Array) -> Array:
        """How far into the layer these places lie: 0 before it, and 1 at the end."""
        inward = -1 if self.side else 1
        return np.clip(1 - inward * (coordinate - self.end) / self.width, 0, 1)

    def rate(self, coordinate: Array) -> Array:
        """The rate of relaxation. It sets in so smoothly that a scheme keeps its order."""
        return self.strength * self.depth(coordinate) ** SPONGE_POWER

    def describe(self) -> str:
        return f"a sponge of width {self.width:g} and strength {self.strength:g}"
