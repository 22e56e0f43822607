"""What a scheme's equations and densities tend to as the steps shrink, and how fast."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from conslaw.algebra import jets
from conslaw.algebra.polynomial import Polynomial, Site, Term
from conslaw.algebra.rings import dependencies
from conslaw.analysis.taylor import step_degree, taylor
from conslaw.model.pde import Pde
from conslaw.model.scheme import STEP_SYMBOLS, Scheme

Vector = tuple[Polynomial, ...]


@dataclass(frozen=True)
class Accuracy:
    """The truncation error on the PDE's solutions, against O(dx^order + dt^time_order)."""

    #: The terms of each equation that do not vanish with the steps.
    limits: Vector
    #: Whether those are the PDE's equations, or independent combinations of them.
    consistent: bool
    time_order: int
    #: The vanishing terms of each equation that are larger than the claimed order allows.
    excess: Vector
    #: Whether the order holds only while dt/dx is fixed, as with a term in dt^4/dx^2.
    needs_fixed_ratio: bool

    @property
    def holds(self) -> bool:
        return self.consistent and not any(self.excess)


@dataclass(frozen=True)
class DensityLimit:
    """The terms of a density that do not vanish with the steps, less any x-derivative."""

    value: Polynomial
    #: Whether that is the PDE's density, or a multiple of it other than zero, if `ratio` vanishes.
    matches: bool
    #: "dt/dx" or "dx/dt" if the limit is reached only as that tends to zero.
    ratio: str | None


def accuracy(scheme: Scheme) -> Accuracy:
    """The claim is the file's order in space, and the same in time but no more than 2."""
    time_order = min(scheme.order, 2)
    centre = scheme.centre, Fraction(sum(scheme.levels), 2)

    def expansion(p: Polynomial, order: int) -> Polynomial:
        return taylor(p, centre, order, time_order=time_order, semidiscrete=scheme.semidiscrete)

    def below(order: int, p: Polynomial) -> Polynomial:
        dt_weight = Fraction(order, time_order)
        return p.select(lambda t: _has_steps(t) and step_degree(t.symbols, dt_weight) < order)

    limits, excess, conditional = [], [], False
    for equation in scheme.polynomials:
        series = expansion(equation, time_order)
        error = on_solutions(below(time_order, series), scheme.pde)
        lasting = error.select(lambda term: step_degree(term.symbols) <= 0)
        limits.append(series.select(lambda term: not _has_steps(term)) + lasting)
        # Upwards, so that a false claim is refuted by its leading terms, and at their cost.
        order = time_order
        while order < scheme.order and not error:
            order = min(2 * order, scheme.order)
            series = expansion(equation, order)
            error = on_solutions(below(order, series), scheme.pde)
        excess.append(error - lasting)
        conditional |= any(_divides_by_step(term) for term in series)
    consistent = _span_the_same(limits, scheme.pde.equations)
    return Accuracy(tuple(limits), consistent, time_order, tuple(excess), conditional)


def density_limit(scheme: Scheme, name: str, density: Polynomial) -> DensityLimit:
    """Compare a discrete density with that of the PDE's law `name`."""
    series = taylor(density, (scheme.centre, Fraction(0)), 0, semidiscrete=scheme.semidiscrete)
    value = jets.canonical(on_solutions(series, scheme.pde))
    main = value.select(lambda term: not _has_steps(term))
    ratios = set(map(_vanishing_ratio, value - main))
    expected = jets.canonical(scheme.pde.laws[name].density)
    matches = _span_the_same([main], [expected]) and len(ratios) <= 1 and None not in ratios
    return DensityLimit(value, matches, ratios.pop() if matches and ratios else None)


def on_solutions(p: Polynomial, pde: Pde) -> Polynomial:
    """`p` less multiples of the equations and their derivatives, which vanish on solutions.

    Each equation is solved for its highest derivative, where it holds that linearly with a simple
    coefficient. A compact scheme, or one written off its centre, has its order only in this sense.
    """
    rules: dict[Site, Polynomial] = {}
    for equation in pde.equations if p else ():
        equation = _reduced(equation, rules)
        if equation.sites:
            leader = max(equation.sites, key=lambda site: site[::-1])
            coefficient = equation.derivative(leader)
            if len(coefficient) == 1 and not coefficient.degree:
                rules[leader] = Polynomial.site(*leader) - equation / coefficient
    return _reduced(p, rules)


def _reduced(p: Polynomial, rules: dict[Site, Polynomial]) -> Polynomial:
    def value_of(site: Site) -> Polynomial:
        for (field, i, j), value in rules.items():
            if site[0] == field and site[1] >= i and site[2] >= j:
                return jets.Dx(jets.Dt(value, site[2] - j), site[1] - i)
        return Polynomial.site(*site)

    while (reduced := p.substitute_sites(value_of)) != p:
        p = reduced
    return p


def _span_the_same(found: Sequence[Polynomial], expected: Sequence[Polynomial]) -> bool:
    if any(_has_steps(term) for p in found for term in p) or dependencies([[p] for p in found]):
        return False
    return len(dependencies([[p] for p in (*expected, *found)])) == len(found)


def _has_steps(term: Term) -> bool:
    return any(name in STEP_SYMBOLS for name, _ in term.symbols)


def _divides_by_step(term: Term) -> bool:
    return any(name in STEP_SYMBOLS and power < 0 for name, power in term.symbols)


def _vanishing_ratio(term: Term) -> str | None:
    powers = dict(term.symbols)
    if step_degree(term.symbols) < 0 or "dmax" in powers:
        return None
    return "dt/dx" if powers["dt"] > 0 else "dx/dt"
