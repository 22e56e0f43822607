"""One equation has one answer, however it is typed.

Each problem has an exact solution, most of them through the map X = x - sin(x)/2, with dX = J dx.
SymPy does the multiplying out, so that no respelling passes through the code under test.
"""

import random
import re
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
import sympy

import conslaw

J, X = "1 - cos(x)/2", "(x - sin(x)/2)"
PERIOD = {"x": [0, "2*pi"], "points": 40}
FACTORS = [
    "(2 + cos(x))",
    "1/(1 + x^2)",
    "exp(sin(x - t))",
    "J^2",
    "1/J",
    "sqrt(3 + sin(2*x))",
    "3",
]


@dataclass(frozen=True)
class Problem:
    #: Formulas that vanish.
    equations: tuple[str, ...]
    exact: dict[str, str]
    laws: set[str]
    grid: dict = field(default_factory=lambda: PERIOD)

    def solve(self):
        grid = self.grid
        if "boundary" in grid:
            grid = grid | {"boundary": dict.fromkeys(("left", "right"), self.exact)}
        pde = {"equations": list(self.equations), "coefficients": {"J": J}}
        config = {"pde": pde, "grid": grid, "time": {"end": 0.5, "steps": 10}, "exact": self.exact}
        return conslaw.solve(config | {"estimate": False})

    def substituted(self, name, formula):
        """With a field, and its derivatives, replaced by those of a formula."""
        pattern = rf"\b{name}(_[xt]+)?\b"
        equations = (re.sub(pattern, rf"({formula})\1", text) for text in self.equations)
        return replace(self, equations=tuple(equations))


WALLS = {"x": [1, 2], "points": 21, "boundary": {}}
PROBLEMS = {
    "heat": Problem(("J*u_t - (u_x/J)_x",), {"u": f"exp(-t)*sin({X})"}, {"mass", "momentum"}),
    "ball": Problem(
        ("u_t - u_xx - 2*u_x/x",), {"u": "exp(-4*t)*sin(2*x)/x"}, {"mass", "momentum"}, WALLS
    ),
    "string": Problem(("u_tt - (u_x/J)_x/J",), {"u": f"sin({X} - t)"}, {"mass", "energy"}),
    "moving string": Problem(
        ("u_tt + u_xt - 3*u_xx/4",), {"u": "sin(2*x - 3*t)"}, {"mass", "energy"}
    ),
    "sound": Problem(
        ("p_t + u_x/J", "J*u_t + p_x"),
        {"p": f"cos({X} - t)", "u": f"cos({X} - t)"},
        {"mass", "momentum", "energy"},
    ),
    "soliton": Problem(
        ("J*u_t + u*u_x + ((u_x/J)_x/J)_x",),
        {"u": f"3*sech(({X} - t)/2)^2"},
        {"mass", "energy"},
        {"x": ["-6*pi", "6*pi"], "points": 120},
    ),
    "envelope": Problem(
        ("I*q_t + (q_x/J)_x/J + 3*q*conj(q)*q",), {"q": f"exp(I*({X} + 2*t))"}, {"charge", "energy"}
    ),
}


def multiplied_out(text):
    """By the product rule, with each derivative a name of its own."""
    x, t = sympy.symbols("x t")
    names = {name: sympy.Function(name)(x, t) for name in re.findall(r"\b[a-su-z](?=_|\b)", text)}
    names = names | {"J": sympy.Function("J")(x), "x": x, "conj": sympy.Function("conj")}
    text = re.sub(r"_([xt]+)", lambda match: f".diff({', '.join(match[1])})", text)
    expanded = sympy.expand(sympy.sympify(text.replace("^", "**"), names))
    short = {function: sympy.Symbol(name) for name, function in names.items() if name != "conj"}
    for each in expanded.atoms(sympy.Derivative):
        letters = "".join(sorted(map(str, each.variables), reverse=True))
        short[each] = sympy.Symbol(f"{each.expr.func}_{letters}")
    return str(expanded.xreplace(short))


def respelt(problem, chance):
    """With factors, and at random in another order, renamed, on a background or multiplied out."""
    equations = [f"{chance.choice(FACTORS)}*({text})" for text in problem.equations]
    problem = replace(problem, equations=tuple(chance.sample(equations, len(equations))))
    old, new = chance.choice(sorted(problem.exact)), chance.choice("abw")
    # On a background, a complex field has no phase symmetry, and so its charge is another.
    level = chance.choice([0, 2]) if "charge" not in problem.laws else 0
    exact = {new: f"{problem.exact[old]} + {level}"}
    exact |= {name: formula for name, formula in problem.exact.items() if name != old}
    problem = replace(problem.substituted(old, f"{new} - {level}" if level else new), exact=exact)
    if chance.random() < 0.5:
        problem = replace(problem, equations=tuple(map(multiplied_out, problem.equations)))
    return problem


def outcome(problem):
    """The kinds of law that the run keeps, and its largest error."""
    result = problem.solve()
    summary = result.summary
    assert not summary.warnings, problem.equations
    assert all(summary.invariant_errors[law] < 1e-11 for law in summary.preserved)
    errors = []
    for name, formula in problem.exact.items():
        parts = [result.fields[part][-1] for part in ([name] if name in result.fields else "uv")]
        exact = sympy.lambdify("x", sympy.sympify(formula).subs("t", 0.5).rewrite(sympy.exp))
        errors.append(np.abs(np.dot([1, 1j][: len(parts)], parts) - exact(result.x)).max())
    kept = [*summary.preserved, *summary.balanced]
    return sorted(name.partition("_")[0] for name in kept), max(errors)


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_spelling_keeps_the_same_laws_and_is_as_accurate(name):
    problem, chance = PROBLEMS[name], random.Random(name)
    laws, error = outcome(problem)
    assert set(laws) == problem.laws and error < 1e-2
    for _ in range(2):
        other = respelt(problem, chance)
        other_laws, other_error = outcome(other)
        assert other_laws == laws, other.equations
        assert error / 2 < other_error < 2 * error, other.equations
