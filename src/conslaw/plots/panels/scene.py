"""What the panels of one figure share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh

from conslaw.plots.data.measurements import Probe, Records
from conslaw.plots.data.series import Place, Quantity, Series
from conslaw.plots.data.spectra import SpectrumAxes
from conslaw.plots.data.thinning import Line, Picture, Range
from conslaw.plots.drawing.curves import MEMBER, Curve, draw, draw_slope
from conslaw.plots.drawing.pictures import Colours, fill, fitted
from conslaw.plots.drawing.style import (
    SPONGE,
    Look,
    coordinates,
    logarithmic_x,
    result_style,
    wrapped,
)

if TYPE_CHECKING:
    from conslaw.plots.data.local_laws import LocalBalance


@dataclass(frozen=True)
class Scene:
    """The results of a figure, and what the user has chosen to see of them."""

    series: Sequence[Series]
    #: Those of the profiles, maps and spectra. If there are none, each result's last frame.
    times: Sequence[float] = ()
    #: The laws to draw. If there are none, all are drawn.
    chosen_laws: Sequence[str] = ()
    #: The part of the grid over which a law's balance is drawn.
    interval: Range | None = None
    #: Measurements to draw over the probes.
    records: Records | None = None
    #: Whether curves over time have logarithmic axes and fitted slopes.
    loglog: bool = False
    spectrum_axes: SpectrumAxes = field(default_factory=SpectrumAxes)
    #: Where the lines and planes of `sections` meet, if the user has chosen.
    point: Place | None = None

    @property
    def time(self) -> float | None:
        """The first of the `times`, for a panel that shows only one."""
        return self.times[0] if self.times else None

    @property
    def x_range(self) -> Range | None:
        return self.series[0].view.ranges.get("x")

    @property
    def t_range(self) -> Range | None:
        return self.series[0].view.ranges.get("t")

    @property
    def duration(self) -> Range:
        """The first and the last time of any result."""
        starts, ends = zip(*(series.duration for series in self.series), strict=True)
        return min(starts), max(ends)

    @property
    def probes(self) -> list[Probe]:
        """Where any of the results has one."""
        return list(dict.fromkeys(place for series in self.series for place in series.probes))

    @property
    def axes(self) -> list[str]:
        """Those along which the results are seen."""
        return list(self.series[0].nodes)

    @property
    def x(self) -> str:
        """The name of the first of them, for use inside a formula."""
        return self.coordinate(self.axes[0])

    @property
    def t(self) -> str:
        """The name of the time coordinate, for use inside a formula."""
        return coordinates(self.series[0].result)[1]

    @property
    def alone(self) -> bool:
        return len(self.series) == 1

    @property
    def quantities(self) -> list[Quantity]:
        quantities = dict.fromkeys(quantity for s in self.series for quantity in s.quantities)
        # The mean of an ensemble's phases would mean nothing.
        has_ensemble = any(series.members > 1 for series in self.series)
        return [q for q in quantities if not (has_ensemble and q.part == "phase")]

    @property
    def sizes(self) -> list[Quantity]:
        """One quantity for each field: its value, or its modulus if it is complex."""
        return [quantity for quantity in self.quantities if quantity.part != "phase"]

    @property
    def laws(self) -> list[str]:
        every_law = (law for series in self.series for law in series.laws)
        return list(dict.fromkeys(self.chosen_laws or every_law))

    @cached_property
    def balances(self) -> "list[LocalBalance]":
        """Of the chosen laws, or of those that the scheme keeps. This repeats the run."""
        from conslaw.plots.data.local_laws import local_balances

        (series,) = self.series
        summary = series.result.summary
        kept = [law for law in series.laws if law in (*summary.preserved, *summary.balanced)]
        return local_balances(series, self.laws if self.chosen_laws else kept, self.interval)

    def styled(self, quantity: Quantity | None = None) -> Iterator[tuple[Series, Look]]:
        """The results, or those that have `quantity`, each with its style in every panel."""
        names = list(dict.fromkeys(series.name for series in self.series))
        for series in self.series:
            if quantity is None or quantity in series.quantities:
                look = result_style(names.index(series.name), len(names))
                yield series, look | ({"gid": MEMBER} if series.members > 1 else {})

    def coordinate(self, axis: str) -> str:
        """The author's name for an axis, for use inside a formula."""
        return coordinates(self.series[0].result)[0] if axis == "x" else axis

    def place(self, at: Place) -> str:
        """These coordinates, as a title gives them."""
        texts = (f"${self.coordinate(axis)}$ = {value:.6g}" for axis, value in at.items())
        return ", ".join(texts).replace("-", "−")

    def sections(self, dimensions: int, point: Place | None = None) -> list["Scene"]:
        """The scene on each line or plane that runs along the axes through a point."""
        if len(self.axes) == dimensions:
            return [self]
        point = self.point or point or self.prominent_point()
        scenes = []
        for kept in combinations(self.axes, dimensions):
            at = {axis: point[axis] for axis in self.axes if axis not in kept}
            scenes.append(replace(self, series=[series.cut(at) for series in self.series]))
        return scenes

    def prominent_point(self) -> Place:
        """Where the first field of the first result is furthest from its median."""
        first, quantity = self.series[0], self.series[0].quantities[0]
        values = quantity.of(first.parts(quantity, first.frame_near(self.time)))
        return first.place_of(np.abs(values - np.median(values)))

    def t_limits(self) -> Range:
        return self.t_range or self.duration

    def along_x(self, axes: Axes, label: str) -> None:
        """Set the labels and the range of a panel whose horizontal axis is x."""
        lefts, rights = zip(*(series.limits(series.axis) for series in self.series), strict=True)
        axes.set(xlabel=f"${self.x}$", ylabel=label, xlim=(min(lefts), max(rights)))
        for span in sorted({span for s in self.series for span in s.sponges(s.axis)}):
            axes.axvspan(*span, **SPONGE)

    def along_t(self, axes: Axes, label: str) -> None:
        """Set the labels and the range of a panel whose horizontal axis is t."""
        axes.set(xlabel=f"${self.t}$", ylabel=label, xlim=self.t_limits())

    def paint(self, axes: Axes, picture: Picture, colours: Colours, title: str) -> QuadMesh:
        """Fill a panel with a picture that has t upward. The caller labels the other axis."""
        picture = fitted(picture, axes)
        mesh = fill(picture, colours, axes)
        axes.set(ylabel=f"${self.t}$", ylim=self.t_limits())
        if picture.blur > np.ptp(picture.span) / 2:
            title += " (extreme of each cell)"
        axes.set_title(wrapped(", ".join(filter(None, [title, self.place(self.series[0].at)]))))
        return mesh

    def paint_spacetime(self, axes: Axes, picture: Picture, colours: Colours, title: str) -> None:
        """As `paint`, with x across."""
        self.paint(axes, picture, colours, title)
        self.along_x(axes, f"${self.t}$")

    def over_time(self, axes: Axes, curves: Sequence[Curve], label: str) -> None:
        """Draw curves along t. On logarithmic axes, each gets the slope of its last decade."""
        if not self.loglog:
            draw(axes, curves)
            self.along_t(axes, label)
            return
        start = self.duration[0]
        first, last = (time - start for time in self.t_limits())
        curves = [c._replace(line=Line(c.line.x - start, c.line.y)) for c in curves]
        earliest = min((c.line.x[c.line.x > 0].min(initial=last) for c in curves), default=last)
        axes.set_yscale("log", nonpositive="mask")
        name = f"${self.t} {-start:+g}$" if start else f"${self.t}$"
        axes.set(xlabel=name, ylabel=label, xlim=(max(first, min(earliest, last / 2)), last))
        logarithmic_x(axes)
        for line in draw(axes, curves):
            t, y = line.get_data()
            used = (t >= (first if self.t_range else t[-1] / 10)) & (t <= last)
            draw_slope(axes, Line(t[used], y[used]), line.get_label(), line.get_color())
