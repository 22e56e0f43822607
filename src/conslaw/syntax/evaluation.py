"""The numerical value of a formula, at a point or on arrays.

One walk of the tree serves three arithmetics: doubles, wide numbers for a formula whose parts
overflow, and 4096 bits for the limit at a point where it is 0/0.
"""

import functools
import math
import operator
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from flint import acb, ctx

from conslaw.errors import InputError, unknown
from conslaw.syntax import tree
from conslaw.syntax.functions import FUNCTIONS, SYNONYMS, as_real, own_name, power
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node
from conslaw.syntax.wide_numbers import Wide, apply_function

PI_SPELLINGS, IMAGINARY_UNITS = ("pi", "Pi", "PI", "π"), ("I", "i")
#: A user's own names take precedence over these.
CONSTANTS: Mapping[str, complex] = {
    **dict.fromkeys(PI_SPELLINGS, math.pi),
    **dict.fromkeys(IMAGINARY_UNITS, 1j),
    "e": math.e,
}
NOISE = "random"
_RELATIONS: Mapping[str, Callable[[Any, Any], Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
#: A limit is taken along these directions.
_DIRECTIONS = ((1, 2, 3), (-1, -2, -3), (5, -3, 2))
#: The distances from its point, as powers of 2, and the bits that leave room for cancellation.
_CLOSE, _CLOSER, _BITS = -192, -384, 4096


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
            case tree.Call(name, arguments):
                _check_call(name, len(arguments))
            case tree.Shift() | tree.Apply():
                raise InputError("shifts, differences and derivatives have no value here.")


def without_noise(root: Node, constants: Collection[str]) -> tuple[Node, dict[str, tree.Call]]:
    """The formula with a name in place of each `random(wavelength, seed)`, and those calls.

    Noise is a function of the whole domain, so only a caller that knows the grid can give it a
    value. Its arguments may hold these `constants`.
    """
    calls: dict[str, tree.Call] = {}

    def visit(node: Node) -> Node:
        if not (isinstance(node, tree.Call) and node.function == NOISE):
            return tree.map_children(node, visit)
        if len(node.arguments) != 2 or tree.names(node) - {*constants, *CONSTANTS}:
            raise InputError(
                "random takes a wavelength and a seed, as in random(2, 1). Each is a number, a "
                "constant or a parameter that is given beside the formula."
            )
        check_names(tree.Sum(node.arguments), constants)
        calls[write_text(node)] = node
        return tree.Name(write_text(node))

    is_noisy = any(isinstance(n, tree.Call) and n.function == NOISE for n in tree.walk(root))
    return visit(root) if is_noisy and NOISE not in constants else root, calls


def evaluate(root: Node, values: Mapping[str, Any]) -> Any:
    """The value of a formula that has passed `check_names`: real or complex, and maybe not finite.

    The arrays in `values` are broadcast together. A part of the formula may overflow or underflow,
    provided that the whole does not.

    >>> evaluate(parse("exp(x)/sqrt(1 + exp(2*x))"), {"x": np.array([400.0, 4000.0])}).round(9)
    array([1., 1.])
    """
    values = {**CONSTANTS, **values}
    overflows: list[str] = []
    with np.errstate(all="ignore", over="call", call=lambda kind, _: overflows.append(kind)):
        result = _Evaluation(root, values).value(root)
    if not overflows and np.isfinite(result).all():
        return result
    with np.errstate(all="ignore"):
        return _WideEvaluation(root, values).value(root).double()


def number(text: str, values: Mapping[str, float] | None = None) -> float:
    """The finite real number that a constant expression such as `2*pi` stands for.

    >>> number("k/4", {"k": 2.0})
    0.5
    """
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


def constant_values(formulas: Mapping[str, str]) -> dict[str, float]:
    """The `number` for each name. A formula may use the earlier names."""
    values: dict[str, float] = {}
    for name, formula in formulas.items():
        values[name] = number(formula, values)
    return values


def limit_at(root: Node, values: Mapping[str, float], point: Mapping[str, float]) -> complex:
    """The limit, from values close by: infinite at a pole, and NaN if it depends on the direction.

    >>> limit_at(parse("(k*coth(k) - 1)/k^2"), {}, {"k": 0.0}) == 1 / 3
    True
    """

    def nearby(direction: tuple[int, ...], exponent: int) -> complex:
        with ctx.workprec(_BITS):
            pairs = zip(point.items(), direction, strict=False)
            place = {name: at + step * acb(2) ** exponent for (name, at), step in pairs}
            return complex(_PreciseEvaluation(root, {**CONSTANTS, **values, **place}).value(root))

    limits = []
    for direction in _DIRECTIONS:
        close, closer = nearby(direction, _CLOSE), nearby(direction, _CLOSER)
        if not abs(closer) <= 1.5 * abs(close) < math.inf:
            return complex(math.inf)
        limits.append(0j if abs(closer) < abs(close) / 2 else closer)
    return limits[0] if np.allclose(limits, limits[0], rtol=1e-12, atol=0) else complex(math.nan)


def _check_call(name: str, given: int) -> None:
    if name == NOISE:
        raise InputError(
            "random may stand in data and in real coefficients. Give it a name, as in "
            "pde.coefficients: {noise: random(2, 1)}, and write that name here."
        )
    if name.casefold() not in FUNCTIONS:
        raise unknown("function", name, [known for known in FUNCTIONS if known not in SYNONYMS])
    function = FUNCTIONS[name.casefold()]
    if not function.arguments <= given <= function.arguments + function.optional:
        problem = f"{name} takes {function.arguments} argument(s), not {given}."
        if given > function.arguments:
            problem += " Write decimals with a point, not a decimal comma."
        raise InputError(problem)


class _Evaluation:
    """One evaluation in doubles, which computes a subtree with several parents only once."""

    def __init__(self, root: Node, values: Mapping[str, Any]) -> None:
        self.values = values
        self.shared = _shared_nodes(root)
        self.computed: dict[Node, Any] = {}

    def value(self, node: Node) -> Any:
        if node not in self.shared:
            return self.compute(node)
        if node not in self.computed:
            self.computed[node] = self.compute(node)
        return self.computed[node]

    def compute(self, node: Node) -> Any:
        match node:
            case tree.Number(value):
                return self.from_double(_float(value))
            case tree.ImaginaryUnit():
                return self.from_double(np.complex128(1j))
            case tree.Name(name):
                return self.from_double(np.asarray(self.values[name]))
            case tree.Negative(operand):
                return -self.value(operand)
            case tree.Sum(terms):
                return functools.reduce(operator.add, map(self.value, terms))
            case tree.Product(factors):
                return self.product(factors)
            case tree.Power(base, exponent):
                return self.power(self.value(base), self.value(exponent))
            case tree.Call(name, arguments):
                return self.call(own_name(name), *map(self.value, arguments))
            case tree.Compare(relations, operands):
                sides = pairwise(as_real(self.to_double(self.value(side))) for side in operands)
                holds = (_RELATIONS[r](*pair) for r, pair in zip(relations, sides, strict=True))
                return self.from_double(functools.reduce(np.logical_and, holds).astype(np.float64))
        raise TypeError(f"{type(node).__name__} has no numerical value")

    def product(self, factors: tuple[Node, ...]) -> Any:
        if isinstance(factors[0], tree.Reciprocal):
            result = self.from_double(np.float64(1))
        else:
            result, factors = self.value(factors[0]), factors[1:]
        for factor in factors:
            if isinstance(factor, tree.Reciprocal):
                result = result / self.value(factor.operand)
            else:
                result = result * self.value(factor)
        return result

    def from_double(self, value: Any) -> Any:
        return value

    def to_double(self, value: Any) -> Any:
        return value

    def power(self, base: Any, exponent: Any) -> Any:
        return power(base, exponent)

    def call(self, name: str, *arguments: Any) -> Any:
        return FUNCTIONS[name].apply(*arguments)


class _WideEvaluation(_Evaluation):
    """The same in numbers that do not overflow, at several times the cost."""

    def from_double(self, value: Any) -> Wide:
        return Wide(value * 1.0)

    def to_double(self, value: Wide) -> Any:
        return value.double()

    def power(self, base: Wide, exponent: Wide) -> Wide:
        return base**exponent

    def call(self, name: str, *arguments: Wide) -> Wide:
        return apply_function(name, *arguments)


class _PreciseEvaluation(_Evaluation):
    """On single numbers, in Arb's working precision if Arb has the function or its definition."""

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
        function, first = FUNCTIONS[name], arguments[0]
        if name == "abs":
            return acb(abs(first))
        if callable(getattr(first, name, None)):
            return getattr(first, name)()
        if function.definition and len(arguments) == 1:
            root = parse(function.definition)
            return _PreciseEvaluation(root, {**CONSTANTS, "a": first}).value(root)
        return self.from_double(function.apply(*map(self.to_double, arguments)))


@functools.lru_cache(maxsize=256)
def _shared_nodes(root: Node) -> frozenset[Node]:
    parents: Counter[Node] = Counter()
    for node in tree.walk(root):
        for child in tree.children(node):
            # A product reads through a divisor to its operand.
            parents[child.operand if isinstance(child, tree.Reciprocal) else child] += 1
    return frozenset(node for node, count in parents.items() if count > 1)


def _float(value: Fraction) -> np.float64:
    try:
        return np.float64(value)
    except OverflowError:
        return np.float64(np.inf if value > 0 else -np.inf)
