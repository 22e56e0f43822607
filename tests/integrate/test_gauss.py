"""Gauss collocation: its order, its laws, and the ways in which its iteration converges."""

import numpy as np
import pytest
import scipy.linalg
import scipy.special
from stepping_support import Run, experiment_of, fitted_order, own_scheme

from conslaw import InputError
from conslaw.integrate.methods.choice import choose_method

NLS = {
    "pde": "nls",
    "scheme": "EC-order4",
    "grid": {"x": [-12, 12], "points": 100},
    "initial": {"psi": "1.5*sech(x)*exp(I*x)"},
}
BBM = {
    "pde": "bbm",
    "scheme": "EC-order4",
    "grid": {"x": [-30, 30], "points": 101},
    "initial": {"name": "solitary_wave", "c": 2},
}
KDV = BBM | {"pde": "kdv", "grid": {"x": [-30, 30], "points": 301}, "initial": {"name": "soliton"}}
SINE_GORDON = {
    "pde": {"equations": "u_tt - u_xx + sin(u)"},
    "scheme": {"derive": ["energy"], "order": 4},
    "grid": {"x": [-12, 12], "points": 48},
    "initial": {"u": "4*atan(exp(x))", "u_t": "sech(x/2)^8"},
}
DAMPED = NLS | {
    "pde": {"equations": "I*psi_t + psi_xx + abs(psi)^2*psi + 0.3*I*psi"},
    "scheme": {"derive": ["charge"], "order": 4},
    "grid": {"x": [-12, 12], "points": 48},
}
HEAT = own_scheme({"equations": "u_t - u_xx"}, "Dn u - Dm^2 mu_n u[-1,0]")


def gauss(config, end, steps, order, **more):
    time = {"end": end, "steps": steps, "order": order, "method": "gauss"}
    return Run(**config | more, time=time)


@pytest.mark.parametrize("order", [2, 4, 6, 8, 10, 12])
def test_a_linear_step_is_the_diagonal_pade_approximant(order):
    run = gauss(HEAT, 3, 1, order, grid={"x": [0, 20], "points": 20}, initial={"u": "cos(pi*x/2)"})
    z, s = 3 * -2.0, order // 2
    terms = [scipy.special.comb(s, k) / scipy.special.perm(2 * s, k) for k in range(s + 1)]
    factor = np.polyval(terms[::-1], z) / np.polyval(terms[::-1], -z)
    np.testing.assert_allclose(run.fields, factor * run.experiment.initial, atol=1e-14)


@pytest.mark.parametrize(("order", "steps"), [(4, 24), (6, 16), (8, 12)])
@pytest.mark.parametrize(
    ("config", "end"),
    [(NLS | {"grid": DAMPED["grid"]}, 0.5), (BBM, 5), (SINE_GORDON, 3), (DAMPED, 0.5)],
    ids=["nls", "bbm", "sine-gordon", "damped"],
)
def test_the_order_in_time_shows_and_the_laws_hold(config, end, order, steps):
    runs = [gauss(config, end, steps * factor, order) for factor in (1, 2, 4)]
    changes = [np.abs(runs[k].fields - runs[k + 1].fields).max() for k in range(2)]
    assert fitted_order([2, 1], changes) == pytest.approx(order, abs=0.4)
    stepper = runs[0].stepper
    assert max(map(runs[0].drift, stepper.preserved + stepper.balanced)) < 1e-14


def test_on_kdv_order_eight_beats_order_four_with_half_the_steps():
    fine = gauss(KDV, 4, 200, 8).fields
    high, low = (np.abs(gauss(KDV, 4, *run).fields - fine).max() for run in ((20, 8), (40, 4)))
    assert high < low


@pytest.mark.parametrize("config", [NLS, BBM], ids=["nls", "bbm"])
def test_invariants_do_not_drift_over_twenty_thousand_steps(config):
    assert gauss(config, 2000, 20_000, 6).worst_drift < 2e-14


@pytest.mark.parametrize("config", [NLS, BBM, KDV], ids=["nls", "bbm", "kdv"])
def test_a_step_that_resolves_the_wave_takes_few_iterations(config):
    """Each should gain a digit and a half of the thirteen or so that the first guess lacks."""
    run = gauss(config, 1, 40, 8)
    assert run.stepper._space.memory.iterations < 9 * 40


