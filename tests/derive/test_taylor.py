"""The search's Taylor series, against multiplying out the series of each value."""

from fractions import Fraction
from math import factorial

from hypothesis import given, settings
from hypothesis import strategies as st
from polynomials import in_jets, on_lattice, polynomials

from conslaw.algebra import lattice
from conslaw.algebra.continuous import jets
from conslaw.algebra.lattice import Dm, Dn, dt, dx
from conslaw.algebra.polynomial import Polynomial
from conslaw.derive.search.taylor import second_order_terms

HALF = Fraction(1, 2)


@settings(max_examples=25)
@given(polynomials(degree=2, terms=3, symbols=("alpha",)), st.sampled_from([0, HALF, -1]))
def test_it_agrees_with_multiplying_out_the_series_of_each_value(q, node):
    def series(variable):
        field, i, j = variable
        return Polynomial.sum(
            jets.jet(field, a, b) * (dx * (i - node)) ** a * (dt * (j - HALF)) ** b / weight
            for a in range(3)
            for b in range(3 - a)
            for weight in [factorial(a) * factorial(b)]
        )

    def degree(term):
        return sum(power for name, power in term.symbols if name != "alpha")

    steady = q.map_variables(lambda value: value._replace(level=0))
    p = dx**2 * Dm(q) + dx * dt * q + dt**2 * Dn(steady) + dx**2 * lattice.mu_m(q)
    expected = p.substitute_variables(series).select(lambda term: degree(term) <= 2)
    assert second_order_terms(p, Fraction(node)) == expected


def test_textbook_errors():
    wide_less_narrow = on_lattice("mu_n(u[2,0] - u[-2,0])/4/dx - mu_n(u[1,0] - u[-1,0])/2/dx")
    assert second_order_terms(wide_less_narrow, Fraction(0)) == in_jets("dx^2*u_xxx/2")
    variance = on_lattice("mu_n(u^2) - (mu_n u)^2")
    assert second_order_terms(variance, Fraction(0)) == in_jets("dt^2*u_t^2/4")
