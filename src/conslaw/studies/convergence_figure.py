"""The figure of a convergence study."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from conslaw.integrate.summary import in_time
from conslaw.plots.data.thinning import Line
from conslaw.plots.drawing import style
from conslaw.plots.drawing.curves import draw_slope
from conslaw.plots.drawing.page import compose

if TYPE_CHECKING:
    from conslaw.studies.convergence_table import Convergence


#: In inches: the width of one column of a journal's page, and a little more.
_SIZE = (4.2, 3.6)


def convergence_figure(study: "Convergence") -> Figure:
    """The errors and the changes against the step that was refined, with the observed order."""
    title = f"{style.literal(study.scheme)}, {in_time(study.time_method, study.time_order)}"
    return compose([partial(_panel, study)], title=title, size=_SIZE)


def _panel(study: "Convergence", axes: Axes) -> None:
    levels = study.levels
    step, label = "dx", r"$\Delta x$"
    if study.refine == "dt":
        step, label = ("tolerance", "tolerance") if levels[0].tolerance else ("dt", r"$\Delta t$")
    x = np.array([getattr(level, step) for level in levels])
    axes.set(xlabel=label, ylabel="relative error", yscale="log")
    style.logarithmic_x(axes)
    axes.set_xticks(x, [f"{value:.3g}" for value in x])
    axes.set_xticks([], minor=True)
    axes.margins(0.06, 0.1)
    needs_slope = study.order is not None
    for index, name in enumerate(("error", "change")):
        y = np.array([getattr(level, name) or np.nan for level in levels])
        if np.isnan(y).all():
            continue
        look = style.point_style(index, 2, dense=False)
        axes.plot(x, y, label="error" if name == "error" else "change since the last level", **look)
        orders = [getattr(level, f"{name}_order") for level in levels]
        if needs_slope and study.order in orders:
            last = orders.index(study.order) + 1
            draw_slope(axes, Line(x[:last], y[:last]), name, "black", study.order)
            needs_slope = False
    for level, place in zip(levels, x, strict=True):
        if level.flag and (height := level.error or level.change):
            offset = {"xytext": (4, -9), "textcoords": "offset points"}
            axes.annotate(level.flag, (place, height), fontsize=8, color="0.35", **offset)  # type: ignore[arg-type]
