"""`exact`, or a named wave under `initial`: what a run can be measured against."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.grid.axes import Grid
from conslaw.io.config.data_names import check_coverage
from conslaw.io.config.entry import Entry
from conslaw.io.config.formulas import Formulas, read_formulas
from conslaw.io.config.function_values import FunctionReader
from conslaw.io.config.initial_key import InitialData, values_at
from conslaw.problem.checks import plausibility
from conslaw.problem.checks.pde_residual import solves
from conslaw.problem.data.completion import Completed
from conslaw.problem.data.images import Sampled, Wrapped


class ExactSolution(NamedTuple):
    """Formulas that solve the PDE on the whole line, and the key that gives them."""

    formulas: Formulas
    entry: Entry


def read_exact(entry: Entry, reader: FunctionReader) -> InitialData:
    """The key `exact`, with its values at the start."""
    if isinstance(entry.value, list | np.ndarray):
        raise entry.error("expected one wave or formulas in x and t; a sum goes under 'initial'.")
    formulas = read_formulas(entry, reader, is_exact=True)
    if formulas.wave and not formulas.wave.exact:
        raise entry.error("this wave is initial data only; move it to the key 'initial'.")
    with entry.located():
        check_coverage(formulas.solution.formulas, reader.model)
    values = values_at(formulas, entry, reader, reader.timing.start)
    return InitialData(formulas.solution.by_quantity(values), formulas.settings, formulas)


def checked_solution(
    root: Entry, initial: InitialData, exact: InitialData | None, reader: FunctionReader
) -> ExactSolution | None:
    """The solution that the config claims, unless it is a named wave that fails the PDE."""
    entry, formulas = root["exact"] or root["initial"], (exact or initial).formulas
    if not formulas or not (exact or (formulas.wave and formulas.wave.exact)):
        return None
    if not exact and root["time"].keys(("events",), others=True)["events"].items():
        return None  # They take the solution off the wave.
    if exact and (shared := [key for key in exact.values if key in initial.values]):
        ours, theirs = (np.array([data.values[key] for key in shared]) for data in (initial, exact))
        if plausibility.differ(ours, theirs):
            entry.warn("at the start this differs from the initial data, so errors will be large.")
    values_at(formulas, entry, reader, reader.timing.end)
    with entry.located():
        # The high derivatives of a spline are too rough to tell.
        is_untestable = formulas.solution.is_tabulated
        if is_untestable or solves(formulas.solution, reader.model, reader.grid, reader.timing):
            return ExactSolution(formulas, entry)
    if formulas.wave:
        entry.warn("this wave does not solve the PDE as configured, so no error is measured.")
        return None
    entry.warn("this does not seem to solve the PDE. Check it before trusting the errors.")
    return ExactSolution(formulas, entry)


def exact_on_grid(
    exact: ExactSolution, reader: FunctionReader, grid: Grid
) -> Callable[[float], Array] | None:
    """All the fields of the problem with its boundary conditions, if the formulas give them."""
    values_at_time = _with_boundary_conditions(exact, reader, grid)
    if values_at_time is None:
        return None
    quantities = tuple(exact.formulas.solution.formulas)
    solution = Completed(reader.model, grid, quantities, values_at_time)
    if reader.model.pde.constraints:
        with exact.entry.located():
            solution(reader.timing.end)  # Any refusal should come before the run.
    return solution


def _with_boundary_conditions(
    exact: ExactSolution, reader: FunctionReader, grid: Grid
) -> Callable[[float], Array] | None:
    (formulas, entry), model, timing = exact, reader.model, reader.timing
    if grid.sponges:
        from conslaw.problem.ends.sponges import time_of_entry

        time = time_of_entry(formulas.solution, model, grid, timing)
        if time is not None and formulas.wave:
            return None  # Absorbing it is what the sponge is for.
        if time is not None:
            entry.warn(
                f"errors against this solution will mislead, because a sponge damps it from "
                f"t = {time:.4g}. End the run before that, or widen the grid."
            )
        return Sampled(formulas.solution, grid)
    with entry.located():
        conflict = plausibility.boundary_conflict(formulas.solution, model, grid, timing)
        wrapped = None if grid.boundaries else Wrapped.of(formulas.solution, grid, timing)
    if wrapped and not wrapped.gains(plausibility.expected_gains(formulas.solution, model, grid)):
        wrapped = None
    if wrapped and (formulas.periodic or (formulas.wave and formulas.periodic is None)):
        if conflict and wrapped.outgrows_period(timing.end):
            entry.warn(
                "this wave does not stay within one period of the grid, so errors against it "
                "will mislead. Widen grid.x, or use a reference run."
            )
        return wrapped if formulas.periodic else wrapped.once_leaving()
    if conflict and formulas.wave and grid.boundaries:
        entry.warn(f"no error is measured against this wave, because {conflict}.")
        return None
    if conflict:
        cure = "Change the grid, or set grid.boundary: exact"
        if wrapped:
            cure = "Add 'periodic: true' to sum its periodic images"
        entry.warn(f"errors against this solution will mislead, because {conflict}. {cure}.")
    return Sampled(formulas.solution, grid)
