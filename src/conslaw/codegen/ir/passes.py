"""Terms that apply operators, as a plan of passes over the grid.

An operator needs its operand at other nodes, so the operand is first stored by a pass of its own.
A stencil then reads it from there. If any operator of a scheme has no stencil, all are applied by
their symbols: a transform, a pass over the modes, and the inverse transform. A sum of operators,
nested or not, takes one inverse, and one transform for each distinct product of them.

The equations of a step are left as spectra, since that is how the stage solver wants them. It keeps
the spectra of the unknowns up to date, so the terms that are linear in those take no transform.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from conslaw.algebra.stencils import ShiftAlong, Stencil
from conslaw.algebra.variables import AXES
from conslaw.codegen.ir.graph import GridTerm, Op, applies_operator, needed_for

#: Operators that are applied one after another. Their order makes no difference, and is sorted.
Product = tuple[Any, ...]
#: The real and the imaginary part.
Spectrum = tuple[GridTerm, GridTerm]
#: A number of nodes along x, y and z.
Reach = tuple[int, ...]

_NO_REACH = (0, 0, 0)


class Store(NamedTuple):
    """A term, and the plane that it is written to. Its later stages follow `stride` apart."""

    term: GridTerm
    array: str
    plane: int
    stride: int


class LoopPass(NamedTuple):
    """One loop over the nodes, and `margin` beyond them; or over the modes."""

    over: Literal["nodes", "modes"]
    stores: Sequence[Store]
    margin: Reach = _NO_REACH


class TransformPass(NamedTuple):
    """Between so many planes of an array and their spectra."""

    direction: Literal["forward", "inverse"]
    array: str
    planes: int


class Plan(NamedTuple):
    """Passes, and the terms without operators that a last loop over the nodes can then evaluate."""

    passes: Sequence[LoopPass | TransformPass]
    results: Sequence[GridTerm]
    #: The first plane, among the temporary ones, of each array that the passes fill.
    starts: dict[str, int]


def spectra_of(array: str) -> str:
    """The name of the array that holds another's spectra."""
    return f"spectra of {array}"


def is_odd(product: Product) -> bool:
    """Whether its symbol is imaginary, and not real."""
    return bool(math.prod(operator.adjoint_sign for operator in product) < 0)


@dataclass
class Planner:
    """Plans each kernel of a scheme, and notes the memory that they need between them."""

    #: None for operators that are applied by their symbols.
    stencil_of: Callable[[Any], Stencil | None] | None
    stages: int
    #: How far beyond the nodes the passes read.
    halo: Reach = _NO_REACH
    #: The most planes that a plan has stored.
    temporaries: int = 0
    #: The planes of the array "symbols" hold the real or imaginary symbols of these.
    products: list[Product] = field(default_factory=list)

    def plan(self, results: Sequence[GridTerm]) -> Plan:
        """What has to be done before these terms can be evaluated."""
        draft = _Draft(self)
        return draft.finished([draft.at_nodes(term) for term in results])

    def plan_residuals(self, residuals: Sequence[GridTerm]) -> Plan:
        """Passes that leave these in the array "residual", or by symbols in its spectra."""
        draft, count, stores = _Draft(self, has_unknowns=True), len(residuals), []
        if self.stencil_of:
            for k, term in enumerate(residuals):
                stores.append(Store(draft.at_nodes(term), "residual", k, count))
            return draft.finished([], LoopPass("nodes", stores))
        for k, term in enumerate(residuals):
            for part, value in enumerate(draft.spectrum(_by_product(term))):
                stores.append(Store(value, spectra_of("residual"), 2 * k + part, 2 * count))
        return draft.finished([], LoopPass("modes", stores))

    def symbol_plane(self, product: Product) -> int:
        """The plane that holds this product's symbol."""
        if product not in self.products:
            self.products.append(product)
        return self.products.index(product)


