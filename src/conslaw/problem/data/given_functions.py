"""Given functions of space and time: formulas, tables, boundary values and solutions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from conslaw.algebra.variables import Jet
from conslaw.algebra.weights import difference_weights
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Orders, Places, by_axis, by_coordinate, shape_of
from conslaw.grid.splines import Tabulated
from conslaw.syntax import tree
from conslaw.syntax.derivatives import derivative
from conslaw.syntax.evaluation import evaluate
from conslaw.syntax.tree import Node

#: An imaginary part up to this fraction of the modulus is the round-off of a real formula.
_ROUND_OFF = 1e-13
#: Two extrapolations that agree to this share of the values have found a limit.
_LIMIT = 1e-3
#: `tabulate` refines its times until the relative error is this, or it has this many values.
_TABLE_ERROR = 1e-12
_MOST_TABULATED = 2_000_000
_TABLE_DEGREE = 7


class GivenFunction(Protocol):
    """A real or complex function of space and time that knows its derivatives."""

    def __call__(self, places: Places, t: ArrayLike, /) -> NDArray[Any]: ...

    def derivative(self, space: Orders = 0, time: int = 0) -> GivenFunction:
        """The derivative of these orders along each axis and in t."""
        ...

    @property
    def is_tabulated(self) -> bool:
        """Whether it rests on a table, and so means nothing far beyond the grid."""
        ...


@dataclass(frozen=True, eq=False)
class Formula:
    """A real function of space and time: a formula, or the real or imaginary part of one.

    >>> from conslaw.syntax.parser import parse
    >>> wave = Formula("u", parse("sin(x - c*t)"), {"c": 2.0})
    >>> wave.derivative(time=1)([0.0, np.pi], 0.0)
    array([-2.,  2.])
    """

    #: The key that the formula was given under, for messages.
    name: str
    #: In `x`, `y`, `z` and `t`, whatever the author calls them.
    root: Node
    values: Mapping[str, float]
    #: The names in it that stand for other functions of x and t.
    functions: Mapping[str, GivenFunction] = field(default_factory=dict)
    #: 0 or 1 for the real or imaginary part of a complex formula; None if it must be real.
    part: int | None = None
    #: Whether a complex value of a real field is NaN, rather than an error.
    lenient: bool = False
    #: Each x at which the PDE is singular, with a short step into the grid. There a formula such as
    #: sin(x)/x takes its limit.
    limits_at: tuple[tuple[float, float], ...] = ()

    def __call__(self, places: Places, t: ArrayLike) -> Array:
        places, t = by_coordinate(places), np.asarray(t, np.float64)
        others = {name: function(places, t) for name, function in self.functions.items()}
        result = evaluate(self.root, {**self.values, **others, **places, "t": t})
        if self.lenient and self.part is None and np.iscomplexobj(result):
            result = np.where(_is_real(result), np.real(result), np.nan)
        values = np.empty(shape_of(places, t))
        values[...] = real_part(result, self.part, self.name)
        for x, step in self.limits_at:
            if (is_undefined := np.isnan(values) & (places["x"] == x)).any():
                values = np.where(is_undefined, self._limit(places, t, x, step), values)
        return values

    def derivative(self, space: Orders = 0, time: int = 0) -> Formula:
        """The exact derivative of these orders along each axis and in t."""
        formula = self
        for variable, order in {**by_axis(space), "t": time}.items():
            for _ in range(order):
                if variable not in formula._derivatives:
                    formula._derivatives[variable] = formula._differentiated(variable)
                formula = formula._derivatives[variable]
        return formula

    @property
    def is_tabulated(self) -> bool:
        """Whether it rests on a table, and so means nothing far beyond the grid."""
        return any(function.is_tabulated for function in self.functions.values())

    @property
    def is_steady(self) -> bool:
        """Whether it is plainly the same at all times."""
        return not self.functions and "t" not in tree.names(self.root)

    @cached_property
    def _derivatives(self) -> dict[str, Formula]:
        return {}

    def _limit(self, places: Mapping[str, Array], t: Array, x: float, step: float) -> Array:
        """The values at this x by extrapolation; NaN where two degrees of it disagree."""
        plain = replace(self, limits_at=())
        near = np.array([plain({**places, "x": x + k * step}, t) for k in range(1, 9)])
        rough, fine = (
            np.tensordot(difference_weights(range(1, n + 1), 0), near[:n], 1) for n in (6, 8)
        )
        return np.where(np.abs(fine - rough) <= _LIMIT * np.abs(near).max(axis=0), fine, np.nan)

    def _differentiated(self, variable: str) -> Formula:
        space, time = ({}, 1) if variable == "t" else ({variable: 1}, 0)
        functions, rates = dict(self.functions), {}
        for name, function in self.functions.items():
            # No formula can spell this name.
            rates[name] = tree.Name(f"{name}'{variable}")
            functions[rates[name].id] = function.derivative(space, time)
        root = derivative(self.root, variable, rates)
        used = {name: functions[name] for name in tree.names(root) & functions.keys()}
        return replace(self, root=root, functions=used)


@dataclass(frozen=True, eq=False)
class BoundaryValue:
    """A function on one end, as a function of time.

    >>> from conslaw.syntax.parser import parse
    >>> BoundaryValue(Formula("u", parse("x*t^2"), {}), x=3.0).derivative()(np.array([1.0]))
    array([6.])
    """

    formula: Formula
    #: The coordinate of the end, along the `axis`.
    x: float
    axis: str = "x"

    def __call__(self, times: Array, places: Mapping[str, ArrayLike] | None = None) -> Array:
        """On several axes, `places` has the other coordinates."""
        return self.formula({**(places or {}), self.axis: self.x}, times)

    def derivative(self, time: int = 1) -> BoundaryValue:
        """The exact derivative of this order."""
        return replace(self, formula=self.formula.derivative(time=time))


class Tabulation(NamedTuple):
    """A table of a function, and how well its spline follows the function between its times."""

    table: Tabulated
    #: Relative to the function's largest value.
    error: float


def tabulate(
    function: Callable[[Array | None, Array], NDArray[Any]], x: Array | None, checks: Array
) -> Tabulation:
    """A table at ever closer times, until its spline is as good as the function.

    `function(x, times)` has an axis for each of the two, but none for an `x` that is None. The
    spline is tried at the `checks`: increasing times, from the first to the last that is needed.
    """
    checks = np.append(checks, checks[:-1] + 0.382 * np.diff(checks))
    expected = function(x, checks)
    size = np.abs(expected).max() or 1.0
    at_x = 0.0 if x is None else x[:: max(1, x.size // 256), None]
    expected = expected if x is None else expected[:: max(1, x.size // 256)]
    intervals = 2 * _TABLE_DEGREE + 2
    while True:
        times = np.linspace(checks.min(), checks.max(), intervals + 1)
        knots = {"t": times} if x is None else {"x": x, "t": times}
        table = Tabulated(knots, function(x, times), _TABLE_DEGREE)
        error = float(np.abs(table(at_x, checks) - expected).max() / size)
        if error <= _TABLE_ERROR or 2 * table.values.size > _MOST_TABULATED:
            return Tabulation(table, error)
        intervals *= 2


def real_part(values: Any, part: int | None, name: str) -> Any:
    """Part 0 or 1 of the values of a complex field, or with None those of a real one."""
    if part is None and np.iscomplexobj(values) and not _is_real(values).all():
        raise InputError(
            f"the data are complex, but {name} is a real field. Check for a root or logarithm "
            "of a negative number, or take re(...) or abs(...)."
        )
    return np.imag(values) if part else np.real(values)


def _is_real(values: Any) -> Any:
    return ~(np.abs(np.imag(values)) > _ROUND_OFF * np.abs(values).max(initial=0))


@dataclass(frozen=True, eq=False)
class Solution:
    """Some real quantities, such as u and u_t, as functions of space and time.

    Its values have the shape (quantities, *the shape that the places and times broadcast to).
    """

    formulas: Mapping[Jet, Formula]

    def __call__(self, places: Places, t: ArrayLike) -> Array:
        return np.stack([formula(places, t) for formula in self.formulas.values()])

    def by_quantity(self, values: Array) -> dict[Jet, Array]:
        """The rows of its values, each under the quantity that it is."""
        return dict(zip(self.formulas, values, strict=True))

    def lenient(self) -> Solution:
        """For probing beyond the interval, where a formula such as sqrt(x) need not be real."""
        formulas = self.formulas.items()
        return Solution({key: replace(formula, lenient=True) for key, formula in formulas})

    @property
    def is_tabulated(self) -> bool:
        """Whether it rests on a table, and so means nothing far beyond the grid."""
        return any(formula.is_tabulated for formula in self.formulas.values())
