"""Panels of local conservation: a law's density, flux and defect, and its balance."""

from __future__ import annotations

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
from conslaw.plots.drawing.pictures import Map, colours_for
from conslaw.plots.panels.fields import maps_of
from conslaw.plots.panels.histories import draw_logarithmic
from conslaw.plots.panels.scene import Scene

if TYPE_CHECKING:
    from conslaw.plots.data.local_laws import LocalBalance


def law_panels(kind: str, scene: Scene) -> list[Panel]:
    """Each law's "density" or "flux" over x and t, or its "balance" with the defect of that.

    "law" gives all of them, with the interval marked on the pictures.
    """
    if len(scene.series[0].index) > 1:
        raise InputError("on several axes, --kind defect shows a local law.")
    if not scene.alone:
        raise InputError("a law's density, flux and balance are drawn for one result at a time.")
    panels: list[Panel] = []
    for balance in scene.balances:
        if kind != "density" and not scene.series[0].experiment.pde.laws[balance.law].fluxes:
            raise InputError(
                f"{balance.law} has no flux, as this equation keeps only its total. Draw --kind "
                "density or --kind invariants."
            )
        for name in ("density", "flux"):
            if kind in (name, "law"):
                panels.append(partial(_picture, scene, balance, name, kind == "law"))
        if kind in ("balance", "law"):
            panels += [partial(_balance, scene, balance), partial(_defect, scene, balance)]
    return panels


def defect_maps(scene: Scene) -> list[Map]:
    """What is left of each local law in every cell, in a step from one frame."""
    from conslaw.plots.data.local_laws import local_defects

    if len(scene.axes) == 1 and scene.series[0].at:
        raise InputError("--kind defect is a map, and --at leaves a line. Leave it out.")
    if not scene.alone or len(scene.axes) == 1:
        raise InputError(
            "--kind defect is a map of one result on several axes; along one, use --kind law."
        )
    (whole,), panels = scene.series, []
    # Given data may end with the run, so no step is taken from its last frame.
    frame = max(min(whole.frame_near(scene.time), len(whole.t) - 2), 0)
    for law, defect in local_defects(whole, frame).items():
        if law in scene.laws:
            largest = whole.place_of(np.abs(defect[whole.index]))
            planes = [section.series[0] for section in scene.sections(2, largest)]
            shown = [(plane, frame, defect[plane.index]) for plane in planes]
            label = f"defect in {style.literal(law)}"
            panels += maps_of(scene, shown, label, partial(colours_for, signed=True))
    return panels


def _picture(scene: Scene, balance: LocalBalance, name: str, marked: bool, axes: Axes) -> None:
    """A flux to the right is red, and one to the left blue."""
    picture = balance.flux if name == "flux" else balance.density
    colours = colours_for([picture], signed=name == "flux")
    scene.paint_spacetime(axes, picture, colours, f"{name} of {style.literal(balance.law)}")
    for end in balance.interval if marked else ():
        axes.axvline(end, **style.INTERVAL)


def _balance(scene: Scene, balance: LocalBalance, axes: Axes) -> None:
    terms = {
        "gain in the interval": (balance.gain, style.TRUTH),
        "in at the left": (balance.left, style.law_style(0)),
        "in at the right": (balance.right, style.law_style(1)),
    }
    if balance.source is not None:
        terms["from the source"] = balance.source, style.law_style(2)
    terms["all that came in"] = balance.supply, style.SUM
    draw(axes, [Curve(_line(scene, balance, y), name, look) for name, (y, look) in terms.items()])
    scene.along_t(axes, style.literal(balance.law))
    ends = [f"{end:.4g}".replace("-", "−") for end in balance.interval]
    axes.set_title(f"balance from ${scene.x}$ = {ends[0]} to {ends[1]}")


def _defect(scene: Scene, balance: LocalBalance, axes: Axes) -> None:
    line = _line(scene, balance, np.abs(balance.gain - balance.supply))
    title = f"defect in {style.literal(balance.law)}"
    if not balance.exact:
        title += " (not preserved)"
    curve = Curve(line, "_defect", style.result_style(0, 1))
    draw_logarithmic(scene, [curve], "size of the defect", title, axes)


def _line(scene: Scene, balance: LocalBalance, values: Array) -> Line:
    steps = window(balance.time, scene.t_range)
    return thinned(balance.time[steps], values[steps])
