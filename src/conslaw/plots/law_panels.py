"""Panels of local conservation: a law's density and flux, and its balance over an interval."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.plots import style
from conslaw.plots.pictures import colours_for, paint
from conslaw.plots.scene import Curve, Panel, Scene, draw
from conslaw.plots.thinning import Line, Picture, thinned, window
from conslaw.plots.time_panels import draw_logarithmic

if TYPE_CHECKING:
    from conslaw.plots.local_accounts import LocalAccount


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


def _accounts(scene: Scene) -> list[LocalAccount]:
    if not scene.alone:
        raise InputError("a law's density, flux and balance are drawn for one result at a time.")
    (series,) = scene.series
    summary = series.result.summary
    exact = list(dict.fromkeys([*summary.preserved, *summary.balanced]))
    for law in scene.chosen_laws:
        if law not in exact:
            raise InputError(
                f"{summary.scheme} does not keep {law}, so it has no flux for it. Choose --law "
                f"from those that it keeps: {', '.join(exact) or 'none'}."
            )
    return series.accounts(scene.laws if scene.chosen_laws else exact, scene.interval)


def _density(scene: Scene, account: LocalAccount, axes: Axes) -> None:
    _picture(scene, account.density, f"density of {style.literal(account.law)}", axes)


def _flux(scene: Scene, account: LocalAccount, axes: Axes) -> None:
    _picture(scene, account.flux, f"flux of {style.literal(account.law)}", axes)


def _picture(scene: Scene, picture: Picture, title: str, axes: Axes) -> None:
    paint(scene, picture, colours_for([picture]), title, axes)


def _marked(picture: Callable[..., None], scene: Scene, account: LocalAccount, axes: Axes) -> None:
    picture(scene, account, axes)
    for end in account.interval:
        axes.axvline(end, **style.INTERVAL)


def _balance(scene: Scene, account: LocalAccount, axes: Axes) -> None:
    terms = {
        "gain in the interval": (account.gain, style.TRUTH),
        "in at the left": (account.left, style.law_style(0)),
        "in at the right": (account.right, style.law_style(1)),
    }
    if account.source is not None:
        terms["from the source"] = account.source, style.law_style(2)
    terms["their sum"] = account.supply, style.SUM
    curves = []
    for label, (values, look) in terms.items():
        curves.append(Curve(_line(scene, account, values), label, look))
    draw(axes, curves)
    scene.along_t(axes, style.literal(account.law))
    left, right = account.interval
    ends = [f"{end:.5g}".replace("-", "−") for end in (left, right)]
    axes.set_title(f"balance from ${scene.x}$ = {ends[0]} to {ends[1]}")


def _defect(scene: Scene, account: LocalAccount, axes: Axes) -> None:
    line = _line(scene, account, np.abs(account.gain - account.supply))
    title = f"defect of the {style.literal(account.law)} balance"
    curve = Curve(line, "_defect", style.result_style(0, 1))
    draw_logarithmic(scene, [curve], "|gain − sum|", title, axes)


def _line(scene: Scene, account: LocalAccount, values: Array) -> Line:
    steps = window(account.time, scene.t_range)
    return thinned(account.time[steps], values[steps])
