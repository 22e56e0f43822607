"""What a scheme's equations and densities tend to as the steps shrink, and how fast."""

import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from conslaw.algebra import elementary
from conslaw.algebra.continuous import integration, jets
from conslaw.algebra.discrete import continuum, operators
from conslaw.algebra.lattice import lattice
from conslaw.algebra.lattice.taylor import step_degree, taylor
from conslaw.algebra.polynomial import Polynomial, Term, Vector
from conslaw.algebra.rings import dependencies
from conslaw.algebra.variables import Jet, LatticeValue
from conslaw.errors import InputError
from conslaw.pde.pde import Pde
from conslaw.scheme.interpretation import expanded_equations
from conslaw.scheme.scheme import STEP_SYMBOLS, Scheme


@dataclass(frozen=True)
class Accuracy:
    """The truncation error on the PDE's solutions, against O(dx^order + dt^time_order)."""

    #: The terms of each equation that do not vanish with the steps.
    limits: Vector[Jet]
    #: Whether those are the PDE's equations, or independent combinations of them.
    consistent: bool
    time_order: int
    #: The vanishing terms of each equation that are larger than the claimed order allows.
    excess: Vector[Jet]
    #: Whether the order holds only while dt/dx is fixed, as with a term in dt^4/dx^2.
    needs_fixed_ratio: bool

    @property
    def holds(self) -> bool:
        return self.consistent and not any(self.excess)


@dataclass(frozen=True)
class DensityLimit:
    """The terms of a density that do not vanish with the steps, less any x-derivative."""

    value: Polynomial[Jet]
    #: Whether that is the PDE's density, or a multiple of it other than zero, if `ratio` vanishes.
    matches: bool
    #: "dt/dx" or "dx/dt" if the limit is reached only as that tends to zero.
    ratio: str | None


def accuracy(scheme: Scheme) -> Accuracy:
    """The claim is the file's order in space, and the same in time but no more than 2."""
    time_order = min(scheme.order, 2)

    def error(p: Polynomial[Any], order: int) -> Polynomial[Jet]:
        dt_weight = Fraction(order, time_order)
        larger = _series(p, scheme, order, time_order).select(
            lambda term: _has_steps(term) and step_degree(term.symbols, dt_weight) < order
        )
        return on_solutions(larger, scheme.pde).select(lambda t: step_degree(t.symbols) > 0)

    def excess(p: Polynomial[Any]) -> Polynomial[Jet]:
        # Upwards, so that a false claim is refuted by its leading terms, and at their cost.
        orders = sorted({min(time_order * 2**k, scheme.order) for k in range(scheme.order)})
        return next(filter(None, (error(p, order) for order in orders)), Polynomial())

    limits = limits_of(scheme)
    return Accuracy(
        limits,
        _match(limits, scheme.pde.equations, scheme),
        time_order,
        tuple(map(excess, expanded_equations(scheme))),
        any(_needs_fixed_ratio(p, scheme) for p in expanded_equations(scheme)),
    )


def require_consistency(scheme: Scheme) -> None:
    """Refuse a scheme that does not approximate its PDE. This is the cheap part of `accuracy`."""
    if not _match(limits_of(scheme), scheme.pde.equations, scheme):
        wanted = ", ".join(f"{jets.write(equation)} = 0" for equation in scheme.pde.equations)
        raise InputError(
            f"scheme: as dx and dt tend to 0, the equations of {scheme.name} do not tend to "
            f"{wanted}. `conslaw check` shows what they tend to; mend them to run."
        )


def density_limit(scheme: Scheme, name: str, density: Polynomial[Any]) -> DensityLimit:
    """Compare a discrete density with that of the PDE's law `name`."""
    if scheme.is_polynomial:
        series = taylor(density, (scheme.centre, Fraction(0)), 0, semidiscrete=scheme.semidiscrete)
    else:
        series = _operator_series(density, scheme, 0)
    value = integration.canonical(on_solutions(series, scheme.pde))
    main = value.select(lambda term: not _has_steps(term))
    ratios = set(map(_vanishing_ratio, value - main))
    gradients = [
        [jets.euler(candidate, field) for field in scheme.pde.fields]
        for candidate in (main, scheme.pde.laws[name].density)
    ]
    is_multiple = list(dependencies(gradients)) == [1] and not _is_variable(main, scheme)
    matches = is_multiple and len(ratios) <= 1 and None not in ratios
    return DensityLimit(value, matches, ratios.pop() if matches and ratios else None)


