"""Probes and monitors, against formulas and against NumPy on the stored frames."""

import json

import numpy as np
import pytest
import xarray
from run.cases import BUMP, KINDS, SOLITON, WALLS, differing, write
from scipy.integrate import quad
from scipy.special import erf, xlogy

import conslaw

MEASURED = {
    "probes": [-3.04, 0, 19.9],
    "monitors": {"peak": "maximum(abs(u))", "slope": "integral(u_x^2)*t"},
}
#: Smooth, and far from zero at both boundaries.
SLOPING = {
    "pde": "bbm",
    "scheme": "EC6",
    "grid": {"x": [0, 3], "dx": 0.05, "boundary": {"left": {"u": 1}, "right": {"u": "exp(-3)"}}},
    "time": {"end": 0.02, "dt": 0.01},
    "initial": {"u": "exp(-x)"},
}


def with_output(config, **output):
    return config | {"output": config.get("output", {}) | output}


def spectral(values, x, at=None, derivative=0):
    """The trigonometric interpolant of each row, or a derivative of it, at some places."""
    k = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0])
    waves = np.exp(1j * np.outer(k, (x if at is None else np.asarray(at)) - x[0]))
    return np.fft.fft(values) * (1j * k) ** derivative @ waves / len(x)


def test_probes_agree_with_the_fourier_interpolant_at_every_step():
    places = [-20, -3.04, 0, 0.125, 19.99, 20.1, 20.25]
    config = SOLITON | {"initial": {"psi": "exp(sin(2*pi*x/40.25) + 10*pi*I*x/40.25)"}}
    config["time"] = {"end": 0.05, "dt": 0.01}
    result = conslaw.solve(with_output(config, every=0.01, probes=places))
    assert result.probe_x.tolist() == places
    for name, frames in result.fields.items():
        assert result.probes[name] == pytest.approx(spectral(frames, result.x, places), abs=1e-6)
        assert np.array_equal(result.probes[name][:, 2], frames[:, 80])


def test_probes_keep_their_order_next_to_a_boundary():
    places = np.array([0, 0.013, 0.08, 1.51, 2.97, 3])
    result = conslaw.solve(with_output(SLOPING, probes=places.tolist()))
    assert result.probes["u"][0] == pytest.approx(np.exp(-places), abs=1e-12)


def test_monitors_agree_with_numpy_at_every_step():
    formulas = {
        "peak": "maximum(abs(psi))",
        "dip": "minimum(re(psi) - 2)",
        "centre": "integral(x*|psi|^2)/integral(abs(psi)^2)",
        "variance": "integral((x - integral(x*|psi|^2)/integral(|psi|^2))^2*|psi|^2)",
        "momentum": "im(integral(conj(psi)*psi_x))",
        "current": "integral(I*(psi*conj(psi_x) - conj(psi)*psi_x))/2",
        "curvature": "maximum((|psi|^2)_xx)",
        "right": "integral((0 < x <= 5)*u^2) + pi*t",
        "moving": "integral(sech(x - t)*erf(x)*abs(psi)^1.5)",
        "overlap": "abs(integral(psi*exp(-I*x*t)))",
        "entropy": "integral(|psi|^2*log(|psi|^2))",
        "angle": "integral(arg(3*I - psi)*max(u, 0.5))",
    }
    config = with_output(SOLITON, every=0.05, monitors=formulas)
    result = conslaw.solve(config | {"grid": {"x": [-20, 20], "points": 403}})
    x, t, psi = result.x, result.t[:, None], result.fields["u"] + 1j * result.fields["v"]
    density = np.abs(psi) ** 2

    def integral(values):
        return values.sum(axis=1) * 40 / 403

    centre = integral(x * density) / integral(density)
    momentum = integral(psi.conj() * spectral(psi, x, derivative=1)).imag
    expected = {
        "peak": np.abs(psi).max(axis=1),
        "dip": psi.real.min(axis=1) - 2,
        "centre": centre,
        "variance": integral((x - centre[:, None]) ** 2 * density),
        "momentum": momentum,
        "current": momentum,
        "curvature": spectral(density, x, derivative=2).real.max(axis=1),
        "right": integral((x > 0) * (x <= 5) * psi.real**2) + np.pi * result.t,
        "moving": integral(erf(x) / np.cosh(x - t) * np.abs(psi) ** 1.5),
        "overlap": np.abs(integral(psi * np.exp(-1j * x * t))),
        "entropy": integral(density * np.log(density)),
        "angle": integral(np.angle(3j - psi) * np.maximum(psi.real, 0.5)),
    }
    assert list(result.monitors) == list(formulas)
    for name, values in expected.items():
        tolerance = 1e-6 if name in ("momentum", "current", "curvature") else 1e-12
        assert result.monitors[name] == pytest.approx(values, abs=tolerance), name


