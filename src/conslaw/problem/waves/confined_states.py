"""Ground states on a grid's own domain: between walls, about an axis, or in several dimensions.

The energy is discretized by spectral collocation. A periodic axis has Fourier's nodes, and one with
ends the inner nodes of Lobatto's rule. At each end the function or its slope is 0, which gives the
value there from those inside. Every operation is a small dense matrix along one axis.

The minimum is found on ever more nodes, until the state no longer changes. The unknowns are
sqrt(weight)·ψ, so that sums are integrals.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import eval_legendre, roots_jacobi

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import content
from conslaw.algebra.variables import Jet
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.grid.axes import Axis, Grid
from conslaw.grid.boundaries import Boundary
from conslaw.grid.calculus import interpolant
from conslaw.problem.data.given_functions import Formula, Solution
from conslaw.problem.waves.energy import (
    NOT_SCHROEDINGER,
    Charges,
    Energy,
    best_start,
    lowest,
    minimized,
)
from conslaw.problem.waves.profile_equation import EssentialSystem
from conslaw.problem.waves.profile_newton import ACCURACY
from conslaw.syntax.parser import parse

#: The nodes along each axis that are tried in turn, in one, two and three dimensions.
_POINTS = {1: (64, 96, 144, 216, 324, 486), 2: (48, 72, 108, 162, 244), 3: (32, 48, 72, 108)}
#: Refinement ends when the state changes by less than this. Its error is then far smaller.
_SETTLED = 1e-8
#: A state that still changes by this much has not been found.
_UNSETTLED = 1e-2


@dataclass(frozen=True)
class CollocationAxis:
    """The interval from `low` to `high`: periodic, or with a condition at each end.

    >>> axis = CollocationAxis("x", 0.0, np.pi, 24, ends=(0, 0))
    >>> bool(np.abs(axis.derivative(2) @ np.sin(axis.nodes) + np.sin(axis.nodes)).max() < 1e-11)
    True
    """

    name: str
    low: float
    high: float
    points: int
    #: The order of the derivative that vanishes at each end, 0 or 1; none if it is periodic.
    ends: tuple[int, ...]
    #: The ends, 0 or 1, at which every density vanishes with the weight of a radial problem.
    singular_ends: tuple[int, ...] = ()

    @cached_property
    def nodes(self) -> Array:
        if self.ends:
            return self._lobatto[0][1:-1]
        return self.low + (self.high - self.low) * np.arange(self.points) / self.points

    @cached_property
    def weights(self) -> Array:
        """Those of the quadrature, for a density such as |u|².

        Where u has the slope 0, so has the density, and its value there follows from those inside.
        """
        if not self.ends:
            return np.full(self.points, (self.high - self.low) / self.points)
        weights = self._lobatto[1][1:-1]
        for side, order in enumerate(self.ends):
            if order and side not in self.singular_ends:
                weights = weights + self._lobatto[1][-side] * self._with_ends[-side]
        return weights

    def derivative(self, order: int) -> Array:
        """The matrix of this derivative."""
        if self.ends:
            matrix: Array = np.linalg.matrix_power(self._lobatto[2], order) @ self._with_ends
            return matrix[1:-1]
        spectra = (1j * self._wavenumbers[:, None]) ** order * np.fft.fft(np.eye(self.points))
        return np.asarray(np.fft.ifft(spectra, axis=0).real)

    def interpolation(self, places: Array) -> Array:
        """The matrix that gives the values at other places."""
        if not self.ends:
            waves = np.exp(1j * np.outer(places - self.low, self._wavenumbers))
            return np.asarray(np.fft.fft(waves).real / self.points)
        nodes, weights, _ = self._lobatto
        distances = places[:, None] - nodes
        terms = (-1.0) ** np.arange(len(nodes)) * np.sqrt(weights)
        terms = terms / np.where(distances, distances, 1e-200)  # The barycentric formula.
        return np.asarray(terms / terms.sum(axis=1, keepdims=True) @ self._with_ends)

    def modes(self, density: Array) -> tuple[Array, Array]:
        """The eigenvalues of -(ρu')'/ρ, and its orthonormal eigenvectors in sqrt(weight·ρ)·u."""
        mass = self.weights * density
        if self.ends:
            slopes = self._lobatto[2] @ self._with_ends
            stiffness = slopes.T * (self._lobatto[1] * np.pad(density, 1, "edge")) @ slopes
        else:
            stiffness = -np.sqrt(np.outer(mass, mass)) * self.derivative(2)
        values, vectors = np.linalg.eigh(stiffness / np.sqrt(np.outer(mass, mass)))
        return np.maximum(values, 0), vectors

    @cached_property
    def _wavenumbers(self) -> Array:
        return np.asarray(2 * np.pi * np.fft.fftfreq(self.points, self.weights[0]), np.float64)

    @cached_property
    def _lobatto(self) -> tuple[Array, Array, Array]:
        """All of Lobatto's nodes, their weights, and the matrix of the first derivative."""
        degree, half = self.points + 1, (self.high - self.low) / 2
        nodes = np.r_[-1, roots_jacobi(self.points, 1, 1)[0], 1]
        legendre = eval_legendre(degree, nodes)
        slopes = np.outer(legendre, 1 / legendre) / (nodes[:, None] - nodes + np.eye(len(nodes)))
        slopes -= np.diag(slopes.sum(axis=1))
        weights = 2 / (degree * (degree + 1) * legendre**2)
        return self.low + half * (1 + nodes), half * weights, slopes / half

    @cached_property
    def _with_ends(self) -> Array:
        """The matrix that adds the values at the two ends to those inside."""
        assert self.ends
        derivatives = np.eye(self.points + 2), self._lobatto[2]
        conditions = np.array([derivatives[self.ends[0]][0], derivatives[self.ends[1]][-1]])
        first, last = -np.linalg.solve(conditions[:, [0, -1]], conditions[:, 1:-1])
        return np.vstack([first, np.eye(self.points), last])


@functools.lru_cache(maxsize=16)
def _derivative(axis: CollocationAxis, order: int) -> Array | None:
    return axis.derivative(order) if order else None


def _along_axes(matrices: Sequence[Array | None], values: Array) -> Array:
    """Values [..., z, y, x] with a matrix applied along each of x, y and z that has one."""
    for number, matrix in enumerate(matrices):
        if matrix is not None:
            lines = np.swapaxes(values, -1, -1 - number)
            values = np.swapaxes(np.tensordot(lines, matrix, (-1, 1)), -1, -1 - number)
    return values


class ConfinedState(NamedTuple):
    """A state at the nodes of a run, which turns as exp(i·frequency·t)."""

    solution: Solution
    frequencies: dict[str, float]
    #: Relative to its height.
    error: float


def confined_state(
    system: EssentialSystem, grid: Grid, charges: Charges, frequency: float | None
) -> ConfinedState:
    """The state of least energy at these charges, or of least action if a frequency is given."""
    if len(system.fields) > len(system.complex_parts) or (grid.faces and system.order > 2):
        raise InputError(
            "on this grid a ground state is computed for complex fields alone, and beside a "
            "boundary with no derivative above the second. Give a formula or a file."
        )
    kind = _DomainEnergy if frequency is None else _DomainAction
    energy, values, changes = None, np.zeros(0), [1.0]
    with np.errstate(all="ignore"):
        for points in _POINTS[grid.dimensions]:
            axes = [_collocation_axis(axis, points, system.fields) for axis in grid.axes]
            coarse, energy = energy, kind(system, charges, axes, frequency or 0.0)
            if coarse is None:
                values = minimized(energy, best_start(energy, energy.starts()), _SETTLED / 10)
                continue
            guess = energy.weighted(coarse.at([axis.nodes for axis in axes], values))
            values = minimized(energy, energy.normalized(guess), ACCURACY)
            changes.append(float(np.linalg.norm(values - guess) / np.linalg.norm(values)))
            if not changes[-1] > _SETTLED or points > 2 * max(grid.shape):
                break
        assert energy
        error = max(changes[-1] * min(1.0, changes[-1] / changes[-2]), energy.residual(values))
    if not error < _UNSETTLED:
        raise InputError(
            "no ground state was found. Either it collapses, since the energy has no lower bound "
            "at this charge, or the grid is far too wide for it. If it is at the threshold of "
            "collapse, give its 'frequency' in place of its charge."
        )
    frequencies = energy.frequencies(values)
    fields = energy.at([axis.nodes for axis in grid.axes], values)
    return ConfinedState(_rotating(system, grid, fields, frequencies), frequencies, error)


def _collocation_axis(axis: Axis, points: int, fields: Sequence[str]) -> CollocationAxis:
    ends = axis.boundaries or ()
    orders = tuple(_vanishing_order(end, fields) for end in ends)
    singular = tuple(side for side, end in enumerate(ends) if end.is_singular)
    return CollocationAxis(axis.name, *axis.interval, points, orders, singular)


def _vanishing_order(end: Boundary, fields: Sequence[str]) -> int:
    """0 if a stationary state vanishes at this end, and 1 if its slope does."""
    orders = {order for _, order in end.conditions} or {0}
    if end.parities:
        orders = {int(not end.meets((name, 0))) for name in fields}
    if end.relations or orders not in ({0}, {1}):
        raise InputError(
            "a ground state needs all its fields, or all their slopes, to be 0 at each end. "
            "Compute it so, and give its result file as 'initial'."
        )
    return orders.pop()


def _rotating(
    system: EssentialSystem, grid: Grid, fields: Array, frequencies: Mapping[str, float]
) -> Solution:
    """The solution that starts from these values. A single field is made positive at its peak."""
    formulas: dict[Jet, Formula] = {}
    for name, real, imaginary in zip(system.pairs, fields[::2], fields[1::2], strict=True):
        values = real + 1j * imaginary
        if len(system.pairs) == 1:
            values *= np.exp(-1j * np.angle(values.flat[np.abs(values).argmax()]))
        profile = Formula(name, parse("profile"), {}, {"profile": interpolant(values, grid)})
        formulas |= system.rotating(name, profile, frequencies[name])
    return Solution(formulas)


@dataclass(frozen=True, eq=False)
class _DomainEnergy(Energy):
    """The energy on collocation axes. Its values are sqrt(weight)·ψ, as [part, raveled node]."""

    axes: Sequence[CollocationAxis]
    frequency: float

    cell_volume = 1.0

    def gradient(self, values: Array) -> Array:
        fields, derivatives = self._unweighted(values), {}
        for variable in self._variables:
            matrices = [_derivative(axis, variable.along(axis.name)) for axis in self.axes]
            derivatives[variable] = _along_axes(matrices, fields[self._part(variable)])
        return self.sign * self.weighted(self._rate(derivatives))

    def stiffness(self, values: Array) -> tuple[Array, Array]:
        # How the terms without derivatives answer a change of each part's size.
        sizes, potential = self._unweighted(np.hypot(values[::2], values[1::2])), []
        for part in range(len(values)):
            state = np.zeros((len(values), *self._shape))
            state[part % 2 :: 2] = sizes + 1e-100
            flat = {v: 0.0 if v.space else state[self._part(v)] for v in self._variables}
            rate = self._rate(flat)
            potential.append((rate[part] / state[part]).ravel())
        return np.abs(self._kinetic), self.sign * np.array(potential)

    def spectrum(self, values: Array) -> Array:
        modes = [vectors.T for _, vectors in self._modes]
        return _along_axes(modes, values.reshape(-1, *self._shape)).reshape(values.shape)

    def from_spectrum(self, spectrum: Array) -> Array:
        modes = [vectors for _, vectors in self._modes]
        return _along_axes(modes, spectrum.reshape(-1, *self._shape)).reshape(spectrum.shape)

    def short_wave_terms(self) -> Array:
        return self._kinetic[:, -1]

    def weighted(self, fields: Array) -> Array:
        """The values that stand for these fields at the nodes."""
        return (self._roots * fields).reshape(len(fields), -1)

    def at(self, nodes: Sequence[Array], values: Array) -> Array:
        """The fields at other nodes along each axis."""
        matrices = [axis.interpolation(at) for axis, at in zip(self.axes, nodes, strict=True)]
        return _along_axes(matrices, self._unweighted(values))

    def residual(self, values: Array) -> float:
        """How far the values are from a state that only turns, relative to the terms."""
        gradient = self.gradient(values)
        defect = self.spectrum(gradient - self.multipliers(values, gradient) * values)
        kinetic = np.abs(self._kinetic)
        scale = kinetic + np.average(kinetic, weights=self.spectrum(values) ** 2) + kinetic[:, 1:2]
        return float(np.linalg.norm(defect / scale) / np.linalg.norm(values))

    def starts(self) -> Iterator[Array]:
        """A bump of the best width where the potential is least, and a lopsided one with swirl.

        The second finds a minimum that breaks the equation's symmetry, as vortices do.
        """
        faint = self.weighted(np.full((len(self.parts), *self._shape), 1e-8))
        potential = self.stiffness(faint)[1].sum(axis=0)
        is_flat = np.ptp(potential) <= 1e-9 * np.abs(potential).max()
        lowest_node = np.unravel_index(potential.argmin(), self._shape)[::-1]
        offsets, envelope = [], np.ones(self._shape)
        for axis, at, node in zip(self.axes, self._places.values(), lowest_node, strict=True):
            length, middle = axis.high - axis.low, (axis.low + axis.high) / 2
            if axis.ends and sum(axis.ends) == 1:
                middle = axis.low if axis.ends[0] else axis.high
            elif not axis.ends and abs(middle) <= length / 4:
                middle = 0.0
            offsets.append((at - (middle if is_flat else axis.nodes[node])) / length)
            for end, order in zip((axis.low, axis.high), axis.ends or (1, 1), strict=True):
                envelope *= np.sin(np.pi / 2 * np.abs(at - end) / length) ** (1 - order)

        def bump(width: float, swirl: float) -> Array:
            shape = envelope * np.exp(-sum(offset**2 for offset in offsets) / (2 * width**2))
            shape = shape * (1 + swirl * (offsets[0] + 1j * offsets[-1]) / width)
            parts = np.array([shape.real, shape.imag] * len(self.system.pairs))
            return self.normalized(self.weighted(parts))

        for swirl in (0.0,) if is_flat else (0.0, 0.5):
            yield lowest(self, [bump(width, swirl) for width in np.geomspace(0.03, 0.5, 6)])

    def _rate(self, derivatives: Mapping[Jet, Array | float]) -> Array:
        """iψ_t by its real and imaginary parts, from the equations at these derivatives."""
        values = {**dict.fromkeys(self.system.variables, 0.0), **derivatives, **self._known}
        rests = [self.system.evaluate(p, values) / self._inertia[1] for p in self.system.equations]
        return np.tensordot(self._inertia[0], np.broadcast_arrays(*rests, self._roots)[:-1], 1)

    @cached_property
    def _inertia(self) -> tuple[Array, Array]:
        """The equations are density·(matrix⁻¹·iψ_t) + the rest: that matrix, and the density."""
        system, slopes = self.system, {}
        for (row, index), slope in system.slopes.items():
            if (variable := system.variables[index]).time:
                if variable.space or jets.field_jets(slope) or variable.time > 1:
                    raise InputError(NOT_SCHROEDINGER)
                slopes[row, self._part(variable)] = slope
        first = next(iter(slopes.values()))
        density = np.abs(system.evaluate(first / content([first]), self._known))
        inertia = np.zeros((len(system.equations), len(self.parts)))
        for place, slope in slopes.items():
            ratios = system.evaluate(slope, self._known) / density
            if np.ptp(ratios) > 1e-12 * np.abs(ratios).max():
                raise InputError(NOT_SCHROEDINGER)
            inertia[place] = np.mean(ratios)
        return self.rates_from_equations(inertia), np.broadcast_to(density, self._shape)

    @cached_property
    def _kinetic(self) -> Array:
        """[part, mode]: what the even derivatives along each axis make of its modes."""
        total = np.zeros((len(self.parts), *self._shape))
        for variable in self._variables:
            if variable.space and not any(order % 2 for order in variable.orders.values()):
                rest, part = dict.fromkeys(self._variables, 1e-100), self._part(variable)
                factor = np.median((self._rate(rest | {variable: 1.0}) - self._rate(rest))[part])
                for number, axis in enumerate(self.axes):
                    squares = self._modes[number][0].reshape(-1, *[1] * number)
                    factor = factor * (-squares) ** (variable.along(axis.name) // 2)
                total[part] += factor
        return total.reshape(len(total), -1)

    @cached_property
    def _modes(self) -> list[tuple[Array, Array]]:
        lines = (np.swapaxes(self._inertia[1], 0, -1 - n) for n in range(len(self.axes)))
        return [
            axis.modes(line.reshape(axis.points, -1).mean(axis=1))
            for axis, line in zip(self.axes, lines, strict=True)
        ]

    @cached_property
    def _roots(self) -> Array:
        """The square root of each node's weight in the charge."""
        weights = functools.reduce(np.multiply.outer, [axis.weights for axis in self.axes[::-1]])
        return np.asarray(np.sqrt(weights * self._inertia[1]))

    @cached_property
    def _places(self) -> dict[str, Array]:
        return {axis.name: axis.nodes.reshape(-1, *[1] * n) for n, axis in enumerate(self.axes)}

    @cached_property
    def _known(self) -> dict[Jet, Array]:
        return self.system.known_values(self._places)

    @cached_property
    def _variables(self) -> list[Jet]:
        return [variable for variable in self.system.variables if not variable.time]

    @property
    def _shape(self) -> tuple[int, ...]:
        return tuple(axis.points for axis in reversed(self.axes))

    def _part(self, variable: Jet) -> int:
        return self.parts.index(self.system.fields.index(variable.quantity))

    def _unweighted(self, values: Array) -> Array:
        return np.asarray(values.reshape(-1, *self._shape) / self._roots)


class _DomainAction(_DomainEnergy):
    """The energy less frequency times charge, on Nehari's manifold.

    That manifold holds the one point of each ray from 0 at which the action is stationary along it.
    """

    def value(self, values: Array) -> float:
        charge = float(np.vdot(values, values))
        return super().value(values) + self.sign * self.frequency * charge / 2

    def multipliers(self, values: Array, gradient: Array) -> Array:
        return np.full((len(values), 1), -self.sign * self.frequency)

    def tangent(self, values: Array, change: Array) -> Array:
        normal = self._slope((1 + 1e-4) * values) - self._slope((1 - 1e-4) * values)
        return change - values * float(np.vdot(normal, change) / np.vdot(normal, values))

    def normalized(self, values: Array) -> Array:
        def along_ray(logarithm: float) -> float:
            return float(np.vdot(self._slope(np.exp(logarithm) * values), values))

        for reach in (0.1, 1.0, 4.0, 16.0):
            if along_ray(-reach) * along_ray(reach) < 0:
                return np.asarray(np.exp(brentq(along_ray, -reach, reach, xtol=1e-15)) * values)
        return values * np.nan

    def _slope(self, values: Array) -> Array:
        return self.gradient(values) + self.sign * self.frequency * values
