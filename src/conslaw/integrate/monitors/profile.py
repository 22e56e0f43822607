"""A true solution at one time."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from conslaw.arrays import Array

if TYPE_CHECKING:
    from conslaw.grid.axes import Grid

ProfileKind = Literal["exact", "reference"]


@dataclass(frozen=True, eq=False)
class Profile:
    """The exact or reference solution at one time, on its own nodes."""

    kind: ProfileKind
    x: Array
    #: Shape (fields, nodes).
    values: Array

    def on(self, grid: "Grid") -> Array:
        """The values at the nodes of `grid`, which are among its own and start with its first."""
        refinement = round(grid.dx / (self.x[1] - self.x[0]))
        return self.values[:, ::refinement]
