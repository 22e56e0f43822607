"""Fixtures for every test: a private cache, a scratch folder and the real command line."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("quick")
if "PYTEST_XDIST_WORKER" in os.environ:
    # Every core has a worker already, so a run's idle threads would only spin on another's.
    os.environ |= {"CONSLAW_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """One cache for the whole test run, shared by its workers and never the user's own."""
    base = tmp_path_factory.getbasetemp()
    root = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CONSLAW_CACHE", str(root / "cache"))
        patch.setenv("CONSLAW_DEBUG", "1")  # Else a crash would pass for a failure with exit 1.
        yield


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def no_estimate_by_default(request, monkeypatch):
    """Most tests use coarse grids and short domains on purpose, and are not about their error.

    So `estimate` defaults to false and the ends are not watched, except in child processes, in the
    tests of the released interface, and in those that are marked `defaults`.
    """
    if request.node.get_closest_marker("defaults") or "released" in request.path.parts:
        return
    from conslaw.integrate.monitors.short_domain import ShortDomainWatch
    from conslaw.io.config.keys import KEYS

    monkeypatch.setitem(KEYS, "estimate", replace(KEYS["estimate"], default=False))
    monkeypatch.setattr(ShortDomainWatch, "at_frames", lambda *_: {})


@pytest.fixture
def gauge_record(scratch_folder):
    """The file that the manual's example of a measured boundary reads."""
    import numpy as np

    t = np.linspace(10, 70, 601)
    levels = np.transpose([t, 0.8 + 0.02 * np.sin(t - 10) ** 3])
    np.savetxt("gauges.csv", levels, delimiter=",", header="time,x1", comments="")


@pytest.fixture
def cli():
    """Run `conslaw ARGS...` in this process; the result has exit_code, stdout and stderr."""
    from click.testing import CliRunner

    from conslaw.cli import main

    return lambda *args: CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False)


@pytest.fixture
def spawn():
    """Start `conslaw ARGS...` as a child process, which is ended with the test."""
    children = []

    def start(*args, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        command = [sys.executable, "-m", "conslaw", *map(str, args)]
        children.append(subprocess.Popen(command, **options))
        return children[-1]

    yield start
    for child in children:
        with child:
            child.kill()
