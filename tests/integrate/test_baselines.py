"""RK4 and Radau IIA on a scheme's own differences in space, and laws that are kept as totals."""

import re

import numpy as np
import pytest

import conslaw
from conslaw.integrate.methods.choice import BASELINES
from tests.run.cases import differing, write
from tests.stepping_support import fitted_order

WAVE = {
    "pde": "bbm",
    "scheme": {"order": 8},
    "grid": {"x": [-40, 40], "points": 400},
    "exact": {"name": "solitary_wave", "c": 2, "d": 0, "periodic": True},
}
TWO_WAVES = {
    "pde": "kdv",
    "grid": {"x": [-30, 30], "points": 192},
    "time": {"end": 20, "dt": 0.05},
    "initial": {"u": "3*sech((x + 5)/2)^2 + 0.75*sech((x - 5)/4)^2"},
}
GLOBAL = {"global": ["momentum"]}


@pytest.mark.parametrize(
    ("name", "order"), [(name, order) for name, b in BASELINES.items() for order in b.orders]
)
def test_a_tableau_agrees_with_the_exponential_to_its_order(name, order):
    tableau = BASELINES[name].tableau(order)
    a, b = np.array(tableau.a), np.array(tableau.b)
    series = [b @ np.linalg.matrix_power(a, k).sum(axis=1) for k in range(order + 1)]
    exact = 1 / np.cumprod(np.arange(1, order + 2))
    assert series[:-1] == pytest.approx(exact[:-1], rel=1e-10)
    assert series[-1] != pytest.approx(exact[-1], rel=1e-4, abs=0)
    assert a.sum(axis=1) == pytest.approx(tableau.c)


@pytest.mark.parametrize(("name", "order"), [("rk4", 4), ("radau", 5)])
def test_a_baseline_shows_its_order_and_claims_only_the_linear_law(name, order):
    counts = [10, 20, 40]
    runs = [conslaw.solve(WAVE | {"time": {"end": 4, "steps": n, "method": name}}) for n in counts]
    errors, summary = [run.summary.solution_error for run in runs], runs[0].summary
    assert -fitted_order(counts, errors) == pytest.approx(order, abs=0.3)
    assert (summary.time_method, summary.time_order) == (name, order)
    assert summary.preserved == summary.local == ("mass",)
    assert summary.invariant_errors["mass"] < 1e-13 < 1e-5 < summary.invariant_errors["energy"]


def test_rk4_is_the_textbook_method():
    config = {"pde": {"equations": "u_t = u_xx - cos(t)*u^3"}, "scheme": {"order": 2}}
    config |= {"grid": {"x": [0, 8], "points": 16}, "initial": {"u": "cos(pi*x/4)"}}
    result = conslaw.solve(config | {"time": {"end": 1, "dt": 0.1, "method": "rk4"}})

    def rate(t, u):
        return (np.roll(u, 1) - 2 * u + np.roll(u, -1)) / 0.25 - np.cos(t) * u**3

    u, h = result.fields["u"][0], 0.1
    for t in h * np.arange(10):
        k1 = rate(t, u)
        k2 = rate(t + h / 2, u + h / 2 * k1)
        k3 = rate(t + h / 2, u + h / 2 * k2)
        u = u + h / 6 * (k1 + 2 * k2 + 2 * k3 + rate(t + h, u + h * k3))
    assert result.fields["u"][-1] == pytest.approx(u, abs=1e-14)


@pytest.mark.parametrize(
    ("time", "least", "most"), [({"order": 4}, 0.8, 1.2), ({"method": "rk4"}, 1.7, 2.2)]
)
def test_the_error_on_a_solitary_wave_grows_linearly_only_if_the_energy_is_kept(time, least, most):
    result = conslaw.solve(WAVE | {"time": {"end": 200, "dt": 0.125, **time}})
    late = result.t >= 40
    assert least < fitted_order(result.t[late], result.solution_error[late]) < most


def test_a_step_beyond_the_stability_limit_is_refused_with_one_that_works():
    ends = {"left": {"u": 0}, "right": {"u": 0}}
    config = {"pde": {"equations": "u_tt = 4*u_xx"}, "scheme": {"order": 2}}
    config |= {"grid": {"x": [0, 1], "points": 101, "boundary": ends}}
    config |= {"initial": {"u": "x*(1 - x)", "u_t": 0}}
    with pytest.raises(conslaw.InputError, match="stability limit") as refusal:
        conslaw.solve(config | {"time": {"end": 4, "dt": "dx", "method": "rk4"}})
    limit, steps = re.search(r"which is (\S+) .* least (\d+)", str(refusal.value)).groups()
    assert float(limit) == pytest.approx(np.sqrt(8) * 0.01 / 4, rel=0.01)
    result = conslaw.solve(config | {"time": {"end": 4, "steps": int(steps), "method": "rk4"}})
    assert np.abs(result.fields["u"]).max() < 0.251


