"""Runs on two and three axes: against one dimension, symmetry, exact solutions and plain NumPy."""

import h5py
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

import conslaw
from conslaw.io.results import reader

TIME = {"end": 0.2, "dt": 0.05}
OBLONG = {"x": [0, "2*pi"], "y": [0, "4*pi"], "points": [24, 20]}
ZK = {
    "pde": {"equations": "u_t + u*u_x + u_xxx + u_xyy = 0"},
    "grid": OBLONG,
    "time": TIME,
    "initial": {"u": "sin(x)*cos(y/2) + cos(x + y)/3"},
}


def last(result, field="u"):
    return result.fields[field][-1]


def test_data_constant_in_y_give_the_result_of_one_dimension():
    plane = conslaw.solve(ZK | {"initial": {"u": "sin(x)"}})
    line = conslaw.solve(
        {
            "pde": {"equations": "u_t + u*u_x + u_xxx = 0"},
            "grid": {"x": [0, "2*pi"], "points": 24},
            "time": TIME,
            "initial": {"u": "sin(x)"},
        }
    )
    assert_allclose(last(plane), np.broadcast_to(last(line), (20, 24)), atol=1e-13)


def test_swapping_the_axes_transposes_the_result():
    swapped = {
        "pde": {"equations": "u_t + u*u_y + u_yyy + u_xxy = 0"},
        "grid": {"x": [0, "4*pi"], "y": [0, "2*pi"], "points": [20, 24]},
        "time": TIME,
        "initial": {"u": "sin(y)*cos(x/2) + cos(x + y)/3"},
    }
    assert_allclose(last(conslaw.solve(swapped)), last(conslaw.solve(ZK)).T, atol=1e-13)


def test_each_local_law_holds_in_every_cell():
    result = conslaw.solve(ZK)
    assert set(result.summary.local) == {"mass", "energy"}
    for law in result.summary.local:
        assert result.local_residual[law][1:].max() < 1e-10
        assert result.summary.invariant_errors[law] < 1e-12


@pytest.mark.parametrize("order", [2, 4, 6, 8])
def test_the_order_in_space_shows(order):
    config = {
        "pde": {"equations": "I*psi_t + laplacian(psi) + |psi|^2*psi = 0"},
        "scheme": {"order": order},
        "time": {"end": 0.1, "dt": 0.01, "order": 8},
        "exact": {"psi": "exp(I*(2*x + 1.5*y - 5.25*t))"},
    }
    errors = [
        conslaw.solve(config | {"grid": OBLONG | {"points": points}}).summary.solution_error
        for points in ([20, 24], [40, 48])
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.4)


def test_three_axes_are_stored_as_t_z_y_x():
    config = {
        "pde": {"equations": "u_t + u_x + 2*u_y + 3*u_z = 0"},
        "scheme": {"order": "spectral"},
        "grid": {"x": [0, "2*pi"], "y": [0, "pi"], "z": [0, "4*pi"], "points": [10, 8, 6]},
        "time": TIME,
        "exact": {"u": "sin(x + 2*y + z/2 - 6.5*t)"},
    }
    conslaw.run(config, output="box.h5")
    with xarray.open_dataset("box.h5") as data:
        assert data.u.dims == ("t", "z", "y", "x")
        assert abs(data.u - np.sin(data.x + 2 * data.y + data.z / 2 - 6.5 * data.t)).max() < 1e-8


def test_a_resumed_run_and_more_threads_change_no_bit(monkeypatch):
    config = ZK | {"grid": OBLONG | {"points": [192, 160]}, "time": {"end": 0.004, "dt": 0.001}}
    monkeypatch.setenv("CONSLAW_THREADS", "1")
    whole = conslaw.solve(config)
    monkeypatch.setenv("CONSLAW_THREADS", "2")
    conslaw.run(config, overrides={"time.end": 0.002}, output="zk.h5")
    conslaw.run(config, output="zk.h5", resume=True)
    resumed = conslaw.read_result("zk.h5")
    assert_array_equal(resumed.fields["u"], whole.fields["u"])
    assert_array_equal(resumed.invariant["energy"], whole.invariant["energy"])


