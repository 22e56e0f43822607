"""The formula that a Python function computes, found by calling it with symbols for arrays."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from numbers import Complex
from typing import Any

import numpy as np

from conslaw import limits
from conslaw.syntax.functions import FUNCTIONS

# How tightly a text holds together, which decides where it needs brackets.
_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
#: For NumPy's name of an operator: its sign, and how tightly it and each operand must hold.
_OPERATORS = {
    "add": (" + ", _SUM, _SUM, _PRODUCT),
    "subtract": (" - ", _SUM, _SUM, _PRODUCT),
    "multiply": ("*", _PRODUCT, _PRODUCT, _POWER),
    "divide": ("/", _PRODUCT, _PRODUCT, _POWER),
    "power": ("^", _POWER, _ATOM, _ATOM),
    "less": (" < ", _COMPARISON, _SUM, _SUM),
    "less_equal": (" <= ", _COMPARISON, _SUM, _SUM),
    "greater": (" > ", _COMPARISON, _SUM, _SUM),
    "greater_equal": (" >= ", _COMPARISON, _SUM, _SUM),
}
_OTHER_NAMES = {"remainder": "mod", "bitwise_and": "min", "bitwise_or": "max"}
#: What the conditions that a function tests are said to be, in turn.
_answers: ContextVar[Iterator[bool]] = ContextVar("answers")


def traced_formula(
    function: Callable[..., Any], names: Sequence[str], most_branches: int = 0
) -> str | None:
    """What `function` computes, or None if it does more than a formula can.

    It may use arithmetic and NumPy's elementwise functions on its arguments, which the formula
    calls by `names`. It is followed through up to `most_branches` of `if` in a row, once for each
    answer. The caller should compare the two on some values, since it may draw random numbers.

    >>> traced_formula(lambda x, t: 3 / np.cosh((x - t) / 2) ** 2, ["x", "t"])
    '3/cosh((x - t)/2)^2'
    >>> traced_formula(lambda x: np.cumsum(x), ["x"]) is None
    True
    >>> traced_formula(lambda t: 2 * t if t > 1 else 0, ["t"], most_branches=1)
    'where(t > 1, 2*t, 0)'
    """

    def traced(*answers: bool) -> _Traced:
        _answers.set(iter(answers))
        try:
            return _Traced.of(function(*(_Traced(name, _ATOM) for name in names)))
        except _UnansweredError as question:
            if len(answers) == most_branches:
                raise
            branches = traced(*answers, True), traced(*answers, False)
            return _applied("where", [*question.args, *branches])

    try:
        return traced().text
    except Exception:  # The user's code may fail in any way on what is not an array.
        return None


class _UnansweredError(TypeError):
    """A function has tested the condition that is this error's argument."""


class _Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """The text of a value. Whatever it cannot record raises TypeError."""

    def __init__(self, text: str, tightness: int) -> None:
        if len(text) > limits.EXPRESSION_LENGTH:
            raise TypeError("the formula is too long")
        self.text, self.tightness = text, tightness

    @staticmethod
    def of(value: Any) -> _Traced:
        if isinstance(value, _Traced):
            return value
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, Complex) or not cmath.isfinite(number := complex(value)):
            raise TypeError("only finite numbers can stand in a formula")
        text = repr(number.real).removesuffix(".0") if number.imag == 0 else repr(number)
        return _Traced(text, _SUM if text.startswith("-") else _ATOM)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # `a += b` names `a` as the output, and takes the value that is returned.
        if method != "__call__" or options.keys() - {"out"}:
            return NotImplemented
        return _applied(ufunc.__name__, list(map(_Traced.of, inputs)))

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        match function.__name__:
            case "zeros_like" | "ones_like":
                return _Traced.of(function(0.0))
            case "where" | "real" | "imag" | "angle" if not options:
                return _applied(function.__name__, list(map(_Traced.of, inputs)))
        return NotImplemented

    def __array__(self, *arguments: Any, **options: Any) -> Any:
        raise TypeError("a formula is no array")

    def __bool__(self) -> bool:
        if (answer := next(_answers.get(), None)) is None:
            raise _UnansweredError(self)
        return answer

    def at_least(self, tightness: int) -> str:
        return self.text if self.tightness >= tightness else f"({self.text})"


def _applied(name: str, operands: list[_Traced]) -> _Traced:
    if name in _OPERATORS:
        sign, tightness, left, right = _OPERATORS[name]
        return _Traced(operands[0].at_least(left) + sign + operands[1].at_least(right), tightness)
    if name == "negative":
        return _Traced(f"-{operands[0].at_least(_POWER)}", _SUM)
    if name == "square":
        return _applied("power", [operands[0], _Traced.of(2)])
    name = _OTHER_NAMES.get(name, name)
    if name not in FUNCTIONS:
        raise TypeError(f"a formula has no function {name}")
    return _Traced(f"{name}({', '.join(operand.text for operand in operands)})", _ATOM)
