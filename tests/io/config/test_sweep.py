"""The members of a sweep."""

from pathlib import Path

import pytest

from conslaw.errors import InputError
from conslaw.io.config.resolve import resolve
from conslaw.io.config.sections.sweep import sweep_members


def test_all_combinations_in_order(typed):
    sweep = "{scheme: [MC8(-4,3.3), EC6, MC8(1, 2)], time: {steps: [1, 4]}}"
    members = sweep_members(typed(scheme=None, sweep=sweep))
    runs = [resolve(member.config) for member in members]
    labels = ["MC8(-4,3.3)", "EC6", "MC8(1,2)"]
    assert [(r.member.label, r.steps) for r in runs] == [(s, n) for s in labels for n in (1, 4)]
    assert members[1].values == {"scheme": "MC8(-4,3.3)", "time.steps": "4"}


def test_a_parameter_applies_to_each_swept_scheme_in_either_order(typed):
    members = sweep_members(typed(sweep="{scheme.alpha: [1, 2], scheme: [MC6, EC10]}"))
    labels = [resolve(member.config).member.label for member in members]
    assert labels == ["MC6(1)", "EC10(1)", "MC6(2)", "EC10(2)"]


def test_without_a_sweep_there_is_one_member(typed):
    (member,) = sweep_members(typed())
    assert member.values == {}


def test_a_bad_member_is_traced_to_the_sweep(typed):
    _, bad = sweep_members(typed(sweep="\n  time.dt: [0.1, 0.03]"))
    with pytest.raises(InputError, match=r"line 7: time\.dt: 0\.03 does not divide"):
        resolve(bad.config)


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ("[1, 2]", "expected keys with lists"),
        ("{time.dt: 0.1}", "expected a list"),
        ("{time.dt: []}", "expected a list"),
        ("{dt: [0.1]}", "Did you mean 'time.dt'"),
        ("{time.dt: [0.1], time: {DT: [0.2]}}", "given twice"),
        ("{scheme: [MC8(1, 2]}", "never closed"),
    ],
)
def test_bad_sweeps(typed, sweep, expected):
    with pytest.raises(InputError, match=expected):
        sweep_members(typed(sweep=sweep))


def test_a_sweep_past_the_limit_is_refused_before_it_is_built(cli, typed):
    axes = "".join(f"\n  initial.p{k}: [1, 2, 3]" for k in range(40))
    Path("case.yaml").write_text(typed(sweep=axes))
    outcome = cli("sweep", "case.yaml")
    assert outcome.exit_code == 2
    assert "past the limit of 50,000" in outcome.stderr
