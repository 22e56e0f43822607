"""A history that keeps only some of the steps still adds up, and still resumes."""

import numpy as np
import pytest

import conslaw
from conslaw.integrate import history
from tests.run.cases import WALLS, WAVE, differing, write

KICKED = WALLS | {"time": WALLS["time"] | {"events": {"every": 0.12, "set": {"u": "0.9*u"}}}}


def thinned(config, every):
    return config | {"output": config["output"] | {"history_every": every, "probes": [1]}}


def test_the_kept_rows_are_those_of_the_full_history_and_their_balance_adds_up():
    full, thin = (conslaw.solve(thinned(KICKED, every)) for every in (1, 8))
    kept = [0, 8, 16, 24, full.summary.steps]
    assert np.array_equal(thin.step_time, full.step_time[kept])
    assert np.array_equal(thin.probes["u"], full.probes["u"][kept])
    assert thin.summary.invariant_errors == full.summary.invariant_errors
    inflow = np.diff(thin.step_time) * -np.diff(thin.wall_flux["mass"][1:]).ravel()
    gains = thin.source["mass"][1:] + inflow
    assert np.diff(thin.invariant["mass"]) == pytest.approx(gains, abs=1e-13)


def test_a_thinned_run_resumes_to_the_bit():
    config = thinned(KICKED, 8)
    for end in (0.1, 0.3, 0.7, 1):
        resumed = conslaw.run(write(config, end=end), output="resumed.h5", resume=True)
    straight = conslaw.run(config, output="straight.h5")
    assert not differing("resumed.h5", "straight.h5")
    assert resumed.invariant_errors == straight.invariant_errors


def test_a_very_long_history_is_thinned_unasked(monkeypatch):
    monkeypatch.setattr(history, "FULL_HISTORY", 10)
    summary = conslaw.run(write(WAVE, end=12.5))
    steps = np.rint(conslaw.read_result(summary).step_time / 0.05)
    assert steps.tolist() == [*range(11), 100, 200, 250]
