"""The exact derivatives of terms by the unknowns, which make the rows of the Jacobian."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from conslaw.codegen.ir.calculus import partial_derivative
from conslaw.codegen.ir.graph import GridTerm, Op, like_terms_merged, needed_for

#: A derivative for each `(plane, offset, *operators)` of an array, with the zeros left out. The
#: operators act on the unknown, as they would if the coefficients inside them were constant.
Gradient = dict[tuple[Any, ...], GridTerm]


def gradients(roots: Sequence[GridTerm], array: str) -> list[Gradient]:
    """The derivatives of each root by the values in `array`, in forward mode.

    The roots must have no stages.

    Examples
    --------
    >>> from conslaw.codegen.ir.graph import Graph
    >>> u = Graph().load("u", 0)
    >>> (gradient,) = gradients([u.shifted(1) * 3 + u**-1], "u")
    >>> gradient[0, 1].exact == 3 and gradient[0, 0] == u**-2 * -1
    True
    """

    @functools.cache
    def of_op(op: Op) -> Gradient:
        operands = op.operands
        match op.kind:
            case "load":
                name, plane, *_ = op.label
                return {(plane, 0): graph.term(1)} if name == array else {}
            case "sum":
                terms = _as_stencil(op, stencils) or operands
                return combined([(term, one) for term in terms])
            case "product":
                return combined([(operands[0], operands[1]), (operands[1], operands[0])])
            case "operator":
                inner = combined([(operands[0], one)]).items()
                return {(*key[:2], *sorted((*key[2:], op.label))): d for key, d in inner}
            case "call":
                chain = []
                for index, term in enumerate(operands):
                    if term.op and of_op(term.op):
                        chain.append((term, partial_derivative(op.label, operands, index)))
                return combined(chain)
        raise TypeError(f"a {op.kind} cannot be differentiated")

    def combined(chain: Sequence[tuple[GridTerm, GridTerm]]) -> Gradient:
        """The sum of each factor times the gradient of its term."""
        shares = defaultdict(list)
        for term, factor in chain:
            if term.op:
                scaled = factor * term.scale
                for (plane, offset, *operators), derivative in of_op(term.op).items():
                    share = derivative.shifted(term.offset) * scaled
                    shares[plane, offset + term.offset, *operators].append(share)
        totals = {unknown: graph.sum(parts) for unknown, parts in shares.items()}
        return {unknown: total for unknown, total in totals.items() if total.number}

    graph = roots[0].graph
    one = graph.term(1)
    stencils: dict[Op, list[GridTerm]] = {}
    return [combined([(root, one)]) for root in roots]


def gradient_of_total(density: GridTerm, array: str, planes: int) -> list[GridTerm]:
    """The derivative of a term's periodic sum by each plane of `array`, in reverse mode.

    Examples
    --------
    >>> from conslaw.codegen.ir.graph import Graph
    >>> u = Graph().load("u", 0)
    >>> gradient_of_total(u * u.shifted(1), "u", 1) == [u.shifted(1) + u.shifted(-1)]
    True
    """
    graph, shares = density.graph, defaultdict(list)
    gradient = [graph.term(0)] * planes

    def pass_on(adjoint: GridTerm, term: GridTerm) -> None:
        shares[term.op].append((adjoint * term.scale).shifted(-term.offset))

    pass_on(graph.term(1), density)
    for op in reversed(needed_for([density])):
        adjoint, operands = graph.sum(shares[op]), op.operands
        if op.kind == "load" and op.label.array == array:
            gradient[op.label.plane] = adjoint
        for index, term in enumerate(operands):
            match op.kind:
                case _ if term.op is None:
                    pass
                case "sum":
                    pass_on(adjoint, term)
                case "product":
                    pass_on(adjoint * operands[1 - index], term)
                case "operator":
                    pass_on(graph.operator(op.label, adjoint) * op.label.adjoint_sign, term)
                case _:
                    pass_on(adjoint * partial_derivative(op.label, operands, index), term)
    return gradient


def _as_stencil(op: Op, known: dict[Op, list[GridTerm]]) -> list[GridTerm]:
    """Nested sums as one weighted sum of shifts of a single op, or empty if they are not.

    Nesting guards a value against cancellation. The Jacobian has no need of that, and is much
    smaller without it.
    """
    if op not in known:
        terms = []
        for operand in op.operands:
            if operand.op is None:
                continue
            inner = _as_stencil(operand.op, known) if operand.op.kind == "sum" else []
            terms += [term.shifted(operand.offset) * operand.scale for term in inner] or [operand]
        is_stencil = len({term.op for term in terms}) == 1
        known[op] = like_terms_merged(terms) if is_stencil else []
    return known[op]
