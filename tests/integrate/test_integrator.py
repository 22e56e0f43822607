"""The stepper's promises: repeatable numbers, no drift, and no garbage."""

import numpy as np
import pytest
from stepping_support import Run, experiment_of, own_scheme

from conslaw import InputError
from conslaw.integrate.integrator import Integrator

BBM = {
    "pde": "bbm",
    "scheme": "EC10",
    "grid": {"x": [-30, 30], "points": 301},
    "time": {"end": 2, "steps": 40},
    "initial": {"name": "solitary_wave", "c": 2},
}
NLS = BBM | {"pde": "nls", "scheme": "EC6", "initial": {"name": "soliton", "c": 1}}
BURGERS = {"equations": "u_t + u*u_x"}
SHORT = {"grid": {"x": [0, "2*pi"], "points": 40}, "time": {"end": 0.4, "steps": 4}}
DRIVEN = {"x": [-6, 6], "points": 101, "boundary": "exact"}
GAUSS = {"end": 8, "steps": 40, "order": 8}
KINDS = {
    "one step": BBM,
    "two steps": BBM | {"scheme": "PB"},
    "pivoting": BBM | {"scheme": "MC8"},
    "composed": NLS | {"time": {"end": 2, "steps": 40, "order": 6}},
    "boundaries": BBM | {"grid": DRIVEN},
    "two steps between boundaries": BBM | {"scheme": "PB", "grid": DRIVEN},
    "HBVM between boundaries": NLS | {"scheme": "HBVM(4,2)", "grid": DRIVEN},
    "gauss": NLS | {"time": GAUSS},
    "gauss for a real field": BBM | {"scheme": "EC-order4", "time": GAUSS},
    "gauss between boundaries": NLS | {"time": GAUSS, "grid": DRIVEN},
    "gauss with a jump and a source": {
        "pde": {"equations": "u_tt - u_xx + sin(u) + u_t/10 - cos(t)/10"},
        "scheme": {"derive": ["energy"], "order": 4},
        "grid": {"x": [-30, 30], "points": 301},
        "time": GAUSS | {"start": 0.3},
        "initial": {"u": "4*atan(exp(x))", "u_t": "0"},
    },
}


@pytest.mark.parametrize("config", KINDS.values(), ids=KINDS)
def test_a_run_restored_in_pieces_is_the_same_bit_for_bit(config):
    whole, records = Run(**config), []
    stepper = Integrator(whole.experiment)
    for steps in (0, 1, 1, 5, 20, 13):
        records.append(stepper.advance(steps))
        snapshot, stepper = stepper.snapshot(), Integrator(whole.experiment)
        stepper.restore(snapshot)
    np.testing.assert_array_equal(stepper.fields(), whole.fields)
    np.testing.assert_array_equal(
        stepper.frame().local_residual, whole.stepper.frame().local_residual
    )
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
def test_turning_the_grid_turns_the_solution(points):
    def solution(turn):
        initial = {"u": f"exp(sin(2*pi*(x - {turn})/{points}))"}
        return Run(**BBM | {"grid": {"x": [0, points], "points": points}, "initial": initial})

    np.testing.assert_allclose(solution(3).fields, np.roll(solution(0).fields, 3), atol=1e-13)


@pytest.mark.parametrize("scheme", ["EC8", "PB"])
def test_a_scheme_blind_to_the_checkerboard_refuses_an_even_grid(scheme):
    with pytest.raises(InputError, match=r"even number of nodes.*checkerboard.*grid\.endpoint"):
        Run(**BBM | {"scheme": scheme, "grid": {"x": [-30, 30], "points": 300}})


@pytest.mark.parametrize("scheme", ["MC8", "LS"])
def test_other_even_stencils_are_as_accurate_on_an_even_grid(scheme):
    odd, even = (
        Run(**BBM | {"scheme": scheme, "grid": {"x": [-30, 30], "points": n}}) for n in (301, 300)
    )
    assert even.error == pytest.approx(odd.error, rel=0.02)


def test_a_looser_tolerance_shows_in_the_invariants_and_the_local_residual():
    tight, loose = Run(**BBM), Run(**BBM, solver={"tolerance": 1e-3})
    assert loose.drift("energy") > 1e3 * tight.drift("energy")
    assert loose.stepper.frame().local_residual[2] > 100 * tight.stepper.frame().local_residual[2]


