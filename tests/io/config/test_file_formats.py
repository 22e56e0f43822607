"""Files and Python objects mean what their own formats say."""

import functools
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
import sympy
import xarray
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

import conslaw
from conslaw.errors import ConslawWarning, InputError
from conslaw.io.config.resolve import resolve
from conslaw.io.data.binary import open_arrays

pytestmark = [
    pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning"),
    pytest.mark.filterwarnings("ignore:numpy.ndarray size changed"),
]

X = np.arange(-8, 8, 0.5)
U = np.exp(-((X - 1) ** 2) / 4)
SECONDS = np.arange(0, 241, 6.0)
LEVEL = np.sin(SECONDS / 90) ** 2
STAMPS = np.datetime64("2031-02-28T23:58:00") + SECONDS.astype("timedelta64[s]")


def initial(data):
    config = {"pde": "bbm", "scheme": "EC6", "grid": {"x": [-8, 8], "dx": 0.5}, "initial": data}
    return resolve(config | {"time": {"end": 1, "dt": 1}}, check=False).initial[0]


def coefficient(value, end=240):
    pde = {"equations": "u_t = u_xx + V", "coefficients": {"V": value}}
    config = {"pde": pde, "scheme": {"derive": []}, "grid": {"x": [-8, 8], "dx": 0.5}}
    config |= {"time": {"end": end, "steps": 8}, "initial": {"u": 0}}
    return resolve(config, check=False).coefficients["V"]


def gauge(header, row, end=240, **keys):
    """The record in a text file whose rows are made from a format."""
    lines = []
    for n, (s, level, stamp) in enumerate(zip(SECONDS, LEVEL, STAMPS, strict=True)):
        day, clock = str(stamp).split("T")
        serial = (stamp - np.datetime64("1899-12-30")) / np.timedelta64(1, "D")
        cells = {"day": day, "clock": clock, "serial": serial, "whole": int(serial)}
        cells["fraction"] = serial % 1
        lines.append(row.format(n=n, s=s, ms=1000 * s, v=level, k=n % 3, **cells))
    Path("gauge.txt").write_text("\n".join([header, *lines]))
    return coefficient({"file": "gauge.txt", "of": "t", **keys}, end)


def assert_is_level(record):
    assert_allclose(record(0, [50, 200]), np.sin(np.array([50, 200]) / 90) ** 2, atol=1e-5)


@pytest.mark.parametrize(
    ("header", "row", "keys"),
    [
        ("Rec,since_start_s,V", "{n},{s},{v}", {}),
        ("Rec;Zeit (sec);V", "{n};{s};{v}", {}),
        ("when,V", "{day} {clock},{v}", {}),
        ("id,when,V", "{n},{day}T{clock}Z,{v}", {}),
        ("date,time,V", "{day},{clock},{v}", {}),
        ("day;hour;V", "{day};{clock};{v}", {}),
        ("date time V", "{day} {clock} {v}", {}),
        ("Date,V", "{serial},{v}", {}),
        ("n,DateTime,V", "{n},{serial},{v}", {"time_origin": "first"}),
        ("date,time,V", "{whole},{clock},{v}", {}),
        ("date,time,V", "{whole},{fraction},{v}", {}),
        ("Zeit    A    V", "{s}\t{k}\t{v}", {}),
        ("Time (s) A V", "{s}\t{k}\t{v}", {}),
        ("t [ms],V", "{ms},{v}", {"time_unit": "s"}),
        ("# station 3", "7 {s} {k} {v}", {"column": 4}),
        ("# station 3", "{k} {s} {v}", {"column": 3, "time_column": 2}),
        ("n,clock,V", "{n},{s},{v}", {"time_column": "clock"}),
    ],
)
def test_a_record_is_read_against_its_times(header, row, keys):
    assert_is_level(gauge(header, row, **keys))


def test_what_a_record_leaves_open_is_said():
    with pytest.warns(ConslawWarning, match="may only count the rows.*time_column: 2"):
        gauge("n,clock,V", "{n},{s},{v}", end=40)
    with pytest.warns(ConslawWarning, match="the run's t is in ms"):
        gauge("time_ms,V", "{ms},{v}")
    with pytest.warns(ConslawWarning, match="serial dates. If it does, head it 'date'"):
        gauge("time,V", "{serial},{v}", end=0.002, time_origin="first")
    with pytest.warns(ConslawWarning, match="is in cm.*scale: 0.01"):
        gauge("t,V (cm)", "{s},{v}")
    with pytest.raises(InputError, match="add time_column: 2"):
        gauge("# station 3", "{k} {s} {v}", column=3)
    with pytest.raises(InputError, match="could be read in several ways"):
        gauge("when,V", "01/02/2031 {clock},{v}")


