"""On a file system without locks a run goes ahead, alone, and a killed one blocks nobody."""

import errno
import os
import stat
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from run.cases import WAVE, files

import conslaw
from conslaw.io.results import locking
from conslaw.io.results.location import claim

fcntl = pytest.importorskip("fcntl")

OUT, CLAIMS = Path("out.h5"), Path(".out.h5.claims")
HOLDER = """
import errno, fcntl, pathlib, sys
from conslaw.io.results.location import claim
def flock(*_):
    raise OSError(errno.ENOSYS, "no locks")
fcntl.flock = flock
with claim(pathlib.Path("out.h5")):
    print("held", flush=True)
    sys.stdin.read()
"""


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS], ids=["ENOLCK", "ENOSYS"])
def no_locks(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.fixture
def holder():
    """Another process that has claimed the output without a lock."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as child:
        assert child.stdout.readline().strip() == b"held"
        yield child
        child.kill()


def test_a_run_excludes_another_until_it_is_killed(no_locks, holder):
    with pytest.raises(conslaw.InputError, match="another run is writing"):
        conslaw.run(WAVE, output=OUT, force=True)
    holder.kill()
    holder.wait()
    assert conslaw.run(WAVE, output=OUT).status == "complete"
    assert files() == ["out.h5"]


def test_a_machine_with_locks_respects_one_without(holder):
    with pytest.raises(conslaw.InputError, match="another run is writing"):
        conslaw.run(WAVE, output=OUT)


def test_a_claim_from_another_machine_is_named_and_expires(no_locks):
    CLAIMS.mkdir()
    theirs = CLAIMS / "node7-0.4242.abc"
    theirs.touch()
    with pytest.raises(conslaw.InputError, match=f"delete {theirs}"):
        conslaw.run(WAVE, output=OUT)
    past = time.time() - locking.EXPIRY_SECONDS - 1
    os.utime(theirs, (past, past))
    conslaw.run(WAVE, output=OUT)
    assert files() == ["out.h5"]


def test_a_claim_is_renewed_while_it_is_held(no_locks, monkeypatch):
    monkeypatch.setattr(locking, "RENEWAL_SECONDS", 0.001)
    with claim(OUT):
        (ours,) = CLAIMS.iterdir()
        os.utime(ours, (0, 0))
        deadline = time.monotonic() + 30
        while ours.stat().st_mtime == 0:
            assert time.monotonic() < deadline
            time.sleep(0.001)


def test_runs_that_start_together_are_never_both_admitted(no_locks):
    barrier, admitted = threading.Barrier(4), []

    def compete():
        with ExitStack() as held:
            barrier.wait()
            with suppress(conslaw.InputError):
                admitted.append(held.enter_context(claim(OUT)))
            barrier.wait()

    threads = [threading.Thread(target=compete) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(admitted) == 1


def test_the_folder_is_synced_after_the_result_has_its_name(monkeypatch):
    synced = []

    def fsync(descriptor):
        synced.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), OUT.exists()))

    monkeypatch.setattr(os, "fsync", fsync)
    conslaw.run(WAVE, output=OUT)
    assert synced[-2:] == [(False, False), (True, True)]
