"""Conditions that hold the fields: their order, their balances, and those that are refused."""

import numpy as np
import pytest

import conslaw
from conslaw import ConslawWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")


def solved(equations, left, right, *, x=(0, 1), points=41, time=None, **sections):
    grid = {"x": list(x), "points": points, "boundary": {"left": left, "right": right}}
    time = {"end": 0.5, "steps": 50} | (time or {})
    return conslaw.solve({"pde": {"equations": equations}, "grid": grid, "time": time} | sections)


WAVE = "sin(4*(t - x))"
CASES = {
    "Robin": ("u_t = u_xx", {"u_x": 0}, {"u_x": "-4*tan(4)*u"}, {"u": "exp(-16*t)*cos(4*x)"}),
    "Sommerfeld": ("u_tt = u_xx", {"u": "sin(4*t)"}, {"u_t": "-u_x"}, {"u": WAVE}),
    "nonlinear and complex": (
        "I*psi_t + psi_xx + 2*|psi|^2*psi",
        {"psi_x": "4*tanh(2)*psi"},
        {"psi_x": "-psi*sqrt(16 - |psi|^2)"},
        {"psi": "4*exp(16*I*t)*sech(4*x - 2)"},
    ),
    "between fields": (
        ["v_t + eta_x", "eta_t + v_x"],
        {"v": "2*sin(4*t) - eta"},
        {"eta": "v"},
        {"eta": WAVE, "v": WAVE},
    ),
    "with a rate": ("u_t + 17*u_x = u_xxt", {"u": "sin(4*t)"}, {"u_t": "-u_x"}, {"u": WAVE}),
}


@pytest.mark.parametrize(("equations", "left", "right", "exact"), CASES.values(), ids=CASES)
def test_the_order_is_four_and_every_balance_closes(equations, left, right, exact):
    time = {"end": 0.1}
    coarse, fine = (
        solved(equations, left, right, points=points, time=time, exact=exact).summary
        for points in (31, 61)
    )
    assert np.log2(coarse.solution_error / fine.solution_error) > 3.8
    kept = [*fine.preserved, *fine.balanced]
    assert kept
    for law in kept:
        assert fine.invariant_errors[law] < 1e-12 * max(1, abs(fine.invariants[law]))


def test_a_rod_loses_through_its_end_what_the_series_says():
    result = solved("u_t = u_xx", {"u_x": 0}, {"u_x": "-2*u"}, initial={"u": 1})
    roots = np.array([1.0768739863118, 3.6435971674254])  # of k·tan(k) = 2
    left = (8 / (roots**2 * (roots**2 + 6)) * np.exp(-(roots**2) / 2)).sum()
    lost = result.wall_flux["mass"][1:, 1].sum() / 100
    assert 1 - lost == pytest.approx(left, abs=5e-4)


def test_steps_end_on_a_jump_in_a_relation():
    right, data = {"u_x": "-2*(u - 3*(t > 0.333))"}, {"u": 0}
    few, many = (
        solved("u_t = u_xx", {"u_x": 0}, right, time={"steps": steps}, initial=data).fields["u"][-1]
        for steps in (50, 170)
    )
    assert few[:30] == pytest.approx(many[:30], abs=1e-6)


@pytest.mark.parametrize(
    ("right", "reason"),
    [
        ({"u_x": "u_t"}, "the waves that enter there all meet it"),
        ({"u_x": "u_t/2"}, "feed in more than it lets out"),
        ({"u": 0, "u_x": "-u_t"}, "takes exactly 1 condition"),
        ({"u_x": "I*u"}, "u is a real field"),
    ],
)
def test_an_ill_posed_condition_is_refused_with_its_reason(right, reason):
    with pytest.raises(InputError, match=reason):
        solved("u_tt = u_xx", {"u": 0}, right, initial={"u": 0, "u_t": 0})


def test_data_that_miss_a_relation_between_fields_are_reported():
    equations, left, right, _ = CASES["between fields"]
    with pytest.warns(ConslawWarning, match="the data miss eta = v at the right"):
        solved(equations, left, right, time={"end": 0.01}, initial={"eta": "x^4", "v": 0})
