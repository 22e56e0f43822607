"""A PDE as people type it, and the refusal of what is outside the class."""

import re
from pathlib import Path

import pytest
from polynomials import in_jets

from conslaw.errors import InputError
from conslaw.pde.loading import load_pde, pde_names


@pytest.mark.parametrize(
    "text",
    [
        "u_t - u*u_x - u_xxt",
        "u_t = u*u_x + u_txx",
        "u_t - u_{xxt} == u*u_x",
        "(u - u_xx)_t = (u^2/2)_x",
        "Dt(u - Dx^2 u) − Dx(u²)/2 = 0",
    ],
)
def test_spellings_of_bbm(text):
    pde = load_pde({"equations": text})
    assert (pde.fields, pde.equations) == (("u",), load_pde("bbm").equations)


@pytest.mark.parametrize(
    "document",
    [
        {"equations": ["I*psi_t + psi_xx + abs(psi)^2*psi"]},
        {"equations": ["I*psi_t + psi_xx = -|psi|^2*psi"], "fields": ["psi"]},
        {"equations": ["i*psi_t + psi_xx + psi^2*conj(psi)"], "fields": ["u", "v"]},
        {"equations": ["psi_xx - psi_t/I + (Re(psi)^2 + Im(psi)^2)*psi"]},
        {"equations": ["I*psi_t + psi_xx + (u^2 + v^2)*psi"], "complex": {"psi": ["u", "v"]}},
    ],
)
def test_a_complex_equation_splits_into_the_papers_real_system(document):
    pde = load_pde(document)
    assert (pde.fields, pde.complex_fields) == (("u", "v"), {"psi": ("u", "v")})
    assert pde.equations == load_pde("nls").equations


def test_complex_and_real_fields_mix():
    zakharov = ["I*psi_t + psi_xx = n*psi", "n_t + w_x", "w_t + n_x + (|psi|^2)_x"]
    assert load_pde({"equations": zakharov}).fields == ("u", "v", "n", "w")
    manakov = ["I*p_t + p_xx + |q|^2*p", "I*q_t + q_xx + |p|^2*q"]
    assert load_pde({"equations": manakov}).fields == ("p_re", "p_im", "q_re", "q_im")


def test_constants_stay_symbols_under_any_free_name():
    constants = {"lambda": "2*pi", "E": 1, "N": 2, "gamma": 3, "i": 4}
    text = "u_t + lambda*i*u*u_x + E*N/gamma*u_xxx"
    pde = load_pde({"equations": text, "constants": constants})
    assert pde.fields == ("u",)
    assert pde.equations[0].symbols == set(constants)
    assert pde.constants["lambda"] == "2*pi"


def test_constants_of_a_built_in_or_a_file_can_be_changed():
    changed = load_pde({"name": "KdV", "constants": {"mu": "0.022^2"}})
    assert changed.constants == {"epsilon": "1", "mu": "0.022^2"}
    assert changed.equations == (in_jets("u_t + epsilon*u*u_x + mu*u_xxx", changed.constants),)
    assert load_pde("kdv").constants["mu"] == "1"
    Path("heat.yaml").write_text("equations: u_t = k*u_xx\nconstants: {k: 1}")
    heat = load_pde({"file": "heat.yaml", "constants": {"k": 3}})
    assert (heat.name, heat.constants) == ("heat", {"k": "3"})


def test_a_config_stands_for_its_pde():
    Path("own.yaml").write_text("pde: {equations: u_t = u*u_x + u_xxt}\ngrid: {dx: 1}")
    assert load_pde("own.yaml").equations == load_pde("bbm").equations
    Path("zk.yaml").write_text("pde: {name: kdv, constants: {mu: 4}}\ngrid: {dx: 1}")
    assert load_pde("zk.yaml").constants["mu"] == "4"
    Path("loop.yaml").write_text("pde: loop.yaml")
    with pytest.raises(InputError, match="in another file"):
        load_pde("loop.yaml")


@pytest.mark.parametrize("name", pde_names())
def test_a_document_gives_its_pde_again(name):
    pde = load_pde(name)
    again = load_pde(pde.document)
    assert (again.equations, again.laws, again.waves) == (pde.equations, pde.laws, pde.waves)


def test_the_edges_of_the_class_are_inside_it():
    assert load_pde({"equations": "u_t + u^15*u_x + u_xxxxxxxx"}).equations[0].degree == 16
    assert len(load_pde({"equations": [f"{name}_t" for name in "abcdefgh"]}).fields) == 8


