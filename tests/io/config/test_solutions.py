"""What a run is measured against: exact solutions with and without boundaries, and references."""

from pathlib import Path

import numpy as np
import pytest

from conslaw.errors import ConslawWarning, InputError
from conslaw.io.config.resolve import resolve
from conslaw.io.config.source import with_values
from conslaw.pde import loading

pytestmark = pytest.mark.filterwarnings("error::conslaw.errors.ConslawWarning")

TABLE_1 = {
    "grid": "{x: [-40, 40], dx: 0.05, endpoint: true}",
    "initial": "{name: solitary_wave, c: 5, d: 25}",
}
FORMULA = "15*sech((x + 5*t - 25)/2)^2"
LONG = "{end: 500, dt: 0.05}"
WAVES = [
    (name, wave)
    for name in loading.pde_names()
    for wave, entry in loading.load_pde(name).waves.items()
    if entry.exact
]


def bounded(boundary):
    return f"{{x: [-20, 20], dx: 0.5, boundary: {boundary}}}"


def test_a_wave_inside_the_interval_is_the_bare_formula(typed):
    experiment = resolve(typed(**TABLE_1, time="{end: 5, dt: 0.05}"))
    for t in (0, 0.05, 5):
        expected = 15 / np.cosh((experiment.grid.x + 5 * t - 25) / 2) ** 2
        assert experiment.exact(t)[0] == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "own", [{}, {"initial": None, "exact": f"{{u: {FORMULA}, periodic: true}}"}]
)
def test_a_wave_goes_round_the_period(typed, own):
    experiment = resolve(typed(**TABLE_1 | own, time=LONG))
    for t in (12.9, 13, 14, 93, 500):
        phase = (experiment.grid.x + 5 * t - 25 + 40.025) % 80.05 - 40.025
        assert experiment.exact(t)[0] == pytest.approx(15 / np.cosh(phase / 2) ** 2, abs=1e-11)


def test_a_wave_is_followed_for_a_million_laps(typed):
    experiment = resolve(typed(**TABLE_1, time="{end: 80.05e6/5, steps: 100}"))
    assert experiment.exact(experiment.dt * 100) == pytest.approx(experiment.exact(16.01), abs=1e-5)
    assert experiment.exact(experiment.dt * 100).max() == pytest.approx(15)


def test_a_reference_with_longer_steps_is_warned_of(typed):
    with pytest.warns(ConslawWarning, match="steps are longer"):
        resolve(typed(reference="{time: {dt: 0.2}, grid: {dx: 0.25}}"))
    assert resolve(typed(reference="{time: {dt: 0.2, order: 6}}")).reference.steps == 1


def test_a_soliton_keeps_its_phase_round_the_period(accepted):
    result = accepted(
        pde="nls",
        scheme="HBVM(4,2)",
        grid="{x: [-12, 12], dx: 0.05}",
        time="{end: 15, dt: 0.1}",
        initial="{name: soliton, c: 1}",
    )
    assert result.solution_error < 0.05
    assert result.warnings == ""


def test_mod_makes_a_formula_periodic(typed):
    exact = "{u: 3*sech((mod(x + t + 20, 40) - 20)/2)^2}"
    experiment = resolve(typed(initial=None, exact=exact, time=LONG))
    assert experiment.exact(400) == pytest.approx(experiment.initial)


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        (
            TABLE_1 | {"exact": f"{{u: {FORMULA}}}", "time": LONG},
            "boundary from t = 11.* 'periodic: true'",
        ),
        ({"initial": "{name: solitary_wave, periodic: false}", "time": LONG}, "will mislead"),
        ({"grid": "{x: [-4, 4], dx: 0.5}"}, "does not stay within one period"),
        (
            {"pde": "nls", "initial": "akhmediev", "grid": "{x: [-4, 4], dx: 0.1}"},
            "periodic boundary",
        ),
        ({"exact": "{u: 3*sech((x - t)/2)^2}"}, "does not seem to solve the PDE"),
        ({"exact": "{u: 3*sech((x + 1.01*t)/2)^2}"}, "does not seem to solve the PDE"),
        ({"exact": "{name: solitary_wave, c: 2}"}, "differs from the initial data"),
        (
            {"grid": bounded("{left: {u: 0.1}, right: {u: 0}}"), "initial": "sech(x/2)"},
            "left boundary, which holds it at 0.1",
        ),
        ({"reference": "{scheme: EC6}"}, "the main run itself"),
    ],
)
def test_what_would_mislead_is_warned_of(typed, sections, expected):
    with pytest.warns(ConslawWarning, match=expected):
        resolve(typed(**sections))


