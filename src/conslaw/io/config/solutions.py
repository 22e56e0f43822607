"""`initial` and `exact`: where a run starts, and what it can be measured against."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.io.config.entry import Entry
from conslaw.io.config.formulas import Formulas, field_names, read_formulas
from conslaw.io.config.method import Method
from conslaw.pde.pde import Pde
from conslaw.problem import plausibility
from conslaw.problem.experiment import Grid
from conslaw.problem.images import Sampled, Wrapped
from conslaw.problem.times import Timing

_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".npy", ".h5", ".hdf5", ".nc")


@dataclass(frozen=True, eq=False)
class Solutions:
    #: Shape (fields, points).
    initial: Array
    #: Formulas that solve the PDE on the whole line, if the config has any.
    exact: Formulas | None
    #: The key that gives those formulas, and the one that gives the initial data.
    exact_entry: Entry
    initial_entry: Entry
    #: Whether the initial data are known at the nodes only.
    sampled: bool
    settings: dict[str, Any]


def read_solutions(root: Entry, method: Method, grid: Grid, timing: Timing) -> Solutions:
    pde, constants, settings = method.pde, method.constants, {}
    if not root["exact"]:
        root.required("initial", f'{{{pde.fields[0]}: "sech(x)^2"}}')
    start, claim = root["initial"] or root["exact"], root["exact"] or root["initial"]
    formulas = None
    if root["initial"] and _is_sampled(start, pde):
        from conslaw.io.config.samples import read_samples

        initial, settings["initial"] = read_samples(start, pde, grid)
    else:
        formulas = read_formulas(start, pde, constants)
        initial = _values(formulas, start, grid, timing.start)
        settings[start.path[-1]] = formulas.settings
    sampled = formulas is None
    if root["exact"]:
        formulas = read_formulas(claim, pde, constants)
        settings["exact"] = formulas.settings
        if formulas.wave and not formulas.wave.exact:
            raise claim.error("this wave is initial data only; move it to the key 'initial'.")
        if plausibility.differ(initial, _values(formulas, claim, grid, timing.start)):
            claim.warn("at the start this differs from the initial data, so errors will be large.")
    elif not (formulas and formulas.wave and formulas.wave.exact):
        formulas = None
    if formulas:
        _values(formulas, claim, grid, timing.end)
        with claim.located():
            solves = plausibility.solves(formulas.solution.lenient(), pde, constants, grid, timing)
        if not solves and formulas.wave:
            claim.warn("this wave does not solve the PDE as configured, so no error is measured.")
            formulas = None
        elif not solves:
            claim.warn("this does not seem to solve the PDE. Check it before trusting the errors.")
    return Solutions(initial, formulas, claim, start, sampled, settings)


def exact_on_grid(
    solutions: Solutions, grid: Grid, timing: Timing, fields: tuple[str, ...]
) -> Callable[[float], Array] | None:
    """The exact solution of the problem with its boundary, if the formulas give that."""
    formulas, entry = solutions.exact, solutions.exact_entry
    if formulas is None:
        return None
    with entry.located():
        conflict = plausibility.boundary_conflict(formulas.solution.lenient(), grid, timing, fields)
        wrapped = None if grid.boundaries else Wrapped.of(formulas.solution.lenient(), grid)
    if wrapped and (formulas.periodic or (formulas.wave and formulas.periodic is None)):
        if conflict and wrapped.outgrows_ring(timing.end):
            entry.warn(
                "this wave does not stay within one period of the ring, so errors against it "
                "will mislead. Widen grid.x, or use a reference run."
            )
        return wrapped if formulas.periodic else wrapped.once_leaving()
    if conflict and formulas.wave and grid.boundaries:
        entry.warn(f"no error is measured against this wave, because {conflict}.")
        return None
    if conflict:
        cure = "Add 'periodic: true' to wrap it round the ring" if wrapped else "Change the grid"
        entry.warn(f"errors against this solution will mislead, because {conflict}. {cure}.")
    return Sampled(formulas.solution, grid)


def _is_sampled(entry: Entry, pde: Pde) -> bool:
    if not isinstance(entry.value, Mapping):
        return entry.text().casefold().endswith(_DATA_SUFFIXES)
    entry = entry.keys(("file", "base64", *field_names(pde)), others=True)
    arrays = (isinstance(entry[name].value, list | np.ndarray) for name in field_names(pde))
    return bool(entry["file"] or entry["base64"]) or any(arrays)


def _values(formulas: Formulas, entry: Entry, grid: Grid, time: float) -> Array:
    with entry.located():
        values = formulas.solution(grid.x, time)
        bad = np.flatnonzero(~np.isfinite(values).all(axis=0))
        if bad.size:
            raise InputError(
                f"the value is not finite at x = {grid.x[bad[0]]:.6g}, t = {time:g}. Look for a "
                "division by zero, or a power or exponential past the limit of 1e308."
            )
        if not formulas.periodic:
            return values
        if wrapped := Wrapped.of(formulas.solution, grid):
            return wrapped(time)
        raise InputError(
            "'periodic: true' adds up copies of a wave, which must start inside grid.x and "
            "decay to zero away from it. For other data, use mod(x, period) in the formula."
        )
