"""Laws that are not polynomial, that hold x or t, or that have a source, and what they are called.

The expected densities are the textbook ones, and SymPy confirms every identity.
"""

import functools

import pytest
import sympy

from conslaw import find_laws
from conslaw.algebra.continuous.integration import canonical
from conslaw.pde.laws.characteristics import repeated
from conslaw.pde.laws.search import with_laws
from conslaw.pde.loading import load_pde

NAMES = {"constants": {"a": 1, "g": 1, "p": 2}, "coefficients": {"b": "2 + cos(x)", "V": "x*t"}}
COUPLED = ["I*A_t + A_xx + (|A|^2 + |B|^2)*A", "I*B_t + B_xx + (|A|^2 + |B|^2)*B"]
FROZEN = ["I*psi_t = -psi_xx/2 + W*psi + g*|psi|^2*psi", "W_t = 0"]


def load(equations):
    return load_pde({"equations": equations, **NAMES})


def read(pde, text):
    return pde.reader().read((pde.parse(text),))[0]


def asked(equations, name):
    pde = with_laws(load(equations), [name])
    return pde, pde.laws[pde.law_name(name)]


def assert_sympy_confirms(pde, name):
    """On arbitrary smooth fields, equations · Q = Dx F + Dt G - S at one point."""
    symbolic = pde.to_sympy()
    law = symbolic.laws[name]
    product = sum(e * q for e, q in zip(symbolic.equations, law.characteristic, strict=True))
    functions = sorted(product.atoms(sympy.core.function.AppliedUndef), key=str)
    symbols = {symbol.name: symbol for symbol in product.free_symbols}
    x, t = symbols["x"], symbols["t"]
    values = {}
    for k, function in enumerate(functions, start=1):
        phase = sum(z * (k + n) for n, z in enumerate(function.args, start=2))
        values[function] = sympy.exp(phase / 7) / (4 + k)
    point = {symbol: sympy.Rational(3 + k, 11) for k, symbol in enumerate(symbols.values())}

    def number(expression, *coordinate):
        value = sympy.sympify(expression).subs(values).doit()
        value = value.replace(sympy.Abs, lambda w: w).replace(sympy.sign, lambda _: 1)
        return float((value.diff(*coordinate) if coordinate else value).subs(point))

    divergence = number(law.flux, x) + number(law.density, t) - number(law.source)
    assert number(product) == pytest.approx(divergence, rel=1e-10, abs=0)


ENERGIES = {
    "sine-gordon": ("u_tt - u_xx + sin(u)", "(u_dot^2 + u_x^2)/2 + 1 - cos(u)"),
    "string": ("u_tt = (u_x/sqrt(1 + u_x^2))_x", "u_dot^2/2 + sqrt(1 + u_x^2) - 1"),
    "variable speed": ("u_tt = b^2*u_xx", "u_dot^2/b^2/2 + u_x^2/2"),
    "variable density": ("u_tt = (x*u_x)_x/b", "b*u_dot^2/2 + x*u_x^2/2"),
    "improved boussinesq": ("u_tt - u_xxtt = (u + u^2)_xx", "(w^2 + w_x^2 + u^2)/2 + u^3/3"),
    "klein-gordon": ("q_tt - q_xx + |q|^2*q", "|q_dot|^2 + |q_x|^2 + |q|^4/2"),
    "saturable": ("I*q_t + q_xx + q*|q|^2/(1 + |q|^2)", "|q_x|^2 - |q|^2 + log(1 + |q|^2)"),
    "any power": ("I*q_t + q_xx + |q|^(2*p)*q", "|q_x|^2 - |q|^(2*p + 2)/(p + 1)"),
    "droplet": ("I*q_t + q_xx/2 = |q|^2*q - |q|*q", "|q_x|^2/2 + |q|^4/2 - 2*|q|^3/3"),
    "logarithmic": ("I*q_t + q_xx + q*log(|q|^2)", "|q_x|^2 - |q|^2*log(|q|^2) + |q|^2"),
    "trap": ("I*q_t = -q_xx/2 + x^2/2*q + g*|q|^2*q", "(|q_x|^2 + x^2*|q|^2 + g*|q|^4)/2"),
    "schamel": ("u_t + sqrt(u)*u_x + u_xxx", "u_x^2/2 - 4*u^(5/2)/15"),
    "forced kdv": ("u_t + 6*u*u_x + u_xxx = b_x", "u^3 - u_x^2/2 - b*u"),
    "bathymetry": (
        ["n_t + ((n + b)*v)_x = (b^2*n_xt)_x/6", "v_t + g*n_x + v*v_x = (b^2*v_t)_xx/6"],
        "(g*n^2 + (n + b)*v^2)/2",
    ),
    "conservative water": (
        ["h_t + q_x", "q_t + (q^2/h + g*h^2/2)_x = -g*h*b_x"],
        "q^2/h/2 + g*h^2/2 + g*h*b",
    ),
    "timoshenko": (
        ["y_tt = (y_x - f)_x", "f_tt = a*f_xx + y_x - f"],
        "(y_dot^2 + f_dot^2 + a*f_x^2 + (y_x - f)^2)/2",
    ),
    "wave operator": ("q_tt + I*q_t - q_xx + |q|^2*q", "|q_dot|^2 + |q_x|^2 + |q|^4/2"),
    "zakharov": (
        ["I*E_t + E_xx = n*E", "n_tt - n_xx = (|E|^2)_xx"],
        "|E_x|^2 + n*|E|^2 + (n^2 + w^2)/2",
    ),
}


