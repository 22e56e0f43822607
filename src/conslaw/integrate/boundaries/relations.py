"""Conditions that hold the fields, as equations of a step.

Such a condition takes the place of one of the scheme's equations at the end node, and there decides
the value of one field, which is said to own it. Its derivatives in x are one-sided differences. A
second condition on the same field takes the next node.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import comb

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import Derivative
from conslaw.algebra.variables import Jet
from conslaw.algebra.weights import central_weights
from conslaw.errors import InputError
from conslaw.grid.boundaries import Condition, Relation
from conslaw.pde.pde import Pde
from conslaw.pde.reading.reduction import eliminate, in_auxiliary_fields
from conslaw.problem.experiment import Experiment
from conslaw.problem.model import Model
from conslaw.scheme.operator_notation import coefficient_tree
from conslaw.scheme.proof.unkept_laws import discretized
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.derivatives import derivative
from conslaw.syntax.evaluation import number
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node, substitute

#: For dx = 1, the weight of each node in a difference, by its offset from the node of the equation.
Stencil = Mapping[int, float | Fraction]
#: Relative to its terms, a sum of weights this small is 0.
_ROUNDING = 1e-13


def owned(
    pde: Pde, relations: Sequence[Relation], prescribed: Collection[Condition]
) -> list[Relation]:
    """The relations in the fields that are stepped, each with the field that owns it.

    As few as possible go to a field whose end node is taken. Where there is a choice, one goes to
    the velocity v = u_t that it holds, so that u_t = v remains, and else to the field of its key.
    """
    relations = [replace(each, formula=_in_stepped_fields(pde, each)) for each in relations]

    def candidates(relation: Relation) -> list[str]:
        held = sorted({variable.quantity for variable in jets.field_jets(relation.formula)})
        if not held:
            raise InputError(f"{relation.text} holds no field once it is simplified.")
        return sorted(held, key=lambda u: (u not in _velocities(pde), u != relation.field))

    def crowding(owners: Sequence[str]) -> int:
        return len(owners) - len({u for u in owners if (u, 0) not in prescribed})

    owners = min(product(*map(candidates, relations)), key=crowding)
    return [replace(each, field=u) for each, u in zip(relations, owners, strict=True)]


def with_rates(pde: Pde, relations: Sequence[Relation]) -> list[Relation]:
    """A relation on u alone gives one on v = u_t, by its derivative in time."""
    result = list(relations)
    for velocity, u in _velocities(pde).items():
        for relation in relations:
            rate = in_auxiliary_fields(jets.Dt(relation.formula), pde.auxiliary)
            if relation.field == u and not any(v.time > 1 for v in jets.field_jets(rate)):
                result.append(replace(relation, field=velocity, formula=rate))
    return result


def model_of(experiment: Experiment, relations: Iterable[Relation]) -> Model:
    """The experiment's, with the functions of constants, such as sqrt(g), that these hold."""
    model = Model.of(experiment)
    symbols = {str(symbol) for each in relations for symbol in elementary.symbols_in(each.formula)}
    values = {symbol: number(symbol, model.constants) for symbol in symbols}
    return replace(model, symbol_values={**model.symbol_values, **values})


def is_algebraic(formula: Polynomial[Jet]) -> bool:
    """Whether it holds no time derivative of a field."""
    return not any(variable.time for variable in jets.field_jets(formula))


def on_lattice(
    formula: Polynomial[Jet], scheme: Scheme, x: Node, in_space: Callable[[Jet], Node]
) -> Node:
    """A formula of the PDE at one x, as an equation over a step of the scheme.

    `in_space` gives what stands for a field's derivative, leaving aside any in time.

    One without time derivatives has the mean 0 over the step. It then holds at every stage, and at
    the end of a step if it held at the start.
    """
    known = {v: _known_at(v, scheme.pde, x) for v in elementary.jets_in(formula)}
    on_one_level = not any(variable.time for variable, value in known.items() if value is None)

    def difference(variable: Jet) -> Node:
        value = known[variable]
        if value is None:
            value = in_space(variable) if jets.is_field(variable) else centred(variable, scheme)
        has_rate = known[variable] is None and variable.time
        if scheme.semidiscrete:
            return tree.Apply("Dt", value) if has_rate else value
        return value if on_one_level else tree.Apply("Dn" if has_rate else "mu_n", value)

    equation = discretized(formula, difference)
    return tree.Apply("mu_n", equation) if on_one_level and not scheme.semidiscrete else equation


def centred(variable: Jet, scheme: Scheme) -> Node:
    """The scheme's central difference at a node, for the derivatives in space."""
    if not scheme.keeps_operators:
        return by_stencil(variable, central_weights(variable.x, scheme.order))
    value = parse(variable.quantity)
    for axis, count in variable.orders.items():
        value = tree.Apply(Derivative(axis, count), value)
    return value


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
    if any(variable.time > 1 for variable in jets.field_jets(formula)):
        raise InputError(
            f"{relation.text} holds a higher time derivative than the equation does. Use the "
            "equation to write it in derivatives with respect to space."
        )
    return formula


def _known_at(variable: Jet, pde: Pde, x: Node) -> Node | None:
    """A known function at this x, if it has a formula. So none is evaluated at any other node."""
    if jets.is_field(variable):
        return None
    root = parse(variable.quantity)
    for name, text in reversed(list(pde.coefficients.items())):
        if isinstance(text, str):
            root = substitute(root, {name: parse(text)})
    if tree.names(root) & pde.coefficients.keys():
        return None
    for letter in variable.letters:
        root = derivative(root, letter)
    return substitute(root, {"x": x})


def by_stencil(variable: Jet, weights: Stencil) -> Node:
    """As Newton's forward differences, which unlike a weighted sum cancel without rounding."""
    first, terms = min(weights), []
    value: Node = tree.Shift(parse(variable.quantity), first, 0)
    for order in range(max(weights) - first + 1):
        parts = [float(w) * comb(offset - first, order) for offset, w in weights.items()]
        if abs(factor := sum(parts)) > _ROUNDING * sum(abs(part) for part in parts):
            (power,) = Polynomial.symbol("dx") ** order * Polynomial.symbol("dx", -variable.x)
            terms.append(coefficient_tree(power, tree.Number(Fraction(factor)), value))
        value = tree.Apply("Dm", value)
    return tree.sum_of(terms)
