"""A scheme's formulas over one step, for each method in time.

For each field the unknowns are the Legendre coefficients z_j of dt·u_t over the step, as in
`quadrature`. The first is the increment, and a scheme as it is written has no other.

Each method takes `ends`, the lowering at the two ends of the step, and the names of the fields in
the order of their planes.
"""

import functools
import itertools
import operator
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from conslaw.algebra.discrete.operators import halves
from conslaw.arrays import Array
from conslaw.codegen.ir.calculus import UnaryFunction
from conslaw.codegen.ir.domains import can_be_watched
from conslaw.codegen.ir.graph import Graph, GridTerm, applies_operator
from conslaw.codegen.ir.known_terms import Holds, KnownTerms
from conslaw.codegen.ir.lowering import Application, Lowering
from conslaw.codegen.ir.quadrature import (
    gauss_quadrature,
    legendre_path,
    lobatto_points,
    path_fit,
    stage_integrals,
)
from conslaw.codegen.ir.tableaus import Tableau
from conslaw.codegen.llvm.vector_math import TINY
from conslaw.syntax import tree
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node

#: The stage values of |ψ|² can come near 0 or pass it, where the slope of a logarithm or a root has
#: no bound. So for that slope they count as at least this share of their variation in the step.
_LEAST_SHARE = Fraction(1, 16)


class _Paths:
    """The polynomials in time, of degree s, that the fields and the known functions follow."""

    def __init__(self, ends: Lowering, fields: Sequence[str], instants: Array) -> None:
        self.ends, self._fields, self._fit = ends, fields, path_fit(instants)
        self._s = len(instants) - 1

    def coefficients(self, leaf: Node) -> list[GridTerm]:
        """The z_j of a field, or of a known function's interpolant at the instants."""
        graph, known = self.ends.graph, self.ends.known
        if Holds.FIELD in known.holds(leaf):
            first, count = self._fields.index(write_text(leaf)), len(self._fields)
            return [graph.load("increment", first + j * count) for j in range(self._s)]
        rises = [known.term(leaf, k + 1) - known.term(leaf, 0) for k in range(self._s)]
        return [_combination(row, rises) for row in self._fit]


class AsWritten:
    """A step of a scheme on the lattice, just as its formulas have it."""

    def __init__(self, ends: Lowering) -> None:
        self._ends = ends

    def residuals(self, equations: Sequence[Node]) -> list[GridTerm]:
        """What must vanish: the first coefficient of each equation, then the second, and so on."""
        by_degree = zip(*map(self._coefficients, equations), strict=True)
        return list(itertools.chain.from_iterable(by_degree))

    def mean(self, formula: Node) -> GridTerm:
        """The mean of a formula over the step."""
        return self._coefficients(formula)[0]

    def local_residual(self, characteristic: Sequence[Node], shift: int) -> GridTerm:
        """The mean of the characteristic, moved by `shift`, times the residuals as stored."""
        graph, parts = self._ends.graph, enumerate(self.residuals(characteristic))
        return graph.sum(graph.load("residual", plane) * Q.shifted(shift) for plane, Q in parts)

    def _coefficients(self, formula: Node) -> list[GridTerm]:
        """The formula's Legendre coefficients over the step."""
        return [self._ends.value(formula, 0)]


class Hbvm(AsWritten):
    """HBVM(k, s): by Gauss's rule with k points, the equations are orthogonal to s polynomials."""

    def __init__(self, ends: Lowering, fields: Sequence[str], k: int, s: int) -> None:
        super().__init__(ends)
        paths, self._rule = _Paths(ends, fields, lobatto_points(s)), gauss_quadrature(k, s)
        instants = zip(self._rule.slopes, self._rule.rises, strict=True)
        self._lowerings = [Lowering(_Instant(paths, *instant)) for instant in instants]

    def _coefficients(self, formula: Node) -> list[GridTerm]:
        values = [lowering.value(formula, 0) for lowering in self._lowerings]
        return [_combination(test * self._rule.weights, values) for test in self._rule.slopes.T]


class _Instant:
    """The leaves at one instant, given each Legendre polynomial there and its integral."""

    semidiscrete = True

    def __init__(self, paths: _Paths, slopes: Array, rises: Array) -> None:
        self.graph: Graph = paths.ends.graph
        self.known: KnownTerms = paths.ends.known
        self._paths, self._slopes, self._rises = paths, slopes, rises

    def value(self, leaf: Node, level: int) -> GridTerm:
        start = self._paths.ends.value(leaf, 0)
        if not self.known.changes_in_time(leaf):
            return start
        return start + _combination(self._rises, self._paths.coefficients(leaf))

    def change(self, leaf: Node, level: int) -> GridTerm:
        rise = _combination(self._slopes, self._paths.coefficients(leaf))
        return rise * self.graph.symbol("dt") ** -1


