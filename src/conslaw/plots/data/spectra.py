"""The Fourier modes of a result, by wavenumber, frequency or wavelength."""

import math
import re
from dataclasses import dataclass

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError, unknown
from conslaw.plots.data.series import Quantity, Series
from conslaw.plots.data.thinning import Line, Range, thinned, window

#: The speed of light in nm·THz.
_LIGHT = 299792.458
_IN_PICOSECONDS = {"fs": 1e-3, "ps": 1.0, "ns": 1e3, "s": 1e12}
#: Wavelengths beyond this many times the carrier's are left out, since they run off to infinity.
_LONGEST = 4
#: Amplitudes below this fraction of the largest are round-off, and are drawn at this level.
FLOOR = 1e-17
#: Data that are not periodic fade to zero over this fraction of their length, at each end.
_TAPER = 0.2


@dataclass(frozen=True)
class SpectrumAxes:
    """How modes are shown: against what, and whether as amplitudes or in decibels.

    The field is the envelope of a carrier exp(-2πi·f·x), where x is a time. So its mode exp(ikx)
    has the frequency f - k/2π. A negative f stands for the opposite convention.

    >>> axes = SpectrumAxes.read("wavelength", "1550nm", "ps", None, None)
    >>> axes.abscissae(np.array([0, 2 * np.pi]), is_real=False).round(1)
    array([1550. , 1558.1])
    """

    against: str = "wavenumber"
    carrier: float = 0.0
    #: The frequency in THz of one cycle per unit of x, if x has a unit.
    terahertz: float | None = None
    #: How many decibels below the peak are shown; None for amplitudes.
    decibels: float | None = None
    band: Range | None = None

    @classmethod
    def read(
        cls,
        against: str | None,
        carrier: str | float | None,
        time_unit: str | None,
        decibels: float | None,
        band: Range | None,
    ) -> "SpectrumAxes":
        """From the options of `plot`. By default a carrier's unit, nm or THz, is the axis's."""
        typed = re.fullmatch(
            r"\s*([-+]?\d*\.?\d+(?:e[-+]?\d+)?)\s*(nm|thz|)", str(carrier or 0).lower()
        )
        if not typed or (typed[2] and not float(typed[1])):
            raise InputError("--carrier is a wavelength or a frequency, as in 1550nm or 193.4THz.")
        value, unit = float(typed[1]), typed[2]
        if time_unit not in (None, *_IN_PICOSECONDS):
            raise unknown("unit of time", str(time_unit), _IN_PICOSECONDS)
        usual = "frequency" if value or time_unit else "wavenumber"
        against = against or ("wavelength" if unit == "nm" else usual)
        if against not in ("wavenumber", "frequency", "wavelength"):
            raise unknown("axis of a spectrum", against, ("wavenumber", "frequency", "wavelength"))
        if (unit and not time_unit) or (against == "wavelength" and not (value and time_unit)):
            raise InputError(
                "wavelengths and THz need the carrier and the unit of the grid's coordinate, as in "
                "--carrier 1550nm --time-unit ps."
            )
        if decibels is not None and not 10 <= decibels <= 400:
            raise InputError(f"--db is the range below the peak, from 10 to 400, not {decibels:g}.")
        terahertz = 1 / _IN_PICOSECONDS[time_unit] if time_unit else None
        if unit and terahertz:
            value = (_LIGHT / value if unit == "nm" else value) / terahertz
        return cls(against, value, terahertz, decibels, band)

    @property
    def label(self) -> str:
        """Of the horizontal axis."""
        if self.against == "frequency":
            name = "frequency" if self.carrier else "frequency offset"
            return f"{name} (THz)" if self.terahertz else name
        return "wavelength (nm)" if self.against == "wavelength" else "wavenumber $k$"

    def abscissae(self, k: Array, is_real: bool) -> Array:
        """The place of each mode on that axis, or NaN if it has none."""
        if self.against == "wavenumber":
            return k
        if is_real and self.carrier:
            raise InputError("a --carrier belongs to a complex envelope, but this field is real.")
        frequency = k / (2 * np.pi) if is_real else self.carrier - k / (2 * np.pi)
        frequency = frequency * math.copysign(self.terahertz or 1, self.carrier)
        if self.against == "frequency":
            return frequency
        least = abs(self.carrier) * (self.terahertz or 1) / _LONGEST
        return _LIGHT / np.where(frequency > least, frequency, np.nan)


