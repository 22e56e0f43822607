"""Choosing the closure of each end: as accurate as the scheme, up to order 4, and stable.

No one continuation is stable with every stencil. So each in turn closes the linearized scheme on a
short grid, and the first is taken under which no mode grows faster than it has to.
"""

import functools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning, InputError, located
from conslaw.integrate.boundaries.alignment import strongest_state
from conslaw.integrate.boundaries.closure import Closure
from conslaw.integrate.boundaries.conditions import equivalent_mirror, reflected_closure
from conslaw.integrate.boundaries.continuation import Continuation
from conslaw.integrate.boundaries.well_posedness import boundary_states, order_in_space
from conslaw.pde.dispersion import Regime, eigenvalues
from conslaw.problem.experiment import SIDES, Experiment
from conslaw.scheme.boundary_fluxes import lean
from conslaw.scheme.fourier import level_matrices, step_matrices

#: The numbers of spare nodes to try. Each widens the Jacobian's band, so the fewest come first.
_SPARE_NODES = (0, 1, 3, 6, 10)
#: Rounding splits a repeated eigenvalue, which looks like a growth per step of up to this much.
_ROUNDING = 2e-7
#: Growth that the problem itself has may come out this many times too fast.
_MARGIN = 2
#: Ghosts this many times larger than the data show that the data are not smooth at that end.
_WILD = 10


def choose_closures(experiment: Experiment, shift: int, *, raised: bool = True) -> list[Closure]:
    """The closures of the left and the right end; none on a periodic grid.

    Parameters
    ----------
    experiment
        The run.
    shift
        By how many nodes the scheme's formulas are moved.
    raised
        Whether a scheme of high order gets closures of order 4. Otherwise they are of order 2.

    Examples
    --------
    >>> from conslaw.io.config.resolve import resolve
    >>> ends = {"left": {"psi": "exp(I*t)"}, "right": {"psi": 0}}
    >>> config = {"pde": "nls", "scheme": "EC-order4", "initial": {"psi": "cos(x)"}}
    >>> config |= {"grid": {"x": [0, "pi/2"], "points": 20, "boundary": ends}}
    >>> left, right = choose_closures(resolve(config | {"time": {"end": 1, "dt": 0.1}}), 0)
    >>> left.continuation, right.is_mirror
    (Continuation(excess=4, spare=0), True)
    """
    if not experiment.grid.boundaries:
        return []
    scheme, plain = experiment.member.scheme, []
    for side, name in enumerate(SIDES):
        with located(f"grid.boundary.{name}"):
            plain.append(reflected_closure(experiment, side))
            plain[-1].require_nodes_for_free_values(lean(scheme.centre + shift))
    model = _ShortGrid(experiment, shift, plain)
    if raised and scheme.order > 2:
        ends = [end if _is_exact(end) else equivalent_mirror(end) or end for end in plain]
        if all(map(_is_exact, ends)):
            return ends
        candidates = list(_corrected(ends, _fourth_order_excesses(experiment)))
        smooth = [each for each in candidates if model.has_tame_ghosts(each)]
        if stable := next(filter(model.is_stable, smooth), None):
            return stable
        if len(smooth) == len(candidates) > 0:
            warnings.warn(
                f"grid.boundary: no closure of order 4 is stable for {scheme.name} with these "
                "conditions, so the error is of order 2 in dx wherever a wave has met a boundary. "
                "Refine the grid, or move the boundaries further away.",
                ConslawWarning,
                stacklevel=2,
            )
    if all(end.equation_of for end in plain):
        return plain
    ends = [end if end.equation_of else replace(end, continuation=Continuation(2)) for end in plain]
    for candidate in (ends, *_corrected(plain, (2, 1))):
        if all(end.equation_of for end in candidate) and model.is_stable(candidate):
            return candidate
    side = next(end.side for end in plain if not end.equation_of)
    raise InputError(
        f"grid.boundary.{SIDES[side]}: there is no stable closure of {scheme.name} for these "
        "conditions. Prescribe the fields' values and lowest derivatives in place of higher ones, "
        "or use a periodic grid."
    )


def least_band(closures: Sequence[Closure], shift: int) -> int:
    """How far from its diagonal the Jacobian reaches in the rows next to the boundaries."""
    band = 1
    for end in closures:
        first_equation = 0 if end.free else 1
        depth = _depths(end.experiment, shift)[end.side] - first_equation
        for field in end.fields if end.continuation.excess and depth > 0 else ():
            band = max(band, max(end.weights(field, depth)) - first_equation)
    return band


def _is_exact(end: Closure) -> bool:
    return end.is_mirror or end.exact is not None


def _depths(experiment: Experiment, shift: int) -> tuple[int, int]:
    """How far the first node's equation reads to the left, and the last one's to the right."""
    left, right = experiment.member.scheme.nodes
    return max(-left - shift, 0), max(right + shift, 0)


