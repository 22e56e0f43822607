"""Drawing values over a plane, in colour."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize

from conslaw.plots.data.thinning import Picture, Range, coarsened
from conslaw.plots.drawing import style
from conslaw.plots.drawing.style import SPONGE

#: A picture has colours for both signs if the lesser side reaches this fraction of the greater.
_TWO_SIDED = 0.1
#: A panel keeps about this fraction of its size, at the least, once its labels have their room.
_SHRINKAGE = 0.75


class Colours(NamedTuple):
    """The name of a colour map, and how values are placed on it."""

    name: str
    scale: Normalize


PHASE_COLOURS = Colours("twilight", Normalize(-np.pi, np.pi))


def colours_for(pictures: Iterable[Picture], signed: bool = False) -> Colours:
    """One scale for all the pictures: white at zero if they are `signed` or have both signs."""
    extremes = [end for picture in pictures for end in picture.span]
    low, high = min(extremes), max(extremes)
    size = max(-low, high)
    if (signed and size) or min(-low, high) > _TWO_SIDED * size:
        return Colours("RdBu_r", Normalize(-size, size))
    return Colours("viridis", Normalize(low, high))


def fitted(picture: Picture, axes: Axes) -> Picture:
    """With no cell smaller than a pixel. Such a cell might not be drawn, and a crest be lost."""
    height, width = (max(1, int(_SHRINKAGE * pixels)) for pixels in axes.bbox.size[::-1])
    return coarsened(picture, (height, width))


def fill(
    picture: Picture, colours: Colours, axes: Axes, ticks: tuple[Any, Any] | None = None
) -> QuadMesh:
    """Draw the cells and their colour bar, which may have these places and labels for ticks."""
    mesh = draw_cells(picture, colours, axes)
    bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.02, 0, 0.035, 1)))
    bar.ax.yaxis.set_offset_position("left")
    if ticks:
        bar.set_ticks(ticks[0], labels=ticks[1])
    axes.grid(visible=False)
    return mesh


def draw_cells(picture: Picture, colours: Colours, axes: Axes) -> QuadMesh:
    """As an image, since in a vector drawing each cell would be a shape of its own."""
    cells = picture.x_edges, picture.y_edges, picture.values
    return axes.pcolormesh(*cells, cmap=colours.name, norm=colours.scale, rasterized=True)


@dataclass(frozen=True)
class Map:
    """A panel of values over a plane, with one unit as long on both axes."""

    picture: Picture
    colours: Colours
    labels: tuple[str, str]
    title: str
    #: The absorbing layers along the horizontal and the vertical axis.
    sponges: Sequence[Sequence[Range]] = ((), ())

    @property
    def aspect(self) -> float:
        """Its height over its width."""
        return float(np.ptp(self.picture.y_edges) / np.ptp(self.picture.x_edges))

    def __call__(self, axes: Axes) -> None:
        ticks = style.PHASE_TICKS if self.colours is PHASE_COLOURS else None
        fill(fitted(self.picture, axes), self.colours, axes, ticks)
        limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        for span in self.sponges[0]:
            axes.axvspan(*span, **SPONGE)
        for span in self.sponges[1]:
            axes.axhspan(*span, **SPONGE)
        axes.set(xlabel=self.labels[0], ylabel=self.labels[1], aspect="equal", **limits)
        axes.set_title(style.wrapped(self.title))
