"""The conditions that an equation lays on its data where its operator on u_t is singular.

If the time derivatives of a combination of the equations form an x-derivative, as in
(u_t + ...)_x = γu, then their integral over a period vanishes, and so must that of the rest.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.integration import integrate_in_space, lower_order
from conslaw.algebra.polynomial import Polynomial, Term, content
from conslaw.algebra.rings import dependencies
from conslaw.algebra.variables import Jet, KnownFunction
from conslaw.arrays import Array
from conslaw.pde.dispersion import Coefficients, known_value, values_on_nodes
from conslaw.pde.pde import Pde

#: A condition holds if its integral is below this share of the integral of its terms' magnitudes.
_TOLERANCE = 1e-6


def violated_condition(
    pde: Pde,
    symbol_values: Mapping[str, float],
    x: Array,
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
        The nodes, and the fields on them, shaped (fields, nodes).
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
    if field := _field_with_free_mean(pde):
        return (
            f"does not determine the mean of {field} on a periodic grid, since its equation for "
            f"{field} holds only x-derivatives of it. Prescribe {field} at the ends with "
            f"grid.boundary, or add a small term such as 1e-8*{field} to that equation"
        )
    values = values_on_nodes(pde, x, initial, coefficients, start)
    gains = dict(zip(pde.fields, jumps, strict=False))

    def value_of(variable: Jet) -> Array:
        name = variable.quantity
        if isinstance(name, KnownFunction):
            known = np.broadcast_to(known_value(name, {**symbol_values, **values}), x.shape)
            return _derivative(known, x, variable.space)
        return _derivative(values[name], x, variable.space, gains.get(name, 0.0))

    for integrand in implied_conditions(pde, symbol_values):
        if not jets.field_jets(integrand):
            return (
                "does not determine its solution on a periodic grid, whatever the data: it gives "
                "only x-derivatives of the rates of change, and leaves a mean free at every time. "
                "Prescribe values with grid.boundary, or write the equation once integrated in x, "
                "with the constant of integration that you mean"
            )
        with np.errstate(all="ignore"):
            terms = [jets.evaluate(Polynomial([t]), value_of, symbol_values) for t in integrand]
            terms = [np.broadcast_to(term, x.shape) for term in terms]
            mean = float(np.sum(terms, axis=0).mean())
        if abs(mean) > _TOLERANCE * np.abs(terms).sum(axis=0).mean():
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
        integrand = lower_order(integrate_in_space(rest)[1])
        conditions.append(_monic(integrand))
    return conditions or [p for p in map(_solved_for_mixed_derivative, equations) if p]


def _solved_for_mixed_derivative(equation: Polynomial[Jet]) -> Polynomial[Jet] | None:
    """rest/a, if the equation is a·u_xt + rest = 0; u_xt has no mean, whatever a depends on."""
    rates = [variable for variable in jets.field_jets(equation) if variable.time]
    if len(rates) != 1 or not rates[0].space:
        return None
    factor = jets.partial(equation, rates[0])
    rest = equation.select(lambda term: not _holds_rate(term))
    return _monic(rest) * elementary.power(_monic(factor), -1)


def _field_with_free_mean(pde: Pde) -> str | None:
    """One that is given only up to a constant, as a potential is by Poisson's equation."""
    if not pde.constraints:
        return None
    held = set().union(*map(jets.field_jets, pde.equations))
    constrained = {jet.quantity for C in pde.constraints for jet in jets.field_jets(C)}
    differentiated = [jets.Dt(C) for C in pde.constraints]
    evolutions = [A for A in pde.equations if A not in differentiated]
    evolved = {jet.quantity for A in evolutions for jet in jets.field_jets(A) if jet.time}
    unfixed = [u for u in pde.fields if u in constrained - evolved and Jet(u, 0, 1) not in held]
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
    return Polynomial.sum(
        (-1) ** variable.space * jets.Dx(jets.partial(equation, variable), variable.space)
        for variable in jets.field_jets(equation)
        if variable.quantity == field and variable.time
    )


def _monic(p: Polynomial[Jet]) -> Polynomial[Jet]:
    """Without a common factor, and with its first term positive."""
    if not p:
        return p
    reduced = p / content([p])
    return -reduced if jets.write(reduced).startswith("-") else reduced


def _derivative(values: Array, x: Array, order: int, jump: float = 0.0) -> Array:
    """Of the trigonometric interpolant of values that gain `jump` over a period."""
    if not order:
        return values
    dx = x[1] - x[0]
    slope = jump / (len(x) * dx)
    wavenumbers = 2 * np.pi * np.fft.rfftfreq(len(x), dx)
    spectrum = np.fft.rfft(values - slope * x) * (1j * wavenumbers) ** order
    return np.fft.irfft(spectrum, len(x)) + (slope if order == 1 else 0.0)


def _complaint(integrand: Polynomial[Jet], mean: float) -> str:
    text = jets.write_typed(integrand)
    cure = "Choose data that meet this condition, or replace the periodic grid by grid.boundary"
    if any(integrand == jets.jet(variable.quantity) for variable in jets.field_jets(integrand)):
        cure = f"Subtract {mean:.12g} from {text}"
    return (
        f"requires the mean of {text} to be 0 on a periodic grid, and in these data it is "
        f"{mean:.3g}. {cure}"
    )
