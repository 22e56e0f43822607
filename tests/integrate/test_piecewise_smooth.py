"""Runs whose coefficients, sources or boundary values jump; events; and what lies inside a step."""

import warnings

import numpy as np
import pytest

import conslaw
from tests.run.cases import differing, write
from tests.stepping_support import fitted_order

RING = {"x": [0, "2*pi"], "points": 24}
#: The symbol of the second difference of order 6, for sin(x) on that grid.
_DX = 2 * np.pi / 24
K2 = (49 / 18 - 3 * np.cos(_DX) + 0.3 * np.cos(2 * _DX) - np.cos(3 * _DX) / 45) / _DX**2
STEPS = pytest.mark.parametrize(
    "steps", [{"dt": 0.1}, {"tolerance": 1e-9}], ids=["dt", "tolerance"]
)


def solve(pde, time, initial, grid=RING, **more):
    with warnings.catch_warnings(action="error", category=conslaw.ConslawWarning):
        return conslaw.solve({"pde": pde, "grid": grid, "time": time, "initial": initial, **more})


def worst_balance(result):
    summary = result.summary
    return max(summary.invariant_errors[law] for law in summary.preserved + summary.balanced)


def wave(result):
    return result.fields["u"][-1] + 1j * result.fields["v"][-1]


MAP = {
    "equations": "I*A_t + A_xx = b*A",
    "coefficients": {"b": "where(t < T, 2 + cos(t), -3)"},
    "constants": {"T": 1},
}


@pytest.mark.parametrize("jump", [1, 1.0371])
@pytest.mark.parametrize(("order", "counts"), [(4, [32, 64, 128]), (8, [8, 16, 32])])
def test_the_order_survives_a_jump_on_or_off_a_multiple_of_dt(order, counts, jump):
    errors, phase = [], 4 * K2 + 2 * jump + np.sin(jump) - 3 * (4 - jump)
    for steps in counts:
        time = {"end": 4, "steps": steps, "order": order}
        result = solve(MAP | {"constants": {"T": jump}}, time, {"A": "exp(I*x)"})
        errors.append(np.abs(wave(result) - np.exp(1j * (result.x - phase))).max())
        assert result.summary.steps == steps + (jump != 1)
        assert worst_balance(result) < 1e-12
    assert -fitted_order(counts, errors) == pytest.approx(order, abs=0.4)


@STEPS
def test_pulses_of_every_shape_are_never_stepped_over(steps):
    source = "500*(71.3012 < t < 71.3032) + 1e3*exp(-((t - 88.8817)/1e-3)^2)"
    pde = {"equations": f"u_t = 0.01*u_xx + sin(x)*({source})"}
    result = solve(pde, {"end": 90, **steps}, {"u": 0})
    height = np.exp(0.01 * K2 * (np.array([71.3022, 88.8817]) - 90)) @ [1, np.sqrt(np.pi)]
    assert result.fields["u"][-1] == pytest.approx(height * np.sin(result.x), abs=1e-7)
    assert worst_balance(result) < 1e-11


@STEPS
@pytest.mark.parametrize(("interpolate", "error"), [("linear", 1e-7), (True, 2e-3)])
def test_one_value_in_a_long_record_counts(steps, interpolate, error):
    t = np.arange(4001) / 100
    np.savetxt(
        "spike.csv", np.c_[t, 100.0 * (t == 30.03)], delimiter=",", header="t,Q", comments=""
    )
    record = {"file": "spike.csv", "of": "t", "interpolate": interpolate}
    pde = {"equations": "u_t = 0.01*u_xx + Q*sin(x)", "coefficients": {"Q": record}}
    with warnings.catch_warnings(action="ignore"):  # The spline overshoots.
        config = {"pde": pde, "grid": RING, "time": {"end": 40, **steps}, "initial": {"u": 0}}
        height = conslaw.solve(config).fields["u"][-1].max()
    assert height == pytest.approx(np.exp(-0.01 * K2 * 9.97), rel=error)


