"""Runs with a start time, variable steps, sources, second time derivatives and coefficients."""

import json

import numpy as np
import pytest
import xarray
from run.cases import BUMP, WAVE, differing, write

import conslaw
from conslaw.io.results import journal

VARIABLE = WAVE | {"time": {"end": 3, "tolerance": 1e-7}, "output": {"every": 0.7}}
#: Its mass decays as exp(-t/2).
DAMPED = BUMP | {
    "pde": {"equations": "u_t + u*u_x + u_xxx + u/2 = 0"},
    "scheme": {"derive": ["mass"]},
    "time": {"end": 1, "dt": 0.01},
}
KINK = {
    "pde": {"equations": "u_tt - u_xx + sin(u) = 0"},
    "scheme": {"derive": ["energy"]},
    "grid": {"x": [-20, 20], "dx": 0.1},
    "time": {"end": 1, "dt": 0.02},
    "exact": {"u": "4*atan(exp((x - 0.6*t)/0.8))"},
}


def test_frames_and_a_reference_follow_the_start_time():
    config = BUMP | {"reference": {"time": {"dt": 0.025}}}
    early = conslaw.solve(config)
    late = conslaw.solve(config, overrides={"time.start": 100, "time.end": 101})
    assert late.t == pytest.approx(100 + early.t, abs=1e-12)
    assert late.solution_error == pytest.approx(early.solution_error, abs=1e-13)
    assert late.summary.time == pytest.approx(101)


def test_variable_steps_land_on_the_frames_and_are_compared_there():
    result = conslaw.read_result(conslaw.run(VARIABLE))
    assert result.t == pytest.approx([0, 0.7, 1.4, 2.1, 2.8, 3], abs=1e-12)
    assert set(result.t) <= set(result.step_time)
    exact = 3 / np.cosh((result.x + result.t[:, None]) / 2) ** 2
    errors = np.linalg.norm(result.fields["u"] - exact, axis=1) / np.linalg.norm(exact, axis=1)
    assert result.solution_error == pytest.approx(errors, abs=1e-6)
    referred = conslaw.solve(VARIABLE | {"reference": {"time": {"tolerance": 1e-10}}})
    assert (referred.solution_error < 1e-5).all()


def test_a_run_with_variable_steps_is_resumed_and_extended(monkeypatch):
    def kill(done, _):
        if done > 0.3:
            raise SystemExit

    config = VARIABLE | {"output": {"every": 0.7, "probes": [1.1]}}
    monkeypatch.setattr(journal, "CHECKPOINT_SECONDS", 0)
    with pytest.raises(SystemExit):
        conslaw.run(config, output="out.h5", progress=kill)
    resumed = conslaw.run(config, output="out.h5", resume=True)
    conslaw.run(config, output="straight.h5")
    assert not differing("out.h5", "straight.h5")
    assert conslaw.run("out.h5", resume=True) == resumed
    longer = conslaw.read_result(conslaw.run("out.h5", overrides={"time.end": 4}, resume=True))
    assert longer.t == pytest.approx([0, 0.7, 1.4, 2.1, 2.8, 3.5, 4], abs=1e-12)


def test_a_source_is_stored_and_closes_the_balance(cli):
    told = json.loads(cli("run", write(DAMPED, end=0.5), "--output", "out.h5", "--json").stdout)
    assert "mass" in told["balanced"]
    assert "mass" not in told["preserved"]
    lines = cli("run", write(DAMPED), "--output", "out.h5", "--resume").stdout.splitlines()
    assert " balanced " in next(line for line in lines if "mass error" in line)
    result = conslaw.read_result("out.h5")
    mass, added = result.invariant["mass"], np.cumsum(result.source["mass"])
    assert added == pytest.approx(mass - mass[0], abs=1e-13)
    assert added == pytest.approx(4 * np.sqrt(np.pi) * np.expm1(-result.step_time / 2), abs=1e-4)
    with xarray.open_dataset("out.h5") as data:
        assert data.source.dims == ("step_time", "law")


