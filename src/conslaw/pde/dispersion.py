"""A PDE linearized about constant states, and its dispersion relation.

Coefficients that depend on space and time are frozen. A wave is exp(ikx + σt), so its frequency is
ω = iσ, and it grows at the rate Re σ. In several dimensions the wave vector is k times a direction.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import Multiplier, SpaceOperator
from conslaw.algebra.variables import AXES, Jet, KnownFunction
from conslaw.arrays import Array
from conslaw.errors import InputError
from conslaw.pde.pde import Pde
from conslaw.syntax.evaluation import evaluate
from conslaw.syntax.parser import parse

Complexes = NDArray[np.complex128]
#: A constant state: the value of each field and each named coefficient, and of `x` and `t`.
State = Mapping[str, float]
#: The matrix [equation, field] that multiplies the derivative of order `(i, j)` in space and time.
#: Under multipliers, a `_Factor` stands in the place of i.
Linearization = Mapping[tuple[Any, int], Array]
#: The component of the wave vector along each axis, for k = 1. Those that are left out are 0.
Direction = Mapping[str, float]
ALONG_X: Direction = {"x": 1.0}
Coefficients = Mapping[str, Callable[[Any, Any], Array]]

#: How many values of each field are tested, from its least to its greatest.
_LEVELS = 5
#: Relative to a field's largest value, anything smaller is the rounding of a zero.
_NEGLIGIBLE = 1e-12
#: Relative to the terms of a sum, or to the largest eigenvalue, anything smaller is rounding.
ROUNDING = 1e-13


@dataclass(frozen=True)
class LinearizationPoint:
    """The constants, steps and constant states at which a PDE or a scheme is analysed.

    >>> from conslaw.pde.loading import load_pde
    >>> x = np.linspace(0, 1, 3)
    >>> point = LinearizationPoint.of_data(load_pde("bbm"), {}, x, np.array([2 * x]), {}, dt=0.1)
    >>> [state["u"] for state in point.states]
    [0.0, 1.0, 2.0]
    """

    #: The value of each constant of the PDE.
    symbols: Mapping[str, float]
    dx: float
    dt: float
    states: tuple[State, ...]
    #: The length of the run, if that is known. Growth too slow to show within it is let pass.
    duration: float | None = None
    #: The spacings along y and z, as far as there are those axes.
    across: tuple[float, ...] = ()
    #: Along each axis, the phase that the waves gain at each node, as a multiple of their angle.
    heading: tuple[int, ...] = (1, 0, 0)

    def __hash__(self) -> int:
        return hash((self.dx, self.dt, len(self.states)))

    @property
    def spacings(self) -> dict[str, float]:
        return dict(zip(AXES, (self.dx, *self.across), strict=False))

    @property
    def direction(self) -> Direction:
        """That of the `heading`, for the wavenumber k = angle/dx."""
        pairs = zip(self.spacings.items(), self.heading, strict=False)
        return {axis: turns * self.dx / spacing for (axis, spacing), turns in pairs}

    def in_each_heading(self) -> list[LinearizationPoint]:
        """Along each axis and each diagonal of the grid."""
        headings = itertools.product((1, 0, -1), repeat=len(self.spacings))
        forwards = [each for each in headings if each > (0,) * len(each)]
        return [replace(self, heading=each) for each in sorted(forwards, key=np.count_nonzero)]

    @classmethod
    def of_data(
        cls,
        pde: Pde,
        symbol_values: Mapping[str, float],
        x: Array | Mapping[str, Array],
        initial: Array,
        coefficients: Coefficients,
        dt: float,
        start: float = 0.0,
        duration: float | None = None,
    ) -> LinearizationPoint:
        """The states at the nodes where the data and the coefficients span their ranges.

        `x` has the nodes, as `Grid.coordinates` gives them, and `initial` the fields on them at the
        time `start`. `coefficients` are the PDE's named functions of x and t.
        """
        values = values_on_nodes(pde, x, initial, coefficients, start)
        nodes: set[int] = set()
        for field in pde.fields:
            u = values[field]
            values[field] = np.where(np.abs(u) < _NEGLIGIBLE * np.abs(u).max(), 0.0, u)
            levels = np.linspace(u.min(), u.max(), _LEVELS)
            nodes.update(int(np.abs(u - level).argmin()) for level in levels)
        for name in pde.known_functions:
            known = np.broadcast_to(known_value(name, {**symbol_values, **values}), u.shape)
            nodes.update((int(known.argmin()), int(known.argmax())))
        states = [{name: float(v[node]) for name, v in values.items()} for node in sorted(nodes)]
        dx, *across = (float(np.diff(np.ravel(along)[:2])[0]) for along in by_axis(x).values())
        return cls(symbol_values, dx, dt, tuple(states), duration, tuple(across))

    @classmethod
    def generic(cls, pde: Pde) -> LinearizationPoint:
        """For want of data: zero and a small positive state, on a grid that resolves the PDE."""
        symbols = pde.symbol_values()
        frozen = dict.fromkeys((*pde.axes, "t", *pde.coefficients), 0.7)
        states = [frozen | dict.fromkeys(pde.fields, level) for level in (0.0, 0.3)]
        operators = [linearized(pde, symbols, state) for state in states]
        dx = 0.1 / (max(_finite_or_zero(highest_crossover(each)) for each in operators) or 1)
        speeds = [np.abs(rates(operator, np.array([0.3 / dx]))).max() for operator in operators]
        fastest = max(map(_finite_or_zero, speeds))
        across = (dx,) * (len(pde.axes) - 1)
        return cls(symbols, dx, 0.3 / fastest if fastest else dx, tuple(states), across=across)

    def about(self, state: State) -> LinearizationPoint:
        """The same with one state. Values that `state` leaves out are those of the first."""
        return replace(self, states=({**self.states[0], **state},))


def values_on_nodes(
    pde: Pde, x: Array | Mapping[str, Array], fields: Array, coefficients: Coefficients, t: float
) -> dict[str, Array]:
    """What a `State` holds at the time `t`, at every node in turn."""
    values = dict(zip(pde.fields, fields, strict=True)) | by_axis(x) | {"t": np.array(t, float)}
    values |= {name: coefficient(x, t) for name, coefficient in coefficients.items()}
    return {name: np.broadcast_to(v, fields.shape[1:]).ravel() for name, v in values.items()}


def by_axis(x: Array | Mapping[str, Array]) -> dict[str, Array]:
    return dict(x) if isinstance(x, Mapping) else {"x": x}


def known_value(formula: str, values: Mapping[str, Any]) -> Array:
    """The value of a known function, given those of the names in its formula."""
    return np.asarray(np.real(evaluate(parse(formula), values)), dtype=np.float64)


class _Factor(NamedTuple):
    """The function of k by which so many derivatives and these multipliers multiply a wave."""

    order: int
    multipliers: tuple[Multiplier, ...]
    direction: tuple[tuple[str, float], ...]
    symbols: tuple[tuple[str, float], ...]

    def __call__(self, k: Array) -> Any:
        vectors, value = {axis: k * part for axis, part in self.direction}, (1j * k) ** self.order
        for multiplier in self.multipliers:
            value = value * symbol_where_known(multiplier, vectors, dict(self.symbols))
        return value


def symbol_where_known(operator: SpaceOperator, k: Mapping[str, Any], symbols: State) -> Any:
    """NaN if these waves are beyond a table, or too short for a kernel's integral."""
    try:
        return operator.symbol(k, symbols)
    except InputError:
        return np.full(np.shape(k["x"]), np.nan)


