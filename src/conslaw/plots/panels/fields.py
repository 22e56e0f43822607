"""Panels of the fields and of their errors: along a line, over a plane, and over x and t."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.plots.data.series import Quantity, Series
from conslaw.plots.data.settings import problem_of
from conslaw.plots.data.thinning import Line, Picture, edges_of, thin_picture
from conslaw.plots.drawing import style
from conslaw.plots.drawing.curves import Curve, draw
from conslaw.plots.drawing.page import Panel
from conslaw.plots.drawing.pictures import PHASE_COLOURS, Colours, Map, colours_for
from conslaw.plots.panels.scene import Scene, paint

#: The least range of an axis of phase, in radians. A flat phase would else be shown as its noise.
_LEAST_PHASE_RANGE = 0.2


def profile_panels(scene: Scene) -> list[Panel]:
    """Each quantity at one time, with the true solution where that is known."""
    return [partial(_profile, scene, quantity) for quantity in scene.quantities]


def difference_panels(scene: Scene) -> list[Panel]:
    """The pointwise error of each field at one time."""
    panels: list[Panel] = []
    for quantity in scene.sizes:
        curves = [
            Curve(line, series.label, look)
            for series, look in scene.styled(quantity)
            if (line := series.difference(quantity, series.frame_near(scene.time)))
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
        panels += [partial(_spacetime, scene, quantity, colours, *p) for p in pictures.items()]
    return panels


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


def with_phases_cut(curves: Sequence[Curve], centre: float = 0.0) -> list[Curve]:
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
    scene.along_x(axes, quantity.label)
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


def _profile(scene: Scene, quantity: Quantity, axes: Axes) -> None:
    curves = profile_curves(scene, quantity)
    series = scene.series[0]
    if quantity.part == "phase":
        curves = with_phases_cut(curves, _centre_of_phases(curves))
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


def _spacetime(
    scene: Scene, quantity: Quantity, colours: Colours, series: Series, picture: Picture, axes: Axes
) -> None:
    whose = "" if scene.alone else f" of {series.label}"
    paint(scene, picture, colours, quantity.label + whose, axes)


def _centre_of_phases(curves: Sequence[Curve]) -> float:
    """Their mean if they keep near it, so that phases about π are not torn in two; or else 0."""
    phases = np.concatenate([curve.line.y[np.isfinite(curve.line.y)] for curve in curves])
    mean = float(np.angle(np.exp(1j * phases).sum()))
    return mean if len(phases) and np.ptp(_near(phases, mean)) < 1.25 * np.pi else 0.0


def _near(phases: Array, centre: float) -> Array:
    return phases - 2 * np.pi * np.round((phases - centre) / (2 * np.pi))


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
