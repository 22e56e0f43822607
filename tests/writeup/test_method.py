"""A reader who has only the LaTeX of a result can repeat its run.

`Reader` is such a reader's script. It takes every number from the LaTeX, and follows its sentences.
Each test types the printed equations once more in NumPy.
"""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import newton_krylov

import conslaw

GARDNER = {"pde": {"equations": "u_t + 6*u*u_x + 6*u^2*u_x + u_xxx"}, "initial": {"u": "sech(x)"}}
GARDNER |= {"scheme": {"derive": ["mass", "energy"], "order": 6, "construct": True}}
GARDNER |= {"grid": {"x": [-12, 12], "points": 40}, "time": {"end": 0.2, "dt": 0.05}}
WALLS = {"x": [0, 6], "points": 21, "boundary": {"left": {"u": 0}, "right": {"u_x": 0.2}}}
SINE_GORDON = {"pde": {"equations": "u_tt = u_xx - sin(u)"}, "scheme": {"order": 4}, "grid": WALLS}
SINE_GORDON |= {"initial": {"u": "2*sin(pi*x/4) + x/5", "u_t": "sin(pi*x/12)"}}
SINE_GORDON |= {"time": {"end": 1, "dt": 0.25}}


def number(latex):
    return eval(re.sub(r"\\tfrac\{(\d+)\}\{(\d+)\}", r"(\1/\2)", latex))


class Reader:
    def __init__(self, latex):
        self.text = latex.replace("\\\\\n&\\quad", "")
        self.dx, self.dt = (number(self.find(rf"\\Delta {s} = (.*?)\$")) for s in "xt")
        self.steps = int(self.find(r"takes (\d+) steps"))
        c, self.b = (np.array(number(self.find(rf"\n{row} &= (\(.*\))"))) for row in "cb")
        powers = np.arange(len(c))
        self.a = (c[:, None] ** (powers + 1) / (powers + 1)) @ np.linalg.inv(c[:, None] ** powers)

    def find(self, pattern):
        return re.search(pattern, self.text)[1]

    def delta(self, k, f):
        w = number(self.find(rf"w\^{{\({k}\)}}_0, .*? &= (.*?)(?: \\\\)?\n"))
        pairs = (
            w[j] * (np.roll(f, -j, -1) + (-1) ** k * np.roll(f, j, -1)) for j in range(1, len(w))
        )
        return (w[0] * f + sum(pairs)) / self.dx**k

    def mu(self, start, rate):
        return start + self.dt * self.a @ rate

    def end(self, start, rate):
        return start + self.dt * self.b @ rate

    def run(self, equations, fields):
        for _ in range(self.steps):
            guess = np.full((len(fields), len(self.b), fields.shape[1]), 1e-3)
            rates = newton_krylov(lambda r, start=fields: equations(start, r), guess, f_tol=1e-12)
            fields = self.end(fields, rates)
        return fields


def test_a_periodic_gauss_run_is_repeated_from_its_latex(cli):
    result = conslaw.solve(GARDNER)
    latex = cli("show", result.save("gardner.h5").output, "--latex").stdout
    assert r"&= D_n u + \delta^{(1)}\bigl(\varphi\bigr)" in latex
    assert (
        r"\varphi &= \mu_n\bigl(u^{2}\bigr) + \delta^{(2)}\bigl(\mu_n u\bigr) + "
        r"2\,\bigl(\mu_n u\bigr)\,\mu_n\bigl(u^{2} + u\bigr)"
    ) in latex
    script = Reader(latex)

    def equations(start, rates):
        (u,), (rate,) = start, rates
        mu_u = script.mu(u, rate)
        mu_square = script.mu(u**2, 2 * mu_u * rate)
        phi = mu_square + script.delta(2, mu_u) + 2 * mu_u * (mu_square + mu_u)
        return (rate + script.delta(1, phi))[None]

    (last,) = script.run(equations, result.fields["u"][:1])
    assert np.abs(last - result.fields["u"][-1]).max() < 1e-10


def test_so_is_one_with_a_function_of_the_field_between_walls():
    result = conslaw.solve(SINE_GORDON)
    script = Reader(conslaw.show(result).to_latex())
    assert r"-\bigl[\cos\bigl(u\bigr)\bigr]_n - \delta^{(2)}\bigl(\mu_n u\bigr)" in script.text

    def ghosts(side, inside):
        part = script.text.split(f"At the {side} end")[1]
        g = number(re.search(r"g_\{1\} = (.*?)\$", part)[1])
        values = []
        for j in (1, 2):
            row = re.search(rf"\nu_{{\(-{j}\)}} &= (.*?)(?: \\\\)?\n", part)[1]
            row = re.sub(r"u_\{\((\d+)\)\}", r"u[:, \1]", row.replace(r"\,", "*"))
            row = re.sub(r"\\tfrac\{(\d+)\}\{(\d+)\}", r"(\1/\2)", row.replace(r"\Delta x", "dx"))
            values.append(eval(row.replace("g_{1}", "g"), {"u": inside, "dx": script.dx, "g": g}))
        return np.transpose(values)

    def equations(start, rates):
        (u, v), (du, dv) = start, rates
        w, later = script.mu(u, du), script.end(u, du)
        d = -np.sin((u + later) / 2) * np.sinc((later - u) / (2 * np.pi))
        defect = script.b @ ((d + np.sin(w)) * du) / (script.b @ du**2 + 1e-300)
        padded = np.hstack([ghosts("left", w)[:, ::-1], w, ghosts("right", w[:, ::-1])])
        phi = -(-np.sin(w) + du * defect) - script.delta(2, padded)[:, 2:-2]
        residual = np.array([du - script.mu(v, dv), dv + phi])
        residual[..., 0] = rates[..., 0]
        return residual

    first, last = (np.array([u[frame] for u in result.fields.values()]) for frame in (0, -1))
    assert np.abs(script.run(equations, first) - last).max() < 1e-10


def test_derive_states_the_stages_of_the_run_that_it_would_make():
    latex = conslaw.derive(GARDNER["pde"], "mass,energy", order=6, construct=True).to_latex()
    assert "Gauss collocation with $s = 3$ stages" in latex and "grad" not in latex


def test_substeps_are_given_and_sum_to_a_step():
    config = GARDNER | {
        "pde": "bbm",
        "scheme": "EC10(0.1)",
        "time": {"end": 0.1, "dt": 0.05, "order": 4},
    }
    latex = conslaw.show(conslaw.solve(config)).to_latex().replace("\\\\\n&\\quad", "")
    gamma = np.array(number(re.search(r"\\gamma &= (.*)", latex)[1]))
    assert (gamma.sum(), (gamma**3).sum()) == pytest.approx((1, 0), abs=1e-14)
    assert r"$\alpha = 0.1$" in latex


def test_a_baseline_has_its_tableau_and_a_projection_its_density():
    changes = {"time.method": "rk4", "time.dt": 0.01, "scheme.global": ["momentum"]}
    latex = conslaw.show(conslaw.solve(GARDNER, overrides=changes)).to_latex()
    assert r"b &= (\tfrac{1}{6}, \tfrac{1}{3}, \tfrac{1}{3}, \tfrac{1}{6})" in latex
    assert r"\widetilde{G}_{\text{momentum}} &= " in latex and "law of energy" not in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_method_and_the_laws_compile():
    parts = [conslaw.show(conslaw.solve(SINE_GORDON)), conslaw.find_laws("nls")]
    body = "\n\n".join(part.to_latex() for part in parts)
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}",
        "utf-8",
    )
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True, check=True)
