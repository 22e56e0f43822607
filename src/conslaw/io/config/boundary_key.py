"""`grid.boundary`: periodic, or the conditions at each end."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from conslaw import limits
from conslaw.arrays import Array
from conslaw.errors import unknown
from conslaw.grid.axes import Grid
from conslaw.grid.boundaries import SIDES, Boundary, Exact
from conslaw.io.config.data_names import field_parts
from conslaw.io.config.entry import Entry
from conslaw.io.config.function_values import FunctionReader, is_data_file
from conslaw.pde.pde import Pde
from conslaw.problem.data.given_functions import BoundaryValue
from conslaw.problem.data.solution import Solution


def is_bounded(boundary: Entry) -> bool:
    """Whether the grid has two ends, and is not periodic."""
    return bool(boundary) and boundary.word() != "periodic"


def read_boundaries(boundary: Entry, reader: FunctionReader) -> tuple[Grid, Any]:
    """The grid with its boundary conditions, and the settings that give them again.

    An end that depends on the data is left free, for `with_settled_ends` to fill in.
    """
    if not is_bounded(boundary):
        return reader.grid, "periodic"
    ends, settings = [], {}
    for name, side, x in zip(SIDES, _sides(boundary, reader), reader.grid.ends, strict=True):
        if side.word() in ("reflecting", "free", "exact"):
            end, settings[name] = Boundary(), side.word()
        else:
            end, settings[name] = _conditions(side, replace(reader, at=x), x)
        ends.append(end)
    return reader.grid.with_axis(boundaries=(ends[0], ends[1])), settings


def with_settled_ends(
    boundary: Entry, reader: FunctionReader, grid: Grid, exact: Solution | None, initial: Array
) -> Grid:
    """The grid with each kind of end that takes something from the data or the exact solution."""
    if not grid.boundaries:
        return grid
    model, ends, sides = reader.model, list(grid.boundaries), _sides(boundary, reader)
    for index, side in enumerate(sides):
        if side.word() == "exact":
            ends[index] = _exact(side, reader, exact, grid.ends[index], initial[:, -index])
        elif side.word() == "reflecting":
            from conslaw.problem.ends.mirrors import mirror_at

            nodes = [-k for k, other in enumerate(sides) if other.word() == "reflecting"]
            with side.located():
                ends[index] = mirror_at(model, initial, nodes)
    return grid.with_axis(boundaries=(ends[0], ends[1]))


def _exact(
    side: Entry, reader: FunctionReader, exact: Solution | None, x: float, initial: Array
) -> Exact:
    if exact is None:
        raise side.error("there is no exact solution to take values from; add the key 'exact'.")
    from conslaw.problem.data.exact_boundary import fields_near

    values = dict(zip(reader.model.pde.fields, initial, strict=True))
    with side.located():
        return Exact(solution=fields_near(reader.model, exact, x, values, reader.timing))


def _sides(boundary: Entry, reader: FunctionReader) -> list[Entry]:
    field = reader.model.pde.fields[0]
    if isinstance(boundary.value, Mapping):
        boundary = boundary.keys(SIDES)
        return [boundary.required(side, f"{{{field}: 0}}") for side in SIDES]
    if boundary.word() in ("reflecting", "exact"):
        return [boundary, boundary]
    problem = unknown("boundary", boundary.text(), ("periodic", "reflecting", "exact"))
    raise boundary.error(
        f"{problem} Or give values: {{left: {{{field}: 0.1}}, right: {{{field}: 0}}}}."
    )


def _conditions(side: Entry, reader: FunctionReader, x: float) -> tuple[Boundary, Any]:
    pde = reader.model.pde
    if not isinstance(side.value, Mapping) or not side.value:
        raise side.error(
            f"expected reflecting, exact, free, or values such as {{{pde.fields[0]}: 0.1}}. "
            "For a periodic grid, write boundary: periodic."
        )
    parts, meanings = field_parts(pde), {}
    letters = [pde.variables.space] if pde.variables.time == "x" else [pde.variables.space, "x"]
    for order in range(limits.PDE_ORDER):
        for name in parts:
            for letter in letters:
                meanings[f"{name}_{letter * order}" if order else name] = name, order
    side, times = side.keys(meanings), reader.timing.sampled()
    conditions, settings = {}, {}
    for key in side.value:
        name, order = meanings[key]
        _refuse_fields(side[key], pde)
        formula, settings[key] = reader.read(side[key], of="t")
        for field, part in parts[name].items():
            if (field, order) in conditions:
                raise side[key].error(f"this gives {field} a second time; remove one of the two.")
            conditions[field, order] = BoundaryValue(replace(formula, part=part), x)
            with side[key].located():
                bad = times[~np.isfinite(conditions[field, order](times))]
            if bad.size:
                raise side[key].error(
                    f"the value is not finite at t = {bad[0]:g}; check the formula."
                )
            # The integrator may ask for times beyond the end, where a formula need not be real.
            conditions[field, order] = BoundaryValue(replace(formula, part=part, lenient=True), x)
    return Boundary(conditions), settings


def _refuse_fields(value: Entry, pde: Pde) -> None:
    """A Robin condition such as u_x = -u is refused by name, and not as a misspelling."""
    if not isinstance(value.value, str) or is_data_file(value):
        return
    fields, letters = field_parts(pde), "".join(pde.variables)
    for name in re.findall(r"(?<![\w.])[^\W\d]\w*", value.value):
        if name in pde.constants or name in pde.coefficients:
            continue
        if name in fields or re.sub(f"_[{letters}]+$", "", name) in fields:
            raise value.error(
                f"a boundary value is a function of time alone, so it cannot hold {name}: Robin "
                "and absorbing conditions are not supported. To let waves leave, widen grid.x and "
                "add a damping term that is 0 except near the end."
            )
