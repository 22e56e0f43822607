"""Radial problems: the order on the axis, the weights of the invariants, and the refusals."""

import numpy as np
import pytest

import conslaw
from conslaw import ConslawWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")

BEAM = "I*psi_t + psi_rr + psi_r/r"
#: Its charge is the integral of r·exp(-2r²), which is 1/4.
SPREADING = {"psi": "exp(-r^2/(1 + 4*I*t))/(1 + 4*I*t)"}


def solved(equations, left="axis", right="exact", *, grid=None, **sections):
    pde = {"equations": equations, "variables": {"space": "r"}}
    grid = {"x": [0, 8], "points": 65, "boundary": {"left": left, "right": right}} | (grid or {})
    return conslaw.solve({"pde": pde, "grid": grid, "time": {"end": 0.2, "steps": 20}} | sections)


@pytest.mark.parametrize(
    ("equations", "exact", "parities"),
    [
        (BEAM, SPREADING, "psi even"),
        (f"{BEAM} - psi/r^2 = r^2*psi", {"psi": "r*exp(-r^2/2 - 4*I*t)"}, "psi odd"),
        (
            ["v_t + p_r", "p_t + v_r + 2*v/r"],
            {"p": "sin(2*r)/r*cos(2*t)", "v": "(sin(2*r)/(2*r^2) - cos(2*r)/r)*sin(2*t)"},
            "p even and v odd",
        ),
    ],
    ids=["beam", "vortex", "sound in a ball"],
)
def test_the_order_holds_up_to_the_axis_and_the_balances_close(equations, exact, parities):
    coarse, fine = (solved(equations, grid={"points": n}, exact=exact).summary for n in (65, 129))
    assert np.log2(coarse.solution_error / fine.solution_error) > (4.8 if "v" in exact else 5.6)
    assert fine.boundaries == {"left": f"the axis, with {parities}"}
    assert fine.invariant_errors["energy"] < 1e-12


def test_an_invariant_has_its_true_weight():
    charge = solved(BEAM, {"psi_r": 0}, grid={"points": 129}, exact=SPREADING).invariant["charge"]
    assert charge == pytest.approx(0.25, abs=1e-7)


@pytest.mark.parametrize("points", [256, 257], ids=["beside a node", "through a node"])
def test_across_the_axis_one_half_counts(points):
    grid, wall = {"x": [-8, 8], "points": points}, {"psi": 0}
    result = solved(BEAM, wall, wall, grid=grid, exact=SPREADING)
    assert result.summary.solution_error < 1e-6
    assert result.invariant["charge"] == pytest.approx(0.25, abs=1e-7)
    assert result.summary.invariant_errors["charge"] < 1e-14


def test_a_periodic_grid_across_the_axis_calls_nothing_preserved():
    grid = {"x": [-8, 8], "points": 128, "boundary": "periodic", "endpoint": True}
    with pytest.warns(ConslawWarning, match="its invariants cancel"):
        assert not solved(BEAM, grid=grid, exact=SPREADING).summary.preserved


def test_the_axis_of_a_plane():
    exact = {"psi": "exp(-(r^2 + y^2)/(1 + 4*I*t))/(1 + 4*I*t)^1.5"}
    grid = {"x": [0, 6], "y": [-6, 6], "points": [49, 80]}
    summary = solved(f"{BEAM} + psi_yy", right={"psi": 0}, grid=grid, exact=exact).summary
    assert summary.solution_error < 2e-5
    assert summary.invariants["charge"] == pytest.approx(np.sqrt(np.pi / 2) / 4, abs=1e-5)
    assert max(summary.invariant_errors[law] for law in ("charge", "energy")) < 1e-13


def test_the_ends_of_a_cylinder_take_conditions_although_the_data_peak_on_its_axis():
    ends = {"left": "axis", "right": {"u": 0}, "bottom": {"u": 0}, "top": {"u": 0}}
    grid = {"x": [0, 6], "y": [0, "pi"], "points": [37, 17], "boundary": ends}
    exact = {"u": "exp(-t - r^2/(1 + 4*t))/(1 + 4*t)*sin(y)"}
    summary = solved("u_t = u_rr + u_r/r + u_yy", grid=grid, exact=exact).summary
    assert summary.solution_error < 1e-4


@pytest.mark.parametrize(
    ("equation", "left", "reason"),
    [
        ("u_t = u_rr", "axis", "not singular at r = 0"),
        ("u_t = u_rr + 2*u_r/r + u/r", "axis", "no solution of this equation is smooth"),
        ("u_t = u_rr + u_r/r", {"u": 1}, "Write left: axis"),
    ],
)
def test_what_is_no_axis_is_refused(equation, left, reason):
    with pytest.raises(InputError, match=reason):
        solved(equation, left, {"u": 0}, initial={"u": "exp(-r^2)"})