@pytest.mark.parametrize("order", [2, 4])
def test_a_failed_step_leaves_the_last_good_one(order):
    """u_t = u² blows up at t = 1, and the midpoint rule has no real solution just before."""
    experiment = experiment_of(
        **own_scheme({"equations": "u_t - u^2", "claws": {}}, "Dn u - (mu_n u)^2"),
        grid={"x": [0, 1], "points": 50},
        time={"end": 2, "dt": 0.03125, "order": order},
        initial={"u": "1"},
    )
    failing, careful = Integrator(experiment), Integrator(experiment)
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


@pytest.mark.parametrize("size", [1e-8, 1e-30])
def test_a_small_field_is_solved_as_well_as_a_large_one(size):
    def solution(size):
        equations = ["u_t + u_x", "v_t + k*v*v_x"]
        pde = {"fields": ["u", "v"], "equations": equations, "constants": {"k": 1 / size}}
        scheme = "Dn u + Dm mu_m mu_n u[-1,0]", "Dn v + k*Dm mu_m mu_n(v[-1,0]^2)/2"
        initial = {"u": "sin(x)", "v": f"{size}*(1 + sin(x))"}
        return Run(**own_scheme(pde, *scheme), **SHORT, initial=initial).fields[1] / size

    np.testing.assert_allclose(solution(size), solution(1), rtol=0, atol=1e-14)


def test_a_field_that_holds_only_the_rounding_of_another_does_not_stop_the_run():
    pde = {"fields": ["u", "v"], "equations": ["u_t + u_x", "v_t + v_x"]}
    scheme = (
        "Dn u + Dm mu_m mu_n u[-1,0]",
        "Dn v + Dm mu_m mu_n(v + (u/3 + u^2)*3 - u - 3*u^2)[-1,0]",
    )
    run = Run(**own_scheme(pde, *scheme), **SHORT, initial={"u": "sin(x)", "v": "0"})
    assert 0 < np.abs(run.fields[1]).max() < 1e-14


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
@pytest.mark.parametrize("factor", ["1e-32", "1e19"])
def test_neither_the_order_nor_the_size_of_the_equations_matters(factor, boundary):
    first = "Dn u + Dm^2 mu_n v[-1,0] + mu_n(u^2 + v^2)*mu_n v"
    second = "-Dn v + Dm^2 mu_n u[-1,0] + mu_n(u^2 + v^2)*mu_n u"
    config = SHORT | {"initial": {"psi": "1 + I*cos(x)"}}
    config["grid"] = SHORT["grid"] | {"boundary": boundary}
    run = Run(**own_scheme("nls", f"{factor}*({second})", first), **config)
    expected = Run(pde="nls", scheme="EC6", **config).fields
    np.testing.assert_allclose(run.fields, expected, rtol=0, atol=1e-14)


def test_a_blind_wave_may_be_longer_than_the_stencil():
    scheme = own_scheme(BURGERS, "Dn(u[-1,0] + u[1,0])/2 + Dm mu_m(u[-1,0]^2)/2")
    with pytest.raises(InputError, match=r"multiple of 4 nodes.*grid\.points to 41"):
        Run(**scheme, **SHORT, initial={"u": "sin(x)"})


def test_a_scheme_may_divide_by_a_parameter_unless_that_is_zero():
    equation = "Dn u + Dm mu_m mu_n(u[-1,0]^2)/2 - dx^2*Dm^2 u[-1,0]/a"
    config = own_scheme(BURGERS, equation, parameters=["a"], laws={"mass": 1})
    with pytest.raises(InputError, match="divides by a, which is 0"):
        Run(**config, **SHORT, initial={"u": "sin(x)"})
    config["scheme"]["a"] = 3
    assert Run(**config, **SHORT, initial={"u": "sin(x)"}).worst_drift < 1e-15


def test_an_ill_conditioned_step_still_reaches_round_off():
    fine = {"grid": {"x": [-30, 30], "dx": 0.0005}, "time": {"end": 0.2, "steps": 4}}
    assert Run(**BBM | fine).worst_drift < 1e-14


def test_zero_data_stay_zero():
    run = Run(**NLS | {"initial": {"psi": "0"}})
    assert not run.fields.any()
    assert not run.record.invariant_error.any()
