"""The limit of a formula at a point where it is 0/0, from its values very close by."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import acb, ctx

from conslaw.syntax import tree
from conslaw.syntax.evaluation import CONSTANTS, _Evaluation
from conslaw.syntax.functions import FUNCTIONS, own_name
from conslaw.syntax.tree import Node

_DIRECTIONS = ((1, 2, 3), (-1, -2, -3), (5, -3, 2))
#: The distances from the point, as powers of 2, and the bits that leave room for cancellation.
_CLOSE, _CLOSER, _BITS = -192, -384, 4096


def limit_at(root: Node, values: Mapping[str, float], point: Mapping[str, float]) -> complex:
    """The limit: infinite at a pole, and NaN if it depends on the direction.

    Examples
    --------
    >>> from conslaw.syntax.parser import parse
    >>> limit_at(parse("(k*coth(k) - 1)/k^2"), {}, {"k": 0.0}) == 1 / 3
    True
    """

    def nearby(direction: tuple[int, ...], power: int) -> complex:
        with ctx.workprec(_BITS):
            pairs = zip(point.items(), direction, strict=False)
            place = {name: at + step * acb(2) ** power for (name, at), step in pairs}
            return complex(_PreciseEvaluation(root, {**CONSTANTS, **values, **place}).value(root))

    limits = []
    for direction in _DIRECTIONS:
        close, closer = nearby(direction, _CLOSE), nearby(direction, _CLOSER)
        if not abs(closer) <= 1.5 * abs(close) < math.inf:
            return complex(math.inf)
        limits.append(0j if abs(closer) < abs(close) / 2 else closer)
    return limits[0] if np.allclose(limits, limits[0], rtol=1e-12, atol=0) else complex(math.nan)


class _PreciseEvaluation(_Evaluation):
    """On single numbers, in Arb's working precision for the functions that it has."""

    def compute(self, node: Node) -> Any:
        if isinstance(node, tree.Number):
            return acb(node.value.numerator) / node.value.denominator
        return super().compute(node).mid()

    def from_double(self, value: Any) -> Any:
        return acb(np.asarray(value).item())

    def to_double(self, value: Any) -> Any:
        return np.complex128(complex(value))

    def power(self, base: Any, exponent: Any) -> Any:
        return base**exponent

    def call(self, name: str, *arguments: Any) -> Any:
        name, first = own_name(name), arguments[0]
        if name == "abs":
            return acb(abs(first))
        if callable(getattr(first, name, None)):
            return getattr(first, name)()
        return self.from_double(FUNCTIONS[name].apply(*map(self.to_double, arguments)))
