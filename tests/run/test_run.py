"""`conslaw run` and the library calls behind it."""

import json
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from run.cases import BUMP, DOOMED, SOLITON, WAVE, differing, files, write

import conslaw
from conslaw.integrate import reference
from conslaw.io.results import journal
from conslaw.io.results.resuming import finished_summary
from conslaw.run import load_experiment, run_experiment, run_in_memory

FINE = {"grid": {"dx": 0.125}, "time": {"dt": 0.025}}


def test_json_is_one_value_with_the_promised_keys(cli):
    done = cli("run", write(WAVE), "--json", "--set", "scheme=EC10(-1.5)")
    told = json.loads(done.stdout)
    assert (done.exit_code, done.stderr) == (0, "")
    assert list(told.pop("invariant_errors")) == ["mass", "momentum", "energy"]
    assert told.pop("solve_seconds") > 0
    assert 0 < told.pop("solution_error") < 0.05
    assert told.pop("invariants")["mass"] == pytest.approx(12)
    assert told == {
        "time_method": "as written",
        "time_order": 2,
        "caveats": {},
        "boundaries": {},
        "scheme": "EC10(-1.5)",
        "points": 161,
        "steps": 20,
        "preserved": ["mass", "energy"],
        "balanced": [],
        "local": ["mass", "energy"],
        "warnings": [],
        "phase_error": 0,
        "estimated_error": None,
        "output": str(Path("results/case.h5")),
    }
    assert files("results") == ["case.h5"]


def test_the_summary_says_which_laws_are_preserved_and_where_the_result_is(cli):
    lines = cli("run", write(WAVE), "--output", "here.h5").stdout.splitlines()
    verdicts = {line.split()[0]: " ".join(line.split()[3:-3]) for line in lines[2:5]}
    assert verdicts == {"mass": "preserved", "momentum": "not preserved", "energy": "preserved"}
    assert lines[-1].split() == ["result", "here.h5"]


def test_the_solution_error_is_the_papers():
    summary = conslaw.run(SOLITON)
    result = conslaw.read_result(summary.output)
    x, t = result.x, result.t[:, None]
    exact = np.sqrt(2) / np.cosh(x - t) * np.exp(1j * (0.5 * x + 0.75 * t))
    psi = result.fields["u"] + 1j * result.fields["v"]
    errors = np.linalg.norm(psi - exact, axis=1) / np.linalg.norm(exact, axis=1)
    assert result.solution_error == pytest.approx(errors, abs=1e-13)
    assert summary.solution_error == result.solution_error[-1]
    assert summary == result.summary


@pytest.mark.parametrize(("start", "peak", "error"), [(0, 2, 2), (19, -19.25, 2), (0, -1, -1)])
def test_the_phase_error_is_the_true_peak_less_ours_the_shorter_way_round(start, peak, error):
    still = {
        "initial": {"u": f"1e-9*exp(-(x - {start})^2*25)"},
        "exact": {"u": f"-1/(1 + (x - {peak})^2)"},
    }
    with pytest.warns(conslaw.ConslawWarning):
        assert conslaw.run(WAVE | still).phase_error == error


def test_zero_data_has_no_errors_rather_than_nan(cli):
    config = write(WAVE | {"initial": {"u": "0"}, "exact": {"u": "0"}})
    told = json.loads(cli("run", config, "--json").stdout)
    assert (told["solution_error"], told["phase_error"]) == (None, None)
    assert set(told["invariant_errors"].values()) == {0}
    assert conslaw.read_result(told["output"]).solution_error is None


def test_frame_times_do_not_drift_and_the_last_frame_is_always_kept():
    result = conslaw.read_result(conslaw.run(WAVE).output)
    assert result.t.tolist() == [step * 0.05 for step in (0, 7, 14, 20)]
    assert result.step_time.tolist() == [step * 0.05 for step in range(21)]


def test_a_failure_keeps_the_good_frames(cli):
    done = cli("run", write(DOOMED), "--output", "out.h5")
    assert done.exit_code == 1
    assert "step 11" in done.stderr
    assert "out.h5" in done.stderr
    result = conslaw.read_result("out.h5")
    assert (result.summary.status, result.summary.steps) == ("failed", 10)
    assert result.t == pytest.approx([0, 0.35, 0.5])
    assert np.isfinite(result.fields["u"]).all()


def test_a_tolerance_below_round_off_changes_nothing(cli):
    config = write(WAVE)
    assert cli("run", config, "--output", "a.h5", "--set", "solver.tolerance=1e-30").exit_code == 0
    assert cli("run", config, "--output", "b.h5").exit_code == 0
    ours, usual = (conslaw.read_result(name).fields["u"] for name in ("a.h5", "b.h5"))
    assert ours == pytest.approx(usual, abs=1e-13)


def test_a_sweep_is_not_ignored_silently(cli):
    done = cli("run", write(WAVE | {"sweep": {"time.dt": [0.05, 0.025]}}), "--json")
    assert json.loads(done.stdout)["steps"] == 20
    assert "conslaw sweep" in done.stderr


