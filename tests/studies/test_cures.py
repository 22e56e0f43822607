"""Each cure that a study's message names does cure it."""

import json

import pytest
from run.cases import BUMP, SOLITON, WAVE, write

import conslaw

EXACT = WAVE | {"grid": {"x": [-40, 40], "dx": 0.25}}
WITH_PATHS = WAVE | {"sweep": {"scheme": ["EC6"], "output.path": ["a.h5", "b.h5"]}}


@pytest.mark.parametrize(
    ("command", "config", "flags", "advice", "cure"),
    [
        ("converge", BUMP, ["--levels", 2], "at least 3", ["--levels", 3]),
        ("converge", EXACT, ["--levels", 1], "at least 2", ["--levels", 2]),
        ("converge", BUMP | {"scheme": "EC8"}, ["--ratio", 2], "such as 3", ["--ratio", 3]),
        ("tune", WAVE | {"scheme": "EC6"}, [], "Name a family", ["--set", "scheme=EC10"]),
        ("tune", WAVE, ["--minimize", "mass"], "solution, momentum", ["--minimize", "momentum"]),
        ("tune", WAVE, ["--horizon", 10], "such as 0.1", ["--horizon", 0.1]),
        (
            "tune",
            WAVE | {"solver": {"max_iterations": 1}},
            [],
            "solver.max_iterations",
            ["--set", "solver.max_iterations=20"],
        ),
        ("sweep", WITH_PATHS, [], "remove output.path", ["--set", "sweep.output.path=null"]),
    ],
)
def test_a_refusal(cli, command, config, flags, advice, cure):
    refused = cli(command, write(config), *flags)
    assert refused.exit_code != 0 and advice in refused.stderr
    assert cli(command, "case.yaml", *cure).exit_code == 0


@pytest.mark.parametrize(
    ("time", "advice", "dt"),
    [
        ({"end": 0.8, "dt": 0.002, "order": 6}, "Start coarser", 0.1),
        ({"end": 8, "dt": 0.5}, "Start finer", 0.025),
    ],
)
def test_a_flag_in_place_of_an_order(cli, time, advice, dt):
    config = write(SOLITON | {"time": time, "output": {}})
    study = ["converge", config, "--refine", "dt", "--levels", 3]
    study += ["--set", "initial={psi: 2*sech(x)}"]
    assert advice in " ".join(cli(*study).stdout.split())
    cured = json.loads(cli(*study, "--set", f"time.dt={dt}", "--json").stdout)
    assert cured["levels"][-1]["flag"] is None and cured["order"] > 1.5


@pytest.mark.filterwarnings("ignore:.*grid:conslaw.errors.ConslawWarning")
def test_a_tuned_run_that_is_still_far_off(recwarn):
    config = SOLITON | {"time": {"end": 8, "dt": 0.5}, "output": {}}
    config["initial"] = {"name": "soliton", "c": 1.5}
    with pytest.warns(conslaw.ConslawWarning, match="Refine dx and dt, then tune again"):
        conslaw.tune(config, parameters=["gamma"])
    finer = {"grid.dx": 0.125, "time.dt": 0.025}
    assert conslaw.tune(config, parameters=["gamma"], overrides=finer).error < 0.5
    assert not [notice for notice in recwarn if "tune again" in str(notice.message)]


def test_a_made_reference_that_is_too_rough(monkeypatch, recwarn):
    monkeypatch.setattr("conslaw.studies.tuning._DOUBTFUL", 1e-9)
    with pytest.warns(conslaw.ConslawWarning, match="Give a finer 'reference'"):
        conslaw.tune(BUMP)
    finer = {"grid": {"dx": 0.25 / 8}, "time": {"dt": 0.05 / 8}}
    assert conslaw.tune(BUMP | {"reference": finer}).measured_against == "reference"
    assert not [notice for notice in recwarn if "good only to" in str(notice.message)]
