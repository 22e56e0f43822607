"""Formulas that are not polynomial, compiled, against NumPy and difference quotients."""

from types import SimpleNamespace

import numpy as np
import pytest

from conslaw import InputError
from conslaw.codegen.interface import LANES, KernelMemory, Reals, Shape, Work
from conslaw.codegen.ir.differentiation import gradients
from conslaw.codegen.ir.graph import Graph
from conslaw.codegen.ir.system import StepTerms, System
from conslaw.codegen.kernels.loops import kernel_module
from conslaw.codegen.llvm import native
from conslaw.integrate.memory.layout import Layout, aligned_zeros
from conslaw.pde.loading import load_pde
from conslaw.scheme.catalogue import find_scheme
from conslaw.scheme.scheme import Member
from conslaw.syntax.parser import parse

POINTS, BAND = 43, 5
SYMBOLS = {"dx": 0.5, "dt": 0.25, "mu": 2.6, "epsilon": 3.0}


def step_terms():
    return StepTerms(Member(find_scheme("EC", load_pde("kdv"))))


class CompiledFormula:
    """The kernels that have one formula in u as their equation, whatever PDE it may tend to."""

    def __init__(self, formula):
        step = step_terms()
        residuals = step.method.residuals([parse(formula)])
        self._shape = Shape(BAND, 1)
        jacobian = gradients(residuals, "increment")
        system = System(
            residuals, jacobian, self._shape, [], {}, [], [], {}, [], step.known, [0, 1], 1
        )
        kernels = kernel_module(system, list(SYMBOLS))
        exports = dict.fromkeys(("residual", "jacobian"), (Work, Reals, Reals))
        self._functions = native.link([native.object_code(kernels.module)], exports)
        self._memory = KernelMemory(scratch=aligned_zeros(kernels.scratch_size, LANES))
        self._layout = Layout(POINTS, system.reach, periodic=True)

    def __call__(self, earlier, increment):
        """The values, and the Jacobian as a dense matrix."""
        layout = self._layout
        residual, matrix = np.zeros(layout.size), np.zeros(layout.rows * (2 * BAND + 1) * LANES)
        work = Work(
            layout=layout.planes(),
            jacobian=matrix,
            state=layout.scatter(earlier),
            increment=layout.scatter(increment),
            residual=residual,
            symbols=np.array(list(SYMBOLS.values())),
            known=self._memory,
        )
        for function in self._functions.values():
            function(work, work.symbols, work.increment)
        dense = np.zeros((POINTS, POINTS))
        for node in range(POINTS):
            for offset in range(-BAND, BAND + 1):
                slot = layout.matrix_slot(self._shape, node, offset, 0, 0)
                dense[node, (node + offset) % POINTS] = matrix[slot]
        return SimpleNamespace(values=layout.gather(residual), jacobian=dense)


def right(values, nodes=1):
    return np.roll(values, -nodes)


#: Each is analytic near the data, so that a complex step gives its derivative to round-off.
FUNCTIONS = {
    "u + 1/u": lambda u: u + 1 / u,
    "u^(-3) + u^4": lambda u: u**-3.0 + u**4,
    "sin(u)*cos(2*u[1,0])": lambda u: np.sin(u) * np.cos(2 * right(u)),
    "exp(-u^2) + u*log(u)": lambda u: np.exp(-(u**2)) + u * np.log(u),
    "sinh(u) - 2*cosh(u) + tanh(u)/atan(u)": (
        lambda u: np.sinh(u) - 2 * np.cosh(u) + np.tanh(u) / np.arctan(u)
    ),
    "u^(3/2) + u^(-1/2) + u^(1/3) + u^mu": lambda u: u**1.5 + u**-0.5 + u ** (1 / 3) + u**2.6,
    "(-u)^epsilon + abs(-u)^(5/4)": lambda u: -(u**3) + u**1.25,
    "((1 + (Dm u)^2)^(1/2))[-4,0]*u[4,0]": (
        lambda u: right(np.sqrt(1 + (2 * (right(u) - u)) ** 2), -4) * right(u, 4)
    ),
}


def jacobian_of(function, u):
    return np.transpose([function(u + 1e-30j * unit).imag / 1e-30 for unit in np.eye(POINTS)])


