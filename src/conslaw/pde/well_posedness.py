"""Whether the initial value problem is well-posed, and the conditions that it lays on its data.

Conditions arise where the operator on u_t is singular. If the time derivatives of a combination of
the equations form an x-derivative, as in (u_t + ...)_x = γu, then their integral over a period
vanishes, and so must that of the rest.

A fault is given as the predicate of a sentence about the equation, and no fault as "".
"""

import functools
import itertools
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
from conslaw.pde.dispersion import (
    ROUNDING,
    Coefficients,
    Linearization,
    LinearizationPoint,
    by_axis,
    describe_state,
    determinant_signs,
    highest_crossover,
    known_value,
    linearized,
    rates,
    symbol_matrices,
    values_on_nodes,
)
from conslaw.pde.pde import Pde
from conslaw.pde.structure import (
    fields_in,
    has_coefficients_on_derivatives,
    jets_of,
    rates_in,
    time_terms,
)

#: A condition holds if its integral is below this share of the integral of its terms' magnitudes.
_TOLERANCE = 1e-6
_UNDETERMINED = (
    "does not determine its solution on a periodic grid, whatever the data: it gives only "
    "x-derivatives of the rates of change, and leaves a mean free at every time. Prescribe values "
    "with grid.boundary, or write the equation once integrated in x, with the constant of "
    "integration that you mean"
)


@functools.lru_cache(maxsize=8)
def ill_posedness(pde: Pde, point: LinearizationPoint, is_marched: bool = False) -> str:
    """Why the initial value problem is ill-posed about one of the point's states, if it is.

    It is if waves grow ever faster as they get shorter. Growth at a bounded rate, however large,
    is a physical instability. The answer depends neither on the units nor on the grid.

    `is_marched` says that the rates follow by integrating in x from an end. That has one solution,
    even where the operator on them vanishes for some wave.

    >>> from conslaw.pde.loading import load_pde
    >>> backward = load_pde({"equations": "u_t + u*u_x + 1e-4*u_xx"})
    >>> ill_posedness(backward, LinearizationPoint.generic(backward))[:38]
    'is ill-posed about u = 0: a wave grows'
    """
    tested: set[bytes] = set()
    is_frozen = has_coefficients_on_derivatives(pde)
    for state, headed in itertools.product(point.states, point.in_each_heading()):
        operator = linearized(pde, point.symbols, state, headed.direction)
        # Of the terms without derivatives, only their presence can matter to short waves.
        entries = np.array([m if any(orders) else m != 0 for orders, m in operator.items()])
        if not np.isfinite(list(operator.values())).all() or entries.tobytes() in tested:
            continue
        tested.add(entries.tobytes())
        about = f"is ill-posed about {describe_state(pde, state)}"
        highest = highest_crossover(operator) or 1 / point.dx
        if pde.is_nonlocal:
            # A symbol's own scales are unknown, but the grid has been chosen to resolve them.
            highest = max(highest, 1 / point.dx)
        if power := _power_of_growth(operator, 100 * highest, is_frozen):
            return (
                f"{about}: a wave grows at a rate proportional to k^{power:g}, without bound as "
                "its wavenumber k increases"
            )
        if not is_marched and (resonant := _singular_wavenumber(operator, 10 * highest)):
            return (
                f"{about}: the operator on the time derivatives vanishes for waves of wavenumber "
                f"about {resonant:.2g}, which therefore change infinitely fast"
            )
    return ""


def _power_of_growth(operator: Linearization, k: float, is_frozen: bool) -> float:
    """The power of k at which short waves grow; 0 if their growth is bounded.

    In i·u_t + x·u_xx + u_x, frozen, they seem to grow like k. But that is the change of a wave's
    amplitude as it travels, whose power is one below that of its frequency, and it is bounded.
    """
    wavenumbers = np.array([k, 10 * k])
    branches = rates(operator, wavenumbers)
    growth = branches.real.max(axis=1)
    # One rate is a quotient, whose real part is right however small; several are eigenvalues.
    noise = 0.0 if branches.shape[1] == 1 else ROUNDING * np.abs(branches[0]).max()
    if not (growth[0] > noise and growth[1] > 2 * growth[0]):
        return 0.0
    # Growth that comes from rounding, as at a double eigenvalue, does not survive a nudge.
    for nudge in (-3e-14, 1e-14, 5e-14):
        nudged = {}
        for (i, j), matrix in operator.items():
            offset = (i.order + 7 if callable(i) else i) + 3 * j + 1
            pattern = np.sin(np.arange(matrix.size) + offset).reshape(matrix.shape)
            nudged[i, j] = matrix * (1 + nudge * pattern)
        if not np.allclose(rates(nudged, wavenumbers).real.max(axis=1), growth, 0.01, 0):
            return 0.0
    frequency = np.abs(branches[[0, 1], branches.real.argmax(axis=1)])
    power, of_frequency = (round(2 * np.log10(v[1] / v[0])) / 2 for v in (growth, frequency))
    return 0.0 if is_frozen and power == of_frequency - 1 else float(power)


