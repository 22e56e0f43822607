"""Orders of accuracy against exact solutions, with the preserved invariants at round-off."""

import itertools

import numpy as np
import pytest
from stepping_support import CATALOGUE, Run, fitted_order, own_scheme, scheme_id

from conslaw import InputError

ROUND_OFF = 2e-14
WAVES = {
    "bbm": {"name": "solitary_wave"},
    "kdv": {"name": "soliton"},
    "mkdv": {"name": "soliton", "c": 0.5},
    "nls": {"name": "soliton", "c": 0.5},
    "rlw": {"name": "solitary_wave"},
}
DENSITY_WITH_DT = """
pde: bbm
equations: ["Dn(u - (1 + dt^2)*Dm^2 u[-1,0]) - Dm mu_n(u*u[-1,0])/2"]
laws: {mass: {characteristic: 1, density: "u - dt^2*Dm^2 u[-1,0]"}}
"""


def wave(pde, scheme, dx, end=1, **time):
    grid = {"x": [-48, 48], "dx": dx, "endpoint": True}
    return Run(pde=pde, scheme=scheme, grid=grid, time={"end": end, **time}, initial=WAVES[pde])


def assert_order(order, steps, runs, within):
    assert fitted_order(steps, [run.error for run in runs]) == pytest.approx(order, abs=within)
    assert max(run.worst_drift for run in runs) < ROUND_OFF


@pytest.mark.parametrize("scheme", CATALOGUE, ids=scheme_id)
def test_every_scheme_shows_its_order(scheme):
    member = {"family": scheme.name} | dict.fromkeys(scheme.parameters, 0.05)
    member |= {"k": 2, "s": 1} if scheme.semidiscrete else {}
    if scheme.order == 2:
        sizes = [0.1, 0.05, 0.025]
        runs = [wave(scheme.pde.name, member, h, dt=h / 2) for h in sizes]
    else:
        sizes = [0.15, 0.12, 0.1]
        runs = [wave(scheme.pde.name, member, h, dt=0.01, order=6) for h in sizes]
    assert_order(scheme.order, sizes, runs, within=0.2)


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize(
    ("pde", "scheme"),
    [("bbm", "EC-order8"), ("bbm", "MC-order8"), ("nls", "EC-order8"), ("kdv", "EC-order8")],
)
def test_composition_raises_the_order_in_time(pde, scheme, order):
    """Steps are halved on one grid, so coarse that they resolve even its fastest mode."""
    steps = np.array([1, 1 / 2, 1 / 4, 1 / 8]) * (0.25 if pde == "bbm" else 0.04)
    runs = [wave(pde, scheme, 0.75, dt=dt, order=order) for dt in steps]
    changes = [np.linalg.norm(a.fields - b.fields) for a, b in itertools.pairwise(runs)]
    assert fitted_order(steps[1:], changes) == pytest.approx(order, abs=0.3)
    assert max(run.worst_drift for run in runs) < ROUND_OFF


@pytest.mark.parametrize(
    ("k", "s"), [(1, 1), (2, 1), (2, 2), (3, 2), (4, 2), (3, 3), (6, 3), (40, 2)]
)
def test_hbvm_has_order_2s_and_the_laws_of_its_quadrature(k, s):
    def plane_wave(dt):
        """exp(i(x + ωt)) solves the semidiscretization exactly, for this ω."""
        return Run(
            pde="nls",
            scheme=f"HBVM({k},{s})",
            grid={"x": [0, "2*pi"], "points": 40},
            time={"end": 2, "dt": dt},
            exact={"psi": "1.5*exp(I*(x + (1.5^2 - (sin(pi/40)/(pi/40))^2)*t))"},
        )

    steps = [0.1, 0.05, 0.025]
    assert_order(2 * s, steps, list(map(plane_wave, steps)), within=0.2)
    soliton = wave("nls", f"HBVM({k},{s})", 0.5, dt=0.25)
    for law, expected in (("charge", k == s), ("energy", k >= 2 * s)):
        assert (law in soliton.stepper.preserved) == expected
        assert (soliton.drift(law) < ROUND_OFF) == expected


def test_composition_holds_the_scaled_parameters_fixed():
    assert wave("bbm", "MC6(0.3)", 0.1, dt=0.25, order=4).worst_drift < ROUND_OFF


@pytest.mark.parametrize(
    ("pde", "scheme", "reason"),
    [
        ("nls", "M/EC-AL(0)", "not symmetric in time"),
        ("bbm", "PB", "two-step"),
        ("nls", "HBVM(4,2)", "already of order 4"),
        ("bbm", {"text": DENSITY_WITH_DT}, "mass density holds dt"),
    ],
)
def test_composition_is_refused_with_the_reason(pde, scheme, reason):
    with pytest.raises(InputError, match=reason):
        wave(pde, scheme, 0.5, dt=0.5, order=4)


def test_damping_is_composed_only_with_steps_that_resolve_it():
    def heat(dt, **more):
        return Run(
            **own_scheme({"equations": "u_t - u_xx"}, "Dn u - Dm^2 mu_n u[-1,0]"),
            grid={"x": [0, "2*pi"], "points": 40},
            time={"end": 1, "dt": dt, "order": 4, **more},
            exact={"u": "sin(x)*exp(-t*(sin(pi/40)/(pi/40))^2)"},
        )

    assert heat(0.01).error < 1e-10
    with pytest.raises(InputError, match=r"short waves that the equation damps.*method to gauss"):
        heat(0.05, method="composition")
    assert heat(0.01).stepper.method.name == "composition"
    assert heat(0.05).stepper.method.name == "gauss"
    assert heat(0.05).error < 1e-7
