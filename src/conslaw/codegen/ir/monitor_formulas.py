"""The formulas of `output.monitors`, as terms of a graph.

A formula is arithmetic on *reductions* (`integral`, `maximum`, `minimum`) of values at the nodes.
Whatever holds neither a field nor t is evaluated here, once, and may use any function.
"""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from conslaw import limits
from conslaw.algebra.weights import central_weights
from conslaw.arrays import Array
from conslaw.codegen.ir.calculus import UnaryFunction
from conslaw.codegen.ir.graph import Graph, GridTerm
from conslaw.errors import InputError, unknown
from conslaw.pde.reading.terms import split_derivative
from conslaw.problem.experiment import Experiment
from conslaw.syntax import tree
from conslaw.syntax.derivatives import derivative
from conslaw.syntax.evaluation import CONSTANTS, check_names, evaluate
from conslaw.syntax.functions import FUNCTIONS, PRIMITIVES, own_name
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node, substitute

ReductionKind = Literal["integral", "maximum", "minimum"]

_REDUCTIONS: Mapping[str, ReductionKind] = {
    "integral": "integral",
    **dict.fromkeys(("maximum", "max"), "maximum"),
    **dict.fromkeys(("minimum", "min"), "minimum"),
}
#: What the compiled code can apply to a real value.
_COMPILED = (*PRIMITIVES, "expm1", "sqrt")
#: Principal values for a complex a + I*b, which a monitor may take although an equation may not.
_BRANCHES = {
    "log": "log(abs(a + I*b)) + I*atan2(b, a)",
    "sqrt": "sqrt(abs(a + I*b))*exp(I*atan2(b, a)/2)",
}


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
            raise InputError(
                "a complex value stands where a real one is needed; use abs, re or im."
            )
        return self.real

    def squared_modulus(self) -> GridTerm:
        return self.real * self.real + self.imag * self.imag

    def inverse(self) -> "_Complex":
        if self.real.exact == 0 and self.is_real:
            raise InputError("it divides by zero.")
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
    """The terms of an experiment's monitors, and the inputs that they need.

    The terms load the arrays "fields" and "known", and have the symbols `t`, `dx` and those of
    `constants` and `reductions`.

    Parameters
    ----------
    experiment : Experiment
    accuracy : int
        The order of the central differences that stand for derivatives.
    """

    def __init__(self, experiment: Experiment, accuracy: int) -> None:
        self._experiment, self._accuracy = experiment, accuracy
        self._pde = experiment.member.scheme.pde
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
        """Append a monitor to `results`, or raise an `InputError` that says what is wrong."""
        value = self._lower(self._expanded(formula))
        if value.real.pattern or value.imag.pattern:
            raise InputError(
                "this differs from node to node, but a monitor is one number. Put it inside "
                "integral(...), maximum(...) or minimum(...); for its value at one x, use "
                "output.probes."
            )
        self.results.append(value.as_real())

    def key(self) -> str:
        """Equal for two of these only if their code is."""
        names: dict[Any, int] = {}

        def name(term: GridTerm) -> Any:
            parts = [pattern for pattern, _ in term.constants] + [term.pattern]
            for pattern in filter(None, parts):
                if pattern not in names:
                    lines.append((pattern.operation, pattern.label, [*map(name, pattern.operands)]))
                    names[pattern] = len(lines)
            powers = [power for _, power in term.constants]
            return str(term.number), [names.get(part) for part in parts], powers, term.offset

        lines: list[Any] = []
        reductions = [(r.kind, name(r.integrand), r.symbol, r.depth) for r in self.reductions]
        return repr(
            (reductions, [*map(name, self.results)], lines, list(self.constants), self.reach)
        )

    def _expanded(self, node: Node) -> Node:
        """With the formulas of coefficients written out, and derivatives only of names."""
        match node:
            case tree.ImaginaryUnit():
                return node
            case tree.Name(name) if name not in self._experiment.constants:
                base, in_x, in_t = split_derivative(name)
                text = self._pde.coefficients.get(base)
                if not isinstance(text, str):
                    return node
                formula = self._expanded(parse(text))
                for variable in ["x"] * in_x + ["t"] * in_t:
                    formula = self._derivative(formula, variable)
                return formula
            case tree.Apply("Dx" | "Dt" as operation, operand):
                return self._derivative(self._expanded(operand), operation[1])
            case tree.Apply() | tree.Shift():
                raise InputError("a monitor has no shifts or differences; write u_x or (u^2)_x.")
        return tree.map_children(node, self._expanded)

    def _derivative(self, node: Node, variable: str) -> Node:
        if any(map(_reduction_kind, tree.walk(node))):
            raise InputError("an integral, maximum or minimum cannot be differentiated here.")
        rates: dict[str, Node] = {}
        for name in tree.names(node):
            base = split_derivative(name)[0]
            if self._is_field(name) or base in self._pde.coefficients:
                rates[name] = tree.Name(f"{name}_{variable}" if name == base else name + variable)
        return derivative(node, variable, rates)

    def _is_field(self, name: str) -> bool:
        fields = {*self._pde.fields, *self._pde.complex_fields}
        return name in fields or split_derivative(name)[0] in fields

    def _lowered(self, node: Node) -> _Complex:
        if self._is_known(node):
            return self._known(node)
        match node:
            case tree.Name("t"):
                return self._real(self._graph.symbol("t"))
            case tree.Name(name):
                return self._field(name)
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
                kind = _reduction_kind(node)
                return self._reduction(kind, arguments[0]) if kind else self._call(name, arguments)
        raise TypeError(f"a monitor cannot hold a {type(node).__name__}")

    def _real(self, value: GridTerm | Fraction | float) -> _Complex:
        return _Complex(self._graph.term(value), self._graph.term(0))

    def _is_known(self, root: Node) -> bool:
        """Whether it is the same at every step."""
        if isinstance(root, tree.Reciprocal):
            return False
        for node in tree.walk(root):
            if type(node) is tree.Name and (node.id == "t" or self._is_field(node.id)):
                return False
            if isinstance(node, tree.Call) and (
                _reduction_kind(node) or self._is_field(node.function)
            ):
                return False
        return True

    def _value(self, node: Node) -> Any:
        """Of a known formula: a number, or an array over the nodes."""
        values: dict[str, Any] = {**self._experiment.constants, "x": self._experiment.grid.x}
        for name in tree.names(node) - values.keys():
            if split_derivative(name)[0] in self._pde.coefficients:
                values[name] = self._sampled(name)
            elif name not in CONSTANTS and name.casefold() not in FUNCTIONS:
                pde = self._pde
                known = [*pde.written_fields, *pde.complex_fields, *values, *pde.coefficients, "t"]
                raise unknown("name", name, known)
        check_names(node, values)
        return evaluate(node, values)

    def _sampled(self, name: str) -> Array:
        """A coefficient that was given as data, or a derivative of one."""
        experiment, (base, in_x, in_t) = self._experiment, split_derivative(name)
        function: Any = experiment.coefficients[base]
        function = function.derivative(space=in_x, time=in_t)
        values: Array = function(experiment.grid.x, experiment.start)
        for time in np.linspace(experiment.start, experiment.end, 8)[1:]:
            if not np.array_equal(values, function(experiment.grid.x, time), equal_nan=True):
                raise InputError(f"{base} changes with t, so a monitor needs it as a formula.")
        return values

    def _known(self, node: Node) -> _Complex:
        if isinstance(node, tree.Number) and abs(node.value) < 1e300:
            return self._real(node.value)
        value = self._value(node)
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

    def _field(self, name: str) -> _Complex:
        pde = self._pde
        base, in_x, in_t = (name, 0, 0) if name in pde.fields else split_derivative(name)
        if base in pde.complex_fields:
            real, imaginary = pde.complex_fields[base]
            return _Complex(self._jet(real, in_x, in_t), self._jet(imaginary, in_x, in_t))
        return self._real(self._jet(base, in_x, in_t))

    def _jet(self, field: str, in_x: int, in_t: int) -> GridTerm:
        if in_t:
            for name, auxiliary in self._pde.auxiliary.items():
                if auxiliary.of == field:
                    return self._jet(name, in_x + auxiliary.integrations, in_t - 1)
            raise InputError(
                f"a monitor can hold only x-derivatives of {field}. Use the equation to replace "
                "the derivative in time."
            )
        if in_x > limits.PDE_ORDER:
            raise InputError(
                f"it has a derivative of order {in_x}; the limit is {limits.PDE_ORDER}."
            )
        values = self._graph.load("fields", self._pde.fields.index(field))
        weights = central_weights(in_x, self._accuracy)
        self.order, self.reach = max(self.order, in_x), max(self.reach, *weights)
        difference = self._graph.sum(values.shifted(k) * weight for k, weight in weights.items())
        return difference * self._graph.symbol("dx") ** -in_x

    def _power(self, base: Node, exponent: Node) -> _Complex:
        value = self._value(exponent) if self._is_known(exponent) else None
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
        if name not in FUNCTIONS:
            if self._is_field(typed):
                raise InputError(f"for {typed} at one x, use output.probes.")
            raise unknown("function", typed, ["integral", *FUNCTIONS])
        check_names(tree.Call(typed, (tree.Number(Fraction(0)),) * len(arguments)), ())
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
        raise InputError(f"a monitor can apply {typed} only to x and constants.")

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


def _reduction_kind(node: Node) -> ReductionKind | None:
    if not isinstance(node, tree.Call):
        return None
    kind = _REDUCTIONS.get(node.function.casefold())
    if kind == "integral" and len(node.arguments) != 1:
        raise InputError(
            "integral takes one formula, and covers the whole grid. For a part of it, write "
            "integral((0 < x < 5)*u)."
        )
    return kind if len(node.arguments) == 1 else None


def _nesting(node: Node) -> int:
    """How many reductions lie inside one another in this formula."""
    inner = max(map(_nesting, tree.children(node)), default=0)
    return inner + 1 if _reduction_kind(node) else inner
