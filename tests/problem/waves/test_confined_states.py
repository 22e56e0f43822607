"""Ground states between walls, about an axis and on several axes, against known solutions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import ellipe, ellipj, ellipk

import conslaw
from conslaw.io.config.resolve import resolve

SHORT = {"end": 0.02, "dt": 0.01}


def solved(equation, grid, initial, **pde):
    config = {"pde": {"equations": equation, **pde}, "grid": grid, "time": SHORT}
    return conslaw.solve(config | {"initial": {"name": "ground_state", **initial}})


def first_frame(result):
    real, imaginary = (values[0] for values in result.fields.values())
    return real + 1j * imaginary


def test_a_condensate_in_a_box_is_an_elliptic_function():
    """A·sn(2Kx, m) solves -ψ''/2 + gψ³ = μψ with gA² = 4K²m and μ = 2K²(1 + m)."""
    walls = {"left": {"psi": 0}, "right": {"psi": 0}}
    grid = {"x": [0, 1], "points": 65, "boundary": walls}
    result = solved("I*psi_t = -psi_xx/2 + 6*|psi|^2*psi", grid, {"charge": 1})
    m = brentq(lambda m: 4 * ellipk(m) * (ellipk(m) - ellipe(m)) - 6, 0.01, 0.99, xtol=1e-15)
    K = ellipk(m)
    expected = 2 * K * np.sqrt(m / 6) * ellipj(2 * K * result.x, m)[0]
    assert_allclose(first_frame(result), expected, atol=1e-9)
    assert result.summary.frequencies["psi"] == pytest.approx(-2 * K**2 * (1 + m), rel=1e-10)
    assert "chemical potential" in str(result.summary)


def test_a_mirror_halves_a_trap():
    grid = {"x": [0, 8], "points": 41, "boundary": {"left": "reflecting", "right": {"psi": 0}}}
    config = {"pde": {"equations": "I*psi_t = -psi_xx/2 + x^2*psi/2"}, "grid": grid, "time": SHORT}
    experiment = resolve(config | {"initial": {"name": "ground_state", "charge": np.pi**0.5 / 2}})
    assert_allclose(experiment.initial[0], np.exp(-(experiment.grid.x**2) / 2), atol=1e-9)


def test_mirrors_hold_a_uniform_condensate():
    config = {"pde": {"equations": "I*psi_t + psi_xx = |psi|^2*psi"}, "time": SHORT}
    config["grid"] = {"x": [0, 3], "points": 31, "boundary": "reflecting"}
    experiment = resolve(config | {"initial": {"name": "ground_state", "charge": 12}})
    assert_allclose(np.hypot(*experiment.initial), 2, atol=1e-9)
    assert experiment.frequencies["psi"] == pytest.approx(-4)


def test_the_townes_soliton():
    """Its height and its power are those of Fibich, The Nonlinear Schrödinger Equation."""
    grid = {"x": [0, 24], "points": 481, "boundary": {"left": "axis", "right": {"psi": 0}}}
    equation = "I*psi_t + psi_rr + psi_r/r + |psi|^2*psi = 0"
    result = solved(equation, grid, {"frequency": 1}, variables={"space": "r"})
    assert first_frame(result)[0] == pytest.approx(2.20620, abs=5e-6)
    assert 2 * np.pi * result.summary.invariants["charge"] == pytest.approx(11.7009, abs=5e-5)
    assert result.summary.solution_error < 1e-6


def test_a_spherical_trap_has_its_charge_in_the_weight_r_squared():
    grid = {"x": [0, 9], "points": 91, "boundary": {"left": "axis", "right": {"psi": 0}}}
    equation = "I*psi_t = -(psi_rr + 2*psi_r/r)/2 + r^2*psi/2"
    result = solved(equation, grid, {"charge": np.sqrt(np.pi) / 4}, variables={"space": "r"})
    assert_allclose(first_frame(result), np.exp(-(result.x**2) / 2), atol=1e-9)
    assert result.summary.frequencies["psi"] == pytest.approx(-1.5)


def test_an_oblong_trap():
    grid = {"x": [-8, 8], "y": [-5, 6], "points": [40, 44]}
    result = solved("I*psi_t = -laplacian(psi)/2 + (x^2 + 4*y^2)*psi/2", grid, {"charge": 2})
    gaussian = np.exp(-(result.x**2) / 2 - result.y[:, None] ** 2)
    assert_allclose(first_frame(result), np.sqrt(2 * np.sqrt(2) / np.pi) * gaussian, atol=1e-8)
    assert result.summary.frequencies["psi"] == pytest.approx(-1.5)


def test_a_state_that_collapses_is_refused():
    grid = {"x": [0, 10], "points": 101, "boundary": {"left": "axis", "right": {"psi": 0}}}
    equation = "I*psi_t + psi_rr + psi_r/r + |psi|^2*psi = 0"
    with pytest.raises(conslaw.InputError, match="collapses"):
        solved(equation, grid, {"charge": 4}, variables={"space": "r"})
