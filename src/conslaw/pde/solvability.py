"""The conditions that an equation lays on its data where its operator on u_t is singular.

If the time derivatives of a combination of the equations form an x-derivative, as in
(u_t + ...)_x = γu, then their integral over a period vanishes, and so must that of the rest.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import as_divergence, lower_order
from conslaw.algebra.polynomial import Polynomial, Term, content
from conslaw.algebra.rings import dependencies
from conslaw.algebra.space_operators import BareAxis, Derivative, SpaceOperator
from conslaw.algebra.variables import Jet, KnownFunction
from conslaw.arrays import Array
from conslaw.pde.dispersion import Coefficients, known_value, values_on_nodes
from conslaw.pde.pde import Pde

#: A condition holds if its integral is below this share of the integral of its terms' magnitudes.
_TOLERANCE = 1e-6
_UNDETERMINED = (
    "does not determine its solution on a periodic grid, whatever the data: it gives only "
    "x-derivatives of the rates of change, and leaves a mean free at every time. Prescribe values "
    "with grid.boundary, or write the equation once integrated in x, with the constant of "
    "integration that you mean"
)


def violated_condition(
    pde: Pde,
    symbol_values: Mapping[str, float],
    x: Array | Mapping[str, Array],
    initial: Array,
    coefficients: Coefficients,
    periodic: bool,
    start: float = 0.0,
    jumps: Sequence[float] = (),
) -> str:
    """The condition on the data that the equation implies and `initial` breaks, if there is one.

    Parameters
    ----------
    pde, symbol_values, coefficients
        The equation, the values of its constants, and its named functions of x and t.
    x, initial
        The nodes, as `Grid.coordinates` gives them, and the fields on them.
    periodic
        Whether the grid is. Otherwise its boundary conditions make the operator regular.
    start
        The time of the data.
    jumps
        What each field gains over a period, if any does.

    Returns
    -------
    str
        The predicate of a sentence about the equation, followed by the cure; or "". It also tells
        if no data at all would determine a solution.

    Examples
    --------
    >>> from conslaw.pde.loading import load_pde
    >>> ostrovsky = load_pde({"equations": "(u_t + u*u_x + u_xxx)_x = u"})
    >>> x = np.arange(8) * np.pi / 4
    >>> violated_condition(ostrovsky, {}, x, np.array([np.sin(x)]), {}, periodic=True)
    ''
    >>> violated_condition(ostrovsky, {}, x, np.array([1 + np.sin(x)]), {}, periodic=True)[:59]
    'requires the mean of u to be 0 on a periodic grid, and in t'
    """
    if not periodic:
        return ""
    places = dict(x) if isinstance(x, Mapping) else {"x": x}
    axes = [BareAxis(name, float(np.diff(np.ravel(at))[0]), at.size) for name, at in places.items()]
    shape, gains = initial.shape[1:], dict(zip(pde.fields, jumps, strict=False))
    nodal = values_on_nodes(pde, x, initial, coefficients, start)
    values = {name: column.reshape(shape) for name, column in nodal.items()}

    def applied(operator: SpaceOperator, operand: Array) -> Array:
        spectrum = np.fft.fftn(np.broadcast_to(operand, shape))
        return np.fft.ifftn(spectrum * operator.on_grid(axes, symbol_values)).real

    def value_of(variable: Jet) -> Array:
        name = variable.quantity
        is_known = isinstance(name, KnownFunction)
        value = known_value(name, {**symbol_values, **values}) if is_known else values[name]
        slope = gains.get(name, 0.0) / (axes[0].points * axes[0].spacing)
        if variable.space:
            value = value - slope * values["x"]
        for order in variable.orders.items():
            value = applied(Derivative(*order), value)
        return value + slope * (variable.letters == "x")

    def largest_mean(p: Polynomial[Jet], axis: int | None) -> float:
        """Over the whole grid, or along any line; 0 if that is the error of sampling."""
        with np.errstate(all="ignore"):
            terms = [jets.evaluate(Polynomial([t]), value_of, symbol_values, applied) for t in p]
            terms = [np.broadcast_to(term, shape) for term in terms]
            mean = float(max(np.ravel(np.sum(terms, axis=0).mean(axis=axis)), key=abs))
        return mean if abs(mean) > _TOLERANCE * np.abs(terms).sum(axis=0).mean() else 0.0

    for axis, integrand in pde.zero_means:
        if mean := largest_mean(integrand, -1 - pde.axes.index(axis)):
            return (
                f"requires the mean of {jets.write_typed(integrand)} along every line in "
                f"{axis} to be 0, and in these data it reaches {mean:.3g}. Give all such "
                f"lines the same mean, as data that are a derivative in {axis} have"
            )
    is_pinned = len(pde.axes) > 1 or field_with_free_mean(pde)
    if len(pde.axes) > 1 and any(_has_outer_derivative(p, pde.axes) for p in pde.equations):
        return _UNDETERMINED
    for integrand in implied_conditions(pde, symbol_values):
        if not (jets.field_jets(integrand) or is_pinned):
            return _UNDETERMINED
        if integrand and (mean := largest_mean(integrand, None)):
            return _complaint(integrand, mean)
    return ""


def implied_conditions(pde: Pde, symbol_values: Mapping[str, float]) -> list[Polynomial[Jet]]:
    """Formulas without time derivatives whose means over a period vanish on every solution.

    One without fields stands for a combination of the equations that says nothing of the means.
    """
    absent = {name: 0 for name, value in symbol_values.items() if value == 0}
    equations = [_without(equation, absent) for equation in pde.equations]
    rows = [[_adjoint_on_one(equation, field) for field in pde.fields] for equation in equations]
    conditions = []
    for weights in dependencies(rows).values():
        combined = Polynomial.sum(weight * equations[row] for row, weight in weights.items())
        rest = combined.select(lambda term: not _holds_rate(term))
        integrand = lower_order(as_divergence(rest, pde.axes)[1])
        conditions.append(_monic(integrand))
    if len(pde.axes) > 1:
        return conditions
    return conditions or [p for p in map(_solved_for_mixed_derivative, equations) if p]


def _solved_for_mixed_derivative(equation: Polynomial[Jet]) -> Polynomial[Jet] | None:
    """rest/a, if the equation is a·u_xt + rest = 0; u_xt has no mean, whatever a depends on."""
    rates = [variable for variable in jets.field_jets(equation) if variable.time]
    if len(rates) != 1 or not rates[0].space:
        return None
    factor = jets.partial(equation, rates[0])
    rest = equation.select(lambda term: not _holds_rate(term))
    return _monic(rest) * elementary.power(_monic(factor), -1)


def field_with_free_mean(pde: Pde) -> str | None:
    """One that is given only up to a constant, as a potential is by Poisson's equation."""
    if not pde.constraints:
        return None
    held = set().union(*map(jets.field_jets, pde.equations))
    constrained = {jet.quantity for C in pde.constraints for jet in jets.field_jets(C)}
    unfixed = [u for u in pde.fields if u in constrained and Jet(u, 0, 1) not in held]
    return unfixed[0] if unfixed else None


