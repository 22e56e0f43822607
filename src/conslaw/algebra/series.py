"""Power series in the steps that carry their remainder.

The steps tend to 0 along a path: each is a power of one small number h, and that power is its
weight. A `Series` stands for its terms plus O(h^remainder), where the remainder is a smooth
function of the coordinates, so that a difference of it is no larger. Every operation works out the
remainder of its result. So whatever a result says is true, however short it is.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from math import factorial, inf
from typing import NamedTuple

from conslaw.algebra import elementary, identities
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial, Symbols
from conslaw.algebra.stencils import Stencil
from conslaw.algebra.variables import Jet

#: The variable of a function that is given as a polynomial, such as sin(argument).
ARGUMENT = Jet("argument")


class NoSeries(Exception):
    """The formula has no power series in the steps, or none is found. The text says why."""


class TooShort(NoSeries):
    """A function's argument has not been expanded far enough to show its leading term."""


class Series(NamedTuple):
    """Σ parts + O(h^remainder). Degrees are whole or half numbers, which floats hold exactly."""

    #: The terms, by their degree in h.
    parts: Mapping[float, Polynomial[Jet]]
    remainder: float = inf

    @property
    def lowest(self) -> float:
        """The whole is O(h^lowest)."""
        return min(self.parts, default=self.remainder)

    @property
    def is_monomial(self) -> bool:
        """Whether it is exactly one term, such as 1/dx^2."""
        return self.remainder == inf and sum(map(len, self.parts.values())) == 1

    def below(self, degree: float) -> Polynomial[Jet]:
        """The sum of the terms of lower degree than this."""
        return Polynomial.sum(part for own, part in self.parts.items() if own < degree)

    def mapped(self, linear: Callable[[Polynomial[Jet]], Polynomial[Jet]]) -> "Series":
        """Under a bounded linear map that does not involve the steps."""
        images = {degree: linear(part) for degree, part in self.parts.items()}
        return Series({degree: part for degree, part in images.items() if part}, self.remainder)


class SeriesAlgebra:
    """Arithmetic on series, which moves terms of degree `cutoff` or more into the remainder.

    `weights` has the power of h that each step is, by the step's name.

    >>> algebra = SeriesAlgebra({"dx": 1}, cutoff=4)
    >>> sine = elementary.apply("sin", Polynomial.variable(ARGUMENT))
    >>> series = algebra.composed(sine, algebra.exact(Polynomial.symbol("dx")))
    >>> jets.write(series.below(inf)), series.remainder
    ('dx - dx**3/6', 4)
    """

    def __init__(self, weights: Mapping[str, float], cutoff: float) -> None:
        self.weights, self.cutoff = weights, cutoff
        self._degree = functools.cache(self._degree_of)
        self._derivative = functools.cache(jets.D)

    def exact(self, p: Polynomial[Jet]) -> Series:
        return Series(p.grouped(lambda term: self._degree(term.symbols)))

    def sum(self, terms: Iterable[Series]) -> Series:
        terms = list(terms)
        parts = [item for term in terms for item in term.parts.items()]
        return _collected(parts, min((term.remainder for term in terms), default=inf))

    def product(self, left: Series, right: Series) -> Series:
        remainder = min(left.remainder + right.lowest, right.remainder + left.lowest)
        pairs = list(itertools.product(left.parts, right.parts))
        if not (left.is_monomial and right.is_monomial):
            remainder = min([remainder, *(a + b for a, b in pairs if a + b >= self.cutoff)])
        parts = ((a + b, left.parts[a] * right.parts[b]) for a, b in pairs if a + b < remainder)
        return _collected(parts, remainder)

    def under(self, stencil: Stencil, series: Series) -> Series:
        """A difference or an average of the series, about the centre of its stencil."""
        return self._taylor(series, stencil.axis, stencil.moment, stencil.derivative)

    def moved(self, series: Series, axis: str, steps: Fraction) -> Series:
        """The same function so many steps further along an axis."""
        return self._taylor(series, axis, lambda k: steps**k / factorial(k), 0)

    def limit(self, argument: Series) -> Polynomial[Jet]:
        """The terms of degree 0, in a series that has none larger."""
        if argument.remainder <= 0:
            raise TooShort("the argument of a function has no limit that can be found")
        if any(degree < 0 and not identities.is_zero(p) for degree, p in argument.parts.items()):
            raise NoSeries("the argument of a function grows without bound as the steps shrink")
        return argument.parts.get(0, Polynomial())

    def composed(self, function: Polynomial[Jet], argument: Series) -> Series:
        """Taylor's series of a function of `ARGUMENT` that is smooth at its argument's limit."""
        limit = self.limit(argument)
        small = Series({d: p for d, p in argument.parts.items() if d > 0}, argument.remainder)
        terms: list[Series] = []
        power = self.exact(elementary.ONE)
        while power.parts and power.lowest < self.cutoff:
            value = jets.substitute(function, lambda _: limit) / factorial(len(terms))
            terms.append(self.product(self.exact(value), power))
            function, power = jets.partial(function, ARGUMENT), self.product(power, small)
        return self.sum([*terms, Series({}, power.lowest)])

    def factored(self, series: Series) -> tuple[Polynomial[Jet], Series]:
        """A product of steps, and a series with a limit other than 0, whose product this is."""
        for degree, part in sorted(series.parts.items()):
            if not identities.is_zero(part):
                steps = tuple(pair for pair in min(part).symbols if self.weights.get(pair[0]))
                scale = Polynomial.scalar(steps if degree else ())
                rest = {d - degree: p / scale for d, p in series.parts.items() if d >= degree}
                return scale, Series(rest, series.remainder - degree)
        raise TooShort("a divisor, or the argument of a root, log, abs or sign, seems to be 0")

    def _taylor(
        self, series: Series, axis: str, coefficient: Callable[[int], Fraction], first: int
    ) -> Series:
        """Σ coefficient(k)·step^(k - first)·(the k-th derivative), for k from `first` on."""
        step, parts = f"d{axis}", []
        remainder = min(series.remainder, self.cutoff)
        for degree, part in series.parts.items():
            taken = 0
            for k in itertools.count(first):
                if (reached := degree + (k - first) * self.weights[step]) >= remainder:
                    break
                if factor := coefficient(k):
                    for _ in range(k - taken):
                        part = self._derivative(part, axis)
                    taken = k
                    parts.append((reached, part * (Polynomial.symbol(step, k - first) * factor)))
        return _collected(parts, remainder)

    def _degree_of(self, symbols: Symbols) -> float:
        return sum(self.weights.get(name, 0) * power for name, power in symbols)


def _collected(parts: Iterable[tuple[float, Polynomial[Jet]]], remainder: float) -> Series:
    by_degree = defaultdict(list)
    for degree, part in parts:
        if degree < remainder:
            by_degree[degree].append(part)
    totals = {d: ps[0] if len(ps) == 1 else Polynomial.sum(ps) for d, ps in by_degree.items()}
    return Series({degree: total for degree, total in totals.items() if total}, remainder)
