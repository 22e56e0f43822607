"""A formula is written so that it reads back the same, and as LaTeX."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from polynomials import on_lattice

from conslaw.syntax.parser import parse
from conslaw.syntax.printing import write_latex, write_text

TEMPLATES = [
    "({}) + ({})",
    "({}) - ({})",
    "({})*({})",
    "-({})*({})",
    "({})/dx/2 - -({})",
    "({})^2 + 0.25*({})",
    "Dm({})*mu_n({})",
    "Dm Dm({}) - ({})[1,-1]",
    "(Dn({}))^2/(3*dt) - ({})*dx^-1",
]
formulas = st.recursive(
    st.sampled_from(["u", "v[-1,0]", "alpha", "2", "0.5"]),
    lambda inner: st.builds(str.format, st.sampled_from(TEMPLATES), inner, inner),
    max_leaves=4,
)


@given(formulas)
def test_text_reads_back_as_the_same_polynomial(text):
    assert on_lattice(write_text(parse(text))) == on_lattice(text)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("Dm^2 mu_n u[-1,0]", r"D_m^{2} \mu_n u_{-1,0}"),
        ("-2*alpha*u^2/3/dx", r"-\tfrac{2\,\alpha}{3\,\Delta x} u_{0,0}^{2}"),
        ("Dm u*Dn u", r"\bigl(D_m u_{0,0}\bigr)\,D_n u_{0,0}"),
        ("2*3*u", r"2 \cdot 3\,u_{0,0}"),
        ("psi_re[1,0]*dmax", r"{\psi_{\mathrm{re}}}_{1,0}\,\Delta_{\max}"),
    ],
)
def test_latex(text, latex):
    assert write_latex(parse(text), indexed=["u"]) == latex


@pytest.mark.parametrize("text", ["exp(1 - (x < 0))", "(x < 0) + 1", "-(x < 0)", "(x < 0) < t"])
def test_a_comparison_keeps_its_brackets(text):
    assert write_text(parse(text)) == text
