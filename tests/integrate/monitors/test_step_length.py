"""Steps that fall behind the solution give a warning, though the laws hold."""

import warnings

import numpy as np
import pytest

import conslaw

pytestmark = pytest.mark.filterwarnings("ignore::conslaw.ConslawWarning")

GRID = {"x": ["-pi", "pi"], "points": 64}
KLEIN_GORDON = {"equations": "u_tt - u_xx + 399*u"}
#: Each with its exact solution, whose rate is 20.
CASES = {
    "released": (KLEIN_GORDON, {"u": "cos(x)", "u_t": 0}, {"u": "cos(x)*cos(20*t)"}),
    "struck": (KLEIN_GORDON, {"u": 0, "u_t": "20*cos(x)"}, {"u": "cos(x)*sin(20*t)"}),
    "on a background": (
        {"equations": "u_tt - u_xx + 399*(u - 1)"},
        {"u": "1 + cos(x)/100", "u_t": 0},
        {"u": "1 + cos(x)*cos(20*t)/100"},
    ),
    "uniform": (
        {"equations": "I*psi_t - psi_xx + 20*|psi|^2*psi"},
        {"psi": 1},
        {"psi": "exp(20*I*t)"},
    ),
    "decaying": ({"equations": "u_t = u_xx - 19*u"}, {"u": "cos(x)"}, {"u": "cos(x)*exp(-20*t)"}),
}


def config(case, **time):
    pde, initial, _ = CASES[case]
    time = {"end": 1, **({"order": 2} if "dt" in time else {}), **time}
    return {"pde": pde, "grid": GRID, "time": time, "initial": initial}


def too_long(result):
    return [text for text in result.summary.warnings if "the steps are too long" in text]


@pytest.mark.parametrize("case", CASES)
def test_a_long_step_is_named_once_and_both_cures_work(case):
    (warning,) = too_long(conslaw.solve(config(case, dt=0.1)))
    assert "Reduce time.dt, or give time.tolerance" in warning
    for cure in ({"dt": 0.001}, {"tolerance": 1e-5}):
        assert not conslaw.solve(config(case, **cure)).summary.warnings
        measured = conslaw.solve(config(case, **cure) | {"exact": CASES[case][2]})
        assert measured.summary.solution_error < 5e-3


def test_the_share_is_that_of_the_midpoint_rule():
    (warning,) = too_long(conslaw.solve(config("released", dt=0.1)))
    whole, halves = 2 * np.arctan(20 * 0.1 / 2), 4 * np.arctan(20 * 0.1 / 4)
    assert f"by {abs(np.cos(whole) - np.cos(halves)):.0%} of" in warning


def test_a_long_step_that_follows_the_solution_is_quiet():
    assert not too_long(conslaw.solve(config("released", dt=0.1, order=8)))
    at_rest = {"pde": {"equations": "u_t = u_xx - 99*u + 100*cos(x)"}, "initial": {"u": "cos(x)"}}
    assert not too_long(conslaw.solve(config("decaying", dt=0.5) | at_rest))


@pytest.mark.parametrize("order", [2, 6])
def test_looking_changes_no_number(order):
    watched = config("struck", dt=0.001, order=order)
    watched["pde"] = {"equations": "u_tt - u_xx + 399*sin(u)"}
    unwatched = watched | {"reference": {"time": {"dt": 0.0005}}}
    first, second = conslaw.solve(watched), conslaw.solve(unwatched)
    assert np.array_equal(first.fields["u"], second.fields["u"])


def test_a_resumed_run_does_not_warn_twice():
    first = conslaw.solve(config("released", dt=0.1))
    with warnings.catch_warnings(record=True, action="always") as given:
        later = conslaw.solve(first, overrides={"time.end": 60}, resume=True)
    assert len(too_long(later)) == len(given) == 1
