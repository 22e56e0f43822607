"""Figures of results on several axes, and spectra in optical units, on waves that are known."""

import numpy as np
import pytest
from PIL import Image

import conslaw

PLANE = {"pde": {"equations": "I*psi_t + laplacian(psi)"}, "time": {"end": 0.2, "steps": 4}}
PLANE |= {"grid": {"x": [0, "4*pi"], "y": [0, "2*pi"], "points": [32, 24]}}
PLANE |= {"exact": {"psi": "(2 + cos(y)*exp(-I*t))*exp(I*(x - t))"}}
BOX = {"pde": {"equations": "u_t + u_x + u_y - u_z"}, "time": {"end": 0.1, "steps": 2}}
BOX |= {"grid": {"x": [0, "2*pi"], "y": [0, "2*pi"], "z": [0, "2*pi"], "points": [16, 12, 8]}}
BOX |= {"scheme": {"order": 4}, "initial": {"u": "exp(sin(x) - cos(y) + cos(z))"}}


@pytest.fixture(scope="module")
def plane(private_cache):
    return conslaw.solve(PLANE | {"estimate": False})


def cells(axes):
    return np.asarray(axes.collections[0].get_array())


def test_a_map_has_true_aspect_with_y_upward(plane):
    modulus, phase = conslaw.plot(plane, kind="map", time=0, dpi=50).axes
    assert modulus.get_aspect() == 1 and modulus.get_ylabel() == "$y$"
    assert cells(modulus) == pytest.approx(2 + np.cos(plane.y)[:, None] + 0 * plane.x)
    assert np.exp(1j * cells(phase)[3]) == pytest.approx(np.exp(1j * plane.x))


def test_a_cut_runs_along_the_axis_that_is_not_fixed(plane):
    axes, phase = conslaw.plot(plane, kind="profile", at={"x": 1}, dpi=20).axes
    y, modulus = axes.get_lines()[0].get_data()
    assert modulus == pytest.approx(np.abs(2 + np.cos(y) * np.exp(-0.2j)), abs=1e-5)
    assert (phase.get_xlabel(), axes.get_title()) == ("$y$", "$t$ = 0.2, $x$ = 1.1781")
    with pytest.raises(conslaw.InputError, match="unknown axis 'z'"):
        conslaw.plot(plane, at={"z": 0})


def test_the_error_map_has_the_summarys_error(plane):
    errors = cells(conslaw.plot(plane, kind="difference", dpi=50).axes[0])
    size = np.linalg.norm([frames[-1] for frames in plane.fields.values()])
    assert np.linalg.norm(errors) / size == pytest.approx(plane.summary.solution_error, rel=1e-3)


def test_the_spectrum_of_a_plane_has_its_modes_in_place(plane):
    shells, modes = conslaw.plot(plane, kind="spectrum", time=0, dpi=50).axes
    rows, columns = np.nonzero(cells(modes) > 1e-9)
    assert list(zip(rows - 12, columns - 16, strict=True)) == [(-1, 2), (0, 2), (1, 2)]
    assert shells.get_lines()[0].get_ydata()[1] == pytest.approx(np.sqrt(4 + 2 / 4))


def test_the_defect_is_round_off_in_every_cell_and_shows_a_loose_solver():
    config = PLANE | {"pde": {"equations": "I*psi_t + laplacian(psi) + |psi|^2*psi"}}
    config |= {"initial": config.pop("exact") | {"psi": "2 + cos(y)*sin(x)"}}
    for tolerance, low, high in ((0, 0, 1e-11), (1e-4, 1e-8, 1)):
        result = conslaw.solve(config | {"solver": {"tolerance": tolerance}})
        defect = cells(conslaw.plot(result, kind="defect", laws="energy", dpi=50).axes[0])
        assert defect.shape == (24, 32) and low < np.abs(defect).max() < high


def test_a_box_is_sliced_through_its_peak():
    result = conslaw.solve(BOX)
    slices = conslaw.plot(result, kind="map", time=0, dpi=50).axes
    assert [axes.get_title().split(", ")[-1] for axes in slices] == [
        "$z$ = 0",
        "$y$ = 3.14159",
        "$x$ = 1.5708",
    ]
    assert cells(slices[2]) == pytest.approx(result.fields["u"][0][:, :, 4])


def test_maps_are_animated(plane):
    conslaw.plot(plane, out="plane.gif", dpi=30)
    with Image.open("plane.gif") as film:
        assert film.n_frames == 5


def test_converge_refines_every_axis():
    study = conslaw.converge(PLANE | {"scheme": {"order": 2}}, levels=3)
    assert [level.points for level in study.levels] == [768, 3072, 12288]
    assert study.levels[-1].change_order == pytest.approx(2, abs=0.1)


def test_an_envelope_is_drawn_in_decibels_against_wavelength():
    # Side bands 5 THz below the carrier, and 10 THz above it and ten times weaker in amplitude.
    config = {"pde": {"equations": "A_z = I*A_TT/1000", "variables": {"time": "z", "space": "T"}}}
    config |= {"grid": {"x": [0, 1000], "points": 128}, "time": {"end": 1, "steps": 2}}
    result = conslaw.solve(config | {"initial": {"A": "exp(I*pi*T/100) + exp(-I*pi*T/50)/10"}})
    options = {"carrier": "200THz", "time_unit": "fs", "db": 40, "dpi": 20}
    for against, places, ratio in (
        ("frequency", [195, 210], 0.01),
        ("wavelength", [299792.458 / 195, 299792.458 / 210], 0.01 * (210 / 195) ** 2),
    ):
        axes = conslaw.plot(result, against=against, **options).axes[0]
        x, power = axes.get_lines()[0].get_data()
        strongest = np.argsort(-power)[:2]
        assert x[strongest] == pytest.approx(places) and power[strongest] == pytest.approx(
            [1, ratio]
        )
        assert axes.yaxis.get_major_formatter()(0.01, 0) == "−20"
    with pytest.raises(conslaw.InputError, match="--time-unit"):
        conslaw.plot(result, carrier="1550nm")


def test_a_probe_in_a_plane_can_be_the_abscissa_of_a_curve():
    config = PLANE | {"output": {"probes": [[0, 0]]}, "estimate": False}
    results = [conslaw.solve(config, overrides={"time.end": end}) for end in (0.2, 0.4)]
    (axes,) = conslaw.plot(results, x="|psi|(0, 0)", y="steps", dpi=20).axes
    modulus = np.abs(2 + np.exp(-1j * np.array([0.4, 0.2])))
    assert axes.get_lines()[0].get_xdata() == pytest.approx(modulus, rel=1e-5)