@pytest.mark.parametrize(("formula", "function"), FUNCTIONS.items())
def test_dn_of_any_formula_follows_the_chain_rule(formula, function):
    compiled, rng = CompiledFormula(f"Dn({formula})"), np.random.default_rng(3)
    u, direction = rng.uniform(1, 2, POINTS), rng.uniform(-0.5, 0.5, POINTS)
    dt = SYMBOLS["dt"]

    large = compiled(u, direction)
    expected = (function(u + direction) - function(u)) / dt
    np.testing.assert_allclose(large.values, expected, rtol=0, atol=1e-13)
    # Subtracting the two levels would leave no digit of this one.
    small = compiled(u, 1e-20 * direction)
    expected = jacobian_of(function, u) @ direction / dt
    np.testing.assert_allclose(1e20 * small.values, expected, rtol=0, atol=1e-13)

    for size in (1, 1e-3, 1e-7, 0):
        expected = jacobian_of(function, u + size * direction) / dt
        found = compiled(u, size * direction).jacobian
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9)


def random_formula(rng, depth):
    """Its text, and its value as a function of the field on one level."""
    if depth == 0:
        return "u", lambda u: u
    (a, f), (b, g) = random_formula(rng, depth - 1), random_formula(rng, rng.integers(depth))
    nodes, number = rng.integers(-1, 2), rng.integers(1, 9)
    choices = [
        (f"({a})[{nodes},0]*({b})", lambda u: right(f(u), nodes) * g(u)),
        (f"{number}*({a}) - ({b})[{nodes},0]/3", lambda u: number * f(u) - right(g(u), nodes) / 3),
        (f"Dm({a}) + dx*({b})", lambda u: 2 * (right(f(u)) - f(u)) + g(u) / 2),
        (
            f"mu_m({a})[-1,0]/(2 + ({b})^2)",
            lambda u: (f(u) + right(f(u), -1)) / (4 + 2 * g(u) ** 2),
        ),
        (f"sin({a}) - mu*({b}) + 1", lambda u: np.sin(f(u)) - 2.6 * g(u) + 1),
    ]
    return choices[rng.integers(len(choices))]


@pytest.mark.parametrize("seed", range(8))
def test_sharing_shifted_and_scaled_parts_changes_no_value(seed):
    rng = np.random.default_rng(seed)
    (a, f), (b, g) = random_formula(rng, 4), random_formula(rng, 4)
    u, change = rng.uniform(-0.5, 0.5, (2, POINTS))

    def function(later):
        return (f(later) + f(u)) / 2 * (g(later) - g(u)) / SYMBOLS["dt"]

    found = CompiledFormula(f"(mu_n({a}))*Dn({b})")(u, change)
    values, jacobian = function(u + change), jacobian_of(function, u + change)
    np.testing.assert_allclose(found.values, values, rtol=0, atol=1e-13 * np.abs(values).max())
    np.testing.assert_allclose(found.jacobian, jacobian, rtol=0, atol=1e-9 * np.abs(jacobian).max())


@pytest.mark.parametrize(
    ("formula", "second_derivative"),
    [
        ("sin(u)", lambda u: -np.sin(u)),
        ("tanh(u)", lambda u: -2 * np.tanh(u) / np.cosh(u) ** 2),
        ("atan(u)", lambda u: -2 * u / (1 + u**2) ** 2),
        ("log(u)", lambda u: -1 / u**2),
        ("u^mu", lambda u: 2.6 * 1.6 * u**0.6),
    ],
)
def test_a_divided_difference_has_a_sound_jacobian_as_its_points_meet(formula, second_derivative):
    u = np.linspace(1, 2, POINTS)
    change = np.append(np.geomspace(1e-6, 1e-17, POINTS - 1), 0)
    jacobian = CompiledFormula(f"divided({formula})")(u, change).jacobian
    np.testing.assert_allclose(jacobian.diagonal(), second_derivative(u) / 2, rtol=3e-6)


@pytest.mark.parametrize("density", ["u^2*log(u^2)", "abs(u)^mu", "u^2*(u^2)^(1/4)", "abs(u)^3"])
def test_a_density_that_is_flat_at_zero_stays_finite_in_the_tails(density):
    u = np.append(np.geomspace(1e-3, 1e-300, POINTS - 3), [0, 0, 0])
    change = np.append(-u[:-3] * np.resize([0, 1, 2, 0.1], POINTS - 3), [0, 1e-200, -1e-9])
    result = CompiledFormula(f"Dn({density})")(u, change)
    assert np.abs(result.values).max() < 1e-3
    assert np.abs(result.jacobian).max() < 1
    assert result.values[-3] == 0


@pytest.mark.parametrize("formula", ["Dx u", "Dt u", "floor(u)", "2^u", "Dn(u < 1)", "Dn(u^t)"])
def test_what_the_kernels_cannot_step_is_refused(formula):
    with pytest.raises(InputError, match="cannot be stepped"):
        step_terms().method.mean(parse(formula))


def test_a_function_without_a_derivative_is_not_taken_as_constant():
    graph = Graph()
    u = graph.load("u", 0)
    with pytest.raises(TypeError, match="less has no derivative"):
        gradients([u + graph.call("less", u, 1)], "u")