def test_one_stage_is_the_scheme_as_written():
    written = Run(**NLS, time={"end": 1, "steps": 20})
    np.testing.assert_allclose(gauss(NLS, 1, 20, 2).fields, written.fields, atol=1e-13)


def test_a_step_too_long_for_a_frozen_jacobian_is_still_solved():
    """A plane wave of the cubic equation turns by two radians in each step."""
    run = gauss(NLS, 2, 4, 12, initial={"psi": "2"})
    np.testing.assert_allclose(run.fields.T, [[2 * np.cos(8), 2 * np.sin(8)]] * 100, atol=1e-8)
    assert run.worst_drift < 1e-13


@pytest.mark.parametrize("points", [9, 17, 24, 25, 31])
def test_turning_a_small_grid_turns_the_solution(points):
    def solution(turn):
        initial = {"psi": f"exp(sin(2*pi*(x - {turn})/{points}))/2"}
        return gauss(NLS, 1, 4, 6, grid={"x": [0, points], "points": points}, initial=initial)

    turned = np.roll(solution(0).fields, 3, axis=1)
    np.testing.assert_allclose(solution(3).fields, turned, atol=1e-13)


@pytest.mark.parametrize("size", [1e-100, 1e-11, 1e20])
def test_the_size_of_the_data_does_not_matter(size):
    def solution(size):
        return gauss(KDV, 1, 5, 8, pde={"name": "kdv", "constants": {"epsilon": 1 / size}}).fields

    np.testing.assert_allclose(solution(size) / size, solution(1), atol=1e-12)


def test_a_field_that_holds_only_the_rounding_of_another_spoils_nothing():
    pde = {"fields": ["u", "v"], "equations": ["u_t + u*u_x", "v_t + v_x"]}
    burgers = "Dn u + Dm mu_m mu_n(u[-1,0]^2)/2"
    noise = "Dn v + Dm mu_m mu_n(v + (u/3 + u^2)*3 - u - 3*u^2)[-1,0]"
    config = {"grid": {"x": [0, "2*pi"], "points": 40}, "initial": {"u": "2*sin(x)", "v": "0"}}

    def solution(second):
        return gauss(config | own_scheme(pde, burgers, second), 0.4, 1, 4).fields

    noisy = solution(noise)
    assert np.abs(noisy[1]).max() > 0
    np.testing.assert_allclose(noisy, solution("Dn v + Dm mu_m mu_n v[-1,0]"), rtol=0, atol=1e-14)


def test_a_complex_field_under_derivatives_of_its_conjugate():
    pde = {"equations": "psi_t - conj(psi)_xx*I/2 - psi_xx"}
    config = {"pde": pde, "scheme": {"derive": [], "order": 2}, "initial": {"psi": "cos(x)"}}
    run = gauss(config, 1, 4, 8, grid={"x": [0, "2*pi"], "points": 200})
    rates = -((np.sin(np.pi / 200) / (np.pi / 200)) ** 2) * np.array([[1, 0.5], [0.5, 1]])
    expected = np.outer(scipy.linalg.expm(rates)[:, 0], np.cos(run.x))
    np.testing.assert_allclose(run.fields, expected, atol=1e-10)


@pytest.mark.parametrize(
    ("changes", "time", "method"),
    [
        ({}, {"steps": 4}, ("as written", 2)),
        ({}, {"steps": 4, "order": 6}, ("composition", 6)),
        ({}, {"steps": 4, "order": 8}, ("gauss", 8)),
        ({}, {"tolerance": 1e-10}, ("gauss", 12)),
        ({}, {"tolerance": 1e-10, "order": 4}, ("gauss", 4)),
        ({}, {"tolerance": 1e-10, "method": "composition"}, ("composition", 6)),
        (SINE_GORDON, {"steps": 4, "order": 4}, ("gauss", 4)),
    ],
)
def test_the_method_that_is_chosen(changes, time, method):
    chosen = choose_method(experiment_of(**NLS | changes, time={"end": 1, **time}))
    assert (chosen.name, chosen.order) == method


def test_a_scheme_with_no_form_for_gauss_says_why():
    time = {"end": 1, "steps": 4, "method": "gauss"}
    with pytest.raises(InputError, match=r"time\.method: PB has no form .* two-step"):
        Run(**BBM | {"scheme": "PB"}, time=time)
