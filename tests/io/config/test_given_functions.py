"""Coefficients and boundary values from files, and data that only Python can give."""

import json
import math
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import special
from scipy.interpolate import CubicSpline

import conslaw
from conslaw.errors import ConslawWarning, InputError
from conslaw.io.config.resolve import resolve
from conslaw.io.config.source import with_values
from conslaw.io.data.records import read_record

pytestmark = pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")

CIRCLE = {"x": (0, "2*pi"), "points": 64}
X = np.arange(64) * np.pi / 32
HEAT = "u_t = u_xx"
TIMES = np.arange(10, 20.01, 0.05)
BBM = {
    "pde": "bbm",
    "scheme": "EC6",
    "grid": {"x": [-20, 20], "dx": 0.25},
    "time": {"end": 0.5, "dt": 0.1},
}


def save(name, header, *columns):
    np.savetxt(name, np.transpose(columns), delimiter=",", header=header, comments="")
    return name


def diffusion(coefficient):
    return {"equations": "u_t = (D*u_x)_x", "coefficients": {"D": coefficient}}


def driven(value):
    return {"left": {"u": value}, "right": {"u": 0}}


@pytest.fixture
def gauges():
    return save("gauges.csv", "time,x1,x2", TIMES, 0.8 + 0.02 * np.sin(np.pi * TIMES), 0 * TIMES)


@pytest.mark.parametrize(
    "form",
    [
        lambda: "2 + sin(x)",
        lambda: {"file": save("d.csv", "x,depth", X, 2 + np.sin(X))},
        lambda: save("d.csv", "", 2 + np.sin(X)),
        lambda: {"file": save("d.csv", "a,x,b", X, X, np.sin(X)), "column": "b", "offset": 2},
        lambda: {"file": save("d.csv", "", X**1.1, 2 + np.sin(X**1.1)), "interpolate": True},
        lambda: 2 + np.sin(X),
        lambda: lambda x: 2 + np.sin(x),
        lambda: lambda x: 2 + math.sin(x),
        lambda: 2 + sympy.sin(sympy.Symbol("x")),
    ],
)
def test_a_coefficient_in_any_form_serves_the_data_too(resolved, form):
    experiment = resolved(diffusion(form()), **CIRCLE, initial="1/D")
    Path("d.csv").unlink(missing_ok=True)
    for copy in (resolve(experiment.config), pickle.loads(pickle.dumps(experiment))):
        coefficient = copy.coefficients["D"]
        assert_allclose(coefficient(X + 0.03, 0.5), 2 + np.sin(X + 0.03), atol=1e-7)
        assert_allclose(coefficient.derivative(space=1)(X, 0.5), np.cos(X), atol=1e-5)
        assert_allclose(copy.initial[0], 1 / (2 + np.sin(X)), atol=1e-7)


def test_a_coefficients_file_is_found_beside_the_pdes(resolved):
    Path("model").mkdir()
    save("model/d.csv", "x,D", X, 2 + np.sin(X))
    Path("model/pde.yaml").write_text(json.dumps(diffusion({"file": "d.csv"})))
    experiment = resolved({"file": "model/pde.yaml"}, **CIRCLE, initial="D")
    assert_allclose(experiment.initial[0], 2 + np.sin(X))


def test_coefficients_that_depend_on_time(resolved):
    t = np.linspace(0, 1, 41)
    record = {"file": save("d.csv", "t,D", t, 1 + t**2)}
    with pytest.raises(InputError, match="Add 'of: t'"):
        resolved(diffusion(record), **CIRCLE, initial="sin(x)")
    with h5py.File("d.h5", "w") as file:
        file.update(x=X, t=t, D=np.outer(1 + t**2, np.ones_like(X)))
    for form in (
        record | {"of": "t"},
        {"file": "d.h5", "of": ["x", "t"]},
        lambda t: 1 + t**2,
        lambda x, t: 1 + math.pow(t, 2) + 0 * x,
    ):
        coefficient = resolved(diffusion(form), **CIRCLE, initial="sin(x)").coefficients["D"]
        assert_allclose(coefficient(X[:, None], [0.3, 0.71]), [[1.09, 1.5041]] * 64, rtol=1e-12)


def test_a_spline_through_corners_is_warned_of(resolved):
    bar = {"file": save("d.csv", "x,D", [0, 2, 3, 3.5, 4, 7], [1, 1, 0.2, 0.2, 1, 1])}
    with pytest.raises(InputError, match="Add interpolate: true"):
        resolved(diffusion(bar), **CIRCLE, initial="D")
    with pytest.warns(ConslawWarning, match="set interpolate: linear"):
        resolved(diffusion(bar | {"interpolate": True}), **CIRCLE, initial="sin(x)^8")
    experiment = resolved(diffusion(bar | {"interpolate": "linear"}), **CIRCLE, initial="1")
    assert experiment.coefficients["D"](2.5, 0) == pytest.approx(0.6)
    with pytest.raises(InputError, match="the data run from x = 0 to 7, but the grid from -20"):
        resolved(diffusion(bar | {"interpolate": "linear"}), initial="1")


