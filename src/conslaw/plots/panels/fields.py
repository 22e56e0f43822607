"""Panels of the fields and of their errors: along a line, over a plane, and over x and t."""

import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from conslaw.arrays import Array
from conslaw.plots.data.series import Quantity, Series
from conslaw.plots.data.settings import problem_of
from conslaw.plots.data.thinning import Line, Picture, picture_of, thinned
from conslaw.plots.drawing import style
from conslaw.plots.drawing.curves import Curve, draw
from conslaw.plots.drawing.page import Panel
from conslaw.plots.drawing.pictures import PHASE_COLOURS, Colours, Map, colours_for
from conslaw.plots.panels.scene import Scene

#: The least range of an axis of phase, in radians. Otherwise a flat phase shows as its noise.
_LEAST_PHASE_RANGE = 0.2


def profile_panels(scene: Scene) -> list[Panel]:
    """Each quantity at one time, with the true solution where that is known."""
    return [partial(_profile, scene, quantity) for quantity in scene.quantities]


def difference_panels(scene: Scene) -> list[Panel]:
    """The pointwise error of each field at one time."""
    panels: list[Panel] = []
    for quantity in scene.sizes:
        curves = [
            Curve(thinned(series.x, errors), series.label, look)
            for series, look in scene.styled(quantity)
            if (errors := series.errors(quantity, series.frame_near(scene.time))) is not None
        ]
        if curves:
            panels.append(partial(_difference, scene, quantity, curves))
    return panels


def spacetime_panels(scene: Scene) -> list[Panel]:
    """The pictures of one quantity share their colours, so that results can be compared."""
    panels: list[Panel] = []
    for quantity in scene.sizes:
        pictures = {series: series.picture(quantity) for series, _ in scene.styled(quantity)}
        colours = colours_for(pictures.values())
        for series, picture in pictures.items():
            title = _title_for(scene, series, style.quantity_label(quantity))
            panels.append(
                partial(scene.paint_spacetime, picture=picture, colours=colours, title=title)
            )
    return panels


def map_panels(scene: Scene) -> list[Map]:
    """Each quantity of each result at each time. Its maps share their colours."""
    panels = []
    for quantity in scene.quantities:
        shown = ((s, k, quantity.of(s.parts(quantity, k))) for s, k in _frames(scene, quantity))
        colours = (lambda _: PHASE_COLOURS) if quantity.part == "phase" else colours_for
        panels += maps_of(scene, shown, style.quantity_label(quantity), colours)
    return panels


def error_maps(scene: Scene) -> list[Map]:
    """The pointwise error of each field."""
    panels = []
    for quantity in scene.sizes:
        shown = (
            (series, frame, errors)
            for series, frame in _frames(scene, quantity)
            if (errors := series.errors(quantity, frame)) is not None
        )
        panels += maps_of(scene, shown, f"error in ${style.symbol(quantity.name)}$", colours_for)
    return panels


def maps_of(
    scene: Scene,
    shown: Iterable[tuple[Series, int, Array]],
    label: str,
    colours_of: Callable[[Sequence[Picture]], Colours],
) -> list[Map]:
    """A map for each plane, frame and values, all in the same colours."""
    pictures = [(s, frame, picture_of(values, *s.nodes.values())) for s, frame, values in shown]
    if not pictures:
        return []
    colours, maps = colours_of([picture for _, _, picture in pictures]), []
    for series, frame, picture in pictures:
        across, upward = (f"${scene.coordinate(axis)}$" for axis in series.nodes)
        where = filter(None, [f"${scene.t}$ = {series.t[frame]:.6g}", scene.place(series.at)])
        title = ", ".join([_title_for(scene, series, label), *where])
        sponges = list(map(series.sponges, series.nodes))
        maps.append(Map(picture, colours, (across, upward), title, sponges))
    return maps


def profile_curves(scene: Scene, quantity: Quantity, *, references: bool = True) -> list[Curve]:
    """Each result, and once each the true solutions that they are compared with."""
    curves = []
    truths: dict[tuple[object, ...], tuple[Series, int]] = {}
    for series, look in scene.styled(quantity):
        frame = series.frame_near(scene.time)
        curves.append(Curve(series.profile(quantity, frame), series.label, look))
        if references or series.truth_kind == "exact":
            problem = (*problem_of(series.result.settings).items(), round(series.t[frame], 12))
            # Of several grids, the finest draws the truth most smoothly.
            if problem not in truths or len(series.x) > len(truths[problem][0].x):
                truths[problem] = series, frame
    for series, frame in truths.values():
        if line := series.truth(quantity, frame):
            curves.append(Curve(line, str(series.truth_kind), style.TRUTH))
    return curves


