"""Coefficients, functions, second time derivatives and constraints, read as they are written."""

import numpy as np
import pytest

from conslaw.algebra.continuous import jets
from conslaw.algebra.variables import Jet
from conslaw.errors import InputError
from conslaw.pde.laws.search import with_laws
from conslaw.pde.loading import load_pde
from conslaw.syntax.parser import parse

NAMES = {"constants": {"a": 2, "g": 9}, "coefficients": {"b": "2 + cos(x)"}}


def load(equations, **keys):
    return load_pde({"equations": equations, **NAMES, **keys})


def read(pde, *texts):
    return tuple(pde.reader().value(pde.parse(text)) for text in texts)


def test_functions_of_constants_have_values_and_no_name_of_their_own():
    pde = load("u_t + sqrt(g*a)*u_x + u_xxx/(a + g) + erf(a)*sin(pi*u)")
    expected = {"a": 2, "g": 4, "pi": np.pi, "sqrt(a*g)": 8**0.5, "(1/(a + g))": 1 / 6}
    assert pde.symbol_values({"g": 4}) == pytest.approx(expected | {"erf(a)": 0.995322265})


def test_a_known_function_depends_on_just_the_coordinates_in_its_formula():
    coefficients = {
        "V": "x^2",
        "W": "V*sin(t)",
        "D": {"file": "d.csv"},
        "f": {"file": "f", "of": "t"},
    }
    pde = load("u_t + (V + W + D + f + sech(x) + exp(-t))*u_x + u*u_xxx", coefficients=coefficients)
    assert {name: (name.in_space, name.in_time) for name in pde.known_functions} == {
        "V": (True, False),
        "W": (True, True),
        "D": (True, False),
        "f": (False, True),
        "sech(x)": (True, False),
        "exp(-t)": (False, True),
    }
    assert pde.coefficients["D"] == {"file": "d.csv"}


@pytest.mark.parametrize(
    "formula", ["exp(-0.3*(x - 5)^2)", "1/(1 + x^2)", "sin(x)^100", "(x > 0.5)", "x^(-1/3)", "b^a"]
)
def test_the_name_of_a_known_function_reads_back_as_itself(formula):
    pde = load(f"u_t + u_xxx = {formula}")
    (name,) = pde.known_functions
    assert pde.read_known(parse(name)) == jets.jet(name)


@pytest.mark.parametrize(
    ("variables", "text"),
    [
        ({"time": "z", "space": "T"}, "A_z + z*(A^2)_T + T*A_{TT} + A_TTT"),
        ({"time": "x", "space": "t"}, "A_x + x*(A^2)_t + t*A_tt + A_ttt"),
        ({"time": "tau", "space": "xi"}, "A_tau + tau*Dx(A^2) + xi*A_{xi xi} + A_xixixi"),
    ],
)
def test_other_names_for_the_coordinates_give_the_same_equation(variables, text):
    pde = load_pde({"equations": text, "variables": variables})
    assert pde.equations == load_pde({"equations": "A_t + t*(A^2)_x + x*A_xx + A_xxx"}).equations
    assert read(pde, pde.write(pde.equations[0])) == pde.equations


def test_laws_are_stored_in_the_authors_coordinates():
    document = {"equations": "A_z + A*A_t + A_ttt", "variables": {"time": "z", "space": "t"}}
    pde = with_laws(load_pde(document), ["galilean"])
    assert pde.document["claws"]["energy"] == ["2*A_tt + A**2"]
    assert load_pde(pde.document).laws == pde.laws


@pytest.mark.parametrize(
    ("written", "same"),
    [
        ("u_t + cos(x)*u_x - sin(x)*u", "u_t + (cos(x)*u)_x"),
        ("u_t = tanh(x)*u_xx + sech(x)^2*u_x", "u_t = (tanh(x)*u_x)_x"),
        ("u_t = cos(x)*u_xx - 2*sin(x)*u_x - cos(x)*u", "u_t = (cos(x)*u)_xx"),
        ("u_t = exp(a*x)*(u_xx + a*u_x)", "u_t = (exp(a*x)*u_x)_x"),
        ("u_t + b*u*u_x - sin(x)*u^2/2", "u_t + (b*u^2/2)_x"),
        (
            "u_t + u_x/(2 + cos(x))/(1 + u) + sin(x)*(1 + log(1 + u))/(2 + cos(x))^2",
            "u_t + ((1 + log(1 + u))/(2 + cos(x)))_x",
        ),
        ("u_t = u_xx + 2*u_x/x", "x^2*u_t = (x^2*u_x)_x"),
        ("u_tt = u_xx + b_x/b*u_x", "b*u_tt = (b*u_x)_x"),
        ("u_tt = (x*u_x)_x/b", "b*u_tt = (x*u_x)_x"),
        ("u_tt = b^2*u_xx", "u_tt/b^2 = u_xx"),
        ("u_t(x, t) + b(x)*u(x, t)*u_x + e^u", "u_t + b*u*u_x + exp(u)"),
        ("u_t = ((a + u)^3*u_x)_x/(a + u)", "u_t = (a + u)^2*u_xx + 3*(a + u)*u_x^2"),
        ("I*p_t + p_xx = exp(I*t)", "I*p_t + p_xx = cos(t) + I*sin(t)"),
        ("I*p_t + p_xx = log(|p|)*p + 1/p", "I*p_t + p_xx = log(|p|^2)*p/2 + conj(p)/|p|^2"),
    ],
)
def test_two_ways_to_write_one_equation(written, same):
    assert load(written).equations == load(same).equations


