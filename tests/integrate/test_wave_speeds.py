"""The dispersion relation of a whole step, against small plane waves that are really run."""

import numpy as np
import pytest
from stepping_support import Run, experiment_of

from conslaw import InputError
from conslaw.integrate.wave_speeds import wave_speeds

#: Four waves of 8 nodes each, and a step so long that its error shows too.
K, GRID = 2.0, {"x": [0, "4*pi"], "points": 32}


def measured_speed(run, combination):
    """From the phase that the wave has gained, which stays below π."""
    start, end = (
        np.sum(np.dot(combination, fields) * np.exp(-1j * K * run.x))
        for fields in (run.experiment.initial, run.fields)
    )
    return -np.angle(end / start) / (K * run.experiment.end)


@pytest.mark.parametrize(
    ("pde", "scheme", "time"),
    [
        ("kdv", "EC", {}),
        ("kdv", "EC-order4", {"order": 4, "method": "composition"}),
        ("kdv", "EC-order4", {"order": 4, "method": "gauss"}),
        ("bbm", "EC10(-3)", {}),
    ],
)
def test_the_phase_speed_is_that_of_a_small_wave_in_a_run(pde, scheme, time):
    initial = {"u": f"0.5 + 1e-7*cos({K}*x)"}
    run = Run(
        pde=pde, scheme=scheme, grid=GRID, time={"end": 0.3, "dt": 0.3} | time, initial=initial
    )
    speeds = wave_speeds(run.experiment)
    scheme_speed, pde_speed = (
        np.interp(K, speeds.k, curve[:, 0]) for curve in (speeds.scheme_phase, speeds.pde_phase)
    )
    assert scheme_speed == pytest.approx(measured_speed(run, [1]), rel=3e-5)
    assert pde_speed == pytest.approx({"kdv": 0.5 - K**2, "bbm": -0.5 / (1 + K**2)}[pde], rel=3e-5)
    assert scheme_speed != pytest.approx(pde_speed, rel=1e-3)


@pytest.mark.parametrize("scheme", ["EC6", "HBVM(4,2)"])
def test_both_branches_of_a_complex_field(scheme):
    initial, time = {"psi": f"1e-7*exp(I*{K}*x)"}, {"end": 0.5, "dt": 0.5}
    run = Run(pde="nls", scheme=scheme, grid=GRID, time=time, initial=initial)
    speeds = wave_speeds(run.experiment, {"u": 0, "v": 0})
    found = [np.interp(K, speeds.k, curve) for curve in speeds.scheme_phase.T]
    assert found == pytest.approx(measured_speed(run, [1, 1j]) * np.array([-1, 1]), rel=3e-5)
    np.testing.assert_allclose(speeds.pde_group, np.outer(speeds.k, [-2, 2]), rtol=1e-9)


def test_the_points_per_wavelength_of_a_central_difference():
    """Its speeds are sin(θ)/θ and cos(θ) of the true one, which are 0.99 at 0.24532 and 0.14154."""
    config = {"pde": {"equations": "u_t + u_x"}, "initial": {"u": "sin(x)"}, "grid": GRID}
    text = "{pde: {equations: u_t + u_x}, equations: ['Dn u + Dm mu_m mu_n u[-1,0]']}"
    speeds = wave_speeds(
        experiment_of(**config, scheme={"text": text}, time={"end": 1, "dt": 1e-4})
    )
    assert speeds.points_needed(0.01) == pytest.approx(2 * np.pi / 0.24532, rel=1e-3)
    assert speeds.points_needed(0.01, "group") == pytest.approx(2 * np.pi / 0.14154, rel=1e-3)


def test_a_two_step_scheme_is_judged_by_its_physical_root():
    grid, time = {"x": [-20, 20], "points": 401}, {"end": 1, "dt": 0.01}
    experiment = experiment_of(
        pde="bbm", scheme="PB", grid=grid, time=time, initial={"u": "sech(x)"}
    )
    speeds = wave_speeds(experiment)
    assert speeds.state["u"] == pytest.approx(1, abs=0.01)  # Nothing moves on BBM's zero.
    np.testing.assert_allclose(speeds.scheme_phase[:100], speeds.pde_phase[:100], rtol=1e-3)
    with pytest.raises(InputError, match="unknown field 'eta'"):
        wave_speeds(experiment, {"eta": 1})


def test_the_error_is_relative_to_each_waves_own_speed():
    """RLW's speed is 1/(1 + k²), so its short waves are slow beside its long ones."""
    grid, time = {"x": [-20, 20], "dx": 0.01}, {"end": 1, "dt": 0.001}
    experiment = experiment_of(pde="rlw", scheme="MC", grid=grid, time=time, initial={"u": 0})
    speeds = wave_speeds(experiment)
    # At two points per wavelength a central difference gives no motion at all.
    assert speeds.errors()[-1] == pytest.approx(1, abs=0.01)
    assert 10 < speeds.points_needed(0.01) < 30


def test_a_factor_that_turns_negative_is_one_jump_of_the_frequency():
    text = "{pde: {equations: u_t - u_xx}, equations: ['Dn u - Dm^2 mu_n u[-1,0]']}"
    config = {"pde": {"equations": "u_t - u_xx"}, "scheme": {"text": text}, "grid": GRID}
    speeds = wave_speeds(experiment_of(**config, initial={"u": 1}, time={"end": 1, "dt": 1}))
    assert np.abs(speeds.scheme_frequency.real).max() == pytest.approx(np.pi)
