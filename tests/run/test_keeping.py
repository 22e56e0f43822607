"""A finished result is never damaged, and is extended only by its own experiment."""

import os
import signal
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from run.cases import BUMP, DOOMED, KINDS, WAVE, differing, files, write

import conslaw
from conslaw.io.results.location import claim
from conslaw.run import load_experiment

OUT = Path("out.h5")


@pytest.fixture
def run(cli):
    return lambda *arguments: cli("run", "case.yaml", "--output", OUT, *arguments)


@pytest.fixture
def finished(run):
    """The bytes of a finished result of `case.yaml`."""
    write(WAVE)
    assert run().exit_code == 0
    return OUT.read_bytes()


@pytest.mark.parametrize("config", KINDS.values(), ids=KINDS)
def test_an_extended_run_equals_a_straight_one(run, config):
    write(config)
    for end in (0.05, 0.7, 1, 2):
        assert run("--resume", "--set", f"time.end={end}").exit_code == 0
    straight = conslaw.run(write(config, end=2), output="straight.h5")
    assert not differing(OUT, "straight.h5")
    assert conslaw.read_result(OUT).summary.invariant_errors == straight.invariant_errors


def test_a_run_with_a_reference_is_extended(run):
    config = BUMP | {"reference": {"time": {"dt": 0.025}}}
    write(config)
    assert run().exit_code == run("--resume", "--set", "time.end=2").exit_code == 0
    conslaw.run(write(config, end=2), output="straight.h5")
    assert not differing(OUT, "straight.h5")


def test_an_extension_with_the_default_frames_keeps_those_it_has(run):
    write(WAVE | {"output": {}})
    run()
    before = conslaw.read_result(OUT)
    assert run("--resume", "--set", "time.end=50").exit_code == 0
    after = conslaw.read_result(OUT)
    assert np.array_equal(after.fields["u"][:21], before.fields["u"])
    assert after.t[21:] == pytest.approx(np.arange(3, 101) / 2)


@pytest.mark.parametrize(("steps", "more"), [(20, 300), (211, 21_100)])
def test_an_extension_that_stops_at_once_ends_with_its_last_step(steps, more):
    """The spacing of frames changes: the last is on the old one only, or on the new one only."""

    def press_ctrl_c(*_):
        signal.raise_signal(signal.SIGINT)

    conslaw.run(write(WAVE | {"output": {}}, end=steps / 20), output=OUT)
    longer = write(WAVE | {"output": {}}, end=more / 20)
    usual = signal.signal(signal.SIGINT, lambda *_: None)
    try:
        with pytest.warns(conslaw.ConslawWarning, match=f"interrupted at step {steps} "):
            conslaw.run(longer, output=OUT, resume=True, progress=press_ctrl_c)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert np.array_equal(conslaw.read_result("out.unfinished.h5").t, conslaw.read_result(OUT).t)


def test_resuming_a_finished_run_does_nothing(run, finished):
    assert run("--resume").exit_code == 0
    assert OUT.read_bytes() == finished


@pytest.mark.parametrize("flags", [[], ["--resume"]], ids=["rerun", "resume"])
@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("time.dt=0.025", "time.dt is 0.05 there and 0.025 here"),
        ("time.end=0.5", "time.end is 1 there and 0.5 here"),
        ("initial.c=2", "initial.c is 1 there and 2 here"),
        ("scheme=EC10(3)", "scheme"),
        ("output.every=0.1", "output.every"),
        ("solver.tolerance=1e-6", "solver.tolerance"),
    ],
)
def test_any_other_change_is_refused_by_name(run, finished, flags, change, named):
    refused = run("--set", change, *flags)
    assert refused.exit_code == 2
    assert named in refused.stderr
    assert "--force" in refused.stderr
    assert OUT.read_bytes() == finished


def test_a_later_end_without_resume_suggests_it(run, finished):
    refused = run("--set", "time.end=2")
    assert refused.exit_code == 2
    assert "--resume" in refused.stderr


def test_the_same_experiment_in_other_words_needs_no_force(run, finished):
    assert (
        run("--set", "time.steps=20", "--set", "scheme=ec10", "--set", "grid.points=161").exit_code
        == 0
    )


def test_a_change_in_an_input_file_is_a_difference(run):
    bump, text = np.exp(-(np.linspace(-20, 20, 161) ** 2)), load_experiment(WAVE).member.scheme.text
    np.save("data.npy", bump)
    Path("mine.yaml").write_text(text)
    write(WAVE | {"initial": {"file": "data.npy"}, "scheme": {"file": "mine.yaml"}})
    assert run().exit_code == 0
    Path("mine.yaml").write_text(text.replace("equations:\n  - ", "equations:\n  - 0*u + "))
    assert "scheme" in run("--resume").stderr
    Path("mine.yaml").write_text(text + "# A comment changes nothing.\n")
    assert run("--resume").exit_code == 0
    np.save("data.npy", 2 * bump)
    assert "initial" in run("--resume").stderr


def test_a_state_that_this_release_cannot_continue_is_refused(run, finished):
    with h5py.File(OUT, "r+") as file:
        file["restart"].attrs["shapes"] = '{"other": [2]}'
    refused = run("--resume", "--set", "time.end=2")
    assert refused.exit_code == 2
    assert "another release" in refused.stderr


def test_a_finished_result_with_the_name_of_an_unfinished_one_is_safe(run, finished):
    OUT.rename("out.unfinished.h5")
    assert run().exit_code == 2
    assert run("--force").exit_code == 0
    assert Path("out.unfinished.h5").read_bytes() == finished


def test_force_replaces_another_configs_result(run, finished):
    assert run("--set", "time.dt=0.025", "--force").exit_code == 0
    assert conslaw.read_result(OUT).summary.steps == 40


