"""Values of the fields, given as functions of x and t."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.syntax.evaluation import evaluate
from conslaw.syntax.tree import Node

#: An imaginary part up to this fraction of the modulus is the round-off of a real formula.
_ROUND_OFF = 1e-13


@dataclass(frozen=True, eq=False)
class Formula:
    """One real field, as a function of x and t."""

    #: The key that the formula was given under, for messages.
    name: str
    root: Node
    values: Mapping[str, float]
    #: 0 or 1 for the real or imaginary part of a complex formula; None if it must be real.
    part: int | None = None
    #: Whether a complex value of a real field is NaN, rather than an error.
    lenient: bool = False

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        x, t = np.asarray(x, np.float64), np.asarray(t, np.float64)
        result = evaluate(self.root, {**self.values, "x": x, "t": t})
        if self.lenient and self.part is None and np.iscomplexobj(result):
            result = np.where(_is_real(result), np.real(result), np.nan)
        values = np.empty(np.broadcast_shapes(x.shape, t.shape))
        with np.errstate(over="ignore"):
            values[...] = (
                real_data(result, self.name) if self.part is None else _part(result, self.part)
            )
        return values


@dataclass(frozen=True, eq=False)
class Solution:
    """All the fields, as a function of x and t with values of shape (fields, *broadcast shape)."""

    formulas: tuple[Formula, ...]

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        return np.stack([formula(x, t) for formula in self.formulas])

    def lenient(self) -> "Solution":
        """For probing beyond the interval, where a formula such as sqrt(x) need not be real."""
        return Solution(tuple(replace(formula, lenient=True) for formula in self.formulas))


def real_data(values: Any, name: str) -> Any:
    if np.iscomplexobj(values) and not _is_real(values).all():
        raise InputError(
            f"the data are complex, but {name} is a real field. Check for a root or logarithm "
            "of a negative number, or take re(...) or abs(...)."
        )
    return np.real(values)


def _is_real(values: Any) -> Any:
    return ~(np.abs(np.imag(values)) > _ROUND_OFF * np.abs(values).max(initial=0))


def _part(values: Any, part: int) -> Any:
    return np.imag(values) if part else np.real(values)
