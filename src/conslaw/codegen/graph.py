"""Straight-line arithmetic as a graph with equal nodes shared, and its derivatives.

Operations keep the order in which they were written. Only what is exact is simplified, and
products of constants, which are the same at every node.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

Operation = Literal["number", "symbol", "load", "add", "subtract", "multiply", "reciprocal"]


@dataclass(frozen=True, eq=False)
class Term:
    graph: Graph = field(repr=False)
    #: The position in the graph; operands come before the terms that use them.
    position: int
    operation: Operation
    operands: tuple[Term, ...]
    #: A number's value, a symbol's name, or a load's `(array, plane, offset)`.
    label: Any
    #: Whether it differs from node to node.
    varies: bool

    @property
    def number(self) -> Fraction | None:
        return self.label if self.operation == "number" else None

    def __add__(self, other: Operand) -> Term:
        other = self.graph.term(other)
        if self.number is not None and other.number is not None:
            return self.graph.term(self.number + other.number)
        if self.number == 0 or other.number == 0:
            return other if self.number == 0 else self
        return self.graph.node("add", *sorted((self, other), key=_position))

    def __sub__(self, other: Operand) -> Term:
        other = self.graph.term(other)
        if self.number == 0 or other.number is not None:
            return self + other * -1
        return self.graph.term(0) if self is other else self.graph.node("subtract", self, other)

    def __mul__(self, other: Operand) -> Term:
        a, b = sorted((self, self.graph.term(other)), key=_constants_first)
        if a.number is not None and b.number is not None:
            return self.graph.term(a.number * b.number)
        if a.number in (0, 1):
            return b if a.number else a
        if not a.varies and b.varies and b.operation == "multiply" and not b.operands[0].varies:
            return (a * b.operands[0]) * b.operands[1]
        return self.graph.node("multiply", a, b)

    def __pow__(self, exponent: int) -> Term:
        if exponent < 0:
            exact = self.number
            inverse = self.graph.term(1 / exact) if exact else self.graph.node("reciprocal", self)
            return inverse**-exponent
        if exponent == 0:
            return self.graph.term(1)
        half = self ** (exponent // 2)
        return half * half * (self if exponent % 2 else 1)


Operand = Term | Fraction | float


class Graph:
    def __init__(self) -> None:
        self._terms: dict[tuple[Operation, tuple[Term, ...], Any], Term] = {}

    def node(self, operation: Operation, *operands: Term, label: Any = None) -> Term:
        key = operation, operands, label
        if key not in self._terms:
            varies = operation == "load" or any(operand.varies for operand in operands)
            self._terms[key] = Term(self, len(self._terms), operation, operands, label, varies)
        return self._terms[key]

    def term(self, value: Operand) -> Term:
        return value if isinstance(value, Term) else self.node("number", label=Fraction(value))

    def symbol(self, name: str) -> Term:
        return self.node("symbol", label=name)

    def load(self, array: str, plane: int, offset: int) -> Term:
        return self.node("load", label=(array, plane, offset))

    def sum(self, terms: Iterable[Term]) -> Term:
        return sum(terms, start=self.term(0))


def needed_for(roots: Iterable[Term]) -> list[Term]:
    """The roots and all that they depend on, operands first."""
    seen, pending = set(), list(roots)
    while pending:
        if (term := pending.pop()) not in seen:
            seen.add(term)
            pending += term.operands
    return sorted(seen, key=_position)


def gradient(root: Term, array: str) -> dict[tuple[int, int], Term]:
    """The derivative of `root` by each `(plane, offset)` of `array`, in reverse mode."""
    graph, result = root.graph, {}
    shares = defaultdict(list, {root: [graph.term(1)]})
    for term in reversed(needed_for([root])):
        if not term.varies:
            continue
        # Constant shares are summed first, so that their sum is computed outside the loop.
        adjoint = graph.sum(sorted(shares.pop(term), key=_constants_first))
        match term.operation, term.operands:
            case "add" | "subtract", (left, right):
                shares[left].append(adjoint)
                shares[right].append(adjoint if term.operation == "add" else adjoint * -1)
            case "multiply", (left, right):
                shares[left].append(adjoint * right)
                shares[right].append(adjoint * left)
            case "load", _ if term.label[0] == array and adjoint.number != 0:
                result[term.label[1:]] = adjoint
    return result


def _position(term: Term) -> int:
    return term.position


def _constants_first(term: Term) -> tuple[bool, bool, int]:
    return term.varies, term.number is None, term.position
