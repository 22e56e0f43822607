"""The bounds on the characteristics among which a PDE's laws are sought."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations_with_replacement, islice

from conslaw import limits
from conslaw.algebra import elementary
from conslaw.algebra.polynomial import Monomial, Polynomial
from conslaw.algebra.variables import Jet
from conslaw.errors import InputError
from conslaw.pde.pde import Pde
from conslaw.pde.reading.reduction import without_eliminated
from conslaw.pde.structure import field_factors, is_plain, space_order

#: Past this many unknowns, a search with default bounds keeps to the shape of the PDE's own terms.
_QUICK_UNKNOWNS = 800
#: The same where each unknown costs more, for functions, coefficients or a large system.
_QUICK_UNKNOWNS_OTHERWISE = 250
#: The most fields, x-derivatives and factors in a term of a small system.
_SMALL = (4, 5, 5)


@dataclass(frozen=True)
class Ansatz:
    """Bounds on the terms of a characteristic that is a polynomial in the fields.

    The order of a term is the number of derivatives in space in all its factors together.
    """

    fields: tuple[str, ...]
    #: The highest order for the terms of each degree, from degree 0 on. It never rises.
    orders: tuple[int, ...]
    #: The order that one time derivative counts as: 2 if u_t = u_xx, and 0 if u_t - u_xxt = u_x.
    time_order: int
    #: Whether the PDE has a term like u_xxt. If not, it eliminates every time derivative.
    mixed: bool
    axes: tuple[str, ...]
    #: Whether the bounds also exclude a classical law, which is otherwise always sought.
    strict: bool = True

    def order_of(self, variables: Monomial[Jet]) -> int:
        return sum(v.space + v.time * self.time_order for v in field_factors(variables))

    def holds(self, p: Polynomial[Jet]) -> bool:
        """Whether every term of `p` is within the bounds."""
        return all(self._holds(field_factors(term.variables)) for term in p)

    def monomials(self) -> list[Monomial[Jet]]:
        """Simplest first, so that a law is written in the simplest terms that it can be."""

        def complexity(variables: Monomial[Jet]) -> tuple[bool, int, int]:
            return any(v.time for v in variables), self.order_of(variables), len(variables)

        return sorted(self._monomials(), key=complexity)

    def exceeds(self, unknowns: int) -> bool:
        """Whether a characteristic has more coefficients than this."""
        return any(True for _ in islice(self._monomials(), unknowns // len(self.fields), None))

    def _holds(self, factors: Monomial[Jet]) -> bool:
        if len(factors) >= len(self.orders) or sum(v.time for v in factors) > 1:
            return False
        return sum(v.space + v.time * self.time_order for v in factors) <= self.orders[len(factors)]

    def _monomials(self) -> Iterator[Monomial[Jet]]:
        factors = []
        for field in sorted(self.fields):
            for i in range(self.orders[0] + 1):
                for letters in combinations_with_replacement(self.axes, i):
                    factors.append(reduce(Jet.raised, letters, Jet(field)))
                    if self.mixed:
                        factors.append(factors[-1].raised("t"))

        def multiples(variables: Monomial[Jet], first: int) -> Iterator[Monomial[Jet]]:
            if self._holds(variables):
                yield variables
                for k in range(first, len(factors)):
                    yield from multiples((*variables, factors[k]), k)

        return multiples((), 0)


def choose_ansatz(pde: Pde, order: int | None = None, degree: int | None = None) -> Ansatz:
    """The bounds of a search. By default they are the PDE's own, which take in a Hamiltonian.

    `order` is the most derivatives in space in a term of a characteristic, and `degree` its degree.

    >>> from conslaw.pde.loading import load_pde
    >>> choose_ansatz(load_pde("kdv")).orders
    (3, 3, 3)
    """
    _check_bound("order", order, limits.LAW_ORDER)
    _check_bound("degree", degree, limits.LAW_DEGREE)
    pde = without_eliminated(pde)
    terms = [field_factors(term.variables) for equation in pde.equations for term in equation]
    timed = [factors for factors in terms if any(v.time for v in factors)]
    own_order = max(map(_space_derivatives, terms))
    functions = [f for equation in pde.equations for f in elementary.functions_in(equation)]
    if space_order(*(function.argument for function in functions)):
        # A function such as tanh(u_xx) has no order of its own for a term's factors to add up.
        own_order = max(v.space for factors in terms for v in factors)
    own_degree = max(map(len, terms))
    highest = min(max(2, own_order), limits.LAW_ORDER) if order is None else order
    # In a hierarchy such as KdV's, each two orders bring the nonlinearity in once more.
    rounds = highest // 2 if highest > max(2, own_order) else 1
    default_degree = min(1 + (own_degree - 1) * rounds, limits.LAW_DEGREE)
    ansatz = Ansatz(
        fields=pde.fields,
        orders=(highest,) * (1 + (default_degree if degree is None else degree)),
        time_order=own_order - max(map(_space_derivatives, timed)),
        mixed=any(len(factors) > 1 or _space_derivatives(factors) for factors in timed),
        axes=pde.axes,
    )
    if order is None and degree is None:
        return _within_reach(ansatz, pde, terms)
    if ansatz.exceeds(limits.LAW_UNKNOWNS):
        raise InputError(
            f"a search for laws up to order {highest} and degree {len(ansatz.orders) - 1} is past "
            f"the limit of {limits.LAW_UNKNOWNS:,} unknowns. Lower the order or the degree, or "
            "give the characteristics under claws."
        )
    return ansatz


def _within_reach(ansatz: Ansatz, pde: Pde, terms: list[Monomial[Jet]]) -> Ansatz:
    """The default bounds, narrowed for a large system until its search is quick."""
    own_degree = max(map(len, terms))
    highest_derivative = max(v.space for factors in terms for v in factors)
    sizes = (len(pde.fields), highest_derivative, own_degree)
    is_small = is_plain(pde) and all(a <= b for a, b in zip(sizes, _SMALL, strict=True))
    is_small &= len(pde.axes) == 1
    quick = _QUICK_UNKNOWNS if is_small else _QUICK_UNKNOWNS_OTHERWISE
    if not ansatz.exceeds(quick):
        return replace(ansatz, strict=is_small)
    orders = list(ansatz.orders[:2])
    for degree in range(2, own_degree + 1):
        reach = max(_space_derivatives(factors) for factors in terms if len(factors) >= degree)
        orders.append(min(orders[0], reach))
    ansatz = replace(ansatz, orders=tuple(orders))
    if is_small and not ansatz.exceeds(limits.LAW_UNKNOWNS):
        return ansatz
    # Derivatives leave the nonlinear terms first, and then the highest degrees go.
    while ansatz.exceeds(quick) and len(orders) > 2:
        if differentiated := [k for k in range(2, len(orders)) if orders[k]]:
            orders[differentiated[-1]] -= 1
        else:
            orders.pop()
        ansatz = replace(ansatz, orders=tuple(orders))
    return replace(ansatz, strict=False)


def _space_derivatives(variables: Monomial[Jet]) -> int:
    return sum(v.space for v in variables)


def _check_bound(name: str, value: int | None, limit: int) -> None:
    if value is not None and not 0 <= value <= limit:
        raise InputError(f"expected a whole number from 0 to {limit}, not {value}.", key=name)
