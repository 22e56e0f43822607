"""One equation of each kind in the class, run as typed and compared with a Fourier method."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from fourier_reference import Fourier

import conslaw

END = 0.4


class Kind(NamedTuple):
    pde: dict
    laws: list
    initial: dict
    #: From the Fourier calculus: the initial fields, their linear symbols, and the other terms.
    system: Callable


def sine_gordon(s):
    def rest(t, u, v):
        return [v, s.D(u, 2) - np.sin(u) - v / 5 + np.cos(t) / 4]

    return [np.sin(s.x), np.cos(s.x) / 2], [0, 0], rest


def boussinesq(s):
    def rest(t, u, v):
        return [v, s.D(u + u**2, 2) - s.D(u, 4) / 20]

    return [np.sin(s.x) / 4, np.cos(s.x) / 3], [0, 0], rest


def saturable_fibre(s):
    def rest(t, a):
        return [1j * (np.abs(a) ** 2 / (1 + np.abs(a) ** 2) - np.cos(s.x - t)) * a]

    return [1 + np.exp(1j * s.x) / 2], [-1j * s.k**2 - 0.1], rest


def schamel(s):
    return [1 + np.sin(s.x) / 2], [1j * s.k**3 / 10], lambda t, u: [-np.sqrt(u) * s.D(u)]


def camassa_holm(s):
    def rest(t, u):
        m = u - s.D(u, 2)
        return [-s.times(1 / (1 + s.k**2), u * s.D(m) + 2 * m * s.D(u))]

    return [1 + np.sin(s.x) / 4], [0], rest


def fornberg_whitham(s):
    return [np.sin(s.x) / 3], [-1j * s.k / (1 + s.k**2)], lambda t, u: [-u * s.D(u)]


def shallow_water(s):
    def rest(t, h, v):
        return [-s.D(h * v), -s.D(v**2 / 2 + h + np.cos(s.x) / 5)]

    return [1 + np.sin(s.x) / 5, np.cos(s.x) / 10], [0, 0], rest


def cahn_hilliard(s):
    return [np.sin(s.x) / 2], [s.k**2 - s.k**4 / 4], lambda t, u: [s.D(u**3, 2)]


def eighth_order(s):
    return [np.sin(s.x)], [-(s.k**8) / 100], lambda t, u: [-u * s.D(u)]


def screened_gravity(s):
    def rest(t, psi):
        return [1j * s.times(1 / (1 + s.k**2), np.abs(psi) ** 2) * psi]

    return [1 + np.exp(1j * s.x) / 2], [-1j * s.k**2], rest


WAVE = {"psi": "1 + exp(I*x)/2"}
KINDS = {
    "damped and driven": Kind(
        {"equations": "u_tt + u_t/5 = u_xx - sin(u) + cos(t)/4"},
        ["energy"],
        {"u": "sin(x)", "u_t": "cos(x)/2"},
        sine_gordon,
    ),
    "potential form": Kind(
        {"equations": "u_tt = (u + u^2)_xx - u_xxxx/20"},
        ["mass", "energy"],
        {"u": "sin(x)/4", "u_t": "cos(x)/3"},
        boussinesq,
    ),
    "other coordinates": Kind(
        {
            "equations": "A_z = I*A_TT - A/10 + I*(|A|^2/(1 + |A|^2) - V)*A",
            "coefficients": {"V": "cos(T - z)"},
            "variables": {"time": "z", "space": "T"},
        },
        ["charge", "energy"],
        {"A": "1 + exp(I*T)/2"},
        saturable_fibre,
    ),
    "real power": Kind(
        {"equations": "u_t + sqrt(u)*u_x + u_xxx/10"},
        ["mass", "energy"],
        {"u": "1 + sin(x)/2"},
        schamel,
    ),
    "explicit constraint": Kind(
        {"equations": ["m_t + u*m_x + 2*m*u_x", "m = u - u_xx"], "fields": ["u", "m"]},
        ["mass", "energy"],
        {"u": "1 + sin(x)/4"},
        camassa_holm,
    ),
    "implicit constraint": Kind(
        {"equations": ["I*psi_t + psi_xx + V*psi", "V - V_xx = |psi|^2"]},
        ["charge", "energy"],
        WAVE,
        screened_gravity,
    ),
    "split characteristic": Kind(
        {"equations": "u_t - u_xxt + u_x + u*u_x = (u*u_x)_xx"},
        ["mass", "energy"],
        {"u": "sin(x)/3"},
        fornberg_whitham,
    ),
    "uneven bottom": Kind(
        {"equations": ["h_t + (h*v)_x", "v_t + (v^2/2 + h + cos(x)/5)_x"]},
        ["mass", "energy"],
        {"h": "1 + sin(x)/5", "v": "cos(x)/10"},
        shallow_water,
    ),
    "gradient flow": Kind(
        {"equations": "u_t = (u^3 - u - u_xx/4)_xx"},
        ["mass", "energy"],
        {"u": "sin(x)/2"},
        cahn_hilliard,
    ),
    "eighth derivative": Kind(
        {"equations": "u_t + u*u_x + u_xxxxxxxx/100"}, [], {"u": "sin(x)"}, eighth_order
    ),
}


def solved(pde, laws, initial, order, points, end=END, steps=None, **more):
    return conslaw.solve(
        {
            "pde": pde,
            "scheme": {"derive": laws, "order": order, "construct": True},
            "grid": {"x": [0, "2*pi"], "points": points},
            "time": {"end": end, "steps": steps or points // 4},
            "initial": initial,
            **more,
        }
    )


def first_field(result):
    """At the end, and complex if it is so."""
    first, *others = result.fields.values()
    is_complex = list(result.fields)[:2] == ["u", "v"]
    return first[-1] + 1j * others[0][-1] if is_complex else first[-1]


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("name", KINDS)
def test_it_converges_to_the_fourier_solution_with_its_laws_at_round_off(name, order):
    kind, spectral = KINDS[name], Fourier(np.linspace(0, 2 * np.pi, 48, endpoint=False))
    truth = spectral.evolve(*kind.system(spectral), end=END, steps=400)[0]
    errors = []
    for refinement in (1, 2):
        result = solved(kind.pde, kind.laws, kind.initial, order, 48 * refinement)
        errors.append(np.abs(first_field(result)[::refinement] - truth).max())
        exact = [*result.summary.preserved, *result.summary.balanced]
        assert len(exact) >= len(kind.laws)
        assert all(result.summary.invariant_errors[law] < 1e-12 for law in exact)
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize("order", [2, 6])
@pytest.mark.parametrize("equation", ["u_t = u_xx/20 + u - u^3", "u_t = (u^3 - u - u_xx/20)_xx"])
def test_a_gradient_flow_loses_energy_at_every_step_by_its_dissipation(equation, order):
    initial = {"u": "sin(x)/3 + cos(3*x)/5"}
    result = solved({"equations": equation}, ["energy"], initial, order, 128, end=1, steps=50)
    change, source = np.diff(result.invariant["energy"]), result.source["energy"][1:]
    assert (change < 0).all()
    np.testing.assert_allclose(change, source, rtol=0, atol=1e-13)


@pytest.mark.parametrize("order", [2, 6])
@pytest.mark.parametrize(
    ("equations", "initial"),
    [
        (["h_t + (h*v)_x", "v_t + v*v_x + g*(h + b)_x"], {"h": "1 - b", "v": 0}),
        (["h_t + (h*v)_x", "(h*v)_t + (h*v^2 + g*h^2/2)_x + g*h*b_x"], {"h": "1 - b", "v": 0}),
        (
            [
                "eta_t + ((1 - b + eta)*v)_x = ((1 - b)^2*eta_xt)_x/6",
                "v_t + g*eta_x + v*v_x = ((1 - b)^2*v_t)_xx/6",
            ],
            {"eta": 0, "v": 0},
        ),
    ],
)
def test_water_at_rest_over_an_uneven_bottom_stays_at_rest_exactly(equations, initial, order):
    pde = {"equations": equations, "constants": {"g": 9.81}, "coefficients": {"b": "sin(x)^2/3"}}
    result = solved(pde, ["energy"], initial, order, 64)
    for frames in result.fields.values():
        assert (frames == frames[0]).all()
    assert not result.fields["v"].any()


def test_a_trapped_condensate_swings_at_the_trap_frequency_for_a_hundred_periods():
    result = conslaw.solve(
        {
            "pde": {"equations": "I*psi_t = -psi_xx/2 + x^2*psi/2 + |psi|^2*psi"},
            "scheme": {"derive": ["charge", "energy"], "order": 10},
            "grid": {"x": [-8, 8], "points": 128},
            "time": {"end": "200*pi", "steps": 4000},
            "initial": {"psi": "exp(-(x - 1)^2/2)/pi^(1/4)"},
            "output": {"monitors": {"centre": "integral(x*abs(psi)^2)"}},
        }
    )
    # Kohn's theorem: whatever the interaction, the centre of mass obeys X'' = -X.
    assert np.abs(result.monitors["centre"] - np.cos(result.step_time)).max() < 1e-3


def random_hamiltonian(random):
    """u_t = (δH/δu)_x for one field, or u_t = δH/δv and v_t = -δH/δu for two, built in SymPy."""
    import sympy

    x, t = sympy.symbols("x t")
    fields = [sympy.Function(name)(x, t) for name in "pq"[: random.integers(1, 3)]]
    coefficients = [1, 1 + sympy.cos(x) / 3, sympy.exp(sympy.sin(x) / 3)]
    shapes = [sympy.cos, sympy.exp, lambda w: w**3, lambda w: sympy.log(2 + w**2)]
    shapes += [lambda w: sympy.sqrt(1 + w**2), lambda w: 1 / (2 + w)]

    def drawn(options):
        return options[random.integers(len(options))]

    density = sum((u**2 + drawn(coefficients) * u.diff(x) ** 2 / 10) / 2 for u in fields)
    for _ in range(2):
        argument = drawn([*fields, sympy.Mul(*fields)])
        density += drawn(coefficients) * drawn(shapes)(argument) / int(random.integers(5, 10))
    gradients = [density.diff(u) - density.diff(u.diff(x)).diff(x) for u in fields]
    rates = [gradients[0].diff(x)] if len(fields) == 1 else [gradients[1], -gradients[0]]
    equations = [u.diff(t) - rate for u, rate in zip(fields, rates, strict=True)]
    return conslaw.Pde.from_sympy(equations)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_hamiltonian_keeps_its_energy_at_the_order_asked_for(seed):
    pde = random_hamiltonian(np.random.default_rng(seed))
    initial = dict(zip(pde.fields, ["sin(x)/3", "cos(x)/4"], strict=False))
    order = (2, 4)[seed % 2]
    runs = [solved(pde, ["energy"], initial, order, 32 * 2**k, end=0.1) for k in range(3)]
    for result in runs:
        assert "energy" in result.summary.preserved
        assert result.summary.invariant_errors["energy"] < 1e-13
    ends = [result.fields["p"][-1, :: 2**k] for k, result in enumerate(runs)]
    changes = np.abs(np.diff(ends, axis=0)).max(axis=1)
    assert np.log2(changes[0] / changes[1]) == pytest.approx(order, abs=0.3)
