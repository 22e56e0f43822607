"""Sweeps on a real Dask scheduler with two workers, each with its own folder and cache."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from run.cases import BUMP, WAVE, differing, files, write
from studies.support import ENDLESS, STAMP, interrupt, needs_signals, wait_for

import conslaw

pytest.importorskip("distributed")


#: What makes a node unlike this machine; see dask_node.py.
OTHER_DASK = """
import distributed.versions as v
true = v.get_package_info
v.get_package_info = lambda packages: true(packages) | {"distributed": "2020.12.0"}
"""
OTHER_CODE = "import conslaw.version as v; v.fingerprint = lambda: 'other'"
NO_CONSLAW = """
import sys
class Absent:
    def find_spec(name, *_):
        if name == "conslaw":
            raise ModuleNotFoundError("No module named 'conslaw'", name=name)
sys.meta_path.insert(0, Absent)
"""


@pytest.fixture
def start(tmp_path_factory):
    """Start a scheduler, or with its address a worker, which is ended with the test."""
    conslaw.run(BUMP, output=tmp_path_factory.mktemp("compiled") / "run.h5")
    with ExitStack() as stack:

        def start(*scheduler, prelude=""):
            home = tmp_path_factory.mktemp("node")
            kernels = shutil.ignore_patterns("reference", "*.*")
            shutil.copytree(os.environ["CONSLAW_CACHE"], home / "cache", ignore=kernels)
            own = {"CONSLAW_CACHE": "cache", "DASK_TEMPORARY_DIRECTORY": str(home)}
            process = subprocess.Popen(
                [sys.executable, Path(__file__).with_name("dask_node.py"), *scheduler],
                cwd=home,
                env=os.environ | own | {"NODE_PRELUDE": prelude},
                stdout=subprocess.PIPE,
                text=True,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            address = process.stdout.readline().strip()
            assert address.startswith("tcp://127.0.0.1:")
            return SimpleNamespace(process=process, home=home, address=address)

        yield start


@pytest.fixture
def cluster(start):
    scheduler = start()
    workers = [start(scheduler.address), start(scheduler.address)]
    return SimpleNamespace(address=scheduler.address, scheduler=scheduler, workers=workers)


def busy(worker):
    """Whether it is in the middle of a member."""
    return any(name.endswith(".h5.lock") for *_, names in os.walk(worker.home) for name in names)


@pytest.mark.lowest
def test_a_cluster_gives_what_this_machine_gives(cluster):
    np.save("data.npy", np.exp(-(np.linspace(-10, 10, 161) ** 2)))
    config = BUMP | {
        "initial": {"file": "data.npy"},
        "reference": {"scheme": "EC10(0)", "time": {"dt": 0.01}},
    }
    swept = config | {"sweep": {"scheme.alpha": [0, 1, 2], "solver.max_iterations": [50]}}
    interrupt(config, "there/alpha_0__max_iterations_50.h5")
    there = conslaw.sweep(swept, out="there", scheduler=cluster.address)
    here = conslaw.sweep(swept, out="here", jobs=1)
    assert files("there") == files("here")
    for ours, theirs in zip(here, there, strict=True):
        assert differing(ours.output, theirs.output) == []
        assert ours.solution_error == theirs.solution_error > 0
    assert [member.solve_seconds > STAMP for member in there] == [True, False, False]
    assert sum((worker.home / "cache/reference").exists() for worker in cluster.workers) == 1
    assert not any(list(worker.home.rglob("*.h5")) for worker in cluster.workers)

    axes = {"solver.max_iterations": [1, 50]}
    with pytest.warns(conslaw.ConslawWarning, match="Newton"):
        mixed = conslaw.sweep(WAVE | {"sweep": axes}, scheduler=cluster.address)
    assert [conslaw.read_result(m.output).summary.status for m in mixed] == ["failed", "complete"]


def test_files_of_coefficients_and_python_functions_reach_the_workers(start):
    scheduler = start()
    start(scheduler.address)
    x = np.linspace(-20, 20, 161)
    np.savetxt("speed.csv", np.transpose([x, 2 + np.cos(np.pi * x / 20)]), header="x c")
    config = BUMP | {
        "pde": {"equations": "u_t + (c*u)_x", "coefficients": {"c": {"file": "speed.csv"}}},
        "scheme": {"derive": ["mass"]},
        "initial": {"u": lambda x: np.exp(-(x**2) / 4)},
        "reference": {"grid": {"dx": 0.125}, "time": {"dt": 0.025}},
        "grid": {"x": [-20, 20], "dx": 0.25},
    }
    (there,) = conslaw.sweep(config, scheduler=scheduler.address)
    here = conslaw.run(config)
    assert differing(here.output, there.output) == []
    assert there.solution_error == here.solution_error > 0


def test_nodes_with_other_software_are_named_and_replacing_them_is_the_cure(start, spawn):
    def sweep(scheduler):
        child = spawn("sweep", write(WAVE), "--scheduler", scheduler.address)
        errors = child.communicate(timeout=60)[1]
        assert "Traceback" not in errors
        return SimpleNamespace(exit_code=child.returncode, stderr=errors)

    old = start(prelude=OTHER_DASK)
    refused = sweep(old)
    assert refused.exit_code == 2
    assert f"scheduler at {old.address} has Dask 2020.12.0" in refused.stderr

    scheduler = start()
    for prelude, complaint in [
        (OTHER_DASK, "Dask 2020.12.0"),
        (OTHER_CODE, "other code"),
        (NO_CONSLAW, "no conslaw"),
    ]:
        worker = start(scheduler.address, prelude=prelude)
        refused = sweep(scheduler)
        assert refused.exit_code == 2
        assert f"worker at {worker.address} has {complaint}" in refused.stderr
        worker.process.kill()
        worker.process.wait()
    start(scheduler.address)
    assert sweep(scheduler).exit_code == 0


def test_waiting_is_never_silent_and_a_late_worker_is_checked(start, spawn):
    scheduler = start()
    child = spawn("sweep", write(ENDLESS), "--out", "out", "--scheduler", scheduler.address)
    assert "no workers yet" in child.stderr.readline()

    doomed = start(scheduler.address)
    wait_for(lambda: busy(doomed))
    doomed.process.kill()
    assert f"worker at {doomed.address} has left" in child.stderr.readline()

    late = start(scheduler.address, prelude=OTHER_CODE)
    assert f"worker at {late.address} has other code" in child.communicate(timeout=120)[1]
    assert child.returncode == 2
    assert not list(Path("out").glob("*.h5"))


def test_a_worker_may_die_in_the_middle_of_a_member(cluster, spawn):
    config = write(ENDLESS | {"sweep": {"scheme.alpha": list(range(8))}}, end=100)
    child = spawn("sweep", config, "--out", "there", "--scheduler", cluster.address, "--json")
    victim = cluster.workers[0]
    wait_for(lambda: busy(victim))
    victim.process.kill()
    there = json.loads(child.communicate(timeout=120)[0])
    assert child.returncode == 0
    assert busy(victim)  # The lock of the member that it never finished.
    for ours, theirs in zip(conslaw.sweep(config, out="here"), there, strict=True):
        assert differing(ours.output, theirs["output"]) == []


@needs_signals
def test_ctrl_c_frees_the_workers_and_a_lost_scheduler_is_an_error(cluster, spawn):
    def start():
        child = spawn("sweep", write(ENDLESS), "--scheduler", cluster.address)
        wait_for(lambda: any(map(busy, cluster.workers)))
        return child

    child = start()
    child.send_signal(signal.SIGINT)
    assert "Traceback" not in child.communicate(timeout=30)[1]
    assert child.returncode == 130
    wait_for(lambda: not any(map(busy, cluster.workers)), 30)

    child = start()
    cluster.scheduler.process.kill()
    errors = child.communicate(timeout=90)[1]
    assert child.returncode == 1
    assert "lost the scheduler" in errors and "Traceback" not in errors


def test_a_scheduler_that_is_not_there_is_bad_input(cli, monkeypatch):
    monkeypatch.setattr("conslaw.studies.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = cli("sweep", write(WAVE), "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}")
    assert result.exit_code == 2
    assert "cannot reach a Dask scheduler" in result.stderr


@pytest.mark.parametrize("address", ["", "127.0.0.1", "127.0.0.1:port", "tpc://127.0.0.1:1"])
def test_a_malformed_address_is_refused_without_connecting(cli, monkeypatch, address):
    monkeypatch.setattr("distributed.rpc", lambda *_, **__: pytest.fail("it tried to connect"))
    result = cli("sweep", write(WAVE), "--scheduler", address)
    assert result.exit_code == 2
    assert "such as tcp://" in result.stderr


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "conslaw.studies.cluster", raising=False)
    result = cli("sweep", write(WAVE), "--scheduler", "tcp://127.0.0.1:1")
    assert result.exit_code == 2
    assert "conslaw[dask]" in result.stderr
