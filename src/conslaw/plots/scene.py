"""What the panels of one figure share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from conslaw.plots.quantities import Quantity
from conslaw.plots.series import Series
from conslaw.plots.style import result_style
from conslaw.plots.thinning import Line

Panel = Callable[[Axes], None]


class Curve(NamedTuple):
    line: Line
    label: str
    style: dict[str, Any]


@dataclass(frozen=True)
class Scene:
    series: Sequence[Series]
    #: The time of the profiles, or None for each result's last frame.
    time: float | None
    x_range: tuple[float, float] | None

    @property
    def alone(self) -> bool:
        return len(self.series) == 1

    @property
    def quantities(self) -> list[Quantity]:
        return list(dict.fromkeys(quantity for s in self.series for quantity in s.quantities))

    @property
    def laws(self) -> list[str]:
        return list(dict.fromkeys(law for series in self.series for law in series.laws))

    def styled(self, quantity: Quantity | None = None) -> Iterator[tuple[Series, dict[str, Any]]]:
        """The results, or those that have `quantity`, each with its style in every panel."""
        for index, series in enumerate(self.series):
            if quantity is None or quantity in series.quantities:
                yield series, result_style(index, len(self.series))

    def x_limits(self) -> tuple[float, float]:
        lefts, rights = zip(*(s.result.config["grid"]["x"] for s in self.series), strict=True)
        return self.x_range or (min(lefts), max(rights))

    def t_limits(self) -> tuple[float, float]:
        """A run that failed at once still has the span of its first step."""
        return 0, max(max(s.t[-1], s.result.settings["time.dt"]) for s in self.series)


def draw(axes: Axes, curves: Sequence[Curve]) -> list[Any]:
    """A curve of one point is marked, since it has no line to show."""
    artists = []
    for line, label, style in curves:
        dot = {"marker": style.get("marker", "o"), "markevery": None} if len(line.x) == 1 else {}
        look: dict[str, Any] = style | dot
        artists += axes.plot(*line, label=label, **look)
    return artists
