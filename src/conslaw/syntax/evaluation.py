"""The numerical value of an expression, at a point or on arrays."""

import functools
import math
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from conslaw.errors import InputError, unknown
from conslaw.syntax import tree
from conslaw.syntax.functions import FUNCTIONS, as_real, power
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node

#: A user's own names take precedence over these.
CONSTANTS: Mapping[str, complex] = {
    **dict.fromkeys(("pi", "Pi", "PI", "π"), math.pi),
    **dict.fromkeys(("I", "i"), 1j),
    "e": math.e,
}
_RELATIONS: Mapping[str, Callable[[Any, Any], Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


def check_names(root: Node, names: Collection[str]) -> None:
    """Refuse whatever `evaluate` could not give a value to, given values for `names`."""
    for node in tree.walk(root):
        match node:
            case tree.Name(name) if name not in names and name not in CONSTANTS:
                if name.casefold() in FUNCTIONS:
                    raise InputError(f"'{name}' has no value here; as a function, write {name}(x).")
                raise unknown("name", name, [*names, "pi", "I"])
            case tree.Call(name, _) if name in names or name in CONSTANTS:
                raise InputError(f"'{name}' is not a function; write a product as {name}*(...).")
            case tree.Call(name, _) if name.casefold() not in FUNCTIONS:
                raise unknown("function", name, FUNCTIONS)
            case tree.Call(name, given) if len(given) != FUNCTIONS[name.casefold()].arguments:
                raise InputError(
                    f"{name} takes {FUNCTIONS[name.casefold()].arguments} argument(s), not "
                    f"{len(given)}. Write decimals with a point, not a decimal comma."
                )
            case tree.Shift() | tree.Apply():
                raise InputError("shifts, differences and derivatives have no value here.")


def evaluate(root: Node, values: Mapping[str, Any]) -> Any:
    """The value of a tree that has passed `check_names`: real or complex, and maybe not finite."""
    with np.errstate(all="ignore"):
        return _value(root, {**CONSTANTS, **values})


def number(text: str, values: Mapping[str, float] | None = None) -> float:
    """The finite real number that a constant expression such as `2*pi` stands for."""
    root = parse(text)
    check_names(root, values or {})
    value = complex(evaluate(root, values or {}))
    if not np.isfinite(value):
        raise InputError(
            f"'{text[:60]}' is not a finite number: it divides by zero, or is past the limit "
            "of 1e308."
        )
    if abs(value.imag) > 1e-14 * abs(value.real):
        raise InputError(f"'{text[:60]}' is complex; a real number is needed here.")
    return value.real


def _value(node: Node, values: Mapping[str, Any]) -> Any:
    match node:
        case tree.Number(value):
            return _float(value)
        case tree.ImaginaryUnit():
            return np.complex128(1j)
        case tree.Name(name):
            return np.asarray(values[name])
        case tree.Negative(operand):
            return -_value(operand, values)
        case tree.Sum(terms):
            return functools.reduce(np.add, (_value(term, values) for term in terms))
        case tree.Product(factors):
            result = _value(factors[0], values)
            for factor in factors[1:]:
                if isinstance(factor, tree.Reciprocal):
                    result = result / _value(factor.operand, values)
                else:
                    result = result * _value(factor, values)
            return result
        case tree.Power(base, exponent):
            return power(_value(base, values), _value(exponent, values))
        case tree.Call(name, arguments):
            return FUNCTIONS[name.casefold()].apply(*(_value(a, values) for a in arguments))
        case tree.Compare(relations, operands):
            sides = pairwise(as_real(_value(operand, values)) for operand in operands)
            holds = (_RELATIONS[r](*pair) for r, pair in zip(relations, sides, strict=True))
            return functools.reduce(np.logical_and, holds).astype(np.float64)
    raise TypeError(f"{type(node).__name__} has no numerical value")


def _float(value: Fraction) -> np.float64:
    try:
        return np.float64(value)
    except OverflowError:
        return np.float64(np.inf)
