"""A localised wave on a ring, as the sum of its periodic images."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from conslaw import limits
from conslaw.arrays import Array
from conslaw.problem.experiment import Grid
from conslaw.problem.solution import Solution

#: The body of a wave is where it exceeds this fraction of its initial height.
_BODY = 1e-2
#: Tails below this fraction of the height leave a named wave's formula as it stands.
_FAINT = 1e-5
#: How many images away from where it is expected the body is looked for.
_SEARCHED = 4
_MOST_NEIGHBOURS = 32


@dataclass(frozen=True, eq=False)
class Sampled:
    """A solution on the nodes, as a function of time alone."""

    solution: Solution
    grid: Grid

    def __call__(self, time: float) -> Array:
        return self.solution(self.grid.x, time)


@dataclass(frozen=True, eq=False)
class Wrapped:
    """Σ solution(x + k·period, t), which solves the PDE but for the overlap of the tails."""

    solution: Solution
    grid: Grid
    #: A few of the nodes, both ends among them: enough that the body cannot pass between two.
    probes: Array
    height: float
    #: The formula is left as it stands while the neighbouring images are no higher than this.
    slack: float = 0.0

    @staticmethod
    def of(solution: Solution, grid: Grid) -> Wrapped | None:
        """None unless the wave starts on the interval and has died away a period beyond it."""
        x = grid.x
        profile = np.abs(solution(x, 0.0)).max(axis=0)
        body = np.count_nonzero(profile >= _BODY * profile.max())
        probes = np.append(x[:: max(1, body // 32)], x[-1])
        wrapped = Wrapped(solution, grid, probes, profile.max())
        return wrapped if wrapped._profiles([-2, 2], 0.0).max() < _BODY * wrapped.height else None

    def once_leaving(self) -> Wrapped:
        """The bare formula, until more of the wave is beyond the seam than was at the start."""
        return replace(self, slack=max(self._profiles([-1, 1], 0.0).max(), _FAINT * self.height))

    def __call__(self, time: float) -> Array:
        total, centre = self._image(0, time), 0
        if not np.abs(total).max() >= _BODY * self.height:
            centre = self._locate(time) or 0
            total = self._image(centre, time)
        if centre == 0 and self.slack and self._profiles([-1, 1], time).max() <= self.slack:
            return total
        for direction in (-1, 1):
            for k in range(centre + direction, centre + direction * _MOST_NEIGHBOURS, direction):
                # The probes of a far image say whether it matters, at little cost.
                if self._profiles([k], time).max() <= np.finfo(float).eps * self.height / 100:
                    break
                total += np.nan_to_num(self._image(k, time), posinf=0, neginf=0)
        return total

    def outgrows_ring(self, end: float) -> bool:
        """Whether the body gets longer than the ring, and so meets itself, or is lost from view.

        From one time to its double, parts that drift apart cannot leave the few images searched.
        """
        for time in (0.0, *(end / 2.0 ** np.arange(16)[::-1])):
            centre = self._locate(time)
            if centre is None:
                return True
            shifts = np.arange(centre - 3, centre + 4)
            body = self._positions(shifts)[self._profiles(shifts, time) >= _BODY * self.height]
            if np.ptp(body) >= (self.grid.points - 1.5) * self.grid.dx:
                return True
        return False

    def _locate(self, time: float) -> int | None:
        """An image that holds some of the body, unless that is lost from view."""
        return 0 if self._holds([0], time)[0] else self._search(self._pace * time, time)

    @cached_property
    def _pace(self) -> float:
        """Laps in unit time, found by following the body from each time to its double."""
        pace = 0.0
        for time in 2.0 ** np.arange(-30, 50):
            if (centre := self._search(pace * time, time)) is None:
                break
            pace = centre / time
        return pace

    def _search(self, expected: float, time: float) -> int | None:
        if abs(expected) > limits.PERIODIC_IMAGES:
            return None
        for distance in range(_SEARCHED + 1):
            shifts = sorted({round(expected) - distance, round(expected) + distance})
            if (holds := self._holds(shifts, time)).any():
                return shifts[holds.argmax()]
        return None

    def _holds(self, shifts: ArrayLike, time: float) -> NDArray[np.bool_]:
        return np.asarray(self._profiles(shifts, time).max(axis=1) >= _BODY * self.height)

    def _image(self, k: int, time: float) -> Array:
        return self.solution(self.grid.x + k * self.grid.points * self.grid.dx, time)

    def _positions(self, shifts: ArrayLike) -> Array:
        return np.add.outer(np.multiply(shifts, self.grid.points * self.grid.dx), self.probes)

    def _profiles(self, shifts: ArrayLike, time: float) -> Array:
        """[image, probe]: the largest modulus among the fields."""
        values = np.abs(self.solution(self._positions(shifts), time))
        return np.asarray(np.where(np.isfinite(values), values, 0).max(axis=0))
