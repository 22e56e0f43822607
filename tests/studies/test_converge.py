"""`converge`: the orders that theory gives, and a flag wherever an order would mislead."""

import json
from pathlib import Path

import numpy as np
import pytest
from run.cases import BUMP, SOLITON, WALLS, WAVE, files, write

import conslaw
from conslaw.studies.converging import observe

WIDE = WAVE | {"grid": {"x": [-40, 40], "dx": 0.25, "endpoint": True}}
#: The period is 2π only while the ring keeps it: 40 nodes and the one at the end, at this dx.
RING = BUMP | {
    "grid": {"x": [0, "2*pi*40/41"], "points": 41, "endpoint": True},
    "initial": {"u": "sin(x)"},
}
CASES = {
    "exact": (WIDE, "both", 2),
    "no exact solution": (BUMP, "both", 2),
    "tuned": (WIDE | {"scheme": "EC10(-1)"}, "both", 2),
    "two-step": (BUMP | {"scheme": "PB"}, "both", 2),
    "walls": (WALLS, "both", 2),
    "endpoint": (RING, "dx", 2),
    "composition": (BUMP | {"time": {"end": 1, "dt": 0.05, "order": 4}}, "dt", 4),
    "hbvm": (SOLITON | {"scheme": "HBVM(4,2)", "time": {"end": 0.7, "dt": 0.01}}, "dt", 4),
}


@pytest.mark.parametrize("case", CASES)
def test_the_order_is_that_of_the_scheme(case):
    config, refine, order = CASES[case]
    study = conslaw.converge(config, refine=refine)
    assert study.order == pytest.approx(order, abs=0.2)
    assert study.levels[-1].change_order == pytest.approx(order, abs=0.2)


def test_the_errors_are_those_of_single_runs_and_nothing_is_written(cli):
    config = WIDE | {"grid": {"x": [-40, 40], "dx": 0.25}}
    study = json.loads(cli("converge", write(config), "--levels", 3, "--json").stdout)
    assert files() == ["case.yaml"]
    assert [level["points"] for level in study["levels"]] == [320, 640, 1280]
    for level in study["levels"]:
        steps = {"grid.dx": level["dx"], "time.dt": level["dt"]}
        assert level["error"] == conslaw.run(config, overrides=steps, force=True).solution_error
    assert [level["flag"] for level in study["levels"]] == [None] * 3


def test_an_odd_grid_stays_odd():
    study = conslaw.converge(BUMP | {"scheme": "EC8"}, levels=3)
    assert [level.points for level in study.levels] == [161, 483, 1449]
    assert study.order == pytest.approx(2, abs=0.2)


def test_data_from_a_file_converge_like_their_formula():
    np.save("bump.npy", 2 * np.exp(-(np.linspace(-20, 20, 161) ** 2) / 4))
    sampled = conslaw.converge(BUMP | {"initial": {"file": "bump.npy"}})
    expected = [level.change for level in conslaw.converge(BUMP).levels[1:]]
    assert [level.change for level in sampled.levels[1:]] == pytest.approx(expected, rel=0.01)


def test_the_other_steps_error_is_a_plateau_but_the_changes_keep_the_order(cli):
    study = conslaw.converge(WIDE, refine="dt")
    assert [(level.error_order, level.flag) for level in study.levels[1:]] == [
        (None, "plateau")
    ] * 3
    assert study.order == pytest.approx(2, abs=0.05)
    printed = cli("converge", write(WIDE), "--refine", "dt").stdout
    assert "plateau: " in printed and printed.endswith("observed order 2.00 in dt\n")


def test_a_run_that_tends_to_another_solution_has_no_order():
    config = WIDE | {"grid": {"x": [-6, 6], "dx": 0.25}}
    with pytest.warns(conslaw.ConslawWarning):
        study = conslaw.converge(config, levels=3)
    assert study.levels[-1].flag and study.levels[-1].change is not None
    assert study.order is None


def test_round_off_gives_no_order():
    config = BUMP | {"time": {"end": 0.01, "dt": 0.001, "order": 6}, "output": {}}
    study = conslaw.converge(config, refine="dt", levels=3)
    assert (study.order, study.levels[-1].flag) == (None, "round-off")


def test_no_order_is_taken_across_the_change_in_the_parameters_scale():
    config = BUMP | {"scheme": "EC10(-1)", "time": {"end": 1.4, "dt": 0.35}}
    study = conslaw.converge(config, refine="dt")
    assert [level.flag for level in study.levels] == [None, None, "parameters", None]
    assert study.order == pytest.approx(2, abs=0.2)


def test_a_level_that_fails_is_flagged_and_the_finer_ones_go_on():
    config = SOLITON | {"time": {"end": 4, "dt": 4}, "output": {}, "solver": {"max_iterations": 8}}
    with pytest.warns(conslaw.ConslawWarning, match="dt = 4"):
        study = conslaw.converge(config, refine="dt", ratio=4, levels=6)
    assert study.levels[0].flag == "failed"
    assert study.order == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([0.16, 0.04, 0.01], [2, 2]),
        ([0.16, 0.08, 0.04], [1, 1]),
        ([0.16, 0.04, 0.02, 0.019], [2, "plateau", "plateau"]),
        ([0.16, 0.16, 0.04], ["unresolved", 2]),
        ([1.4, 0.2, 0.05], ["unresolved", 2]),
        ([0.4, 1e-5, 2.5e-6], ["too fast", 2]),
        ([0.16, 0.01, 0.000625], [4, 4]),
        ([4e-12, 1e-12, 0.0], [2, "round-off"]),
    ],
)
def test_sequences_are_read_as_an_analyst_would(errors, expected):
    seen = observe(errors, ratio=2, noise=1e-14, claimed=2)
    assert [step.flag or round(step.order, 6) for step in seen[1:]] == expected


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--levels", 2], 2, "at least 3"),
        (["--levels", 40], 2, "--levels 40 is too many"),
        (["--ratio", 1], 2, "--ratio"),
        (["--set", "scheme=EC8", "--ratio", 2], 2, "odd ratio"),
        (["--set", "solver.max_iterations=1"], 1, "did not converge"),
    ],
)
def test_what_can_give_no_order_is_explained(cli, flags, status, message):
    result = cli("converge", write(BUMP), *flags)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr


def test_the_figure_and_the_table_are_written(cli):
    done = cli("converge", write(BUMP), "--levels", 3, "--out", "order.svg", "--out", "order.tex")
    order = done.stdout.split("observed order ")[1].split()[0]
    assert f"slope {order}" in Path("order.svg").read_text("utf-8")
    assert f"${order}$" in Path("order.tex").read_text("utf-8")