def test_integrals_and_derivatives_keep_their_order_at_a_boundary():
    formulas = {
        "moment": "integral(x*u_x^2)",
        "steepest": "minimum(u_x)",
        "flattest": "minimum(u_xx)",
        "logarithm": "minimum(log(u - 0.049))",
    }
    result = conslaw.solve(with_output(SLOPING, monitors=formulas))
    first = [values[0] for values in result.monitors.values()]
    moment = quad(lambda x: x * np.exp(-2 * x), 0, 3)[0]
    assert first == pytest.approx([moment, -1, np.exp(-3), np.log(np.exp(-3) - 0.049)], abs=1e-7)


@pytest.mark.parametrize("order", [6, "spectral"])
def test_a_monitor_means_the_same_whether_it_is_compiled_or_not(order):
    """erf(u) has no compiled form, and neither has anything in a spectral run."""
    formulas = {
        "error": "integral(erf(u))",
        "seam": "integral((x*u)_x)",
        "entropy": "integral((x > 0)*u^2*log((x > 0)*u^2))",
        "root": "maximum(sqrt(u))",
    }
    config = {"pde": "kdv", "scheme": {"order": order}, "initial": {"u": "sin(x)"}}
    config |= {"grid": {"x": ["-pi", "pi"], "points": 64}, "time": {"end": 0.1, "dt": 0.05}}
    with pytest.warns(conslaw.ConslawWarning, match="'root' is NaN"):
        result = conslaw.solve(with_output(config, every=0.05, monitors=formulas))
    x, u = result.x, result.fields["u"]
    expected = [erf(u), u + x * spectral(u, x, derivative=1).real, xlogy((x > 0) * u**2, u**2)]
    for name, integrand in zip(formulas, expected, strict=False):
        assert result.monitors[name] == pytest.approx(integrand.sum(axis=1) * np.pi / 32, abs=1e-9)


def test_a_monitor_applies_the_equations_operators():
    """hilbert turns exp(ikx) into -i·sign(k)·exp(ikx), and commutes with derivatives."""
    formulas = {"real": "integral(u*(hilbert(u))_x)", "complex": "im(integral(u*hilbert(I*u_x)))"}
    config = {"pde": {"equations": "u_t + hilbert(u_xx) = 0"}, "initial": {"u": "sin(3*x)"}}
    config |= {"grid": {"x": [0, "2*pi"], "points": 96}, "time": {"end": 0.1, "dt": 0.05}}
    monitors = conslaw.solve(with_output(config, monitors=formulas)).datasets["monitor"]
    assert monitors == pytest.approx(3 * np.pi)


def test_a_value_that_does_not_exist_is_nan_and_not_passed_over():
    formulas = {"most": "maximum(sqrt(u - 1))", "least": "minimum(sqrt(u - 1))"}
    assert np.isnan(conslaw.solve(with_output(BUMP, monitors=formulas)).datasets["monitor"]).all()


@pytest.mark.parametrize("kind", KINDS)
def test_they_change_nothing_and_are_resumed_bit_for_bit(kind):
    config = with_output(KINDS[kind], **MEASURED)
    for end in (0.05, 0.7, 1):
        conslaw.run(write(config, end=end), output="resumed.h5", resume=True)
    conslaw.run(config, output="straight.h5")
    assert not differing("resumed.h5", "straight.h5")
    conslaw.run(KINDS[kind], output="plain.h5")
    their_own = ("probe", "monitor", "restart")  # That holds the probes' extremes so far.
    assert all(name.startswith(their_own) for name in differing("plain.h5", "resumed.h5"))


def test_they_are_stored_with_named_dimensions():
    conslaw.run(with_output(WALLS, **MEASURED), output="out.h5")
    with xarray.open_dataset("out.h5") as data:
        assert data.probe_u.dims == ("step_time", "probe_x")
        assert data.monitor.dims == ("step_time", "monitor_name")
        peak = data.monitor.sel(monitor_name="peak", step_time=data.t.values)
        assert np.array_equal(peak, abs(data.u).max("x"))