def test_an_equation_is_not_divided_by_a_coefficient_that_vanishes():
    pde = load("u_tt = sin(x)^2*u_xx")
    assert pde.known_functions == ("sin(x)",)


def test_a_complex_coefficient_makes_its_field_complex():
    named = load("p_t = c*p_xx + p^3", coefficients={"c": "1 + I*x"})
    assert named.equations == load("p_t = (1 + I*x)*p_xx + p^3").equations
    assert named.fields == ("u", "v")


@pytest.mark.parametrize(
    ("equations", "keys", "fields"),
    [
        ("u_t + |u|*u_x + u_xxx", {}, ("u",)),
        ("p_t + |p|^2*p_x + p_xxx", {}, ("u", "v")),
        ("p_t + |p|*p_x + p_xxx", {"complex": ["p"]}, ("u", "v")),
        (["I*p_t + p_xx = q", "q_t = p"], {}, ("p_re", "p_im", "q_re", "q_im")),
        (["u_t + P*u_x", "P = u^2"], {}, ("u", "P")),
    ],
)
def test_which_names_are_fields_and_which_of_them_are_complex(equations, keys, fields):
    assert load(equations, **keys).fields == fields


def test_an_odd_power_of_a_modulus_is_evaluated_as_written():
    real, imaginary = load("I*p_t + |p|^3*p").equations
    values = {Jet("u"): 3.0, Jet("v"): 4.0, Jet("u", 0, 1): 0.0, Jet("v", 0, 1): 0.0}
    assert [jets.evaluate(part, values.get, {}) for part in (real, imaginary)] == [500, 375]


@pytest.mark.parametrize(
    ("equations", "reduced"),
    [
        ("u_tt = u_xx", ["u_t - u_dot", "u_dot_t - u_xx"]),
        ("u_tt = (u_x + u_x^2)_x", ["u_t - u_dot", "u_dot_t - (u_x + u_x^2)_x"]),
        ("u_tt + a*u_t = u_xx - u^3", ["u_t - u_dot", "u_dot_t + a*u_dot - u_xx + u^3"]),
        ("u_tt - u_xxtt + a*u_t = (u^2)_xx", ["u_t - w_x", "w_t - w_xxt + a*w - (u^2)_x"]),
        ("w_tt = (sin(w))_xx", ["w_t - w_w_x", "w_w_t - cos(w)*w_x"]),
        (
            ["I*E_t + E_xx = n*E", "n_tt - n_xx = (|E|^2)_xx"],
            ["u_t + v_xx - n*v", "u_xx - v_t - n*u", "n_t - w_x", "w_t - (n + u^2 + v^2)_x"],
        ),
        (
            "p_tt + I*p_t = p_xx",
            ["u_t - u_dot", "v_t - v_dot", "u_dot_t - v_dot - u_xx", "v_dot_t + u_dot - v_xx"],
        ),
    ],
)
def test_a_second_time_derivative_is_reduced_so_that_the_energy_is_local(equations, reduced):
    pde = load(equations)
    assert pde.equations == read(pde, *reduced)
    assert pde.fields == (*pde.written_fields, *pde.auxiliary)


def test_a_characteristic_may_multiply_the_second_order_equation():
    pde = load("u_tt - u_xx + sin(u)", claws={"E": "u_t", "P": "u_x"})
    densities = tuple(law.density for law in pde.laws.values())
    assert densities == read(pde, "(u_dot^2 + u_x^2)/2 + 1 - cos(u)", "u_x*u_dot")


def test_an_explicit_constraint_gives_the_laws_of_the_eliminated_form():
    pde = with_laws(load(["m_t + u*m_x + 2*m*u_x = 0", "m = u - u_xx"]))
    eliminated = load_pde("camassa-holm")
    assert pde.constraints == read(pde, "m - u + u_xx")
    assert pde.equations == (jets.Dt(*pde.constraints), *eliminated.equations)
    for name, law in eliminated.laws.items():
        assert pde.laws[name].characteristic == (0, *law.characteristic)


def test_a_function_of_an_implicit_constraint_is_no_law():
    pde = with_laws(load(["I*p_t + p_xx + n*p", "n - n_xx = |p|^2"]))
    assert (list(pde.laws), pde.eliminated) == (["charge", "energy"], {})