def with_phases_wrapped(curves: Sequence[Curve], centre: float = 0.0) -> list[Curve]:
    """The phases within π of `centre`, and no stroke across the panel where one wraps round."""
    cut = []
    for curve in curves:
        x, y = curve.line.x, _near(curve.line.y, centre)
        # On a thinned line, whose points are not neighbours, a leap need not be a wrap.
        wraps = np.flatnonzero((np.abs(np.diff(y)) > np.pi) & (np.diff(x) < 1.5 * np.diff(x).min()))
        line = Line(np.insert(x, wraps + 1, x[wraps]), np.insert(y, wraps + 1, np.nan))
        cut.append(curve._replace(line=line))
    return cut


def label_profile(scene: Scene, quantity: Quantity, axes: Axes) -> None:
    scene.along_x(axes, style.quantity_label(quantity))
    if quantity.part != "phase":
        return
    low, high = axes.get_ylim()
    if high - low < _LEAST_PHASE_RANGE:
        axes.set_ylim((low + high - _LEAST_PHASE_RANGE) / 2, (low + high + _LEAST_PHASE_RANGE) / 2)
    elif high - low > 1.5 * np.pi:
        axes.set_yticks(*style.PHASE_TICKS)


def time_caption(scene: Scene, quantity: Quantity | None = None) -> str:
    """The time of the frames shown, and that of any result whose frame is at another."""
    times = {s: f"{s.t[s.frame_near(scene.time)]:.6g}" for s, _ in scene.styled(quantity)}
    latest_first = sorted(times.values(), key=float, reverse=True)
    usual = statistics.mode(latest_first)
    others = [series for series, time in times.items() if time != usual]
    if len(others) > 1:
        return f"${scene.t}$ from {latest_first[-1]} to {latest_first[0]}"
    exceptions = [f", but {times[series]} for {series.name}" for series in others]
    place = scene.place(scene.series[0].at)
    return style.wrapped(
        "".join([f"${scene.t}$ = {usual}", *exceptions, place and f", {place}"]), 50
    )


def _frames(scene: Scene, quantity: Quantity) -> Iterator[tuple[Series, int]]:
    """Each plane of each result, with each frame that is asked for."""
    planes = scene.sections(2)
    times: Sequence[float | None] = scene.times
    for time in times or [None]:
        for plane in planes:
            for series, _ in plane.styled(quantity):
                yield series, series.frame_near(time)


def _title_for(scene: Scene, series: Series, label: str) -> str:
    return label if scene.alone else f"{label} of {series.label}"


def _profile(scene: Scene, quantity: Quantity, axes: Axes) -> None:
    curves = profile_curves(scene, quantity)
    series = scene.series[0]
    if quantity.part == "phase":
        curves = with_phases_wrapped(curves, _centre_of_phases(curves))
    elif scene.alone and series.frame_near(scene.time) and not scene.x_range:
        # In a zoom, the initial data would only stretch the scale.
        curves.append(Curve(series.profile(quantity, 0), "initial", style.INITIAL))
    draw(axes, curves)
    label_profile(scene, quantity, axes)
    axes.set_title(time_caption(scene, quantity))


def _difference(scene: Scene, quantity: Quantity, curves: Sequence[Curve], axes: Axes) -> None:
    draw(axes, curves)
    kinds = {series.truth_kind for series in scene.series if series.truth_kind}
    name, truth = style.symbol(quantity.name), kinds.pop() if len(kinds) == 1 else "true"
    error = rf"{name} - {{{name}}}_{{\mathrm{{{truth}}}}}"
    label = rf"$|\,{error}\,|$" if quantity.part == "modulus" else f"${error}$"
    scene.along_x(axes, label)
    axes.set_title(time_caption(scene, quantity))


def _centre_of_phases(curves: Sequence[Curve]) -> float:
    """Their mean if they keep near it, so that phases about π are not torn in two; or else 0."""
    phases = np.concatenate([curve.line.y[np.isfinite(curve.line.y)] for curve in curves])
    mean = float(np.angle(np.exp(1j * phases).sum()))
    return mean if len(phases) and np.ptp(_near(phases, mean)) < 1.25 * np.pi else 0.0


def _near(phases: Array, centre: float) -> Array:
    return phases - 2 * np.pi * np.round((phases - centre) / (2 * np.pi))
