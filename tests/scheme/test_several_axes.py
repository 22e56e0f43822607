"""Laws and constructed schemes in two and three dimensions, against arithmetic on a grid."""

import functools
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import conslaw
from conslaw.algebra.space_operators import Derivative
from conslaw.algebra.stencils import ShiftAlong
from conslaw.errors import InputError
from conslaw.pde.loading import load_pde
from conslaw.scheme.lattice_values import operation_value
from conslaw.scheme.proof.proved_laws import local_laws, proved_law
from conslaw.scheme.scheme import Member
from conslaw.syntax import tree

ZK = "u_t + u*u_x + u_xxx + u_xyy"
EULER = ["w_t + psi_x*w_y - psi_y*w_x", "laplacian(psi) = w"]
CASES = {
    "Zakharov-Kuznetsov": (ZK, "mass, energy"),
    "its momentum": (ZK, "mass, momentum"),
    "Euler": (EULER, "energy, enstrophy"),
    "Coriolis": (
        [
            "h_t + (h*u)_x + (h*v)_y",
            "u_t + u*u_x + v*u_y - y*v + h_x",
            "v_t + u*v_x + v*v_y + y*u + h_y",
        ],
        "mass, energy",
    ),
    "rotation": ("I*p_t + laplacian(p) - |p|^2*p - I*(x*p_y - y*p_x)", "charge, energy"),
    "elasticity": (["u_tt = 3*u_xx + u_yy + 2*v_xy", "v_tt = v_xx + 3*v_yy + 2*u_xy"], "energy"),
    "a medium in space": ("u_tt = ((2 + y*z)*u_x)_x + u_yy + u_zz - u^3", "energy"),
}
#: The textbook's central differences of order 4, times 12, for a spacing of 1.
WEIGHTS = {1: [0, 1, -8, 0, 8, -1, 0], 2: [0, -1, 16, -30, 16, -1, 0]}
WEIGHTS[3] = [1.5, -12, 19.5, 0, -19.5, 12, -1.5]
STEPS = {"dx": 0.5, "dy": 0.7, "dz": 0.9, "dt": 0.3}


@functools.cache
def scheme_of(case, order=4):
    equations, laws = CASES[case]
    return conslaw.derive({"equations": equations}, laws, order=order).families[0]


def evaluator(pde):
    """For random fields on a periodic grid, with random coordinates along each axis."""
    chance, shape = np.random.default_rng(0), (5, 6, 7)[-len(pde.axes) :]
    fields = {name: chance.uniform(0.5, 1, (2, *shape)) for name in pde.fields}
    places = {a: chance.uniform(0.5, 1, (shape[-1 - n], *[1] * n)) for n, a in enumerate(pde.axes)}

    def shifted(values, axis, nodes):
        return np.roll(np.broadcast_to(values, shape), -nodes, -1 - "xyz".index(axis))

    @functools.cache
    def value(node, level=0):
        match node:
            case tree.Name(name):
                return fields[name][level] if name in fields else (places | STEPS)[name]
            case tree.Shift(operand, i, j):
                return shifted(value(operand, level + j), "x", i)
            case tree.Apply(ShiftAlong(axis=axis, offset=offset), operand):
                return shifted(value(operand, level), axis, offset)
            case tree.Apply(Derivative(axis=axis, count=count), operand):
                terms = (
                    w * shifted(value(operand, level), axis, i - 3)
                    for i, w in enumerate(WEIGHTS[count])
                )
                return sum(terms) / 12 / STEPS[f"d{axis}"] ** count
            case tree.Apply("Dm", operand):
                return (shifted(value(operand, level), "x", 1) - value(operand, level)) / STEPS[
                    "dx"
                ]
            case tree.Apply("mu_n", operand):
                return (value(operand, 1) + value(operand, 0)) / 2
            case tree.Apply("Dn", operand):
                return (value(operand, 1) - value(operand, 0)) / STEPS["dt"]
        return operation_value(node, [value(child, level) for child in tree.children(node)])

    return value, shifted


