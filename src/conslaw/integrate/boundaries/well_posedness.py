"""How many conditions a PDE takes at a boundary, and whether the given ones are well-posed.

This is normal mode analysis. The PDE is linearized about the values at the end, with frozen
coefficients. For a large growth rate s, it has solutions exp(st + kx). Each one that decays away
from the end must be excluded by a condition there, and the conditions must exclude every
combination of them (Lopatinskii's condition).

`side` is 0 for the left end and 1 for the right.
"""

import functools
import itertools
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.variables import Jet, KnownFunction
from conslaw.errors import ConslawWarning, InputError
from conslaw.grid.boundaries import SIDES, Condition, Relation
from conslaw.integrate.boundaries.conditions import (
    Given,
    is_of_first_order,
    model_of,
    order_in_space,
    written,
)
from conslaw.integrate.boundaries.section import Section
from conslaw.pde import dispersion
from conslaw.pde.dispersion import Complexes, Linearization, State
from conslaw.pde.pde import Pde
from conslaw.problem.experiment import Experiment

#: Rounding splits a repeated root. Those closer than this, relative to their size, count as one.
_SAME_ROOT = 0.05
#: A mode meets a relation if the terms cancel to this share of their size.
_CANCELLED = 1e-3
#: At so many times the conditions are counted, if coefficients of derivatives change in time.
_SAMPLED_TIMES = 37
#: How `turn_warning` begins.
TURNED = "the flow has turned"


class _Mode(NamedTuple):
    """The solution amplitudes · exp(st + kx) of the linearized PDE."""

    k: complex
    amplitudes: Complexes


class _Modes(NamedTuple):
    """The solutions that grow in time as exp(st), for one large s, as one boundary sees them."""

    #: Those that decay away from it. Each takes a condition there.
    decaying: list[_Mode]
    #: How many are polynomials or waves in x. Each takes a condition at either boundary.
    neutral: int
    s: float
    #: Linearizes a relation about the same state.
    slopes: Callable[[Relation], dict[Jet, float]]


def conditions_needed(experiment: Experiment, side: int) -> int:
    """How many conditions this end takes, about the initial values there."""
    choices = _modes_by_state(experiment, side)
    return len(choices[0].decaying) if choices else 0


def conditions_fit(experiment: Experiment, side: int, given: Collection[Given]) -> bool:
    """Whether they are well-posed at this end at the experiment's start."""
    choices = _modes_by_state(experiment, side, experiment.start)
    return _fit_some_state(experiment.pde, given, choices)


def check_conditions(experiment: Experiment, side: int, given: Collection[Given]) -> None:
    """Refuse ill-posed conditions, and name some that would do."""
    pde, choices = experiment.pde, _modes_by_state(experiment, side)
    if _fit_some_state(pde, given, choices):
        if choices and choices[0].neutral:
            _check_neutral_modes(experiment)
        return
    needed = len(choices[0].decaying)
    examples = itertools.chain(
        (_subset_of(pde, given, modes) for modes in choices),
        (_natural_conditions(pde, modes) for modes in choices),
    )
    example = next((each for each in examples if each is not None), None)
    if example is None:
        cure = f"No values of the fields close it: use a periodic grid, or {SIDES[side]}: exact."
    elif example:
        needed, values = len(example), ", ".join(f"{written(each)}: ..." for each in example)
        cure = f"Write {SIDES[side]}: {{{values}}}."
    else:
        cure = f"Write {SIDES[side]}: free."
    takes = "1 condition" if needed == 1 else f"{needed} conditions"
    if needed == len(given) and (useless := _ineffective_relations(pde, given, choices[0])):
        raise InputError(
            f"{useless[0]} is ill-posed at the {SIDES[side]} boundary: the waves that enter there "
            "all meet it, so it leaves them undetermined. A condition that lets waves out has the "
            "other sign."
        )
    if needed == len(given):
        takes += ", on what enters there"
    raise InputError(
        f"prescribing {', '.join(map(written, given)) or 'nothing'} is ill-posed: at its "
        f"{SIDES[side]} boundary the equation takes exactly {takes}. {cure}"
    )


