"""Constructed schemes, checked by evaluating their identities on random lattice values."""

import pytest
import yaml
from plain_lattice import PlainLattice

from conslaw import InputError, check, derive
from conslaw.scheme.catalogue import find_scheme
from conslaw.scheme.proof.collocation import collocation_form
from conslaw.scheme.scheme import Member

DEPTH = {"D": "2 + sin(x)"}
#: One equation of each kind of structure, with its laws and any further keys.
EQUATIONS = {
    "hamiltonian": ("u_t + u^3*u_x + u_xxx - u_xxxxxxx", "mass,energy", {}),
    "mass-matrix": ("u_t - u_xxt + u_xxxxt + u_x + u*u_x", "mass,energy", {}),
    "split-form": ("u_t + u^2*u_x + u_xxx", "mass,momentum", {}),
    "camassa-holm": ("u_t - u_xxt + 3*u*u_x = 2*u_x*u_xx + u*u_xxx", "mass,energy", {}),
    "camassa-holm-norm": ("u_t - u_xxt + 3*u*u_x = 2*u_x*u_xx + u*u_xxx", "mass,momentum", {}),
    "degasperis-procesi": ("u_t - u_xxt + 4*u*u_x = 3*u_x*u_xx + u*u_xxx", "mass,energy", {}),
    "split-characteristic": ("u_t - u_xxt + u_x + u*u_x = (u*u_x)_xx", "mass,energy", {}),
    "trigonometric": ("u_tt = u_xx - sin(u) - sin(2*u)/3", "energy", {}),
    "exponential": ("u_tt = (exp(u))_xx + u_xxtt", "mass,energy", {}),
    "real-power": ("u_t + u^(1/2)*u_x + u_xxx", "mass,energy", {}),
    "modulus": ("I*psi_t + psi_xx + log(|psi|^2)*psi", "charge,energy", {}),
    "quotient": ("I*psi_t + psi_xx = psi/(1 + |psi|^2)", "charge,energy", {}),
    "degree-nine": ("I*psi_t + psi_xx + |psi|^8*psi", "charge,energy", {}),
    "potential": ("I*psi_t + (D*psi_x)_x = x^2*psi", "charge,energy", {"coefficients": DEPTH}),
    "moving": ("I*psi_t + psi_xx = cos(x - t)*psi", "charge,energy", {}),
    "damped": ("u_t + u*u_x + u_xxx = u_xx/10 - u/5", "mass,energy", {}),
    "gradient-flow": ("u_t = (u^3 - u - u_xx)_xx", "mass,energy", {}),
    "mobility": ("u_t + (u^3*u_xxx)_x", "mass,energy", {}),
    "moment": ("u_t = (u^3)_xx", "mass,moment", {"claws": {"mass": 1, "moment": "x"}}),
    "bathymetry": (
        ["eta_t + ((D + eta)*v)_x = (D^2*eta_xt)_x/6", "v_t + eta_x + v*v_x = (D^2*v_t)_xx/6"],
        "mass_eta,mass_v,energy",
        {"coefficients": DEPTH},
    ),
    "conservative-variables": (["h_t + m_x", "m_t + (m^2/h + h^2/2)_x"], "energy", {}),
    "momentum-form": (["h_t + (h*v)_x", "(h*v)_t + (h*v^2 + h^2/2)_x"], "mass,momentum,energy", {}),
    "relaxation": (
        [
            "h_t + (h*u)_x",
            "h*(u_t + u*u_x + h_x) + (eta*(1 - eta/h))_x",
            "h*(w_t + u*w_x) = 3*(1 - eta/h)",
            "eta_t + u*eta_x = w",
        ],
        "mass,energy",
        {},
    ),
    "green-naghdi": (
        ["h_t + (h*v)_x", "h*(v_t + v*v_x + h_x) = (h^3*(v_xt + v*v_xx - v_x^2))_x/3"],
        "mass,energy",
        {},
    ),
    "green-naghdi-on-a-slope": (
        [
            "h_t + (h*v)_x",
            "h*(v_t + v*v_x + (h + D)_x) + (h^2*(2*h*(v_x^2 - v_xt - v*v_xx)"
            " + 3*(D_x*v_t + v*(D_x*v)_x)))_x/6"
            " + h*D_x*(h*(v_x^2 - v_xt - v*v_xx)/2 + D_x*v_t + v*(D_x*v)_x)",
        ],
        "mass,energy",
        {"coefficients": DEPTH},
    ),
    "constraint": (["I*psi_t + psi_xx = V*psi", "V_xx - V = |psi|^2"], "charge,energy", {}),
    "eight-fields": (
        [f"I*{a}_t + {a}_xx + (|a|^2 + |b|^2 + |c|^2 + |d|^2)*{a}" for a in "abcd"],
        "charge_a,charge_d,energy",
        {},
    ),
}


