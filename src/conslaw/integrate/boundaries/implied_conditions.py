"""Conditions on a field that a constraint gives explicitly, as conditions on the other fields.

With μ = c³ - c - c_xx, the other equations no longer hold μ, so their stencils need ghosts of c
alone. Where c_x is prescribed, a value of μ_x is one of c_xxx, and the closure imposes that.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.boundaries import Condition, Conditions
from conslaw.integrate.boundaries.relations import owned
from conslaw.integrate.boundaries.well_posedness import Given, written
from conslaw.problem.data.given_functions import BoundaryValue
from conslaw.problem.experiment import Experiment
from conslaw.problem.model import Model

#: At so many times, spread over the run, an implied value is tested.
_SAMPLED_TIMES = 33


@dataclass(frozen=True, eq=False)
class _ImpliedValue:
    """A formula in the values that are prescribed at one end, as a function of time."""

    formula: Polynomial[Jet]
    prescribed: Conditions
    model: Model
    x: float
    #: The value of anything else in the formula, which must make no difference.
    arbitrary: float = 1.0

    def __call__(self, times: Array) -> Array:
        def value_of(variable: Jet) -> Any:
            field, space, time = variable.quantity, variable.x, variable.time
            if (field, space) not in self.prescribed:
                return 0.0 if time else self.arbitrary
            value = cast(BoundaryValue, self.prescribed[field, space])
            return value.derivative(time)(times) if time else value(times)

        return self.model.evaluate(self.formula, self.x, times, value_of)

    def derivative(self, time: int = 1) -> _ImpliedValue:
        return replace(self, formula=jets.Dt(self.formula, time))

    def is_determined(self, times: Array) -> bool:
        first, second = (replace(self, arbitrary=value)(times) for value in (0.7, 1.3))
        return bool(np.isfinite(first).all() and np.allclose(first, second, rtol=1e-12, atol=0))


def implied_conditions(experiment: Experiment, side: int) -> Conditions:
    """What is prescribed at one end, in terms of the fields that have not been eliminated.

    Parameters
    ----------
    experiment
        A run with boundaries.
    side
        0 for the left end and 1 for the right.

    Examples
    --------
    >>> from conslaw.io.config.resolve import resolve
    >>> config = {"pde": {"equations": ["u_t + q_x", "q = -2*u_x"]}, "initial": {"u": "-x/2"}}
    >>> ends = {"left": {"q": 1}, "right": {"q": 1}}
    >>> config |= {"grid": {"x": [0, 1], "points": 20, "boundary": ends}}
    >>> conditions = implied_conditions(resolve(config | {"time": {"end": 1, "dt": 0.1}}), 0)
    >>> conditions["u", 1](np.zeros(1))
    array([-0.5])
    """
    assert experiment.grid.boundaries
    pde, given = experiment.member.scheme.pde, experiment.grid.boundaries[side].conditions
    known: dict[Condition, Any] = dict(given)
    times = np.linspace(experiment.start, experiment.end, _SAMPLED_TIMES)
    for field, order in sorted(given, key=lambda condition: condition[1]):
        if field not in pde.eliminated:
            continue
        relation = jets.Dx(pde.eliminated[field], order) - jets.jet(field, order)
        for unknown, formula in _solutions(relation, known).items():
            value = _ImpliedValue(
                formula, dict(known), Model.of(experiment), experiment.grid.ends[side]
            )
            if value.is_determined(times):
                known[unknown] = value
                break
        else:
            others = " and ".join(name for name in pde.fields if name not in pde.eliminated)
            raise InputError(
                f"{written((field, order))} is {pde.write(jets.Dx(pde.eliminated[field], order))}, "
                "so with the other conditions it must fix one more derivative, and it does not. "
                f"Give the conditions on {others} alone."
            )
    return {key: value for key, value in known.items() if key[0] not in pde.eliminated}


def all_given(experiment: Experiment, side: int) -> list[Given]:
    """The `implied_conditions` at one end, and its relations with their owners."""
    assert experiment.grid.boundaries
    conditions, pde = implied_conditions(experiment, side), experiment.member.scheme.pde
    return [*conditions, *owned(pde, experiment.grid.boundaries[side].relations, conditions)]


def _solutions(
    relation: Polynomial[Jet], known: Mapping[Condition, object]
) -> dict[Condition, Polynomial[Jet]]:
    """`relation` = 0 solved for each derivative that is not known and that it is linear in."""
    solutions = {}
    for variable in sorted(jets.field_jets(relation), key=lambda each: (-each.space, each)):
        factor = jets.partial(relation, variable)
        rest = relation - factor * Polynomial.variable(variable)
        is_linear = variable not in jets.field_jets(factor) | jets.field_jets(rest)
        if is_linear and not variable.time and variable[:2] not in known:
            solutions[variable[:2]] = -rest * elementary.power(factor, -1)
    return solutions
