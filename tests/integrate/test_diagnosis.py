"""Each cause of a failed step is named, and the cure that goes with it works."""

import re

import numpy as np
import pytest
from stepping_support import experiment_of, own_scheme

from conslaw import InputError
from conslaw.integrate.integrator import Integrator

CIRCLE = {"x": [0, "2*pi"], "points": 64}
SQUARE = own_scheme({"equations": "u_t - u^2", "claws": {}}, "Dn u - (mu_n u)^2")
BURGERS = "Dn u + Dm mu_m((mu_n u[-1,0])^2)/2"


def failure(config, **changes):
    experiment = experiment_of(**config | changes)
    return Integrator(experiment).advance(experiment.steps).failure


@pytest.mark.parametrize("order", [2, 8])
def test_a_step_that_is_too_long(order):
    config = {"pde": "nls", "scheme": "EC-order4", "initial": {"psi": "4*sech(x)"}}
    config["grid"] = {"x": [-12, 12], "points": 1000}
    message = failure(config, time={"end": 2, "dt": 2, "order": order})
    dt = float(re.search(r"Reduce time\.dt to (\S+)", message)[1])
    assert failure(config, time={"end": 2, "steps": round(2 / dt), "order": order}) is None


@pytest.mark.parametrize("order", [2, 8])
def test_too_few_iterations(order):
    config = SQUARE | {"grid": CIRCLE, "initial": {"u": "sin(x)"}}
    config["time"] = {"end": 0.5, "steps": 5, "order": order}
    assert "Raise solver.max_iterations" in failure(config, solver={"max_iterations": 1})
    assert failure(config) is None


@pytest.mark.parametrize("order", [2, 8])
def test_a_solution_that_blows_up(order):
    config = SQUARE | {"grid": CIRCLE, "initial": {"u": "1"}}
    message = failure(config, time={"end": 2, "dt": 0.04, "order": order})
    assert float(re.search(r"blows up near t = (\S+),", message)[1]) == pytest.approx(1, abs=0.01)
    assert "time.dt" not in message
    assert failure(config, time={"end": 0.8, "dt": 0.04, "order": order}) is None


def test_a_front_too_thin_for_the_grid():
    viscous = own_scheme(
        {"equations": "u_t + u*u_x - u_xx/1000"}, f"{BURGERS} - Dm^2 mu_n u[-1,0]/1000"
    )
    config = viscous | {"time": {"end": 20, "dt": 0.02}, "initial": {"u": "sin(x + 0.3)"}}
    message = failure(config, grid=CIRCLE)
    assert "Choose a smaller grid.dx" in message
    assert "time.dt" not in message
    assert failure(config, grid=CIRCLE | {"points": 8192}) is None


def test_an_unstable_scheme():
    config = {"grid": CIRCLE, "time": {"end": 40, "dt": 0.02}, "initial": {"u": "2 + sin(x)/100"}}
    downwind = own_scheme({"equations": "u_t + u*u_x"}, "Dn u + Dm((mu_n u)^2)/2")
    message = failure(config | downwind)
    assert "is unstable about" in message
    assert "Reduce time.dt" not in message
    assert failure(config, pde=downwind["pde"]) is None


def test_an_ill_posed_equation():
    def burgers(sign):
        pde = {"equations": f"u_t + u*u_x {sign} u_xx/10"}
        config = own_scheme(pde, f"{BURGERS} {sign} Dm^2 mu_n u[-1,0]/10")
        return failure(config, grid=CIRCLE, time={"end": 4, "dt": 0.01}, initial={"u": "sin(x)"})

    assert re.search("ill-posed.*Check the signs", burgers("+"))
    assert burgers("-") is None


def test_a_step_that_is_singular_only_at_its_own_length():
    config = {"pde": {"equations": "I*psi_t + psi_xx + 20*|psi|^2*psi"}, "initial": {"psi": 1}}
    config["grid"] = {"x": ["-pi", "pi"], "points": 64}
    assert "Reduce time.dt to 0.05 " in failure(config, time={"end": 0.4, "dt": 0.1})
    assert failure(config, time={"end": 0.4, "dt": 0.05}) is None


def test_an_operator_that_is_singular_on_this_grid():
    config = {"pde": "bbm", "scheme": "LS", "initial": {"u": "cos(x)/2"}}
    config["time"] = {"end": 0.2, "dt": 0.025}
    message = failure(config, grid=CIRCLE | {"points": 24})
    assert "singular" in message
    assert "time.dt" not in message
    assert failure(config, grid=CIRCLE | {"points": 25}) is None


DRAINING = {
    "pde": {"equations": "u_t + 1/(2*u) - u_xx/1000"},
    "scheme": {"derive": [], "order": 2},
    "grid": CIRCLE,
}


@pytest.mark.parametrize("time", [{"dt": 0.05}, {"dt": 0.05, "order": 6}, {"tolerance": 1e-6}])
def test_a_field_that_leaves_the_domain_of_a_function(time):
    """Without the faint diffusion, u² falls at unit rate, and reaches 0 at x = π and t = 1."""
    config = DRAINING | {"initial": {"u": "sqrt(1.1 + cos(x)/10)"}}
    message = failure(config, time={"end": 2, **time})
    found = re.search(r"Near t = (\S+), u reached 0 at x = (\S+),", message)
    assert [float(number) for number in found.groups()] == pytest.approx([1, np.pi], abs=0.01)
    assert failure(config, time={"end": 0.9, **time}) is None


def test_initial_data_outside_the_domain_of_a_function_are_refused():
    with pytest.raises(InputError, match="initial"):
        failure(DRAINING, time={"end": 1, "dt": 0.1}, initial={"u": "cos(x + 0.01)"})