@dataclass
class _Batch:
    """What one pass stores. All that it reads has been stored in earlier rounds."""

    round: int
    purpose: Literal["stencil", "forward", "inverse"]
    stores: list[Store] = field(default_factory=list)
    planes: int = 0
    margin: Reach = _NO_REACH

    @property
    def array(self) -> str:
        return f"{self.purpose} {self.round}"


class _Draft:
    """One plan in the making. A round is: nodes, transforms, modes, inverse transforms."""

    def __init__(self, planner: Planner, has_unknowns: bool = False) -> None:
        self._planner, self._has_unknowns = planner, has_unknowns
        self._batches: dict[str, _Batch] = {}
        #: The round from which each stored array can be read.
        self._ready: dict[str, int] = {}
        self._op_at_nodes = functools.cache(self._without_operators)
        self._stored = functools.cache(self._store)

    def at_nodes(self, term: GridTerm) -> GridTerm:
        """The term, with loads in place of its operators."""
        if term.offset:
            raise TypeError("a scheme that keeps its operators has no shifts")
        return self._op_at_nodes(term.unscaled) * term.scale if term.op else term

    def spectrum(self, operands: dict[Product, list[GridTerm]]) -> Spectrum:
        """That of the sum of each product applied to its operands."""
        reals, imags = [], []
        for product, terms in operands.items():
            graph = terms[0].graph
            real, imag = self._transformed(graph.sum(terms))
            if is_odd(product):
                real, imag = imag * -1, real
            symbol = graph.load("symbols", self._planner.symbol_plane(product)) if product else 1
            reals.append(real * symbol)
            imags.append(imag * symbol)
        return graph.sum(reals), graph.sum(imags)

    def finished(self, results: Sequence[GridTerm], *last: LoopPass) -> Plan:
        """The plan for these results, or for this last pass."""
        self._widen(results or [store.term for each in last for store in each.stores], _NO_REACH)
        order = {"stencil": 0, "forward": 0, "inverse": 1}
        batches = sorted(self._batches.values(), key=lambda b: (b.round, order[b.purpose]))
        for batch in reversed(batches):
            self._widen([store.term for store in batch.stores], batch.margin)
        passes: list[LoopPass | TransformPass] = []
        starts, planes = {}, 0
        for batch in batches:
            starts[batch.array], planes = planes, planes + batch.planes
            over: Any = "modes" if batch.purpose == "inverse" else "nodes"
            passes.append(LoopPass(over, batch.stores, batch.margin))
            if batch.purpose != "stencil":
                passes.append(TransformPass(batch.purpose, batch.array, batch.planes))
        self._planner.temporaries = max(self._planner.temporaries, planes)
        return Plan([*passes, *last], results, starts)

    def _without_operators(self, term: GridTerm) -> GridTerm:
        graph, op, stencil_of = term.graph, term.op, self._planner.stencil_of
        assert op is not None
        if stencil_of and op.kind == "operator":
            operand = self.at_nodes(op.operands[0])
            stored = operand.op
            is_stored = stored and stored.kind == "load" and not any(stored.label.shift)
            (load,) = (operand,) if is_stored else self._stored("stencil", operand)
            if isinstance(op.label, ShiftAlong):
                return _shifted(load, op.label.axis, op.label.offset)
            stencil = stencil_of(op.label)
            assert stencil is not None
            return _central_difference(stencil, load)
        if not stencil_of and applies_operator(op):
            operands = _by_product(term)
            plain = [self.at_nodes(part) for part in operands.pop((), [])]
            return graph.sum([*plain, *self._stored("inverse", *self.spectrum(operands))])
        if op.kind == "load":
            return term
        parts = [self.at_nodes(operand) for operand in op.operands]
        return graph.apply(op.kind, parts, op.label)

    def _transformed(self, term: GridTerm) -> Sequence[GridTerm]:
        if not term.number:
            return term, term
        if self._has_unknowns and _is_linear_in_unknowns(term):
            return [_from_spectra(term, part) for part in (0, 1)]
        return [part * term.scale for part in self._stored("forward", self.at_nodes(term.unscaled))]

    def _store(self, purpose: Any, *parts: GridTerm) -> Sequence[GridTerm]:
        """Have a pass store a term, or a spectrum, and return the loads of what comes of it."""
        graph = parts[0].graph
        new = _Batch(
            max((self._ready.get(p.label[0], 0) for p in _loads(parts)), default=0), purpose
        )
        batch = self._batches.setdefault(new.array, new)
        nodes, modes, plane = batch.array, spectra_of(batch.array), batch.planes
        stride = int(any(part.is_staged for part in parts))
        batch.planes += self._planner.stages if stride else 1
        self._ready |= {modes: batch.round, nodes: batch.round + 1}
        if purpose == "inverse":
            batch.stores += [Store(parts[k], modes, 2 * plane + k, 2 * stride) for k in (0, 1)]
        else:
            batch.stores.append(Store(parts[0], nodes, plane, stride))
        if purpose == "forward":
            return [graph.load(modes, 2 * plane + k, stride=2 * stride) for k in (0, 1)]
        return [graph.load(nodes, plane, stride=stride)]

    def _widen(self, terms: Sequence[GridTerm], margin: Reach) -> None:
        """Make sure that all is there which these terms read, so far beyond the nodes."""
        for load in _loads(terms):
            reach = tuple(m + abs(shift) for m, shift in zip(margin, load.label.shift, strict=True))
            self._planner.halo = tuple(map(max, self._planner.halo, reach))
            if batch := self._batches.get(load.label.array):
                batch.margin = tuple(map(max, batch.margin, reach))


