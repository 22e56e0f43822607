"""A computed profile on the whole line, and the exact solution that it gives when it is moved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.grid.axes import Orders, Places, by_axis, by_coordinate
from conslaw.problem.data.given_functions import Formula, Solution
from conslaw.problem.waves.fourier_box import FourierBox
from conslaw.problem.waves.profile_equation import ProfileEquation, turning_matrix
from conslaw.problem.waves.profile_newton import ACCURACY
from conslaw.syntax.parser import parse

#: A spline of this degree on a grid this much finer is as accurate as the Fourier series.
_DEGREE, _REFINEMENT = 9, 4


@dataclass(frozen=True, eq=False)
class WaveProfile:
    """The fields of a wave as functions of the distance from its centre.

    Where the computed tails sink into rounding, exponentials take over. So a positive wave stays
    positive, and reaches its background exactly.
    """

    equation: ProfileEquation
    box: FourierBox
    #: The profile on the box is `middle + values`, of shape (fields, points).
    middle: Array
    values: Array
    #: An estimate of the error, relative to the height.
    error: float
    #: The tails fall as exp(-rate·|x|).
    rate: float
    #: The states far to the left and far to the right.
    left: Array
    right: Array
    _splines: dict[tuple[int, int], Any] = field(default_factory=dict, init=False, repr=False)

    @staticmethod
    def of(
        equation: ProfileEquation,
        box: FourierBox,
        middle: Array,
        values: Array,
        error: float,
        rate: float,
    ) -> WaveProfile:
        """The profile of a solution on a box, whose ends give its background."""
        scaled = values / equation.system.heights(values)
        roughness = box.roughness(scaled)
        if roughness > ACCURACY:
            roughness *= box.points  # The spectrum falls slowly, so the modes left out add up.
        error = max(error, roughness, box.tail_variation(scaled))
        left, right = middle + values[:, 0], middle + values[:, -1]
        return WaveProfile(equation, box, middle, values, error, rate, left, right)

    def __call__(self, index: int, x: ArrayLike, order: int = 0) -> Array:
        """A derivative of the field with this index."""
        x = np.asarray(x, np.float64)
        nearest = np.clip(x, *self._extents[index])
        result = self._spline(index, order)(nearest)
        background = 0.0
        if order == 0:
            background = np.where(x < self.box.centre, self.left[index], self.right[index])
        tail = background + (result - background) * np.exp(-self.rate * np.abs(x - nearest))
        return np.asarray(np.where(x == nearest, result, tail))

    def centred(self) -> WaveProfile:
        """The wave with the centroid of its squared slope at 0, where a symmetric one peaks."""
        system = self.equation.system
        slopes = self.box.derivatives(self.values / system.heights(self.values), 1)[:, 1]
        weights = (slopes[system.written] ** 2).sum(axis=0)
        offset = float(np.average(self.box.x, weights=weights))
        return replace(self, box=replace(self.box, centre=self.box.centre - offset))

    def real_at_centre(self) -> WaveProfile:
        """A pulse with its phase turned so that its first complex field is positive at 0."""
        system = self.equation.system
        present = [name for name in system.pairs if name not in self.absent_fields()]
        if not present or not system.has_free_phase:
            return self
        real, imaginary = (self(index, 0.0) for index in system.pairs[present[0]])
        turn = system.rotation(dict.fromkeys(system.pairs, -float(np.arctan2(imaginary, real))))
        return replace(self, values=turning_matrix(turn) @ self.values)

    def with_background(self, left: Array, right: Array) -> WaveProfile:
        """The same wave with these far states, for the fields that reach them but for its error.

        A field that enters only by its derivatives may rise across a pulse, and starts at `left`.
        """
        slack = 1e-5 * self.equation.system.heights(self.values)[:, 0]
        shift = np.where(np.abs(self.left - left) > slack, left - self.left, 0.0)
        right = np.where(np.abs(self.right + shift - right) > slack, self.right + shift, right)
        return replace(self, middle=self.middle + shift, left=left, right=right)

    def extent(self, level: float) -> tuple[float, float]:
        """The interval outside which the wave is below this fraction of its height."""
        written = self.equation.system.written
        departures = self._departures / self.equation.system.heights(self.values)
        x = self.box.x[departures[written].max(axis=0) >= level]
        return float(x[0] - self.box.dx), float(x[-1] + self.box.dx)

    def absent_fields(self) -> list[str]:
        """The complex fields that vanish everywhere."""
        sizes = np.abs(self.middle[:, None] + self.values).max(axis=1)
        pairs = self.equation.system.pairs.items()
        return [name for name, pair in pairs if sizes[pair].max() < 1e-8 * sizes.max()]

    def solution(self, position: float) -> Solution:
        """The author's fields, for the wave that is at this position at the start."""
        system, frequencies = self.equation.system, self.equation.frequencies
        moving = [_MovingField(self, i, position) for i in range(len(system.fields))]
        formulas = {}
        for index in np.flatnonzero(system.written):
            name = system.fields[index]
            formulas[Jet(name)] = Formula(name, parse("profile"), {}, {"profile": moving[index]})
        for name, (real, imaginary) in system.pairs.items():
            profile = Formula(
                name, parse("a + I*b"), {}, {"a": moving[real], "b": moving[imaginary]}
            )
            formulas |= system.rotating(name, profile, frequencies.get(name, 0.0))
        return Solution(formulas)

    def states(self) -> tuple[Mapping[Jet, float], Mapping[Jet, float]]:
        """The author's fields far to the left and far to the right."""
        system = self.equation.system
        written = {Jet(system.fields[index]): index for index in np.flatnonzero(system.written)}
        left = {key: float(self.left[index]) for key, index in written.items()}
        return left, {key: float(self.right[index]) for key, index in written.items()}

    @cached_property
    def _departures(self) -> Array:
        is_left = self.box.x < self.box.centre
        background = np.where(is_left, self.left[:, None], self.right[:, None])
        return np.asarray(np.abs(self.middle[:, None] - background + self.values))

    @cached_property
    def _extents(self) -> list[tuple[float, float]]:
        """For each field, the interval on which its values stand clear of the noise."""
        heights = self.equation.system.heights(self.values)[:, 0]
        noises = np.maximum(4 * self._departures[:, self.box.tails].max(axis=1), 1e-15 * heights)
        extents = []
        for departure, noise in zip(self._departures, noises, strict=True):
            x = np.append(self.box.x[departure > noise], self.box.centre)
            extents.append((x.min(), x.max()))
        return extents

    def _spline(self, index: int, order: int) -> Any:
        if (index, order) not in self._splines:
            derivative = self.box.derivatives(self.values[index], order)[order]
            box, values = self.box.resampled(derivative, _REFINEMENT * self.box.points)
            values += 0.0 if order else self.middle[index]
            self._splines[index, order] = make_interp_spline(box.x, values, _DEGREE)
        return self._splines[index, order]


@dataclass(frozen=True, eq=False)
class _MovingField:
    """One field of a profile, or a derivative of it, as a function of x and t."""

    profile: WaveProfile
    index: int
    position: float
    order: int = 0
    factor: float = 1.0
    #: Unlike a table, it holds on the whole line.
    is_tabulated: bool = False

    def __call__(self, places: Places, t: ArrayLike) -> Array:
        equation = self.profile.equation
        travelled = equation.speed * np.subtract(t, equation.system.start)
        distance = by_coordinate(places)["x"] - self.position - travelled
        return self.factor * self.profile(self.index, distance, self.order)

    def derivative(self, space: Orders = 0, time: int = 0) -> _MovingField:
        factor = self.factor * (-self.profile.equation.speed) ** time
        return replace(self, order=self.order + by_axis(space).get("x", 0) + time, factor=factor)
