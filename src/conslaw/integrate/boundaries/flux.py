"""The two sides of a law's balance on an interval: its quadrature, and its flux through the ends.

The compiled loop records the values next to the ends in each substep. The fluxes are evaluated
from those afterwards, in twice the precision of a double.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly

from conslaw import cache
from conslaw.arrays import Array
from conslaw.codegen.interface import Links
from conslaw.codegen.kernels.kernel_code import KernelCode
from conslaw.codegen.kernels.tape import Input, step_means
from conslaw.integrate.boundaries.closure import Closure
from conslaw.integrate.memory.known_functions import KnownFunctions
from conslaw.integrate.memory.layout import Layout, links
from conslaw.problem.experiment import Experiment
from conslaw.scheme.monitored import boundary_fluxes, end_weights, lean

#: The arrays whose values the loop records in each substep, in its order.
_PARTS = ("state", "increment", "previous")


@dataclass(frozen=True)
class Quadrature:
    """The rule by which densities and sources are summed between boundaries."""

    #: The first and the last node that count.
    ends: tuple[int, int]
    #: From each end inwards, the weights of some nodes. Beyond them the weight is 1, and the
    #: scheme's own equations hold.
    end_weights: tuple[tuple[Fraction, ...], ...]

    @classmethod
    def of(cls, closures: Sequence[Closure], shift: int) -> "Quadrature":
        """That between the left and the right closure, of a scheme that is moved by `shift`."""
        experiment = closures[0].experiment
        scheme, line = experiment.scheme, experiment.grid.axes[0]
        ends, first = [0, line.points - 1], end_weights(scheme.centre + shift)
        weights = [(first[end.side], *[Fraction(1)] * (end.depth - 1)) for end in closures]
        for end in closures:
            if end.boundary.has_odd_weight:
                weights[end.side] = odd_weights(Fraction(0), scheme.order)
        if line.crossing:
            # Its two halves would cancel, so only the one beyond the axis counts.
            nodes = Fraction(-line.start / line.spacing)
            nodes = nodes.limit_denominator(1000) - lean(scheme.centre + shift)
            ends[0] = ceil(nodes)
            weights[0] = odd_weights(ends[0] - nodes, scheme.order)
        return cls((ends[0], ends[1]), tuple(weights))

    def at_nodes(self, points: int) -> tuple[Array, Array]:
        """Each node's weight, and 1 where the laws hold at that node alone."""
        (first, last), (left, right) = self.ends, self.end_weights
        weight, enforced = np.zeros((2, points))
        weight[first : last + 1] = enforced[first + len(left) : last + 1 - len(right)] = 1
        weight[first : first + len(left)] = left
        weight[last + 1 - len(right) : last + 1] = right[::-1]
        return weight, enforced


def odd_weights(offset: Fraction, order: int, is_smooth: bool = False) -> tuple[Fraction, ...]:
    """The first weights of a rule of this order for an odd density, such as r·u², from the axis.

    The first node lies `offset` spacings from it. By Euler and Maclaurin's formula, the plain sum
    misses B(q + 1, offset)/(q + 1) for each power r^q, where B is Bernoulli's polynomial.
    If `is_smooth`, they take from the mode (-1)^m what the trapezium rule does.

    >>> [str(weight) for weight in odd_weights(Fraction(0), 2)]
    ['5/12', '13/12']
    """
    first, powers = fmpq(offset.numerator, offset.denominator), [0, *range(1, order, 2)]
    nodes = range(len(powers) + is_smooth)
    moments = [[(first + node) ** q for node in nodes] for q in powers]
    missed = [[fmpq_poly.bernoulli_poly(q + 1)(first) / (q + 1)] for q in powers]
    if is_smooth:
        moments.append([(-1) ** node for node in nodes])
        missed.append([fmpq(-1, 2)])
    changes = fmpq_mat(moments).solve(fmpq_mat(missed)).entries()
    return tuple(1 + Fraction(int(change.p), int(change.q)) for change in changes)


class _Substeps(NamedTuple):
    """What was recorded in each [step, substep], and its start, end and length."""

    recorded: Array
    starts: Array
    ends: Array
    lengths: Array


class BoundaryFlux:
    """The fluxes of all the PDE's laws through both ends, for a scheme that is moved by `shift`."""

    def __init__(
        self,
        experiment: Experiment,
        layout: Layout,
        kernels: KernelCode,
        known: KnownFunctions,
        shift: int,
        quadrature: Quadrature,
    ) -> None:
        member, exact = experiment.member, (*kernels.preserved, *kernels.balanced)
        fluxes = [law.flux for law in experiment.pde.laws.values()]
        code = cache.source_fingerprint("integrate/boundaries")
        key = repr((code, kernels.key, quadrature.end_weights, fluxes))
        self._tape = step_means(
            member,
            kernels.tableau,
            key,
            lambda form: boundary_fluxes(member, form, shift, exact, quadrature.end_weights),
        )
        self._known, self._ends = known, quadrature.ends
        #: For each slot that is recorded, its place among the probes.
        self._columns: dict[int, int] = {}
        symbols = experiment.scheme_symbols
        self._readers = [self._reader(read, layout, symbols) for read in self._tape.inputs]

    def probes(self) -> Links:
        """The slots that the compiled loop must record."""
        return links((0, slot, 0.0) for slot in self._columns)

    def __call__(self, recorded: Array, fractions: Array, times: Array, dt: float) -> Array:
        """[step, law, side]: the mean flux over each step, in the direction of increasing x.

        `recorded` holds the values at the `probes`, as [step, substep, part, probe]. `fractions`
        are the lengths of the substeps as fractions of `dt`, and `times` are all their edges.
        """
        shape = recorded.shape[:2]
        substeps = _Substeps(
            recorded, times[:-1].reshape(shape), times[1:].reshape(shape), dt * fractions
        )
        means = self._tape.play([reader(substeps) for reader in self._readers], shape)
        by_step = np.zeros((len(means), len(recorded)))
        for substep, fraction in enumerate(fractions):
            by_step += means[:, :, substep] * fraction
        return by_step.T.reshape(len(recorded), len(means) // 2, 2)

    def _reader(
        self, read: Input, layout: Layout, symbols: Mapping[str, float]
    ) -> Callable[[_Substeps], Any]:
        """What gives one input of the tape."""
        node = self._ends[read.site] + read.offset
        if read.kind in _PARTS:
            # A flux may be written with nodes beyond those of its law, whose terms then cancel.
            node = min(max(node, layout.nodes[0]), layout.nodes[-1])
            part, slot = _PARTS.index(read.kind), layout.slot(read.plane, node)
            column = self._columns.setdefault(slot, len(self._columns))
            return lambda substeps: substeps.recorded[:, :, part, column]
        if read.kind == "unsteady":
            return lambda substeps: self._known.at_nodes(
                read.name, substeps.starts * (1 - read.instant) + substeps.ends * read.instant, node
            )
        if (read.kind, read.name) == ("symbol", "dt"):
            return lambda substeps: substeps.lengths
        value: Any
        if read.kind == "steady":
            value = self._known.at_nodes(read.name, nodes=node)
        else:
            value = symbols[read.name] if read.kind == "symbol" else self._known.constant(read.name)
        return lambda _: value
