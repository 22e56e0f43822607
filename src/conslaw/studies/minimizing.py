"""Minimising the norm of a vector over a few numbers whose sizes are not known.

A scheme's error is nearly linear in its parameters until the wave is displaced by its own width,
so Gauss-Newton steps find a minimum in a few runs. Beyond that there are other minima, and values
at which the run fails; a coarse scan in units of each parameter's own scale looks for those.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import least_squares, minimize

from conslaw.arrays import Array

#: The vector at a point, or None where it cannot be computed.
Residual = Callable[[Array], Array | None]

#: The scan, in units of the change that would alter the vector by its own length.
_SCAN = 2.0 ** np.arange(-2, 5.5, 0.5)
#: How many of the scan's minima are followed down.
_DESCENTS = 3
#: The step of the Jacobian's differences, in the same units:
#: small for the curvature, and large for the round-off of a long run.
_DIFFERENCE = 1e-4
#: The norm is multiplied by 1 + _PENALTY·distance², in the same units. Otherwise parameters whose
#: effects nearly cancel grow a thousandfold for a slight gain, which holds on no other problem.
_PENALTY = 1e-4
#: The part of the norm that rounding the point may cost, or a tenth of that part of the first norm.
_ROUNDING_LOSS = 1e-4


class Search:
    """A search for the point at which a vector is shortest. It remembers every norm computed.

    `order` is that of the norm: 2, or infinity.

    >>> search = Search(lambda point: np.array([point[0] - 300, 1]), dimensions=1, order=2)
    >>> search.minimum(guess=np.zeros(1))
    array([300.])
    """

    def __init__(self, residual: Residual, dimensions: int, order: float) -> None:
        self._residual, self._order = residual, order
        self._origin = np.zeros(dimensions)
        self._norms: dict[tuple[float, ...], float] = {}
        self._last: tuple[tuple[float, ...], Array | None] = (), None
        self._penalty: Callable[[Array], float] = lambda _: 1.0

    def minimum(self, guess: Array) -> Array | None:
        """The best point from 0 and from `guess`, in few digits; None if no point tried works."""
        candidates = itertools.chain([self._origin, guess], self._fallback_points())
        anchor = next((point for point in candidates if self._norm(point) < math.inf), None)
        if anchor is None or self._norm(anchor) == 0:
            return anchor
        scaled = [self._unit_step(anchor, axis) for axis in np.eye(len(anchor))]
        axes = np.array([axis for axis in scaled if axis is not None])
        if len(axes):
            units = np.linalg.pinv(axes)
            self._penalty = lambda p: 1 + _PENALTY * np.square((p - anchor) @ units).sum()
            for start in (anchor, guess):
                self._descend(start, axes)
            for start in self._scan(anchor, axes):
                self._descend(start, axes)
            if self._order != 2:
                self._polish(axes)
        return self._rounded(self._best(), self._norm(anchor))

    def _norm(self, point: Array) -> float:
        """Infinite where the vector cannot be computed."""
        if tuple(point) not in self._norms:
            self._vector(point)
        return self._norms[tuple(point)] * self._penalty(point)

    def _vector(self, point: Array) -> Array | None:
        """Times the penalty. Only the last is kept, since one may be as large as the grid."""
        key = tuple(point)
        if key != self._last[0]:
            vector = self._residual(point)
            self._last = key, vector
            norm = math.inf if vector is None else float(np.linalg.norm(vector, self._order))
            self._norms[key] = norm
        return None if self._last[1] is None else self._last[1] * self._penalty(point)

    def _best(self) -> Array:
        return min(map(np.array, self._norms), key=self._norm)

    def _fallback_points(self) -> Iterator[Array]:
        """Points of every size along each axis, in case the run fails at 0."""
        for power, axis in itertools.product(range(-2, 4), np.eye(len(self._origin))):
            yield from (10.0**power * axis, -(10.0**power) * axis)

    def _unit_step(self, anchor: Array, axis: Array) -> Array | None:
        """The step along `axis` that would alter the vector by its length, if any would."""
        here, size = self._vector(anchor), 0.01
        if here is None:
            return None
        for _ in range(8):
            there = self._vector(anchor + size * axis)
            change = 1 if there is None else np.linalg.norm(there - here) / np.linalg.norm(here)
            if 1e-4 < change < 0.2:
                return np.asarray(size / change * axis)
            size *= 0.02 / max(float(change), 1e-3)
        return None

    def _descend(self, start: Array, axes: Array) -> None:
        """Gauss-Newton steps in a trust region, which shrinks away from points that fail."""
        first = self._vector(start)
        if first is None or not first.any():
            return
        length = np.linalg.norm(first)

        def residual(z: Array) -> Array:
            vector = self._vector(start + z @ axes)
            return np.full(len(first), np.inf) if vector is None else vector / length

        def jacobian(z: Array) -> Array:
            here = residual(z)
            columns = [residual(z + _DIFFERENCE * unit) - here for unit in np.eye(len(z))]
            return np.nan_to_num(np.transpose(columns) / _DIFFERENCE, posinf=0)

        with np.errstate(all="ignore"):
            least_squares(
                residual, np.zeros(len(axes)), jacobian, ftol=1e-5, xtol=1e-5, max_nfev=30
            )

    def _scan(self, anchor: Array, axes: Array) -> list[Array]:
        """The lowest dips along each axis, other than those that a descent has been through."""
        found, dips = self._best(), []
        steps = np.concatenate([-_SCAN[::-1], [0], _SCAN])
        for axis in axes:
            line = anchor + steps[:, None] * axis
            norms = [self._norm(point) for point in line]
            reached = (found - anchor) @ axis / (axis @ axis)
            for k in range(1, len(line) - 1):
                known = steps[k] == 0 or (len(axes) == 1 and steps[k - 1] < reached < steps[k + 1])
                if norms[k] < min(norms[k - 1], norms[k + 1]) and not known:
                    dips.append(line[k])
        return sorted(dips, key=self._norm)[:_DESCENTS]

    def _polish(self, axes: Array) -> None:
        """Minimise the largest entry. That is not smooth, so the method uses no derivatives."""
        start = self._best()
        simplex = np.vstack([np.zeros(len(axes)), 0.1 * np.eye(len(axes))])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-4 * self._norm(start)}
        with np.errstate(invalid="ignore"):
            minimize(
                lambda z: self._norm(start + z @ axes),
                simplex[0],
                method="Nelder-Mead",
                options=options | {"maxfev": 60 * len(axes)},
            )

    def _rounded(self, point: Array, first_norm: float) -> Array:
        """The point with as few digits in each number as leave its norm almost the same."""
        allowed = self._norm(point) + _ROUNDING_LOSS * max(self._norm(point), first_norm / 10)
        for index, value in enumerate(point):
            for short in (0.0, *(float(f"{value:.{digits}g}") for digits in range(1, 16))):
                trial = np.where(np.arange(len(point)) == index, short, point)
                if self._norm(trial) <= allowed:
                    point = trial
                    break
        return point
