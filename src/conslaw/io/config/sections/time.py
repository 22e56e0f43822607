"""`time` and `output.every`: the steps and the frames. A number that is typed is never adjusted."""

import math
import re
import sys
from typing import Any, NamedTuple

from conslaw import limits
from conslaw.grid.axes import Grid
from conslaw.integrate.methods.choice import BASELINES, METHOD_NAMES
from conslaw.io.config.entry import Entry
from conslaw.io.config.keys import read_order
from conslaw.io.config.sections.grid import divisions, neighbours
from conslaw.problem.times import RunTimes, whole_ratio

#: On several axes, the first of these that keeps each field's frames within so many values.
_DEFAULT_FRAMES, _VALUES_IN_FRAMES = (100, 50, 20, 10, 5), 2**22
#: Below this, the estimate of a step's error would be round-off.
_LEAST_TOLERANCE = 1e-15


class TimeStepping(NamedTuple):
    """How the steps are to be taken."""

    #: None for the order that goes with the scheme.
    order: int | None
    #: Whether the order is to be stored.
    order_given: bool
    method: str | None


def read_timing(time: Entry, every: Entry, grid: Grid) -> tuple[RunTimes, int]:
    """The steps, and the number of them between saved frames, which `every` may ask for."""
    start, end = _span(time)
    key = time.one_of("dt", "steps", "tolerance")
    if key == "tolerance":
        return _nominal_steps(start, end, _tolerance(time[key]), every, grid)
    if key == "dt" and (longest := _step_of_grid(time["dt"], grid)):
        steps = _fewest_steps(time["dt"], longest, end - start, every)
        dt = (end - start) / steps
    elif key == "dt":
        dt = time["dt"].positive()
        steps = divisions(time["dt"], end - start, "time span", "steps", limits.STEPS)
    else:
        steps = time["steps"].count(limits.STEPS)
        dt = (end - start) / steps
    if dt < max(math.sqrt(sys.float_info.min), 1e3 * math.ulp(start)):
        raise time.error(f"a step of {dt:g} is too short for floating point; shift or rescale t.")
    timing = RunTimes(start, end, dt, steps)
    stride = _stride(every, timing) if every else _default_stride(steps, _default_frames(grid))
    return timing, stride


def read_stepping(time: Entry) -> TimeStepping:
    """`time.order` and `time.method`."""
    method = time["method"].word_among(METHOD_NAMES, "method") if time["method"] else None
    if method in BASELINES:
        orders = BASELINES[method].orders
        wanted = time["order"].number() if time["order"] else orders[0]
        if wanted not in orders:
            listed = " or ".join(map(str, sorted(orders)))
            raise time["order"].error(f"{method} has order {listed}, not {wanted:g}.")
        # The order is stored only if it was given, so that a sweep may change the method alone.
        return TimeStepping(int(wanted), bool(time["order"]), method)
    order = read_order(time["order"], "time") if time["order"] else None
    return TimeStepping(order, bool(time["order"]) or not time["tolerance"], method)


def time_settings(timing: RunTimes, stepping: TimeStepping, order: int) -> dict[str, Any]:
    """The value of `time` that gives these again."""
    settings: dict[str, Any] = {"start": timing.start} if timing.start else {}
    settings["end"] = timing.end
    if timing.tolerance is None:
        settings["dt"] = timing.dt
    else:
        settings["tolerance"] = timing.tolerance
    if stepping.order_given:
        settings["order"] = order
    if stepping.method:
        settings["method"] = stepping.method
    return settings


def _span(time: Entry) -> tuple[float, float]:
    if not time["start"]:
        return 0.0, time.required("end", "5").positive()
    start = time["start"].number()
    end = time.required("end", f"{start + 5:g}").number()
    if not 0 < end - start < math.inf:
        raise time["end"].error(
            f"{end:g} is not later than the start, {start:g}. Give the time at which the run "
            "ends, not its duration."
        )
    return start, end


def _step_of_grid(dt: Entry, grid: Grid) -> float | None:
    """The value of `time.dt`, if it is a formula in the grid's spacings."""
    spacings = {f"d{axis.name}": axis.spacing for axis in grid.axes}
    if not (isinstance(dt.value, str) and spacings.keys() & set(re.findall(r"[a-z]+", dt.value))):
        return None
    if (value := dt.number(spacings)) <= 0:
        raise dt.error(f"expected a positive step, not {value:g}.")
    return value


def _fewest_steps(dt: Entry, longest: float, span: float, every: Entry) -> int:
    """A formula such as dx/5 cannot divide the span on every grid, so it is an upper bound."""
    frames = (whole_ratio(span, every.positive()) if every else None) or 1
    if span / longest > limits.STEPS:
        raise dt.error(
            f"this gives {span / longest:.3g} steps, past the limit of {limits.STEPS:,}."
        )
    return frames * (whole_ratio(span / frames, longest) or math.ceil(span / frames / longest))


def _tolerance(entry: Entry) -> float:
    tolerance = entry.number()
    if not _LEAST_TOLERANCE <= tolerance < 1:
        raise entry.error(
            f"expected a relative error such as 1e-8, below 1 and at least {_LEAST_TOLERANCE:g}, "
            f"not {tolerance:g}."
        )
    return tolerance


def _nominal_steps(
    start: float, end: float, tolerance: float, every: Entry, grid: Grid
) -> tuple[RunTimes, int]:
    """Steps that only count out the frames, since the integrator chooses the real ones.

    They are no longer than dx, so that max(dx, dt) in a scheme is dx. There are a power of two
    of them to a frame, so that no rounding moves the frames' times.
    """
    span = end - start
    interval = every.positive() if every else span / _default_frames(grid)
    if interval < max(span / limits.STEPS, math.sqrt(sys.float_info.min)):
        raise every.error(f"frames {interval:g} apart are too many; choose a longer interval.")
    stride = 1
    while interval / stride > grid.dx and 2 * stride * max(1, span / interval) < limits.STEPS:
        stride *= 2
    dt = interval / stride
    steps = whole_ratio(span, dt) or max(1, math.ceil(span / dt))
    return RunTimes(start, end, dt, steps, tolerance), stride


def _stride(every: Entry, timing: RunTimes) -> int:
    interval = every.positive()
    stride = whole_ratio(interval, timing.dt)
    if stride is None and interval < timing.end - timing.start:
        nearest = [f"{count * timing.dt:.15g}" for count in neighbours(interval / timing.dt)]
        raise every.error(
            f"{interval:.15g} is not a whole number of steps of {timing.dt:.15g}. The nearest "
            f"values are {' and '.join(nearest)}."
        )
    return min(stride or timing.steps, limits.STEPS)


def _default_frames(grid: Grid) -> int:
    most = math.inf if grid.dimensions == 1 else _VALUES_IN_FRAMES / grid.points
    return next((count for count in _DEFAULT_FRAMES if count <= most), _DEFAULT_FRAMES[-1])


def _default_stride(steps: int, frames: int) -> int:
    """About so many frames, evenly spaced up to the last if some such number divides `steps`."""
    counts = range(frames * 2 // 3, frames * 3 // 2 + 1)
    for count in sorted(counts, key=lambda count: abs(count - frames)):
        if steps % count == 0:
            return steps // count
    return max(1, round(steps / frames))
