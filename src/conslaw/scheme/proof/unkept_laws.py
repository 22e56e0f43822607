"""Densities and sources with which to monitor the laws that a scheme does not preserve."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from math import floor

from conslaw.algebra.polynomial import Polynomial
from conslaw.algebra.space_operators import Derivative, SpaceOperator
from conslaw.algebra.variables import FieldFunction, Jet, Multiplied
from conslaw.algebra.weights import central_weights
from conslaw.errors import InputError
from conslaw.scheme.operator_notation import coefficient_tree
from conslaw.scheme.scheme import Scheme
from conslaw.syntax import tree
from conslaw.syntax.parser import parse
from conslaw.syntax.tree import Node


def monitored_density(scheme: Scheme, law: str) -> Node:
    """A discrete form of a law's density on level 0, at the scheme's centre.

    A constructed scheme gets central differences of its own order. Any other gets the most compact
    form of second order, which for BBM and NLS is that of Frasca-Caccia and Hydon's tables.

    Parameters
    ----------
    scheme
        The scheme that is run.
    law
        The name of one of its PDE's laws.

    >>> from conslaw.pde.loading import load_pde
    >>> from conslaw.scheme.catalogue import find_scheme
    >>> from conslaw.syntax.printing import write_text
    >>> write_text(monitored_density(find_scheme("MC6", load_pde("bbm")), "energy"))
    'u[0,0]*u[0,0]*u[0,0]/3'
    """
    density = scheme.pde.laws[law].density
    if scheme.constructed:
        return discretized(density, lambda jet: _central_difference(jet, scheme))
    return _compact(density, scheme.centre)


def monitored_source(scheme: Scheme, law: str) -> Node | None:
    """A discrete form of a law's source across a step, or None if it has none.

    Time enters only through `mu_n` and `Dn`, so it has the order of any method in time.

    Parameters
    ----------
    scheme
        The scheme that is run.
    law
        The name of one of its PDE's laws.
    """
    source = scheme.pde.laws[law].source
    return across_step(source, scheme) if source else None


def across_step(p: Polynomial[Jet], scheme: Scheme) -> Node:
    """A formula of the PDE over one step, by central differences at the scheme's centre."""

    def difference(jet: Jet) -> Node:
        if jet.time > 1:
            raise InputError(
                f"the source of a law holds a second time derivative of {jet.quantity}, which one "
                "step cannot measure. Write that derivative out as a formula.",
                key="pde",
            )
        value = _central_difference(jet, scheme)
        if scheme.semidiscrete:
            return tree.Apply("Dt", value) if jet.time else value
        return tree.Apply("Dn" if jet.time else "mu_n", value)

    return discretized(p, difference)


def discretized(p: Polynomial[Jet], difference: Callable[[Jet], Node]) -> Node:
    """The tree of a polynomial, with its derivatives replaced also inside functions.

    Parameters
    ----------
    p
        A formula of the PDE.
    difference
        Gives what stands for a derivative of a field or of a known function.
    """
    terms = [coefficient_tree(t, *(_factor(jet, difference) for jet in t.variables)) for t in p]
    return tree.sum_of(terms)


def _factor(jet: Jet, difference: Callable[[Jet], Node]) -> Node:
    function = jet.quantity
    if not isinstance(function, FieldFunction):
        return difference(jet)
    argument = discretized(function.argument, difference)
    if isinstance(function, Multiplied):
        return _under(function.operators, argument)
    if function.exponent is None:
        return tree.Call(function.function, (argument,))
    return tree.Power(argument, discretized(function.exponent, difference))


def _under(operators: Iterable[SpaceOperator], operand: Node) -> Node:
    for operator in operators:
        operand = tree.Apply(operator, operand)
    return operand


def _central_difference(jet: Jet, scheme: Scheme) -> Node:
    quantity, terms = parse(jet.quantity), []
    if scheme.keeps_operators:
        return _under([Derivative(*order) for order in jet.orders.items()], quantity)
    for node, weight in central_weights(jet.space, scheme.order, scheme.centre).items():
        terms.append(tree.Product((tree.Number(weight), tree.Shift(quantity, node, 0))))
    return coefficient_tree(*Polynomial.symbol("dx", -jet.space), tree.sum_of(terms))


def _compact(density: Polynomial[Jet], centre: Fraction) -> Node:
    """Odd derivatives lie between the nodes, so they are multiplied in pairs and then averaged."""

    def difference(jet: Jet) -> Node:
        """On the centre if its order is even, and half a node to the left if it is odd."""
        value: Node = tree.Shift(parse(jet.quantity), floor(centre) - (jet.space + 1) // 2, 0)
        if centre.denominator == 2:
            value = tree.Apply("mu_m", value)
        for _ in range(jet.space):
            value = tree.Apply("Dm", value)
        return value

    def centred(jet: Jet) -> Node:
        return tree.Apply("mu_m", difference(jet)) if jet.space % 2 else difference(jet)

    terms = []
    for term in density:
        factors = [_factor(jet, centred) for jet in term.variables if jet.space % 2 == 0]
        odd = [difference(jet) for jet in term.variables if jet.space % 2]
        for first in range(0, len(odd), 2):
            factors.append(tree.Apply("mu_m", tree.product_of(odd[first : first + 2])))
        terms.append(coefficient_tree(term, *factors))
    return tree.sum_of(terms)
