"""Bounds on a formula over intervals of its variables, for whole arrays of intervals at once.

They serve to search for a jump or a pulse, and rounding is not directed. As in all interval
arithmetic, they are too wide where a variable occurs twice, by an amount that shrinks with the
interval. A bound is NaN where the formula has no real value, or no rule covers it.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.evaluation import evaluate
from conslaw.syntax.functions import FUNCTIONS, own_name, power
from conslaw.syntax.tree import Node

_TINY = 1e-300


class Interval(NamedTuple):
    """Arrays of lower and upper bounds on a real part, and those on any imaginary part."""

    low: Any
    high: Any
    imaginary: "Interval | None" = None

    @property
    def real(self) -> "Interval":
        """The real part alone."""
        return Interval(self.low, self.high)


_ZERO, _UNKNOWN = Interval(0.0, 0.0), Interval(np.nan, np.nan)


class Bounds:
    """Gives the `Interval` of any formula, computing each subtree once.

    `intervals` has the range of each name that varies, and `values` the value of each other name.

    >>> from conslaw.syntax.parser import parse
    >>> pulse = parse("exp(-((t - 5)/w)^2)")
    >>> Bounds({"t": Interval(np.array([0, 6]), np.array([6, 9]))}, {"w": 1e-3})(pulse).high
    array([1., 0.])
    """

    def __init__(self, intervals: Mapping[str, Interval], values: Mapping[str, Any]) -> None:
        self._intervals, self._values = intervals, values
        self._of: Callable[[Node], Interval] = functools.cache(self._compute)

    def __call__(self, formula: Node) -> Interval:
        with np.errstate(all="ignore"):
            return self._of(formula)

    def _compute(self, node: Node) -> Interval:
        if isinstance(node, tree.Reciprocal):
            return _image(lambda z: 1 / z, self._of(node.operand))
        if _names(node).isdisjoint(self._intervals):
            return _exactly(evaluate(node, self._values))
        parts = [self._of(child) for child in tree.children(node)]
        match node:
            case tree.Name(name):
                return self._intervals[name]
            case tree.Negative():
                return _negative(parts[0])
            case tree.Sum():
                return functools.reduce(_sum, parts)
            case tree.Product():
                return functools.reduce(_product, parts)
            case tree.Power():
                return _image(power, *parts)
            case tree.Compare(relations):
                return functools.reduce(_product, map(_compared, relations, parts, parts[1:]))
            case tree.Call(name):
                return _call(own_name(name), *parts)
        raise TypeError(f"{type(node).__name__} has no numerical value")


def _exactly(value: Any) -> Interval:
    imaginary = _exactly(np.imag(value)) if np.iscomplexobj(value) else None
    return Interval(np.real(value), np.real(value), imaginary)


_names = functools.lru_cache(maxsize=1024)(tree.names)


def _hull(values: Iterable[Any]) -> Interval:
    values = list(values)
    return Interval(functools.reduce(np.fmin, values), functools.reduce(np.fmax, values))


def _negative(a: Interval) -> Interval:
    return Interval(-a.high, -a.low, a.imaginary and _negative(a.imaginary))


def _sum(a: Interval, b: Interval) -> Interval:
    if a.imaginary or b.imaginary:
        return _complex(_sum(a.real, b.real), _sum(a.imaginary or _ZERO, b.imaginary or _ZERO))
    return Interval(a.low + b.low, a.high + b.high)


def _product(a: Interval, b: Interval) -> Interval:
    if a.imaginary or b.imaginary:
        c, d = a.imaginary or _ZERO, b.imaginary or _ZERO
        real = _sum(_product(a.real, b.real), _negative(_product(c, d)))
        return _complex(real, _sum(_product(a.real, d), _product(c, b.real)))
    return _hull(x * y for x in a[:2] for y in b[:2])


def _complex(real: Interval, imaginary: Interval) -> Interval:
    return Interval(real.low, real.high, imaginary)


def _compared(relation: str, left: Interval, right: Interval) -> Interval:
    smaller, larger = (left, right) if "<" in relation else (right, left)
    holds = np.less_equal if "=" in relation else np.less
    return Interval(1.0 * holds(smaller.high, larger.low), 1.0 * holds(smaller.low, larger.high))


def _call(name: str, a: Interval, *others: Interval) -> Interval:
    match name:
        case "exp" if a.imaginary:
            turn = _complex(_call("cos", a.imaginary), _call("sin", a.imaginary))
            return _product(_call("exp", a.real), turn)
        case _ if FUNCTIONS[name].parameter == 1:
            # Its extrema depend on the parameter, so only short intervals are bounded.
            unknown = np.where(a.high - a.low < 0.25, 0.0, np.nan)
            a = Interval(a.low + unknown, a.high + unknown)
        case "where":
            may_hold, may_fail = (a.low != 0) | (a.high != 0), (a.low <= 0) & (a.high >= 0)
            branches = zip((may_hold, may_fail), others, strict=True)
            return _hull(np.where(taken, end, np.nan) for taken, b in branches for end in b[:2])
        case "mod":
            turns = _call("floor", _product(a, _image(lambda z: 1 / z, others[0])))
            within = _sum(a, _negative(_product(turns, others[0])))
            whole, wraps = _hull([0.0, *others[0][:2]]), turns.low != turns.high
            low = np.where(wraps, whole.low, within.low)
            return Interval(low, np.where(wraps, whole.high, within.high))
    return _image(FUNCTIONS[name].apply, a, *others, circular=FUNCTIONS[name].is_circular)


def _image(function: Callable[..., Any], *arguments: Interval, circular: bool = False) -> Interval:
    """A function is monotonic between the ends of an interval and its turning points or poles."""
    if any(argument.imaginary for argument in arguments):
        return _UNKNOWN
    values = []
    for point in itertools.product(*(_turning_points(a, circular) for a in arguments)):
        try:
            value = function(*point)
        except InputError:
            return _UNKNOWN
        is_real = np.imag(value) == 0 if np.iscomplexobj(value) else True
        values.append(np.where(is_real, np.real(value), np.nan))
    return _hull(values)


def _turning_points(a: Interval, circular: bool) -> list[Any]:
    low, high = np.asarray(a.low, np.float64), np.asarray(a.high, np.float64)
    if a.low is a.high:
        return [low]
    inner: list[Any] = [-1.0, -_TINY, _TINY, 1.0]
    if circular:
        first = np.ceil(low / (np.pi / 2))
        inner = [(first + k + side) * (np.pi / 2) for k in range(4) for side in (-1e-9, 1e-9)]
    return [low, high, *(np.minimum(np.maximum(point, low), high) for point in inner)]
