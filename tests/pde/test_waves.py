"""Every exact wave solves its PDE, as read by SymPy and differentiated at 40 digits."""

import mpmath
import numpy as np
import pytest
import sympy

from conslaw.pde.loading import load_pde, pde_names
from conslaw.pde.reading.terms import parse_terms, split_derivative
from conslaw.syntax import tree
from conslaw.syntax.evaluation import evaluate, number
from conslaw.syntax.parser import parse

WAVES = [(pde, wave) for pde in pde_names() for wave in load_pde(pde).waves]
EXACT = [(pde, wave) for pde, wave in WAVES if load_pde(pde).waves[wave].exact]
COMBINED = {
    tree.Sum: sympy.Add,
    tree.Product: sympy.Mul,
    tree.Power: sympy.Pow,
    tree.Negative: lambda a: -a,
    tree.Reciprocal: lambda a: 1 / a,
}


def defaults(pde, wave):
    return {name: number(text) for name, text in {**pde.constants, **wave.parameters}.items()}


def residuals(pde, formulas, values, point):
    """Each equation as the PDE's file writes it, at `point`, relative to its largest term."""
    symbols = {name: sympy.Symbol(name) for name in ("x", "t", *values)}
    x, t = symbols["x"], symbols["t"]
    fields = {}
    for name, text in formulas.items():
        formula = sympy.sympify(text, locals=symbols)
        function = sympy.lambdify(list(symbols.values()), formula, "mpmath")
        parts = pde.complex_fields.get(name, [name])
        for field, part in zip(parts, (mpmath.re, mpmath.im), strict=False):
            fields[field] = lambda x, t, f=function, part=part: part(f(x, t, *values.values()))
    unknowns = {field: sympy.Function(field)(x, t) for field in fields}
    for text in pde.document["equations"]:
        terms = [as_sympy(term, symbols | unknowns) for term in parse_terms(text)]
        numbers = {symbols[name]: value for name, value in values.items()}
        for term in terms:
            for derivative in term.atoms(sympy.Derivative):
                orders = [derivative.variables.count(z) for z in (x, t)]
                numbers[derivative] = mpmath.diff(fields[derivative.expr.name], point, orders)
        numbers |= {unknowns[field]: fields[field](*point) for field in fields}
        numbers = {key: sympy.Float(value, 40) for key, value in numbers.items()}
        sizes = [term.xreplace(numbers) for term in terms]
        yield abs(sum(sizes)) / max(map(abs, sizes))


def as_sympy(node, names):
    parts = [as_sympy(child, names) for child in tree.children(node)]
    match node:
        case tree.Number(value):
            return sympy.Rational(value)
        case tree.Name(name):
            field, i, j = split_derivative(name)
            return names[field].diff((names["x"], i), (names["t"], j))
        case tree.Apply(operator):
            return parts[0].diff(names[operator[1]])
        case tree.Call(function):
            return getattr(sympy, function)(*parts)
    return COMBINED[type(node)](*parts)


@pytest.mark.parametrize(("pde_name", "wave_name"), EXACT)
def test_an_exact_wave_solves_its_pde(pde_name, wave_name):
    pde = load_pde(pde_name)
    wave = pde.waves[wave_name]
    with mpmath.workdps(40):
        # Away from the defaults, where a misplaced constant of 1 or 0 would not show.
        values = {
            name: mpmath.mpf(value) + mpmath.mpf(k + 3) / 37
            for k, (name, value) in enumerate(defaults(pde, wave).items())
        }
        for point in [(0.3, 0.2), (-1.7, 1.1), (4.1, 9.4)]:
            assert max(residuals(pde, wave.formulas, values, point)) < 1e-25


def test_a_wrong_wave_does_not():
    assert max(residuals(load_pde("bbm"), {"u": "3*sech((x - t)/2)^2"}, {}, (0.3, 0.2))) > 0.1


@pytest.mark.parametrize(("pde_name", "wave_name"), WAVES)
def test_a_wave_is_finite_far_away_and_long_after(pde_name, wave_name):
    pde = load_pde(pde_name)
    wave = pde.waves[wave_name]
    x, t = np.meshgrid([-1e5, -900, 0, 900, 1e5], [0, 900, 1e5])
    for text in wave.formulas.values():
        assert np.isfinite(evaluate(parse(text), defaults(pde, wave) | {"x": x, "t": t})).all()


@pytest.mark.parametrize(
    ("name", "t", "height"),
    [
        ("bound_state", 0, 2 * 2**0.5),
        ("bound_state", np.pi / 8, 4 * 2**0.5),
        ("akhmediev", 3, 1 + 2**0.5),
        ("peregrine", 2, 3),
    ],
)
def test_nls_waves_have_their_known_heights(name, t, height):
    pde = load_pde("nls")
    wave = pde.waves[name]
    psi = evaluate(parse(wave.formulas["psi"]), defaults(pde, wave) | {"x": 0.0, "t": t})
    assert abs(psi) == pytest.approx(height)


def test_two_boussinesq_solitons_far_apart_start_with_the_rate_of_travelling_waves():
    pde = load_pde("good-boussinesq")
    wave = pde.waves["two_solitons"]
    values = defaults(pde, wave) | {"d1": -200, "d2": 200}
    for centre, speed in [(-200, 0.9), (200, -0.9)]:
        at = values | {"x": centre + np.linspace(-5, 5, 7)}
        u, w = (evaluate(parse(wave.formulas[field]), at) for field in "uw")
        # u(x - c t) has u_t = -c u_x, and w_x = u_t.
        assert w == pytest.approx(-speed * u)


def test_the_condensates_gaussian_has_charge_one_and_the_trap_holds_the_thomas_fermi_state():
    pde = load_pde("gross-pitaevskii")
    x = np.linspace(-12, 12, 2401)
    values = {"x": x, "beta": 3.0, "omega": 1.5, "c": 0.7, "d": 0.0, "mu": 8.0}
    psi = evaluate(parse(pde.waves["gaussian"].formulas["psi"]), values)
    assert np.sum(abs(psi) ** 2) * 0.01 == pytest.approx(1)
    psi = evaluate(parse(pde.waves["thomas_fermi"].formulas["psi"]), values)
    potential = evaluate(parse(pde.coefficients["V"]), values)
    assert (potential + 3 * psi**2)[psi > 0] == pytest.approx(8)
