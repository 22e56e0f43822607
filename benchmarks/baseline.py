"""The time loop against the script that a user would write: NumPy, and `spsolve` in each
Newton iteration, on the scheme's expanded formulas.
"""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import prod
from pathlib import Path

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import spsolve

import conslaw
from benchmarks.measuring import ROOT, duration, least, print_table, timed, verdict
from conslaw.algebra.polynomial import Monomial, Polynomial
from conslaw.algebra.variables import LatticeValue
from conslaw.arrays import Array
from conslaw.io.config.resolve import resolve
from conslaw.io.config.source import with_values
from conslaw.problem.experiment import Experiment

#: The scheme's config, what to change in it, and the speed-up to reach.
PROBLEMS = {
    "table 2's reference": (
        "table2.yaml",
        {"scheme": "EC10(0)", "grid.dx": 0.05, "time.dt": 0.003, "reference": None},
        150,
    ),
    "table 3": ("table3.yaml", {"scheme": "EC6(0)"}, 80),
}


class Baseline:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment, scheme = experiment, experiment.member.scheme
        dx, dt, self.fields = experiment.grid.dx, experiment.dt, scheme.pde.fields
        symbols = {"dx": dx, "dt": dt, "dmax": max(dx, dt), **experiment.member.parameters}
        self.equations = [_with_numbers(A, symbols) for A in scheme.polynomials]
        self.variables = set().union(*(A.variables for A in scheme.polynomials))
        nodes = np.arange(experiment.grid.points)
        self.derivatives, rows, columns = [], [], []
        for row, A in enumerate(scheme.polynomials):
            for field, i, j in sorted(variable for variable in A.variables if variable[2] == 1):
                self.derivatives.append(_with_numbers(A.derivative((field, i, j)), symbols))
                rows.append(len(self.fields) * nodes + row)
                columns.append(len(self.fields) * np.roll(nodes, -i) + self.fields.index(field))
        self.pattern = np.concatenate(rows), np.concatenate(columns)

    def solve(self) -> Array:
        old = self.experiment.initial
        for _ in range(self.experiment.steps):
            new = old.copy()
            # Convergence is quadratic, so a correction of 1e-8 leaves only round-off.
            while np.abs(correction := self._correction(old, new)).max() > 1e-8:
                new -= correction
            old = new - correction
        return old

    def _correction(self, *levels: Array) -> Array:
        values = {
            (f, i, j): np.roll(levels[j][self.fields.index(f)], -i) for f, i, j in self.variables
        }
        residual = np.stack([_evaluate(A, values) for A in self.equations], axis=1)
        entries = np.concatenate([_evaluate(entry, values) for entry in self.derivatives])
        correction = spsolve(csc_matrix((entries, self.pattern)), residual.ravel())
        return correction.reshape(residual.shape).T


def _with_numbers(
    polynomial: Polynomial, symbols: Mapping[str, float]
) -> dict[Monomial[LatticeValue], float]:
    terms: dict[Monomial[LatticeValue], float] = defaultdict(float)
    for variables, powers, value in polynomial:
        terms[variables] += float(value) * prod(symbols[name] ** power for name, power in powers)
    return {variables: value for variables, value in terms.items() if value}


def _evaluate(
    terms: Mapping[Monomial[LatticeValue], float], values: Mapping[LatticeValue, Array]
) -> Array:
    total = np.zeros_like(next(iter(values.values())))
    for variables, coefficient in terms.items():
        total += prod((values[variable] for variable in variables), start=coefficient)
    return total


def _compare(name: str, output: Path) -> list[object]:
    file, changes, target = PROBLEMS[name]
    config = with_values(ROOT / "configs/paper" / file, {**changes, "sweep": None})
    experiment = resolve(config)
    ours = least(lambda: conslaw.run(config, output=output, force=True).solve_seconds, budget=3)
    baseline, solutions = Baseline(experiment), []
    theirs = least(lambda: timed(lambda: solutions.append(baseline.solve())), budget=3)
    result = conslaw.read_result(output)
    final = np.stack([result.fields[field][-1] for field in baseline.fields])
    difference = np.abs(final - solutions[0]).max() / np.abs(final).max()
    work, ratio = experiment.grid.points * experiment.steps, theirs / ours
    costs = [f"{duration(t)} ({t / work * 1e9:,.0f} ns)" for t in (theirs, ours)]
    return [
        name,
        *costs,
        f"{difference:.0e}",
        f"{ratio:.0f}",
        verdict(f"≥ {target}", ratio >= target),
    ]


def _rows() -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        yield from (_compare(name, Path(folder, "result.h5")) for name in PROBLEMS)


def main() -> None:
    header = ["problem", "baseline", "conslaw", "solutions differ by", "speed-up", "target"]
    print_table("The time loop (and its cost per node and step)", header, _rows())
