"""From a formula in operator notation to the arithmetic that evaluates it without cancellation.

The unknown of a step is the increment u[·,1] - u[·,0]. `Dn` reaches it through an exact product
rule instead of subtracting two nearly equal values, and `Dm` stays nested as it was written.
"""

import functools
from collections.abc import Callable
from fractions import Fraction
from math import prod

from conslaw.codegen.graph import Graph, Term
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

#: A field's value or change at `(plane, node, level)`.
Sampler = Callable[[int, int, int], Term]
_HALF = Fraction(1, 2)


class Lowering:
    """`value(node, i, j)` is a formula at node i and level j; `change` is its rise to level j + 1.

    For a semidiscretization all is at one instant, and `change` is the derivative in time.
    """

    def __init__(self, scheme: Scheme, graph: Graph, value: Sampler, change: Sampler) -> None:
        self._scheme, self._graph = scheme, graph
        self._field_value, self._field_change = value, change
        self.value = functools.cache(self._value)
        self.change = functools.cache(self._change)

    def _value(self, node: Node, i: int, j: int) -> Term:
        match node:
            case tree.Number(number):
                return self._graph.term(number)
            case tree.Name(name) if name in self._scheme.pde.fields:
                return self._field_value(self._scheme.pde.fields.index(name), i, j)
            case tree.Name(name):
                return self._graph.symbol(name)
            case tree.Apply("Dn", operand):
                return self.change(operand, i, j) * self._graph.symbol("dt") ** -1
            case tree.Apply("Dt", operand):
                return self.change(operand, i, j)
            case tree.Product(factors):
                return prod((self.value(f, i, j) for f in factors), start=self._graph.term(1))
            case tree.Reciprocal(operand):
                return self.value(operand, i, j) ** -1
            case tree.Power(base, exponent):
                return self.value(base, i, j) ** self._whole(exponent)
        return self._linear(self.value, node, i, j)

    def _change(self, node: Node, i: int, j: int) -> Term:
        match node:
            case tree.Name(name) if name in self._scheme.pde.fields:
                return self._field_change(self._scheme.pde.fields.index(name), i, j)
            case tree.Number() | tree.Name() | tree.Reciprocal():
                return self._graph.term(0)
            case tree.Product(factors):
                return self._product_rule(factors, i, j)
            case tree.Power(base, exponent):
                return self._product_rule((base,) * self._whole(exponent), i, j)
        return self._linear(self.change, node, i, j)

    def _linear(self, of: Callable[[Node, int, int], Term], node: Node, i: int, j: int) -> Term:
        """The operations that commute with taking a change."""
        match node:
            case tree.Shift(operand, di, dj):
                return of(operand, i + di, j + dj)
            case tree.Negative(operand):
                return of(operand, i, j) * -1
            case tree.Sum(terms):
                total = self._graph.term(0)
                for term in terms:
                    if isinstance(term, tree.Negative):
                        total -= of(term.operand, i, j)
                    else:
                        total += of(term, i, j)
                return total
            case tree.Apply("Dm", operand):
                return (of(operand, i + 1, j) - of(operand, i, j)) * self._graph.symbol("dx") ** -1
            case tree.Apply("Dn", operand):
                return (of(operand, i, j + 1) - of(operand, i, j)) * self._graph.symbol("dt") ** -1
            case tree.Apply("mu_m", operand):
                return (of(operand, i + 1, j) + of(operand, i, j)) * _HALF
            case tree.Apply("mu_n", operand):
                return (of(operand, i, j + 1) + of(operand, i, j)) * _HALF
        raise TypeError(f"{node} has no place in a scheme")

    def _product_rule(self, factors: tuple[Node, ...], i: int, j: int) -> Term:
        """The change of a·b is (change of a)·(later b) + (earlier a)·(change of b)."""
        later = j if self._scheme.semidiscrete else j + 1
        earlier, change = self._graph.term(1), self._graph.term(0)
        for factor in factors:
            change = change * self.value(factor, i, later) + earlier * self.change(factor, i, j)
            earlier *= self.value(factor, i, j)
        return change

    def _whole(self, exponent: Node) -> int:
        return int(self._scheme.expand(exponent).as_fraction() or 0)
