"""Coefficients, forcing, sources and domains in runs, against solutions in closed form."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from scipy.special import beta, erf
from stepping_support import Run, experiment_of, fitted_order, own_scheme

from conslaw import InputError, derive, solve
from conslaw.codegen.kernels.kernel_code import kernel_code
from conslaw.grid.axes import by_coordinate
from conslaw.integrate.integrator import Integrator

GRID = {"x": [0, 4], "points": 40}
X = np.arange(40) / 10


def forced(forcing, **pde):
    """u_t = forcing, by the trapezium rule."""
    pde = {"equations": f"u_t = {forcing}", **pde}
    return own_scheme(pde, f"Dn u - mu_n({forcing})") | {"grid": GRID, "initial": {"u": "0"}}


def trapezium_rule(function, start, end, steps):
    times = np.linspace(start, end, steps + 1)
    values = function(X, times[:, None]) + 0 * X
    return (values[1:] + values[:-1]).sum(axis=0) * (end - start) / steps / 2


@pytest.mark.parametrize(
    ("forcing", "function", "is_compiled"),
    [
        (
            "V + erf(x)*t^2 + sech(x - t)*tan(t/3) + sqrt(a*t)/(1 + t) + (x + t)^a",
            lambda x, t: (
                np.cos(x * t)
                + erf(x) * t**2
                + np.tan(t / 3) / np.cosh(x - t)
                + np.sqrt(2.5 * t) / (1 + t)
                + (x + t) ** 2.5
            ),
            True,
        ),
        (
            "where(1 < x <= 1.5, t, 2) + heaviside((x - 2)*t) + max(x*t, t) - min(x*t, 3*t)",
            lambda x, t: (
                np.where((x > 1) & (x <= 1.5), t, 2)
                + np.heaviside(x - 2, 0.5)
                + np.maximum(x * t, t)
                - np.minimum(x * t, 3 * t)
            ),
            True,
        ),
        ("erf(x - t) + V*erf(a)", lambda x, t: erf(x - t) + np.cos(x * t) * erf(2.5), False),
    ],
)
def test_a_function_of_x_and_t_is_taken_at_each_node_and_level(forcing, function, is_compiled):
    config = forced(forcing, constants={"a": 2.5}, coefficients={"V": "cos(x*t)"})
    run = Run(**config, time={"start": 1, "end": 3, "steps": 8})
    np.testing.assert_allclose(run.fields[0], trapezium_rule(function, 1, 3, 8), rtol=1e-14)
    assert (not kernel_code(run.experiment.member, 0).uncompiled) == is_compiled


def test_a_pulse_may_be_a_high_power_of_a_function_of_t():
    """Its area is Wallis's integral."""
    config = {"pde": {"equations": "u_t + u_x = cos(t)^100000"}, "grid": GRID, "initial": {"u": 0}}
    result = solve(config | {"time": {"end": 1, "dt": 0.1, "order": 6}})
    assert result.fields["u"][-1] == pytest.approx(beta(50000.5, 0.5) / 2, rel=1e-7)


def test_an_error_in_a_coefficient_reaches_the_caller():
    integrator = None

    def depth(places, t):
        if integrator and np.max(t) > 1:
            raise KeyboardInterrupt
        return by_coordinate(places)["x"] * t

    config = forced("erf(V)", coefficients={"V": "x*t"})
    experiment = experiment_of(**config, time={"end": 2, "steps": 8})
    integrator = Integrator(replace(experiment, coefficients={"V": depth}))
    with pytest.raises(KeyboardInterrupt):
        integrator.advance(8)


def test_a_function_with_no_value_on_the_grid_is_refused():
    with pytest.raises(InputError, match=r"x = 2\b"):
        Run(**forced("1/(x - 2)"), time={"end": 1, "steps": 2})


def test_a_function_that_loses_its_value_later_says_where():
    config = forced("sqrt((x - 3.8)^2 + (t - 3/7)^2 - 1e-4)")
    failure = Integrator(experiment_of(**config, time={"end": 1, "steps": 7})).advance(999).failure
    assert "has no finite real value at x = 3.8" in failure


def test_a_function_is_continued_past_a_boundary_where_it_has_no_value():
    run = Run(
        pde={"equations": "u_t = ((1 + sqrt(x))*u_x)_x"},
        scheme={"derive": ["mass"], "order": 4},
        grid={"x": [0, 1], "points": 81, "boundary": {"left": {"u": 0}, "right": {"u": 1}}},
        time={"end": 4, "steps": 2000},
        initial={"u": "x"},
    )
    steady = np.sqrt(run.x) - np.log1p(np.sqrt(run.x))
    np.testing.assert_allclose(run.fields[0], steady / steady[-1], atol=1e-3)


@pytest.mark.parametrize(("term", "lowest"), [("1e-9/u", 0.3), ("1e-9/u", 3.9), ("1e-9*log(u)", 2)])
def test_a_field_that_reaches_zero_is_found_at_its_node(term, lowest):
    """A divisor that changes sign gives no NaN, so only a watch on its sign can stop the run."""
    config = own_scheme({"equations": f"u_t + 1 + {term}"}, f"Dn u + 1 + mu_n({term})")
    initial = {"u": f"2.03 - cos(pi/2*(x - {lowest}))"}
    experiment = experiment_of(**config, grid=GRID, time={"end": 2, "steps": 20}, initial=initial)
    integrator = Integrator(experiment)
    assert f"u reached 0 at x = {lowest}," in integrator.advance(20).failure
    assert integrator.time == pytest.approx(1)


@pytest.mark.parametrize("order", [2, 6])
def test_a_law_that_is_not_kept_is_measured_at_the_order_of_the_scheme(order):
    """The energy of this wave is the integral of sqrt(1 + u_x²) - 1 + u_t²/2 + cos(x)·u²/2."""
    counts, errors = (32, 48), []
    for points in counts:
        experiment = experiment_of(
            pde={"equations": "u_tt = (u_x/sqrt(1 + u_x^2))_x - cos(x)*u"},
            scheme={"derive": [], "order": order, "construct": True},
            grid={"x": [0, "2*pi"], "points": points},
            time={"end": 1, "steps": 50, "order": 2},
            initial={"u": "sin(x)/2", "u_t": "0"},
        )
        integrator = Integrator(experiment)
        measured = integrator.initial_record().invariant[0, integrator.laws.index("energy")]
        x = np.arange(200) * np.pi / 100
        errors.append(abs(measured - (np.sqrt(1 + np.cos(x) ** 2 / 4) - 1).sum() * np.pi / 100))
    assert "energy" not in integrator.preserved
    assert -fitted_order(counts, errors) == pytest.approx(order, abs=0.1)


def test_so_is_its_source_in_space_and_in_time():
    pde = {"equations": "u_t + u*u_x - u_xxt = u_xx/10 + sin(x - t)"}
    scheme = yaml.safe_load(derive(pde, ["momentum"], order=6, construct=True).families[0].text)
    del scheme["laws"]
    counts, defects = (16, 24), []
    for count in counts:
        run = Run(
            scheme={"text": yaml.safe_dump(scheme)},
            grid={"x": [0, "2*pi"], "points": 3 * count},
            time={"end": 1, "steps": count // 8, "order": 6},
            initial={"u": "cos(x)"},
        )
        column = run.stepper.laws.index("momentum")
        defects.append(abs(run.record.invariant_error[-1, column]))
    assert "momentum" not in run.stepper.balanced
    assert abs(run.record.source[:, column].sum()) > 0.1
    assert -fitted_order(counts, defects) == pytest.approx(6, abs=0.4)
