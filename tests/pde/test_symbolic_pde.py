"""PDEs from SymPy and back again."""

import pytest
import sympy as sp

import conslaw
from conslaw import InputError, Pde
from conslaw.io.config.source import plain
from conslaw.pde.loading import load_pde

x, t, z, tau = sp.symbols("x t z tau")
g, depth, beta = sp.symbols(r"g D \beta_{2}")
u, v, psi = (sp.Function(name)(x, t) for name in ("u", "v", "psi"))
A, V = sp.Function("A")(z, tau), sp.Function("V")(x)
KDV = u.diff(t) + u * u.diff(x) + u.diff(x, 3)
NLS = sp.I * psi.diff(t) + psi.diff(x, 2) + abs(psi) ** 2 * psi


@pytest.mark.parametrize(
    ("equations", "options", "typed"),
    [
        (KDV, {}, {"equations": "u_t + u*u_x + u_xxx"}),
        (NLS, {}, {"equations": "I*psi_t + psi_xx + |psi|^2*psi"}),
        (
            sp.I * psi.diff(t) + psi.diff(x, 2) + sp.I * sp.Derivative(psi**2 * psi.conjugate(), x),
            {},
            {"equations": "I*psi_t + psi_xx + I*(|psi|^2*psi)_x"},
        ),
        (
            [
                sp.Eq(u.diff(t), -0.5 * (u * v).diff(x)),
                sp.Eq(v.diff(t), -sp.sqrt(g * depth) * u.diff(x)),
            ],
            {"constants": {g: 9.81, "D": sp.pi / 2}},
            {
                "equations": ["u_t + (u*v)_x/2", "v_t + sqrt(g*D)*u_x"],
                "constants": {"g": 1, "D": 1},
            },
        ),
        (
            u.diff(t, 2) - u.diff(x, 2) + V * sp.sin(u),
            {"coefficients": {V: 1 + x**2}},
            {"equations": "u_tt - u_xx + V*sin(u)", "coefficients": {"V": "1 + x^2"}},
        ),
        (
            sp.Eq(A.diff(z), -sp.I * beta / 2 * A.diff(tau, 2) + sp.I * tau**2 * A),
            {"constants": {beta: -1}},
            {"equations": "A_t = -I*beta_2/2*A_xx + I*x^2*A", "constants": {"beta_2": -1}},
        ),
        (
            u.diff(x) + u * u.diff(t),
            {"time": x},
            {"equations": "u_t + u*u_x"},
        ),
    ],
)
def test_sympy_gives_the_pde_that_text_does(equations, options, typed):
    assert Pde.from_sympy(equations, **options).equations == load_pde(typed).equations


def test_a_modulus_that_sympy_has_differentiated_is_read():
    s, r = sp.symbols("x t", real=True)
    E, n = sp.Function("E")(s, r), sp.Function("n", real=True)(s, r)
    system = [sp.I * E.diff(r) + E.diff(s, 2) - n * E, n.diff(r) + (abs(E) ** 2).diff(s)]
    typed = load_pde({"equations": ["I*E_t + E_xx - n*E", "n_t + (|E|^2)_x"]})
    assert Pde.from_sympy(system).equations == typed.equations
    assert load_pde(plain({"equations": system})).equations == typed.equations


def test_the_equation_comes_back_in_the_users_own_symbols():
    assert Pde.from_sympy(KDV).to_sympy().equations == (KDV,)
    s, r, c = sp.symbols("xi tau c", positive=True)
    w = sp.Function("w", real=True)(r, s)
    equation = w.diff(r) + sp.sqrt(c) * sp.exp(w) * w.diff(s) + w.diff(s, 3)
    exported = Pde.from_sympy(equation, constants={c: 4}).to_sympy(using=equation)
    assert exported.equations == (equation,)
    assert (exported.x, exported.t, exported.values) == (s, r, {c: 4})


def test_characteristics_name_the_laws():
    laws = Pde.from_sympy(KDV, claws={"mass": 1, "l2": 2 * u}).to_sympy().laws
    assert {name: law.density for name, law in laws.items()} == {"mass": u, "l2": u**2}


@pytest.mark.parametrize(
    "pde",
    [
        "nls",
        {"equations": "u_tt - u_xx + (2 + cos(x))*sin(u)"},
        {"equations": "I*psi_t + psi_xx - V*psi + I*psi", "coefficients": {"V": "x^2*sin(t)"}},
        {"equations": "A_z + A*A_T/(1 + A^2) + A_TTT", "variables": {"time": "z", "space": "T"}},
    ],
)
def test_sympy_confirms_the_laws_that_are_found(pde):
    found = conslaw.find_laws(pde)
    exported = found.to_sympy()
    assert list(exported.laws) == list(found.laws) != []
    for law in exported.laws.values():
        product = sum(map(sp.Mul, exported.equations, law.characteristic))
        rest = product - law.flux.diff(exported.x) - law.density.diff(exported.t) + law.source
        assert sp.simplify(rest.subs(exported.values).doit().expand()) == 0


@pytest.mark.parametrize(
    ("equations", "options", "cure"),
    [
        (u.diff(t) + g * u.diff(x), {}, {"constants": {"g": 1}}),
        (u.diff(t) + V * u.diff(x), {}, {"coefficients": {"V": 2 + sp.cos(x)}}),
        (A.diff(z) + A.diff(tau), {}, {"time": tau}),
        (KDV, {"time": z}, {"time": t}),
    ],
)
def test_what_is_missing_is_asked_for(equations, options, cure):
    with pytest.raises(InputError, match=f"{next(iter(cure))}=|unknown coordinate"):
        Pde.from_sympy(equations, **options)
    assert len(Pde.from_sympy(equations, **cure).fields) == 1


@pytest.mark.parametrize(
    ("equations", "complaint"),
    [
        (u.diff(t) == u.diff(x), "Eq"),
        (x + t, "no field"),
        (sp.Function("u")(x, z, t).diff(t), "must be called y and z"),
        (u.diff(t) + u.subs(x, x + 1), "nonlocal"),
        (u.diff(t) + sp.Integral(u, x), "Integral"),
        (sp.I * sp.Function("w", real=True)(x, t).diff(t) + 1, "declared real"),
    ],
)
def test_bad_equations_are_refused(equations, complaint):
    with pytest.raises(InputError, match=complaint):
        Pde.from_sympy(equations)


def test_a_notebook_typesets_the_pde_in_its_authors_names():
    pde = Pde.from_sympy(A.diff(z) + A.diff(tau, 3) / 2 + sp.sin(tau) * A)
    assert r"A_{\tau \tau \tau}" in pde._repr_latex_()
    assert "A_tautautau/2" in repr(pde)
