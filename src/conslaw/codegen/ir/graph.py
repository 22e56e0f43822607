"""Arithmetic on functions over the grid, as a graph in which equal parts are shared.

A `Pattern` is one operation, done at every node. A `GridTerm` is a constant times a pattern at some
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

Operation = Literal[
    "symbol", "load", "sum", "product", "call", "operator", "stack", "pick", "result"
]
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
class Pattern:
    """An operation on terms, of which the rightmost is at offset 0.

    A `stack` has one operand for each stage of a step. Whatever is computed from it has a value at
    each stage too, until a `pick` takes one of them.
    """

    #: Operands come before the patterns that use them.
    position: int
    operation: Operation
    operands: tuple[GridTerm, ...]
    #: The name of a symbol or function, a `Place`, an operator, or the stage that is picked.
    label: Any
    #: Whether it differs from node to node.
    varies: bool
    #: Whether it has a value for each stage.
    staged: bool


#: A product of powers of patterns that do not vary.
Constants = tuple[tuple[Pattern, int], ...]


@dataclass(frozen=True)
class GridTerm:
    """number · constants · (pattern, `offset` nodes to the right), with Python's operators.

    Examples
    --------
    >>> graph = Graph()
    >>> u, dx = graph.load("state", 0), graph.symbol("dx")
    >>> slope = (u.shifted(1) - u) * dx**-1
    >>> (u * 3 - u.shifted(-1) * 3).pattern is slope.pattern
    True
    """

    graph: Graph = field(repr=False, compare=False)
    number: Fraction
    constants: Constants = ()
    #: None in a constant.
    pattern: Pattern | None = None
    offset: int = 0

    @property
    def exact(self) -> Fraction | None:
        """The value, if it is a plain number."""
        return None if self.pattern or self.constants else self.number

    @property
    def is_staged(self) -> bool:
        """Whether it has a value for each stage."""
        return self.pattern is not None and self.pattern.staged

    @property
    def scale(self) -> GridTerm:
        """The constant factor."""
        return GridTerm(self.graph, self.number, self.constants)

    @property
    def unscaled(self) -> GridTerm:
        """All but the constant factor."""
        return GridTerm(self.graph, Fraction(1), (), self.pattern, self.offset)

    def shifted(self, nodes: int) -> GridTerm:
        """The same, `nodes` further to the right."""
        if not (self.pattern and nodes):
            return self
        return GridTerm(self.graph, self.number, self.constants, self.pattern, self.offset + nodes)

    def at_stage(self, stage: int) -> GridTerm:
        """The value at one stage, counted from 0."""
        if not (self.pattern and self.pattern.staged):
            return self
        if self.pattern.operation == "stack":
            return self.pattern.operands[stage].shifted(self.offset) * self.scale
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
        if self.pattern and other.pattern:
            factors = sorted((self.unscaled, other.unscaled), key=_order)
            varying = self.graph.apply("product", factors)
        else:
            varying = self if self.pattern else other
        constants = _multiplied(self.constants, other.constants)
        return GridTerm(self.graph, number, constants, varying.pattern, varying.offset)

    def __pow__(self, exponent: int) -> GridTerm:
        if exponent < 0:
            inverted = tuple((constant, -power) for constant, power in self.constants)
            inverse = GridTerm(self.graph, 1 / self.number, inverted)
            if self.pattern:
                inverse *= self.graph.call("reciprocal", self.unscaled)
            return inverse**-exponent
        if exponent == 0:
            return self.graph.term(1)
        half = self ** (exponent // 2)
        return half * half * (self if exponent % 2 else 1)


Operand = GridTerm | Fraction | float


class Graph:
    """The maker of terms, which gives equal patterns one identity."""

    def __init__(self) -> None:
        self._patterns: dict[tuple[Operation, tuple[GridTerm, ...], Any], Pattern] = {}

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
        if operand.pattern is None and operator.at_zero is not None:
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
        if not any(term.pattern for term in summands):
            return self._plain_sum(summands)
        groups = _grouped(summands, lambda term: term.constants)
        if len(groups) == 1:
            groups = _grouped(summands, lambda term: abs(term.number))
        if len(groups) > 1:
            summands = [self.sum(group) for group in groups]
        return self._plain_sum(summands)

    def apply(
        self, operation: Operation, operands: Sequence[GridTerm], label: Any = None
    ) -> GridTerm:
        """The operation as it stands, with nothing simplified."""
        offset = max((term.offset for term in operands if term.pattern), default=0)
        relative = tuple(term.shifted(-offset) for term in operands)
        key = operation, relative, label
        pattern = self._patterns.get(key)
        if pattern is None:
            inputs = [term.pattern for term in operands if term.pattern]
            varies = operation in ("load", "stack", "operator") or bool(inputs)
            inherits = operation != "pick" and any(part.staged for part in inputs)
            staged = operation == "stack" or inherits or (operation == "load" and label.stride > 0)
            pattern = self._patterns[key] = Pattern(len(self._patterns), *key, varies, staged)
        if pattern.varies:
            return GridTerm(self, Fraction(1), (), pattern, offset)
        return GridTerm(self, Fraction(1), ((pattern, 1),))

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
        key = term.constants, term.pattern, term.offset
        if key in merged:
            term = GridTerm(term.graph, merged[key].number + term.number, *key)
        merged[key] = term
    return [term for term in merged.values() if term.number]


def applies_operator(pattern: Pattern | None) -> bool:
    """Whether it is an operator's application, or a sum with one among its terms."""
    if pattern and pattern.operation == "sum":
        return any(applies_operator(term.pattern) for term in pattern.operands)
    return pattern is not None and pattern.operation == "operator"


def needed_for(roots: Iterable[GridTerm]) -> list[Pattern]:
    """The varying patterns that the roots depend on, each directly after those that it needs."""
    ordered: dict[Pattern, None] = {}
    pending = [(term.pattern, False) for term in reversed(list(roots))]
    while pending:
        pattern, is_ready = pending.pop()
        if pattern is None or pattern in ordered:
            continue
        if is_ready:
            ordered[pattern] = None
        else:
            pending.append((pattern, True))
            pending += [(operand.pattern, False) for operand in reversed(pattern.operands)]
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
    return term.pattern.position if term.pattern else -1, -term.offset
