"""Panels of Fourier modes: their amplitudes or their power, at one time and over time."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator, NullLocator

from conslaw.arrays import Array
from conslaw.plots.data.spectra import FLOOR, Spectrum
from conslaw.plots.data.thinning import Line, Range, picture_of, window
from conslaw.plots.drawing import style
from conslaw.plots.drawing.curves import Curve, draw
from conslaw.plots.drawing.page import Panel
from conslaw.plots.drawing.pictures import Colours, Map
from conslaw.plots.panels.fields import time_caption
from conslaw.plots.panels.scene import Scene

#: The power of ten that stands for an amplitude of exactly 0.
_ZERO = -200


def spectrum_panels(scene: Scene) -> list[Panel]:
    """For each field its spectrum at one time and, of one result, over time or over a plane."""
    panels: list[Panel] = []
    for quantity in scene.sizes:
        spectra, curves = [], []
        for series, look in scene.styled(quantity):
            spectra.append(spectrum := Spectrum(series, quantity, scene.spectrum_axes))
            frame = series.frame_near(scene.time)
            curves.append(Curve(spectrum.line(frame), series.label, look))
            if scene.alone and frame:
                curves.append(Curve(spectrum.line(0), "initial", style.INITIAL))
        panels.append(partial(_at_one_time, scene, curves, spectra[0]))
        if scene.alone and len(scene.axes) == 1:
            panels.append(partial(_over_time, scene, curves, spectra[0]))
        elif scene.alone:
            panels.append(_over_plane(scene, spectra[0]))
    return panels


def _label(spectrum: Spectrum) -> str:
    name = f"${style.symbol(spectrum.quantity.name)}$"
    label = f"amplitude in {name}"
    if spectrum.axes.decibels:
        density = " per nm" if spectrum.axes.against == "wavelength" else ""
        label = f"power{density} in {name} (dB)"
    return label if all(spectrum.series.periodic.values()) else f"{label}, tapered"


def _unit(curves: Sequence[Curve], decibels: float | None) -> float:
    """By what values are divided: in decibels, by the peak."""
    peak = max(float(curve.line.y.max()) for curve in curves)
    return peak if decibels and peak else 1.0


def _limits(curves: Sequence[Curve], band: Range | None, decibels: float | None) -> Range:
    """The band if one is chosen. In decibels, the part in which anything is to be seen."""
    x, y = (np.concatenate([curve.line[part] for curve in curves]) for part in (0, 1))
    seen = x[y > _unit(curves, decibels) / 10 ** (decibels / 10)] if decibels else x
    if band or len(seen) < 2:
        return band or (x.min(), x.max())
    margin = 0.08 * np.ptp(seen)
    return max(seen.min() - margin, x.min()), min(seen.max() + margin, x.max())


def _in_decibels(axis: Axis, decibels: float) -> None:
    axis.set_major_locator(LogLocator(base=10 ** math.ceil(decibels / 70)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda power, _: f"{round(10 * math.log10(power))}".replace("-", "−"))


def _at_one_time(scene: Scene, curves: Sequence[Curve], spectrum: Spectrum, axes: Axes) -> None:
    band, decibels = spectrum.axes.band, spectrum.axes.decibels
    unit = _unit(curves, decibels)
    draw(axes, [curve._replace(line=Line(curve.line.x, curve.line.y / unit)) for curve in curves])
    if any(curve.line.y.any() for curve in curves):
        axes.set_yscale("log", nonpositive="mask")
        if decibels:
            axes.set_ylim(10 ** (-decibels / 10), 10 ** (decibels / 250))
            _in_decibels(axes.yaxis, decibels)
    label = spectrum.axes.label if len(scene.axes) == 1 else "length of the wave vector"
    axes.set(xlabel=label, ylabel=_label(spectrum), xlim=_limits(curves, band, decibels))
    axes.set_title(time_caption(scene, spectrum.quantity))


def _over_time(scene: Scene, curves: Sequence[Curve], spectrum: Spectrum, axes: Axes) -> None:
    decibels = spectrum.axes.decibels
    limits, unit = _limits(curves, spectrum.axes.band, decibels), _unit(curves, decibels)
    shown = window(spectrum.abscissae, limits)

    def exponents(frames: slice) -> Array:
        return np.log10(np.maximum(spectrum.values(frames)[:, shown] / unit, 10.0**_ZERO))

    picture = spectrum.series.over_time(spectrum.abscissae[shown], exponents)
    largest = 10 ** picture.span[1] if picture.span[1] > _ZERO else 1.0
    least = min(max(10 ** picture.span[0], FLOOR * largest), largest / 10)
    scale = LogNorm(10 ** (-decibels / 10) if decibels else least, largest)
    picture = picture._replace(values=10**picture.values, blur=0)
    mesh = scene.paint(axes, picture, Colours("magma", scale), _label(spectrum))
    if decibels and mesh.colorbar:
        _in_decibels(mesh.colorbar.ax.yaxis, decibels)
    axes.set(xlabel=spectrum.axes.label, xlim=limits)


def _over_plane(scene: Scene, spectrum: Spectrum) -> Map:
    """Of three axes, the last is summed over."""
    quantity, modes = spectrum.quantity, spectrum.modes(spectrum.series.frame_near(scene.time))
    modes = np.sqrt((modes**2).sum(axis=0)) if modes.ndim == 3 else modes
    largest = modes.max() or 1.0
    picture = picture_of(np.maximum(modes, FLOOR * largest), *spectrum.wavenumbers[:2])
    colours = Colours("magma", LogNorm(min(picture.span[0], largest / 10), largest))
    across, upward = (f"$k_{{{scene.coordinate(axis)}}}$" for axis in scene.axes[:2])
    title = f"modes of ${style.symbol(quantity.name)}$, {time_caption(scene, quantity)}"
    return Map(picture, colours, (across, upward), title)
