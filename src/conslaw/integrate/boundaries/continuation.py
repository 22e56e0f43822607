"""How a field is continued past a boundary, to the ghost nodes that a stencil reads there.

The conditions on a field give its Taylor polynomial T about the boundary. The rest, r = u - T, has
zero derivatives of the prescribed orders, and is continued by weights on its values inside:

    r(-j) = Σ weight · r(k),    with j and k counted in nodes from the boundary.
"""

from dataclasses import dataclass

import numpy as np

#: The weight of each node inside, by its distance from the boundary.
Weights = dict[int, float]
#: The orders of the x-derivatives that are prescribed, in increasing order.
Orders = tuple[int, ...]


@dataclass(frozen=True)
class Continuation:
    """A reflection, which may be corrected so that it continues polynomials exactly.

    The reflection is even or odd, as the lowest power in r is. It misses the powers of the other
    parity, so these are estimated from a polynomial that is fitted to r next to the boundary.

    >>> Continuation().weights((0,), 1)
    {1: -1.0}
    >>> {k: round(w) for k, w in Continuation(excess=3).weights((0,), 1).items()}
    {1: -6, 2: 4, 3: -1}
    """

    #: By how much the polynomial's degree exceeds the highest prescribed order. That is also the
    #: order of accuracy. With 0 there is no correction, and the order is 2.
    excess: int = 0
    #: How many more nodes the polynomial is fitted to than it needs. With none it interpolates.
    #: With more it is blind to short waves, which are then reflected as by a mirror.
    spare: int = 0
    #: Whether the shortest waves are also damped next to the boundary, by `rows.damping_rows`.
    damps: bool = False

    def weights(self, orders: Orders, j: int, order_in_space: int = 2) -> Weights:
        """For the j-th ghost of a field whose highest derivative in the PDE has this order."""
        if not self.excess:
            return _reflection(orders, j, order_in_space)
        degree, sign = self.degree(orders, order_in_space), _parity(orders) if orders else -1
        powers = np.array([m for m in range(degree + 1) if m not in orders])
        nodes = np.arange(len(powers) + self.spare) + (1 if 0 in orders else 0)
        fit = np.linalg.pinv((nodes[:, None] / nodes[-1]) ** powers)
        weights = _mirror(orders, j)
        missed = ((-1.0) ** powers - sign) * (j / nodes[-1]) ** powers
        missed[powers == 0] = 0  # Every reflection that meets a constant keeps it.
        for node, weight in zip(nodes.tolist(), (missed @ fit).tolist(), strict=True):
            weights[node] = weights.get(node, 0.0) + weight
        return weights

    def derivative(self, order: int) -> Weights:
        """A one-sided difference for a derivative on the boundary, as accurate as the ghosts."""
        if not order:
            return {0: 1.0}
        degree, legendre = order + max(self.excess, 1), np.polynomial.legendre
        last = degree + self.spare
        fit = np.linalg.pinv(legendre.legvander(np.linspace(-1, 1, last + 1), degree))
        weights = np.asarray(legendre.legval(-1, legendre.legder(fit, order, 2 / last)))
        return dict(enumerate(weights.tolist()))

    def degree(self, orders: Orders, order_in_space: int) -> int:
        """The highest degree of the polynomials that are continued exactly; -1 if it is no closure.

        A difference across the boundary approximates the derivatives up to that order.
        """
        highest = max(orders, default=0)
        if self.excess:
            return highest + self.excess
        if order_in_space == 5 and orders == (0, 1, 2):
            return 3
        if orders in ((), (0, 1)) or orders == tuple(range(orders[0] % 2, highest + 1, 2)):
            return highest + 1
        return -1


def _parity(orders: Orders) -> int:
    """That of the lowest power that the conditions leave in r."""
    lowest = next(m for m in range(len(orders) + 1) if m not in orders)
    return -1 if lowest % 2 else 1


def _mirror(orders: Orders, j: int) -> Weights:
    """A field without conditions is reflected through its value on the boundary."""
    return {j: float(_parity(orders))} if orders else {0: 2.0, j: -1.0}


def _reflection(orders: Orders, j: int, order_in_space: int) -> Weights:
    # A central fifth difference cannot see the checkerboard mode, and a mirror can feed it energy.
    # These weights are exact for the leading power of x, and tie the odd nodes to the even ones.
    if order_in_space == 5 and j % 2:
        if orders == (0, 1):
            return {2: j**2 / 4}
        if orders == (0, 1, 2):
            return {1: 1.0, 2: -1 / 4} if j == 1 else {j: -1.0, 1: 2.0, 2: -1 / 4}
    return _mirror(orders, j)
