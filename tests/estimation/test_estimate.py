"""Every run estimates its own error, and says so when that is large."""

import json
import re
import signal
from pathlib import Path

import numpy as np
import pytest
import yaml

import conslaw
from conslaw.estimation import estimate

pytestmark = [pytest.mark.defaults, pytest.mark.filterwarnings("ignore::conslaw.ConslawWarning")]

PROBLEMS = yaml.safe_load((Path(__file__).parents[1] / "data/exact_solutions.yaml").read_text())
ADVECTION = {
    "pde": {"equations": "u_t + u_x"},
    "grid": {"x": [0, "2*pi"], "points": 40},
    "time": {"end": 6, "steps": 30},
    "initial": {"u": "exp(2*sin(x))"},
}
EXACT = {"exact": {"u": "exp(2*sin(x - t))"}}
BUMP = {"pde": "bbm", "scheme": "EC10", "initial": {"u": "3*sech(x/2)^2"}}
BUMP |= {"grid": {"x": [-30, 30], "points": 300}, "time": {"end": 2, "steps": 40}}


@pytest.fixture(params=["finer", "coarser"])
def either_companion(request, monkeypatch):
    if request.param == "coarser":
        monkeypatch.setattr(estimate, "_CHEAP_WORK", 0)


def both_errors(config, exact, **overrides):
    """The result with the exact solution withheld, and its true error at each frame."""
    result = conslaw.solve(config, overrides=overrides)
    return result, conslaw.solve(config | exact, overrides=overrides).solution_error


def test_estimates_are_near_the_truth_and_the_right_runs_are_warned_of():
    generator, ratios = np.random.default_rng(20), []
    for name in ("advection", "heat", "kdv", "bbm", "schroedinger"):
        problem = PROBLEMS[name]
        for _ in range(4):
            in_space, in_time = generator.uniform(0.35, 1), generator.uniform(0.2, 1)
            grid = {"x": problem["x"], "boundary": problem.get("boundary", "periodic")}
            config = {"pde": {"equations": problem["equations"]}, "initial": problem["exact"]}
            config["grid"] = grid | {"points": round(in_space * problem["points"])}
            config["time"] = {"end": problem["end"], "steps": round(in_time * problem["steps"])}
            result, truth = both_errors(config, {"exact": problem["exact"]})
            ratios.append(result.summary.estimated_error / truth[-1])
            if truth.max() > 0.02 or truth.max() < 0.002:
                assert len(result.summary.warnings) == (truth.max() > 0.02), name
    assert np.all(np.abs(np.log2(ratios)) < 1)


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"scheme.order": 2, "grid.points": 200, "time.steps": 211},
        {"time.order": 2, "time.steps": 600},
        {"time.tolerance": 1e-5, "time.order": 6, "grid.points": 400, "output.every": 2},
        {"time.method": "rk4", "time.steps": 200},
        {"initial.u": np.exp(2 * np.sin(np.arange(40) * np.pi / 20))},
        {"output.monitors": {"late": {"formula": "t", "stop_above": 4.321}}},
    ],
    ids=["plain", "order 2", "mixed orders", "tolerance", "explicit", "array", "stopped"],
)
def test_it_follows_the_error_frame_by_frame(either_companion, overrides):
    result, truth = both_errors(ADVECTION, EXACT, **overrides)
    assert result.estimated_error.shape == result.t.shape
    late = result.t > 1
    assert np.all(np.abs(np.log2(result.estimated_error[late] / truth[late])) < 1.2)
    assert result.summary.estimated_error == result.estimated_error[-1]


def test_it_works_on_two_axes_at_the_spectral_order():
    config = {"pde": {"equations": "u_t + u_x - 2*u_y"}, "time": {"end": 1, "steps": 8}}
    config["grid"] = {"x": [0, "2*pi"], "y": [0, "pi"], "points": [16, 20]}
    exact = {"u": "exp(sin(x - t) + cos(2*y + 4*t)/2)"}
    config |= {"scheme": {"order": "spectral"}, "initial": exact}
    result, truth = both_errors(config, {"exact": exact})
    assert 0.5 < result.summary.estimated_error / truth[-1] < 2