def test_a_run_is_repeated_from_its_result_alone(cli):
    Path("data.csv").write_text("\n".join(map(str, np.exp(-(np.linspace(-20, 20, 161) ** 2)))))
    Path("mine.yaml").write_text(load_experiment(WAVE).member.scheme.text)
    config = write(WAVE | {"initial": {"file": "data.csv"}, "scheme": {"file": "mine.yaml"}})
    assert cli("run", config, "--output", "first.h5").exit_code == 0
    for path in (config, Path("data.csv"), Path("mine.yaml")):
        path.unlink()
    assert cli("run", "first.h5", "--output", "second.h5").exit_code == 0
    assert not differing("first.h5", "second.h5")
    assert cli("run", "second.h5", "--resume", "--set", "time.end=2").exit_code == 0
    assert conslaw.read_result("second.h5").t[-1] == 2


def test_a_run_works_off_the_main_thread():
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda name: conslaw.run(WAVE, output=name), ["a.h5", "b.h5"]))
    conslaw.run(WAVE, output="c.h5")
    assert not differing("a.h5", "c.h5")
    assert not differing("b.h5", "c.h5")


def test_a_run_in_memory_equals_the_stored_one_and_writes_nothing():
    experiment = load_experiment(SOLITON)
    outcome = run_in_memory(experiment)
    assert not list(Path().iterdir())
    stored = conslaw.read_result(run_experiment(experiment).output)
    assert np.array_equal(outcome.fields[1], stored.fields["v"][-1])
    assert outcome.summary.invariant_errors == stored.summary.invariant_errors
    assert outcome.summary.solution_error == stored.summary.solution_error


def test_only_this_very_experiment_counts_as_finished():
    experiment = load_experiment(WAVE)
    assert finished_summary(experiment) is None
    assert run_experiment(experiment) == finished_summary(experiment)
    for change in ({"time.end": 2}, {"initial.c": 2}, {"scheme": "EC10(1)"}):
        assert finished_summary(load_experiment(WAVE, overrides=change)) is None
    doomed = load_experiment(DOOMED, output="doomed.h5")
    assert run_experiment(doomed).status == "failed"
    assert finished_summary(doomed) is None


def test_memory_does_not_grow_with_the_frames(monkeypatch):
    monkeypatch.setattr(journal, "BUFFER_BYTES", 50_000)
    conslaw.run(BUMP)
    peaks = []
    for end in (10, 100):
        config = BUMP | {"time": {"end": end, "dt": 0.05}, "output": {"every": 0.05}}
        experiment = load_experiment(config, output=f"{end}.h5")
        tracemalloc.start()
        run_experiment(experiment)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < Path("100.h5").stat().st_size / 10


def test_a_reference_is_compared_at_shared_nodes_and_times():
    config = BUMP | {"reference": FINE}
    coarse = conslaw.read_result(conslaw.run(config, output="coarse.h5").output)
    overrides = {"grid.dx": 0.125, "time.dt": 0.025}
    fine = conslaw.read_result(conslaw.run(BUMP, overrides=overrides, output="fine.h5").output)
    truth = fine.fields["u"][:, ::2]
    errors = np.linalg.norm(coarse.fields["u"] - truth, axis=1) / np.linalg.norm(truth, axis=1)
    assert coarse.solution_error == pytest.approx(errors, abs=1e-14)
    assert np.array_equal(coarse.reference.values[0], fine.fields["u"][-1])


def test_a_reference_is_computed_once_in_legs_that_change_nothing(monkeypatch, tmp_path):
    fine = load_experiment(BUMP | {"scheme": "PB", "reference": FINE}).reference
    whole = pickle.loads(pickle.dumps(reference.compute_reference(fine)))
    monkeypatch.setenv("CONSLAW_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(reference, "_PART_WORK", 3000)
    reference.compute_reference(fine)
    legs = sorted((tmp_path / "cache/reference").iterdir())
    assert len(legs) == 5
    legs[1].unlink()
    legs[3].write_bytes(legs[3].read_bytes()[:-8] + bytes(8 * [1]))
    reference.compute_reference(fine)
    monkeypatch.setattr(reference, "Integrator", None)
    np.testing.assert_equal(reference.compute_reference(fine).frames, whole.frames)


@pytest.mark.parametrize(
    ("end", "endpoint", "warned"), [(20, True, True), (20, False, False), (1, True, False)]
)
def test_a_wave_that_laps_a_shorter_reference_is_warned_of(cli, end, endpoint, warned):
    changes = {"grid": WAVE["grid"] | {"endpoint": endpoint}, "reference": {"grid": {"dx": 0.125}}}
    outcome = cli("run", write(WAVE | changes, end=end))
    assert outcome.exit_code == 0
    assert ("0.125 shorter" in outcome.stderr) == warned
