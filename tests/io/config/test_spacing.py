"""Whole numbers of steps, nodes and frames, and the limits on every size."""

import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from conslaw import limits
from conslaw.io.config.resolve import resolve


@pytest.mark.parametrize(("end", "dt", "steps"), [(0.3, 0.1, 3), (0.07, 0.01, 7), (1, "1/3", 3)])
def test_steps_are_counted_despite_rounding(accepted, end, dt, steps):
    assert accepted(time=f"{{end: {end}, dt: {dt}}}").steps == steps


@pytest.mark.parametrize(
    ("section", "text", "nearest"),
    [
        ("time", "{end: 1, dt: 0.3}", ["0.333333333333333", "0.25"]),
        ("time", "{end: 1, dt: 0.333333}", ["0.333333333333333", "0.25"]),
        ("time", "{end: 0.1, dt: 3}", ["0.1"]),
        ("grid", "{x: [-20, 20], dx: 0.7}", ["0.701754385964912", "0.689655172413793"]),
    ],
)
def test_a_step_that_does_not_divide_offers_values_that_do(refused, typed, section, text, nearest):
    message = refused(**{section: text})
    assert "does not divide" in message
    assert re.findall(r"d[xt]: ([\d.]+) \(", message) == nearest
    for value in nearest:
        resolve(typed(**{section: re.sub(r"(d[xt]): [\d.]+", rf"\1: {value}", text)}))


def test_frame_times_do_not_drift(accepted):
    result = accepted(time="{end: 10, dt: 0.01}", output="{every: 0.07}", initial="{u: 1}")
    assert np.array_equal(result.t, np.append(np.arange(0, 1000, 7), 1000) * 0.01)


@pytest.mark.parametrize("steps", [1, 99, 100, 149, 151, 1000, 10007, 10**6])
def test_about_a_hundred_frames_by_default(typed, steps):
    stride = resolve(typed(time=f"{{end: 1, steps: {steps}}}")).frame_stride
    assert min(steps, 66) <= steps / stride <= 150


@pytest.mark.parametrize(
    ("settings", "points", "last"),
    [
        ("dx: 0.5", 80, 19.5),
        ("points: 80", 80, 19.5),
        ("dx: 0.5, endpoint: true", 81, 20),
        ("points: 81, endpoint: Yes", 81, 20),
        ("points: 81, boundary: exact", 81, 20),
    ],
)
def test_which_ends_are_nodes(typed, settings, points, last):
    grid = resolve(typed(grid=f"{{x: [-20, 20], {settings}}}")).grid
    assert (grid.points, grid.dx, grid.ends) == (points, 0.5, (-20, last))


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({"time": "{end: 1, dt: 0.1, steps: 10}"}, "give only one of dt and steps"),
        ({"time": "{end: 1}"}, "one of the keys dt, steps or tolerance is missing"),
        ({"time": "{end: 1, dt: -0.1}"}, "expected a positive number"),
        ({"time": "{end: 1, steps: 2.5}"}, "expected a whole number"),
        ({"time": "{end: 1, dt: 0.1, order: 3}"}, "2, 4, 6, 8, 10 or 12"),
        ({"time": "{end: 1e-300, steps: 1}"}, "too short"),
        ({"time": None}, "the key 'time' is missing"),
        ({"grid": "{x: [20, -20], dx: 0.5}"}, "the smaller end first"),
        ({"grid": "{x: 40, dx: 0.5}"}, "the two ends"),
        ({"grid": "{x: [0, 1], points: 2}"}, "too few"),
        ({"grid": "{x: [1e15, 1e15 + 8], dx: 0.5}"}, "too close for floating point"),
        ({"grid": "{x: [0, 1], dx: 0.1, endpoint: maybe}"}, "true or false"),
        ({"output": "{every: 0.15}"}, "The nearest values are 0.1 and 0.2."),
        ({"output": "results/"}, "the name of a file"),
        ({"solver": "{tolerance: -1}"}, "0 for round-off"),
    ],
)
def test_bad_sizes(refused, sections, expected):
    assert expected in refused(**sections)


def _aliases(levels):
    rows = [f"  a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 10)}]" for k in range(1, levels)]
    return "\n".join(["", "  a0: &a0 [1]", *rows])


PAST_LIMITS = {
    "file size": {"pde": "bbm #" + "-" * limits.DOCUMENT_BYTES},
    "nesting": {"sweep": "[" * 100_000},
    "nesting by aliases": {"sweep": f"[&a {'[' * 20}{']' * 20}, {'[' * 20}*a{']' * 20}]"},
    "aliases": {"sweep": _aliases(12)},
    "aliases of a long text": {"sweep": f"[&a {'1+' * 50_000}1{', *a' * 1000}]"},
    "expression length": {"initial": "{u: " + "x+" * limits.EXPRESSION_LENGTH + "x}"},
    "expression depth": {"initial": "{u: " + "(" * 5000 + "x" + ")" * 5000 + "}"},
    "power of numbers": {"time": "{end: 9^9^9^9, dt: 1}"},
    "power in data": {"initial": "{u: x*9^9^9}"},
    "power in an equation": {"pde": "{fields: [u], equations: [u_t + (u + u_x)^1000000]}"},
    "decimal exponent": {"time": "{end: 1e999999999, dt: 1}"},
    "nodes": {"grid": "{x: [0, 1], points: 1e12}"},
    "nodes by dx": {"grid": "{x: [0, 1], dx: 1e-320}"},
    "nodes of a reference": {"reference": "{grid: {dx: 1e-9}}"},
    "steps": {"time": "{end: 1e9, dt: 1e-9}"},
    "iterations": {"solver": "{max_iterations: 1e9}"},
    "output": {
        "grid": "{x: [0, 1], points: 1e7}",
        "time": "{end: 1, dt: 1e-6}",
        "output": "{every: 1e-6}",
    },
}


@pytest.mark.parametrize("case", PAST_LIMITS)
def test_past_a_limit_is_refused_without_a_large_allocation(refused, typed, case):
    text = typed(**PAST_LIMITS[case])
    refused(time=None)  # Imports are not the input's doing.
    tracemalloc.start()
    try:
        message = refused(text)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert re.search(r"limit|degree", message)
    assert len(message) < 500
    assert peak < 20e6


def test_an_oversized_table_is_refused_unread(refused):
    with Path("data.csv").open("wb") as file:
        file.truncate(limits.TABLE_BYTES + 1)
    assert "larger than the limit" in refused(initial="{file: data.csv}")


@pytest.mark.parametrize(("term", "order"), [("u_x", "spectral"), ("hilbert(u_xx)", 4)])
def test_an_array_lies_on_the_nodes_that_two_sponges_have_with_transforms(term, order):
    values = 2 + np.cos(np.pi * np.arange(64) / 8)
    pde = {"equations": f"u_t + {term} = V*u_xx", "coefficients": {"V": values}}
    config = {"pde": pde, "scheme": {"derive": [], "order": order}, "initial": {"u": "exp(-x^2)"}}
    config["grid"] = {"x": [-16, 16], "points": 64, "boundary": {"sponge": 4}}
    experiment = resolve(config | {"time": {"end": 1, "dt": 0.5}}, check=False)
    assert experiment.coefficients["V"](experiment.grid.x, 0) == pytest.approx(values)
