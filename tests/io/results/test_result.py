"""`solve`, and the `Result` that it shares with `read_result`."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray
from run.cases import BUMP, DOOMED, KINDS, SOLITON, WAVE, differing, files, write

import conslaw

REFERRED = BUMP | {"reference": {"grid": {"dx": 0.125}}, "output": {"probes": [0.3]}}


@pytest.mark.parametrize("config", [*KINDS.values(), REFERRED], ids=[*KINDS, "reference"])
def test_solve_writes_nothing_and_returns_what_a_run_would_store(config):
    solved = conslaw.solve(config)
    assert files() == []
    stored = conslaw.read_result(conslaw.run(config))
    np.testing.assert_equal(dict(solved.datasets), dict(stored.datasets))
    assert solved.summary.output is None
    ours = replace(solved.heading, summary=replace(solved.summary, solve_seconds=0, output=None))
    assert ours == replace(
        stored.heading, summary=replace(stored.summary, solve_seconds=0, output=None)
    )
    assert not differing(solved.save("saved.h5").output, stored.summary.output)


@pytest.mark.parametrize("kind", ["two-step", "walls"])
def test_a_result_goes_on_from_memory_or_from_its_saved_file(kind):
    result = conslaw.solve(KINDS[kind])
    conslaw.run(write(KINDS[kind], end=2), output="straight.h5")
    fractions = []
    longer = conslaw.solve(
        result, overrides={"time.end": 2}, resume=True, progress=lambda f, _: fractions.append(f)
    )
    assert min(fractions[1:]) > 0.5
    assert not differing(longer.save("memory.h5").output, "straight.h5")
    conslaw.run(result.save("file.h5"), overrides={"time.end": 2}, resume=True)
    assert not differing("file.h5", "straight.h5")
    with pytest.raises(conslaw.InputError, match=r"time\.dt"):
        conslaw.solve(result, overrides={"time.dt": 0.025}, resume=True)


def test_data_from_python_repeat_from_the_file_alone(cli):
    x = np.linspace(-20, 20, 161)
    for initial in (lambda x: np.exp(-(x**2) / 4), np.exp(-(x**2) / 4)):
        result = conslaw.solve(WAVE | {"initial": {"u": initial}})
        result.save("saved.h5", force=True)
        assert cli("run", "saved.h5", "--output", "again.h5", "--force").exit_code == 0
        assert not differing("saved.h5", "again.h5")


def test_a_result_or_its_summary_stands_for_its_path():
    summary = conslaw.run(WAVE, output="out.h5")
    result = conslaw.read_result(summary)
    assert conslaw.read_result(result, max_frames=2).t.tolist() == [0, 1]
    for source in (summary, result, pickle.loads(pickle.dumps(result))):
        assert np.array_equal(conslaw.solve(source).fields["u"], result.fields["u"])
        assert conslaw.run(source).output == Path("out.h5")
    with pytest.raises(conslaw.InputError, match="give the Result"):
        conslaw.read_result(conslaw.solve(WAVE).summary)


def test_to_xarray_is_what_xarray_reads_from_the_file():
    result = conslaw.solve(KINDS["walls"] | {"output": {"probes": [1.5]}})
    with xarray.open_dataset(result.save("out.h5").output, engine="h5netcdf") as stored:
        xarray.testing.assert_identical(result.to_xarray(), stored.load())


def test_saving_replaces_only_the_same_run_unless_forced():
    result = conslaw.solve(WAVE)
    result.save("out.h5")
    result.save("out.h5")
    Path("thesis.h5").write_text("mine")
    for name, other in [("out.h5", conslaw.solve(BUMP)), ("thesis.h5", result)]:
        before = Path(name).read_bytes()
        with pytest.raises(conslaw.InputError, match="force=True"):
            other.save(name)
        assert Path(name).read_bytes() == before
        assert conslaw.read_result(other.save(name, force=True)).config == other.config
    with pytest.raises(conslaw.InputError, match="without max_frames"):
        conslaw.read_result("out.h5", max_frames=2).save("out.h5")


def test_a_failure_in_memory_keeps_the_good_frames():
    with pytest.raises(conslaw.ComputationError, match="step 11") as raised:
        conslaw.solve(DOOMED)
    assert raised.value.result.t == pytest.approx([0, 0.35, 0.5])
    assert raised.value.result.summary.status == "failed"


def test_a_result_is_shown_briefly_and_as_a_table():
    result = conslaw.solve(SOLITON)
    for shown in (result, result.summary):
        assert "20 steps on 161 points" in repr(shown)
        assert len(repr(shown)) < 100
        rows = [line.split("|")[1:-1] for line in shown._repr_markdown_().splitlines()]
        assert ["energy", "error"] in [name.split() for name, *_ in rows]


def test_a_law_is_found_by_its_other_names():
    result = conslaw.read_result(conslaw.run(SOLITON))
    assert "mass" not in list(result.invariant)
    assert np.array_equal(result.invariant["mass"], result.invariant["charge"])
    assert result.summary.invariant_errors["mass"] == result.summary.invariant_errors["charge"]
    with pytest.raises(KeyError):
        result.invariant["spin"]


def test_the_summary_shows_what_each_law_means(cli):
    rows = [line.split(maxsplit=3) for line in cli("run", write(SOLITON)).stdout.splitlines()]
    densities = {row[2]: row[3] for row in rows if row[0] == "density"}
    assert list(densities) == ["charge", "momentum", "energy"]
    assert eval(densities["charge"].replace("^", "**"), {"u": 3, "v": 4}) == 25