def test_probes_and_monitors():
    config = {
        "pde": {"equations": "u_tt = laplacian(u)"},
        "scheme": {"order": "spectral"},
        "grid": OBLONG | {"points": [40, 48]},
        "time": TIME,
        "exact": {"u": "sin(x)*cos(y)*cos(sqrt(2)*t)"},
        "output": {
            "probes": [[1, 0.3], [6.2, 12.5]],
            "monitors": {"slope": "integral(u_y^2)", "rate": "maximum(abs((2*u)_t))"},
        },
    }
    result = conslaw.solve(config)
    x, y = result.probe_places.T
    phase = np.sqrt(2) * result.step_time
    assert_allclose(result.probes["u"], np.outer(np.cos(phase), np.sin(x) * np.cos(y)), atol=1e-9)
    assert_allclose(result.monitors["slope"], 2 * np.pi**2 * np.cos(phase) ** 2, rtol=1e-7)
    assert_allclose(result.monitors["rate"], 2 * np.sqrt(2) * np.sin(phase), atol=1e-9)


def test_a_poisson_equation_gives_the_field_with_mean_zero():
    equations = ["w_t + p_x*w_y - p_y*w_x = 0", "laplacian(p) = w"]
    config = ZK | {"pde": {"equations": equations}, "initial": {"w": "sin(x)*cos(y/2)"}}
    result = conslaw.solve(config)
    assert_allclose(last(result, "p"), -result.fields["w"][0] / 1.25, atol=1e-6)
    with pytest.raises(conslaw.InputError, match="have the mean"):
        conslaw.solve(config | {"initial": {"w": "1 + sin(x)"}})


@pytest.fixture
def nodes():
    return np.arange(24) * np.pi / 12, np.arange(20)[:, None] * np.pi / 5


@pytest.mark.parametrize("form", ["array", "function", "npy", "hdf5", "netcdf", "result"])
def test_initial_data_in_every_form(form, nodes):
    def bump(x, y):
        return np.sin(x) * np.cos(y / 2) + np.cos(x + y) / 3

    (x, y), values = nodes, bump(*nodes)
    np.save("u.npy", values)
    with h5py.File("u.h5", "w") as file:
        file["u"] = values
    # Named dimensions may come in any order and direction.
    named = xarray.Dataset({"u": (("x", "y"), values.T)}, {"x": x, "y": y.ravel()})
    named.isel(y=slice(None, None, -1)).to_netcdf("u.nc")
    conslaw.run(ZK | {"time": {"start": -1e-13, "end": 0, "steps": 1}}, output="first.h5")
    files = {"npy": "u.npy", "hdf5": "u.h5", "netcdf": "u.nc", "result": "first.h5"}
    given = {"array": {"u": values}, "function": {"u": bump}}.get(form) or {"file": files[form]}
    result = conslaw.solve(ZK | {"initial": given})
    assert_allclose(result.fields["u"][0], values, atol=1e-11)
    assert_array_equal(last(conslaw.solve(result)), last(result))


def test_a_transposed_array_is_refused(nodes):
    with pytest.raises(conslaw.InputError, match=r"needs \(20, 24\), in the order \(y, x\)"):
        conslaw.solve(ZK | {"initial": {"u": np.sin(sum(nodes)).T}})


