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
from conslaw.errors import InputError
from conslaw.plots import style
from conslaw.plots.map_panels import Map, picture_of
from conslaw.plots.pictures import Colours, paint
from conslaw.plots.quantities import Quantity
from conslaw.plots.scene import Curve, Panel, Scene, draw
from conslaw.plots.series import Series
from conslaw.plots.space_panels import time_caption
from conslaw.plots.spectrometer import Spectrometer
from conslaw.plots.thinning import Line, Range, thinned, window

#: Amplitudes below this part of the largest are round-off, and are drawn at this level.
_FLOOR = 1e-17
#: The power of ten that stands for an amplitude of exactly 0.
_ZERO = -200
#: Data that are not periodic fade to zero over this part of their length, at each end.
_TAPER = 0.2


class _Spectrum:
    """Of one field of one result. On several axes, modes are gathered by the length of k."""

    def __init__(self, series: Series, quantity: Quantity, meter: Spectrometer) -> None:
        self._series, self._quantity, self._meter = series, quantity, meter
        self.wavenumbers = [
            2 * np.pi * np.fft.fftshift(np.fft.fftfreq(len(nodes), nodes[1] - nodes[0]))
            for nodes in series.nodes.values()
        ]
        is_real, (k, *others) = quantity.part == "value", self.wavenumbers
        if others and meter.against != "wavenumber":
            raise InputError("frequencies need one axis; fix the others, as in --at y=0.")
        self._shells = None
        if others or is_real:
            width = max(each[1] - each[0] for each in self.wavenumbers)
            squares = sum(each**2 for each in np.ix_(*self.wavenumbers[::-1]))
            self._shells = np.rint(np.sqrt(squares) / width).astype(int).ravel()
            k = width * np.arange(1 + round(min(-each[0] for each in self.wavenumbers) / width))
        places = meter.abscissae(k, is_real)
        order = np.argsort(places)[: np.isfinite(places).sum()]
        self._order = order[window(places[order], meter.band)]
        #: In increasing order.
        self.abscissae: Array = places[self._order]
        if len(self.abscissae) < 2:
            raise InputError(f"the --band misses the spectrum of {series.result.name}.")

    @property
    def label(self) -> str:
        name = f"${style.symbol(self._quantity.name)}$"
        label = f"amplitude in {name}"
        if self._meter.decibels:
            density = " per nm" if self._meter.against == "wavelength" else ""
            label = f"power{density} in {name} (dB)"
        return label if all(self._series.periodic.values()) else f"{label}, tapered"

    def modes(self, frames: int | slice) -> Array:
        """The modulus of each Fourier coefficient, with k increasing along each axis."""
        values = self._quantity.signal(self._made_periodic(frames))
        axes = tuple(range(-len(self.wavenumbers), 0))
        return np.abs(np.fft.fftshift(np.fft.fftn(values, axes=axes, norm="forward"), axes))

    def values(self, frames: int | slice) -> Array:
        """At the `abscissae`. The amplitude of a·cos(kx), or of the complex a·exp(ikx), is a."""
        values = self.modes(frames)
        if self._shells is not None:
            squares = values.reshape(-1, len(self._shells)) ** 2
            sums = np.array([np.bincount(self._shells, frame) for frame in squares])
            if self._quantity.part == "value":
                sums[:, np.bincount(self._shells) > 1] *= 2
            values = np.sqrt(sums[0] if isinstance(frames, int) else sums)
        values = np.maximum(values, _FLOOR * values.max(axis=-1, keepdims=True))[..., self._order]
        if not self._meter.decibels:
            return np.asarray(values)
        # A density, so that results on domains of different lengths can be compared.
        power = (values / (self.wavenumbers[0][1] - self.wavenumbers[0][0])) ** 2
        return np.asarray(
            power / self.abscissae**2 if self._meter.against == "wavelength" else power
        )

    def _made_periodic(self, frames: int | slice) -> list[Array]:
        """A jump between the two ends would spread over all wavenumbers, and hide the rest."""
        series, parts = self._series, self._series.parts(self._quantity, frames)
        if series.periodic.get("x"):
            jumps = dict(zip(series.pde.fields, series.experiment.grid.jumps, strict=False))
            ramp = np.arange(len(series.x)) / len(series.x)
            pairs = zip(self._quantity.fields, parts, strict=True)
            parts = [part - jumps.get(field, 0) * ramp for field, part in pairs]
        for number, (axis, nodes) in enumerate(series.nodes.items()):
            if not series.periodic[axis]:
                taper = _taper(len(nodes)).reshape(-1, *[1] * number)
                parts = [part * taper / taper.mean() for part in parts]
        return parts


