"""Real signals, sent to the test's own children: what is left, and that it resumes exactly."""

import random
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from run.cases import BUMP, KINDS, WAVE, differing, files, write

import conslaw
from conslaw.io.results import resuming

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

OUT = Path("out.h5")
CHECKPOINT = Path("out.h5.journal/checkpoint")
LOCK = Path(".out.h5.lock")
DRAFT = Path(".out.h5.draft")
#: A single stretch of the compiled loop, with no frame in it, that would take hours.
ENDLESS = BUMP | {
    "time": {"end": 1e6, "dt": 0.05},
    "grid": {"x": [-500, 500], "dx": 0.25},
    "output": {},
}
#: The real command line, made to save all the time so that most kills land in a write, and slowed
#: so that a short run lasts.
HASTY = """
import time
from conslaw.cli import main
from conslaw.io.results import journal
from conslaw.integrate.integrator import Integrator
journal.CHECKPOINT_SECONDS, journal.BUFFER_BYTES = 0.002, 4000
advance = Integrator.advance
Integrator.advance = lambda *arguments: time.sleep(0.001) or advance(*arguments)
main()
"""


def wait_for(condition, child):
    deadline = time.monotonic() + 90
    while not condition():
        assert child.poll() is None, child.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.0005)


def version(path):
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return None


@pytest.fixture
def stop_midway():
    """Run `case.yaml`, and send it a signal some time after it has saved a checkpoint."""

    def stop(number, *flags, delay=0.0):
        command = [sys.executable, "-c", HASTY, "run", "case.yaml", "--output", OUT, *flags]
        before = version(CHECKPOINT)
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
            try:
                wait_for(lambda: version(CHECKPOINT) not in (None, before), child)
                time.sleep(delay)
                child.send_signal(number)
                return child.wait(60)
            finally:
                child.kill()

    return stop


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_compiled_loop_and_leaves_a_readable_result(spawn, number):
    conslaw.run(WAVE)
    child = spawn("run", write(ENDLESS), "--output", OUT, "--json")
    wait_for(LOCK.exists, child)
    time.sleep(0.5)
    child.send_signal(number)
    stdout, stderr = child.communicate(timeout=20)
    assert (child.returncode, stdout) == (128 + number, "")
    assert "--resume" in stderr
    assert "Traceback" not in stderr
    result = conslaw.read_result(OUT)
    assert result.summary.status == "interrupted"
    assert result.t[-1] == result.step_time[-1] == result.summary.steps * 0.05


def test_a_signal_stops_a_reference_run_too(spawn):
    config = write(ENDLESS | {"reference": {"time": {"dt": 0.025}}}, end=1e4)
    child = spawn("run", config, "--output", OUT)
    wait_for(LOCK.exists, child)
    child.terminate()
    assert child.wait(20) == 128 + signal.SIGTERM
    assert conslaw.read_result(OUT).summary.status == "interrupted"


def test_in_the_library_ctrl_c_is_raised_once_the_result_is_saved():
    def press_ctrl_c(done, _):
        if done > 0.3:
            signal.raise_signal(signal.SIGINT)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), pytest.warns(conslaw.ConslawWarning):
            conslaw.run(WAVE, output=OUT, progress=press_ctrl_c)
    finally:
        assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert conslaw.read_result(OUT).summary.steps == 7
    with pytest.warns(conslaw.ConslawWarning, match="--resume would go on from step 7"):
        conslaw.run(WAVE, output=OUT)


def test_an_ordinary_run_that_is_killed_has_saved_its_work(cli, spawn, monkeypatch):
    child = spawn("run", write(ENDLESS), "--output", OUT)
    wait_for(CHECKPOINT.exists, child)
    child.kill()
    child.wait()
    saved = CHECKPOINT.read_bytes()
    monkeypatch.setattr(resuming, "PRECIOUS_SECONDS", 0)
    for command in (
        ("report", OUT),
        ("report", "."),
        ("plot", CHECKPOINT.parent),
        ("run", OUT),
        ("run", "case.yaml", "--output", OUT),
    ):
        outcome = cli(*command)
        assert (outcome.exit_code, "--resume" in outcome.stderr) == (2, True), command
    assert CHECKPOINT.read_bytes() == saved
    with pytest.raises(conslaw.InputError, match=r"time\.dt"):
        conslaw.run("case.yaml", output=OUT, resume=True, overrides={"time.dt": 0.1})


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_that_is_killed_again_and_again_ends_bit_for_bit_the_same(stop_midway, kind):
    straight = conslaw.run(write(KINDS[kind], end=400), output="straight.h5")
    moments = random.Random(kind)
    for number in moments.sample([signal.SIGKILL] * 4 + [signal.SIGTERM], 5):
        status = stop_midway(number, "--resume", delay=moments.uniform(0, 0.02))
        assert status in (-signal.SIGKILL, 128 + signal.SIGTERM)
    fractions = []
    resumed = conslaw.run(
        "case.yaml", output=OUT, resume=True, progress=lambda done, _: fractions.append(done)
    )
    assert fractions[1] * 8000 > 5, "each of the five attempts saved at least a step"
    assert not differing(OUT, "straight.h5")
    assert resumed.invariant_errors == straight.invariant_errors
    assert resumed.warnings == straight.warnings
    assert files() == ["case.yaml", "out.h5", "straight.h5"]


def test_a_kill_while_the_result_is_written_spares_the_finished_one(cli, spawn):
    wide = ENDLESS | {"output": {"every": 0.05}}
    conslaw.run(write(wide, end=1), output=OUT)
    finished = OUT.read_bytes()
    child = spawn("run", write(wide, end=40), "--output", OUT, "--resume")
    wait_for(lambda: DRAFT.exists() or child.poll() is not None, child)
    child.kill()
    child.wait()
    assert OUT.read_bytes() == finished or conslaw.read_result(OUT).t[-1] == 40
    assert cli("run", "case.yaml", "--output", OUT, "--resume").exit_code == 0
    conslaw.run("case.yaml", output="straight.h5")
    assert not differing(OUT, "straight.h5")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_forced_rerun_spares_the_finished_result_until_it_is_done(cli, stop_midway, number):
    conslaw.run(WAVE, output=OUT)
    finished = OUT.read_bytes()
    conslaw.run(write(BUMP, end=400), output="straight.h5")
    stop_midway(number, "--force")
    assert OUT.read_bytes() == finished
    assert cli("run", "case.yaml", "--output", OUT, "--resume").exit_code == 0
    assert not differing(OUT, "straight.h5")
    assert files() == ["case.yaml", "out.h5", "straight.h5"]


def test_ctrl_c_is_not_lost_in_a_coefficient_that_numpy_evaluates():
    config = {"pde": {"equations": "u_t + u*u_x + u_xxx = erf(sin(t))*cos(x)"}}
    config |= {"grid": {"x": [0, "2*pi"], "points": 8192}, "initial": {"u": "sin(x)"}}
    config |= {"time": {"end": 1, "dt": 1e-4}, "output": {"every": 1}}
    timer = threading.Timer(0.02, signal.raise_signal, [signal.SIGINT])

    def progress(done, task):
        if done and not timer.ident:
            timer.start()

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            conslaw.solve(config, progress=progress)
    finally:
        signal.signal(signal.SIGINT, usual)