def on_solutions(p: Polynomial[Jet], pde: Pde) -> Polynomial[Jet]:
    """`p` less multiples of the equations and their derivatives, which vanish on solutions.

    Each equation is solved for its highest derivative, where it holds that linearly with a simple
    coefficient. A compact scheme, or one written off its centre, has its order only in this sense.
    """
    rules: dict[Jet, Polynomial[Jet]] = {}
    for equation in pde.equations if p else ():
        equation = _reduced(equation, rules)
        if jets.field_jets(equation):
            leader = max(jets.field_jets(equation), key=lambda v: (v.time, v.space, v))
            coefficient = jets.partial(equation, leader)
            if len(coefficient) == 1 and not coefficient.degree:
                rules[leader] = Polynomial.variable(leader) - equation / coefficient
    return _reduced(p, rules)


def _operator_series(p: operators.Formula, scheme: Scheme, degree: int) -> Polynomial[Jet]:
    if _divides_by_dt(p):
        p = operators.on_one_step(p)
        divided = p.select(lambda term: dict(term.symbols).get("dt", 0) < 0)
        if any(
            isinstance(atom, operators.Function) for atom in operators.leaves(divided.variables)
        ):
            raise InputError("write the change of a function over the step with Dn, not over dt.")
    series = continuum.series(p, scheme.order + scheme.order % 2, degree, scheme.centre)
    return series.select(lambda term: step_degree(term.symbols) <= degree)


def _divides_by_dt(p: Polynomial[Any]) -> bool:
    return any(dict(term.symbols).get("dt", 0) < 0 for term in p)


def _series(
    p: Polynomial[Any], scheme: Scheme, order: int, time_order: int | None = None
) -> Polynomial[Jet]:
    if not scheme.is_polynomial:
        return _operator_series(p, scheme, max(order - 1, 0))
    centre = scheme.centre, Fraction(sum(scheme.levels), 2)
    return taylor(p, centre, order, time_order=time_order, semidiscrete=scheme.semidiscrete)


@functools.lru_cache(maxsize=32)
def limits_of(scheme: Scheme) -> tuple[Polynomial[Jet], ...]:
    """What each equation tends to as dx and dt tend to 0 together."""

    def limit(p: Polynomial[Any]) -> Polynomial[Jet]:
        series = _series(p, scheme, 0)
        lasting = series.select(_has_steps)
        return series - lasting + on_solutions(lasting, scheme.pde)

    return tuple(map(limit, expanded_equations(scheme)))


def _needs_fixed_ratio(p: Polynomial[Any], scheme: Scheme) -> bool:
    """Whether `p` grows without bound as one step tends to 0 and the other stays."""
    if not scheme.is_polynomial:
        return _divides_by_dt(p) or bool(continuum.series(p, scheme.order, -1, scheme.centre))

    def diverges(q: Polynomial[Any], step: str, centre: Fraction) -> bool:
        # Only in x is `q` expanded, and the other step counts as a constant.
        parts = q.grouped(lambda term: tuple(s for s in term.symbols if s[0] != step)).items()
        stripped = (
            part.substitute_symbols({name: 1 for name, _ in others} | {step: lattice.dx})
            for others, part in parts
        )
        return any(taylor(part, centre, -1, semidiscrete=True) for part in stripped)

    transposed = p.map_variables(lambda value: LatticeValue(value[0], value[2], value[1]))
    return diverges(p, "dx", scheme.centre) or diverges(transposed, "dt", Fraction(0))


def _reduced(p: Polynomial[Jet], rules: dict[Jet, Polynomial[Jet]]) -> Polynomial[Jet]:
    def value_of(variable: Jet) -> Polynomial[Jet]:
        for leader, value in rules.items():
            more = Counter(variable.letters)
            more.subtract(leader.letters)
            if variable.quantity == leader.quantity and min(more.values(), default=0) >= 0:
                return jets.D(value, "".join(more.elements()))
        return Polynomial.variable(variable)

    while (reduced := jets.substitute(p, value_of)) != p:
        p = reduced
    return p


def _match(
    found: Sequence[Polynomial[Jet]], expected: Sequence[Polynomial[Jet]], scheme: Scheme
) -> bool:
    """Whether both have the same span. A factor that holds a free parameter could be 0."""
    if any(_is_variable(p, scheme) for p in found) or dependencies([[p] for p in found]):
        return False
    return len(dependencies([[p] for p in (*expected, *found)])) == len(found)


def _is_variable(p: Polynomial[Jet], scheme: Scheme) -> bool:
    """Whether `p` depends on the steps or on a free parameter."""
    return not elementary.symbols_in(p).isdisjoint((*STEP_SYMBOLS, *scheme.parameters))


def _has_steps(term: Term[Jet]) -> bool:
    return any(name in STEP_SYMBOLS for name, _ in term.symbols)


def _vanishing_ratio(term: Term[Jet]) -> str | None:
    powers = dict(term.symbols)
    if step_degree(term.symbols) < 0 or "dmax" in powers:
        return None
    return "dt/dx" if powers["dt"] > 0 else "dx/dt"