def check_later_times(experiment: Experiment, given: Mapping[int, Collection[Given]]) -> None:
    """Count the conditions again over the run, if a coefficient may change its sign.

    A flow may turn without harm if nothing is near the end. A higher derivative's sign may not.
    """
    pde = experiment.pde
    if speeds_hold_fields(pde):
        return  # A monitor checks these during the run.
    later = [(t, side) for side in given for t in _times_of_full_order(experiment, side)[1:]]
    for time, side in sorted(later):
        if _fit_some_state(pde, given[side], _modes_by_state(experiment, side, time)):
            continue
        if not is_of_first_order(pde):
            raise InputError(
                f"these conditions are ill-posed by t = {time:.3g}, since a coefficient has "
                "changed its sign, and with it the number that this end takes. End the run before "
                "that, or use a periodic grid.",
                key=f"grid.boundary.{SIDES[side]}",
            )
        warnings.warn(turn_warning(side, time), ConslawWarning, stacklevel=2)
        return


def speeds_hold_fields(pde: Pde) -> bool:
    """Whether the equations are of first order in x, with speeds that depend on the solution."""
    return is_of_first_order(pde) and not all(
        isinstance(quantity, KnownFunction) for quantity in factors_of_derivatives(pde)
    )


def turn_warning(side: int, time: float) -> str:
    """For a speed that has changed its sign at this end."""
    return (
        f"{TURNED} at the {SIDES[side]} boundary by t = {time:.6g}, so the conditions there no "
        "longer fit the equation: each wave that enters takes one, and none may be set on a wave "
        "that leaves. End the run before that, or move the boundary to where the flow keeps its "
        "direction."
    )


def linearized_relation(
    experiment: Experiment, state: State, relation: Relation
) -> dict[Jet, float]:
    """The derivative of a relation by each variable in it, about a constant state."""
    model = model_of(experiment, [relation])

    def slope(variable: Jet) -> float:
        p = jets.partial(relation.formula, variable)
        values = model.evaluate(
            p, state["x"], state["t"], lambda v: state.get(v.quantity, 0.0) * (not v.letters)
        )
        return float(values)

    return {variable: slope(variable) for variable in jets.field_jets(relation.formula)}


def boundary_states(experiment: Experiment, side: int, time: float | None = None) -> list[State]:
    """The constant states about which to linearize at one end.

    The first is that of the initial data. If a field is 0 there, it may go either way, so states
    with either sign follow. The coefficients are those at `time`: by default the first at which
    the equation has its full order. States about which the PDE has no linearization are left out.
    """
    if time is None:
        time = _times_of_full_order(experiment, side)[0]
    pde, amplitude = experiment.pde, np.abs(experiment.initial).max() or 1.0
    values = dispersion.values_on_nodes(
        pde, experiment.grid.x, experiment.initial, experiment.coefficients, time
    )
    state = {name: float(on_nodes[-side]) for name, on_nodes in values.items()}
    zeros = [field for field in pde.fields if abs(state[field]) <= 1e-6 * amplitude]
    states: list[State] = [state]
    if zeros:
        states = [state | dict.fromkeys(zeros, sign * amplitude) for sign in (0, 1, -1)]

    def is_regular(state: State) -> bool:
        operator = dispersion.linearized(pde, experiment.symbol_values, state)
        return bool(np.isfinite(list(operator.values())).all())

    return list(filter(is_regular, states))


def factors_of_derivatives(pde: Pde, axis: str = "x") -> set[str]:
    """The fields and known functions that multiply any derivative of a field along this axis."""
    factors = set()
    for equation in pde.equations:
        for variable in jets.field_jets(equation):
            if variable.along(axis):
                factors |= elementary.jets_in(jets.partial(equation, variable))
    return {factor.quantity for factor in factors}


