"""`sponge`: an absorbing layer at one end of an axis."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from conslaw.algebra.continuous import jets
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.grid.axes import Axis, Grid
from conslaw.grid.boundaries import Conditions, Sponge, zero
from conslaw.io.config.data_names import check_coverage
from conslaw.io.config.entry import Entry
from conslaw.io.config.formulas import read_formulas
from conslaw.io.config.function_values import FunctionReader
from conslaw.pde.pde import Pde
from conslaw.problem.data.exact_boundary import ExactFields, fields_near
from conslaw.problem.ends import sponges
from conslaw.syntax import tree

#: A layer of fewer nodes than this is as abrupt as a wall.
_FEWEST_NODES = 4


def read_sponge(side: Entry, reader: FunctionReader, axis: Axis, index: int) -> Sponge:
    """The layer at the end with this index, as yet without its background and strength."""
    for key in side.value:
        if key != "sponge":
            raise side[key].error("a sponge closes its end by itself; remove this key.")
    entry, pde = _long_form(side), reader.model.pde
    given = entry.required("width", "15")
    width = given.number(reader.model.constants)
    start, end = axis.ends if axis.boundaries else (axis.start, axis.start + axis.period)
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
    entry, model, timing = _long_form(side), reader.model, reader.timing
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
        is_steady = not any(part.functions or "t" in tree.names(part.root) for part in parts)
        sponge = replace(sponge, solution=solution, is_steady=is_steady)
    else:
        sponge = sponges.with_background(sponge, model, grid, initial, timing)
    if not entry["strength"]:
        strength = sponges.default_strength(sponge, model, grid, initial, timing)
    elif (strength := entry["strength"].number(model.constants)) <= 0:
        raise entry["strength"].error(f"expected a positive rate of damping, not {strength:g}.")
    settings = {"width": sponge.width, "strength": strength} | settings
    return replace(sponge, strength=strength), {"sponge": settings}


def _long_form(side: Entry) -> Entry:
    entry = side["sponge"]
    if not isinstance(entry.value, Mapping):
        entry = replace(entry, value={"width": entry.value})
    return entry.keys(("width", "strength", "background"))


def _for_constraints(pde: Pde) -> Conditions:
    """What the initial data need, if a constraint is to give them a field: that it be level."""
    held = set().union(*map(jets.field_jets, pde.constraints))
    return {(v.quantity, int(Jet(v.quantity) in held)): zero for v in held if v.space}