def test_rk4_refuses_a_condition_that_gives_no_time_derivative():
    ends = {"left": {"u": 0}, "right": {"u_x": "-u"}}
    config = {"pde": {"equations": "u_t = u_xx"}, "scheme": {"order": 2}, "initial": {"u": 0}}
    config |= {"grid": {"x": [0, 1], "points": 17, "boundary": ends}}
    with pytest.raises(conslaw.InputError, match="Use radau"):
        conslaw.solve(config | {"time": {"end": 1e-3, "steps": 2, "method": "rk4"}})


@pytest.mark.parametrize(("every", "steps"), [({}, 16), ({"every": 0.2}, 20)])
def test_a_step_that_follows_the_grid_is_shortened_to_divide_the_run(every, steps):
    result = conslaw.solve(TWO_WAVES | {"time": {"end": 1, "dt": "dx/5"}, "output": every})
    assert result.summary.steps == steps


def test_a_third_law_is_kept_as_a_total_and_none_is_then_local():
    plain, kept = (conslaw.solve(TWO_WAVES | {"scheme": scheme}) for scheme in ({}, GLOBAL))
    assert plain.summary.local == plain.summary.preserved == ("mass", "energy")
    assert (kept.summary.preserved, kept.summary.local) == (("mass", "momentum", "energy"), ())
    assert np.ptp((kept.fields["u"] ** 2).sum(axis=1)) < 1e-12
    assert np.ptp((plain.fields["u"] ** 2).sum(axis=1)) > 1e-6
    assert max(kept.summary.invariant_errors.values()) < 1e-13
    assert kept.fields["u"] == pytest.approx(plain.fields["u"], abs=1e-3)


def test_the_projection_leaves_the_order_unharmed():
    ends = []
    for factor in (1, 2, 4):
        config = {"scheme": GLOBAL, "grid": {"x": [-60, 60], "points": 320 * factor}}
        config["time"] = {"end": 10, "steps": 50 * factor, "order": 4}
        ends.append(conslaw.solve(TWO_WAVES | config).fields["u"][-1, ::factor])
    coarse, fine = np.linalg.norm(np.diff(ends, axis=0), axis=1)
    assert np.log2(coarse / fine) > 3.7


def test_totals_hold_on_a_single_soliton_whose_gradients_are_nearly_dependent():
    config = {"pde": "kdv", "scheme": GLOBAL, "grid": {"x": [-40, 40], "points": 1000}}
    config |= {"time": {"end": 40, "dt": 0.2, "order": 4}}
    exact = {"u": "3*sech((x - t)/2)^2", "periodic": True}
    summary = conslaw.solve(config | {"exact": exact}).summary
    assert max(summary.invariant_errors.values()) < 1e-12
    assert summary.solution_error < 2e-4


@pytest.mark.parametrize("steps", [{"dt": 0.05}, {"tolerance": 1e-6}])
def test_a_projected_run_with_an_event_resumes_to_the_bit(steps):
    time = {"events": {"at": 0.72, "set": {"u": "0.9*u"}}, **steps}
    config = TWO_WAVES | {"scheme": GLOBAL, "time": time, "output": {"every": 0.5}}
    for end in (0.5, 1, 1.5):
        summary = conslaw.run(write(config, end=end), output="resumed.h5", resume=True)
    conslaw.run(write(config, end=1.5), output="straight.h5")
    assert not differing("resumed.h5", "straight.h5")
    assert max(summary.invariant_errors.values()) < 1e-13


def test_the_refusal_of_three_local_laws_offers_totals():
    scheme = {"derive": ["mass", "momentum", "energy"], "construct": True}
    with pytest.raises(conslaw.ConslawError, match=r"derive: \[mass, \w+\], global: \[\w+\]"):
        conslaw.solve(TWO_WAVES | {"scheme": scheme})


def test_totals_are_refused_between_boundaries():
    grid = TWO_WAVES["grid"] | {"boundary": {"left": {"u": 0}, "right": {"u": 0}}}
    with pytest.raises(conslaw.InputError, match="only on a periodic grid"):
        conslaw.solve(TWO_WAVES | {"pde": "bbm", "scheme": GLOBAL, "grid": grid})