@pytest.mark.parametrize("form", ["array", "function", "interpolated"])
def test_a_coefficient_in_every_form(form, nodes):
    def run(potential):
        pde = {"equations": "I*psi_t + laplacian(psi) = V*psi", "coefficients": {"V": potential}}
        return last(conslaw.solve(ZK | {"pde": pde, "initial": {"psi": "cos(x)"}}))

    def potential(x, y):
        return np.cos(x) * np.sin(y / 2)

    x, y = np.linspace(-1, 7, 90), np.linspace(-1, 13, 90)
    fine = xarray.Dataset({"V": (("x", "y"), potential(x[:, None], y))}, {"x": x, "y": y})
    fine.to_netcdf("V.nc")
    given = {"array": potential(*nodes), "function": potential}
    given["interpolated"] = {"file": "V.nc", "interpolate": True}
    assert_allclose(run(given[form]), run("cos(x)*sin(y/2)"), atol=1e-8)


def test_frames_are_compressed_and_read_when_they_are_indexed(monkeypatch):
    whole = conslaw.solve(ZK | {"grid": OBLONG | {"points": 48}})
    whole.save("zk.h5")
    with h5py.File("zk.h5") as file:
        assert file["u"].compression == "gzip" and file["u"].chunks[0] == 1
    monkeypatch.setattr(reader, "_MOST_LOADED", 1000)
    frames = conslaw.read_result("zk.h5").fields["u"]
    assert not isinstance(frames, np.ndarray)
    assert_array_equal(frames[-1], last(whole))
    assert_array_equal(frames[::-1] * 2, whole.fields["u"][::-1] * 2)
    assert abs(frames).max() == abs(whole.fields["u"]).max()


def test_an_equation_that_ignores_an_axis_is_warned_of():
    with pytest.warns(conslaw.ConslawWarning, match="no derivative in y"):
        conslaw.solve(ZK | {"pde": "kdv"})


def test_a_run_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(conslaw.InputError, match=r"need at least [\d,]+ GB of memory"):
        conslaw.solve(ZK | {"grid": OBLONG | {"points": 2_000_000}})


@pytest.mark.defaults
def test_the_estimate_follows_the_true_error():
    config = {
        "pde": {"equations": "I*psi_t + laplacian(psi) = 0"},
        "scheme": {"order": 4},
        "grid": OBLONG,
        "time": TIME,
    }
    wave = {"psi": "exp(I*(2*x + y - 5*t))"}
    error = conslaw.solve(config | {"exact": wave}).summary.solution_error
    estimate = conslaw.solve(config | {"initial": wave}).summary.estimated_error
    assert 0.5 < estimate / error < 2


@pytest.mark.defaults
def test_a_plane_wave_is_not_said_to_reach_the_ends_along_its_crests():
    pde = {"equations": "u_t + (2 + cos(y/2))*u_x + u_y"}
    given = {"pde": pde, "time": {"end": 2, "dt": 0.1}, "initial": {"u": "sin(x + 1)"}}
    given["estimate"] = False
    grid = OBLONG | {"y": [2, "2 + 4*pi"]}
    assert not conslaw.solve(given | {"grid": grid}).summary.warnings


def test_converge_does_not_take_a_field_that_should_vanish_for_a_rough_one(recwarn):
    walls = {"bottom": {"v": 0}, "top": {"v": 0}}
    kelvin = {
        "pde": {"equations": ["u_t = v - h_x", "v_t = -u - h_y", "h_t + u_x + v_y"]},
        "grid": {"x": [0, "2*pi"], "y": [0, "pi"], "points": [24, 25], "boundary": walls},
        "time": {"end": 0.5, "steps": 4},
        "exact": {"h": "exp(-y)*cos(x - t)", "u": "exp(-y)*cos(x - t)", "v": 0},
    }
    conslaw.converge(kelvin, refine="dt", levels=3)
    assert not recwarn


def test_other_names_for_the_axes_get_a_cure():
    with pytest.raises(conslaw.InputError, match="write y for z"):
        conslaw.solve(ZK | {"grid": {"x": [0, 1], "z": [0, 1], "points": 16}})
    with pytest.raises(conslaw.InputError, match="renames x alone"):
        conslaw.solve(ZK | {"pde": ZK["pde"] | {"variables": {"space": ["x", "y"]}}})
