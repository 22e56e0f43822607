"""A run that cannot be trusted says so, once, and its result remembers."""

import json
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import yaml
from run.cases import BUMP, KINDS, SOLITON, WAVE, write

import conslaw
from conslaw.io.results import journal

pytestmark = pytest.mark.filterwarnings("ignore::conslaw.ConslawWarning")

#: Without dispersion, this wave breaks at t = 1.
BREAKING = {
    "pde": {"name": "kdv", "constants": {"epsilon": 1, "mu": 1e-9}},
    "scheme": "EC",
    "grid": {"x": [0, "2*pi"], "points": 256},
    "time": {"end": 1.2, "dt": 0.002},
    "initial": {"u": "sin(x)"},
    "output": {"every": 10},
}
#: A bound state that is narrowest at t = π/8, and has its first shape again at π/4.
FOCUSING = {
    "pde": "nls",
    "scheme": "EC6",
    "grid": {"x": [-16, 16], "dx": 0.16},
    "time": {"end": 0.76, "dt": 0.002},
    "initial": {"psi": "2*sqrt(2)*sech(x)"},
    "output": {"every": 10},
}
DOUBTFUL = WAVE | {"exact": {"u": "3*sech((x - t)/2)^2"}}


def onset(config):
    """The time in the run's only warning."""
    (text,) = conslaw.solve(config).summary.warnings
    assert "scale of the grid" in text
    return float(re.search(r"t = ([\d.]*\d)", text)[1])


def test_a_wave_that_breaks_is_reported_near_the_time_when_it_does():
    assert onset(BREAKING) == pytest.approx(1, rel=0.2)


def test_a_wave_that_breaks_between_boundaries_is_reported_too():
    config = {"pde": {"name": "rlw", "constants": {"epsilon": 1, "mu": 1e-9}}, "scheme": "MC"}
    config["grid"] = {"x": [-8, 8], "dx": 0.025, "boundary": {"left": {"u": 0}, "right": {"u": 0}}}
    # The steepest slope of these data is 10·√(2/e), and the time of breaking is its inverse.
    config |= {"initial": {"u": "10*exp(-x^2)"}, "time": {"end": 0.16, "dt": 0.0002}}
    assert onset(config) == pytest.approx(np.sqrt(np.e / 2) / 10, rel=0.2)


def test_a_layer_of_a_few_nodes_at_a_boundary_is_seen():
    layer = {"u": "exp(-x^2/4) + cos(4*pi*x)*exp(-2*(x + 20))*(x + 20)"}
    given = conslaw.solve(KINDS["walls"] | {"initial": layer}).summary.warnings
    assert any("scale of the grid" in text for text in given)


def test_a_jump_at_a_boundary_is_named_as_the_cause_and_mending_it_is_the_cure():
    ends = {"left": {"u": "sin(t + 0.2)/50"}, "right": {"u": 0}}
    config = {"pde": "rlw", "grid": {"x": [0, 30], "dx": 0.1, "boundary": ends}}
    config["time"] = {"end": 4, "dt": 0.05}
    (text,) = conslaw.solve(config | {"initial": {"u": 0}}).summary.warnings
    assert f"agree with its value at the left boundary, {np.sin(0.2) / 50:.4g}:" in text
    assert not conslaw.solve(config | {"initial": {"u": "sin(0.2)/50*exp(-x)"}}).summary.warnings


def test_what_comes_and_goes_between_two_frames_is_seen_and_the_cure_works():
    result = conslaw.solve(FOCUSING)
    spectrum = np.abs(np.fft.fft(result.fields["u"] + 1j * result.fields["v"])) ** 2
    assert len(result.t) == 2
    assert (spectrum[:, 67:134].sum(axis=1) < 1e-3**2 * spectrum.sum(axis=1)).all()
    assert 0.2 < onset(FOCUSING) < np.pi / 8
    finer = conslaw.solve(FOCUSING, overrides={"grid.dx": 0.08, "time.dt": 0.001})
    assert finer.summary.warnings == ()


def test_the_last_step_is_looked_at_however_short_the_run():
    config = BREAKING | {"time": {"end": 1.2, "steps": 15}}
    assert onset(config) == 1.2


@pytest.mark.parametrize(
    "config",
    [
        *KINDS.values(),
        BUMP | {"initial": {"u": "1/3"}},
        BUMP | {"initial": {"u": "0"}},
        KINDS["walls"] | {"initial": {"u": "0"}},
        SOLITON | {"initial": {"psi": "1e-3*exp(2*pi*I*x*25/40.25)"}},
    ],
    ids=[*KINDS, "constant", "zero", "driven from rest", "six nodes in a wavelength"],
)
def test_a_sound_run_is_quiet(config):
    assert conslaw.solve(config).summary.warnings == ()


def test_short_waves_are_seen_on_a_large_background():
    rough = {"u": "5 + 1e-3*exp(-x^2/4)*(1 + cos(4*pi*x)/10)"}
    given = conslaw.solve(BUMP | {"initial": rough}).summary.warnings
    assert any("scale of the grid" in text and "from the start" in text for text in given)


@pytest.mark.parametrize("config", [BREAKING, DOUBTFUL], ids=["stepping", "loading"])
def test_a_warning_is_shown_stored_and_kept_through_an_extension(cli, config):
    with warnings.catch_warnings(action="ignore"):
        (text,) = conslaw.run(write(config), output="out.h5").warnings
    assert conslaw.read_result("out.h5").summary.warnings == (text,)
    for arguments in ([], ["--set", "time.end=1.3"]):
        again = cli("run", "out.h5", "--resume", "--json", *arguments)
        assert json.loads(again.stdout)["warnings"] == [text]
        assert again.stderr.count(text.rpartition(": ")[2]) == 1
    assert conslaw.read_result("out.h5").summary.warnings == (text,)


@pytest.mark.parametrize("killed_at", [0.5, 0.97])
def test_a_killed_run_gives_the_warning_of_a_straight_one(monkeypatch, killed_at):
    def kill(done, _):
        if done > killed_at:
            raise SystemExit

    config = BREAKING | {"output": {"every": 0.02}}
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
    (line,) = [x for x in cli("run", write(BUMP)).stdout.splitlines() if "solution error" in x]
    assert all(word in line for word in ("not measured", "exact", "reference", "conslaw converge"))
    assert "not measured" not in cli("run", write(WAVE), "--force").stdout
    with_reference = BUMP | {"reference": {"time": {"dt": 0.025}}}
    assert "not measured" not in cli("run", write(with_reference), "--force").stdout
    assert cli("converge", write(BUMP), "--levels", "3").exit_code == 0


def test_an_unstable_scheme_is_told_from_a_coarse_grid_as_the_warning_says():
    # The last term vanishes with dx, but amplifies the shortest waves at the rate 1/dx.
    equation = "Dn u + mu_m Dm mu_n u[-1,0] - dx^3*Dm^4 mu_n u[-2,0]/16"
    pde = {"equations": "u_t + u_x = 0"}
    text = yaml.safe_dump({"name": "mine", "pde": pde, "order": 2, "equations": [equation]})
    sound = BUMP | {"pde": pde, "time": {"end": 12, "dt": 0.05}, "output": {}}
    del sound["scheme"]

    def times(**overrides):
        given = conslaw.solve(sound, overrides=overrides).summary.warnings
        return [float(re.search(r"from t = (\S+)", w)[1]) for w in given if "scale of the" in w]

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
