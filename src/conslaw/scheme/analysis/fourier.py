"""The Fourier symbols of a scheme: what a step does to a small wave on a constant state.

A wave is exp(i·angle·m) at node m, so the angle is k·dx. The formulas are differentiated as they
are written, with their coefficients frozen, and are never expanded.
"""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from conslaw.algebra.space_operators import SpaceOperator
from conslaw.algebra.stencils import IN_SPACE, STENCILS
from conslaw.arrays import Array
from conslaw.pde.dispersion import Complexes, LinearizationPoint, solved, symbol_where_known
from conslaw.scheme.inlining import function_parts
from conslaw.scheme.lattice_values import derivative_value, operation_value
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.evaluation import CONSTANTS
from conslaw.syntax.tree import Node

#: By time level, the change of a formula for a unit wave in each field: [state, angle, field].
_Response = Mapping[int, Any]
#: A scaled matrix is singular if it has a singular value below this.
_SINGULAR = 1e-12


class _Linearized(NamedTuple):
    """A formula about the constant states: its value there, and its response to a wave."""

    value: Any
    response: _Response


def scheme_symbols(
    scheme: Scheme, point: LinearizationPoint, parameters: Mapping[str, float] | None = None
) -> dict[str, float]:
    """The values of the steps, the constants and the free parameters, which are 0 by default."""
    steps = {"dx": point.dx, "dt": point.dt, "dmax": max(point.dx, point.dt)}
    free = dict.fromkeys(scheme.parameters, 0.0)
    return {**point.symbols, **free, **(parameters or {}), **steps}


def level_matrices(
    scheme: Scheme,
    point: LinearizationPoint,
    angles: Array,
    parameters: Mapping[str, float] | None = None,
    fraction: float = 1.0,
) -> Complexes:
    """The symbol of the linearized equations: [level, state, angle, equation, field].

    The earliest level comes first, and a semidiscretization takes the midpoint rule. Free
    parameters are 0 by default. The step is this `fraction` of the usual one, as in a composition.
    The symbol is not finite for a state at which the scheme has no derivative.

    >>> from conslaw.pde.loading import load_pde
    >>> from conslaw.scheme.catalogue import find_scheme
    >>> scheme = find_scheme("EC", load_pde("kdv"))
    >>> point = LinearizationPoint({"epsilon": 1, "mu": 1}, dx=0.1, dt=0.5, states=({"u": 0.0},))
    >>> level_matrices(scheme, point, np.zeros(1)).real.ravel()
    array([-2.,  2.])
    """
    symbols = scheme_symbols(scheme, point, parameters)
    symbols["dt"] *= fraction
    linearize = _Linearizer(scheme, point, symbols, angles)
    with np.errstate(all="ignore"):
        responses = [linearize(scheme.inline(A)).response for A in scheme.equations]
        first, last = (0, 1) if scheme.semidiscrete else scheme.levels
        size = len(scheme.pde.fields)
        shape = (last - first + 1, len(point.states), len(angles), size, size)
        matrices = np.zeros(shape, dtype=np.complex128)
        for row, response in enumerate(responses):
            # A level outside the scheme's own holds only terms that cancel.
            for level in response.keys() & range(first, last + 1):
                matrices[level - first, :, :, row] = response[level]
        if scheme.semidiscrete:
            value, rate = matrices[0] / 2, matrices[1] / symbols["dt"]
            return np.array([value - rate, value + rate])
    return matrices


def step_matrices(levels: Complexes) -> Complexes:
    """The matrices that advance a wave by one step, from `level_matrices`; NaN where none does.

    For a two-step scheme they act on the amplitudes of two successive levels.
    """
    size = levels.shape[-1]
    newest = solved(levels[-1], -np.concatenate(list(levels[:-1]), axis=-1))
    older = np.eye(newest.shape[-1], k=size)[:-size]
    return np.concatenate([np.broadcast_to(older, newest.shape[:-2] + older.shape), newest], -2)


def is_singular(matrices: Complexes) -> NDArray[np.bool_]:
    """Whether each matrix [..., angle, equation, field] is singular, whatever the units.

    Rows and columns are scaled by their largest entries over all of the angles, so these should
    include a wave that the scheme does see.
    """
    finite = np.nan_to_num(matrices, nan=0.0, posinf=0.0, neginf=0.0)
    magnitude = np.abs(finite).max(axis=-3, keepdims=True) + np.finfo(float).tiny
    rows = magnitude.max(axis=-1, keepdims=True)
    columns = (magnitude / rows).max(axis=-2, keepdims=True)
    scaled = finite.real / rows / columns + 1j * (finite.imag / rows / columns)
    singular: NDArray[np.bool_] = np.linalg.svd(scaled, compute_uv=False)[..., -1] <= _SINGULAR
    return singular & np.isfinite(matrices).all(axis=(-2, -1))


