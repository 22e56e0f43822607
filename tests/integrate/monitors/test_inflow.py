"""A flow that turns at a boundary gives a warning, and one that keeps its direction none."""

import math
import re

import pytest

import conslaw

pytestmark = pytest.mark.filterwarnings("ignore::conslaw.ConslawWarning")


def warnings_of(equations, left, initial, end=4):
    grid = {"x": [0, 10], "points": 201, "boundary": {"left": {"u": left}, "right": "free"}}
    config = {"pde": {"equations": equations}, "grid": grid, "initial": {"u": initial}}
    return conslaw.solve(config | {"time": {"end": end, "dt": 0.02}}).summary.warnings


@pytest.mark.parametrize(
    ("equations", "left", "initial", "turn"),
    [
        ("u_t + cos(t)*u_x", 0, "exp(-2*(x - 5)^2)", math.pi / 2),
        ("u_t + u*u_x = -1/2", "1 - t/2", "1 + exp(-(x - 5)^2)/10", 2),
    ],
)
def test_a_turn_is_named_soon_after_it_and_an_earlier_end_cures_it(equations, left, initial, turn):
    (warning,) = warnings_of(equations, left, initial)
    time = float(re.search(r"has turned at the left boundary by t = ([\d.]+),", warning)[1])
    assert turn < time < turn + 0.25
    assert not warnings_of(equations, left, initial, end=1.5)


def test_a_steady_direction_and_a_ripple_about_rest_are_quiet():
    assert not warnings_of("u_t + (2 + cos(t))*u_x", 0, "exp(-2*(x - 5)^2)")
    assert not warnings_of("u_t + u*u_x = -x/1e5", 0, "exp(-(x - 5)^2)/10")
