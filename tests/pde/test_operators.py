"""Fourier multipliers and convolutions: their symbols, their parts, and the laws they leave."""

from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

import conslaw
from conslaw.algebra.space_operators import Derivative
from conslaw.errors import InputError
from conslaw.grid.axes import Axis
from conslaw.pde.loading import load_pde
from conslaw.pde.operators import Definition

K = np.linspace(-30, 30, 121)
PLANE = {"x": K[None, ::4], "y": K[::6, None]}
SQUARE = PLANE["x"] ** 2 + PLANE["y"] ** 2


def pde_with(equations, **given):
    ((kind, formula),) = given.items()
    return load_pde({"equations": equations, "operators": {"K": {kind: formula}}})


def symbol_of(k, **given):
    pde = pde_with("u_t + K(u)" + " + u_xy" * (len(k) > 1), **given)
    return sum(p.symbol(k, {}) * 1j**p.is_imaginary for p in pde.operators["K"].parts)


@pytest.mark.parametrize(
    ("kernel", "transform"),
    [
        ("exp(-abs(x))/2", 1 / (1 + K**2)),
        ("(x > 0)*exp(-x)*sin(3*x)", 3 / ((1 + 1j * K) ** 2 + 9)),
        ("exp(-x^2/1e-12)/sqrt(pi*1e-12)", np.exp(-(K**2) * 1e-12 / 4)),
        ("(abs(x) < 0.7)/1.4", np.sinc(0.7 * K / np.pi)),
        ("1/(1 + x^2)", np.pi * np.exp(-np.abs(K))),
        ("exp(-abs(x))/sqrt(abs(x))", 2 * np.sqrt(np.pi / (1 + 1j * K)).real),
        (
            "exp(-(x - 5)^2/1e-4 + I*x)",
            np.sqrt(np.pi) / 100 * np.exp(-((K - 1) ** 2) / 4e4 - 5j * (K - 1)),
        ),
    ],
    ids=["cusp", "causal", "narrow", "top hat", "slow tails", "singular", "complex and delayed"],
)
def test_a_kernel_gives_its_fourier_transform(kernel, transform):
    assert_allclose(symbol_of({"x": K}, kernel=kernel), transform, atol=1e-12)


@pytest.mark.parametrize(
    ("kernel", "transform"),
    [
        ("exp(-sqrt(x^2 + y^2))", 2 * np.pi / (1 + SQUARE) ** 1.5),
        ("exp(-x^2 - 4*y^2)", np.pi / 2 * np.exp(-(PLANE["x"] ** 2) / 4 - PLANE["y"] ** 2 / 16)),
    ],
)
def test_a_kernel_in_the_plane_gives_its_fourier_transform(kernel, transform):
    assert_allclose(symbol_of(PLANE, kernel=kernel), transform, atol=1e-12)


@pytest.mark.parametrize(
    ("symbol", "value"),
    [
        ("sqrt(tanh(k)/k)", 1),
        ("(k*coth(k) - 1)/k^2", 1 / 3),
        ("(1 - cos(pi*k))/k^2", np.pi**2 / 2),
        ("1/k^2", 0),
        ("log(abs(k))", 0),
    ],
)
def test_at_zero_a_symbol_takes_its_limit_or_is_zero(symbol, value):
    assert symbol_of({"x": np.zeros(1)}, symbol=symbol) == pytest.approx([value], rel=1e-14)


def test_a_limit_that_depends_on_the_direction_is_none():
    origin = dict.fromkeys("xy", np.zeros(1))
    assert symbol_of(origin, symbol="kx^2/k^2") == 0
    assert symbol_of(origin, symbol="tanh(k)/k") == 1


def test_a_function_and_a_table_give_the_symbol_of_the_formula():
    table = {"k": np.linspace(0, 31, 600), "values": 1 / (2 + 1j * np.linspace(0, 31, 600))}
    for given in (lambda k: 1 / (2 + 1j * k), table):
        assert_allclose(symbol_of({"x": K}, symbol=given), 1 / (2 + 1j * K), atol=1e-8)


@pytest.mark.parametrize("order", [None, 4])
def test_every_operator_is_real_and_has_the_adjoint_that_it_declares(order):
    axes = [Axis("x", 0.0, 0.3, 8), Axis("y", 0.0, 0.2, 6)]
    pde = pde_with("u_t + K(u) + u_xy", symbol="exp(I*kx + ky)*(1 + I*k)")
    derivatives = [Derivative(axis, count) for axis in "xy" for count in (1, 2, 3)]
    a, b = np.random.default_rng(0).normal(size=(2, 6, 8))
    assert len(pde.multipliers) == 4
    for operator in [*derivatives, *pde.multipliers.values()]:
        of_a, of_b = np.fft.ifft2(np.fft.fft2([a, b]) * operator.on_grid(axes, {}, order))
        size = np.abs(of_a).max()
        assert np.abs(of_a.imag).max() < 1e-13 * size
        assert abs(np.sum(b * of_a - operator.adjoint_sign * a * of_b)) < 1e-12 * size


