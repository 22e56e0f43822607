"""Boundaries: their closures, the balance of each law, and two classical experiments."""

from pathlib import Path

import numpy as np
import pytest
from stepping_support import CATALOGUE, Run, fitted_order, scheme_id

from conslaw import InputError
from conslaw.integrate.integrator import Integrator
from conslaw.io.config.source import load_config

CONFIGS = Path(__file__).parents[3] / "configs"
ROUND_OFF = 1e-13
SIZES = [0.1, 0.05, 0.025]
#: A wave that crosses the ends of [-4, 4], as a formula in x and t.
WAVES = {
    "bbm": {"u": "3*sech(({x} + t + 1)/2)^2"},
    "rlw": {"u": "3*sech(({x} - 2*t)/sqrt(8))^2"},
    "kdv": {"u": "3*sech(({x} - t - 1)/2)^2"},
    "mkdv": {"u": "sqrt(3/2)*sech(({x} - t/4)/2)"},
    "nls": {"psi": "sqrt(2)*sech({x} - 2*t - 1)*exp(I*({x} - 1))"},
}


def example(name):
    return Run(**load_config(CONFIGS / f"{name}.yaml").data)


def at(pde, x, derivative=0):
    """The wave's value or x-derivative at x, the latter by a central difference of order 4."""
    ((name, formula),) = WAVES[pde].items()
    if not derivative:
        return {name: formula.format(x=x)}
    weights = {-2: 1, -1: -8, 1: 8, 2: -1}
    terms = [f"({w})*{formula.format(x=f'({x} + ({k})/100)')}" for k, w in weights.items()]
    return {f"{name}_x": f"({' + '.join(terms)})*100/12"}


def dirichlet(pde):
    right = at(pde, 4) | (at(pde, 4, 1) if "kdv" in pde else {})
    return {"left": at(pde, -4), "right": right}


def driven(pde, scheme, boundary, h, **time):
    grid = {"x": [-4, 4], "dx": h, "boundary": boundary}
    time = {"end": 1.5, "dt": h / 2} | time
    return Run(pde=pde, scheme=scheme, grid=grid, time=time, exact=at(pde, "x"))


def member(scheme):
    return f"{scheme.name}(4,2)" if scheme.semidiscrete else scheme.name


def crests(run, above):
    """The position and height of each maximum, from the parabola through its three nodes."""
    u = run.fields[0]
    left, right = np.roll(u, 1), np.roll(u, -1)
    top = (u > left) & (u >= right) & (u > above)
    slope, curvature = (right - left)[top] / 2, (right - 2 * u + left)[top]
    positions = run.x[top] - run.experiment.grid.dx * slope / curvature
    return positions, u[top] - slope**2 / curvature / 2


@pytest.mark.parametrize("scheme", CATALOGUE, ids=scheme_id)
def test_dirichlet_values_give_second_order_and_exact_balances(scheme):
    pde = scheme.pde.name
    runs = [driven(pde, member(scheme), dirichlet(pde), h) for h in SIZES]
    assert fitted_order(SIZES, [run.error for run in runs]) > 1.8
    assert runs[-1].error < 5e-3
    assert runs[0].worst_drift < ROUND_OFF
    # The invariants do change, so the balance is not a trivial one.
    assert np.ptp(runs[0].record.invariant[:, 0]) > 0.01


@pytest.mark.parametrize(("pde", "scheme"), [("bbm", "EC6"), ("nls", "EC6"), ("kdv", "EC")])
def test_a_law_that_is_not_preserved_is_balanced_to_second_order(pde, scheme):
    drifts = [driven(pde, scheme, dirichlet(pde), h).drift("momentum") for h in SIZES]
    assert fitted_order(SIZES, drifts) == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize(("pde", "order"), [("nls", 4), ("nls", 6), ("bbm", 4), ("kdv", 4)])
def test_exact_ghosts_keep_a_high_order(pde, order):
    sizes = [0.2, 0.125, 0.1]
    runs = [driven(pde, f"EC-order{order}", "exact", h, dt=0.002, order=4) for h in sizes]
    assert fitted_order(sizes, [run.error for run in runs]) > order - 0.3
    assert runs[0].worst_drift < ROUND_OFF


