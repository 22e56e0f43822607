"""Taylor expansion, against direct evaluation on polynomial fields and known formulas."""

from fractions import Fraction
from math import factorial

from hypothesis import given, settings
from hypothesis import strategies as st
from polynomials import in_jets, on_lattice, polynomials

from conslaw.algebra.continuous import jets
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
    origin = Fraction(0)
    assert taylor(on_lattice("Dn u"), origin, 1) == in_jets("u_t")
    assert taylor(on_lattice("Dm mu_n u"), origin, 1) == in_jets("u_x + dx*u_xx/2")