def test_a_coefficient_that_jumps_matters_only_where_the_solution_is(resolved):
    equation = "u_t = ((2 + tanh(x))*u_x)_x"
    with pytest.warns(ConslawWarning, match=r"tanh\(x\).* is not periodic"):
        resolved(equation, initial="2 + cos(pi*x/4)")
    resolved(equation, initial="sech(x)")
    resolved(equation, initial="2 + cos(pi*x/4)", boundary="reflecting")


def test_a_coefficient_is_judged_as_it_stands_in_the_equation(resolved):
    resolved("I*psi_t + psi_xx = x^2*psi/100", initial="1")
    resolved("u_t + u_xxx = (tanh(x))_x", initial="0")
    with pytest.warns(ConslawWarning, match="is not periodic"):
        resolved("u_t + u_xxx = tanh(x)", initial="sech(x)")


def test_a_coefficient_must_be_finite(resolved):
    with pytest.raises(InputError, match="not finite at x = 0, t = 0"):
        resolved("u_t + u/(2*t) + u_xxx", **CIRCLE, initial="sin(x)")
    later = {"start": 1, "end": 2, "dt": 0.1}
    experiment = resolved("u_t + u/(2*t) + u_xxx", **CIRCLE, time=later, exact="sin(x + t)/sqrt(t)")
    assert_allclose(experiment.initial[0], np.sin(X + 1), atol=1e-15)


def test_a_record_drives_a_boundary_and_is_stored(resolved, gauges):
    record = {"file": gauges, "column": "x1", "scale": 100, "offset": -80}
    time = {"start": 10, "end": 20, "dt": 0.1}
    experiment = resolved(HEAT, boundary=driven(record), time=time, initial="0")
    Path(gauges).unlink()
    value = resolve(experiment.config).grid.boundaries[0].conditions["u", 0]
    t = np.linspace(10, 20, 777)
    assert_allclose(value(t), 2 * np.sin(np.pi * t), atol=2e-6)
    assert_allclose(value.derivative()(t), 2 * np.pi * np.cos(np.pi * t), atol=3e-4)


def test_a_record_of_levels_is_not_taken_for_one_of_waves_in_silence(resolved, gauges):
    time = {"start": 10, "end": 20, "dt": 0.1}
    with pytest.warns(ConslawWarning, match=r"u is 0 at the left boundary, which holds it at 0\.8"):
        resolved(HEAT, boundary=driven({"file": gauges, "column": 2}), time=time, initial="0")


@pytest.mark.parametrize(
    ("record", "time", "expected"),
    [
        ({"column": 3}, {"end": 15}, "Set time.start to 10."),
        ({"column": 3}, {"end": 5}, "Set time.start to 10 and time.end to at most 20"),
        ({"column": 3}, {"start": 10, "end": 21}, "Set time.end to at most 20"),
        ({}, {"start": 10, "end": 20}, "Choose one, as in column: x1"),
        ({"column": "x3"}, {"start": 10, "end": 20}, "unknown column 'x3'"),
        ({"column": 1}, {"start": 10, "end": 20}, "column 1 holds the coordinate"),
    ],
)
def test_a_record_must_cover_the_run(resolved, gauges, record, time, expected):
    with pytest.raises(InputError, match=expected):
        resolved(HEAT, boundary=driven({"file": gauges} | record), time=time | {"dt": 1}, initial=0)


def test_records_as_real_files_have_them():
    text = "Flume 3; run A\n;;\nTime [s];3,04;9,44;note\n0;1,5;2;\n0,5;2,5;3;calm\n1;3,5;4;\n"
    Path("gauges.csv").write_bytes(text.encode("utf-16"))
    times, columns, headings = read_record(Path("gauges.csv"))
    assert (times.tolist(), headings) == ([0, 0.5, 1], ["3,04", "9,44"])
    assert np.array_equal(columns, [[1.5, 2.5, 3.5], [2, 3, 4]])
    Path("gauges.csv").write_text("t,eta\n0,1\n1,2\n1,3\n2,4\n")
    with pytest.raises(InputError, match="t is 1 at value 2 and 1 at the next"):
        read_record(Path("gauges.csv"))