@functools.lru_cache(maxsize=2)
def _times_of_full_order(experiment: Experiment, side: int) -> list[float]:
    """Times over the run, but for those at which a leading term is absent, as t·u_xx is at 0."""
    factors = factors_of_derivatives(experiment.pde)
    if not any(isinstance(factor, KnownFunction) and factor.in_time for factor in factors):
        return [experiment.start]
    pde, symbols = experiment.pde, experiment.symbol_values

    def order(time: float) -> int:
        operators = (dispersion.linearized(pde, symbols, s) for s in states(time))
        polynomials = map(dispersion.characteristic_polynomial, operators)
        return int(max((np.nonzero(p)[1].max(initial=0) for p in polynomials), default=0))

    states = functools.partial(boundary_states, experiment, side)
    # Uneven fractions of the run, so that no period of a coefficient matches their spacing.
    fractions = np.linspace(0, 0.999, _SAMPLED_TIMES) ** 1.1
    times = experiment.start + fractions * (experiment.end - experiment.start)
    orders = np.array([order(time) for time in times])
    return list(times[orders == orders.max()])


def _modes_by_state(experiment: Experiment, side: int, time: float | None = None) -> list[_Modes]:
    pde, symbols = experiment.pde, experiment.symbol_values
    s = 10 / experiment.dt  # This outruns any growth that the steps can follow.
    return [
        _Modes(
            *_modes(dispersion.linearized(pde, symbols, state), s, side),
            s,
            functools.partial(linearized_relation, experiment, state),
        )
        for state in boundary_states(experiment, side, time)
    ]


def _modes(operator: Linearization, s: float, side: int) -> tuple[list[_Mode], int]:
    """The modes that decay away from this side, and the number of neutral ones."""
    coefficients = dispersion.characteristic_polynomial(operator)
    determinant = s ** np.arange(len(coefficients)) @ coefficients
    powers = np.flatnonzero(determinant)
    if not len(powers):
        return [], 0
    lowest, highest = int(powers[0]), int(powers[-1])
    roots = np.roots(determinant[lowest : highest + 1][::-1]).astype(np.complex128)
    # A constraint may give waves that neither grow nor decay, but for the rounding of the roots.
    is_wave = np.abs(roots.real) < 1e-10 * np.abs(roots)
    roots = roots[~is_wave & (roots.real > 0 if side else roots.real < 0)]
    modes = []
    while len(roots):
        repeated = np.abs(roots / roots[0] - 1) < _SAME_ROOT
        k, roots = complex(roots[repeated].mean()), roots[~repeated]
        terms = [matrix * (k**i * s**j) for (i, j), matrix in operator.items()]
        scaled = sum(terms) / np.abs(terms).sum(axis=0).max(axis=1)[:, None]
        null_vectors = np.linalg.svd(scaled)[2].conj()[::-1]
        modes += [_Mode(k, null_vectors[n % len(null_vectors)]) for n in range(repeated.sum())]
    return modes, lowest + int(is_wave.sum())


def _fit_some_state(pde: Pde, given: Collection[Given], choices: list[_Modes]) -> bool:
    return not choices or any(_are_well_posed(pde, given, modes) for modes in choices)


def _are_well_posed(pde: Pde, conditions: Collection[Given], modes: _Modes) -> bool:
    """Lopatinskii's condition: only a zero amplitude of every mode meets zero conditions."""
    needed = len(modes.decaying)
    if not needed <= len(conditions) <= needed + modes.neutral:
        return False
    return _are_well_spread(pde, conditions) and _rank(pde, conditions, modes) == needed


def _rank(pde: Pde, conditions: Collection[Given], modes: _Modes) -> int:
    """How many independent combinations of the decaying modes the conditions fix."""
    if not conditions or not modes.decaying:
        return 0
    rows = np.array([_values_in_modes(pde, condition, modes) for condition in conditions])
    return int(np.linalg.matrix_rank(np.nan_to_num(rows), tol=1e-12))


