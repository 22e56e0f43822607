"""The series in dx and dt of a scheme's formula, found without multiplying the formula out.

Each subformula is expanded about its own centre, where a difference or an average has only even
powers of the step. A sum or a product first moves its parts to a common centre.
"""

import functools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from math import factorial, inf
from typing import NamedTuple

from conslaw.algebra import elementary, stencils
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.series import ARGUMENT, NoSeries, Series, SeriesAlgebra, TooShort
from conslaw.algebra.space_operators import SpaceOperator
from conslaw.algebra.stencils import Stencil
from conslaw.algebra.variables import AXES, Jet, KnownFunction
from conslaw.errors import InputError
from conslaw.scheme.inlining import free_of, function_parts, is_operator
from conslaw.scheme.proof.zero_test import SINGULAR_AT_ZERO, zero_test
from conslaw.scheme.scheme import STEP_SYMBOLS, Scheme
from conslaw.syntax import tree
from conslaw.syntax.functions import FUNCTIONS, PRIMITIVES, own_name
from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_text
from conslaw.syntax.tree import Node, substitute

#: A place on the lattice, whole or not, along each axis on which a formula depends.
Centre = Mapping[str, Fraction]

#: Less than any positive degree, so the terms below `degree + SLIGHTLY` include `degree`.
SLIGHTLY = 0.25
#: How many more degrees are tried, for a formula that divides by powers of the steps.
_MOST_EXTRA_DEGREES = 16
_VARIABLE = Polynomial.variable(ARGUMENT)
_MINUS_ONE = parse("-1")


def path(dt_weight: float) -> dict[str, float]:
    """The weights of the steps, where dt goes as dx^dt_weight and any other step as dx."""
    return dict.fromkeys(STEP_SYMBOLS, 1.0) | {"dt": dt_weight}


class _Expanded(NamedTuple):
    series: Series
    centre: Centre


