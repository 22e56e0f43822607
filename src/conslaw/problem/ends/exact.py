"""Every field of an exact solution near the ends, for boundaries that take their values from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Places, by_coordinate
from conslaw.problem.data.constraints import constraints_on
from conslaw.problem.data.given_functions import Solution, tabulate
from conslaw.problem.experiment import SpaceTimeFunction
from conslaw.problem.model import Model
from conslaw.problem.times import RunTimes

_QUADRATURE_POINTS = 16


@dataclass(frozen=True, eq=False)
class ExactFields:
    """All the fields as functions of space and time, with values [field, *broadcast shape]."""

    functions: tuple[SpaceTimeFunction, ...]

    def __call__(self, places: Places, t: ArrayLike) -> Array:
        return np.stack([function(places, t) for function in self.functions])


def fields_near(
    model: Model, solution: Solution, end: float, initial: Mapping[str, float], timing: RunTimes
) -> ExactFields:
    """All the fields near the end at x = `end`, from a solution that gives the written ones.

    `initial` has the first value of each there, since a potential is fixed only up to a constant.
    """
    derivatives = _Derivatives(model, solution)
    functions: list[SpaceTimeFunction] = []
    for name, quantity in model.data.items():
        if Jet(name) in solution.formulas:
            functions.append(solution.formulas[Jet(name)])
        elif quantity not in solution.formulas:
            constraint = _explicit_constraint(derivatives, name)
            functions.append(_Constrained(derivatives, name, constraint))
        elif model.follows_from(solution, Jet(name)):
            functions.append(solution.formulas[quantity])
        else:
            at_end = _potential_at(derivatives, name, end, initial[name], timing)
            functions.append(_Potential(solution.formulas[quantity], end, at_end))
    return ExactFields(tuple(functions))


@dataclass(frozen=True, eq=False)
class _Derivatives:
    """The derivatives of the fields that follow from a solution's formulas by differentiation."""

    model: Model
    solution: Solution

    def evaluate(
        self, p: Polynomial[Jet], places: Places, t: ArrayLike, others: dict[Jet, float]
    ) -> Array:
        def value_of(variable: Jet) -> Any:
            if variable in others:
                return others[variable]
            written = self.model.in_written_fields(variable)
            formula = self.solution.formulas[Jet(written.quantity)]
            return formula.derivative(written.orders, written.time)(places, t)

        return self.model.evaluate(p, places, t, value_of)

    def is_linear_in(self, p: Polynomial[Jet], unknowns: set[Jet]) -> bool:
        """Whether `p` is linear in these, and holds nothing else that is not known."""
        slopes = (jets.partial(p, variable) for variable in unknowns)
        is_linear = all(jets.field_jets(slope).isdisjoint(unknowns) for slope in slopes)
        others = jets.field_jets(p) - unknowns
        return is_linear and all(self.model.follows_from(self.solution, v) for v in others)


@dataclass(frozen=True, eq=False)
class _Constrained:
    """A field that a constraint gives explicitly, as m = u - u_xx does."""

    derivatives: _Derivatives
    name: str
    constraint: Polynomial[Jet]

    def __call__(self, places: Places, t: ArrayLike) -> Array:
        rest = self.derivatives.evaluate(self.constraint, places, t, {Jet(self.name): 0.0})
        slope = jets.partial(self.constraint, Jet(self.name))
        return -rest / self.derivatives.evaluate(slope, places, t, {})


@dataclass(frozen=True, eq=False)
class _Potential:
    """A field near one end, from its value there and its derivative in x."""

    slope: SpaceTimeFunction
    end: float
    at_end: Callable[[Array], Array]

    def __call__(self, places: Places, t: ArrayLike) -> Array:
        x, t = np.broadcast_arrays(by_coordinate(places)["x"], np.asarray(t, np.float64))
        points, weights = np.polynomial.legendre.leggauss(_QUADRATURE_POINTS)
        half = (x - self.end) / 2
        slopes = self.slope(self.end + half[..., None] * (1 + points), t[..., None])
        return np.asarray(self.at_end(t.ravel()).reshape(t.shape) + half * (slopes @ weights))


def _explicit_constraint(derivatives: _Derivatives, name: str) -> Polynomial[Jet]:
    for constraint in constraints_on(derivatives.model, [name]):
        if derivatives.is_linear_in(constraint, {Jet(name)}):
            return constraint
    raise InputError(f"the exact solution does not give {name}; add a formula for it to 'exact'.")


def _potential_at(
    derivatives: _Derivatives, name: str, x: float, initial: float, timing: RunTimes
) -> Callable[[Array], Array]:
    """A field w with w_x = u_t at one x, where its own equation is an ODE: w_t = gain + slope·w."""
    from scipy.integrate import solve_ivp

    value, rate = Jet(name), Jet(name, 0, 1)
    for equation in derivatives.model.pde.equations:
        if rate in jets.field_jets(equation) and derivatives.is_linear_in(equation, {value, rate}):
            break
    else:
        raise InputError(
            f"the auxiliary field {name} does not follow from the exact solution here. Give "
            "values at this boundary instead."
        )

    def table_of(p: Polynomial[Jet]) -> Any:
        def values(_: Array | None, times: Array) -> Array:
            inertia = derivatives.evaluate(jets.partial(equation, rate), x, times, {})
            return -derivatives.evaluate(p, x, times, {value: 0.0, rate: 0.0}) / inertia

        return tabulate(values, None, timing.sampled()).table

    gain, slope = table_of(equation), table_of(jets.partial(equation, value))
    size = abs(initial) + np.abs(gain.values).max() * timing.dt
    return solve_ivp(  # type: ignore[no-any-return]
        lambda t, w: gain(x, t) + slope(x, t) * w,
        (timing.start, timing.end),
        [initial],
        method="DOP853",
        dense_output=True,
        max_step=8 * np.diff(gain.knots["t"]).max(),
        rtol=1e-13,
        atol=1e-14 * size or 1e-300,
    ).sol
