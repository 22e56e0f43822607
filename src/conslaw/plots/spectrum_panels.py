"""Panels along the wavenumber: the amplitude of each Fourier mode, at one time and over time."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from conslaw.arrays import Array
from conslaw.plots import style
from conslaw.plots.pictures import Colours, paint
from conslaw.plots.quantities import Quantity
from conslaw.plots.scene import Curve, Panel, Scene, draw
from conslaw.plots.series import Series
from conslaw.plots.space_panels import time_caption
from conslaw.plots.thinning import thinned

#: Amplitudes below this part of the largest are round-off, and are drawn at this level.
_FLOOR = 1e-17
#: The power of ten that stands for an amplitude of exactly 0.
_ZERO = -200
#: Data that are not periodic fade to zero over this part of their length, at each end.
_TAPER = 0.2


def spectrum_panels(scene: Scene) -> list[Panel]:
    """For each field its spectrum at one time and, if there is one result, over time."""
    panels: list[Panel] = []
    for quantity in scene.sizes:
        panels.append(partial(_at_one_time, scene, quantity))
        if scene.alone:
            panels.append(partial(_over_time, scene, quantity))
    return panels


def _wavenumbers(series: Series, quantity: Quantity) -> Array:
    """In increasing order. Only a complex field tells a negative one from a positive one."""
    count, dx = len(series.x), series.x[1] - series.x[0]
    if quantity.part == "value":
        frequencies = np.fft.rfftfreq(count, dx)
    else:
        frequencies = np.fft.fftshift(np.fft.fftfreq(count, dx))
    return np.asarray(2 * np.pi * frequencies)


def _amplitudes(series: Series, quantity: Quantity, frames: int | slice) -> Array:
    """Scaled so that a·cos(kx), or the complex a·exp(ikx), has the amplitude a at k."""
    values = quantity.signal(_made_periodic(series, quantity, series.parts(quantity, frames)))
    count = len(series.x)
    amplitudes: Array
    if quantity.part == "value":
        amplitudes = np.abs(np.fft.rfft(values)) / count
        amplitudes[..., 1 : (count + 1) // 2] *= 2
    else:
        amplitudes = np.abs(np.fft.fftshift(np.fft.fft(values), axes=-1)) / count
    floor = _FLOOR * amplitudes.max(axis=-1, keepdims=True)
    return np.asarray(np.maximum(amplitudes, floor))


def _made_periodic(series: Series, quantity: Quantity, parts: Sequence[Array]) -> list[Array]:
    """A jump between the two ends would spread over all wavenumbers, and hide the rest."""
    count = len(series.x)
    if not series.periodic:
        taper = _taper(count)
        return [part * taper / taper.mean() for part in parts]
    jumps = dict(zip(series.pde.fields, series.experiment.grid.jumps, strict=False))
    ramp = np.arange(count) / count
    pairs = zip(quantity.fields, parts, strict=True)
    return [part - jumps.get(field, 0) * ramp for field, part in pairs]


def _taper(count: int) -> Array:
    """1 in the middle and 0 at the ends to round-off, with a spectrum that falls as a Gaussian."""
    from scipy.special import erf

    position = (np.arange(count) + 0.5) / count
    depth = np.minimum(position, 1 - position) / _TAPER
    rise: Array = (1 + erf(12 * (depth - 0.5))) / 2
    return rise


def _label(quantity: Quantity, series: Series) -> str:
    label = f"amplitude in ${style.symbol(quantity.name)}$"
    return label if series.periodic else f"{label}, tapered"


def _at_one_time(scene: Scene, quantity: Quantity, axes: Axes) -> None:
    curves = []
    for series, look in scene.styled(quantity):
        k, frame = _wavenumbers(series, quantity), series.frame_near(scene.time)
        curves.append(Curve(thinned(k, _amplitudes(series, quantity, frame)), series.label, look))
        if scene.alone and frame:
            initial = thinned(k, _amplitudes(series, quantity, 0))
            curves.append(Curve(initial, "initial", style.INITIAL))
    draw(axes, curves)
    if any(curve.line.y.any() for curve in curves):
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel="wavenumber $k$", ylabel=_label(quantity, scene.series[0]))
    axes.set_title(time_caption(scene, quantity))


def _over_time(scene: Scene, quantity: Quantity, axes: Axes) -> None:
    (series,) = scene.series
    k = _wavenumbers(series, quantity)

    def exponents(frames: slice) -> Array:
        return np.log10(np.maximum(_amplitudes(series, quantity, frames), 10.0**_ZERO))

    picture = series.over_time(k, exponents)
    largest = 10 ** picture.span[1] if picture.span[1] > _ZERO else 1.0
    scale = LogNorm(min(max(10 ** picture.span[0], _FLOOR * largest), largest / 10), largest)
    picture = picture._replace(values=10**picture.values, blur=0)
    paint(scene, picture, Colours("magma", scale), _label(quantity, series), axes)
    axes.set(xlabel="wavenumber $k$", xlim=(k[0], k[-1]))
