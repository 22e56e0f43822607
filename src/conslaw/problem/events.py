"""Events: at given times, fields are replaced by formulas in their values, as by a kick."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid import calculus
from conslaw.grid.axes import Grid
from conslaw.problem.data.completion import is_potential, potential_jumps
from conslaw.problem.data.constraints import solve_constraints
from conslaw.problem.data.given_functions import real_part
from conslaw.problem.field_formulas import FieldFormulas
from conslaw.problem.model import Model
from conslaw.problem.times import RunTimes
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

#: The real quantities that a name stands for, and which part of it each is: None for the whole.
Parts = Mapping[Jet, int | None]


@dataclass(frozen=True, eq=False)
class Event:
    """What is replaced, by what, and when."""

    #: With `every`, the first time; or none, for its multiples.
    at: tuple[float, ...]
    every: float | None
    #: By the name of what it replaces, a formula for `FieldFormulas`.
    formulas: Mapping[str, Node]
    #: By the same names, the real quantities that are replaced.
    parts: Mapping[str, Parts]
    #: The fields that constraints give, which are computed afresh.
    dependent: tuple[str, ...]

    def times(self, timing: RunTimes) -> Array:
        """Its times, with perhaps a few outside the run."""
        if self.every is None:
            return np.array(self.at)
        origin = self.at[0] if self.at else 0.0
        first = np.floor((timing.start - origin) / self.every + 1e-9)
        first = max(first, 0) if self.at else first + 1
        counts = np.arange(first, np.floor((timing.end - origin) / self.every) + 2)
        return np.asarray(origin + self.every * counts)

    def applied(self, model: Model, grid: Grid, time: float, fields: Array) -> Array:
        """The fields after the event. All of its formulas read the values before it."""
        before = dict(zip(model.pde.fields, fields, strict=True))
        after, formulas = dict(before), FieldFormulas(model, grid)
        for name, formula in self.formulas.items():
            result = formulas.value(formulas.expanded(formula), fields, time)
            result = np.broadcast_to(result, grid.shape)
            if not np.isfinite(result).all():
                place = grid.describe_node(np.isfinite(result).argmin())
                raise InputError(f"the new {name} is not finite at {place}. Change its formula.")
            for jet, part in self.parts[name].items():
                field, new = _field_of(jet, model), real_part(result, part, name)
                if is_potential(model, field) and jet.time:
                    rate = tree.Name(f"{jet.quantity}_{'t' * jet.time}")
                    change = new - formulas.value(rate, fields, time)
                    new = before[field] + _integral(change, jet, model, grid)
                after[field] = new
        if self.dependent:
            given = {name: after[name] for name in after if name not in self.dependent}
            after |= solve_constraints(model, grid, time, given)
        return np.array([after[name] for name in model.pde.fields])


def _field_of(jet: Jet, model: Model) -> str:
    """The field that holds a quantity: itself, or the auxiliary one of its time derivative."""
    plain = jet.without_space()
    return next(name for name, given in model.data.items() if plain in (Jet(name), given))


def _integral(change: Array, jet: Jet, model: Model, grid: Grid) -> Array:
    """What a field w with w_x = u_t gains when u_t changes by this."""
    if grid.boundaries:
        return calculus.integrate(change, grid)
    if potential_jumps(model, grid, {jet: change}):
        raise InputError(
            f"it changes the mean of the rate of {jet.quantity}, which this equation's scheme "
            "holds fixed on a periodic grid. Subtract the mean from the change."
        )
    return calculus.integrate(change - change.mean(axis=-1, keepdims=True), grid)
