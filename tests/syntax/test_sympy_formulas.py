"""A SymPy expression and its formula have the same values."""

import subprocess
import sys

import numpy as np
import pytest
import sympy as sp

from conslaw import InputError
from conslaw.syntax.documents import is_sympy
from conslaw.syntax.evaluation import check_names, evaluate
from conslaw.syntax.parser import parse
from conslaw.syntax.sympy_formulas import Vocabulary, formula_text

x, t = sp.symbols("x t", real=True)
u = sp.Function("u")(x, t)


@pytest.mark.parametrize(
    "expression",
    [
        3 * sp.sech((x - t / 2) / sp.sqrt(2)) ** 2 * sp.exp(sp.I * (x - 0.25 * t)),
        -(x**2) / (2 * t) - 1 / (1 + x**2) ** sp.Rational(3, 2) + sp.E - sp.pi / 3,
        (-2) ** x * 2**-t / 2 ** (x * t) - (x**2) ** t + 2 ** (t**2) - 1.5e-7 / x,
        sp.Piecewise((x, (x > 0) & (x < 1)), (-t, (x < -1) | (x >= 2)), (7, True)),
        sp.Heaviside(x) + sp.Heaviside(x - t, 1) + sp.Max(x, t, 1) - sp.Min(x, 0) + sp.Mod(x, 2),
        sp.sinc(x) + sp.acot(x) + sp.erf(x) + sp.atan2(x, t) + sp.ceiling(x) + sp.log(t, 3),
        sp.Abs(x + sp.I * t) * sp.GoldenRatio - sp.Rational(-2, 3) ** 3 * sp.sign(x),
        sp.Mul(-1, x + t, evaluate=False) * t - sp.Mul(-1, x - t, evaluate=False),
    ],
)
def test_values_agree(expression):
    root = parse(formula_text(expression))
    check_names(root, ["x", "t"])
    for place in (-1.7, -0.4, 0.6, 1.3, 2.5):
        expected = complex(expression.subs({x: place, t: 1.3}))
        assert evaluate(root, {"x": np.float64(place), "t": 1.3}) == pytest.approx(expected, 1e-13)


def test_fields_and_derivatives_go_by_name():
    assert formula_text(u) == formula_text(u.func) == "u"
    assert formula_text(sp.Eq(u.diff(t), sp.Symbol(r"\beta_{2}") * u.diff(t, x, x))) == (
        "u_t = beta_2*u_xxt"
    )


@pytest.mark.parametrize(
    "expression",
    [
        sp.besselj(0, x),
        sp.Integral(u, x),
        sp.oo * x,
        sp.Matrix([x]),
        sp.Piecewise((1, x > 0)),
        u.subs(x, x - 1),
        sp.Symbol("a b"),
    ],
)
def test_what_no_formula_says_is_refused(expression):
    with pytest.raises(InputError):
        formula_text(expression)


def test_a_function_that_sympy_lacks_is_written_out():
    written = Vocabulary({"x": "x", "t": "t"}, x).expression(parse("log2(x) + expm1(sqrt(x))"))
    assert written == sp.log(x, 2) + sp.exp(sp.sqrt(x)) - 1


def test_sympy_is_recognised_without_importing_it():
    assert all(map(is_sympy, [u, u.func, sp.pi, sp.Eq(x, t)]))
    assert not any(map(is_sympy, ["x", 1.0, np.sin, np.zeros(2)]))
    code = "import sys, conslaw.syntax.documents; sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