def constructed(kind, order=2):
    equations, laws, more = EQUATIONS[kind]
    derivation = derive({"equations": equations, **more}, laws, order=order, construct=True)
    assert derivation.families, derivation.conclusion
    return derivation.families[0]


@pytest.mark.parametrize("kind", EQUATIONS)
def test_each_law_holds_on_any_lattice_values_and_at_the_gauss_stages(kind):
    scheme = constructed(kind, order=4)
    assert set(scheme.laws) >= set(map(scheme.pde.law_name, EQUATIONS[kind][1].split(",")))
    for law in scheme.laws:
        assert PlainLattice(scheme).defect(law) < 1e-40
    assert collocation_form(Member(scheme)).laws.keys() == scheme.laws.keys()


@pytest.mark.parametrize("order", [2, 6, 12])
def test_only_the_order_differs_between_the_files_for_two_orders(order):
    scheme, fourth = constructed("camassa-holm", order), constructed("camassa-holm", 4)
    formulas = [
        {key: yaml.safe_load(each.text)[key] for key in ("define", "equations", "laws")}
        for each in (scheme, fourth)
    ]
    assert formulas[0] == formulas[1]
    assert scheme.order == order and check(scheme).holds
    assert PlainLattice(scheme).defect("energy") < 1e-40


@pytest.mark.parametrize(
    ("pde", "laws", "order", "name"),
    [("nls", "charge,energy", 6, "EC-order6"), ("kdv", "mass,energy", 4, "EC-order4")],
)
def test_construction_gives_the_equations_that_the_search_found(pde, laws, order, name):
    scheme = derive(pde, laws, order=order, construct=True).families[0]
    assert scheme.polynomials == find_scheme(name, scheme.pde).polynomials


def test_a_compact_second_difference_is_preferred():
    assert derive({"equations": "u_t = (exp(x)*u_x)_x"}, "mass").families[0].nodes == (-1, 1)


def test_a_scheme_lists_the_laws_that_it_keeps_unasked():
    bbm_bbm = {"equations": ["eta_t + ((1 + eta)*v)_x = eta_xxt", "v_t + eta_x + v*v_x = v_xxt"]}
    for construct in (False, True):
        scheme = derive(bbm_bbm, "energy", construct=construct).families[0]
        assert {"mass_eta", "mass_v", "energy"} <= set(scheme.laws)
        assert PlainLattice(scheme).defect("mass_eta") < 1e-40


@pytest.mark.parametrize(
    ("pde", "subsets"),
    [
        ("bbm", [("mass", "momentum"), ("mass", "energy")]),
        ("kdv", [("mass", "momentum"), ("mass", "energy")]),
        ("nls", [("charge", "momentum"), ("charge", "energy")]),
    ],
)
def test_laws_that_cannot_be_kept_together_are_answered_with_those_that_can(pde, subsets):
    derivation = derive(pde, sorted({law for subset in subsets for law in subset}))
    assert not derivation.families
    assert list(derivation.subsets) == subsets
    assert "cannot be kept together" in derivation.conclusion
    assert all(derive(pde, subset).families for subset in subsets)


def test_no_law_at_all_gives_a_consistent_scheme(cli):
    assert check(derive({"equations": "u_t = u_xx + sin(u) - u^2*u_x^2"}, []).families[0]).holds
    assert cli("derive", "--pde", "kdv", "--claws", "none").exit_code == 0


def test_options_of_the_search_are_refused_where_it_cannot_go():
    pde = {"equations": "u_tt = u_xx - sin(u)"}
    with pytest.raises(InputError, match="Leave them out, and the scheme is constructed"):
        derive(pde, "energy", stencil=6)
    assert derive(pde, "energy").families[0].points == 6


@pytest.mark.parametrize(
    ("equation", "coefficients"),
    [
        ("I*psi_t + (psi_x/s)_x/s", {"s": "1 + I*x^2/100"}),
        ("u_t + a*u_xx + Dx(a)*u_x/2 + u_x + u^2", {"a": "-2 - cos(x)"}),
    ],
)
def test_no_root_is_taken_of_a_coefficient_that_may_be_negative(equation, coefficients):
    pde = {"equations": equation, "coefficients": coefficients}
    (scheme,) = derive(pde, "none").families
    assert "sqrt" not in scheme.text
