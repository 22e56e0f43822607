"""The functions of a field that are not polynomial: values, derivatives and divided differences.

The divided difference f[a, b] = (f(b) - f(a))/(b - a) is what the chain rule takes across a step.
Each has a closed form that stays accurate as b → a, which is the usual case.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import sqrt

from conslaw.codegen.ir.graph import GridTerm
from conslaw.codegen.llvm.vector_math import TINY
from conslaw.syntax.derivatives import primitive_derivative
from conslaw.syntax.functions import PRIMITIVES

#: Points this close are taken as one in the derivative of a divided difference. Its error, which
#: only steers Newton's method, is then about 1e-7 on either side of the switch.
_CLOSE = Fraction(1, 2**24)
#: Powers whose exponent is a multiple of 1/2 up to this size are made from a square root.
_LARGEST_ROOT_POWER = 16
_TINY_ROOT = sqrt(TINY)


@dataclass(frozen=True)
class UnaryFunction:
    """One of `PRIMITIVES`, or "power" with an exponent that holds no field.

    A logarithm, and the derivatives of a power, take `TINY` for 0. That keeps w·log w and
    |u|^p·u finite, with their Jacobians, in the tails of a wave.

    Examples
    --------
    >>> from conslaw.codegen.ir.graph import Graph
    >>> graph = Graph()
    >>> a, b = graph.load("u", 0), graph.load("u", 1)
    >>> UnaryFunction("power", graph.term(2)).divided(a, b) == a + b
    True
    """

    name: str
    exponent: GridTerm | None = None

    @property
    def whole_exponent(self) -> int | None:
        """The exponent, if it is a whole number."""
        exact = self.exponent.exact if self.exponent else None
        return int(exact) if exact is not None and exact.denominator == 1 else None

    def __call__(self, w: GridTerm) -> GridTerm:
        """f(w)"""
        if self.exponent:
            return _power(w, self.exponent)
        return w.graph.call(self.name, w + TINY if self.name == "log" else w)

    def derivative(self, w: GridTerm) -> GridTerm:
        """f'(w)"""
        if self.exponent:
            base = w + TINY if self.whole_exponent is None else w
            return _power(base, self.exponent - 1) * self.exponent
        return _derivative(self.name, w, 1)

    def divided(self, a: GridTerm, b: GridTerm) -> GridTerm:
        """f[a, b]"""
        if not self.exponent:
            return a.graph.call(f"divided_{self.name}", a, b)
        if self.whole_exponent is not None:
            return _divided_whole_power(a, b, self.whole_exponent)
        if (halves := _halves(self.exponent)) is not None:
            root_a, root_b = a.graph.call("sqrt", a), a.graph.call("sqrt", b)
            return (
                _divided_whole_power(root_a, root_b, halves) * (root_a + root_b + _TINY_ROOT) ** -1
            )
        return a.graph.call("divided_power", a, b, self.exponent)


def partial_derivative(function: str, arguments: tuple[GridTerm, ...], index: int) -> GridTerm:
    """The derivative of `graph.call(function, *arguments)` by the argument at `index`."""
    graph, w = arguments[0].graph, arguments[index]
    match function, index:
        case "reciprocal", 0:
            return w**-2 * -1
        case "sqrt", 0:
            return (graph.call("sqrt", w) + _TINY_ROOT) ** -1 * Fraction(1, 2)
        case "log", 0:  # Its argument has been kept from 0 already.
            return w**-1
        case "power", 0:
            return UnaryFunction("power", arguments[1]).derivative(w)
        case name, 0 if name in PRIMITIVES:
            return UnaryFunction(name).derivative(w)
        case "divided_power", 0 | 1:
            fixed, divided = arguments[1 - index], graph.call(function, *arguments)
            return graph.call("slope_of_divided_power", fixed, w, arguments[2], divided)
        case name, 0 | 1 if name.startswith("divided_"):
            f = UnaryFunction(name.removeprefix("divided_"))
            return _slope_of_divided(f, graph.call(name, *arguments), arguments[1 - index], w)
    raise TypeError(f"{function} has no derivative by its argument {index + 1}")


def _slope_of_divided(
    f: UnaryFunction, divided: GridTerm, fixed: GridTerm, w: GridTerm
) -> GridTerm:
    """The derivative of f[fixed, w] by w, which is f[fixed, w, w]."""
    call, gap = w.graph.call, w - fixed
    is_singular_at_zero = f.name in ("log", "abs", "sign")
    length = call("abs", w) + TINY if is_singular_at_zero else w.graph.term(1)
    are_close = call("less", call("abs", gap), length * _CLOSE)
    apart = (f.derivative(w) - divided) * gap**-1
    return call("where", are_close, _derivative(f.name, w, 2) * Fraction(1, 2), apart)


def _derivative(name: str, w: GridTerm, order: int) -> GridTerm:
    argument = w + TINY if name == "log" else w
    value: GridTerm = primitive_derivative(name, argument, w.graph.call, pow, order=order)
    return value


def _power(base: GridTerm, exponent: GridTerm) -> GridTerm:
    if exponent.exact is not None and exponent.exact.denominator == 1:
        return base ** int(exponent.exact)
    if (halves := _halves(exponent)) is not None:
        root = base.graph.call("sqrt", base)
        return base ** (halves // 2) * root if halves > 0 else root**halves
    return base.graph.call("power", base, exponent)


def _halves(exponent: GridTerm) -> int | None:
    exact = exponent.exact
    if exact is None or exact.denominator != 2 or abs(exact) > _LARGEST_ROOT_POWER:
        return None
    return exact.numerator


def _divided_whole_power(a: GridTerm, b: GridTerm, exponent: int) -> GridTerm:
    if exponent < 0:
        return _divided_whole_power(a**-1, b**-1, -exponent) * a**-1 * b**-1 * -1
    return a.graph.sum(a**k * b ** (exponent - 1 - k) for k in range(exponent))