@STEPS
def test_a_coefficient_under_a_time_derivative_makes_the_solution_jump(steps):
    pde = {"equations": "(rho*u)_t + u_x = 0", "coefficients": {"rho": "1 + 3*(t > 0.53)"}}
    result = solve(pde, {"end": 1, **steps}, {"u": "sin(x)"})
    assert result.fields["u"][-1] == pytest.approx(np.sin(result.x - 0.53 - 0.47 / 4) / 4, abs=1e-5)


@pytest.mark.parametrize("method", ["gauss", "radau", "composition"])
def test_a_jump_is_right_though_no_kept_law_fixes_it(method):
    pde = {"equations": "I*A_t + A_xx = H_t*A", "coefficients": {"H": "2*heaviside(t - 0.53)"}}
    result = solve(pde, {"end": 1, "dt": 0.1, "method": method}, {"A": "exp(I*x)"})
    assert wave(result) == pytest.approx(np.exp(1j * (result.x - K2 - 2)), abs=1e-3)


def test_a_balance_that_no_step_can_measure_does_not_stop_the_run():
    pde = {"equations": "(rho*u)_t = -u^2", "coefficients": {"rho": "1 + (t > 0.53)"}}
    result = solve(pde, {"end": 1, "dt": 0.1}, {"u": 2})
    assert result.fields["u"][-1] == pytest.approx(1 / (2 * (1 / 2 + 0.53) + 0.47 / 2), abs=1e-6)


def test_where_may_choose_between_terms_in_the_fields():
    pde = {"equations": "u_t = where(t < 0.53, u, -2*u)"}
    result = solve(pde, {"end": 1, "dt": 0.1}, {"u": 1})
    assert result.fields["u"][-1] == pytest.approx(np.exp(0.53 - 2 * 0.47), abs=1e-6)


def test_an_event_happens_once_in_a_step_of_many_substeps():
    time = {"end": 1, "dt": 0.1, "order": 4, "method": "composition"}
    time["events"] = [{"at": 0.53, "set": {"A": "2*A"}}]
    result = solve({"equations": "I*A_t + A_xx"}, time, {"A": "exp(I*x)"})
    assert wave(result) == pytest.approx(2 * np.exp(1j * (result.x - K2)), abs=1e-5)


def test_a_condition_typed_as_a_sum_is_told_how_to_be_written():
    grid = {"x": [0, 1], "points": 21, "boundary": {"left": {"u": 0}, "right": {"u_x + 2*u": 0}}}
    with pytest.raises(conslaw.InputError, match="Solve the condition for one"):
        solve({"equations": "u_t = u_xx"}, {"end": 1, "dt": 0.1}, {"u": 0}, grid)


@pytest.mark.parametrize("unit", [7e-9, 5e-9])
def test_steps_too_short_for_single_precision_are_solved_in_double(unit):
    pde = {"equations": ["E_t = -H_x/s", "H_t = -E_x/s"], "constants": {"s": unit}}
    time = {"end": unit, "steps": 20, "events": [{"at": 0.51 * unit, "set": {"E": "E"}}]}
    result = solve(pde, time, {"E": "cos(x)", "H": "cos(x)"}, RING | {"points": 48})
    assert result.fields["E"][-1] == pytest.approx(np.cos(result.x - 1), abs=1e-6)


def test_a_pulse_in_a_python_function_is_found_behind_its_if():
    pulse = {"Q": lambda t: 1e4 if 7.3301 < t < 7.3302 else 0}
    pde = {"equations": "u_t = u_xx + Q*sin(x)", "coefficients": pulse}
    height = solve(pde, {"end": 8, "dt": 0.1}, {"u": 0}).fields["u"][-1].max()
    assert height == pytest.approx(np.exp(K2 * (7.33015 - 8)), rel=1e-7)


WALL = {
    "pde": {"equations": "u_t = u_xx"},
    "grid": {
        "x": [0, 1],
        "points": 33,
        "boundary": {"left": {"u": "0.13<t<0.25"}, "right": {"u": 0}},
    },
    "initial": {"u": 0},
}


