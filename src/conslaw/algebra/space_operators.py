"""Linear operators in space: a derivative along an axis, and a Fourier multiplier.

They commute with each other, and send real functions to real ones. Each is symmetric or skew,
which is all that summation by parts needs. With f = Σ f̂ exp(ik·x), each multiplies f̂ by its
symbol, which is real and even if it is symmetric, and imaginary and odd if it is skew.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import prod
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from conslaw.algebra import stencils
from conslaw.algebra.stencils import Stencil
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

#: The component of the wave vectors along each axis. The arrays broadcast together.
WaveVectors = Mapping[str, Any]


class PeriodicAxis(Protocol):
    """What an operator needs to know of an axis of a grid."""

    @property
    def name(self) -> str: ...
    @property
    def spacing(self) -> float: ...
    @property
    def points(self) -> int: ...


class BareAxis(NamedTuple):
    """A `PeriodicAxis` for code that has no grid."""

    name: str
    spacing: float
    points: int


class Symbol(Protocol):
    """A complex function of the wave vector, whose `repr` tells it from any other."""

    def __call__(self, k: WaveVectors, constants: Mapping[str, float]) -> Any: ...


class SpaceOperator(tree.CalledOperator):
    """What a `Derivative` and a `Multiplier` have in common. Equal texts mean equal operators."""

    #: The sum of a·L(b) over a periodic grid is this times the sum of b·L(a).
    adjoint_sign: int
    #: The symbol at k = 0, or None if it is no simple fraction.
    at_zero: Fraction | None
    #: Those along which it acts. A factor that varies along none of them passes through it.
    axes: tuple[str, ...]

    @property
    def kills_constants(self) -> bool:
        return self.at_zero == 0

    def symbol(self, k: WaveVectors, constants: Mapping[str, float]) -> Any:
        """The factor by which the exact operator multiplies exp(ik·x)."""
        raise NotImplementedError

    def stencil(self, order: int) -> Stencil | None:
        """The central difference of this order that stands for it, if it is local."""
        return None

    def on_grid(
        self, axes: Sequence[PeriodicAxis], constants: Mapping[str, float], order: int | None = None
    ) -> Any:
        """The factor of each mode of `np.fft.fftn`: exact, or by differences of this order.

        >>> from conslaw.grid.axes import Axis
        >>> Derivative("x", 1).on_grid([Axis("x", 0.0, np.pi / 2, 4)], {}).imag
        array([ 0.,  1.,  0., -1.])
        """
        k = wave_vectors(axes)
        if order and (stencil := self.stencil(order)):
            spacing = next(axis.spacing for axis in axes if axis.name == stencil.axis)
            values = stencil.symbol(k[stencil.axis] * spacing, spacing)
        else:
            values = self.symbol(k, constants)
        values = values + np.zeros((1,) * len(axes), complex)
        # The Nyquist mode is its own opposite, so that a skew operator must vanish there.
        opposite = np.roll(np.flip(values), 1, axis=tuple(range(len(axes))))
        if self.adjoint_sign > 0:
            return (values + opposite).real / 2 + 0j
        return 1j * (values - opposite).imag / 2


class Derivative(SpaceOperator):
    """The derivative of order `count` along one axis. A scheme writes `central(f, count, axis)`."""

    axis: str
    count: int  # type: ignore[assignment]

    def __new__(cls, axis: str, count: int) -> Self:
        self = super().__new__(cls, f"{count}{axis.strip('x')}")
        self.axis, self.count, self.axes = axis, count, (axis,)
        self.adjoint_sign, self.at_zero = (-1) ** count, Fraction(0)
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.axis, self.count

    @property
    def arguments(self) -> tuple[Node, ...]:
        """What follows the operands in `central` and `central_flux`."""
        count = tree.Number(Fraction(self.count))
        return (count,) if self.axis == "x" else (count, tree.Name(self.axis))

    def call(self, operand: Node) -> tree.Call:
        return tree.Call("central", (operand, *self.arguments))

    def symbol(self, k: WaveVectors, constants: Mapping[str, float]) -> Any:
        return 1j**self.count * np.asarray(k[self.axis]) ** self.count

    def stencil(self, order: int) -> Stencil:
        return stencils.central(self.count, order, self.axis)


class Multiplier(SpaceOperator):
    """One of the four real parts of the operator with the symbol `whole`.

    Any such operator is A + iB, where A and B send real functions to real ones, and each of those
    is the sum of a symmetric and a skew part.
    """

    name: str
    whole: Symbol
    #: Whether this is a part of B.
    is_imaginary: bool

    def __new__(
        cls,
        name: str,
        whole: Symbol,
        adjoint_sign: int,
        at_zero: Fraction | None,
        is_imaginary: bool = False,
    ) -> Self:
        self = super().__new__(cls, f"{name}<{whole!r} {adjoint_sign} {at_zero} {is_imaginary}>")
        self.name, self.whole, self.is_imaginary = name, whole, is_imaginary
        self.adjoint_sign, self.at_zero, self.axes = adjoint_sign, at_zero, ("x", "y", "z")
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.name, self.whole, self.adjoint_sign, self.at_zero, self.is_imaginary

    def call(self, operand: Node) -> tree.Call:
        return tree.Call(self.name, (operand,))

    def symbol(self, k: WaveVectors, constants: Mapping[str, float]) -> Any:
        opposite = {axis: -np.asarray(values) for axis, values in k.items()}
        part = (self.whole(k, constants) + self.adjoint_sign * self.whole(opposite, constants)) / 2
        part = part * -1j if self.is_imaginary else part + 0j
        part = part.real + 0j if self.adjoint_sign > 0 else 1j * part.imag
        if self.at_zero is None:
            return part
        # The proofs rely on this value, so it must not carry the round-off of a kernel's integral.
        return np.where(sum(map(np.abs, k.values())) == 0, float(self.at_zero), part)


def wave_vectors(axes: Sequence[PeriodicAxis]) -> dict[str, Any]:
    """Those of `np.fft.fftn`, for arrays that are indexed [z, y, x]."""
    return {
        axis.name: 2 * np.pi * np.fft.fftfreq(axis.points, axis.spacing).reshape(-1, *[1] * number)
        for number, axis in enumerate(axes)
    }


def on_constants(operators: Sequence[SpaceOperator]) -> Fraction | None:
    """What all these operators make of the constant 1, if that is a known fraction."""
    if any(operator.kills_constants for operator in operators):
        return Fraction(0)
    known = [operator.at_zero for operator in operators if operator.at_zero is not None]
    return prod(known, start=Fraction(1)) if len(known) == len(operators) else None