class StepSeries:
    """Expands the formulas of one scheme, or raises `NoSeries`.

    The series hold for smooth fields, wherever no function in the formula is singular. `weights`
    has the power of a small number that each step is. A step of weight 0 keeps its length, and the
    values at different places along its axis are then separate quantities.

    >>> from conslaw.scheme.catalogue import parse_scheme
    >>> scheme = parse_scheme("{pde: {equations: u_t + u_x}, equations: [Dn u + Dm u]}")
    >>> jets.write(StepSeries(scheme, path(1)).below(parse("Dm(u^2)"), 2, {}))
    '2*u*u_x + dx*u*u_xx + dx*u_x**2'
    """

    def __init__(self, scheme: Scheme, weights: Mapping[str, float]) -> None:
        self._scheme, self._weights = scheme, weights
        self._fixed_axes = [name[1:] for name, weight in weights.items() if not weight]
        self._is_known = free_of([*scheme.pde.fields, *weights])
        self._origins: dict[str, tuple[str, Counter[str]]] = {}
        self._algebra = SeriesAlgebra(weights, 0)
        self._expanded = functools.cache(self._expand)
        #: The steps by which the formulas so far have divided.
        self.divisors: set[str] = set()
        #: Whether they have divided by something such as dx + dt, whose size depends on the path.
        self.divides_by_mixture = False

    def below(self, formula: Node, degree: float, centre: Centre) -> Polynomial[Jet]:
        """All the terms of lower degree than this, in the derivatives at `centre`."""
        formula = self._scheme.without_definitions(formula)
        cutoff = max(degree, SLIGHTLY)
        while True:
            if cutoff != self._algebra.cutoff:
                self._algebra = SeriesAlgebra(self._weights, cutoff)
                self._expanded.cache_clear()
            try:
                with undecided_past_limits():
                    series = self._about(self._expanded(formula), centre)
                if series.remainder >= degree:
                    return series.below(degree)
                cutoff += degree - series.remainder
                reason = "it divides by too high a power of the steps"
            except TooShort as error:
                cutoff, reason = cutoff + 1, str(error)
            if cutoff > degree + _MOST_EXTRA_DEGREES:
                raise NoSeries(reason)

    def _expand(self, node: Node) -> _Expanded:
        algebra = self._algebra
        if self._is_known(node):
            formula = tree.product_of([node])
            return self._leaf(self._scheme.pde.read_known(formula, self._scheme.parameters))
        if along_axes := stencils.stencils_of(node):
            return functools.reduce(self._under, along_axes, self._expanded(tree.children(node)[0]))
        match node:
            case tree.Name(name) if name in self._weights:
                return self._leaf(Polynomial.symbol(name))
            case tree.Name(field):
                return self._leaf(jets.jet(field))
            case tree.Negative(operand):
                series, centre = self._expanded(operand)
                return _Expanded(series.mapped(Polynomial.__neg__), centre)
            case tree.Apply("Dt", operand):
                series, centre = self._expanded(operand)
                return _Expanded(series.mapped(jets.Dt), centre)
            case tree.Sum(terms):
                parts, centre = self._together(terms)
                return _Expanded(algebra.sum(parts), centre)
            case tree.Product(factors):
                parts, centre = self._together(factors)
                return _Expanded(functools.reduce(algebra.product, parts), centre)
            case tree.Reciprocal(tree.Product(factors)):
                return self._expanded(tree.Product(tuple(map(tree.Reciprocal, factors))))
            case tree.Reciprocal(tree.Power(base, exponent)):
                return self._power(base, tree.Negative(exponent))
            case tree.Reciprocal(base):
                return self._power(base, _MINUS_ONE)
            case tree.Power(base, exponent):
                return self._power(base, exponent)
            case tree.Apply(SpaceOperator() as operator, operand):
                return self._operated(operator, self._expanded(operand))
            case tree.Call("central_flux"):
                return self._expanded(self._scheme.inline(node))
            case tree.Call("divided", (function,)):
                return self._divided_difference(function)
            case tree.Call(name, (argument,)) if own_name(name) in PRIMITIVES:
                return self._function(own_name(name), argument)
            case tree.Call(name, arguments) if definition := FUNCTIONS[own_name(name)].definition:
                named = dict(zip("ab", arguments, strict=False))
                return self._expanded(substitute(parse(definition), named))
        raise NoSeries(f"{write_text(node)[:60]} cannot be expanded in the steps")

    def _leaf(self, p: Polynomial[Jet]) -> _Expanded:
        axes = {axis for variable in p.variables for axis in _axes_of(variable.quantity)}
        centre = dict.fromkeys(axes.difference(self._fixed_axes), Fraction(0))
        return _Expanded(self._algebra.exact(p), centre)

    def _operated(self, operator: SpaceOperator, operand: _Expanded) -> _Expanded:
        stencil = self._scheme.stencil(operator)
        if stencil and len(self._scheme.pde.axes) == 1:
            return self._under(operand, stencil)
        series = operand.series.mapped(functools.partial(jets.applied, operator))
        if stencil:
            # No formula in several dimensions holds a spacing, so none can cancel this error.
            remainder = min(series.remainder, operand.series.lowest + self._scheme.order)
            series = Series({d: p for d, p in series.parts.items() if d < remainder}, remainder)
        return _Expanded(series, operand.centre)

    def _under(self, operand: _Expanded, stencil: Stencil) -> _Expanded:
        series, centre = operand
        if stencil.axis in self._fixed_axes:
            values = functools.partial(self._shifted, stencil.axis)
            step = Polynomial.symbol(stencil.step)
            return _Expanded(
                series.mapped(lambda p: stencil.apply(lambda i: values(p, i), step)), centre
            )
        if stencil.axis not in centre:
            return _Expanded(Series({}), {}) if stencil.derivative else operand
        moved = {**centre, stencil.axis: centre[stencil.axis] + stencil.centre}
        is_shift = len(stencil.weights) == 1
        return _Expanded(series if is_shift else self._algebra.under(stencil, series), moved)

    def _shifted(self, axis: str, p: Polynomial[Jet], offset: int) -> Polynomial[Jet]:
        """Along an axis whose step is fixed, each quantity becomes another, named by its place."""

        def renamed(variable: Jet) -> Polynomial[Jet]:
            quantity = variable.quantity
            if axis not in _axes_of(quantity):
                return Polynomial.variable(variable)
            origin, offsets = self._origins.get(quantity, (quantity, Counter()))
            offsets = Counter({**offsets, axis: offsets[axis] + offset})
            name = origin + "".join(f"[{a}{n:+}]" for a, n in sorted(offsets.items()) if n)
            if isinstance(origin, KnownFunction):
                name = KnownFunction.made_of(name, [origin])
            self._origins[name] = origin, offsets
            return Polynomial.variable(variable.of(name))

        return jets.substitute(p, renamed) if offset else p

    def _together(self, nodes: Sequence[Node]) -> tuple[list[Series], Centre]:
        parts = list(map(self._expanded, nodes))
        centre = {}
        for axis in {axis for part in parts for axis in part.centre}:
            places = [part.centre[axis] for part in parts if axis in part.centre]
            centre[axis] = (min(places) + max(places)) / 2
        return [self._about(part, centre) for part in parts], centre

    def _about(self, expanded: _Expanded, centre: Centre) -> Series:
        series = expanded.series
        for axis, own in sorted(expanded.centre.items()):
            if distance := own - centre.get(axis, 0):
                series = self._algebra.moved(series, axis, distance)
        return series

    def _power(self, base: Node, exponent: Node) -> _Expanded:
        if not self._is_constant(exponent):
            logarithm = tree.Call("log", (base,))
            return self._function("exp", tree.Product((exponent, logarithm)))
        algebra, (series, centre) = self._algebra, self._expanded(base)
        power = self._expanded(exponent).series.below(inf)
        value = power.as_fraction()
        if value is not None and value.denominator == 1 and value >= 0:
            one = algebra.exact(elementary.ONE)
            return _Expanded(functools.reduce(algebra.product, [series] * int(value), one), centre)
        scale, unit = self._factored(base)
        result = algebra.composed(elementary.power(_VARIABLE, power), unit)
        for step, count in min(scale).symbols:
            if value is None or (value * count).denominator != 1:
                raise NoSeries(f"it holds a power of {step} that is not whole")
            raised = Polynomial.symbol(step, int(value * count))
            result = algebra.product(result, algebra.exact(raised))
            if value * count < 0:
                self.divisors.add(step)
        return _Expanded(result, centre)

    def _function(self, name: str, argument: Node) -> _Expanded:
        algebra, (series, centre) = self._algebra, self._expanded(argument)
        function = elementary.apply(name, _VARIABLE)
        if name not in SINGULAR_AT_ZERO:
            return _Expanded(algebra.composed(function, series), centre)
        scale, unit = self._factored(argument)
        if name == "log" and scale != 1:
            raise NoSeries("it holds the logarithm of a step")
        value = algebra.composed(function, unit)
        factor = algebra.exact(scale if name == "abs" else elementary.ONE)
        return _Expanded(algebra.product(factor, value), centre)

    def _factored(self, argument: Node) -> tuple[Polynomial[Jet], Series]:
        """For a function that is singular at 0: a product of steps, and a factor that is not 0."""
        series = self._expanded(argument).series
        scale, unit = self._algebra.factored(series)
        if not (self._fixed_axes or zero_test(self._scheme).is_nowhere_zero(unit.parts[0])):
            raise NoSeries(f"{write_text(argument)[:60]} may vanish on solutions of the PDE")
        if scale != 1 and not series.is_monomial:
            has_operator = any(map(is_operator, tree.walk(argument)))
            steps = tree.names(argument) & self._weights.keys()
            self.divides_by_mixture |= has_operator or len(steps) > 1
        return scale, unit

    def _divided_difference(self, node: Node) -> _Expanded:
        """f[w0, w1] is Σ f^(2k+1)(m)·r^2k/(2k+1)!, with m = (w1 + w0)/2 and r = (w1 - w0)/2."""
        algebra, (name, argument, exponent) = self._algebra, function_parts(node)
        raised_to = self._expanded(exponent).series.below(inf) if exponent else None
        function = elementary.function_of(name, _VARIABLE, raised_to)
        if (exponent and not self._is_constant(exponent)) or (
            name in SINGULAR_AT_ZERO and self._factored(argument)[0] != 1
        ):
            raise NoSeries(f"divided({write_text(node)[:60]}) cannot be expanded in the steps")
        mean, centre = self._expanded(tree.Apply("mu_n", argument))
        if "t" in self._fixed_axes:
            algebra.limit(self._expanded(argument).series)
            return _Expanded(algebra.exact(jets.jet(f"divided({write_text(node)})")), centre)
        half_step = algebra.exact(Polynomial.symbol("dt") / 2)
        radius = algebra.product(self._expanded(tree.Apply("Dn", argument)).series, half_step)
        terms: list[Series] = []
        power = algebra.exact(elementary.ONE)
        while power.parts and power.lowest < algebra.cutoff:
            function = jets.partial(function, ARGUMENT)
            value = algebra.composed(function / factorial(2 * len(terms) + 1), mean)
            terms.append(algebra.product(value, power))
            function = jets.partial(function, ARGUMENT)
            power = algebra.product(algebra.product(power, radius), radius)
        return _Expanded(algebra.sum([*terms, Series({}, power.lowest)]), centre)

    def _is_constant(self, node: Node) -> bool:
        return self._is_known(node) and not self._expanded(node).centre


@contextmanager
def undecided_past_limits() -> Iterator[None]:
    """A polynomial that passes a limit, or divides by 0, leaves a claim undecided."""
    try:
        yield
    except InputError as error:
        raise NoSeries(str(error).rstrip(".")) from None


def _axes_of(quantity: str) -> tuple[str, ...]:
    """The coordinates on which a field or a known function depends."""
    return quantity.coordinates if isinstance(quantity, KnownFunction) else (*AXES, "t")