@pytest.mark.parametrize("steps", [{"dt": 0.004}, {"tolerance": 1e-8}])
def test_a_boundary_value_is_switched_on_and_off(steps):
    result = solve(time={"end": 0.5, **steps}, **WALL)
    n = np.pi * np.arange(1, 9)[:, None]
    modes = 2 / n * np.sin(n * result.x) * (np.exp(-0.25 * n**2) - np.exp(-0.37 * n**2))
    assert result.fields["u"][-1] == pytest.approx(modes.sum(axis=0), abs=1e-6)
    assert worst_balance(result) < 1e-13


def test_a_boundary_that_is_at_rest_but_for_one_pulse_lets_that_in():
    ends = {"left": {"u_x": "-100*(0.131 < t < 0.132)"}, "right": {"u_x": 0}}
    config = WALL | {"grid": WALL["grid"] | {"boundary": ends}}
    result = solve(time={"end": 3, "tolerance": 1e-7}, **config)
    assert result.fields["u"][-1] == pytest.approx(0.1, abs=1e-5)


def test_a_forcing_that_is_always_faster_than_the_steps_is_reported():
    with pytest.raises(conslaw.ConslawWarning, match="varies within a step"):
        solve({"equations": "u_t = cos(20*pi*t)"}, {"end": 4, "dt": 0.1, "order": 2}, {"u": 0})


AMPLIFIED = {"equations": "I*A_t + A_xx + 0.1*I*A = 0", "constants": {"G": 2}}
AMPLIFIERS = [{"every": 0.75, "set": {"A": "sqrt(G)*A"}}]


@STEPS
def test_an_event_replaces_a_field_and_is_booked_as_a_source(steps):
    result = solve(AMPLIFIED, {"end": 3, "events": AMPLIFIERS, **steps}, {"A": "exp(I*x)"})
    assert wave(result) == pytest.approx(4 * np.exp(-0.3 + 1j * (result.x - 3 * K2)), abs=1e-8)
    assert result.source["charge"].sum() == pytest.approx(
        result.invariant["charge"][0] * (16 * np.exp(-0.6) - 1)
    )
    assert worst_balance(result) < 1e-12


def test_a_named_wave_is_no_exact_solution_once_an_event_has_changed_it():
    time = {"end": 1, "dt": 0.1, "events": {"at": 0.5, "set": {"u": "u/2"}}}
    grid, wave = {"x": [-40, 40], "points": 160}, {"name": "solitary_wave", "d": 0}
    assert solve("bbm", time, wave, grid, scheme="EC6").summary.solution_error is None


STRING = {"equations": "u_tt = u_xx"}


def test_kicks_change_a_velocity_at_the_start_and_between_steps():
    kicks = {"at": [0, 1.03, 50], "set": {"u_t": "u_t + sin(x)"}}
    result = solve(STRING, {"end": 3, "dt": 0.1, "events": kicks}, {"u": 0, "u_t": 0})
    expected = np.sin(result.x) * (np.sin(3) + np.sin(1.97))
    assert result.fields["u"][-1] == pytest.approx(expected, abs=1e-5)
    assert not result.summary.preserved


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"set": {"A": 0}}, "'at' or 'every'"),
        ({"at": 1}, "'set' is missing"),
        ({"every": 0, "set": {"A": 0}}, "positive interval"),
        ({"at": 1, "set": {"B": 0}}, "unknown field 'B'"),
        ({"at": 1, "set": {"A": "g*A"}}, "unknown name 'g'"),
    ],
)
def test_a_faulty_event_is_refused(event, words):
    with pytest.raises(conslaw.InputError, match=words):
        solve(AMPLIFIED, {"end": 3, "dt": 0.1, "events": [event]}, {"A": 1})


def test_an_event_may_hold_what_a_monitor_may():
    events = {"at": 1, "set": {"A": "3*A/maximum(|A|) + (|A|^2)_x"}}
    result = solve(AMPLIFIED, {"end": 1, "dt": 0.1, "events": events}, {"A": "exp(I*x)"})
    assert np.hypot(*(field[-1] for field in result.fields.values())) == pytest.approx(3)


def test_an_event_without_a_value_ends_the_run_and_keeps_its_frames():
    time = {"end": 3, "dt": 0.1, "events": {"at": 1, "set": {"A": "A/x"}}}
    with pytest.raises(conslaw.ComputationError, match="not finite at x = 0") as failure:
        solve(AMPLIFIED, time, {"A": 1})
    assert failure.value.result.t[-1] == 1


