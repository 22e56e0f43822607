"""YAML as people mean it, through the command line."""

from pathlib import Path

import numpy as np
import pytest

BLOCKS = """\
# Une onde isolée – à 20 °C
pde: bbm
scheme: EC10(-2)
grid:
  x: [-20, 20]
  dx: 0.5
time:
  end: 0.2
  dt: 0.1
initial:
  name: solitary_wave
  c: 1.5
"""


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("1.0e3", 1000),
        ("-.5", -0.5),
        ('"0.05"', 0.05),
        ("“0.05”", 0.05),
        ("0100", 100),
        ("1_000", 1000),
        ("−2.5", -2.5),
        ("2^-6", 1 / 64),
        ("2*pi", 2 * np.pi),
        ("!!float 3", 3),
    ],
)
def test_numbers_are_read_as_typed(accepted, text, value):
    result = accepted(initial=f"\n  u: a*1e-9\n  a: {text}")
    assert result.config["initial"]["a"] == value


@pytest.mark.parametrize(
    "text", ["1:20", "0x10", "yes", ".inf", ".nan", "1/0", "2*I", "5 s", "[1]"]
)
def test_what_is_no_number_is_refused_with_its_line(refused, text):
    assert "case.yaml: line 5: time.end: " in refused(time=f"\n  end: {text}\n  dt: 0.1")


@pytest.mark.parametrize(
    "content",
    [
        BLOCKS.encode("utf-8-sig"),
        BLOCKS.encode("utf-16"),
        BLOCKS.encode("utf-16-be"),
        BLOCKS.encode("utf-32"),
        BLOCKS.encode("cp1252"),
        BLOCKS.replace("Une onde isolée – à", "Волна").encode("cp1251"),
        BLOCKS.replace("-2", "–2").encode("cp1252"),
        BLOCKS.replace("\n", "\r\n"),
        BLOCKS.replace("\n", "\r"),
        BLOCKS.replace("  ", "\u00a0\u00a0"),
        BLOCKS.upper(),
        BLOCKS.replace("EC10(-2)", "ec₁₀(−2)").replace("solitary_wave", "Solitary wave"),
        BLOCKS.replace("EC10(-2)", "{Family: ec10, α: -2}"),
        f"---\n{BLOCKS}output:\nsolver:\n  # tolerance: 1e-3\n---\n",
        BLOCKS.replace("  end: 0.2\n  dt: 0.1", "  <<: {end: 9, dt: 0.1}\n  end: 0.2"),
    ],
    ids=lambda content: "",
)
def test_any_way_of_saving_or_spelling_gives_the_same_run(accepted, content):
    result = accepted(content)
    assert (result.scheme, result.points, result.steps) == ("EC10(-2)", 80, 2)
    assert result.u[0] == pytest.approx(4.5 / np.cosh(result.x / 2) ** 2)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("  dt: 0.1", "  dt: 0.1\n  dt: 0.05", "line 10: 'dt' is given twice, here and on line 9"),
        ("  dt: 0.1", "  dt: 0.1\n  DT: 0.05", "line 10: time.DT: 'dt' is given twice"),
        ("initial:", "intial:", "line 10: intial: unknown key 'intial'. Did you mean 'initial'?"),
        ("  end:", "  tmax:", "line 8: time.tmax: unknown key 'tmax'. Did you mean 'end'?"),
        ("  c:", "  speed:", "line 12: initial.speed: unknown key 'speed'. Known: c, d"),
        ("  name: solitary_wave\n", "", "line 10: initial: the key 'name' is missing"),
        ("  dx:", "dx:", "line 6: dx: unknown key 'dx' here; it belongs under 'grid:'"),
        ("  dt:", "    dt:", "line 9: cannot read 'dt: 0.1' as YAML"),
        ("  dt:", " dt:", "must start in the same column"),
        ("  dt:", "\tdt:", "Indent with spaces, not tabs."),
        ("pde:", "```yaml\npde:", "Delete the lines of backticks"),
        (
            "c: 1.5",
            "c: 1.5\n  output: {every: 0.1}",
            "line 13: initial.output: 'output' belongs at",
        ),
        (
            "c: 1.5",
            "c: 1.5\nsweep:\n  solver: {tolerance: 1e-3}",
            "line 14: sweep.solver.tolerance",
        ),
        (
            "c: 1.5",
            "c: 1.5\nsolver:\n  tolerance:",
            "line 14: solver.tolerance: the value is missing",
        ),
        ("c: 1.5", "c: 1.5\n---\npde: nls", "line 14: a second document starts here"),
        ("dt: 0.1", "dt:0.1", "with a space after the colon"),
        ("EC10(-2)", "{family: EC10, alfa: 1}", "line 3: scheme.alfa: unknown parameter of EC10"),
        ("EC10(-2)", "EC1O", "line 3: scheme: unknown bbm scheme 'EC1O'. Did you mean 'EC10'?"),
        ("[-20, 20]", "[-20, 20", "line 5: cannot read 'x: [-20, 20' as YAML"),
        ("c: 1.5", 'c: 1.5\noutput: "C:\\Users\\a.h5"', "Write a path with /"),
        ("pde: bbm", "pde: b\abm", "line 2: there is a control character"),
        ("pde: bbm", "pde:", "line 2: pde: the value is missing"),
        ("pde: bbm", "pde:\n  equations: [u_t + u_x]\n  claw: 1", "line 4: pde.claw: unknown key"),
        ("pde: bbm", "pde:\n  fields: [u]\n  equations: u_t + w", "line 4: pde.equations: "),
    ],
)
def test_a_slip_is_refused_with_its_line_and_a_cure(refused, old, new, expected):
    assert expected in refused(BLOCKS.replace(old, new))


