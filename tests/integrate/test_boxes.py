"""Steps by transforms: spectral schemes, several axes, hard steps, threads and resuming."""

import numpy as np
import pytest
from scipy.special import comb, perm
from stepping_support import Run, experiment_of

from conslaw import InputError
from conslaw.integrate.integrator import Integrator

TORUS = {"x": [0, "2*pi"], "y": [0, "2*pi"]}
NLS = {"equations": "I*psi_t + laplacian(psi) + |psi|^2*psi"}
SHORT = {"end": 0.2, "steps": 4, "order": 4}


def test_a_spectral_soliton_is_exact_to_ten_digits_on_a_grid_of_prime_size():
    run = Run(
        pde={"equations": "u_t + u*u_x + u_xxx"},
        scheme={"order": "spectral"},
        grid={"x": [-30, 30], "points": 251},
        time={"end": 2, "steps": 20, "order": 12},
        exact={"u": "3*sech((x - t)/2)^2"},
    )
    assert run.error < 2e-10
    assert run.worst_drift < 1e-14


def test_three_axes_of_different_sizes_carry_an_oblique_wave():
    run = Run(
        pde=NLS,
        scheme={"order": "spectral"},
        grid={"x": [0, "2*pi"], "y": [0, "pi"], "z": [0, "4*pi"], "points": [10, 9, 12]},
        time=SHORT | {"order": 12},
        exact={"psi": "exp(I*(x + 2*y + z/2 - 4.25*t))"},
    )
    assert run.error < 1e-12


def test_a_potential_that_a_poisson_equation_fixes_keeps_the_mean_zero():
    """The other equation holds V itself, so its mean is not idle there."""
    equations = ["I*psi_t + laplacian(psi)/2 = V*psi", "laplacian(V) = |psi|^2 - 1"]
    initial = {"psi": "sqrt(1 + 0.3*cos(x)*cos(y))"}
    grid = TORUS | {"points": [32, 32]}
    run = Run(pde={"equations": equations}, grid=grid, time=SHORT, initial=initial)
    u, v, V = run.fields
    k = np.fft.fftfreq(32, 1 / 32)
    laplacian = np.fft.ifft2(-(k**2 + k[:, None] ** 2) * np.fft.fft2(V)).real
    assert abs(V.mean()) < 1e-15
    assert np.abs(laplacian - (u**2 + v**2 - 1)).max() < 1e-5


def test_long_steps_through_a_strongly_varying_medium_are_those_of_the_method():
    """c² runs from 1 to 9, and a wave crosses five cells in a step."""
    run = Run(
        pde={"equations": ["u_t = v_x", "v_t = A*u_x"], "coefficients": {"A": "5 + 4*sin(x)"}},
        scheme={"order": "spectral"},
        grid={"x": [0, "2*pi"], "points": 33},
        time={"end": 0.66, "steps": 2, "order": 12},
        initial={"u": "exp(cos(x))", "v": 0},
    )
    identity = np.eye(33)
    D = np.fft.ifft(1j * np.fft.fftfreq(33, 1 / 33)[:, None] * np.fft.fft(identity, axis=0), axis=0)
    D, A = D.real, np.diag(5 + 4 * np.sin(run.x))
    Z, power = 0.33 * np.block([[0 * D, D], [A @ D, 0 * D]]), np.linalg.matrix_power
    pade = [sum(comb(6, k) / perm(12, k) * power(z, k) for k in range(7)) for z in (-Z, Z)]
    flow = power(np.linalg.solve(*pade), 2)
    assert np.abs(run.fields.ravel() - flow @ run.experiment.initial.ravel()).max() < 1e-11
    assert run.worst_drift < 1e-14


def test_long_steps_in_a_deep_trap_converge_until_the_laws_are_at_round_off():
    run = Run(
        pde={"equations": "I*psi_t = -psi_xx/2 + x^2*psi + |psi|^2*psi"},
        scheme={"order": "spectral"},
        grid={"x": [-12, 12], "points": 96},
        time={"end": 1, "steps": 5, "order": 6},
        initial={"psi": "exp(-(x - 1)^2)"},
    )
    assert run.stepper._space.memory.iterations > 5 * 50
    assert run.worst_drift < 5e-14


def test_a_step_that_cannot_be_solved_is_explained_and_not_taken():
    experiment = experiment_of(
        pde={"equations": "u_t + u*u_x + hilbert(u_x)_x/1000"},
        grid={"x": [0, "2*pi"], "points": 256},
        time={"end": 1.8, "steps": 1, "order": 8},
        initial={"u": "sin(x)/2"},
    )
    stepper = Integrator(experiment)
    assert "The step is too long" in stepper.advance(1).failure
    assert np.array_equal(stepper.fields(), experiment.initial)


@pytest.mark.parametrize("order", [4, "spectral"])
def test_neither_threads_nor_a_snapshot_change_a_bit(monkeypatch, order):
    experiment = experiment_of(
        pde=NLS,
        scheme={"order": order},
        grid=TORUS | {"points": [180, 140]},
        time=SHORT | {"end": 0.02},
        initial={"psi": "exp(cos(x) + I*sin(y + x))"},
    )
    monkeypatch.setenv("CONSLAW_THREADS", "1")
    alone, first = Integrator(experiment), Integrator(experiment)
    whole = alone.advance(4)
    first.advance(1)
    monkeypatch.setenv("CONSLAW_THREADS", "3")
    resumed = Integrator(experiment)
    resumed.restore(first.snapshot())
    rest = resumed.advance(3)
    assert resumed._space.passes.team.threads == 3
    assert np.array_equal(resumed.fields(), alone.fields())
    assert np.array_equal(rest.invariant, whole.invariant[1:])


def test_a_number_of_threads_that_is_none_is_refused(monkeypatch):
    monkeypatch.setenv("CONSLAW_THREADS", "all")
    config = {"pde": NLS, "scheme": {"order": 4}, "time": SHORT, "initial": {"psi": "sin(x)"}}
    with pytest.raises(InputError, match="CONSLAW_THREADS"):
        Run(grid=TORUS | {"points": [16, 16]}, **config)