@pytest.mark.parametrize(("pde", "scheme"), [("bbm", "EC10"), ("nls", "MC6"), ("nls", "HBVM(6,3)")])
def test_neumann_values_give_second_order(pde, scheme):
    boundary = {"left": at(pde, -4, 1), "right": at(pde, 4, 1)}
    runs = [driven(pde, scheme, boundary, h) for h in SIZES]
    assert fitted_order(SIZES, [run.error for run in runs]) == pytest.approx(2, abs=0.2)
    assert runs[0].worst_drift < ROUND_OFF


@pytest.mark.parametrize(
    ("pde", "scheme", "initial"),
    [
        ("nls", "EC6", {"psi": "1 + cos(pi*x/5)*(1 + I)/2"}),
        ("nls", "EC-order8", {"psi": "1 + cos(pi*x/5)*(1 + I)/2"}),
        ("bbm", "EC10", {"u": "sin(pi*x/5)"}),
        ("bbm", "MC-order6", {"u": "sin(pi*x/5)"}),
    ],
)
def test_reflecting_ends_give_half_of_the_mirrored_periodic_grid(pde, scheme, initial):
    common = {"pde": pde, "scheme": scheme, "time": {"end": 1, "dt": 0.05}, "initial": initial}
    half = Run(grid={"x": [0, 5], "dx": 0.1, "boundary": "reflecting"}, **common)
    whole = Run(grid={"x": [0, 10], "dx": 0.1}, **common)
    np.testing.assert_allclose(half.fields, whole.fields[:, :51], atol=1e-12)


KAWAHARA = "105/169*sech((x - 36/169*t)/sqrt(52))^4"
SLOPE = "tanh((x - 36/169*t)/sqrt(52))"
OWN_EQUATIONS = {
    "a fifth derivative": (
        "u_t + u*u_x + u_xxx - u_xxxxx",
        {"u": KAWAHARA, "u_x": f"-4/sqrt(52)*{SLOPE}*{KAWAHARA}"},
        {"u_xx": f"(5*{SLOPE}^2 - 1)/13*{KAWAHARA}"},
    ),
    "an outflow": ("u_t + u*u_x", {"u": "sqrt(t^2/4 + x + 5) - t/2"}, None),
}


@pytest.mark.parametrize(("equation", "left", "more"), OWN_EQUATIONS.values(), ids=OWN_EQUATIONS)
def test_boundaries_for_an_equation_of_ones_own(equation, left, more):
    boundary = {"left": left, "right": left | more if more else "free"}
    sizes = [0.4, 0.2, 0.1]
    runs = [
        Run(
            pde={"equations": equation},
            scheme={"derive": ["mass", "momentum"]},
            grid={"x": [-4, 8], "dx": h, "boundary": boundary},
            time={"end": 20, "dt": h / 2},
            exact={"u": left["u"]},
        )
        for h in sizes
    ]
    assert fitted_order(sizes, [run.error for run in runs]) == pytest.approx(2, abs=0.2)
    assert runs[0].worst_drift < 1e-12


@pytest.mark.parametrize("level", [1, -1])
@pytest.mark.parametrize("scheme", ["LS", "MC8", "EC8"])
def test_even_stencils_are_stable_whichever_way_the_waves_run(scheme, level):
    wall = {"u": level}
    run = Run(
        pde="bbm",
        scheme=scheme,
        grid={"x": [0, 12], "dx": 0.2, "boundary": {"left": wall, "right": wall}},
        time={"end": 300, "dt": 0.25},
        initial={"u": f"{level} + 1e-9*sin(40*x^2)"},
    )
    assert np.abs(run.fields - level).max() < 1e-8


def test_the_wall_flux_is_the_one_worked_out_by_hand():
    """MoL-M keeps |ψ|², with the flux 2·Im(conj(ψ_m)·ψ_m+1)/dx of the mean ψ between two nodes."""
    run = driven("nls", "MoL-M", dirichlet("nls"), 0.1, end=0.05)
    old, new = (u + 1j * v for u, v in (run.experiment.initial, run.fields))
    mean, gain = (old + new) / 2, (np.abs(new) ** 2 - np.abs(old) ** 2) / 0.05
    between = 2 * (mean[:-1].conj() * mean[1:]).imag / 0.1
    expected = [between[0] + gain[0] * 0.1 / 2, between[-1] - gain[-1] * 0.1 / 2]
    assert run.record.wall_flux[0, 0] == pytest.approx(expected, rel=1e-10)
    assert run.record.invariant[0, 0] == pytest.approx(np.trapezoid(np.abs(new) ** 2, dx=0.1))


