"""`show --truncation`, against SymPy's series and against the error of real runs."""

import json
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import conslaw

h = sp.Symbol("h")


def series_terms(scheme, solution, point, order):
    """The coefficients of h^0 to h^order in each equation, with dx = 2h and dt = 3h^(order/2)."""
    exported = scheme.to_sympy()
    x, t = exported.x, exported.t
    steps = {
        exported.dx: 2 * h,
        exported.dt: 3 * h ** (order // 2),
        exported.symbols["dmax"]: 5 * h,
    }
    numbers = {exported.symbols[p]: k + 2 for k, p in enumerate(scheme.parameters)}
    numbers |= exported.values
    centre = {
        x: point[0] - sp.Rational(sum(scheme.nodes), 2) * exported.dx,
        t: point[1]
        - (0 if scheme.semidiscrete else sp.Rational(sum(scheme.levels), 2)) * exported.dt,
    }
    functions = {
        exported.fields[name].func: sp.Lambda((x, t), f(x, t)) for name, f in solution.items()
    }
    for equation, tau in zip(
        exported.equations, conslaw.show(scheme).truncation().to_sympy(), strict=True
    ):
        residual = equation.subs(functions).doit().subs(centre).subs(steps).subs(numbers)
        leading = tau.subs(functions).doit().subs({x: point[0], t: point[1]}).subs(steps)
        yield residual, leading.subs(numbers)


def bbm_wave(x, t):
    return 6 * sp.sech((x + 2 * t) / 2) ** 2


@pytest.mark.parametrize("name", ["EC", "MC"])
def test_the_terms_are_those_of_sympys_series(name):
    """The residual is that of the solution's Taylor polynomial, which is quick to expand."""
    scheme, s = conslaw.show(name, "kdv").scheme, sp.Symbol("s")
    profile = sp.series(-12 / (1 + s) ** 2 - 3, s, 0, 10).removeO()
    solution = {"u": lambda x, t: profile.subs(s, x + 3 * t)}
    ((residual, leading),) = series_terms(scheme, solution, (0, 0), scheme.order)
    assert leading != 0
    assert sp.series(residual.expand(), h, 0, scheme.order + 1).removeO() == leading.expand()


PLANE_WAVE = {"u": lambda x, t: 2 * sp.cos(x + 3 * t), "v": lambda x, t: 2 * sp.sin(x + 3 * t)}


def assert_is_the_limit(scheme, solution):
    point = sp.Rational(3, 10), sp.Rational(1, 7)
    for residual, leading in series_terms(scheme, solution, point, scheme.order):
        true, ours = (
            e.subs(h, sp.Rational(1, 10**6)).evalf(30, maxn=300) for e in (residual, leading)
        )
        assert float(true / ours) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("pde", "name"),
    [("bbm", "EC10"), ("bbm", "MC8"), ("bbm", "PB"), ("nls", "EC6"), ("nls", "HBVM")],
)
def test_the_terms_are_the_limit_of_the_residual(pde, name):
    assert_is_the_limit(
        conslaw.show(name, pde).scheme, {"u": bbm_wave} if pde == "bbm" else PLANE_WAVE
    )


@pytest.mark.parametrize("order", [2, 6])
def test_a_constructed_scheme_with_functions_and_forcing(order):
    """The forcing makes u = sin(x - 2t) a solution."""
    forcing = "-3*sin(x - 2*t) + (2 + cos(x))*sin(sin(x - 2*t))"
    equations = ["u_t - v", f"v_t - u_xx + (2 + cos(x))*sin(u) = {forcing}"]
    pde = {"equations": equations, "claws": {"energy": ["-v_t", "u_t"]}}
    (scheme,) = conslaw.derive(pde, "energy", order=order, construct=True).families
    assert "divided" in scheme.text
    wave = {"u": lambda x, t: sp.sin(x - 2 * t), "v": lambda x, t: -2 * sp.cos(x - 2 * t)}
    assert_is_the_limit(scheme, wave)


def test_the_terms_show_why_ec10_at_minus_32_is_good():
    """They force e_t - e_xxt = (u e)_x - tau, whose solution is the paper's table 1's error."""
    shown = conslaw.show("EC10")
    exported, (tau,) = shown.to_sympy(), shown.truncation().to_sympy()
    x, t, alpha = exported.x, exported.t, exported.symbols["alpha"]
    wave = 15 * sp.sech((x + 5 * t - 25) / 2) ** 2
    steps = {exported.symbols[name]: 0.05 for name in ("dx", "dt", "dmax")}
    forcing = sp.lambdify((x, t, alpha), tau.subs(exported.fields["u"], wave).doit().subs(steps))
    u, nodes = sp.lambdify((x, t), wave), np.linspace(-30, 50, 256, endpoint=False)
    k = 2 * np.pi * np.fft.fftfreq(256, 80 / 256)

    def predicted(value):
        def rate(time, e):
            flux, source = np.fft.fft([u(nodes, time) * e, forcing(nodes, time, value)])
            return np.fft.ifft((1j * k * flux - source) / (1 + k**2)).real

        error = solve_ivp(rate, (0, 5), 0 * nodes, rtol=1e-4, atol=1e-6).y[:, -1]
        return np.linalg.norm(error) / np.linalg.norm(u(nodes, 5))

    assert predicted(0) == pytest.approx(0.0356, rel=0.03)
    assert predicted(-32) == pytest.approx(0.0037, rel=0.03)
    assert predicted(-32) < min(predicted(-28), predicted(-36))


def test_the_command_gathers_the_terms_by_step_and_parameter(cli):
    text = cli("show", "EC10(-32)", "--truncation").stdout
    assert "+ alpha*dmax^2*(-u_xxx)" in text
    assert "alpha = -32" in " ".join(text.split())
    document = json.loads(cli("show", "HBVM", "--truncation", "--json").stdout)
    assert document["truncation"] == ["dx**2*v_xxxx/12", "dx**2*u_xxxx/12"]
    assert r"\alpha\,\Delta_{\max}^{2}" in cli("show", "EC10", "--truncation", "--latex").stdout


def test_a_scheme_for_another_equation_has_no_truncation_error(cli):
    Path("wrong.yaml").write_text("pde: {equations: u_t + u_x}\nequations: Dn u - Dm mu_n u\n")
    done = cli("show", "wrong.yaml", "--truncation")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "do not tend to" in done.stderr
