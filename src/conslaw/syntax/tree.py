"""The syntax tree of an expression.

Nodes compare by identity, so a subtree that several parents share is visited once by any
function that memoises on them.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True, eq=False)
class Number:
    """A decimal literal, held exactly."""

    value: Fraction


@dataclass(frozen=True, eq=False)
class Name:
    id: str


@dataclass(frozen=True, eq=False)
class ImaginaryUnit(Name):
    """The `j` of `2j`, which keeps its meaning even where the user has an `I` of their own."""

    id: str = "I"


@dataclass(frozen=True, eq=False)
class Shift:
    """`operand[i,j]`: the operand `i` nodes to the right and `j` steps later."""

    operand: Node
    i: int
    j: int


class CalledOperator(str):
    """An operator that is typed as a call, and known for one only once a scheme has been read."""

    def call(self, operand: Node) -> Call:
        """How it is typed."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Apply:
    """One of `OPERATORS` or a `CalledOperator`, applied once."""

    operator: str
    operand: Node


@dataclass(frozen=True, eq=False)
class Negative:
    operand: Node


@dataclass(frozen=True, eq=False)
class Reciprocal:
    """A divisor; it stands only among the factors of a `Product`."""

    operand: Node


@dataclass(frozen=True, eq=False)
class Sum:
    terms: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Product:
    factors: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Power:
    base: Node
    exponent: Node


@dataclass(frozen=True, eq=False)
class Call:
    function: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Compare:
    """`a < b <= c`: one relation between each pair of neighbouring operands."""

    relations: tuple[str, ...]
    operands: tuple[Node, ...]


Node = (
    Number | Name | Shift | Apply | Negative | Reciprocal | Sum | Product | Power | Call | Compare
)

#: Forward differences and averages on the lattice, then the total derivatives.
OPERATORS = ("Dm", "Dn", "mu_m", "mu_n", "Dx", "Dt")


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Number() | Name():
            return ()
        case Shift(operand) | Apply(_, operand) | Negative(operand) | Reciprocal(operand):
            return (operand,)
        case Sum(nodes) | Product(nodes) | Call(_, nodes) | Compare(_, nodes):
            return nodes
        case Power(base, exponent):
            return (base, exponent)


def map_children(node: Node, function: Callable[[Node], Node]) -> Node:
    """The same node over `function` of each of its children."""
    new = tuple(map(function, children(node)))
    match node:
        case Number() | Name():
            return node
        case Shift(_, i, j):
            return Shift(new[0], i, j)
        case Apply(operator):
            return Apply(operator, new[0])
        case Negative() | Reciprocal():
            return type(node)(new[0])
        case Sum() | Product():
            return type(node)(new)
        case Power():
            return Power(*new)
        case Call(name):
            return Call(name, new)
        case Compare(relations):
            return Compare(relations, new)


def substitute(root: Node, replacements: Mapping[str, Node]) -> Node:
    """The formula with each of these names replaced, all at once."""

    @functools.cache
    def replaced(node: Node) -> Node:
        if type(node) is Name:
            return replacements.get(node.id, node)
        return map_children(node, replaced)

    return replaced(root)


def sum_of(terms: Sequence[Node]) -> Node:
    """The sum of any number of terms."""
    if not terms:
        return Number(Fraction(0))
    return Sum(tuple(terms)) if len(terms) > 1 else terms[0]


def product_of(factors: Sequence[Node]) -> Node:
    """The product of any number of factors."""
    if not factors or isinstance(factors[0], Reciprocal):
        factors = [Number(Fraction(1)), *factors]
    return Product(tuple(factors)) if len(factors) > 1 else factors[0]


def walk(root: Node) -> Iterator[Node]:
    """Every node under `root`, once."""
    seen, pending = {root}, [root]
    while pending:
        node = pending.pop()
        yield node
        for child in children(node):
            if child not in seen:
                seen.add(child)
                pending.append(child)


def names(root: Node) -> set[str]:
    return {node.id for node in walk(root) if isinstance(node, Name)}
