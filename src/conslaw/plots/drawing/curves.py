"""Drawing lines: single curves, the mean and spread of an ensemble, and fitted power laws."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Annotation

from conslaw.plots.data.collection import statistics
from conslaw.plots.data.thinning import Line
from conslaw.plots.drawing.style import Look

#: Marks the style of a member of an ensemble.
MEMBER = "member"


class Curve(NamedTuple):
    """A line with its entry in the legend, and the keywords with which matplotlib draws it."""

    line: Line
    label: str
    style: Look


def draw(axes: Axes, curves: Sequence[Curve]) -> list[Any]:
    """Draw the curves, and return their lines. A curve of one point gets a marker.

    The members of an ensemble are drawn faintly, behind their mean and a band of their spread.
    """
    ensembles: dict[str, list[Curve]] = {}
    for curve in curves:
        if curve.style.get("gid") == MEMBER and len(curve.line.x):
            ensembles.setdefault(curve.label, []).append(curve)
    means = [_draw_ensemble(axes, members) for members in ensembles.values()]
    artists = []
    for line, label, style in (*means, *(c for c in curves if c.label not in ensembles)):
        dot = {"marker": style.get("marker", "o"), "markevery": None} if len(line.x) == 1 else {}
        look: Look = style | dot
        artists += axes.plot(*line, label=label, **look)
    return artists


def _draw_ensemble(axes: Axes, members: Sequence[Curve]) -> Curve:
    """Returns the mean, which ends with the shortest member: the rest would be a biased sample."""
    colour, lines = members[0].style["color"], [member.line for member in members]
    faint = {"color": colour, "linewidth": 0.3, "alpha": 0.25, "rasterized": True}
    for line in lines:
        axes.plot(*line, **faint)
    x = max((line.x for line in lines), key=len)
    x = x[(max(line.x[0] for line in lines) <= x) & (x <= min(line.x[-1] for line in lines))]
    values = np.array([np.interp(x, *line) for line in lines])
    mean, spread, _ = statistics(values)
    # Within the members' own range, so that the band of a positive quantity stays positive.
    band = np.clip([mean - spread, mean + spread], values.min(axis=0), values.max(axis=0))
    axes.fill_between(x, *band, color=colour, alpha=0.25, linewidth=0)
    return members[0]._replace(line=Line(x, mean), style=members[0].style | {"linewidth": 1.4})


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