def _values_in_modes(pde: Pde, condition: Given, modes: _Modes) -> Complexes:
    """The linearized condition's value for each decaying mode, scaled to be of order 1."""
    k = np.array([mode.k for mode in modes.decaying])
    amplitudes = dict(zip(pde.fields, np.transpose([a for _, a in modes.decaying]), strict=True))
    if not isinstance(condition, Relation):
        field, order = condition
        return np.asarray((k / np.abs(k).max()) ** order * amplitudes[field])
    slopes = modes.slopes(condition).items()
    factors = [(slope * k**v.x * modes.s**v.time, amplitudes[v.quantity]) for v, slope in slopes]
    terms = np.array([factor * amplitude for factor, amplitude in factors])
    total, size = terms.sum(axis=0), np.abs(terms).sum(axis=0)
    unit = max(np.abs(factor).max() for factor, _ in factors) or 1.0
    return np.where(np.abs(total) > _CANCELLED * size, total / unit, 0)


def _ineffective_relations(pde: Pde, given: Collection[Given], modes: _Modes) -> list[str]:
    """Those that every entering mode meets."""
    relations = [each for each in given if isinstance(each, Relation)]
    return [each.text for each in relations if not _rank(pde, [each], modes)]


def _key(condition: Given) -> Condition:
    return (condition.field, condition.order) if isinstance(condition, Relation) else condition


def _are_well_spread(pde: Pde, conditions: Collection[Given]) -> bool:
    """Whether each field has about half as many conditions as derivatives, as the closures need.

    A field that was written with u_tt shares its derivatives with its auxiliary field.
    """
    orders = {field: order_in_space(pde, field) for field in pde.fields}
    enough_for_all = sum(order // 2 for order in orders.values()) <= len(conditions)
    for field, order in orders.items():
        if field in pde.auxiliary or any(each.of == field for each in pde.auxiliary.values()):
            continue
        count = sum(_key(condition)[0] == field for condition in conditions)
        if count > (order + 1) // 2 or (enough_for_all and count < order // 2):
            return False
    return True


def _subset_of(pde: Pde, given: Collection[Given], modes: _Modes) -> list[Given] | None:
    """Some of the given conditions that are well-posed, the lowest derivatives by preference."""
    lowest_first = sorted(given, key=lambda condition: _key(condition)[1])
    count = len(modes.decaying) or modes.neutral // 2
    for subset in itertools.combinations(lowest_first, count):
        if subset and _are_well_posed(pde, subset, modes):
            return list(subset)
    return None


def _natural_conditions(pde: Pde, modes: _Modes) -> list[Given] | None:
    """Well-posed conditions on the lowest derivatives; None if this does not find any."""
    orders = {field: order_in_space(pde, field) for field in pde.fields}
    candidates = [(field, i) for field in pde.fields for i in range((orders[field] + 1) // 2)]

    def preference(condition: Condition) -> tuple[bool, bool, int]:
        field, i = condition
        return field in pde.auxiliary, i >= orders[field] // 2, i

    chosen: list[Given] = []
    for candidate in sorted(candidates, key=preference):
        if _rank(pde, [*chosen, candidate], modes) > len(chosen):
            chosen.append(candidate)
    return chosen if _are_well_posed(pde, chosen, modes) else None


def _check_neutral_modes(experiment: Experiment) -> None:
    """An equation such as u_xxt = ... leaves a polynomial in x for either boundary to fix."""
    boundaries = experiment.grid.boundaries or ()
    if not all(boundary.is_counted for boundary in boundaries):
        return
    given = [condition for boundary in boundaries for condition in boundary.conditions]
    given += [(each.field, 0) for boundary in boundaries for each in boundary.relations]
    # The modes that are waves at one end may decay at the other, where they count already.
    totals = [
        len(left.decaying) + len(right.decaying) + neutral
        for left, right in itertools.product(*(_modes_by_state(experiment, k) for k in (0, 1)))
        for neutral in (min(left.neutral, right.neutral), (left.neutral + right.neutral) // 2)
    ]
    # On several axes the stage solver holds a mean that only slopes leave free.
    is_free = all(order for _, order in given) and not isinstance(experiment, Section)
    if totals and (len(given) not in totals or is_free):
        field = experiment.pde.fields[0]
        raise InputError(
            f"these conditions do not determine the solution: the equation takes {totals[0]} at "
            f"both ends together, and one of them must be a value, as in {{{field}: 0}}."
        )
