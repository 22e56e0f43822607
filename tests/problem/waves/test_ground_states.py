"""Ground states against exact ones, and against an independent Fourier computation."""

import numpy as np
import pytest
from scipy.special import ai_zeros

from conslaw.errors import InputError
from conslaw.pde.loading import load_pde
from conslaw.problem.model import Model
from conslaw.problem.waves.ground_states import ground_state
from conslaw.problem.waves.profile_equation import EssentialSystem

X, DX = np.linspace(-16, 16, 1601, retstep=True)


def computed(equations, charge=1.0):
    system = EssentialSystem(Model(load_pde({"equations": equations}), {}, {}, {}))
    charges = {(name,): charge for name in system.pairs}
    return ground_state(system, charges, (-16, 16), trapped=bool(system.known))


@pytest.mark.parametrize("sign", ["", "-"])
def test_a_trapped_condensate_has_the_known_energy_and_peak(sign):
    state = computed(f"{sign}I*p_t = -p_xx/2 + x^2*p/2 + 10*|p|^2*p")
    psi, slope = state(0, X), state(0, X, 1)
    assert np.sum(psi**2) * DX == pytest.approx(1, abs=1e-12)
    energy = np.sum(slope**2 / 2 + X**2 * psi**2 / 2 + 5 * psi**4) * DX
    assert (energy, psi.max()) == pytest.approx((1.9471272, 0.5493320), abs=5e-8)


@pytest.mark.parametrize(
    ("equations", "charge", "formula", "frequency"),
    [
        ("I*p_t = -p_xx/2 + (x - 3)^2*p/2", np.pi**0.5, np.exp(-((X - 3) ** 2) / 2), -0.5),
        ("I*p_t + p_xx + 2*sech(x)^2*p", 2, 1 / np.cosh(X), 1),
        ("I*p_t + p_xx + 2*|p|^2*p", 1, 0.5 / np.cosh(X / 2), 0.25),
        (["I*p_t + p_xx = n*p", "n_tt - n_xx = (|p|^2)_xx"], 4, 2**0.5 / np.cosh(X), 1),
    ],
)
def test_a_ground_state_matches_its_formula(equations, charge, formula, frequency):
    state = computed(equations, charge)
    assert state(0, X) == pytest.approx(formula, abs=1e-10)
    assert state.equation.frequencies["p"] == pytest.approx(frequency, abs=1e-10)


def test_a_trap_with_a_corner_gets_an_honest_estimate_of_its_error():
    state = computed("I*p_t = -p_xx + abs(x)*p")
    error = abs(state.equation.frequencies["p"] - ai_zeros(1)[1][0])
    assert error / 10 < state.error < 1e-5


def test_attraction_puts_the_state_in_one_of_two_wells_and_repulsion_in_both():
    for strength, share in ((-2, 1.0), (2, 0.5)):
        density = computed(f"I*p_t = -p_xx/2 + (x^2 - 4)^2*p/8 + ({strength})*|p|^2*p")(0, X) ** 2
        larger = max(density[X < 0].sum(), density[X > 0].sum()) * DX
        assert larger == pytest.approx(share, abs=0.01)


def test_components_that_repel_each_other_lie_side_by_side():
    state = computed(
        [
            "I*p_t = -p_xx/2 + (x^2/2 + 10*|p|^2 + 30*|q|^2)*p",
            "I*q_t = -q_xx/2 + (x^2/2 + 30*|p|^2 + 10*|q|^2)*q",
        ]
    )
    assert state(0, X) == pytest.approx(state(2, -X), abs=1e-9)
    assert abs(np.sum(X * state(0, X) ** 2) * DX) > 1


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ("I*p_t + p_xx - |p|^2*p", "spreads over all"),
        ("I*p_t + p_xx + 100*|p|^6*p", "collapses"),
        ("I*p_t + p_xx + |p|^2*p + I*p/10", "damping"),
        ("p_tt - p_xx + p - |p|^2*p", "travelling_wave"),
    ],
)
def test_where_there_is_no_ground_state_the_error_says_why(equations, message):
    with pytest.raises(InputError, match=message):
        computed(equations)


def test_a_narrow_barrier_is_not_missed():
    # To first order, it raises the level by its area times the density where it stands.
    state = computed("I*p_t = -p_xx/2 + (x^2/2 + exp(-(100*x)^2))*p")
    assert -state.equation.frequencies["p"] == pytest.approx(0.5 + 0.01, abs=3e-4)