class Spectrum:
    """Of one field of one result. On several axes, modes are gathered by the length of k."""

    def __init__(self, series: Series, quantity: Quantity, axes: SpectrumAxes) -> None:
        self.series, self.quantity, self.axes = series, quantity, axes
        self.wavenumbers = [
            2 * np.pi * np.fft.fftshift(np.fft.fftfreq(len(nodes), nodes[1] - nodes[0]))
            for nodes in series.nodes.values()
        ]
        is_real, (k, *others) = quantity.part == "value", self.wavenumbers
        if others and axes.against != "wavenumber":
            raise InputError("frequencies need one axis; fix the others, as in --at y=0.")
        #: For each mode, the number of its shell of equal |k|; None if modes are shown singly.
        self._shells = None
        if others or is_real:
            width = max(each[1] - each[0] for each in self.wavenumbers)
            squares = sum(each**2 for each in np.ix_(*self.wavenumbers[::-1]))
            self._shells = np.rint(np.sqrt(squares) / width).astype(int).ravel()
            k = width * np.arange(1 + round(min(-each[0] for each in self.wavenumbers) / width))
        places = axes.abscissae(k, is_real)
        order = np.argsort(places)[: np.isfinite(places).sum()]
        self._order = order[window(places[order], axes.band)]
        #: In increasing order.
        self.abscissae: Array = places[self._order]
        if len(self.abscissae) < 2:
            raise InputError(f"the --band misses the spectrum of {series.result.name}.")

    def modes(self, frames: int | slice) -> Array:
        """The modulus of each Fourier coefficient, with k increasing along each axis."""
        values = self.quantity.signal(self._made_periodic(frames))
        space = tuple(range(-len(self.wavenumbers), 0))
        return np.abs(np.fft.fftshift(np.fft.fftn(values, axes=space, norm="forward"), space))

    def values(self, frames: int | slice) -> Array:
        """At the `abscissae`. The amplitude of a·cos(kx), or of the complex a·exp(ikx), is a."""
        values = self.modes(frames)
        if self._shells is not None:
            squares = values.reshape(-1, len(self._shells)) ** 2
            sums = np.array([np.bincount(self._shells, frame) for frame in squares])
            if self.quantity.part == "value":
                sums[:, np.bincount(self._shells) > 1] *= 2
            values = np.sqrt(sums[0] if isinstance(frames, int) else sums)
        values = np.maximum(values, FLOOR * values.max(axis=-1, keepdims=True))[..., self._order]
        if not self.axes.decibels:
            return np.asarray(values)
        # A density, so that results on domains of different lengths can be compared.
        power = (values / (self.wavenumbers[0][1] - self.wavenumbers[0][0])) ** 2
        return np.asarray(power / self.abscissae**2 if self.axes.against == "wavelength" else power)

    def line(self, frame: int) -> Line:
        """The `values` of one frame, thinned for drawing."""
        return thinned(self.abscissae, self.values(frame))

    def _made_periodic(self, frames: int | slice) -> list[Array]:
        """A jump between the two ends would spread over all wavenumbers, and hide the rest."""
        series, parts = self.series, self.series.parts(self.quantity, frames)
        if series.periodic.get("x"):
            jumps = dict(zip(series.pde.fields, series.experiment.grid.jumps, strict=False))
            ramp = np.arange(len(series.x)) / len(series.x)
            pairs = zip(self.quantity.fields, parts, strict=True)
            parts = [part - jumps.get(field, 0) * ramp for field, part in pairs]
        for number, (axis, nodes) in enumerate(series.nodes.items()):
            if not series.periodic[axis]:
                taper = _taper(len(nodes)).reshape(-1, *[1] * number)
                parts = [part * taper / taper.mean() for part in parts]
        return parts


def _taper(count: int) -> Array:
    """1 in the middle and 0 at the ends to round-off, with a spectrum that falls as a Gaussian."""
    from scipy.special import erf

    position = (np.arange(count) + 0.5) / count
    depth = np.minimum(position, 1 - position) / _TAPER
    rise: Array = (1 + erf(12 * (depth - 0.5))) / 2
    return rise
