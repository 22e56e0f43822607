"""`accuracy` chooses what a config leaves out, or says why it cannot be met."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import conslaw
from conslaw.errors import InputError
from conslaw.estimation import accuracy as search
from conslaw.estimation.companion import Resolution

pytestmark = [pytest.mark.defaults, pytest.mark.filterwarnings("ignore::conslaw.ConslawWarning")]

OPEN = {"pde": {"equations": "u_t + u_x"}, "grid": {"x": [0, "2*pi"]}, "time": {"end": 6}}
OPEN |= {"initial": {"u": "exp(2*sin(x))"}}
LOOSE = OPEN | {"accuracy": 1e-4}


def true_error(result):
    truth = np.exp(2 * np.sin(result.x - result.t[-1]))
    return np.linalg.norm(result.fields["u"][-1] - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("accuracy", [1e-3, None, 1e-9])
def test_it_is_met_without_waste(accuracy):
    result = conslaw.solve(OPEN | {"accuracy": accuracy})
    assert 0.01 < true_error(result) / (accuracy or 1e-6) < 2
    assert result.summary.warnings == ()


def test_a_poor_first_guess_is_refined_and_only_the_last_run_is_kept(monkeypatch):
    monkeypatch.setattr(search, "first_guess", lambda *_: Resolution((12,), 4))
    summary = conslaw.run(LOOSE, output="a.h5")
    assert true_error(conslaw.read_result(summary)) < 2e-4
    assert summary.warnings == ()
    assert [path.name for path in Path().iterdir()] == ["a.h5"]


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ({"grid.points": 90}, lambda result: len(result.x) == 90),
        ({"time.steps": 77}, lambda result: result.summary.steps == 77),
        ({"scheme.order": 4}, lambda result: result.summary.scheme.endswith("4")),
        ({"output.every": 1.5}, lambda result: np.allclose(result.t, [0, 1.5, 3, 4.5, 6])),
        ({"output.every": 2.5}, lambda result: np.allclose(result.t, [0, 2.5, 5, 6])),
    ],
)
def test_what_is_given_stands(given, kept):
    result = conslaw.solve(LOOSE, overrides=given)
    assert kept(result)
    assert true_error(result) < 2e-4


def test_the_printed_choice_gives_the_same_run(cli):
    Path("a.yaml").write_text(yaml.safe_dump(LOOSE))
    printed = cli("run", "a.yaml").stdout.partition("put into the config:\n")[2]
    pasted = conslaw.solve(OPEN | yaml.safe_load(printed))
    assert pasted.summary.chosen == {}
    assert np.array_equal(pasted.fields["u"], conslaw.read_result("results/a.h5").fields["u"])


def test_a_run_from_a_file_is_known_again_until_the_file_or_the_accuracy_changes():
    x = np.linspace(0, 2 * np.pi, 300)
    np.save("u.npy", [x, np.exp(2 * np.sin(x))])
    config = LOOSE | {"initial": {"file": "u.npy", "interpolate": True}, "output": "a.h5"}
    first = conslaw.run(config)
    assert true_error(conslaw.read_result(first)) < 2e-4
    assert conslaw.run(config, resume=True).solve_seconds == first.solve_seconds
    with pytest.raises(InputError, match=r"accuracy is 0\.0001 there and 0\.001 here"):
        conslaw.run(config | {"accuracy": 1e-3})
    np.save("u.npy", [x, np.exp(np.sin(x))])
    with pytest.raises(InputError, match="different config: initial"):
        conslaw.run(config)


def test_a_longer_run_still_meets_it():
    conslaw.run(LOOSE, overrides={"time.end": 0.6}, output="a.h5")
    conslaw.run(LOOSE, overrides={"time.end": 30}, output="a.h5", resume=True)
    assert true_error(conslaw.read_result("a.h5")) < 2e-4


def test_each_member_of_a_sweep_gets_its_own_choice():
    config = LOOSE | {"sweep": {"time.end": [1, 20]}}
    short, long = conslaw.sweep(config, out="runs", jobs=1)
    assert short.points < long.points
    assert true_error(conslaw.read_result(long.output)) < 2e-4
    assert all(member.skipped for member in conslaw.sweep(config, out="runs", jobs=1))


@pytest.mark.parametrize(
    ("changes", "obstacle"),
    [
        ({"grid.points": 16}, "grid is too coarse"),
        ({"time.steps": 6}, "steps are too long"),
        ({"grid.points": 16, "time.steps": 6}, "grid and steps are too coarse"),
        ({"initial.u": "(1 < x < 3)", "time.end": 0.2}, "hardly falls"),
    ],
)
def test_what_stands_in_its_way_is_named(monkeypatch, changes, obstacle):
    monkeypatch.setattr(search, "_PROMPT_WORK", 1e8)
    summary = conslaw.solve(LOOSE, overrides=changes).summary
    (text,) = summary.warnings
    assert text.startswith("accuracy: 0.0001 is not reached")
    assert obstacle in text
    assert summary.estimated_error > 2e-4


def test_a_blow_up_ends_the_search():
    # From 2 everywhere, the solution is 2/(1 - 2t).
    blowing_up = {"pde.equations": "u_t + u_x = u^2", "initial.u": "2 + sin(x)/1000"}
    with pytest.raises(conslaw.ComputationError) as raised:
        conslaw.solve(LOOSE, overrides=blowing_up)
    summary = raised.value.result.summary
    assert "break or blow up" in summary.warnings[-1]
    assert summary.time == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"grid.points": 50}, "time: .*Or add accuracy"),
        ({"estimate": False}, "estimate: the accuracy is checked by the estimate"),
        ({"accuracy": 0}, "accuracy: expected a relative error"),
        ({"reference.time.dt": 0.1}, "reference: this needs grid.dx"),
        ({"accuracy": 1e-3, "time.dt": "dx/2"}, "time.dt: this needs grid.dx"),
    ],
)
def test_what_cannot_go_with_it_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        conslaw.solve(OPEN, overrides=changes)


NARROW = "exp(-400*(x - 0.37)^2)"


@pytest.mark.parametrize(
    ("source", "events"),
    [("0", [{"at": 0.5, "set": {"u": f"u + {NARROW}"}}]), (f"10*(0.2 < t < 0.3)*{NARROW}", None)],
    ids=["event", "source"],
)
def test_the_grid_resolves_what_is_added_later(source, events):
    pde = {"equations": "u_t = u_xx + S", "coefficients": {"S": source}}
    config = LOOSE | {"pde": pde, "grid": {"x": [-10, 10]}, "initial": {"u": "cos(pi*x/10)"}}
    result = conslaw.solve(config | {"time": {"end": 1, "events": events}})
    assert 20 * result.fields["u"][-1].mean() == pytest.approx(np.sqrt(np.pi) / 20, rel=1e-3)
