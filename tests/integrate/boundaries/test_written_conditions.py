"""Conditions as authors write them: on a flux or a potential, on an axis, or one too many."""

import pytest

import conslaw
from conslaw import InputError

pytestmark = pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")


def config(equations, left, right, *, x=(0, "pi"), points=41, end=0.5, **sections):
    return {
        "pde": {"equations": equations},
        "scheme": {"derive": [], "order": 4},
        "grid": {"x": list(x), "points": points, "boundary": {"left": left, "right": right}},
        "time": {"end": end, "steps": 50, "order": 4},
        **sections,
    }


@pytest.mark.parametrize(
    ("equations", "left", "right", "exact"),
    [
        (["u_t + q_x", "q = -u_x"], {"q": 0}, {"q": 0}, "exp(-t)*cos(x)"),
        (
            ["u_t + q_x", "q = -(1 + x)*u_x"],
            {"q": -1},
            {"q": "-(1 + pi)"},
            "x + t",
        ),
        (
            ["u_t = m_xx", "m = u - u_xx"],
            {"u": "exp(-2*t)", "m": "2*exp(-2*t)"},
            {"u_x": 0, "m_x": 0},
            "exp(-2*t)*cos(x)",
        ),
        (
            ["u_tt + M_xx", "M = u_xx"],
            {"u": "cos(t)", "M": "-cos(t)"},
            {"u": "-cos(t)", "M": "cos(t)"},
            "cos(x)*cos(t)",
        ),
    ],
    ids=["no flux", "flux", "potential", "bending moment"],
)
def test_a_condition_on_a_field_that_a_constraint_gives(equations, left, right, exact):
    summary = conslaw.solve(config(equations, left, right, exact={"u": exact})).summary
    assert summary.solution_error < 1e-4


def test_cahn_hilliard_without_flux_is_half_of_a_periodic_run():
    equations, wall = ["c_t = mu_xx", "mu = c^3 - c - c_xx/4"], {"c_x": 0, "mu_x": 0}
    bounded = config(equations, wall, wall, initial={"c": "cos(x)/2"})
    periodic = bounded | {"grid": {"x": [0, "2*pi"], "points": 80}}
    half, whole = (conslaw.solve(each).fields["c"][-1] for each in (bounded, periodic))
    assert half == pytest.approx(whole[:41], abs=1e-10)


def test_a_condition_that_fixes_no_derivative_is_refused():
    equations, data = ["u_t + q_x", "q = u^2 - u_x"], {"initial": {"u": 1}}
    with pytest.raises(InputError, match="Give the conditions on u alone"):
        conslaw.solve(config(equations, {"q": 1}, {"u": 1}, **data))
    cured = conslaw.solve(config(equations, {"u": 1}, {"u": 1}, **data))
    assert cured.fields["u"][-1] == pytest.approx(1)


def test_of_too_many_conditions_the_cure_keeps_the_right_ones():
    both = {"u_x": 0, "v_x": 0}
    equations = ["u_t = u_xx - u + v", "v_t = u - v"]
    with pytest.raises(InputError, match=r"Write left: \{u_x: \.\.\.\}"):
        conslaw.solve(config(equations, both, both, initial={"u": "cos(x)", "v": 0}))
