"""The variables of a polynomial: a quantity, and where or how often it is differentiated.

A quantity is a field, given by its name, a `KnownFunction` of the coordinates, or a
`FieldFunction`. The last two are names as well, so that all variables sort and print alike.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple, Self

if TYPE_CHECKING:
    from conslaw.algebra.polynomial import Polynomial


class Jet(NamedTuple):
    """A derivative: `Jet("u", 2, 1)` is u_xxt."""

    quantity: str
    space: int = 0
    time: int = 0


class LatticeValue(NamedTuple):
    """A value on the lattice: `LatticeValue("u", -1, 1)` is u[-1,1]."""

    quantity: str
    node: int = 0
    level: int = 0


class SemidiscreteValue(NamedTuple):
    """A time derivative at a node: `SemidiscreteValue("u", -1, 1)` is Dt u[-1,0]."""

    quantity: str
    node: int = 0
    time: int = 0


class ScaledDerivative(NamedTuple):
    """∂x^space ∂t^time u / (space! 2^(space + time)), which gives a series whole weights."""

    quantity: str
    space: int = 0
    time: int = 0


class KnownFunction(str):
    """A given function of the coordinates, named by a formula that evaluates it.

    It is `x` or `t`, the name of one of the PDE's coefficients, or a formula such as `sech(x)`.
    Nothing is assumed of it but which coordinates it depends on, so a law holds whatever it is.
    """

    in_space: bool
    in_time: bool

    def __new__(cls, formula: str, in_space: bool = True, in_time: bool = False) -> Self:
        self = super().__new__(cls, formula)
        self.in_space, self.in_time = in_space, in_time
        return self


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


X = KnownFunction("x", in_space=True, in_time=False)
T = KnownFunction("t", in_space=False, in_time=True)
