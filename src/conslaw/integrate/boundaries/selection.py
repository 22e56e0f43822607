"""Choosing the closure of each end: as accurate as the scheme, up to order 4, and stable.

No one continuation is stable with every stencil. So each in turn closes the linearized scheme on a
short grid, and the first is taken under which no mode grows faster than it has to.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from conslaw.arrays import Array
from conslaw.errors import ConslawWarning, InputError, concerning
from conslaw.grid.boundaries import SIDES
from conslaw.integrate.boundaries.closure import Closure
from conslaw.integrate.boundaries.conditions import all_given, is_of_first_order, order_in_space
from conslaw.integrate.boundaries.continuation import Continuation
from conslaw.integrate.boundaries.reflection import (
    equivalent_mirror,
    reflected_closure,
    warn_of_mismatches,
)
from conslaw.integrate.boundaries.rows import crossing_rows
from conslaw.integrate.boundaries.stability import StabilityTest
from conslaw.integrate.boundaries.well_posedness import check_later_times
from conslaw.pde.pde import Pde
from conslaw.problem.experiment import Experiment
from conslaw.scheme.monitored import lean
from conslaw.scheme.scheme import Row

#: The numbers of spare nodes to try. Each widens the Jacobian's band, so the fewest come first.
_SPARE_NODES = (0, 1, 3, 6)
#: Failing a closure with no growth, one will do that multiplies a mode by this within the run.
_HARMLESS_FACTOR = 10
#: Ghosts this many times larger than the initial data, and than the boundary values at so many
#: times, show that the data are not smooth at that end.
_ROUGH, _SAMPLED_TIMES = 10, 101


def choose_closures(
    experiment: Experiment, shift: int, stored: Array | None = None
) -> list[Closure]:
    """The closures of the left and the right end, for a scheme that is moved by `shift` nodes.

    A resumed run gives the `description` that it has `stored`, and keeps those closures.

    >>> from conslaw.io.config.resolve import resolve
    >>> ends = {"left": {"psi": "exp(I*t)"}, "right": {"psi": 0}}
    >>> config = {"pde": "nls", "scheme": "EC-order4", "initial": {"psi": "cos(x)"}}
    >>> config |= {"grid": {"x": [0, "pi/2"], "points": 20, "boundary": ends}}
    >>> left, right = choose_closures(resolve(config | {"time": {"end": 1, "dt": 0.1}}), 0)
    >>> left.continuation, right.is_mirror
    (Continuation(excess=4, spare=0, damps=False), True)
    """
    scheme, plain = experiment.scheme, []
    for side, name in enumerate(SIDES):
        with concerning(f"grid.boundary.{name}"):
            plain.append(reflected_closure(experiment, side))
            plain[-1].require_nodes_for_free_values(lean(scheme.centre + shift))
        warn_of_mismatches(plain[-1])
    counted = [end.side for end in plain if end.boundary.is_counted]
    check_later_times(experiment, {side: all_given(experiment, side) for side in counted})
    test = StabilityTest(experiment, shift, plain)
    if stored is not None:
        return _as_stored(plain, stored, test)
    if scheme.order <= 2 and not scheme.constructed:
        return _of_order_two(plain, test)
    ends = [end if _is_exact(end) else equivalent_mirror(end) or end for end in plain]
    raised = _of_order_four(ends, test) if scheme.order > 2 else None
    return raised or _of_order_two(ends, test)


def description(closures: Sequence[Closure]) -> Array:
    """The choices that were made, as numbers for a snapshot. Plain reflections give zeros."""
    choices = []
    for end in closures:
        chose_mirror, how = end.is_mirror and end.boundary.is_counted, end.continuation
        choices.append((how.excess, how.spare, chose_mirror + 2 * how.damps))
    return np.array(choices, dtype=float)


def replaced_rows(closures: Sequence[Closure]) -> tuple[Row, ...]:
    """The equations that take the place of the scheme's: at the ends, and on an axis between."""
    rows = [row for end in closures for row in end.rows()]
    scheme, line = closures[0].experiment.scheme, closures[0].experiment.grid.axes[0]
    if line.crossing and line.singular_nodes:
        rows += crossing_rows(scheme, line.crossing)
    return tuple(rows)


def least_band(closures: Sequence[Closure], shift: int) -> int:
    """How far from its diagonal the Jacobian reaches in the rows next to the boundaries."""
    band = 1
    for end in closures:
        first_equation = 0 if end.kept else 1
        depth = abs(end.experiment.scheme.nodes[end.side] + shift) - first_equation
        if end.continuation.excess and depth > 0:
            band = max(band, end.farthest_source(depth) - first_equation)
    return band


