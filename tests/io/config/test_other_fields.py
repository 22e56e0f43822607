"""Data for equations with u_tt or a constraint, and fields that are periodic up to a constant."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from conslaw.errors import ConslawWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")

SINE_GORDON = "u_tt - u_xx + sin(u)"
KINK = "4*atan(exp((x - 0.6*t)/0.8))"
BOUSSINESQ = "u_tt = u_xx - u_xxxx + (u^2)_xx"
SPEED = np.sqrt(2 / 3)
SOLITON = "-1/2*sech((x - sqrt(2/3)*t)/(2*sqrt(3)))^2"
CAMASSA_HOLM = ["m_t + u*m_x + 2*m*u_x = 0", "m = u - u_xx"]
CIRCLE = {"x": (0, "2*pi"), "points": 64}


def kink(x, t):
    return 4 * np.arctan(np.exp((x - 0.6 * t) / 0.8))


def soliton(x, t):
    return -0.5 / np.cosh((x - SPEED * t) / (2 * np.sqrt(3))) ** 2


def field(experiment, name):
    return experiment.initial[experiment.member.scheme.pde.fields.index(name)]


@pytest.mark.parametrize(
    "data",
    [
        {"exact": {"u": KINK}},
        {"initial": KINK},
        {"initial": {"u": "4*atan(exp(x/0.8))", "u_t": "-1.5*sech(x/0.8)"}},
        {"initial": {"u": kink}},
    ],
)
def test_a_kink_has_its_time_derivative_and_gains_two_pi(resolved, data):
    experiment = resolved(SINE_GORDON, **data)
    x = experiment.grid.x
    assert_allclose(experiment.initial, [kink(x, 0), -1.5 / np.cosh(x / 0.8)], atol=1e-14)
    assert experiment.grid.jumps == (2 * np.pi, 0)


def test_a_missing_time_derivative_is_asked_for(resolved):
    with pytest.raises(InputError, match="u_t is missing; give it too, as u_t: 0"):
        resolved(SINE_GORDON, initial={"u": "sech(x)"})
    assert not resolved(SINE_GORDON, initial={"u": "sech(x)", "u_t": 0}).initial[1].any()


def test_a_complex_field_of_second_order_in_the_authors_variables(resolved):
    pde = {"equations": "A_zz - A_TT + |A|^2*A", "variables": {"time": "z", "space": "T"}}
    experiment = resolved(pde, initial={"A": "sech(T)", "A_z": "2*I*sech(T)"})
    pulse = 1 / np.cosh(experiment.grid.x)
    assert_allclose(experiment.initial, [pulse, 0 * pulse, 0 * pulse, 2 * pulse], atol=1e-15)


def test_a_kink_is_followed_round_the_period(resolved):
    long = {"end": 200, "dt": 1}
    with pytest.warns(ConslawWarning, match="Add 'periodic: true'"):
        resolved(SINE_GORDON, exact={"u": KINK}, time=long)
    experiment = resolved(SINE_GORDON, exact={"u": KINK, "periodic": True}, time=long)
    # By then the kink has gone round three times, and lowered u by 2 pi each time.
    assert_allclose(experiment.exact(200)[0], kink(experiment.grid.x, 0) - 6 * np.pi, atol=1e-9)


def test_a_wave_on_a_background_is_followed_round_the_period(resolved):
    exact = {"u": "0.005 + 3*sech((x - 1.005*t)/2)^2", "periodic": True}
    time = {"end": "40/1.005", "steps": 10}
    experiment = resolved("u_t + u*u_x + u_xxx", exact=exact, time=time)
    expected = 0.005 + 3 / np.cosh(experiment.grid.x / 2) ** 2
    assert_allclose(experiment.exact(experiment.end)[0], expected, atol=1e-7)


def test_a_reference_from_values_at_the_nodes_keeps_the_jump(resolved):
    x = np.linspace(-20, 20, 256, endpoint=False)
    data = {"u": kink(x, 0), "u_t": 0}
    fine = resolved(SINE_GORDON, initial=data, reference={"grid": {"points": 512}}).reference
    assert fine.grid.jumps == (2 * np.pi, 0)
    assert_allclose(fine.initial[0], kink(fine.grid.x, 0), atol=1e-6)


def test_a_potential_may_gain_any_constant(resolved):
    experiment = resolved("u_t + 3*u_x^2 + u_xxx", **CIRCLE, initial="x/3 + sin(x)")
    assert experiment.grid.jumps == pytest.approx((2 * np.pi / 3,), rel=1e-12)


@pytest.mark.parametrize(
    ("equation", "data"),
    [
        (SINE_GORDON, {"u": "2*atan(exp(x))", "u_t": 0}),
        ("u_tt - u_xx - u + u^3", {"u": "tanh(x)", "u_t": 0}),
    ],
)
def test_a_shift_that_changes_the_equation_is_a_discontinuity(resolved, equation, data):
    with pytest.warns(ConslawWarning, match="u jumps across the periodic boundary"):
        assert resolved(equation, initial=data).grid.jumps == ()
    with pytest.raises(InputError, match="the equation changes when the fields are shifted"):
        resolved(equation, initial=data, grid={"jumps": {"u": "pi"}})


def test_a_linear_equation_is_told_whether_its_data_are_discontinuous(resolved):
    with pytest.warns(ConslawWarning, match="set grid.jumps: true"):
        assert resolved("u_t = u_xx", initial="tanh(x)").grid.jumps == ()
    experiment = resolved("u_t = u_xx", initial="tanh(x)", grid={"jumps": True})
    assert experiment.grid.jumps == pytest.approx((2,))


@pytest.mark.parametrize("boundary", [None, "exact"])
def test_the_potential_of_a_travelling_wave(resolved, boundary):
    """u_t = w_x gives w = -c u, which vanishes far from the wave."""
    experiment = resolved(BOUSSINESQ, x=(-60, 60), boundary=boundary, exact=SOLITON)
    x = experiment.grid.x
    assert_allclose(experiment.initial[1], -SPEED * soliton(x, 0), atol=1e-9)
    assert_allclose(experiment.exact(1.0)[1], -SPEED * soliton(x, 1), atol=1e-9)


def test_an_exact_boundary_has_the_potential_as_the_wave_passes(resolved):
    time = {"end": 20, "dt": 0.5}
    experiment = resolved(BOUSSINESQ, x=(-60, 10), time=time, boundary="exact", exact=SOLITON)
    x, t = np.array([[9.5], [10], [11]]), np.linspace(0, 20, 7)
    values = experiment.grid.boundaries[1].solution(x, t)
    assert_allclose(values, [soliton(x, t), -SPEED * soliton(x, t)], atol=1e-10)


def test_the_potential_of_a_periodic_wave_has_no_mean(resolved):
    experiment = resolved(BOUSSINESQ, **CIRCLE, initial={"u": 0, "u_t": "sin(x)"})
    assert_allclose(experiment.initial[1], -np.cos(experiment.grid.x), atol=1e-14)


def test_a_mean_of_the_time_derivative_that_breaks_a_law_is_refused(resolved):
    laws = {"derive": ["energy"]}
    with pytest.raises(InputError, match="energy cannot be conserved") as refusal:
        resolved(BOUSSINESQ, scheme=laws, initial={"u": 0, "u_t": "sech(x)^2"})
    mean = re.search(r"u_t has the mean ([\d.]+),", str(refusal.value))[1]
    assert float(mean) == pytest.approx(2 / 40)
    cured = resolved(BOUSSINESQ, scheme=laws, initial={"u": 0, "u_t": f"sech(x)^2 - {mean}"})
    assert cured.grid.jumps == ()
    with pytest.warns(ConslawWarning, match="mass cannot be conserved"):
        lawless = resolved(BOUSSINESQ, initial={"u": 0, "u_t": "sech(x)^2"})
    assert_allclose(lawless.initial[1], 1 + np.tanh(lawless.grid.x), atol=1e-10)
    assert lawless.grid.jumps == pytest.approx((0, 2))


@pytest.mark.parametrize("given", [{"u": "2 + sin(2*x)"}, {"m": "2 + 5*sin(2*x)"}])
@pytest.mark.parametrize("boundary", [None, {"left": {"u": 2}, "right": {"u": 2}}])
def test_a_constraint_gives_either_field_from_the_other(resolved, given, boundary):
    experiment = resolved(CAMASSA_HOLM, **CIRCLE, boundary=boundary, initial=given)
    wave = np.sin(2 * experiment.grid.x)
    assert_allclose(field(experiment, "u"), 2 + wave, atol=1e-9)
    assert_allclose(field(experiment, "m"), 2 + 5 * wave, atol=1e-7)


def test_data_that_break_a_constraint_are_refused(resolved):
    with pytest.raises(InputError, match=r"do not satisfy .* Leave out one of its fields"):
        resolved(CAMASSA_HOLM, initial={"u": "sech(x/2)", "m": "sech(x/2)"})
    with pytest.raises(InputError, match=r"takes 2 boundary value\(s\) of it"):
        resolved(CAMASSA_HOLM, boundary={"left": "free", "right": "free"}, initial={"m": "sech(x)"})


def test_a_mirror_gives_a_constraint_its_conditions(resolved):
    experiment = resolved(CAMASSA_HOLM, **CIRCLE, boundary="reflecting", initial={"m": "2*sin(x)"})
    assert_allclose(field(experiment, "u"), np.sin(experiment.grid.x), atol=1e-9)


def test_poissons_equation_on_a_periodic_grid(resolved):
    def equations(subtracted):
        return ["I*psi_t + psi_xx = V*psi", f"V_xx - |psi|^2 - ({subtracted}) = 0"]

    with pytest.raises(InputError, match="has no periodic solution V") as refusal:
        resolved(equations(0), **CIRCLE, initial="sin(x)")
    mean = re.search(r"the mean (\S+)\. Subtract", str(refusal.value))[1]
    experiment = resolved(equations(f"{mean} + 1e-8*V"), **CIRCLE, initial="sin(x)")
    assert_allclose(field(experiment, "V"), np.cos(2 * experiment.grid.x) / 8, atol=1e-6)


def test_a_nonlinear_constraint(resolved):
    """The ions' density is chosen so that the potential is cos(x)."""
    equations = ["n_t + (n*v)_x", "v_t + v*v_x + phi_x", "phi_xx = exp(phi) - n"]
    experiment = resolved(equations, **CIRCLE, initial={"n": "exp(cos(x)) + cos(x)", "v": 0})
    assert_allclose(field(experiment, "phi"), np.cos(experiment.grid.x), atol=1e-11)


