"""The compiled elementary functions against mpmath."""

import functools

import mpmath
import numpy as np
import pytest

from conslaw.codegen.interface import LANES, Index, Reals
from conslaw.codegen.llvm import native, vector_math
from conslaw.codegen.llvm.emit import Code, Module

SAMPLES = 320
EPSILON = np.finfo(float).eps


@functools.cache
def compiled(name, count):
    module = Module()
    code = Code(module, "apply", Reals, Index)
    table, length = code.arguments[0].vectors(), code.arguments[1]
    for k in code.range(0, length):
        table[k] = vector_math.call(name, *(table[n * length + k] for n in range(count)))
    code.finish()
    return native.link([native.object_code(module)], {"apply": (Reals, Index)})["apply"]


def apply(name, *arguments):
    columns = np.array(np.broadcast_arrays(*arguments), dtype=float)
    size = columns.shape[1]
    table = np.pad(columns, [(0, 0), (0, -size % LANES)], mode="edge")
    compiled(name, len(arguments))(table.ctypes.data_as(Reals), table.shape[1] // LANES)
    return table[0, :size]


def exactly(function, *arguments):
    with mpmath.workdps(60):
        return [function(*map(mpmath.mpf, point)) for point in np.broadcast(*arguments)]


def worst_ulps(found, exact):
    with mpmath.workdps(60):
        return max(
            abs(f - e) / np.spacing(abs(float(e))) for f, e in zip(found, exact, strict=True)
        )


def magnitudes(lowest, highest, seed=0):
    return 10 ** np.random.default_rng(seed).uniform(lowest, highest, SAMPLES)


def signed(lowest, highest, seed=0):
    return magnitudes(lowest, highest, seed) * (-1) ** np.arange(SAMPLES)


@pytest.mark.parametrize(
    ("name", "largest"),
    {
        "exp": 2.84,
        "expm1": 2.84,
        "sin": 6,
        "cos": 6,
        "sinh": 2.8,
        "cosh": 2.8,
        "tanh": 3,
        "atan": 20,
    }.items(),
)
def test_a_function_is_within_a_few_units_in_the_last_place(name, largest):
    x = np.concatenate([signed(-20, largest), signed(-1, 1), np.pi / 2 * np.arange(1, 99)])
    assert worst_ulps(apply(name, x), exactly(getattr(mpmath, name), x)) < (
        3 if name == "tanh" else 2
    )


def test_the_logarithm_is_accurate_everywhere_and_near_one():
    x = np.concatenate([magnitudes(-300, 300), 1 + signed(-15, -0.4)])
    assert worst_ulps(apply("log", x), exactly(mpmath.log, x)) < 1.5


@pytest.mark.parametrize("exponent", [1 / 3, 1.4, -0.7, 2.6])
def test_a_power_does_not_lose_digits_to_a_large_logarithm(exponent):
    x = magnitudes(-100, 100)
    assert worst_ulps(apply("power", x, exponent), exactly(mpmath.power, x, exponent)) < 2.5


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "sinh", "cosh", "tanh", "atan"])
def test_values_at_the_limits_are_numpys(name):
    x = np.array([0, -1, 1e300, -1e300, np.inf, -np.inf, np.nan])
    with np.errstate(all="ignore"):
        expected = getattr(np, name.replace("atan", "arctan"))(x)
    np.testing.assert_allclose(apply(name, x), expected, rtol=1e-15)


@pytest.mark.parametrize("exponent", [0.5, -1.5, 3, -2])
def test_powers_at_the_limits_are_numpys(exponent):
    x = np.array([0, -2, 1e300, 1e-300, np.inf, np.nan])
    with np.errstate(all="ignore"):
        expected = x ** np.full(len(x), float(exponent))
    np.testing.assert_allclose(apply("power", x, exponent), expected, rtol=1e-15)


def test_a_sine_whose_argument_has_lost_its_phase_is_not_a_number():
    assert np.isnan(apply("sin", [1e16, np.inf])).all()


def quotient(function):
    return lambda a, b, *more: (function(b, *more) - function(a, *more)) / (b - a)


@pytest.mark.parametrize("name", ["sin", "cos", "exp", "sinh", "cosh", "tanh", "atan"])
def test_a_divided_difference_is_accurate_however_close_its_points(name):
    a = signed(-2, 0.5)
    b = a + np.sort(signed(-15, 1, seed=1))
    exact = np.array(exactly(quotient(getattr(mpmath, name)), a, b), dtype=float)
    found = apply(f"divided_{name}", a, b)
    np.testing.assert_allclose(found, exact, rtol=6 * EPSILON, atol=2 * EPSILON)


@pytest.mark.parametrize("exponent", [None, 1 / 3, -0.7, 2.6])
def test_so_is_that_of_a_logarithm_or_a_power_at_any_scale(exponent):
    a = magnitudes(-30, 3)
    b = a * np.exp(np.sort(signed(-15, 1, seed=1)))
    name, more = ("log", []) if exponent is None else ("power", [exponent])
    exact = exactly(quotient(getattr(mpmath, name)), a, b, *more)
    assert worst_ulps(apply(f"divided_{name}", a, b, *more), exact) < 5


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("divided_sin", (1, 1), np.cos(1)),
        ("divided_log", (4, 4), 0.25),
        ("divided_log", (-1, -2), np.nan),
        ("divided_tanh", (800, -800), 1 / 800),
        ("divided_abs", (-1, 3), 0.5),
        ("divided_abs", (0, 0), 0),
        ("divided_power", (0, 8, 1 / 3), 0.25),
        ("divided_power", (0, 0, 2.5), 0),
        ("divided_power", (-1, 2, 3), 3),
        ("divided_power", (-1, 2, 2.5), np.nan),
    ],
)
def test_divided_differences_at_special_points(name, arguments, expected):
    found = apply(name, *([argument] for argument in arguments))
    np.testing.assert_allclose(found, expected, rtol=1e-15, atol=1e-100)


def test_a_lane_does_not_depend_on_its_neighbours():
    """Otherwise a flux could round differently in the two segments of the grid that share it."""
    alone = apply("divided_power", [1.0], [1.01], 1.3)
    assert apply("divided_power", [1.0, 1.0], [1.01, 9.0], 1.3)[0] == alone[0]
