"""The characteristics among which a PDE's laws are sought."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations_with_replacement, islice

from conslaw import limits
from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.continuous.antiderivatives import antiderivative
from conslaw.algebra.continuous.integration import as_divergence, factors_of
from conslaw.algebra.polynomial import Monomial, Polynomial
from conslaw.algebra.variables import FieldFunction, Jet, KnownFunction
from conslaw.errors import InputError
from conslaw.pde.pde import Pde
from conslaw.pde.reading.reduction import without_eliminated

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

    Attributes
    ----------
    fields
        The fields that a characteristic may hold.
    orders
        The highest order for the terms of each degree, from degree 0 on. It never rises.
    time_order
        The order that one time derivative stands for: 2 if u_t = u_xx, and 0 if u_t - u_xxt = u_x.
    mixed
        Whether the PDE has a term like u_xxt. If not, it eliminates every time derivative.
    strict
        Whether the bounds also exclude a classical law, which is otherwise always sought.
    """

    fields: tuple[str, ...]
    orders: tuple[int, ...]
    time_order: int
    mixed: bool
    strict: bool = True
    axes: tuple[str, ...] = ("x",)

    def order_of(self, variables: Monomial[Jet]) -> int:
        """The order of a term."""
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

    Parameters
    ----------
    pde
        The equations.
    order, degree
        The most x-derivatives in a term of a characteristic, and its highest degree.

    Examples
    --------
    >>> from conslaw.pde.loading import load_pde
    >>> choose_ansatz(load_pde("kdv")).orders
    (3, 3, 3)
    """
    _check_bound("order", order, limits.LAW_ORDER)
    _check_bound("degree", degree, limits.LAW_DEGREE)
    pde = without_eliminated(pde)
    terms = [field_factors(term.variables) for equation in pde.equations for term in equation]
    timed = [factors for factors in terms if any(v.time for v in factors)]
    own_order = max(map(_x_order, terms))
    functions = [f for equation in pde.equations for f in elementary.functions_in(equation)]
    if any(v.space for function in functions for v in jets.field_jets(function.argument)):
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
        time_order=own_order - max(map(_x_order, timed)),
        mixed=any(len(factors) > 1 or _x_order(factors) for factors in timed),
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


def is_plain(pde: Pde) -> bool:
    """Whether the equations were written as first-order polynomials with constant coefficients."""
    variables = set().union(*(equation.variables for equation in pde.equations))
    return all(map(jets.is_field, variables)) and not (pde.auxiliary or pde.constraints)


def field_factors(variables: Monomial[Jet]) -> Monomial[Jet]:
    """The fields in a term. A function of them counts as the highest derivative inside it."""
    factors = []
    for variable in factors_of(variables):
        quantity = variable.quantity
        if isinstance(quantity, FieldFunction):
            inner = jets.field_jets(quantity.argument)
            factors += sorted(inner, key=lambda v: (v.time, v.space, v.quantity))[-1:]
        elif not isinstance(quantity, KnownFunction):
            factors.append(variable)
    return tuple(factors)


def time_terms(equation: Polynomial[Jet]) -> Polynomial[Jet]:
    """The terms that hold a time derivative of a field."""
    return equation.select(lambda term: any(v.time for v in field_factors(term.variables)))


def other_terms(pde: Pde) -> list[Polynomial[Jet]]:
    """Terms for a characteristic that hold the PDE's coefficients, functions or multipliers."""
    fields = [jets.jet(field) for field in pde.fields]
    factors: dict[Polynomial[Jet], None] = {}
    divisors: dict[Polynomial[Jet], None] = {}
    for equation in pde.equations:
        for variables, _, _ in sorted(equation):
            known = [Jet(v.quantity) for v in variables if isinstance(v.quantity, KnownFunction)]
            # A law that multiplies by x or t alone is sought apart.
            if any(v.quantity not in (*pde.axes, "t") for v in known) or len(known) > 1:
                factors[Polynomial.monomial(tuple(sorted(known)))] = None
        for function in elementary.functions_in(equation):
            if function.exponent == -1 and function.argument in fields:
                divisors[function.argument] = None
            factors |= dict.fromkeys(_with_antiderivatives(function))
        for inner in sorted(elementary.multiplied_in(equation)):
            fluxes, _ = as_divergence(jets.jet(inner), pde.axes)
            own = (Polynomial.monomial(t.variables) for p in (jets.jet(inner), *fluxes) for t in p)
            factors |= dict.fromkeys(own)
    terms = [factor * other for factor in factors for other in (elementary.ONE, *fields)]
    # In conservative variables, a velocity is q/h and the kinetic energy q^2/h.
    for divisor in divisors:
        others = [elementary.ONE, *(field for field in fields if field != divisor)]
        for a, b in combinations_with_replacement(others, 2):
            terms += [a * b * elementary.power(divisor, -k) for k in range(1, 5)]
    return list(dict.fromkeys(terms))


def _with_antiderivatives(function: FieldFunction) -> list[Polynomial[Jet]]:
    """The function, and those in its antiderivatives, if it is of one field alone."""
    inner = sorted(jets.field_jets(function.argument))
    if len(inner) != 1 or inner[0].space or inner[0].time or function.function == "sign":
        return []
    integral = antiderivative(jets.jet(function), inner[0]) or Polynomial()
    return [jets.jet(f) for f in (function, *elementary.functions_in(integral))]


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
        reach = max(_x_order(factors) for factors in terms if len(factors) >= degree)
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


def _x_order(variables: Monomial[Jet]) -> int:
    return sum(v.space for v in variables)


def _check_bound(name: str, value: int | None, limit: int) -> None:
    if value is not None and not 0 <= value <= limit:
        raise InputError(f"expected a whole number from 0 to {limit}, not {value}.", key=name)
