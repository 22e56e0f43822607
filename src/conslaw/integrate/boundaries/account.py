"""Which nodes count in an invariant, with which weights, and where its fluxes are taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly

from conslaw.arrays import Array
from conslaw.integrate.boundaries.closure import Closure
from conslaw.scheme.proof.boundary_fluxes import end_weights, lean


@dataclass(frozen=True)
class Account:
    """The rule by which densities and sources are summed between boundaries."""

    #: The first and the last node that count.
    ends: tuple[int, int]
    #: From each end inwards, the weights of some nodes. Beyond them the weight is 1, and the
    #: scheme's own equations hold.
    end_weights: tuple[tuple[Fraction, ...], ...]

    @classmethod
    def of(cls, closures: Sequence[Closure], shift: int) -> "Account":
        """That between the left and the right closure, of a scheme that is moved by `shift`."""
        experiment = closures[0].experiment
        scheme, line = experiment.member.scheme, experiment.grid.axes[0]
        ends, first = [0, line.points - 1], end_weights(scheme.centre + shift)
        weights = [(first[end.side], *[Fraction(1)] * (end.depth - 1)) for end in closures]
        for end in closures:
            if end.axis and end.axis.is_odd:
                weights[end.side] = odd_weights(Fraction(0), scheme.order)
        if line.crossing:
            # Its two halves would cancel, so only the one beyond the axis counts.
            nodes = Fraction((line.crossing.position - line.start) / line.spacing)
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
    """Those that integrate an odd density, such as r·u², from the axis and to this order.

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
