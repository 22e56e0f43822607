"""The parts of a scheme that hold no field, and how each reaches the kernels.

A function of the constants is one number, and a function of x is a plane; NumPy evaluates both
once. A function of t is a plane for each instant of the step, which `prepare` fills: by compiled
arithmetic where it can, and otherwise by calling back to NumPy.
"""

import functools
import operator
from collections.abc import Callable, Mapping
from enum import Flag, auto
from itertools import pairwise

from conslaw.codegen.ir.calculus import UnaryFunction
from conslaw.codegen.ir.graph import Graph, GridTerm
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.functions import PRIMITIVES, own_name
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node


class Holds(Flag):
    """What a formula depends on."""

    NOTHING = 0
    FIELD = auto()
    #: A shift, an average or a difference.
    OPERATOR = auto()
    SPACE = auto()
    TIME = auto()
    #: The symbol dt, which differs between steps and between substeps.
    STEP = auto()


class KnownTerms:
    """Gives a term for each known function, and lists their formulas.

    The functions of t are wanted at so many `instants` of a step.
    """

    def __init__(self, scheme: Scheme, graph: Graph, instants: int) -> None:
        self._scheme, self._graph, self._instants = scheme, graph, instants
        self.holds = functools.cache(self._holds)
        self.constants: list[str] = []
        self.steady: list[str] = []
        #: Each function of t as a term in the symbol `t`, or None if only NumPy can evaluate it.
        self.unsteady: dict[str, GridTerm | None] = {}

    def changes_in_time(self, node: Node) -> bool:
        """Whether the formula differs from one time level to the next."""
        return bool(self.holds(node) & (Holds.FIELD | Holds.TIME))

    def is_leaf(self, node: Node) -> bool:
        """Whether the formula is taken whole, rather than built from its parts."""
        holds = self.holds(node)
        if holds & (Holds.FIELD | Holds.OPERATOR):
            return False
        if holds == Holds.SPACE:
            return True
        match node:
            case tree.Power(_, exponent) if Holds.TIME in holds:
                return not _is_natural(exponent)
            case tree.Power(_, tree.Negative(exponent) | exponent):
                return not _is_natural(exponent)
            case tree.Reciprocal():
                return Holds.TIME in holds
        return isinstance(node, tree.Name | tree.Call | tree.Compare)

    def term(self, leaf: Node, instant: int) -> GridTerm:
        """The value of a leaf at one of the instants."""
        if isinstance(leaf, tree.Name) and leaf.id in self._scheme.symbols:
            return self._graph.symbol(leaf.id)
        holds, text = self.holds(leaf), write_text(tree.product_of([leaf]))
        if holds == Holds.NOTHING:
            _index_in(self.constants, text)
            return self._graph.symbol(text)
        if holds == Holds.SPACE:
            return self._graph.load("steady", _index_in(self.steady, text))
        if text not in self.unsteady:
            self.unsteady[text] = self._compiled_if_possible(leaf)
        plane = list(self.unsteady).index(text) * self._instants
        return self._graph.load("unsteady", plane + instant)

    def _holds(self, node: Node) -> Holds:
        holds = Holds.NOTHING
        match node:
            case tree.Name(name):
                return self._name_holds(name)
            case tree.Shift() | tree.Apply() | tree.Call("divided"):
                holds = Holds.OPERATOR
        return functools.reduce(operator.or_, map(self.holds, tree.children(node)), holds)

    def _name_holds(self, name: str) -> Holds:
        pde = self._scheme.pde
        if name in pde.fields:
            return Holds.FIELD
        if name in self._scheme.symbols:
            return Holds.STEP if name == "dt" else Holds.NOTHING
        if name in pde.coefficient_functions:
            function = pde.coefficient_functions[name]
            return Holds.SPACE | Holds.TIME if function.in_time else Holds.SPACE
        return (dict.fromkeys(pde.axes, Holds.SPACE) | {"t": Holds.TIME}).get(name, Holds.NOTHING)

    def _compiled_if_possible(self, leaf: Node) -> GridTerm | None:
        try:
            return self._compiled(leaf)
        except _NotCompilableError:
            return None

    def _compiled(self, node: Node) -> GridTerm:
        graph = self._graph
        if tree.names(node) & ({"I", "i"} - set(self._scheme.symbols)):
            raise _NotCompilableError
        if self.is_leaf(node) and not self.holds(node) & (Holds.TIME | Holds.STEP):
            return self.term(node, 0)
        parts = [self._compiled(child) for child in tree.children(node)]
        match node:
            case tree.Number(number):
                return graph.term(number)
            case tree.Name("t" | "dt" as name):
                return graph.symbol(name)
            case tree.Name(name) if isinstance(text := self._scheme.pde.coefficients[name], str):
                return self._compiled(parse(text))
            case tree.Negative():
                return parts[0] * -1
            case tree.Reciprocal():
                return parts[0] ** -1
            case tree.Sum():
                return graph.sum(parts)
            case tree.Product():
                return functools.reduce(operator.mul, parts)
            case tree.Power():
                return UnaryFunction("power", parts[1])(parts[0])
            case tree.Compare(relations):
                pairs = zip(relations, pairwise(parts), strict=True)
                return functools.reduce(operator.mul, (_compared(r, *pair) for r, pair in pairs))
            case tree.Call(name) if own_name(name) in (*PRIMITIVES, "sqrt", "where"):
                return graph.call(own_name(name), *parts)
            case tree.Call(name) if own_name(name) in _DERIVED_FUNCTIONS:
                return _DERIVED_FUNCTIONS[own_name(name)](*parts)
        raise _NotCompilableError


class _NotCompilableError(Exception):
    """The formula is complex, or holds a function or data that the kernels lack."""


def _call(function: str, *arguments: GridTerm) -> GridTerm:
    return arguments[0].graph.call(function, *arguments)


def _compared(relation: str, left: GridTerm, right: GridTerm) -> GridTerm:
    smaller, larger = (left, right) if relation in ("<", "<=") else (right, left)
    if relation in ("<", ">"):
        return _call("less", smaller, larger)
    return _call("less", larger, smaller) * -1 + 1


_DERIVED_FUNCTIONS: Mapping[str, Callable[..., GridTerm]] = {
    "tan": lambda a: _call("sin", a) * _call("cos", a) ** -1,
    "sech": lambda a: _call("cosh", a) ** -1,
    "heaviside": lambda a, at_zero=0.5: a.graph.call("where", a, _compared(">", a, a * 0), at_zero),
    "min": lambda a, b: _call("where", _compared("<", a, b), a, b),
    "max": lambda a, b: _call("where", _compared(">", a, b), a, b),
}


def _is_natural(node: Node) -> bool:
    return isinstance(node, tree.Number) and node.value.denominator == 1 and node.value >= 0


def _index_in(texts: list[str], text: str) -> int:
    if text not in texts:
        texts.append(text)
    return texts.index(text)
