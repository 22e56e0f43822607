"""The HDF5 layout, as other programs and later releases see it."""

import shutil
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from run.cases import DOOMED, SOLITON, WALLS, WAVE, write

import conslaw
from conslaw.run import load_experiment, run_experiment

DATA = Path(__file__).parents[2] / "data"
OUT = Path("out.h5")
DIMENSIONS = {
    "u": ("t", "x"),
    "invariant": ("step_time", "law"),
    "invariant_error": ("step_time", "law"),
    "local_residual": ("t", "law"),
}


def interrupt(done, _):
    if done > 0.3:
        signal.raise_signal(signal.SIGTERM)


@pytest.mark.filterwarnings("ignore::conslaw.ConslawWarning")
@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
@pytest.mark.parametrize(
    ("config", "status", "more"),
    [
        (WAVE, "complete", {"solution_error": ("t",), "reference_u": ("reference_x",)}),
        (SOLITON, "complete", {"v": ("t", "x")}),
        (WALLS, "complete", {"wall_flux": ("step_time", "law", "wall")}),
        (WAVE, "interrupted", {}),
        (DOOMED, "failed", {}),
    ],
    ids=["bbm", "nls", "walls", "interrupted", "failed"],
)
def test_xarray_opens_a_result_with_named_dimensions(engine, config, status, more):
    usual = signal.signal(signal.SIGTERM, lambda *_: None)
    progress = interrupt if status == "interrupted" else None
    run_experiment(load_experiment(config, output=OUT), progress=progress)
    signal.signal(signal.SIGTERM, usual)
    result = conslaw.read_result(OUT)
    with xarray.open_dataset(OUT, engine=engine) as dataset:
        assert {name: dataset[name].dims for name in DIMENSIONS | more} == DIMENSIONS | more
        assert set(dataset.dims) == set(dataset.coords)
        assert (dataset.attrs["status"], dataset.attrs["format_version"]) == (status, 1)
        assert np.array_equal(dataset.u, result.fields["u"])
        assert np.array_equal(dataset.invariant.sel(law="energy"), result.invariant["energy"])


def test_the_file_holds_only_what_netcdf_readers_keep():
    conslaw.run(WALLS, output=OUT)
    with h5py.File(OUT) as file:
        for name, dataset in file.items():
            assert dataset.dtype == (object if name in ("law", "wall") else np.float64)
            assert dataset.is_scale or all(len(axis) == 1 for axis in dataset.dims)
        assert all(isinstance(value, str | np.integer) for value in file.attrs.values())


def test_the_stored_invariants_are_those_of_the_stored_frames():
    config = WALLS | {"output": {"every": 0.05}}
    result = conslaw.read_result(conslaw.run(config).output)
    mass, (left, right) = result.invariant["mass"], result.wall_flux["mass"].T
    assert abs(mass[-1] - mass[0]) > 1e-3
    assert mass - mass[0] == pytest.approx(0.05 * np.cumsum(left - right), abs=1e-12)
    ring = conslaw.read_result(conslaw.run(WAVE, output=OUT).output)
    assert ring.invariant["mass"][-1] == pytest.approx(0.25 * ring.fields["u"][-1].sum(), rel=1e-14)
    assert np.isnan(ring.local_residual["mass"][0])
    assert np.isnan(ring.local_residual["momentum"]).all()
    assert ring.local_residual["energy"][1:].max() < 1e-10


@pytest.mark.parametrize(("most", "frames"), [(1, [3]), (2, [0, 3]), (9, [0, 1, 2, 3])])
def test_frames_can_be_thinned_while_reading(most, frames):
    whole = conslaw.read_result(conslaw.run(WAVE, output=OUT).output)
    thinned = conslaw.read_result(OUT, max_frames=most)
    assert np.array_equal(thinned.t, whole.t[frames])
    assert np.array_equal(thinned.fields["u"], whole.fields["u"][frames])


def test_a_newer_format_is_refused(cli):
    shutil.copy(DATA / "result-v1.h5", OUT)
    with h5py.File(OUT, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(conslaw.InputError, match=r"format_version 2.*Upgrade"):
        conslaw.read_result(OUT)
    for arguments in ([write(WAVE), "--output", OUT, "--resume"], [OUT, "--output", "other.h5"]):
        refused = cli("run", *arguments)
        assert refused.exit_code == 2
        assert "format_version" in refused.stderr


def test_a_file_that_is_no_result_is_refused():
    with h5py.File("foreign.h5", "w") as file:
        file["u"] = [1.0]
    Path("cut.h5").write_bytes((DATA / "result-v1.h5").read_bytes()[:5000])
    for name in ("foreign.h5", "cut.h5", "missing.h5", "."):
        with pytest.raises(conslaw.InputError, match=name):
            conslaw.read_result(name)


# Every release has to pass the tests below on the files as they are: never regenerate them.


def test_a_version_1_result_is_read():
    result = conslaw.read_result(DATA / "result-v1.h5")
    assert (result.summary.status, result.summary.preserved) == ("complete", ("mass", "energy"))
    assert result.t == pytest.approx([0, 0.5, 1])
    wave = 3 / np.cosh((result.x + result.t[:, None]) / 2) ** 2
    assert result.fields["u"] == pytest.approx(wave, abs=0.1)


def test_a_version_1_result_is_repeated_and_a_version_1_scheme_file_runs():
    stored = conslaw.read_result(DATA / "result-v1.h5").fields["u"]
    for overrides in ({}, {"scheme": {"file": "scheme-v1.yaml"}}):
        conslaw.run(DATA / "result-v1.h5", overrides=overrides, output=OUT, force=True)
        assert conslaw.read_result(OUT).fields["u"] == pytest.approx(stored, abs=1e-12)
