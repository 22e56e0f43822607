"""Whether a discrete law is the PDE's law of its name: what its density and source tend to."""

import functools
from fractions import Fraction
from typing import NamedTuple

from conslaw.algebra import elementary
from conslaw.algebra.continuous import integration, jets
from conslaw.algebra.polynomial import Polynomial, Term, Vector
from conslaw.algebra.rings import combinations
from conslaw.algebra.series import NoSeries
from conslaw.algebra.variables import Jet
from conslaw.scheme.proof.accuracy import UNSETTLED, Outcome, centre_of, has_steps, names_in
from conslaw.scheme.proof.identity import density_of
from conslaw.scheme.proof.step_series import SLIGHTLY, StepSeries, path, undecided_past_limits
from conslaw.scheme.proof.zero_test import zero_test
from conslaw.scheme.scheme import Scheme

_PLAIN = ("dx", "dt")


class LawLimit(NamedTuple):
    """The terms of a law that do not vanish with the steps, against the PDE's law."""

    outcome: Outcome
    #: Without any x-derivative. It is None if it cannot be found.
    density: Polynomial[Jet] | None = None
    #: Whether the density is the PDE's times a constant other than 1.
    is_multiple: bool = False
    #: "dt/dx" or "dx/dt" if the limit is reached only as that tends to zero.
    ratio: str | None = None
    #: The source, if the density is right and the source is not proved to be.
    source: Polynomial[Jet] | None = None
    obstacle: str = ""


@functools.lru_cache(maxsize=64)
def law_limit(scheme: Scheme, name: str) -> LawLimit:
    """For a law whose identity holds."""
    try:
        with undecided_past_limits():
            return _law_limit(scheme, name)
    except NoSeries as error:
        return LawLimit(Outcome.UNDECIDED, obstacle=str(error))


def _law_limit(scheme: Scheme, name: str) -> LawLimit:
    test, series = zero_test(scheme), StepSeries(scheme, path(1))
    law, expected = scheme.laws[name], scheme.pde.laws[name]
    value = series.below(
        density_of(scheme, name), SLIGHTLY, {**centre_of(scheme), "t": Fraction(0)}
    )
    changing = value.select(_holds_time_derivative)
    density = integration.canonical(value - changing + test.on_solutions(changing))
    main = density - density.select(has_steps)
    ratios = set(map(_vanishing_ratio, density - main))
    ours, theirs = (_gradient(G, scheme) for G in (main, expected.density))
    factor = _factor(ours, theirs, scheme)
    if factor is None or len(ratios) > 1 or None in ratios:
        # Two densities that differ may yet agree where the constraints hold, or in some limit of a
        # function of dt/dx.
        is_certain = not scheme.pde.constraints and (not changing or test.knows_the_solutions)
        is_certain = is_certain and not any(map(_holds_function_of_steps, density))
        gradient = _gradient(density, scheme)
        is_trivial = all(map(test.is_zero, ours if is_certain else gradient))
        if is_trivial or (is_certain and test.are_independent([theirs, gradient])):
            return LawLimit(Outcome.REFUTED, density)
        return LawLimit(Outcome.UNDECIDED, density, obstacle=UNSETTLED)
    found = LawLimit(Outcome.PROVED, density, factor != 1, ratios.pop() if ratios else None)
    if not (law.source or expected.source):
        return found
    source = series.below(law.source, SLIGHTLY, centre_of(scheme)) if law.source else Polynomial()
    outcome = _compare_sources(source, factor * expected.source, scheme)
    if outcome is Outcome.PROVED:
        return found
    return found._replace(outcome=outcome, source=source, obstacle=UNSETTLED)


def _compare_sources(source: Polynomial[Jet], expected: Polynomial[Jet], scheme: Scheme) -> Outcome:
    """The source must be the PDE's up to a flux, which makes the characteristic the PDE's too.

    It may also be another formula with that value on solutions, as u_t² is for u_xx² in the heat
    equation. But it may hide no part of Dt G, or the law would say nothing of the scheme.
    """
    test = zero_test(scheme)

    def is_flux(p: Polynomial[Jet]) -> bool:
        return (
            test.is_zero(p)
            or test.is_zero(integration.integrate_in_space(p)[1])
            or integration.sums_to_zero(p)
        )

    def is_no_flux(p: Polynomial[Jet]) -> bool:
        return any(map(test.is_nonzero, _gradient(p, scheme)))

    if is_flux(source - expected):
        return Outcome.PROVED
    hidden = integration.gradient_of_density(source).values()
    if not all(map(test.is_zero, hidden)):
        is_false = any(map(test.is_nonzero, hidden)) and is_no_flux(source - expected)
        return Outcome.REFUTED if is_false else Outcome.UNDECIDED
    difference = test.on_solutions(source - expected)
    if is_flux(difference):
        return Outcome.PROVED
    is_certain = test.knows_the_solutions and not scheme.pde.constraints
    is_certain = is_certain and not any(map(_holds_time_derivative, difference))
    return Outcome.REFUTED if is_certain and is_no_flux(difference) else Outcome.UNDECIDED


def _gradient(p: Polynomial[Jet], scheme: Scheme) -> Vector[Jet]:
    """The variational derivatives in space alone, which all vanish for a flux's derivative."""

    def as_field(variable: Jet) -> Polynomial[Jet]:
        if not (jets.is_field(variable) and variable.time):
            return Polynomial.variable(variable)
        name = jets.write_variable(variable.without_space())
        return Polynomial.variable(variable._replace(quantity=name, time=0))

    p = jets.substitute(p, as_field)
    names = [f"{u}_{'t' * k}" if k else u for k in range(3) for u in scheme.pde.fields]
    return tuple(jets.euler(p, name) for name in names)


def _factor(ours: Vector[Jet], theirs: Vector[Jet], scheme: Scheme) -> Polynomial[Jet] | None:
    """The c with ours = c·theirs, if it is proved to be a constant other than 0."""
    if ours == theirs:
        return elementary.ONE
    test = zero_test(scheme)
    vectors = [list(map(test.written_out, gradient)) for gradient in (theirs, ours)]
    factor = combinations(vectors).get(1, {}).get(0)
    if factor is None or names_in(factor).intersection(scheme.parameters):
        return None
    return factor if test.is_nonzero(factor) else None


def _holds_time_derivative(term: Term[Jet]) -> bool:
    return any(variable.time for variable in jets.field_jets(Polynomial([term])))


def _holds_function_of_steps(term: Term[Jet]) -> bool:
    return has_steps(term._replace(symbols=tuple(s for s in term.symbols if s[0] not in _PLAIN)))


def _vanishing_ratio(term: Term[Jet]) -> str | None:
    in_space, in_time = (dict(term.symbols).get(step, 0) for step in _PLAIN)
    if in_space + in_time or _holds_function_of_steps(term):
        return None
    return "dt/dx" if in_time > 0 else "dx/dt"