@pytest.mark.parametrize(
    "function",
    [
        lambda t: np.sin(3 * t),
        np.poly1d(np.polyfit(np.linspace(0, 1, 99), np.sin(3 * np.linspace(0, 1, 99)), 14)),
        lambda s: math.sin(3 * s),
        lambda x, t: math.sin(3 * t) * x / -20,
        CubicSpline(np.linspace(0, 1, 2001), np.sin(3 * np.linspace(0, 1, 2001))),
    ],
)
def test_a_python_function_as_a_boundary_value(resolved, function):
    value = resolved(HEAT, boundary=driven(function), initial=0).grid.boundaries[0].conditions
    t = np.linspace(0, 1, 77)
    assert_allclose(value["u", 0](t), np.sin(3 * t), atol=1e-11)


def test_a_function_that_no_table_can_follow_is_warned_of(resolved, monkeypatch):
    monkeypatch.setattr("conslaw.problem.data.given_functions._MOST_TABULATED", 100)
    with pytest.warns(ConslawWarning, match="NumPy's elementwise functions"):
        resolved(HEAT, boundary=driven(lambda t: 1 if float(t) > 0.5 else 0), initial=0)
    experiment = resolved(HEAT, boundary=driven(lambda t: np.where(t > 0.5, 1, 0)), initial=0)
    assert experiment.config["grid"]["boundary"]["left"] == {"u": "where(t > 0.5, 1, 0)"}


def test_a_function_that_draws_random_numbers_is_called_for_one_set_of_data(resolved):
    generator = np.random.default_rng(1)
    experiment = resolved(HEAT, **CIRCLE, initial=lambda x: generator.normal() * np.sin(x))
    assert_allclose(experiment.initial[0], experiment.initial[0, 16] * np.sin(X), atol=1e-15)


def test_a_function_that_fails_is_reported_with_its_key(resolved):
    with pytest.raises(InputError, match=r"initial\.u: .*NameError: name 'sech'"):
        resolved(HEAT, initial={"u": lambda x: sech(x)})  # noqa: F821


def test_traced_functions_keep_their_brackets(resolved):
    def data(x):
        total = -(2 - (x - 1)) / (3 * -x - 100) ** -2.0
        total += 2 ** -((x / 9) ** 2) * ((x > 1) & (x < 3)) - np.real((1 - 2j) * np.exp(-1j * x))
        return total * np.sin(x / 2) ** 4

    experiment = resolved(HEAT, x=(0, "2*pi"), points=512, initial=data)
    assert isinstance(experiment.config["initial"]["u"], str)
    assert_allclose(experiment.initial[0], data(experiment.grid.x), rtol=1e-13)


def test_a_saved_result_repeats_from_functions_and_large_arrays(monkeypatch):
    monkeypatch.setattr("conslaw.limits.DOCUMENT_BYTES", 20_000)
    x = np.arange(-20, 20, 0.25)
    data = {
        "initial": {"u": 3 / np.cosh(x / 2) ** 2},
        "exact": lambda x, t: 3 * special.expit(x + t) * special.expit(-x - t) * 4,
    }
    conslaw.run(BBM | data, output="first.h5")
    conslaw.run("first.h5", output="again.h5")
    first, again = map(conslaw.read_result, ("first.h5", "again.h5"))
    assert len(json.dumps(first.config)) > 20_000
    assert np.array_equal(first.fields["u"], again.fields["u"])
    formula = conslaw.solve(BBM | {"exact": "3*sech((x + t)/2)^2"}).summary.solution_error
    assert again.summary.solution_error == pytest.approx(formula, rel=1e-8)


def test_objects_serve_as_pde_and_scheme():
    derivation = conslaw.derive("bbm", ["mass", "energy"], stencil=6)
    scheme = derivation.families[0]
    config = BBM | {"initial": "solitary_wave", "grid": {"x": [-40, 40], "points": 161}}
    for changes in (
        {"pde": None, "scheme": scheme},
        {"pde": scheme.pde, "scheme": derivation},
        {"pde": conslaw.find_laws("bbm"), "scheme": {"family": scheme}},
    ):
        assert resolve(config | changes).member.scheme.text == scheme.text
    result = conslaw.solve(config | {"scheme": "EC10(3)"})
    assert resolve(config | {"pde": result, "scheme": result}).member.label == "EC10(3)"
    shown = resolve(config | {"scheme": conslaw.show("EC10(-32)", "bbm")})
    assert shown.member.label == "EC10(-32)"
    changed = with_values(config | {"scheme": shown.member.scheme}, {"scheme.alpha": 2})
    assert resolve(changed).member.label == "EC10(2)"


def test_sympy_expressions_as_keys_and_values(resolved):
    x, t = sympy.symbols("x t")
    u = sympy.Function("u")(x, t)
    data = {u: sympy.sin(x), u.diff(t): sympy.Rational(1, 2) * sympy.cos(x)}
    experiment = resolved("u_tt = u_xx - sin(u)", x=(0, 2 * sympy.pi), points=64, initial=data)
    assert_allclose(experiment.initial, [np.sin(X), np.cos(X) / 2], atol=1e-15)
