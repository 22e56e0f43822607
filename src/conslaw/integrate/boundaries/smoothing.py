"""Damping the shortest waves next to a boundary of a first-order system.

Central first differences let the mode (-1)^m travel backwards, and an accurate closure reflects it
with a gain. The term (c/dx)·δ⁴ᵀδ⁴u, for two fourth differences δ⁴ next to the boundary, removes it.
That term is of order dx³ on a few nodes, so the error stays of order 4. What it takes from an
invariant counts as flux through the boundary.
"""

from fractions import Fraction

import numpy as np

from conslaw.arrays import Array
from conslaw.integrate.boundaries.well_posedness import boundary_states
from conslaw.pde import dispersion
from conslaw.problem.experiment import Experiment
from conslaw.scheme.scheme import Row
from conslaw.syntax import tree
from conslaw.syntax.parser import parse

#: So many nodes at the end are changed.
NODES = 6
_DIFFERENCES = np.diff(np.eye(NODES), 4, axis=0)


def rows(experiment: Experiment, side: int) -> list[Row]:
    """The term, to be added to each equation."""
    grid, fields = experiment.grid, experiment.member.scheme.pde.fields
    # Each difference is counted at its first node.
    between = float(grid.x[-NODES if side else 0] + grid.dx / 2)
    result = []
    for number, factors in enumerate(_factors(experiment, side)):
        pairs = zip(factors.tolist(), fields, strict=True)
        terms = " + ".join(f"({Fraction(str(factor))})*{u}" for factor, u in pairs if factor)
        inner = f"(abs(x - ({between!r})) < dx)*Dm^4 mu_n({terms or 0})"
        result.append(Row(number, tree.Shift(parse(f"dx^7*Dm^4({inner})"), -4, 0), "adds"))
    return result


def matrix(experiment: Experiment, side: int, points: int) -> Array:
    """[node, equation, node, field]: the same on a grid of so many nodes, for dx = 1."""
    along = np.zeros((points, points))
    near = slice(-NODES, None) if side else slice(NODES)
    along[near, near] = _DIFFERENCES.T @ _DIFFERENCES
    return np.asarray(np.einsum("mn,ef->menf", along, _factors(experiment, side)))


def _factors(experiment: Experiment, side: int) -> Array:
    """[equation, field]: those of the time derivatives, times the fastest speed over |δ⁴|².

    They are rounded, so that runs with like data share their kernels.
    """
    pde, speeds, masses = experiment.member.scheme.pde, [], []
    for state in boundary_states(experiment, side):
        operator = dispersion.linearized(pde, experiment.symbol_values, state)
        masses.append(operator[0, 1])
        speeds.append(np.abs(np.linalg.eigvals(np.linalg.pinv(masses[-1]) @ operator[1, 0])).max())
    factors = masses[0] * max(speeds) / (_DIFFERENCES[0] ** 2).sum()
    return np.array([[float(f"{factor:.2g}") for factor in row] for row in factors])
