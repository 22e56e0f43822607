"""Formulas at a few nodes, as a list of operations that run in twice the precision of a double.

A flux is wanted at two nodes only, so compiling it would take longer than it saves. And one that
was reconstructed from a law has thousands of terms, which cancel to many digits. So its operations
are written on a tape, and one small compiled loop plays any tape, with each number held as the sum
of two doubles (Dekker, 1971).
"""

import functools
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from conslaw.arrays import Array
from conslaw.codegen.interface import LANES, Index, Indices, Reals
from conslaw.codegen.ir.tableaus import Tableau
from conslaw.codegen.llvm import native
from conslaw.scheme.scheme import Member, Scheme
from conslaw.syntax.tree import Node

#: Given the scheme that is stepped: inlined formulas, each with the number of the site it is for.
Formulas = Callable[[Scheme], Sequence[tuple[Node, int]]]


class Input(NamedTuple):
    """A number that a tape reads.

    Its kind is an array of the compiled loop, with a `plane`; or "symbol", "constant", "steady" or
    "unsteady", with a `name` or formula. It lies `offset` nodes from a `site`. A function of t is
    taken at the fraction `instant` of the step.
    """

    kind: str
    name: str = ""
    plane: int = 0
    site: int = 0
    offset: int = 0
    instant: float = 0.0


@dataclass(frozen=True)
class Tape:
    """Its registers hold the inputs, then the numbers, and then the result of each instruction."""

    inputs: Sequence[Input]
    #: Each as the sum of two doubles.
    numbers: Sequence[tuple[float, float]]
    #: The number of an operation, and the registers of its three operands.
    instructions: Sequence[tuple[int, int, int, int]]
    #: The functions of `vector_math` that follow the arithmetic operations, with their arities.
    functions: Sequence[tuple[str, int]]
    #: The registers of the results.
    outputs: Sequence[int]

    def play(self, inputs: Sequence[Any], shape: tuple[int, ...]) -> Array:
        """The results, shaped [output, *shape], for inputs that broadcast to this shape.

        Examples
        --------
        >>> numbers, add, multiply = [(-1.0, 0.0)], 0, 1
        >>> square_less_one = [(multiply, 0, 0, 0), (add, 2, 1, 0)]
        >>> tape = Tape([Input("symbol", "a")], numbers, square_less_one, [], [3])
        >>> bool(tape.play([1 + 2.0**-30], (1,))[0, 0] == 2.0**-29 + 2.0**-60)
        True
        """
        count, sizes = int(np.prod(shape)), (len(inputs), len(self.outputs))
        blocks = -(-count // LANES)
        table = np.zeros((sum(sizes), blocks * LANES))
        cells = table[:, :count].reshape(len(table), *shape)
        for cell, value in zip(cells, inputs, strict=False):
            cell[...] = value
        program, registers = self._memory
        play = _player(tuple((name, arity) for name, arity in self.functions))
        pointers = program.ctypes.data_as(Indices), registers.ctypes.data_as(Reals)
        play(*pointers, table.ctypes.data_as(Reals), blocks)
        return cells[len(inputs) :]

    @functools.cached_property
    def _memory(self) -> tuple[Any, Array]:
        counts = [
            len(part) for part in (self.inputs, self.numbers, self.instructions, self.outputs)
        ]
        program = np.array([*counts, *np.ravel(self.instructions), *self.outputs], dtype=np.int64)
        registers = np.zeros((sum(counts[:3]), 2, LANES))
        registers[counts[0] : sum(counts[:2])] = np.reshape(self.numbers, (-1, 2, 1))
        return program, registers


def step_means(member: Member, tableau: Tableau | None, key: str, formulas: Formulas) -> Tape:
    """The tape that gives the mean of each formula over a step, by the rules of the kernels.

    `key` must hold all that the tape depends on, since `formulas` is called only if the cache
    lacks it.
    """

    def build() -> bytes:
        from conslaw.codegen.kernels.tape_writer import write_tape

        return json.dumps(vars(write_tape(member, tableau, formulas))).encode()

    parts = json.loads(native.cached(f"tape {key}", build))
    return Tape([Input(*entry) for entry in parts.pop("inputs")], **parts)


@functools.cache
def _player(functions: tuple[tuple[str, int], ...]) -> Any:
    def generate() -> object:
        from conslaw.codegen.kernels.tape_writer import player_module

        return player_module(functions)

    code = native.compiled(f"tape player {functions}", generate)()
    return native.link([code], {"play": (Indices, Reals, Reals, Index)})["play"]
