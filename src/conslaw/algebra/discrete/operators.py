"""The calculus of a scheme's operators, in which a difference is never written out.

A central difference along any axis, a spectral derivative and a multiplier are here only commuting
linear operators, which may send constants to 0 (`summation` adds summation by parts). So a proof
holds for every order, and costs the same for all. In time, a formula e on one level has a mean M[e]
and a rate R[e] over the step, both linear in e, with

    R[a·b] = M[a]·R[b] + M[b]·R[a],        R[f(w)] = f[w]·R[w],

where f[w] is the divided difference. `mu_n` and `Dn` obey these rules, and so do the stage values
and stage rates of Gauss collocation. The mean of a product is not the product of the means, and it
depends on how the product is bracketed, so it is a variable of its own. A formula on one level is
represented by its mean.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from conslaw.algebra.continuous import known_powers
from conslaw.algebra.polynomial import Monomial, Polynomial
from conslaw.algebra.space_operators import SpaceOperator, on_constants
from conslaw.algebra.stencils import Stencil
from conslaw.algebra.variables import Jet, KnownFunction, T


class Atom(str):
    """A variable of this calculus. Its text spells out its parts, so equal atoms are equal."""

    def __new__(cls, *parts: Any) -> Self:
        return super().__new__(cls, f"{cls.__name__}({', '.join(map(_spelling, parts))})")


class Factor(NamedTuple):
    """An atom, so many nodes to the right."""

    atom: Atom
    node: int = 0


Formula = Polynomial[Factor]
Factors = Monomial[Factor]

_atom = dataclass(frozen=True, eq=False, repr=False)


@_atom
class Steady(Atom):
    """A known function of space alone, or a derivative of one."""

    jet: Jet


@_atom
class Mean(Atom):
    """M of a field, or of a known function that depends on t."""

    quantity: str


@_atom
class Rate(Atom):
    """R of a field, or of a known function that depends on t."""

    quantity: str


@_atom
class MeanOfProduct(Atom):
    """M[left·right], for two formulas on one level."""

    left: Factors
    right: Factors


@_atom
class Function(Atom):
    """f(argument), where `function` is the name of f, or "power" with an `exponent`."""

    function: str
    argument: Formula
    exponent: Formula | None


@_atom
class MeanOfFunction(Function):
    """M[f(argument)], for an argument on one level."""


@_atom
class DividedDifference(Function):
    """f[argument] across the step, for an argument on one level."""


@_atom
class Difference(Atom):
    """The operand under these operators. If it is empty, this is what they make of 1."""

    derivatives: tuple[SpaceOperator, ...]
    operand: Factors


@_atom
class CentralFlux(Atom):
    """The F with Dm F = left·D(right) ∓ right·D(left), along the axis of the difference D.

    For a multiplier there is no such F, and this only records what has been moved.
    """

    derivative: SpaceOperator
    left: Factors
    right: Factors


@_atom
class Named(Atom):
    """A formula that a scheme's file defines by name."""

    name: str


def variable(atom: Atom, node: int = 0) -> Formula:
    return Polynomial.variable(Factor(atom, node))


def mean_of(quantity: str) -> Formula:
    """A field or a known function, as a formula on one level."""
    if isinstance(quantity, KnownFunction) and not quantity.in_time:
        return variable(Steady(Jet(quantity)))
    return variable(Mean(quantity))


@functools.lru_cache(maxsize=100_000)
def moved(factors: Factors, nodes: int) -> Factors:
    """So many nodes to the right. A factor that is uniform in x stays at node 0."""
    return tuple(Factor(atom, node + nodes * depends_on(atom, "x")) for atom, node in factors)


def shift(p: Formula, nodes: int) -> Formula:
    if not nodes:
        return p
    return Polynomial((moved(factors, nodes), symbols, value) for factors, symbols, value in p)


def under(stencil: Stencil, p: Formula) -> Formula:
    """A difference or an average along x, written out in shifts."""
    image: Formula = stencil.apply(functools.partial(shift, p), Polynomial.symbol(stencil.step))
    return image


def leftmost(factors: Iterable[Factor]) -> int:
    return min((node for atom, node in factors if depends_on(atom, "x")), default=0)


