"""Fourier symbols of schemes, and their stability against the PDE's own dispersion relation."""

import numpy as np
import pytest
import yaml
from stepping_support import CATALOGUE, own_scheme, scheme_id

from conslaw import ConslawWarning
from conslaw.io.config.resolve import resolve
from conslaw.pde.dispersion import LinearizationPoint, eigenvalues
from conslaw.scheme.analysis.fourier import level_matrices, step_matrices
from conslaw.scheme.analysis.stability import blind_mode, instability
from conslaw.scheme.catalogue import parse_scheme

CENTRAL = "Dm mu_m mu_n u[-1,0]"
#: Fornberg and Whitham's equation, with its mass and energy kept on a stencil of even width.
SAWTOOTH = (
    "u_t - u_txx + (u^2/2)_x - (u^2/2)_xxx + u_x",
    "Dn mu_m u[-1,0] + Dm(mu_n u[-2,0]*mu_n u/2 - Dm^2(mu_n u[-3,0]*mu_n u[-1,0])/2"
    " + mu_n(u[-3,0] + u[-1,0] + u[1,0])/3 - Dm Dn mu_m u[-2,0])",
)


def scheme_of(pde, *equations):
    return parse_scheme(yaml.safe_dump({"pde": {"equations": pde}, "equations": list(equations)}))


def amplification(scheme, point, angles):
    return eigenvalues(step_matrices(level_matrices(scheme, point, angles)))


def linearization_point(scheme, *values, dx=0.1, dt=0.01, duration=None):
    """For data that run through these values in every field."""
    initial = np.tile(np.linspace(min(values), max(values), 9), (len(scheme.pde.fields), 1))
    symbols = LinearizationPoint.generic(scheme.pde).symbols
    return LinearizationPoint.of_data(
        scheme.pde, symbols, dx * np.arange(9), initial, {}, dt, 0, duration
    )


def test_the_factors_of_three_textbook_schemes():
    angles, nu = np.array([0.3, 1.0, 2.5]), 0.2
    s = nu * np.sin(angles)
    expected = {
        "Dn u + Dm(u[-1,0]^2)/2": [1 - nu * (1 - np.exp(-1j * angles))],
        "Dn u + Dm mu_m mu_n(u[-1,0]^2)/2": [(2 - 1j * s) / (2 + 1j * s)],
        "Dn mu_n u[0,-1] + u*Dm mu_m u[-1,0]": [-1j * s + k * np.sqrt(1 - s**2) for k in (1, -1)],
    }
    for equation, roots in expected.items():
        scheme = scheme_of("u_t + u*u_x", equation)
        (factors,) = amplification(scheme, linearization_point(scheme, 2), angles)
        np.testing.assert_allclose(np.sort(factors), np.sort(np.transpose(roots)), atol=1e-13)


@pytest.mark.parametrize("scheme", CATALOGUE, ids=scheme_id)
def test_the_catalogue_is_stable(scheme):
    assert instability(scheme, LinearizationPoint.generic(scheme.pde)) == ""
    assert instability(scheme, linearization_point(scheme, 0, 1.5, duration=100)) == ""
    assert instability(scheme, linearization_point(scheme, 0)) == ""


def test_a_scheme_may_be_stable_about_zero_and_not_about_the_data():
    upwind = scheme_of("u_t + u*u_x", "Dn u + Dm mu_n(u[-1,0]^2)/2")
    assert instability(upwind, linearization_point(upwind, 0, 1)) == ""
    # Against the wind the wave of two nodes grows at the rate 2|u|/dx.
    assert instability(upwind, linearization_point(upwind, -1, 1)).startswith(
        "is unstable about u = -1: a wave of 2 nodes grows at the rate 20"
    )


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("ratio", "unstable"), [(0.49, False), (0.51, True)])
def test_the_explicit_heat_scheme_is_stable_up_to_one_half_in_any_units(unit, ratio, unstable):
    scheme = scheme_of("u_t - u_xx", "Dn u - Dm^2 u[-1,0]")
    fault = instability(scheme, linearization_point(scheme, 1, dx=unit, dt=ratio * unit**2))
    assert bool(fault) == unstable


@pytest.mark.parametrize("dx", [0.1, 0.01, 0.001])
def test_a_physical_instability_is_no_fault_of_the_scheme(dx):
    scheme = scheme_of(
        "u_t + u*u_x + u_xx + 1e-4*u_xxxx",
        "Dn u + Dm mu_m mu_n(u[-1,0]^2)/2 + Dm^2 mu_n u[-1,0] + 1e-4*Dm^4 mu_n u[-2,0]",
    )
    assert (
        instability(scheme, linearization_point(scheme, -1, 1, dx=dx, dt=1e-4, duration=10)) == ""
    )
    assert instability(scheme, LinearizationPoint.generic(scheme.pde)) == ""


def test_growth_that_is_too_slow_to_show_is_let_pass():
    euler = scheme_of("u_t + u_x", "Dn u + Dm mu_m u[-1,0]")  # It grows at dt/(2 dx²) = 0.5.
    assert instability(euler, linearization_point(euler, 1, duration=1)) == ""
    assert "rate 0.49" in instability(euler, linearization_point(euler, 1, duration=100))


def test_a_checkerboard_that_nothing_determines_within_the_range_of_the_data():
    scheme = scheme_of(*SAWTOOTH)
    assert "checkerboard" in instability(scheme, linearization_point(scheme, 0, 0.3))
    assert "checkerboard" in instability(scheme, LinearizationPoint.generic(scheme.pde))
    assert instability(scheme, linearization_point(scheme, 0.3, 0.6)) == ""


def test_an_average_of_the_whole_equation_is_blind():
    assert blind_mode(scheme_of("u_t + u_x", f"mu_m(Dn u + {CENTRAL})"))
    assert not blind_mode(scheme_of("u_t + u_x", f"Dn u + {CENTRAL}"))


def test_a_divided_difference_is_linearized_as_the_derivative():
    """About u = c the equation u_t + sin(u) = 0 decays at the rate cos(c)."""
    scheme = scheme_of("u_t + sin(u)", "Dn u - divided(cos(u))")
    z = -np.cos(0.4) * 0.01
    factor = amplification(scheme, linearization_point(scheme, 0.4), np.ones(1))
    assert factor.item() == pytest.approx((2 + z) / (2 - z), rel=1e-14)


def test_coefficients_are_frozen_where_they_are_least_and_greatest():
    upwind = scheme_of("u_t + cos(4*x)*u_x", "Dn u + cos(4*x)*Dm mu_n u[-1,0]")
    assert "about u = 1 at x = 0.8:" in instability(upwind, linearization_point(upwind, 1))


def test_a_config_with_an_unstable_scheme_or_an_ill_posed_pde_is_warned_about():
    config = {"grid": {"x": [-40, 40], "dx": 0.1}, "time": {"end": 15, "dt": 0.025}}
    config["initial"] = {"u": "0.3*sech(x/4)^2"}
    with pytest.warns(ConslawWarning, match="checkerboard.*Leave out `scheme`"):
        resolve(config | own_scheme({"equations": SAWTOOTH[0]}, SAWTOOTH[1]))
    backward = {"equations": "u_t + u_x + 1e-4*u_xx"}
    with pytest.warns(ConslawWarning, match="the equation is ill-posed"):
        resolve(config | own_scheme(backward, f"Dn u + {CENTRAL} + 1e-4*Dm^2 mu_n u[-1,0]"))
