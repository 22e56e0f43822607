"""What each difference, average and shift means: a weighted sum of values along one axis.

This is the only place that says so. Proofs, series, Fourier analysis, the generated code and the
printed formulas all take an operator's meaning from its `Stencil`.
"""

import functools
from collections.abc import Callable, Mapping
from fractions import Fraction
from math import factorial, lcm
from typing import Any, NamedTuple, Self

import numpy as np

from conslaw.algebra.weights import central_weights
from conslaw.syntax import tree
from conslaw.syntax.tree import Node


class Stencil(NamedTuple):
    """Σ weight·f[offset] / (denominator·step^derivative), along an axis of space or along "t".

    >>> STENCILS["Dm"].apply(lambda offset: (3 + offset / 2) ** 2, step=0.5)
    6.5
    """

    axis: str
    #: Pairs of an offset and its whole weight, from the highest offset down.
    weights: tuple[tuple[int, int], ...]
    denominator: int = 1
    #: The order of the derivative that it approximates: 0 for an average or a shift.
    derivative: int = 0

    @property
    def step(self) -> str:
        """The name of the step along its axis, such as `dx`."""
        return f"d{self.axis}"

    @property
    def reach(self) -> tuple[int, int]:
        """The lowest and the highest offset."""
        return self.weights[-1][0], self.weights[0][0]

    @property
    def centre(self) -> Fraction:
        return Fraction(sum(self.reach), 2)

    def place(self, offset: int) -> tuple[int, int]:
        """An offset along x or t as the i and j of a shift [i,j]."""
        return (0, offset) if self.axis == "t" else (offset, 0)

    def total(self, value_at: Callable[[int], Any]) -> Any:
        """Σ weight·value_at(offset), for values of any kind. Weights of ±1 multiply nothing."""
        (offset, weight), *others = self.weights
        total = value_at(offset) if weight == 1 else value_at(offset) * weight
        for offset, weight in others:
            value = value_at(offset) if abs(weight) == 1 else value_at(offset) * abs(weight)
            total = total + value if weight > 0 else total - value
        return total

    def apply(self, value_at: Callable[[int], Any], step: Any) -> Any:
        """The operator's value, for values that can be divided by the step."""
        return self.total(value_at) / (step**self.derivative * self.denominator)

    def moment(self, k: int) -> Fraction:
        """The factor of step^(k - derivative) times f's k-th derivative at the `centre`."""
        twice_centre = sum(self.reach)
        total = sum(weight * (2 * offset - twice_centre) ** k for offset, weight in self.weights)
        return Fraction(total, self.denominator * factorial(k) * 2**k)

    def symbol(self, angle: Any, step: float) -> Any:
        """The factor by which it multiplies a wave whose phase gains `angle` at each node."""
        # expm1 keeps a difference accurate for long waves.
        change = self.total(lambda offset: np.expm1(1j * offset * angle))
        return (self.total(lambda _: 1) + change) / (step**self.derivative * self.denominator)


STENCILS: Mapping[str, Stencil] = {
    "Dm": Stencil("x", ((1, 1), (0, -1)), derivative=1),
    "Dn": Stencil("t", ((1, 1), (0, -1)), derivative=1),
    "mu_m": Stencil("x", ((1, 1), (0, 1)), denominator=2),
    "mu_n": Stencil("t", ((1, 1), (0, 1)), denominator=2),
}
#: Those that act on one time level. The others are taken through a formula by the chain rule.
IN_SPACE = {name: stencil for name, stencil in STENCILS.items() if stencil.axis != "t"}


class ShiftAlong(tree.CalledOperator):
    """A shift along any axis, which only a flux that has been written out holds."""

    axis: str
    offset: int
    #: What it makes of the constant 1.
    at_zero = 1

    def __new__(cls, axis: str, offset: int) -> Self:
        self = super().__new__(cls, f"shift_{axis}{offset:+}")
        self.axis, self.offset = axis, offset
        return self

    def call(self, operand: Node) -> tree.Call:
        return tree.Call(f"shift_{self.axis}", (operand, tree.Number(Fraction(self.offset))))


def shift(axis: str, offset: int) -> Stencil:
    return Stencil(axis, ((offset, 1),))


@functools.cache
def central(derivative: int, order: int, axis: str = "x") -> Stencil:
    """The narrowest central difference of this order of accuracy."""
    weights = sorted(central_weights(derivative, order).items(), reverse=True)
    denominator = lcm(*(weight.denominator for _, weight in weights))
    whole = tuple((offset, int(weight * denominator)) for offset, weight in weights if weight)
    return Stencil(axis, whole, denominator, derivative)


def stencils_of(node: Node) -> tuple[Stencil, ...]:
    """What a difference, an average or a shift does along each axis. Other nodes have none."""
    match node:
        case tree.Apply(operator) if operator in STENCILS:
            return (STENCILS[operator],)
        case tree.Apply(ShiftAlong() as along):
            return (shift(along.axis, along.offset),)
        case tree.Shift(_, i, j):
            return shift("x", i), shift("t", j)
    return ()
