"""Boundaries for constructed schemes: their orders in space and time, and their balances."""

import numpy as np
import pytest
from stepping_support import Run, experiment_of, fitted_order

from conslaw import ConslawWarning, InputError
from conslaw.integrate.integrator import Integrator

SOLITON = "sqrt(2)*sech(x - 2*t - 1)*exp(I*(x - 1))"
KDV_WAVE = "3*sech((x - t - 1)/2)^2"
KINK = "4*atan(exp(5/4*(x - 3/5*t - 2)))"
TROUGH, TROUGH_PHASE = "-sech({0})^2/2", "((x - sqrt(2/3)*t)/sqrt(12))"
CLAMPED = {
    "u": TROUGH.format(TROUGH_PHASE),
    "u_x": "sech({0})^2*tanh({0})/sqrt(12)".format(TROUGH_PHASE),  # noqa: UP032
}
SINE = {"u": "sin(x + t)", "u_x": "cos(x + t)", "u_xx": "-sin(x + t)"}
#: The equations, the laws to keep, an exact solution, and the conditions at the two ends.
PROBLEMS = {
    "NLS": (
        "I*psi_t + psi_xx + |psi|^2*psi",
        ["charge", "energy"],
        {"psi": SOLITON},
        {"psi": SOLITON},
        {"psi_x": f"{SOLITON}*(I - tanh(x - 2*t - 1))"},
    ),
    "KdV": (
        "u_t + u*u_x + u_xxx",
        ["mass", "momentum"],
        {"u": KDV_WAVE},
        {"u": KDV_WAVE},
        {"u": KDV_WAVE, "u_x": f"-{KDV_WAVE}*tanh((x - t - 1)/2)"},
    ),
    "sine-Gordon": (
        "u_tt - u_xx + sin(u)",
        ["energy"],
        {"u": KINK},
        {"u": KINK},
        {"u_x": "5/2*sech(5/4*(x - 3/5*t - 2))"},
    ),
    "Boussinesq": (
        "u_tt = u_xx - u_xxxx + (u^2)_xx",
        ["mass", "energy"],
        {"u": CLAMPED["u"]},
        CLAMPED,
        CLAMPED,
    ),
    "a coefficient and a source": (
        "u_t = ((2 + sin(x*t))*u_x)_x + (1 - t*cos(x*t))*cos(x + t) + (2 + sin(x*t))*sin(x + t)",
        ["mass"],
        {"u": SINE["u"]},
        {"u": SINE["u"]},
        {"u_x": SINE["u_x"]},
    ),
    "an outflow": ("u_t + u_x", ["mass"], {"u": "sin(x - t)"}, {"u": "sin(x - t)"}, "free"),
}


def config_of(name, order, h, **time):
    equations, laws, exact, left, right = PROBLEMS[name]
    return {
        "pde": {"equations": equations},
        "scheme": {"derive": laws, "order": order, "construct": True},
        "grid": {"x": [-4, 4], "dx": h, "boundary": {"left": left, "right": right}},
        "time": {"end": 1, "steps": round(4 / h), "order": min(order, 4)} | time,
        "exact": exact,
    }


def largest_error(run):
    """In the first field, since a potential w of u_t = w_x is known only up to a constant."""
    return np.abs(run.fields - run.experiment.exact(run.experiment.end))[0].max()


def worst_balance(run):
    return max(map(run.drift, run.stepper.preserved + run.stepper.balanced))


@pytest.mark.parametrize(
    ("name", "order"), [*((name, 4) for name in PROBLEMS), ("Boussinesq", 2), ("sine-Gordon", 2)]
)
def test_the_order_is_the_schemes_and_the_balances_are_exact(name, order):
    sizes = [0.16, 0.08]
    runs = [Run(**config_of(name, order, h)) for h in sizes]
    assert fitted_order(sizes, list(map(largest_error, runs))) > order - 0.25
    assert worst_balance(runs[0]) < 1e-13
    assert np.abs(runs[0].record.wall_flux).max() > 0.01


def test_a_later_start_and_chosen_steps():
    config = config_of("KdV", 4, 0.1) | {
        "time": {"start": 2, "end": 2.5, "tolerance": 1e-4, "order": 4}
    }
    integrator = Integrator(experiment := experiment_of(**config))
    record = integrator.advance(10**6)
    assert integrator.time == 2.5
    assert np.abs(integrator.fields() - experiment.exact(2.5)).max() < 1e-3
    assert np.abs(record.invariant_error[:, integrator.laws.index("momentum")]).max() < 1e-13


def test_a_seventh_derivative():
    right = SINE | {"u_xxx": "-cos(x + t)"}
    config = {"pde": {"equations": "u_t + u_xxxxxxx"}, "exact": {"u": SINE["u"]}}
    config["scheme"] = {"derive": ["mass"], "construct": True}
    sizes, errors = [0.4, 0.2, 0.1], []
    for h in sizes:
        grid = {"x": [-4, 4], "dx": h, "boundary": {"left": SINE, "right": right}}
        errors.append(largest_error(Run(**config, grid=grid, time={"end": 1, "dt": h / 4})))
    assert fitted_order(sizes, errors) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("method", "order"), [("composition", 4), ("gauss", 6)])
