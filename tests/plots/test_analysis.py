"""Spectra, probes, monitors and measured records, and figures of results of every kind."""

from pathlib import Path

import numpy as np
import pytest

import conslaw
from conslaw import InputError

#: Its solution is u = 2·cos(3(x - t)), but for the error of the scheme.
ADVECTION = {
    "pde": {"equations": "u_t + u_x"},
    "scheme": {"derive": ["mass"], "order": 6},
    "grid": {"x": [0, "2*pi"], "points": 64},
    "time": {"start": 1, "end": 3, "dt": 0.01},
    "exact": {"u": "2*cos(3*(x - t))"},
    "output": {"probes": [1, 2.5], "monitors": {"moment": "integral(u*cos(3*x))"}},
}


@pytest.fixture(scope="module")
def advected(private_cache):
    return conslaw.solve(ADVECTION)


def lines(axes):
    return {line.get_label(): line.get_xydata().T for line in axes.get_lines()}


def write_gauges(header, places, level=0.0):
    t = np.linspace(0, 4, 81)
    columns = [level + 2 * np.cos(3 * (x - t)) for x in places]
    np.savetxt("gauges.csv", np.transpose([t, *columns]), delimiter=",", header=header, comments="")


def test_a_spectrum_has_the_amplitude_of_each_wave(advected):
    now, history = conslaw.plot(advected, kind="spectrum").axes
    k, amplitude = lines(now)[advected.summary.scheme]
    assert (k[amplitude.argmax()], amplitude.max()) == pytest.approx((3, 2))
    assert np.sort(amplitude)[-2] < 1e-12
    assert np.asarray(history.collections[0].get_array())[:, 3] == pytest.approx(2)
    assert history.get_ylim() == (1, 3)


def test_the_spectrum_of_a_complex_field_tells_left_from_right(shelf):
    """The soliton is sqrt(2)·sech(x)·exp(ix/2), whose transform is sqrt(2)·π·sech(π(k - 1/2)/2)."""
    k, amplitude = lines(conslaw.plot(shelf("soliton"), kind="spectrum").axes[0])["initial"]
    assert amplitude == pytest.approx(
        2**0.5 * np.pi / np.cosh(np.pi * (k - 0.5) / 2) / 40, abs=1e-8
    )


@pytest.mark.parametrize("boundary", ["periodic", {"left": {"u": 0}, "right": {"u": "2*pi"}}])
def test_the_ends_of_a_kink_do_not_pollute_its_spectrum(boundary):
    config = {"pde": {"equations": "u_tt - u_xx + sin(u)"}, "scheme": {"derive": ["energy"]}}
    config |= {"grid": {"x": [-30, 30], "dx": 0.2, "boundary": boundary}}
    config |= {"time": {"end": 0.1, "steps": 1}, "exact": {"u": "4*atan(exp(x))"}}
    now, _ = conslaw.plot(conslaw.solve(config), kind="spectrum").axes
    k, amplitude = lines(now)["initial"]
    assert amplitude[k > 14].max() < 1e-8


def test_probes_and_monitors_follow_the_exact_solution(advected):
    *probes, monitor = conslaw.plot(advected, kind="probes,monitors", t_range=(1.5, 2)).axes
    for axes, x in zip(probes, (1, 2.5), strict=True):
        ((t, u),) = lines(axes).values()
        assert axes.get_title() == f"$x$ = {x}"
        assert (t[0], t[-1]) == pytest.approx((1.5, 2), abs=0.011)
        assert u == pytest.approx(2 * np.cos(3 * (x - t)), abs=1e-3)
    ((t, moment),) = lines(monitor).values()
    assert moment == pytest.approx(2 * np.pi * np.cos(3 * t), abs=3e-3)


@pytest.mark.parametrize(
    ("header", "places", "level", "options", "label"),
    [
        ("time,x1,x2", [1, 2.5], 0, {}, "gauges.csv"),
        ("time,x1,x2", [1, 2.5], 80, {}, "gauges.csv, lowered by 80"),
        ("time,x1,x2", [1, 2.5], -1, {"data_offset": 1}, "gauges.csv, raised by 1"),
        ("time,x1,x2", [1.5, 3], 0, {"data_delay": -0.5}, "gauges.csv, 0.5 earlier"),
        ("t,x=2.5,x=4,x=1", [2.5, 4, 1], 0, {}, "gauges.csv"),
        ("t,far,spare,near", [2.5, 4, 1], 0, {"data_columns": "near,far"}, "gauges.csv"),
    ],
)
def test_each_record_is_drawn_over_its_probe(advected, header, places, level, options, label):
    write_gauges(header, places, level)
    figure = conslaw.plot(advected, data="gauges.csv", **options)
    for axes, x in zip(figure.axes, (1, 2.5), strict=True):
        t, measured = lines(axes)[label]
        assert measured == pytest.approx(2 * np.cos(3 * (x - t)))


