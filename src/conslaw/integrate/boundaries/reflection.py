"""The closure of order 2 at one end, by plain reflection, and warnings of data that miss it."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.errors import ConslawWarning, InputError
from conslaw.grid.boundaries import SIDES, Parities, zero
from conslaw.integrate.boundaries import well_posedness
from conslaw.integrate.boundaries.closure import Closure
from conslaw.integrate.boundaries.conditions import (
    implied_conditions,
    order_in_space,
    with_auxiliary_fields,
    with_owners,
    with_rates,
    written,
)
from conslaw.integrate.boundaries.continuation import Continuation
from conslaw.integrate.boundaries.section import Section
from conslaw.integrate.steps.forcing_stops import changes_abruptly
from conslaw.pde.reading.reduction import without_eliminated
from conslaw.pde.structure import has_coefficients_on_derivatives, rates_in, space_order
from conslaw.problem.ends.mirrors import symmetries
from conslaw.problem.experiment import Experiment

#: At so many times, spread over the run, boundary values are tested for being zero.
_SAMPLED_TIMES = 257
#: Relative to the data, a lack of symmetry this small is the cut-off tail of a wave.
_TAIL = 1e-6
#: Relative to an integral's largest value, one this small is the error of the quadrature.
_ROUNDING = 1e-10
#: Relative to the data or to their derivative, a mismatch this small goes without remark.
_NEGLIGIBLE = 1e-3


def reflected_closure(experiment: Experiment, side: int) -> Closure:
    """The closure of second order at one end, once its conditions are found to be well-posed.

    >>> from conslaw.io.config.resolve import resolve
    >>> config = {"pde": "bbm", "scheme": "EC6", "initial": {"u": "sin(x)"}}
    >>> config |= {"grid": {"x": [0, "pi"], "points": 20, "boundary": "reflecting"}}
    >>> reflected_closure(resolve(config | {"time": {"end": 1, "dt": 0.1}}), 0).weights("u", 2)
    {2: -1.0}
    """
    boundary, pde = experiment.grid.faces[side].boundary, experiment.pde
    if boundary.solution:
        return Closure(experiment, side, {})
    if boundary.parities:
        return _mirror(experiment, side, boundary.parities)
    given = implied_conditions(experiment, side)
    relations = with_owners(pde, boundary.relations, given)
    well_posedness.check_conditions(experiment, side, [*given, *relations])
    conditions = with_auxiliary_fields(pde, given)
    closure = Closure(experiment, side, conditions, relations=with_rates(pde, relations))
    _require_usable_derivatives(closure)
    return closure


def equivalent_mirror(closure: Closure) -> Closure | None:
    """The mirror that imposes the same conditions, if there is one and the solution obeys it.

    That takes zero values, as at a hard wall. A mirror lets nothing through. It has any order, but
    a source or a potential counts as even here, and leaves only order 2 where it is not.
    """
    experiment = closure.experiment
    # A section may have symmetries that the problem on all the axes lacks.
    whole, axis = experiment, "x"
    if isinstance(experiment, Section):
        whole, axis = experiment.whole, experiment.axis
    pde = whole.pde
    choices = symmetries(pde, whole.symbol_values, closure.conditions, axis)
    if not choices or not closure.conditions or closure.relations:
        return None
    if has_coefficients_on_derivatives(experiment.pde):
        return None
    mirror = _mirror(experiment, closure.side, choices[0])
    times = np.linspace(0, 1, _SAMPLED_TIMES) ** 2 * (experiment.end - experiment.start)
    if any(value(experiment.start + times).any() for value in closure.conditions.values()):
        return None
    if changes_abruptly(whole, axis, closure.side):
        return None
    for field, u in zip(pde.fields, whole.initial, strict=True):
        on_boundary = u.take(-closure.side, axis=-1 - pde.axes.index(axis))
        held_by_mirror_alone = field in closure.free and field not in mirror.free
        if held_by_mirror_alone and np.abs(on_boundary).max() > _TAIL * np.abs(u).max():
            return None
    # An equation such as BBM's does not smooth a kink that the reflection of the data would have.
    keeps_kinks = any(variable.space for variable in rates_in(*pde.equations))
    return None if keeps_kinks and not _reflects_smoothly(mirror) else mirror


def _mirror(experiment: Experiment, side: int, parities: Parities) -> Closure:
    """A mirror as conditions. If u_t has a mean, the w of u_t = w_x is odd about its own value."""
    pde, conditions = experiment.pde, {}
    for field, u in zip(pde.fields, experiment.initial, strict=True):
        is_potential = field in pde.auxiliary and pde.auxiliary[field].integrations
        if parities[field] > 0:
            conditions[field, 1] = zero
        elif not (is_potential and abs(u[-side]) > _ROUNDING * np.abs(u).max()):
            conditions[field, 0] = zero
    conditions |= {(u, 0): zero for u in experiment.grid.faces[side].boundary.vanishing}
    return Closure(experiment, side, conditions, is_mirror=True)


def _require_usable_derivatives(closure: Closure) -> None:
    pde = closure.experiment.pde
    second_order_in_time = {auxiliary.of for auxiliary in pde.auxiliary.values()}
    for field in pde.written_fields:
        orders, highest = closure.orders(field), order_in_space(pde, field)
        # A central third difference lets a faint checkerboard cross the grid, and swamp u_xx.
        swamped = highest == 3 and 2 in orders and field not in second_order_in_time
        if swamped or max(orders, default=0) >= max(highest, 2):
            lowest = " and ".join(written((field, i)) for i in range(len(orders)))
            raise InputError(
                f"there is no closure for these conditions on {field}. "
                f"Prescribe {lowest} in their place."
            )


def _reflects_smoothly(mirror: Closure) -> bool:
    """Whether the initial data's mirror image continues them, as far as the grid can tell."""
    initial = mirror.experiment.initial
    inwards = initial[:, ::-1] if mirror.side else initial
    for field, u in zip(mirror.fields, inwards, strict=True):
        rough, fine = (
            sum(weight * u[k] for k, weight in Continuation(degree).weights((), 1).items())
            for degree in (3, 5)
        )
        image = sum(weight * u[k] for k, weight in mirror.weights(field, 1).items())
        if abs(image - fine) > 3 * abs(rough - fine) + _TAIL * np.abs(initial).max():
            return False
    return True


