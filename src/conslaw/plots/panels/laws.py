"""Panels of local conservation: a law's density and flux, and its balance over an interval."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.plots.data.thinning import Line, thinned, window
from conslaw.plots.drawing import style
from conslaw.plots.drawing.curves import Curve, draw
from conslaw.plots.drawing.page import Panel
from conslaw.plots.drawing.pictures import colours_for
from conslaw.plots.panels.histories import draw_logarithmic
from conslaw.plots.panels.scene import Scene, paint

if TYPE_CHECKING:
    from conslaw.plots.data.local_laws import LocalBalance


def density_panels(scene: Scene) -> list[Panel]:
    """Each law's density over x and t."""
    return [partial(_density, scene, account) for account in _accounts(scene)]


def flux_panels(scene: Scene) -> list[Panel]:
    """Each law's flux over x and t."""
    return [partial(_flux, scene, account) for account in _accounts(scene)]


def balance_panels(scene: Scene) -> list[Panel]:
    """For each law, what the interval gained beside what came in, and their difference."""
    panels: list[Panel] = []
    for account in _accounts(scene):
        panels += [partial(panel, scene, account) for panel in (_balance, _defect)]
    return panels


def law_panels(scene: Scene) -> list[Panel]:
    """All four panels for each law, with the interval marked on the pictures."""
    panels: list[Panel] = []
    for account in _accounts(scene):
        panels += [partial(_marked, picture, scene, account) for picture in (_density, _flux)]
        panels += [partial(panel, scene, account) for panel in (_balance, _defect)]
    return panels


def _accounts(scene: Scene) -> list[LocalBalance]:
    if not scene.alone:
        raise InputError("a law's density, flux and balance are drawn for one result at a time.")
    (series,) = scene.series
    summary = series.result.summary
    kept = [law for law in series.laws if law in (*summary.preserved, *summary.balanced)]
    return series.accounts(scene.laws if scene.chosen_laws else kept, scene.interval)


def _density(scene: Scene, account: LocalBalance, axes: Axes) -> None:
    colours = colours_for([account.density])
    paint(scene, account.density, colours, f"density of {style.literal(account.law)}", axes)


def _flux(scene: Scene, account: LocalBalance, axes: Axes) -> None:
    """Red is a flow to the right, and blue to the left."""
    colours = colours_for([account.flux], signed=True)
    paint(scene, account.flux, colours, f"flux of {style.literal(account.law)}", axes)


def _marked(picture: Callable[..., None], scene: Scene, account: LocalBalance, axes: Axes) -> None:
    picture(scene, account, axes)
    for end in account.interval:
        axes.axvline(end, **style.INTERVAL)


def _balance(scene: Scene, account: LocalBalance, axes: Axes) -> None:
    terms = {
        "gain in the interval": (account.gain, style.TRUTH),
        "in at the left": (account.left, style.law_style(0)),
        "in at the right": (account.right, style.law_style(1)),
    }
    if account.source is not None:
        terms["from the source"] = account.source, style.law_style(2)
    terms["all that came in"] = account.supply, style.SUM
    curves = []
    for label, (values, look) in terms.items():
        curves.append(Curve(_line(scene, account, values), label, look))
    draw(axes, curves)
    scene.along_t(axes, style.literal(account.law))
    left, right = account.interval
    ends = [f"{end:.4g}".replace("-", "−") for end in (left, right)]
    axes.set_title(f"balance from ${scene.x}$ = {ends[0]} to {ends[1]}")


def _defect(scene: Scene, account: LocalBalance, axes: Axes) -> None:
    line = _line(scene, account, np.abs(account.gain - account.supply))
    title = f"defect in {style.literal(account.law)}"
    if not account.exact:
        title += " (not preserved)"
    curve = Curve(line, "_defect", style.result_style(0, 1))
    draw_logarithmic(scene, [curve], "size of the defect", title, axes)


def _line(scene: Scene, account: LocalBalance, values: Array) -> Line:
    steps = window(account.time, scene.t_range)
    return thinned(account.time[steps], values[steps])