class _Linearizer:
    """Differentiates formulas about the states of a point. `Dt` counts as a shift of level."""

    def __init__(
        self, scheme: Scheme, point: LinearizationPoint, symbols: Mapping[str, float], angles: Array
    ) -> None:
        self._symbols, self._angles = symbols, angles[:, None]
        self._scheme, self._point = scheme, point
        self._states = {
            name: np.array([state[name] for state in point.states])[:, None, None]
            for name in point.states[0]
        }
        self._values = {**CONSTANTS, **symbols, **self._states}
        self._units = dict(zip(scheme.pde.fields, np.eye(len(scheme.pde.fields)), strict=True))
        self._in_space = {
            name: stencil.symbol(self._angles, symbols["dx"]) for name, stencil in IN_SPACE.items()
        }
        self._cached = functools.cache(self._linearize)

    def __call__(self, node: Node) -> _Linearized:
        return self._cached(node)

    def _linearize(self, node: Node) -> _Linearized:
        match node:
            case tree.Name(name) if name in self._units:
                return _Linearized(self._states[name], {0: self._units[name]})
            case tree.Name(name):
                return _Linearized(self._values[name], {})
            case tree.Shift(operand, i, j):
                value, response = self(operand)
                return _Linearized(value, _sum([(np.exp(1j * i * self._angles), j, response)]))
            case tree.Apply(SpaceOperator() as operator, operand):
                value, response = self(operand)
                at_zero, factor = self._factors(operator)
                return _Linearized(value * at_zero, _sum([(factor, 0, response)]))
            case tree.Apply(operator, operand):
                return self._operator(operator, self(operand))
            case tree.Call("divided", (function,)):
                name, argument, exponent = function_parts(function)
                (w, response), power = self(argument), exponent and self(exponent).value
                half = derivative_value(name, 2, w, power) / 2
                response = _sum([(half, 0, response), (half, 1, response)])
                return _Linearized(derivative_value(name, 1, w, power), response)
        operands = [self(child) for child in tree.children(node)]
        value = operation_value(node, [operand.value for operand in operands])
        parts = [
            (self._partial(node, operands, k), 0, operand.response)
            for k, operand in enumerate(operands)
            if operand.response
        ]
        return _Linearized(value, _sum(parts))

    def _operator(self, operator: str, operand: _Linearized) -> _Linearized:
        value, response = operand
        if operator == "Dt":
            return _Linearized(0.0, _sum([(1.0, 1, response)]))
        stencil = STENCILS[operator]
        if stencil.axis == "t":
            scale = stencil.denominator * self._symbols["dt"] ** stencil.derivative
            parts = [(weight / scale, level, response) for level, weight in stencil.weights[::-1]]
        else:
            parts = [(self._in_space[operator], 0, response)]
        return _Linearized(0.0 if stencil.derivative else value, _sum(parts))

    def _factors(self, operator: SpaceOperator) -> tuple[float, Any]:
        """Those by which it multiplies a constant, and the waves."""
        point, angles = self._point, np.append(0.0, self._angles)
        k = {axis: angles / point.dx * part for axis, part in point.direction.items()}
        if stencil := self._scheme.stencil(operator):
            spacing = point.spacings[stencil.axis]
            return 0.0, stencil.symbol(k[stencil.axis] * spacing, spacing)[1:, None]
        values = symbol_where_known(operator, k, self._symbols)
        return values[0].real, values[1:, None]

    def _partial(self, node: Node, operands: list[_Linearized], k: int) -> Any:
        """The derivative of a node by its k-th child."""
        match node:
            case tree.Sum():
                return 1.0
            case tree.Negative():
                return -1.0
            case tree.Product():
                others = [operand.value for operand in operands[:k] + operands[k + 1 :]]
                return functools.reduce(np.multiply, others, 1.0)
        if k:
            raise TypeError(f"{node} depends on the fields through more than one formula")
        name, _, exponent = function_parts(node)
        return derivative_value(name, 1, operands[0].value, exponent and self(exponent).value)


def _sum(parts: list[tuple[Any, int, _Response]]) -> _Response:
    """The sum of responses, each times a factor and moved by a number of levels."""
    total: dict[int, Any] = {}
    for factor, later, response in parts:
        for level, change in response.items():
            total[level + later] = total.get(level + later, 0) + factor * change
    return total
