"""However a command ends, it says why without a traceback, and its exit status tells."""

import os
import sys
from pathlib import Path

import pytest
from run.cases import BUMP, WAVE, write

import conslaw
from conslaw.plots.reports import report as reporting

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes")
WARNED_OF = BUMP | {"initial": {"u": "tanh(x)"}}


@pytest.fixture(autouse=True)
def no_tracebacks(monkeypatch):
    monkeypatch.delenv("CONSLAW_DEBUG", raising=False)


@pytest.fixture
def unread_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@posix
def test_a_reader_that_leaves_early_costs_no_result(spawn, unread_pipe):
    child = spawn("run", write(WARNED_OF), stdout=unread_pipe, stderr=unread_pipe)
    assert child.wait(60) == 141
    assert conslaw.read_result("results/case.h5").summary.status == "complete"


@posix
def test_a_run_needs_no_standard_error(spawn):
    child = spawn("run", write(WARNED_OF), "--json", stderr=None, preexec_fn=lambda: os.close(2))
    assert child.communicate(timeout=60)[0].startswith("{")
    assert child.returncode == 0


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_standard_output_is_one_error(spawn):
    with Path("/dev/full").open("w") as full:
        child = spawn("run", write(WAVE), stdout=full)
        [message] = child.communicate(timeout=60)[1].splitlines()
    assert child.returncode == 1
    assert "No space left" in message


@pytest.mark.parametrize(
    ("accident", "status", "message"),
    [
        (KeyboardInterrupt(), 130, ""),
        (MemoryError(), 1, "out of memory"),
        (ZeroDivisionError("slip"), 1, "ZeroDivisionError: slip"),
    ],
)
def test_an_accident_is_worded(cli, monkeypatch, accident, status, message):
    def fail(*_, **__):
        raise accident

    monkeypatch.setattr(reporting, "report", fail)
    outcome = cli("report", ".")
    assert outcome.exit_code == status
    assert message in outcome.stderr
    if status == 1:
        monkeypatch.setenv("CONSLAW_DEBUG", "1")
        with pytest.raises(type(accident)):
            cli("report", ".")
