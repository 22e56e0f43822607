"""A localised wave on a ring, as the sum of its periodic images."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from conslaw import limits
from conslaw.config.experiment import Array, Grid
from conslaw.config.formulas import Solution

#: The body of a wave is where it exceeds this fraction of its initial height.
_BODY = 1e-2
#: Tails below this fraction of the height leave a named wave's formula as it stands.
_FAINT = 1e-5
#: The search for the body gives up after evaluating about this many values.
_MOST_WORK = 2_000_000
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
        centre = self._locate(time) or 0
        total = self._image(centre, time)
        if centre == 0 and self._profiles([-1, 1], time).max() <= self.slack:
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
        """The nearest image that holds some of the body."""
        most = min(limits.PERIODIC_IMAGES, max(4, _MOST_WORK // self.probes.size))
        first = 0
        while first <= most:
            shifts = np.outer(np.arange(first, min(2 * first, most) + 1), (1, -1)).ravel()
            holds = self._profiles(shifts, time).max(axis=1) >= _BODY * self.height
            if holds.any():
                return int(shifts[holds.argmax()])
            first = 2 * first + 1
        return None

    def _image(self, k: int, time: float) -> Array:
        return self.solution(self.grid.x + k * self.grid.points * self.grid.dx, time)

    def _positions(self, shifts: ArrayLike) -> Array:
        return np.add.outer(np.multiply(shifts, self.grid.points * self.grid.dx), self.probes)

    def _profiles(self, shifts: ArrayLike, time: float) -> Array:
        """[image, probe]: the largest modulus among the fields."""
        values = np.nan_to_num(self.solution(self._positions(shifts), time), posinf=0, neginf=0)
        return np.asarray(np.abs(values).max(axis=0))
