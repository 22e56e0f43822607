"""Power laws fitted to curves on logarithmic axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Annotation

from conslaw.plots.thinning import Line


class _Slope(Annotation):
    """The number beside a fitted line, which remembers what it measures."""

    record: dict[str, Any]


def draw_slope(axes: Axes, line: Line, label: str, colour: Any, slope: float | None = None) -> None:
    """Fit a power law to the positive points by least squares, and draw it with its exponent.

    With a `slope`, the power law has that exponent and passes through the last point.
    """
    usable = (line.x > 0) & (line.y > 0) & np.isfinite(line.y)
    x, y = np.log(line.x[usable]), np.log(line.y[usable])
    if len(np.unique(x)) < 2:
        return
    if slope is None:
        slope, offset = np.polyfit(x, y, 1).tolist()
    else:
        offset = y[-1] - slope * x[-1]
    ends = np.array([x.min(), x.max()])
    points = np.exp(ends), np.exp(offset + slope * ends)
    axes.plot(*points, color=colour, linestyle=":", linewidth=0.9, scaley=False)
    # Labels take turns along the lines, so that those of neighbours do not collide.
    turn = sum(isinstance(text, _Slope) for text in axes.texts)
    middle = float(np.interp((0.5, 0.2, 0.8)[turn % 3], [0, 1], ends))
    text = _Slope(
        f"slope {slope:.2f}".replace("-", "−"),
        (np.exp(middle), np.exp(offset + slope * middle)),
        xytext=(-2 if slope > 0 else 2, 3),
        textcoords="offset points",
        ha="right" if slope > 0 else "left",
        color=colour,
        fontsize=9,
    )
    text.record = {"curve": label, "slope": slope, "from": points[0][0], "to": points[0][1]}
    text.set_in_layout(False)
    axes.add_artist(text)


def slopes_in(figure: Figure) -> list[dict[str, Any]]:
    """Each fitted slope, with its panel, its curve and the range that it was fitted over."""
    return [
        {"panel": axes.get_title() or axes.get_ylabel(), **text.record}
        for axes in figure.axes
        for text in axes.texts
        if isinstance(text, _Slope)
    ]
