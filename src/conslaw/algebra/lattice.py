"""The calculus of values on a lattice in one dimension, with every difference multiplied out.

`LatticeValue("u", i, j)` is u at node m + i and step n + j. In a semidiscretization it is the j-th
time derivative of u at that node.
"""

import functools
from collections.abc import Callable, Collection, Iterable
from fractions import Fraction
from math import ceil, floor, prod

from flint import fmpq, fmpq_poly

from conslaw.algebra.polynomial import Monomial, Polynomial, Term, bounded_power
from conslaw.algebra.stencils import STENCILS, Stencil
from conslaw.algebra.variables import LatticeValue
from conslaw.errors import InputError, unknown
from conslaw.syntax import tree
from conslaw.syntax.tree import Node

dx = Polynomial.symbol("dx")
dt = Polynomial.symbol("dt")

#: The time within a step, from 0 to 1. No formula can spell this name.
_TIME = "#s"
#: The same few values are made millions of times in a search.
_value = functools.lru_cache(maxsize=10_000)(LatticeValue)


def value_at(quantity: str, node: int = 0, level: int = 0) -> Polynomial[LatticeValue]:
    """A value on the lattice as a polynomial: `value_at("u", -1, 1)` is u[-1,1]."""
    return Polynomial.variable(LatticeValue(quantity, node, level))


def moved(variables: Monomial[LatticeValue], i: int, j: int = 0) -> Monomial[LatticeValue]:
    """A monomial, i nodes to the right and j steps later."""
    return tuple([_value(quantity, m + i, n + j) for quantity, m, n in variables])


def shift(p: Polynomial[LatticeValue], i: int, j: int = 0) -> Polynomial[LatticeValue]:
    if not (i or j):
        return p
    return Polynomial((moved(variables, i, j), symbols, value) for variables, symbols, value in p)


def _under(stencil: Stencil, p: Polynomial[LatticeValue]) -> Polynomial[LatticeValue]:
    """A difference or an average of `p`."""
    image: Polynomial[LatticeValue] = stencil.apply(
        lambda offset: shift(p, *stencil.place(offset)), Polynomial.symbol(stencil.step)
    )
    return image


Dm, Dn, mu_m, mu_n = (functools.partial(_under, STENCILS[n]) for n in ("Dm", "Dn", "mu_m", "mu_n"))


def Dt(p: Polynomial[LatticeValue]) -> Polynomial[LatticeValue]:
    """The time derivative in a semidiscretization, whose levels count such derivatives."""
    return Polynomial.sum(
        p.derivative(value) * value_at(value.quantity, value.node, value.level + 1)
        for value in p.variables
    )


def expand(
    root: Node, fields: Collection[str], symbols: Collection[str], semidiscrete: bool = False
) -> Polynomial[LatticeValue]:
    """A formula multiplied out. A field's name is its value at [0,0]."""
    operators: dict[str, Callable[[Polynomial[LatticeValue]], Polynomial[LatticeValue]]]
    operators = {"Dm": Dm, "Dn": Dn, "mu_m": mu_m, "mu_n": mu_n}
    if semidiscrete:
        operators = {"Dm": Dm, "mu_m": mu_m, "Dt": Dt}

    @functools.cache
    def visit(node: Node) -> Polynomial[LatticeValue]:
        match node:
            case tree.Number(value):
                return Polynomial.constant(value)
            case tree.Name(name):
                if name not in fields and name not in symbols:
                    raise unknown("name", name, [*fields, *symbols])
                return value_at(name) if name in fields else Polynomial.symbol(name)
            case tree.Shift(operand, i, j):
                if j and semidiscrete:
                    raise InputError(f"the shift [{i},{j}] has no meaning here; use a derivative.")
                return shift(visit(operand), i, j)
            case tree.Apply(operator, operand):
                if operator not in operators:
                    raise InputError(f"{operator} has no meaning here; use {', '.join(operators)}.")
                return operators[operator](visit(operand))
            case tree.Negative(operand):
                return -visit(operand)
            case tree.Reciprocal(operand):
                return visit(operand) ** -1
            case tree.Sum(terms):
                return Polynomial.sum(map(visit, terms))
            case tree.Product(factors):
                return prod(map(visit, factors[1:]), start=visit(factors[0]))
            case tree.Power(base, exponent):
                return bounded_power(visit(base), _whole_number(visit(exponent)))
            case tree.Call(function):
                raise InputError(f"{function}(...) is not polynomial; use +, -, *, / and ^.")
            case tree.Compare():
                raise InputError("a comparison is not polynomial; use +, -, *, / and ^.")

    return visit(root)


