"""The `Energy` on the whole line, where real fields such as a density follow the complex ones."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.problem.waves.energy import NO_ONE_SIGN, Energy
from conslaw.problem.waves.fourier_box import FourierBox, Spectrum
from conslaw.problem.waves.profile_equation import ProfileEquation
from conslaw.problem.waves.profile_newton import ACCURACY


@dataclass(frozen=True, eq=False)
class BoxEnergy(Energy):
    """The energy on a Fourier box."""

    box: FourierBox
    #: Where constant coefficients are evaluated; None if they vary.
    frozen_at: float | None

    @cached_property
    def equation(self) -> ProfileEquation:
        """That of a state at rest."""
        x = self.box.x if self.frozen_at is None else self.frozen_at
        return ProfileEquation(self.system, 0.0, {}, self.system.known_values(x))

    def gradient(self, values: Array) -> Array:
        return np.asarray(self.sign * self._to_gradient @ self.equation.residual(self._all(values)))

    @property
    def cell_volume(self) -> float:
        return self.box.dx

    def spectrum(self, values: Array) -> Spectrum:
        return self.box.transform(values)

    def from_spectrum(self, spectrum: Spectrum) -> Array:
        return self.box.values(spectrum)

    def stiffness(self, values: Array) -> tuple[Array, Array]:
        kinetic, potential = self._diagonal(values)
        return np.abs(kinetic), self.sign * potential

    def fields(self, values: Array) -> Array:
        """All the fields, with the real ones that these complex ones drive."""
        return self._all(values)[:, 0]

    @cached_property
    def sign(self) -> float:
        kinetic, _ = self._diagonal(np.full((len(self.parts), self.box.points), 1e-8))
        signs = np.sign(kinetic[:, [self.box.k.argmin(), self.box.k.argmax()]])
        if not signs.all() or np.ptp(signs):
            raise InputError(NO_ONE_SIGN)
        return float(signs[0, 0])

    def _diagonal(self, values: Array) -> tuple[Array, Array]:
        jacobian = self.equation.jacobian(self._all(values))[:, self.parts]
        diagonal = np.nan_to_num(np.einsum("pe,epjx->pjx", self._to_gradient, jacobian))
        typical = np.average(diagonal, axis=-1, weights=(values**2).sum(axis=0))
        kinetic = typical[:, 1:] @ self.box.symbols(self.system.order)[1:]
        return kinetic.real, diagonal[:, 0]

    @cached_property
    def _to_gradient(self) -> Array:
        system = self.system
        inertia = np.zeros((len(system.equations), len(self.parts)))
        for (row, index), slope in system.slopes.items():
            variable = system.variables[index]
            name, space, time = variable.quantity, variable.x, variable.time
            if time and system.fields.index(name) in self.parts:
                is_plain = (space, time) == (0, 1) and not slope.variables
                column = self.parts.index(system.fields.index(name))
                inertia[row, column] = system.model.constant(slope) if is_plain else np.nan
        return self.rates_from_equations(inertia)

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
