"""Local sweeps: the same results as single runs, whatever fails or is stopped on the way."""

import json
import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from run.cases import BUMP, WAVE, differing, files, write
from studies.support import ENDLESS, STAMP, interrupt, needs_signals, wait_for

import conslaw
from conslaw.run import load_experiment
from conslaw.studies import jobs
from conslaw.studies.processes import Pool, usable_cores

FOUR = WAVE | {"sweep": {"scheme": ["EC10(-3)", "EC6"], "time.dt": [0.05, 0.025]}}


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in Path(folder).iterdir()}


def test_each_member_is_the_run_of_its_own_config(cli):
    # The wave's speed changes the exact solution, which a worker remembers between members.
    config = FOUR | {"sweep": {"initial.c": [1, 2]} | FOUR["sweep"]}
    result = cli("sweep", write(config), "--json")
    members = json.loads(result.stdout)
    assert result.exit_code == 0
    assert [(m["scheme"], m["steps"], m["status"]) for m in members[:4]] == [
        ("EC10(-3)", 20, "complete"),
        ("EC10(-3)", 40, "complete"),
        ("EC6", 20, "complete"),
        ("EC6", 40, "complete"),
    ]
    assert Path(members[0]["output"]) == Path("results/case/c_1__EC10_-3__dt_0.05.h5")
    assert len(files("results/case")) == 8
    for member in members:
        alone = conslaw.run(WAVE, overrides=member["values"], output="alone.h5", force=True)
        assert differing(member["output"], "alone.h5") == []
        assert member.keys() > alone.to_json().keys()


@pytest.mark.filterwarnings("ignore::conslaw.ConslawWarning")
@pytest.mark.defaults
def test_members_that_share_their_data_each_carry_its_warnings():
    cut_off = {"u": "3*sech((x - 18)/2)^2"}
    sweep = {"initial": [cut_off, {"u": "3*sech(x/2)^2"}], "scheme": ["EC10(-3)", "EC6", "MC6"]}
    config = {"pde": "bbm", "grid": {"x": [-20, 20], "dx": 0.1}, "time": {"end": 0.1, "dt": 0.05}}
    config["estimate"] = False
    members = conslaw.sweep(config | {"sweep": sweep})
    assert [bool(member.warnings) for member in members] == [True] * 3 + [False] * 3
    for member in members:
        assert member.warnings == conslaw.solve(config, overrides=member.values).summary.warnings


def test_a_rerun_does_only_what_is_missing_and_replaces_nothing_unasked(cli):
    first = conslaw.sweep(write(FOUR), out="out", jobs=1)
    first[2].output.unlink()
    before = stamps("out")
    again = conslaw.sweep("case.yaml", out="out")
    assert [member.skipped for member in again] == [True, True, False, True]
    assert [m.solution_error for m in again] == [m.solution_error for m in first]
    assert stamps("out").items() > before.items()

    before = stamps("out")
    refused = cli("sweep", "case.yaml", "--out", "out", "--set", "initial.c=2")
    assert refused.exit_code == 2
    assert "initial.c" in refused.stderr and "--force" in refused.stderr
    assert stamps("out") == before
    assert (
        cli("sweep", "case.yaml", "--out", "out", "--set", "initial.c=2", "--force").exit_code == 0
    )
    assert conslaw.read_result(first[0].output).config["initial"]["c"] == 2


def test_failed_members_leave_the_rest_to_finish(cli):
    # EC8 is singular on the even grid, and one iteration is too few for any scheme.
    axes = {"scheme": ["EC8", "EC6"], "solver.max_iterations": [1, 50]}
    result = cli("sweep", write(WAVE | {"sweep": axes}), "--set", "grid.endpoint=false", "--json")
    members = json.loads(result.stdout)
    assert result.exit_code == 1
    assert [member["status"] for member in members] == ["failed"] * 3 + ["complete"]
    assert "singular" in members[1]["failure"] and members[1]["output"] is None
    assert "Newton" in members[2]["failure"]
    assert "3 of 4 members failed" in result.stderr and "singular" in result.stderr