def test_an_exact_solution_covers_a_constrained_field(resolved):
    equations = ["m_t + u_x = 0", "m = u - u_xx"]
    experiment = resolved(equations, **CIRCLE, boundary="exact", exact={"u": "sin(x - t/2)"})
    m = experiment.member.scheme.pde.fields.index("m")
    assert_allclose(experiment.exact(1.0)[m], 2 * np.sin(experiment.grid.x - 0.5), atol=1e-9)
    assert experiment.grid.boundaries[0].solution(-0.1, 1.0)[m] == pytest.approx(2 * np.sin(-0.6))


@pytest.mark.parametrize(
    ("equation", "exact"),
    [
        (SINE_GORDON, "4*atan(exp((x - 0.6*t)/0.81))"),
        (BOUSSINESQ, SOLITON.replace("2/3", "0.67")),
        (["m_t + u_x = 0", "m = u - u_xx"], "sin(pi*(x - t/2)/4)"),
        ("u_t + x*u_x", "exp(-(x*exp(-1.01*t))^2)"),
    ],
)
def test_a_formula_that_is_nearly_a_solution_is_warned_of(resolved, equation, exact):
    with pytest.warns(ConslawWarning, match="does not seem to solve the PDE"):
        resolved(equation, x=(-60, 60), points=1024, exact=exact)