def test_boundary_values_keep_the_order_in_time_of_a_stiff_equation(method, order):
    """Central differences of order 2 give this wave the frequency (2 - 2 cos 2h)/h², exactly."""
    wave = "exp(I*(2*x - (2 - 2*cos(0.02))/0.01^2*t))"
    config = {"pde": {"equations": "I*psi_t + psi_xx"}, "exact": {"psi": wave}}
    config["scheme"] = {"derive": ["charge"], "construct": True}
    ends = {"left": {"psi": wave}, "right": {"psi": wave}}
    config["grid"] = {"x": [0, 2], "dx": 0.01, "boundary": ends}
    counts = np.array([8, 16, 32])
    times = [{"end": 1, "steps": int(n), "order": order, "method": method} for n in counts]
    errors = [largest_error(Run(**config, time=time)) for time in times]
    assert fitted_order(1 / counts, errors) == pytest.approx(order, abs=0.3)


def hard_walls(**time):
    ends = {"left": {"psi": 0}, "right": {"psi": 0}}
    grid, initial = (
        {"x": [0, 5], "dx": 0.1, "boundary": ends},
        {"psi": "sin(pi*x/5)*(1 + I*cos(pi*x/5))"},
    )
    return {"pde": "nls", "scheme": "EC-order4", "grid": grid, "initial": initial, "time": time}


def test_a_hard_wall_is_a_mirror_and_lets_no_charge_through():
    config = hard_walls(end=1, dt=0.05)
    half, whole = Run(**config), Run(**config | {"grid": {"x": [0, 10], "dx": 0.1}})
    np.testing.assert_allclose(half.fields, whole.fields[:, :51], atol=1e-12)
    assert np.ptp(half.record.invariant[:, half.stepper.laws.index("charge")]) < 1e-14


def test_a_snapshot_from_a_closure_of_second_order_goes_on_with_that_closure():
    """The release stored no `closure`, and its ghosts are plain reflections."""
    experiment = experiment_of(**config_of("KdV", 4, 0.2) | {"time": {"end": 1, "dt": 0.05}})
    raised, plain = Integrator(experiment), Integrator(experiment)
    old = {name: array for name, array in raised.snapshot().items() if name != "closure"}
    assert "closure" in raised.snapshot()
    plain.restore(old)
    assert "closure" not in plain.snapshot()
    before = plain.snapshot()["state"][0]
    plain.advance(10)
    rise, wall = plain.snapshot()["state"][0] - before, -plain.layout.nodes.start
    assert rise[wall - 1] + rise[wall + 1] == pytest.approx(2 * rise[wall], abs=1e-14)


def test_a_long_run_with_no_stable_closure_of_fourth_order_says_so():
    ends = {"left": {"h": "sin(t)"}, "right": {"v": "sin(t)"}}
    config = {"pde": {"equations": ["h_t + v_x", "v_t + h_x"]}, "initial": {"h": 0, "v": 0}}
    config["scheme"] = {"derive": ["energy"], "order": 4, "construct": True}
    config |= {"grid": {"x": [0, 4], "dx": 0.1, "boundary": ends}, "time": {"end": 400, "dt": 0.1}}
    with pytest.warns(ConslawWarning, match="no closure of order 4 is stable"):
        Integrator(experiment_of(**config))


def test_a_mirror_on_a_sloping_bottom_lets_no_water_through():
    depth = {"D": "1 + x/10"}
    equations = [
        "eta_t + ((eta + D)*v)_x - (D^2*eta_xt)_x/6",
        "v_t + eta_x + v*v_x - (D^2*v_t)_xx/6",
    ]
    run = Run(
        pde={"equations": equations, "coefficients": depth},
        scheme={"derive": ["mass_eta", "energy"]},
        grid={"x": [0, 8], "dx": 0.1, "boundary": "reflecting"},
        time={"end": 6, "dt": 0.05},
        initial={"eta": "0.1*exp(-(x - 4)^2)", "v": 0},
    )
    for law in ("mass_eta", "energy"):
        assert np.ptp(run.record.invariant[:, run.stepper.laws.index(law)]) < 1e-14


def test_a_mean_that_neither_end_fixes_is_refused():
    slope = {"u_x": 0}
    with pytest.raises(InputError, match="one of them must be a value"):
        Run(
            pde={"equations": "u_xxt + 2*u_x*u_xx + u*u_xxx"},
            scheme={"derive": []},
            grid={"x": [0, "pi"], "points": 33, "boundary": {"left": slope, "right": slope}},
            time={"end": 0.1, "dt": 0.01},
            initial={"u": "sin(x)^2"},
        )


def test_hunter_and_saxtons_equation_runs_from_one_value():
    run = Run(
        pde={"equations": "(u_t + u*u_x)_x = u_x^2/2"},
        scheme={"derive": []},
        grid={"x": [0, 2], "points": 33, "boundary": {"left": {"u": 0}, "right": "free"}},
        time={"end": 0.5, "dt": 0.01},
        exact={"u": "x/(1 + t/2)"},
    )
    assert largest_error(run) < 1e-5