@pytest.mark.parametrize(
    ("term", "name"),
    [
        ("H(u_xx)", "Hilbert transform"),
        ("H u_xx", "Hilbert transform"),
        ("(-Delta)^(1/2)*u", "fractional derivative"),
        ("Dx^1.5 u", "fractional derivative"),
        ("Dx^(1/2)(u)", "fractional derivative"),
        ("|Dx|^a*u", "fractional derivative"),
        ("Dx^-1(u)", "inverse of a derivative"),
        ("(1 - Dx^2)^(-1)*u", "inverse of a derivative"),
        ("u*integral(u^2)", "an integral"),
        ("∫ u dx", "an integral"),
        ("conv(exp(-x^2), u)", "a convolution"),
        ("ifft(k*fft(u))", "Fourier multiplier"),
        ("u(x, t - 1)", "another place or time"),
    ],
)
def test_an_undeclared_nonlocal_operator_is_refused_by_name(term, name):
    with pytest.raises(InputError, match=f"{name}.* is nonlocal"):
        load(f"u_t + u*u_x + {term}")


@pytest.mark.parametrize("term", ["∇²u", "Δu", "div(grad(u))"])
def test_a_vector_operator_is_refused_by_name(term):
    with pytest.raises(InputError, match="Write it in components"):
        load(f"u_t + u*u_x + {term}")


@pytest.mark.parametrize(
    ("term", "axes"), [("u_yy", "xy"), ("(u^2)_xz", "xyz"), ("y*u", "xy"), ("laplacian(u)", "x")]
)
def test_an_equation_has_the_axes_that_it_needs(term, axes):
    assert load(f"u_t + u*u_x + {term}").axes == tuple(axes)


def test_the_cures_for_those_refusals_work():
    with pytest.raises(InputError, match=r"variables: \{time: z\}"):
        load("u_z + u*u_x")
    assert load("u_z + u*u_x", variables={"time": "z"}).fields == ("u",)
    assert load(["u_t + u*u_x + p_x", "p - p_xx = u^2"]).fields == ("u", "p")
    assert load("u_t = (sqrt(u^2 + 1e-6))_xx").fields == ("u",)
    assert load(["v = u_t", "v_tt + v_t = u_xx"]).written_fields == ("u", "v")


def test_a_declared_name_is_no_operator():
    constants = {"Δ": 1, "Delta": 1, "H": 1, "grad": 1, "frac": 1, "D": 1, "alpha": 1, "y": 1}
    text = "h_t + Δ*h + Delta*(h_x) + H*(h^2)_x + grad*h + frac*(1 - h) + |D|^alpha*h + y*h_xx"
    assert load_pde({"equations": text, "constants": constants}).fields == ("h",)


@pytest.mark.parametrize(
    ("document", "message", "cured"),
    [
        (
            {"equations": "u_z + Dt(u^2)", "variables": {"time": "z", "space": "t"}},
            r"Dt is ambiguous.*\(u\^2\)_t",
            {"equations": "u_z + (u^2)_t", "variables": {"time": "z", "space": "t"}},
        ),
        (
            {"equations": "u_t + V*u_x", "constants": {"V": "x^2"}},
            "move it to the key 'coefficients'",
            {"equations": "u_t + V*u_x", "coefficients": {"V": "x^2"}},
        ),
        (
            {"equations": "u_t + H(x)*u_x"},
            r"coefficients: \{H: x\^2/2\}",
            {"equations": "u_t + H(x)*u_x", "coefficients": {"H": "x^2/2"}},
        ),
    ],
)
def test_a_slip_about_coefficients_or_coordinates_has_a_cure(document, message, cured):
    with pytest.raises(InputError, match=message):
        load_pde(document)
    assert load_pde(cured).fields == ("u",)


@pytest.mark.parametrize(
    ("equation", "value"),
    [("u_t + u^a*u_x + u_xxx", -1), ("I*q_t + q_xx + q*|q|^2/(1 + a*|q|^2)", 0)],
)
def test_a_law_that_is_singular_at_a_constants_value_is_refused_with_a_cure(equation, value):
    with pytest.raises(InputError, match="Write their values into the equation"):
        with_laws(load(equation)).symbol_values({"a": value})
    cured = with_laws(load(equation.replace("a", f"({value})")))
    assert cured.has_law("energy")
    assert cured.symbol_values() == {"a": 2, "g": 9}


def test_a_density_in_poissons_equation_stays_a_field_and_has_the_mass():
    plasma = load(["n_t + (n*v)_x", "v_t + v*v_x + phi_x", "phi_xx = exp(phi) - n"])
    pde = with_laws(plasma, ["mass"])
    assert (pde.eliminated, pde.laws[pde.law_name("mass")].density) == ({}, jets.jet("n"))


def test_a_forcing_is_not_replaced_by_the_derivative_of_something_that_is_not_periodic():
    pde = load("u_t + cos(x)*u_x - sin(x)*u = sech(x)^2")
    assert pde.known_functions == ("cos(x)", "sech(x)")
