"""The compiled kernels against plain evaluation of the expanded polynomials."""

from math import ceil

import numpy as np
import pytest
from stepping_support import CATALOGUE, Run, experiment_of, scheme_id

from conslaw import InputError
from conslaw.algebra import lattice
from conslaw.codegen.kernels import kernel_code
from conslaw.codegen.llvm import native
from conslaw.integrate.memory.workspace import Workspace
from conslaw.scheme.proof.identity import prove_on_lattice

POINTS = 43
every_lattice_scheme = pytest.mark.parametrize(
    "scheme", [scheme for scheme in CATALOGUE if not scheme.semidiscrete], ids=scheme_id
)


class RandomStep:
    """A scheme's workspace, with random values on all of its time levels."""

    def __init__(self, scheme):
        rng = np.random.default_rng(7)
        self.scheme = scheme
        self.symbols = {"dx": 0.5, "dt": 0.7, "dmax": 0.7}
        self.symbols |= {name: rng.uniform(-1, 1) for name in scheme.parameters}
        experiment = experiment_of(
            pde=scheme.pde.name,
            scheme={"family": scheme.name} | {n: self.symbols[n] for n in scheme.parameters},
            grid={"x": [0, POINTS / 2], "points": POINTS},
            time={"end": 0.7, "steps": 1},
            initial=dict.fromkeys(scheme.pde.fields, "1"),
        )
        self.symbols |= experiment.constants
        self.space = space = Workspace(experiment)
        self.levels = dict(
            zip((-1, 0, 1), rng.standard_normal((3, *experiment.initial.shape)), strict=True)
        )
        space.set_state(self.levels[0])
        space.increment[:] = space.layout.scatter(self.levels[1] - self.levels[0])
        space.memory.history[0] = space.layout.scatter(self.levels[0] - self.levels[-1])

    def call(self, kernel, *more):
        work = self.space.work
        self.space.program[kernel](work, work.symbols, work.history, *more)

    def centred(self, polynomial):
        return lattice.shift(polynomial, -ceil(self.scheme.centre))

    def evaluate(self, polynomial):
        total = np.zeros(POINTS)
        for sites, symbols, value in polynomial:
            term = float(value) * np.prod([self.symbols[name] ** power for name, power in symbols])
            for field, i, j in sites:
                term = term * np.roll(self.levels[j][self.scheme.pde.fields.index(field)], -i)
            total += term
        return total


@every_lattice_scheme
def test_residual_and_jacobian(scheme):
    step = RandomStep(scheme)
    step.call("closed_residual")
    step.call("closed_jacobian")
    layout, shape, entries = step.space.layout, step.space.kernels.shape, step.space.work.entries
    residuals, matrix = (
        layout.gather(entries["residual"]),
        entries["band"].entries["matrix"].ravel(),
    )
    for row, equation in enumerate(map(step.centred, scheme.polynomials)):
        np.testing.assert_allclose(residuals[row], step.evaluate(equation), atol=1e-10)
        for column, field in enumerate(scheme.pde.fields):
            for i in range(-shape.band, shape.band + 1):
                slots = [layout.matrix_slot(shape, node, i, row, column) for node in range(POINTS)]
                expected = step.evaluate(equation.derivative((field, i, 1)))
                np.testing.assert_allclose(matrix[slots], expected, atol=1e-10)


@every_lattice_scheme
def test_invariants_and_local_residuals_are_those_of_the_proved_laws(scheme):
    step = RandomStep(scheme)
    step.call("invariants", step.space.work.totals)
    step.call("local_residual")
    for column, law in enumerate(scheme.pde.laws):
        if law not in scheme.laws:
            assert np.isnan(step.space.local[column])
            continue
        identity = prove_on_lattice(scheme, law)
        divergence = step.evaluate(lattice.Dm(identity.flux) + lattice.Dn(identity.density))
        assert step.space.local[column] == pytest.approx(np.abs(divergence).max())
        assert step.space.totals[0, column].sum() == pytest.approx(
            step.evaluate(identity.density).sum()
        )


WAVE = {"grid": {"x": [-30, 30], "dx": 0.5}, "initial": {"name": "soliton"}}


def test_a_scheme_for_another_equation_is_refused_before_a_run():
    text = "pde: kdv\nequations: ['Dn u + Dm mu_m mu_n u[-1,0]']"
    with pytest.raises(InputError, match=r"do not tend to .*mu\*u_xxx"):
        Run(pde="kdv", scheme={"text": text}, time={"end": 1, "dt": 0.5}, **WAVE)


def test_steps_parameters_and_constants_compile_nothing(monkeypatch):
    Run(pde="kdv", scheme="MC", time={"end": 1, "dt": 0.5}, **WAVE)
    monkeypatch.setattr(kernel_code, "_loaded", {})
    monkeypatch.setattr(native, "object_code", lambda *_: pytest.fail("compiled again"))
    other = WAVE | {"grid": {"x": [-30, 30], "dx": 0.25}}
    pde = {"name": "kdv", "constants": {"mu": 2}}
    assert (
        Run(pde=pde, scheme="MC(0.1)", time={"end": 1, "dt": 0.1, "order": 4}, **other).error < 0.01
    )


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("momentum: mu_n u", "identity is false"),
        ("mass: {characteristic: 1, density: 2*u}", "identity is false"),
    ],
)
def test_a_false_law_is_refused_before_a_run(law, message):
    equation = "Dn u + Dm mu_m(epsilon*mu_n(u^2)/2 + mu*Dm^2 mu_n u[-1,0])[-1,0]"
    text = f"pde: kdv\nequations:\n  - {equation}\nlaws:\n  {law}\n"
    with pytest.raises(InputError, match=message):
        Run(pde="kdv", scheme={"text": text}, time={"end": 1, "dt": 0.5}, **WAVE)
