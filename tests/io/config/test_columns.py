"""A file's header is heeded, or else the user is told what was done with it."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from conslaw.errors import ConslawWarning, InputError
from conslaw.syntax.documents import parse_yaml

pytestmark = pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")

GRID = {"x": (-12, 12), "points": 96}
X = np.arange(-12, 12, 0.25)
AMPLITUDE, PHASE = 1.2 / np.cosh(X), 0.3 * X
PSI = AMPLITUDE * np.exp(1j * PHASE)
NLS = "I*psi_t + psi_xx"
SYSTEM = ["eta_t + v_x", "v_t + eta_x"]


def saved(header, *columns, separator=","):
    lines = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    Path("data.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
    return {"file": "data.csv"}


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("x,amplitude,phase", (X, AMPLITUDE, PHASE)),
        ("Phase (deg),X [m],Intensity [W]", (np.degrees(PHASE), X, AMPLITUDE**2)),
        ("x,amplitude,phase\nm,V,deg", (X, AMPLITUDE, np.degrees(PHASE))),
        ("x,|ψ|,arg(ψ)", (X, AMPLITUDE, PHASE)),
        ("x,|psi|^2,phase_rad", (X, AMPLITUDE**2, PHASE)),
        ("time,psi,phase/°", (X, AMPLITUDE, np.degrees(PHASE))),
        ("position,imaginary part,real part", (X, PSI.imag, PSI.real)),
    ],
)
def test_a_complex_field_in_polar_or_cartesian_form(resolved, header, columns):
    experiment = resolved(NLS, **GRID, initial=saved(header, *columns))
    assert_allclose(experiment.initial, [PSI.real, PSI.imag], atol=1e-15)


@pytest.mark.parametrize(("form", "power"), [("amplitude", 1), ("intensity", 2)])
def test_a_missing_phase_is_zero_and_is_mentioned(resolved, form, power):
    data = saved(f"x,{form}", X, AMPLITUDE**power)
    with pytest.warns(ConslawWarning, match="the phase is taken as 0") as given:
        resolved(NLS, **GRID, initial=data)
    cure = parse_yaml(re.search(r"columns: \{.*\}", str(given[0].message))[0])
    assert_allclose(resolved(NLS, **GRID, initial=data | cure).initial, [AMPLITUDE, 0 * X])


@pytest.mark.parametrize(
    "comments",
    [
        "# columns: x, phase, amplitude",
        "# 1:x 2:phase 3:amplitude",
        "# column 1: x\n# column 2: phase (rad)\n# column 3: amplitude",
    ],
)
def test_comments_that_list_the_columns_are_a_header(resolved, comments):
    data = saved(comments, X, PHASE, AMPLITUDE, separator=" ")
    assert_allclose(resolved(NLS, **GRID, initial=data).initial, [PSI.real, PSI.imag], atol=1e-15)


def test_a_comment_that_is_no_header_but_names_columns_is_mentioned(resolved):
    data = saved("# x velocity surface elevation", X, AMPLITUDE, AMPLITUDE**2, separator=" ")
    with pytest.warns(ConslawWarning, match=r"taken in order, as eta, v.*\{x: 1, eta: 2, v: 3\}"):
        resolved(SYSTEM, **GRID, initial=data)
    chosen = resolved(SYSTEM, **GRID, initial=data | {"columns": {"x": 1, "eta": 3, "v": 2}})
    assert_allclose(chosen.initial, [AMPLITUDE**2, AMPLITUDE])


def test_units_in_a_header_that_spaces_separate(resolved):
    data = saved(
        "# x (m) amplitude (V) phase (deg)", X, AMPLITUDE, np.degrees(PHASE), separator=" "
    )
    assert_allclose(resolved(NLS, **GRID, initial=data).initial[1], PSI.imag, atol=1e-15)


@pytest.mark.parametrize(
    ("header", "columns", "expected"),
    [
        ("x,Betrag,Phase", (X, AMPLITUDE, PHASE), "'Phase' is the phase of psi, but no column"),
        ("x,power (dBm),phase", (X, AMPLITUDE, PHASE), r"cannot read 'power \(dBm\)'"),
        ("x,intensity", (X, AMPLITUDE - 0.1), "value 1 of the intensity 'intensity' is negative"),
        ("", (np.linspace(-12, 12, 96), AMPLITUDE), "node 21 of the grid is at -7"),
        ("", (1000 * X, AMPLITUDE), "value 1 is at x = -12000"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(resolved, header, columns, expected):
    with pytest.raises(InputError, match=expected):
        resolved(NLS, **GRID, initial=saved(header, *columns))


@pytest.mark.parametrize(
    ("equations", "header", "columns", "expected"),
    [
        (SYSTEM, "x,velocity,elevation", 2, "'velocity' as eta, 'elevation' as v"),
        (NLS, "x,A (V),B (V)", 2, r"'A \(V\)' as u, 'B \(V\)' as v"),
        (NLS, "x,intensity,chirp", 2, "'chirp' in the header is not read"),
        (SYSTEM, "x,eta,v,depth", 3, "'depth' in the header is not read"),
        ("u_t + u_x", "x,u^2", 1, r"'u\^2' as u"),
    ],
)
def test_a_header_that_is_not_followed_is_warned_of(resolved, equations, header, columns, expected):
    data = saved(header, X, *(k * AMPLITUDE for k in range(1, columns + 1)))
    with pytest.warns(ConslawWarning, match=expected):
        warned = resolved(equations, **GRID, initial=data)
    cure = parse_yaml(re.search(r"columns: \{.*\}", warned.warnings[0])[0])
    assert np.array_equal(resolved(equations, **GRID, initial=data | cure).initial, warned.initial)


@pytest.mark.parametrize(
    "columns",
    [
        {"eta": "elevation", "v": "Velocity"},
        {"elevation": "eta", "velocity": "v"},
        {"eta": 3, "v": 2},
        ["x", "v", "eta"],
    ],
)
def test_the_config_maps_columns_to_fields(resolved, columns):
    data = saved("x,velocity [m/s],elevation", X, AMPLITUDE, 2 * AMPLITUDE) | {"columns": columns}
    assert np.array_equal(
        resolved(SYSTEM, **GRID, initial=data).initial, [2 * AMPLITUDE, AMPLITUDE]
    )


def test_the_config_names_an_amplitude_and_a_phase(resolved):
    data = saved("x,Betrag,Phase", X, AMPLITUDE, PHASE) | {"columns": {"amplitude": 2, "phase": 3}}
    assert_allclose(resolved(NLS, **GRID, initial=data).initial[1], PSI.imag, atol=1e-15)


def test_a_file_gives_some_fields_and_formulas_the_rest(resolved):
    data = saved("x,eta", X, AMPLITUDE)
    with pytest.raises(InputError, match=r"v is missing.* \[\{file: \.\.\.\}, \{v: 0\}\]"):
        resolved(SYSTEM, **GRID, initial=data)
    experiment = resolved(SYSTEM, **GRID, initial=[data, {"v": 0}])
    assert np.array_equal(experiment.initial, [AMPLITUDE, 0 * X])


def test_a_field_may_have_the_name_of_a_unit(resolved):
    data = saved(",x (m),m", range(96), X, AMPLITUDE)
    assert np.array_equal(resolved("m_t + m_x", **GRID, initial=data).initial, [AMPLITUDE])


def test_a_file_gives_a_time_derivative(resolved):
    data = saved("u_t,u", AMPLITUDE, 2 * AMPLITUDE)
    experiment = resolved("u_tt = u_xx - sin(u)", **GRID, initial=data)
    assert np.array_equal(experiment.initial, [2 * AMPLITUDE, AMPLITUDE])


@pytest.mark.parametrize("header", ["x,amplitude,phase", "z,amplitude,phase"])
@pytest.mark.parametrize("x", [np.linspace(-12, 12, 301), 13 * np.cos(np.linspace(0, np.pi, 500))])
def test_data_are_interpolated_if_the_config_asks(resolved, header, x):
    data = saved(header, x, 1.2 / np.cosh(x), 0.3 * x)
    experiment = resolved(NLS, **GRID, initial=data | {"interpolate": True})
    assert_allclose(experiment.initial, [PSI.real, PSI.imag], atol=1e-7)
    with pytest.raises(InputError, match=r"Narrow grid\.x"):
        resolved(NLS, initial=data | {"interpolate": True})
