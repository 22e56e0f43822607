"""From the tree of a formula to its polynomial."""

import functools
from collections.abc import Callable, Collection, Mapping
from math import prod
from typing import Any

from conslaw import limits
from conslaw.algebra.lattice import lattice
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import LatticeValue
from conslaw.errors import InputError, unknown
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

Operators = Mapping[str, Callable[[Polynomial[Any]], Polynomial[Any]]]

LATTICE: Operators = {
    "Dm": lattice.Dm,
    "Dn": lattice.Dn,
    "mu_m": lattice.mu_m,
    "mu_n": lattice.mu_n,
}
#: Discrete in space only: a variable `(u, i, j)` is the j-th time derivative at node i.
SEMIDISCRETE: Operators = {"Dm": lattice.Dm, "mu_m": lattice.mu_m, "Dt": lattice.Dt}


def expand(
    root: Node, value_of: Callable[[str], Polynomial[Any]], operators: Operators
) -> Polynomial[Any]:
    """The polynomial that `root` stands for, given the meaning of its names and operators."""

    @functools.cache
    def visit(node: Node) -> Polynomial[Any]:
        match node:
            case tree.Number(value):
                return Polynomial.constant(value)
            case tree.Name(name):
                return value_of(name)
            case tree.Shift(operand, i, j):
                if (i and "Dm" not in operators) or (j and "Dn" not in operators):
                    raise InputError(f"the shift [{i},{j}] has no meaning here; use a derivative.")
                return lattice.shift(visit(operand), i, j)
            case tree.Apply(operator, operand):
                if operator not in operators:
                    raise InputError(f"{operator} has no meaning here; use {', '.join(operators)}.")
                return operators[operator](visit(operand))
            case tree.Negative(operand):
                return -visit(operand)
            case tree.Reciprocal(operand):
                return visit(operand) ** -1
            case tree.Sum(terms):
                return Polynomial.sum(map(visit, terms))
            case tree.Product(factors):
                return prod(map(visit, factors[1:]), start=visit(factors[0]))
            case tree.Power(base, exponent):
                return _power(visit(base), visit(exponent))
            case tree.Call(function):
                raise InputError(f"{function}(...) is not polynomial; use +, -, *, / and ^.")
            case tree.Compare():
                raise InputError("a comparison is not polynomial; use +, -, *, / and ^.")

    return visit(root)


def expand_on_lattice(
    root: Node, fields: Collection[str], symbols: Collection[str], operators: Operators = LATTICE
) -> Polynomial[LatticeValue]:
    """`expand` where a field's name is its value at [0,0] and any other name is a symbol."""

    def value_of(name: str) -> Polynomial[LatticeValue]:
        if name in fields:
            return lattice.value_at(name)
        if name in symbols:
            return Polynomial.symbol(name)
        raise unknown("name", name, [*fields, *symbols])

    return expand(root, value_of, operators)


def _power(base: Polynomial[Any], exponent: Polynomial[Any]) -> Polynomial[Any]:
    value, bound = exponent.as_fraction(), limits.POLYNOMIAL_POWER
    if value is None or value.denominator != 1:
        raise InputError(f"the power {exponent} is not polynomial; it must be a whole number.")
    # Degrees and digits are bounded as well, since a power of a power multiplies them.
    symbol_powers = [abs(power) for term in base for _, power in term.symbols]
    digits = [term.coefficient.height_bits() // 1000 for term in base]
    if abs(value) * max(1, base.degree, *symbol_powers, *digits) > bound:
        raise InputError(f"a power is past the limit of degree {bound}; lower it.")
    return base ** int(value)
