"""Formulas as other languages write them, their derivatives, and parts of them that overflow."""

import mpmath
import numpy as np
import pytest

from conslaw.errors import InputError
from conslaw.syntax.derivatives import derivative
from conslaw.syntax.evaluation import check_names, evaluate, limit_at
from conslaw.syntax.functions import FUNCTIONS
from conslaw.syntax.parser import parse

X = np.array([-1.5, 0.0, 0.25, 2.0])


def value(text, x=X):
    root = parse(text)
    check_names(root, ["x"])
    return evaluate(root, {"x": x})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.d-1*x + 2.5D0 + 5d-1 + 1d2", 0.1 * X + 103),
        ("2.*x.^2./(1 + x.*x) + 2.^x.*.5", 2 * X**2 / (1 + X**2) + 2**X / 2),
        ("np.cosh(x) + math.sin(numpy.pi*x)", np.cosh(X) + np.sin(np.pi * X)),
        ("scipy.special.erf(0*x) + np.power(x, 3) + np.maximum(x, 0)", X**3 + X * (X > 0)),
        ("heaviside(x, 0.5) + np.heaviside(x, 1)", [0, 1.5, 2, 2]),
    ],
)
def test_fortran_matlab_and_numpy_are_read(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-15)


def test_min_and_max_take_any_number_of_arguments():
    assert value("min(1, -x, x + 1)") == pytest.approx([-0.5, 0, -0.25, -2])
    assert value("Max(0.1,x,-x,x^2,0.2)") == pytest.approx([2.25, 0.2, 0.25, 4])


def test_a_decimal_comma_is_not_taken_for_one_more_argument():
    with pytest.raises(InputError, match="decimal comma; write a decimal point, or a space"):
        value("max(0,5, x)")
    assert value("max(0.5, x)") == pytest.approx([0.5, 0.5, 0.5, 2])
    assert value("max(0, 5, x)") == pytest.approx(5)


def test_a_missing_product_sign_is_not_taken_for_a_fortran_exponent():
    with pytest.raises(InputError, match=r"write a product as 2\*d"):
        parse("d*x + 2d-1")


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("exp(x)/sqrt(1 + exp(2*x))", lambda x: mpmath.exp(x) / mpmath.sqrt(1 + mpmath.exp(2 * x))),
        ("sinh(x)/(2 + cosh(x))", lambda x: mpmath.sinh(x) / (2 + mpmath.cosh(x))),
        ("log(1 + e^x) - log10(cosh(x))", lambda x: mpmath.log1p(mpmath.e**x) - log_cosh(x)),
        ("sech(x)^2*cosh(2*x)", lambda x: mpmath.sech(x) ** 2 * mpmath.cosh(2 * x)),
        (
            "(1 - exp(x))^3/(1 + exp(3*x))",
            lambda x: -(mpmath.expm1(x) ** 3) / (1 + mpmath.exp(3 * x)),
        ),
        ("exp((1 + I)*x)/abs(I + exp(x))", lambda x: mpmath.expj(x) / abs(1j * mpmath.exp(-x) + 1)),
        ("exp(-abs(x))/exp(-abs(x) - 1)", lambda x: mpmath.e),
        ("where(x > 0, cosh(x), 1)/cosh(x)", lambda x: 1 if x > 0 else mpmath.sech(x)),
    ],
)
def test_a_part_may_overflow(text, exact):
    """20,000 is past a long double too, and at 400 the first formula gives 0 in doubles."""
    x = np.array([-20_000, -800, -1, 0, 0.5, 400, 800, 20_000])
    expected = [complex(exact(mpmath.mpf(point))) for point in x]
    assert value(text, x) == pytest.approx(expected, rel=1e-10, abs=1e-300)
    assert value(text, x[5]) == pytest.approx(expected[5], rel=1e-10)


def log_cosh(x):
    return mpmath.log10(mpmath.cosh(x))


def test_what_is_truly_infinite_stays_so():
    assert not np.isfinite([value(text, 0.0) for text in ("1/x", "x/x", "exp(800 + x)")]).any()


def test_a_limit_is_taken_through_a_function_that_arb_lacks():
    assert limit_at(parse("log2(1 + k^2)/k^2"), {}, {"k": 0.0}) == pytest.approx(1 / np.log(2))


def calls():
    for name, function in FUNCTIONS.items():
        if name in ("sn", "cn", "dn"):
            yield f"{name}(x^2, 0.7)"
        elif name != "ellipk":
            first = "1.2 + x^2" if "acosh" in name.replace("rc", "") else "x^2"
            yield f"{name}({', '.join([first, 'sin(x)', 'x'][: function.arguments])})"


@pytest.mark.parametrize(
    "text", [*calls(), "x^x/(1 + x)/x", "2^(-x)*x^-2", "abs(I*x + x^2) + arg(x + I)*conj(I*x)"]
)
def test_derivatives_agree_with_difference_quotients(text):
    x, h, root = np.array([0.4, 0.7]), 1e-5, parse(text)
    for _ in range(2):
        quotient = (evaluate(root, {"x": x + h}) - evaluate(root, {"x": x - h})) / (2 * h)
        root = derivative(root, "x")
        assert evaluate(root, {"x": x}) + 0 * x == pytest.approx(quotient, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "order", "expected"), [("abs(x)^2", 2, 2), ("Abs(x)^2", 2, 2), ("x^2", 4, 0)]
)
def test_powers_are_smooth_at_zero(text, order, expected):
    root = parse(text)
    for _ in range(order):
        root = derivative(root, "x")
    assert evaluate(root, {"x": 0.0}) == expected
