"""Arithmetic on functions over the grid, as a graph in which equal parts are shared.

An `Op` is one operation, done at every node. A `GridTerm` is a constant times an op at some
offset. So what differs only by a shift or a constant factor is computed once: the flux at the right
of one cell is the flux at the left of the next, and Dm^2 u multiplies by 1/dx² only at the end.

Sums are not flattened, so differences stay nested as they were written. The numbers in a sum are
scaled to whole ones where those are small, and then they are not rounded.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import gcd, lcm
from typing import Any, Literal, NamedTuple

Kind = Literal["symbol", "load", "sum", "product", "call", "operator", "stack", "pick", "result"]
#: Whole numbers up to this may stand for the fractions of a sum, with no risk of overflow.
_LARGEST_WHOLE = 2**26


class Place(NamedTuple):
    """What a load reads."""

    array: str
    plane: int
    #: In a box: how many nodes away, along x, y and z.
    shift: tuple[int, ...] = (0, 0, 0)
    #: If it has a value for each stage, the planes from one to the next.
    stride: int = 0


@dataclass(frozen=True, eq=False)
class Op:
    """An operation on terms, of which the rightmost is at offset 0.

    A `stack` has one operand for each stage of a step. Whatever is computed from it has a value at
    each stage too, until a `pick` takes one of them.
    """

    #: Operands come before the ops that use them.
    position: int
    kind: Kind
    operands: tuple[GridTerm, ...]
    #: The name of a symbol or function, a `Place`, an operator, or the stage that is picked.
    label: Any
    #: Whether it differs from node to node.
    varies: bool
    #: Whether it has a value for each stage.
    staged: bool


#: A product of powers of ops that do not vary.
Constants = tuple[tuple[Op, int], ...]


@dataclass(frozen=True)
class GridTerm:
    """number · constants · (op, `offset` nodes to the right), with Python's operators.

    Examples
    --------
    >>> graph = Graph()
    >>> u, dx = graph.load("state", 0), graph.symbol("dx")
    >>> slope = (u.shifted(1) - u) * dx**-1
    >>> (u * 3 - u.shifted(-1) * 3).op is slope.op
    True
    """

    graph: Graph = field(repr=False, compare=False)
    number: Fraction
    constants: Constants = ()
    #: None in a constant.
    op: Op | None = None
    offset: int = 0

    @property
    def exact(self) -> Fraction | None:
        """The value, if it is a plain number."""
        return None if self.op or self.constants else self.number

    @property
    def is_staged(self) -> bool:
        """Whether it has a value for each stage."""
        return self.op is not None and self.op.staged

    @property
    def scale(self) -> GridTerm:
        """The constant factor."""
        return GridTerm(self.graph, self.number, self.constants)

    @property
    def unscaled(self) -> GridTerm:
        """All but the constant factor."""
        return GridTerm(self.graph, Fraction(1), (), self.op, self.offset)

    def shifted(self, nodes: int) -> GridTerm:
        """The same, `nodes` further to the right."""
        if not (self.op and nodes):
            return self
        return GridTerm(self.graph, self.number, self.constants, self.op, self.offset + nodes)

    def at_stage(self, stage: int) -> GridTerm:
        """The value at one stage, counted from 0."""
        if not (self.op and self.op.staged):
            return self
        if self.op.kind == "stack":
            return self.op.operands[stage].shifted(self.offset) * self.scale
        return self.graph.apply("pick", [self.unscaled], stage) * self.scale

    def __add__(self, other: Operand) -> GridTerm:
        return self.graph.sum([self, self.graph.term(other)])

    def __sub__(self, other: Operand) -> GridTerm:
        return self + other * -1

    def __mul__(self, other: Operand) -> GridTerm:
        other = self.graph.term(other)
        number = self.number * other.number
        if not number:
            return self.graph.term(0)
        if self.op and other.op:
            factors = sorted((self.unscaled, other.unscaled), key=_order)
            varying = self.graph.apply("product", factors)
        else:
            varying = self if self.op else other
        constants = _multiplied(self.constants, other.constants)
        return GridTerm(self.graph, number, constants, varying.op, varying.offset)

    def __pow__(self, exponent: int) -> GridTerm:
        if exponent < 0:
            inverted = tuple((constant, -power) for constant, power in self.constants)
            inverse = GridTerm(self.graph, 1 / self.number, inverted)
            if self.op:
                inverse *= self.graph.call("reciprocal", self.unscaled)
            return inverse**-exponent
        if exponent == 0:
            return self.graph.term(1)
        half = self ** (exponent // 2)
        return half * half * (self if exponent % 2 else 1)


Operand = GridTerm | Fraction | float


class Graph:
    """The maker of terms, which gives equal ops one identity."""

    def __init__(self) -> None:
        self._ops: dict[tuple[Kind, tuple[GridTerm, ...], Any], Op] = {}

    def term(self, value: Operand) -> GridTerm:
        """`value`, or the term that is this number."""
        return value if isinstance(value, GridTerm) else GridTerm(self, Fraction(value))

    def symbol(self, name: str) -> GridTerm:
        """A number that is given when the code runs."""
        return self.apply("symbol", [], name)

    def load(self, array: str, plane: int, *place: Any, **named: Any) -> GridTerm:
        """One plane of a named array over the grid. The arguments are those of `Place`."""
        return self.apply("load", [], Place(array, plane, *place, **named))

    def operator(self, operator: Any, operand: GridTerm) -> GridTerm:
        """A `SpaceOperator` or a `ShiftAlong`, applied. Only `passes` expands it."""
        if operand.op is None and operator.at_zero is not None:
            return operand * Fraction(operator.at_zero)
        return self.apply("operator", [operand.unscaled], operator) * operand.scale

    def call(self, function: str, *arguments: Operand) -> GridTerm:
        """One of the functions of `vector_math`."""
        return self.apply("call", [self.term(argument) for argument in arguments], function)

    def stack(self, stages: Sequence[GridTerm]) -> GridTerm:
        """The term that has these values at the stages."""
        if all(stage == stages[0] for stage in stages):
            return stages[0]
        return self.apply("stack", stages)

    def sum(self, terms: Iterable[GridTerm]) -> GridTerm:
        """The sum, in which terms that share a factor are added before they are multiplied."""
        summands = like_terms_merged(terms)
        if len(summands) < 2:
            return summands[0] if summands else self.term(0)
        if not any(term.op for term in summands):
            return self._plain_sum(summands)
        groups = _grouped(summands, lambda term: term.constants)
        if len(groups) == 1:
            groups = _grouped(summands, lambda term: abs(term.number))
        if len(groups) > 1:
            summands = [self.sum(group) for group in groups]
        return self._plain_sum(summands)

    def apply(self, kind: Kind, operands: Sequence[GridTerm], label: Any = None) -> GridTerm:
        """The operation as it stands, with nothing simplified."""
        offset = max((term.offset for term in operands if term.op), default=0)
        relative = tuple(term.shifted(-offset) for term in operands)
        key = kind, relative, label
        op = self._ops.get(key)
        if op is None:
            inputs = [term.op for term in operands if term.op]
            varies = kind in ("load", "stack", "operator") or bool(inputs)
            inherits = kind != "pick" and any(part.staged for part in inputs)
            staged = kind == "stack" or inherits or (kind == "load" and label.stride > 0)
            op = self._ops[key] = Op(len(self._ops), *key, varies, staged)
        if op.varies:
            return GridTerm(self, Fraction(1), (), op, offset)
        return GridTerm(self, Fraction(1), ((op, 1),))

    def _plain_sum(self, terms: list[GridTerm]) -> GridTerm:
        if len(terms) == 2:  # Their order does not change the rounding.
            terms = sorted(terms, key=_order)
        common = GridTerm(self, _content([term.number for term in terms]))
        if all(term.constants == terms[0].constants for term in terms):
            common = GridTerm(self, common.number, terms[0].constants)
        inverse = common**-1
        return self.apply("sum", [term * inverse for term in terms]) * common


def like_terms_merged(terms: Iterable[GridTerm]) -> list[GridTerm]:
    """The terms, with those that differ only in their number added up, and without zeros."""
    merged: dict[Hashable, GridTerm] = {}
    for term in terms:
        key = term.constants, term.op, term.offset
        if key in merged:
            term = GridTerm(term.graph, merged[key].number + term.number, *key)
        merged[key] = term
    return [term for term in merged.values() if term.number]


def applies_operator(op: Op | None) -> bool:
    """Whether it is an operator's application, or a sum with one among its terms."""
    if op and op.kind == "sum":
        return any(applies_operator(term.op) for term in op.operands)
    return op is not None and op.kind == "operator"


