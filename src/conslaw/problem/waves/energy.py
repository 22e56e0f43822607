"""The energy of an equation of Schrödinger's kind, and its minimum at given charges.

Such an equation reads iψ_t = ±δH/δψ*, so it gives the gradient of its own energy H, with the sign
that makes short waves cost energy. A subclass of `Energy` says on which nodes.

Conjugate gradients on the sphere of constant charge find the minimum, with a preconditioner for
both the kinetic and the potential energy (Antoine, Levitt and Tang, 2017).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.problem.waves.profile_equation import EssentialSystem

#: The charge ∫|ψ|² of each group of complex fields. The fields of a group share a frequency.
Charges = Mapping[tuple[str, ...], float]

NOT_SCHROEDINGER = (
    "a ground state is computed for equations of the form I*psi_t = ..., with no other time "
    "derivative of psi. Use name: travelling_wave with a 'frequency'."
)
_DESCENT_STEPS = 800
#: Starts are compared at this accuracy.
_ROUGH_ACCURACY = 1e-6


@dataclass(frozen=True, eq=False)
class Energy(ABC):
    """Its methods take the parts of the complex fields: [part, node]."""

    system: EssentialSystem
    charges: Charges

    @property
    @abstractmethod
    def cell_volume(self) -> float:
        """What turns a sum over the nodes into an integral."""

    @abstractmethod
    def short_wave_terms(self) -> Array:
        """The linear terms in iψ_t of each part, for the shortest waves."""

    @abstractmethod
    def gradient(self, values: Array) -> Array:
        """δH/δψ*, by real and imaginary parts."""

    @abstractmethod
    def stiffness(self, values: Array) -> tuple[Array, Array]:
        """The diagonal of the Hessian: that of its derivatives by mode, and the rest by node."""

    @abstractmethod
    def spectrum(self, values: Array) -> Any:
        """The amplitude of each mode."""

    @abstractmethod
    def from_spectrum(self, spectrum: Any) -> Array:
        """The inverse of `spectrum`."""

    @cached_property
    def sign(self) -> float:
        """That for which short waves cost energy."""
        signs = np.sign(self.short_wave_terms())
        if not signs.all() or np.ptp(signs):
            raise InputError(
                "the energy of short waves has no one sign in this equation, so no state has the "
                "least energy. Use name: travelling_wave with a 'frequency'."
            )
        return float(signs.flat[0])

    @property
    def parts(self) -> list[int]:
        """The indices of the complex fields' real and imaginary parts."""
        return self.system.complex_parts

    @cached_property
    def groups(self) -> list[list[int]]:
        """The rows of the values that each charge covers."""
        indices = [self.system.indices(names) for names in self.charges]
        return [[self.parts.index(index) for index in group] for group in indices]

    def value(self, values: Array) -> float:
        """The integral of the gradient along the ray from 0."""
        nodes, weights = np.polynomial.legendre.leggauss(8)
        slopes = [np.vdot(self.gradient((1 + node) / 2 * values), values) for node in nodes]
        return float(weights @ slopes * self.cell_volume / 2)

    def multipliers(self, values: Array, gradient: Array) -> Array:
        """The multiple of the values in a gradient, for each charge, as a column: [part, 1]."""
        multipliers = np.zeros((len(values), 1))
        for rows in self.groups:
            share = np.vdot(values[rows], gradient[rows])
            multipliers[rows] = share / np.vdot(values[rows], values[rows])
        return multipliers

    def tangent(self, values: Array, change: Array) -> Array:
        """The part of a change that keeps the charges."""
        return change - self.multipliers(values, change) * values

    def normalized(self, values: Array) -> Array:
        """The values scaled to the charges."""
        values = values.copy()
        for rows, charge in zip(self.groups, self.charges.values(), strict=True):
            values[rows] *= np.sqrt(charge / self.cell_volume) / np.linalg.norm(values[rows])
        return values

    def frequencies(self, values: Array) -> dict[str, float]:
        """The rate at which each complex field of a stationary state turns."""
        multipliers = self.multipliers(values, self.gradient(values))[:, 0]
        pairs = zip(self.charges, self.groups, strict=True)
        return {n: float(-self.sign * multipliers[rows[0]]) for names, rows in pairs for n in names}

    def rates_from_equations(self, inertia: Array) -> Array:
        """The matrix [part, equation] that turns the equations at rest into iψ_t.

        `inertia` holds the factor of each part's time derivative in each equation.
        """
        rows = inertia.any(axis=1)
        if not np.isfinite(inertia).all() or np.count_nonzero(rows) != len(self.parts):
            raise InputError(NOT_SCHROEDINGER)
        times_i = self.system.times_i[np.ix_(self.parts, self.parts)]
        matrix = np.zeros_like(inertia.T)
        matrix[:, rows] = -times_i @ np.linalg.inv(inertia[rows])
        return matrix


def best_start(energy: Energy, starts: Iterable[Array]) -> Array:
    """The lowest of the rough minima that these lead to."""
    return lowest(energy, [minimized(energy, start, _ROUGH_ACCURACY) for start in starts])


def lowest(energy: Energy, states: Sequence[Array]) -> Array:
    """The state of least energy. Of equal ones it is the first, lest rounding choose."""
    levels = np.nan_to_num([energy.value(values) for values in states], nan=np.inf)
    return states[int(np.argmax(levels <= levels.min() + 1e-8 * abs(levels.min())))]


def minimized(energy: Energy, values: Array, accuracy: float) -> Array:
    """Polak and Ribière's conjugate gradients, each step to the minimum of a parabola."""
    size = np.linalg.norm(values)
    direction, previous, previous_slope = np.zeros_like(values), np.zeros_like(values), np.inf
    best_error, best_step = np.inf, 0
    for step in range(_DESCENT_STEPS):
        gradient = energy.gradient(values)
        multipliers = energy.multipliers(values, gradient)
        residual = gradient - multipliers * values
        if step % 16 == 0 or step < 4:
            kinetic, potential = energy.stiffness(values)
            power = np.abs(energy.spectrum(values)) ** 2
            barrier = np.maximum(potential - multipliers, 0)
            scale = np.average(kinetic, weights=power) + np.average(barrier, weights=values**2)
            weight = np.sqrt(scale / (scale + barrier))
        smoothed = energy.from_spectrum(energy.spectrum(weight * residual) / (scale + kinetic))
        descent = energy.tangent(values, weight * smoothed)

        error = float(np.linalg.norm(descent) / size)
        if error < best_error / 2:
            best_error, best_step = error, step
        if not error > accuracy / 10 or (error < _ROUGH_ACCURACY**2 and step > best_step + 8):
            break
        memory = max(0.0, float(np.vdot(descent, residual - previous)) / previous_slope)
        direction = energy.tangent(values, memory * direction - descent)
        if np.vdot(direction, residual) >= 0:
            direction = -descent
        previous, previous_slope = residual, float(np.vdot(descent, residual))

        unit = direction * (size / np.linalg.norm(direction))
        bend = (energy.gradient(values + 1e-6 * unit) - gradient) / 1e-6 - multipliers * unit
        slope, curvature = np.vdot(unit, residual), np.vdot(unit, bend)
        length = min(0.2, -slope / curvature) if curvature > 0 else min(0.2, 10 * error)
        values = energy.normalized(values + length * unit)
    return values
