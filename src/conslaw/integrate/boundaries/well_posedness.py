"""Which conditions a PDE takes at a boundary, and what it means for a boundary to reflect."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from conslaw.algebra.continuous import jets
from conslaw.algebra.variables import Jet
from conslaw.errors import InputError
from conslaw.grid.boundaries import SIDES
from conslaw.pde import dispersion
from conslaw.pde.dispersion import Complexes, Linearization, State
from conslaw.pde.pde import Pde
from conslaw.problem.experiment import Experiment

#: A field, and the order of its x-derivative that is prescribed.
Condition = tuple[str, int]

#: Rounding splits a repeated root. Those closer than this, relative to their size, count as one.
_SAME_ROOT = 0.05
#: At so many random points a formula is compared with its mirror image.
_SAMPLES = 8


class _Mode(NamedTuple):
    """The solution amplitudes · exp(st + kx) of the linearized PDE."""

    k: complex
    amplitudes: Complexes


class _Modes(NamedTuple):
    """The solutions that grow in time as exp(st), for one large s, as one boundary sees them."""

    #: Those that decay away from it. Each takes a condition there.
    decaying: list[_Mode]
    #: How many are polynomials in x. Each takes a condition at either boundary.
    neutral: int


def mirror_parities(
    pde: Pde, symbols: Mapping[str, float], vanishing: Collection[Condition] = ()
) -> dict[str, int] | None:
    """Signs s such that s·u(-x) solves the PDE whenever u(x) does; None if there are none.

    A field keeps its sign where there is a choice. Coefficients count as even functions.

    Parameters
    ----------
    pde, symbols
        The equation, and the values of its constants.
    vanishing
        Derivatives that the mirror must make 0 on the boundary.

    Examples
    --------
    >>> from conslaw.pde.loading import load_pde
    >>> mirror_parities(load_pde("bbm"), {})
    {'u': -1}
    """
    choices = np.array(list(itertools.product((1, -1), repeat=len(pde.fields))))
    signs = dict(zip(pde.fields, choices.T[:, :, None], strict=True))
    random = np.random.default_rng(0)
    # A term counts even if its constant is 0, since the scheme is that of the whole family.
    generic = {name: value or 0.7 for name, value in symbols.items()}
    samples: dict[Jet, Any] = {}

    def value(variable: Jet) -> Any:
        return samples.setdefault(variable, random.uniform(0.1, 0.4, _SAMPLES))

    def image(variable: Jet) -> Any:
        return signs.get(variable.quantity, 1) * (-1) ** variable.space * value(variable)

    symmetric = np.ones(len(choices), dtype=bool)
    for field, order in vanishing:
        symmetric &= signs[field][:, 0] * (-1) ** order < 0
    with np.errstate(all="ignore"):
        for equation in pde.equations:
            original, mirrored = (jets.evaluate(equation, of, generic) for of in (value, image))
            ratios = np.broadcast_to(mirrored / original, (len(choices), _SAMPLES))
            even, odd = (np.isclose(ratios, sign, 1e-9, 0).all(axis=1) for sign in (1, -1))
            symmetric &= even | odd
    if not symmetric.any():
        return None
    return dict(zip(pde.fields, choices[symmetric.argmax()].tolist(), strict=True))


def conditions_needed(experiment: Experiment, side: int) -> int:
    """One for each mode of the linearized PDE that grows in time and decays away from the side.

    Parameters
    ----------
    experiment
        The PDE is linearized about its initial values at that end.
    side
        0 for the left end and 1 for the right.
    """
    choices = _modes_by_state(experiment, side)
    return len(choices[0].decaying) if choices else 0


def conditions_fit(experiment: Experiment, side: int, given: Collection[Condition]) -> bool:
    """Whether `check_conditions` would find them well-posed at this end."""
    return _suit_a_state(experiment.member.scheme.pde, given, _modes_by_state(experiment, side))


def check_conditions(experiment: Experiment, side: int, given: Collection[Condition]) -> None:
    """Raise an `InputError`, which names conditions that would do, unless `given` are well-posed.

    Parameters
    ----------
    experiment, side
        As for `conditions_needed`.
    given
        What is prescribed there.
    """
    pde, choices = experiment.member.scheme.pde, _modes_by_state(experiment, side)
    if _suit_a_state(pde, given, choices):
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
    if needed == len(given):
        takes += ", on what enters there"
    raise InputError(
        f"prescribing {', '.join(map(written, given)) or 'nothing'} is ill-posed: at its "
        f"{SIDES[side]} boundary the equation takes exactly {takes}. {cure}"
    )


def order_in_space(pde: Pde, field: str) -> int:
    """The highest x-derivative of the field in any equation."""
    held = set().union(*map(jets.field_jets, pde.equations))
    return max((variable.space for variable in held if variable.quantity == field), default=0)


def written(condition: Condition) -> str:
    """As a config names it: `u_xx`."""
    return jets.write(jets.jet(*condition))


def boundary_states(experiment: Experiment, side: int) -> list[State]:
    """The initial values at one end, and both ways in which a zero among them may turn.

    States about which the PDE has no linearization are left out.
    """
    pde, amplitude = experiment.member.scheme.pde, np.abs(experiment.initial).max() or 1.0
    values = dispersion.values_on_nodes(
        pde, experiment.grid.x, experiment.initial, experiment.coefficients, experiment.start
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


def _modes_by_state(experiment: Experiment, side: int) -> list[_Modes]:
    pde, symbols = experiment.member.scheme.pde, experiment.symbol_values
    s = 10 / experiment.dt  # This outruns any growth that the steps can follow.
    states = boundary_states(experiment, side)
    return [_modes(dispersion.linearized(pde, symbols, state), s, side) for state in states]


def _modes(operator: Linearization, s: float, side: int) -> _Modes:
    coefficients = dispersion.characteristic_polynomial(operator)
    determinant = s ** np.arange(len(coefficients)) @ coefficients
    powers = np.flatnonzero(determinant)
    if not len(powers):
        return _Modes([], 0)
    lowest, highest = int(powers[0]), int(powers[-1])
    roots = np.roots(determinant[lowest : highest + 1][::-1]).astype(np.complex128)
    roots = roots[roots.real > 0] if side else roots[roots.real < 0]
    modes = []
    while len(roots):
        repeated = np.abs(roots / roots[0] - 1) < _SAME_ROOT
        k, roots = complex(roots[repeated].mean()), roots[~repeated]
        symbol = sum(matrix * (k**i * s**j) for (i, j), matrix in operator.items())
        magnitude = sum(np.abs(matrix * (k**i * s**j)) for (i, j), matrix in operator.items())
        null_vectors = np.linalg.svd(symbol / np.asarray(magnitude).max(axis=1)[:, None])[2].conj()[
            ::-1
        ]
        modes += [
            _Mode(k, null_vectors[copy % len(null_vectors)]) for copy in range(repeated.sum())
        ]
    return _Modes(modes, lowest)


def _suit_a_state(pde: Pde, given: Collection[Condition], choices: list[_Modes]) -> bool:
    return not choices or any(_are_well_posed(pde, given, modes) for modes in choices)


def _are_well_posed(pde: Pde, conditions: Collection[Condition], modes: _Modes) -> bool:
    """Lopatinskii's condition: only a zero amplitude of every mode meets zero conditions."""
    needed = len(modes.decaying)
    if not needed <= len(conditions) <= needed + modes.neutral:
        return False
    return _are_well_spread(pde, conditions) and _rank(pde, conditions, modes.decaying) == needed