def test_the_warning_gives_the_time_and_a_cure_that_works(either_companion):
    result, truth = both_errors(ADVECTION, EXACT, **{"scheme.order": 2, "grid.points": 100})
    (text,) = result.summary.warnings
    # The wave is the solution less its mean.
    wave = np.std(result.fields["u"][0]) / np.sqrt(np.mean(result.fields["u"][0] ** 2))
    onset = np.interp(0.01 * wave, truth, result.t)
    assert float(re.search(r"at t = (\S+)", text)[1]) == pytest.approx(onset, rel=0.2)
    cure = {key: int(value) for key, value in re.findall(r"(\w+\.\w+): (\d+)", text)}
    assert conslaw.solve(ADVECTION, overrides={"scheme.order": 2, **cure}).summary.warnings == ()


def test_a_background_hides_no_error_and_the_remains_of_a_wave_raise_no_alarm():
    faint = {"initial.u": "1000 + exp(2*sin(x))", "grid.points": 14}
    summary = conslaw.solve(ADVECTION, overrides=faint).summary
    assert summary.estimated_error < 1e-3
    assert summary.warnings[0].startswith("estimate: the error passes 1%")
    leaving = {"initial.u": "exp(-4*(x - 3)^2)", "grid.points": 200, "time.steps": 120}
    leaving["grid.boundary"] = {"left": {"u": 0}, "right": "free"}
    summary = conslaw.solve(ADVECTION, overrides=leaving | {"scheme.order": 4}).summary
    assert summary.estimated_error > 0.1
    assert not any(text.startswith("estimate") for text in summary.warnings)


def test_a_chaotic_run_is_called_sensitive():
    config = {"pde": {"equations": "u_t + u*u_x + u_xx + u_xxxx"}}
    config |= {"grid": {"x": [0, 22], "points": 48}, "time": {"end": 400, "dt": 0.5}}
    config["initial"] = {"u": "cos(pi*x/11) + 0.3*sin(2*pi*x/11 + 1)"}
    (text,) = conslaw.solve(config).summary.warnings
    # The leading Lyapunov exponent at this length is about 0.045, so tenfold takes about 50.
    assert 20 < float(re.search(r"sensitive.* about (\S+) for each tenfold", text)[1]) < 150


def test_the_run_has_the_same_bits_with_and_without_it_and_after_resuming():
    plain, whole = conslaw.solve(BUMP | {"estimate": False}), conslaw.solve(BUMP)
    assert whole.datasets.keys() - plain.datasets.keys() == {"estimated_error"}
    for name, values in plain.datasets.items():
        np.testing.assert_array_equal(values, whole.datasets[name])
    conslaw.run(BUMP, overrides={"time.end": 1, "time.steps": 20, "estimate": False}, output="a.h5")
    summary = conslaw.run(BUMP, output="a.h5", resume=True)
    assert np.array_equal(conslaw.read_result("a.h5").estimated_error, whole.estimated_error)
    assert conslaw.read_result("a.h5").summary.estimated_error == summary.estimated_error > 0


def test_an_interrupt_during_it_leaves_a_whole_result():
    def interrupt(_, task):
        if task.startswith("estimating"):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        conslaw.run(BUMP, output="a.h5", progress=interrupt)
    for result in (conslaw.read_result("a.h5"), conslaw.solve(BUMP, progress=interrupt)):
        summary = result.summary
        assert (summary.status, summary.steps, summary.estimated_error) == ("complete", 40, None)
        assert "was interrupted" in summary.warnings[0]


def test_a_companion_that_fails_gives_no_number():
    # Only the finer grid has a node at which the coefficient is infinite.
    pde = {"equations": "u_t + u_x = 1e-9*u/(x - 0.125)"}
    config = ADVECTION | {"pde": pde, "grid": {"x": [0, 8], "points": 32}, "initial": {"u": 1}}
    summary = conslaw.solve(config | {"time": {"end": 1, "steps": 4}}).summary
    assert (summary.status, summary.estimated_error) == ("complete", None)
    assert summary.warnings[-1].startswith("estimate: there is none")