@pytest.mark.parametrize(
    ("formula", "stop", "words"),
    [("maximum(u)", {"stop_above": 2.02}, "above 2.02"), ("-t", {"stop_below": -0.52}, "below")],
)
def test_a_monitor_ends_a_run_within_the_first_step_that_passes(cli, formula, stop, words):
    free = conslaw.solve(with_output(BUMP, monitors={"m": formula}), overrides={"time.end": 3})
    values = free.monitors["m"]
    passed = (values > stop.get("stop_above", np.inf)) | (values < stop.get("stop_below", -np.inf))
    step = int(passed.argmax())
    assert 0 < step < 60

    config = write(with_output(BUMP, monitors={"m": {"formula": formula} | stop}), end=3)
    done = cli("run", config, "--output", "out.h5", "--json")
    assert done.exit_code == 0
    assert words in json.loads(done.stdout)["stopped"]
    result = conslaw.read_result("out.h5")
    assert (result.summary.status, result.summary.steps) == ("complete", step)
    assert free.step_time[step - 1] < result.t[-1] == result.summary.time < free.step_time[step]
    assert np.array_equal(result.monitors["m"][:-1], values[:step])
    assert [result.monitors["m"][-1]] == pytest.approx(list(stop.values()), abs=1e-9)
    again = cli("run", "out.h5", "--resume", "--set", "time.end=4")
    assert words in again.stdout
    assert conslaw.read_result("out.h5").summary.steps == step


def test_data_that_have_passed_already_take_no_step():
    monitors = {"peak": {"formula": "maximum(u)", "stop_above": 1}}
    result = conslaw.read_result(conslaw.run(with_output(BUMP, monitors=monitors)))
    assert (result.summary.steps, result.summary.stopped) == (0, "peak = 2 is above 1 at t = 0")


def test_monitors_in_another_order_are_another_experiment():
    conslaw.run(with_output(BUMP, monitors={"a": "t", "b": "2*t"}), output="out.h5")
    swapped = write(BUMP, end=2)
    with pytest.raises(conslaw.InputError, match=r"output\.monitors"):
        conslaw.run(
            swapped,
            overrides={"output.monitors": {"b": "2*t", "a": "t"}},
            output="out.h5",
            resume=True,
        )


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("abs(psi)", "inside integral"),
        ("x*t", "inside integral"),
        ("maximum(psi)", "use abs, re or im"),
        ("integral(psi)", "use abs, re or im"),
        ("integral(phi)", "Did you mean 'psi'"),
        ("integrel(u)", "Did you mean 'integral'"),
        ("integral(u, 0, 1)", "a part of it"),
        ("integral(u_t)", "only derivatives of u in space"),
        ("integral(sin(u, 2))", "argument"),
        ("integral(u/0)", "divides by zero"),
        ("u(3)", "output.probes"),
    ],
)
@pytest.mark.parametrize("scheme", ["EC6", {"order": "spectral"}])
def test_a_faulty_monitor_is_refused_by_name(formula, words, scheme):
    with pytest.raises(conslaw.InputError, match=rf"output\.monitors\.mine.*{words}"):
        conslaw.solve(with_output(SOLITON | {"scheme": scheme}, monitors={"mine": formula}))


@pytest.mark.parametrize("points", [12, 17, 48, 95, 97, 104, 111, 230])
@pytest.mark.parametrize("bounded", [False, True])
def test_every_node_counts_once_on_a_grid_of_any_size(points, bounded):
    """Both rules are exact for these data, and a difference of order 8 errs by dx^8/630."""
    formulas = {"area": "integral(u)", "slope": "integral(u_x^2)", "least": "minimum(u + x)"}
    config = with_output(SLOPING, monitors=formulas) | {"time": {"end": 1e-3, "steps": 1}}
    if bounded:
        ends = {"left": {"u": 1}, "right": {"u": 10}}
        config |= {"grid": {"x": [0, 3], "points": points, "boundary": ends}}
        config |= {"initial": {"u": "1 + x^2"}}
        expected, tolerance = [12, 36], 1e-11
    else:
        config |= {"grid": {"x": [0, "2*pi"], "points": points}, "initial": {"u": "1 + sin(x)"}}
        expected, tolerance = (
            [2 * np.pi, np.pi],
            1e-11 + 2 * np.pi * (2 * np.pi / points) ** 8 / 630,
        )
    first = [values[0] for values in conslaw.solve(config).monitors.values()]
    assert first == pytest.approx([*expected, 1], abs=tolerance)