@pytest.mark.parametrize("mark", ["-999", "99.99", "1e30", "-32768", "NaN", ""])
def test_missing_values_are_refused_until_the_config_names_their_mark(mark):
    cells = [mark if s in (60, 66) else str(v) for s, v in zip(SECONDS, LEVEL, strict=True)]
    rows = [f"{s},{cell}" for s, cell in zip(SECONDS, cells, strict=True)]
    Path("gauge.csv").write_text("\n".join(["t,V", *rows]))
    record = {"file": "gauge.csv", "of": "t"}
    with pytest.raises(InputError, match=r"at t = 60\b.*missing") as raised:
        coefficient(record)
    cure = re.search(r"add missing: (\S+?)\.? ", str(raised.value))[1]
    assert_is_level(coefficient(record | {"missing": cure}))


def test_a_value_that_is_marked_as_missing_is_never_data_where_no_row_can_be_left_out():
    np.savetxt("lone.csv", np.where(X == 0, -999, U))
    values = np.outer([1, 1, 1], np.where(X == 0, -999, U))
    xarray.DataArray(values, {"t": [0.0, 1, 2], "x": X}, name="V").to_netcdf("V.nc")
    for data in ({"file": "lone.csv"}, {"file": "V.nc", "of": ["x", "t"]}):
        with pytest.raises(InputError, match="marked as missing"):
            coefficient(data | {"missing": -999}, end=2)


PLANE = {"grid": {"x": [-8, 8], "y": [-8, 8], "dx": 0.5}, "time": {"end": 1, "steps": 1}}


def test_a_function_of_y_is_read_against_the_column_headed_y():
    np.savetxt("V.csv", np.transpose([2 * X, X]), delimiter=",", header="V,y", comments="")
    data = {"file": "V.csv", "of": "y", "interpolate": True}
    pde = {"equations": "u_t = u_xx + u_yy + V", "coefficients": {"V": data}}
    experiment = resolve(PLANE | {"pde": pde, "initial": {"u": 0}}, check=False)
    assert experiment.coefficients["V"]({"x": 0.0, "y": 3.0}, 0) == pytest.approx(6)


def test_one_array_does_not_serve_two_fields_whose_names_differ_in_case():
    xarray.Dataset({"U": (("y", "x"), np.outer(U, U))}).to_netcdf("U.nc")
    pde = {"equations": ["u_t = u_xx + u_yy", "U_t = U_xx + U^2"]}
    with pytest.raises(InputError, match="the field u is missing"):
        resolve(PLANE | {"pde": pde, "initial": "U.nc"}, check=False)


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_is_unpacked_and_ordered(format):
    history = xarray.DataArray(np.outer(U, [0, 0.5, 1]), {"lon": X, "time": [0.0, 1, 2]}, name="u")
    packing = {"dtype": "int16", "scale_factor": 1e-4, "add_offset": 0.5, "_FillValue": -32767}
    history[::-1, ::-1].to_netcdf("u.nc", format=format, encoding={"u": packing})
    assert_allclose(initial({"file": "u.nc"}), U, atol=1e-4)
    history[3, 2] = np.nan
    history.to_netcdf("gap.nc", format=format, encoding={"u": packing})
    with pytest.raises(InputError, match=r"value 4 .* marked as missing"):
        initial({"file": "gap.nc"})


def test_netcdf_dimensions_go_by_their_names():
    xarray.Dataset({"u": ("x", U)}).to_netcdf("bare.nc")
    assert np.array_equal(initial({"file": "bare.nc"}), U)
    t = np.linspace(0, 1, X.size)
    xarray.DataArray(np.outer(X, t**2), {"x": X, "t": t}, name="V").to_netcdf("V.nc")
    assert coefficient({"file": "V.nc", "of": ["x", "t"]}, 1)(3, 0.5) == pytest.approx(0.75)
    xarray.Dataset({"u": (("member", "x"), [U, U])}).to_netcdf("ensemble.nc")
    with pytest.raises(InputError, match=r"over \(member, x\)"):
        initial({"file": "ensemble.nc"})


def test_netcdf_times_have_their_units():
    record = xarray.DataArray(LEVEL, {"when": STAMPS}, name="V")
    in_minutes = {"units": "minutes since 2031-02-28 23:58", "dtype": "f8"}
    record.to_netcdf("a.nc", encoding={"when": in_minutes})
    assert_is_level(coefficient({"file": "a.nc", "of": "t"}))
    minutes = coefficient({"file": "a.nc", "of": "t", "time_unit": "min"}, end=4)
    assert minutes(0, 1.5) == pytest.approx(np.sin(1) ** 2)
    with pytest.warns(ConslawWarning, match="add time_unit: minutes"):
        coefficient({"file": "a.nc", "of": "t"}, end=4)
    record.to_netcdf("b.nc", encoding={"when": {"units": "seconds since 1970-01-01"}})
    with pytest.raises(InputError, match="time_origin: first"):
        coefficient({"file": "b.nc", "of": "t"})
    assert_is_level(coefficient({"file": "b.nc", "of": "t", "time_origin": "first"}))