class RungeKutta:
    """A Runge-Kutta method, for the differences in space of a scheme in its collocation form.

    `mu_n e` is read as e at a stage, and `Dn e` as its rate there by the rules of calculus.
    """

    def __init__(self, ends: Lowering, fields: Sequence[str], tableau: Tableau) -> None:
        self._ends, self._graph, self._s = ends, ends.graph, tableau.stages
        self._paths, self._rule = _Paths(ends, fields, tableau.instants), tableau.quadrature()
        self._at_stages = functools.cache(self._formula_at_stages)
        self._lowering = Lowering(_StageLeaves(self._paths, tableau))

    def residuals(self, equations: Sequence[Node]) -> list[GridTerm]:
        """What must vanish: the equations, each with a value at every stage."""
        return list(map(self._at_stages, equations))

    def mean(self, formula: Node) -> GridTerm:
        """The mean of a formula over the step."""
        return self._mean(self._at_stages(formula))

    def local_residual(self, characteristic: Sequence[Node], shift: int) -> GridTerm:
        """The mean of the characteristic, moved by `shift`, times the residuals as stored."""
        products, count = [], len(characteristic)
        for field, Q in enumerate(characteristic):
            stored = [self._graph.load("residual", k * count + field) for k in range(self._s)]
            products.append(self._graph.stack(stored) * self._at_stages(Q).shifted(shift))
        return self._mean(self._graph.sum(products))

    def _formula_at_stages(self, node: Node) -> GridTerm:
        return self._lowering.value(node, 0)

    def _mean(self, term: GridTerm) -> GridTerm:
        """It is taken inside any operators, which then act on one plane and not on each stage's."""
        if term.op is None or not applies_operator(term.op):
            return _combination(self._rule.weights, self._each_stage(term))
        means = [self._mean(operand) * term.scale for operand in term.op.operands]
        if term.op.kind == "sum":
            return self._graph.sum(means)
        return self._graph.operator(term.op.label, means[0])

    def _each_stage(self, term: GridTerm) -> list[GridTerm]:
        return [term.at_stage(stage) for stage in range(self._s)]


class _StageLeaves:
    """The leaves at all the stages. Both levels are the stage, and a change is dt times a rate."""

    semidiscrete = False

    def __init__(self, paths: _Paths, tableau: Tableau) -> None:
        self.graph: Graph = paths.ends.graph
        self.known: KnownTerms = paths.ends.known
        self._paths, self._of_fields = paths, tableau.quadrature()[1:]
        self._of_functions = legendre_path(np.array(tableau.c), tableau.stages)

    def value(self, leaf: Node, level: int) -> GridTerm:
        start = self._paths.ends.value(leaf, 0)
        if not self.known.changes_in_time(leaf):
            return start
        return self.graph.stack([start + rise for rise in self._by_stage(leaf, 1)])

    def change(self, leaf: Node, level: int) -> GridTerm:
        return self.graph.stack(self._by_stage(leaf, 0))

    def _by_stage(self, leaf: Node, integrations: int) -> list[GridTerm]:
        tables = self._of_fields if Holds.FIELD in self.known.holds(leaf) else self._of_functions
        z = self._paths.coefficients(leaf)
        return [_combination(row, z) for row in tables[integrations]]


class _Carried(NamedTuple):
    """A formula on one time level, carried through the step as a variable of its own."""

    start: GridTerm
    end: GridTerm
    #: dt times its rate of change at each stage.
    rate: GridTerm
    #: Its value at each stage: `start` plus the integral of the rate, which reaches `end`.
    value: GridTerm