def spectrum_panels(scene: Scene) -> list[Panel]:
    """For each field its spectrum at one time and, of one result, over time or over a plane."""
    panels: list[Panel] = []
    meter = scene.meter
    for quantity in scene.sizes:
        spectra = {
            series: _Spectrum(series, quantity, meter) for series, _ in scene.styled(quantity)
        }
        curves = _curves(scene, quantity, spectra)
        first = next(iter(spectra.values()))
        panels.append(partial(_at_one_time, scene, quantity, curves, first, meter))
        if scene.alone and len(scene.axes) == 1:
            panels.append(partial(_over_time, scene, curves, first, meter))
        elif scene.alone:
            panels.append(_over_plane(scene, quantity, first))
    return panels


def _taper(count: int) -> Array:
    """1 in the middle and 0 at the ends to round-off, with a spectrum that falls as a Gaussian."""
    from scipy.special import erf

    position = (np.arange(count) + 0.5) / count
    depth = np.minimum(position, 1 - position) / _TAPER
    rise: Array = (1 + erf(12 * (depth - 0.5))) / 2
    return rise


def _curves(scene: Scene, quantity: Quantity, spectra: dict[Series, _Spectrum]) -> list[Curve]:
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


def _limits(curves: Sequence[Curve], meter: Spectrometer) -> Range:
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
    spectrum: _Spectrum,
    meter: Spectrometer,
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
    scene: Scene, curves: Sequence[Curve], spectrum: _Spectrum, meter: Spectrometer, axes: Axes
) -> None:
    limits, peak = _limits(curves, meter), _peak(curves) if meter.decibels else 1.0
    shown = window(spectrum.abscissae, limits)

    def exponents(frames: slice) -> Array:
        return np.log10(np.maximum(spectrum.values(frames)[:, shown] / peak, 10.0**_ZERO))

    picture = scene.series[0].over_time(spectrum.abscissae[shown], exponents)
    largest = 10 ** picture.span[1] if picture.span[1] > _ZERO else 1.0
    least = min(max(10 ** picture.span[0], _FLOOR * largest), largest / 10)
    scale = LogNorm(10 ** (-meter.decibels / 10) if meter.decibels else least, largest)
    picture = picture._replace(values=10**picture.values, blur=0)
    mesh = paint(scene, picture, Colours("magma", scale), spectrum.label, axes)
    if meter.decibels and mesh.colorbar:
        _in_decibels(mesh.colorbar.ax.yaxis, meter.decibels)
    axes.set(xlabel=meter.label, xlim=limits)


def _over_plane(scene: Scene, quantity: Quantity, spectrum: _Spectrum) -> Map:
    """Of three axes, the last is summed over."""
    modes = spectrum.modes(scene.series[0].frame_near(scene.time))
    modes = np.sqrt((modes**2).sum(axis=0)) if modes.ndim == 3 else modes
    largest = modes.max() or 1.0
    picture = picture_of(np.maximum(modes, _FLOOR * largest), *spectrum.wavenumbers[:2])
    colours = Colours("magma", LogNorm(min(picture.span[0], largest / 10), largest))
    across, upward = (f"$k_{{{scene.coordinate(axis)}}}$" for axis in scene.axes[:2])
    title = f"modes of ${style.symbol(quantity.name)}$, {time_caption(scene, quantity)}"
    return Map(picture, colours, (across, upward), title)