@pytest.mark.parametrize("content", [b"", b"my thesis", b"\x89HDF\r\n\x1a\n" + bytes(40)])
def test_any_other_file_needs_force(run, content):
    write(WAVE)
    OUT.write_bytes(content)
    assert run().exit_code == run("--resume").exit_code == 2
    assert OUT.read_bytes() == content
    assert run("--force").exit_code == 0


@pytest.mark.parametrize("output", ["folder", "case.yaml/out.h5"])
def test_an_output_that_cannot_be_a_file_is_refused(cli, output):
    Path("folder").mkdir()
    refused = cli("run", write(WAVE), "--output", output, "--force")
    assert refused.exit_code == 2
    assert str(Path(output)) in refused.stderr


def test_a_link_is_written_through(run):
    write(WAVE)
    OUT.symlink_to("elsewhere.h5")
    assert run().exit_code == 0
    assert OUT.is_symlink()
    assert conslaw.read_result("elsewhere.h5").summary.status == "complete"


def test_a_rerun_that_fails_goes_beside_the_finished_result(run, finished):
    write(DOOMED)
    failed = run("--force")
    assert failed.exit_code == 1
    assert "out.unfinished.h5" in failed.stderr
    assert OUT.read_bytes() == finished
    assert conslaw.read_result("out.unfinished.h5").summary.status == "failed"
    write(WAVE)
    assert run().exit_code == 0
    assert files() == ["case.yaml", "out.h5"]


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_reader_keeps_its_data_while_the_result_is_replaced(spawn, finished, mode):
    expected = conslaw.read_result(OUT).fields["u"]
    with h5py.File(OUT, mode) as held:
        child = spawn("run", "case.yaml", "--output", OUT, "--set", "time.end=2", "--resume")
        assert child.wait(60) == 0
        assert np.array_equal(held["u"], expected)
    assert conslaw.read_result(OUT).t[-1] == 2


def test_a_second_writer_is_refused(spawn, finished):
    with claim(OUT):
        child = spawn("run", "case.yaml", "--output", OUT, "--force")
        assert "another run is writing" in child.communicate(timeout=60)[1]
    assert child.returncode == 2
    assert OUT.read_bytes() == finished


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file sizes")
@pytest.mark.parametrize(("room", "end"), [(1000, 2), (100_000, 20), (1_000_000, 300)])
def test_a_full_disk_costs_no_result(spawn, run, room, end):
    import resource

    grid = BUMP["grid"] | {"boundary": "periodic"}
    write(BUMP | {"grid": grid, "estimate": False, "output": {"every": 0.05}})
    run()
    finished, longer = OUT.read_bytes(), ["--resume", "--set", f"time.end={end}"]

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    child = spawn("run", "case.yaml", "--output", OUT, *longer, preexec_fn=fill_disk)
    (message,) = child.communicate(timeout=60)[1].splitlines()
    assert child.returncode == 1
    assert message.startswith("error: cannot write out.h5")
    assert OUT.read_bytes() == finished
    assert run(*longer).exit_code == 0
    assert files() == ["case.yaml", "out.h5"]


def test_a_bad_cache_costs_time_only(spawn):
    config = write(BUMP | {"scheme": "EC6", "reference": {"time": {"dt": 0.025}}})
    conslaw.run(config, output="expected.h5")

    def start(output, cache):
        environment = os.environ | {"CONSLAW_CACHE": cache}
        return spawn("run", config, "--output", output, env=environment)

    def finish(**caches):
        for name, child in [(name, start(f"{name}.h5", cache)) for name, cache in caches.items()]:
            assert child.wait(120) == 0, child.stderr.read()
            assert not differing(f"{name}.h5", "expected.h5")

    finish(first="cache", rival="cache", unwritable=f"{config}/cache")
    entries = [path for path in Path("cache").rglob("*") if path.is_file()]
    assert len(entries) >= 2
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:-9] + b"corrupted")
    finish(corrupt="cache")


def with_mass(name, density="u", aliases=()):
    """A config whose scheme, typed out, keeps the mass under this name."""
    claws = {name: {"characteristic": 1, "aliases": list(aliases)}}
    scheme = {
        "name": name,
        "pde": {"equations": "u_t + u_x = 0", "claws": claws},
        "order": 2,
        "equations": ["Dn u + mu_m Dm mu_n u[-1,0]"],
        "laws": {name: {"characteristic": 1, "density": density}},
    }
    config = BUMP | {"scheme": {"text": yaml.safe_dump(scheme)}}
    del config["pde"]
    return config


def test_a_renamed_law_is_no_obstacle_to_resuming(run):
    write(with_mass("mass_1"))
    assert run().exit_code == 0
    renamed = write(with_mass("volume", aliases=["mass_1"]), end=2)
    assert run("--resume").exit_code == 0
    conslaw.run(renamed, output="straight.h5")
    assert not differing(OUT, "straight.h5")


def test_a_resumed_run_goes_on_measuring_what_it_has_measured(run):
    conslaw.run(write(with_mass("mass"), end=2), output="straight.h5")
    write(with_mass("mass"))
    assert run().exit_code == 0
    write(with_mass("mass", density="u + 1"), end=2)
    assert run("--resume").exit_code == 0
    assert not differing(OUT, "straight.h5")


def test_a_field_may_have_the_name_of_a_dataset_only_if_the_run_has_no_such_dataset(run):
    config = BUMP | {"pde": {"equations": "monitor_t + monitor_x = 0"}, "scheme": {"derive": []}}
    write(config | {"initial": {"monitor": "exp(-x^2/4)"}})
    assert run().exit_code == 0
    assert conslaw.read_result(OUT).monitors == {}
    assert "rename that field" in run("--force", "--set", "output.monitors={a: t}").stderr
