"""The conditions at the ends of an axis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from numpy.typing import ArrayLike

from conslaw.arrays import Array

SIDES = ("left", "right")


@dataclass(frozen=True)
class Boundary:
    """The conditions at one end of the interval. With none, the end is free, as an outflow is."""

    #: `(field, order of its x-derivative)` to the value prescribed at each of an array of times.
    conditions: Mapping[tuple[str, int], Callable[[Array], Array]]
    #: In place of `conditions`: the solution at any x and t, of shape (fields, *broadcast shape).
    exact: Callable[[ArrayLike, ArrayLike], Array] | None = None
    reflects: bool = False
