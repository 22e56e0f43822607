"""Jumps, kinks and pulses are found in a formula, wherever they lie and however narrow."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from conslaw.problem.data.given_functions import Formula
from conslaw.problem.times import RunTimes
from conslaw.problem.variation import FunctionOfTime, breakpoints_of, unresolved
from conslaw.syntax.evaluation import evaluate
from conslaw.syntax.intervals import Bounds, Interval
from conslaw.syntax.parser import parse

X = np.linspace(-4, 4, 81)


def function(text, end=10.0):
    return FunctionOfTime(Formula("f", parse(text), {}, part=0), {"x": X}, RunTimes(0, end, 0.1, 1))


def levels(text, **span):
    of_time = function(text, **span)
    return unresolved(of_time, breakpoints_of(of_time))


@pytest.mark.parametrize(
    "text",
    [
        "sin(3*t)*cos(t) - sech(t - 1)^3",
        "1/(1 + t^2) + sqrt(abs(t))",
        "where(mod(t, 2) < 0.5, t, -exp(t))",
        "max(tanh(t), 0.2)*floor(t)",
        "exp(I*t - (t - 1)^2)",
    ],
)
@given(st.floats(-5, 5), st.floats(0, 4))
def test_bounds_hold_every_value(text, low, width):
    root, t = parse(text), np.linspace(low, low + width, 101)
    bounds, values = Bounds({"t": Interval(t[0], t[-1])}, {})(root), evaluate(root, {"t": t}).real
    assert bounds.low - 1e-12 <= values.min() <= values.max() <= bounds.high + 1e-12


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("7.0001 < t <= 7.0002", [7.0001, 7.0002]),
        ("(t - 5)^2 < 1e-12", [5 - 1e-6, 5 + 1e-6]),
        ("abs(cos(t))", np.pi * np.array([0.5, 1.5, 2.5])),
        ("min(t^2, 2) + sin(x)*step(t - 3)", [np.sqrt(2), 3]),
        ("where(mod(t + 1, 4) < 3.5, 1, 2)", [2.5, 3, 6.5, 7]),
        ("ceil(t/3 + 0.5)", [1.5, 4.5, 7.5]),
        ("abs(x)*exp(-t) + max(t, t - 1)", []),
    ],
)
def test_every_jump_and_kink_is_found_and_no_other(text, times):
    common, moving, *_ = breakpoints_of(function(text))
    assert np.unique(common.round(11)) == pytest.approx(times, abs=1e-11)
    assert not len(moving)


def test_a_moving_jump_is_found_at_each_node_unless_the_formula_is_smooth_across_it():
    assert np.unique(breakpoints_of(function("x < t - 6.05")).moving.round(9)) == pytest.approx(
        X[:-1] + 6.05
    )
    assert not len(breakpoints_of(function("sin(pi*mod(x - t, 8)/4)")).moving)


@pytest.mark.parametrize(
    "text",
    [
        "exp(-((t - 812.3)/1e-4)^2)",
        "sin(t) + 1e-3*sech((t - 812.3)/1e-4)",
        "tanh(1e5*(t - 812.3)) - tanh(1e5*(t - 812.3001))",
        "(abs(x - 1.3) < 0.05)*exp(I*t - ((t - 812.3)/1e-4)^2)",
        "1/(1 + 1e8*(t - 812.3)^2)",
    ],
)
def test_a_narrow_pulse_is_found_late_in_a_long_run(text):
    finest = levels(text, end=1000.0)[-1]
    assert finest.length < 1e-3
    assert not finest.is_sustained
    assert np.abs(finest.starts - 812.3).max() < 2e-3


def test_a_pulse_stands_out_from_a_faint_and_faster_ripple():
    found = levels("1e-4*sin(3000*t) + sech((t - 6.13)/0.01)")
    finest = [level for level in found if not level.is_sustained][-1]
    assert finest.length < 0.11
    assert np.abs(finest.starts - 6.13).max() < 0.2


def test_a_steady_oscillation_is_no_pulse():
    assert all(level.is_sustained for level in levels("sin(40*t + x)")[1:])