def _of_order_four(ends: list[Closure], test: StabilityTest) -> list[Closure] | None:
    """The ends with corrected reflections; None if the data are too rough, or none is stable."""
    if all(map(_is_exact, ends)):
        return ends
    scheme = ends[0].experiment.scheme
    # A central difference of odd order turns a ghost's error into a checkerboard, which crosses the
    # grid and costs an order at the other end. Without one, a lower degree will also do.
    has_odd_order = any(order_in_space(scheme.pde, u) in (3, 5, 7) for u in scheme.pde.fields)
    excesses = _for_constraints(scheme.pde, (4,) if has_odd_order else (4, 3))
    is_related = any(end.relations for end in ends)
    if is_related and is_of_first_order(scheme.pde):
        candidates = list(_corrected(ends, excesses, damps=True))
    else:
        higher = [excesses[0] + 1] if is_related and scheme.order > 4 else []
        candidates = list(_corrected(ends, [*higher, *excesses]))
    smooth = [each for each in candidates if all(_is_exact(e) or _has_smooth_data(e) for e in each)]
    chosen = _first_stable(smooth, test)
    if not chosen and len(smooth) == len(candidates) > 0:
        _of_order_two(ends, test)  # If that is refused, there is nothing to warn of.
        _warn(
            f"no closure of order 4 is stable for {scheme.name} with these conditions over so long "
            "a run. The error is of order 2 in dx wherever a wave has met a boundary, so refine "
            "the grid, or move the boundaries further away."
        )
    return chosen


def _of_order_two(plain: list[Closure], test: StabilityTest) -> list[Closure]:
    """A reflection is corrected only where it cannot close the equations as it is."""
    unclosed = [end for end in plain if not end.equation_of]
    related = [end for end in plain if end.relations]
    if not unclosed and (not related or test.is_stable(plain)):
        return plain
    unclosed = unclosed or related
    scheme = plain[0].experiment.scheme
    excesses = _for_constraints(scheme.pde, (2, 1))
    candidates = [*_corrected(plain, excesses, unclosed), *_corrected(plain, excesses)]
    if chosen := _first_stable(candidates, test):
        return chosen
    if relations := unclosed[0].relations:
        raise InputError(
            f"with {relations[0].text}, waves at the scale of the grid grow at this end. The "
            "condition may feed in more than it lets out, so check its sign. If that is meant, "
            "refine the grid.",
            key=f"grid.boundary.{SIDES[unclosed[0].side]}",
        )
    raise InputError(
        f"there is no stable closure of {scheme.name} for these conditions. Prescribe the fields' "
        "values and lowest derivatives in place of higher ones, or use a periodic grid.",
        key=f"grid.boundary.{SIDES[unclosed[0].side]}",
    )


def _for_constraints(pde: Pde, excesses: tuple[int, ...]) -> tuple[int, ...]:
    """A field such as m = u - u_xx needs one degree more, for its own value on the boundary."""
    return (excesses[0] + 1, *excesses) if pde.constraints else excesses


def _as_stored(plain: list[Closure], stored: Array, test: StabilityTest) -> list[Closure]:
    ends = []
    for end, (excess, spare, flags) in zip(plain, stored.astype(int).tolist(), strict=True):
        damps, is_mirror = divmod(flags, 2)
        mirror = equivalent_mirror(end) if is_mirror else None
        ends.append(mirror or replace(end, continuation=Continuation(excess, spare, bool(damps))))
    if stored[:, 0].any() and not test.is_stable(ends, _harmless_rate(plain[0].experiment)):
        _warn(
            "the closure that this run began with lets short waves grow slowly, which may show by "
            "the new end. Start again with --force in place of --resume, to choose another."
        )
    return ends


def _first_stable(candidates: list[list[Closure]], test: StabilityTest) -> list[Closure] | None:
    """By preference one that interpolates and has no growth, whatever the length of the run."""
    for ends in candidates:
        if not any(end.continuation.spare for end in ends) and test.is_stable(ends):
            return ends
    for ends in candidates:
        if test.is_stable(ends, _harmless_rate(ends[0].experiment)):
            return ends
    return None


def _harmless_rate(experiment: Experiment) -> float:
    return float(np.log(_HARMLESS_FACTOR)) / (experiment.end - experiment.start)


def _corrected(
    ends: list[Closure],
    excesses: Sequence[int],
    only: Sequence[Closure] = (),
    damps: bool = False,
) -> Iterator[list[Closure]]:
    """Each pair with corrected reflections that fits the grid: at `only` these ends, if given."""
    changed = only or [end for end in ends if not _is_exact(end)]
    for spare in _SPARE_NODES:
        for excess in excesses:
            continuation = Continuation(excess, spare, damps)
            candidate = [replace(e, continuation=continuation) if e in changed else e for e in ends]
            reach = max(end.farthest_source() for end in candidate)
            fits = 2 * reach + 6 <= ends[0].experiment.grid.points
            if fits and all(end.equation_of for end in candidate):
                yield candidate


def _has_smooth_data(end: Closure) -> bool:
    """Whether the initial data are smooth enough at this end to be continued in its way."""
    experiment, scheme = end.experiment, end.experiment.scheme
    ghosts = end.ghosts(max((scheme.nodes[1] - scheme.nodes[0]) // 2, 1))
    values = np.abs(end.initial_values(ghosts))
    times = np.linspace(experiment.start, experiment.end, _SAMPLED_TIMES)
    prescribed = np.abs(end.forcing(ghosts, times)[[not ghost.sources for ghost in ghosts]])
    size = max(np.abs(experiment.initial).max(), prescribed.max(initial=0))
    return bool(size == 0 or values.max(initial=0) <= _ROUGH * size)


def _is_exact(end: Closure) -> bool:
    """Whether its ghosts make no error."""
    return end.is_mirror or end.exact is not None


def _warn(text: str) -> None:
    warnings.warn(f"grid.boundary: {text}", ConslawWarning, stacklevel=2)