def _fourth_order_excesses(experiment: Experiment) -> tuple[int, ...]:
    """A central difference of odd order turns a ghost's error into a checkerboard, which crosses
    the grid and costs an order at the other end. Without one, a lower degree will also do.
    """
    pde = experiment.member.scheme.pde
    if any(order_in_space(pde, field) in (3, 5, 7) for field in pde.fields):
        return (4,)
    return (4, 3)


def _corrected(ends: Sequence[Closure], excesses: Sequence[int]) -> Iterator[list[Closure]]:
    """The ends with each corrected reflection that fits the grid and its equations."""
    points = ends[0].experiment.grid.points
    for spare in _SPARE_NODES:
        for excess in excesses:
            continuation = Continuation(excess, spare)
            candidate = [e if _is_exact(e) else replace(e, continuation=continuation) for e in ends]
            if 2 * _farthest_source(candidate) < points and all(e.equation_of for e in candidate):
                yield candidate


def _farthest_source(ends: Sequence[Closure]) -> int:
    return max(max(end.weights(u, 1), default=0) for end in ends for u in end.fields)


class _ShortGrid:
    """The scheme about constant states, with frozen coefficients, between two closures.

    Its step is cut down until it resolves the fastest wave, since a long one would hide growth.
    """

    def __init__(self, experiment: Experiment, shift: int, plain: list[Closure]) -> None:
        self._experiment, self._shift, self._plain = experiment, shift, plain
        self._depth = max(*_depths(experiment, shift), 1)

    def has_tame_ghosts(self, ends: Sequence[Closure]) -> bool:
        """Whether the initial data are smooth enough at the ends to be continued in this way."""
        initial, start = self._experiment.initial, np.array([self._experiment.start])
        ghosts = [ghost for end in ends for ghost in end.ghosts(self._depth)]
        prescribed = [ghost.forcing(start)[0] for ghost in ghosts if not ghost.sources]
        size = np.abs([*initial.ravel(), *prescribed]).max()
        for ghost in ghosts:
            inside = sum(w * initial[ghost.field, node] for node, w in ghost.sources.items())
            if size and abs(ghost.forcing(start)[0] + inside) > _WILD * size:
                return False
        return True

    def is_stable(self, ends: Sequence[Closure]) -> bool:
        """Whether no mode grows faster than on a periodic grid, or between plain reflections."""
        shortest = 2 * max(_farthest_source(ends), self._depth) + 24
        # Which short waves are in resonance depends on the length, so two are tried.
        for points in (shortest, shortest + 13):
            for stencil, periodic in self._stencils:
                growth = self._growth(ends, stencil, points) - _ROUNDING
                if growth <= _MARGIN * periodic:
                    continue
                if not all(end.equation_of for end in self._plain):
                    return False
                if not growth <= _MARGIN * self._growth(self._plain, stencil, points) < np.inf:
                    return False
        return True

    @functools.cached_property
    def _stencils(self) -> list[tuple[Array, float]]:
        """For each state: the weights [level, offset, equation, field], and the growth per step."""
        regime = strongest_state(self._experiment)
        states = [state for side in (0, 1) for state in boundary_states(self._experiment, side)[:1]]
        found: list[tuple[Array, float]] = []
        for state in (*regime.states, *states):
            stencil, growth = self._stencil(regime.about(state))
            is_new = not any(np.allclose(stencil, other, 1e-3, 0) for other, _ in found)
            if np.isfinite(stencil).all() and is_new:
                found.append((stencil, growth))
        return found

    def _stencil(self, regime: Regime) -> tuple[Array, float]:
        member, count = self._experiment.member, 8 * self._depth + 33
        angles = 2 * np.pi * np.arange(count) / count
        fraction = 1.0
        for _ in range(12):
            levels = level_matrices(member.scheme, regime, angles, member.parameters, fraction)[
                :, 0
            ]
            factors = eigenvalues(step_matrices(levels))
            # The longest wave is left out, since an operator such as u_xt is singular on it.
            if len(levels) > 2 or not (factors[1:].real < -0.3).any():
                break
            fraction /= 8
        offsets = np.arange(-self._depth, self._depth + 1) - self._shift
        stencil = (np.fft.fft(levels, axis=1).real / count)[:, offsets]
        return stencil, float(np.log(np.nan_to_num(np.abs(factors), nan=1).max(initial=1)))

    def _growth(self, ends: Sequence[Closure], stencil: Array, points: int) -> float:
        """The logarithm of the largest factor by which a step multiplies any mode."""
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
        step = step_matrices(matrices[:, None, solved][..., unknown])[0].real
        if not np.isfinite(step).all():
            return np.inf
        return float(np.log(np.abs(np.linalg.eigvals(step)).max()))
