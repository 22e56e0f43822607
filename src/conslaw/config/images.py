"""A localised wave on a ring, as the sum of its periodic images."""

from dataclasses import dataclass

import numpy as np

from conslaw import limits
from conslaw.config.experiment import Array, Grid
from conslaw.config.formulas import Solution

#: A wave is localised if a period away it is below this fraction of its height.
_LOCALISED = 1e-2
#: Tails below this fraction of the height leave a named wave's formula as it stands.
_FAINT = 1e-5
#: Values evaluated at once in the search for the image that holds the wave.
_BATCH = 1 << 16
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
    #: The formula is left as it stands while the other images add no more than this.
    slack: float

    def __call__(self, time: float) -> Array:
        plain, total = _image(self.solution, self.grid, 0, time), self._sum(time)
        return plain if np.abs(total - plain).max() <= self.slack else total

    def _sum(self, time: float) -> Array:
        centre = self._locate(time)
        total = _image(self.solution, self.grid, centre, time)
        for direction in (-1, 1):
            for distance in range(1, _MOST_NEIGHBOURS):
                image = _image(self.solution, self.grid, centre + direction * distance, time)
                image = np.nan_to_num(image, posinf=0, neginf=0)
                total += image
                if np.abs(image).max() <= np.finfo(float).eps * np.abs(total).max():
                    break
        return total

    def _locate(self, time: float) -> int:
        """The image that holds the wave, sought outwards on a few of the nodes."""
        grid = self.grid
        start = np.abs(_image(self.solution, grid, 0, 0.0)).max(axis=0)
        bulk = np.count_nonzero(start >= _LOCALISED * start.max())
        x = grid.x[:: max(1, bulk // 16)]
        first, count = 0, 2
        while first <= limits.PERIODIC_IMAGES:
            shifts = np.outer(np.arange(first, first + count), (1, -1)).ravel()
            values = self.solution(x + shifts[:, None] * (grid.points * grid.dx), time)
            heights = np.abs(np.nan_to_num(values, posinf=0, neginf=0)).max(axis=(0, 2))
            if heights.max() >= _LOCALISED * start.max():
                return int(shifts[heights.argmax()])
            first, count = first + count, min(2 * count, max(2, _BATCH // x.size))
        return 0


def is_localised(solution: Solution, grid: Grid) -> bool:
    """Whether the wave starts on the interval and has died away a period beyond its ends."""
    height = np.abs(_image(solution, grid, 0, 0.0)).max()
    far = np.nan_to_num([_image(solution, grid, k, 0.0) for k in (-2, 2)])
    return bool(np.abs(far).max() < _LOCALISED * height)


def wrapped_on_leaving(solution: Solution, grid: Grid) -> Wrapped:
    """The formula as it stands, until more of the wave is beyond the seam than at the start."""
    plain = _image(solution, grid, 0, 0.0)
    beyond = np.abs(Wrapped(solution, grid, 0.0)(0.0) - plain).max()
    return Wrapped(solution, grid, max(beyond, _FAINT * np.abs(plain).max()))


def _image(solution: Solution, grid: Grid, k: int, time: float) -> Array:
    return solution(grid.x + k * grid.points * grid.dx, time)
