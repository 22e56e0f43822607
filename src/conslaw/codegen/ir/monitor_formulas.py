"""The formulas of `output.monitors`, as terms of a graph.

`problem.field_formulas` says what such a formula means, and has checked it. Whatever is the same at
every step is evaluated there, once. A formula with a part that has no compiled form, such as
`erf(u)` or an operator, raises `NotCompiled`, and is left to NumPy.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from conslaw import limits
from conslaw.algebra.variables import Jet
from conslaw.algebra.weights import central_weights
from conslaw.arrays import Array
from conslaw.codegen.ir.calculus import UnaryFunction
from conslaw.codegen.ir.graph import Graph, GridTerm
from conslaw.problem.field_formulas import FieldFormulas, ReductionKind, reduction_kind
from conslaw.syntax import tree
from conslaw.syntax.functions import FUNCTIONS, PRIMITIVES, own_name
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node, substitute

#: What the compiled code can apply to a real value.
_COMPILED = (*PRIMITIVES, "expm1", "sqrt")
#: Principal values for a complex a + I*b, which a monitor may take although an equation may not.
_BRANCHES = {
    "log": "log(abs(a + I*b)) + I*atan2(b, a)",
    "sqrt": "sqrt(abs(a + I*b))*exp(I*atan2(b, a)/2)",
}


class NotCompiled(Exception):
    """A monitor has a part that only NumPy can evaluate."""


class Reduction(NamedTuple):
    """One number from a term's values at all nodes."""

    kind: ReductionKind
    integrand: GridTerm
    #: The symbol that stands for the number in later terms.
    symbol: str
    #: The pass over the grid that computes it, after those of any reductions inside it.
    depth: int


@dataclass(frozen=True)
class _Complex:
    """A complex value as two real terms. Those of a real value have an exact 0 for `imag`."""

    real: GridTerm
    imag: GridTerm

    @property
    def is_real(self) -> bool:
        return self.imag.exact == 0

    def as_real(self) -> GridTerm:
        if not self.is_real:
            raise NotCompiled
        return self.real

    def squared_modulus(self) -> GridTerm:
        return self.real * self.real + self.imag * self.imag

    def inverse(self) -> "_Complex":
        if self.real.exact == 0 and self.is_real:
            raise NotCompiled
        if self.is_real:
            return _Complex(self.real**-1, self.imag)
        scale = self.squared_modulus() ** -1
        return _Complex(self.real * scale, self.imag * scale * -1)

    def __add__(self, other: "_Complex") -> "_Complex":
        return _Complex(self.real + other.real, self.imag + other.imag)

    def __mul__(self, other: "_Complex") -> "_Complex":
        real = self.real * other.real - self.imag * other.imag
        return _Complex(real, self.real * other.imag + self.imag * other.real)


