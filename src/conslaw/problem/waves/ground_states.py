"""The state of least energy on the whole line, where real fields may follow the complex ones.

The descent starts in each of the three deepest wells of the potential, and in all of them together.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.problem.waves.energy import Charges, Energy, best_start, minimized
from conslaw.problem.waves.fourier_box import FourierBox, Spectrum
from conslaw.problem.waves.linear_tails import is_damped
from conslaw.problem.waves.profile_equation import ROUNDING, EssentialSystem, ProfileEquation
from conslaw.problem.waves.profile_newton import ACCURACY, MOST_POINTS
from conslaw.problem.waves.wave_profile import WaveProfile

_FIRST_POINTS = 256
#: The descent starts in this many wells of the potential at most.
_WELLS = 3
#: A potential with corners, or from a table, allows no better than this.
_LEAST_ACCURACY = 1e-6


@dataclass(frozen=True, eq=False)
class _BoxEnergy(Energy):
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

    def short_wave_terms(self) -> Array:
        kinetic, _ = self._diagonal(np.full((len(self.parts), self.box.points), 1e-8))
        return kinetic[:, [self.box.k.argmin(), self.box.k.argmax()]]

    def _diagonal(self, values: Array) -> tuple[Array, Array]:
        """`stiffness`, with the signs that the equations give it."""
        jacobian = self.equation.jacobian(self._all(values))[:, self.parts]
        diagonal = np.nan_to_num(np.einsum("pe,epjx->pjx", self._to_gradient, jacobian))
        typical = np.average(diagonal, axis=-1, weights=(values**2).sum(axis=0))
        kinetic = typical[:, 1:] @ self.box.symbols(self.system.order)[1:]
        return kinetic.real, diagonal[:, 0]

    @cached_property
    def _to_gradient(self) -> Array:
        """[part, equation]: the matrix that turns the equations at rest into iψ_t."""
        system = self.system
        inertia = np.zeros((len(system.equations), len(self.parts)))
        for (row, index), slope in system.slopes.items():
            variable = system.variables[index]
            if variable.time and (field := system.fields.index(variable.quantity)) in self.parts:
                is_plain = variable.letters == "t" and not slope.variables
                column = self.parts.index(field)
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
        """The derivatives of all the fields. The real ones are solved for by iteration."""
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


def ground_state(
    system: EssentialSystem, charges: Charges, interval: tuple[float, float], trapped: bool
) -> WaveProfile:
    """The localized state of least energy, or an `InputError` that says why there is none.

    The `charges` cover all the complex fields. The state is looked for in the `interval`, but its
    tails may reach further. Unless it is `trapped` by coefficients that depend on x, it is centred
    at 0. No coefficient may depend on t.

    >>> from conslaw.pde.loading import load_pde
    >>> from conslaw.problem.model import Model
    >>> model = Model(load_pde({"equations": "I*psi_t = -psi_xx/2 + x^2*psi/2"}), {}, {}, {})
    >>> state = ground_state(EssentialSystem(model), {("psi",): 1.0}, (-8, 8), trapped=True)
    >>> round(state.equation.frequencies["psi"], 10)
    -0.5
    """
    low, high = interval
    box = FourierBox((low + high) / 2 if trapped else 0.0, high - low, _FIRST_POINTS)
    with np.errstate(all="ignore"):
        box = replace(box, points=_points_for_coefficients(system, box))
        energy = _BoxEnergy(system, charges, box, None if trapped else (low + high) / 2)
        if is_damped(energy.equation, np.zeros(len(system.fields)), (low + high) / 2):
            raise InputError(
                "the equation has damping or gain, so it keeps no charge and has no ground state. "
                "Run it without those terms, and give its result file as 'initial'."
            )
        profile = _finished(*_resolved(energy, best_start(energy, _starts(energy))))
    return profile if trapped else profile.centred()


def _points_for_coefficients(system: EssentialSystem, box: FourierBox) -> int:
    """Enough nodes that no narrow well or barrier lies unseen between two of them.

    Where a function is resolved, halving the spacing divides its fourth differences by 16.
    """
    known = system.known_values(replace(box, points=4 * MOST_POINTS).x)

    def bend(values: Array, points: int) -> float:
        columns = values.reshape(points, -1)
        return float(np.abs(np.diff(columns, 4, axis=0)).max())

    points = box.points
    for values in known.values():
        rounding = ROUNDING * np.abs(values).max()
        while points < MOST_POINTS // 2:
            if not 6 * bend(values, 2 * points) > max(bend(values, points), rounding):
                break
            points *= 2
    return points


def _starts(energy: _BoxEnergy) -> Iterator[Array]:
    """Gaussians of the best width: over the deepest wells together, and beside each one."""
    box, count = energy.box, len(energy.system.pairs)
    wells = np.array([box.centre])
    if energy.frozen_at is None:
        potential = energy.stiffness(np.full((2 * count, box.points), 1e-8))[1].sum(axis=0)
        beside = np.pad(potential, 1, constant_values=np.inf)
        is_well = (potential < beside[:-2]) & (potential <= beside[2:])
        wells = box.x[is_well][np.argsort(potential[is_well], kind="stable")[:_WELLS]] + box.dx / 2

    def gaussians(centres: Array, width: float, apart: float) -> Array:
        values = np.zeros((2 * count, box.points))
        for field in range(count):
            distances = (box.x - centres[:, None]) / width - apart * (field - (count - 1) / 2)
            values[2 * field] = np.exp(-(distances**2) / 2).sum(axis=0)
        return energy.normalized(values)

    # Components that repel each other may be better apart, which no symmetric start would find.
    layouts = [(wells, 0.0)]
    if len(wells) > 1:
        layouts += [(np.array([well]), 0.0) for well in wells]
    if count > 1:
        layouts.append((wells, 1.0))
    for centres, apart in layouts:
        widths = np.geomspace(2 * box.dx, box.length / 8, 6)
        yield min((gaussians(centres, width, apart) for width in widths), key=energy.value)


def _resolved(energy: _BoxEnergy, values: Array) -> tuple[_BoxEnergy, Array]:
    """The minimum on a box that is long and fine enough, as far as one can be had."""
    model = energy.system.model
    is_bounded = energy.frozen_at is None and any(
        model.known_function(variable.quantity).is_tabulated for variable in energy.system.known
    )
    while True:
        box = energy.box
        accuracy = max(ACCURACY, min(box.roughness(values), 0.01) ** 2)
        values = minimized(energy, energy.normalized(values), accuracy)
        roughness, tails = box.roughness(values), box.tail_variation(energy.fields(values))
        if not tails < 0.1 and not roughness > 1e-2:
            raise InputError(
                "the state of least energy spreads over all of grid.x. A localized one needs a "
                "trap or an attractive nonlinearity; if there is one, widen grid.x."
            )
        if 2 * box.points > MOST_POINTS:
            break
        if tails > 30 * max(ACCURACY, roughness) and not is_bounded:
            box, values = box.resized(values, 2 * box.points)
        elif roughness > max(ACCURACY, tails if is_bounded else 0.0):
            box, values = box.resampled(values, 2 * box.points)
        else:
            break
        energy = replace(energy, box=box)
    return energy, minimized(energy, values, ACCURACY)


def _truncation_error(energy: _BoxEnergy, values: Array) -> float:
    """For a state that is not smooth, how much it changes on half as many nodes."""
    if not ACCURACY < energy.box.roughness(values) < _LEAST_ACCURACY:
        return 0.0
    box, thinned = energy.box.resampled(values, energy.box.points // 2)
    coarse = minimized(replace(energy, box=box), thinned, ACCURACY)
    return float(np.abs(coarse - thinned).max() / np.abs(values).max())


def _finished(energy: _BoxEnergy, values: Array) -> WaveProfile:
    """The profile with its frequencies, provided that it solves the equations as written."""
    system, box = energy.system, energy.box
    equation = replace(energy.equation, frequencies=energy.frequencies(values))
    fields, rest = energy.fields(values), np.zeros(len(system.fields))
    derivatives = box.derivatives(fields, system.order)
    sizes = equation.size_of_terms(derivatives)
    error = float(np.abs(equation.residual(derivatives)).max() / sizes.max())
    truncation = _truncation_error(energy, values)
    # The tails fall by about exp(-30) over half of the box.
    profile = WaveProfile.of(equation, box, rest, fields, max(error, truncation), 60 / box.length)
    if not box.roughness(values) < _LEAST_ACCURACY:
        raise InputError(
            f"the state of least energy is too narrow for {box.points} Fourier modes on grid.x. "
            "Either it collapses, since the energy has no lower bound at this charge, or grid.x "
            "is far too long for it."
        )
    if not box.tail_variation(fields) < _LEAST_ACCURACY:
        raise InputError("the ground state does not decay within grid.x; widen it.")
    if not error < _LEAST_ACCURACY:
        raise InputError(
            f"no ground state was found: the descent ends with a relative residual of {error:.1g}. "
            "The equation may have no energy, or no least one at this charge."
        )
    return profile.with_background(rest, rest)
