"""What the panels of one figure share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from conslaw.plots.measured_data import Records
from conslaw.plots.quantities import Quantity
from conslaw.plots.series import Series
from conslaw.plots.style import coordinates, result_style
from conslaw.plots.thinning import Line, Range

Panel = Callable[[Axes], None]


class Curve(NamedTuple):
    """A line with its entry in the legend, and the keywords with which matplotlib draws it."""

    line: Line
    label: str
    style: dict[str, Any]


@dataclass(frozen=True)
class Scene:
    """The results of a figure, and what the user has chosen to see of them."""

    series: Sequence[Series]
    #: The time of the profiles, or None for each result's last frame.
    time: float | None = None
    x_range: Range | None = None
    t_range: Range | None = None
    #: The laws to draw. If there are none, all are drawn.
    chosen_laws: Sequence[str] = ()
    #: The part of the grid over which a law's balance is drawn.
    interval: Range | None = None
    #: Measurements to draw over the probes.
    records: Records | None = None

    @property
    def x(self) -> str:
        """The name of the space coordinate, for use inside a formula."""
        return coordinates(self.series[0].result)[0]

    @property
    def t(self) -> str:
        """The name of the time coordinate, for use inside a formula."""
        return coordinates(self.series[0].result)[1]

    @property
    def alone(self) -> bool:
        return len(self.series) == 1

    @property
    def quantities(self) -> list[Quantity]:
        return list(dict.fromkeys(quantity for s in self.series for quantity in s.quantities))

    @property
    def sizes(self) -> list[Quantity]:
        """One quantity for each field: its value, or its modulus if it is complex."""
        return [quantity for quantity in self.quantities if quantity.part != "phase"]

    @property
    def laws(self) -> list[str]:
        every_law = (law for series in self.series for law in series.laws)
        return list(dict.fromkeys(self.chosen_laws or every_law))

    def styled(self, quantity: Quantity | None = None) -> Iterator[tuple[Series, dict[str, Any]]]:
        """The results, or those that have `quantity`, each with its style in every panel."""
        for index, series in enumerate(self.series):
            if quantity is None or quantity in series.quantities:
                yield series, result_style(index, len(self.series))

    def x_limits(self) -> Range:
        lefts, rights = zip(*(s.result.config["grid"]["x"] for s in self.series), strict=True)
        return self.x_range or (min(lefts), max(rights))

    def t_limits(self) -> Range:
        starts, ends = zip(*(series.duration for series in self.series), strict=True)
        return self.t_range or (min(starts), max(ends))

    def along_x(self, axes: Axes, label: str) -> None:
        """Set the labels and the range of a panel whose horizontal axis is x."""
        axes.set(xlabel=f"${self.x}$", ylabel=label, xlim=self.x_limits())

    def along_t(self, axes: Axes, label: str) -> None:
        """Set the labels and the range of a panel whose horizontal axis is t."""
        axes.set(xlabel=f"${self.t}$", ylabel=label, xlim=self.t_limits())


def draw(axes: Axes, curves: Sequence[Curve]) -> list[Any]:
    """Draw the curves, and return their lines. A curve of one point gets a marker."""
    artists = []
    for line, label, style in curves:
        dot = {"marker": style.get("marker", "o"), "markevery": None} if len(line.x) == 1 else {}
        look: dict[str, Any] = style | dot
        artists += axes.plot(*line, label=label, **look)
    return artists
