"""The user's conditions at one end, rewritten in the fields that are stepped.

A field that a constraint gives explicitly is eliminated. With μ = c³ - c - c_xx, the other
equations no longer hold μ, so their stencils need ghosts of c alone. Where c_x is prescribed, a
value of μ_x is one of c_xxx, and the closure imposes that.

An auxiliary field such as v = u_t takes the time derivatives of the conditions on u.

A relation, such as Robin's condition, decides the value of one field at the end node. That field is
said to own it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, cast

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.boundaries import Condition, Conditions, Relation
from conslaw.pde.pde import Pde
from conslaw.pde.reading.reduction import eliminate, in_auxiliary_fields
from conslaw.pde.structure import evolved_in, fields_in, jets_of, space_order
from conslaw.problem.data.given_functions import BoundaryValue
from conslaw.problem.experiment import Experiment
from conslaw.problem.model import Model
from conslaw.syntax.evaluation import number

#: At so many times, spread over the run, an implied value is tested.
_SAMPLED_TIMES = 33

#: A prescribed derivative, or a relation among the fields.
Given = Condition | Relation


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
            condition, time = (variable.quantity, variable.x), variable.time
            if condition not in self.prescribed:
                return 0.0 if time else self.arbitrary
            value = cast(BoundaryValue, self.prescribed[condition])
            return value.derivative(time)(times) if time else value(times)

        return self.model.evaluate(self.formula, self.x, times, value_of)

    def derivative(self, time: int = 1) -> _ImpliedValue:
        return replace(self, formula=jets.Dt(self.formula, time))

    def is_determined(self, times: Array) -> bool:
        first, second = (replace(self, arbitrary=value)(times) for value in (0.7, 1.3))
        return bool(np.isfinite(first).all() and np.allclose(first, second, rtol=1e-12, atol=0))


def implied_conditions(experiment: Experiment, side: int) -> Conditions:
    """What is prescribed at one end, in terms of the fields that have not been eliminated.

    >>> from conslaw.io.config.resolve import resolve
    >>> config = {"pde": {"equations": ["u_t + q_x", "q = -2*u_x"]}, "initial": {"u": "-x/2"}}
    >>> ends = {"left": {"q": 1}, "right": {"q": 1}}
    >>> config |= {"grid": {"x": [0, 1], "points": 20, "boundary": ends}}
    >>> conditions = implied_conditions(resolve(config | {"time": {"end": 1, "dt": 0.1}}), 0)
    >>> conditions["u", 1](np.zeros(1))
    array([-0.5])
    """
    pde, face = experiment.pde, experiment.grid.faces[side]
    given = face.boundary.conditions
    known: dict[Condition, Any] = dict(given)
    times = np.linspace(experiment.start, experiment.end, _SAMPLED_TIMES)
    for field, order in sorted(given, key=lambda condition: condition[1]):
        if field not in pde.eliminated:
            continue
        relation = jets.Dx(pde.eliminated[field], order) - jets.jet(field, order)
        for unknown, formula in _solutions(relation, known).items():
            value = _ImpliedValue(formula, dict(known), experiment.model, face.position)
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
    conditions, end = implied_conditions(experiment, side), experiment.grid.faces[side].boundary
    return [*conditions, *with_owners(experiment.pde, end.relations, conditions)]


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


def with_owners(
    pde: Pde, relations: Sequence[Relation], prescribed: Collection[Condition]
) -> list[Relation]:
    """The relations in the fields that are stepped, each with the field that owns it.

    As few as possible go to a field whose end node is taken. Where there is a choice, one goes to
    the velocity v = u_t that it holds, so that u_t = v remains, and else to the field of its key.
    """
    relations = [replace(each, formula=_in_stepped_fields(pde, each)) for each in relations]

    def candidates(relation: Relation) -> list[str]:
        held = sorted(fields_in(relation.formula))
        if not held:
            raise InputError(f"{relation.text} holds no field once it is simplified.")
        return sorted(held, key=lambda u: (u not in _velocities(pde), u != relation.field))

    def collisions(owners: Sequence[str]) -> int:
        return len(owners) - len({u for u in owners if (u, 0) not in prescribed})

    owners = min(product(*map(candidates, relations)), key=collisions)
    return [replace(each, field=u) for each, u in zip(relations, owners, strict=True)]


def with_rates(pde: Pde, relations: Sequence[Relation]) -> list[Relation]:
    """A relation on u alone gives one on v = u_t, by its derivative in time."""
    result = list(relations)
    for velocity, u in _velocities(pde).items():
        for relation in relations:
            rate = in_auxiliary_fields(jets.Dt(relation.formula), pde.auxiliary)
            if relation.field == u and not evolved_in(rate, order=2):
                result.append(replace(relation, field=velocity, formula=rate))
    return result


def model_of(experiment: Experiment, relations: Iterable[Relation]) -> Model:
    """The run's model, with values for the functions of constants, such as sqrt(g), in these."""
    model = experiment.model
    symbols = {str(symbol) for each in relations for symbol in elementary.symbols_in(each.formula)}
    values = {symbol: number(symbol, model.constants) for symbol in symbols}
    return replace(model, symbol_values={**model.symbol_values, **values})


def _velocities(pde: Pde) -> dict[str, str]:
    """For each auxiliary field v = u_t, its u."""
    return {name: each.of for name, each in pde.auxiliary.items() if not each.integrations}


def _in_stepped_fields(pde: Pde, relation: Relation) -> Polynomial[Jet]:
    """With u_t = w_x, a condition on u_t stays one on the rate of change of u."""

    def value_of(variable: Jet) -> Polynomial[Jet]:
        p = Polynomial.variable(variable)
        stays = variable.time == 1 and variable.quantity not in _velocities(pde).values()
        return p if stays else in_auxiliary_fields(p, pde.auxiliary)

    formula = jets.substitute(eliminate(relation.formula, pde.eliminated), value_of)
    if evolved_in(formula, order=2):
        raise InputError(
            f"{relation.text} holds a higher time derivative than the equation does. Use the "
            "equation to write it in derivatives with respect to space."
        )
    return formula


def order_in_space(pde: Pde, field: str) -> int:
    """The highest x-derivative of the field in any equation."""
    held = jets_of(*pde.equations)
    return max((variable.space for variable in held if variable.quantity == field), default=0)


def written(condition: Given) -> str:
    """As a config names it: `u_xx`."""
    return condition.text if isinstance(condition, Relation) else jets.write(jets.jet(*condition))


def is_of_first_order(pde: Pde) -> bool:
    """Whether no equation holds more than one derivative in x."""
    return space_order(*pde.equations) <= 1


def with_auxiliary_fields(pde: Pde, given: Conditions) -> Conditions:
    """A condition on u gives one on v = u_t, or on w_x = u_t, by its derivative in time."""
    conditions = dict(given)
    for field, (of, integrations) in pde.auxiliary.items():
        if any(name == field for name, _ in given):
            continue
        for (name, order), value in given.items():
            if name == of and order + integrations <= order_in_space(pde, field):
                conditions[field, order + integrations] = cast(BoundaryValue, value).derivative()
    return conditions
