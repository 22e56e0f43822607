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
from conslaw.plots.data.series import Quantity, Series
from conslaw.plots.data.spectra import FLOOR, Spectrum, SpectrumAxes
from conslaw.plots.data.thinning import Line, Range, thinned, window
from conslaw.plots.drawing import style
from conslaw.plots.drawing.curves import Curve, draw
from conslaw.plots.drawing.page import Panel
from conslaw.plots.drawing.pictures import Colours, Map
from conslaw.plots.panels.fields import picture_of, time_caption
from conslaw.plots.panels.scene import Scene, paint

#: The power of ten that stands for an amplitude of exactly 0.
_ZERO = -200


def spectrum_panels(scene: Scene) -> list[Panel]:
    """For each field its spectrum at one time and, of one result, over time or over a plane."""
    panels: list[Panel] = []
    meter = scene.meter
    for quantity in scene.sizes:
        spectra = {
            series: Spectrum(series, quantity, meter) for series, _ in scene.styled(quantity)
        }
        curves = _curves(scene, quantity, spectra)
        first = next(iter(spectra.values()))
        panels.append(partial(_at_one_time, scene, quantity, curves, first, meter))
        if scene.alone and len(scene.axes) == 1:
            panels.append(partial(_over_time, scene, curves, first, meter))
        elif scene.alone:
            panels.append(_over_plane(scene, quantity, first))
    return panels


def _curves(scene: Scene, quantity: Quantity, spectra: dict[Series, Spectrum]) -> list[Curve]:
    curves = []
    for series, look in scene.styled(quantity):
        spectrum, frame = spectra[series], series.frame_near(scene.time)
        curves.append(
            Curve(thinned(spectrum.abscissae, spectrum.values(frame)), series.label, look)
        )
        if scene.alone and frame:
            initial = thinned(spectrum.abscissae, spectrum.values(0))
            curves.append(Curve(initial, "initial", style.INITIAL))
    return curves


def _peak(curves: Sequence[Curve]) -> float:
    """The power that is 0 dB."""
    return max(float(curve.line.y.max()) for curve in curves) or 1.0


def _limits(curves: Sequence[Curve], meter: SpectrumAxes) -> Range:
    """The band if one is chosen. In decibels, the part in which anything is to be seen."""
    x, y = (np.concatenate([curve.line[part] for curve in curves]) for part in (0, 1))
    seen = x[y > _peak(curves) / 10 ** (meter.decibels / 10)] if meter.decibels else x
    if meter.band or len(seen) < 2:
        return meter.band or (x.min(), x.max())
    margin = 0.08 * np.ptp(seen)
    return max(seen.min() - margin, x.min()), min(seen.max() + margin, x.max())


def _in_decibels(axis: Axis, decibels: float) -> None:
    axis.set_major_locator(LogLocator(base=10 ** math.ceil(decibels / 70)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda power, _: f"{round(10 * math.log10(power))}".replace("-", "−"))


def _at_one_time(
    scene: Scene,
    quantity: Quantity,
    curves: Sequence[Curve],
    spectrum: Spectrum,
    meter: SpectrumAxes,
    axes: Axes,
) -> None:
    peak = _peak(curves) if meter.decibels else 1.0
    draw(axes, [curve._replace(line=Line(curve.line.x, curve.line.y / peak)) for curve in curves])
    if any(curve.line.y.any() for curve in curves):
        axes.set_yscale("log", nonpositive="mask")
        if meter.decibels:
            axes.set_ylim(10 ** (-meter.decibels / 10), 10 ** (meter.decibels / 250))
            _in_decibels(axes.yaxis, meter.decibels)
    label = meter.label if len(scene.axes) == 1 else "length of the wave vector"
    axes.set(xlabel=label, ylabel=spectrum.label, xlim=_limits(curves, meter))
    axes.set_title(time_caption(scene, quantity))


def _over_time(
    scene: Scene, curves: Sequence[Curve], spectrum: Spectrum, meter: SpectrumAxes, axes: Axes
) -> None:
    limits, peak = _limits(curves, meter), _peak(curves) if meter.decibels else 1.0
    shown = window(spectrum.abscissae, limits)

    def exponents(frames: slice) -> Array:
        return np.log10(np.maximum(spectrum.values(frames)[:, shown] / peak, 10.0**_ZERO))

    picture = scene.series[0].over_time(spectrum.abscissae[shown], exponents)
    largest = 10 ** picture.span[1] if picture.span[1] > _ZERO else 1.0
    least = min(max(10 ** picture.span[0], FLOOR * largest), largest / 10)
    scale = LogNorm(10 ** (-meter.decibels / 10) if meter.decibels else least, largest)
    picture = picture._replace(values=10**picture.values, blur=0)
    mesh = paint(scene, picture, Colours("magma", scale), spectrum.label, axes)
    if meter.decibels and mesh.colorbar:
        _in_decibels(mesh.colorbar.ax.yaxis, meter.decibels)
    axes.set(xlabel=meter.label, xlim=limits)


def _over_plane(scene: Scene, quantity: Quantity, spectrum: Spectrum) -> Map:
    """Of three axes, the last is summed over."""
    modes = spectrum.modes(scene.series[0].frame_near(scene.time))
    modes = np.sqrt((modes**2).sum(axis=0)) if modes.ndim == 3 else modes
    largest = modes.max() or 1.0
    picture = picture_of(np.maximum(modes, FLOOR * largest), *spectrum.wavenumbers[:2])
    colours = Colours("magma", LogNorm(min(picture.span[0], largest / 10), largest))
    across, upward = (f"$k_{{{scene.coordinate(axis)}}}$" for axis in scene.axes[:2])
    title = f"modes of ${style.symbol(quantity.name)}$, {time_caption(scene, quantity)}"
    return Map(picture, colours, (across, upward), title)
