"""The calculus of derivatives: the Euler operator, densities and fluxes."""

from hypothesis import given
from polynomials import FIELDS, in_jets, polynomials

from conslaw.algebra.continuous import integration, jets
from conslaw.algebra.continuous.jets import Dt, Dx

fluxes = polynomials(nodes=(0, 3), terms=3, of=jets.jet)
densities = polynomials(nodes=(0, 3), levels=(0, 0), terms=3, of=jets.jet)


@given(fluxes, fluxes)
def test_euler_operator_kills_every_divergence(flux, density):
    assert not any(jets.euler(Dx(flux) + Dt(density), field) for field in FIELDS)


@given(fluxes, densities)
def test_reconstruction_inverts_a_divergence(flux, density):
    divergence = Dx(flux) + Dt(density)
    found_flux, found_density, remainder = integration.split_divergence(divergence)
    assert not remainder
    assert Dx(found_flux) + Dt(found_density) == divergence
    assert found_density == integration.canonical(density)


@given(densities, densities)
def test_equivalent_densities_have_one_canonical_form(density, other):
    canonical = integration.canonical(density)
    assert integration.canonical(density + Dx(other) + 3) == canonical
    assert all(jets.euler(canonical, field) == jets.euler(density, field) for field in FIELDS)


def test_euler_operator_of_the_potential_kdv_lagrangian():
    lagrangian = in_jets("-u_x*u_t/2 - u_x^3 + u_xx^2/2")
    assert jets.euler(lagrangian, "u") == in_jets("u_xt + 6*u_x*u_xx + u_xxxx")


def test_derivatives_are_spread_by_parts():
    assert integration.canonical(in_jets("u*u_xxxx - u*u_xx")) == in_jets("u_xx^2 + u_x^2")