@pytest.mark.parametrize(
    ("equation", "data", "expected"),
    [
        ("u_t + (u^(3/2))_x", "cos(x) + 0.5", r"x = 2\.159\d*, where u is -0\.05"),
        ("u_t = (u_x/u)_x", "cos(x) + 0.5", r"x = 2\.159\d*, where u is -0\.05"),
        ("u_t + log(u) = u_xx", "1 - cos(x)", "x = 0, where u is 0"),
    ],
)
def test_data_outside_a_functions_domain_are_refused_with_the_place(
    resolved, equation, data, expected
):
    with pytest.raises(InputError, match=expected):
        resolved(equation, **CIRCLE, initial=data)
    assert resolved(equation, **CIRCLE, initial=f"{data} + 1").initial.min() > 0


@pytest.mark.parametrize(
    ("equation", "data"),
    [
        ("I*psi_t + psi_xx + psi*log(|psi|^2)", "exp(-2*x^2)"),
        ("u_t + (u*abs(u)^(1/2))_x + u_xxx", "x*exp(-x^2)"),
    ],
)
def test_data_may_touch_the_edge_of_a_domain_where_the_terms_have_limits(resolved, equation, data):
    assert not resolved(equation, points=512, initial=data).initial[0].all()


def test_a_formula_may_use_the_fields_before_it(resolved):
    experiment = resolved(SINE_GORDON, **CIRCLE, initial={"u": "sin(x)", "u_t": "-u^2"})
    assert_allclose(experiment.initial[1], -(np.sin(experiment.grid.x) ** 2))


def test_a_rotating_background_is_not_summed(resolved):
    with pytest.raises(InputError, match="decay to zero or to one constant"):
        resolved("I*psi_t + psi_xx", initial={"psi": "(1 + sech(x))*exp(I*t)", "periodic": True})


def test_named_waves_share_their_background(resolved):
    waves = {"hump": {"parameters": {"d": 0}, "initial": {"u": "2 + sech(x - d)^2"}}}
    parts = [{"name": "hump", "d": -8}, {"name": "hump", "d": 8}]
    experiment = resolved({"equations": "u_t + u*u_x + u_xxx", "waves": waves}, initial=parts)
    x = experiment.grid.x
    assert_allclose(experiment.initial[0], 2 + np.cosh(x + 8) ** -2 + np.cosh(x - 8) ** -2)


def test_the_parts_of_a_list_are_added(resolved):
    parts = [{"u": KINK.replace("x -", "x + 10 -")}, {"u": "A*sech(x - 9)", "A": 2, "u_t": 1}]
    experiment = resolved(SINE_GORDON, x=(-40, 40), points=512, initial=parts)
    x = experiment.grid.x
    expected = [kink(x + 10, 0) + 2 / np.cosh(x - 9), 1 - 1.5 / np.cosh((x + 10) / 0.8)]
    assert_allclose(experiment.initial, expected, atol=1e-14)