def needed_for(roots: Iterable[GridTerm]) -> list[Op]:
    """The varying ops that the roots depend on, each directly after those that it needs."""
    ordered: dict[Op, None] = {}
    pending = [(term.op, False) for term in reversed(list(roots))]
    while pending:
        op, is_ready = pending.pop()
        if op is None or op in ordered:
            continue
        if is_ready:
            ordered[op] = None
        else:
            pending.append((op, True))
            pending += [(operand.op, False) for operand in reversed(op.operands)]
    return list(ordered)


def _content(numbers: Sequence[Fraction]) -> Fraction:
    """The factor to take out of a sum, so that its first number is positive and all are whole."""
    content = Fraction(gcd(*(n.numerator for n in numbers)), lcm(*(n.denominator for n in numbers)))
    if max(map(abs, numbers)) > content * _LARGEST_WHOLE:
        content = Fraction(1)
    return content if numbers[0] > 0 else -content


def _multiplied(left: Constants, right: Constants) -> Constants:
    if not (left and right):
        return left or right
    powers = Counter(dict(left))
    powers.update(dict(right))
    remaining = [(constant, power) for constant, power in powers.items() if power]
    return tuple(sorted(remaining, key=lambda factor: factor[0].position))


def _grouped(
    terms: Iterable[GridTerm], key: Callable[[GridTerm], Hashable]
) -> list[list[GridTerm]]:
    groups = defaultdict(list)
    for term in terms:
        groups[key(term)].append(term)
    return list(groups.values())


def _order(term: GridTerm) -> tuple[int, int]:
    return term.op.position if term.op else -1, -term.offset
