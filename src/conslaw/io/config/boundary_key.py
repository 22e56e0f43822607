"""`grid.boundary`: a ring, or what holds at each of two walls."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import unknown
from conslaw.io.config.entry import Entry
from conslaw.io.config.formulas import field_names, parts_of, read_formula
from conslaw.io.config.method import Method
from conslaw.problem.experiment import SIDES, Boundary, Grid
from conslaw.problem.solution import Formula, Solution
from conslaw.problem.times import Timing

_HIGHEST_DERIVATIVE = 4


@dataclass(frozen=True, eq=False)
class _AtWall:
    formula: Formula
    x: float

    def __call__(self, times: Array) -> Array:
        return self.formula(self.x, times)


def is_walled(boundary: Entry) -> bool:
    return bool(boundary) and boundary.word() != "periodic"


def read_walls(
    boundary: Entry, grid: Grid, timing: Timing, method: Method, exact: Solution | None
) -> tuple[Grid, dict[str, Any]]:
    """`grid` with its walls, and the settings that give them again."""
    pde = method.pde
    if isinstance(boundary.value, Mapping):
        boundary = boundary.keys(SIDES)
        sides = [boundary.required(side, f"{{{pde.fields[0]}: 0}}") for side in SIDES]
    elif boundary.word() in ("reflecting", "exact"):
        sides = [boundary, boundary]
    else:
        problem = unknown("boundary", boundary.text(), ("periodic", "reflecting", "exact"))
        field = pde.fields[0]
        raise boundary.error(
            f"{problem} Or give values: {{left: {{{field}: 0.1}}, right: {{{field}: 0}}}}."
        )
    walls, settings = [], {}
    for name, side, x in zip(SIDES, sides, grid.ends, strict=True):
        if side.word() in ("reflecting", "free"):
            wall, settings[name] = Boundary({}, reflects=side.word() == "reflecting"), side.word()
        elif side.word() == "exact" and exact:
            wall, settings[name] = Boundary({}, exact), "exact"
        elif side.word() == "exact":
            raise side.error("there is no exact solution to take values from; add the key 'exact'.")
        else:
            wall, settings[name] = _conditions(side, x, timing, method)
        walls.append(wall)
    return replace(grid, boundaries=(walls[0], walls[1])), settings


def _conditions(side: Entry, x: float, timing: Timing, method: Method) -> tuple[Boundary, Any]:
    pde, constants = method.pde, method.constants
    if not isinstance(side.value, Mapping) or not side.value:
        raise side.error(
            f"expected reflecting, exact, free, or values such as {{{pde.fields[0]}: 0.1}}. "
            "For a ring, write boundary: periodic."
        )
    meanings = {
        f"{name}_{'x' * order}" if order else name: (name, order)
        for order in range(_HIGHEST_DERIVATIVE + 1)
        for name in field_names(pde)
    }
    side, times, conditions = side.keys(meanings), timing.sampled(), {}
    for key in side.value:
        name, order = meanings[key]
        root = read_formula(side[key], ["t", "x", *constants])
        for field, part in parts_of(name, pde).items():
            if (field, order) in conditions:
                raise side[key].error(f"this gives {field} a second time; remove one of the two.")
            conditions[field, order] = _AtWall(Formula(key, root, constants, part), x)
            with side[key].located():
                bad = times[~np.isfinite(conditions[field, order](times))]
            if bad.size:
                raise side[key].error(
                    f"the value is not finite at t = {bad[0]:g}; check the formula."
                )
    return Boundary(conditions), {key: side[key].text() for key in side.value}
