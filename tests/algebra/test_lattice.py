"""The difference Euler operator kills just the divergences, and reconstruction inverts them."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from polynomials import FIELDS, on_lattice, polynomials

from conslaw.algebra import lattice
from conslaw.algebra.lattice import Dm, Dn, mu_m, mu_n
from conslaw.errors import InputError

half_nodes = st.integers(-3, 3).map(lambda twice: Fraction(twice, 2))


def split_divergence(p):
    centre, first = Fraction(sum(lattice.span([p])), 2), lattice.span([p], axis=1)[0]
    density = lattice.density_of(p, centre, first)
    flux, remainder = lattice.sum_in_space(p - Dn(density))
    return flux, density, remainder


def is_divergence(p):
    return not any(lattice.euler(p, field) for field in FIELDS)


@given(polynomials(), polynomials())
def test_euler_operator_kills_every_divergence(flux, density):
    assert is_divergence(Dm(flux) + Dn(density))


@given(polynomials(), polynomials())
def test_reconstruction_inverts_a_divergence(flux, density):
    divergence = Dm(flux) + Dn(density)
    found_flux, found_density, remainder = split_divergence(divergence)
    assert not remainder
    assert Dm(found_flux) + Dn(found_density) == divergence
    assert not lattice.sum_in_space(found_density - density)[1]


@given(polynomials())
def test_summation_gives_back_the_flux(flux):
    assert lattice.sum_in_space(Dm(flux)) == (flux, 0)


@given(polynomials(levels=(-1, 1)))
def test_remainder_is_zero_just_when_the_euler_operator_is(p):
    flux, density, remainder = split_divergence(p)
    assert Dm(flux) + Dn(density) + remainder == p
    assert is_divergence(p) == (not remainder)


@given(polynomials(), half_nodes)
def test_a_density_about_each_factor_is_equivalent(density, centre):
    assert not lattice.sum_in_space(lattice.about_each_factor(density, centre) - density)[1]


@given(polynomials(terms=3), polynomials(terms=3))
def test_product_rule(a, b):
    assert Dm(a * b) == Dm(a) * mu_m(b) + mu_m(a) * Dm(b)
    assert Dn(a * b) == Dn(a) * mu_n(b) + mu_n(a) * Dn(b)


def test_euler_operator_of_a_discrete_lagrangian_is_the_wave_equation():
    lagrangian = on_lattice("((Dm u)^2 - (Dn u)^2)/2")
    assert lattice.euler(lagrangian, "u") == on_lattice("Dn^2 u[0,-1] - Dm^2 u[-1,0]")


def test_operators_are_forward():
    assert on_lattice("Dm u") == on_lattice("(u[1,0] - u[0,0])/dx")
    assert on_lattice("mu_n(u^2)") == on_lattice("(u[0,1]^2 + u[0,0]^2)/2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1/u", "cannot divide by"),
        ("u/(dx + dt)", "cannot divide by"),
        ("u/(dx - dx)", "division by zero"),
        ("u^(1/2)", "whole number"),
        ("sin(u)", "not polynomial"),
        ("(u^8)^8", "limit"),
        ("(u + v + u[1,0] + v[1,0] + u[0,1] + 1)^30", "limit"),
    ],
)
def test_what_is_no_polynomial_or_too_large_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        on_lattice(text)
