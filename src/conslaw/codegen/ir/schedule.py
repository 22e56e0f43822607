"""When a loop along the grid computes each op, and for how long it keeps the value.

In each row the loop computes an op once, at the rightmost node where it is needed. Uses further
left read what earlier rows computed. So the loop starts before row 0, and each op joins in at
the row that its leftmost use calls for.

A row's work is a sequence of *phases*, which alternate between ops without stages and a loop
over the stages. There are several where a value at one stage depends on those at all the others.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from conslaw.codegen.ir.graph import GridTerm, Op, needed_for


@dataclass(frozen=True)
class Timing:
    """The place of one op in the loop."""

    #: In row r it is computed at node r + lead.
    lead: int = 0
    #: The row in which it is first computed.
    first_row: int = 0
    #: How many phases follow its own. The number is odd in a loop over the stages.
    phases_left: int = 0
    #: The most rows that pass between computing a value and using it.
    delay: int = 0
    #: Whether it is used in a later row or phase.
    is_kept: bool = False
    #: The number of operands that read it.
    uses: int = 0


def schedule(results: Sequence[GridTerm]) -> dict[Op, Timing]:
    """The ops to compute in each row, in order.

    Each of the results becomes a `result` op, with its index as the label.

    Examples
    --------
    >>> from conslaw.codegen.ir.graph import Graph
    >>> flux = Graph().load("u", 0) ** 2
    >>> timing = schedule([flux.shifted(1) - flux.shifted(-1)])[flux.op]
    >>> timing.lead, timing.first_row, timing.delay
    (1, -2, 2)
    """
    roots = []
    for index, term in enumerate(results):
        result = Op(-1, "result", (term,), index, varies=True, staged=term.is_staged)
        roots.append(GridTerm(term.graph, Fraction(1), (), result))
    ops = needed_for(roots)

    timings: dict[Op, Timing] = {}
    readers: dict[Op, list[tuple[Timing, int]]] = defaultdict(list)
    for op in reversed(ops):
        if op.kind == "result":
            timing = Timing(phases_left=int(op.staged))
        else:
            timing = _timing(op, readers[op])
        timings[op] = timing
        for operand in op.operands:
            if operand.op:
                readers[operand.op].append((timing, timing.lead + operand.offset))
    ops.sort(key=lambda op: (-timings[op].phases_left, timings[op].first_row))
    return {op: timings[op] for op in ops}


def reach(results: Sequence[GridTerm]) -> int:
    """How many nodes away the farthest load of these terms lies."""
    farthest = 0
    for op, timing in schedule(results).items():
        if op.kind == "load":
            farthest = max(farthest, timing.lead, -timing.lead - timing.first_row)
    return farthest


def _timing(op: Op, readers: Sequence[tuple[Timing, int]]) -> Timing:
    """As late as possible, given the timing of each reader and the node that it reads in row 0."""
    lead = max(node for _, node in readers)
    phases_left = max(reader.phases_left for reader, _ in readers)
    if phases_left % 2 != _is_in_stage_loop(op):
        phases_left += 1
    delay = lead - min(node for _, node in readers)
    return Timing(
        lead=lead,
        first_row=min(reader.first_row + node for reader, node in readers) - lead,
        phases_left=phases_left,
        delay=delay,
        is_kept=delay > 0 or any(reader.phases_left != phases_left for reader, _ in readers),
        uses=len(readers),
    )


def _is_in_stage_loop(op: Op) -> bool:
    """A stack is written all at once, from its operands."""
    return op.staged and op.kind != "stack"