def warn_of_mismatches(closure: Closure) -> None:
    """Warn of initial data that miss a condition on a derivative, or a relation.

    Most equations make up for a missed slope at once. One with u_xxt gives the rate of change of
    u_x, so there the mismatch stays as it began.
    """
    equations = without_eliminated(closure.experiment.pde).equations
    mixed = {variable for variable in rates_in(*equations) if variable.x}
    texts = [*_missed_derivatives(closure, mixed), *_missed_relations(closure, mixed)]
    for text in dict.fromkeys(texts):
        warnings.warn(f"initial: {text}", ConslawWarning, stacklevel=2)


def _missed_derivatives(closure: Closure, mixed: set[Jet]) -> Iterator[str]:
    experiment, model = closure.experiment, closure.experiment.model
    times, dx = np.linspace(experiment.start, experiment.end, _SAMPLED_TIMES), experiment.grid.dx
    for (field, order), prescribed in closure.conditions.items():
        if not order or not any(v.quantity == field and v.x > order for v in mixed):
            continue
        u, values = experiment.initial[closure.fields.index(field)], prescribed(times)
        inwards, spacing = (u[::-1], -dx) if closure.side else (u, dx)
        differences = (Continuation(excess).derivative(order).values() for excess in (2, 4))
        rough, fine = (sum(map(np.multiply, w, inwards)) / spacing**order for w in differences)
        size = max(np.abs(np.diff(u, order)).max() / dx**order, *np.abs(values))
        if abs(fine - values[0]) > 3 * abs(fine - rough) + _NEGLIGIBLE * size:
            name = model.pde.write(Polynomial.variable(model.in_written_fields(Jet(field, order))))
            yield (
                f"{name} is {fine:.4g} at the {SIDES[closure.side]} boundary, which holds it at "
                f"{values[0]:.4g}. This equation keeps such a mismatch, so the condition is never "
                "met. Make them agree, or let the value rise from the data's, as with a factor "
                "tanh(10*t)."
            )


def _missed_relations(closure: Closure, mixed: set[Jet]) -> Iterator[str]:
    """Those that the data have to be changed noticeably to meet."""
    data = closure.experiment.initial
    fitted = replace(closure, continuation=Continuation(excess=4)).initial
    for relation, distance in closure.placed_relations:
        field = closure.fields.index(relation.field)
        node = -1 - distance if closure.side else distance
        if not space_order(relation.formula):
            size = np.abs([data, fitted]).max()
        elif any(variable.quantity == relation.field for variable in mixed):
            size = 10 * np.abs(np.diff(fitted[field])).max()
        else:
            continue
        if abs(fitted[field, node] - data[field, node]) > _NEGLIGIBLE * size:
            yield (
                f"the data miss {relation.text} at the {SIDES[closure.side]} boundary. Make them "
                "agree, or the run starts with a jump."
            )