def _without(equation: Polynomial[Jet], absent: Mapping[str, int]) -> Polynomial[Jet]:
    """Less the terms that are multiplied by a constant whose value is 0."""
    return equation.select(
        lambda term: not any(name in absent and power > 0 for name, power in term.symbols)
    )


def _holds_rate(term: Term[Jet]) -> bool:
    return any(variable.time for variable in jets.field_jets(Polynomial([term])))


def _adjoint_on_one(equation: Polynomial[Jet], field: str) -> Polynomial[Jet]:
    """What multiplies the field's rate of change in the integral of the equation, by parts."""
    return jets.variation(equation, lambda v: v.quantity == field and v.time > 0, in_time=False)


def _monic(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """Without a common factor, and with its first term positive."""
    if not p:
        return p
    reduced = p / content([p])
    return -reduced if jets.write(reduced).startswith("-") else reduced


def _has_outer_derivative(equation: Polynomial[Jet], axes: Sequence[str]) -> bool:
    rates = [variable for variable in jets.field_jets(equation) if variable.time]
    return any(all(rate.along(axis) for rate in rates) for axis in axes)


def _complaint(integrand: Polynomial[Jet], mean: float) -> str:
    text = jets.write_typed(integrand)
    cure = "Choose data that meet this condition, or replace the periodic grid by grid.boundary"
    if any(integrand == jets.jet(variable.quantity) for variable in jets.field_jets(integrand)):
        cure = f"Subtract {mean:.12g} from {text}"
    return (
        f"requires the mean of {text} to be 0 on a periodic grid, and in these data it is "
        f"{mean:.3g}. {cure}"
    )