@pytest.mark.parametrize("steps", [{"dt": 0.05}, {"tolerance": 1e-8}])
@pytest.mark.parametrize("kind", ["events", "wall"])
def test_resuming_on_or_between_breakpoints_changes_no_bit(kind, steps):
    config = WALL | {"time": steps}
    if kind == "events":
        time = {"events": [{"every": 0.375, "set": {"A": "1.1*A"}}], **steps}
        config = {"pde": MAP | {"constants": {"T": 0.25}}, "grid": RING, "time": time}
        config["initial"] = {"A": "exp(I*x)"}
    config["output"] = {"every": 0.25, "probes": [0.5]}
    for end in (0.25, 0.75, 1):
        conslaw.run(write(config, end=end), output="resumed.h5", resume=True)
    conslaw.run(write(config, end=1), output="straight.h5")
    assert not differing("resumed.h5", "straight.h5")


@pytest.mark.parametrize("steps", [{"dt": 1, "order": 10}, {"tolerance": 1e-8}])
def test_a_stop_and_a_peak_are_found_inside_a_step(steps):
    """The mode sin(x)·sin(ωt) passes 0.999 for a tenth of a step, and no step ends then."""
    omega, time = np.sqrt(K2), {"end": 4, **steps}
    initial = {"u": 0, "u_t": f"{omega}*sin(x)"}
    peak = {"peak": {"formula": "maximum(u)", "stop_above": 0.999}}
    stopped = solve(STRING, time, initial, output={"every": 4, "monitors": peak})
    assert stopped.summary.time == pytest.approx(np.arcsin(0.999) / omega, abs=1e-5)
    probed = solve(STRING, time, initial, output={"every": 4, "probes": ["pi/2"]})
    assert probed.probes["u"].max() < 0.999
    assert probed.datasets["probe_greatest_u"][0] == pytest.approx(1, abs=1e-4)


def test_a_stop_is_found_at_a_kink_of_its_monitor():
    output = {"every": 9, "monitors": {"size": {"formula": "maximum(abs(u))", "stop_below": 0.01}}}
    result = solve(STRING, {"end": 9, "tolerance": 1e-6}, {"u": "sin(x)", "u_t": 0}, output=output)
    assert result.summary.time == pytest.approx(np.arccos(0.01) / np.sqrt(K2), abs=1e-5)


CARRIED = {"equations": "u_t + 20*u_x = 0"}


def test_a_background_changes_nothing_that_a_tolerance_does():
    time, output = {"end": 2, "tolerance": 1e-7}, {"every": 2}
    tone, raised = (solve(CARRIED, time, {"u": f"{b} + sin(x)"}, output=output) for b in (0, 1e7))
    assert raised.fields["u"][-1] - 1e7 == pytest.approx(tone.fields["u"][-1], abs=2e-5)


@pytest.mark.parametrize("steps", [{"dt": 0.01}, {"tolerance": 1e-8}])
def test_a_late_start_gives_the_same_frames(steps):
    early, late = (
        solve(CARRIED, {"start": start, "end": start + 1, **steps}, {"u": "sin(x)"})
        for start in (0, 1.7e9)
    )
    assert late.t - 1.7e9 == pytest.approx(early.t, abs=1e-6)
    assert late.fields["u"] == pytest.approx(early.fields["u"], abs=1e-4)


def test_a_state_of_another_time_is_reported_if_the_time_matters():
    config = {"pde": MAP, "grid": RING, "time": {"end": 2, "dt": 0.1}, "initial": {"A": "exp(I*x)"}}
    conslaw.run(config, output="first.h5")
    with pytest.raises(conslaw.ConslawWarning, match=r"set time\.start to 2 and time\.end to 4"):
        solve(MAP, {"end": 2, "dt": 0.1}, "first.h5")
    assert solve(MAP, {"start": 2, "end": 4, "dt": 0.1}, "first.h5").t[0] == 2
    assert solve(AMPLIFIED, {"end": 2, "dt": 0.1}, {"file": "first.h5"}).t[0] == 0
