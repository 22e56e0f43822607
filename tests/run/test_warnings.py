"""A run that cannot be trusted says so, once, and its result remembers."""

import json
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import yaml
from run.cases import BUMP, KINDS, WAVE, write

import conslaw
from conslaw.io.results import journal

pytestmark = [pytest.mark.defaults, pytest.mark.filterwarnings("ignore::conslaw.ConslawWarning")]

#: Without dispersion, this wave breaks at t = 1.
BREAKING = {
    "pde": {"name": "kdv", "constants": {"epsilon": 1, "mu": 1e-9}},
    "scheme": "EC",
    "grid": {"x": [0, "2*pi"], "points": 256},
    "time": {"end": 1.2, "dt": 0.002},
    "initial": {"u": "sin(x)"},
    "output": {"every": 0.02},
}
DOUBTFUL = WAVE | {"exact": {"u": "3*sech((x - t)/2)^2"}}


def onset(config):
    """The time in the run's only warning."""
    (text,) = conslaw.solve(config).summary.warnings
    assert "Waves at the scale of the grid have grown" in text
    return float(re.search(r"t = ([\d.]*\d)", text)[1])


def test_a_wave_that_breaks_is_reported_near_the_time_when_it_does():
    assert onset(BREAKING) == pytest.approx(1, rel=0.2)


def test_a_wave_that_breaks_between_boundaries_is_reported_too():
    config = {"pde": {"name": "rlw", "constants": {"epsilon": 1, "mu": 1e-9}}, "scheme": "MC"}
    config["grid"] = {"x": [-8, 8], "dx": 0.025, "boundary": {"left": {"u": 0}, "right": {"u": 0}}}
    # The steepest slope of these data is 10·√(2/e), and the time of breaking is its inverse.
    config |= {"initial": {"u": "10*exp(-x^2)"}, "time": {"end": 0.16, "dt": 0.0002}}
    assert onset(config) == pytest.approx(np.sqrt(np.e / 2) / 10, rel=0.2)


@pytest.mark.parametrize(
    "config",
    [
        *KINDS.values(),
        BUMP | {"initial": {"u": "1/3"}},
        BUMP | {"initial": {"u": "0"}},
        KINDS["walls"] | {"initial": {"u": "0"}},
    ],
    ids=[*KINDS, "constant", "zero", "driven from rest"],
)
def test_a_sound_run_is_quiet(config):
    finer = {"grid.dx": 0.0625, "time.dt": 0.0125}
    assert conslaw.solve(config, overrides=finer).summary.warnings == ()


@pytest.mark.parametrize("config", [BREAKING, DOUBTFUL], ids=["stepping", "loading"])
def test_a_warning_is_shown_stored_and_kept_through_an_extension(cli, config):
    with warnings.catch_warnings(action="ignore"):
        (text,) = conslaw.run(write(config), output="out.h5").warnings
    assert conslaw.read_result("out.h5").summary.warnings == (text,)
    again = cli("run", "out.h5", "--resume", "--json")
    assert json.loads(again.stdout)["warnings"] == [text]
    assert again.stderr.count(text.rpartition(": ")[2]) == 1
    longer = cli("run", "out.h5", "--resume", "--set", "time.end=1.3")
    (later,) = conslaw.read_result("out.h5").summary.warnings
    assert later[:55] == text[:55]
    assert longer.stderr.count("warning:") == 1


@pytest.mark.parametrize("killed_at", [0.5, 0.97])
def test_a_killed_run_gives_the_warning_of_a_straight_one(monkeypatch, killed_at):
    def kill(done, task):
        if done > killed_at and not task:
            raise SystemExit

    config = BREAKING
    monkeypatch.setattr(journal, "CHECKPOINT_SECONDS", 0)
    with pytest.raises(SystemExit):
        conslaw.run(config, output="out.h5", progress=kill)
    resumed = conslaw.run(config, output="out.h5", resume=True)
    assert resumed.warnings == conslaw.solve(config).summary.warnings != ()


def test_runs_on_two_threads_keep_their_own_warnings():
    with ThreadPoolExecutor(2) as pool:
        results = pool.map(conslaw.solve, [BREAKING, WAVE, DOUBTFUL, WAVE])
        assert [len(result.summary.warnings) for result in results] == [1, 0, 1, 0]


def test_the_summary_says_when_the_error_is_not_measured_and_each_cure_works(cli):
    output = cli("run", write(BUMP | {"estimate": False})).stdout
    (line,) = [line for line in output.splitlines() if "solution error" in line]
    assert all(word in line for word in ("not measured", "exact", "reference", "estimate"))
    with_reference = BUMP | {"reference": {"time": {"dt": 0.025}}}
    for config in (BUMP, WAVE, with_reference):
        assert "not measured" not in cli("run", write(config), "--force").stdout


def test_an_unstable_scheme_is_told_from_a_coarse_grid_as_the_warning_says():
    # The last term vanishes with dx, but amplifies the shortest waves at the rate 1/dx.
    equation = "Dn u + mu_m Dm mu_n u[-1,0] - dx^3*Dm^4 mu_n u[-2,0]/16"
    pde = {"equations": "u_t + u_x = 0"}
    text = yaml.safe_dump({"name": "mine", "pde": pde, "order": 2, "equations": [equation]})
    sound = BUMP | {"pde": pde, "time": {"end": 12, "dt": 0.05}, "output": {}}
    del sound["scheme"]

    def times(**overrides):
        given = conslaw.solve(sound, overrides=overrides).summary.warnings
        return [float(re.search(r"at t = (\S+)", w)[1]) for w in given if w.startswith("estimate")]

    (coarse,) = times(scheme={"text": text})
    (fine,) = times(scheme={"text": text}, **{"grid.dx": 0.125, "time.dt": 0.025, "time.end": 6})
    assert fine < coarse
    assert times() == []


@pytest.mark.parametrize("exact_ends", [False, True])
def test_a_wave_that_is_sent_in_late_is_quiet(exact_ends):
    ends = {"left": {"u": "exp(-4*(t - 10)^2)"}, "right": {"u": 0}}
    config = {"pde": {"equations": "u_tt = u_xx"}, "exact": {"u": "exp(-4*(t - x - 10)^2)"}}
    config["grid"] = {"x": [0, 6], "dx": 0.05, "boundary": "exact" if exact_ends else ends}
    summary = conslaw.solve(config | {"time": {"end": 13, "dt": 0.05}}).summary
    assert summary.solution_error < 1e-3
    assert summary.warnings == ()


def test_the_value_of_a_step_at_0_is_warned_of_and_the_cure_gives_it():
    def at_rest(source):
        config = {"pde": {"equations": f"u_t = u_xx + {source}"}, "initial": {"u": 0}}
        config |= {"grid": {"x": [0, 1], "points": 16}, "time": {"end": 0.1, "dt": 0.1}}
        return not conslaw.solve(config).fields["u"].any()

    with pytest.warns(conslaw.ConslawWarning, match="heaviside of a field is 1/2"):
        at_rest("heaviside(u, 0)")
    assert at_rest("heaviside(u) + (0 - 1/2)*(1 - abs(sign(u)))")
