"""An experiment with everything resolved and checked: what `stepping` and `running` work from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.scheme.scheme import Member

SIDES = ("left", "right")


@dataclass(frozen=True)
class Boundary:
    """One end of the interval. With nothing set it is free, as an outflow is."""

    #: `(field, order of its x-derivative)` to the value prescribed at each of an array of times.
    conditions: Mapping[tuple[str, int], Callable[[Array], Array]]
    #: In place of `conditions`: the solution at any x and t, of shape (fields, *broadcast shape).
    exact: Callable[[Array, Array], Array] | None = None
    reflects: bool = False


@dataclass(frozen=True)
class Grid:
    """Nodes at start + i·dx: a ring of period points·dx, or with a wall at the first and last."""

    start: float
    dx: float
    points: int
    boundaries: tuple[Boundary, Boundary] | None = None

    @property
    def x(self) -> Array:
        return self.start + self.dx * np.arange(self.points, dtype=np.float64)

    @property
    def ends(self) -> tuple[float, float]:
        """The first and the last node."""
        return self.start, self.start + self.dx * (self.points - 1)


@dataclass(frozen=True, eq=False)
class Experiment:
    member: Member
    #: The value of each of the PDE's constants.
    constants: Mapping[str, float]
    grid: Grid
    dt: float
    steps: int
    #: 2 for the scheme as it stands; 4 or 6 for a symmetric composition of it.
    time_order: int
    #: Shape (fields, points).
    initial: Array
    #: The exact solution on the grid at a time, shaped like `initial`.
    exact: Callable[[float], Array] | None
    #: A finer run that stands in for `exact`.
    reference: Experiment | None
    #: Steps between saved frames.
    frame_stride: int
    output: Path
    #: Newton stops at this error relative to the solution, or at round-off if that comes first.
    tolerance: float
    max_iterations: int
    #: The config with defaults filled in, as plain data; resolving it gives this experiment again.
    config: Mapping[str, Any]
