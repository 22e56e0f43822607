"""Panels along x: profiles, their pointwise errors, and pictures of space and time."""

import statistics
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from conslaw.arrays import Array
from conslaw.plots import style
from conslaw.plots.pictures import Colours, colours_for, paint
from conslaw.plots.quantities import Quantity
from conslaw.plots.scene import Curve, Panel, Scene, draw
from conslaw.plots.series import Series
from conslaw.plots.settings import problem_of
from conslaw.plots.thinning import Line, Picture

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