def linearized(
    pde: Pde, symbols: Mapping[str, float], state: State, direction: Direction = ALONG_X
) -> Linearization:
    """The PDE for a small perturbation of a constant state.

    Where a term has no derivative at that state, its entry is not finite.

    >>> from conslaw.pde.loading import load_pde
    >>> operator = linearized(load_pde("bbm"), {}, {"u": 2.0})
    >>> {orders: matrix.item() for orders, matrix in sorted(operator.items())}
    {(0, 0): 0.0, (0, 1): 1.0, (1, 0): -2.0, (2, 1): -1.0}
    """

    def value_of(variable: Jet) -> Any:
        if variable.space or variable.time:
            return np.float64(0)
        if isinstance(variable.quantity, KnownFunction):
            return known_value(variable.quantity, {**symbols, **state})
        return np.float64(state[variable.quantity])

    direction = dict.fromkeys(pde.axes, 0.0) | dict(direction)

    def on_constant(multiplier: Multiplier, value: Any) -> Any:
        if multiplier.at_zero is not None:
            return value * float(multiplier.at_zero)
        return value * multiplier.symbol(dict.fromkeys(pde.axes, np.zeros(1)), symbols)[0].real

    size = len(pde.fields)
    matrices: dict[tuple[Any, int], Array] = {}
    with np.errstate(all="ignore"):
        for row, variable, multipliers, partials in _partials(pde):
            order: Any = variable.space
            if multipliers:
                order = _Factor(order, multipliers, (*direction.items(),), (*symbols.items(),))
            entry = np.prod([jets.evaluate(p, value_of, symbols, on_constant) for p in partials])
            entry *= np.prod([direction[axis] ** n for axis, n in variable.orders.items()])
            matrix = matrices.setdefault((order, variable.time), np.zeros((size, size)))
            matrix[row, pde.fields.index(variable.quantity)] += entry
    return matrices


