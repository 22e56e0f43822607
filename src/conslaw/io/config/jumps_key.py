"""`grid.jumps`: what the fields gain over one period of a periodic grid."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.grid.axes import Grid
from conslaw.io.config.data_names import written_name
from conslaw.io.config.entry import Entry
from conslaw.pde.pde import Pde
from conslaw.problem.data.completion import potential_jumps
from conslaw.problem.data.jumps import detect_jumps, is_invariant, is_linear, laws_broken_by_jumps
from conslaw.problem.model import Model


def with_jumps(
    entry: Entry, data: Entry, given: Mapping[Jet, Array], model: Model, grid: Grid, has_exact: bool
) -> Grid:
    """The grid with the jumps that the key `entry` states, or else that the data have.

    A linear equation makes sense with discontinuous data, such as a square wave. So there the
    data alone decide nothing, unless they are those of an exact solution.

    Parameters
    ----------
    entry, data
        The key `grid.jumps`, and the one that gives the data.
    given
        Those data at the nodes, by quantity.
    model, grid
        The PDE and the nodes.
    has_exact
        Whether the config has an exact solution.
    """
    if grid.boundaries or grid.dimensions > 1:
        if entry:
            raise entry.error(
                "this is for a periodic grid in one dimension; remove it, or grid.boundary."
            )
        return grid
    jumps: dict[str, float] = {}
    if isinstance(entry.value, Mapping):
        jumps = _stated(entry.keys(model.pde.fields, kind="field"), model)
    elif entry.flag() if entry else has_exact or not is_linear(model.pde):
        fields = {name: given[Jet(name)] for name in model.pde.fields if Jet(name) in given}
        jumps = detect_jumps(model, fields)
    computed = {name for name in model.pde.auxiliary if Jet(name) not in given}
    jumps = {name: jump for name, jump in jumps.items() if name not in computed}
    if potentials := potential_jumps(model, grid, given):
        jumps |= potentials
        if not is_invariant(model, model.pde.equations, jumps):
            cause, cure = _cause_and_cure(model, grid, potentials)
            raise data.error(f"a periodic grid cannot carry these data, since {cause}. {cure}.")
    if not jumps:
        return grid
    return replace(grid, jumps=tuple(jumps.get(name, 0.0) for name in model.pde.fields))


def jump_settings(entry: Entry, model: Model, grid: Grid) -> dict[str, object]:
    """The key that gives these jumps again on any grid, if it is needed."""
    if grid.jumps or entry:
        return {"jumps": model.jumps_on(grid)}
    return {}


def broken_laws(names: Collection[str], pde: Pde, model: Model, grid: Grid) -> str:
    """Why the jumps keep some of these laws from being conserved, with the cure; or ""."""
    changing = laws_broken_by_jumps(model, pde, grid)
    broken = [name for name in names if name in changing]
    if not broken:
        return ""
    cause, cure = _cause_and_cure(model, grid, model.jumps_on(grid))
    return (
        f"{' and '.join(broken)} cannot be conserved on this periodic grid, since {cause}, and so "
        f"the flux differs at its two ends. {cure}."
    )


def _stated(entry: Entry, model: Model) -> dict[str, float]:
    jumps = {name: jump for name in entry.value if (jump := entry[name].number(model.constants))}
    if jumps and not is_invariant(model, model.pde.equations, jumps):
        raise entry.error(
            "the equation changes when the fields are shifted by these constants. Give exact "
            "values, such as 2*pi, or set grid.boundary."
        )
    return jumps


def _cause_and_cure(model: Model, grid: Grid, jumps: Mapping[str, float]) -> tuple[str, str]:
    for name, jump in jumps.items():
        if name in model.pde.auxiliary:
            rate, mean = written_name(model, model.data[name]), jump / grid.period
            return (
                f"{rate} has the mean {mean:.12g}, which makes the field {name} with {name}_x = "
                f"{rate} gain {jump:.4g} over a period",
                f"Subtract the mean from {rate}, or set grid.boundary",
            )
    name, jump = next(iter(jumps.items()))
    return f"{name} gains {jump:.4g} over a period", "Set grid.boundary"
