"""Panels of what a run recorded at every step: its probes and its monitors."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from conslaw.errors import InputError
from conslaw.plots import style
from conslaw.plots.measured_data import Probe, Records
from conslaw.plots.quantities import Quantity
from conslaw.plots.scene import Curve, Panel, Scene
from conslaw.plots.thinning import Line, thinned, window


def probe_panels(scene: Scene) -> list[Panel]:
    """A panel for each field at each probe. With measurements, only the first field is shown."""
    places = probe_places(scene)
    quantities = scene.sizes[:1] if scene.records else scene.sizes
    panels: list[Panel] = []
    for quantity in quantities:
        computed = [_computed(scene, quantity, place) for place in places]
        titles = [scene.place(dict(zip("xyz", place, strict=False))) for place in places]
        if scene.records and places:
            _add_records(scene, scene.records, places, computed, titles)
        for curves, title in zip(computed, titles, strict=True):
            panels.append(partial(_over_time, scene, curves, quantity.label, title))
    return panels


def monitor_panels(scene: Scene) -> list[Panel]:
    """A panel for each monitor."""
    curves: dict[str, list[Curve]] = {}
    for series, look in scene.styled():
        for name in series.monitors:
            curves.setdefault(name, []).append(Curve(series.monitor(name), series.label, look))
    return [partial(_over_time, scene, curves[name], style.literal(name), "") for name in curves]


def probe_places(scene: Scene) -> list[Probe]:
    """Where any of the results has a probe, within the range of x."""
    left, right = scene.x_range or (-np.inf, np.inf)
    places = dict.fromkeys(place for series in scene.series for place in series.probes)
    return [place for place in places if left <= place[0] <= right]


def _computed(scene: Scene, quantity: Quantity, place: Probe) -> list[Curve]:
    curves = []
    for series, look in scene.styled(quantity):
        if place in series.probes:
            index = series.probes.index(place)
            curves.append(Curve(series.probe(quantity, index), series.label, look))
    return curves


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
        offset = _datum(measured, [curves[0].line for curves in panels if curves])
    label = style.literal(records.name)
    if records.delay:
        label += f", {abs(records.delay):g} {'later' if records.delay > 0 else 'earlier'}"
    if offset:
        label += f", {'raised' if offset > 0 else 'lowered'} by {abs(offset):g}"
    for index, (place, line) in enumerate(zip(places, measured, strict=True)):
        panels[index].append(Curve(Line(line.x, line.y + offset), label, style.MEASURED))
        titles[index] += f" ({style.literal(records.headings[place])})"


def _datum(measured: Sequence[Line], computed: Sequence[Line]) -> float:
    """What to add to records that lie wholly above or below the run, or else 0.

    That is so of a depth beside an elevation. The offset is the roundest number that makes the
    means agree to a tenth of the records' variation.
    """
    theirs, ours = (np.concatenate([line.y for line in lines]) for lines in (measured, computed))
    if theirs.min() <= ours.max() and ours.min() <= theirs.max():
        return 0.0
    offset = float(ours.mean() - theirs.mean())
    rounded = (float(f"{offset:.{digits}g}") for digits in range(1, 6))
    return next((value for value in rounded if abs(value - offset) <= theirs.std() / 10), offset)


def _over_time(scene: Scene, curves: Sequence[Curve], label: str, title: str, axes: Axes) -> None:
    scene.over_time(axes, curves, label)
    axes.set_title(title)
