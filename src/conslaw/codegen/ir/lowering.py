"""From a formula in operator notation to the arithmetic that evaluates it without cancellation.

The unknown of a step is the increment u[·,1] - u[·,0]. `Dn` reaches it through exact product and
chain rules instead of subtracting two nearly equal values, and `Dm` stays nested as it was written.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

from conslaw.algebra.stencils import IN_SPACE
from conslaw.codegen.ir.calculus import UnaryFunction
from conslaw.codegen.ir.graph import Graph, GridTerm
from conslaw.codegen.ir.known_terms import Holds, KnownTerms
from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.functions import PRIMITIVES
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node

_HALF = Fraction(1, 2)


class Leaves(Protocol):
    """The fields and the known functions, at node 0 of each time level."""

    graph: Graph
    known: KnownTerms
    #: Whether time is continuous. Then all levels are one instant, and a change is a derivative.
    semidiscrete: bool

    def value(self, leaf: Node, level: int) -> GridTerm:
        """The leaf at this level."""

    def change(self, leaf: Node, level: int) -> GridTerm:
        """Its rise to the next level."""


class Application(NamedTuple):
    """A function, and the formula that it is applied to."""

    function: UnaryFunction
    argument: Node


class Lowering:
    """The terms of formulas at node 0, each memoised.

    `value(node, j)` is the formula at level j, `change(node, j)` its rise to level j + 1, and
    `mean(node, j)` its average over those two levels.
    """

    def __init__(self, leaves: Leaves) -> None:
        self._leaves, self.graph, self.known = leaves, leaves.graph, leaves.known
        self.value = functools.cache(self._value)
        self.change = functools.cache(self._change)
        self.mean = functools.cache(self._mean)

    def is_leaf(self, node: Node) -> bool:
        """Whether it is a field, a symbol or a known function."""
        return isinstance(node, tree.Name) or self.known.is_leaf(node)

    def linear(self, node: Node, of: Callable[[Node], GridTerm]) -> GridTerm | None:
        """If the node is linear and acts on one level, the same operation on `of` its operands."""
        match node:
            case tree.Shift(operand, nodes, 0):
                return of(operand).shifted(nodes)
            case tree.Negative(operand):
                return of(operand) * -1
            case tree.Sum(terms):
                return self.graph.sum(map(of, terms))
            case tree.Apply(name, operand) if stencil := IN_SPACE.get(name):
                total: GridTerm = stencil.total(of(operand).shifted)
                if stencil.derivative:
                    total *= self.graph.symbol(stencil.step) ** -stencil.derivative
                return total * Fraction(1, stencil.denominator)
            case tree.Apply(tree.CalledOperator() as applied, operand):
                return self.graph.operator(applied, of(operand))
            case tree.Product(factors):
                steady, changing = self.split(factors)
                if len(changing) == 1:
                    return steady * of(changing[0])
        return None

    def split(self, factors: Sequence[Node]) -> tuple[GridTerm, list[Node]]:
        """The product of the factors that do not change in time, and the others."""
        steady, changing = self.graph.term(1), []
        for factor in factors:
            if self.known.changes_in_time(factor):
                changing.append(factor)
            else:
                steady *= self.value(factor, 0)
        return steady, changing

    def application(self, node: Node) -> Application:
        """A call, a power or a reciprocal as a function of one formula. Others are refused."""
        match node:
            case tree.Call(name, (argument,)) if name in PRIMITIVES:
                return Application(UnaryFunction(name), argument)
            case tree.Power(base, exponent) if not self.known.changes_in_time(exponent):
                return Application(UnaryFunction("power", self.value(exponent, 0)), base)
            case tree.Reciprocal(base) | tree.Product((tree.Number(1), tree.Reciprocal(base))):
                return Application(UnaryFunction("power", self.graph.term(-1)), base)
        raise InputError(
            f"{write_text(node)[:60]} cannot be stepped. A scheme may hold shifts, Dm, Dn, "
            f"mu_m, mu_n, arithmetic, constant powers, and {', '.join(PRIMITIVES)}.",
            key="scheme",
        )

    def _value(self, node: Node, j: int) -> GridTerm:
        if self.is_leaf(node):
            return self._leaves.value(node, j)
        match node:
            case tree.Number(number):
                return self.graph.term(number)
            case tree.Shift(operand, nodes, steps):
                return self.value(operand, j + steps).shifted(nodes)
            case tree.Apply("mu_n", operand):
                return self.mean(operand, j)
            case tree.Apply("Dn", operand):
                return self.change(operand, j) * self.graph.symbol("dt") ** -1
            case tree.Apply("Dt", operand) if self._leaves.semidiscrete:
                return self.change(operand, j)
            case tree.Product(factors):
                return functools.reduce(operator.mul, (self.value(f, j) for f in factors))
            case tree.Call("divided", (operand,)):
                return self._divided(self.application(operand), j)
        if linear := self.linear(node, lambda operand: self.value(operand, j)):
            return linear
        function, argument = self.application(node)
        return function(self.value(argument, j))

    def _mean(self, node: Node, j: int) -> GridTerm:
        """The mean is taken first, so that a stencil is applied once and not to each level."""
        if not self.known.changes_in_time(node):
            return self.value(node, j)
        linear = self.linear(node, lambda operand: self.mean(operand, j))
        return linear or (self.value(node, j) + self.value(node, j + 1)) * _HALF

    def _change(self, node: Node, j: int) -> GridTerm:
        if not self.known.changes_in_time(node):
            return self.graph.term(0)
        if self.is_leaf(node):
            return self._leaves.change(node, j)
        if linear := self.linear(node, lambda operand: self.change(operand, j)):
            return linear
        match node:
            case tree.Shift(operand, nodes, steps):
                return self.change(operand, j + steps).shifted(nodes)
            case tree.Apply("mu_n", operand):
                return (self.change(operand, j + 1) + self.change(operand, j)) * _HALF
            case tree.Apply("Dn", operand):
                rise = self.change(operand, j + 1) - self.change(operand, j)
                return rise * self.graph.symbol("dt") ** -1
            case tree.Product(factors):
                return self._product_rule(factors, j)
            case tree.Call("divided"):
                return self.value(node, j + 1) - self.value(node, j)
        application = self.application(node)
        return self._divided(application, j) * self.change(application.argument, j)

    def _product_rule(self, factors: Sequence[Node], j: int) -> GridTerm:
        """The change of a·b is (change of a)·(later b) + (earlier a)·(change of b)."""
        steady, changing = self.split(factors)
        earlier, change = self.graph.term(1), self.graph.term(0)
        for factor in changing:
            change = change * self.value(factor, j + 1) + earlier * self.change(factor, j)
            earlier *= self.value(factor, j)
        return steady * change

    def _divided(self, application: Application, j: int) -> GridTerm:
        function, argument = application
        earlier, later = self.value(argument, j), self.value(argument, j + 1)
        if earlier == later:
            return function.derivative(earlier)
        return function.divided(earlier, later)


class LatticeLeaves:
    """The leaves of a step on the lattice, from the arrays `state`, `increment` and `previous`.

    `fields` is in the order of the planes. For each time level, `instants` has the one at which
    `known` takes its functions of t.
    """

    semidiscrete = False

    def __init__(
        self, graph: Graph, known: KnownTerms, fields: Sequence[str], instants: dict[int, int]
    ) -> None:
        self.graph, self.known, self._fields, self._instants = graph, known, fields, instants

    def value(self, leaf: Node, level: int) -> GridTerm:
        """The leaf at this level."""
        holds = self.known.holds(leaf)
        if Holds.FIELD not in holds:
            return self.known.term(leaf, self._instants[level] if Holds.TIME in holds else 0)
        state = self.graph.load("state", self._plane(leaf))
        return state + self.change(leaf, min(level, 0)) * level

    def change(self, leaf: Node, level: int) -> GridTerm:
        """Its rise to the next level."""
        if Holds.FIELD not in self.known.holds(leaf):
            return self.value(leaf, level + 1) - self.value(leaf, level)
        return self.graph.load("increment" if level >= 0 else "previous", self._plane(leaf))

    def _plane(self, field: Node) -> int:
        return self._fields.index(write_text(field))
