"""Functions of fields: their identities, derivatives and antiderivatives, checked numerically."""

import numpy as np
import pytest
import sympy
from polynomials import in_jets

from conslaw.algebra import identities
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.antiderivatives import antiderivative
from conslaw.algebra.continuous.integration import canonical, density_of, integrate_in_space
from conslaw.algebra.variables import Jet

CONSTANTS = {"a": 0.7, "p": 2.3}
POINT = {Jet("u"): 0.31, Jet("v"): 0.47, Jet("u", 1): -0.6, Jet("v", 1): 0.2}


def read(text):
    return in_jets(text, CONSTANTS)


def value(p, point=POINT):
    return jets.evaluate(p, point.__getitem__, CONSTANTS | {"pi": np.pi})


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(a*u)" for name in ("tan", "cot", "sec", "csc", "sech", "csch", "coth", "sqrt")),
        *(f"{name}(a*u)" for name in ("asin", "acos", "atan", "asinh", "atanh", "log", "tanh")),
        "acosh(2 + u)",
        "Max(u, v) - 2*Min(u, v) + Abs(u - v)",
        "v/(1 + u**2)**2/(a + p) + (u + v)**p + 2**u + u**v",
        "exp(u)/exp(v)/sqrt(u)/Abs(u - v)",
    ],
)
def test_a_function_has_sympys_value_and_derivative_and_its_text_reads_back(text):
    symbols = {name: sympy.Symbol(name, real=True) for name in ("u", "v", "a", "p")}
    formula = sympy.sympify(text, locals=symbols)
    at = {symbols[name]: number for name, number in (CONSTANTS | {"u": 0.31, "v": 0.47}).items()}
    p = read(text)
    assert value(p) == pytest.approx(float(formula.subs(at)))
    slope = formula.diff(symbols["u"]).subs(at)
    assert value(jets.partial(p, Jet("u"))) == pytest.approx(float(slope))
    assert read(jets.write(p)) == p


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("sin(u)^2 + cos(u)^2", "1"),
        ("sin(2*u)", "2*sin(u)*cos(u)"),
        ("cos(u - v)", "cos(u)*cos(-v) + sin(u)*sin(v)"),
        ("cosh(u)^2 - sinh(u)^2", "exp(u)*exp(-u)"),
        ("1 - tanh(u)^2", "sech(u)^2"),
        ("(1 + u)*sqrt(1 + u)", "(1 + u)^(3/2)"),
        ("u/(1 + u)", "1 - 1/(1 + u)"),
        ("(u + v)^p/(u + v)", "(u + v)^(p - 1)"),
        ("abs(u)*sign(u)", "u"),
        ("sqrt(a)^2*u/(a + p) + p*u/(a + p)", "u"),
        ("1/(1 + 1/(1 + u))", "(1 + u)/(2 + u)"),
    ],
)
def test_equal_functions_are_recognised_and_others_are_not(left, right):
    assert value(read(left)) == pytest.approx(value(read(right)))
    assert identities.is_zero(read(left) - read(right))
    assert not identities.is_zero(read(left) - 2 * read(right))


@pytest.mark.parametrize(("left", "right"), [("sqrt(u^2)", "u"), ("abs(u)", "u")])
def test_an_identity_that_needs_a_positive_field_is_not_used(left, right):
    assert not identities.is_zero(read(left) - read(right))


@pytest.mark.parametrize("text", ["(u*u^(1/2))_x", "(u*abs(u)^(1/2))_x"])
def test_a_power_stays_finite_at_a_zero_field(text):
    assert value(read(text), POINT | {Jet("u"): 0.0}) == 0


@pytest.mark.parametrize(
    "text",
    [
        "u^2*sin(a*u)",
        "sin(u)^3",
        "exp(u)*cos(u)",
        "tan(u)",
        "tanh(u)^2",
        "u*log(u^2 + v^2)",
        "log(u)/u",
        "u*(u^2 + v^2)^p",
        "u^3/(1 + a*u^2 + v^2)^2",
        "1/(1 - u^2)",
        "1/(1 + a*u^2)",
        "atan(u)",
        "1/sqrt(1 + u^2)",
        "sqrt(1 - u^2)",
        "u*abs(u)^p",
        "sign(u - v)",
    ],
)
def test_an_antiderivative_has_the_integrand_as_its_slope(text):
    integral = antiderivative(read(text), Jet("u"))
    ahead, behind = (value(integral, POINT | {Jet("u"): 0.31 + h}) for h in (1e-6, -1e-6))
    assert (ahead - behind) / 2e-6 == pytest.approx(value(read(text)), rel=1e-7)


def test_a_function_without_an_elementary_antiderivative_stays_in_the_remainder():
    p = read("exp(-u^2)*u_x")
    assert antiderivative(read("exp(-u^2)"), Jet("u")) is None
    assert integrate_in_space(p) == (0, p)


@pytest.mark.parametrize(
    "text",
    [
        "u_x^2/u",
        "sqrt(1 + u_x^2)",
        "cos(x)*sin(u - v) + x*v_x^2",
        "log(1 + u^2 + v^2) + u*v_x",
        "exp(u)*v_x^2 + u_xx^2",
        "sin(x)_x*u^2*v*v_x",
        "cos(x)*sin(u)^2 + sin(x)*cos(u)^2",
        "cos(x)*u^2/(2 + u)^2",
    ],
)
def test_a_flux_and_a_density_are_recovered_from_their_derivatives(text):
    p = read(text)
    flux, remainder = integrate_in_space(jets.Dx(p))
    assert not remainder
    assert identities.is_zero(flux - p)
    assert canonical(p)
    assert not canonical(density_of(jets.Dt(p) + jets.Dx(read("sin(u)*v_t"))) - p)