@pytest.mark.parametrize(
    "sections",
    [
        {"time": "\n  end: 1\n  dt: 0,1"},
        {"time": "{end: 1, dt: 0,1}"},
        {"time": '{end: 1, dt: "0,1"}'},
        {"grid": "{x: [-20,5, 20,5], dx: 0.5}"},
        {"grid": "{x: [-20,5,20,5], dx: 0.5}"},
        {"scheme": "EC10(0,5)"},
        {"scheme": "MC8(0,05)"},
        {"pde": "nls", "scheme": "EC6(0,132)", "initial": "soliton"},
        {"initial": '{u: "0,5*sech(x)"}'},
        {"initial": "{u: sech(0,5*x)}"},
        {"sweep": "{initial.c: [0,5, 1,5]}"},
    ],
)
def test_a_decimal_comma_is_refused_by_name(refused, sections):
    assert "decimal comma" in refused(**sections)


def test_commas_inside_round_brackets_need_no_quotes(accepted):
    result = accepted(
        scheme="{family: MC8(-1, 0.5)}",
        grid="{x: [-20, max(1, 20)], dx: 0.5}",
        initial="{u: max(0, min(1, 9 - x^2))*a, a: 2}",
    )
    assert result.scheme == "MC8(-1,0.5)"
    assert result.u[0] == pytest.approx(2 * np.clip(9 - result.x**2, 0, 1))


def test_a_config_that_cannot_be_opened(cli):
    Path("wave.yaml").write_text("")
    Path("picture.yaml").write_bytes(bytes(range(256)))
    for name, expected in [
        ("wave.yml", "Did you mean wave.yaml?"),
        (".", "is a folder"),
        ("wave.yaml", "this is not a config"),
        ("picture.yaml", "not a text file"),
    ]:
        outcome = cli("run", name)
        assert outcome.exit_code == 2
        assert expected in outcome.stderr


def test_set_overrides_and_drops_the_rival_key(accepted):
    assignments = [
        "time.steps=4",
        "GRID.points=50",
        "scheme=ec10",
        "scheme.alpha=-1",
        "initial.C=2",
    ]
    result = accepted(None, *(f"--set={assignment}" for assignment in assignments))
    assert (result.scheme, result.points, result.steps) == ("EC10(-1)", 50, 4)
    assert result.u[0].max() == 6


@pytest.mark.parametrize(
    ("assignment", "expected"),
    [
        ("time.dt", "write KEY=VALUE"),
        ("time.dt=", "the value is missing"),
        ("dt=0.1", "Did you mean 'time.dt'?"),
        ("time.step=4", "Did you mean 'steps'?"),
        ("grid.x.a=0", "'x' has no keys inside it"),
        ("time.dt=fast", "case.yaml: time.dt: unknown name 'fast'"),
    ],
)
def test_a_bad_override_is_refused(refused, assignment, expected):
    assert expected in refused(None, "--set", assignment)


def test_imaginary_numbers_may_be_written_as_in_python_or_matlab(accepted):
    result = accepted(pde="nls", initial="{psi: (I + 1/2j + 2i^2)*sech(x), I: 7}")
    assert (result.u[0].max(), result.v[0].min()) == (3, -0.5)


@pytest.mark.parametrize(
    ("sections", "cure"),
    [
        ({"output": r'"C:\new\table.h5"'}, "single quotes"),
        ({"initial": r'{file: "data\new.csv"}'}, "single quotes"),
        ({"grid": "{x: [-20, 20], points: 1,000}"}, "1000 if the comma groups thousands"),
    ],
)
def test_habits_from_elsewhere_are_refused_with_their_cure(refused, sections, cure):
    assert cure in refused(**sections)
