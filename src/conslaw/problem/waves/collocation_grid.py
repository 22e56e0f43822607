"""Spectral collocation on a grid's own domain, with its own boundary conditions.

A periodic axis has Fourier's nodes, and one with ends the inner nodes of Lobatto's rule. At each
end the function or its slope is 0, which gives the value there from those inside. Every operation
is a small dense matrix along one axis.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import eval_legendre, roots_jacobi

from conslaw.arrays import Array

#: The order of the derivative that vanishes at an end.
EndCondition = Literal[0, 1]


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
    ends: tuple[EndCondition, EndCondition] | None

    @cached_property
    def nodes(self) -> Array:
        if self.ends:
            return self._lobatto[0][1:-1]
        return self.low + (self.high - self.low) * np.arange(self.points) / self.points

    @cached_property
    def weights(self) -> Array:
        """Those of the quadrature."""
        if self.ends:
            return self._lobatto[1][1:-1]
        return np.full(self.points, (self.high - self.low) / self.points)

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


def along_axes(matrices: Sequence[Array | None], values: Array) -> Array:
    """Values [..., z, y, x] with a matrix applied along each of x, y and z that has one."""
    for number, matrix in enumerate(matrices):
        if matrix is not None:
            lines = np.swapaxes(values, -1, -1 - number)
            values = np.swapaxes(np.tensordot(lines, matrix, (-1, 1)), -1, -1 - number)
    return values
