"""Equations whose coefficients vary: their weights, their laws, and their fluxes across a jump."""

import numpy as np
import pytest

import conslaw
from conslaw.algebra.continuous.integration import canonical
from conslaw.pde.laws.characteristics import repeated
from conslaw.pde.laws.search import with_laws
from conslaw.pde.loading import load_pde
from conslaw.scheme.catalogue import parse_scheme

COEFFICIENTS = {"a": "2 + cos(x)", "b": "3 + sin(x)"}


def load(equations, **keys):
    return load_pde({"equations": equations, "coefficients": COEFFICIENTS, **keys})


def read(pde, text):
    return pde.reader().value(pde.parse(text))


def solve(equations, coefficients, **keys):
    pde = {"equations": equations, "coefficients": coefficients}
    return conslaw.solve({"pde": pde, "estimate": False, **keys})


def between(left, right, field="u"):
    return {"left": {field: left}, "right": {field: right}}


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("(1 + u^2)*(u_t + u*u_x + u_xxx)", "u_t + u*u_x + u_xxx"),
        ("exp(u + t)*u_t/a = exp(u + t)*u_xx/a", "u_t = u_xx"),
        ("u_t = (1 + u^2)*u_xx", "u_t/(1 + u^2) = u_xx"),
        ("u_t = (x*u)_xx/x", "x^2*u_t = (x^2*u_x)_x"),
        ("u_t/a + u_x + a_x*u/a", "u_t + (a*u)_x"),
        ("((2 + sin(t))*u_t)_t/(2 + sin(t)) = u_xx/(2 + sin(t))", "((2 + sin(t))*u_t)_t = u_xx"),
        ("b*u_tt = b*(u + u^2 - u_xx)_xx", "u_tt = (u + u^2 - u_xx)_xx"),
        ("u_t/(2 + cos(x)) = u_xx - sin(x)*u_x/(2 + cos(x))", "u_t = ((2 + cos(x))*u_x)_x"),
        (["a*m_t + a*u*m_x", "b*m = b*(u - u_xx)"], ["m_t + u*m_x", "m = u - u_xx"]),
    ],
)
def test_a_factor_that_cannot_vanish_leaves_no_trace(typed, plain):
    assert load(typed).equations == load(plain).equations


def test_a_random_medium_is_weighted_like_any_other():
    noisy = load_pde({"equations": "u_tt = a*u_xx", "coefficients": {"a": "1 + random(2, 1)/10"}})
    assert noisy.equations == load("u_tt = a*u_xx").equations


def test_a_complex_coefficient_is_read():
    stretched = {"equations": "I*psi_t + (psi_x/s)_x/s", "coefficients": {"s": "1 + I*x^2"}}
    assert load_pde(stretched).weights == ("1", "1")


def test_a_depth_may_vanish_and_so_stays_a_factor():
    pde = load(["h_t + (h*v)_x", "h*(v_t + h_x)"])
    assert pde.equations[1] == read(pde, "h*(v_t + h_x)")


@pytest.mark.parametrize(
    ("equations", "name", "density"),
    [
        ("u_t + a*u_x", "mass", "u/a"),
        (["h_t + (b*h*v)_x/b", "v_t + v*v_x + h_x"], "energy", "b*h*(h + v^2)"),
        ("u_t + (u*u_x + ((u_x/a)_x/a)_x)/a", "energy", "a*u^3/3 - u_x^2/a"),
        ("b*u_tt = (exp(a*u_x))_x", "energy", "b*u_dot^2/2 + exp(a*u_x)/a"),
        ("u_tt = (b*(u + u^2)_x)_x", "energy", "w^2/b/2 + u^2/2 + u^3/3"),
        ("b*u_tt = (a*u)_xx", "energy", "a*b*u_dot^2 + (a*u)_x^2"),
        ("u_tt + u_t = a*u_xx", "energy", "u_dot^2/a + u_x^2"),
        ("u_t = (a*u_x)_x/b + u - u^3", "energy", "a*u_x^2/2 + b*(u^4/4 - u^2/2)"),
        ("u_tt + 2*u_xt = u_xx", "energy", "u_dot^2 + u_x^2"),
        ("u_tt + 2*u_xt = u_xx", "momentum", "u_dot*u_x + u_x^2"),
        ("q_tt + q_xt = q_xx - |q|^2*q", "charge", "2*(u*v_dot - v*u_dot) + u*v_x - v*u_x"),
        (["p_t + p_x/2 + v_x", "v_t + v_x/2 + p_x"], "energy", "p^2 + v^2"),
    ],
)
def test_a_law_has_its_weight_and_is_no_mixture(equations, name, density):
    pde = with_laws(load(equations), [name])
    assert list(repeated([read(pde, density), pde.laws[pde.law_name(name)].density])) == [1]


def test_a_characteristic_may_hold_the_reciprocal_of_a_coefficient():
    pde = load("a*u_t + u*u_x + ((u_x/a)_x/a)_x", claws={"H": "u^2 + 2*(u_x/a)_x/a"})
    assert not canonical(pde.laws["H"].density - read(pde, "a*u^3/3 - u_x^2/a"))


