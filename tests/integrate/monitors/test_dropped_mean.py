"""The source of a periodic Poisson equation may not gain a mean unnoticed."""

import warnings

import pytest

import conslaw
from conslaw import ConslawWarning
from conslaw.io.config.resolve import resolve

CIRCLE = {"x": [0, "2*pi"], "points": 16}
DAMPED = "I*psi_t + psi_xx + I*psi/10 = V*psi"


def solved(pde, grid=CIRCLE, **initial):
    config = {"pde": pde, "grid": grid, "time": {"end": 0.2, "steps": 2}, "estimate": False}
    return conslaw.solve(config | {"initial": initial})


def test_damping_gives_a_density_a_mean():
    """The charge falls as exp(-t/5), so 1 - |ψ|² has the mean 0.0198 at t = 0.1."""
    pde = {"equations": [DAMPED, "V_xx = abs(psi)^2 - 1"]}
    with pytest.warns(ConslawWarning, match=r"gained a mean: .* is 0\.0198 at t = 0\.1, and V"):
        solved(pde, psi="sqrt(1 + cos(x)/2)")


@pytest.mark.parametrize(("ends", "is_free"), [("reflecting", True), ({"V": 0, "psi_x": 0}, False)])
def test_a_given_potential_between_mirrors_has_no_mean_to_keep(ends, is_free):
    config = {"pde": {"equations": ["I*psi_t + psi_xx = V*psi", "V_xx = 1 - abs(psi)^2"]}}
    config["grid"] = {"x": [0, "pi"], "points": 33, "boundary": {"left": ends, "right": ends}}
    config["initial"] = {"psi": "sqrt(1 + cos(2*x)/2)", "V": "(cos(2*x) - 1)/8"}
    given = resolve(config | {"time": {"end": 0.1, "steps": 2}}).warnings
    assert any("fix V only up to a constant" in text for text in given) == is_free


def test_transforms_miss_a_mean_that_only_a_coefficient_of_mean_0_fixes():
    """The solution's mean is t. Differences, which the warning advises, find it."""
    u = "(t*(1 + cos(x)) + sin(x))"
    square_wave = {"a": "sign(cos(x + 0.01))"}
    pde = {"equations": f"u_xxt = a*u - cos(x) - a*{u}", "coefficients": square_wave}
    config = {"pde": pde, "grid": CIRCLE, "time": {"end": 0.2, "steps": 2}, "exact": {"u": u}}
    with pytest.warns(ConslawWarning, match="gained a mean.*scheme.order: 8"):
        conslaw.solve(config | {"scheme": {"order": "spectral"}})
    assert conslaw.solve(config | {"scheme": {"order": 8}}).summary.solution_error < 1e-5


def test_the_cure_subtracts_it():
    pde = {"equations": [DAMPED, "V_xx = abs(psi)^2 - M(abs(psi)^2)"]}
    pde["operators"] = {"M": {"symbol": "where(abs(k) > 0, 0, 1)"}}
    with warnings.catch_warnings():
        warnings.simplefilter("error", ConslawWarning)
        assert solved(pde, psi="sqrt(1 + cos(x)/2)").summary.status == "complete"
