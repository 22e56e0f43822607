"""`conslaw laws` finds the classical laws from the equation alone."""

import json
import re
from pathlib import Path

import pytest
import sympy
from polynomials import in_jets

from conslaw import InputError, find_laws
from conslaw.algebra.continuous.jets import jet
from conslaw.pde.laws import stages
from conslaw.pde.laws.search import with_laws
from conslaw.pde.loading import load_pde, pde_names

THREE = ["mass", "momentum", "energy"]
KDV = {"equations": "u_t + 6*u*u_x + u_xxx"}


def formulas(pde, part):
    return {name: getattr(law, part) for name, law in with_laws(load_pde(pde)).laws.items()}


def test_bbm_has_exactly_the_papers_three_laws():
    bbm = {"equations": "u_t - u*u_x - u_xxt"}
    assert formulas(bbm, "characteristic") == {
        "mass": (1,),
        "momentum": (in_jets("u"),),
        "energy": (in_jets("u^2 + 2*u_xt"),),
    }
    assert list(formulas(bbm, "density").values()) == [
        in_jets(text) for text in ("u", "(u^2 + u_x^2)/2", "u^3/3")
    ]
    assert list(find_laws(bbm, order=5, degree=4).laws) == THREE


@pytest.mark.parametrize(
    "equations",
    [
        "I*psi_t + psi_xx + |psi|^2*psi",
        ["u_t + v_xx + (u^2 + v^2)*v", "-v_t + u_xx + (u^2 + v^2)*u"],
    ],
)
def test_nls_has_charge_momentum_and_energy(equations):
    assert formulas({"equations": equations}, "density") == {
        "charge": in_jets("u^2 + v^2"),
        "momentum": in_jets("u*v_x - u_x*v"),
        "energy": in_jets("u_x^2 + v_x^2 - (u^2 + v^2)^2/2"),
    }
    pde = with_laws(load_pde({"equations": equations}))
    assert pde.laws["energy"].characteristic == (in_jets("-2*v_t"), in_jets("-2*u_t"))
    assert pde.law_name("Mass") == "charge"
    assert list(find_laws({"equations": equations}, order=0).laws) == ["charge"]


@pytest.mark.parametrize(("factor", "scale"), [("1 + 2*I", "1"), ("g + I", "1 + g^2")])
def test_a_complex_factor_hides_no_balance(factor, scale):
    lossy = "I*psi_t + psi_xx + |psi|^2*psi + I*psi/10"
    plain = find_laws({"equations": lossy}).laws
    pde = load_pde({"equations": f"({factor})*({lossy})", "constants": {"g": 2}})
    laws, scale = with_laws(pde, plain).laws, pde.read_known(pde.parse(scale))
    assert list(laws) == list(plain) == ["charge", "momentum", "energy"]
    for name, law in plain.items():
        assert (laws[name].density, laws[name].source) == (scale * law.density, scale * law.source)


def test_kdv_has_the_classical_three_and_then_its_hierarchy():
    assert formulas(KDV, "density") == {
        "mass": in_jets("u"),
        "momentum": in_jets("u^2/2"),
        "energy": in_jets("u^3 - u_x^2/2"),
    }
    wider = find_laws(KDV, order=6).laws
    assert list(wider) == [*THREE, "order4_degree3", "order6_degree4", "galilean"]
    assert wider["order4_degree3"].density == in_jets("(5*u^4 - 10*u*u_x^2 + u_xx^2)/2")


def test_fields_may_differ_in_letter_case_alone():
    densities = formulas({"equations": ["u_t = U_xx", "U_t = u_xx"]}, "density")
    assert (densities["mass_u"], densities["mass_U_2"]) == (jet("u"), jet("U"))


def test_a_small_decimal_does_not_magnify_the_energy():
    densities = formulas({"equations": "u_t + u*u_x + 0.022^2*u_xxx"}, "density")
    assert densities["energy"] == in_jets("u^3/3 - 0.022^2*u_x^2")


@pytest.mark.parametrize("name", pde_names())
def test_the_laws_that_a_built_in_lists_are_those_found_without_the_list(name):
    pde = load_pde(name)
    found = with_laws(load_pde({**pde.document, "claws": None})).laws
    assert list(found) == list(pde.laws)
    # Only the energy of water waves is listed in another scale, with the kinetic energy h v^2/2.
    for law, listed in pde.laws.items():
        assert found[law].characteristic in [
            tuple(scale * part for part in listed.characteristic) for scale in (1, 2)
        ]


