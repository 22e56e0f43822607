"""An end that is given by a mapping: conditions as in `{u: sin(t), u_x: -2*u}`, or a sponge.

A condition is a value if it holds no field, and otherwise a `Relation`.
"""

import itertools
import re
from dataclasses import replace
from typing import Any

import numpy as np

from conslaw import limits
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.grid.axes import Axis, Grid
from conslaw.grid.boundaries import Boundary, Conditions, Relation, Sponge, zero
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.formulas import read_formulas
from conslaw.io.config.functions.names import check_coverage, field_parts
from conslaw.io.config.functions.reader import FunctionReader, is_data_file
from conslaw.pde.pde import Pde
from conslaw.problem.data.given_functions import BoundaryValue
from conslaw.problem.ends import sponges
from conslaw.problem.ends.exact import ExactFields, fields_near

#: A sponge of fewer nodes than this is as abrupt as a wall.
_FEWEST_NODES = 4


def read_conditions(
    side: Entry, reader: FunctionReader, axis: str, end: float
) -> tuple[Boundary, dict[str, Any]]:
    """Those at the end of an axis that has this coordinate, and the settings that give them."""
    pde, grid = reader.model.pde, reader.grid
    parts, meanings = field_parts(pde), {}
    letters = [pde.variables.space if axis == "x" else axis]
    if pde.variables.time != axis:
        letters.append(axis)
    for order, name, letter in itertools.product(range(limits.PDE_ORDER), parts, letters):
        meanings[f"{name}_{letter * order}" if order else name] = Jet(name).raised(axis, order)
    for key in side.value:
        if re.search(r"[-+*/]", str(key)):
            raise side[key].error(
                "a key is one field or derivative. Solve the condition for one, as "
                "{u_x: -2*u} does for u_x + 2*u = 0."
            )
    typed = {key: jet for key in side.value if (jet := _time_derivative(str(key), pde))}
    side, meanings = side.keys([*meanings, *typed]), meanings | typed
    times = reader.timing.sampled()
    middle = {other.name: np.mean(other.ends) for other in grid.axes}
    conditions, relations, settings = {}, [], {}
    related = {key for key in side.value if meanings[key].time or _holds_fields(side[key], pde)}
    for key in side.value:
        entry, derivative = side[key], meanings[key]
        # The value of a flux then depends on the fields too, through its constraint.
        if key in related or (related and derivative.quantity in pde.eliminated):
            relations += _relations(entry, derivative, pde)
            settings[key] = entry.text()
            continue
        at_end = replace(reader, at=end) if grid.dimensions == 1 else reader
        formula, settings[key] = at_end.read(entry, of="t")
        for field, part in parts[derivative.quantity].items():
            if (field, derivative.space) in conditions:
                raise entry.error(f"this gives {field} a second time; remove one of the two.")
            with entry.located():
                values = BoundaryValue(replace(formula, part=part), end, axis)(times, middle)
            if (bad := times[~np.isfinite(values)]).size:
                raise entry.error(f"the value is not finite at t = {bad[0]:g}; check the formula.")
            # The integrator may ask for times beyond the end, where a formula need not be real.
            lenient = replace(formula, part=part, lenient=True)
            conditions[field, derivative.space] = BoundaryValue(lenient, end, axis)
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
        Relation(field, key.space, Polynomial.variable(key.of(field)) - sides[part or 0], text)
        for field, part in parts.items()
    ]


def read_sponge(side: Entry, reader: FunctionReader, axis: Axis, index: int) -> Sponge:
    """The layer at the end with this index, as yet without its background and strength."""
    for key in side.value:
        if key != "sponge":
            raise side[key].error("a sponge closes its end by itself; remove this key.")
    entry, pde = _sponge_keys(side), reader.model.pde
    given = entry.required("width", "15")
    width = given.number(reader.model.constants)
    start, end = axis.interval
    if not _FEWEST_NODES * axis.spacing <= width < end - start:
        raise given.error(
            f"expected a width of at least {_FEWEST_NODES} grid spacings, and less than the "
            f"{end - start:g} of grid.{axis.name}. A few wavelengths absorb well."
        )
    at_rest = ExactFields(tuple(sponges.Uniform(0.0) for _ in pde.fields))
    return Sponge(
        _for_constraints(pde),
        solution=at_rest,
        axis=axis.name,
        side=index,
        end=(start, end)[index],
        width=width,
    )


def settled_sponge(
    side: Entry, sponge: Sponge, reader: FunctionReader, grid: Grid, initial: Array
) -> tuple[Sponge, dict[str, Any]]:
    """The layer with its background and strength, and the settings that give it on any grid."""
    entry, model, timing = _sponge_keys(side), reader.model, reader.timing
    settings: dict[str, Any] = {}
    if given := entry["background"]:
        formulas = read_formulas(given, reader, is_exact=True)
        settings["background"] = formulas.settings
        values = {
            u: float(data.flat[-sponge.side])
            for u, data in zip(model.pde.fields, initial, strict=True)
        }
        with given.located():
            check_coverage(formulas.solution.formulas, model)
            solution = fields_near(model, formulas.solution, sponge.end, values, timing)
        parts = formulas.solution.formulas.values()
        is_steady = all(part.is_steady for part in parts)
        sponge = replace(sponge, solution=solution, is_steady=is_steady)
    else:
        sponge = sponges.with_background(sponge, model, grid, initial, timing)
    if not entry["strength"]:
        strength = sponges.default_strength(sponge, model, grid, initial, timing)
    elif (strength := entry["strength"].number(model.constants)) <= 0:
        raise entry["strength"].error(f"expected a positive rate of damping, not {strength:g}.")
    settings = {"width": sponge.width, "strength": strength} | settings
    sponge = replace(sponge, strength=strength, is_strength_given=bool(entry["strength"]))
    return sponge, {"sponge": settings}


def _sponge_keys(side: Entry) -> Entry:
    return side["sponge"].long_form("width").keys(("width", "strength", "background"))


def _for_constraints(pde: Pde) -> Conditions:
    """What the initial data need, if a constraint is to give them a field: that it be level."""
    held = set().union(*map(jets.field_jets, pde.constraints))
    return {(v.quantity, int(Jet(v.quantity) in held)): zero for v in held if v.space}
