"""Initial data and exact solutions given by formulas, through the command line."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from conslaw.pde import loading

NLS = {"pde": "nls", "scheme": "EC6"}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("0.25", lambda x: np.full_like(x, 0.25)),
        ("Sech(X0 - x)², X0: 1", lambda x: np.cosh(1 - x) ** -2),
        ("sech(1000*x)/100", lambda x: (x == 0) / 100),
        ("exp(100*x)/(1 + exp(100*x))^2", lambda x: np.cosh(np.clip(50 * x, -300, 300)) ** -2 / 4),
        ("heaviside(x + 1) - step(x - 1)", lambda x: (abs(x) < 1) + (abs(x) == 1) / 2),
        ("(-1 < x <= 1)*abs(x)", lambda x: np.where((x > -1) & (x <= 1), abs(x), 0)),
        ("where(x^2 < 4, sqrt(4 - x^2), 0)", lambda x: np.sqrt(np.maximum(4 - x**2, 0))),
        ("E*N*gamma*lambda, E: 2, N: 3, gamma: 1/8, lambda: 0.1", lambda x: 0.075 + 0 * x),
        ("U*sech(x), U: 2", lambda x: 2 / np.cosh(x)),
        ("e*I*pi, e: 1, I: 2, pi: 0.25", lambda x: 0.5 + 0 * x),
    ],
)
def test_formulas_give_full_arrays(accepted, formula, expected):
    result = accepted(initial=f"{{u: {formula}}}")
    assert result.u[0] == pytest.approx(expected(result.x), abs=1e-15)
    assert "overflow" not in result.warnings


@pytest.mark.parametrize(
    "initial",
    [
        "{psi: sqrt(2)*sech(x)*exp(I*x)}",
        "{u: sqrt(2)*sech(x)*cos(x), v: sqrt(2)*sech(x)*sin(x)}",
        "2^0.5*sech(x)*e^(i*x)",
        "{name: soliton, c: 1}",
    ],
)
def test_a_complex_field_whole_or_in_parts(accepted, initial):
    result = accepted(**NLS, initial=initial)
    expected = np.sqrt(2) / np.cosh(result.x) * np.exp(1j * result.x)
    assert result.u[0] + 1j * result.v[0] == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        *(
            ({"initial": f"{{u: {n}*x}}"}, f"unknown name '{n}'")
            for n in ("E", "N", "gamma", "lambda")
        ),
        ({"initial": "{u: x*a, a: 1, b: 2}"}, "unknown key 'b'"),
        ({"initial": "{u: x*t, t: 1}"}, "the name 't' is already in use"),
        ({"initial": "{u: sechh(x)}"}, "Did you mean 'sech'?"),
        ({"initial": "{u: 2x}"}, "write a product with '*'"),
        ({"initial": "{u: x(1 - x)}"}, "write a product as x*(...)"),
        ({"initial": "{u: exp(I*x)}"}, "the data are complex, but u is a real field"),
        ({"initial": "{u: sqrt(x)}"}, "the data are complex"),
        ({"initial": "{u: 1/x}"}, "not finite at x = 0"),
        (
            {"initial": "soliton"},
            "line 5: initial.name: unknown wave of bbm 'soliton'. Known: solitary_wave",
        ),
        ({"initial": None}, "the key 'initial' is missing"),
        ({"exact": "two_waves"}, "initial data only"),
        ({"initial": "{u: tanh(x), periodic: true}"}, "decay to zero"),
        (NLS | {"initial": "{u: sech(x)}"}, "the field v is missing; give u and v, or psi"),
        (NLS | {"initial": "{psi: sech(x), v: 0}"}, "the field v is given twice"),
        (NLS | {"initial": "{u: exp(I*x), v: 0}"}, "u is a real field"),
    ],
)
def test_bad_formulas(refused, sections, expected):
    assert expected in refused(**sections)


CODE = [
    "__import__('pathlib').Path('touched').touch()",
    "open('touched', 'w')",
    "(lambda: open('touched', 'w'))()",
    "x.__class__",
]


@pytest.mark.parametrize("code", CODE)
def test_no_formula_runs_code(refused, code):
    scheme = (loading.folder() / "bbm" / "mc8.yaml").read_text()
    Path("formula.yaml").write_text(scheme.replace("w: mu_n u", f'w: "{code}"'))
    Path("name.yaml").write_text(scheme.replace("[alpha, beta]", f'[alpha, beta, "{code}"]'))
    for sections in (
        {"initial": f'{{u: "{code}"}}'},
        {"time": f'{{end: "{code}", dt: 1}}'},
        {"pde": f'{{fields: [u], equations: ["u_t + {code}"]}}'},
        {"scheme": "formula.yaml"},
        {"scheme": "name.yaml"},
    ):
        refused(**sections)
    assert not Path("touched").exists()


def test_no_yaml_tag_runs_code(refused):
    assert "is not supported" in refused(pde="!!python/object/apply:os.mkdir [touched]")
    assert not Path("touched").exists()


@pytest.mark.parametrize(
    ("initial", "expected"),
    [
        ("{u: tanh(x)}", "jumps across the periodic boundary"),
        ("{u: sin(x)}", "jumps across the periodic boundary"),
        ("{name: solitary_wave, d: 18}", "jumps across the periodic boundary"),
    ],
)
def test_suspect_data_run_with_a_warning(accepted, initial, expected):
    assert "warning: case.yaml: line 5: initial: " in (
        warnings := accepted(initial=initial).warnings
    )
    assert expected in warnings


@pytest.mark.parametrize("initial", ["solitary_wave", "{u: sin(pi*x/2)}", "{u: 3}", "{u: 0}"])
def test_sound_data_run_without_one(accepted, initial):
    assert accepted(initial=initial).warnings == ""


@pytest.mark.parametrize("sections", [{"exact": "{u: 0}"}, {"reference": "{time: {dt: 0.05}}"}, {}])
def test_zero_data_give_no_nan(accepted, sections):
    result = accepted(initial="{u: 0}", **sections)
    assert set(result.invariant_errors.values()) == {0}
    assert (result.solution_error, result.phase_error) == (None, None)
    assert not result.u.any()
    with h5py.File(result.output) as file:
        assert np.isfinite(file.get("solution_error", 0)).all()
