"""What was written for commit 0ab0971, or stored by it, still gives the same."""

import inspect
import json
import runpy
import shutil
from pathlib import Path

import click
import h5py
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import conslaw
from conslaw.cli import main

DATA = Path(__file__).parents[1] / "data" / "released-0ab0971"
NAMES = [path.stem for path in sorted(DATA.glob("configs/*.yaml"))]
INTERFACE = json.loads((DATA / "interface.json").read_text())


@pytest.fixture(autouse=True)
def released_files(scratch_folder, tmp_path):
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)


def assert_same_solution(result, stored):
    """To round-off with fixed steps; with a tolerance, the steps may be chosen otherwise."""
    tolerance = stored.config["time"].get("tolerance")
    assert set(result.summary.preserved) >= set(stored.summary.preserved)
    assert set(result.summary.balanced) >= set(stored.summary.balanced)
    frames = len(stored.t)
    assert_allclose(result.t[:frames], stored.t, rtol=0, atol=1e-13)
    for name, values in stored.fields.items():
        assert_allclose(result.fields[name][:frames], values, rtol=0, atol=tolerance or 1e-11)
    for series in () if tolerance else ("probes", "monitors", "invariant"):
        for name, values in getattr(stored, series).items():
            assert_allclose(getattr(result, series)[name][: len(values)], values, atol=1e-10)


@pytest.mark.parametrize("name", NAMES)
def test_a_result_opens_whole(name):
    result = conslaw.read_result(f"results/{name}.h5")
    with h5py.File(f"results/{name}.h5") as file:
        for field in file.attrs["fields"].split():
            assert_array_equal(result.fields[field], file[field], strict=True)
        assert result.config == json.loads(file.attrs["config"])
    assert result.summary.scheme.split("(")[0] in str(conslaw.report(result))
    assert any(panel.has_data() for panel in conslaw.plot(result).axes)


@pytest.mark.parametrize("source", ["configs/{}.yaml", "results/{}.h5"])
@pytest.mark.parametrize("name", NAMES)
def test_a_config_or_a_result_runs_to_the_stored_solution(name, source):
    assert_same_solution(
        conslaw.solve(source.format(name)), conslaw.read_result(f"results/{name}.h5")
    )


@pytest.mark.parametrize("name", NAMES)
def test_a_result_is_extended(name):
    path = f"results/{name}.h5"
    stored = conslaw.read_result(path)
    conslaw.run(path, overrides={"time.end": 0.4}, resume=True)
    extended = conslaw.read_result(path)
    assert_same_solution(extended, stored)
    whole = conslaw.solve(stored, overrides={"time.end": 0.4})
    for field, values in whole.fields.items():
        tolerance = stored.config["time"].get("tolerance", 1e-11)
        assert_allclose(extended.fields[field][-1], values[-1], rtol=0, atol=tolerance)


def test_a_constructed_scheme_file_is_proved():
    assert conslaw.check("inputs/constructed.yaml").holds


def test_a_program_computes_what_it_did():
    now, then = runpy.run_path("program.py")["main"](), json.loads(Path("program.json").read_text())
    assert now["exact"] == then["exact"]
    for name, values in then["numbers"].items():
        assert_allclose(now["numbers"][name], values, rtol=0, atol=1e-11, err_msg=name)


def test_functions_keep_their_parameters():
    for name, parameters in INTERFACE["functions"].items():
        assert set(parameters) <= set(inspect.signature(getattr(conslaw, name)).parameters), name


def test_commands_keep_their_options():
    for name, words in INTERFACE["commands"].items():
        parameters = main.get_command(click.Context(main), name).params
        assert {w for w in words if w[0] == "-"} <= {w for p in parameters for w in p.opts}, name


def test_the_summary_keeps_its_json_keys():
    assert set(INTERFACE["summary"]) <= set(
        conslaw.solve("configs/monitors.yaml").summary.to_json()
    )
