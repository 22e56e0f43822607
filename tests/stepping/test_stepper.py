"""The stepper's promises: repeatable numbers, no drift, and no garbage."""

import numpy as np
import pytest
from stepping_support import Run, experiment_of

from conslaw import InputError
from conslaw.stepping.stepper import Stepper

BBM = {
    "pde": "bbm",
    "scheme": "EC10",
    "grid": {"x": [-30, 30], "points": 301},
    "time": {"end": 2, "steps": 40},
    "initial": {"name": "solitary_wave", "c": 2},
}
NLS = BBM | {"pde": "nls", "scheme": "EC6", "initial": {"name": "soliton", "c": 1}}
DRIVEN = {"x": [-6, 6], "points": 101, "boundary": "exact"}
KINDS = {
    "one step": BBM,
    "two steps": BBM | {"scheme": "PB"},
    "pivoting": BBM | {"scheme": "MC8"},
    "composed": NLS | {"time": {"end": 2, "steps": 40, "order": 6}},
    "walls": BBM | {"grid": DRIVEN},
    "two steps between walls": BBM | {"scheme": "PB", "grid": DRIVEN},
    "HBVM between walls": NLS | {"scheme": "HBVM(4,2)", "grid": DRIVEN},
}


@pytest.mark.parametrize("config", KINDS.values(), ids=KINDS)
def test_a_run_restored_in_pieces_is_the_same_bit_for_bit(config):
    whole, records = Run(**config), []
    stepper = Stepper(whole.experiment)
    for steps in (0, 1, 1, 5, 20, 13):
        records.append(stepper.advance(steps))
        snapshot, stepper = stepper.snapshot(), Stepper(whole.experiment)
        stepper.restore(snapshot)
    np.testing.assert_array_equal(stepper.fields(), whole.fields)
    np.testing.assert_array_equal(stepper.local_residual(), whole.stepper.local_residual())
    for part in ("invariant", "invariant_error"):
        joined = np.concatenate([getattr(record, part) for record in records])
        np.testing.assert_array_equal(joined, getattr(whole.record, part))


@pytest.mark.parametrize("config", [BBM, NLS, BBM | {"scheme": "MC6"}, NLS | {"scheme": "MC6"}])
def test_invariants_do_not_drift_over_twenty_thousand_steps(config):
    assert Run(**config | {"time": {"end": 1000, "dt": 0.05}}).worst_drift < 1e-14


def test_a_step_solves_the_equations_of_an_independent_implementation():
    run = Run(**NLS | {"scheme": "MoL-M", "time": {"end": 0.1, "steps": 1}})
    old, new = (u + 1j * v for u, v in (run.experiment.initial, run.fields))
    mid, dx = (old + new) / 2, run.experiment.grid.dx
    laplacian = (np.roll(mid, 1) - 2 * mid + np.roll(mid, -1)) / dx**2
    assert np.abs(1j * (new - old) / 0.1 + laplacian + np.abs(mid) ** 2 * mid).max() < 1e-13


@pytest.mark.parametrize("points", [5, 6, 8, 9, 16, 31, 32, 33, 34, 40, 41])
def test_turning_the_ring_turns_the_solution(points):
    def solution(turn):
        initial = {"u": f"exp(sin(2*pi*(x - {turn})/{points}))"}
        return Run(**BBM | {"grid": {"x": [0, points], "points": points}, "initial": initial})

    np.testing.assert_allclose(solution(3).fields, np.roll(solution(0).fields, 3), atol=1e-13)


@pytest.mark.parametrize("scheme", ["EC8", "PB"])
def test_a_scheme_blind_to_the_checkerboard_refuses_an_even_ring(scheme):
    with pytest.raises(InputError, match=r"even number of nodes.*checkerboard.*grid\.endpoint"):
        Run(**BBM | {"scheme": scheme, "grid": {"x": [-30, 30], "points": 300}})


@pytest.mark.parametrize("scheme", ["MC8", "LS"])
def test_other_even_stencils_are_as_accurate_on_an_even_ring(scheme):
    odd, even = (
        Run(**BBM | {"scheme": scheme, "grid": {"x": [-30, 30], "points": n}}) for n in (301, 300)
    )
    assert even.error == pytest.approx(odd.error, rel=0.02)


def test_a_looser_tolerance_shows_in_the_invariants_and_the_local_residual():
    tight, loose = Run(**BBM), Run(**BBM, solver={"tolerance": 1e-3})
    assert loose.drift("energy") > 1e3 * tight.drift("energy")
    assert loose.stepper.local_residual()[2] > 100 * tight.stepper.local_residual()[2]


@pytest.mark.parametrize("order", [2, 4])
def test_a_failed_step_leaves_the_last_good_one(order):
    """u_t = u² blows up at t = 1, and the midpoint rule has no real solution just before."""
    pde = {"fields": ["u"], "equations": ["u_t - u^2"], "claws": {}}
    text = "pde: {fields: [u], equations: [u_t - u^2]}\nequations: ['Dn u - (mu_n u)^2']"
    experiment = experiment_of(
        pde=pde,
        scheme={"text": text},
        grid={"x": [0, 1], "points": 50},
        time={"end": 2, "dt": 0.03125, "order": order},
        initial={"u": "1"},
    )
    failing, careful = Stepper(experiment), Stepper(experiment)
    record = failing.advance(experiment.steps)
    assert 28 <= failing.step == len(record.invariant) < 32
    assert f"step {failing.step + 1}, t = {(failing.step + 1) / 32:g} (residual" in record.failure
    assert careful.advance(failing.step).failure is None
    np.testing.assert_array_equal(failing.fields(), careful.fields())


@pytest.mark.parametrize("size", [1e-100, 1e-30, 1e-11, 1e20])
def test_the_size_of_the_data_does_not_matter(size):
    """If u solves KdV, then size·u does with epsilon/size."""

    def solution(size):
        pde = {"name": "kdv", "constants": {"epsilon": 1 / size}}
        return Run(**BBM | {"pde": pde, "scheme": "EC", "initial": {"name": "soliton"}}).fields

    np.testing.assert_allclose(solution(size) / size, solution(1), atol=1e-13)


def test_an_ill_conditioned_step_still_reaches_round_off():
    fine = {"grid": {"x": [-30, 30], "dx": 0.0005}, "time": {"end": 0.2, "steps": 4}}
    assert Run(**BBM | fine).worst_drift < 1e-14


def test_zero_data_stay_zero():
    run = Run(**NLS | {"initial": {"psi": "0"}})
    assert not run.fields.any()
    assert not run.record.invariant_error.any()
