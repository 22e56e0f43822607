"""Panels of results on several axes: maps of a plane, and slices of a box."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.plots import style
from conslaw.plots.pictures import Colours, colours_for, fill, fitted
from conslaw.plots.quantities import Quantity
from conslaw.plots.scene import SPONGE, Scene
from conslaw.plots.series import Series
from conslaw.plots.thinning import Picture, Range, edges_of, thin_picture

PHASE_COLOURS = Colours("twilight", Normalize(-np.pi, np.pi))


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
        axes.set_title(style.wrapped(self.title, 45))


def map_panels(scene: Scene) -> list[Map]:
    """Each quantity of each result at each time. Its maps share their colours."""
    panels = []
    for quantity in scene.quantities:
        shown = list(_moments(scene, quantity))
        values = (quantity.of(series.parts(quantity, frame)) for series, frame in shown)
        panels += _maps(scene, shown, values, quantity.label, _colours_of(quantity))
    return panels


def error_maps(scene: Scene) -> list[Map]:
    """The pointwise error of each field."""
    panels = []
    for quantity in scene.sizes:
        errors = {shown: shown[0].errors(quantity, shown[1]) for shown in _moments(scene, quantity)}
        known = {shown: values for shown, values in errors.items() if values is not None}
        if known:
            label = f"error in ${style.symbol(quantity.name)}$"
            panels += _maps(scene, list(known), iter(known.values()), label, colours_for)
    return panels


def defect_maps(scene: Scene) -> list[Map]:
    """What is left of each local law in every cell, in a step from one frame."""
    if not scene.alone or len(scene.axes) == 1:
        raise InputError(
            "--kind defect is a map of one result on several axes; along one, use --kind law."
        )
    (whole,), panels = scene.series, []
    # Given data may end with the run, so no step is taken from its last frame.
    frame = max(min(whole.frame_near(scene.time), len(whole.t) - 2), 0)
    for law, defect in whole.defects(frame).items():
        if law in scene.laws:
            largest = whole.place_of(np.abs(defect[whole.index]))
            shown = [(plane.series[0], frame) for plane in scene.sections(2, largest)]
            values = (defect[series.index] for series, _ in shown)
            label = f"defect in {style.literal(law)}"
            panels += _maps(scene, shown, values, label, lambda p: colours_for(p, signed=True))
    return panels


def _colours_of(quantity: Quantity) -> Callable[[Sequence[Picture]], Colours]:
    """How the scale of a quantity's maps is chosen."""
    return (lambda _: PHASE_COLOURS) if quantity.part == "phase" else colours_for


def picture_of(values: Array, across: Array, upward: Array) -> Picture:
    """Values at these nodes, indexed [upward, across]."""
    return thin_picture(values.__getitem__, edges_of(across), edges_of(upward))


def _moments(scene: Scene, quantity: Quantity) -> Iterator[tuple[Series, int]]:
    """Each plane of each result, with each frame that is asked for."""
    times: Sequence[float | None] = scene.times
    for time in times or [scene.time]:
        for plane in scene.sections(2):
            for series, _ in plane.styled(quantity):
                yield series, series.frame_near(time)


def _maps(
    scene: Scene,
    shown: Sequence[tuple[Series, int]],
    values: Iterator[Array],
    label: str,
    scale_for: Callable[[Sequence[Picture]], Colours],
) -> list[Map]:
    pictures = [picture_of(next(values), *series.nodes.values()) for series, _ in shown]
    colours, maps = scale_for(pictures), []
    for (series, frame), picture in zip(shown, pictures, strict=True):
        across, upward = (f"${scene.coordinate(axis)}$" for axis in series.nodes)
        whose = "" if scene.alone else f" of {series.label}"
        where = filter(None, [f"${scene.t}$ = {series.t[frame]:.6g}", scene.place(series.at)])
        title, sponges = ", ".join([label + whose, *where]), list(map(series.sponges, series.nodes))
        maps.append(Map(picture, colours, (across, upward), title, sponges))
    return maps