EQUATIONS = {
    "kawahara": ("u_t + u*u_x + u_xxx - a*u_xxxxx", THREE),
    "quintic kdv": ("u_t + (u^5)_x + u_xxx/a", THREE),
    "gardner": ("u_t + a*u*u_x + b*u^2*u_x + (a + b)*u_xxx", THREE),
    "camassa-holm": ("u_t - u_xxt + 3*u*u_x = 2*u_x*u_xx + u*u_xxx", THREE),
    "rosenau": ("u_t + u_xxxxt + u_x + u*u_x", THREE),
    "burgers": ("u_t + u*u_x = a*u_xx", ["mass"]),
    "compacton": ("u_t + (u^2)_x + (u^2)_xxx", ["mass", "energy"]),
    "sawada-kotera": (
        "u_t + 5*u^2*u_x + 5*u_x*u_xx + 5*u*u_xxx + u_xxxxx",
        ["mass", "energy", "order4_degree3"],
    ),
    "improved boussinesq": (
        ["u_t = v_x", "v_t - v_xxt = (u + u^2)_x"],
        ["mass_u", "mass_v", "energy", "momentum"],
    ),
    "allen-cahn": ("u_t = u_xx + u - u^3", []),
    "forced": ("u_t + u*u_x = 1", []),
    "shallow water": (
        ["h_t + (h*u)_x", "u_t + u*u_x + a*h_x"],
        ["mass_h", "mass_u", "momentum", "energy"],
    ),
    "zakharov": (
        ["I*psi_t + psi_xx = n*psi", "n_t + w_x", "w_t + n_x + (|psi|^2)_x"],
        ["mass_n", "mass_w", "charge", "momentum", "energy"],
    ),
    "coupled nls": (
        ["I*p_t + p_xx + (|p|^2 + a*|q|^2)*p", "I*q_t + q_xx + (a*|p|^2 + |q|^2)*q"],
        ["charge_p", "charge_q", "momentum", "energy"],
    ),
}


@pytest.mark.parametrize(("equations", "names"), EQUATIONS.values(), ids=EQUATIONS)
def test_other_equations_have_their_known_laws_and_sympy_confirms_them(equations, names):
    pde = load_pde({"equations": equations, "constants": {"a": 1, "b": 1}})
    assert list(with_laws(pde).laws) == names
    document = find_laws(pde).to_json()
    x, t = sympy.symbols("x t")

    def read(text):
        values = {}
        for name in re.findall(r"[a-z]\w*", text):
            field, letters = re.fullmatch(r"(.+?)(?:_([xt]+))?", name).groups("")
            if field in document["fields"]:
                function = sympy.Function(field)(x, t)
                values[name] = function.diff((x, letters.count("x")), (t, letters.count("t")))
        return sympy.sympify(text, locals=values)

    for law in document["laws"].values():
        pairs = zip(document["equations"], law["characteristic"], strict=True)
        product = sum(read(equation) * read(part) for equation, part in pairs)
        product += read(law.get("source", "0"))
        assert sympy.expand(product - read(law["flux"]).diff(x) - read(law["density"]).diff(t)) == 0


def test_bounds_narrow_the_search_and_are_reported(cli):
    document = json.loads(cli("laws", "--pde", "bbm", "--degree", 1, "--json").stdout)
    assert list(document["laws"]) == ["mass", "momentum"]
    assert (document["searched"]["order"], document["searched"]["degree"]) == (2, 1)
    text = " ".join(cli("laws", "--pde", "kdv", "--order", 0).stdout.split())
    assert "up to 0 x-derivatives in a term of degree up to 2" in text
    assert "beyond the search: energy" in text


def test_a_large_system_is_searched_in_the_shape_of_its_own_terms():
    quintic = [f"I*{p}_t + {p}_xxxx + (|p|^2 + |q|^2)^2*{p}" for p in "pq"]
    found = find_laws({"equations": quintic})
    assert found.to_json()["searched"]["orders"] == [4, 4, 0, 0, 0, 0]
    assert {"charge_p", "charge_q", "momentum", "energy"} <= set(found.laws)
    with pytest.raises(InputError, match="past the limit"):
        find_laws({"equations": quintic}, order=4)


def test_a_users_names_and_characteristics_are_kept():
    pde = KDV | {"claws": {"L2": "2*u", "energy": 1}}
    assert {name: law.density for name, law in find_laws(pde).laws.items()} == {
        "L2": in_jets("u^2"),
        "energy": in_jets("u"),
        "energy_2": in_jets("u^3 - u_x^2/2"),
        "galilean": in_jets("x*u - 3*t*u^2"),
    }


def test_with_laws_finds_what_is_wanted_and_keeps_it_in_the_document():
    kdv = load_pde("kdv")
    assert with_laws(kdv, ["Energy"]) is kdv
    assert list(with_laws(load_pde(KDV | {"claws": {"mass": 1}}), ["energy"]).laws) == THREE
    wider = with_laws(kdv, ["mass", "order4_degree3"])
    assert list(load_pde(wider.document).laws) == [*THREE, "order4_degree3"]


def test_with_laws_searches_only_once(monkeypatch):
    pde = load_pde({"equations": "u_t + 7*u*u_x + u_xxx"})
    first = with_laws(pde)
    monkeypatch.delattr(stages, "laws_by_shape")
    assert with_laws(pde).laws == first.laws
    assert list(first.laws) == THREE


def test_a_file_on_the_command_line(cli):
    Path("burgers.yaml").write_text("equations: u_t + u*u_x = k*u_xx\nconstants: {k: 0.1}")
    result = cli("laws", "--pde", "burgers.yaml")
    assert result.stdout.startswith("burgers has ")
    assert "mass\n  Q = 1\n  F = -k*u_x + u^2/2\n  G = u\n" in result.stdout


@pytest.mark.parametrize("option", [["--order", -1], ["--degree", 99]])
def test_absurd_bounds_are_refused(cli, option):
    result = cli("laws", "--pde", "nls", *option)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "expected a whole number from 0 to" in result.stderr
