"""A localized wave on a periodic grid, as the sum of its periodic images.

Image k is the formula on the interval that lies k periods to the right. As the wave travels, its
body moves from one image to the next, and the sum is taken about the image that holds it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from conslaw import limits
from conslaw.arrays import Array
from conslaw.grid.axes import Grid
from conslaw.problem.data.given_functions import Solution
from conslaw.problem.data.jumps import is_invariant
from conslaw.problem.model import Model
from conslaw.problem.times import RunTimes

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
        return self.solution(self.grid.coordinates(), time)


@dataclass(frozen=True, eq=False)
class Wrapped:
    """Σ solution(x + k·period, t), which solves the PDE but for the overlap of the tails.

    The wave may stand on a constant background, which is counted once. A kink has a different
    one on each side, and its sum is periodic up to their difference.
    """

    solution: Solution
    grid: Grid
    start: float
    #: Each quantity far to the left and far to the right, of shape (quantities,).
    left: Array
    right: Array
    #: A few of the nodes, both ends among them: enough that the body cannot pass between two.
    probes: Array
    height: float
    #: The formula is left as it stands while the neighbouring images are no higher than this.
    slack: float = 0.0

    @staticmethod
    def of(solution: Solution, grid: Grid, timing: RunTimes) -> Wrapped | None:
        """None unless the grid is a line, on which the wave starts and soon after dies away."""
        if solution.is_tabulated or grid.dimensions > 1:
            return None
        solution, x = solution.lenient(), grid.x
        far = grid.start + 2 * _MOST_NEIGHBOURS * grid.period * np.array([-1, 1])
        times = timing.start + timing.dt * np.array([[0], [1]])
        now, next_ = np.nan_to_num(solution(far, times), posinf=0, neginf=0).transpose(1, 2, 0)
        # What changes in time is no background, but a tail or a wave train.
        left, right = np.where(np.abs(next_ - now) <= 1e-14 * np.abs(now), now, 0.0)
        whole = Wrapped(solution, grid, timing.start, left, right, x, height=0.0)
        profile = whole._profiles([0], timing.start)[0]
        body = np.count_nonzero(profile >= _BODY * profile.max())
        probes = np.append(x[:: max(1, body // 32)], x[-1])
        wrapped = replace(whole, probes=probes, height=profile.max())
        tails = wrapped._profiles([-2, 2], timing.start).max()
        return wrapped if tails < _BODY * wrapped.height else None

    def gains(self, amounts: Array) -> bool:
        """Whether the sum gains these amounts over one period, one for each quantity."""
        return bool(np.abs(self.right - self.left - amounts).max() <= _BODY * self.height)

    def suits(self, model: Model) -> bool:
        """Whether the sum is periodic, or gains only constants that leave the PDE unchanged."""
        gains = self.solution.by_quantity(self.right - self.left)
        shifts = {key[0]: float(gain) for key, gain in gains.items() if not key.time}
        return self.gains(np.zeros(1)) or is_invariant(model, model.pde.equations, shifts)

    def once_leaving(self) -> Wrapped:
        """The bare formula, until more of the wave is beyond the ends than was at the start."""
        outside = self._profiles([-1, 1], self.start).max()
        return replace(self, slack=max(outside, _FAINT * self.height))

    def __call__(self, time: float) -> Array:
        total, centre = self._image(0, time), 0
        if not self._departure(total).max() >= _BODY * self.height:
            centre = self._locate(time) or 0
            total = self._image(centre, time)
        if centre == 0 and self.slack and self._profiles([-1, 1], time).max() <= self.slack:
            return total
        level = np.abs([self.left, self.right]).max()
        round_off = np.finfo(float).eps * (self.height / 100 + level)
        for direction, background in ((-1, self.left), (1, self.right)):
            for k in range(centre + direction, centre + direction * _MOST_NEIGHBOURS, direction):
                # The probes of a far image say whether it matters, at little cost.
                if self._profiles([k], time).max() <= round_off:
                    break
                tail = self._image(k, time) - background[:, None]
                total += np.nan_to_num(tail, posinf=0, neginf=0)
        return np.asarray(total - centre * (self.right - self.left)[:, None])

    def outgrows_period(self, end: float) -> bool:
        """Whether the body gets longer than the period, and so meets itself, or is lost from view.

        The time doubles between looks, so parts that drift apart stay within the images searched.
        """
        for elapsed in (0.0, *((end - self.start) / 2.0 ** np.arange(16)[::-1])):
            time = self.start + elapsed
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
        if self._holds([0], time)[0]:
            return 0
        return self._search(self._drift * (time - self.start), time)

    @cached_property
    def _drift(self) -> float:
        """The periods crossed in unit time, found by following the body as the time doubles."""
        drift = 0.0
        for elapsed in 2.0 ** np.arange(-30, 50):
            if (centre := self._search(drift * elapsed, self.start + elapsed)) is None:
                break
            drift = centre / elapsed
        return drift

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
        return np.add.outer(np.multiply(shifts, self.grid.period), self.probes)

    def _profiles(self, shifts: ArrayLike, time: float) -> Array:
        """[image, probe]: how far the wave is from its background."""
        return self._departure(self.solution(self._positions(shifts), time))

    def _departure(self, values: Array) -> Array:
        """The largest distance among the quantities from the nearer background."""
        distances = np.minimum(np.abs(values.T - self.left), np.abs(values.T - self.right)).T
        return np.asarray(np.where(np.isfinite(distances), distances, 0).max(axis=0))
