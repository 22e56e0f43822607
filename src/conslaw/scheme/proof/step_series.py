"""The Taylor series in dx and dt of a formula in operator notation, without multiplying it out.

Each subformula is expanded about its own centre, where a difference or an average has only even
powers of the step. A sum or a product first moves its parts to a common centre.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import factorial

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.lattice.taylor import Centre, step_degree
from conslaw.algebra.polynomial import Polynomial, Term
from conslaw.algebra.variables import Jet
from conslaw.errors import InputError
from conslaw.scheme.lattice_values import function_parts
from conslaw.scheme.scheme import STEP_SYMBOLS, Scheme
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

Series = Polynomial[Jet]

_HALF, _ZERO = Fraction(1, 2), Fraction(0)
#: For each operator: its axis, and whether it is a difference (1) or an average (0).
_OPERATORS = {"Dm": (0, 1), "mu_m": (0, 0), "Dn": (1, 1), "mu_n": (1, 0)}
_STEPS = ("dx", "dt")
#: Stands for a function's argument while the function is differentiated.
_ARGUMENT = Jet("argument")


class StepSeries:
    """Expands the inlined formulas of one scheme.

    Parameters
    ----------
    scheme : Scheme
        It says what the names mean.
    dt_weight : Fraction
        The power of dx that dt counts as in the degree of a term.
    """

    def __init__(self, scheme: Scheme, dt_weight: Fraction) -> None:
        self._scheme, self._weights = scheme, (Fraction(1), dt_weight)
        self._series = functools.cache(self._own_series)
        self._centre = functools.cache(self._own_centre)
        self._lowest = functools.cache(self._lowest_degree)
        self._known = functools.cache(self._known_value)
        self._is_known = functools.cache(self._is_free_of_fields_and_operators)
        self._derivative = functools.cache(lambda p, axis: jets.Dt(p) if axis else jets.Dx(p))

    def about(self, formula: Node, centre: Centre, degree: Fraction) -> Series:
        """The terms up to and including `degree`, in the derivatives at `centre`."""
        series = self._series(formula, degree)
        own = self._centre(formula) or centre
        for axis in (0, 1):
            if distance := own[axis] - centre[axis]:
                series = self._smoothed(series, axis, degree, functools.partial(_shift, distance))
        return series

    def _own_series(self, node: Node, degree: Fraction) -> Series:
        if degree < self._lowest(node):
            return Polynomial()
        if self._is_known(node):
            return self._cut(self._known(node), degree)
        centre = self._centre(node) or (_ZERO, _ZERO)
        match node:
            case tree.Name(field):
                return jets.jet(field)
            case tree.Shift(operand):
                return self._series(operand, degree)
            case tree.Negative(operand):
                return -self._series(operand, degree)
            case tree.Apply("Dt", operand):
                return jets.Dt(self._series(operand, degree))
            case tree.Apply(operator, operand):
                return self._applied(operator, self._series(operand, degree), degree)
            case tree.Sum(terms):
                return Polynomial.sum(self.about(term, centre, degree) for term in terms)
            case tree.Call("divided", (operand,)):
                return self._divided_difference(operand, degree)
        if factors := self._factors(node):
            return self._product(factors, centre, degree - self._lowest(node))
        function, argument = self._function(node)
        return self._composed(function, self._series(argument, degree), degree)

    def _own_centre(self, node: Node) -> Centre | None:
        """None for a constant, which is the same everywhere."""
        if self._is_known(node):
            return (_ZERO, _ZERO) if self._known(node).variables else None
        if isinstance(node, tree.Name):
            return _ZERO, _ZERO
        centres = list(filter(None, map(self._centre, tree.children(node))))
        if not centres:
            return None
        i, j = ((min(values) + max(values)) / 2 for values in zip(*centres, strict=True))
        match node:
            case tree.Shift(_, di, dj):
                return i + di, j + dj
            case tree.Apply("Dm" | "mu_m"):
                return i + _HALF, j
            case tree.Apply("Dn" | "mu_n") | tree.Call("divided"):
                return i, j + _HALF
        return i, j

    def _lowest_degree(self, node: Node) -> Fraction:
        """No term of the series has a lower degree. It is negative where a step is a divisor."""
        if self._is_known(node):
            return min(map(self._degree, self._known(node)), default=_ZERO)
        if factors := self._factors(node):
            return sum(map(self._lowest, factors), start=_ZERO)
        if isinstance(node, tree.Sum | tree.Shift | tree.Negative | tree.Apply):
            return min(map(self._lowest, tree.children(node)))
        return _ZERO

    def _is_free_of_fields_and_operators(self, node: Node) -> bool:
        match node:
            case tree.Name(name):
                return name not in self._scheme.pde.fields
            case tree.Shift() | tree.Apply() | tree.Call("divided"):
                return False
        return all(map(self._is_known, tree.children(node)))

    def _known_value(self, node: Node) -> Series:
        symbols = (*STEP_SYMBOLS, *self._scheme.parameters)
        return self._scheme.pde.read_known(tree.product_of([node]), symbols)

    def _factors(self, node: Node) -> Sequence[Node]:
        """Those of a product or of a whole power; none for anything else."""
        if isinstance(node, tree.Product):
            return node.factors
        if isinstance(node, tree.Power):
            count = self._known(node.exponent).as_fraction()
            if count and count > 0 and count.denominator == 1:
                return [node.base] * int(count)
        return ()

    def _function(self, node: Node) -> tuple[Series, Node]:
        """f(w) as f of `_ARGUMENT`, and w."""
        outer, argument, exponent = function_parts(node)
        variable = Polynomial.variable(_ARGUMENT)
        if not isinstance(outer, tree.Call):
            return elementary.power(variable, self._known(exponent)), argument
        if outer.function == "sqrt":
            return elementary.power(variable, _HALF), argument
        return elementary.apply(outer.function, variable), argument

    def _product(self, factors: Sequence[Node], centre: Centre, spare: Fraction) -> Series:
        """Each factor is needed to `spare` degrees beyond its lowest, and so is their product."""
        product: Series = Polynomial.constant(1)
        degree = spare
        for factor in factors:
            degree += self._lowest(factor)
            series = self.about(factor, centre, self._lowest(factor) + spare)
            product = self._cut(product * series, degree)
        return product

    def _applied(self, operator: str, series: Series, degree: Fraction) -> Series:
        """With h = dx·Dx/2, the average mu_m is cosh(h), and the difference Dm is Dx·sinh(h)/h."""
        axis, is_difference = _OPERATORS[operator]
        if is_difference:
            series = self._derivative(series, axis)

        def coefficient(k: int) -> Fraction:
            return _ZERO if k % 2 else _HALF**k / factorial(k + is_difference)

        return self._smoothed(series, axis, degree, coefficient)

    def _smoothed(
        self, series: Series, axis: int, degree: Fraction, coefficient: Callable[[int], Fraction]
    ) -> Series:
        """Σ coefficient(k)·(step·derivative)^k of the series, along one axis."""
        terms, k = [], 0
        while series:
            terms.append(Polynomial.symbol(_STEPS[axis], k) * coefficient(k) * series)
            k += 1
            series = self._derivative(self._cut(series, degree - k * self._weights[axis]), axis)
        return Polynomial.sum(terms)

    def _composed(self, function: Series, argument: Series, degree: Fraction) -> Series:
        """The Taylor series of a function about the limit of its argument."""
        small = argument.select(lambda term: any(name in STEP_SYMBOLS for name, _ in term.symbols))
        if any(self._degree(term) <= 0 for term in small):
            raise InputError("a function's argument has no limit as dx and dt tend to 0.")
        terms = []
        for k, power in enumerate(self._powers(small, degree)):
            value = jets.substitute(function, lambda _: argument - small)
            terms.append(value * power / factorial(k))
            function = jets.partial(function, _ARGUMENT)
        return Polynomial.sum(terms)

    def _divided_difference(self, node: Node, degree: Fraction) -> Series:
        """f[w0, w1] is Σ f^(2k+1)(m)·r^2k/(2k+1)!, with m = (w1 + w0)/2 and r = (w1 - w0)/2."""
        function, argument = self._function(node)
        series = self._series(argument, degree)
        mean = self._applied("mu_n", series, degree)
        radius = self._applied("Dn", series, degree) * Polynomial.symbol("dt") / 2
        terms = []
        for k, power in enumerate(self._powers(radius, degree)):
            function = jets.partial(function, _ARGUMENT)
            if k % 2 == 0:
                terms.append(self._composed(function, mean, degree) * power / factorial(k + 1))
        return self._cut(Polynomial.sum(terms), degree)

    def _powers(self, small: Series, degree: Fraction) -> Iterator[Series]:
        """1, small, small², and so on while any term is left."""
        power: Series = Polynomial.constant(1)
        while power:
            yield power
            power = self._cut(power * small, degree)

    def _cut(self, series: Series, degree: Fraction) -> Series:
        return series.select(lambda term: self._degree(term) <= degree)

    def _degree(self, term: Term[Jet]) -> Fraction:
        return step_degree(term.symbols, self._weights[1])


def _shift(distance: Fraction, k: int) -> Fraction:
    """The coefficients of exp(distance·h), which moves a function by so many steps."""
    return distance**k / factorial(k)