def _loads(terms: Iterable[GridTerm]) -> list[Op]:
    return [op for op in needed_for(terms) if op.kind == "load"]


def _shifted(load: GridTerm, axis: str, offset: int) -> GridTerm:
    assert load.op is not None
    shift = tuple(offset * (each == axis) for each in AXES)
    return load.graph.load(*load.op.label._replace(shift=shift)) * load.scale


def _central_difference(stencil: Stencil, load: GridTerm) -> GridTerm:
    """Differences of near values are taken before anything is rounded by a weight."""
    graph, at, pairs = load.graph, functools.partial(_shifted, load, stencil.axis), []
    for offset, weight in stencil.weights:
        if offset > 0 and stencil.derivative % 2:
            pairs.append((at(offset) - at(-offset)) * weight)
        elif offset > 0:
            pairs.append(((at(offset) - at(0)) + (at(-offset) - at(0))) * weight)
    scale = graph.symbol(f"spacing {stencil.axis}") ** -stencil.derivative
    return graph.sum(pairs) * scale * Fraction(1, stencil.denominator)


def _by_product(root: GridTerm) -> dict[Product, list[GridTerm]]:
    """The term as a sum of products of operators, each with the terms that it is applied to."""
    operands = defaultdict(list)

    def visit(term: GridTerm, product: Product) -> None:
        if term.op is None or not applies_operator(term.op):
            operands[product].append(term)
            return
        if term.op.kind == "operator":
            product = tuple(sorted((*product, term.op.label)))
        for operand in term.op.operands:
            visit(operand * term.scale, product)

    visit(root, ())
    return operands


def _is_linear_in_unknowns(term: GridTerm) -> bool:
    ops = needed_for([term])
    for op in ops:
        if op.kind == "load" and op.label.array in ("state", "increment"):
            continue
        is_linear = op.kind in ("sum", "stack", "pick")
        if not (is_linear and all(operand.op for operand in op.operands)):
            return False
    return bool(ops)


def _from_spectra(root: GridTerm, part: int) -> GridTerm:
    """A part of the spectrum of a term that is linear in the unknowns."""
    graph, made = root.graph, dict[Op | None, GridTerm]()
    for op in needed_for([root]):
        if op.kind == "load":
            array, plane, *_ = op.label
            made[op] = graph.load(spectra_of(array), 2 * plane + part)
        else:
            operands = [made[term.op] * term.scale for term in op.operands]
            made[op] = graph.apply(op.kind, operands, op.label)
    return made[root.op] * root.scale