def test_the_error_is_that_of_the_written_field_and_measurements_cross_a_jump():
    monitors = {"winding": "integral(u_x)", "kinetic": "integral(u_t^2)/2"}
    result = conslaw.solve(KINK | {"output": {"probes": [0.33, 19.97], "monitors": monitors}})

    def kink(x, t):
        return 4 * np.arctan(np.exp((x - 0.6 * t) / 0.8))

    exact = kink(result.x, 1)
    error = np.linalg.norm(result.fields["u"][-1] - exact) / np.linalg.norm(exact)
    assert result.summary.solution_error == pytest.approx(error, rel=1e-4)
    assert abs(result.summary.phase_error) <= 0.1
    assert result.summary.warnings == ()
    assert result.probes["u"][0] == pytest.approx(kink(result.probe_x, 0), abs=1e-7)
    assert result.monitors["winding"] == pytest.approx(2 * np.pi, abs=1e-12)
    # The integral of u_x² over a kink is 8 divided by its width.
    assert result.monitors["kinetic"][0] == pytest.approx(0.6**2 * 8 / 0.8 / 2)


def test_a_monitor_knows_coefficients_and_the_authors_coordinates():
    np.savetxt("depth.csv", np.c_[(x := np.linspace(-20, 20, 161)), 2 + np.cos(np.pi * x / 20)])
    pde = {
        "equations": "u_z + (D*u)_T + V*u_TTT = 0",
        "variables": {"time": "z", "space": "T"},
        "constants": {"k": 3},
        "coefficients": {"D": {"file": "depth.csv"}, "V": "1 + z"},
    }
    monitors = {"a": "k*integral(V*T*u_T) + z", "b": "minimum(D_T) + minimum(D)"}
    config = BUMP | {"pde": pde, "scheme": {"derive": []}, "initial": {"u": "exp(-T^2/4)"}}
    config |= {"grid": {"x": [-20, 20], "dx": 0.25}, "time": {"end": 0.05, "dt": 0.01}}
    result = conslaw.solve(config | {"output": {"monitors": monitors}})
    z = result.step_time
    assert result.monitors["a"] == pytest.approx(z - 3 * (1 + z) * 2 * np.sqrt(np.pi), abs=1e-6)
    assert result.monitors["b"] == pytest.approx(1 - np.pi / 20, abs=1e-8)


def test_a_law_whose_flux_jumps_is_not_called_preserved():
    config = BUMP | {"pde": {"equations": "u_tt = u_xx - u_xxxx + (u^2)_xx"}, "scheme": None}
    config |= {"time": {"end": 1, "dt": 0.1}, "initial": {"u": 0, "u_t": "0.1*sech(x)^2"}}
    del config["output"]
    with pytest.warns(conslaw.ConslawWarning, match="mass .*cannot be conserved"):
        summary = conslaw.solve(config).summary
    assert summary.invariant_errors["mass"] == pytest.approx(0.2)
    assert "mass" not in summary.preserved
    assert all(summary.invariant_errors[law] < 1e-12 for law in summary.preserved)


def test_the_summary_is_written_as_a_config_is():
    summary = conslaw.solve(BUMP | {"time": {"end": 0.35, "steps": 1}}).summary
    assert ": 1 step on" in str(summary)
    assert "u^2" in str(summary)
    assert "**" not in str(summary)


def test_a_condition_that_a_coefficient_weights_is_named_and_can_be_met():
    config = {"pde": {"equations": "(2 + cos(x))*u_xt = u"}, "time": {"end": 0.1, "dt": 0.02}}
    config["grid"] = {"x": [0, "2*pi"], "points": 64}
    # The mean of cos(x) is 0, and that of cos(x)/(2 + cos(x)) is 1 - 2/√3.
    with pytest.raises(conslaw.InputError, match=r"requires the mean of .* it is -0\.155"):
        conslaw.solve(config | {"initial": {"u": "cos(x)"}})
    result = conslaw.solve(config | {"initial": {"u": "cos(x)*(2 + cos(x))"}})
    means = (result.fields["u"] / (2 + np.cos(result.x))).mean(axis=1)
    assert means == pytest.approx(0, abs=1e-6)
