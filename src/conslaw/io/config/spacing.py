"""`grid`: the nodes. A spacing must divide its interval, and is never adjusted."""

import math
import sys
from dataclasses import replace
from typing import Any

from conslaw import limits
from conslaw.grid.axes import Grid
from conslaw.grid.boundaries import Boundary
from conslaw.io.config.entry import Entry
from conslaw.problem.times import whole_ratio

_FEWEST_NODES = 3


def read_nodes(grid: Entry, bounded: bool) -> tuple[Grid, dict[str, Any]]:
    """The nodes, with free ends if `bounded`, and the settings that give them again."""
    a, b = _interval(grid.required("x", "[-40, 40]"))
    endpoint = grid["endpoint"].flag() if grid["endpoint"] else False
    if bounded and grid["endpoint"] and not endpoint:
        raise grid["endpoint"].error(
            "with boundary conditions both ends are nodes; remove this key."
        )
    last = int(endpoint or bounded)
    if grid.one_of("dx", "points") == "dx":
        dx = grid["dx"].positive()
        points = divisions(grid["dx"], b - a, "interval", "points", limits.NODES, last)
    else:
        points = grid["points"].count(limits.NODES)
        dx = (b - a) / max(1, points - last)
    if dx < 1e3 * max(math.ulp(max(abs(a), abs(b))), math.sqrt(sys.float_info.min)):
        raise grid["x"].error(
            f"nodes {dx:g} apart are too close for floating point here; shift or rescale x."
        )
    settings = {"x": [a, b], "dx": dx} | ({} if bounded else {"endpoint": endpoint})
    if points < _FEWEST_NODES:
        raise grid.error(f"{points} nodes are too few; choose a smaller dx or more points.")
    ends = (Boundary({}), Boundary({})) if bounded else None
    return Grid.line(a, dx, points, ends), settings


def _interval(x: Entry) -> tuple[float, float]:
    if not isinstance(x.value, list) or len(x.value) != 2:
        problem = "expected the two ends of the interval, as in [-40, 40]."
        if isinstance(x.value, list) and len(x.value) > 2:
            problem += " Write decimals with a point, not a decimal comma."
        raise x.error(problem)
    a, b = (replace(x, value=end).number() for end in x.value)
    if not 0 < b - a < math.sqrt(sys.float_info.max):
        raise x.error(f"[{a:g}, {b:g}] is not a finite interval with the smaller end first.")
    return a, b


def divisions(step: Entry, length: float, whole: str, unit: str, limit: int, extra: int = 0) -> int:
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
        f"{name}: {length / count:.15g} ({unit}: {count + extra})" for count in neighbours(ratio)
    ]
    raise step.error(
        f"{size:.15g} does not divide the {whole} of {length:.15g}; it goes in {ratio:.12g} "
        f"times. The nearest that do: {' or '.join(offers)}."
    )


def neighbours(ratio: float) -> list[int]:
    """The positive whole numbers on either side of `ratio`."""
    return sorted({max(1, math.floor(ratio)), max(1, math.ceil(ratio))})
