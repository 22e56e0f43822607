"""Standard discretizations, which a narrow search puts in the place of unknown ones."""

import functools
from fractions import Fraction

from conslaw.algebra.continuous import integration, jets
from conslaw.algebra.lattice import lattice
from conslaw.algebra.polynomial import Monomial, Polynomial, Term, Vector, dot
from conslaw.algebra.variables import Jet, LatticeValue, SemidiscreteValue
from conslaw.algebra.weights import central_weights

HALF = Fraction(1, 2)
#: The reflections of a stencil: whether in x, and whether in t.
FLIPS = ((False, False), (False, True), (True, False), (True, True))


@functools.cache
def central_difference(
    variable: Jet, centre: Fraction, order: int
) -> Polynomial[SemidiscreteValue]:
    """The derivative `variable` on its central nodes; derivatives in time are left as they are."""
    field, derivative, j = variable.quantity, variable.x, variable.time
    weights = central_weights(derivative, order, centre)
    terms = (Polynomial.variable(SemidiscreteValue(field, i, j)) * w for i, w in weights.items())
    return Polynomial.sum(terms) / Polynomial.symbol("dx", derivative)


def in_space(p: Polynomial[Jet], centre: Fraction, order: int) -> Polynomial[SemidiscreteValue]:
    return p.substitute_variables(lambda variable: central_difference(variable, centre, order))


def in_time(semidiscrete: Polynomial[SemidiscreteValue]) -> Polynomial[LatticeValue]:
    """The mean along the straight line from level 0 to level 1: the midpoint value, if linear."""

    def on_line(variable: SemidiscreteValue) -> Polynomial[LatticeValue]:
        field, i, j = variable
        value = lattice.value_at(field, i)
        return (
            lattice.Dn(value)
            if j
            else value + Polynomial.symbol("#s") * lattice.Dn(value) * lattice.dt
        )

    return Polynomial(
        (
            variables,
            tuple(s for s in symbols if s[0] != "#s"),
            value / (1 + dict(symbols).get("#s", 0)),
        )
        for variables, symbols, value in semidiscrete.substitute_variables(on_line)
    )


def trapezoidal(p: Polynomial[Jet], centre: Fraction, order: int) -> Polynomial[LatticeValue]:
    """Central differences, averaged over the two ends of the step rather than along it."""
    steady = p.select(lambda term: not any(v.time for v in term.variables))
    ends = lattice.mu_n(_on_level(in_space(steady, centre, order)))
    return ends + in_time(in_space(p - steady, centre, order))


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

    def flux_at(place: SemidiscreteValue) -> Polynomial[SemidiscreteValue]:
        return nodal.map_variables(lambda value: value._replace(node=value.node + place.node))

    difference = central_difference(Jet("F", 1), centre, order).substitute_variables(flux_at)
    return in_time(difference + in_space(p - jets.Dx(flux), centre, order))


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
        return tuple(in_time(in_space(part, centre, order)) for part in parts)
    discrete = _on_level(Polynomial.sum(_most_compact(term, order) for term in potential))
    return tuple(
        in_time(
            in_space(part - gradient, centre, order)
            + lattice.euler(discrete, field).substitute_variables(
                lambda variable: central_difference(
                    Jet(variable.quantity), centre + variable.node, order
                )
            )
        )
        for field, part, gradient in zip(fields, parts, coupled, strict=True)
    )


def _on_level(p: Polynomial[SemidiscreteValue]) -> Polynomial[LatticeValue]:
    """A formula without time derivatives, on time level 0."""
    return p.map_variables(lambda value: LatticeValue(value.quantity, value.node))


def _is_coupled(term: Term[Jet]) -> bool:
    variables = term.variables
    return (
        len(variables) > 1
        and any(v.space for v in variables)
        and not any(v.time for v in variables)
    )


def _most_compact(term: Term[Jet], order: int) -> Polynomial[SemidiscreteValue]:
    """At second order an odd derivative is narrowest between two nodes."""
    is_staggered = order == 2 and max(jet.space for jet in term.variables) % 2
    return in_space(Polynomial([term]), HALF if is_staggered else Fraction(0), order)
