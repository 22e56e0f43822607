"""The polynomial solver and the conditions that it is given, against independent answers."""

from fractions import Fraction
from itertools import product
from math import prod

import pytest
from hypothesis import given
from hypothesis import strategies as st

from conslaw.algebra import lattice
from conslaw.algebra.continuous import jets
from conslaw.algebra.lattice import value_at
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.derive.deadline import Deadline, OutOfTime, TooLarge
from conslaw.derive.search.request import Request
from conslaw.derive.search.standard import central_difference
from conslaw.derive.search.taylor import accuracy_defects
from conslaw.derive.solver import solve
from conslaw.pde.loading import load_pde
from conslaw.syntax.parser import parse

NAMES = ("a", "b", "c")
a, b, c = map(Polynomial.symbol, NAMES)
small = st.integers(-2, 2)
linear_forms = st.builds(lambda i, j, k, m: i * a + j * b + k * c + m, small, small, small, small)
products = st.lists(linear_forms, min_size=1, max_size=2).map(prod)
variables = st.builds(value_at, st.sampled_from("uv"), st.integers(-1, 1), st.integers(0, 1))
monomials = st.builds(
    lambda k, factors: k * prod(factors), small, st.lists(variables, min_size=1, max_size=3)
)
polynomials = st.lists(monomials, max_size=3).map(Polynomial.sum)


def solutions(*equations, deadline=None):
    return list(solve(equations, NAMES, deadline or Deadline()))


def points(*equations):
    return {tuple(found[name].as_fraction() for name in NAMES) for found in solutions(*equations)}


def formula(text):
    return lattice.expand(parse(text), ["u"], ["dx", "dt", "dmax"])


@given(st.lists(products, min_size=1, max_size=4))
def test_solutions_are_right_and_cover_those_found_by_trial(equations):
    found = solutions(*equations)
    for solution in filter(None, found):
        assert not any(equation.substitute_symbols(solution) for equation in equations)
    for values in product(range(-2, 3), repeat=3):
        point = dict(zip(NAMES, values, strict=True))
        if not any(equation.substitute_symbols(point) for equation in equations):
            assert None in found or any(
                all(solution[name].substitute_symbols(point) == point[name] for name in NAMES)
                for solution in found
            )


def test_an_unknown_is_solved_for_as_a_polynomial_in_others():
    assert solutions(c - a * b - a**2) == [{"a": a, "b": b, "c": a * b + a**2}]


def test_equations_that_do_not_factor_need_the_groebner_basis():
    assert points(a * b - 2, a * c - 3, b * c - 6) == {(1, 2, 3), (-1, -2, -3)}


def test_no_solution_differs_from_one_that_cannot_be_written():
    assert solutions(a**2 + 1) == []
    assert solutions(a * b - 1, a * c - 1, b - c - 1) == []
    assert solutions(a**2 - 2) == [None]
    assert solutions(a * b - 1) == [None]


def test_an_identity_holds_for_all_fields_and_steps():
    u = lattice.value_at("u")
    assert points((a - 1) * u + (2 * b - 1) * lattice.dx * u + c) == {(1, Fraction(1, 2), 0)}


def test_limits_end_the_search():
    with pytest.raises(OutOfTime):
        solutions(a * b - c, deadline=Deadline(seconds=1e-12))
    with pytest.raises(TooLarge):
        solutions(a * b - c, deadline=Deadline(effort=1))


@given(polynomials, polynomials, polynomials)
def test_the_divergence_condition_is_the_euler_operators(flux, density, rest):
    p = lattice.Dm(flux) + lattice.Dn(density) + rest
    assert bool(lattice.at_origin(p, in_time=True)) == any(
        lattice.euler(p, field) for field in "uv"
    )


@pytest.mark.parametrize(
    ("text", "order", "vanishing", "is_accurate"),
    [
        ("Dm mu_m mu_n u[-1,0]", 2, None, True),
        ("Dm mu_m mu_n u[-1,0]", 4, None, False),
        ("Dm mu_m mu_n(u[-1,0] - dx^2*Dm^2 u[-2,0]/6)", 4, None, True),
        ("Dm mu_n u", 2, None, False),
        ("Dm mu_m u[-1,0]", 2, None, False),
        ("2*Dm mu_m mu_n u[-1,0]", 2, None, False),
        ("Dm mu_m mu_n u[-1,0] + dmax^2*u^2", 2, None, True),
        ("Dm mu_m mu_n u[-1,0] + dx^4/dt*Dm^4 u[-2,0]", 2, None, False),
        ("(u[1,1] - u[-1,0])/(2*dx)", 2, None, False),
        ("(u[1,1] - u[-1,0])/(2*dx)", 2, "dt/dx", True),
        ("(u[1,1] - u[-1,0])/(2*dx)", 2, "dx/dt", False),
    ],
)
def test_order_conditions_for_a_first_derivative(text, order, vanishing, is_accurate):
    request = Request(load_pde("bbm"), ("mass",), 5, order)
    defects = accuracy_defects([formula(text)], [jets.jet("u", 1)], request, Deadline(), vanishing)
    assert any(defects) != is_accurate


def test_central_differences_have_the_textbook_weights():
    second = "(-u[-2,0] + 16*u[-1,0] - 30*u + 16*u[1,0] - u[2,0])/(12*dx^2)"
    staggered = "(u[-2,0] - 27*u[-1,0] + 27*u - u[1,0])/(24*dx)"
    assert central_difference(Jet("u", 2, 0), Fraction(0), 4) == formula(second)
    assert central_difference(Jet("u", 1, 0), Fraction(-1, 2), 4) == formula(staggered)
