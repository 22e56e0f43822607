"""The tree of a formula as a SymPy expression."""

import functools
from collections.abc import Callable, Collection, Mapping
from itertools import pairwise
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from conslaw.errors import InputError
from conslaw.syntax import tree
from conslaw.syntax.evaluation import CONSTANTS
from conslaw.syntax.functions import own_name
from conslaw.syntax.sympy_reading import SYMPY_FUNCTIONS, is_sympy, plain_name
from conslaw.syntax.tree import Node

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{ours: getattr(sympy, theirs) for theirs, ours in SYMPY_FUNCTIONS.items()},
    "sqrt": sympy.sqrt,
    "log10": lambda z: sympy.log(z, 10),
    "min": sympy.Min,
    "max": sympy.Max,
    "heaviside": sympy.Heaviside,
    "where": lambda test, a, b: sympy.Piecewise((a, sympy.Ne(test, 0)), (b, True)),
}


class Vocabulary:
    """The SymPy symbol or function for each name, and the expression for each tree.

    Parameters
    ----------
    coordinates : mapping
        The user's names for "x" and "t", and for any "y" and "z".
    using : SymPy expression, or a list of them
        Their symbols and functions are taken wherever the names agree.
    """

    def __init__(self, coordinates: Mapping[str, str], using: Any = ()) -> None:
        self._given: dict[str, Any] = {}
        for expression in [using] if is_sympy(using) else using:
            for atom in expression.atoms(sympy.Symbol, AppliedUndef):
                self._given[plain_name(atom.name)] = atom
        order = [name for name in "xyzt" if name in coordinates]
        self.coordinates = {name: self.symbol(coordinates[name]) for name in order}
        self.x, self.t = self.coordinates["x"], self.coordinates["t"]
        #: The names of linear operators, which are called like functions.
        self.operators: Collection[str] = ()
        #: What the names in a tree stand for. Any other name is a symbol.
        self.meanings: dict[str, Any] = dict(self.coordinates)
        self._expressions: dict[Node, Any] = {}

    def symbol(self, name: str) -> Any:
        given = self._given.get(name)
        return given if isinstance(given, sympy.Symbol) else sympy.Symbol(name)

    def function(self, name: str, *coordinates: Any) -> Any:
        given = self._given.get(name)
        if isinstance(given, AppliedUndef) and set(given.args) == set(coordinates):
            return given
        return sympy.Function(name)(*coordinates)

    def expression(self, node: Node) -> Any:
        """`Dx` and `Dt` are carried out, and a shift moves x and t by whole steps."""
        if node not in self._expressions:
            self._expressions[node] = self._converted(node)
        return self._expressions[node]

    def _converted(self, node: Node) -> Any:
        parts = list(map(self.expression, tree.children(node)))
        match node:
            case tree.Number(value):
                return sympy.Rational(value.numerator, value.denominator)
            case tree.ImaginaryUnit():
                return sympy.I
            case tree.Name(name):
                return self._named(name)
            case tree.Shift(_, i, j):
                x, t = self.x + i * self.symbol("dx"), self.t + j * self.symbol("dt")
                return parts[0].xreplace({self.x: x, self.t: t})
            case tree.Apply(tree.CalledOperator() as operator, operand):
                return self.expression(operator.call(operand))
            case tree.Apply("Dx" | "Dy" | "Dz" | "Dt" as operator):
                return parts[0].diff(self.coordinates[operator[1]])
            case tree.Call(name) if name in self.operators:
                return _operator(name)(*parts)
            case tree.Negative():
                return -parts[0]
            case tree.Reciprocal():
                return 1 / parts[0]
            case tree.Sum():
                return sympy.Add(*parts)
            case tree.Product():
                return sympy.Mul(*parts)
            case tree.Power():
                return sympy.Pow(*parts)
            case tree.Call(name) if name in self.meanings:
                function = self.meanings[name]
                coordinates = [c for c in self.coordinates.values() if c in function.args]
                return function.xreplace(dict(zip(coordinates, parts, strict=True)))
            case tree.Call(name):
                return _function(name)(*parts)
            case tree.Compare(relations):
                sides = zip(pairwise(parts), relations, strict=True)
                holds = sympy.And(*(sympy.Rel(*pair, relation) for pair, relation in sides))
                return sympy.Piecewise((1, holds), (0, True))
        raise TypeError(f"this {type(node).__name__} has no SymPy expression")

    def _named(self, name: str) -> Any:
        if name in self.meanings:
            return self.meanings[name]
        quantity, _, letters = name.rpartition("_")
        if quantity in self.meanings and letters and set(letters) <= self.coordinates.keys():
            orders = ((symbol, letters.count(name)) for name, symbol in self.coordinates.items())
            return self.meanings[quantity].diff(*orders)
        if name in CONSTANTS:
            return {"I": sympy.I, "i": sympy.I, "e": sympy.E}.get(name, sympy.pi)
        return self.symbol(name)


@functools.cache
def _operator(name: str) -> Any:
    """It commutes with derivatives, where a function would obey the chain rule."""

    def derivative(self: Any, coordinate: Any) -> Any:
        inner = self.args[0].diff(coordinate)
        return self.func(inner, *self.args[1:]) if inner != 0 else inner

    return type(name, (sympy.Function,), {"_eval_derivative": derivative})


def _function(name: str) -> Callable[..., Any]:
    name = own_name(name)
    if name in ("sn", "cn", "dn"):
        # SymPy has no Jacobi elliptic functions, so these stay undefined.
        undefined: Callable[..., Any] = sympy.Function(name)
        return undefined
    if name not in _FUNCTIONS:
        raise InputError(f"SymPy has no function like {name}; write the formula without it.")
    return _FUNCTIONS[name]
