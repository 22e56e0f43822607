"""Steps that follow a tolerance."""

import numpy as np
import pytest
from stepping_support import experiment_of, own_scheme

from conslaw import InputError
from conslaw.integrate.integrator import Integrator
from conslaw.integrate.record import joined

SOLITON = {
    "pde": "nls",
    "scheme": "EC-order4",
    "grid": {"x": [-20, 20], "points": 160},
    "initial": {"name": "soliton", "c": 1, "periodic": True},
}
BOUND_STATE = SOLITON | {"grid": {"x": [-12, 12], "points": 300}, "initial": {"psi": "3*sech(x)"}}
DRIVEN = {"x": [-4, 4], "points": 61, "boundary": "exact"}
QUINTIC = {
    "pde": {"equations": "I*psi_t + psi_xx + abs(psi)^4*psi"},
    "scheme": {"derive": ["charge", "energy"], "order": 4},
    "initial": {"psi": "1.6*exp(-x^2)"},
    "time": {"end": 1, "tolerance": 1e-7},
}


def run(config, **more):
    integrator = Integrator(experiment_of(**config | more))
    return integrator, integrator.advance(10**6)


def worst_drift(integrator, record):
    kept = np.isin(integrator.laws, integrator.preserved)
    return (np.abs(record.invariant_error).max(axis=0) / np.abs(record.invariant[0]))[kept].max()


def test_the_error_falls_with_the_tolerance_and_the_laws_hold():
    exact = run(SOLITON, time={"end": 8, "steps": 400, "order": 12})[0].fields()
    shares = []
    for tolerance in (1e-4, 1e-7, 1e-10):
        time = {"end": 8, "tolerance": tolerance}
        integrator, record = run(SOLITON, time=time, output={"every": 8})
        shares.append(
            np.linalg.norm(integrator.fields() - exact) / np.linalg.norm(exact) / tolerance
        )
        assert shares[-1] < integrator.step
        assert worst_drift(integrator, record) < 1e-14
    assert max(shares) < 10 * min(shares)


def test_the_steps_follow_the_solution_and_land_on_each_frame():
    time = {"start": 1, "end": 2.75, "tolerance": 1e-4}
    config = BOUND_STATE | {
        "grid": {"x": [-12, 12], "points": 900},
        "initial": {"psi": "4*sech(x)"},
    }
    integrator = Integrator(experiment_of(**config, time=time, output={"every": 0.25}))
    records = list(integrator.pieces())
    frames = [frame.time for record in records for frame in record.frames]
    assert frames == pytest.approx(np.arange(1.25, 2.8, 0.25), abs=1e-14)
    assert integrator.finished
    assert integrator.time == joined(records).time[-1] == 2.75
    lengths = np.diff(joined(records).time)
    assert lengths.max() > 2 * lengths.min() > 0


@pytest.mark.parametrize(
    "config",
    [
        BOUND_STATE,
        BOUND_STATE | {"scheme": "EC6(0.1)"},
        SOLITON | {"grid": DRIVEN, "initial": {"name": "soliton", "c": 1}},
    ],
    ids=["gauss", "composition", "boundaries"],
)
def test_a_run_restored_in_pieces_is_the_same_bit_for_bit(config):
    experiment = experiment_of(
        **config, time={"end": 1.2, "tolerance": 1e-7}, output={"every": 0.4}
    )
    whole, pieces, records = Integrator(experiment), Integrator(experiment), []
    expected = whole.advance(10**6)
    while not pieces.finished:
        records.append(pieces.advance(1 + 2 * len(records)))
        snapshot, pieces = pieces.snapshot(), Integrator(experiment)
        pieces.restore(snapshot)
    np.testing.assert_array_equal(pieces.fields(), whole.fields())
    np.testing.assert_array_equal(joined(records).time, expected.time)
    np.testing.assert_array_equal(joined(records).invariant_error, expected.invariant_error)
    assert np.abs(expected.invariant_error[:, np.isin(whole.laws, whole.preserved)]).max() < 1e-12


def test_a_step_that_cannot_be_solved_is_tried_again_shorter():
    """u_t = -u² from u = 1000 is far too fast for the first step that is tried."""
    integrator, record = run(
        own_scheme({"equations": "u_t + u^2", "claws": {}}, "Dn u + (mu_n u)^2"),
        grid={"x": [0, 100], "points": 20},
        time={"end": 50, "tolerance": 1e-9},
        initial={"u": "1000"},
    )
    assert record.failure is None
    np.testing.assert_allclose(integrator.fields(), 1 / (1e-3 + 50), rtol=1e-8)


def test_a_short_pulse_of_forcing_is_followed_from_rest():
    integrator, _ = run(
        {"pde": {"equations": "u_t + u_x - exp(-((t - 3)/0.1)^2)"}, "scheme": {"derive": []}},
        grid={"x": [0, 100], "points": 20},
        time={"end": 10, "tolerance": 1e-9},
        initial={"u": "0"},
    )
    np.testing.assert_allclose(integrator.fields(), 0.1 * np.sqrt(np.pi), rtol=1e-8)
    assert integrator.step < 1000


def test_a_blow_up_ends_the_run_at_its_time():
    integrator, record = run(
        own_scheme({"equations": "u_t - u^2", "claws": {}}, "Dn u - (mu_n u)^2"),
        grid={"x": [0, 1], "points": 20},
        time={"end": 2, "tolerance": 1e-8},
        initial={"u": "1"},
    )
    assert integrator.time == pytest.approx(1, abs=1e-7)
    assert "blows up near t = 1," in record.failure


def test_a_collapse_is_followed_until_the_grid_gives_out_and_further_on_a_finer_one():
    peaks = []
    for points in (256, 1024):
        integrator, record = run(QUINTIC, grid={"x": [-8, 8], "points": points})
        assert "grid has given out" in record.failure
        assert worst_drift(integrator, record) < 1e-11
        peaks.append(np.hypot(*integrator.fields()).max())
    # The peak of this collapse goes as one over the square root of its width.
    assert peaks[1] / peaks[0] == pytest.approx(2, rel=0.2)


def test_a_two_step_scheme_refuses_a_tolerance():
    config = SOLITON | {"pde": "bbm", "scheme": "PB", "initial": {"u": "sech(x)"}}
    with pytest.raises(InputError, match=r"time\.tolerance: .* two-step .* Give time\.dt"):
        run(config, time={"end": 1, "tolerance": 1e-6})
