"""A true solution at one time."""

from dataclasses import dataclass
from typing import Literal

from conslaw.arrays import Array
from conslaw.grid.axes import Grid, Places, by_coordinate

ProfileKind = Literal["exact", "reference"]


@dataclass(frozen=True, eq=False)
class Profile:
    """The exact or reference solution at one time, on its own nodes."""

    kind: ProfileKind
    places: Places
    #: Shape (fields, *the shape of its grid).
    values: Array

    @property
    def nodes(self) -> dict[str, Array]:
        """The nodes along each axis."""
        return {name: values.ravel() for name, values in by_coordinate(self.places).items()}

    @property
    def x(self) -> Array:
        """The nodes along x."""
        return self.nodes["x"]

    def on(self, grid: Grid) -> Array:
        """The values at the nodes of `grid`, which are among its own and start with its first."""
        pairs = zip(grid.axes, self.nodes.values(), strict=True)
        strides = [round(axis.spacing / (nodes[1] - nodes[0])) for axis, nodes in pairs]
        return self.values[:, *(slice(None, None, stride) for stride in reversed(strides))]
