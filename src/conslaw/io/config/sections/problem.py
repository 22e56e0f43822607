"""The problem that a config poses, whatever scheme is to solve it: `pde`, `grid` and the data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.grid.axes import Grid
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.packing import packed
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.io.config.sections.boundary import read_boundaries, with_settled_ends
from conslaw.io.config.sections.grid import jump_settings, with_jumps
from conslaw.io.config.sections.initial import (
    checked_solution,
    exact_on_grid,
    read_exact,
    read_initial,
)
from conslaw.pde.dispersion import LinearizationPoint
from conslaw.pde.well_posedness import violated_condition
from conslaw.problem.checks import plausibility, validity
from conslaw.problem.checks.layers import instability_at_layers
from conslaw.problem.data.completion import completed
from conslaw.problem.data.given_functions import Solution
from conslaw.problem.model import Model
from conslaw.problem.times import RunTimes
from conslaw.scheme.analysis.stability import instability
from conslaw.scheme.scheme import Scheme


@dataclass(frozen=True, eq=False)
class InitialValueProblem:
    """A PDE with its grid, boundary conditions and data."""

    model: Model
    grid: Grid
    timing: RunTimes
    #: Shape (fields, *grid.shape).
    initial: Array
    exact: Callable[[float], Array] | None
    #: The initial data as functions, if they were given so.
    formulas: Solution | None
    #: The key that gives the initial data, for messages.
    data_entry: Entry
    #: The values of `initial` and `exact`, and the keys of `grid`, that give all this again.
    settings: dict[str, Any]
    grid_settings: dict[str, Any]
    #: Those of the complex fields, if the data are one computed wave.
    frequencies: Mapping[str, float]

    def instability(self, scheme: Scheme) -> str:
        """How a scheme is unstable about these data or for these coefficients, if it is."""
        at_layers = instability_at_layers(scheme, self.model, self.grid, self.timing.start)
        return at_layers or instability(scheme, self._point)

    @cached_property
    def _point(self) -> LinearizationPoint:
        model = self.model
        return LinearizationPoint.of_data(
            model.pde,
            model.symbol_values,
            self.grid.coordinates(),
            self.initial,
            model.coefficients,
            self.timing.dt,
            start=self.timing.start,
        )


def read_problem(root: Entry, reader: FunctionReader) -> InitialValueProblem:
    """The data, completed to all the fields, and the grid with the conditions that they meet."""
    model, timing = reader.model, reader.timing
    if not root["exact"]:
        field, space = model.pde.fields[0], model.pde.variables.space
        root.required("initial", f'{{{field}: "sech({space})^2"}}')
    data_entry, boundary = root["initial"] or root["exact"], root["grid"]["boundary"]
    grid, boundary_settings = read_boundaries(boundary, reader)
    reader = replace(reader, grid=grid)
    with root["pde"].located():
        validity.check_coefficients(model, grid, timing)
        validity.check_operators(model, grid)
    given = read_initial(data_entry, reader) if root["initial"] else None
    claimed = read_exact(root["exact"], reader) if root["exact"] else None
    data = given or claimed
    assert data is not None
    exact = checked_solution(root, data, claimed, reader)

    jumps = root["grid"]["jumps"]
    grid = with_jumps(jumps, data_entry, data.values, model, grid, exact is not None)
    with data_entry.located():
        initial = completed(model, grid, timing.start, data.values)
    solution = exact.formulas.solution if exact else None
    grid, boundary_settings = with_settled_ends(
        boundary, boundary_settings, replace(reader, grid=grid), solution, initial
    )

    settings = {}
    if given:
        settings["initial"] = packed(initial) if given.settings is None else given.settings
    if claimed:
        settings["exact"] = claimed.settings
    is_measured = exact and not root["reference"]
    return InitialValueProblem(
        model=model,
        grid=grid,
        timing=timing,
        initial=initial,
        exact=exact_on_grid(exact, replace(reader, grid=grid)) if exact and is_measured else None,
        formulas=data.formulas.solution if data.formulas else None,
        data_entry=data_entry,
        settings=settings,
        frequencies=getattr(data.formulas and data.formulas.wave, "frequencies", {}),
        grid_settings={"boundary": boundary_settings} | jump_settings(jumps, model, grid),
    )


def check_problem(problem: InitialValueProblem, root: Entry) -> None:
    """Refuse data from which the PDE cannot go on, and warn of those that are suspect."""
    model, grid, initial, start = problem.model, problem.grid, problem.initial, problem.timing.start
    with problem.data_entry.located():
        validity.check_domains(initial, model, grid, start)
        validity.check_constraints(initial, model, grid, start)
    fault = violated_condition(
        model.pde,
        model.symbol_values,
        grid.coordinates(),
        initial,
        model.coefficients,
        periodic=grid.is_periodic,
        start=start,
        jumps=grid.jumps,
    )
    if fault:
        raise problem.data_entry.error(f"the equation {fault}.")
    for doubt in plausibility.annihilated_data(model, grid, start, initial):
        problem.data_entry.warn(doubt)
    final = problem.exact(problem.timing.end) if problem.exact and grid.boundaries else initial
    is_at_rest = plausibility.is_forerunner(initial, final, grid)
    judged = np.zeros_like(initial) if is_at_rest else initial
    for doubt in plausibility.data_doubts(judged, model, grid, problem.timing):
        problem.data_entry.warn(doubt)
    if problem.formulas and not is_at_rest:
        formulas = problem.formulas.lenient()
        if missed := plausibility.aliased_data(lambda x: formulas(x, start), "the formula", grid):
            problem.data_entry.warn(missed)
    if jump := plausibility.coefficient_doubt(initial, model, grid, problem.timing):
        root["pde"].warn(jump)
    if unused := plausibility.unused_axis(model, grid):
        root["pde"].warn(unused)
