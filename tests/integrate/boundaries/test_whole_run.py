"""Mirrors and conditions are right however the equation is typed, and throughout the run."""

import numpy as np
import pytest

import conslaw
from conslaw import ConslawWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")


def solved(equations, boundary, *, end=1, **sections):
    grid = {"x": [0, "pi"], "points": 41, "boundary": boundary}
    config = {"pde": {"equations": equations}, "grid": grid, "time": {"end": end, "dt": 0.05}}
    return conslaw.solve(config | sections)


@pytest.mark.parametrize(("height", "flow"), [("zeta", "u"), ("b", "a")])
def test_a_wall_does_not_depend_on_the_order_of_the_equations(height, flow):
    equations = [f"{flow}_t + {height}_x", f"{height}_t + {flow}_x"]
    exact = {height: "1 - cos(2*x)*cos(2*t)", flow: "-sin(2*x)*sin(2*t)"}
    for ordered in (equations, equations[::-1]):
        summary = solved(ordered, "reflecting", exact=exact).summary
        assert summary.solution_error < 1e-6
        assert f"a mirror, with {height} even and {flow} odd" in str(summary)


@pytest.mark.parametrize(
    ("damping", "exact"), [("", "t/5"), ("+ 2*u_t", "1 - exp(-2*t)")], ids=["free", "damped"]
)
def test_a_mirror_lets_the_mean_of_u_t_be(damping, exact):
    equation = f"u_tt {damping} = u_xx - u_xxxx + (u^3)_xx"
    assert solved(equation, "reflecting", exact={"u": exact}).summary.solution_error < 1e-9


def test_conditions_are_counted_where_a_coefficient_is_not_zero():
    equation, exact = "u_t = sin(t)^2*u_xx", {"u": "sin(x)*exp(sin(2*t)/4 - t/2)"}
    held = {"left": {"u": 0}, "right": {"u": 0}}
    assert solved(equation, held, exact=exact).summary.solution_error < 1e-7
    with pytest.raises(InputError, match="takes exactly 1 condition"):
        solved(equation, {"left": "free", "right": "free"}, exact=exact)


def test_conditions_that_become_ill_posed_are_refused():
    ends = {"left": {"u": 0}, "right": {"u": 0, "u_x": 0}}
    with pytest.raises(InputError, match=r"ill-posed by t = 1\.0"):
        solved("u_t + (1 - t)*u_xxx", ends, end=2, initial={"u": "sin(x)^4"})


@pytest.mark.parametrize(
    ("equation", "slope", "missed"),
    [("u_t = u_xxt + u_xx", "0.1", "u_x"), ("u_tt = u_xxtt + u_xx", "0.1*sin(2*t)", "u_xt")],
)
def test_a_slope_that_the_equation_never_meets_is_reported(equation, slope, missed):
    def run(value):
        data = {"u": 0, "u_t": 0} if "tt" in equation else {"u": 0}
        return solved(equation, {"left": {"u_x": value}, "right": {"u": 0}}, initial=data)

    with pytest.warns(ConslawWarning, match=f"{missed} is 0 at the left .* never met"):
        run(slope)
    result = run("0.1*sin(t)^2")
    met = np.gradient(result.fields["u"][-1], result.x, edge_order=2)[0]
    assert met == pytest.approx(0.1 * np.sin(1) ** 2, rel=1e-2)


def test_a_slope_that_diffusion_makes_up_for_is_not_reported():
    wall = {"c_x": 0, "mu_x": 0}
    equations = ["c_t = mu_xx", "mu = c - c_xx"]
    summary = solved(equations, {"left": wall, "right": wall}, initial={"c": "x"}).summary
    assert not summary.warnings
