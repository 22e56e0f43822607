"""The numerical value of a scheme's formula, from given values of the fields on the lattice."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from conslaw.algebra.space_operators import SpaceOperator
from conslaw.algebra.stencils import STENCILS
from conslaw.arrays import Array
from conslaw.scheme.inlining import function_parts
from conslaw.scheme.scheme import extent_of
from conslaw.syntax import tree
from conslaw.syntax.evaluation import CONSTANTS, evaluate
from conslaw.syntax.tree import Node

#: Arguments closer than this, relative to their size, would cancel in a difference quotient.
_CLOSE = 0.05


def lattice_values(
    formula: Node,
    values: Mapping[str, Mapping[int, Array]],
    symbols: Mapping[str, float],
    *,
    periodic: bool = True,
    level: int = 0,
    multiply: Callable[[SpaceOperator, Array], Array] | None = None,
) -> Array:
    """An inlined formula at every node, with any operator but `Dt`.

    `values` has each field, x, t and each coefficient by time level, with the nodes along the last
    axis, and the formula's level 0 is `level`. Unless `periodic`, the result is NaN wherever the
    stencil passes an end. `multiply` applies an operator that the scheme keeps by name.

    >>> from conslaw.syntax.parser import parse
    >>> u = {0: np.array([1.0, 2.0, 4.0])}
    >>> lattice_values(parse("Dm(u^2)"), {"u": u}, {"dx": 0.5}, periodic=False)
    array([ 6., 24., nan])
    """
    shape = np.broadcast_shapes(*(np.shape(v) for each in values.values() for v in each.values()))

    # Without a period, the nodes that a stencil wraps round to are a margin of NaN.
    left, right, _, _ = extent_of(formula, tuple(values)) or (0, 0, 0, 0)
    margin = np.full((*shape[:-1], 0 if periodic else max(-left, right, 0)), np.nan)

    def at(node: Node, j: int, i: int, later: int) -> Any:
        array = value(node, j + later)
        return np.roll(array, -i, axis=-1) if i and np.ndim(array) else array

    @functools.cache
    def value(node: Node, j: int) -> Any:
        match node:
            case tree.Name(name) if name in values:
                return np.concatenate([np.broadcast_to(values[name][j], shape), margin], axis=-1)
            case tree.Name(name):
                return symbols[name] if name in symbols else CONSTANTS[name]
            case tree.Shift(operand, i, later):
                return at(operand, j, i, later)
            case tree.Apply(name, operand) if stencil := STENCILS.get(name):
                step = symbols[stencil.step] if stencil.derivative else 1
                return stencil.apply(lambda offset: at(operand, j, *stencil.place(offset)), step)
            case tree.Apply(SpaceOperator() as operator, operand) if multiply:
                return multiply(operator, np.broadcast_to(value(operand, j), shape))
            case tree.Call("divided", (function,)):
                name, argument, exponent = function_parts(function)
                ends = value(argument, j), value(argument, j + 1)
                return _divided_difference(name, *ends, exponent and value(exponent, j))
        return operation_value(node, [value(child, j) for child in tree.children(node)])

    with np.errstate(all="ignore"):
        result = value(formula, level)
    return np.full(shape, result[..., : shape[-1]] if np.ndim(result) else result, np.float64)


def operation_value(node: Node, operands: list[Any]) -> Any:
    """The value of an arithmetic node or a call, from those of its children; NaN if not real."""
    match node:
        case tree.Reciprocal():
            return 1 / np.asarray(operands[0])
        case tree.Negative():
            return -operands[0]
        case tree.Sum():
            return functools.reduce(np.add, operands)
        case tree.Product():
            return functools.reduce(np.multiply, operands)
        case tree.Number():
            return _number(node)
        case tree.Power() | tree.Call() | tree.Compare():
            named = {f"operand{k}": operand for k, operand in enumerate(operands)}
            names = iter(named)
            result = evaluate(tree.map_children(node, lambda _: tree.Name(next(names))), named)
            return result if any(map(np.iscomplexobj, operands)) else _real(result)
    raise TypeError(f"{node} has no value on the lattice")


def derivative_value(function: str, order: int, argument: Any, exponent: Any) -> Any:
    """The derivative of this order of a function that `function_parts` has named."""
    if function == "power":
        factor = np.prod([exponent - k for k in range(order)], axis=0)
        return np.where(factor == 0, 0.0, factor * np.float_power(argument, exponent - order))
    from conslaw.syntax.derivatives import derivative

    formula: Node = tree.Call(function, (tree.Name("w"),))
    for _ in range(order):
        formula = derivative(formula, "w")
    return _real(evaluate(formula, {"w": argument})) + np.zeros_like(argument)


def _divided_difference(name: str, start: Any, end: Any, exponent: Any) -> Any:
    """f[start, end]: the quotient, or where that would cancel the mean of f' by Gauss's rule."""
    first, last = (derivative_value(name, 0, w, exponent) for w in (start, end))
    points, weights = np.polynomial.legendre.leggauss(6)
    mean = sum(
        weight / 2 * derivative_value(name, 1, start + (end - start) * (1 + point) / 2, exponent)
        for point, weight in zip(points, weights, strict=True)
    )
    close = np.abs(end - start) <= _CLOSE * np.minimum(np.abs(start), 1)
    return np.where(close, mean, (last - first) / (end - start))


@functools.lru_cache(maxsize=256)
def _number(node: tree.Number) -> Any:
    return evaluate(node, {})


def _real(value: Any) -> Any:
    return np.where(np.imag(value) == 0, np.real(value), np.nan)
