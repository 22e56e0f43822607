"""The spline through a table of values in space, in time, or in both."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from conslaw.arrays import Array
from conslaw.grid.axes import Orders, Places, by_axis, by_coordinate, shape_of


@dataclass(eq=False)
class Tabulated:
    """The spline through real or complex values at increasing values of some of x, y, z and t.

    Beyond the table, its first and last pieces go on.

    >>> square = Tabulated({"t": np.arange(4.0)}, np.arange(4.0) ** 2)
    >>> float(square(0, 1.5).round(12)), float(square.derivative(time=1)(0, 1.5).round(12))
    (2.25, 3.0)
    """

    #: The table's values of each coordinate that it has.
    knots: Mapping[str, Array]
    #: With an axis for each of those, in the order x, y, z, t.
    values: NDArray[Any]
    degree: int = 5
    #: How often the spline is differentiated by each coordinate.
    orders: Mapping[str, int] = field(default_factory=dict)
    is_tabulated: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self.knots = {name: self.knots[name] for name in "xyzt" if name in self.knots}

    def __call__(self, places: Places, t: ArrayLike) -> NDArray[Any]:
        shape, coordinates = shape_of(places, t), by_coordinate(places)
        if any(order and name not in self.knots for name, order in self.orders.items()):
            return np.zeros(shape)
        coordinates["t"] = np.asarray(t, np.float64)
        arguments = [coordinates[name] for name in self.knots]
        orders = [self.orders.get(name, 0) for name in self.knots]
        if len(arguments) == 1:
            return np.broadcast_to(self._spline(*arguments, *orders), shape)
        if math.prod(argument.size for argument in arguments) <= math.prod(shape):
            return np.broadcast_to(self._on_product(arguments, orders), shape)
        points = np.stack(np.broadcast_arrays(*arguments), axis=-1)
        return np.broadcast_to(self._spline(points, nu=orders).reshape(points.shape[:-1]), shape)

    def derivative(self, space: Orders = 0, time: int = 0) -> Tabulated:
        """The function differentiated this many more times along each axis and by t."""
        return replace(self, orders=Counter(self.orders) + Counter({**by_axis(space), "t": time}))

    def _on_product(self, arguments: list[Array], orders: list[int]) -> NDArray[Any]:
        """The values on a product of the coordinates' values, which is quick axis by axis."""
        from scipy.interpolate import BSpline

        spline, values = self._spline, self._spline.c
        for knots, degree, at, order in zip(spline.t, spline.k, arguments, orders, strict=True):
            values = np.moveaxis(BSpline(knots, values, int(degree))(at.ravel(), order), 0, -1)
        return np.asarray(values[tuple(np.arange(at.size).reshape(at.shape) for at in arguments)])

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import NdBSpline, make_interp_spline

        splines, values = [], self.values
        for knots in self.knots.values():
            splines.append(make_interp_spline(knots, values, min(self.degree, knots.size - 1)))
            values = np.moveaxis(splines[-1].c, 0, -1)
        if len(splines) == 1:
            return splines[0]
        return NdBSpline(tuple(s.t for s in splines), values, tuple(s.k for s in splines))