def test_a_soliton_bounces_off_a_wall():
    run = example("nls-wall")
    assert max(run.drift("charge"), run.drift("energy")) < 1e-14
    assert np.abs(run.record.wall_flux[:, [0, 2]]).max() < 1e-11
    momentum = run.record.invariant[:, 1]
    assert momentum[-1] == pytest.approx(-momentum[0], rel=1e-3)


def test_the_undular_bore():
    run = example("undular-bore")
    x, height = (values[-1] for values in crests(run, above=0.01))
    assert (x, height) == pytest.approx((265.85, 0.1822), rel=0.005)
    mass = run.record.invariant[:, 0]
    assert np.diff(mass) / run.experiment.dt == pytest.approx(0.1075, rel=1e-4)
    assert run.record.wall_flux[-1, 0] == pytest.approx([0.1075, 0], abs=1e-6)
    assert run.stepper.preserved == ("mass", "energy")
    assert run.worst_drift < 1e-14


def test_zabusky_and_kruskal_see_eight_crests():
    x, heights = crests(example("zabusky-kruskal"), above=-1)
    assert len(x) == 8
    assert (x[heights.argmax()], heights.max()) == pytest.approx((0.643, 2.266), rel=0.005)


@pytest.mark.parametrize(
    ("pde", "scheme", "boundary", "message"),
    [
        (
            "kdv",
            "EC",
            {"left": {"u": 0}, "right": {"u": 0}},
            r"right.*ill-posed.*2 conditions.*u_x",
        ),
        (
            "kdv",
            "EC",
            {"left": {"u": 0, "u_x": 0}, "right": {"u": 0, "u_x": 0}},
            "left.*1 condition",
        ),
        ("bbm", "EC6", {"left": {"u": 0, "u_x": 0}, "right": {"u": 0}}, "left.*ill-posed"),
        ("nls", "EC6", {"left": {"u": 0}, "right": {"psi": 0}}, "left.*ill-posed"),
        ("nls", "EC6", {"left": {"u": 0, "u_x": 0}, "right": {"psi": 0}}, "left.*ill-posed"),
        ("kdv", "EC", "reflecting", "not symmetric under x -> -x"),
        ("bbm", "EC6", {"left": {"u_xx": 0}, "right": {"u": 0}}, "no closure"),
        ("kdv", "EC", {"left": {"u": 0}, "right": {"u": 0, "u_xx": 0}}, "Prescribe u and u_x"),
        ("bbm", "EC8", {"left": {"u_x": 0}, "right": {"u": 0}}, "between the nodes"),
    ],
)
def test_unusable_conditions_are_refused(pde, scheme, boundary, message):
    with pytest.raises(InputError, match=message):
        driven(pde, scheme, boundary, 0.1)


def test_kdv_takes_a_slope_alone_at_the_end_that_takes_one_condition():
    boundary = dirichlet("kdv") | {"left": at("kdv", -4, 1)}
    runs = [driven("kdv", "EC", boundary, h) for h in SIZES]
    assert fitted_order(SIZES, [run.error for run in runs]) == pytest.approx(2, abs=0.2)


def test_composition_is_refused_where_the_backward_problem_is_ill_posed():
    with pytest.raises(InputError, match="backwards in time"):
        driven("kdv", "EC", dirichlet("kdv"), 0.1, order=4, method="composition")


@pytest.mark.parametrize(("dx", "order", "least"), [(0.02, 4, 3.5), (0.25, 6, 5.7)])
def test_composition_keeps_its_order_when_a_large_wave_is_driven_in(dx, order, least):
    """On the fine grid the step does not resolve the shortest waves, and on the coarse it does."""
    ends = {"left": {"psi": "1.5*exp(-30*(t - 1.1)^2 + 2*I*t)"}, "right": {"psi": 0}}
    common = {"pde": "nls", "scheme": "EC6", "initial": {"psi": 0}}
    common["grid"] = {"x": [0, 3], "dx": dx, "boundary": ends}
    counts = [32, 64, 128]
    *runs, fine = (
        Run(**common, time={"end": 1.2, "steps": n, "order": order}) for n in (*counts, 1024)
    )
    errors = [np.linalg.norm(run.fields - fine.fields) for run in runs]
    assert -fitted_order(counts, errors) > least
    assert runs[0].worst_drift < ROUND_OFF
    split = Integrator(runs[0].experiment)
    for steps in (1, 0, 5, 26):
        split.advance(steps)
    np.testing.assert_array_equal(split.fields(), runs[0].fields)
