"""`grid.boundary`: periodic, or the conditions at each end."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from conslaw import limits
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import unknown
from conslaw.grid.axes import Grid
from conslaw.grid.boundaries import SIDES, Boundary, Exact, Relation, SymmetryAxis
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
        if side.word() in ("reflecting", "free", "exact", "axis"):
            end, settings[name] = Boundary(), side.word()
        else:
            end, settings[name] = _conditions(side, replace(reader, at=x), x)
        ends.append(_as_axis(side, end, reader, x) or end)
    grid = reader.grid.with_axis(boundaries=(ends[0], ends[1]))
    if reader.model.known_functions and grid.ends[0] < 0 < grid.ends[1]:
        from conslaw.problem.ends.radial import crossed_axis

        grid = grid.with_axis(crossing=crossed_axis(reader.model, grid.dx))
    return grid, settings


def _as_axis(side: Entry, end: Boundary, reader: FunctionReader, x: float) -> SymmetryAxis | None:
    """The axis, if the end is called so, or lies on one and has conditions that the axis meets."""
    model, dx, is_named = reader.model, reader.grid.dx, side.word() == "axis"
    if not (is_named or (x == 0 and model.known_functions and side.word() != "exact")):
        return None
    from conslaw.problem.ends import radial

    r = model.pde.variables.space
    if not radial.is_singular(model, x, dx):
        if not is_named:
            return None
        raise side.error(
            f"the equation is not singular at {r} = {x:g}, so that is no axis. Write the radial "
            f"terms into it, as in u_{r}{r} + u_{r}/{r}, and let grid.x begin at 0. For a plane of "
            "symmetry, write reflecting."
        )
    axis = radial.axis_at(model, x, dx)
    if axis is None:
        if not is_named:
            return None
        raise side.error(
            f"no solution of this equation is smooth at {r} = {x:g}. Each term must keep or change "
            f"its sign with {r} as the others do, which {r}*u or u/{r} beside u_{r}{r} does not, "
            f"and a term u/{r}^2 must allow a whole power of {r}. Solve for {r} times the field "
            "with the value 0 there, or begin the grid off the axis."
        )
    times = reader.timing.sampled()
    for (name, order), value in end.conditions.items():
        vanishes = axis.parities[name] * (-1) ** order < 0 or (not order and name in axis.vanishing)
        if value(times).any() or not vanishes:
            break
    else:
        if not end.relations:
            return axis
    raise side.error(
        f"the equation is singular at {r} = 0, as on the axis of a radial problem, and a smooth "
        f"solution takes no condition there. Write {side.path[-1]}: axis."
    )


def with_settled_ends(
    boundary: Entry, reader: FunctionReader, grid: Grid, exact: Solution | None, initial: Array
) -> Grid:
    """The grid with each kind of end that takes something from the data or the exact solution."""
    if not grid.boundaries:
        return grid
    model, ends, sides = reader.model, list(grid.boundaries), _sides(boundary, reader)
    for index, side in enumerate(sides):
        if isinstance(ends[index], SymmetryAxis):
            continue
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
            f"expected reflecting, exact, free, axis, or values such as {{{pde.fields[0]}: 0.1}}. "
            "For a periodic grid, write boundary: periodic."
        )
    parts, meanings = field_parts(pde), {}
    letters = [pde.variables.space] if pde.variables.time == "x" else [pde.variables.space, "x"]
    for order in range(limits.PDE_ORDER):
        for name in parts:
            for letter in letters:
                meanings[f"{name}_{letter * order}" if order else name] = name, order
    typed = {key: jet for key in side.value if (jet := _time_derivative(str(key), pde))}
    side, times = side.keys([*meanings, *typed]), reader.timing.sampled()
    conditions, relations, settings = {}, [], {}
    for key in side.value:
        if key in typed or _holds_fields(side[key], pde):
            relations += _relations(side[key], typed.get(key) or Jet(*meanings[key]), pde)
            settings[key] = side[key].text()
            continue
        name, order = meanings[key]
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
    return Boundary(conditions, tuple(relations)), settings


def _time_derivative(key: str, pde: Pde) -> Jet | None:
    """The derivative that a key such as u_t or psi_xt names."""
    name, _, letters = key.rpartition("_")
    space, time = map(re.escape, pde.variables[:2])
    if name not in field_parts(pde) or not re.fullmatch(f"({space})*({time})+", letters):
        return None
    in_time = len(re.findall(time, letters))
    return Jet(name, len(re.findall(f"{space}|{time}", letters)) - in_time, in_time)


def _holds_fields(value: Entry, pde: Pde) -> bool:
    if not isinstance(value.value, str) or is_data_file(value):
        return False
    names = set(re.findall(r"(?<![\w.])[^\W\d]\w*", value.value))
    names -= {*pde.constants, *pde.coefficients}
    return any({name, name.rpartition("_")[0]} & field_parts(pde).keys() for name in names)


def _relations(value: Entry, key: Jet, pde: Pde) -> list[Relation]:
    """`key` = `value`, which for a complex field is two real relations."""
    parts, text = field_parts(pde)[key.quantity], f"{value.path[-1]} = {value.text()}"
    with value.located():
        sides = pde.reader().read((pde.parse(value.text()),))
    if sides[1] and len(parts) == 1:
        raise value.error(f"this is complex, but {key.quantity} is a real field; take re(...).")
    return [
        Relation(field, key.x, Polynomial.variable(key.of(field)) - sides[part or 0], text)
        for field, part in parts.items()
    ]