@pytest.mark.parametrize(
    ("equation", "given", "keeps_mass"),
    [
        ("u_t + K(u)", {"symbol": "1 + abs(k)"}, False),
        ("u_t + K(u)", {"symbol": "sqrt(2)/(1 + k^2)"}, False),
        ("u_t + K(u)", {"kernel": "1e-15*exp(-x^2)"}, False),
        ("u_t + K(u)", {"symbol": "abs(k)"}, True),
        ("u_t + K(u) - u", {"kernel": "exp(-abs(x))/2"}, True),
        ("u_t + K(u) - u", {"kernel": "exp(-abs(x))/2.001"}, False),
    ],
)
def test_mass_is_conserved_only_if_the_symbol_vanishes_at_zero(equation, given, keeps_mass):
    pde = pde_with(equation, **given)
    assert bool(conslaw.find_laws(pde).laws["mass"].source) != keeps_mass
    scheme = (
        equation.replace("u_t", "Dn u")
        .replace("(u) - u", "(u) - mu_n u")
        .replace("(u)", "(mu_n u)")
    )
    claim = conslaw.derive(pde, "mass").families[0].text.partition("\nequations:")[0]
    Path("claim.yaml").write_text(f"{claim}\nequations: [{scheme}]\nlaws: {{mass: 1}}\n")
    assert conslaw.check("claim.yaml").laws["mass"].holds == keeps_mass


def test_whithams_laws_are_found_and_only_its_mass_has_a_flux():
    laws = conslaw.find_laws(pde_with("u_t + K(u_x) + 3/2*u*u_x", symbol="sqrt(tanh(k)/k)"))
    symbolic = laws.to_sympy()
    u = symbolic.fields["u"]
    (of_u,) = symbolic.laws["mass"].flux.atoms(sp.Function) - {u}
    assert symbolic.laws["mass"].flux == of_u + 3 * u**2 / 4
    assert symbolic.laws["energy"].density == u * of_u / 2 + u**3 / 4
    assert of_u.diff(symbolic.x) == of_u.func(u.diff(symbolic.x))
    fluxes = {name: law["flux"] for name, law in laws.to_json()["laws"].items()}
    assert fluxes["momentum"] is fluxes["energy"] is None


def test_a_rate_may_stand_under_a_multiplier_alone():
    pde = pde_with("K(u_t) + u*u_x", symbol="1 + abs(k)")
    assert conslaw.find_laws(pde).laws["momentum"].density == pde.read_known(pde.parse("u*K(u)/2"))


def test_an_inverse_derivative_needs_its_axis():
    with pytest.raises(InputError, match="inverse_Dyy needs the axis y"):
        load_pde({"equations": "u_t + inverse_Dyy(u_x)"})
    assert load_pde({"equations": "u_t + u_xy + inverse_Dyy(u_x)"}).axes == ("x", "y")


def test_a_kernel_that_is_not_even_conserves_no_energy():
    equation = "I*psi_t + psi_xx + K(|psi|^2)*psi"
    even, causal = (
        conslaw.find_laws(pde_with(equation, kernel=kernel)).laws
        for kernel in ("exp(-abs(x))", "(x > 0)*exp(-x)")
    )
    assert not (even["charge"].source or even["energy"].source or causal["charge"].source)
    assert "energy" not in causal or causal["energy"].source


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"symbol": "k^1.5"}, r"Write abs\(k\)"),
        ({"symbol": "q"}, "unknown name 'q'"),
        ({"kernel": "1/x"}, "no finite integral"),
        ({"symbol": {"k": [0, 1, 1], "values": [1, 2, 3]}}, "may stand twice"),
        ({"symbol": {"k": [1, 2, 3], "values": [1, 2, 3]}}, "needed at k = 0"),
        ({"symbol": {"k": [0, 1, 2], "values": [1, [2], 3]}}, "two lists of numbers"),
        ({"formula": "k"}, "symbol, kernel"),
    ],
)
def test_a_bad_operator_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        pde_with("u_t + K(u)", **given)


def test_the_new_words_keep_an_authors_own_meaning():
    constants = {"y": 1, "k": 2, "hilbert": 3, "laplacian": 4, "Dy": 5}
    pde = load_pde(
        {"equations": "E_z_t + (y + k + hilbert + laplacian + Dy)*E_z_x", "constants": constants}
    )
    assert (pde.fields, pde.axes, pde.is_nonlocal) == (("E_z",), ("x",), False)


def test_a_product_kernel_may_vanish_at_the_origin():
    causal = Definition("kernel", "(y > 0)*exp(-y)*exp(-x^2)/sqrt(pi)", ("x", "y"))
    (symbol,) = causal({"x": np.array([1.0]), "y": np.array([2.0])}, {})
    assert symbol == pytest.approx(np.exp(-1 / 4) / (1 + 2j), rel=1e-12)