def averaged_over_step(
    semidiscrete: Polynomial[LatticeValue], gauss_points: int | None = None
) -> Polynomial[LatticeValue]:
    """The mean along the straight line from level 0 to level 1: exact, or by Gauss's rule."""

    def on_line(variable: LatticeValue) -> Polynomial[LatticeValue]:
        value = value_at(variable.quantity, variable.node)
        return Dn(value) if variable.level else value + Polynomial.symbol(_TIME) * Dn(value) * dt

    @functools.cache
    def moment(power: int) -> fmpq:
        integrand = fmpq_poly([0, 1]) ** power
        if gauss_points:
            # The Legendre polynomial vanishes at the points, and the rule is exact for the rest.
            integrand %= fmpq_poly.legendre_p(gauss_points)(fmpq_poly([-1, 2]))
        return integrand.integral()(1)

    terms = []
    for variables, symbols, value in semidiscrete.substitute_variables(on_line):
        powers = dict(symbols)
        value *= moment(powers.pop(_TIME, 0))
        terms.append((variables, tuple(powers.items()), value))
    return Polynomial(terms)


def euler(p: Polynomial[LatticeValue], field: str) -> Polynomial[LatticeValue]:
    """The difference Euler operator. It is zero for every field just when `p` is a divergence."""
    return Polynomial.sum(
        shift(p.derivative(variable), -variable[1], -variable[2])
        for variable in p.variables
        if variable[0] == field
    )


def span(polynomials: Iterable[Polynomial[LatticeValue]], axis: int = 0) -> tuple[int, int]:
    """The lowest and highest shift in space (axis 0) or time (axis 1)."""
    shifts = [(i, j)[axis] for p in polynomials for _, i, j in p.variables] or [0]
    return min(shifts), max(shifts)


def at_origin(p: Polynomial[LatticeValue], *, in_time: bool = False) -> Polynomial[LatticeValue]:
    """Each monomial slid until its leftmost node is 0, and with `in_time` its first level too.

    This is zero just when p = Dm F, or with `in_time` when p = Dm F + Dn G. For the Euler operator
    vanishes just when the coefficients of all the shifts of each monomial sum to zero.
    """

    @functools.cache
    def slid(variables: Monomial[LatticeValue]) -> Monomial[LatticeValue]:
        left = min((i for _, i, _ in variables), default=0)
        first = min((j for _, _, j in variables), default=0) if in_time else 0
        return moved(variables, -left, -first)

    return Polynomial((slid(variables), symbols, value) for variables, symbols, value in p)


def sum_in_space(
    p: Polynomial[LatticeValue],
) -> tuple[Polynomial[LatticeValue], Polynomial[LatticeValue]]:
    """`(F, remainder)` with p = Dm F + remainder; the remainder is zero if any F makes it so.

    The remainder is `at_origin(p)`, and F is made of the positions that each monomial passes.
    """
    passed = []
    for variables, symbols, value in p:
        left = min((i for _, i, _ in variables), default=0)
        weight = value if left > 0 else -value
        for position in range(min(left, 0), max(left, 0)):
            passed.append((moved(variables, position - left), symbols, weight))
    return Polynomial(passed) * dx, at_origin(p)


def density_of(
    p: Polynomial[LatticeValue], centre: Fraction = Fraction(0), first_level: int = 0
) -> Polynomial[LatticeValue]:
    """A G such that p - Dn G is Dm of something, if p is a divergence at all.

    G is fixed up to a difference in space. This one has each monomial placed symmetrically about
    the node `centre`, and no time level before `first_level`.
    """
    passed = []
    for term in p:
        level = min((j for _, _, j in term.variables), default=first_level)
        for earlier in range(first_level - level, 0):
            passed += _centred(term._replace(variables=moved(term.variables, 0, earlier)), centre)
    return Polynomial(passed) * dt


def about_each_factor(
    density: Polynomial[LatticeValue], centre: Fraction
) -> Polynomial[LatticeValue]:
    """An equivalent density, with each factor of each term in turn at the node `centre`.

    It is wider, but takes the form u·(differences), as in u Dm² u[-1,0].
    """
    return Polynomial(
        (moved(variables, node - i, 0), symbols, value / (2 * len(variables)))
        for variables, symbols, value in density
        for _, i, _ in variables
        for node in (floor(centre), ceil(centre))
    )


def _whole_number(exponent: Polynomial[LatticeValue]) -> int:
    value = exponent.as_fraction()
    if value is None or value.denominator != 1:
        raise InputError(f"the power {exponent} is not polynomial; it must be a whole number.")
    return int(value)


def _centred(term: Term[LatticeValue], centre: Fraction) -> list[Term[LatticeValue]]:
    """The term in two halves, which coincide unless it falls half a node off the centre."""
    nodes = [i for _, i, _ in term.variables]
    offset = centre - Fraction(min(nodes) + max(nodes), 2)
    return [
        Term(moved(term.variables, i, 0), term.symbols, term.coefficient / 2)
        for i in (floor(offset), ceil(offset))
    ]
