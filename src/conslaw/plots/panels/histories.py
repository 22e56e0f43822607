"""Panels along t: errors in the invariants and the solution, residuals, probes and monitors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from conslaw.errors import InputError
from conslaw.plots.data.measurements import Probe, Records, implied_offset
from conslaw.plots.data.series import Quantity, Series
from conslaw.plots.data.thinning import Line, thinned, window
from conslaw.plots.drawing import style
from conslaw.plots.drawing.curves import Curve
from conslaw.plots.drawing.page import Panel
from conslaw.plots.panels.scene import Scene

#: Solution errors get a log scale if the largest is more than this many times the smallest.
_LINEAR_SPREAD = 100
#: So they do if one passes this, which only a solution that blows up can.
_BLOWN_UP = 10
#: This fraction of a curve's points may dip off the foot of a log scale, as where its sign changes.
_DIPS = 0.02


def invariant_panels(scene: Scene) -> list[Panel]:
    """The error in each law's invariant, or in its balance, at every step."""
    return _by_law(scene, "invariant_error", "invariant error")


def residual_panels(scene: Scene) -> list[Panel]:
    """The largest defect of each local law over the nodes, at the frames."""
    return _by_law(scene, "local_residual", "local residual")


def error_panels(scene: Scene) -> list[Panel]:
    """The solution error at the frames, or its estimate, if any result has one."""
    names = {series.error_name for series in scene.series if series.error_name}
    curves = [
        Curve(line, series.label, look)
        for series, look in scene.styled()
        if series.error_name and len((line := series.history(series.error_name)).x)
    ]
    label = " or ".join(name.removesuffix("_error") for name in sorted(names, reverse=True))
    return [partial(_solution_error, scene, curves, f"{label} error")] if curves else []


def probe_panels(scene: Scene) -> list[Panel]:
    """A panel for each field at each probe. With measurements, only the first field is shown."""
    left, right = scene.x_range or (-np.inf, np.inf)
    places = [place for place in scene.probes if left <= place[0] <= right]
    quantities = scene.sizes[:1] if scene.records else scene.sizes
    panels: list[Panel] = []
    for quantity in quantities:
        computed = [_curves_at_probe(scene, quantity, place) for place in places]
        titles = [scene.place(dict(zip("xyz", place, strict=False))) for place in places]
        if scene.records and places:
            _add_records(scene, scene.records, places, computed, titles)
        for curves, title in zip(computed, titles, strict=True):
            panels.append(
                partial(_titled_curves, scene, curves, style.quantity_label(quantity), title)
            )
    return panels


def monitor_panels(scene: Scene) -> list[Panel]:
    """A panel for each monitor."""
    curves: dict[str, list[Curve]] = {}
    for series, look in scene.styled():
        for name in series.monitors:
            curves.setdefault(name, []).append(Curve(series.monitor(name), series.label, look))
    return [
        partial(_titled_curves, scene, curves[name], style.literal(name), "") for name in curves
    ]


def _by_law(scene: Scene, dataset: str, label: str) -> list[Panel]:
    """One result has its laws in one panel; several have a panel for each law."""
    if scene.alone:
        curves = _curves_of_laws(scene, dataset)
        return [partial(draw_logarithmic, scene, curves, label, "")] if curves else []
    panels: list[Panel] = []
    for law in scene.laws:
        if curves := _curves_of_results(scene, dataset, law):
            largest = f"largest {label.split()[-1]} so far"
            panels.append(partial(draw_logarithmic, scene, curves, largest, style.literal(law)))
    return panels


def _curves_of_laws(scene: Scene, dataset: str) -> list[Curve]:
    series, curves = scene.series[0], []
    for index, law in enumerate(series.laws):
        if law in scene.laws and len((line := series.history(dataset, law)).x):
            if scene.loglog:
                line = Line(line.x, np.maximum.accumulate(line.y))
            curves.append(Curve(line, _law_label(series, law), style.law_style(index)))
    return curves