def test_it_is_off_where_the_error_is_measured_unless_it_is_asked_for():
    assert conslaw.solve(ADVECTION | EXACT).estimated_error is None
    summary = conslaw.solve(ADVECTION | EXACT | {"estimate": True}).summary
    assert summary.estimated_error == pytest.approx(summary.solution_error, rel=0.1)


def test_studies_do_not_pay_for_it(monkeypatch):
    monkeypatch.delattr(estimate.Estimator, "estimate")
    assert conslaw.converge(BUMP | {"estimate": True}, levels=3).order == pytest.approx(2, abs=0.2)
    config = BUMP | {"estimate": True, "initial": {"name": "solitary_wave", "c": 1, "d": 0}}
    assert conslaw.tune(config, output="tuned.h5").estimated_error is None


def test_sweeps_reports_and_figures_show_it(cli):
    Path("a.yaml").write_text(yaml.safe_dump(BUMP | {"sweep": {"time.steps": [40, 80]}}))
    assert "estimated error" in cli("sweep", "a.yaml", "-j", 1, "--out", "runs").stdout
    assert "estimated error" in cli("report", "runs").stdout
    rows = json.loads(cli("report", "runs", "--json").stdout)
    assert rows[0]["estimated_error"] > rows[1]["estimated_error"] > 0
    (axes,) = conslaw.plot("runs", kind="error").axes
    assert axes.get_ylabel() == "estimated error"
    assert [line.get_ydata()[-1] for line in axes.lines] == [row["estimated_error"] for row in rows]


def test_what_the_nodes_miss_of_a_file_is_named():
    x = np.linspace(0, 2 * np.pi, 2001)
    np.save("data.npy", [x, np.sin(41 * x)])
    data = {"initial": {"file": "data.npy", "interpolate": True}}
    assert "varies between the nodes" in conslaw.solve(ADVECTION | data).summary.warnings[0]


PULSE = ADVECTION | {"grid": {"x": [-10, 10], "points": 160}, "time": {"end": 10, "steps": 100}}


@pytest.mark.parametrize("background", [0, 5])
def test_a_pulse_that_reaches_the_ends_is_noticed_once(background):
    config = PULSE | {"initial": {"u": f"{background} + exp(-x^2)"}}
    (text,) = conslaw.solve(config).summary.warnings
    time = float(re.search(r"reaches the ends of grid.x at t = ([\d.]+)", text)[1])
    assert time == pytest.approx(10 - np.sqrt(np.log(100)), abs=0.25)
    assert conslaw.sweep(config, out="runs", jobs=1)[0].warnings == (text,)


@pytest.mark.parametrize(
    "changes",
    [
        {"grid.boundary": "periodic"},
        {"exact": {"u": "exp(-(x - t)^2)", "periodic": True}},
        {"initial.u": "cos(pi*x/10)"},
        {"pde.equations": "I*u_t + u_xx", "initial.u": "exp(I*pi*x/10)"},
        {"time.end": 7},
        {"pde.equations": "u_t + u_x = 1", "time.end": 5},
    ],
)
def test_ends_that_are_meant_or_not_reached_go_without_remark(changes):
    config = PULSE | {"initial": {"u": "exp(-x^2)"}}
    assert conslaw.solve(config, overrides=changes).summary.warnings == ()


def test_steps_that_the_frames_keep_short_do_not_hide_the_error_of_the_grid(either_companion):
    config = ADVECTION | EXACT | {"time": {"end": 1, "tolerance": 1e-8}, "estimate": True}
    config["grid"] = {"x": [0, "2*pi"], "points": 80}
    summary = conslaw.solve(config).summary
    assert 0.5 < summary.estimated_error / summary.solution_error < 2


def test_a_scheme_with_steps_of_one_length_has_an_estimate_despite_an_event():
    config = {"pde": "nls", "scheme": "M/EC-AL(0)", "initial": {"psi": "sech(x)"}}
    time = {"end": 2, "dt": 0.01, "events": [{"at": 0.73, "set": {"psi": "1.1*psi"}}]}
    summary = conslaw.solve(config | {"grid": {"x": [-16, 16], "dx": 0.1}, "time": time}).summary
    assert summary.warnings == ()
    assert 0 < summary.estimated_error < 0.01
