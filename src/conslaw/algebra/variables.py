"""The variables of a polynomial: a quantity, and where or how often it is differentiated.

A quantity is a field, given by its name, a `KnownFunction` of the coordinates, or a
`FieldFunction`. The last two are names as well, so that all variables sort and print alike.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, Self

if TYPE_CHECKING:
    from conslaw.algebra.polynomial import Polynomial
    from conslaw.algebra.space_operators import Multiplier

#: The axes of space, in order. A PDE has the first one, two or three.
AXES = ("x", "y", "z")
_POSITIONS = {"x": 1, "t": 2, "y": 3, "z": 4}


class Jet(NamedTuple):
    """A derivative, with a count for each coordinate: `Jet("u", 2, 1, y=1)` is u_xxyt."""

    quantity: str
    x: int = 0
    time: int = 0
    y: int = 0
    z: int = 0

    @property
    def space(self) -> int:
        """The number of derivatives along all the axes together."""
        return self.x + self.y + self.z

    @property
    def orders(self) -> dict[str, int]:
        """The number of derivatives along each axis that has any."""
        return {axis: count for axis in AXES if (count := self.along(axis))}

    @property
    def letters(self) -> str:
        """The subscript, such as `xxyt`. It is empty if nothing is differentiated."""
        return "x" * self.x + "y" * self.y + "z" * self.z + "t" * self.time

    def along(self, axis: str) -> int:
        """The number of derivatives along one axis, or along "t"."""
        return self[_POSITIONS[axis]]  # type: ignore[return-value]

    def raised(self, axis: str, count: int = 1) -> Jet:
        """With `count` more derivatives along an axis, or along "t"."""
        entries: list[Any] = list(self)
        entries[_POSITIONS[axis]] += count
        return Jet(*entries)

    def of(self, quantity: str) -> Jet:
        """The same derivative of another quantity."""
        return self._replace(quantity=quantity)

    def without_space(self) -> Jet:
        """With its time derivatives alone."""
        return Jet(self.quantity, 0, self.time)


class LatticeValue(NamedTuple):
    """A value on the lattice: `LatticeValue("u", -1, 1)` is u[-1,1]."""

    quantity: str
    node: int = 0
    level: int = 0


class KnownFunction(str):
    """A given function of the coordinates, named by a formula that evaluates it.

    It is a coordinate, the name of one of the PDE's coefficients, or a formula such as `sech(x)`.
    Nothing is assumed of it but which coordinates it depends on, so a law holds whatever it is.
    The exception is a reciprocal or another `power` of known functions, which knows its base.
    """

    axes: tuple[str, ...]
    in_time: bool
    power: FieldFunction | None = None

    def __new__(cls, formula: str, axes: Iterable[str] = ("x",), in_time: bool = False) -> Self:
        self = super().__new__(cls, formula)
        self.axes, self.in_time = tuple(sorted(set(axes))), in_time
        return self

    @classmethod
    def made_of(
        cls, formula: str, parts: Collection[KnownFunction], power: FieldFunction | None = None
    ) -> Self:
        """The function that depends on whatever any of its parts depends on."""
        axes = [axis for part in parts for axis in part.axes]
        function = cls(formula, axes, any(part.in_time for part in parts))
        function.power = power
        return function

    @property
    def in_space(self) -> bool:
        return bool(self.axes)

    @property
    def coordinates(self) -> tuple[str, ...]:
        """All on which it depends: its axes, and then t."""
        return (*self.axes, "t") if self.in_time else self.axes

    @property
    def is_coordinate(self) -> bool:
        """Whether this is x, y, z or t itself. In one dimension a coefficient may be called y."""
        return self.axes == (self,) or self == "t"


class FieldFunction(str):
    """A function that is not polynomial, such as `sin(u)` or `(1 + u^2)^(-1)`, named by its text.

    `function` is the name of an elementary function, or "power", which has an `exponent`.
    """

    function: str
    argument: Polynomial[Any]
    exponent: Polynomial[Any] | None

    def __new__(
        cls,
        text: str,
        function: str,
        argument: Polynomial[Any],
        exponent: Polynomial[Any] | None = None,
    ) -> Self:
        self = super().__new__(cls, text)
        self.function, self.argument, self.exponent = function, argument, exponent
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.function, self.argument, self.exponent)


class Multiplied(FieldFunction):
    """A product of variables under Fourier multipliers, such as `K(u*u_x)`, named by its text.

    Derivatives are kept inside, so that it has none of its own. It is no pointwise function of its
    `argument`: `elementary.functions_in` leaves it out, and `jets.partial` holds it fixed.
    """

    operators: tuple[Multiplier, ...]

    def __new__(
        cls, text: str, operators: tuple[Multiplier, ...], argument: Polynomial[Any]
    ) -> Self:
        self = super().__new__(cls, text, "multiplier", argument)
        self.operators = operators
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.operators, self.argument)


X, Y, Z = (KnownFunction(axis, [axis]) for axis in AXES)
T = KnownFunction("t", axes=(), in_time=True)
COORDINATES = {str(name): name for name in (X, Y, Z, T)}