def _law_label(series: Series, law: str) -> str:
    summary = series.result.summary
    if law in summary.preserved:
        return style.literal(law)
    return f"{style.literal(law)} ({'balance' if law in summary.balanced else 'not preserved'})"


def _curves_of_results(scene: Scene, dataset: str, law: str) -> list[Curve]:
    """Running maxima, since the round-off of several runs would be one blur."""
    return [
        Curve(Line(line.x, np.maximum.accumulate(line.y)), series.label, look)
        for series, look in scene.styled()
        if law in series.laws and len((line := series.history(dataset, law)).x)
    ]


def _solution_error(scene: Scene, curves: Sequence[Curve], label: str, axes: Axes) -> None:
    tops = [curve.line.y.max() for curve in curves]
    if scene.loglog or max(tops) > min(_LINEAR_SPREAD * min(tops), _BLOWN_UP):
        draw_logarithmic(scene, curves, label, "", axes)
        return
    scene.over_time(axes, curves, label)
    axes.set_ylim(0, None)


def draw_logarithmic(
    scene: Scene, curves: Sequence[Curve], label: str, title: str, axes: Axes
) -> None:
    """Errors over time on a log scale, which skips zeros. The title names any curve of zeros."""
    positive = [
        curve._replace(line=Line(*(values[curve.line.y > 0] for values in curve.line)))
        for curve in curves
    ]
    if shown := [curve.line.y for curve in positive if len(curve.line.y)]:
        low = min(np.quantile(y, _DIPS, method="lower") for y in shown)
        first, last = np.log10([low, max(map(np.max, shown))]).clip(-250, 250)
        # At least a decade, so that the ticks are plain powers of ten.
        margin = 0.04 * (last - first + 1)
        powers = np.array([np.floor(first - margin), np.ceil(last + margin)])
        axes.set(yscale="log", ylim=10.0**powers)
        axes.tick_params(axis="y", which="minor", left=False, labelleft=False)
        scene.over_time(axes, positive, label)
    else:
        axes.set(yticks=[0], ylim=(-1, 1))
        replace(scene, loglog=False).over_time(axes, curves, label)
    if zeros := [curve.label for curve in positive if not len(curve.line.y)]:
        title += f"\nexactly 0: {', '.join(zeros) if shown else 'all'}"
    axes.set_title("\n".join(style.wrapped(line) for line in title.strip().splitlines()))


def _curves_at_probe(scene: Scene, quantity: Quantity, place: Probe) -> list[Curve]:
    return [
        Curve(series.probe(quantity, series.probes.index(place)), series.label, look)
        for series, look in scene.styled(quantity)
        if place in series.probes
    ]


def _add_records(
    scene: Scene,
    records: Records,
    places: Sequence[Probe],
    panels: Sequence[list[Curve]],
    titles: list[str],
) -> None:
    """Add to each panel the record of its probe, and to its title the name of that column."""
    start, end = scene.t_limits()
    if records.t[0] >= end or records.t[-1] <= start:
        raise InputError(
            f"{records.name} has times from {records.t[0]:g} to {records.t[-1]:g}, but the figure "
            f"from {start:g} to {end:g}. Change the run's times, or give --data-delay."
        )
    rows = window(records.t, (start, end))
    measured = [thinned(records.t[rows], records.values[place][rows]) for place in places]
    offset = records.offset
    if offset is None:
        offset = implied_offset(measured, [curves[0].line for curves in panels if curves])
    label = style.literal(records.name)
    if records.delay:
        label += f", {abs(records.delay):g} {'later' if records.delay > 0 else 'earlier'}"
    if offset:
        label += f", {'raised' if offset > 0 else 'lowered'} by {abs(offset):g}"
    for index, (place, line) in enumerate(zip(places, measured, strict=True)):
        panels[index].append(Curve(Line(line.x, line.y + offset), label, style.MEASURED))
        titles[index] += f" ({style.literal(records.headings[place])})"


def _titled_curves(
    scene: Scene, curves: Sequence[Curve], label: str, title: str, axes: Axes
) -> None:
    scene.over_time(axes, curves, label)
    axes.set_title(title)