def _rank(pde: Pde, conditions: Collection[Condition], modes: Sequence[_Mode]) -> int:
    """How many independent combinations of the modes the conditions fix."""
    if not conditions or not modes:
        return 0
    unit = max(abs(mode.k) for mode in modes)
    rows = []
    for field, order in conditions:
        column = pde.fields.index(field)
        rows.append([(k / unit) ** order * amplitudes[column] for k, amplitudes in modes])
    return int(np.linalg.matrix_rank(np.array(rows), tol=1e-12))


def _are_well_spread(pde: Pde, conditions: Collection[Condition]) -> bool:
    """Whether each field has about half as many conditions as derivatives, as the closures need.

    A field that was written with u_tt shares its derivatives with its auxiliary field.
    """
    orders = {field: order_in_space(pde, field) for field in pde.fields}
    enough_for_all = sum(order // 2 for order in orders.values()) <= len(conditions)
    for field, order in orders.items():
        if field in pde.auxiliary or any(each.of == field for each in pde.auxiliary.values()):
            continue
        count = sum(name == field for name, _ in conditions)
        if count > (order + 1) // 2 or (enough_for_all and count < order // 2):
            return False
    return True


def _subset_of(pde: Pde, given: Collection[Condition], modes: _Modes) -> list[Condition] | None:
    """Some of the given conditions that are well-posed, the lowest derivatives by preference."""
    lowest_first = sorted(given, key=lambda condition: condition[1])
    for subset in itertools.combinations(lowest_first, len(modes.decaying)):
        if subset and _are_well_posed(pde, subset, modes):
            return list(subset)
    return None


def _natural_conditions(pde: Pde, modes: _Modes) -> list[Condition] | None:
    """Well-posed conditions on the lowest derivatives; None if this does not find any."""
    orders = {field: order_in_space(pde, field) for field in pde.fields}
    candidates = [(field, i) for field in pde.fields for i in range((orders[field] + 1) // 2)]

    def preference(condition: Condition) -> tuple[bool, bool, int]:
        field, i = condition
        return field in pde.auxiliary, i >= orders[field] // 2, i

    chosen: list[Condition] = []
    for candidate in sorted(candidates, key=preference):
        if _rank(pde, [*chosen, candidate], modes.decaying) > len(chosen):
            chosen.append(candidate)
    return chosen if _are_well_posed(pde, chosen, modes) else None


def _check_neutral_modes(experiment: Experiment) -> None:
    """An equation such as u_xxt = ... leaves a polynomial in x for either boundary to fix."""
    boundaries = experiment.grid.boundaries or ()
    if any(boundary.exact or boundary.reflects for boundary in boundaries):
        return
    given = [condition for boundary in boundaries for condition in boundary.conditions]
    totals = [
        len(left.decaying) + len(right.decaying) + min(left.neutral, right.neutral)
        for left, right in itertools.product(*(_modes_by_state(experiment, k) for k in (0, 1)))
    ]
    if totals and (len(given) not in totals or all(order for _, order in given)):
        field = experiment.member.scheme.pde.fields[0]
        raise InputError(
            f"these conditions do not determine the solution: the equation takes {totals[0]} at "
            f"both ends together, and one of them must be a value, as in {{{field}: 0}}."
        )
