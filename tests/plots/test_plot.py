"""Figures: what their panels hold, what they cope with, and the files that they become."""

import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image, ImageSequence

import conslaw
from conslaw import ConslawWarning, InputError


def lines(axes):
    return {line.get_label(): line.get_xydata().T for line in axes.get_lines()}


def y_labels(figure):
    return [axes.get_ylabel() for axes in figure.axes]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def solitary_wave(x, t):
    return 3 / np.cosh((x + t) / 2) ** 2


def test_the_overview_shows_the_stored_numbers(shelf):
    result = conslaw.read_result(shelf("wave"))
    profile, picture, invariants, growth = conslaw.plot(shelf("wave")).axes
    u = result.fields["u"]
    assert np.array_equal(lines(profile)["EC6"], [result.x, u[-1]])
    assert np.array_equal(lines(profile)["initial"], [result.x, u[0]])
    assert lines(profile)["exact"][1] == pytest.approx(solitary_wave(result.x, 1), abs=1e-6)
    assert np.array_equal(picture.collections[0].get_array(), u)
    assert invariants.get_yscale() == "log"
    momentum = lines(invariants)["momentum (not preserved)"][1]
    assert np.array_equal(momentum, np.abs(result.invariant_error["momentum"][1:]))
    assert np.array_equal(lines(growth)["EC6"], [result.t, result.solution_error])


def test_an_earlier_profile_has_the_exact_solution_of_its_time(shelf):
    (axes,) = conslaw.plot(shelf("wave"), kind="profile", time=0.42).axes
    x, exact = lines(axes)["exact"]
    assert axes.get_title() == "$t$ = 0.4"
    assert exact == pytest.approx(solitary_wave(x, 0.4), abs=1e-6)


def test_a_reference_is_drawn_on_its_own_nodes_and_subtracted_at_ours(shelf):
    profile, difference = conslaw.plot(shelf("refined"), kind=["profile", "difference"]).axes
    x, reference = lines(profile)["reference"]
    assert np.diff(x) == pytest.approx(0.125)
    relative = np.linalg.norm(lines(difference)["EC6"][1]) / np.linalg.norm(reference[::2])
    assert relative == pytest.approx(conslaw.read_result(shelf("refined")).summary.solution_error)


def test_a_zoom_rescales_to_what_it_shows(shelf):
    profile, difference = conslaw.plot(
        shelf("refined"), kind="profile,difference", x_range=(5, 10)
    ).axes
    assert profile.get_xlim() == difference.get_xlim() == (5, 10)
    assert profile.get_ylim()[1] < 2 * solitary_wave(5, 1)
    assert np.abs(lines(difference)["EC6"][1]).max() < 0.05 * solitary_wave(5, 1)


def test_a_complex_field_is_shown_as_modulus_and_phase(shelf):
    result = conslaw.read_result(shelf("soliton"))
    psi = result.fields["u"][-1] + 1j * result.fields["v"][-1]
    modulus, phase = conslaw.plot(shelf("soliton"), kind="profile").axes
    assert lines(modulus)["EC6(0.1)"][1] == pytest.approx(np.abs(psi))
    x, angle = lines(phase)["EC6(0.1)"]
    shown = np.isin(result.x, x[np.isfinite(angle)])
    assert np.array_equal(shown, np.abs(psi) > 0.01 * np.abs(psi).max())
    assert np.exp(1j * angle[np.isfinite(angle)]) == pytest.approx((psi / np.abs(psi))[shown])
    assert np.nanmax(np.abs(np.diff(angle))) < np.pi


def test_a_flat_phase_is_drawn_flat():
    config = {"pde": "nls", "scheme": "EC6", "initial": "soliton"}
    config |= {"grid": {"x": [-20, 20], "dx": 0.02}, "time": {"end": 0.1, "dt": 0.01}}
    _, phase = conslaw.plot(conslaw.solve(config), kind="profile").axes
    angle = lines(phase)["EC6(0)"][1]
    assert np.nanmax(angle) - np.nanmin(angle) < 0.05 * np.ptp(phase.get_ylim())


def test_the_pde_says_which_fields_are_complex(shelf):
    pairs = y_labels(conslaw.plot(shelf("pairs"), kind="profile"))
    assert pairs == [r"$|\,p\,|$", r"$\arg\,p$", r"$|\,q\,|$", r"$\arg\,q$"]
    assert y_labels(conslaw.plot(shelf("pairs"), kind="profile", fields="d,a")) == ["$d$", "$a$"]


def test_an_overlay_names_its_results_by_what_differs(shelf):
    figure = conslaw.plot(shelf("sweep"))
    assert legend(figure)[:2] == [r"EC6, $\Delta t$ = 0.05", r"EC6, $\Delta t$ = 0.1"]
    assert [line.get_label() for line in figure.axes[0].get_lines()].count("exact") == 1
    for axes in figure.axes[2:]:
        ends = [errors[-1] for _, errors in lines(axes).values()]
        table = conslaw.report(shelf("sweep")).to_json()
        assert ends == [entry["invariant_errors"][axes.get_title()] for entry in table]


def test_overlaid_pictures_share_their_colours(shelf):
    figure = conslaw.plot([shelf("wave"), shelf("walls")], kind="spacetime", labels=["A", "B"])
    assert [axes.get_title() for axes in figure.axes] == ["$u$ of A", "$u$ of B"]
    assert len({axes.collections[0].get_clim() for axes in figure.axes}) == 1