def difference(p: Formula, *derivatives: SpaceOperator) -> Formula:
    """`p` under these operators, which commute."""
    if not derivatives:
        return p
    return Polynomial(
        (differenced, symbols, value)
        for factors, symbols, value in p
        if (differenced := difference_of(factors, derivatives))
    )


@functools.lru_cache(maxsize=100_000)
def difference_of(factors: Factors, derivatives: tuple[SpaceOperator, ...]) -> Factors:
    """`difference` for one product. It is empty where the difference is 0.

    A factor stays outside every operator along whose axes it is uniform.
    """
    uniform, varying = _split_uniform(factors, derivatives)
    if not varying and on_constants(derivatives) == 0:
        return ()
    node = leftmost(varying)
    operand = moved(varying, -node)
    if len(operand) == 1 and isinstance(inner := operand[0].atom, Difference):
        derivatives, operand = derivatives + inner.derivatives, inner.operand
    derivatives = tuple(sorted(derivatives))
    for first in derivatives:
        if _split_uniform(operand, (first,))[0]:
            others = list(derivatives)
            others.remove(first)
            once = difference_of(moved(operand, node), (first,))
            result = once and difference_of(once, tuple(others))
            return result and tuple(sorted(uniform + result))
    return tuple(sorted([*uniform, Factor(Difference(derivatives, operand), node)]))


def central_flux(left: Formula, right: Formula, derivative: SpaceOperator) -> Formula:
    return _bilinear(left, right, lambda a, b: variable(CentralFlux(derivative, a, b)))


def level_product(left: Formula, right: Formula) -> Formula:
    """The product of two formulas on one level."""
    return _bilinear(left, right, _level_product)


def level_power(base: Formula, power: int) -> Formula:
    """A positive power of a formula on one level."""
    if power == 1:
        return base
    return level_product(*(level_power(base, part) for part in halves(power)))