def _singular_wavenumber(operator: Linearization, highest: float) -> float:
    """A wavenumber other than 0 at which the determinant of M changes sign; 0 if there is none."""
    if not any(i and j and matrix.any() for (i, j), matrix in operator.items()):
        return 0.0
    k = np.geomspace(1e-8 * highest, highest, 512)
    signs = determinant_signs(symbol_matrices(operator, k)[1])
    changes = np.flatnonzero(np.abs(signs[1:] + signs[:-1]) + (signs[1:] == 0) < 1e-6)
    return float(np.sqrt(k[changes[0]] * k[changes[0] + 1])) if len(changes) else 0.0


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

    It also tells if no data at all would determine a solution. Unless the grid is `periodic`, its
    boundary conditions make the operator on u_t regular. `jumps` has what each field gains over a
    period, and the other arguments are as in `LinearizationPoint.of_data`.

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
    places = by_axis(x)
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
    for integrand in zero_mean_formulas(pde, symbol_values):
        if not (jets.field_jets(integrand) or is_pinned):
            return _UNDETERMINED
        if integrand and (mean := largest_mean(integrand, None)):
            return _complaint(integrand, mean)
    return ""


def zero_mean_formulas(pde: Pde, symbol_values: Mapping[str, float]) -> list[Polynomial[Jet]]:
    """Formulas without time derivatives whose means over a period vanish on every solution.

    One without fields stands for a combination of the equations that says nothing of the means.
    """

    def is_present(term: Term[Jet]) -> bool:
        return not any(symbol_values.get(name) == 0 and power > 0 for name, power in term.symbols)

    equations = [equation.select(is_present) for equation in pde.equations]
    rows = [[_adjoint_on_one(equation, field) for field in pde.fields] for equation in equations]
    conditions = []
    for weights in dependencies(rows).values():
        combined = Polynomial.sum(weight * equations[row] for row, weight in weights.items())
        rest = combined - time_terms(combined)
        integrand = lower_order(as_divergence(rest, pde.axes)[1])
        conditions.append(_monic(integrand))
    if len(pde.axes) > 1:
        return conditions
    return conditions or [p for p in map(_solved_for_mixed_derivative, equations) if p]


def _solved_for_mixed_derivative(equation: Polynomial[Jet]) -> Polynomial[Jet] | None:
    """rest/a, if the equation is a·u_xt + rest = 0; u_xt has no mean, whatever a depends on."""
    timed = list(rates_in(equation))
    if len(timed) != 1 or not timed[0].space:
        return None
    factor, rest = jets.partial(equation, timed[0]), equation - time_terms(equation)
    return _monic(rest) * elementary.power(_monic(factor), -1) if factor else None


def field_with_free_mean(pde: Pde) -> str | None:
    """One that is given only up to a constant, as a potential is by Poisson's equation."""
    constrained, held = fields_in(*pde.constraints), jets_of(*pde.equations)
    return next((u for u in pde.fields if u in constrained and Jet(u, 0, 1) not in held), None)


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
    return any(all(rate.along(axis) for rate in rates_in(equation)) for axis in axes)


def _complaint(integrand: Polynomial[Jet], mean: float) -> str:
    text = jets.write_typed(integrand)
    cure = "Choose data that meet this condition, or replace the periodic grid by grid.boundary"
    if any(integrand == jets.jet(variable.quantity) for variable in jets.field_jets(integrand)):
        cure = f"Subtract {mean:.12g} from {text}"
    return (
        f"requires the mean of {text} to be 0 on a periodic grid, and in these data it is "
        f"{mean:.3g}. {cure}"
    )
