"""The energy of an equation of Schrödinger's kind, on a Fourier grid.

Such an equation reads iψ_t = ±δH/δψ*, so it gives the gradient of its own energy H, with the sign
that makes short waves cost energy. Real fields, such as a density, follow the complex ones.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.problem.waves.fourier_box import FourierBox, Spectrum
from conslaw.problem.waves.profile_equation import EssentialSystem, ProfileEquation
from conslaw.problem.waves.profile_newton import ACCURACY

#: The charge ∫|ψ|² of each group of complex fields. The fields of a group share a frequency.
Charges = Mapping[tuple[str, ...], float]


@dataclass(frozen=True, eq=False)
class BoxEnergy:
    """The energy on a box. Its methods take the complex fields' parts: [part, node]."""

    system: EssentialSystem
    charges: Charges
    box: FourierBox
    #: Where constant coefficients are evaluated; None if they vary.
    frozen_at: float | None

    @cached_property
    def equation(self) -> ProfileEquation:
        """That of a state at rest."""
        x = self.box.x if self.frozen_at is None else self.frozen_at
        return ProfileEquation(self.system, 0.0, {}, self.system.known_values(x))

    @cached_property
    def parts(self) -> list[int]:
        """The indices of the complex fields' real and imaginary parts."""
        return self.system.indices(self.system.pairs)

    @cached_property
    def groups(self) -> list[list[int]]:
        """The rows of the values that each charge covers."""
        indices = [self.system.indices(names) for names in self.charges]
        return [[self.parts.index(index) for index in group] for group in indices]

    def gradient(self, values: Array) -> Array:
        """δH/δψ*, by real and imaginary parts."""
        return np.asarray(self.sign * self._to_gradient @ self.equation.residual(self._all(values)))

    def value(self, values: Array) -> float:
        """The integral of the gradient along the ray from 0."""
        nodes, weights = np.polynomial.legendre.leggauss(8)
        slopes = [np.vdot(self.gradient((1 + node) / 2 * values), values) for node in nodes]
        return float(weights @ slopes * self.box.dx / 2)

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
            values[rows] *= np.sqrt(charge / self.box.dx) / np.linalg.norm(values[rows])
        return values

    def stiffness(self, values: Array) -> tuple[Array, Array]:
        """The diagonal of the Hessian: that of its derivatives by k, and the rest by x."""
        kinetic, potential = self._diagonal(values)
        return np.abs(kinetic), self.sign * potential

    def fields(self, values: Array) -> Array:
        """All the fields, with the real ones that these complex ones drive."""
        return self._all(values)[:, 0]

    @cached_property
    def sign(self) -> float:
        """That for which short waves cost energy."""
        kinetic, _ = self._diagonal(np.full((len(self.parts), self.box.points), 1e-8))
        signs = np.sign(kinetic[:, [self.box.k.argmin(), self.box.k.argmax()]])
        if not signs.all() or np.ptp(signs):
            raise InputError(
                "the energy of short waves has no one sign in this equation, so no state has the "
                "least energy. Use name: travelling_wave with a 'frequency'."
            )
        return float(signs[0, 0])

    def _diagonal(self, values: Array) -> tuple[Array, Array]:
        jacobian = self.equation.jacobian(self._all(values))[:, self.parts]
        diagonal = np.nan_to_num(np.einsum("pe,epjx->pjx", self._to_gradient, jacobian))
        typical = np.average(diagonal, axis=-1, weights=(values**2).sum(axis=0))
        kinetic = typical[:, 1:] @ self.box.symbols(self.system.order)[1:]
        return kinetic.real, diagonal[:, 0]

    @cached_property
    def _to_gradient(self) -> Array:
        """The matrix [part, equation] that turns the equations at rest into iψ_t."""
        system = self.system
        inertia = np.zeros((len(system.equations), len(self.parts)))
        for (row, index), slope in system.slopes.items():
            variable = system.variables[index]
            name, space, time = variable.quantity, variable.x, variable.time
            if time and system.fields.index(name) in self.parts:
                is_plain = (space, time) == (0, 1) and not slope.variables
                column = self.parts.index(system.fields.index(name))
                inertia[row, column] = system.model.constant(slope) if is_plain else np.nan
        rows = inertia.any(axis=1)
        if not np.isfinite(inertia).all() or np.count_nonzero(rows) != len(self.parts):
            raise InputError(
                "a ground state is computed for equations of the form I*psi_t = ..., with no other "
                "time derivative of psi. Use name: travelling_wave with a 'frequency'."
            )
        times_i = system.rotation(dict.fromkeys(system.pairs, 1.0))[np.ix_(self.parts, self.parts)]
        matrix = np.zeros_like(inertia.T)
        matrix[:, rows] = -times_i @ np.linalg.inv(inertia[rows])
        return matrix

    @cached_property
    def _response(self) -> tuple[list[int], list[int], Spectrum]:
        """The real fields, their equations, and the inverse of those equations' linear terms."""
        driven = [index for index in range(len(self.system.fields)) if index not in self.parts]
        rows = np.flatnonzero(~self._to_gradient.any(axis=0)).tolist()
        rest = np.zeros((len(self.system.fields), self.system.order + 1, self.box.points))
        operator = self.equation.jacobian(rest).mean(axis=-1)[np.ix_(rows, driven)]
        return driven, rows, np.linalg.pinv((operator @ self.box.symbols(self.system.order)).T).T

    def _all(self, values: Array) -> Array:
        """The derivatives of all the fields."""
        box, order = self.box, self.system.order
        derivatives = np.zeros((len(self.system.fields), order + 1, box.points))
        derivatives[self.parts] = box.derivatives(values, order)
        if len(self.parts) == len(self.system.fields):
            return derivatives
        driven, rows, inverse = self._response
        for _ in range(40):
            spectrum = box.transform(self.equation.residual(derivatives)[rows])
            change = box.values((inverse * spectrum).sum(axis=1))
            derivatives[driven] = box.derivatives(derivatives[driven, 0] - change, order)
            if not np.abs(change).max() > ACCURACY * np.abs(derivatives[driven, 0]).max():
                break
        return derivatives