def test_solitons_that_meet_again_round_the_period_are_warned_of(typed):
    config = typed(pde="kdv", scheme="{derive: [mass, energy]}", initial="two_solitons")
    config = with_values(config, {"grid": {"x": [-40, 40], "dx": 0.25}})
    resolve(with_values(config, {"time.end": 40}))
    with pytest.warns(ConslawWarning, match="does not stay within one period"):
        resolve(with_values(config, {"time.end": 400}))


@pytest.mark.parametrize(("pde", "wave"), WAVES)
@pytest.mark.parametrize(("dx", "dt"), [(0.2, 1), (0.002, 1e-5)])
def test_every_built_in_wave_is_seen_to_solve_its_pde(typed, pde, wave, dx, dt):
    grid = f"{{x: [-20, 20], dx: {dx}, boundary: exact}}"
    scheme = "EC6" if pde in ("bbm", "nls") else "{derive: []}"
    config = typed(pde=pde, scheme=scheme, grid=grid, time=f"{{end: 1, dt: {dt}}}", initial=wave)
    assert resolve(config).exact is not None


def test_a_wave_of_an_edited_pde_is_only_initial_data(typed):
    text = (loading.folder() / "bbm" / "pde.yaml").read_text()
    Path("edited.yaml").write_text(text.replace("- u_xxt", "- 2*u_xxt").replace("2*u_xt", "4*u_xt"))
    with pytest.warns(ConslawWarning, match="does not solve the PDE as configured"):
        assert resolve(typed(pde="edited.yaml", scheme="{derive: [mass, energy]}")).exact is None


@pytest.mark.parametrize("boundary", ["reflecting", "{left: {u: 0}, right: {u: 0}}"])
def test_a_wave_is_exact_only_if_it_stays_clear_of_the_ends(typed, boundary):
    assert resolve(typed(grid=bounded(boundary))).exact is not None
    with pytest.warns(ConslawWarning, match="no error is measured .* left boundary"):
        assert resolve(typed(grid=bounded(boundary), time=LONG)).exact is None


def test_boundary_conditions(typed):
    boundary = "{Left: {psi: t*exp(I*t), u_x: x}, right: reflecting}"
    config = typed(pde="nls", grid=bounded(boundary), initial="{psi: sech(x)}")
    left, right = resolve(config).grid.boundaries
    t = np.linspace(0, 1, 6).reshape(2, 3)
    expected = {("u", 0): t * np.cos(t), ("v", 0): t * np.sin(t), ("u", 1): np.full_like(t, -20)}
    assert left.conditions.keys() == expected.keys()
    for key, values in expected.items():
        assert left.conditions[key](t) == pytest.approx(values)
    assert right.describe() == "a mirror, with psi even"