class GaussCollocation(RungeKutta):
    """Gauss collocation with s ≥ 2 stages, for a scheme in `collocation.collocation_form`.

    `mu_n e` is read as the value of e at a stage and `Dn e` as its rate, where the value of a
    product or a function is the integral of its rate. So the product and chain rules hold at each
    stage, and with them the scheme's laws.

    Values are measured from the mean of the two ends, by tables that are symmetric in time to the
    last bit. Otherwise their rounding would push the invariants the same way in every step.
    """

    def __init__(self, ends: Lowering, fields: Sequence[str], tableau: Tableau) -> None:
        super().__init__(ends, fields, tableau)
        self._integrals, self._carried = stage_integrals(self._s), functools.cache(self._carry)

    def _formula_at_stages(self, node: Node) -> GridTerm:
        if not self._ends.known.changes_in_time(node):
            return self._ends.value(node, 0)
        match node:
            case tree.Apply("mu_n", operand):
                return self._carried(operand).value
            case tree.Apply("Dn", operand):
                return self._carried(operand).rate * self._graph.symbol("dt") ** -1
            case tree.Call("divided", (operand,)):
                return self._divided(self._ends.application(operand))
            case tree.Product(factors):
                return functools.reduce(operator.mul, map(self._at_stages, factors))
        if linear := self._ends.linear(node, self._at_stages):
            return linear
        function, argument = self._ends.application(node)
        w = self._at_stages(argument)
        return function(_mirrored(function, w) if can_be_watched(argument) else w)

    def _carry(self, node: Node) -> _Carried:
        ends = self._ends
        start, end = ends.value(node, 0), ends.value(node, 1)
        if not ends.known.changes_in_time(node):
            return _Carried(start, end, self._graph.term(0), start)
        if ends.is_leaf(node):
            return self._along_path(start, end, self._paths.coefficients(node))
        if rate := ends.linear(node, lambda operand: self._carried(operand).rate):
            value = ends.linear(node, lambda operand: self._carried(operand).value)
            if value is None or self._is_sum_of_nonlinear_terms(node):
                return self._integrated(start, end, rate)
            return _Carried(start, end, rate, value)
        if isinstance(node, tree.Product):
            steady, changing = ends.split(node.factors)
            product = functools.reduce(self._product, map(self._carried, changing))
            return _Carried(*(steady * part for part in product))
        application = ends.application(node)
        argument, power = self._carried(application.argument), application.function.whole_exponent
        if power is not None and power >= 0:
            return self._power(argument, power)
        return self._integrated(start, end, self._divided(application) * argument.rate)

    def _is_sum_of_nonlinear_terms(self, node: Node) -> bool:
        """Such a sum, as u² + v² is, takes less work to integrate whole than term by term."""
        if not isinstance(node, tree.Sum):
            return False
        rates = {self._carried(term).rate.op for term in node.terms}
        return sum(rate.kind == "product" for rate in rates if rate) > 1

    def _product(self, a: _Carried, b: _Carried) -> _Carried:
        rate = a.value * b.rate + b.value * a.rate
        return self._integrated(a.start * b.start, a.end * b.end, rate)

    def _power(self, base: _Carried, power: int) -> _Carried:
        if power == 0:
            return _Carried(*map(self._graph.term, (1, 1, 0, 1)))
        if power == 1:
            return base
        larger, smaller = halves(power)
        first = self._power(base, larger)
        return self._product(first, first if smaller == larger else self._power(base, smaller))

    def _divided(self, application: Application) -> GridTerm:
        """f' at the stages, corrected along the rate so that the chain rule sums exactly."""
        function, argument = application
        w = self._carried(argument)
        across = function.divided(w.start, _mirrored(function, w.end))
        if function.name in ("abs", "sign"):
            return across  # Their derivatives jump, which could leave a step with no solution.
        call, variation = self._graph.call, self._mean(w.rate * w.rate)
        least = call("sqrt", variation) * _LEAST_SHARE
        raised = call("where", call("less", w.value, least), least, w.value)
        slope = function.derivative(_within_domain(function, w.value, raised))
        defect = self._mean((across - slope) * w.rate)
        return slope + defect * (variation + TINY**2) ** -1 * w.rate

    def _along_path(self, start: GridTerm, end: GridTerm, z: Sequence[GridTerm]) -> _Carried:
        def by_parity(row: Array) -> tuple[GridTerm, GridTerm]:
            return _combination(row[0::2], z[0::2]), _combination(row[1::2], z[1::2])

        middle = start + z[0] * Fraction(1, 2)
        rates = [even + odd for even, odd in map(by_parity, self._rule.slopes)]
        rises = [even + odd for even, odd in map(by_parity, self._integrals.by_coefficient)]
        values = [middle + rise for rise in rises]
        return _Carried(start, end, self._graph.stack(rates), self._graph.stack(values))

    def _integrated(self, start: GridTerm, end: GridTerm, rate: GridTerm) -> _Carried:
        """Sums and differences of mirrored stages serve two stages each, which halves the work."""
        rates, half = self._each_stage(rate), (self._s + 1) // 2
        mirrored = list(zip(rates, reversed(rates), strict=True))[:half]
        sums = [early + late for early, late in mirrored]
        differences = [early - late for early, late in mirrored]
        if self._s % 2:
            sums[-1] = rates[half - 1]
        middle = (start + end) * Fraction(1, 2)
        values = []
        for even, odd in zip(self._integrals.by_sum, self._integrals.by_difference, strict=True):
            values.append(middle + (_combination(even, sums) + _combination(odd, differences)))
        return _Carried(start, end, rate, self._graph.stack(values))


def _mirrored(function: UnaryFunction, w: GridTerm) -> GridTerm:
    """|w| if the function needs it, so that an iterate outside the domain does no harm.

    A step that does end there converges, and `domains` then says where.
    """
    return _within_domain(function, w, w.graph.call("abs", w))


def _within_domain(function: UnaryFunction, w: GridTerm, positive: GridTerm) -> GridTerm:
    """`w` if the function is defined below 0, and otherwise `positive`."""
    if function.exponent is None:
        return positive if function.name == "log" else w
    if function.exponent.exact is not None:
        return positive if function.whole_exponent is None else w
    return w.graph.call("where", w.graph.call("is_whole", function.exponent), w, positive)


def _combination(weights: Array, terms: Sequence[GridTerm]) -> GridTerm:
    return terms[0].graph.sum(t * w for t, w in zip(terms, weights.tolist(), strict=True))
