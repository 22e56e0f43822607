"""Schemes in SymPy and in JSON: their laws are confirmed without conslaw's own algebra."""

import random
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from sympy.core.function import AppliedUndef

import conslaw
from conslaw.scheme.display import export

WIDER = {
    "saturable": ({"equations": "I*psi_t + psi_xx + |psi|^2*psi/(1 + |psi|^2)"}, "charge,energy"),
    "pendula": (
        {"equations": "u_tt - u_xx + V*sin(u)", "coefficients": {"V": "2 + cos(x)"}},
        "energy",
    ),
    "fibre": (
        {
            "equations": "A_z = -lambda*A + I*sqrt(b)*A_TT + I*(|A|^2 + T*sin(z))*A",
            "constants": {"lambda": 0.1, "b": 2},
            "variables": {"time": "z", "space": "T"},
        },
        "charge",
    ),
}


def constructed(name, order=4):
    return conslaw.derive(*WIDER[name], order=order, construct=True).families[0]


def defect(exported, law, semidiscrete=False):
    """A·Q - Dm F - Dn G + S."""
    x, t, dx, dt = exported.x, exported.t, exported.dx, exported.dt
    rate = law.density.diff(t) if semidiscrete else (law.density.subs(t, t + dt) - law.density) / dt
    pairs = zip(exported.equations, law.characteristic, strict=True)
    product = sum(A * Q for A, Q in pairs)
    return product - (law.flux.xreplace({x: x + dx}) - law.flux) / dx - rate + law.source


def at_random(expression):
    """The value to 50 digits, with independent values for every u(x + i*dx, t + j*dt)."""
    generator = random.Random(1)
    atoms = sorted(expression.atoms(AppliedUndef, sp.Symbol), key=str)
    return abs(expression.xreplace({a: sp.Float(generator.uniform(0.5, 1.5), 60) for a in atoms}))


@pytest.mark.parametrize(("pde", "name"), [("bbm", "EC10"), ("bbm", "PB"), ("nls", "HBVM")])
def test_sympy_expands_each_law_to_zero(pde, name):
    scheme = conslaw.show(name, pde).scheme
    exported = scheme.to_sympy()
    assert list(exported.laws) == list(scheme.laws)
    for law in exported.laws.values():
        assert sp.expand(defect(exported, law, scheme.semidiscrete)) == 0


@pytest.mark.parametrize("name", WIDER)
def test_the_laws_and_balances_of_constructed_schemes_hold(name):
    exported = constructed(name).to_sympy()
    for law in exported.laws.values():
        assert at_random(defect(exported, law)) < 1e-45
        assert at_random(defect(exported, law) + law.density) > 1e-3
        assert (law.source != 0) == (name == "fibre")


class Values:
    """`u[i,j]` in a formula of the JSON that has been moved by m nodes and n steps."""

    def __init__(self, name, m, n):
        self.value = lambda i, j: sp.Symbol(f"{name}[{i + m},{j + n}]")

    def __getitem__(self, index):
        return self.value(*index)


@pytest.mark.parametrize("name", WIDER)
def test_python_alone_confirms_their_json(name):
    document = conslaw.show(constructed(name)).to_json()
    (family,) = document["families"]
    x, t, dx, dt = sp.symbols("x t dx dt")

    def at(formula, m=0, n=0):
        names = {k: Values(k, m, n) for k in document["fields"]}
        names |= {k: sp.Function(k) for k in document.get("coefficients", ())}
        names |= {k: sp.Symbol(k) for k in document.get("constants", ())}
        names |= {"x": x + m * dx, "t": t + n * dt, "dx": dx, "dt": dt}
        return eval(formula, vars(sp).copy(), names)

    for law in family["laws"].values():
        pairs = zip(family["equations"], law["characteristic"], strict=True)
        rest = sum(at(A) * at(Q) for A, Q in pairs) + at(law.get("source", "0"))
        rest -= (at(law["flux"], m=1) - at(law["flux"])) / dx
        rest -= (at(law["density"], n=1) - at(law["density"])) / dt
        assert not rest.atoms(sp.Float)
        assert at_random(rest) < 1e-45


def test_an_enormous_formula_is_null_and_the_json_says_so(monkeypatch):
    monkeypatch.setattr(export, "_LARGEST_FORMULA", 100)
    (family,) = conslaw.show(constructed("pendula")).to_json()["families"]
    assert family["laws"]["energy"]["flux"] is None
    assert "the flux of energy" in family["omitted"]


def test_a_balance_is_shown_with_its_source_in_operator_notation():
    text = str(conslaw.show(constructed("fibre", order=12)))
    assert re.search(r"S_charge = .*lambda", text)
    assert "Dm F + Dn G - S" in " ".join(text.split())
    assert "central difference of order 12" in text
    assert len(text) < 2500


def test_the_equations_of_a_run_vanish_on_its_frames():
    """So `lambdify` gives the scheme that was stepped."""
    config = {"pde": "bbm", "scheme": "EC10(-3)", "initial": {"u": "2*exp(-x^2)"}}
    config |= {"grid": {"x": [-8, 8], "dx": 0.25}, "time": {"end": 0.125, "steps": 1}}
    u = conslaw.solve(config).fields["u"]
    exported = conslaw.show("EC10").to_sympy()
    numbers = {"dx": 1 / 4, "dt": 1 / 8, "dmax": 1 / 4, "alpha": -3}
    equation = exported.equations[0].subs({exported.symbols[k]: v for k, v in numbers.items()})
    lookup = {"u": lambda x, t: u[round(8 * t), round(4 * (x + 8))]}
    residual = sp.lambdify((exported.x, exported.t), equation, [lookup, "numpy"])
    assert max(abs(residual(x, 0)) for x in np.arange(-2, 2, 0.25)) < 1e-11
    assert abs(u[1] - u[0]).max() > 0.01


UNICODE = """
name: Schéma № 1 ж
pde:
  name: Å
  equations: [η_t + ε*η_x + ħ*ж_x, ж_t + ħ*η_x + é*ж_x]
  constants: {ε: 1, ħ: 2, é: 3}
  claws: {L₂: [η, ж], 質量: [1, 0]}
parameters: [Ω1]
define:
  D(φ): Dm mu_m mu_n φ[-1,0]
equations: [Dn η + ε*D(η) + ħ*D(ж), Dn ж + ħ*D(η) + (é + Ω1*dx^2)*D(ж)]
laws: {L₂: [mu_n η, mu_n ж], 質量: [1, 0]}
"""


def latex_samples():
    Path("unicode.yaml").write_text(UNICODE, encoding="utf-8")
    shown = conslaw.show("unicode.yaml")
    config = {"scheme": "unicode.yaml", "initial": {"η": "sin(x)", "ж": 0}}
    config |= {"grid": {"x": [0, "2*pi"], "points": 33}, "time": {"end": 0.1, "steps": 1}}
    return [shown, shown.truncation(), conslaw.report(conslaw.solve(config))]


def test_latex_holds_nothing_but_ascii_outside_its_comments():
    samples = [re.sub(r"(?m)^%.*", "", sample.to_latex()) for sample in latex_samples()]
    assert all(map(str.isascii, samples))
    assert all(name in samples[0] for name in (r"\eta", r"\varepsilon", r"\hbar", "L2"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_with_any_name_and_any_scheme():
    samples = latex_samples()
    for name in WIDER:
        shown = conslaw.show(constructed(name))
        samples += [shown, shown.truncation()]
    body = "\n\n".join(sample.to_latex() for sample in samples)
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}",
        encoding="utf-8",
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-800:]
