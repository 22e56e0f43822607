"""Taylor expansion, against direct evaluation on polynomial fields and known formulas."""

from fractions import Fraction
from math import factorial

from hypothesis import given, settings
from hypothesis import strategies as st
from polynomials import in_jets, on_lattice, polynomials

from conslaw.algebra.continuous import jets
from conslaw.algebra.expansion import SEMIDISCRETE
from conslaw.algebra.lattice import lattice
from conslaw.algebra.lattice.taylor import step_degree, taylor
from conslaw.algebra.polynomial import Polynomial

HALF = Fraction(1, 2)


@settings(max_examples=25)
@given(polynomials(degree=2, terms=3), st.sampled_from([0, HALF, -1]), st.integers(0, 2))
def test_it_agrees_with_multiplying_out_the_series_of_each_value(p, node, order):
    def series(variable):
        field, i, j = variable
        return Polynomial.sum(
            jets.jet(field, a, b)
            * (lattice.dx * (i - node)) ** a
            * (lattice.dt * (j - HALF)) ** b
            / (factorial(a) * factorial(b))
            for a in range(order + 3)
            for b in range(order + 3 - a)
        )

    expected = p.substitute_variables(series).select(
        lambda term: step_degree(term.symbols) <= order
    )
    assert taylor(p, Fraction(node), order) == expected


def test_textbook_errors():
    origin = Fraction(0), Fraction(0)
    assert taylor(on_lattice("Dm^2 u[-1,0]"), origin, 3) == in_jets("u_xx + dx^2*u_xxxx/12")
    assert taylor(on_lattice("Dn u"), Fraction(0), 1) == in_jets("u_t")
    fourth_order = on_lattice("(u[-2,0] - 8*u[-1,0] + 8*u[1,0] - u[2,0])/12/dx")
    assert taylor(fourth_order, origin, 4) == in_jets("u_x - dx^4*u_xxxxx/30")


def test_time_may_be_of_lower_order_or_continuous():
    expanded = taylor(on_lattice("mu_m mu_n u"), HALF, 4, time_order=2)
    powers = {term.symbols for term in expanded}
    assert powers == {(), (("dx", 2),), (("dx", 4),), (("dt", 2),)}
    rate = on_lattice("Dt mu_m u", SEMIDISCRETE)
    assert taylor(rate, HALF, 2, semidiscrete=True) == in_jets("u_t + dx^2*u_xxt/8")