def halves(power: int) -> tuple[int, int]:
    """The two powers whose product a whole power above 1 stands for: e⁴ = e²·e², e⁵ = e⁴·e."""
    return (power - 1, 1) if power % 2 else (power // 2, power // 2)


def function_of(
    kind: type[Function], function: str, argument: Formula, exponent: Formula | None = None
) -> Formula:
    """An atom of this kind, placed so that a shift of its argument is a shift of the atom."""
    node = leftmost(argument.variables)
    return variable(kind(function, shift(argument, -node), exponent), node)


def rate(p: Formula) -> Formula:
    """R of a formula on one level."""
    return p.map_monomials(_rate)


def on_one_step(p: Formula) -> Formula:
    """`p` with M[a·b] = M[a]·M[b] + dt²·R[a]·R[b]/4, which holds for `mu_n` and `Dn` alone."""

    def rewritten(factor: Factor) -> Formula:
        match factor.atom:
            case MeanOfProduct(left=left, right=right):
                a, b = Polynomial.monomial(left), Polynomial.monomial(right)
                value = on_one_step(a * b + rate(a) * rate(b) * Polynomial.symbol("dt", 2) / 4)
            case Function(function=function, argument=argument, exponent=exponent):
                value = function_of(type(factor.atom), function, on_one_step(argument), exponent)
            case Difference(derivatives=derivatives, operand=operand):
                value = difference(on_one_step(Polynomial.monomial(operand)), *derivatives)
            case _:
                return Polynomial.variable(factor)
        return shift(value, factor.node)

    return p.substitute_variables(rewritten)


def cancelled(p: Formula) -> Formula:
    """`p` with the powers of known functions cancelled, within each product at one node."""
    steady = (atom.jet.quantity for atom in leaves(p.variables) if isinstance(atom, Steady))
    has_powers = any(getattr(name, "power", None) for name in steady)
    return p.map_monomials(_cancelled) if has_powers else p


def leaves(factors: Iterable[Factor]) -> Iterator[Atom]:
    """The atoms in these factors that are not differences, however deep in differences they lie."""
    for atom, _ in factors:
        if isinstance(atom, Difference):
            yield from leaves(atom.operand)
        else:
            yield atom


@functools.lru_cache(maxsize=100_000)
def is_steady(atom: Atom) -> bool:
    """Whether the atom is the same at all times."""
    match atom:
        case Difference(operand=operand):
            return all(is_steady(factor.atom) for factor in operand)
        case Function(argument=argument):
            return all(is_steady(factor.atom) for factor in argument.variables)
    return isinstance(atom, Steady)


@functools.lru_cache(maxsize=100_000)
def depends_on(atom: Atom, axis: str) -> bool:
    """False only if the atom is sure to be uniform along this axis."""
    match atom:
        case Mean(quantity=KnownFunction() as known) | Rate(quantity=KnownFunction() as known):
            return axis in known.axes
        case Steady(jet=Jet(quantity=KnownFunction() as known)):
            return axis in known.axes
        case Difference(operand=operand):
            return any(depends_on(factor.atom, axis) for factor in operand)
    return True


def _bilinear(
    left: Formula, right: Formula, image: Callable[[Factors, Factors], Formula]
) -> Formula:
    return left.map_monomials(lambda a: right.map_monomials(lambda b: image(a, b)))


def _split_uniform(
    factors: Factors, derivatives: Iterable[SpaceOperator]
) -> tuple[Factors, Factors]:
    """The factors that pass through all these operators, and the others."""
    axes = {axis for derivative in derivatives for axis in derivative.axes}
    varying = tuple(f for f in factors if any(depends_on(f.atom, axis) for axis in axes))
    return tuple(factor for factor in factors if factor not in varying), varying


@functools.lru_cache(maxsize=100_000)
def _cancelled(factors: Factors) -> Formula:
    product: Formula = Polynomial.constant(1)
    known: dict[int, list[Jet]] = {}
    for atom, node in factors:
        if isinstance(atom, Steady):
            known.setdefault(node, []).append(atom.jet)
        elif isinstance(atom, Difference):
            product *= shift(difference(_cancelled(atom.operand), *atom.derivatives), node)
        else:
            product *= variable(atom, node)
    for node, own in known.items():
        value = known_powers.cancelled(Polynomial.monomial(tuple(sorted(own))))
        product *= shift(value.map_variables(lambda jet: Factor(Steady(jet))), node)
    return product


def _split_steady(factors: Factors) -> tuple[Formula, Factors]:
    """The product of the steady factors, and the others."""
    steady = tuple(factor for factor in factors if is_steady(factor.atom))
    return Polynomial.monomial(steady), tuple(f for f in factors if f not in steady)


@functools.lru_cache(maxsize=100_000)
def _level_product(left: Factors, right: Factors) -> Formula:
    (left_steady, left), (right_steady, right) = _split_steady(left), _split_steady(right)
    if left and right:
        node = leftmost(left + right)
        product = variable(MeanOfProduct(*sorted([moved(left, -node), moved(right, -node)])), node)
    else:
        product = Polynomial.monomial(left + right)
    return left_steady * right_steady * product


@functools.lru_cache(maxsize=100_000)
def _rate(factors: Factors) -> Formula:
    steady, changing = _split_steady(factors)
    if not changing:
        return Polynomial()
    ((atom, node),) = changing
    match atom:
        case Mean(quantity=quantity):
            change = Polynomial.constant(1) if quantity == T else variable(Rate(quantity))
        case MeanOfProduct(left=left, right=right):
            a, b = Polynomial.monomial(left), Polynomial.monomial(right)
            change = a * _rate(right) + b * _rate(left)
        case MeanOfFunction(function=function, argument=argument, exponent=exponent):
            change = variable(DividedDifference(function, argument, exponent)) * rate(argument)
        case Difference(derivatives=derivatives, operand=operand):
            change = difference(_rate(operand), *derivatives)
        case _:
            raise TypeError(f"{atom} is not a formula on one level")
    return steady * shift(change, node)


def _spelling(part: Any) -> str:
    match part:
        case Polynomial():
            terms = (f"{value} {symbols} {_spelling(f)}" for f, symbols, value in sorted(part))
            return " + ".join(terms)
        case Factor(atom, node):
            return f"{atom}[{node}]" if node else str(atom)
        case KnownFunction():
            # Results are cached across equations, which may give one name different meanings.
            inside = _spelling(tuple(sorted(part.power.argument.variables))) if part.power else ""
            return f"{part}<{''.join(part.axes)}{part.in_time:d}>{inside}"
        case tuple():
            return f"({' '.join(map(_spelling, part))})"
    return str(part)