@pytest.mark.parametrize(
    ("header", "options", "complaint"),
    [
        ("t,a,b,c", {}, "--data-column once for each probe"),
        ("t,x=1,x=2,x=3", {}, "none is the probe's 2.5"),
        ("t,a,b,c", {"data_columns": "a,d"}, "unknown column 'd'"),
        ("t,a,b,c", {"data_columns": "a,b", "data_delay": 9}, "times from 9 to 13"),
        ("t,a,b,c", {"kind": "profile"}, "add --kind probes"),
    ],
)
def test_records_that_do_not_fit_are_refused(advected, header, options, complaint):
    write_gauges(header, [1, 2, 3])
    with pytest.raises(InputError, match=complaint):
        conslaw.plot(advected, data="gauges.csv", **options)


def test_the_command_names_the_figure_after_its_kind(cli, advected):
    advected.save("run.h5")
    write_gauges("time,x1,x2", [1, 2.5])
    assert cli("plot", "run.h5", "--data", "gauges.csv", "--dpi", 30).exit_code == 0
    assert Path("run-probes.png").exists()


def test_a_report_has_the_monitors_and_the_probes(advected):
    report = conslaw.report(advected, probes=True)
    (entry,) = report.to_json()
    assert entry["monitors"]["moment"]["last"] == pytest.approx(2 * np.pi * np.cos(9), abs=3e-3)
    assert entry["probes"]["u(2.5)"]["least"] == pytest.approx(-2, abs=1e-3)
    assert {"moment", "u(1)", "u(2.5)"} <= set(str(report).splitlines()[0].split())


def test_a_report_marks_a_balance_and_totals_its_source():
    """The charge falls as exp(-2t), from 2."""
    config = {"pde": {"equations": "I*psi_t + psi_xx + I*psi"}, "scheme": {"derive": ["charge"]}}
    config |= {"grid": {"x": [-20, 20], "dx": 0.25}, "time": {"end": 1, "dt": 0.01}}
    report = conslaw.report(conslaw.solve(config | {"initial": {"psi": "sech(x)"}}))
    assert report.to_json()[0]["sources"] == {"charge": pytest.approx(2 * np.exp(-2) - 2, rel=1e-3)}
    heading, _, row, *notes = str(report).splitlines()
    assert "charge source" in heading and "+ " in row and "*" not in row
    assert any(note.startswith("+: the scheme keeps this law's balance") for note in notes)


def test_a_report_marks_the_runs_that_have_warnings(shelf):
    config = conslaw.read_result(shelf("still")).config
    with pytest.warns(
        conslaw.ConslawWarning,
    ):
        rough = conslaw.solve(
            config, overrides={"initial": {"u": "tanh(x)/10"}, "grid.jumps": False}
        )
    report = conslaw.report([shelf("still"), rough])
    assert ["see 1" in row for row in str(report).splitlines()[2:4]] == [False, True]
    for text in (str(report), report.to_markdown(), report.to_latex(), report.to_csv()):
        assert "jumps across the periodic boundary" in text


@pytest.mark.filterwarnings("error", "ignore::conslaw.ConslawWarning")
@pytest.mark.parametrize(
    ("name", "kind", "panels"),
    [("still", "spectrum,law", 6), ("failed", "law", 4), ("stillborn", "spectrum", 2)],
)
def test_awkward_results_are_analysed_without_complaint(shelf, name, kind, panels):
    figure = conslaw.plot(shelf(name), kind=kind, laws="mass", out="figure.png", dpi=30)
    assert len(figure.axes) == panels


def test_a_figure_has_the_authors_names_and_no_auxiliary_field():
    config = {
        "pde": {
            "equations": "A_zz - A_TT + A_z*(1 + A^2)",
            "variables": {"time": "z", "space": "T"},
        },
        "scheme": {"derive": []},
        "grid": {"x": [-10, 10], "dx": 0.25},
        "time": {"end": 1, "tolerance": 1e-4},
        "initial": {"A": "exp(-T^2)", "A_z": 0},
    }
    result = conslaw.solve(config)
    figure = conslaw.plot(result)
    labels = [(axes.get_xlabel(), axes.get_ylabel()) for axes in figure.axes]
    assert labels[:2] == [("$T$", "$A$"), ("$T$", "$z$")]
    assert r"$\Delta T$ = 0.25, tolerance = 0.0001" in figure.get_suptitle()
    assert len(conslaw.plot(result, kind="profile", fields=list(result.fields)).axes) == 2
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_sponge_is_shaded_along_x_and_not_along_the_wavenumber():
    grid = {"x": [0, 40], "dx": 0.25, "boundary": {"left": {"sponge": 5}, "right": "reflecting"}}
    config = {"pde": "bbm", "grid": grid, "time": {"end": 0.2, "dt": 0.1}, "estimate": False}
    result = conslaw.solve(config | {"initial": {"u": "exp(-(x - 20)^2/4)"}})
    figure = conslaw.plot(result, kind=["spacetime", "spectrum"], dpi=20)
    assert [len(axes.patches) for axes in figure.axes] == [1, 0, 0]