def test_without_a_true_solution_the_overview_ends_with_the_residual(shelf):
    residual = conslaw.plot(shelf("walls")).axes[-1]
    stored = conslaw.read_result(shelf("walls")).local_residual
    assert residual.get_ylabel() == "local residual"
    assert list(lines(residual)) == ["mass", "energy"]
    assert np.array_equal(lines(residual)["energy"][1], stored["energy"][1:])


def test_errors_that_are_exactly_zero_are_named(shelf):
    (alone,) = conslaw.plot(shelf("still"), kind="invariants").axes
    assert alone.get_title() == "exactly 0: all"
    both = conslaw.plot([shelf("wave"), shelf("still")], kind="invariants", labels=["A", "B"])
    assert both.axes[1].get_title() == "momentum\nexactly 0: B"


def test_an_unfinished_run_is_marked(shelf):
    with pytest.warns(ConslawWarning, match="failed after t = 0.5"):
        alone = conslaw.plot(shelf("failed"), kind="spacetime", title="Mine")
    assert alone.get_suptitle() == "Mine, failed after t = 0.52"
    with pytest.warns(ConslawWarning, match="interrupted"):
        both = conslaw.plot([shelf("wave"), shelf("interrupted")], labels=["A", "B"])
    assert "B (interrupted after t = 0.3)" in legend(both)
    assert both.axes[0].get_title() == "$t$ = 1, but 0.3 for B"


@pytest.mark.filterwarnings("error", "ignore::conslaw.ConslawWarning")
@pytest.mark.parametrize(
    "names", ["four", "still", "stillborn", "awkward", "awkward soliton stillborn"]
)
def test_awkward_results_are_drawn_without_complaint(shelf, names):
    conslaw.plot(map(shelf, names.split()), out="figure.png", dpi=40)
    with Image.open("figure.png") as image:
        assert image.width == 260
        assert np.ptp(image.convert("L")) > 128


def test_a_users_text_is_not_read_as_a_formula(shelf, awkward_name):
    conslaw.plot(shelf("awkward"), kind="profile", title=r"$1 or \$2", out="figure.svg")
    # Each text stands in a comment above its outlines.
    svg = Path("figure.svg").read_text(encoding="utf-8")
    assert r"<!-- $1 or \$2 -->" in svg
    assert awkward_name[:8] in svg


def test_vector_files_are_valid_and_reproducible(shelf):
    for name in ("a.pdf", "b.pdf", "a.svg", "b.svg"):
        conslaw.plot(shelf("wave"), kind="spacetime", out=name, dpi=50)
    pdf, svg = Path("a.pdf").read_bytes(), Path("a.svg").read_bytes()
    assert (pdf, svg) == (Path("b.pdf").read_bytes(), Path("b.svg").read_bytes())
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf
    assert ElementTree.fromstring(svg).tag.endswith("svg")


def test_a_gif_follows_the_wave(shelf):
    conslaw.plot(shelf("wave"), out="wave.gif", x_range=(-3, 3), dpi=60)
    crests = []
    with Image.open("wave.gif") as gif:
        for frame in ImageSequence.Iterator(gif):
            red, _, blue = np.asarray(frame.convert("RGB"), dtype=int).transpose(2, 0, 1)
            rows, columns = np.nonzero(blue - red > 60)
            crests.append(columns[rows <= rows.min() + 10].mean())
    assert len(crests) == 11
    assert (np.diff(crests) < 0).all()


def test_the_users_matplotlib_settings_are_neither_used_nor_changed(shelf):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        figure = conslaw.plot(shelf("wave"), kind="error")
        assert matplotlib.rcParams["font.size"] == 30
    assert not figure.axes[0].yaxis.label.get_usetex()


def test_the_command_needs_no_display_and_writes_beside_the_result(copy_of, monkeypatch):
    copy_of("wave", "runs/dt_0.1.h5")
    monkeypatch.setenv("MPLBACKEND", "TkAgg")
    monkeypatch.delenv("DISPLAY", raising=False)
    command = [sys.executable, "-m", "conslaw", "plot", "runs/dt_0.1.h5", "-k", "error", "--json"]
    done = subprocess.run([*command, "--size", "3", "2"], capture_output=True, check=True)
    assert Path(json.loads(done.stdout)["output"]) == Path("runs/dt_0.1-error.png")
    with Image.open("runs/dt_0.1-error.png") as image:
        assert image.size == (900, 600)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("--kind profiles", "Did you mean 'profile'"),
        ("--kind error", "'exact' or 'reference'"),
        ("--field psi", "unknown field 'psi'"),
        ("--time 2", "from 0 to 1"),
        ("--time nan", "from 0 to 1"),
        ("--x-range 5 -5", "left end"),
        ("--x-range 30 40", "x from -20 to 20"),
        ("--label a --label b", "--label"),
        ("--size 800 600", "inches"),
        ("--dpi 0", "--dpi"),
        ("--size 40 40 --dpi 1200", "pixels"),
        ("--out walls.h5", "end it in one of"),
        ("--out walls.h5/figure.png", "cannot write"),
        ("--out a.gif --kind spacetime", "GIF"),
    ],
)
def test_bad_arguments_are_refused(cli, copy_of, arguments, complaint):
    copy_of("walls", "walls.h5")
    done = cli("plot", "walls.h5", *arguments.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert complaint in done.stderr
    assert [path.name for path in Path().iterdir()] == ["walls.h5"]


def test_too_many_results_are_refused(copy_of):
    for number in range(41):
        copy_of("wave", f"runs/{number}.h5")
    with pytest.raises(InputError, match="41 results are too many"):
        conslaw.plot("runs")
