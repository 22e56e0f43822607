"""The characteristics among which a PDE's laws are sought: polynomials in derivatives."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from conslaw import limits
from conslaw.algebra.polynomial import Monomial, Polynomial
from conslaw.algebra.variables import Jet
from conslaw.errors import InputError
from conslaw.pde.pde import Pde

#: Past this many unknowns, a search with default bounds keeps to the shape of the PDE's own terms.
_QUICK_UNKNOWNS = 800


@dataclass(frozen=True)
class Ansatz:
    """The order of a term is the number of x-derivatives in all its factors together."""

    fields: tuple[str, ...]
    #: The highest order for the terms of each degree, from degree 0 on. It never rises.
    orders: tuple[int, ...]
    #: The order that one time derivative stands for: 2 if u_t = u_xx, and 0 if u_t - u_xxt = u_x.
    time_order: int
    #: Whether the PDE has a term like u_xxt. If not, it eliminates every time derivative.
    mixed: bool

    def order_of(self, variables: Monomial[Jet]) -> int:
        return sum(i + j * self.time_order for _, i, j in variables)

    def holds(self, p: Polynomial) -> bool:
        return all(
            len(variables) < len(self.orders)
            and self.order_of(variables) <= self.orders[len(variables)]
            and sum(j for _, _, j in variables) <= 1
            for variables, _, _ in p
        )

    def monomials(self) -> list[Monomial[Jet]]:
        """Simplest first, so that a law is written in the simplest terms that it can be."""
        return sorted(
            self._monomials(),
            key=lambda variables: (
                any(j for _, _, j in variables),
                self.order_of(variables),
                len(variables),
            ),
        )

    def exceeds(self, unknowns: int) -> bool:
        return any(True for _ in islice(self._monomials(), unknowns // len(self.fields), None))

    def _monomials(self) -> Iterator[Monomial[Jet]]:
        factors = [
            Jet(field, i, j)
            for field in sorted(self.fields)
            for i in range(self.orders[0] + 1)
            for j in range(1 + self.mixed)
        ]

        def multiples(variables: Monomial[Jet], first: int) -> Iterator[Monomial[Jet]]:
            if self.holds(Polynomial.monomial(variables)):
                yield variables
                for k in range(first, len(factors)):
                    yield from multiples((*variables, factors[k]), k)

        return multiples((), 0)


def choose_ansatz(pde: Pde, order: int | None = None, degree: int | None = None) -> Ansatz:
    """By default, the order and degree of the PDE itself, which take in a Hamiltonian."""
    _check_bound("order", order, limits.LAW_ORDER)
    _check_bound("degree", degree, limits.LAW_DEGREE)
    terms = [term.variables for equation in pde.equations for term in equation]
    timed = [variables for variables in terms if any(j for _, _, j in variables)]
    own_order = max(map(_x_order, terms))
    own_degree = max(map(len, terms))

    def ansatz(orders: list[int]) -> Ansatz:
        mixed = any(len(variables) > 1 or _x_order(variables) for variables in timed)
        return Ansatz(pde.fields, tuple(orders), own_order - max(map(_x_order, timed)), mixed)

    highest = min(max(2, own_order), limits.LAW_ORDER) if order is None else order
    # In a hierarchy such as KdV's, each two orders bring the nonlinearity in once more.
    rounds = highest // 2 if highest > max(2, own_order) else 1
    default_degree = min(1 + (own_degree - 1) * rounds, limits.LAW_DEGREE)
    chosen = ansatz([highest] * (1 + (default_degree if degree is None else degree)))
    if order is None and degree is None and chosen.exceeds(_QUICK_UNKNOWNS):
        reach = [[_x_order(t) for t in terms if len(t) >= k] for k in range(2, own_degree + 1)]
        chosen = ansatz([highest, highest, *(min(highest, max(orders)) for orders in reach)])
    if chosen.exceeds(limits.LAW_UNKNOWNS):
        raise InputError(
            f"a search for laws up to order {highest} and degree {len(chosen.orders) - 1} is past "
            f"the limit of {limits.LAW_UNKNOWNS:,} unknowns. Lower the order or the degree, or "
            "give the characteristics under claws."
        )
    return chosen


def _x_order(variables: Monomial[Jet]) -> int:
    return sum(i for _, i, _ in variables)


def _check_bound(name: str, value: int | None, limit: int) -> None:
    if value is not None and not 0 <= value <= limit:
        raise InputError(f"{name}: expected a whole number from 0 to {limit}, not {value}.")
