"""Raising the order in time by a symmetric sequence of substeps.

Each substep keeps the local laws, so their sequence does too, provided that all of them share one
density. Order 4 is Suzuki's construction, equal substeps about one backward one whose cube cancels
theirs; seven in all reach a given error sooner than his five. Order 6 is Kahan and Li's.
"""

from math import prod

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.arrays import Array
from conslaw.codegen.interface import HISTORY
from conslaw.pde.dispersion import eigenvalues
from conslaw.problem.experiment import Experiment
from conslaw.scheme.analysis.fourier import level_matrices, step_matrices

#: The substeps before the middle one, which makes the sum 1; the rest mirror them.
_LEADING = {
    2: [],
    4: [1 / (6 - 6 ** (1 / 3))] * 3,
    6: [
        0.39216144400731413928,
        0.33259913678935943860,
        -0.70624617255763935981,
        0.082213596293550800230,
    ],
}
ORDERS = tuple(_LEADING)
#: A backward substep that amplifies a wave by more than this is close to being singular.
_TOLERABLE_GROWTH = 10


def substep_fractions(order: int) -> Array:
    """The lengths of the substeps that give one of `ORDERS`, as fractions of a step.

    >>> substep_fractions(4).round(2)
    array([ 0.24,  0.24,  0.24, -0.43,  0.24,  0.24,  0.24])
    """
    leading = _LEADING[order]
    return np.array([*leading, 1 - 2 * sum(leading), *reversed(leading)], dtype=np.float64)


def obstacle(experiment: Experiment, order: int) -> str | None:
    """Why the scheme, the boundaries or dt forbid composing to this order, as a clause; or None."""
    if order == 2:
        return None
    if order not in ORDERS:
        return f"composition goes no higher than order {ORDERS[-1]}"
    from conslaw.scheme.proof.proved_laws import composition_obstacle

    if reason := composition_obstacle(experiment.member) or _boundary_obstacle(experiment):
        return reason
    backwards = substep_fractions(order).min()
    absorption = sum(sponge.strength for sponge in experiment.grid.sponges) * experiment.dt
    if -backwards * absorption > 1 or _growth(experiment, backwards) > _TOLERABLE_GROWTH:
        return (
            "some substeps run backwards in time, and with this time.dt they would blow up the "
            "short waves that the equation damps"
        )
    return None


def extrapolation_weights(fractions: Array) -> Array:
    """[substep, order - 1, age]: weights on past increments that predict the next.

    An increment over its length is the rate of change at the middle of its substep, and the
    rates are extrapolated by Lagrange's formula.

    >>> extrapolation_weights(np.ones(1))[0, 2]
    array([ 3., -3.,  1.,  0.,  0.,  0.])
    """
    count = len(fractions)
    middles = (np.cumsum(fractions) - fractions / 2).tolist()
    weights = np.zeros((count, HISTORY, HISTORY))
    for substep, now in enumerate(middles):
        earlier = range(substep - 1, substep - 1 - HISTORY, -1)
        times = [k // count + middles[k % count] for k in earlier]
        for order in range(1, HISTORY + 1):
            for age, time in enumerate(times[:order]):
                basis = prod((now - t) / (time - t) for t in times[:order] if t != time)
                lengths = fractions[substep] / fractions[earlier[age] % count]
                weights[substep, order - 1, age] = basis * lengths
    return weights


def _boundary_obstacle(experiment: Experiment) -> str | None:
    from conslaw.integrate.boundaries.well_posedness import conditions_needed

    for end in experiment.grid.boundaries or ():
        for relation in end.relations:
            held = jets.field_jets(relation.formula)
            if any(variable.time for variable in held) or not any(v.space for v in held):
                return (
                    f"some substeps run backwards in time, for which {relation.text} is ill-posed"
                )
    prescribed = any(end.is_counted for end in experiment.grid.boundaries or ())
    if prescribed and conditions_needed(experiment, 0) != conditions_needed(experiment, 1):
        return (
            "some substeps run backwards in time, for which these boundary conditions are "
            "ill-posed: the two ends would have to trade them"
        )
    return None


def _growth(experiment: Experiment, fraction: float) -> float:
    """The most by which a substep amplifies any small wave."""
    member = experiment.member
    point = experiment.linearization_point
    if member.scheme.is_polynomial:
        point = point.about(dict.fromkeys(member.scheme.pde.fields, 0.0))
    angles = np.geomspace(min(np.pi / experiment.grid.points, 1), 3.14, 256)
    levels = level_matrices(member.scheme, point, angles, member.parameters, fraction)
    return float(np.nan_to_num(np.abs(eigenvalues(step_matrices(levels)))).max())