#: A derivative of a field, the multipliers above it, and the factors of the chain rule.
_Chain = tuple[Jet, tuple[Multiplier, ...], list[Polynomial[Jet]]]


@functools.lru_cache(maxsize=8)
def _partials(pde: Pde) -> list[tuple[int, *_Chain]]:
    """The number of an equation, with each way in which it depends on a field."""

    def chains(p: Polynomial[Jet]) -> Iterator[_Chain]:
        for variable in sorted(jets.field_jets(p)):
            yield variable, (), [jets.partial(p, variable)]
        for inner in sorted(elementary.multiplied_in(p)):
            outer = jets.partial(p, Jet(inner))
            for variable, multipliers, partials in chains(inner.argument):
                yield variable, (*inner.operators, *multipliers), [outer, *partials]

    return [(row, *chain) for row, p in enumerate(pde.equations) for chain in chains(p)]


def symbol_matrices(operator: Linearization, k: Array) -> tuple[Complexes, Complexes]:
    """L and M, each shaped [k, equation, field], such that a wave obeys (L + σM)·amplitudes = 0."""
    size = len(next(iter(operator.values())))
    matrices = np.zeros((2, len(k), size, size), dtype=np.complex128)
    with np.errstate(all="ignore"):
        for (i, j), matrix in operator.items():
            factor = i(k) if callable(i) else (1, 1j, -1, -1j)[i % 4] * k**i
            matrices[j] += np.multiply.outer(factor, matrix)
    return matrices[0], matrices[1]


def rates(operator: Linearization, k: Array) -> Complexes:
    """σ on every branch, shaped [k, branch]. It is NaN where the operator on u_t is singular.

    >>> heat = {(0, 1): np.array([[1.0]]), (2, 0): np.array([[-1.0]])}
    >>> rates(heat, np.array([3.0])).real
    array([[-9.]])
    """
    spatial, temporal = symbol_matrices(operator, k)
    return eigenvalues(solved(temporal, -spatial))


def solved(left: Complexes, right: Complexes) -> Complexes:
    """left⁻¹·right for each of a stack of matrices; NaN where `left` is singular."""
    regular = np.asarray(np.isfinite(np.concatenate([left, right], axis=-1)).all(axis=(-2, -1)))
    regular[regular] = determinant_signs(left[regular]) != 0
    result = np.full(right.shape, np.nan, dtype=np.complex128)
    result[regular] = np.linalg.solve(left[regular], right[regular])
    return result


def determinant_signs(matrices: Complexes) -> Complexes:
    """det/|det| for each of a stack of matrices, or 0 where one is singular."""
    with np.errstate(divide="ignore", invalid="ignore"):  # On ARM, LAPACK leaves these flags set.
        return np.asarray(np.linalg.slogdet(matrices)[0])


