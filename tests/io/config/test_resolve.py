"""Every form of a config, and the experiment that it resolves to."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from conslaw.errors import ConslawWarning, InputError
from conslaw.io.config.keys import SECTIONS, TOP_LEVEL
from conslaw.io.config.resolve import resolve
from conslaw.io.config.source import load_config, with_values
from conslaw.pde import loading

pytestmark = pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")

MC6 = (loading.folder() / "bbm" / "mc6.yaml").read_text()
KDV = "{fields: [u], equations: [u_t + u*u_x + k*u_xxx], constants: {k: 1/4}}"
DERIVED = "{derive: [mass, energy]}"
SOLITARY = "3*sech((x + t)/2)^2"
FORMS = {
    "named": {},
    "scheme file": {"pde": None, "scheme": "{file: mine.yaml, alpha: 1}"},
    "PDE file": {"pde": "equation.yaml", "scheme": "mine.yaml"},
    "own PDE": {"pde": KDV, "scheme": DERIVED, "initial": "{u: k*sech(x/2)}"},
    "constants": {
        "pde": "{name: KdV, constants: {mu: 2}}",
        "scheme": DERIVED,
        "initial": "soliton",
    },
    "stages": {"pde": "nls", "scheme": "{family: HBVM, k: 4, s: 2}", "initial": "soliton"},
    "exact alone": {"initial": None, "exact": f"{{u: {SOLITARY}, periodic: true}}"},
    "walls": {"grid": "{x: [-20, 20], points: 81, boundary: {left: exact, right: {u: t^2/1e5}}}"},
    "reference": {"reference": "{scheme: mine.yaml, grid.points: 160, time: {steps: 6}}"},
    "data and reference": {"initial": "data.npy", "reference": "{grid: {dx: 0.25}}"},
    "options": {"output": "{path: a/🌊.h5, every: 0.2}", "solver": "{tolerance: 1e-9}"},
}


def fingerprint(experiment):
    if experiment is None:
        return None
    member, grid, times = experiment.member, experiment.grid, np.array([0.0, 0.1])
    walls = [
        ({key: list(f(times)) for key, f in wall.conditions.items()}, type(wall))
        for wall in grid.boundaries or ()
    ]
    return (
        *(member.label, member.scheme.polynomials, list(member.scheme.pde.laws)),
        *(experiment.constants, grid.x.tolist(), walls, experiment.initial.tolist()),
        *(experiment.dt, experiment.steps, experiment.time_order, experiment.frame_stride),
        *(experiment.tolerance, experiment.max_iterations, experiment.output, experiment.config),
        experiment.exact and experiment.exact(0.1).tolist(),
        fingerprint(experiment.reference),
    )


@pytest.mark.parametrize("form", FORMS)
def test_an_experiment_stands_alone(typed, form):
    Path("mine.yaml").write_text(MC6.replace("name: MC6", "name: Mine"))
    Path("equation.yaml").write_text("equations: [u_t - u*u_x - u_xxt]\n" + _rest_of_bbm())
    np.save("data.npy", np.exp(-(np.arange(-20, 20, 0.5) ** 2) / 4))
    experiment = resolve(typed(**FORMS[form]))
    for path in Path().iterdir():
        path.unlink()
    assert fingerprint(resolve(json.dumps(experiment.config))) == fingerprint(experiment)
    assert fingerprint(pickle.loads(pickle.dumps(experiment))) == fingerprint(experiment)


def _rest_of_bbm():
    text = (loading.folder() / "bbm" / "pde.yaml").read_text()
    return "fields: [u]\n" + text[text.index("claws:") :]


def test_a_mapping_from_python():
    x = np.arange(8) * np.pi / 4
    config = {
        "pde": "nls",
        "scheme": {"family": "EC6", "alpha": np.float64(0.1)},
        "grid": {"x": (0, 2 * np.pi), "points": np.int64(8)},
        "time": {"end": 0.3, "dt": 0.1, "steps": None},
        "initial": {"psi": np.exp(1j * x)},
        "output": {"path": Path("out.h5")},
    }
    experiment = resolve(config)
    assert np.allclose(experiment.initial, [np.cos(x), np.sin(x)], atol=1e-15)
    assert (experiment.member.parameters["alpha"], experiment.steps) == (0.1, 3)
    assert (experiment.tolerance, experiment.max_iterations) == (0, 50)


@pytest.mark.parametrize(
    ("order", "time", "expected"), [(2, "", 2), (4, "", 4), (8, "", 6), (4, ", order: 2", 2)]
)
def test_a_derived_order_brings_its_order_in_time(typed, order, time, expected):
    scheme = f"{{derive: [mass, energy], order: {order}}}"
    experiment = resolve(typed(scheme=scheme, time=f"{{end: 1, dt: 0.1{time}}}"))
    assert (experiment.member.scheme.order, experiment.time_order) == (order, expected)


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        (
            {"pde": "nls", "scheme": "mine.yaml", "initial": "soliton"},
            "the scheme MC6 is for .*, but this config's PDE",
        ),
        ({"scheme": "{derive: [mass, enrgy]}"}, "scheme.derive: .* Did you mean 'energy'?"),
        ({"scheme": "{derive: [mass], order: 3}"}, "order in space can be 2, 4"),
        ({"scheme": "{family: EC6, file: mine.yaml}"}, "only one of family and file"),
        ({"scheme": "{family: EC6, order: 4}"}, "scheme.order: "),
        ({"scheme": "{name: EC6}"}, "under the key 'family'"),
        ({"pde": "{name: kdv, constants: {k: 1}}"}, "unknown constant of kdv 'k'"),
        ({"pde": "{name: kdv, constants: {mu: q}}"}, "line 1: pde.constants.mu: unknown name 'q'"),
    ],
)
def test_bad_methods(typed, sections, expected):
    Path("mine.yaml").write_text(MC6)
    with pytest.raises(InputError, match=expected):
        resolve(typed(**sections))


def test_overrides_reach_inside_short_forms_and_leave_the_original(typed):
    Path("equation.yaml").write_text(KDV)
    config = load_config(typed(pde="equation.yaml", scheme=DERIVED, initial="sech(x/2)"))
    before = json.dumps(config.data)
    changed = with_values(config, {"pde.constants.k": 2, "initial.u": "k*sech(x/2)"})
    assert resolve(changed).initial.max() == 2
    assert json.dumps(config.data) == before
    member = resolve(with_values(typed(scheme="MC8(1, 2)"), {"scheme.beta": 3})).member
    assert member.parameters == {"alpha": 1, "beta": 3}
    walls = {"grid.boundary.right": {"u": 0}, "grid.boundary": "exact"}
    left, right = resolve(with_values(typed(), walls)).grid.boundaries
    assert (type(left).__name__, list(right.conditions)) == ("Exact", [("u", 0)])


WORDS = [*TOP_LEVEL, *(key for keys in SECTIONS.values() for key in keys), "left", "right", "name"]
WORDS += ["file", "family", "text", "u", "psi", "c", "alpha", "periodic", "base64", "constants"]
SCALARS = ["0", "-1", "2", "0.1", "1e308", "1e-308", "x", "t", "1/x", "I", "", "a.csv", "\0", "~x"]
SCALARS += ["exact", "reflecting", "nls", "EC10(1)", "true", "sqrt(x)", "x<I", True, 1.5, np.nan]
VALUES = st.recursive(
    st.sampled_from(SCALARS) | st.text(max_size=6) | st.none(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=3)
    ),
    max_leaves=5,
)
PATHS = [*TOP_LEVEL, *(f"{name}.{key}" for name, keys in SECTIONS.items() for key in keys)]
PATHS += [f"{name}.{key}" for name in ("pde", "scheme", "initial", "exact") for key in WORDS[-11:]]
PATHS += [f"reference.{path}" for path in PATHS[:25]] + [
    "grid.boundary.left",
    "grid.boundary.left.u",
]
BASE = """\
pde: bbm
scheme: EC10(-2)
grid: {x: [-20, 20], dx: 0.5, boundary: {left: exact, right: {u: 0}}}
time:
  end: 0.2
  dt: 0.1
initial: {name: solitary_wave, c: 1.5}
"""


def resolves_or_is_refused(make_config):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ConslawWarning)
        try:
            experiment = resolve(make_config())
        except InputError as error:
            assert 10 < len(str(error)) < 1000
        else:
            assert np.isfinite(experiment.initial).all()
            assert resolve(json.dumps(experiment.config)).config == experiment.config


@given(st.dictionaries(st.sampled_from(PATHS), VALUES, min_size=1, max_size=2), st.booleans())
def test_any_values_give_an_experiment_or_a_clear_error(changes, ring):
    base = with_values(BASE, {"grid.boundary": None} if ring else {})
    resolves_or_is_refused(lambda: with_values(base, changes))


@given(
    st.integers(0, len(BASE)),
    st.integers(0, 3),
    st.text(" \t\n:,-[]{}()&*!|>'\"#?0.ex", max_size=3),
)
def test_any_typo_gives_an_experiment_or_a_clear_error(position, deleted, inserted):
    resolves_or_is_refused(lambda: BASE[:position] + inserted + BASE[position + deleted :])