@pytest.mark.parametrize(("equations", "density"), ENERGIES.values(), ids=ENERGIES)
def test_the_energy_is_the_hamiltonian_and_is_conserved(equations, density):
    pde, law = asked(equations, "energy")
    assert (law.density, law.source, law.periodic) == (read(pde, density), 0, True)
    assert_sympy_confirms(pde, "energy")


BALANCES = {
    "damped kdv": ("u_t + u*u_x + u_xxx = u_xx - a*u", "mass", "u", "-a*u"),
    "burgers": ("u_t + u*u_x = a*u_xx", "energy", "u^2/2", "a*u*u_xx"),
    "quadratic damping": ("u_t + u*u_x = -u^2", "mass", "u", "-u^2"),
    "fibre": ("q_t = -a/2*q + I*q_xx + I*|q|^2*q", "mass", "|q|^2", "-a*|q|^2"),
    "cavity": ("q_t = -q + I*q_xx + I*|q|^2*q + g", "charge", "|q|^2", "2*g*Re(q) - 2*|q|^2"),
    "moving trap": ("I*q_t = -q_xx + V*q", "energy", "|q_x|^2 + V*|q|^2", "V_t*|q|^2"),
    "junction": (
        "u_tt + a*u_t - u_xx + sin(u) = g",
        "energy",
        "(u_dot^2 + u_x^2)/2 + 1 - cos(u)",
        "u_t*(g - a*u_dot)",
    ),
    "friction": (["h_t + (h*v)_x", "v_t + v*v_x + g*h_x = -|v|*v/h"], "momentum", "h*v", "-|v|*v"),
    "slope": (["h_t + (h*v)_x", "v_t + v*v_x + g*(h + b)_x"], "momentum", "h*v", "-g*h*b_x"),
    "rain": (["v_t + v*v_x + g*h_x", "h_t + (h*v)_x = a"], "mass", "h", "a"),
}


@pytest.mark.parametrize(
    ("equations", "name", "density", "source"), BALANCES.values(), ids=BALANCES
)
def test_damping_and_forcing_give_a_balance_only_to_a_run_that_asks(
    equations, name, density, source
):
    pde, law = asked(equations, name)
    assert (law.density, law.source) == (read(pde, density), read(pde, source))
    assert_sympy_confirms(pde, pde.law_name(name))
    assert load_pde(pde.document).laws == pde.laws
    assert not any(other.source for other in with_laws(load(equations)).laws.values())


@pytest.mark.parametrize(
    ("equations", "density"),
    [
        ("u_t = a*u_xx + u - u^3", "a*u_x^2/2 - u^2/2 + u^4/4"),
        ("u_t = (1 + u^2)*(u_xx - sin(u))", "u_x^2/2 - cos(u)"),
        ("u_t = (u^3 - u - a*u_xx)_xx", "a*u_x^2/2 - u^2/2 + u^4/4"),
        (["u_t = ((1 - u^2)*m_x)_x", "m = u^3 - u - a*u_xx"], "a*u_x^2/2 - u^2/2 + u^4/4"),
        ("u_t = a*u - u - 2*u_xx - u_xxxx - u^3", "((u + u_xx)^2 - a*u^2)/2 + u^4/4"),
        ("h_t + (h^3*h_xxx - g*h^3*h_x)_x", "(h_x^2 + g*h^2)/2"),
        ("u_t - a*u_xxt = (u^3 - u - u_xx)_xx", "u_x^2/2 - u^2/2 + u^4/4"),
        ("u_t = (b*u_x)_x", "u^2/2"),
        (["u_t = u_xx - u*v^2", "v_t = a*v_xx - 2*u^2*v"], "u_x^2/2 + a*v_x^2/4 + u^2*v^2/2"),
    ],
)
def test_a_gradient_flow_has_its_free_energy(equations, density):
    pde, law = asked(equations, "energy")
    ratio = repeated([read(pde, density), law.density])[1]
    assert -ratio[0].as_fraction() / ratio[1].as_fraction() > 0
    if len(pde.fields) == 1:
        assert not canonical(law.density - read(pde, density))
    assert_sympy_confirms(pde, "energy")


def test_a_reaction_without_a_potential_has_no_energy():
    gray_scott = load(["u_t = u_xx + 1 - u - u*v^2", "v_t = v_xx - v + u*v^2"])
    assert not with_laws(gray_scott, ["energy"]).laws


def test_the_modulus_of_a_field_is_not_taken_for_a_conserved_density():
    # sign(u)*u_xxx is a divergence only between the zeros of u.
    laws = with_laws(load("u_t + (u*log(|u|))_x + u_xxx")).laws
    everything = find_laws(load("u_t + (u*log(|u|))_x + u_xxx")).laws
    assert list(laws) == list(everything) == ["mass", "momentum", "energy"]


