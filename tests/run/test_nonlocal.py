"""Runs of equations with multipliers and convolutions, against exact solutions."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import conslaw
from conslaw.errors import ConslawWarning, InputError
from conslaw.io.config.resolve import resolve

PERIOD = {"x": [0, "2*pi"], "points": 32}
WHITHAM = {
    "equations": "u_t + K(u_x) + 3/2*u*u_x",
    "operators": {"K": {"symbol": "sqrt(tanh(k)/k)"}},
}


def config(equations, initial="sin(x) + cos(2*x)/2", **given):
    operators = {"operators": {"K": given}} if given else {}
    return {
        "pde": {"equations": equations, **operators},
        "grid": PERIOD,
        "time": {"end": 0.2, "steps": 8},
        "initial": {"u": initial},
    }


def last(config):
    return conslaw.solve(config).fields["u"][-1]


def test_a_causal_kernel_delays():
    """K(f) is then a mean of f at earlier x, and u_t = K(u) - u carries a pulse to later x."""
    delayed = config("u_t = K(u) - u", "exp(-4*x^2)", kernel="(x > 0)*2*exp(-2*x)")
    result = conslaw.solve(delayed | {"grid": {"x": [-6, 18], "points": 192}})
    u = result.fields["u"][-1]
    assert u @ result.x / u.sum() == pytest.approx(0.2 / 2, rel=1e-9)
    assert result.summary.preserved == ("mass",)


def test_a_kernel_narrower_than_the_spacing_acts_by_its_integral():
    narrow = config("u_t + K(u_x)", "sin(9*x)", kernel="exp(-abs(x)/0.01)/0.02")
    x = np.arange(32) * np.pi / 16
    assert_allclose(last(narrow), np.sin(9 * (x - 0.2 / (1 + 0.09**2))), atol=1e-9)


def test_the_symbol_of_a_derivative_gives_the_spectral_schemes_result():
    spectral = config("u_t + u*u_x + u_xxx/10") | {"scheme": {"order": "spectral"}}
    by_symbol = config("u_t + u*u_x + K(u_x)/10", symbol="(I*k)^2")
    assert_allclose(last(by_symbol), last(spectral), atol=1e-13)


def test_a_mass_that_the_operator_damps_is_balanced_and_not_kept():
    result = conslaw.solve(config("u_t + K(u)", "1 + sin(x)", symbol="sqrt(2) + abs(k)"))
    assert "mass" in result.summary.balanced
    assert result.fields["u"][-1].mean() == pytest.approx(math.exp(-0.2 * math.sqrt(2)), rel=1e-12)


@pytest.mark.parametrize(("order", "local"), [(None, ()), (8, ("mass",))])
def test_benjamin_ono_keeps_its_laws_and_says_which_are_local(order, local):
    wave = "sinh(1)/(cosh(1) - cos(x - t/tanh(1)))"
    settings = {"pde": {"equations": "u_t + 2*u*u_x + hilbert(u_xx)*s", "constants": {"s": -1}}}
    settings |= {"grid": PERIOD | {"points": 64}, "time": {"end": 0.5, "steps": 20}}
    summary = conslaw.solve(settings | {"exact": {"u": wave}, "scheme": {"order": order}}).summary
    assert (summary.preserved, summary.local) == (("mass", "energy"), local)
    assert max(summary.invariant_errors[name] for name in summary.preserved) < 1e-13
    assert summary.solution_error < (1e-4 if order else 1e-9)


def test_spectral_derivatives_are_chosen_unasked_only_for_a_nonlocal_equation():
    assert resolve(config("u_t + hilbert(u_xx)")).member.scheme.spectral
    assert not resolve(config("u_t + u_xxx")).member.scheme.spectral


def test_a_function_that_is_no_formula_and_a_file_give_the_formulas_result():
    k = np.linspace(0, 17, 400)
    np.savetxt("speed.csv", np.transpose([k, 1 / np.hypot(1, k)]), delimiter=",", header="k,symbol")
    expected = last(config("u_t + K(u_x)", symbol="1/sqrt(1 + k^2)"))
    for symbol in (lambda k: 1 / math.hypot(1, k), {"file": "speed.csv"}):
        assert_allclose(last(config("u_t + K(u_x)", symbol=symbol)), expected, atol=1e-8)


def test_a_constant_of_a_symbol_can_be_changed():
    fractional = config("u_t + K(u)", "sin(2*x)", symbol="abs(k)^a")
    for a in (0.5, 1.5):
        fractional["pde"]["constants"] = {"a": a}
        assert last(fractional).max() == pytest.approx(math.exp(-0.2 * 2**a), rel=1e-10)


def test_the_computed_wave_of_a_kernel_is_its_known_soliton():
    """Krolikowski and Bang's sech² for an exponential response."""
    pde = {
        "equations": "I*p_t + p_xx/2 + K(|p|^2)*p",
        "operators": {"K": {"kernel": "exp(-abs(x))/2"}},
    }
    settings = {"pde": pde, "grid": {"x": [-30, 30], "points": 128}, "time": {"end": 1, "steps": 1}}
    experiment = resolve(settings | {"initial": {"name": "travelling_wave", "frequency": 0.5}})
    expected = 3 / np.sqrt(8) / np.cosh(experiment.grid.x / 2) ** 2
    assert_allclose(experiment.initial, [expected, 0 * expected], atol=1e-9)


