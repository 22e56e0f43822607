"""The exact derivative of a formula, as another tree.

It is the derivative wherever the formula is smooth: a step contributes nothing.
"""

import functools
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.functions import FUNCTIONS, PRIMITIVES, own_name
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node, substitute

ZERO = tree.Number(Fraction(0))
ONE = tree.Number(Fraction(1))

#: The table has the derivative of abs for real numbers, and a formula may be complex.
_OF_MODULUS = "where(a, re(conj(a)*da)/abs(a), 0)"


def derivative(root: Node, variable: str, rates: Mapping[str, Node] | None = None) -> Node:
    """The derivative of a formula that `evaluation.check_names` accepts.

    `rates` has the derivative of each other name that depends on the variable. The result shares
    subtrees with `root`, so memoise on nodes when you walk it.

    >>> from conslaw.syntax.evaluation import evaluate
    >>> float(evaluate(derivative(parse("x^3 + t*x"), "x"), {"x": 2.0, "t": 1.0}))
    13.0
    """
    known = {**(rates or {}), variable: ONE}

    @functools.cache
    def rate(node: Node) -> Node:
        match node:
            case tree.Number() | tree.ImaginaryUnit() | tree.Compare():
                return ZERO
            case tree.Name(name):
                return known.get(name, ZERO)
            case tree.Power(tree.Call(name, (z,)), tree.Number(degree)) if (
                own_name(name) == "abs" and degree % 2 == 0
            ):
                # An even power of a modulus is smooth at zero, although the modulus is not.
                square = tree.Call("re", (tree.Product((z, tree.Call("conj", (z,)))),))
                return rate(tree.Power(square, tree.Number(degree / 2)))
            case tree.Shift() | tree.Apply():
                raise TypeError(f"{type(node).__name__} has no derivative here")
        inner = [rate(child) for child in tree.children(node)]
        return ZERO if all(child is ZERO for child in inner) else _chain_rule(node, inner)

    return rate(root)


def primitive_derivative(
    name: str,
    w: Any,
    call: Callable[[str, Any], Any],
    power: Callable[[Any, int], Any],
    *,
    order: int = 1,
    closed: bool = False,
) -> Any:
    """A derivative of one of the `PRIMITIVES` at a real `w`, in the caller's own arithmetic.

    `w` can be added and multiplied. `call` applies a primitive to such a value, and `power` raises
    one to a whole power. If `closed`, a polynomial in the function itself is preferred to the most
    accurate formula.

    >>> primitive_derivative("atan", 2, None, pow, order=2)
    Fraction(-4, 25)
    """

    def value(node: Node, a: Any) -> Any:
        match node:
            case tree.Number(number):
                return a * 0 + number
            case tree.Negative(operand):
                return value(operand, a) * -1
            case tree.Reciprocal(operand):
                return power(value(operand, a), -1)
            case tree.Power(base, tree.Number(exponent)):
                return power(value(base, a), int(exponent))
            case tree.Sum(terms):
                return functools.reduce(operator.add, (value(term, a) for term in terms))
            case tree.Product(factors):
                return functools.reduce(
                    operator.mul, (value(f, a) for f in factors if f is not ONE)
                )
            case tree.Call(function, (argument,)):
                definition, inner = FUNCTIONS[function].definition, value(argument, a)
                return value(parse(definition), inner) if definition else call(function, inner)
        return a

    return value(_slope(name, order, closed), w)


def _chain_rule(node: Node, inner: list[Node]) -> Node:
    """The derivative of a node, given those of its children."""
    match node:
        case tree.Negative():
            return tree.Negative(inner[0])
        case tree.Sum():
            return _sum(inner)
        case tree.Reciprocal(operand):
            return tree.Product((tree.Negative(inner[0]), node, tree.Reciprocal(operand)))
        case tree.Product(factors):
            terms: list[Node] = []
            for index, rate in enumerate(inner):
                if rate is not ZERO:
                    terms.append(tree.Product((rate, *factors[:index], *factors[index + 1 :])))
            return _sum(terms)
        case tree.Power():
            return _power_rule(node, *inner)
        case tree.Call(name, arguments):
            return _function_rule(own_name(name), arguments, inner)
    raise TypeError(f"{type(node).__name__} has no derivative here")


def _power_rule(power: tree.Power, base_rate: Node, exponent_rate: Node) -> Node:
    base, exponent = power.base, power.exponent
    terms: list[Node] = []
    if exponent_rate is not ZERO:
        terms.append(tree.Product((exponent_rate, power, tree.Call("log", (base,)))))
    if base_rate is ZERO:
        return _sum(terms)
    match exponent:
        case tree.Number(degree) if degree == 0:
            return ZERO
        case tree.Number(degree):
            lower = tree.Power(base, tree.Number(degree - 1))
        case _:
            lower = tree.Power(base, tree.Sum((exponent, tree.Negative(ONE))))
    return _sum([*terms, tree.Product((exponent, lower, base_rate))])


def _function_rule(name: str, arguments: tuple[Node, ...], rates: list[Node]) -> Node:
    function = FUNCTIONS[name]
    if function.parameter is not None and rates[function.parameter] is not ZERO:
        raise InputError(f"cannot differentiate {name} by its parameter m; make m a constant.")
    if function.derivative == "0":
        return ZERO
    replacements = dict(zip(("a", "b", "c"), arguments, strict=False))
    replacements |= dict(zip(("da", "db", "dc"), rates, strict=False))
    return substitute(_rule(name), replacements)


@functools.cache
def _rule(name: str) -> Node:
    return parse(_OF_MODULUS if name == "abs" else FUNCTIONS[name].derivative)


@functools.cache
def _slope(name: str, order: int, closed: bool) -> Node:
    if order > 1:
        return derivative(_slope(name, order - 1, closed), "a")
    function = PRIMITIVES[name]
    rule = (closed and function.closed_derivative) or function.derivative
    return substitute(parse(rule), {"da": ONE})


def _sum(terms: list[Node]) -> Node:
    terms = [term for term in terms if term is not ZERO]
    return tree.sum_of(terms) if terms else ZERO