class MonitorTerms:
    """The terms of a run's monitors, and the inputs that they need.

    The terms load the arrays "fields" and "known", and have the symbols `t`, `dx` and those of
    `constants` and `reductions`.

    Parameters
    ----------
    formulas : FieldFormulas
        Those of the run, on one axis.
    accuracy : int
        The order of the central differences that stand for derivatives.
    """

    def __init__(self, formulas: FieldFormulas, accuracy: int) -> None:
        self._formulas, self._accuracy, self._pde = formulas, accuracy, formulas.model.pde
        self._graph = Graph()
        self._lower = functools.cache(self._lowered)
        #: The value of each monitor so far.
        self.results: list[GridTerm] = []
        self.reductions: list[Reduction] = []
        self.constants: dict[str, float] = {}
        #: The planes of the array "known": functions of x, at the nodes.
        self.known: list[Array] = []
        #: The highest x-derivative of a field, and how many nodes away its difference reads.
        self.order = self.reach = 0

    def add(self, formula: Node) -> None:
        """Append a monitor to `results`."""
        self.results.append(self._lower(self._formulas.expanded(formula)).as_real())

    def key(self) -> str:
        """Equal for two of these only if their code is."""
        names: dict[Any, int] = {}

        def name(term: GridTerm) -> Any:
            parts = [op for op, _ in term.constants] + [term.op]
            for op in filter(None, parts):
                if op not in names:
                    lines.append((op.kind, op.label, [*map(name, op.operands)]))
                    names[op] = len(lines)
            powers = [power for _, power in term.constants]
            return str(term.number), [names.get(part) for part in parts], powers, term.offset

        lines: list[Any] = []
        reductions = [(r.kind, name(r.integrand), r.symbol, r.depth) for r in self.reductions]
        return repr(
            (reductions, [*map(name, self.results)], lines, list(self.constants), self.reach)
        )

    def _lowered(self, node: Node) -> _Complex:
        if self._formulas.is_steady(node) and not isinstance(node, tree.Reciprocal):
            return self._steady(node)
        match node:
            case tree.Name("t"):
                return self._real(self._graph.symbol("t"))
            case tree.Name(name):
                return self._named(name)
            case tree.Negative(operand):
                return self._lower(operand) * self._real(-1)
            case tree.Reciprocal(operand):
                return self._lower(operand).inverse()
            case tree.Sum(terms):
                return functools.reduce(operator.add, map(self._lower, terms))
            case tree.Product(factors):
                return functools.reduce(operator.mul, map(self._lower, factors))
            case tree.Power(base, exponent):
                return self._power(base, exponent)
            case tree.Compare(relations, operands):
                return self._comparison(relations, operands)
            case tree.Call(name, arguments):
                kind = reduction_kind(node)
                return self._reduction(kind, arguments[0]) if kind else self._call(name, arguments)
        raise TypeError(f"a monitor cannot hold a {type(node).__name__}")

    def _real(self, value: GridTerm | Fraction | float) -> _Complex:
        return _Complex(self._graph.term(value), self._graph.term(0))

    def _steady(self, node: Node) -> _Complex:
        if isinstance(node, tree.Number) and abs(node.value) < 1e300:
            return self._real(node.value)
        value = self._formulas.steady_value(node)
        return _Complex(self._input(np.real(value)), self._input(np.imag(value)))

    def _input(self, value: Any) -> GridTerm:
        if not np.any(value):
            return self._graph.term(0)
        if np.ndim(value):
            self.known.append(value)
            return self._graph.load("known", len(self.known) - 1)
        if abs(value) == 1:  # So that the parts of I*psi, say, are seen to be those of psi.
            return self._graph.term(float(value))
        name = f"constant {len(self.constants)}"
        self.constants[name] = float(value)
        return self._graph.symbol(name)

    def _named(self, name: str) -> _Complex:
        """A field or a coefficient that changes with t, or a derivative of one."""
        formulas, (base, letters) = self._formulas, self._formulas.split(name)
        if base not in self._pde.coefficients:
            real, *imaginary = map(self._difference, formulas.jets(name))
            return _Complex(real, *imaginary) if imaginary else self._real(real)
        coefficient = formulas.model.coefficients[base]
        if not isinstance(text := self._pde.coefficients[base], str) or not (
            coefficient.functions.keys() <= self._pde.coefficients.keys()
        ):
            raise NotCompiled  # It is a table, or holds noise.
        return self._lower(formulas.derivative(parse(text), letters))

    def _difference(self, jet: Jet) -> GridTerm:
        values = self._graph.load("fields", self._pde.fields.index(jet.quantity))
        weights = central_weights(jet.x, self._accuracy)
        self.order, self.reach = max(self.order, jet.x), max(self.reach, *weights)
        difference = self._graph.sum(values.shifted(k) * weight for k, weight in weights.items())
        return difference * self._graph.symbol("dx") ** -jet.x

    def _power(self, base: Node, exponent: Node) -> _Complex:
        formulas = self._formulas
        value = formulas.steady_value(exponent) if formulas.is_steady(exponent) else None
        if value is None or np.ndim(value) or np.iscomplexobj(value) or not np.isfinite(value):
            return self._rule("exp(b*log(a))", [base, exponent])
        power = Fraction(float(value))
        match base:
            case tree.Call(name, (inner,)) if name.casefold() == "abs" and power % 2 == 0:
                return self._real(self._lower(inner).squared_modulus() ** int(power // 2))
        lowered = self._lower(base)
        if lowered.is_real:
            return self._real(UnaryFunction("power", self._graph.term(power))(lowered.real))
        if power.denominator != 1 or abs(power) > limits.POLYNOMIAL_POWER:
            return self._rule("exp(b*log(a))", [base, exponent])
        factors = [lowered if power > 0 else lowered.inverse()] * int(abs(power))
        return functools.reduce(operator.mul, factors, self._real(1))

    def _comparison(self, relations: Sequence[str], operands: Sequence[Node]) -> _Complex:
        holds = self._graph.term(1)
        sides = pairwise(self._lower(operand).as_real() for operand in operands)
        for relation, (left, right) in zip(relations, sides, strict=True):
            pair = (left, right) if relation in ("<", ">=") else (right, left)
            less = self._graph.call("less", *pair)
            holds *= less if relation in ("<", ">") else less * -1 + 1
        return self._real(holds)

    def _call(self, typed: str, arguments: Sequence[Node]) -> _Complex:
        name = own_name(typed)
        if typed in self._pde.operators:
            raise NotCompiled
        function = FUNCTIONS[name]
        if name not in _COMPILED and (rule := function.in_monitors or function.definition):
            return self._rule(rule, [*arguments, tree.Number(Fraction(1, 2))])
        first, *others = map(self._lower, arguments)
        call: Callable[..., GridTerm] = self._graph.call
        match name:
            case "re":
                return self._real(first.real)
            case "im":
                return self._real(first.imag)
            case "conj":
                return _Complex(first.real, first.imag * -1)
            case "abs" if first.is_real:
                return self._real(call("abs", first.real))
            case "abs":
                return self._real(call("sqrt", first.squared_modulus()))
            case "where" if all(other.is_real for other in others):
                return self._real(call("where", first.as_real(), *(part.real for part in others)))
            case "where":
                chosen = "where(a, re(b), re(c)) + I*where(a, im(b), im(c))"
                return self._rule(chosen, arguments)
            case _ if not first.is_real and (rule := function.complex_value or _BRANCHES.get(name)):
                return self._rule(rule, [tree.Call(part, (arguments[0],)) for part in ("re", "im")])
            case "log":  # As in a scheme, so that w*log(w) is 0 where w is.
                return self._real(UnaryFunction("log")(first.real))
            case _ if name in _COMPILED:
                return self._real(call(name, first.as_real()))
        raise NotCompiled

    def _rule(self, text: str, arguments: Sequence[Node]) -> _Complex:
        replacements = {"I": tree.ImaginaryUnit(), **dict(zip("abc", arguments, strict=False))}
        return self._lower(substitute(parse(text), replacements))

    def _reduction(self, kind: ReductionKind, argument: Node) -> _Complex:
        value = self._lower(argument)
        if kind != "integral":
            return self._real(self._reduced(kind, value.as_real(), argument))
        return _Complex(*(self._reduced(kind, part, argument) for part in (value.real, value.imag)))

    def _reduced(self, kind: ReductionKind, integrand: GridTerm, argument: Node) -> GridTerm:
        if integrand.exact == 0:
            return integrand
        for earlier in self.reductions:
            if (earlier.kind, earlier.integrand) == (kind, integrand):
                return self._graph.symbol(earlier.symbol)
        symbol = f"reduction {len(self.reductions)}"
        self.reductions.append(Reduction(kind, integrand, symbol, _nesting(argument)))
        return self._graph.symbol(symbol)


def _nesting(node: Node) -> int:
    """How many reductions lie inside one another in this formula."""
    inner = max(map(_nesting, tree.children(node)), default=0)
    return inner + 1 if reduction_kind(node) else inner
