"""Configs in every documented form give the numbers that the release gave."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import conslaw

DATA = Path(__file__).parents[1] / "data" / "released"
ANSWERS = [json.loads(line) for line in (DATA / "answers.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda a: " ".join([a["config"], *a["set"]]))
def test_a_config_gives_the_released_answer(cli, answer):
    changes = [word for assignment in answer["set"] for word in ("--set", assignment)]
    ran = cli("run", f"configs/{answer['config']}.yaml", *changes, "--output", "new.h5")
    assert ran.exit_code == 0, ran.stderr
    result = conslaw.read_result("new.h5")
    summary = result.summary
    assert (summary.points, summary.steps) == (answer["points"], answer["steps"])
    assert len(result.t) == answer["frames"]
    assert summary.solution_error == pytest.approx(answer["solution_error"], abs=1e-11)
    for field, values in answer["every_seventh_node"].items():
        assert_allclose(result.fields[field][-1, ::7], values, rtol=0, atol=1e-11)
    assert len(summary.preserved) >= len(answer["preserved"])
    for law in answer["preserved"]:
        assert summary.invariant_errors[law] < 1e-11


def test_a_mapping_with_an_array_serves_as_a_config():
    stored = conslaw.read_result("results/data-file.h5")
    config = {
        "pde": "bbm",
        "scheme": "EC10",
        "grid": {"x": [0, 2 * np.pi], "points": 24},
        "time": {"end": 0.2, "dt": 0.025},
        "initial": {"u": stored.fields["u"][0]},
        "output": "new.h5",
    }
    assert conslaw.run(config).output == Path("new.h5")
    last = conslaw.read_result("new.h5").fields["u"][-1]
    assert_allclose(last, stored.fields["u"][-1], rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    ("config", "output"),
    [("named-exact", "results/named-exact.h5"), ("pde-file", "elsewhere/gardner.h5")],
)
def test_a_result_goes_where_it_went(config, output):
    assert conslaw.run(f"configs/{config}.yaml").output == Path(output)
    assert Path(output).is_file()


@pytest.mark.parametrize(
    ("pde", "law"),
    [
        ("inputs/waves.yaml", "mass_u"),
        ("inputs/waves.yaml", "order2_degree3_1"),
        ("inputs/broadwell.yaml", "mass_1"),
        ("inputs/manakov.yaml", "charge_3"),
        ("kdv", "order4_degree3"),
    ],
)
def test_a_found_law_answers_to_its_released_name(cli, pde, law):
    """Exit status 1 says that this search found no scheme, and 2 that the law is unknown."""
    search = ["derive", "--pde", pde, "--stencil", 10, "--search", "narrow", "--timeout", 0.2]
    assert cli(*search, "--claws", law).exit_code in (0, 1)
