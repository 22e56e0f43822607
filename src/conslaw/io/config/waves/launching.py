"""A travelling wave among coefficients that vary, as over a beach or beside a damping layer.

It is the wave of the equation whose coefficients keep the values that they have where it starts.
So it is initial data, and no exact solution.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.io.config.entry import Entry
from conslaw.io.config.functions.reader import FunctionReader
from conslaw.problem.data.given_functions import Formula
from conslaw.problem.data.solution import Solution
from conslaw.problem.waves.profile_equation import EssentialSystem
from conslaw.syntax import tree
from conslaw.syntax.parser import parse

if TYPE_CHECKING:
    from conslaw.problem.waves.wave_profile import WaveProfile

#: Below this share of its largest value a coefficient counts as 0, as a damping layer's tail does.
_NEGLIGIBLE = 1e-4
#: Relative to the terms of an equation, a residual this small is that of a state at rest.
_AT_REST = 1e-3


def frozen_coefficients(system: EssentialSystem, x: Array, position: float) -> dict[Jet, Array]:
    """The known functions at `position`, as constants. `x` are the nodes."""
    frozen, everywhere = {}, system.known_values(x)
    for variable, value in system.known_values(position).items():
        is_faint = abs(value) < _NEGLIGIBLE * np.abs(everywhere[variable]).max()
        frozen[variable] = np.where(is_faint or bool(variable.letters), 0.0, value)
    return frozen


def local_background(
    entry: Entry, reader: FunctionReader, position: float
) -> tuple[Entry, dict[str, Formula]]:
    """`background` at `position`, and by field the formulas in it that vary, as 1 - b does."""
    model, is_named = reader.model, isinstance(entry.value, Mapping)
    names = list(entry.value) if is_named else [model.pde.fields[0]]
    places = {"x", model.pde.variables.space, *model.coefficients}
    values, formulas = {}, {}
    for name in names:
        given = entry[name] if is_named else entry
        values[name] = given.value
        if isinstance(given.value, str) and name in model.pde.written_fields:
            with given.located():
                varies = tree.names(parse(given.value)) & places
            if varies:
                formulas[name] = reader.formula(given, given.value)
                values[name] = float(formulas[name](position, reader.timing.start))
    return replace(entry, value=values if is_named else values[names[0]]), formulas


def launched(
    solution: Solution, background: Mapping[str, Formula], position: float, reader: FunctionReader
) -> Solution:
    """The wave on the background that varies, with the time derivatives of its own motion."""
    formulas, start = dict(solution.formulas), reader.timing.start
    for quantity in reader.model.data.values():
        if quantity.time:
            formulas[quantity] = formulas[Jet(quantity.quantity)].derivative(time=quantity.time)
    for name, level in background.items():
        parts = {"wave": formulas[Jet(name)], "level": level}
        local = {"local": float(level(position, start))}
        formulas[Jet(name)] = Formula(name, parse("wave + (level - local)"), local, parts)
    return Solution(formulas)


def warn_of_unrest(
    entry: Entry,
    profile: "WaveProfile",
    wave: Solution,
    background: Mapping[str, Formula],
    reader: FunctionReader,
) -> None:
    """Warn if the background is not at rest, as a constant depth over a slope is not."""
    system, model, x, start = (
        profile.equation.system,
        reader.model,
        reader.grid.x,
        reader.timing.start,
    )
    if not (profile.left.any() and np.array_equal(profile.left, profile.right)) or system.pairs:
        return

    def at_rest(variable: Jet) -> Array | float:
        if variable.quantity in background:
            return background[variable.quantity].derivative(variable.x, variable.time)(x, start)
        return 0.0 if variable.letters else profile.left[system.fields.index(variable.quantity)]

    def moving(variable: Jet) -> Array | float:
        formula = wave.formulas.get(Jet(variable.quantity))
        return formula.derivative(variable.x, variable.time)(x, start) if formula else 0.0

    for equation in system.equations:
        residual = np.abs(model.evaluate(equation, x, start, at_rest))
        if (
            residual.max()
            > _AT_REST * np.abs(model.evaluate_terms(equation, x, start, moving)).max()
        ):
            entry["background"].warn(
                f"this state is not at rest near x = {x[residual.argmax()]:.4g}, so it will make "
                "waves of its own. Give it as a formula, as in {h: 1 - b} for a lake over a "
                "bottom b."
            )
            return
