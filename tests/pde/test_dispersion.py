"""The dispersion relation of a PDE, its well-posedness, and the conditions that it lays on data."""

import numpy as np
import pytest

from conslaw.pde.dispersion import LinearizationPoint, linearized, rates
from conslaw.pde.loading import load_pde
from conslaw.pde.well_posedness import field_with_free_mean, ill_posedness, violated_condition

X = np.arange(32) * np.pi / 16


def fault(equations, *data, dx=0.1):
    pde, initial = load_pde({"equations": equations}), np.array(data or [[-1.0, 0.0, 1.0]])
    return ill_posedness(
        pde, LinearizationPoint.of_data(pde, {}, dx * np.arange(3), initial, {}, 0.1)
    )


def violation(equations, *data):
    return violated_condition(load_pde({"equations": equations}), {}, X, np.array(data), {}, True)


def test_the_two_branches_of_a_boussinesq_system():
    pde = load_pde({"equations": ["h_t + (h*v)_x - h_xxt/6", "v_t + h_x + v*v_x - v_xxt/6"]})
    k = np.array([0.5, 3.0])
    frequencies = np.sort((1j * rates(linearized(pde, {}, {"h": 4, "v": 1}), k)).real)
    np.testing.assert_allclose(frequencies, np.outer(k / (1 + k**2 / 6), [1 - 2, 1 + 2]))


@pytest.mark.parametrize("dx", [1e-4, 0.1, 100])
@pytest.mark.parametrize(
    ("equations", "complaint"),
    [
        ("u_t + u*u_x + 1e-4*u_xx", "k^2"),
        ("u_t + u*u_x + 1e-9*u_xx + u_xxx", "k^2"),
        ("u_t - u_xx - 1e-8*u_xxxx", "k^4"),
        ("u_t - u*u_xx", "about u = -1"),
        ("u_t + u_x + 4*u_xxt", "wavenumber about 0.5"),
        ("u_t + u*u_x + u_xx + 1e-4*u_xxxx", ""),
        ("u_t + u_xx - u_xxt", ""),
        ("u_t - 1e6*u + u^3 - u_xx", ""),
        ("u_t = 0.1*u_xx + u_xxxx + u_xxxxxx - u*u_x", ""),
        ("(u_t + u*u_x + u_xxx)_x = u", ""),
    ],
)
def test_ill_posedness_does_not_depend_on_the_grid(equations, complaint, dx):
    found = fault(equations, dx=dx)
    assert complaint in found
    assert bool(found) == bool(complaint)


def test_a_variable_coefficient_that_only_changes_a_waves_amplitude():
    data = [0, 1, 2], [0, 0, 0]
    assert fault("I*psi_t + ((1 + x)*psi_x)_x", *data) == ""
    assert fault("I*(1 + x)*psi_t + x*psi_xx + psi_xx + psi_x", *data) == ""
    assert "k^1" in fault("I*psi_t + psi_xx + psi_x", *data)
    assert "k^2" in fault("u_t + x*u_xx")


def test_systems_are_ill_posed_only_where_their_speeds_are_complex():
    shallow = ["h_t + (h*v)_x", "v_t + h_x + v*v_x"]
    assert fault(shallow, [0, 1, 2], [0.3, 0.7, 0.1]) == ""
    assert "h = -1" in fault(shallow, [-1, 1, 2], [0.3, 0.7, 0.1])
    assert fault("I*psi_t + psi_xx + |psi|^2*psi", [0, 1, 9], [0, 2, 9]) == ""
    assert "k^2" in fault(["u_t = w_x", "w_t = u_x + u_xxx"], [0, 1, 2], [0, 0, 0])
    coupled = ["I*E_t + E_xx = n*E", "n_t + n_xxx + 6*n*n_x = -(|E|^2)_x"]
    assert fault(coupled, [1, 1, 1], [0, 0, 0], [-0.5, -0.5, -0.5]) == ""
    # These waves grow like k until k = 1000, and no faster beyond.
    assert fault(["u_t = v", "v_t = v_xx - 1e6*u_xx"], [0, 1, 2], [0, 0, 0], dx=1e3) == ""
    # A double speed, which rounding splits into a complex pair.
    assert fault(["u_t + 0.8*u_x + 0.1*v_x", "v_t - 0.1*u_x + 0.6*v_x"], [0, 1, 2], [0, 0, 0]) == ""


@pytest.mark.parametrize(
    "equation", ["(u_t + u*u_x + u_xxx/100)_x = 3*u", "u_xt = u + (u^3)_xx/6", "u_xxt + u_x + u"]
)
def test_a_mean_that_must_vanish(equation):
    assert violation(equation, np.sin(X)) == ""
    complaint = violation(equation, 0.3 + np.sin(X))
    assert "the mean of u to be 0" in complaint
    assert "Subtract 0.3 from u" in complaint


def test_hunter_and_saxtons_equation_has_no_periodic_solutions_in_this_form():
    complaint = violation("(u_t + u*u_x)_x = u_x^2/2", np.sin(X))
    assert "the mean of u_x^2 to be 0 on a periodic grid, and in these data it is 0.5" in complaint


def test_a_mean_that_nothing_determines():
    assert "whatever the data" in violation("u_xxt + 2*u_x*u_xx + u*u_xxx", np.sin(X))


def test_a_condition_that_only_a_combination_of_equations_shows():
    system = ["u_t + v_t + u_xt + u", "2*u_t + 2*v_t - v_xxt + v"]
    assert violation(system, 1 + np.sin(X), 2 + np.cos(X)) == ""
    assert "2*u - v" in violation(system, 1 + np.sin(X), 1 + np.cos(X))


def test_a_regular_operator_lays_no_condition():
    assert violation("u_t - u_xxt + u*u_x + u", 1 + np.sin(X)) == ""


def test_a_potential_that_is_given_only_up_to_a_constant():
    for potential, free in [("V_xx", "V"), ("V_xx - 1e-8*V", None)]:
        equations = ["I*psi_t + psi_xx/2 = V*psi", f"{potential} = |psi|^2 - 1"]
        assert field_with_free_mean(load_pde({"equations": equations})) == free
