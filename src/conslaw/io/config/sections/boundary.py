"""`grid.boundary`: periodic, or the kind of each end of each axis."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import unknown
from conslaw.grid.axes import END_NAMES, Axis, Grid
from conslaw.grid.boundaries import Boundary, Exact, Mirror, Sponge, SymmetryAxis
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.io.config.sections.grid import is_sponge, named_ends
from conslaw.problem.data.given_functions import Solution

_WORDS = ("reflecting", "exact", "free", "axis")
_WORDS_FOR_ALL = ("periodic", "reflecting", "exact")


class _End(NamedTuple):
    """One end of the axis with this number: 0 is the lower and 1 the upper."""

    entry: Entry
    number: int
    side: int
    name: str


def read_boundaries(boundary: Entry, reader: FunctionReader) -> tuple[Grid, Any]:
    """The grid with its boundaries, and the settings that give them again.

    An end that depends on the data is provisional, for `with_settled_ends` to complete.
    """
    grid, settings = reader.grid, {}
    for end in _ends(boundary, reader):
        kind, settings[end.name] = _read_end(end, reader)
        grid = _with_end(grid, end, kind)
    if reader.model.known_functions and grid.ends[0] < 0 < grid.ends[1]:
        from conslaw.problem.ends.radial import crossed_axis

        grid = grid.with_axis(crossing=crossed_axis(reader.model, grid.dx))
    if grid.axes[0].crossing and not (grid.boundaries and grid.dimensions == 1):
        cure = "Let grid.x begin at 0, and write boundary: {left: axis, right: ...}."
        if grid.dimensions > 1:
            raise boundary.error(f"the grid runs across the axis of a radial equation. {cure}")
        boundary.warn(f"across the axis of a radial equation its invariants cancel. {cure}")
    return grid, settings or "periodic"


def with_settled_ends(
    boundary: Entry,
    settings: Any,
    reader: FunctionReader,
    exact: Solution | None,
    initial: Array,
) -> tuple[Grid, Any]:
    """What `read_boundaries` gave, with what its ends take from the data or the exact solution."""
    grid, ends = reader.grid, list(_ends(boundary, reader))
    layers = {(sponge.axis, sponge.side): sponge for sponge in grid.sponges}
    kind: Boundary
    for end in ends:
        axis, data = grid.axes[end.number], np.moveaxis(initial, -1 - end.number, 1)
        is_on_axis = -end.side % axis.points in axis.singular_nodes
        if end.entry.word() == "exact":
            kind = _exact(end.entry, reader, exact, axis.ends[end.side], data[:, -end.side])
        elif end.entry.word() == "reflecting" and not is_on_axis:
            from conslaw.problem.ends.mirrors import mirror_at

            alike = [e for e in ends if (e.number, e.entry.word()) == (end.number, "reflecting")]
            with end.entry.located():
                kind = mirror_at(reader.model, data, [-e.side for e in alike], axis.name)
        else:
            continue
        grid = _with_end(grid, end, kind)
    # A sponge's strength depends on the waves that the other ends send in.
    for end in ends:
        if sponge := layers.get((grid.axes[end.number].name, end.side)):
            from conslaw.io.config.sections.ends import settled_sponge

            kind, own = settled_sponge(end.entry, sponge, reader, grid, initial)
            grid, settings = _with_end(grid, end, kind), settings | {end.name: own}
    return grid, settings


def _ends(boundary: Entry, reader: FunctionReader) -> Iterator[_End]:
    axes, example = [axis.name for axis in reader.grid.axes], f"{{{reader.model.pde.fields[0]}: 0}}"
    if boundary and not boundary.is_mapping and boundary.word() not in _WORDS_FOR_ALL:
        problem = unknown("boundary", boundary.text(), _WORDS_FOR_ALL)
        raise boundary.error(f"{problem} Or give values: {{left: {example}, right: {example}}}.")
    for axis, entries in named_ends(boundary, axes).items():
        for side, (name, entry) in enumerate(zip(END_NAMES[axis], entries, strict=True)):
            yield _End(entry or boundary.required(name, example), axes.index(axis), side, name)


def _read_end(end: _End, reader: FunctionReader) -> tuple[Boundary, Any]:
    entry, axis, pde = end.entry, reader.grid.axes[end.number], reader.model.pde
    kind: Boundary
    settings: Any
    if is_sponge(entry) and "sponge" not in (*pde.fields, *pde.complex_fields):
        from conslaw.io.config.sections.ends import read_sponge

        return read_sponge(entry, reader, axis, end.side), None
    if entry.word() == "reflecting":
        # Until the data decide its parities. A ground state is computed before that, and is even.
        kind, settings = Mirror(parities=dict.fromkeys(pde.fields, 1), named={}), "reflecting"
    elif entry.word() in _WORDS:
        kind, settings = Boundary(), entry.word()
    elif entry.is_mapping and entry.value:
        from conslaw.io.config.sections.ends import read_conditions

        kind, settings = read_conditions(entry, reader, axis.name, axis.ends[end.side])
    else:
        raise entry.error(
            f"expected {', '.join(_WORDS)}, {{sponge: WIDTH}}, or values such as "
            f"{{{pde.fields[0]}: 0.1}}. For a periodic grid, write boundary: periodic."
        )
    return _as_axis(end, kind, reader, axis) or kind, settings


def _with_end(grid: Grid, end: _End, kind: Boundary) -> Grid:
    if isinstance(kind, Sponge):
        others = [each for each in grid.sponges if (each.axis, each.side) != (kind.axis, kind.side)]
        grid = replace(grid, sponges=(*others, kind))
    if not (ends := grid.axes[end.number].boundaries):
        return grid
    return grid.with_axis(end.number, boundaries=(ends[0], kind) if end.side else (kind, ends[1]))


def _as_axis(end: _End, given: Boundary, reader: FunctionReader, line: Axis) -> SymmetryAxis | None:
    """The axis, if the end is called so, or lies on one and has conditions that the axis meets."""
    entry, model, x = end.entry, reader.model, line.ends[end.side]
    r, is_named = model.pde.variables.space, entry.word() == "axis"
    if is_named and end.number:
        raise entry.error("only the first coordinate can be a radius; put it under grid.x.")
    may_be = x == 0 and not end.number and model.known_functions and entry.word() != "exact"
    if not (is_named or may_be):
        return None
    from conslaw.problem.ends import radial

    is_singular = radial.is_singular(model, x, line.spacing)
    axis = radial.axis_at(model, x, line.spacing) if is_singular else None
    if is_named and not is_singular:
        raise entry.error(
            f"the equation is not singular at {r} = {x:g}, so that is no axis. Write the radial "
            f"terms into it, as in u_{r}{r} + u_{r}/{r}, and let grid.x begin at 0. For a plane of "
            "symmetry, write reflecting."
        )
    if is_named and not axis:
        raise entry.error(
            f"no solution of this equation is smooth at {r} = {x:g}. Each term must keep or change "
            f"its sign with {r} as the others do, so write a potential in abs({r}) or {r}^2. A "
            f"pole must cancel for a whole power of {r}, as in u_{r}/{r} - u/{r}^2; Coulomb's does "
            "not. Or begin the grid off the axis."
        )
    if not axis:
        return None
    times, middle = reader.timing.sampled(), {a.name: np.mean(a.ends) for a in reader.grid.axes}
    are_met = (
        axis.meets(key) and not f(times, middle).any() for key, f in given.conditions.items()
    )
    if given.relations or not all(are_met):
        raise entry.error(
            f"the equation is singular at {r} = 0, as on the axis of a radial problem, and a "
            f"smooth solution takes no condition there. Write {end.name}: axis."
        )
    return axis


def _exact(
    side: Entry, reader: FunctionReader, exact: Solution | None, x: float, initial: Array
) -> Exact:
    if exact is None:
        raise side.error("there is no exact solution to take values from; add the key 'exact'.")
    from conslaw.problem.ends.exact import fields_near

    values = {u: float(np.mean(v)) for u, v in zip(reader.model.pde.fields, initial, strict=True)}
    with side.located():
        return Exact(solution=fields_near(reader.model, exact, x, values, reader.timing))
