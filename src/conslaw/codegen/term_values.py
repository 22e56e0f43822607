"""The terms of a graph evaluated on NumPy arrays, for the few nodes at a boundary."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from conslaw.arrays import Array
from conslaw.codegen import native, vector_math
from conslaw.codegen.emit import Code
from conslaw.codegen.graph import Pattern, Term
from conslaw.codegen.interface import LANES, Index, Reals


class TermValues:
    """Evaluates terms by the same rules as the kernels, and remembers what they share.

    Parameters
    ----------
    load
        Gives `(array, plane, node)`, as a number or an array.
    symbol
        Gives a symbol by its name, or a function of the constants by its formula.

    Examples
    --------
    >>> from conslaw.codegen.graph import Graph
    >>> graph = Graph()
    >>> u = graph.load("state", 0)
    >>> values = TermValues(lambda array, plane, node: node**2, {"dx": 0.5}.get)
    >>> values((u.shifted(1) - u) * graph.symbol("dx") ** -1, node=2)
    10.0
    """

    def __init__(self, load: Callable[[str, int, int], Any], symbol: Callable[[str], Any]) -> None:
        self._load, self._symbol = load, symbol
        self._of_pattern = functools.cache(self._compute)

    def __call__(self, term: Term, node: int = 0, stage: int = 0) -> Any:
        """The value of a term at this node, and at this stage if it has stages."""
        value: Any = float(term.number)
        for constant, power in term.constants:
            value = value * self._of_pattern(constant, 0, 0) ** power
        if term.pattern is None:
            return value
        stage = stage if term.pattern.staged else 0
        return self._of_pattern(term.pattern, node + term.offset, stage) * value

    def _compute(self, pattern: Pattern, node: int, stage: int) -> Any:
        operands = (self(operand, node, stage) for operand in pattern.operands)
        match pattern.operation:
            case "symbol":
                return self._symbol(pattern.label)
            case "load":
                return self._load(pattern.label[0], pattern.label[1], node)
            case "sum":
                return functools.reduce(operator.add, operands)
            case "product":
                return functools.reduce(operator.mul, operands)
            case "call":
                return call_on_arrays(pattern.label, *operands)
            case "stack":
                return self(pattern.operands[stage], node)
            case "pick":
                return self(pattern.operands[0], node, pattern.label)
        raise TypeError(f"a {pattern.operation} has no value")


def call_on_arrays(function: str, *arguments: Any) -> Array:
    """One of the functions of `vector_math`, applied to arrays.

    Parameters
    ----------
    function
        Its name.
    arguments
        Numbers or arrays, which broadcast together.

    Examples
    --------
    >>> call_on_arrays("divided_exp", 0, [0, 1]).round(5).tolist()
    [1.0, 1.71828]
    """
    arrays = np.broadcast_arrays(*arguments)
    size = arrays[0].size
    table = np.zeros((len(arrays), -(-size // LANES) * LANES))
    table[:, :size] = np.reshape(arrays, (len(arrays), size))
    _compiled(function, len(arrays))(table.ctypes.data_as(Reals), table.shape[1] // LANES)
    return table[0, :size].reshape(arrays[0].shape)


@functools.cache
def _compiled(function: str, arguments: int) -> Any:
    """Takes a table with a row for each argument, and puts the result in the first."""

    def build() -> bytes:
        module = ir.Module()
        code = Code(module, "apply", Reals, Index)
        table, length = code.arguments[0].vectors(), code.arguments[1]
        for k in code.range(0, length):
            table[k] = vector_math.call(
                function, *(table[n * length + k] for n in range(arguments))
            )
        code.finish()
        return native.object_code(module)

    code = native.cached_code(f"vector function {function}", build)
    return native.link([code], {"apply": (Reals, Index)})["apply"]
