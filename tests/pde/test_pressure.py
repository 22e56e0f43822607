"""Fields that only a constraint determines, and equations whose algebra could take minutes."""

import warnings

import numpy as np
import pytest

import conslaw
from conslaw.algebra.polynomial import watched
from conslaw.pde.laws.search import with_laws
from conslaw.pde.loading import load_pde


def solved(**config):
    with warnings.catch_warnings():
        warnings.simplefilter("error", conslaw.ConslawWarning)
        return conslaw.solve(config)


def test_a_pressure_is_found_from_the_constraint_that_does_not_hold_it():
    """The linear waves have omega² = k²/(1 + k²/4), and p = -omega²·eta/4."""
    result = solved(
        pde={"equations": ["eta_t + u_x", "u_t + eta_x + p_x", "w_t = 2*p", "u_x + 2*w"]},
        grid={"x": [0, "2*pi"], "points": 32},
        time={"end": 1, "steps": 20},
        initial={"eta": "cos(x)", "u": "sqrt(0.8)*cos(x)"},
    )
    eta = np.cos(result.x - np.sqrt(0.8))
    assert result.fields["eta"][-1] == pytest.approx(eta, abs=1e-5)
    assert result.fields["p"][-1] == pytest.approx(-0.2 * eta, abs=1e-5)
    assert result.invariant["energy"] == pytest.approx(np.pi, rel=1e-6)


def test_a_pressure_between_walls():
    wave = "cos(x)*cos(sqrt(0.8)*t)"
    result = solved(
        pde={"equations": ["eta_t + u_x", "u_t + eta_x + p_x", "w_t = 2*p", "u_x + 2*w"]},
        grid={"x": [0, "pi"], "points": 33, "boundary": {"left": {"u": 0}, "right": {"u": 0}}},
        time={"end": 1, "steps": 20},
        exact={"eta": wave, "u": "sqrt(0.8)*sin(x)*sin(sqrt(0.8)*t)", "p": f"-0.2*{wave}"},
    )
    assert result.summary.solution_error < 1e-6


def test_a_tension_is_found_from_a_constraint_on_positions():
    """A point on the unit circle whose angle solves the wave equation."""
    angle = "(t/2 + 0.4*sin(x - t))"
    result = solved(
        pde={"equations": ["a_tt = a_xx + T*a", "b_tt = b_xx + T*b", "a^2 + b^2 = 1"]},
        grid={"x": [0, "2*pi"], "points": 48},
        time={"end": 1, "steps": 20},
        exact={"a": f"cos{angle}", "b": f"sin{angle}"},
    )
    slope = 0.4 * np.cos(result.x - 1)
    assert result.fields["T"][-1] == pytest.approx(slope**2 - (0.5 - slope) ** 2, abs=1e-4)


def test_data_must_meet_the_constraint_as_it_was_written():
    with pytest.raises(conslaw.InputError, match=r"do not satisfy .*u_x"):
        solved(
            pde={"equations": ["u_t + p_x", "w_t = p", "u_x + w"]},
            grid={"x": [0, "2*pi"], "points": 32},
            time={"end": 1, "steps": 4},
            initial={"u": "sin(x)", "w": "sin(x)"},
        )


def test_the_pressure_of_an_incompressible_flow_is_refused_with_a_cure():
    equations = ["u_t + u*u_x + v*u_y + p_x", "v_t + u*v_x + v*v_y + p_y", "u_x + v_y"]
    with pytest.raises(conslaw.InputError, match="vorticity and a stream function"):
        load_pde({"equations": equations, "dimensions": 2})


def test_a_name_that_stands_only_in_brackets_is_a_field():
    equations = ["a_t + (b*c)_x", "c - (b*c)_xx = a", "b = 2 + a"]
    assert set(load_pde({"equations": equations}).fields) == {"a", "b", "c"}


def test_a_medium_that_is_integrated_from_one_end_is_well_posed():
    """McCall and Hahn's pulse in atoms that are detuned by 1/2 travels at the speed 4/5."""
    result = solved(
        pde={"equations": ["E_t = P", "P_x = E*N - Q/2", "Q_x = P/2", "N_x = -E*P"]},
        grid={
            "x": [-16, 8],
            "points": 161,
            "boundary": {"left": {"P": 0, "Q": 0, "N": -1}, "right": "free"},
        },
        time={"end": 0.5, "steps": 5},
        initial={"E": "2*sech(x)"},
    )
    assert result.fields["E"][-1] == pytest.approx(2 / np.cosh(result.x - 0.4), abs=3e-4)


@pytest.mark.parametrize(
    "equation", ["u_t + (tanh(u_xx)*u_xx)_xx", "u_t = (exp(u)*(u_xx/(1 + u^2))_xxx)_x"]
)
def test_the_search_for_a_runs_laws_is_short(equation, monkeypatch, tmp_path):
    monkeypatch.setenv("CONSLAW_CACHE", str(tmp_path))
    monkeypatch.setattr("conslaw.limits.LAW_TERMS", 100_000)
    terms = 0

    def count(size):
        nonlocal terms
        terms += size
        assert terms < 600_000

    with watched(count):
        assert "mass" in with_laws(load_pde({"equations": equation})).laws
