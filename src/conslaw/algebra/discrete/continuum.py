"""What a formula of `operators` tends to as the steps shrink, as a series in dx.

A mean, a rate and a divided difference are symmetric about the middle of the step. So each is its
limit plus a smooth O(dt²), which the series leaves out.
"""

import functools
from fractions import Fraction
from math import factorial
from typing import Any

from conslaw.algebra import elementary
from conslaw.algebra.continuous import jets
from conslaw.algebra.discrete.operators import (
    Atom,
    Difference,
    DividedDifference,
    Factors,
    Formula,
    Function,
    Mean,
    MeanOfProduct,
    Rate,
    Steady,
)
from conslaw.algebra.polynomial import Polynomial, Term
from conslaw.algebra.variables import Jet
from conslaw.algebra.weights import central_weights
from conslaw.errors import InputError

#: Stands for a function's argument while the function is differentiated.
_ARGUMENT = Jet("argument")


def limit(p: Formula) -> Polynomial[Jet]:
    """The limit of a formula whose only differences are central ones."""
    return series(p, order=2, degree=0)


def series(p: Formula, order: int, degree: int, centre: Fraction = Fraction(0)) -> Polynomial[Jet]:
    """`p` about the node `centre`, up to dx^degree, for central differences of this order."""
    parts = []
    for term in p:
        if (room := degree - _dx_power(term)) >= 0:
            coefficient: Polynomial[Jet] = Polynomial([((), term.symbols, term.coefficient)])
            parts.append(coefficient * _of_product(term.variables, order, room, centre))
    return Polynomial.sum(parts)


@functools.lru_cache(maxsize=50_000)
def _of_product(factors: Factors, order: int, room: int, centre: Fraction) -> Polynomial[Jet]:
    product: Polynomial[Jet] = Polynomial.constant(1)
    for atom, node in factors:
        distance = node - centre
        moments = [distance**k for k in range(room + 1)]
        product = _cut(product * _smoothed(_of_atom(atom, order, room), moments), room)
    return product


@functools.lru_cache(maxsize=50_000)
def _of_atom(atom: Atom, order: int, room: int) -> Polynomial[Jet]:
    def inner(factors: Factors) -> Polynomial[Jet]:
        return _of_product(factors, order, room, Fraction(0))

    match atom:
        case Steady(jet=jet):
            return Polynomial.variable(jet)
        case Mean(quantity=quantity):
            return jets.jet(quantity)
        case Rate(quantity=quantity):
            return jets.Dt(jets.jet(quantity))
        case MeanOfProduct(left=left, right=right):
            return _cut(inner(left) * inner(right), room)
        case Function():
            return _of_function(atom, order, room)
        case Difference(derivatives=derivatives, operand=operand):
            value = inner(operand)
            for derivative in derivatives:
                value = _smoothed(jets.Dx(value, derivative), _moments(derivative, order, room))
            return value
    raise TypeError(f"{atom} has no series")


def _of_function(atom: Function, order: int, room: int) -> Polynomial[Jet]:
    argument = series(atom.argument, order, room)
    if any(_dx_power(term) < 0 for term in argument):
        raise InputError("the argument of a function grows without bound as dx tends to 0.")
    small = argument.select(lambda term: any(name in ("dx", "dt") for name, _ in term.symbols))
    variable, at = Polynomial.variable(_ARGUMENT), argument - small
    if atom.exponent is None:
        function = elementary.apply(atom.function, variable)
    else:
        function = elementary.power(variable, limit(atom.exponent))
    if isinstance(atom, DividedDifference):
        function = jets.partial(function, _ARGUMENT)
    terms = []
    for k in range(max(room, 1) + 1 if small else 1):
        terms.append(jets.substitute(function, lambda _: at) * _cut(small**k, room) / factorial(k))
        function = jets.partial(function, _ARGUMENT)
    return Polynomial.sum(terms)


def _moments(derivative: int, order: int, room: int) -> list[Fraction]:
    """The m_k with central difference = Σ m_k (dx·Dx)^k/k! of the derivative that it stands for."""
    weights = central_weights(derivative, order).items()
    moments = []
    for k in range(room + 1):
        total = sum(weight * node ** (derivative + k) for node, weight in weights)
        moments.append(Fraction(total) * factorial(k) / factorial(derivative + k))
    return moments


def _smoothed(p: Polynomial[Jet], moments: list[Fraction]) -> Polynomial[Jet]:
    """Σ m_k (dx·Dx)^k p/k!, which is a shift if m_k = distance^k."""
    room = len(moments) - 1
    terms = []
    for k, moment in enumerate(moments):
        if moment:
            scale = Polynomial.symbol("dx", k) * (moment / factorial(k))
            terms.append(scale * jets.Dx(_cut(p, room - k), k))
    return Polynomial.sum(terms)


def _cut(p: Polynomial[Jet], degree: int) -> Polynomial[Jet]:
    return p.select(lambda term: _dx_power(term) <= degree)


def _dx_power(term: Term[Any]) -> int:
    return dict(term.symbols).get("dx", 0)
