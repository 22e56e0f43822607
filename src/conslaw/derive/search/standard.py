"""Standard discretizations, which a narrow search puts in the place of unknown ones.

Each is first a semidiscretization, as `in_space` gives, and is then averaged over the step.
"""

import functools
from fractions import Fraction

from conslaw.algebra import lattice
from conslaw.algebra.continuous import integration, jets
from conslaw.algebra.lattice import averaged_over_step
from conslaw.algebra.polynomial import Monomial, Polynomial, Term, Vector, dot
from conslaw.algebra.variables import Jet, LatticeValue
from conslaw.algebra.weights import central_weights

HALF = Fraction(1, 2)
#: The reflections of a stencil: whether in x, and whether in t.
FLIPS = ((False, False), (False, True), (True, False), (True, True))


@functools.cache
def central_difference(variable: Jet, centre: Fraction, order: int) -> Polynomial[LatticeValue]:
    """The derivative `variable` on its central nodes; derivatives in time are left as they are."""
    field, derivative, j = variable.quantity, variable.x, variable.time
    weights = central_weights(derivative, order, centre)
    terms = (lattice.value_at(field, i, j) * w for i, w in weights.items())
    return Polynomial.sum(terms) / Polynomial.symbol("dx", derivative)


def in_space(p: Polynomial[Jet], centre: Fraction, order: int) -> Polynomial[LatticeValue]:
    """The semidiscretization by central differences."""
    return p.substitute_variables(lambda variable: central_difference(variable, centre, order))


def trapezoidal(p: Polynomial[Jet], centre: Fraction, order: int) -> Polynomial[LatticeValue]:
    """Central differences, averaged over the two ends of the step rather than along it."""
    steady = p.select(lambda term: not any(v.time for v in term.variables))
    ends = lattice.mu_n(in_space(steady, centre, order))
    return ends + averaged_over_step(in_space(p - steady, centre, order))


def reflected(
    variables: Monomial[LatticeValue], centre: Fraction, in_x: bool, in_t: bool
) -> Monomial[LatticeValue]:
    """A product's mirror image about `centre`, about the half step, or both."""
    twice = int(2 * centre)
    return tuple(
        sorted(
            LatticeValue(f, twice - i if in_x else i, 1 - j if in_t else j) for f, i, j in variables
        )
    )


def equation(p: Polynomial[Jet], centre: Fraction, order: int) -> Polynomial[LatticeValue]:
    """Central differences, with nonlinear terms as the difference of any flux they have."""
    flux, _ = integration.integrate_in_space(p.select(lambda term: len(term.variables) > 1))
    nodal = in_space(flux, Fraction(0), order)

    def flux_at(place: LatticeValue) -> Polynomial[LatticeValue]:
        return lattice.shift(nodal, place.node)

    difference = central_difference(Jet("F", 1), centre, order).substitute_variables(flux_at)
    return averaged_over_step(difference + in_space(p - jets.Dx(flux), centre, order))


def characteristic(
    parts: Vector[Jet], fields: tuple[str, ...], centre: Fraction, order: int
) -> Vector[LatticeValue]:
    """The discrete variational derivative, or plain central differences where that is all it is.

    Only nonlinear terms with x-derivatives need more care. If they are the gradient of some H,
    then H is discretized instead, and its discrete gradient taken.
    """
    coupled = [part.select(_is_coupled) for part in parts]
    potential = integration.lower_order(
        integration.divide_by_degree(dot(map(jets.jet, fields), coupled))
    )
    if coupled != [jets.euler(potential, field) for field in fields]:
        return tuple(averaged_over_step(in_space(part, centre, order)) for part in parts)
    discrete = Polynomial.sum(_most_compact(term, order) for term in potential)

    def at_centre(value: LatticeValue) -> Polynomial[LatticeValue]:
        return central_difference(Jet(value.quantity), centre + value.node, order)

    return tuple(
        averaged_over_step(
            in_space(part - gradient, centre, order)
            + lattice.euler(discrete, field).substitute_variables(at_centre)
        )
        for field, part, gradient in zip(fields, parts, coupled, strict=True)
    )


def _is_coupled(term: Term[Jet]) -> bool:
    variables = term.variables
    return (
        len(variables) > 1
        and any(v.space for v in variables)
        and not any(v.time for v in variables)
    )


def _most_compact(term: Term[Jet], order: int) -> Polynomial[LatticeValue]:
    """At second order an odd derivative is narrowest between two nodes."""
    is_staggered = order == 2 and max(jet.space for jet in term.variables) % 2
    return in_space(Polynomial([term]), HALF if is_staggered else Fraction(0), order)
