"""Boundaries for scheme files unlike the catalogue's: lopsided ones, and systems in any order."""

import pytest
from stepping_support import Run, fitted_order, own_scheme

from conslaw import InputError

SIZES = [0.1, 0.05, 0.025]
BURGERS = {"equations": "u_t + u*u_x"}
RAREFACTION = {"u": "sqrt(t^2/4 + x + 5) - t/2"}


def system(*equations):
    return {"fields": ["u", "v"], "equations": list(equations)}


def central(field):
    return f"Dm mu_m mu_n {field}[-1,0]"


def run(scheme, exact, left, right, h=0.1):
    grid = {"x": [-4, 4], "dx": h, "boundary": {"left": left, "right": right}}
    return Run(**scheme, grid=grid, time={"end": 2, "dt": h / 4}, exact=exact)


def observed_order(*problem):
    runs = [run(*problem, h) for h in SIZES]
    assert runs[0].worst_drift < 1e-14
    return fitted_order(SIZES, [each.error for each in runs])


@pytest.mark.parametrize(
    ("equation", "order"),
    [
        ("Dn mu_m u + Dm mu_n(u^2)/2", 2),
        ("Dn u + Dm(u[-1,0]^2)/2", 1),
        ("Dn u + mu_n(3*u^2 - 4*u[-1,0]^2 + u[-2,0]^2)/4/dx", 2),
        ("(Dn u + Dm mu_m mu_n(u[-1,0]^2)/2)[5,0]", 2),
    ],
    ids=["box", "upwind", "one-sided", "far from node 0"],
)
def test_any_stencil_takes_an_inflow_and_an_outflow(equation, order):
    scheme = own_scheme(BURGERS, equation, laws={"mass": 1})
    assert observed_order(scheme, RAREFACTION, RAREFACTION, "free") == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("direction", [1, -1])
def test_a_value_replaces_the_equation_that_needs_its_curvature(direction):
    equations = ["Dn u - mu_n v", "Dn v - Dm^2 mu_n u[-1,0]"][::direction]
    scheme = own_scheme(system("u_t - v", "v_t - u_xx"), *equations)
    exact, wall = {"u": "sin(x + t)", "v": "cos(x + t)"}, {"u": "sin(x + t)"}
    assert observed_order(scheme, exact, wall, wall) == pytest.approx(2, abs=0.2)


def test_a_value_for_one_field_and_a_slope_for_the_other():
    wall = {"u": "sqrt(2)*sech(x)*cos(t)", "v_x": "-sqrt(2)*sech(x)*tanh(x)*sin(t)"}
    scheme, exact = {"pde": "nls", "scheme": "EC6"}, {"psi": "sqrt(2)*sech(x)*exp(I*t)"}
    assert observed_order(scheme, exact, wall, wall) == pytest.approx(2, abs=0.2)


def test_a_condition_must_be_on_the_field_that_enters():
    equations = f"Dn u - {central('u')}", f"Dn v + {central('v')}"
    scheme = own_scheme(system("u_t - u_x", "v_t + v_x"), *equations)
    u, v = {"u": "sin(x + t)"}, {"v": "sin(x - t)"}
    with pytest.raises(InputError, match=r"Write left: \{v: \.\.\.\}"):
        run(scheme, u | v, u, v)
    assert observed_order(scheme, u | v, v, u) == pytest.approx(2, abs=0.2)


def test_fields_that_disperse_alike_each_take_their_conditions():
    equations = (f"Dn {f} + Dm^3 mu_m mu_n {f}[-2,0]" for f in "uv")
    scheme = own_scheme(system("u_t + u_xxx", "v_t + v_xxx"), *equations)
    exact = {"u": "sin(x + t)", "v": "cos(x + t)"}
    right = exact | {"u_x": "cos(x + t)", "v_x": "-sin(x + t)"}
    assert observed_order(scheme, exact, exact, right) == pytest.approx(2, abs=0.2)


def test_equations_about_different_nodes_are_refused():
    equations = f"Dn u - {central('v')}", f"(Dn v - {central('u')})[1,0]"
    scheme, wall = own_scheme(system("u_t - v_x", "v_t - u_x"), *equations), {"u": "sin(x + t)"}
    with pytest.raises(InputError, match="do not all belong to one node"):
        run(scheme, wall | {"v": "sin(x + t)"}, wall, wall)
