"""Computed waves against their formulas, or against a quadrature where there is none."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from conslaw.errors import InputError
from conslaw.pde.loading import load_pde
from conslaw.problem.model import Model
from conslaw.problem.waves.profile_equation import EssentialSystem, ProfileEquation
from conslaw.problem.waves.travelling_waves import travelling_wave
from conslaw.problem.waves.wave_requests import WaveRequest

X = np.linspace(-40, 40, 801)
KDV = "u_t + u*u_x + u_xxx"
GARDNER = "u_t + 6*u*u_x - 6*u^2*u_x + u_xxx"
NLS = "I*p_t + p_xx + |p|^2*p"
SINE_GORDON = "u_tt - u_xx + sin(u)"
SERRE = ["h_t + (h*v)_x", "h*(v_t + v*v_x + h_x) = (h^3*(v_xt + v*v_xx - v_x^2))_x/3"]
CAMASSA_HOLM = ["m_t + u*m_x + 2*m*u_x", "m = u - u_xx"]


def sech(x):
    return 1 / np.cosh(x)


def computed(equations, speed=0.0, frequency=0.0, left=0.0, right=None, polarity=0):
    """The wave, with a background in the first field alone."""
    system = EssentialSystem(Model(load_pde({"equations": equations}), {}, {}, {}))
    first = np.eye(len(system.fields))[0]
    equation = ProfileEquation(system, speed, dict.fromkeys(system.pairs, frequency), {})
    right = left if right is None else right
    return travelling_wave(WaveRequest(equation, left * first, right * first, polarity))


#: The equations, the request, and the formulas of the first fields.
FORMULAS = {
    "kdv": (KDV, {"speed": 1}, [3 * sech(X / 2) ** 2]),
    "kdv on a background": (KDV, {"speed": 3, "left": 2}, [2 + 3 * sech(X / 2) ** 2]),
    "bbm": ("u_t - u*u_x - u_xxt", {"speed": -5}, [15 * sech(X / 2) ** 2]),
    "kawahara": (
        "u_t + u*u_x + u_xxx - u_xxxxx",
        {"speed": 36 / 169},
        [105 / 169 * sech(X / (2 * 13**0.5)) ** 4],
    ),
    "nls": (
        NLS,
        {"speed": 2, "frequency": 2},
        [2**0.5 * sech(X) * np.cos(X), 2**0.5 * sech(X) * np.sin(X)],
    ),
    "serre": (
        SERRE,
        {"speed": -(1.5**0.5), "left": 1},
        [1 + sech(X / 2) ** 2 / 2, -(1.5**0.5) * (1 - 1 / (1 + sech(X / 2) ** 2 / 2))],
    ),
    "mkdv": ("u_t + 6*u^2*u_x + u_xxx", {"speed": 1}, [sech(X)]),
    "gardner's depression": (
        "u_t + 6*u*u_x + 6*u^2*u_x + u_xxx",
        {"speed": 3, "polarity": -1},
        [3 / (1 - 2 * np.cosh(3**0.5 * X))],
    ),
    "gardner's flat top": (
        GARDNER,
        {"speed": 0.9999},
        [0.9999 / (1 + 0.01 * np.cosh(0.9999**0.5 * X))],
    ),
    "good boussinesq": (
        "u_tt = u_xx - u_xxxx + (u^2)_xx",
        {"speed": 0.8},
        [-0.54 * sech(0.3 * X) ** 2],
    ),
    "zakharov": (
        ["I*E_t + E_xx = n*E", "n_tt - n_xx = (|E|^2)_xx"],
        {"speed": 0.5, "frequency": 17 / 16},
        [*(1.5**0.5 * sech(X) * [np.cos(X / 4), np.sin(X / 4)]), -2 * sech(X) ** 2],
    ),
    "manakov": (
        ["I*p_t + p_xx + (|p|^2 + |q|^2)*p", "I*q_t + q_xx + (|p|^2 + |q|^2)*q"],
        {"frequency": 1},
        [sech(X), 0 * X, sech(X), 0 * X],
    ),
    "cubic-quintic": (
        f"{NLS} - |p|^4*p",
        {"frequency": 0.18},
        [np.sqrt(0.72 / (1 + 0.2 * np.cosh(2 * 0.18**0.5 * X)))],
    ),
    "klein-gordon": ("p_tt - p_xx + p - 2*|p|^2*p", {"frequency": 0.6}, [0.8 * sech(0.8 * X)]),
    "logarithmic": ("I*p_t + p_xx + p*log(|p|^2)", {"frequency": 1}, [np.exp(1 - X**2 / 2)]),
    "schamel": ("u_t + sqrt(u)*u_x + u_xxx", {"speed": 1}, [(15 / 8) ** 2 * sech(X / 4) ** 4]),
    "potential kdv": ("u_t + 3*u_x^2 + u_xxx", {"speed": 1}, [1 + np.tanh(X / 2)]),
    "lax's embedded soliton": (
        "u_t + u_xxxxx + 10*u*u_xxx + 20*u_x*u_xx + 30*u^2*u_x",
        {"speed": 1},
        [sech(X / 2) ** 2 / 2],
    ),
    "sine-gordon's kink": (
        SINE_GORDON,
        {"speed": 0.6, "right": 2 * np.pi},
        [4 * np.arctan(np.exp(X / 0.8))],
    ),
    "burgers' front": (
        "u_t + u*u_x = u_xx",
        {"speed": 1, "left": 2, "right": 0},
        [1 - np.tanh(X / 2)],
    ),
    "dark soliton": (
        "I*p_t + p_xx - 2*|p|^2*p",
        {"speed": 1.2, "frequency": -2, "left": 1},
        [0.6 + 0 * X, -0.8 * np.tanh(0.8 * X)],
    ),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_a_computed_wave_matches_its_formula(name):
    equations, request, formulas = FORMULAS[name]
    wave = computed(equations, **request)
    for index, formula in enumerate(formulas):
        assert wave(index, X) == pytest.approx(formula, abs=1e-10)


def test_the_derivatives_match_too():
    wave = computed(KDV, speed=4)
    assert wave(0, X, 2) == pytest.approx(48 * sech(X) ** 2 - 72 * sech(X) ** 4, abs=1e-9)


def test_a_saturable_wave_follows_its_first_integral():
    def slope_squared(height):
        return np.log1p(height**2) - height**2 / 2

    peak = brentq(slope_squared, 1, 2, xtol=1e-15)
    distance = quad(lambda height: slope_squared(height) ** -0.5, 0.1, 1, epsabs=1e-13)[0]
    wave = computed("I*p_t + p_xx + |p|^2*p/(1 + |p|^2)", frequency=0.5)
    start = brentq(lambda x: wave(0, x) - 1, 0, 10, xtol=1e-14)
    assert wave(0, [0, start + distance]) == pytest.approx([peak, 0.1], abs=1e-11)


def test_camassa_holm_on_a_background_has_its_known_height():
    assert computed(CAMASSA_HOLM, speed=5, left=1)(0, 0.0) == pytest.approx(5 - 2, abs=1e-11)


def test_a_wave_packet_with_oscillating_tails_solves_its_equation():
    wave = computed("u_t + u*u_x - u_xxx - u_xxxxx", speed=0.3)
    u, second, fourth = (wave(0, X, order) for order in (0, 2, 4))
    assert u.min() < -0.1 and u.max() == pytest.approx(wave(0, 0.0))
    assert 0.3 * u + second + fourth == pytest.approx(u**2 / 2, abs=1e-9)


def test_a_kink_in_conservation_form_joins_the_states_that_were_asked_for():
    wave = computed(f"{KDV} - u_xx", speed=1, left=2, right=0)
    u, first, second = (wave(0, X, order) for order in range(3))
    assert u**2 / 2 - u + second - first == pytest.approx(0, abs=1e-9)


def test_a_positive_wave_stays_positive_and_reaches_its_background():
    wave = computed("u_t + sqrt(u)*u_x + u_xxx", speed=1)
    assert wave(0, np.linspace(-200, 200, 20001)).min() >= 0
    assert wave(0, [-1e4, 1e4]).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("equations", "wanted", "message"),
    [
        (KDV, {"speed": -1}, r"no solitary wave of speed -1 .* allow speed > 0\."),
        (KDV, {"speed": 0}, r"allow speed > 0\."),
        (KDV, {"speed": 1e300}, "overflow"),
        ("u_t + u_x + u*u_x - u_xxt", {"speed": 0.5}, r"allow speed < 0 or speed > 1\."),
        ("u_tt = u_xx - u_xxxx + (u^2)_xx", {"speed": 2}, r"allow -1 < speed < 1\."),
        (SERRE, {"speed": 1, "left": 4}, r"on h = 4, v = 0.* speed < -2 or speed > 2\."),
        (SERRE, {"speed": 1}, "give that as 'background'"),
        (NLS, {"speed": 1, "frequency": -1}, r"allow frequency > 0\.25\."),
        (f"{KDV} + u_xxxxx", {"speed": 0.5}, "sheds ripples"),
        ("I*p_t + p_xx - |p|^2*p", {"frequency": 1}, "For a dark soliton"),
        ("u_t + u_xxx", {"speed": 1}, "no solitary wave"),
        (KDV, {"speed": 1, "polarity": -1}, "no wave of depression"),
        (CAMASSA_HOLM, {"speed": 1}, "smooth"),
        (GARDNER, {"speed": 1}, r"only as far as 0\.99"),
        (f"{KDV} - u_xx/10", {"speed": 1}, "damping"),
        (SINE_GORDON, {"speed": 0.5}, "for a kink two"),
        (SINE_GORDON, {"speed": 0.5, "right": 4 * np.pi}, "neighbouring rest states"),
        (SINE_GORDON, {"speed": 0.5, "right": 6.28}, "u = 6.28 does not solve"),
        ("u_t + u*u_x = u_xx", {"speed": 1.001, "left": 2, "right": 0}, "one speed only"),
    ],
)
def test_where_there_is_no_wave_the_error_says_why(equations, wanted, message):
    with pytest.raises(InputError, match=message):
        computed(equations, **wanted)
