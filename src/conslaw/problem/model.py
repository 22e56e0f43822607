"""A PDE with a value for each of its constants and a function for each of its coefficients."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import SpaceOperator
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.grid.axes import Grid, Places, shape_of
from conslaw.pde.pde import Pde
from conslaw.problem.data.given_functions import Formula, GivenFunction, Solution
from conslaw.problem.data.noise import Noise
from conslaw.syntax import tree
from conslaw.syntax.evaluation import evaluate, without_noise
from conslaw.syntax.functions import as_real
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node


@dataclass(frozen=True, eq=False)
class Model:
    """A PDE that can be evaluated: all that a config's `pde` says.

    >>> from conslaw.pde.loading import load_pde
    >>> model = Model(load_pde({"equations": "u_tt = u_xx - x^2*u"}), {}, {}, {})
    >>> model.data["u_dot"]
    Jet(quantity='u', x=0, time=1, y=0, z=0)
    """

    pde: Pde
    constants: Mapping[str, float]
    #: The constants, and each function of them that the PDE holds.
    symbol_values: Mapping[str, float]
    coefficients: Mapping[str, Formula]
    #: The grid over whose domain `random` is drawn.
    domain: Grid | None = None
    _parsed: dict[str, Formula] = field(default_factory=dict, init=False, repr=False)
    _symbols: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def formula(
        self, name: str, root: Node, parameters: Mapping[str, float] | None = None
    ) -> Formula:
        """A formula in x, t, the constants, the coefficients and these parameters."""
        used = tree.names(root).intersection(self.coefficients).difference(parameters or ())
        functions: dict[str, GivenFunction] = {known: self.coefficients[known] for known in used}
        values = {**self.constants, **(parameters or {})}
        root, noise = without_noise(root, values)
        for text, call in noise.items():
            assert self.domain
            arguments = (float(as_real(evaluate(argument, values))) for argument in call.arguments)
            functions[text] = Noise.of(self.domain, *arguments)
        return Formula(name, root, values, functions)

    def known_function(self, text: str) -> Formula:
        """One of the PDE's known functions, such as `x`, `V` or `cos(pi*x)`."""
        if text not in self._parsed:
            self._parsed[text] = self.formula(text, parse(text))
        return self._parsed[text]

    def frozen(self, place: Mapping[str, float], t: float) -> dict[str, float]:
        """The coordinates, t and the coefficients at one point, as `pde.dispersion` takes them."""
        values = {name: float(function(place, t)) for name, function in self.coefficients.items()}
        return {**place, "t": t, **values}

    def constant(self, p: Polynomial[Jet]) -> float:
        """The value of a polynomial in the constants alone."""
        return float(jets.evaluate(p, lambda _: np.nan, self.symbol_values))

    def evaluate(
        self,
        p: Polynomial[Jet],
        places: Places | Grid,
        t: ArrayLike,
        value_of: Callable[[Jet], Any],
    ) -> Array:
        """The values of `p`, where `value_of` gives those of a field's derivative.

        A multiplier has values only at the nodes of a periodic grid, and is NaN at other places.
        """
        multiply = None
        if isinstance(places, Grid):
            multiply, places = functools.partial(self.multiply, places), places.coordinates()

        def value(variable: Jet) -> Any:
            if jets.is_field(variable):
                return value_of(variable)
            function = self.known_function(variable.quantity)
            return function.derivative(variable.orders, variable.time)(places, t)

        with np.errstate(all="ignore"):
            values = jets.evaluate(p, value, self.symbol_values, multiply)
        return np.asarray(values + np.zeros(shape_of(places, t)))

    def multiply(self, grid: Grid, operator: SpaceOperator, values: ArrayLike) -> Array:
        """Real values at the nodes of a periodic grid, under an operator."""
        key = operator, *((axis.spacing, axis.points) for axis in grid.axes)
        if key not in self._symbols:
            self._symbols[key] = operator.on_grid(grid.axes, self.constants)
        spectrum = np.fft.fftn(np.broadcast_to(values, grid.shape))
        return np.asarray(np.fft.ifftn(spectrum * self._symbols[key]).real)

    def evaluate_terms(
        self,
        p: Polynomial[Jet],
        places: Places | Grid,
        t: ArrayLike,
        value_of: Callable[[Jet], Any],
    ) -> Array:
        """As `evaluate`, with a first axis for the terms of `p`."""
        value_of = functools.cache(value_of)
        return np.array([self.evaluate(Polynomial([term]), places, t, value_of) for term in p])

    def jumps_on(self, grid: Grid) -> dict[str, float]:
        """What the fields gain over the grid's period, for those that gain anything."""
        return {name: jump for name, jump in zip(self.pde.fields, grid.jumps, strict=False) if jump}

    def in_written_fields(self, variable: Jet) -> Jet:
        """A derivative of an auxiliary field as one of a written field: with v = u_t, v_x is u_xt.

        With u_t = w_x, w itself is `Jet("u", -1, 1)`: a negative order in space is an integral.
        """
        name, space, time = variable.quantity, variable.x, variable.time
        while name in self.pde.auxiliary:
            name, integrations = self.pde.auxiliary[name]
            space, time = space - integrations, time + 1
        return variable._replace(quantity=name, x=space, time=time)

    def follows_from(self, solution: Solution, variable: Jet) -> bool:
        """Whether this variable is a derivative of one of the solution's fields."""
        written = self.in_written_fields(variable)
        return written.x >= 0 and Jet(written.quantity) in solution.formulas

    @property
    def known_functions(self) -> list[str]:
        """The functions of x and t that the equations and the constraints hold."""
        polynomials = (*self.pde.equations, *self.pde.constraints)
        variables = set().union(*map(elementary.jets_in, polynomials))
        return sorted({variable[0] for variable in variables if not jets.is_field(variable)})

    @property
    def data(self) -> dict[str, Jet]:
        """For each field, the quantity that a user gives in its place: u for u, and u_t for v."""
        return {name: self.in_written_fields(Jet(name)).without_space() for name in self.pde.fields}


@dataclass(frozen=True, eq=False)
class NodalState:
    """The fields at the nodes of a grid at one time, on which formulas in them are evaluated."""

    model: Model
    grid: Grid
    time: float
    fields: Mapping[str, Array]

    @classmethod
    def of(cls, model: Model, grid: Grid, time: float, values: Iterable[Array]) -> "NodalState":
        """From the values of all the fields, in the order of `Pde.fields`."""
        return cls(model, grid, time, dict(zip(model.pde.fields, values, strict=True)))

    def derivative(self, variable: Jet) -> Array:
        """The values of a field's derivative in space."""
        name = variable.quantity
        jump = self.model.jumps_on(self.grid).get(name, 0.0)
        return self.grid.differentiate(self.fields[name], variable.orders, jump)

    def evaluate(self, p: Polynomial[Jet]) -> Array:
        """The values of a formula that holds no time derivative of a field."""
        return self.model.evaluate(p, self.grid, self.time, self.derivative)

    def size_of_terms(self, p: Polynomial[Jet]) -> float:
        """The largest mean modulus of any term, against which a residual is small or large."""
        terms = self.model.evaluate_terms(p, self.grid, self.time, self.derivative)
        return float(np.abs(terms).reshape(len(terms), -1).mean(axis=1).max())


def constraint_rates(pde: Pde) -> dict[Polynomial[Jet], Polynomial[Jet]]:
    """The constraints, by the time derivatives that stand for them among the equations."""
    return {sign * jets.Dt(c): c for c in pde.constraints for sign in (1, -1)}