def test_an_array_of_any_dimension_comes_in_the_order_that_is_asked_for():
    values = np.arange(48.0).reshape(2, 2, 3, 4)
    nodes = {"x": [0, 1], "t": [0, 1], "lat": [5, 4, 3], "z": range(4)}
    xarray.DataArray(values, nodes, name="u").to_netcdf("u.nc")
    with open_arrays(Path("u.nc")) as file:
        found = file.on_axes("u", {axis: [axis] for axis in "zyx"}, last_of=["t"])
    assert np.array_equal(found.values, values[:, -1, ::-1].T)
    assert found.coordinates["y"].tolist() == [3, 4, 5]


def test_hdf5_links_and_virtual_datasets_are_followed_or_refused():
    Path("data").mkdir()
    with h5py.File("data/part.h5", "w") as file:
        file["u"] = U
    layout = h5py.VirtualLayout(U.shape, "f8")
    layout[:] = h5py.VirtualSource("part.h5", "u", U.shape)
    with h5py.File("data/virtual.h5", "w") as file:
        file.create_virtual_dataset("u", layout)
    with h5py.File("data/linked.h5", "w") as file:
        file["u"] = h5py.ExternalLink("part.h5", "u")
    for name in ("data/virtual.h5", "data/linked.h5"):
        assert np.array_equal(initial({"file": name}), U)
    Path("data/part.h5").unlink()
    for name in ("data/virtual.h5", "data/linked.h5"):
        with pytest.raises(InputError, match=r"from '/?u' in part.h5, which cannot be found"):
            initial({"file": name})


def test_hdf5_in_groups_with_two_parts_or_packed():
    with h5py.File("a.h5", "w") as file:
        file["run/eta"] = np.array([[(u, 0)] for u in U], [("real", "f8"), ("imag", "f8")])
    assert np.array_equal(initial({"file": "a.h5", "columns": {"u": "run/eta"}}), U)
    with h5py.File("b.h5", "w") as file:
        file["u"] = np.round(1000 * U).astype("i2")
        file["u"].attrs["scale_factor"] = 0.001
    assert_allclose(initial({"file": "b.h5"}), U, atol=1e-3)


def test_masks_and_coordinates_of_arrays_are_heeded():
    assert np.array_equal(initial({"u": xarray.DataArray(U, {"x": X})[::-1]}), U)
    with pytest.raises(InputError, match="marked as missing"):
        initial({"u": np.ma.masked_greater(U, 0.9)})


def wave(a, t, x):
    return a * t + x**2


class Drive:
    def rate(self, t):
        return 2 * t + 9

    def __call__(self, t, x):
        return wave(2, t, x)


@pytest.mark.parametrize(
    "function",
    [
        Drive(),
        Drive().rate,
        functools.partial(wave, 2),
        functools.partial(wave, a=2),
        functools.partial(wave, 2, x=3),
        np.vectorize(Drive().rate),
        lambda time: 2 * time + 9,
        lambda t=0: 2 * t + 9,
    ],
)
def test_the_arguments_of_any_callable_go_by_their_names(function):
    assert coefficient(function, end=1)(3, 0.25) == pytest.approx(9.5)


def test_an_interpolant_at_a_boundary_is_a_function_of_time():
    ends = {"left": {"u": CubicSpline([0, 1], [0, 2])}, "right": {"u": 0}}
    config = {"pde": {"equations": "u_t = u_xx"}, "scheme": {"derive": []}, "initial": {"u": 0}}
    config |= {"grid": {"x": [0, 1], "points": 9, "boundary": ends}, "time": {"end": 1, "dt": 0.5}}
    assert conslaw.solve(config).fields["u"][-1, 0] == pytest.approx(2)


def test_sympy_differentiates_a_modulus_as_a_typed_formula_would():
    x, t, c = sympy.symbols("x t c")
    slope = sympy.exp(-abs(x - 1)).diff(x)
    assert_allclose(initial({"u": slope}), -np.sign(X - 1) * np.exp(-abs(X - 1)))
    u, E = sympy.Function("u")(x, t), sympy.Function("E")(x, t)
    equation = u.diff(t) + (abs(u) * u).diff(x) + u.diff(x, 3)
    assert conslaw.Pde.from_sympy(equation).fields == ("u",)
    system = [sympy.I * E.diff(t) + E.diff(x, 2) - c * u * E, u.diff(t) + (abs(E) ** 2).diff(x)]
    assert "E" in conslaw.Pde.from_sympy(system, constants={c: 1}).complex_fields


def test_a_figure_that_its_caller_saves_has_no_type_3_fonts():
    config = {"pde": "bbm", "scheme": "EC6", "grid": {"x": [-20, 20], "dx": 0.5}}
    result = conslaw.solve(config | {"time": {"end": 0.1, "dt": 0.1}, "initial": "solitary_wave"})
    conslaw.plot(result, kind="profile").savefig("figure.pdf")
    assert b"/Type3" not in Path("figure.pdf").read_bytes()
    assert b"/CIDFontType2" in Path("figure.pdf").read_bytes()
