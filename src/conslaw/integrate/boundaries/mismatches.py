"""Warning of initial data that miss a condition on a derivative, or a relation.

Most equations make up for a missed slope at once. One with u_xxt gives the rate of change of u_x,
so there the mismatch stays as it began.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.variables import Jet
from conslaw.errors import ConslawWarning
from conslaw.grid.boundaries import SIDES
from conslaw.integrate.boundaries.closure import Closure
from conslaw.integrate.boundaries.continuation import Continuation
from conslaw.pde.reading.reduction import without_eliminated
from conslaw.problem.model import Model

#: At so many times, spread over the run, a boundary value is looked at for its size.
_SAMPLED_TIMES = 257
#: Relative to the data or to their derivative, a mismatch this small goes without remark.
_NEGLIGIBLE = 1e-3


def warn_of_mismatches(closure: Closure) -> None:
    """Those at one end that will show in the solution."""
    equations = without_eliminated(closure.experiment.member.scheme.pde).equations
    mixed = {v for p in equations for v in jets.field_jets(p) if v.x and v.time}
    texts = [*_missed_derivatives(closure, mixed), *_missed_relations(closure, mixed)]
    for text in dict.fromkeys(texts):
        warnings.warn(f"initial: {text}", ConslawWarning, stacklevel=2)


def _missed_derivatives(closure: Closure, mixed: set[Jet]) -> Iterator[str]:
    experiment, model = closure.experiment, Model.of(closure.experiment)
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
    """The data are changed to meet them, and this looks at how much."""
    data = closure.experiment.initial
    fitted = replace(closure, continuation=Continuation(excess=4)).initial
    for relation, distance in closure.placed_relations:
        field = closure.fields.index(relation.field)
        node = -1 - distance if closure.side else distance
        if not any(variable.x for variable in jets.field_jets(relation.formula)):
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
