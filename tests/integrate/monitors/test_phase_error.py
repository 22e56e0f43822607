"""The phase error is the true shift of a wave of any shape, or there is none."""

import numpy as np
import pytest

import conslaw
from conslaw.grid.axes import Grid
from conslaw.grid.boundaries import Boundary
from conslaw.integrate.monitors.phase_error import phase_error
from conslaw.integrate.monitors.profile import Profile

PERIODIC = Grid.line(-20.0, 0.05, 800)
BOUNDED = Grid.line(-20.0, 0.05, 801, (Boundary({}), Boundary({})))
KINKED = Grid.line(-20.0, 0.05, 800, jumps=(2 * np.pi,))


def sech(x):
    return 1 / np.cosh(x)


WAVES = {
    "bright": (PERIODIC, lambda x: [sech(x - 3)]),
    "negative": (PERIODIC, lambda x: [-sech(x - 3)]),
    "complex": (PERIODIC, lambda x: [sech(x) * np.cos(3 * x), sech(x) * np.sin(3 * x)]),
    "on a background": (PERIODIC, lambda x: [10 + sech(x)]),
    "depression": (PERIODIC, lambda x: [1 - 0.3 * sech(x) ** 2]),
    "grey": (BOUNDED, lambda x: [0.8 * np.tanh(0.8 * (x - 3)), 0.6 + 0 * x]),
    "black": (BOUNDED, lambda x: [np.tanh(x - 3), 0 * x]),
    "two dark": (PERIODIC, lambda x: [np.tanh(x + 8) * np.tanh(x - 8)]),
    "kink": (BOUNDED, lambda x: [4 * np.arctan(np.exp(x - 3))]),
    "kink with a jump": (KINKED, lambda x: [4 * np.arctan(np.exp(x - 3))]),
    "front": (BOUNDED, lambda x: [(1 + np.exp(x - 3)) ** -2]),
    "plateau": (PERIODIC, lambda x: [np.tanh(2 * (x + 8)) - np.tanh(2 * (x - 8))]),
    "equal crests": (PERIODIC, lambda x: [sech(x + 8) + sech(x - 8)]),
    "wave train": (PERIODIC, lambda x: [np.cos(np.pi * x / 4)]),
    "wave packet": (PERIODIC, lambda x: [sech(x / 4) * np.cos(2 * x)]),
}


def measured(grid, ours, truth, seed=0):
    """With a smooth error and some noise in ours, which decide where a flat part is highest."""
    random = np.random.default_rng(seed)
    fields = np.array(ours(grid.x))
    fields += 1e-3 * np.sin(np.pi * grid.x / 20 + random.uniform(0, 7))
    fields += 1e-6 * random.normal(size=fields.shape)
    return phase_error(fields, Profile("exact", grid.x, np.array(truth(grid.x))), grid)


@pytest.mark.parametrize("lag", [0, 0.3, -0.15])
@pytest.mark.parametrize("name", WAVES)
def test_the_lag_of_a_wave_of_any_shape_is_found(name, lag):
    grid, wave = WAVES[name]
    for seed in range(4):
        assert measured(grid, lambda x: wave(x + lag), wave, seed) == pytest.approx(lag, abs=0.051)


def test_crests_that_swap_their_order_of_height_are_not_confused():
    def pair(first, second):
        return lambda x: [first * sech(x + 8) + second * sech(x - 8)]

    assert measured(PERIODIC, pair(0.8, 1), pair(1, 0.9)) == 0


def test_equal_crests_that_shift_differently_have_no_phase_error():
    def pair(distance):
        return lambda x: [sech(x + distance) + sech(x - distance)]

    assert measured(PERIODIC, pair(7.5), pair(8)) is None


def test_a_crest_is_not_taken_for_a_trough():
    grid, wave = WAVES["wave train"]
    assert measured(grid, lambda x: wave(x + 3.9), wave) is None


@pytest.mark.parametrize(
    "wave",
    [lambda x: [1 + 0 * x], lambda x: [np.cos(x), np.sin(x)], lambda x: [np.exp(x / 9)], np.array],
    ids=["constant", "plane wave", "growth", "line"],
)
def test_what_has_no_position_has_no_phase_error(wave):
    def rows(x):
        return np.atleast_2d(wave(x))

    assert measured(BOUNDED, rows, rows) is None


def test_a_dark_soliton_that_is_right_is_in_phase():
    summary = conslaw.solve(
        {
            "pde": {"equations": "I*psi_t = -psi_xx/2 + |psi|^2*psi"},
            "scheme": {"derive": ["charge", "energy"]},
            "grid": {
                "x": [-20, 20],
                "dx": 0.05,
                "boundary": {"left": {"psi_x": 0}, "right": {"psi_x": 0}},
            },
            "time": {"end": 5, "dt": 0.01},
            "exact": {"psi": "(0.8*tanh(0.8*(x-0.6*t)) + 0.6*I)*exp(-I*t)"},
        }
    ).summary
    assert summary.solution_error < 1e-3
    assert summary.phase_error == 0
