"""Whether a closure is stable, from the eigenvalues of the linearized scheme on a short grid."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.integrate.boundaries.alignment import largest_state
from conslaw.integrate.boundaries.closure import Closure
from conslaw.integrate.boundaries.rows import damping_matrix
from conslaw.integrate.boundaries.well_posedness import boundary_states, linearized_relation
from conslaw.pde.dispersion import LinearizationPoint, eigenvalues
from conslaw.problem.experiment import Experiment
from conslaw.scheme.analysis.fourier import level_matrices, step_matrices

#: Rounding splits a repeated eigenvalue, which looks like a growth per step of up to this much.
_ROUNDING = 2e-7
#: Growth that the problem itself has may come out this many times too fast.
_MARGIN = 2
#: On a grid so many times finer, growth that the problem has is less than this in a step.
_REFINEMENT, _RESOLVED_GROWTH = 2**12, 1e-3
#: The nodes between those that the two closures read. Which short waves are in resonance depends on
#: the length of the grid, so several are tried.
_INNER_NODES = (24, 25, 37)


class _Stencil(NamedTuple):
    """The scheme about one constant state, for one length of step."""

    #: Shaped [level, offset, equation, field].
    weights: Array
    dt: float
    #: The logarithm of the largest factor by which a step multiplies a wave on a periodic grid.
    growth: float


class StabilityTest:
    """The scheme about constant states, with frozen coefficients, between two closures.

    The states are those at the two ends and the largest in the data. The step is cut down until it
    resolves the fastest wave, since a long one would hide growth.

    `plain` are the closures by reflection: any growth that they show belongs to the boundary
    conditions themselves. The test's grid is `refinement` times finer than the run's.
    """

    def __init__(
        self, experiment: Experiment, shift: int, plain: Sequence[Closure], refinement: int = 1
    ) -> None:
        self._dx = experiment.grid.dx / refinement
        self._experiment, self._shift, self._plain = experiment, shift, tuple(plain)
        self._depth = max(abs(node + shift) for node in experiment.scheme.nodes)
        self._growth = functools.cache(self._growth_per_step)

    def is_stable(self, ends: Sequence[Closure], rate: float = 0.0) -> bool:
        """Whether no mode grows faster than `rate`, beyond the growth that the problem has."""
        reach = max(self._depth, *(end.farthest_source() for end in ends))
        for points in 2 * reach + np.array(_INNER_NODES):
            for number, stencil in enumerate(self._stencils):
                excess = self._growth(tuple(ends), number, points) - rate * stencil.dt - _ROUNDING
                if excess <= _MARGIN * stencil.growth:
                    continue
                if not all(end.equation_of for end in self._plain):
                    return False
                own = self._growth(self._plain, number, points)
                if any(end.relations for end in ends) and self._grows_with_refinement:
                    return False
                if not excess <= _MARGIN * own < np.inf:
                    return False
        return True

    @functools.cached_property
    def _grows_with_refinement(self) -> bool:
        """Whether the plain closures let waves grow at a rate that no finer grid would resolve."""
        fine = StabilityTest(self._experiment, self._shift, self._plain, _REFINEMENT)
        points = 2 * self._depth + max(_INNER_NODES)
        return any(
            fine._growth(self._plain, number, points) > _MARGIN * stencil.growth + _RESOLVED_GROWTH
            for number, stencil in enumerate(fine._stencils)
        )

    @functools.cached_property
    def _stencils(self) -> list[_Stencil]:
        point = replace(largest_state(self._experiment), dx=self._dx)
        states = list(point.states)
        if any(end.boundary.is_singular for end in self._plain):
            states = []  # Coefficients cannot be frozen near a pole.
        for side in (end.side for end in self._plain if not end.boundary.is_singular):
            states += boundary_states(self._experiment, side)[:1]
        found: list[_Stencil] = []
        for state in states:
            stencil = self._stencil(point.about(state))
            is_known = any(np.allclose(stencil.weights, each.weights, 1e-3, 0) for each in found)
            if np.isfinite(stencil.weights).all() and not is_known:
                found.append(stencil)
        return found

    def _stencil(self, point: LinearizationPoint) -> _Stencil:
        member, count = self._experiment.member, 8 * self._depth + 33
        angles = 2 * np.pi * np.arange(count) / count
        for fraction in 8.0 ** -np.arange(16):
            levels = level_matrices(member.scheme, point, angles, member.parameters, fraction)
            levels = levels[:, 0]
            # The constant is left out, since an operator such as u_xt is singular on it.
            factors = eigenvalues(step_matrices(levels))[1:]
            if len(levels) > 2 or not (factors.real < -0.3).any():
                break
        offsets = np.arange(-self._depth, self._depth + 1) - self._shift
        weights = (np.fft.fft(levels, axis=1).real / count)[:, offsets]
        growth = np.log(np.nan_to_num(np.abs(factors), nan=1).max(initial=1))
        return _Stencil(weights, fraction * point.dt, float(growth))

    def _growth_per_step(self, ends: tuple[Closure, ...], number: int, points: int) -> float:
        """The logarithm of the largest factor by which a step of a stencil multiplies any mode."""
        stencil = self._stencils[number].weights
        depth, size = self._depth, stencil.shape[-1]
        # For each field, the matrix that gives its values on all nodes from those on the grid.
        extension = np.tile(np.eye(points + 2 * depth, points, -depth), (size, 1, 1))
        solved, unknown = np.ones((2, points, size), dtype=bool)
        for end in ends:
            last, inward = (points - 1, -1) if end.side else (0, 1)
            for field, name in enumerate(end.fields):
                if name not in end.free and end.equation_of:
                    unknown[last, field] = solved[last, end.equation_of[name]] = False
                for j in range(1, depth + 1):
                    for k, weight in end.weights(name, j).items():
                        extension[field, depth + last - inward * j, last + inward * k] = weight
        windows = np.lib.stride_tricks.sliding_window_view(extension, 2 * depth + 1, axis=1)
        matrices = np.einsum("loef,fmno->lmenf", stencil, windows, optimize=True)
        for end in ends:
            if end.continuation.damps:
                terms = damping_matrix(self._experiment, end.side, points) / self._dx
                matrices[-2:] += terms / 2
            self._impose_relations(end, matrices, self._stencils[number].dt)
        step = step_matrices(matrices[:, None, solved][..., unknown])[0].real
        if not np.isfinite(step).all():
            return np.inf
        return float(np.log(np.abs(np.linalg.eigvals(step)).max()))

    def _impose_relations(self, end: Closure, matrices: Array, dt: float) -> None:
        """Put the linearized relations in their rows of [level, node, equation, node, field]."""
        last, inward = (matrices.shape[1] - 1, -1) if end.side else (0, 1)
        if not end.equation_of:
            return
        for relation, distance in end.placed_relations:
            state = boundary_states(self._experiment, end.side)[0]
            row = matrices[:, last + inward * distance, end.equation_of[relation.field]]
            row[:] = 0
            for variable, slope in linearized_relation(self._experiment, state, relation).items():
                levels = np.array([-1, 1]) / dt if variable.time else np.array([0.5, 0.5])
                factor = np.nan_to_num(slope) / self._dx**variable.x
                field = end.fields.index(variable.quantity)
                for offset, weight in end.one_sided(variable).items():
                    row[-2:, last + offset, field] += factor * weight * levels