def test_a_combination_that_does_not_fit_is_one_failed_member():
    config = WAVE | {"output": {}, "sweep": {"time.end": [0.6, 1], "time.dt": [0.1, 0.3]}}
    with pytest.warns(conslaw.ConslawWarning, match="does not divide"):
        members = conslaw.sweep(config, jobs=1)
    assert [member.status for member in members] == ["complete"] * 3 + ["failed"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "sweep.scheme=[EC6, EC11]"], "EC11"),
        (["--set", "sweep.output.path=[a.h5, b.h5]"], "output.path"),
        (["--jobs", 0], "--jobs"),
        (["--jobs", 2, "--scheduler", "tcp://127.0.0.1:1"], "only one"),
        (["--out", "case.yaml"], "cannot write"),
    ],
)
def test_bad_input_is_refused_before_any_run(cli, flags, message):
    result = cli("sweep", write(FOUR), *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert files() == ["case.yaml"]


def test_a_key_that_is_set_is_no_longer_swept_and_a_repeated_value_runs_once():
    config = WAVE | {"sweep": {"scheme": ["EC6", "EC6"], "time": {"dt": [0.05, 0.025]}}}
    first, second = conslaw.sweep(config, overrides={"time.dt": 0.01})
    assert first == second and first.steps == 100
    assert files("results/run") == ["EC6.h5"]


def test_a_shared_reference_is_computed_once_before_its_members(monkeypatch):
    submitted, submit = [], Pool.submit

    def spy(pool, function, *arguments, after=None):
        submitted.append((function, after, submit(pool, function, *arguments, after=after)))
        return submitted[-1][2]

    monkeypatch.setattr(Pool, "submit", spy)
    config = BUMP | {"reference": {"scheme": "EC6", "grid": {"dx": 0.125}, "time": {"dt": 0.0125}}}
    members = conslaw.sweep(config | {"output": {}, "sweep": FOUR["sweep"]})
    (function, _, reference), *runs = submitted
    assert function is jobs._hold_reference
    assert [(function, after) for function, after, _ in runs] == [(jobs._run, reference)] * 4
    alone = conslaw.run(config, overrides=members[3].values)
    assert members[3].solution_error == alone.solution_error > 0


def test_a_script_needs_no_main_guard():
    script = "import conslaw\nprint(*(m.status for m in conslaw.sweep('case.yaml', jobs=2)))"
    write(FOUR)
    Path("script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=90)
    assert (done.stdout, done.stderr) == ("complete complete complete complete\n", "")


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_only_the_cores_of_this_process_count():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(allowed)])
    try:
        assert usable_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)


def test_a_worker_leaves_nobody_reading_its_standard_input():
    """On Windows, that would hang the next library that it loads."""
    with Pool(1) as pool:
        assert not stat.S_ISFIFO(pool.submit(os.fstat, 0).result().st_mode)
        assert pool.submit(os.read, 0, 1).result() == b""


def under_way(child, count):
    """The sweep's workers, once so many members have saved a checkpoint."""
    wait_for(lambda: len(list(Path("out").glob("*.journal/checkpoint"))) >= count)
    return psutil.Process(child.pid).children()


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@needs_signals
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_sweep_saves_its_members_and_leaves_no_worker(spawn, name):
    child = spawn("sweep", write(ENDLESS), "--out", "out", "--jobs", 2, process_group=0)
    workers, number = under_way(child, 2), signal.Signals[name]
    # A terminal sends Ctrl-C to the whole group.
    (os.killpg if name == "SIGINT" else os.kill)(child.pid, number)
    _, errors = child.communicate(timeout=30)
    wait_for(lambda: all(map(ended, workers)), 10)
    assert len(workers) == 2 and "Traceback" not in errors
    assert child.returncode == (-number if name == "SIGKILL" else 128 + number)
    assert files("out") == ["alpha_0.h5", "alpha_1.h5"]
    for path in Path("out").iterdir():
        summary = conslaw.read_result(path).summary
        assert summary.status == "interrupted" and summary.steps > 0


@needs_signals
def test_a_crash_costs_only_its_own_member(spawn):
    config = ENDLESS | {"sweep": {"time.end": [1e6, 1]}}
    child = spawn("sweep", write(config), "--out", "out", "--jobs", 1, "--json")
    (worker,) = under_way(child, 1)
    worker.kill()
    members = json.loads(child.communicate(timeout=60)[0])
    assert child.returncode == 1
    assert [member["status"] for member in members] == ["failed", "complete"]
    assert "ended abruptly" in members[0]["failure"]


def test_an_interrupted_member_goes_on_from_where_it_was():
    config = WAVE | {"sweep": {"scheme": ["EC6"]}}
    conslaw.run(WAVE, overrides={"scheme": "EC6"}, output="whole.h5")
    interrupt(WAVE | {"scheme": "EC6"}, "out/EC6.h5")
    (member,) = conslaw.sweep(config, out="out")
    assert differing(member.output, "whole.h5") == []
    assert member.solve_seconds > STAMP


def test_a_later_end_extends_the_results():
    conslaw.sweep(WAVE, out="out")
    (longer,) = conslaw.sweep(WAVE, overrides={"time.end": 2}, out="out")
    whole = conslaw.run(WAVE, overrides={"time.end": 2})
    assert differing(longer.output, whole.output) == []


def test_a_job_knows_that_its_scheme_was_left_to_conslaw():
    config = {key: value for key, value in WAVE.items() if key != "scheme"}
    assert not jobs.Job.of(load_experiment(config)).experiment().scheme_given
