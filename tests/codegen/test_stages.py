"""Gauss collocation on constructed schemes, against the same differences in space as ODEs."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from stepping_support import Run, fitted_order

from conslaw.codegen.ir.quadrature import gauss_quadrature

POINTS, END = 16, 2
X = 2 * np.pi / POINTS * np.arange(POINTS)
DX = X[1]


def first(u):
    return (np.roll(u, -1) - np.roll(u, 1)) / (2 * DX)


def second(u):
    return (np.roll(u, -1) - 2 * u + np.roll(u, 1)) / DX**2


def nls(t, u, v):
    return -second(v) - (u**2 + v**2) * v, second(u) + (u**2 + v**2) * u


def bbm(t, u):
    difference = np.transpose([first(unit) for unit in np.eye(POINTS)])
    return [np.linalg.solve(np.eye(POINTS) - difference @ difference, first(u**2 / 2))]


def sine_gordon(t, u, u_t):
    return u_t, second(u) - np.sin(u)


def damped_and_driven(t, u, v):
    gain = (u**2 + v**2) / (1 + u**2 + v**2) + np.cos(X - t)
    return -second(v) - gain * v - u / 4 + np.sin(2 * t), second(u) + gain * u - v / 4


WAVE = {"psi": "1 + cos(x)/2 + I*sin(x)/3"}
#: The equation, its laws, its data, and the same differences in space as a system of ODEs.
PROBLEMS = {
    "NLS": ("I*psi_t + psi_xx + |psi|^2*psi", ["charge", "energy"], WAVE, nls),
    "BBM": ("u_t - u*u_x - u_xxt", ["mass", "energy"], {"u": "2 + 2*sin(x)"}, bbm),
    "sine-Gordon": ("u_tt - u_xx + sin(u)", ["energy"], {"u": "2*cos(x)", "u_t": "1"}, sine_gordon),
    "damped": (
        "I*psi_t + psi_xx + |psi|^2*psi/(1 + |psi|^2) + cos(x - t)*psi = I*sin(2*t) - I*psi/4",
        ["charge"],
        WAVE,
        damped_and_driven,
    ),
}


def run(name, order, steps):
    equation, laws, initial, _ = PROBLEMS[name]
    return Run(
        pde={"equations": equation},
        scheme={"derive": laws, "construct": True},
        grid={"x": [0, "2*pi"], "points": POINTS},
        time={"end": END, "steps": steps, "order": order, "method": "gauss"},
        initial=initial,
    )


def solution_of_the_odes(name, initial):
    def rate(t, y):
        return np.ravel(PROBLEMS[name][3](t, *y.reshape(initial.shape)))

    solution = solve_ivp(rate, (0, END), initial.ravel(), "DOP853", rtol=3e-14, atol=1e-15)
    return solution.y[:, -1].reshape(initial.shape)


@pytest.mark.parametrize(
    ("name", "order"), [("NLS", 8), ("BBM", 6), ("sine-Gordon", 4), ("damped", 6)]
)
def test_the_order_in_time_and_the_laws(name, order):
    counts = (4, 6, 9) if name == "BBM" else (20, 28, 40)
    runs = [run(name, order, steps) for steps in counts]
    truth = solution_of_the_odes(name, runs[0].experiment.initial)
    errors = [np.linalg.norm(each.fields - truth) for each in runs]
    assert -fitted_order(counts, errors) == pytest.approx(order, abs=0.4)
    exact_laws = runs[0].stepper.preserved + runs[0].stepper.balanced
    assert set(PROBLEMS[name][1]) <= set(exact_laws)
    for law in exact_laws:
        assert runs[0].drift(law) < 3e-15
        assert runs[0].stepper.frame().local_residual[runs[0].stepper.laws.index(law)] < 1e-11


def test_a_wave_of_constant_modulus_converges():
    """|psi|² then changes by rounding alone, which must not steer the chain rule's correction."""
    plane_wave = Run(
        pde={"equations": "I*psi_t + psi_xx + log(1 + |psi|^2)*psi"},
        scheme={"derive": ["charge", "energy"], "construct": True},
        grid={"x": [0, "2*pi"], "points": POINTS},
        time={"end": END, "steps": 8, "order": 6, "method": "gauss"},
        exact={"psi": "exp(I*(x + (log(2) - (2*sin(pi/16)/(pi/8))^2)*t))"},
    )
    assert plane_wave.error < 1e-11


def test_a_logarithm_converges_where_interfering_waves_nearly_cancel():
    config = {
        "pde": {"equations": "I*psi_t + psi_xx + log(|psi|^2)*psi"},
        "scheme": {"derive": ["charge", "energy"], "construct": True},
        "grid": {"x": [-40, 40], "points": 800},
        "initial": {"psi": "1.2*sech(x)*exp(I*x/2)"},
    }
    gauss = Run(**config, time={"end": 3, "dt": 0.01, "order": 4, "method": "gauss"})
    as_written = Run(**config, time={"end": 3, "dt": 0.001})
    assert gauss.worst_drift < 1e-14
    np.testing.assert_allclose(gauss.fields, as_written.fields, atol=1e-4)


@pytest.mark.parametrize("stages", range(1, 7))
def test_the_rule_is_symmetric_to_the_last_bit_and_its_polynomials_orthonormal(stages):
    weights, slopes, _ = gauss_quadrature(stages, stages)
    assert (weights == weights[::-1]).all()
    assert (slopes == slopes[::-1] * (-1) ** np.arange(stages)).all()
    np.testing.assert_allclose(slopes.T * weights @ slopes, np.eye(stages), atol=2e-15)