@pytest.mark.parametrize(("start", "density"), [(1, "(1/x)*u"), (-1, "u")])
def test_an_equation_is_divided_only_by_what_has_no_zero_on_its_grid(start, density):
    exact = {"u": "sin(x*exp(t))"}
    grid = {"x": [start, start + 1.5], "points": 31, "boundary": "exact"}
    summary = solve(
        "u_t = x*u_x", {}, grid=grid, time={"end": 0.2, "steps": 4}, exact=exact
    ).summary
    assert summary.densities["mass"] == density
    assert summary.solution_error < 1e-6


def test_a_weight_is_the_root_of_what_is_positive_on_the_grid():
    grid, exact = {"x": [2, 3], "points": 21, "boundary": "exact"}, {"u": "x + t/2"}
    summary = solve(
        "u_t = (x - 1)*u_xx + u_x/2", {}, grid=grid, time={"end": 0.01, "steps": 2}, exact=exact
    ).summary
    assert summary.densities["mass"] == "((-1 + x)^(-1/2))*u"
    assert summary.solution_error < 1e-6


def test_a_scheme_without_weights_is_for_its_equation_as_typed():
    pde = {"equations": "(2 + cos(x))*(u_t + u_x)"}
    text = f"{{pde: {pde}, equations: ['(2 + cos(x))*(Dn u + central(mu_n u, 1))']}}"
    assert conslaw.check(parse_scheme(text)).holds
    grid, time = {"x": [0, "2*pi"], "points": 64}, {"end": 0.2, "steps": 10}
    config = {"pde": pde, "scheme": {"text": text}, "grid": grid, "time": time}
    assert conslaw.solve(config | {"exact": {"u": "sin(x - t)"}}).summary.solution_error < 1e-3


@pytest.mark.parametrize("equation", ["p_tt = r*(p_x/r)_x", "p_tt = r*((r*p)_x/r^2 - p*r_x/r^2)_x"])
def test_a_pulse_crosses_into_another_medium_as_the_impedances_say(equation):
    result = solve(
        equation,
        {"r": "where(x < 0, 1, 4)"},
        grid={"x": [-6, 4], "dx": 0.04, "boundary": between(0, 0, "p")},
        time={"end": 4.5, "dt": 0.02},
        initial={"p": "exp(-4*(x + 3 - t)^2)"},
        output={"probes": [1]},
    )
    assert result.probes["p"].max() == pytest.approx(2 * 4 / (1 + 4), abs=3e-3)


def test_a_field_that_jumps_with_its_coefficient_is_differenced_together_with_it():
    # a*u is continuous, so cos(k*x)/a is a mode on each side if k^2*a is the same on both.
    result = solve(
        "u_tt = (a*u)_xx - u",
        {"a": "where(x < 0, 1, 4)"},
        grid={
            "x": ["-pi/2", "pi/2"],
            "points": 62,
            "boundary": between(0, "cos(pi/4)*cos(sqrt(2)*t)/4"),
        },
        time={"end": 1, "steps": 20},
        exact={"u": "where(x < 0, cos(x), cos(x/2)/4)*cos(sqrt(2)*t)"},
    )
    assert result.summary.solution_error < 2e-3


def test_heat_crosses_layers_whose_conductivities_differ_a_hundredfold():
    result = solve(
        "u_t + (x*u)_x/10^9 = (k*u_x)_x",
        {"k": "where(x < 0, 1, 100)"},
        grid={"x": [-1, 1], "points": 100, "boundary": between(0, 1)},
        time={"end": 3, "dt": 0.002},
        initial={"u": "(x + 1)/2"},
    )
    x, flux = result.x, 100 / 101
    steady = flux * np.where(x < 0, x + 1, 1 + x / 100)
    assert np.abs(result.fields["u"][-1] - steady).max() < 1e-2


def test_forced_nonlinear_diffusion_settles():
    # In the steady state x*u*u_x = -x^2, so that u^2 + x^2 is constant.
    result = solve(
        "u_t = (x*u*u_x)_x + 2*x",
        {},
        grid={"x": [1, 2], "points": 41, "boundary": between("sqrt(7)", 2)},
        time={"end": 2, "dt": 0.005},
        initial={"u": "sqrt(7) + (2 - sqrt(7))*(x - 1)"},
    )
    assert np.abs(result.fields["u"][-1] - np.sqrt(8 - result.x**2)).max() < 1e-5


def test_a_zero_between_the_nodes_counts_since_a_finer_grid_may_have_a_node_there():
    grid, time = {"x": [0, "2*pi"], "points": 33}, {"end": 0.1, "steps": 2}
    result = solve("u_t + (1 + cos(x))*u_x", {}, grid=grid, time=time, initial={"u": "sin(x)"})
    assert result.summary.densities["mass"] == "u"
