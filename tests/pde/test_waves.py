"""Every exact wave solves its PDE, as read by SymPy and differentiated at 40 digits."""

import mpmath
import numpy as np
import pytest
import sympy

from conslaw.pde.loading import load_pde, pde_names
from conslaw.syntax.evaluation import evaluate, number
from conslaw.syntax.parser import parse

WAVES = [(pde, wave) for pde in pde_names() for wave in load_pde(pde).waves]
EXACT = [(pde, wave) for pde, wave in WAVES if load_pde(pde).waves[wave].exact]


def defaults(pde, wave):
    return {name: number(text) for name, text in {**pde.constants, **wave.parameters}.items()}


def residuals(pde, formulas, values, point):
    """Each equation at `point`, relative to its largest term."""
    symbols = {name: sympy.Symbol(name) for name in ("x", "t", *values)}
    fields = {}
    for name, text in formulas.items():
        formula = sympy.sympify(text, locals=symbols)
        function = sympy.lambdify(list(symbols.values()), formula, "mpmath")
        parts = pde.complex_fields.get(name, [name])
        for field, part in zip(parts, (mpmath.re, mpmath.im), strict=False):
            fields[field] = lambda x, t, f=function, part=part: part(f(x, t, *values.values()))
    for equation in pde.equations:
        terms = [
            mpmath.mpf(int(value.numerator))
            / int(value.denominator)
            * mpmath.fprod(values[name] ** power for name, power in constants)
            * mpmath.fprod(mpmath.diff(fields[field], point, (i, j)) for field, i, j in sites)
            for sites, constants, value in equation
        ]
        yield abs(mpmath.fsum(terms)) / max(map(abs, terms))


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
