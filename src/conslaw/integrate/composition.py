"""Raising the order in time by a symmetric sequence of substeps.

Each substep keeps the local laws, so their sequence does too, provided that all of them share one
density. Order 4 is Suzuki's construction, equal substeps about one backward one whose cube cancels
theirs; seven in all reach a given error sooner than his five. Order 6 is Kahan and Li's.
"""

from math import prod

import numpy as np

from conslaw.algebra.polynomial import Polynomial
from conslaw.arrays import Array
from conslaw.codegen.interface import HISTORY
from conslaw.errors import InputError
from conslaw.pde.dispersion import eigenvalues
from conslaw.problem.experiment import Experiment
from conslaw.problem.soundness import regime_of
from conslaw.scheme.fourier import level_matrices, step_matrices
from conslaw.scheme.proof import prove
from conslaw.scheme.scheme import Member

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
#: A backward substep that amplifies a wave by more than this is close to being singular.
_TOLERABLE_GROWTH = 10


def substep_fractions(experiment: Experiment) -> Array:
    """The lengths of the substeps, as fractions of a step."""
    member, order = experiment.member, experiment.time_order
    if order > 2 and (obstacle := _obstacle(member)):
        raise InputError(
            f"time.order: {member.label} cannot be composed to order {order}, because {obstacle}. "
            "Leave time.order out, or choose another scheme."
        )
    leading = _LEADING[order]
    fractions = np.array([*leading, 1 - 2 * sum(leading), *reversed(leading)], dtype=np.float64)
    if order > 2 and _growth(experiment, fractions.min()) > _TOLERABLE_GROWTH:
        raise InputError(
            f"time.order: order {order} takes substeps backwards in time, and with this time.dt "
            "they would blow up the short waves that the equation damps. Set time.order to 2, or "
            "reduce time.dt until it resolves their decay."
        )
    return fractions


def extrapolation_weights(fractions: Array) -> Array:
    """[substep, order - 1, age]: weights on past increments that predict the next.

    An increment over its length is the rate of change at the middle of its substep, and the
    rates are extrapolated by Lagrange's formula.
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


def _growth(experiment: Experiment, fraction: float) -> float:
    """The most by which a substep amplifies any small wave."""
    member = experiment.member
    rest = regime_of(experiment).about(dict.fromkeys(member.scheme.pde.fields, 0.0))
    angles = np.geomspace(min(np.pi / experiment.grid.points, 1), 3.14, 256)
    levels = level_matrices(member.scheme, rest, angles, member.parameters, fraction)
    return float(np.nan_to_num(np.abs(eigenvalues(step_matrices(levels)))).max())


def _obstacle(member: Member) -> str | None:
    scheme = member.scheme
    if scheme.levels != (0, 1):
        return "it is a two-step scheme"
    if member.stages and member.stages[1] > 1:
        return f"it is already of order {2 * member.stages[1]} in time"
    absent = {name: 0 for name, value in member.parameters.items() if value == 0}
    for equation in () if scheme.semidiscrete else scheme.polynomials:
        equation = equation.substitute_symbols(absent)
        if _reversed_in_time(equation) not in (equation, -equation):
            return "it is not symmetric in time: a step back does not undo a step forward"
    for name, law in scheme.laws.items():
        density = scheme.expand(law.density) if law.density else prove(scheme, name).density
        if "dt" in density.substitute_symbols(absent).symbols:
            return f"its {name} density holds dt, so each substep would keep a different one"
    return None


def _reversed_in_time(equation: Polynomial) -> Polynomial:
    swapped = equation.map_variables(lambda variable: (variable[0], variable[1], 1 - variable[2]))
    return swapped.substitute_symbols({"dt": -Polynomial.symbol("dt")})
