"""`conslaw dispersion`. tests/integrate/test_wave_speeds.py compares its numbers with runs."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image
from scipy.optimize import brentq

import conslaw


def config(equation, **initial):
    return {
        "pde": {"equations": equation},
        "scheme": {"derive": [], "order": 2},
        "grid": {"x": [-10, 10], "dx": 0.1},
        "time": {"end": 1, "dt": 1e-4},
        "initial": {"u": "exp(-x^2)", **initial},
    }


def points_for_one_percent(ratio):
    return 2 * np.pi / brentq(lambda angle: ratio(angle) - 0.99, 0.01, 2)


def test_the_command_gives_the_textbook_figures_for_central_differences(cli):
    Path("burgers.yaml").write_text(yaml.safe_dump(config("u_t + u*u_x")))
    done = cli("dispersion", "burgers.yaml", "--about", "u=2", "--json", "--out", "speeds.png")
    answer = json.loads(done.stdout)
    angles = 0.1 * np.array(answer["k"])
    assert answer["pde_phase"][0] == pytest.approx(2 + 0 * angles)
    assert answer["scheme_phase"][0] == pytest.approx(2 * np.sin(angles) / angles, abs=1e-5)
    expected = points_for_one_percent(lambda angle: np.sin(angle) / angle)
    assert answer["points_per_wavelength"] == pytest.approx(expected, rel=1e-3)
    group = points_for_one_percent(np.cos)
    assert answer["group_points_per_wavelength"] == pytest.approx(group, rel=1e-3)
    with Image.open("speeds.png") as image:
        assert np.ptp(image.convert("L")) > 128
    text = " ".join(cli("dispersion", "burgers.yaml", "--about", "u=2").stdout.split())
    assert f"right to 1% with {expected:.3g} points per wavelength" in text


def test_a_velocity_that_is_unbounded_for_long_waves_does_not_hide_the_error_of_short_ones():
    answer = conslaw.dispersion(config("u_tt - u_xx + u", u_t=0))
    expected = points_for_one_percent(
        lambda angle: np.hypot(1, 20 * np.sin(angle / 2)) / np.hypot(1, 10 * angle)
    )
    assert answer.points_per_wavelength == pytest.approx(expected, rel=1e-3)
    assert max(answer.figure().axes[1].get_ylim()) < 5


def test_diffusion_has_a_rate_of_decay_and_no_velocity():
    answer = conslaw.dispersion(config("u_t - u_xx"), overrides={"time.dt": 1e-5})
    expected = points_for_one_percent(lambda angle: (2 * np.sin(angle / 2) / angle) ** 2)
    assert answer.points_per_wavelength == pytest.approx(expected, rel=1e-3)
    assert "velocity" not in str(answer)
    assert [axes.get_ylabel() for axes in answer.figure().axes] == [
        "rate of growth",
        "relative error",
    ]


def test_a_step_too_long_for_any_wave_is_named_and_its_cure_works():
    wave = config("u_tt - u_xx + 100*u", u_t=0)
    assert "Reduce time.dt" in " ".join(
        str(conslaw.dispersion(wave, overrides={"time.dt": 0.1})).split()
    )
    assert conslaw.dispersion(wave, overrides={"time.dt": 0.01}).points_per_wavelength < 20


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [("--about u", "NAME=VALUE"), ("--about w=1", "unknown field 'w'"), ("-o a.gif", "end it in")],
)
def test_bad_arguments_are_refused(cli, arguments, complaint):
    Path("wave.yaml").write_text(yaml.safe_dump(config("u_t + u_x")))
    done = cli("dispersion", "wave.yaml", *arguments.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert complaint in done.stderr
