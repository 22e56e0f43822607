"""The exact derivative of a formula, as another tree.

It is the derivative wherever the formula is smooth: a step contributes nothing.
"""

import functools
from collections.abc import Mapping
from fractions import Fraction

from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.functions import SYNONYMS
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node

ZERO = tree.Number(Fraction(0))
ONE = tree.Number(Fraction(1))

_PIECEWISE_CONSTANT = ("sign", "floor", "ceil", "heaviside")
#: The derivative of f(a, b, c), where da, db and dc are those of its arguments.
_RULES = {
    "sin": "cos(a)*da",
    "cos": "-sin(a)*da",
    "tan": "sec(a)^2*da",
    "sec": "sec(a)*tan(a)*da",
    "csc": "-csc(a)*cot(a)*da",
    "cot": "-csc(a)^2*da",
    "sinh": "cosh(a)*da",
    "cosh": "sinh(a)*da",
    "tanh": "sech(a)^2*da",
    "sech": "-sech(a)*tanh(a)*da",
    "csch": "-csch(a)*coth(a)*da",
    "coth": "-csch(a)^2*da",
    "asin": "da/sqrt(1 - a^2)",
    "acos": "-da/sqrt(1 - a^2)",
    "atan": "da/(1 + a^2)",
    "asinh": "da/sqrt(a^2 + 1)",
    "acosh": "da/sqrt(a - 1)/sqrt(a + 1)",
    "atanh": "da/(1 - a^2)",
    "atan2": "(b*da - a*db)/(a^2 + b^2)",
    "exp": "exp(a)*da",
    "expm1": "exp(a)*da",
    "log": "da/a",
    "log2": "da/a/log(2)",
    "log10": "da/a/log(10)",
    "log1p": "da/(1 + a)",
    "sqrt": "da/sqrt(a)/2",
    "cbrt": "da/cbrt(a)^2/3",
    "abs": "where(a, re(conj(a)*da)/abs(a), 0)",
    "re": "re(da)",
    "im": "im(da)",
    "conj": "conj(da)",
    "arg": "im(da/a)",
    "min": "where(a < b, da, db)",
    "max": "where(a > b, da, db)",
    "mod": "da - floor(a/b)*db",
    "where": "where(a, db, dc)",
    "erf": "exp(-a^2)*da/sqrt(atan(1))",
    "erfc": "-exp(-a^2)*da/sqrt(atan(1))",
    "sn": "cn(a, b)*dn(a, b)*da",
    "cn": "-sn(a, b)*dn(a, b)*da",
    "dn": "-b*sn(a, b)*cn(a, b)*da",
}
#: The argument of each elliptic function that is its parameter m, which must be constant.
_ELLIPTIC_PARAMETER = {"sn": 1, "cn": 1, "dn": 1, "ellipk": 0}


def derivative(root: Node, variable: str, rates: Mapping[str, Node] | None = None) -> Node:
    """The derivative of a formula that `evaluation.check_names` accepts.

    Parameters
    ----------
    root
        The formula. The result shares subtrees with it, so memoise on nodes when you walk it.
    variable
        The name by which to differentiate.
    rates
        The derivative of each other name that depends on the variable.

    Examples
    --------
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
            case tree.Power(tree.Call("abs", (z,)), tree.Number(degree)) if degree % 2 == 0:
                # An even power of a modulus is smooth at zero, although the modulus is not.
                square = tree.Call("re", (tree.Product((z, tree.Call("conj", (z,)))),))
                return rate(tree.Power(square, tree.Number(degree / 2)))
            case tree.Shift() | tree.Apply():
                raise TypeError(f"{type(node).__name__} has no derivative here")
        inner = [rate(child) for child in tree.children(node)]
        return ZERO if all(child is ZERO for child in inner) else _chain_rule(node, inner)

    return rate(root)


def substitute(root: Node, replacements: Mapping[str, Node]) -> Node:
    """The formula with each of these names replaced, all at once.

    >>> sorted(tree.names(substitute(parse("sech(T - z)"), {"T": tree.Name("x")})))
    ['x', 'z']
    """

    @functools.cache
    def replaced(node: Node) -> Node:
        if type(node) is tree.Name:
            return replacements.get(node.id, node)
        return tree.map_children(node, replaced)

    return replaced(root)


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
            return _function_rule(SYNONYMS.get(name.casefold(), name.casefold()), arguments, inner)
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
    if name in _PIECEWISE_CONSTANT:
        return ZERO
    if name in _ELLIPTIC_PARAMETER and rates[_ELLIPTIC_PARAMETER[name]] is not ZERO:
        raise InputError(f"cannot differentiate {name} by its parameter m; make m a constant.")
    replacements = dict(zip(("a", "b", "c"), arguments, strict=False))
    replacements |= dict(zip(("da", "db", "dc"), rates, strict=False))
    return substitute(_rule(name), replacements)


@functools.cache
def _rule(name: str) -> Node:
    return parse(_RULES[name])


def _sum(terms: list[Node]) -> Node:
    terms = [term for term in terms if term is not ZERO]
    if len(terms) > 1:
        return tree.Sum(tuple(terms))
    return terms[0] if terms else ZERO
