"""The axes of a spectrum: wavenumber, frequency or wavelength, and amplitude or decibels."""

import math
import re
from dataclasses import dataclass

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError, unknown
from conslaw.plots.thinning import Range

#: The speed of light in nm·THz.
_LIGHT = 299792.458
_IN_PICOSECONDS = {"fs": 1e-3, "ps": 1.0, "ns": 1e3, "s": 1e12}
#: Wavelengths beyond this many times the carrier's are left out, since they run off to infinity.
_LONGEST = 4


@dataclass(frozen=True)
class Spectrometer:
    """How modes are shown: against what, and whether as amplitudes or in decibels.

    The field is the envelope of a carrier exp(-2πi·f·x), where x is a time. So its mode exp(ikx)
    has the frequency f - k/2π. A negative f stands for the opposite convention.

    >>> meter = Spectrometer.read("wavelength", "1550nm", "ps", None, None)
    >>> meter.abscissae(np.array([0, 2 * np.pi]), is_real=False).round(1)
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
    ) -> "Spectrometer":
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
