"""How far a computed wave lags behind the true one.

The paper compares the nodes at which the modulus is largest. That is right for one bright wave,
but a dark soliton has its largest modulus anywhere on the background, a kink has no extremum, and
of several equal crests round-off picks the largest. So we first choose a mark that locates the
true wave, and then look for the same mark in ours. Where that is in doubt there is no phase error.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from conslaw.arrays import Array
from conslaw.grid.axes import Grid
from conslaw.integrate.monitors.profile import Profile

#: Two nodes are the same if they are this many grid spacings apart, or less.
_SAME_NODE = 1e-6
#: A signal that varies by less than this part of its size has no crest.
_FLAT = 1e-9
#: The tip of a crest is within this part of the signal's range from its top ...
_TIP = 0.01
#: ... and is a plateau if wider than this part of the crest at half height. A parabola has 0.14.
_PLATEAU = 0.3
#: True crests at least this high, as a part of the highest, have an equal claim to mark the wave.
_EQUAL_HEIGHT = 0.98
#: Each of them may be matched with any of our crests that is at least this high ...
_RIVAL_HEIGHT = 0.5
#: ... if the next nearest of those is this many times as far.
_CLEARLY_NEARER = 3
#: More crests than this are noise, or a wave train too long to compare crest by crest.
_MOST_CRESTS = 2000


class _Crests(NamedTuple):
    """The crests of a signal, highest first."""

    x: Array
    #: As a part of the signal's range.
    height: Array
    #: Whether a lone real field is positive there. Its crests must not be taken for its troughs.
    positive: NDArray[np.bool_]


def phase_error(fields: Array, truth: Profile, grid: Grid) -> float | None:
    """The position of the true wave less that of ours, the shorter way round a periodic grid.

    The position is the node of the wave's crest or trough in the modulus, or for a front, of its
    steepest slope. If several are equally high, they must all have moved alike. It is None if
    either solution has no clear position.

    >>> grid = Grid.line(start=-10.0, dx=0.25, points=80)
    >>> dark = 1 - 0.5 / np.cosh([grid.x]) ** 2
    >>> phase_error(np.roll(dark, -2), Profile("exact", grid.x, dark), grid)
    0.5
    """
    for mark in _marks(truth.values, grid):
        true_crests = _crests(mark, truth.values, truth.x, grid)
        if true_crests is not None:
            our_crests = _crests(mark, fields, grid.x, grid)
            return None if our_crests is None else _common_shift(true_crests, our_crests, grid)
    return None


#: A quantity with a row for each field, and 1 to look for crests in its modulus or -1 for troughs.
_Mark = tuple[Callable[[Array], Array], float]


def _marks(true_fields: Array, grid: Grid) -> list[_Mark]:
    """What may locate the wave, in the order of preference."""

    def slope(fields: Array) -> Array:
        if grid.boundaries:
            return np.asarray(np.gradient(fields, axis=1))
        jumps = np.reshape(grid.jumps or 0.0, (-1, 1))
        extended = np.hstack([fields[:, -1:] - jumps, fields, fields[:, :1] + jumps])
        return np.asarray(extended[:, 2:] - extended[:, :-2])

    if any(grid.jumps):
        return [(slope, 1)]
    modulus = _modulus(true_fields)
    if np.ptp(modulus) <= _FLAT * modulus.max():
        return []
    middle = len(modulus) // 2
    background = np.partition(modulus, middle)[middle]
    is_dark = background - modulus.min() > 3 * (modulus.max() - background)
    return [(np.asarray, -1 if is_dark else 1), (slope, 1)]


def _modulus(values: Array) -> Array:
    return np.asarray(np.hypot.reduce(np.abs(values), axis=0))


def _crests(mark: _Mark, fields: Array, x: Array, grid: Grid) -> _Crests | None:
    """The crests that are at least `_RIVAL_HEIGHT` high; None if the highest marks no one place."""
    quantity, sign = mark
    values = quantity(fields)
    signal = sign * _modulus(values)
    if not np.ptp(signal) > _FLAT * np.abs(signal).max():
        return None
    height = (signal - signal.min()) / np.ptp(signal)
    top, periodic = int(height.argmax()), not grid.boundaries
    if not periodic and top in (0, len(x) - 1):
        return None
    if _width(height, top, 1 - _TIP, periodic) > 2 + _PLATEAU * _width(height, top, 0.5, periodic):
        return None

    is_crest = (height >= np.roll(height, 1)) & (height >= np.roll(height, -1))
    if not periodic:
        is_crest[[0, -1]] = False
    nodes = np.flatnonzero(is_crest & (height >= _RIVAL_HEIGHT))
    if len(nodes) > _MOST_CRESTS:
        return None
    nodes = nodes[np.argsort(-height[nodes], kind="stable")]
    # A ripple on a higher crest is part of that crest.
    radius = _width(height, top, 0.75, periodic) * (x[1] - x[0])
    is_near = np.abs(_displacement(x[nodes, None], x[nodes], grid)) <= radius
    is_positive = values[0, nodes] > 0 if len(values) == 1 else np.ones(len(nodes), dtype=bool)
    if sign > 0:
        is_near &= is_positive[:, None] == is_positive
    else:
        is_positive[:] = True  # A trough of the modulus may be a zero, which has no sign.
    kept = ~np.tril(is_near, -1).any(axis=1)
    return _Crests(x[nodes[kept]], height[nodes[kept]], is_positive[kept])


def _width(height: Array, top: int, level: float, periodic: bool) -> int:
    """The number of consecutive nodes around `top` that are at least this high."""
    low = np.flatnonzero(height < level)
    if periodic:
        low = np.concatenate([low - len(height), low, low + len(height)])
    before, after = low[low < top].max(initial=-len(height)), low[low > top]
    if not periodic:
        return int(after.min(initial=len(height)) - max(before, -1) - 1)
    return int(after.min() - before - 1)


def _common_shift(true_crests: _Crests, our_crests: _Crests, grid: Grid) -> float | None:
    """The shift of the highest true crest from ours, if those as high have shifted alike."""
    shifts = []
    for k in np.flatnonzero(true_crests.height >= _EQUAL_HEIGHT):
        candidates = our_crests.x
        if len(candidates) > 1:
            candidates = candidates[our_crests.positive == true_crests.positive[k]]
        distances = sorted(_displacement(true_crests.x[k], candidates, grid).tolist(), key=abs)
        if not distances:
            return None
        if len(distances) > 1 and abs(distances[1]) < _CLEARLY_NEARER * abs(distances[0]):
            return None
        shifts.append(distances[0])
    if np.ptp(shifts) > (2 + _SAME_NODE) * grid.dx:
        return None
    # A difference of nodes: its last digits are only the round-off of their positions.
    return float(f"{shifts[0]:.10g}") if abs(shifts[0]) > _SAME_NODE * grid.dx else 0.0


def _displacement(to: Any, start: Any, grid: Grid) -> Array:
    """`to - start`, the shorter way round a periodic grid."""
    difference = np.asarray(to - start)
    if grid.boundaries:
        return difference
    return np.asarray(difference - grid.period * np.round(difference / grid.period))
