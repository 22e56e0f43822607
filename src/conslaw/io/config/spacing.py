"""The nodes, the time steps and the saved frames: whole numbers of each, never adjusted."""

import math
import sys
from dataclasses import replace
from typing import Any, NamedTuple

from conslaw import limits
from conslaw.io.config.entry import Entry
from conslaw.problem.experiment import Grid

TIME_ORDERS = (2, 4, 6)
_DEFAULT_FRAMES = 100


class Timing(NamedTuple):
    end: float
    dt: float
    steps: int


def whole_ratio(length: float, step: float) -> int | None:
    """How often `step` goes into `length`, if it does so but for rounding."""
    ratio = length / step
    count = round(ratio) if math.isfinite(ratio) else 0
    return count if count > 0 and abs(ratio - count) <= 1e-11 * count else None


def read_nodes(grid: Entry, walled: bool) -> tuple[Grid, dict[str, Any]]:
    """The nodes, as yet without their walls, and the settings that give them again."""
    a, b = _interval(grid.required("x", "[-40, 40]"))
    endpoint = grid["endpoint"].flag() if grid["endpoint"] else False
    if walled and grid["endpoint"] and not endpoint:
        raise grid["endpoint"].error("with walls both ends are nodes; remove this key.")
    last = int(endpoint or walled)
    if grid.one_of("dx", "points") == "dx":
        dx = grid["dx"].positive()
        points = _divisions(grid["dx"], b - a, "interval", "points", limits.NODES, last)
    else:
        points = grid["points"].count(limits.NODES)
        dx = (b - a) / max(1, points - last)
    if dx < 1e3 * max(math.ulp(max(abs(a), abs(b))), math.sqrt(sys.float_info.min)):
        raise grid["x"].error(
            f"nodes {dx:g} apart are too close for floating point here; shift or rescale x."
        )
    settings = {"x": [a, b], "dx": dx} | ({} if walled else {"endpoint": endpoint})
    return Grid(a, dx, points), settings


def read_timing(time: Entry) -> Timing:
    end = time.required("end", "5").positive()
    if time.one_of("dt", "steps") == "dt":
        dt = time["dt"].positive()
        steps = _divisions(time["dt"], end, "time span", "steps", limits.STEPS)
    else:
        steps = time["steps"].count(limits.STEPS)
        dt = end / steps
    if dt < math.sqrt(sys.float_info.min):
        raise time.error(f"a step of {dt:g} is too short for floating point; rescale t.")
    return Timing(end, dt, steps)


def read_order(entry: Entry, default: int) -> int:
    order = entry.number() if entry else default
    if order not in TIME_ORDERS:
        raise entry.error(f"the order in time can be 2, 4 or 6, not {order:g}.")
    return int(order)


def read_stride(every: Entry, timing: Timing) -> int:
    """The number of steps between saved frames."""
    if not every:
        return _default_stride(timing.steps)
    interval = every.positive()
    stride = whole_ratio(interval, timing.dt)
    if stride is None and interval < timing.end:
        counts = _neighbours(interval / timing.dt)
        raise every.error(
            f"{interval:.15g} is not a whole number of steps of {timing.dt:.15g}. The nearest "
            f"values are {' and '.join(f'{count * timing.dt:.15g}' for count in counts)}."
        )
    return min(stride or timing.steps, limits.STEPS)


def _default_stride(steps: int) -> int:
    """About a hundred frames, evenly spaced up to the last if some such number divides `steps`."""
    counts = range(_DEFAULT_FRAMES * 2 // 3, _DEFAULT_FRAMES * 3 // 2 + 1)
    for frames in sorted(counts, key=lambda count: abs(count - _DEFAULT_FRAMES)):
        if steps % frames == 0:
            return steps // frames
    return max(1, round(steps / _DEFAULT_FRAMES))


def _interval(x: Entry) -> tuple[float, float]:
    if not isinstance(x.value, list) or len(x.value) != 2:
        split = isinstance(x.value, list) and len(x.value) > 2
        raise x.error(
            "expected the two ends of the interval, as in [-40, 40]."
            + " Write decimals with a point, not a decimal comma." * split
        )
    a, b = (replace(x, value=end).number() for end in x.value)
    if not 0 < b - a < math.sqrt(sys.float_info.max):
        raise x.error(f"[{a:g}, {b:g}] is not a finite interval with the smaller end first.")
    return a, b


def _divisions(
    step: Entry, length: float, whole: str, unit: str, limit: int, extra: int = 0
) -> int:
    """How many `unit` a step size gives: its divisions of `length`, and `extra` more."""
    name, size = step.path[-1], step.positive()
    ratio = length / size
    if ratio + extra > limit + 0.5:
        raise step.error(
            f"this gives {ratio:.3g} {unit}, past the limit of {limit:,}; choose a larger {name}."
        )
    if count := whole_ratio(length, size):
        return count + extra
    offers = [
        f"{name}: {length / count:.15g} ({unit}: {count + extra})" for count in _neighbours(ratio)
    ]
    raise step.error(
        f"{size:.15g} does not divide the {whole} of {length:.15g}; it goes in {ratio:.12g} "
        f"times. The nearest that do: {' or '.join(offers)}."
    )


def _neighbours(ratio: float) -> list[int]:
    return sorted({max(1, math.floor(ratio)), max(1, math.ceil(ratio))})