@pytest.mark.parametrize(
    ("equations", "name", "density", "periodic"),
    [
        ("u_t + u*u_x + u_xxx", "galilean", "x*u - t*u^2/2", False),
        ("u_t = (u*u_x)_x", "centre_of_mass", "x*u", False),
        ("I*q_t + q_xx + |q|^2*q", "center_of_mass", "x*|q|^2 - 2*t*Im(conj(q)*q_x)", False),
        ("u_tt = u_xx - u^3", "boost", "x*(u_dot^2 + u_x^2 + u^4/2)/2 + t*u_x*u_dot", False),
        ("u_tt = u_xx", "t_mass_u_dot", "t*u_dot - u", True),
    ],
)
def test_a_law_that_holds_x_or_t_is_found_on_request(equations, name, density, periodic):
    pde, law = asked(equations, name)
    assert not canonical(law.density - read(pde, density))
    assert (law.source, law.periodic) == (0, periodic)
    assert_sympy_confirms(pde, pde.law_name(name))
    assert not with_laws(load(equations)).has_law(name)


@functools.cache
def all_laws(*equations):
    found = find_laws(load(list(equations)))
    names = {word: law for name, law in found.laws.items() for word in (name, *law.aliases)}
    return found.pde, names


BROADWELL = ["u_t + u_x = w^2 - u*v", "v_t - v_x = w^2 - u*v", "w_t = u*v - w^2"]
SERRE = [
    "n_t + ((a + n)*v)_x",
    "v_t + v*v_x + g*n_x = ((a + n)^3*(v_xt + v*v_xx - v_x^2))_x/(3*(a + n))",
]
KUNDU = ["I*q_t + q_xx + 2*|q|^2*q + 4*|q|^4*q + 4*I*(|q|^2)_x*q"]
BBM_BBM = ["v_t + n_x + v*v_x - v_xxt/6", "n_t + v_x + (n*v)_x - n_xxt/6"]


@pytest.mark.parametrize(
    ("equations", "name", "density"),
    [
        (FROZEN, "mass", "|psi|^2"),
        (FROZEN, "energy", "|psi_x|^2/2 + W*|psi|^2 + g*|psi|^4/2"),
        (FROZEN, "momentum", None),
        (["I*psi_t = psi_xx"], "mass", "|psi|^2"),
        (["h_t + (h*u)_x", "u_t + u*u_x + g*(h + B)_x", "B_t"], "momentum", None),
        (BBM_BBM, "mass", "n"),
        (BBM_BBM, "energy", "n^2 + (1 + n)*v^2"),
        (COUPLED, "mass", "|A|^2 + |B|^2"),
        (COUPLED, "charge", "|A|^2 + |B|^2"),
        (COUPLED, "overlap_A_B_re", "Re(conj(A)*B)"),
        (COUPLED, "charge_1", "Im(conj(A)*B)"),
        (["I*E_t + E_xx = n*E", "n_t + n_xxx + 6*n*n_x = -(|E|^2)_x"], "mass", "n"),
        (["u_t + v_x", "v_t + u_x"], "energy", "u^2 + v^2"),
        (["u_t + v_x", "v_t + u_x"], "momentum", "u*v"),
        (["r_t + (r*u)_x", "u_t + u*u_x + r*r_x"], "energy", "r*u^2 + r^3/3"),
        (["h_t + q_x", "q_t + (q^2/h + g*h^2/2)_x"], "momentum", "q"),
        (SERRE, "energy", "g*n^2 + (a + n)*v^2 + (a + n)^3*v_x^2/3"),
        (KUNDU, "energy", "|q_x + 2*I*|q|^2*q|^2 - |q|^4"),
        (BROADWELL, "mass", "u + v + 2*w"),
        (BROADWELL, "momentum", "u - v"),
        (["u_t + v_xx + (u^2 + v^2 - b)*v", "v_t - u_xx - (u^2 + v^2 - b)*u"], "mass", "u^2 + v^2"),
    ],
)
def test_a_name_means_what_a_physicist_means(equations, name, density):
    pde, laws = all_laws(*equations)
    if density is None:
        assert name not in laws
    else:
        assert list(repeated([read(pde, density), laws[name].density])) == [1]


def test_numbered_names_give_way_but_are_reported_to_whoever_asks_for_them():
    waves = load(["u_t + v_x", "v_t + u_x"])
    assert not [name for name in with_laws(waves).laws if name[-1].isdigit() and name[-2] == "_"]
    assert with_laws(waves).law_name("momentum_2") == "energy"
    assert with_laws(waves, ["momentum_2"]).law_name("momentum_2") == "momentum_2"


def test_a_listed_law_keeps_its_name_and_answers_to_the_physical_one_too():
    water = ["h_t + (h*u)_x", "u_t + u*u_x + h_x"]
    pde = with_laws(load_pde({"equations": water, "claws": {"volume": [1, 0]}}), ["mass"])
    assert pde.law_name("mass") == "volume"
