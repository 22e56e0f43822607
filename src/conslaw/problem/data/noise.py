"""`random(wavelength, seed)`: a smooth random function of space.

It is a Fourier series over the domain, with independent Gaussian coefficients for all waves no
shorter than the wavelength, scaled to a root mean square of exactly 1. Only the domain enters, so
every grid samples the same function.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from conslaw import limits
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Axis, Grid, Orders, Places, by_axis, by_coordinate, shape_of

#: A wave this much shorter than the wavelength counts, so that round-off in a length loses none.
_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Noise:
    """The real part of a sum of c·exp(ik·x).

    >>> grid = Grid.line(start=0.0, dx=0.5, points=40)
    >>> values = Noise.of(grid, wavelength=2, seed=1)(grid.x, 0.0)
    >>> bool(abs(values.mean()) < 1e-14), round(float(values.std()), 12)
    (True, 1.0)
    """

    axes: tuple[Axis, ...]
    #: Along each axis, the numbers of waves in the domain: consecutive integers.
    modes: tuple[NDArray[np.int_], ...]
    #: Indexed by `modes`, in the order x, y, z.
    coefficients: NDArray[Any]
    is_tabulated = False

    @classmethod
    def of(cls, grid: Grid, wavelength: float, seed: float) -> "Noise":
        """The function that this seed gives over the grid's domain."""
        lengths = [axis.length for axis in grid.axes]
        if seed % 1 or not 0 <= seed < 2**32:
            raise InputError(f"the seed of random is a whole number from 0 up, not {seed:g}.")
        if not 0 < wavelength <= max(lengths) * (1 + _SLACK):
            raise InputError(
                f"the wavelength of random is its shortest wave, so it must be positive and fit "
                f"in the domain of length {max(lengths):g}; it is {wavelength:g}."
            )
        most = [length / wavelength * (1 + _SLACK) for length in lengths]
        if math.prod(2 * count + 1 for count in most) > limits.NOISE_MODES:
            raise InputError(
                f"random({wavelength:g}, ...) has too many waves; choose a longer one."
            )
        # A wave and its opposite are the same real wave, so only those with k > 0 are drawn.
        modes = [np.arange(-int(count) * (n > 0), int(count) + 1) for n, count in enumerate(most)]
        numbers = np.meshgrid(*modes, indexing="ij")
        leading = numbers[-1]
        for number in reversed(numbers[:-1]):
            leading = np.where(number != 0, number, leading)
        is_long = sum((n / count) ** 2 for n, count in zip(numbers, most, strict=True)) <= 1
        # NumPy promises that this generator's numbers never change, and results rely on it.
        parts = np.random.RandomState(int(seed)).standard_normal((*leading.shape, 2))
        coefficients = (parts[..., 0] + 1j * parts[..., 1]) * (is_long & (leading > 0))
        return cls(grid.axes, tuple(modes), coefficients * 2**0.5 / np.linalg.norm(coefficients))

    def __call__(self, places: Places, t: ArrayLike, /) -> Array:
        coordinates, shape = by_coordinate(places), shape_of(places, t)
        series = self.coefficients.reshape(*self.coefficients.shape, *[1] * len(shape))
        # Horner's rule, one axis at a time.
        for axis, modes in zip(self.axes, self.modes, strict=True):
            angle = 2 * np.pi * (coordinates[axis.name] - axis.start) / axis.length
            series = np.polynomial.polynomial.polyval(np.exp(1j * angle), series, tensor=False)
            series = series * np.exp(1j * modes[0] * angle)
        return np.broadcast_to(series.real, shape)

    def derivative(self, space: Orders = 0, time: int = 0) -> "Noise":
        """The exact derivative of these orders along each axis and in t."""
        counts, names = by_axis(space), [axis.name for axis in self.axes]
        is_zero = time or any(count for name, count in counts.items() if name not in names)
        coefficients = self.coefficients * (not is_zero)
        for axis, modes in zip(self.axes, np.ix_(*self.modes), strict=True):
            symbol = 2j * np.pi * modes / axis.length
            coefficients = coefficients * symbol ** counts.get(axis.name, 0)
        return replace(self, coefficients=coefficients)
