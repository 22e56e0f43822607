"""Terms that differ only by a shift along the grid, and so need computing only once.

A flux that one node takes at its right is the flux that the next takes at its left. A loop along
the grid computes the rightmost use of each pattern, and hands it on to the following nodes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from conslaw.codegen.graph import Operation, Term, needed_for


@dataclass(frozen=True, eq=False)
class Pattern:
    """A term with its rightmost load at offset 0. A load's label is `(array, plane)`."""

    #: Operands come before the patterns that use them.
    position: int
    operation: Operation
    operands: tuple[Use, ...]
    label: Any
    varies: bool

    @property
    def is_handed_on(self) -> bool:
        return self.varies and self.operation != "load"

    def operands_at(self, offset: int) -> list[Use]:
        return [(operand, (offset + shift) * operand.varies) for operand, shift in self.operands]


#: A pattern at an offset.
Use = tuple[Pattern, int]


def as_patterns(outputs: Sequence[Term]) -> list[Use]:
    known: dict[tuple[Any, ...], Pattern] = {}
    uses: dict[Term, Use] = {}
    for term in needed_for(outputs):
        operands = [uses[operand] for operand in term.operands]
        label, offset = term.label, max((i for p, i in operands if p.varies), default=0)
        if term.operation == "load":
            label, offset = term.label[:2], term.label[2]
        relative = [(pattern, (i - offset) * pattern.varies) for pattern, i in operands]
        if term.operation != "subtract":
            relative.sort(key=_order)
        key = term.operation, tuple(relative), label, term.varies
        uses[term] = known.setdefault(key, Pattern(len(known), *key)), offset
    return [uses[term] for term in outputs]


def schedule(wanted: Iterable[Use], hand_on: bool) -> tuple[list[Use], dict[Pattern, range]]:
    """The uses to compute, in order; and the offsets of each pattern that earlier nodes supply."""
    offsets: dict[Pattern, set[int]] = defaultdict(set)
    for pattern, offset in wanted:
        offsets[pattern].add(offset)
    computed, supplied = [], {}
    for pattern in _users_first(list(offsets)):
        needed = offsets[pattern]
        if hand_on and pattern.is_handed_on and len(needed) > 1:
            supplied[pattern], needed = range(min(needed), max(needed)), {max(needed)}
        for offset in needed:
            computed.append((pattern, offset))
            for operand, shifted in pattern.operands_at(offset):
                offsets[operand].add(shifted)
    return sorted(computed, key=_order), supplied


def _users_first(roots: list[Pattern]) -> list[Pattern]:
    seen = set()
    while roots:
        if (pattern := roots.pop()) not in seen:
            seen.add(pattern)
            roots += [operand for operand, _ in pattern.operands]
    return sorted(seen, key=lambda pattern: -pattern.position)


def _order(use: Use) -> tuple[int, int]:
    return use[0].position, use[1]
