"""Results, journals and scheme files that the release wrote open whole, and go on working."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

import conslaw

DATA = Path(__file__).parents[1] / "data" / "released"
COMPLETE = [f"results/{path.name}" for path in sorted(DATA.glob("results/*.h5"))]
RESULTS = [*COMPLETE, "unfinished/interrupted.h5", "unfinished/failed.h5"]
BY_LAW = ("invariant", "invariant_error", "local_residual", "wall_flux")


def assert_same_run(path, expected_path, newly_proved=()):
    """The result at `path` has all that the other has, under the same names, to round-off."""
    result, expected = conslaw.read_result(path), conslaw.read_result(expected_path)
    assert result.summary.status == "complete"
    assert result.summary.scheme == expected.summary.scheme
    for name in ("x", "t", "step_time"):
        assert_allclose(getattr(result, name), getattr(expected, name), rtol=0, atol=1e-13)
    for name in ("fields", *BY_LAW):
        for key, values in getattr(expected, name).items():
            found = getattr(result, name)[key]
            if name == "local_residual" and key in newly_proved:
                continue
            assert_allclose(found, values, rtol=0, atol=1e-11, err_msg=f"{name}[{key}]")
    if expected.solution_error is not None:
        assert_allclose(result.solution_error, expected.solution_error, rtol=0, atol=1e-11)


def test_no_file_is_missing():
    assert len(COMPLETE) == 15
    assert {path.stem for path in DATA.glob("configs/*")} == {
        json.loads(line)["config"] for line in (DATA / "answers.jsonl").read_text().splitlines()
    }


@pytest.mark.parametrize("path", RESULTS)
def test_a_result_opens_whole(path):
    result = conslaw.read_result(path)
    with h5py.File(path) as file:
        for name in ("x", "t", "step_time"):
            assert_array_equal(getattr(result, name), file[name], strict=True)
        fields = file.attrs["fields"].split()
        assert list(result.fields) == fields
        for name in fields:
            assert_array_equal(result.fields[name], file[name], strict=True)
        for name in BY_LAW:
            laws = list(file["law"].asstr()) if name in file else []
            assert list(getattr(result, name)) == laws
            for column, law in enumerate(laws):
                assert_array_equal(getattr(result, name)[law], file[name][:, column], strict=True)
        if "solution_error" in file:
            assert_array_equal(result.solution_error, file["solution_error"], strict=True)
        else:
            assert result.solution_error is None
        if "reference_x" in file:
            assert result.reference.kind == file["reference_x"].attrs["kind"]
            assert_array_equal(result.reference.x, file["reference_x"])
            assert_array_equal(result.reference.values, [file[f"reference_{f}"] for f in fields])
        else:
            assert result.reference is None
        assert result.config == json.loads(file.attrs["config"])
        assert result.scheme == file.attrs["scheme"]
        assert result.summary.status == file.attrs["status"]
        for key, value in json.loads(file.attrs["summary"]).items():
            assert getattr(result.summary, key) == (tuple(value) if key == "preserved" else value)


@pytest.mark.filterwarnings("ignore:unfinished/:conslaw.ConslawWarning")
@pytest.mark.parametrize("path", RESULTS)
def test_a_result_is_plotted(path):
    with h5py.File(path) as file:
        field = file.attrs["fields"].split()[0]
        last = file[field][-1]
    figure = conslaw.plot(path, fields=field)
    drawn = [np.asarray(line.get_ydata()) for panel in figure.axes for line in panel.lines]
    assert any(np.array_equal(values[: len(last)], last) for values in drawn)


@pytest.mark.parametrize("path", RESULTS)
def test_a_result_is_reported(cli, path):
    with h5py.File(path) as file:
        stored = json.loads(file.attrs["summary"]) | {"status": file.attrs["status"]}
    (row,) = json.loads(cli("report", path, "--json").stdout)
    assert {key: row[key] for key in stored} == stored
    assert stored["scheme"] in cli("report", path).stdout


@pytest.mark.parametrize("path", COMPLETE)
def test_a_result_repeats_from_its_file_alone(cli, path):
    for folder in ("configs", "inputs", "schemes"):
        shutil.rmtree(folder)
    ran = cli("run", path, "--output", "new.h5")
    assert ran.exit_code == 0, ran.stderr
    assert_same_run("new.h5", path)
    with h5py.File("new.h5") as new, h5py.File(path) as old:
        assert set(new.attrs) >= set(old.attrs)
        for name in set(old) - {"restart", "restart_index"}:
            assert (new[name].ndim, new[name].dtype) == (old[name].ndim, old[name].dtype)


def mark_first_frame(path):
    """A run that goes on keeps the stored frames, so one that starts again loses this mark."""
    with h5py.File(path, "r+") as file:
        file["local_residual"][0] = 7


@pytest.mark.parametrize("by", ["result", "config"])
@pytest.mark.parametrize("path", [*COMPLETE, "unfinished/interrupted.h5"])
def test_a_result_is_extended(cli, path, by):
    config = f"configs/{Path(path).stem.replace('interrupted', 'order4')}.yaml"
    source = [path] if by == "result" else [config, "--output", path]
    conslaw.run(config, overrides={"time.end": 0.4, "time.dt": 0.025}, output="whole.h5")
    # A derived scheme lists every law that it keeps. The stored frames have no residual of some.
    stored, whole = (conslaw.read_result(name).summary for name in (path, "whole.h5"))
    newly_proved = set(whole.preserved) - set(stored.preserved)
    mark_first_frame(path)
    mark_first_frame("whole.h5")
    ran = cli("run", *source, "--resume", "--set", "time.end=0.4", "--set", "time.dt=0.025")
    assert ran.exit_code == 0, ran.stderr
    assert_same_run(path, "whole.h5", newly_proved)


def test_an_interrupted_result_is_finished(cli):
    path = "unfinished/interrupted.h5"
    assert 0 < conslaw.read_result(path).summary.steps < 8
    mark_first_frame(path)
    mark_first_frame("results/order4.h5")
    assert cli("run", path, "--resume").exit_code == 0
    assert_same_run(path, "results/order4.h5")


def test_a_killed_run_goes_on_from_its_journal(recwarn):
    told = []
    conslaw.run(
        "configs/prescribed.yaml",
        output="unfinished/killed.h5",
        resume=True,
        progress=lambda done, activity: activity or told.append(done),
    )
    assert not [w for w in recwarn if issubclass(w.category, conslaw.ConslawWarning)]
    # The journal holds the first frame after t = 0, where a run from the start would have paused.
    assert min(done for done in told if done) > 0.5
    assert_same_run("unfinished/killed.h5", "results/prescribed.h5")
    assert not Path("unfinished/killed.h5.journal").exists()


def test_a_journal_is_known_for_its_own_experiment(cli):
    other = ["--set", "pde.constants.mu=0.25", "--output", "unfinished/killed.h5", "--resume"]
    refused = cli("run", "configs/prescribed.yaml", *other)
    assert refused.exit_code == 2
    assert "pde.constants.mu" in refused.stderr


def test_a_sweep_skips_its_stored_members():
    members = conslaw.sweep("configs/sweep.yaml", out="sweep", jobs=1)
    assert [member.skipped for member in members] == [True, True]
    assert {m.output.name for m in members} == {path.name for path in DATA.glob("sweep/*.h5")}


@pytest.mark.parametrize("name", ["broadwell", "gardner", "manakov", "waves"])
def test_a_derived_scheme_file_is_proved(name):
    path = Path(f"schemes/{name}.yaml")
    verdicts = conslaw.check(path)
    assert verdicts.holds
    assert list(verdicts.laws) == list(yaml.safe_load(path.read_text())["laws"])