def test_exact_boundaries_take_any_x_and_t(typed):
    wall, _ = resolve(typed(grid=bounded("exact"), time=LONG)).grid.boundaries
    x, t = np.array([[-21.0], [-20.0]]), np.array([18.0, 19.0, 20.0])
    assert wall.solution(x, t) == pytest.approx(3 / np.cosh((x + t)[None] / 2) ** 2)


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({"grid": bounded("reflective")}, "Did you mean 'reflecting'"),
        ({"grid": bounded("{left: {u: 0}}")}, "the key 'right' is missing"),
        ({"grid": bounded("{left: periodic, right: periodic}")}, "write boundary: periodic"),
        ({"grid": bounded("{left: {v: 0}, right: {u: 0}}")}, "boundary.left.v: unknown key"),
        ({"grid": bounded("{left: {u: 1/t}, right: {u: 0}}")}, "not finite at t = 0"),
        ({"grid": bounded("{left: {u: I*t}, right: {u: 0}}")}, "complex"),
        ({"grid": bounded("exact"), "initial": "two_waves"}, "no exact solution"),
        ({"grid": bounded("exact, endpoint: false")}, "both ends are nodes"),
        (
            {"grid": bounded("exact"), "initial": "{name: solitary_wave, periodic: yes}"},
            "for a periodic grid",
        ),
        (
            {"reference": "{grid: {dx: 0.2}}"},
            "must divide 0.5. The nearest that do: 0.25 or 0.1666",
        ),
        ({"reference": "{time: {dt: 0.03}}"}, "line 6: reference.time.dt: 0.03 does not divide"),
        ({"reference": "{time: {end: 1}}"}, "time.end must be the same"),
        ({"reference": "{grid: {endpoint: true}}"}, "grid.endpoint must be the same"),
        ({"reference": "{pde: nls}"}, "solves the same problem"),
        ({"reference": "{dx: 0.25}"}, "it belongs under 'grid:'"),
        ({"reference": "{time.dt: 0.05, time: {dt: 0.1}}"}, "given twice"),
        ({"reference": "{}"}, "say what to change"),
        ({"reference": "{time.dt: 0.05}", "exact": "solitary_wave"}, "only one of them"),
    ],
)
def test_bad_boundaries_and_references(typed, sections, expected):
    with pytest.raises(InputError, match=expected):
        resolve(typed(**sections))


def test_the_reference_of_table_2(typed):
    coarse = resolve(
        typed(
            grid="{x: [-100, 100], dx: 0.2, endpoint: true}",
            time="{end: 15, dt: 0.015}",
            initial="two_waves",
            reference="{scheme: EC10(0), grid: {dx: 0.05}, time: {dt: 0.003}}",
        )
    )
    fine = coarse.reference
    assert (fine.grid.points, fine.steps) == (4001, 5000)
    assert fine.initial[:, ::4] == pytest.approx(coarse.initial)
    assert 5 * coarse.frame_stride % fine.frame_stride == 0


@pytest.mark.parametrize(
    ("changes", "label", "order"),
    [
        ("scheme: EC10", "EC10(0)", 2),
        ("scheme: {family: MC6}", "MC6(0)", 2),
        ("scheme: EC10, time: {order: 6}", "EC10(0)", 6),
        ("scheme: {alpha: 1}", "EC10(1)", 4),
        ("time: {steps: 8}", "EC10(-3)", 4),
    ],
)
def test_a_reference_with_its_own_scheme_inherits_nothing_of_the_main_one(
    typed, changes, label, order
):
    coarse = resolve(
        typed(
            scheme="{family: EC10, alpha: -3}",
            time="{end: 0.2, dt: 0.1, order: 4}",
            solver="{tolerance: 1e-3}",
            reference=f"{{{changes}}}",
        )
    )
    fine = coarse.reference
    assert (fine.member.label, fine.time_order, fine.tolerance) == (label, order, 0)
    assert coarse.exact is None


def test_a_reference_can_be_derived_at_a_higher_order(typed):
    config = typed(scheme="{derive: [mass, energy]}", reference="{scheme: {order: 4}}")
    fine = resolve(config).reference
    assert (fine.member.scheme.order, fine.time_order) == (4, 4)


def test_data_from_a_file_are_interpolated_for_a_reference(typed):
    np.save("data.npy", np.sin(np.arange(-20, 20, 0.5) * np.pi / 10))
    fine = resolve(typed(initial="data.npy", reference="{grid: {dx: 0.125}}")).reference
    assert fine.initial[0] == pytest.approx(np.sin(fine.grid.x * np.pi / 10), abs=1e-7)
