"""What a scheme's equations tend to as the steps shrink, and how fast."""

import enum
import functools
import warnings
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from conslaw.algebra import identities
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial, Term, Vector
from conslaw.algebra.rings import dependencies
from conslaw.algebra.series import NoSeries
from conslaw.algebra.variables import Jet
from conslaw.errors import ConslawWarning, InputError
from conslaw.scheme.proof.step_series import (
    SLIGHTLY,
    Centre,
    StepSeries,
    path,
    undecided_past_limits,
)
from conslaw.scheme.proof.zero_test import zero_test
from conslaw.scheme.scheme import STEP_SYMBOLS, Scheme
from conslaw.syntax import tree
from conslaw.syntax.parser import parse

#: Why a formula that is left over settles nothing.
UNSETTLED = "what is left may vanish by an identity that the prover does not know"


class Outcome(enum.Enum):
    PROVED = "proved"
    REFUTED = "refuted"
    UNDECIDED = "not proved"


class Finding(NamedTuple):
    """The outcome of a claim, with a formula for each equation that bears it out."""

    outcome: Outcome
    formulas: Vector[Jet] = ()
    #: What stopped the prover, if the claim is undecided.
    obstacle: str = ""

    @property
    def holds(self) -> bool:
        return self.outcome is Outcome.PROVED


@functools.lru_cache(maxsize=32)
def consistency(scheme: Scheme) -> Finding:
    """Whether the equations tend to the PDE's along dt ∝ dx. The formulas are their limits.

    Independent combinations of the PDE's equations count too, if their weights are constants.
    """
    test, series = zero_test(scheme), StepSeries(scheme, path(1))
    try:
        expanded = [series.below(A, SLIGHTLY, centre_of(scheme)) for A in scheme.equations]
        with undecided_past_limits():
            lasting = [test.on_solutions(p.select(has_steps)) for p in expanded]
            main = [p - p.select(has_steps) for p in expanded]
            limits = tuple(p + q for p, q in zip(main, lasting, strict=True))
            if not any(lasting) and _spans_the_pde(main, scheme):
                return Finding(Outcome.PROVED, limits)
            is_certain = not any(lasting) or test.knows_the_solutions
            if is_certain and _differs_from_the_pde(limits, scheme):
                return Finding(Outcome.REFUTED, limits)
    except NoSeries as error:
        return Finding(Outcome.UNDECIDED, obstacle=str(error))
    return Finding(Outcome.UNDECIDED, limits, UNSETTLED)


def order(scheme: Scheme) -> Finding:
    """Whether the truncation error is O(dx^N + dt^M), for N the file's order and M `time_order`.

    It is so for every dt from dx^(N/M) to dx. The formulas are the terms that are larger.
    """
    limit = consistency(scheme)
    if not limit.holds:
        return limit._replace(formulas=())
    test, in_time = zero_test(scheme), time_order(scheme)
    # Upwards, so that a false claim is refuted by its leading terms, and at their cost.
    for degree in sorted({min(in_time * 2**k, scheme.order) for k in range(scheme.order)}):
        series = StepSeries(scheme, path(degree / in_time))
        try:
            expanded = (series.below(A, degree, centre_of(scheme)) for A in scheme.equations)
            with undecided_past_limits():
                errors = (p - main for p, main in zip(expanded, limit.formulas, strict=True))
                excess = tuple(map(test.on_solutions, errors))
                if not any(excess):
                    continue
                is_false = any(test.is_nonzero(p, dx_is_largest=degree > in_time) for p in excess)
        except NoSeries as error:
            return Finding(Outcome.UNDECIDED, obstacle=str(error))
        if is_false and test.knows_the_solutions:
            return Finding(Outcome.REFUTED, excess)
        return Finding(Outcome.UNDECIDED, excess, UNSETTLED)
    return Finding(Outcome.PROVED, (Polynomial(),) * len(scheme.equations))


def time_order(scheme: Scheme) -> int:
    """A file claims its order in time too, but no more than 2."""
    return min(scheme.order, 2)


def holds_for_any_ratio(scheme: Scheme) -> bool:
    """Whether the equations are proved to stay bounded as any one step alone tends to 0."""
    joint = StepSeries(scheme, path(1))
    try:
        for equation in scheme.equations:
            joint.below(equation, SLIGHTLY, centre_of(scheme))
        for step in sorted(joint.divisors - {"dmax"}):
            alone = StepSeries(scheme, dict.fromkeys(STEP_SYMBOLS, 0.0) | {step: 1.0})
            if not all(identities.is_zero(alone.below(A, 0, {})) for A in scheme.equations):
                return False
    except NoSeries:
        return False
    return not joint.divides_by_mixture


def require_consistency(scheme: Scheme) -> None:
    """Refuse a scheme that does not approximate its PDE, and warn of one that may not."""
    found = consistency(scheme)
    if found.outcome is Outcome.REFUTED:
        wanted = ", ".join(f"{jets.write(equation)} = 0" for equation in scheme.pde.equations)
        raise InputError(
            f"as dx and dt tend to 0, the equations of {scheme.name} do not tend to {wanted}. "
            "`conslaw check` shows what they tend to; mend them to run.",
            key="scheme",
        )
    if found.outcome is Outcome.UNDECIDED:
        warnings.warn(
            f"scheme: {scheme.name} is not proved to approximate the PDE, because "
            f"{found.obstacle}. Measure its order with `conslaw converge`.",
            ConslawWarning,
            stacklevel=2,
        )


def limits_of(scheme: Scheme) -> Vector[Jet]:
    """What each equation tends to; if that cannot be found, the PDE's own equations."""
    return consistency(scheme).formulas or scheme.pde.equations


def centre_of(scheme: Scheme) -> Centre:
    """The middle of the stencil."""
    return {"x": scheme.centre, "t": Fraction(0 if scheme.semidiscrete else sum(scheme.levels), 2)}


def has_steps(term: Term[Jet]) -> bool:
    return not names_in(Polynomial([term])).isdisjoint(STEP_SYMBOLS)


def names_in(p: Polynomial[Jet]) -> set[str]:
    """The names of all that `p` depends on, inside its functions too."""
    return set().union(*map(_names_in_text, p.symbols | {v.quantity for v in p.variables}))


@functools.lru_cache(maxsize=4096)
def _names_in_text(text: str) -> set[str]:
    return {text} if text.isidentifier() else tree.names(parse(text))


def _spans_the_pde(limits: Sequence[Polynomial[Jet]], scheme: Scheme) -> bool:
    """A weight that holds a free parameter could be 0, and so does not count."""
    test, expected = zero_test(scheme), scheme.pde.equations
    if tuple(limits) == expected:
        return True
    if any(names_in(p).intersection(scheme.parameters) for p in limits):
        return False
    vectors = [[test.written_out(p)] for p in (*expected, *limits)]
    is_inside = list(dependencies(vectors)) == list(range(len(expected), len(vectors)))
    return is_inside and test.are_independent([(p,) for p in limits])


def _differs_from_the_pde(limits: Sequence[Polynomial[Jet]], scheme: Scheme) -> bool:
    """Whether the limits are proved to repeat each other, or one of them to be something else."""
    test, expected = zero_test(scheme), [(p,) for p in scheme.pde.equations]
    if dependencies([[test.written_out(p)] for p in limits]):
        return True
    return any(test.are_independent([*expected, (p,)]) for p in limits)
