"""The grounds for refusals: data, coefficients and grids with which a PDE has no meaning."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from conslaw.algebra import elementary
from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import wave_vectors
from conslaw.algebra.variables import FieldFunction, Jet
from conslaw.arrays import Array
from conslaw.errors import InputError, located
from conslaw.grid.axes import Grid
from conslaw.pde.operators import ROUND_OFF
from conslaw.pde.structure import rates_in
from conslaw.problem.model import Model, NodalState
from conslaw.problem.times import RunTimes
from conslaw.scheme.scheme import Scheme

#: A constraint's residual, relative to its terms, that is too large for a discretization error.
_VIOLATED = 2e-2
#: A term has a limit at 0 if, with these added to the fields, it changes by less than `_SETTLED`.
_NUDGES = (1e-50, 1e-100)
_SETTLED = 1e-3


def check_coefficients(model: Model, grid: Grid, timing: RunTimes) -> None:
    """Refuse a coefficient that has no value at some node, at the start or at the end."""
    for known in model.known_functions:
        for time in (timing.start, timing.end):
            values = np.array(model.known_function(known)(grid.coordinates(), time))
            values[..., grid.axes[0].singular_nodes] = 0
            if (bad := np.flatnonzero(~np.isfinite(values))).size:
                raise InputError(
                    f"the coefficient {known} is not finite at {grid.describe_node(bad[0])}, "
                    f"t = {time:g}. Change grid.x or time.start to leave that point out, or smooth "
                    "the formula."
                )


def check_domains(data: Array, model: Model, grid: Grid, start: float) -> None:
    """Refuse initial data at which one of the PDE's functions has no value."""
    state = NodalState.of(model, grid, start, data)
    for function in _functions_of_fields(model):
        argument = state.evaluate(function.argument)
        values = state.evaluate(Polynomial.variable(Jet(function)))
        is_outside = ~np.isfinite(values)
        if np.any(is_edge := is_outside & (argument == 0)):
            is_outside[is_edge & _terms_have_limits(state)] = False
        if function.exponent is not None and model.constant(function.exponent) < 0:
            # A divisor may pass through 0 between two nodes.
            for axis in range(grid.dimensions):
                signs = np.sign(np.moveaxis(argument, axis, 0))
                np.moveaxis(is_outside, axis, 0)[1:] |= signs[1:] * signs[:-1] < 0
        if is_outside.any():
            node, name = is_outside.argmax(), model.pde.write(function.argument)
            raise InputError(
                f"the equation holds {function}, which has no value at or just before "
                f"{grid.describe_node(node)}, where {name} is {argument.flat[node]:.4g}. Give data "
                f"that keep {name} within its domain."
            )


def check_constraints(data: Array, model: Model, grid: Grid, start: float) -> None:
    """Refuse initial data that break an equation with no time derivative."""
    state = NodalState.of(model, grid, start, data)
    for constraint in model.pde.constraints:
        residual = np.abs(state.evaluate(constraint))
        # Means, since differences are poor at a corner or where the periodic ends meet.
        if residual.mean() > _VIOLATED * state.size_of_terms(constraint):
            raise InputError(
                f"the data do not satisfy {model.pde.write(constraint)} = 0: at "
                f"{grid.describe_node(residual.argmax())} the left side is {residual.max():.3g} "
                "from 0. Leave out one of its fields, which is then computed from the others."
            )


def _terms_have_limits(state: NodalState) -> NDArray[np.bool_]:
    """At each node, whether every term tends to a value as fields tend to 0, as u·log(u) does."""
    model, grid = state.model, state.grid

    def nudged(amount: float, variable: Jet) -> Any:
        if variable.time:
            return 1.0
        return state.derivative(variable) + (0.0 if variable.space else amount)

    have_limits = np.ones(grid.shape, dtype=bool)
    for equation in model.pde.equations:
        near, nearer = (
            model.evaluate_terms(equation, grid.coordinates(), state.time, partial(nudged, amount))
            for amount in _NUDGES
        )
        size = np.abs(near[np.isfinite(near)]).max(initial=0)
        have_limits &= np.all(np.abs(near - nearer) <= _SETTLED * size, axis=0)
    return have_limits


def _functions_of_fields(model: Model) -> list[FieldFunction]:
    """Those that the initial data decide, with inner functions before those that hold them."""
    functions: set[FieldFunction] = set()
    pending = [*model.pde.equations, *model.pde.constraints]
    while pending:
        for function in elementary.functions_in(pending.pop()):
            pending.append(function.argument)
            if not rates_in(function.argument):
                functions.add(function)
    return sorted(functions, key=lambda function: (len(function), function))


def _require_periodic(grid: Grid, subject: str, cure: str) -> None:
    """Refuse walls and jumps for something that acts by Fourier transforms."""
    if not grid.is_periodic:
        raise InputError(
            f"{subject} acts by Fourier transforms, so every axis must be periodic. Leave out "
            f"grid.boundary, on a domain so long that the data decay, or {cure}."
        )
    if any(grid.jumps):
        raise InputError(
            f"{subject} acts by Fourier transforms, but these data do not return to their value "
            f"over the period. Pair a kink with an antikink, or {cure}."
        )


def check_operators(model: Model, grid: Grid) -> None:
    """Refuse a grid on which the PDE's operators are not those that its laws were found for."""
    pde = model.pde
    if not pde.is_nonlocal:
        return
    subject = (
        "undoing its outer derivative" if pde.zero_means else f"{next(iter(pde.operators))}(...)"
    )
    _require_periodic(grid, subject, "write the equation in local terms")
    k = wave_vectors(grid.axes)
    for name, operator in pde.operators.items():
        with located("operators"), located(name):
            whole = operator.definition(k, model.constants)
            parts = (p.symbol(k, model.constants) * 1j**p.is_imaginary for p in operator.parts)
            if np.abs(whole - sum(parts)).max() > 100 * ROUND_OFF * np.abs(whole).max():
                raise InputError(
                    "on this grid it has a real, imaginary, even or odd part that was not seen "
                    "when it was read. Declare each such part as an operator of its own."
                )


def check_scheme(scheme: Scheme, grid: Grid, floating: str | None) -> None:
    """Refuse a scheme that needs a periodic grid, or cannot fix the `floating` field's mean."""
    if scheme.pde.is_nonlocal:
        _require_periodic(grid, "the equation", "write it in local terms")
    elif scheme.spectral:
        _require_periodic(grid, "a spectral scheme", "choose an order from 2 to 12")
    elif floating:
        raise InputError(
            f"{scheme.name} does not determine the mean of {floating} on a periodic grid, since "
            "its equation holds only x-derivatives of it. Use order: spectral, which "
            f"gives it the mean 0, or prescribe {floating} at the ends with grid.boundary."
        )