def test_whithams_solitary_wave_travels_unchanged_and_a_slow_one_is_refused():
    settings = {
        "pde": WHITHAM,
        "grid": {"x": [-30, 30], "points": 256},
        "time": {"end": 2, "steps": 10},
    }
    wave = {"name": "travelling_wave", "speed": 1.1}
    assert conslaw.solve(settings | {"exact": wave}).summary.solution_error < 1e-6
    with pytest.raises(InputError, match="keeps pace with it"):
        resolve(settings | {"exact": wave | {"speed": 0.9}})


def test_the_dispersion_relation_is_the_symbols():
    waves = conslaw.dispersion(config("") | {"pde": WHITHAM}, about={"u": 0}).waves
    assert_allclose(waves.pde_phase[:, 0], np.sqrt(np.tanh(waves.k) / waves.k), rtol=1e-12)
    assert_allclose(waves.scheme_phase, waves.pde_phase, rtol=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (config("u_t = K(u)", symbol="abs(k)^1.5"), r"ill-posed.*k\^1.5"),
        (config("u_t = K(u)", "1 + sin(x)", symbol="1/(I*k)"), "K annihilates .* its mean"),
        (config("u_t + hilbert(u_xx)") | {"exact": {"u": "sin(x + t)"}, "initial": None}, "exact"),
    ],
)
def test_what_is_suspect_is_warned_of(settings, message):
    with pytest.warns(ConslawWarning, match=message):
        resolve(settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            config("u_t + hilbert(u_xx)")
            | {"grid": PERIOD | {"boundary": {"left": {"u": 0}, "right": {"u": 0}}}},
            "must be periodic",
        ),
        (
            config("u_t = u_xx", "x/(4*pi)")
            | {
                "scheme": {"order": "spectral"},
                "grid": PERIOD | {"boundary": {"left": {"u": 0}, "right": {"u": 0.5}}},
            },
            "must be periodic",
        ),
        (config("u_t + K(u_x)", symbol={"k": [0, 1, 2], "values": [1, 2, 3]}), "table runs from"),
        (config("u_t + u_x + u_yy"), "the grid is in x"),
        (
            config("(u_t + u*u_x + u_xxx)_x + u_yy", "sin(x) + cos(y)")
            | {"grid": PERIOD | {"y": [0, "2*pi"]}},
            "along every line in x",
        ),
    ],
)
def test_what_cannot_be_run_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        resolve(settings)


def test_a_periodic_poisson_equation_gives_its_field_the_mean_zero():
    """Cold plasma oscillates at the frequency 1, whatever the wavenumber."""
    equations = ["n_t + u_x", "u_t + phi_x", "phi_xx = -n"]
    exact = {"n": "cos(2*x)*cos(t)", "u": "sin(2*x)*sin(t)/2", "phi": "cos(2*x)*cos(t)/4"}
    settings = config(equations) | {"initial": {"n": "cos(2*x)", "u": 0}, "exact": exact}
    assert conslaw.solve(settings).summary.solution_error < 1e-10
    with pytest.raises(InputError, match="Use order: spectral"):
        resolve(settings | {"scheme": {"order": 4}})