def eigenvalues(matrices: Complexes) -> Complexes:
    """Of each of a stack of matrices; NaN for one that is not finite."""
    if matrices.shape[-1] == 1:
        return matrices[..., 0]
    if matrices.shape[-1] == 2:  # The formula is many times faster than LAPACK.
        (a, b), (c, d) = np.moveaxis(matrices, (-2, -1), (0, 1))
        with np.errstate(all="ignore"):
            mean, root = (a + d) / 2, np.sqrt(((a - d) / 2) ** 2 + b * c)
            larger = mean + np.where((mean.conj() * root).real < 0, -root, root)
            return np.stack([larger, np.where(larger == 0, 0, (a * d - b * c) / larger)], axis=-1)
    finite = np.isfinite(matrices).all(axis=(-2, -1))
    result = np.full(matrices.shape[:-1], np.nan, dtype=np.complex128)
    result[finite] = np.linalg.eigvals(matrices[finite])
    return result


def describe_state(pde: Pde, state: State) -> str:
    """As `u = 0.3`, and with its x if the equation has variable coefficients."""
    text = ", ".join(f"{field} = {state[field]:.3g}" for field in pde.fields)
    place = ", ".join(f"{axis} = {state[axis]:.3g}" for axis in pde.axes if axis in state)
    return f"{text} at {place}" if pde.known_functions else text


def highest_crossover(operator: Linearization) -> float:
    """The wavenumber beyond which the highest derivatives dominate; 0 if the PDE has no scale.

    The terms of det(L + σM) trade places where two of the same power of σ are equally large,
    and its branches meet where the leading terms of three powers are.
    """
    local = {(i, j): matrix for (i, j), matrix in operator.items() if not callable(i)}
    if not local:
        return 0.0
    terms = np.abs(characteristic_polynomial(local))
    crossovers = [0.0]
    for by_order in terms:
        for low, high in itertools.combinations(np.flatnonzero(by_order > 0), 2):
            crossovers.append(float(by_order[low] / by_order[high]) ** (1 / int(high - low)))
    leading = [(j, np.flatnonzero(row > 0)[-1]) for j, row in enumerate(terms) if (row > 0).any()]
    for three in itertools.combinations(leading, 3):
        powers = np.diff(three, axis=0)
        if powers[0, 0] * powers[1, 1] != powers[0, 1] * powers[1, 0]:
            _, log_k = np.linalg.solve(powers, -np.diff(np.log([terms[term] for term in three])))
            crossovers.append(float(np.exp(log_k)))
    return max(crossovers)


def characteristic_polynomial(operator: Linearization) -> Array:
    """The determinant for solutions exp(κx + σt), as coefficients [power of σ, power of κ]."""
    size = len(next(iter(operator.values())))
    shape = (size + 1, size * max(i for i, _ in operator) + 1)
    one = np.zeros((2, *shape))
    one[:, 0, 0] = 1
    # Laplace's expansion, which keeps a minor for each set of columns. Beside each coefficient
    # runs the sum of the magnitudes of its terms, which tells a cancellation from a small number.
    minors = {frozenset[int](): one}
    with np.errstate(all="ignore"):
        for row in range(size):
            larger: dict[frozenset[int], Array] = {}
            for (columns, minor), ((i, j), matrix) in itertools.product(
                minors.items(), operator.items()
            ):
                for column in set(np.flatnonzero(matrix[row]).tolist()) - columns:
                    entry = matrix[row, column] * (-1) ** sum(c > column for c in columns)
                    total = larger.setdefault(columns | {column}, np.zeros_like(one))
                    factors = np.array([entry, abs(entry)])[:, None, None]
                    total[:, j:, i:] += factors * minor[:, : shape[0] - j, : shape[1] - i]
            minors = larger
        value, magnitude = minors.get(frozenset(range(size)), 0 * one)
        return np.where(np.abs(value) <= ROUNDING * magnitude, 0.0, value)


def _finite_or_zero(value: float) -> float:
    return float(value) if np.isfinite(value) else 0.0
