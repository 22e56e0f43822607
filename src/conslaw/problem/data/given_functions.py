"""Given functions of x and t: formulas, and splines through tables of values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.derivatives import derivative
from conslaw.syntax.evaluation import evaluate
from conslaw.syntax.tree import Node

#: An imaginary part up to this fraction of the modulus is the round-off of a real formula.
_ROUND_OFF = 1e-13
#: `tabulate` refines its times until the relative error is this, or it has this many values.
_TABLE_ERROR = 1e-12
_MOST_TABULATED = 2_000_000
_TABLE_DEGREE = 7


class GivenFunction(Protocol):
    """A real or complex function of x and t that knows its derivatives."""

    def __call__(self, x: ArrayLike, t: ArrayLike) -> NDArray[Any]: ...

    def derivative(self, space: int = 0, time: int = 0) -> GivenFunction:
        """The derivative of these orders in x and in t."""
        ...

    @property
    def is_tabulated(self) -> bool:
        """Whether it rests on a table, and so means nothing far beyond the grid."""
        ...


@dataclass(frozen=True, eq=False)
class Tabulated:
    """The spline through real or complex values at increasing x, increasing t, or both.

    Beyond the table, its first and last pieces go on.

    >>> square = Tabulated(x=None, t=np.arange(4.0), values=np.arange(4.0) ** 2)
    >>> float(square(0, 1.5).round(12)), float(square.derivative(time=1)(0, 1.5).round(12))
    (2.25, 3.0)
    """

    x: Array | None
    t: Array | None
    #: With an axis for each of x and t that is not None, in that order.
    values: NDArray[Any]
    degree: int = 5
    #: How often the spline is differentiated by x and by t.
    orders: tuple[int, int] = (0, 0)
    is_tabulated: ClassVar[bool] = True

    def __call__(self, x: ArrayLike, t: ArrayLike) -> NDArray[Any]:
        x, t = np.asarray(x, np.float64), np.asarray(t, np.float64)
        shape, (in_x, in_t) = np.broadcast_shapes(x.shape, t.shape), self.orders
        if (self.x is None and in_x) or (self.t is None and in_t):
            return np.zeros(shape)
        if self.x is None:
            return np.broadcast_to(self._spline(t, in_t), shape)
        if self.t is None:
            return np.broadcast_to(self._spline(x, in_x), shape)
        points = np.stack(np.broadcast_arrays(x, t), axis=-1)
        return np.reshape(self._spline(points, nu=self.orders), shape)

    def derivative(self, space: int = 0, time: int = 0) -> Tabulated:
        """The function differentiated this many more times by x and by t."""
        return replace(self, orders=(self.orders[0] + space, self.orders[1] + time))

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import NdBSpline, make_interp_spline

        splines, values = [], self.values
        for nodes in (self.x, self.t):
            if nodes is not None:
                degree = min(self.degree, nodes.size - 1)
                splines.append(make_interp_spline(nodes, values, degree))
                values = splines[-1].c.T
        if len(splines) == 1:
            return splines[0]
        return NdBSpline(tuple(s.t for s in splines), values, tuple(s.k for s in splines))


@dataclass(frozen=True, eq=False)
class Formula:
    """A real function of x and t: a formula, or the real or imaginary part of one.

    >>> from conslaw.syntax.parser import parse
    >>> wave = Formula("u", parse("sin(x - c*t)"), {"c": 2.0})
    >>> wave.derivative(time=1)([0.0, np.pi], 0.0)
    array([-2.,  2.])
    """

    #: The key that the formula was given under, for messages.
    name: str
    #: In `x` and `t`, whatever the author calls them.
    root: Node
    values: Mapping[str, float]
    #: The names in it that stand for other functions of x and t.
    functions: Mapping[str, GivenFunction] = field(default_factory=dict)
    #: 0 or 1 for the real or imaginary part of a complex formula; None if it must be real.
    part: int | None = None
    #: Whether a complex value of a real field is NaN, rather than an error.
    lenient: bool = False

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        x, t = np.asarray(x, np.float64), np.asarray(t, np.float64)
        others = {name: function(x, t) for name, function in self.functions.items()}
        result = evaluate(self.root, {**self.values, **others, "x": x, "t": t})
        if self.lenient and self.part is None and np.iscomplexobj(result):
            result = np.where(_is_real(result), np.real(result), np.nan)
        values = np.empty(np.broadcast_shapes(x.shape, t.shape))
        values[...] = real_part(result, self.part, self.name)
        return values

    def derivative(self, space: int = 0, time: int = 0) -> Formula:
        """The exact derivative of these orders in x and in t."""
        if space:
            return self._by_x.derivative(space - 1, time)
        return self._by_t.derivative(0, time - 1) if time else self

    @property
    def is_tabulated(self) -> bool:
        """Whether it rests on a table, and so means nothing far beyond the grid."""
        return any(function.is_tabulated for function in self.functions.values())

    @cached_property
    def _by_x(self) -> Formula:
        return self._differentiated("x", (1, 0))

    @cached_property
    def _by_t(self) -> Formula:
        return self._differentiated("t", (0, 1))

    def _differentiated(self, variable: str, orders: tuple[int, int]) -> Formula:
        functions, rates = dict(self.functions), {}
        for name, function in self.functions.items():
            # No formula can spell this name.
            rates[name] = tree.Name(f"{name}'{variable}")
            functions[rates[name].id] = function.derivative(*orders)
        root = derivative(self.root, variable, rates)
        used = {name: functions[name] for name in tree.names(root) & functions.keys()}
        return replace(self, root=root, functions=used)


@dataclass(frozen=True, eq=False)
class BoundaryValue:
    """A function at one x, as a function of time.

    >>> from conslaw.syntax.parser import parse
    >>> BoundaryValue(Formula("u", parse("x*t^2"), {}), x=3.0).derivative()(np.array([1.0]))
    array([6.])
    """

    formula: Formula
    x: float

    def __call__(self, times: Array) -> Array:
        return self.formula(self.x, times)

    def derivative(self, time: int = 1) -> BoundaryValue:
        """The exact derivative of this order."""
        return BoundaryValue(self.formula.derivative(time=time), self.x)


class Tabulation(NamedTuple):
    """A table of a function, and how well its spline follows the function between its times."""

    table: Tabulated
    #: Relative to the function's largest value.
    error: float


def tabulate(
    function: Callable[[Array | None, Array], NDArray[Any]], x: Array | None, checks: Array
) -> Tabulation:
    """A table at ever closer times, until its spline is as good as the function.

    Parameters
    ----------
    function
        Gives the values at `x` and an array of times, with an axis for each that is not None.
    x
        The table's nodes, or None for a function of time alone.
    checks
        Increasing times, from the first to the last that is needed, at which the spline is tried.
    """
    checks = np.append(checks, checks[:-1] + 0.382 * np.diff(checks))
    expected = function(x, checks)
    size = np.abs(expected).max() or 1.0
    at_x = 0.0 if x is None else x[:: max(1, x.size // 256), None]
    expected = expected if x is None else expected[:: max(1, x.size // 256)]
    intervals = 2 * _TABLE_DEGREE + 2
    while True:
        times = np.linspace(checks.min(), checks.max(), intervals + 1)
        table = Tabulated(x, times, function(x, times), _TABLE_DEGREE)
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