@pytest.mark.parametrize(
    ("term", "reason"),
    [
        ("u_ttt", "past second order in time"),
        ("Dt u_xtt", "u_xttt is past second order"),
        ("u_xxxxxxxxx", "order 9"),
        ("u^16*u_x", "degree 17"),
        ("Dx^30((u + u_x)^30)", "degree 30"),
        ("k*u_x", "unknown name 'k'"),
        ("sin(k*x)", "unknown name 'k'"),
        ("erf(u)", "cannot be applied to a field"),
        ("Dx^2 abs(u)", "jumps"),
        ("Dx(u/abs(u))", "jumps"),
        ("Dx(abs(u)/u)", "jumps"),
        ("u/(u - u)", "division by zero"),
        ("Dm u", "use Dx"),
    ],
)
def test_a_term_outside_the_class_is_refused_by_name(term, reason):
    with pytest.raises(InputError, match=f"the term {re.escape(term)}: .*{reason}"):
        load_pde({"equations": f"u_t + u*u_x = {term}"})


KDV = {"equations": "u_t + u*u_x + u_xxx"}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"equations": "u_t = u_x = 0"}, "more than one '='"),
        ({"equations": "u_t - u_t"}, "0 = 0"),
        ({"equations": "u + 1"}, "no derivative"),
        ({"equations": "u_t + v_x"}, "one real equation for each of u, v"),
        ({"equations": ["u_t + p_x", "u_t = u_xx"]}, "no equation determines p"),
        ({"equations": "I*p_t + p_xx + log(p)"}, "no complex field"),
        ({"equations": "I*p_t + p_xx + p^(1/2)"}, "power of the modulus"),
        (KDV | {"variables": {"time": "z"}}, "uses t, but the variables are x for space and z"),
        (KDV | {"variables": {"space": "t"}}, "both called t"),
        (KDV | {"coefficients": {"V": "u"}}, "coefficients: V: unknown name 'u'"),
        (KDV | {"coefficients": {"V": {"file": "v.csv", "of": "r"}}}, "of: expected x, t"),
        (KDV | {"claws": {"mass": {"characteristic": 1, "damping": "u"}}}, "residual -1"),
        ({"equations": ["u_t + v_x", "u_t - v"]}, "time derivative of v"),
        ({"equations": [f"{name}_t" for name in "abcdefghk"]}, "9 real fields"),
        ({"equations": "law_t"}, "'law' is already in use"),
        ({"fields": ["u"]}, "'equations' is missing"),
        ({"equation": "u_t"}, "Did you mean 'equations'"),
        (KDV | {"fields": ["u", "u"]}, "'u' is already in use"),
        (KDV | {"constants": {"u": 1}}, "'u' is already in use"),
        (KDV | {"constants": {"dx": 1}}, "already means a step size"),
        (KDV | {"constants": {"t": 1}}, "already means a coordinate"),
        (KDV | {"constants": {"mu_m": 1}}, "cannot be a name"),
        (KDV | {"constants": {"c_x": 1}}, "would read as a derivative"),
        (KDV | {"constants": {"k": None}}, "k: the value is missing"),
        (KDV | {"complex": {"psi": ["u", "v"]}}, "among the fields"),
        (KDV | {"claws": ["mass"]}, "with its characteristic"),
        (KDV | {"claws": {"nothing": 0}}, "trivial"),
        (KDV | {"claws": {"mass": [1, 1]}}, "one real formula for each"),
        (KDV | {"claws": {"mass": 1, "Mass": "u"}}, "one word of its own"),
        (KDV | {"waves": {"w": {"initial": {"v": "x"}}}}, "waves: w: initial: unknown key 'v'"),
        (KDV | {"waves": {"w": {"parameters": {"x": 1}, "exact": {"u": 1}}}}, "a coordinate"),
        ({"name": "kdv", "constants": {"nu": 1}}, "unknown constant of kdv 'nu'.*epsilon, mu"),
        ("kdw", "Did you mean 'kdv'"),
    ],
)
def test_bad_documents(document, message):
    with pytest.raises(InputError, match=message):
        load_pde(document)


def test_a_users_characteristic_is_verified():
    law = load_pde(KDV | {"claws": {"mine": "u^2/2 + u_xx"}}).laws["mine"]
    assert law.density == in_jets("u^3/6 - u_x^2/2")
    # Up to divergences, u^2 u_xxx is u_x^3, whose Euler derivative is -6 u_x u_xx.
    with pytest.raises(InputError, match=r"claws: mine: .*residual -6\*u_x\*u_xx"):
        load_pde(KDV | {"claws": {"mine": "u^2"}})


@pytest.mark.parametrize("name", ["Sine-Gordon", "sine_gordon", "sine gordon"])
def test_a_built_in_name_of_several_words_may_be_joined_in_any_way(name):
    assert load_pde(name).name == "sine-gordon"


def test_a_coefficient_of_a_built_in_can_be_changed_and_its_energy_then_has_a_source():
    moving = load_pde({"name": "gross-pitaevskii", "coefficients": {"V": "(x - t)^2"}})
    assert moving.write(moving.laws["energy"].source) == "V_t*u**2 + V_t*v**2"
    assert not load_pde("gross-pitaevskii").laws["energy"].source
    with pytest.raises(InputError, match="unknown coefficient of gross-pitaevskii 'W'"):
        load_pde({"name": "gross-pitaevskii", "coefficients": {"W": "x"}})