@pytest.mark.parametrize("case", CASES)
def test_each_law_balances_its_fluxes_in_every_cell(case):
    scheme = scheme_of(case)
    value, shifted = evaluator(scheme.pde)
    assert set(CASES[case][1].split(", ")) <= set(local_laws(Member(scheme)))
    for name in scheme.laws:
        law = proved_law(scheme, name)
        pairs = zip(scheme.equations, law.characteristic, strict=True)
        terms = [-sum(value(scheme.inline(A)) * value(Q) for A, Q in pairs)]
        terms.append(value(tree.Apply("Dn", law.density)))
        for axis, flux in zip(scheme.pde.axes, map(value, law.fluxes), strict=True):
            terms.append((shifted(flux, axis, 1) - flux) / STEPS[f"d{axis}"])
        assert np.abs(sum(terms)).max() < 1e-12 * np.abs(terms[0]).max()


@pytest.mark.parametrize("case", ["Zakharov-Kuznetsov", "Coriolis", "a medium in space"])
def test_the_laws_of_the_equation_hold_in_sympy(case):
    symbolic = conslaw.find_laws({"equations": CASES[case][0]}).to_sympy()
    for law in symbolic.laws.values():
        divergence = sum(F.diff(axis) for F, axis in zip(law.flux, symbolic.axes, strict=True))
        product = sum(A * Q for A, Q in zip(symbolic.equations, law.characteristic, strict=True))
        assert sp.expand(product - divergence - law.density.diff(symbolic.t) + law.source) == 0


def test_euler_gets_arakawas_jacobian():
    scheme = scheme_of("Euler")
    value, _ = evaluator(scheme.pde)
    jacobians = (
        "D1x(p)*D1y(w) - D1y(p)*D1x(w)",
        "D1x(p*D1y(w)) - D1y(p*D1x(w))",
        "D1y(w*D1x(p)) - D1x(w*D1y(p))",
    )
    text = f"D2x(Dn psi) + D2y(Dn psi) + ({' + '.join(jacobians)})/3"
    text = (
        text.replace("w", "(D2x(p) + D2y(p))")
        .replace("(p", "(mu_n(psi)")
        .replace("mu_n(psi)si", "psi")
    )
    arakawa = value(scheme.inline(scheme.pde.parse(text)))
    assert any(np.allclose(value(scheme.inline(A)), arakawa, atol=1e-11) for A in scheme.equations)


@pytest.mark.parametrize("order", [2, 12, "spectral"])
def test_every_order_is_proved_and_spectral_laws_are_totals(order):
    scheme = scheme_of("Zakharov-Kuznetsov", order)
    assert conslaw.check(scheme).holds
    assert local_laws(Member(scheme)) == (() if order == "spectral" else ("mass", "energy"))


@pytest.mark.parametrize(
    ("right", "wrong", "claim"),
    [
        ("central(f, 2, y)", "central(f, 2)", "consistency"),
        ("mu_n(u^2)/3 + 2*D2x", "(mu_n u)^2/3 + 2*D2x", "energy"),
    ],
)
def test_a_wrong_scheme_is_refuted(right, wrong, claim):
    text = scheme_of("Zakharov-Kuznetsov").text
    assert right in text
    Path("wrong.yaml").write_text(text.replace(right, wrong))
    assert f"{claim}: REFUTED" in str(conslaw.check("wrong.yaml"))


def test_a_shift_has_no_place_in_several_dimensions():
    text = scheme_of("Zakharov-Kuznetsov").text.replace("central(f, 2)", "Dm^2 f[-1,0]")
    Path("shifted.yaml").write_text(text)
    with pytest.raises(InputError, match="has no shifts in space"):
        conslaw.check("shifted.yaml")


def test_a_multiplier_leaves_local_the_laws_that_need_not_move_it():
    scheme = conslaw.derive({"equations": ZK + " + hilbert(u_xx)"}, "mass, energy").families[0]
    assert (list(scheme.laws), local_laws(Member(scheme))) == (["mass", "energy"], ("mass",))


def test_kp_is_one_equation_however_it_is_written():
    typed = ["(u_t + 6*u*u_x + u_xxx)_x + 3*u_yy", "u_xt + 6*u_x^2 + 6*u*u_xx + u_xxxx = -3*u_yy"]
    typed.append(["u_t + 6*u*u_x + u_xxx + 3*v_y", "v_x = u_y"])
    assert len({load_pde({"equations": equations}).equations[0] for equations in typed}) == 1


def test_sympy_gives_the_axes():
    x, y, t = sp.symbols("x y t")
    u = sp.Function("u")(x, y, t)
    pde = conslaw.Pde.from_sympy(u.diff(t) + u * u.diff(x) + (u.diff(x, 2) + u.diff(y, 2)).diff(x))
    assert pde.equations == load_pde({"equations": ZK}).equations
