"""The phase and group velocities of small waves in a run, beside those of its PDE.

The scheme's are those of the whole step as the run takes it, with any substeps or stages.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import InputError, unknown
from conslaw.integrate.methods.choice import choose_method
from conslaw.pde import dispersion
from conslaw.pde.dispersion import Complexes, LinearizationPoint, State
from conslaw.problem.experiment import Experiment
from conslaw.scheme.analysis.fourier import level_matrices, step_matrices

#: The values of k·dx, which lie close enough together for each branch to be followed.
_ANGLES = np.concatenate([np.geomspace(1e-3, 0.2, 160), np.linspace(0.205, np.pi - 1e-3, 600)])
#: A background this small beside the field's largest value is the tail of a wave on zero.
_TAIL = 0.02
#: A branch this much slower than the fastest is at rest.
_AT_REST = 1e-6


@dataclass(frozen=True, eq=False)
class WaveSpeeds:
    """Waves exp(i(kx - ωt)) on a constant state. Each array of results is shaped [k, branch].

    Parameters
    ----------
    state
        The value of each field, and where the coefficients are frozen.
    dx
        The spacing of the grid.
    k
        The wavenumbers, up to that of the wave of two nodes.
    pde_frequency, scheme_frequency
        The complex ω. Its imaginary part is the rate of growth.
    """

    state: State
    dx: float
    k: Array
    pde_frequency: Complexes
    scheme_frequency: Complexes

    @property
    def points_per_wavelength(self) -> Array:
        """For each of `k`."""
        return 2 * np.pi / (self.k * self.dx)

    @property
    def pde_phase(self) -> Array:
        """The phase velocity, Re ω/k."""
        return self._velocity(self.pde_frequency, "phase").real

    @property
    def scheme_phase(self) -> Array:
        """The same in the scheme."""
        return self._velocity(self.scheme_frequency, "phase").real

    @property
    def pde_group(self) -> Array:
        """The group velocity, Re dω/dk."""
        return self._velocity(self.pde_frequency, "group").real

    @property
    def scheme_group(self) -> Array:
        """The same in the scheme."""
        return self._velocity(self.scheme_frequency, "group").real

    @property
    def pde_growth(self) -> Array:
        """The rate of growth, Im ω."""
        return self.pde_frequency.imag

    @property
    def scheme_growth(self) -> Array:
        """The same in the scheme."""
        return self.scheme_frequency.imag

    def errors(self, of: Literal["phase", "group"] = "phase") -> Array:
        """For each of `k`, the largest relative error of a velocity, over the branches that move.

        It is that of the complex velocity, so a wrong rate of decay counts as well. Within a factor
        of two of a wavenumber where a velocity changes sign, it is relative to the speed there.

        Parameters
        ----------
        of
            Which velocity is meant.
        """
        exact = self._velocity(self.pde_frequency, of)
        speed = np.abs(exact)
        greatest = np.nanmax(speed, axis=0)
        for row, branch in np.argwhere((exact[1:] * exact[:-1].conj()).real < 0):
            near = (self.k > self.k[row] / 2) & (self.k < 2 * self.k[row])
            before = np.abs(exact[near & (self.k <= self.k[row]), branch]).max()
            speed[near, branch] = np.maximum(speed[near, branch], before)
        moves = greatest > _AT_REST * greatest.max()
        error = np.abs(self._velocity(self.scheme_frequency, of) - exact)
        return np.asarray((error[:, moves] / speed[:, moves]).max(axis=1, initial=0))

    def points_needed(
        self, tolerance: float = 0.01, of: Literal["phase", "group"] = "phase"
    ) -> float:
        """The points per wavelength beyond which every wave is right to the tolerance.

        It is infinite if even the longest waves are wrong, as they can be when dt is long.

        Parameters
        ----------
        tolerance
            The relative error that is allowed.
        of
            Which velocity is meant.
        """
        worst = self.errors(of)
        wrong = np.flatnonzero(~(worst <= tolerance))
        if not len(wrong):
            return 2.0
        if wrong[0] == 0:
            return np.inf
        last_two = slice(wrong[0] - 1, wrong[0] + 1)
        return float(np.interp(tolerance, worst[last_two], self.points_per_wavelength[last_two]))

    def _velocity(self, frequency: Complexes, kind: str) -> Complexes:
        if kind == "phase":
            return frequency / self.k[:, None]
        return np.asarray(np.gradient(frequency, self.k, axis=0, edge_order=2))


def wave_speeds(experiment: Experiment, state: Mapping[str, float] | None = None) -> WaveSpeeds:
    """The dispersion relations of a run's scheme and of its PDE, branch by branch.

    Parameters
    ----------
    experiment
        Gives the scheme, the grid, the step and the method in time.
    state
        Values of the fields, and `x` for where to freeze the coefficients. The default is the
        background of the initial data, or their largest state if no wave moves on the background.

    Examples
    --------
    >>> from conslaw.io.config.resolve import resolve
    >>> config = {"pde": "nls", "scheme": "EC6", "initial": {"psi": "sech(x)"}}
    >>> config |= {"grid": {"x": [-20, 20], "dx": 0.1}, "time": {"end": 1, "dt": 1e-4}}
    >>> round(wave_speeds(resolve(config)).points_needed(0.01))
    18
    """
    pde, dx = experiment.pde, experiment.grid.dx
    point, k = _point(experiment, state or {}), _ANGLES / dx
    rates = dispersion.rates(dispersion.linearized(pde, point.symbols, point.states[0]), k)
    factors = _step_factors(experiment, point)
    if not (np.isfinite(rates[0]).all() and np.isfinite(factors[0]).all()):
        raise InputError(
            "the equation has no dispersion relation about "
            f"{dispersion.describe_state(pde, point.states[0])}. Choose another state."
        )
    frequencies = 1j * rates
    first = frequencies[0, np.lexsort((frequencies[0].imag, frequencies[0].real))]
    with np.errstate(all="ignore"):
        aliases = 1j * np.log(factors) / experiment.dt
    pde_frequency = _followed(frequencies, first)
    scheme_frequency = _followed(aliases, first, 2 * np.pi / experiment.dt)
    return WaveSpeeds(point.states[0], dx, k, pde_frequency, scheme_frequency)


def _point(experiment: Experiment, given: Mapping[str, float]) -> LinearizationPoint:
    pde, point = experiment.pde, experiment.linearization_point
    for name in given.keys() - {*pde.fields, *pde.axes}:
        raise unknown("field", name, [*pde.fields, *pde.axes])
    middle = {axis.name: axis.nodes[axis.points // 2] for axis in experiment.grid.axes}
    place = {name: np.array([given.get(name, at)]) for name, at in middle.items()}
    initial = experiment.initial.reshape(len(pde.fields), -1)
    background = np.median(initial, axis=1, keepdims=True)
    background[np.abs(background) <= _TAIL * np.abs(initial).max(1, keepdims=True)] = 0
    values = dispersion.values_on_nodes(
        pde, place, background, experiment.coefficients, experiment.start
    )
    state = {name: float(value[0]) for name, value in values.items()} | dict(given)

    def fastest(state: State) -> float:
        rates = dispersion.rates(
            dispersion.linearized(pde, point.symbols, state), _ANGLES / point.dx
        )
        return float(np.nan_to_num(np.abs(rates)).max())

    if not given.keys() & set(pde.fields) and not fastest(state):
        return point.about(max(point.states, key=fastest))
    return point.about(state)


def _step_factors(experiment: Experiment, point: LinearizationPoint) -> Complexes:
    """[angle, root]: by what a whole step multiplies each wave."""
    member, method = experiment.member, choose_method(experiment)
    step = None
    for fraction in method.fractions:
        levels = level_matrices(member.scheme, point, _ANGLES, member.parameters, fraction)
        substep = step_matrices(levels)[0]
        step = substep if step is None else substep @ step
    assert step is not None
    return np.asarray(method.from_midpoint(dispersion.eigenvalues(step)))


def _followed(roots: Complexes, first: Complexes, period: float = 0.0) -> Complexes:
    """[k, branch]: the unordered `roots` as continuous curves, which begin nearest to `first`.

    A step cannot tell frequencies apart that differ by its own, which is the `period`.
    """
    from scipy.optimize import linear_sum_assignment

    curves = np.full((len(roots), len(first)), np.nan, dtype=np.complex128)
    expected = first
    for n, candidates in enumerate(roots):
        if not np.isfinite(candidates).all():
            continue
        gaps = candidates - expected[:, None]
        if period:
            gaps -= period * np.round(gaps.real / period)
        curves[n] = expected + gaps[linear_sum_assignment(np.abs(gaps))]
        expected = curves[n]
        if 1 < n < len(roots) - 1 and np.isfinite(curves[n - 2 : n]).all():
            # The gentler of the last two slopes, so that a jump is not carried on.
            slopes = (
                np.diff(curves[n - 2 : n + 1], axis=0) / np.diff(_ANGLES[n - 2 : n + 1])[:, None]
            )
            slope = np.where(np.abs(slopes[0]) < np.abs(slopes[1]), *slopes)
            expected = curves[n] + slope * (_ANGLES[n + 1] - _ANGLES[n])
    return curves
