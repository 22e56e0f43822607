"""Fourier collocation on an interval at whose ends a profile has come to rest.

The functions are antiperiodic: their wavenumbers are odd multiples of π/length. That suits a pulse
and a step alike, and leaves out the wavenumber 0, at which a conservation form is singular.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from conslaw.arrays import Array

Spectrum = NDArray[np.complex128]

#: The tails are this fraction of the nodes at each end, and likewise the highest wavenumbers.
_MARGIN = 1 / 16


@dataclass(frozen=True)
class FourierBox:
    """An even number of equally spaced nodes about a centre. Values have the nodes last.

    >>> box = FourierBox(centre=0.0, length=80.0, points=512)
    >>> slope = box.derivatives(np.tanh(box.x), 1)[1]
    >>> bool(np.abs(slope - np.cosh(box.x) ** -2).max() < 1e-10)
    True
    """

    centre: float
    length: float
    points: int
    #: Whether the functions are periodic instead, as a multiplier needs them to be.
    is_periodic: bool = False

    @property
    def dx(self) -> float:
        """The spacing of the nodes."""
        return self.length / self.points

    @cached_property
    def x(self) -> Array:
        """The nodes, which lie symmetrically about the centre."""
        return self.centre + self.dx * (np.arange(self.points) - (self.points - 1) / 2)

    @cached_property
    def k(self) -> Array:
        """The wavenumbers, in the order of `transform`."""
        offset = 0.0 if self.is_periodic else np.pi / self.length
        return np.asarray(2 * np.pi * np.fft.fftfreq(self.points, self.dx) + offset)

    @cached_property
    def tails(self) -> NDArray[np.bool_]:
        """Which nodes are near the ends."""
        return np.abs(self.x - self.centre) > (0.5 - _MARGIN) * self.length

    def transform(self, values: Array) -> Spectrum:
        """The amplitude of each wavenumber."""
        return np.fft.fft(values * self._twist.conj())

    def values(self, spectrum: Spectrum) -> Array:
        """The inverse of `transform`."""
        return np.asarray((np.fft.ifft(spectrum) * self._twist).real)

    def symbols(self, order: int) -> Spectrum:
        """(ik)^j for j up to `order`, of shape (order + 1, points)."""
        return np.vander(1j * self.k, order + 1, increasing=True).T.astype(np.complex128)

    def derivatives(self, values: Array, order: int) -> Array:
        """The derivatives up to `order`, along a new axis before that of the nodes."""
        result = self.values(self.transform(values)[..., None, :] * self.symbols(order))
        result[..., 0, :] = values
        return result

    def roughness(self, values: Array) -> float:
        """The amplitude of the highest wavenumbers, relative to the largest."""
        amplitudes = np.abs(self.transform(values))
        highest = np.abs(self.k) > (1 - 2 * _MARGIN) * self.k.max()
        return float(amplitudes[..., highest].max() / amplitudes.max())

    def tail_variation(self, values: Array) -> float:
        """How much the values still vary in the tails, relative to their height."""
        tails = np.split(values[..., self.tails], 2, axis=-1)
        return float(np.ptp(tails, axis=-1).max() / np.abs(values).max())

    def resampled(self, values: Array, points: int) -> tuple[FourierBox, Array]:
        """The same interval with another number of nodes, and the values there."""
        box, kept = replace(self, points=points), min(points, self.points) // 2
        shifted = self.transform(values) * np.exp(1j * self.k * (box.x[0] - self.x[0]))
        spectrum = np.zeros((*values.shape[:-1], points), dtype=np.complex128)
        spectrum[..., :kept], spectrum[..., -kept:] = shifted[..., :kept], shifted[..., -kept:]
        return box, box.values(spectrum) * (points / self.points)

    def resized(self, values: Array, points: int) -> tuple[FourierBox, Array]:
        """A longer or shorter interval with the same spacing. The values go on as they end."""
        box, added = FourierBox(self.centre, self.dx * points, points), (points - self.points) // 2
        nodes = np.clip(np.arange(points) - added, 0, self.points - 1)
        return box, values[..., nodes]

    @cached_property
    def _twist(self) -> Spectrum:
        turn = 0.0 if self.is_periodic else np.pi
        return np.exp(1j * turn * np.arange(self.points) / self.points)
